"""Sites on a ring, a cylinder or a sphere, all facing outward, and the rotations of elements."""

import math
from typing import Any

import numpy as np

from ..._pattern.array import Array
from ..._util.checks import MAX_ELEMENTS, Reals, is_sequence, number, several

FULL_TURN_DEG = 360.0
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SHORT_LIST = 4  # so many rotations may repeat over any number of sites


def on_ring(arc_lengths: Reals, radius: float, y: Reals | None = None) -> Array:
    """Sites on a circle about the y axis, at these lengths of arc from +z toward +x."""
    angles = arc_lengths / radius
    normals = np.c_[np.sin(angles), np.zeros(angles.size), np.cos(angles)]
    return Array(radius * normals[:, 0], y, radius * normals[:, 2], normals=normals)


def cylinder(counts: tuple[int, int], radius: float, arc_deg: float, spacing: float) -> Array:
    """Columns along y, centred on +z. The outermost are on the ends of an arc that is not whole."""
    around, along = (np.arange(count) - (count - 1) / 2 for count in counts)
    gaps = around.size if arc_deg == FULL_TURN_DEG else max(around.size - 1, 1)
    arc_lengths = around * radius * math.radians(arc_deg) / gaps
    return on_ring(arc_lengths.repeat(along.size), radius, np.tile(along * spacing, around.size))


def sphere(count: int, radius: float, arc_deg: float) -> Array:
    """A Fibonacci spiral from +z, with equal areas of a cap that is `arc_deg` from rim to rim."""
    index = np.arange(count)
    drop = (index + 0.5) / count * 2 * math.sin(math.radians(arc_deg / 4)) ** 2  # 1 - cos(theta)
    across = np.sqrt(drop * (2 - drop)) * np.exp(1j * _GOLDEN_ANGLE * index)
    normals = np.c_[across.real, across.imag, 1 - drop]
    x, y, z = radius * normals.T
    return Array(x, y, z, normals=normals)


def arc_over(chord: float, radius: float) -> float:
    """The length of arc between two points of a circle; infinite if no two are so far apart."""
    return 2 * radius * math.asin(chord / (2 * radius)) if chord <= 2 * radius else math.inf


def angles(name: str, value: Any) -> float | tuple[float, ...]:
    return several(name, value, number, MAX_ELEMENTS) if is_sequence(value) else number(name, value)


def rotations(given: float | tuple[float, ...], counts: tuple[int, int]) -> Reals:
    """An angle for each site. Four go counter-clockwise round each 2 x 2 block of a grid."""
    listed, count = np.atleast_1d(given), math.prod(counts)
    if listed.size > count or (count % listed.size and listed.size > _SHORT_LIST):
        raise ValueError(
            f"rotation_deg must have an angle for each of the {count} sites, or a shorter list "
            f"that repeats: up to {_SHORT_LIST} angles, or a number that divides {count}; "
            f"got {listed.size}"
        )
    if listed.size == 4 and min(counts) > 1:
        column, row = np.indices(counts).reshape(2, -1) % 2
        return np.asarray(listed[np.where(row, 3 - column, column)])
    return np.resize(listed, count)
