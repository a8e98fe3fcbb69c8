"""The kinds of limit that a goal can have."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, Self

from ... import _core
from ..._pattern.analysis import Point, SidelobeRegion, decibels, principal_planes
from ..._pattern.element import ElementPattern
from ..._pattern.metrics import Lobe, Margin
from ..._util.checks import both, sine
from ..._util.summary import as_hertz
from ..features import Feature
from ..weights import Weights
from .goal import DEFAULT_NULL_DEPTH_DB, Goal
from .limit import Check, Limit, Setting
from .mask import Level, Mask
from .regions import Description, distinct_cuts, squints

_STEPPED_POINTING_DB = 0.1  # the default pointing loss with phase_bits
# A table has kinks and the horizon is a border, so there a peak cannot always be put exactly in a
# given direction. This much loss, in dB, is then always allowed.
_KINKED_POINTING_DB = 0.005


def mask_region(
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
class Beamwidth(Limit):
    """On the half-power width in each of some planes."""

    width_deg: float
    planes_deg: tuple[float, ...]
    where: str  # the words for the frequency at which the beam is widest

    @classmethod
    def of(cls, setting: Setting) -> Iterator[Self]:
        goal, region = setting.goal, setting.region
        if goal.max_hpbw_deg is not None and isinstance(region, SidelobeRegion):
            planes = distinct_cuts(region) or principal_planes(region.beam)
            where = " at the lowest frequency" * bool(goal.frequency_range_hz)
            yield cls(goal.max_hpbw_deg, planes, where)

    @property
    def feature(self) -> Feature:
        return Feature.BEAMWIDTH

    def __str__(self) -> str:
        return f"max_hpbw_deg = {self.width_deg:g}"

    def description(self) -> Description:
        return {"kind": "beamwidth"} | vars(self)

    def check(self, reading: _core.Reading) -> Check:
        name = f"Half-power width{self.where}"
        return Check(name, "at most", self.width_deg, reading.width_deg, "deg")

    def miss(self, reading: _core.Reading) -> str | None:
        stated = f"max_hpbw_deg is {self.width_deg:g}, but the beam"
        if reading.width_deg == math.inf:
            return f"{stated} never falls to half power{self.where}"
        wide = f"{stated} is {reading.width_deg:.4f} degrees wide{self.where}"
        return None if self.check(reading).met else wide


def allowed_pointing_db(
    goal: Goal, weights: Weights, tabulated: bool
) -> tuple[float, float] | None:
    """The pointing loss that a pencil beam may have, and the goal's own value or its default."""
    stated = goal.pointing_loss_db
    if stated is None and not weights._phase:
        return None
    if stated is None:
        stated = _STEPPED_POINTING_DB if weights._stepped_phases else 0.0
    tabulated = tabulated or isinstance(goal._element, ElementPattern)
    kinked = tabulated or math.hypot(*goal._beam(None)) > 1 - 1e-5
    return max(stated, _KINKED_POINTING_DB) if kinked else stated, stated


def mispointed(loss: _core.Reading, squint_hz: float | None) -> str:
    """`squint_hz` is the problem's own frequency, if the beam moves with the frequency."""
    hertz = f" at {as_hertz(loss.frequency * squint_hz)}" if squint_hz else ""
    return f"the beam meant for {Lobe(*loss.beam, 0)} peaks at {Lobe(*loss.at, 0)}{hertz}"


@dataclass(frozen=True)
class Pointing(Limit):
    """Within the edge of a pencil beam, nothing is more than `loss_db` above its direction."""

    on_weights = True
    setting: Setting
    loss_db: float
    stated_db: float  # the goal's own value, or its default

    @classmethod
    def of(cls, setting: Setting) -> Iterator[Self]:
        allowed = allowed_pointing_db(setting.goal, setting.weights, setting.tabulated)
        if allowed is not None and isinstance(setting.region, SidelobeRegion):
            yield cls(setting, *allowed)

    def __str__(self) -> str:
        return f"pointing_loss_db = {self.stated_db:g}"

    def description(self) -> Description:
        """A line is measured in its own plane."""
        goal, line_deg = self.setting.goal, self.setting.line_deg
        beam, radius = goal._beam(line_deg), min(goal._edge or (math.inf,))
        if line_deg is None:
            region = mask_region(centre=beam, radius=radius)
        else:
            turn = math.radians(line_deg)
            along = beam[0] * math.cos(turn) + beam[1] * math.sin(turn)
            region = mask_region(
                (max(along - radius, -1), min(along + radius, 1)), axis_deg=line_deg
            )
        return {"kind": "pointing", "most": 10 ** (self.loss_db / 10), "lower": False} | region

    def check(self, reading: _core.Reading) -> Check:
        return Check("Pointing loss", "at most", self.loss_db, decibels(reading.level), "dB")

    def miss(self, reading: _core.Reading) -> str:
        default = " by default" * (self.setting.goal.pointing_loss_db is None)
        squint_hz = self.setting.frequency_hz if squints(self.setting.region) else None
        return (
            f"pointing_loss_db is {self.stated_db:g}{default}, but the peak is "
            f"{decibels(reading.level):.4g} dB above the field in the stated direction: "
            f"{mispointed(reading, squint_hz)}; raise that limit to accept this"
        )


@dataclass(frozen=True)
class Null(Limit):
    """On the level between two angles of the plane phi = 0, which may be the same."""

    from_deg: float
    to_deg: float
    depth_db: float

    @classmethod
    def of(cls, setting: Setting) -> Iterator[Self]:
        for null in setting.goal.nulls_deg or ():
            yield cls(*both(null), setting.goal.null_depth_db or DEFAULT_NULL_DEPTH_DB)

    @property
    def feature(self) -> Feature:
        return Feature.NULLS

    @property
    def _place(self) -> str:
        return " to ".join(f"{angle:g}" for angle in sorted({self.from_deg, self.to_deg}))

    def __str__(self) -> str:
        return f"the null at {self._place} degrees"

    def description(self) -> Description:
        ends = {"from_u": sine(self.from_deg), "to_u": sine(self.to_deg)}
        return {"kind": "null", "most": 10 ** (self.depth_db / 10)} | ends

    def check(self, reading: _core.Reading) -> Check:
        name = f"Null at {self._place} degrees"
        return Check(name, "at most", self.depth_db, decibels(reading.level), "dB")

    def miss(self, reading: _core.Reading) -> str:
        return f"null_depth_db is {self.depth_db:g}, but {self} is {decibels(reading.level):.1f} dB"

    def figures(
        self, reading: _core.Reading, hertz: float | None, known: dict[str, Any]
    ) -> dict[str, Any]:
        return {"null_depths_db": (*known.get("null_depths_db", ()), decibels(reading.level))}


@dataclass(frozen=True)
class MaskSide(Limit):
    """The upper or the lower limit of the goal's mask with that index."""

    index: int
    mask: Mask
    level: Level
    side: Literal["upper", "lower"]

    @classmethod
    def of(cls, setting: Setting) -> Iterator[Self]:
        for index, mask in enumerate(setting.goal.mask or ()):
            if mask.upper_db is not None:
                yield cls(index, mask, mask.upper_db, "upper")
            if mask.lower_db is not None:
                yield cls(index, mask, mask.lower_db, "lower")

    @property
    def feature(self) -> Feature:
        return Feature[self.side.upper()]

    def __str__(self) -> str:
        return f"mask {self.index} ({self.mask._place})"

    def description(self) -> Description:
        mask = self.mask
        region = mask_region(mask._span, mask.center_uv or (0, 0), mask.radius_u or 0, self.level)
        return {"kind": "mask", "lower": self.side == "lower"} | region

    def _margin(self, reading: _core.Reading, hertz: float | None = None) -> Margin:
        return Margin(reading.margin, self.side, Lobe(*reading.at, decibels(reading.level)), hertz)

    def check(self, reading: _core.Reading) -> Check:
        name, level = f"{str(self).capitalize()}, at its worst point", decibels(reading.level)
        if self.side == "upper":
            return Check(name, "at most", level + reading.margin, level, "dB")
        return Check(name, "at least", level - reading.margin, level, "dB")

    def miss(self, reading: _core.Reading) -> str:
        return f"{self} is {self._margin(reading)}"

    def figures(
        self, reading: _core.Reading, hertz: float | None, known: dict[str, Any]
    ) -> dict[str, Any]:
        """A mask with two sides reports the one with the smaller margin."""
        masks = known.get("masks", ())
        sides = *masks[self.index :], self._margin(reading, hertz)
        return {"masks": (*masks[: self.index], min(sides, key=lambda each: each.margin_db))}


@dataclass(frozen=True)
class Efficiency(Limit):
    on_weights = True
    least: float
    heights: tuple[float, ...]

    @classmethod
    def of(cls, setting: Setting) -> Iterator[Self]:
        if setting.weights.min_efficiency is not None:
            yield cls(setting.weights.min_efficiency, setting.heights)

    def __str__(self) -> str:
        return f"min_efficiency = {self.least:g}"

    def description(self) -> Description:
        return {"kind": "efficiency"} | vars(self)

    def check(self, reading: _core.Reading) -> Check:
        return Check("Efficiency", "at least", self.least, min(reading.level, 1.0), "")

    def miss(self, reading: _core.Reading) -> str:
        return f"min_efficiency is {self.least:g}, but it is {reading.level:.6f}"

    def figures(
        self, reading: _core.Reading, hertz: float | None, known: dict[str, Any]
    ) -> dict[str, Any]:
        return {"efficiency": min(reading.level, 1.0)}


# Every kind is registered here. Their order is that of a goal's limits, and of its messages.
KINDS: list[type[Limit]] = [Beamwidth, Pointing, Null, MaskSide, Efficiency]
