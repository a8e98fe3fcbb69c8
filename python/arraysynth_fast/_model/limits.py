"""A goal as the methods see it: a list of limits, each on a set of directions."""

import math
from dataclasses import dataclass

from .._pattern.analysis import SidelobeRegion
from .._util.checks import both, sine
from .goal import DEFAULT_NULL_DEPTH_DB, Goal
from .target import Target

_HALF_POWER_DB = 10 * math.log10(0.5)


@dataclass(frozen=True)
class Interval:
    """Of angles in the plane phi = 0. It may be a single direction."""

    from_deg: float
    to_deg: float

    def __str__(self) -> str:
        return " to ".join(f"{angle:g}" for angle in sorted({self.from_deg, self.to_deg}))


@dataclass(frozen=True)
class HalfPowerPoints:
    """Where a beam of the greatest width allowed crosses half power, in each of some planes."""

    width_deg: float
    planes_deg: tuple[float, ...]


@dataclass(frozen=True)
class Limit:
    """`key` is the one that the user gave. The level of a region with no limit is minimised."""

    key: str
    region: SidelobeRegion | Interval | HalfPowerPoints | Target
    upper_db: float | None = None

    def description(self) -> dict[str, object]:
        region = self.region
        if isinstance(region, SidelobeRegion):
            return {
                "kind": "sidelobes",
                "edge": region.edge,
                "edge_axis_deg": region.edge_axis_deg,
                "cuts_deg": _distinct(region),
                "scan": region.scan,
                "single_lobe": region.single_lobe,
                "line": not region.planar,
            }
        if isinstance(region, Target):
            u = [sine(angle) for angle in region.angle_deg]
            return {"kind": "target", "u": u, "field": region.field.tolist()}
        assert self.upper_db is not None
        if isinstance(region, Interval):
            return {
                "kind": "interval",
                "from_u": sine(region.from_deg),
                "to_u": sine(region.to_deg),
                "upper": 10 ** (self.upper_db / 10),
            }
        return {"kind": "half-power", "upper": 0.5} | vars(region)


def _distinct(region: SidelobeRegion) -> tuple[float, ...]:
    along_x = not region.planar and not any(cut % 180 for cut in region.cuts)
    return (0.0,) if along_x else region.cuts


def limits_of(goal: Goal, line_deg: float | None) -> tuple[Limit, ...]:
    """The first is minimised. `line_deg` is the azimuth of a layout that is a line."""
    if goal.target is not None:
        return (Limit("target_file", goal.target),)
    region = SidelobeRegion(
        edge=goal._edge,
        edge_axis_deg=goal.edge_axis_deg or 0.0,
        single_lobe=bool(goal.single_lobe),
        cuts=goal.cuts_deg or (() if line_deg is None else (line_deg,)),
        planar=line_deg is None,
        scan=goal._scan,
    )
    limits = [Limit("sidelobes_from_u", region)]
    if goal.max_hpbw_deg is not None:
        points = HalfPowerPoints(goal.max_hpbw_deg, _distinct(region) or (0.0, 90.0))
        limits.append(Limit("max_hpbw_deg", points, _HALF_POWER_DB))
    depth = goal.null_depth_db or DEFAULT_NULL_DEPTH_DB
    limits += [Limit("nulls_deg", Interval(*both(null)), depth) for null in goal.nulls_deg or ()]
    return tuple(limits)
