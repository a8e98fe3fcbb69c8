"""The heights of a layout's sites, the ways in which they face, and how they are turned."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._pattern.array import Array
from .._util.checks import Reals
from .._util.record import read_only
from .layouts.layout import Layout
from .layouts.surfaces import on_ring

_NEGLIGIBLE_HEIGHT = 1e-4  # wavelengths: it changes no level above -60 dB by much
_NEGLIGIBLE_TILT = 1e-9  # radians


@dataclass(frozen=True, eq=False)
class Poses:
    """What a design's x and y leave open. Each part is None if it is not given.

    With a `ring_radius`, the sites move along a ring about the y axis and face outward. A design's
    x is then the length of the arc from +z toward +x.
    """

    heights: Reals | None = None
    normals: Reals | None = None
    rotation_deg: Reals | None = None
    ring_radius: float = 0.0
    common_height: float = 0.0  # of flat sites without `heights`; it changes no figure

    @classmethod
    def of_array(cls, array: Array) -> "Poses":
        own = cls(array.z, array.normals, array.rotation_deg)
        if own.raised or own.curved:
            return own
        common = float(array.z[0]) if abs(array.z[0]) > _NEGLIGIBLE_HEIGHT else 0.0
        return replace(own, heights=None, common_height=common)

    @classmethod
    def of(cls, layout: Layout) -> "Poses":
        if layout._sites is not None:
            return cls.of_array(layout._sites)
        return cls(rotation_deg=layout._rotation_deg, ring_radius=layout._ring_radius or 0.0)

    @property
    def raised(self) -> bool:
        return self.heights is not None and bool(np.ptp(self.heights) > _NEGLIGIBLE_HEIGHT)

    @property
    def curved(self) -> bool:
        """Whether any element faces another way than +z."""
        tilt = 0 if self.normals is None else abs(self.normals - [0, 0, 1]).max()
        return bool(self.ring_radius or tilt > _NEGLIGIBLE_TILT)

    @property
    def turned(self) -> bool:
        return self.rotation_deg is not None and bool(self.rotation_deg.any())

    @property
    def stated(self) -> bool:
        """Whether any part is given."""
        parts = self.heights, self.normals, self.rotation_deg
        return bool(self.ring_radius) or any(part is not None for part in parts)

    def _outward(self, arcs: Reals) -> Reals:
        angles = arcs / self.ring_radius
        return np.column_stack([np.sin(angles), 0 * angles, np.cos(angles)])

    def points(self, x: Reals, y: Reals) -> Reals:
        """The sites of a design, of shape (N, 3)."""
        if self.ring_radius:
            return self.ring_radius * self._outward(x)
        return np.column_stack([x, y, np.zeros(x.size) if self.heights is None else self.heights])

    def searched(self, array: Array) -> tuple[Reals, Reals]:
        """The x and y of an array's design."""
        if self.ring_radius:
            return self.ring_radius * np.arctan2(array.x, array.z), np.zeros(array.x.size)
        return array.x, array.y

    def at(self, arcs: Reals) -> "Poses":
        """Those of sites that have stopped at these places on the ring."""
        normals = self._outward(arcs)
        return Poses(self.ring_radius * normals[:, 2], normals, self.rotation_deg)

    def fields(self, count: int) -> dict[str, Any]:
        """As an `Array` has them."""
        z = np.zeros(count) + self.common_height if self.heights is None else self.heights
        return {"z": z, "normals": self.normals, "rotation_deg": self.rotation_deg}


def surface_of(layout: Layout) -> Array | None:
    """The sites of a curved layout, or None. Those that may move are spread evenly."""
    poses, count = Poses.of(layout), layout._counts[0]
    if not poses.ring_radius:
        return layout._sites if poses.curved else None
    return on_ring(np.linspace(-0.5, 0.5, count) * layout._lengths[0], poses.ring_radius)


def given_sites(layout: Layout) -> Reals | None:
    """Of shape (3, N), in the order of a result; None if they may move."""
    if (given := layout._sites) is not None:
        return np.array([given.x, given.y, given.z])
    if not layout._rigid or layout._ring_radius:
        return None
    axes = (
        (np.arange(count) - (count - 1) / 2) * gap
        for count, (gap, _) in zip(layout._counts, layout._axis_gaps, strict=True)
    )
    x, y = (axis.ravel() for axis in np.meshgrid(*axes, indexing="ij"))
    return np.array([x, y, 0 * x])


def with_two_ports(layout: Layout) -> Layout:
    """A fixed layout that has each site twice: once for the first port, and then for the second."""
    sites, poses = given_sites(layout), Poses.of(layout)
    owner = "the two ports of element_polarization"
    if sites is None:
        raise ValueError(f"{owner} need sites that cannot move; give a spacing, or fixed sites")
    for key in layout._given("thinning", "symmetric", "rotational_symmetry"):
        raise ValueError(f"{owner} each have a weight of their own, so they do not go with {key}")

    def twice(values: Reals | None) -> Reals | None:
        return None if values is None else read_only(np.concatenate([values, values]))

    x, y, z = np.tile(sites, 2)
    turns = twice(poses.rotation_deg)
    return Layout("fixed", sites=Array(x, y, z, normals=twice(poses.normals), rotation_deg=turns))
