"""Measures a design for a specified goal: its figures, the limits that it misses, and notes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _core
from ..._model.goals.limit import Check
from ..._model.resolved import Design, ResolvedBand
from ..._model.specified.checks import MOST_SUPERGAIN
from ..._model.specified.description import Beam
from ..._model.specified.terms import (
    FREE_POINTING_DB,
    finite_db,
    lobe_at,
    stated_main_lobe,
    width_planes,
)
from ..._model.specified.wiring import delays
from ..._pattern.analysis import (
    LEAST_POWER,
    TOLERANCE_DB,
    ShapedTop,
    SidelobeRegion,
    decibels,
    figures,
    in_phase_directions,
)
from ..._pattern.array import DesignedArray
from ..._pattern.batch import Batch
from ..._pattern.element import native_element
from ..._pattern.metrics import Lobe, Margin, Metrics
from ..._pattern.posed import posed_figures
from ..._util.checks import both
from ..._util.summary import as_hertz
from ..figures import batch_of, designed, pencil_figures, supergain_db, true_bound_db
from ..remarks import MET_WITHIN_DB, design_notes, psll_miss
from ..session import Session

# In dB. If the lobe uphill of a pencil beam's direction differs from the main lobe's peak by more
# than this, the figures are taken about that peak instead.
_SAME_PEAK_DB = 0.01
_SAME_PLACE = 1e-4  # radians: a sidelobe so near the beam is the beam
_MISSED_BEAM_DB = 10
_LEAST_BACKOFF_DB = 0.0005  # a smaller one would print as zero
_EFFICIENCY_SLACK = 10 ** (-MET_WITHIN_DB / 10)


def _levels_db(band: ResolvedBand, design: Design, at: list[Lobe], threads: int) -> list[float]:
    """The pattern's levels in these directions, relative to that in the first."""
    points, directions = band.specified.points(design.x, design.y), [p._direction for p in at]
    field = band.specified.native.field(points, design.weights, np.array(directions), threads)
    first, *others = (decibels(power) for power in (abs(field) ** 2).sum(-1))
    return [finite_db(level - first) for level in others]


def _figure_planes(band: ResolvedBand) -> tuple[float, ...]:
    """In which the widths are given. One of them holds a difference beam's axis."""
    goal, line_deg = band.goal, band.aperture.line_deg
    if goal._shape == "pencil" or line_deg is not None or goal.cuts_deg:
        return width_planes(goal, line_deg)
    first_deg = 45 - (45 - (goal.difference_deg or 0)) % 90
    return first_deg, first_deg + 90


def _about_peak(
    band: ResolvedBand, design: Design, reading: _core.BeamReading, listed: int, threads: int
) -> dict[str, Any]:
    """The fields of `Metrics` for a beam whose peak need not lie in its stated direction.

    The widths of a difference beam are those of one of its two lobes.
    """
    goal, line_deg, batch = band.goal, band.aperture.line_deg, batch_of(design, band)
    floors = [min(both(mask.lower_db)) for mask in goal.mask or () if mask.lower_db is not None]
    floors += [own.relative_db for _, own in band.specified.beams[0].read(reading, "maximized")]
    top = ShapedTop(0.5 * 10 ** (min([0, *floors]) / 10))
    planes = _figure_planes(band)
    region = SidelobeRegion(cuts=() if band.aperture.on_x else planes, planar=line_deg is None)
    peak = lobe_at(reading.peak)
    values, _ = figures(
        batch, band.element, (peak.u, peak.v), region, 1, threads, band.coupled, top
    )
    cuts = () if line_deg is None else region.cuts
    places = in_phase_directions(
        batch, (peak.u, peak.v), listed, threads, planar=region.planar, cuts=cuts
    )
    images = [Lobe(*at, 0.0) for at, _ in places]
    levels = _levels_db(band, design, [peak, *images], threads)
    lobes = zip(images, levels, strict=True)
    gratings = (Lobe(p.u, p.v, level) for p, level in lobes if level > decibels(LEAST_POWER))
    return values | {
        "ideal": None,
        "grating_lobes": tuple(sorted(gratings, key=lambda lobe: -lobe.level_db)),
    }


def _posed_figures(
    band: ResolvedBand, design: Design, reading: _core.BeamReading, listed: int, threads: int
) -> dict[str, Any]:
    """The fields of `Metrics` for elements with heights, normals, rotations or polarisations."""
    goal, specified = band.goal, band.specified
    values = posed_figures(
        specified.native,
        specified.points(design.x, design.y),
        design.weights,
        reading.peak,
        threads,
        description=specified.description,
        reading=reading,
        cuts_deg=(not band.aperture.on_x and goal.cuts_deg) or _figure_planes(band),
        listed=listed,
    )
    return values | {"edge_u": goal._edge if goal.minimize == "beamwidth" else None}


def _worst_sidelobe(beam: Beam, reading: _core.BeamReading) -> _core.LimitReading:
    return max((own for _, own in beam.read(reading, "sidelobes")), key=lambda own: own.level_db)


def _highest_lobe(beam: Beam, reading: _core.BeamReading) -> _core.LimitReading:
    """Where the goal counts every peak, this leaves out the beam's flank beyond the edge."""
    peaks = (own for term, own in beam.read(reading, "sidelobes") if term.lobes_only)
    return next(peaks, _worst_sidelobe(beam, reading))


def _posed_supergain_db(band: ResolvedBand, design: Design, reading: _core.BeamReading) -> float:
    """An element radiates the same power however it is turned, unless it is coupled."""
    if band.coupled:
        return finite_db(reading.supergain_db)
    alone = _core.mean_power(Batch(np.zeros(1)).native, native_element(band.element), None, 1)
    sizes = abs(design.weights) / abs(design.weights).max()
    return finite_db(decibels(alone * float(sizes @ sizes)) - reading.radiated_db)


def _as_fed(band: ResolvedBand) -> ResolvedBand:
    """For one beam at the design frequency, without its masks and nulls."""
    ranges = "frequency_range_hz", "scan_deg", "scan_azimuth_deg", "scan_elevation_deg"
    return band.with_goal(band.goal._with(**dict.fromkeys((*ranges, "mask", "nulls_deg"))))


def _fed_sidelobes(
    band: ResolvedBand, design: Design, reading: _core.BeamReading, threads: int
) -> tuple[Lobe, ...]:
    """The highest of the beam as it is fed, which is not the worst over a band or a scan range."""
    if band.goal.frequency_range_hz or band.goal.scan_deg or band.goal._scan_box:
        band = _as_fed(band)
        (reading,) = band.specified.measure([design], threads)
    worst = _highest_lobe(band.specified.beams[0], reading)
    return (lobe_at(worst.at, worst.level_db),) if worst.level_db > -math.inf else ()


def _visible_db(
    band: ResolvedBand, design: Design, peak_db: float, threads: int, on_cuts: bool = False
) -> float:
    """The PSLL over the whole sky or else the cuts, with the lobes inside a pencil beam's edge.

    `peak_db` is the peak that the goal's own levels refer to.
    """
    pencil, cuts = band.goal._shape == "pencil", band.goal.cuts_deg if on_cuts else None
    goal = band.goal._with(cuts_deg=cuts, single_lobe=pencil, mask=None, nulls_deg=None)
    whole = band.with_goal(goal).specified
    (reading,) = whole.measure([design], threads)
    # A ring's levels refer to the peak in its own plane, and a higher one may lie beside that.
    rise_db = reading.peak_db - peak_db if band.poses.curved else 0.0
    return _worst_sidelobe(whole.beams[0], reading).level_db + rise_db


def _squint_db(band: ResolvedBand, design: Design, threads: int) -> float:
    """The pointing loss at the band's worst frequency, for a goal that does not limit it."""
    goal = band.goal._with(pointing_loss_db=FREE_POINTING_DB, mask=None, nulls_deg=None)
    limited = band.with_goal(goal).specified
    (reading,) = limited.measure([design], threads)
    return max(own.level_db for _, own in limited.beams[0].read(reading, "pointing"))


def _goal_figures(band: ResolvedBand, beam: Beam, reading: _core.BeamReading) -> dict[str, Any]:
    """What only the general core's measure gives."""
    goal, worst = beam.goal, _worst_sidelobe(beam, reading)
    found = worst.level_db > -math.inf
    scanned = found and (goal.scan_deg or goal._scan_box)
    masks: dict[int, list[Margin]] = {}
    for term, own in beam.read(reading, "mask"):
        masks.setdefault(term.index, []).append(term.margin(own, beam.hertz(own)))
    values: dict[str, Any] = {
        "psll_db": worst.level_db,
        "peak_sidelobe": lobe_at(worst.at, worst.level_db) if found else None,
        "worst_beam": lobe_at(worst.beam) if scanned else None,
        "worst_frequency_hz": beam.hertz(worst) if found else None,
        "masks": tuple(min(sides, key=lambda side: side.margin_db) for sides in masks.values()),
        "null_depths_db": tuple(term.reached(own) for term, own in beam.read(reading, "null")),
        "azimuth_elevation": goal._in_azimuth_elevation,
    }
    for term, own in beam.read(reading, "maximized"):
        values["maximized"], values["maximized_unit"] = term.reached(own), term.unit
        values["maximized_at"] = lobe_at(own.at, own.relative_db)
    for term, own in beam.read(reading, "difference"):
        values["difference_null_db"] = term.reached(own)
        values["difference_slope"] = math.radians(reading.slope)
    if goal._shape == "pencil":
        losses = [own.level_db for _, own in beam.read(reading, "pointing")]
        values["pointing_loss_db"] = finite_db(
            max(0.0, reading.peak_db - reading.stated_db, *losses)
        )
    if band.element_eirp_dbw is not None:
        values["backoff_db"] = reading.backoff_db
        values["eirp_dbw"] = finite_db(band.element_eirp_dbw + reading.peak_db - reading.backoff_db)
    if band.weights.min_efficiency is not None or (band.coupled and goal._shape == "pencil"):
        values["efficiency"] = min(reading.efficiency, 1.0)
    return values


def _width_deg(band: ResolvedBand, beam: Beam, design: Design, threads: int) -> float:
    """The greatest half-power width in the judged planes, at the lowest frequency."""
    ratio, (x, y, weights) = beam.frequencies[0], design
    scaled = Design(x * ratio, y * ratio, weights * delays(band, x, y, ratio))
    own = _as_fed(band)
    if band.posed:
        heights = band.specified.points(x, y)[:, 2] * ratio
        own = replace(own, poses=replace(band.poses, heights=heights))
    if band.aperture.curved and (edge_deg := own.goal.sidelobes_from_deg):
        own = own.with_goal(own.goal._with(sidelobes_from_deg=both(edge_deg)[0] / ratio))
    elif edge := own.goal._edge:
        wider = {"sidelobes_from_u": (edge[0] / ratio, edge[1] / ratio), "sidelobes_from_deg": None}
        own = own.with_goal(own.goal._with(**wider))
    (reading,) = own.specified.measure([scaled], threads)
    values = (_posed_figures if band.posed else _about_peak)(own, scaled, reading, 1, threads)
    return float(max(math.inf if width is None else width for width in values["hpbw_cuts_deg"]))


def _judged(
    band: ResolvedBand, design: Design, reading: _core.BeamReading, threads: int
) -> Iterator[tuple[Check, str | None]]:
    """Each limit of the goal, with a sentence if the design misses it."""
    beam = band.specified.beams[0]
    goal = beam.goal
    if (most := goal.max_psll_db) is not None:
        level = _worst_sidelobe(beam, reading).level_db
        miss = psll_miss(most, level, reading.cut_short)
        yield Check("Peak sidelobe level", "at most", most, level, "dB"), miss
    if (widest := goal.max_hpbw_deg) is not None:
        width = _width_deg(band, beam, design, threads)
        where = " at the lowest frequency" * bool(goal.frequency_range_hz)
        check = Check(f"Half-power width{where}", "at most", widest, width, "deg")
        wide = "never falls to half power" if width == math.inf else f"is {width:.4f} degrees wide"
        miss = f"max_hpbw_deg is {widest:g}, but the beam {wide}{where}"
        yield check, None if check.met else miss
    for term, own in beam.read(reading):
        if term.listed:
            miss = term.miss(own, beam.hertz(own), goal._in_azimuth_elevation)
            if term.every_beam and (goal.scan_deg or goal._scan_box):
                miss += f", for the beam at {lobe_at(own.beam)._text(goal._in_azimuth_elevation)}"
            yield term.check(own), miss if own.excess_db > 0 else None
    if (least := band.weights.min_efficiency) is not None:
        slack = least * (1 - _EFFICIENCY_SLACK)
        check = Check(
            "Efficiency", "at least", least, min(reading.efficiency, 1.0), "", slack=slack
        )
        miss = f"min_efficiency is {least:g}, but it is {reading.efficiency:.6f}"
        yield check, None if check.met else miss


def goal_checks(band: ResolvedBand, design: Design, threads: int) -> list[Check]:
    """The rows of a report's table of limits."""
    (reading,) = band.specified.measure([design], threads)
    return [check for check, _ in _judged(band, design, reading, threads)]


def _line_notes(beam: Beam) -> Iterator[str]:
    """Where a box with one range counts on a linear array, whose beam is a fan."""
    regions = [(f"mask {index}", mask) for index, mask in enumerate(beam.goal.mask or ())]
    for name, region in [*regions, ("the footprint", beam.goal.footprint)]:
        if region and region._kind == "box" and not region._leaves_line:
            yield (
                f"{name} has no elevation_deg, so it counts only in the plane of the linear "
                "array; give elevation_deg to make it count outside that plane"
            )


def _notes(band: ResolvedBand, beam: Beam, reading: _core.BeamReading) -> Iterator[str]:
    goal = beam.goal
    if goal.footprint and stated_main_lobe(goal, band.aperture) is None:
        yield (
            "the goal has no main_lobe, so the PSLL counts every peak but the highest, even a "
            "ripple over the footprint"
        )
    drop_db = reading.peak_db - reading.stated_db
    if goal.cuts_deg and goal._shape == "shaped" and drop_db > _MISSED_BEAM_DB:
        yield (
            f"the cuts pass through beam_deg, where the field is {drop_db:.1f} dB under the peak, "
            "so they miss the beam; give an edge instead of main_lobe, or add a footprint or a "
            "lower mask that holds the beam there"
        )
    for term, own in beam.read(reading, "maximized"):
        if hertz := beam.hertz(own):
            yield (
                f"the maximised figure is {term.name} at its worst frequency, {as_hertz(hertz)}; "
                "the other figures of the beam are those at the design frequency"
            )
    if (level := _worst_sidelobe(beam, reading).level_db) > MET_WITHIN_DB:
        advice = "widen the main lobe or enlarge the array"
        if stated_main_lobe(goal, band.aperture) is None:
            advice = "give an edge and max_psll_db to limit the sidelobes"
        if band.subarrays and band.subarrays.steering == "subarray":
            advice = f'use smaller subarrays or steering = "element", or {advice}'
        yield (
            f"the pattern peaks outside the main lobe, {level:.3f} dB above the reported beam, "
            f"which is only the highest point inside it; {advice}"
        )
    if beam.line_deg is not None:
        yield from _line_notes(beam)
    if band.layout.kind == "ring" and not goal.cuts_deg:
        yield (
            "the sidelobes count over the whole sphere, where a ring's beam is a wide fan; give "
            "cuts_deg = [0] to judge the ring in its own plane"
        )
    if reading.guarded:
        yield (
            "the guard against superdirective weights is active: a design may hold at most "
            f"{decibels(MOST_SUPERGAIN):g} dB more power than it radiates, and this one holds "
            f"{reading.supergain_db:.1f} dB; give min_efficiency to set a limit of your own"
        )
    if reading.backoff_db >= _LEAST_BACKOFF_DB:
        yield (
            f"the limits in dBW need a back-off: drive every element {reading.backoff_db:.3f} dB "
            "under its weight; every figure in dBW includes this"
        )
    wide_box = any(first < last for first, last in goal._scan_box or ())
    ranges = ["scan range"] * bool(goal.scan_deg or wide_box)
    ranges += ["band"] * (beam.frequencies[0] < beam.frequencies[1])
    if ranges and reading.cut_short:
        yield (
            f"the run was stopped while the {' and the '.join(ranges)} were being sampled: only "
            f"{reading.patterns:,} of the patterns could be measured, so the true levels may be "
            "much worse"
        )
    elif ranges and reading.patterns > 1:
        yield (
            f"the {' and the '.join(ranges)} {'were' if ranges[1:] else 'was'} sampled: "
            f"{reading.patterns:,} patterns were measured, and one between them may be worse"
        )
    sampled = dict.fromkeys(
        term.name
        for term, own in beam.read(reading)
        if not (own.proved or own.empty or term.at_one_point)
    )
    if sampled:
        *others, last = sampled
        names = f"{', '.join(others)} and {last}" if others else last
        yield f"the search for the worst point of {names} " + (
            "was stopped early, so the true levels may be worse"
            if reading.cut_short
            else "samples the pattern and climbs its peaks, which is not a proof"
        )


def measured(
    session: Session, index: int, listed: int
) -> tuple[DesignedArray, list[str], list[str]]:
    """A beam's best design with its figures, the limits that it misses, and notes."""
    band, design, threads = session.judged[index], session.best[index], session.threads
    beam, reading = band.specified.beams[0], session.readings()[index]
    of_goal, batch = _goal_figures(band, beam, reading), batch_of(design, band)
    values, highest = dict[str, Any](), of_goal["psll_db"]
    if beam.goal._shape == "pencil":
        squints = band.weights._phase_steering and beam.goal.frequency_range_hz
        if squints and not any(beam.read(reading, "pointing")):
            loss_db = max(of_goal["pointing_loss_db"], _squint_db(band, design, threads))
            of_goal["pointing_loss_db"] = finite_db(loss_db)
    if band.posed:
        values = _posed_figures(band, design, reading, listed, threads)
        values["sidelobes"] = _fed_sidelobes(band, design, reading, threads)
        values["psll_proved"] = reading.patterns <= 1 and all(
            own.proved or (own.empty and not term.lobes_only)
            for term, own in beam.read(reading, "sidelobes")
        )
        if band.coupled:
            values["active_reflection"] = band.coupled.reflections(batch)
        if beam.goal._shape == "pencil" and beam.goal._edge and not beam.goal.single_lobe:
            highest = _visible_db(band, design, reading.peak_db, threads, on_cuts=True)
        else:
            highest = _highest_lobe(beam, reading).level_db
    elif beam.goal._shape == "pencil":
        values, lobes_db = pencil_figures(batch, band, None, listed, threads)
        drop_db = -_levels_db(band, design, [lobe_at(reading.peak), values["beam"]], threads)[0]
        # From a null between two equal lobes, each measure may take another of them as the beam.
        twin = _worst_sidelobe(beam, reading).at
        apart = math.dist(twin, values["beam"]._direction) > _SAME_PLACE
        if abs(drop_db) > _SAME_PEAK_DB or not (apart or of_goal["worst_beam"]):
            values = {}
            if beam.goal._edge is not None:
                highest = _visible_db(band, design, reading.peak_db, threads)
        elif beam.goal._edge is not None:
            ranged = beam.goal.scan_deg or beam.goal._scan_box or beam.goal.frequency_range_hz
            highest = max(highest, lobes_db) if ranged else lobes_db
    values = (values or _about_peak(band, design, reading, listed, threads)) | of_goal
    hidden = highest if highest > values["psll_db"] + TOLERANCE_DB else None
    values["psll_visible_db"] = hidden
    if band.on_cuts:  # a lobe of a cut need not be a peak in the sky, but it is visible
        everywhere = _visible_db(band, design, reading.peak_db, threads)
        values["psll_visible_db"] = max(everywhere, values["psll_db"])
    if band.weights._phase:
        own_db = _posed_supergain_db(band, design, reading) if band.oriented else None
        values["supergain_db"] = supergain_db(batch, threads) if own_db is None else own_db
    missed = [miss for _, miss in _judged(band, design, reading, threads) if miss]
    level_db = true_bound_db(session.bounds_db.get(index), reading.level_db, not missed)
    if missed and level_db is not None and level_db > reading.level_db - MET_WITHIN_DB:
        level_db = None  # it is only the figure of this design, which would then seem the best
    metrics = Metrics(**values, bound_db=None if level_db is None else session.figure(level_db))
    notes = design_notes(metrics, band, highest) + list(_notes(band, beam, reading))
    return designed(design, band, metrics), missed, notes
