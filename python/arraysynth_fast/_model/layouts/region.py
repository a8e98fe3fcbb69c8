"""A layout's region in wavelengths: what lies in it, and how many elements it can hold."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._util.checks import MAX_ELEMENTS, Complexes, Reals
from .shapes import KeepOut, Point, Points

ON_OUTLINE = 1e-6  # wavelengths: a point this near counts as within the region
_MOST_CANDIDATES = 20 * MAX_ELEMENTS  # sites of a lattice in the box around a region
_RASTER = 128  # cells along a side, for a bound on an area
LATTICES = {"square": 1j, "triangular": complex(0.5, math.sqrt(0.75))}  # the step between rows


@dataclass(frozen=True)
class Region:
    radius: float | None
    size: Point | None
    polygon: Points | None
    keep_outs: tuple[KeepOut, ...]

    def __str__(self) -> str:
        outline = f"radius {self.radius:g}" if self.radius else f"size {self.size}"
        return ("the polygon" if self.polygon else outline) + " less its keep_out" * bool(
            self.keep_outs
        )

    @property
    def box(self) -> tuple[complex, complex]:
        """Its least and its greatest corner."""
        if self.polygon:
            return complex(*np.min(self.polygon, axis=0)), complex(*np.max(self.polygon, axis=0))
        half = complex(*self.size) / 2 if self.size else (self.radius or 0) * (1 + 1j)
        return -half, half

    def description(self) -> dict[str, Any]:
        outline: dict[str, Any] = {"centre": (0, 0), "radius": self.radius}
        if not self.radius:
            outline = {"polygon": self.polygon} if self.polygon else {"size": self.size}
        return outline | {"keep_outs": [shape.description() for shape in self.keep_outs]}

    def outside(self, at: Complexes) -> Reals:
        """At most each point's distance from the region; negative inside."""
        return _core.outside(self.description(), at.real.ravel(), at.imag.ravel())

    def check_pins(self, pins: Complexes) -> None:
        for index in np.flatnonzero(self.outside(pins) > ON_OUTLINE)[:1]:
            at, place = pins[index : index + 1], "outside the region"
            for number, shape in enumerate(self.keep_outs):
                own: dict[str, Any] = shape.description() | {"keep_outs": []}
                if _core.outside(own, at.real, at.imag)[0] < -ON_OUTLINE:
                    place = f"in keep_out {number}"
            raise ValueError(f"pinned element {index} lies {place}")

    def capacity(self, spacing: float) -> int:
        """No more elements than this can stand that far apart."""
        low, high = self.box
        width, height = (high - low).real / spacing, (high - low).imag / spacing
        area, perimeter = width * height, 2 * (width + height)
        if self.radius:
            area, perimeter = area * math.pi / 4, perimeter * math.pi / 4
        most = 2 / math.sqrt(3) * area + perimeter / 2 + 1  # Oler's bound for a convex region
        if self.polygon or self.keep_outs:  # the elements' discs must fit the widened region
            cell = complex(width + 1, height + 1) * spacing / _RASTER
            steps = np.arange(_RASTER) + 0.5
            at = low - spacing * (0.5 + 0.5j) + steps[:, None] * cell.real + 1j * steps * cell.imag
            cells = np.count_nonzero(self.outside(at) <= (spacing + abs(cell)) / 2)
            most = min(most, cells * cell.real * cell.imag / (math.pi * spacing**2 / 4))
        return math.floor(most + 1e-9)

    def lattice(self, kind: str, spacing: float) -> Complexes:
        """Its sites, row by row. One is at the origin, and a row runs along x."""
        step, (low, high) = LATTICES[kind], (corner / spacing for corner in self.box)
        first, last = math.floor(low.imag / step.imag), math.ceil(high.imag / step.imag)
        if (last - first + 1) * (high.real - low.real + 3) > _MOST_CANDIDATES:
            raise ValueError(
                f"spacing {spacing:g} gives {self} too many sites; the limit is {MAX_ELEMENTS}"
            )
        rows = np.arange(first, last + 1)[:, None]
        along = np.arange(math.floor(low.real) - 1, math.ceil(high.real) + 1) + rows * step.real % 1
        sites = ((along + 1j * rows * step.imag) * spacing).ravel()
        return np.asarray(sites[self.outside(sites) <= ON_OUTLINE])
