"""A goal as the methods see it: a list of limits, each on a set of directions."""

import math
from dataclasses import dataclass
from typing import Any

from ..._pattern.analysis import Point, SidelobeRegion
from ..._util.checks import both, sine
from ..weights import UNIFORM, Weights
from .goal import DEFAULT_NULL_DEPTH_DB, Goal
from .mask import Level, Mask
from .target import Target

Description = dict[str, Any]
POINTING_DB = 0.1  # how far a pencil beam's peak may lie above its stated direction


def _mask(
    span: Point = (0, 0), centre: Point = (0, 0), radius: float = 0, level: Level = 0
) -> Description:
    return {"span_u": span, "centre": centre, "radius": radius, "limits_db": both(level)}


@dataclass(frozen=True)
class ShapedRegion:
    """All of the plane phi = 0 outside a shaped beam. `scan` is as a `SidelobeRegion`'s."""

    from_deg: float
    to_deg: float
    scan: float

    def description(self) -> Description:
        ends = {"from_u": sine(self.from_deg), "to_u": sine(self.to_deg)}
        return {"kind": "shaped", "scan": self.scan} | ends


@dataclass(frozen=True)
class Null:
    """Angles in the plane phi = 0. It may be a single direction."""

    from_deg: float
    to_deg: float
    depth_db: float

    def __str__(self) -> str:
        angles = " to ".join(f"{angle:g}" for angle in sorted({self.from_deg, self.to_deg}))
        return f"the null at {angles} degrees"

    def description(self) -> Description:
        ends = {"from_u": sine(self.from_deg), "to_u": sine(self.to_deg)}
        return {"kind": "interval", "upper": 10 ** (self.depth_db / 10)} | ends


@dataclass(frozen=True)
class HalfPowerPoints:
    """Where a beam of the greatest width allowed crosses half power, in each of some planes."""

    width_deg: float
    planes_deg: tuple[float, ...]

    def __str__(self) -> str:
        return f"max_hpbw_deg = {self.width_deg:g}"

    def description(self) -> Description:
        return {"kind": "half-power", "upper": 0.5} | vars(self)


@dataclass(frozen=True)
class MaskSide:
    """The upper or the lower limit of a goal's mask of that index."""

    index: int
    mask: Mask
    level: Level
    lower: bool

    def __str__(self) -> str:
        return f"mask {self.index} ({self.mask._place})"

    def description(self) -> Description:
        mask = self.mask
        region = _mask(mask._span, mask.center_uv or (0, 0), mask.radius_u or 0, self.level)
        return {"kind": "mask", "lower": self.lower} | region


@dataclass(frozen=True)
class BeamPeak:
    """Within this radius of a pencil beam's direction, nothing is much higher than there."""

    beam: Point
    radius: float
    along_u: bool

    def __str__(self) -> str:
        return "the beam's direction"

    def description(self) -> Description:
        u = self.beam[0]
        span = max(u - self.radius, -1), min(u + self.radius, 1)
        region = _mask(span) if self.along_u else _mask(centre=self.beam, radius=self.radius)
        return {"kind": "beam-peak", "upper": 10 ** (POINTING_DB / 10), "lower": False} | region


@dataclass(frozen=True)
class Efficiency:
    least: float

    def __str__(self) -> str:
        return f"min_efficiency = {self.least:g}"

    def description(self) -> Description:
        return {"kind": "efficiency", "least": self.least}


Minimised = SidelobeRegion | ShapedRegion | Target
Held = Null | HalfPowerPoints | MaskSide | BeamPeak | Efficiency
Limit = Minimised | Held


def described(limit: Limit) -> Description:
    """For the core."""
    if isinstance(limit, SidelobeRegion):
        return vars(limit) | {"kind": "sidelobes", "cuts": _distinct(limit)}
    if isinstance(limit, Target):
        u = [sine(angle) for angle in limit.angle_deg]
        return {"kind": "target", "u": u, "field": limit.field.tolist()}
    return limit.description()


def _distinct(region: SidelobeRegion) -> tuple[float, ...]:
    along_x = not region.planar and not any(cut % 180 for cut in region.cuts)
    return (0.0,) if along_x else region.cuts


def _pencil(goal: Goal, line_deg: float | None, weights: Weights, band: Point) -> list[Limit]:
    region = SidelobeRegion(
        edge=goal._edge,
        edge_axis_deg=goal.edge_axis_deg or 0.0,
        single_lobe=bool(goal.single_lobe),
        cuts=goal.cuts_deg or (() if line_deg is None else (line_deg,)),
        planar=line_deg is None,
        scan=goal._scan,
        beam=goal._beam(line_deg),
        band=band,
    )
    limits: list[Limit] = [region]
    if goal.max_hpbw_deg is not None:
        limits.append(HalfPowerPoints(goal.max_hpbw_deg, _distinct(region) or (0.0, 90.0)))
    if weights._phase:
        limits.append(BeamPeak(region.beam, min(goal._edge or (math.inf,)), line_deg == 0))
    return limits


def limits_of(
    goal: Goal,
    line_deg: float | None,
    weights: Weights = UNIFORM,
    frequency_hz: float | None = None,
) -> tuple[Limit, ...]:
    """The first is minimised. `line_deg` is the azimuth of a layout that is a line."""
    if goal.target is not None:
        return (goal.target,)
    if goal.main_lobe_deg is None:
        low, high = (
            f / (frequency_hz or 1) for f in goal.frequency_range_hz or both(frequency_hz or 1)
        )
        limits = _pencil(goal, line_deg, weights, (low, high))
    else:
        limits = [ShapedRegion(*goal.main_lobe_deg, goal._scan)]
    depth = goal.null_depth_db or DEFAULT_NULL_DEPTH_DB
    limits += [Null(*both(null), depth) for null in goal.nulls_deg or ()]
    for index, mask in enumerate(goal.mask or ()):
        sides = ((mask.upper_db, False), (mask.lower_db, True))
        limits += [MaskSide(index, mask, db, lower) for db, lower in sides if db is not None]
    if weights.min_efficiency is not None:
        limits.append(Efficiency(weights.min_efficiency))
    return tuple(limits)
