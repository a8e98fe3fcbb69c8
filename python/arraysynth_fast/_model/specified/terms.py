"""A specified goal as a list of limits, each of which the general core measures in the same way."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ... import _core
from ..._pattern.analysis import principal_planes
from ..._pattern.metrics import Lobe, Margin
from ..._util.checks import both
from ..goals.edge import Aperture, cone_deg, semi_axes
from ..goals.goal import DEFAULT_NULL_DEPTH_DB, Goal
from ..goals.limit import Check
from ..goals.limits import allowed_pointing_db
from ..goals.mask import Component, Level, Unit
from ..goals.sky import radians, turned
from ..weights import Weights

Region = dict[str, Any]  # as the core reads it
Reference = Literal["peak", "stated", "lobes", "radiated", "drive"]
Role = Literal[
    "sidelobes", "maximized", "pointing", "difference", "balance", "null", "mask", "width"
]

_REFERENCES: dict[Unit, Reference] = {"dB": "peak", "dBi": "radiated", "dBW": "drive"}
_ONLY_MEASURED_DB = 100.0  # the core measures a limit at this level, and does not impose it
FREE_POINTING_DB = 100.0  # a limit on the pointing loss that every beam meets
_DIFFERENCE_NULL_DB, _STEPPED_DIFFERENCE_NULL_DB = -60.0, -40.0
_BALANCE_DB = 0.3  # by which a difference beam's peak may exceed the lower of its lobes on the axis
_HALF_POWER_DB = -3.02  # a little under half, so that the true width falls within its limit
_MOST_DB = 300.0  # reported levels stay within this, since strict JSON has no infinity


def finite_db(level_db: float) -> float:
    return min(max(level_db, -_MOST_DB), _MOST_DB)


def lobe_at(direction: tuple[float, float, float], level_db: float = 0.0) -> Lobe:
    return Lobe._toward(direction, finite_db(level_db))


@dataclass(frozen=True)
class Term:
    """One limit of the general core, with what a result says about it."""

    role: Role
    name: str  # in messages and in a report's table
    region: Region
    level: Level  # in `unit`
    unit: Unit = "dB"
    reference: Reference = "peak"
    zero_db: float = 0.0  # the core's reference, in `unit`
    lower: bool = False
    component: Component = "total"
    logarithmic: bool = False
    optimised: bool = False
    lobes_only: bool = False
    every_beam: bool = False
    index: int = 0  # of the mask
    stated_db: float = 0.0  # the goal's own pointing loss, which `level` can exceed by a tolerance
    by_default: bool = False  # the goal does not state that loss

    def description(self) -> dict[str, Any]:
        keys = "region", "component", "reference", "lower", "logarithmic", "optimised"
        described = {key: getattr(self, key) for key in (*keys, "lobes_only", "every_beam")}
        return described | {"levels_db": tuple(each - self.zero_db for each in both(self.level))}

    @property
    def listed(self) -> bool:
        """Whether its own reading decides success. The PSLL and the width are judged as figures."""
        return self.role not in ("sidelobes", "maximized", "width")

    @property
    def at_one_point(self) -> bool:
        return self.region.get("first") == (0, 0) and self.region["kind"] == "off_beam"

    def reached(self, reading: _core.LimitReading) -> float:
        """The level at its worst point, in its unit."""
        return finite_db(reading.level_db + self.zero_db)

    def margin(self, reading: _core.LimitReading, hertz: float | None = None) -> Margin:
        side: Literal["upper", "lower"] = "lower" if self.lower else "upper"
        at = lobe_at(reading.at, reading.relative_db)
        return Margin(
            finite_db(reading.margin_db), side, at, hertz, self.reached(reading), self.unit
        )

    def check(self, reading: _core.LimitReading) -> Check:
        """Its row in a report."""
        name = self.name.removeprefix("the ")
        name = name[0].upper() + name[1:] + ", at its worst point" * (self.role == "mask")
        reached, limit = self.reached(reading), both(self.level)[0]
        if isinstance(self.level, tuple) and math.isfinite(reading.margin_db):
            limit = reached + (-reading.margin_db if self.lower else reading.margin_db)
        return Check(name, "at least" if self.lower else "at most", limit, reached, self.unit)

    def miss(self, reading: _core.LimitReading, hertz: float | None, in_azimuth: bool) -> str:
        """The sentence for a reading that has an excess."""
        level, reached = both(self.level)[0], self.reached(reading)
        if self.role == "null":
            return f"null_depth_db is {level:g}, but {self.name} is {reached:.1f} dB"
        if self.role == "difference":
            return f"{self.name} must be at most {level:g} dB, but is {reached:.1f} dB"
        if self.role == "balance":
            return (
                f"the difference beam's two lobes must lie on its axis and be equal to {level:g} "
                f"dB, but the lower is {reached:.3f} dB under the peak"
            )
        if self.role == "pointing":
            return (
                f"pointing_loss_db is {self.stated_db:g}{' by default' * self.by_default}, but the "
                f"peak is {reached:.4g} dB above the field in the stated direction, at "
                f"{lobe_at(reading.at)._text(in_azimuth)}; raise that limit to accept this"
            )
        return f"{self.name} is {self.margin(reading, hertz)._text(in_azimuth)}"


def _point(axis: tuple[float, ...] | None = None) -> Region:
    """One direction, which is the beam's by default."""
    return {"kind": "off_beam", "first": (0.0, 0.0)} | ({"axis": axis} if axis else {})


def _interval(ends_deg: tuple[float, float]) -> Region:
    return {"kind": "interval", "first": radians(ends_deg), "cut_deg": 0.0}


def _edge(semi_axes_u: tuple[float, float], axis_deg: float) -> Region:
    return {"kind": "ellipse", "semi_axes": semi_axes_u, "axis_deg": axis_deg, "narrows": True}


def _cone(angle_deg: float, in_plane: bool) -> Region:
    cone = {"kind": "off_beam", "first": radians((0.0, angle_deg)), "narrows": True}
    return cone | {"cuts_deg": [0.0]} if in_plane else cone


def stated_main_lobe(goal: Goal, aperture: Aperture) -> Region | None:
    """The region that is not sidelobe, if the goal has one."""
    if goal.main_lobe is not None:
        region = goal.main_lobe._description() | {"leaves_line": False}
        return region | {"cuts_deg": [0.0]} if aperture.in_own_plane(goal) else region
    if goal.main_lobe_deg is not None:
        return _interval(goal.main_lobe_deg)
    if aperture.curved and goal.sidelobes_from_deg is not None:
        return _cone(both(goal.sidelobes_from_deg)[0], aperture.in_own_plane(goal))
    return None if goal._edge is None else _edge(goal._edge, goal.edge_axis_deg or 0.0)


def width_planes(goal: Goal, line_deg: float | None) -> tuple[float, ...]:
    if line_deg is not None:
        return (line_deg,)
    return goal.cuts_deg or principal_planes(goal._beam(None))


def _sidelobes(goal: Goal, aperture: Aperture) -> Iterator[Term]:
    main_lobe, level = stated_main_lobe(goal, aperture), 0.0
    if goal.maximize:
        level = _ONLY_MEASURED_DB if goal.max_psll_db is None else goal.max_psll_db
    cuts: Region = {}
    if goal.cuts_deg and not aperture.on_x:
        cuts = {"cuts_deg": list(goal.cuts_deg), "leaves_line": True}
    regions = [(main_lobe | {"outside": True}, False)] if main_lobe else []
    if goal.single_lobe or not main_lobe:
        regions.append(({"kind": "everywhere"}, True))
    for region, lobes_only in regions:
        yield Term(
            "sidelobes",
            "the sidelobes",
            region | cuts,
            level,
            optimised=not goal.maximize,
            lobes_only=lobes_only,
            every_beam=True,
        )


def held_sidelobes(goal: Goal, terms: Sequence[Term]) -> list[Term]:
    """The limit of max_psll_db for one of several beams, which need not be the worst of them."""
    if goal.max_psll_db is None:
        return []
    lowered = (term for term in terms if term.role == "sidelobes" and term.optimised)
    return [replace(term, level=goal.max_psll_db, optimised=False) for term in lowered]


def _maximized(goal: Goal, zeros_db: dict[Unit, float]) -> Term:
    unit: Unit = "dBW" if goal.maximize == "eirp" else "dBi"
    return Term(
        "maximized",
        "the EIRP" if unit == "dBW" else "the directivity",
        goal.footprint._description() if goal.footprint else _point(),
        zeros_db[unit],
        unit,
        _REFERENCES[unit],
        zeros_db[unit],
        lower=True,
        component="co",
        optimised=True,
    )


def _pencil(goal: Goal, weights: Weights, aperture: Aperture, tabulated: bool) -> Iterator[Term]:
    main_lobe, line_deg = stated_main_lobe(goal, aperture), aperture.line_deg
    allowed = allowed_pointing_db(goal, weights, tabulated)
    # A maximised figure already keeps the beam in its direction. But levels that refer to the peak
    # could be met by a peak that lies elsewhere.
    in_db = any(unit == "dB" for mask in goal.mask or () for _, unit, _ in mask._sides())
    by_peak = main_lobe or in_db or goal._given("max_psll_db", "nulls_deg", "pointing_loss_db")
    if allowed is not None and by_peak:
        usual = _edge(semi_axes(aperture.lengths, goal, False), aperture.axis_deg)
        if aperture.surface is not None:
            usual = _cone(cone_deg(aperture.surface, goal), aperture.in_own_plane(goal))
        region = main_lobe or usual
        yield Term(
            "pointing",
            "the pointing loss",
            region,
            allowed[0],
            "dB",
            "stated",
            component="co",
            every_beam=bool(weights._phase_steering and goal.frequency_range_hz),  # which squints
            stated_db=allowed[1],
            by_default=goal.pointing_loss_db is None,
        )
    if goal.max_hpbw_deg is None:
        return
    for plane_deg in width_planes(goal, line_deg):
        for sign in (-1, 1):
            axis = turned(goal._direction(line_deg), sign * goal.max_hpbw_deg / 2, plane_deg)
            if axis[2] >= 0 or aperture.curved:
                yield Term(
                    "width",
                    "max_hpbw_deg",
                    _point(tuple(axis.tolist())),
                    _HALF_POWER_DB,
                    component="co",
                )


def _difference(goal: Goal, weights: Weights, aperture: Aperture) -> Iterator[Term]:
    stepped = weights._stepped_phases or weights._step_db
    depth_db = _STEPPED_DIFFERENCE_NULL_DB if stepped else _DIFFERENCE_NULL_DB
    yield Term("difference", "the difference null", _point(), depth_db, component="co")
    name, main_lobe = "the imbalance of the difference lobes", stated_main_lobe(goal, aperture)
    assert main_lobe is not None
    yield Term("balance", name, main_lobe, _BALANCE_DB, reference="lobes", component="co")


def _nulls(goal: Goal) -> Iterator[Term]:
    for null in goal.nulls_deg or ():
        place = " to ".join(f"{angle:g}" for angle in sorted(set(both(null))))
        depth_db = goal.null_depth_db or DEFAULT_NULL_DEPTH_DB
        yield Term("null", f"the null at {place} degrees", _interval(both(null)), depth_db)


def _masks(goal: Goal, zeros_db: dict[Unit, float]) -> Iterator[Term]:
    for index, mask in enumerate(goal.mask or ()):
        part = "" if mask._component == "total" else f"{mask.component}-polar, "
        for side, unit, level in mask._sides():
            yield Term(
                "mask",
                f"mask {index} ({part}{mask._place})",
                mask._description(),
                level,
                unit,
                _REFERENCES[unit],
                zeros_db[unit],
                lower=side == "lower",
                component=mask._component,
                logarithmic=bool(mask.log_angle),
                every_beam=mask.off_beam_deg is not None,
                index=index,
            )


def terms_of(
    goal: Goal, weights: Weights, aperture: Aperture, element_eirp_dbw: float, embedded: bool
) -> Iterator[Term]:
    """The limits of one beam. `embedded` says that a coupling gives the elements their patterns."""
    zeros_db: dict[Unit, float] = {"dB": 0.0, "dBi": 0.0, "dBW": element_eirp_dbw}
    yield from _sidelobes(goal, aperture)
    if goal.maximize:
        yield _maximized(goal, zeros_db)
    if goal._shape == "pencil":
        yield from _pencil(goal, weights, aperture, embedded)
    if goal._shape == "difference":
        yield from _difference(goal, weights, aperture)
    yield from _nulls(goal)
    yield from _masks(goal, zeros_db)
