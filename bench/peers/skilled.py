"""Sampled sidelobe levels as a skilled user would get them: single precision, and one product.

Each is told where the main lobe ends, and returns dB.
"""

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.generic]
_TURN = np.float32(2 * np.pi)


def _phasors(turns: Array) -> Array:
    phase = _TURN * turns
    out = np.empty(phase.shape, np.complex64)
    np.cos(phase, out=out.real)
    np.sin(phase, out=out.imag)
    return out


def numpy_lines(x: Array, edge: float, directions: int) -> Array:
    """The directions as coarse times fine ones: one matrix product for fifty arrays."""
    x = (x - x.mean(-1, keepdims=True)).astype("f4")
    step, width = np.float32((1 - edge) / (directions - 1)), 32 if directions <= 512 else 64
    coarse = edge + width * step * np.arange(directions // width, dtype="f4")
    fine = step * np.arange(width, dtype="f4")
    tops = [
        abs(_phasors(coarse[:, None] * part[:, None]) @ _phasors(part[..., None] * fine)).max(
            (1, 2)
        )
        for part in np.array_split(x, len(x) // 50 + 1)
    ]
    return 20 * np.log10(np.concatenate(tops) / x.shape[-1])


@numba.njit(fastmath=True, error_model="numpy")
def numba_lines(x: NDArray[np.float64], edge: float, directions: int) -> NDArray[np.float64]:
    """By a rotation, vectorised over the elements."""
    levels = np.zeros(len(x))
    c = np.empty(x.shape[1], np.float32)
    s, dc, ds = c.copy(), c.copy(), c.copy()
    for row in range(len(x)):
        for n in range(len(c)):
            first = np.float32(2 * np.pi * edge * x[row, n])
            step = np.float32(2 * np.pi * (1 - edge) / (directions - 1) * x[row, n])
            c[n], s[n], dc[n], ds[n] = np.cos(first), np.sin(first), np.cos(step), np.sin(step)
        top = np.float32(0)
        for _ in range(directions):
            re = im = np.float32(0)
            for n in range(len(c)):
                p, q = c[n], s[n]
                re += p
                im += q
                c[n], s[n] = p * dc[n] - q * ds[n], p * ds[n] + q * dc[n]
            top = max(top, re * re + im * im)
        levels[row] = 10 * np.log10(top / len(c) ** 2)
    return levels


class NumpySky:
    """A square grid from one real product over a quarter of it: the rest are mirror images."""

    def __init__(self, side: int, edge: float) -> None:
        self._axis = np.arange(side // 2, dtype="f4") / (side // 2)
        radius = np.hypot(self._axis[:, None], self._axis)
        self._sidelobes = ((radius > edge) & (radius <= 1)).astype("f4")

    def __call__(self, x: Array, y: Array) -> float:
        phases = (_TURN * self._axis[:, None] * p.astype("f4") for p in (x, y))
        rows, columns = (np.concatenate([np.cos(p), np.sin(p)]) for p in phases)
        (cc, cs), (sc, ss) = (np.hsplit(half, 2) for half in np.vsplit(rows @ columns.T, 2))
        power = np.maximum((cc - ss) ** 2 + (cs + sc) ** 2, (cc + ss) ** 2 + (sc - cs) ** 2)
        return float(10 * np.log10((power * self._sidelobes).max() / len(x) ** 2))
