"""Sampled sidelobe levels in Numba, by a three-term recurrence in single precision."""

import math

import numba
import numpy as np
from numpy.typing import NDArray


@numba.njit(fastmath=True, error_model="numpy")
def numba_psll(x: NDArray[np.float64], directions: int) -> NDArray[np.float64]:
    """The inner loop runs over the elements, vectorises, and does two directions a pass."""
    arrays, count = x.shape
    levels, power = np.empty(arrays), np.empty(directions, np.float32)
    twice = np.empty(count, np.float32)
    cos0, cos1, sin0, sin1 = twice.copy(), twice.copy(), twice.copy(), twice.copy()
    for row in range(arrays):
        centre = (x[row, 0] + x[row, -1]) / 2
        for n in range(count):
            step = np.float32(2 * math.pi * (x[row, n] - centre) / (directions - 1))
            cos0[n], sin0[n], cos1[n], sin1[n] = 1, 0, math.cos(step), math.sin(step)
            twice[n] = 2 * cos1[n]
        for k in range(0, directions, 2):
            re0 = im0 = re1 = im1 = np.float32(0)
            for n in range(count):
                c0, s0, c1, s1, t = cos0[n], sin0[n], cos1[n], sin1[n], twice[n]
                re0, im0, re1, im1 = re0 + c0, im0 + s0, re1 + c1, im1 + s1
                c0, s0 = t * c1 - c0, t * s1 - s0
                cos0[n], sin0[n], cos1[n], sin1[n] = c0, s0, t * c0 - c1, t * s0 - s1
            power[k], power[k + 1] = re0 * re0 + im0 * im0, re1 * re1 + im1 * im1
        first = 1
        while first < directions - 1 and power[first + 1] < power[first]:
            first += 1
        top = np.float32(0)
        for k in range(first, directions):
            top = max(top, power[k])
        levels[row] = 10 * math.log10(top / power[0])
    return levels
