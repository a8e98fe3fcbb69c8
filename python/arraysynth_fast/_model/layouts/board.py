"""One board for the two sides of a radar, which they share if both give `element_size`.

A two-way pattern does not change when one side is moved as a whole. A line, a grid or a random
layout has no place of its own, so it is designed without regard to the other side, and is then
moved clear. Given sites and regions do have a place. If both sides are of those kinds, the search
keeps their elements apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._util.checks import Complexes
from . import rectangles
from .layout import Layout
from .region import ON_OUTLINE
from .shapes import Point


def _standing(layout: Layout) -> Complexes:
    """The elements that no search can move."""
    if layout._sites is not None:
        return np.asarray(layout._sites.x + 1j * layout._sites.y)
    pins = np.reshape(layout.pinned or (), (-1, 2)) @ [1, 1j]
    central = layout.symmetric and (layout._counts[0] - pins.size) % 2
    return np.append(pins, [0j] * central)


@dataclass(frozen=True)
class Board:
    """The transmit and the receive layout, in wavelengths, with the size of each one's elements."""

    sides: tuple[Layout, Layout]
    sizes: tuple[Point, Point]

    @classmethod
    def of(cls, transmit: Layout, receive: Layout) -> "Board | None":
        if transmit.element_size is None or receive.element_size is None:
            return None
        return cls((transmit, receive), (transmit.element_size, receive.element_size))

    @property
    def mean_size(self) -> Point:
        return rectangles.mean_size(*self.sizes)

    @property
    def moved(self) -> int | None:
        """The side that is moved clear of the other, if one can be."""
        return next((i for i in (1, 0) if self.sides[i].kind in ("linear", "grid", "random")), None)

    @property
    def searched(self) -> bool:
        """Whether the search must keep the sides apart."""
        return self.moved is None and any(side.kind == "free" for side in self.sides)

    def shift(self, transmit: Complexes, receive: Complexes) -> complex:
        """By how much the `moved` side moves. A line stays on the x axis."""
        assert self.moved is not None
        moving, staying = (receive, transmit) if self.moved else (transmit, receive)
        planar = self.sides[self.moved].kind != "linear"
        return rectangles.clearing_shift(moving, staying, self.mean_size, planar)

    def check(self) -> None:
        """Refuse sides for which there is plainly no room."""
        if self.moved is not None:
            return
        transmit, receive = map(_standing, self.sides)
        overlap = rectangles.closest_pair(transmit, self.mean_size, receive)
        if overlap.depth > (rectangles.TOUCHING if self.searched else ON_OUTLINE):
            centred = any(side.kind == "free" and side.symmetric for side in self.sides)
            hint = "; a symmetric layout with an odd count has one at the origin" * centred
            raise ValueError(
                "there is no room on the board: with their element_size, the transmitter and the "
                f"receiver at {overlap.places} overlap by {overlap.depth:.4g} wavelengths, and "
                f"neither can move{hint}"
            )
        if any(side.kind != "free" for side in self.sides):
            return
        pairs = list(zip(self.sides, self.sizes, strict=True))
        needed = sum(side._counts[0] * math.prod(size) for side, size in pairs)
        area = rectangles.coverable_area([(side._region, size) for side, size in pairs])
        if needed > area * (1 + 1e-9):
            raise ValueError(
                "there is no room on the board: with their element_size, the transmitters and the "
                f"receivers cover {needed:.4g} square wavelengths, but their regions leave them at "
                f"most {area:.4g}"
            )
