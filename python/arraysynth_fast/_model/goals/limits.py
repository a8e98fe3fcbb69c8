"""A goal as the methods see it: a list of limits, each on a set of directions."""

import math
from dataclasses import dataclass
from typing import Any

from ..._pattern.analysis import Point, SidelobeRegion, principal_planes
from ..._pattern.element import ElementPattern
from ..._util.checks import both, sine
from ..weights import UNIFORM, Weights
from .goal import DEFAULT_NULL_DEPTH_DB, Goal
from .mask import Level, Mask
from .target import Target

Description = dict[str, Any]
_STEPPED_POINTING_DB = 0.1  # the default pointing loss with phase_bits
# A table has kinks and the horizon is a border, so there a peak cannot always be put exactly in a
# given direction. This much loss, in dB, is then always allowed.
_KINKED_POINTING_DB = 0.005


def _mask(
    span: Point = (0, 0),
    centre: Point = (0, 0),
    radius: float = 0,
    level: Level = 0,
    axis_deg: float = 0,
) -> Description:
    return {
        "span_u": span,
        "centre": centre,
        "radius": radius,
        "limits_db": both(level),
        "axis_deg": axis_deg,
    }


@dataclass(frozen=True)
class ShapedRegion:
    """All of the plane phi = 0 outside a shaped beam. The rest is as in a `SidelobeRegion`."""

    from_deg: float
    to_deg: float
    scan: float
    phase_bits: int

    def description(self) -> Description:
        ends = {"from_u": sine(self.from_deg), "to_u": sine(self.to_deg)}
        return {"kind": "shaped", "scan": self.scan, "phase_bits": self.phase_bits} | ends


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
    """Within a radius of a pencil beam's direction, nothing is more than `loss_db` higher.

    `stated_db` is the goal's own value, or its default. A line is judged in its plane, `line_deg`.
    """

    beam: Point
    radius: float
    line_deg: float | None
    loss_db: float
    stated_db: float

    def __str__(self) -> str:
        return f"pointing_loss_db = {self.stated_db:g}"

    def description(self) -> Description:
        if self.line_deg is None:
            region = _mask(centre=self.beam, radius=self.radius)
        else:
            turn = math.radians(self.line_deg)
            along = self.beam[0] * math.cos(turn) + self.beam[1] * math.sin(turn)
            span = max(along - self.radius, -1), min(along + self.radius, 1)
            region = _mask(span, axis_deg=self.line_deg)
        return {"kind": "beam-peak", "upper": 10 ** (self.loss_db / 10), "lower": False} | region


@dataclass(frozen=True)
class Efficiency:
    least: float
    heights: tuple[float, ...] = ()  # of the sites, where a design takes them into account

    def __str__(self) -> str:
        return f"min_efficiency = {self.least:g}"

    def description(self) -> Description:
        return {"kind": "efficiency"} | vars(self)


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


def _pointing(goal: Goal, line_deg: float | None, weights: Weights, kinked: bool) -> list[Limit]:
    stated, beam = goal.pointing_loss_db, goal._beam(line_deg)
    if stated is None and not weights._phase:
        return []
    if stated is None:
        stated = _STEPPED_POINTING_DB if weights.phase_bits else 0.0
    kinked = kinked or isinstance(goal._element, ElementPattern) or math.hypot(*beam) > 1 - 1e-5
    loss = max(stated, _KINKED_POINTING_DB) if kinked else stated
    return [BeamPeak(beam, min(goal._edge or (math.inf,)), line_deg, loss, stated)]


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
        phase_steering=weights._phase_steering,
        phase_bits=weights.phase_bits or 0,
    )
    limits: list[Limit] = [region]
    if goal.max_hpbw_deg is not None:
        planes = _distinct(region) or principal_planes(region.beam)
        limits.append(HalfPowerPoints(goal.max_hpbw_deg, planes))
    return limits


def limits_of(
    goal: Goal,
    line_deg: float | None,
    weights: Weights = UNIFORM,
    frequency_hz: float | None = None,
    tabulated: bool = False,
    heights: tuple[float, ...] = (),
) -> tuple[Limit, ...]:
    """The first is minimised. `line_deg` is the azimuth of a layout that is a line.

    `tabulated` says that a coupling gives the elements a pattern from a table.
    """
    if goal.target is not None:
        return (goal.target,)
    if goal.main_lobe_deg is None:
        low, high = (
            f / (frequency_hz or 1) for f in goal.frequency_range_hz or both(frequency_hz or 1)
        )
        limits = _pencil(goal, line_deg, weights, (low, high))
        limits += _pointing(goal, line_deg, weights, tabulated)
    else:
        limits = [ShapedRegion(*goal.main_lobe_deg, goal._scan, weights.phase_bits or 0)]
    depth = goal.null_depth_db or DEFAULT_NULL_DEPTH_DB
    limits += [Null(*both(null), depth) for null in goal.nulls_deg or ()]
    for index, mask in enumerate(goal.mask or ()):
        sides = ((mask.upper_db, False), (mask.lower_db, True))
        limits += [MaskSide(index, mask, db, lower) for db, lower in sides if db is not None]
    if weights.min_efficiency is not None:
        limits.append(Efficiency(weights.min_efficiency, heights))
    return tuple(limits)
