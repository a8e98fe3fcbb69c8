"""A sampled sidelobe level with nothing but the standard library."""

import cmath
import math


def sampled_psll(x: list[float], directions: int) -> float:
    turns = [2j * math.pi * position / (directions - 1) for position in x]
    field = [abs(sum(cmath.exp(turn * k) for turn in turns)) for k in range(directions)]
    first_minimum = next(k for k in range(directions - 1) if field[k + 1] > field[k])
    return 20 * math.log10(max(field[first_minimum:]) / field[0])
