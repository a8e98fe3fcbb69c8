"""Elements as rectangles whose sides lie along x and y: their overlaps, and the room they need."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._util.checks import Complexes
from .region import Region
from .shapes import Point

TOUCHING = 1e-11  # wavelengths: an overlap this small is only rounding
_RASTER = 256  # cells along a side, for a bound on an area
_MOST_PAIRS = 2_000_000  # between more, no gaps are looked for, which bounds the memory


class Overlap(NamedTuple):
    """Two elements, and how far one must move to part them. That is negative if they are apart."""

    depth: float
    first: complex
    second: complex

    @property
    def places(self) -> str:
        return " and ".join(
            f"({z.real + 0:.6g}, {z.imag + 0:.6g})" for z in (self.first, self.second)
        )


def mean_size(first: Sequence[float], second: Sequence[float]) -> Point:
    """Two rectangles overlap if their centres are nearer than this along both axes."""
    return (first[0] + second[0]) / 2, (first[1] + second[1]) / 2


def closest_pair(points: Complexes, size: Point, others: Complexes | None = None) -> Overlap:
    """Among the points, or between them and the others, for which `size` is the mean size."""
    from scipy.spatial import KDTree

    among = points if others is None else others
    if not points.size or among.size <= (others is None):
        return Overlap(-math.inf, 0, 0)
    asked, known = (np.c_[z.real, z.imag] / size for z in (points, among))
    distance, index = KDTree(known).query(asked, [2 if others is None else 1], p=math.inf)
    at = np.argmin(distance)
    first, second = complex(points[at]), complex(among[np.ravel(index)[at]])
    apart = first - second
    return Overlap(min(size[0] - abs(apart.real), size[1] - abs(apart.imag)), first, second)


def coverable_area(regions: Sequence[tuple[Region, Point]]) -> float:
    """At least the area that rectangles can cover, if the centres of each size keep to a region."""
    boxes = [
        (region.box[0] - complex(*size) / 2, region.box[1] + complex(*size) / 2)
        for region, size in regions
    ]
    corners = np.ravel(boxes)
    cell = complex(np.ptp(corners.real), np.ptp(corners.imag)) / _RASTER
    steps = np.arange(_RASTER) + 0.5
    x, y = corners.real.min() + steps[:, None] * cell.real, corners.imag.min() + steps * cell.imag
    covered = np.zeros((_RASTER, _RASTER), bool)
    for (region, size), (low, high) in zip(regions, boxes, strict=True):
        middle, half = (low + high) / 2, (high - low + cell) / 2
        near = (abs(x - middle.real) <= half.real) & (abs(y - middle.imag) <= half.imag)
        reach = (math.hypot(*size) + abs(cell)) / 2
        covered |= near & (region.outside(x + 1j * y).reshape(near.shape) <= reach)
    return np.count_nonzero(covered) * cell.real * cell.imag


def capacity(region: Region, size: Point) -> int:
    """No more rectangles than this have their centres in the region."""
    low, high = region.box
    spans = (high - low).real / size[0], (high - low).imag / size[1]
    most = math.prod(math.floor(span + 1e-9) + 1 for span in spans)
    return min(most, math.floor(coverable_area([(region, size)]) / math.prod(size) + 1e-9))


def clearing_shift(moving: Complexes, staying: Complexes, size: Point, along_y: bool) -> complex:
    """The shortest move along x, or along y if that is allowed, that parts two sets of elements."""
    shifts = [complex(_shift_along_x(moving, staying, size))]
    if along_y:
        swapped = (z.imag + 1j * z.real for z in (moving, staying))
        shifts.append(1j * _shift_along_x(next(swapped), next(swapped), (size[1], size[0])))
    return min(shifts, key=abs)


def _shift_along_x(moving: Complexes, staying: Complexes, size: Point) -> float:
    width, height = size
    if moving.size * staying.size > _MOST_PAIRS:
        return float(staying.real.max() + width - moving.real.min())
    # Each pair in one row rules out the shifts that are within a width of its offset.
    offsets = (staying - moving[:, None]).ravel()
    offsets = np.sort(offsets.real[abs(offsets.imag) < height - TOUCHING])
    if not (abs(offsets) < width - TOUCHING).any():
        return 0.0
    gaps = np.diff(offsets, prepend=-math.inf, append=math.inf) >= 2 * width - TOUCHING
    shifts = np.r_[offsets[gaps[1:]] + width, offsets[gaps[:-1]] - width]
    return float(shifts[abs(shifts).round(9).argmin()])
