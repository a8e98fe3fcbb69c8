"""A checked problem as the methods see it, and its plain description for the core."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._pattern.analysis import SidelobeRegion
from .._pattern.element import Element, native_element
from .edge import resolved_goal
from .goal import Goal
from .layout import Layout
from .limits import Limit, limits_of
from .target import Target


def goal_description(limits: Sequence[Limit], element: Element) -> dict[str, Any]:
    """The element is the core's own, since preparing a table takes longer than a short search."""
    return {
        "limits": [limit.description() for limit in limits],
        "model": {"element": native_element(element)},
    }


@dataclass(frozen=True)
class ResolvedBand:
    """A band, or the whole of a problem that has none.

    Methods read `limits`. `goal`, with its defaults filled in, is for the result to record.
    """

    layout: Layout
    goal: Goal
    limits: tuple[Limit, ...]
    element: Element
    wavelength_m: float | None
    diameter_m: float = 0.0
    weight: float = 1.0

    @classmethod
    def of(cls, layout: Layout, goal: Goal, *physical: Any) -> "ResolvedBand":
        goal = resolved_goal(layout, goal)
        return cls(layout, goal, limits_of(goal, layout._line_deg), goal._element, *physical)

    @property
    def sidelobes(self) -> SidelobeRegion:
        region = self.limits[0].region
        assert isinstance(region, SidelobeRegion)
        return region

    @property
    def target(self) -> Target | None:
        region = self.limits[0].region
        return region if isinstance(region, Target) else None

    @property
    def on_cuts(self) -> bool:
        """Whether some of the sky goes unjudged."""
        return bool(self.goal.cuts_deg) and not self.layout._on_x

    def description(self) -> dict[str, Any]:
        """What cpp/bindings/description.cpp reads."""
        layout, sites = self.layout, self.layout.sites
        return goal_description(self.limits, self.element) | {
            "layout": {
                "kind": layout.kind,
                "counts": layout._counts,
                "mirrored": layout.symmetric,
                "gaps": layout._gaps,
                "bits": layout.spacing_bits or 0,
                "max_length": layout._lengths,
                "exact_length": layout.aperture is not None,
                "thinning": layout.thinning,
                "active": layout.active or 0,
                "radius": layout.radius or 0.0,
                "sites": [] if sites is None else list(zip(sites.x, sites.y, strict=True)),
            },
            "wavelength_m": self.wavelength_m or 1.0,
            "diameter_m": self.diameter_m,
            "weight": self.weight,
        }

    @functools.cached_property
    def native_goal(self) -> _core.Goal:
        return _core.Goal(goal_description(self.limits, self.element))


def native_problem(bands: Sequence[ResolvedBand], clearance_m: float = 0.0) -> _core.Problem:
    return _core.Problem(
        {"bands": [band.description() for band in bands], "clearance_m": clearance_m}
    )
