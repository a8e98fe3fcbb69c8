"""Measures the design that a search returned, from its elements alone."""

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._model.goals.target import Target
from .._model.poses import Poses
from .._model.resolved import Design, ResolvedBand, joined, radiating, state_of
from .._model.result import EVALUATED, Result
from .._pattern.analysis import TOLERANCE_DB, Point, ShapedTop, SidelobeRegion, decibels, figures
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._pattern.metrics import Lobe, Metrics
from .._util.checks import both
from .figures import (
    LISTED_LOBES,
    batch_of,
    designed,
    eirp_dbw,
    pencil_figures,
    supergain_db,
    true_bound_db,
)
from .remarks import design_notes, missed_limits, range_notes
from .session import Session
from .specified import report as specified

# In seconds past the end of a run: what a second measure over the scan range or the band may take.
_SPARE_SECONDS = 0.15


def _fit_figures(batch: Batch, target: Target, listed: int, threads: int) -> dict[str, Any]:
    values, _ = figures(batch, None, None, SidelobeRegion(), listed, threads)
    field = _core.array_factor(batch.native, np.sin(np.radians(target.angle_deg)), None, threads)
    return values | {"mse": float(np.mean(abs(field - target.field) ** 2))}


def _shaped_figures(batch: Batch, band: ResolvedBand, peak: Point, threads: int) -> dict[str, Any]:
    """A minimum that the goal's lower masks allow is a ripple of the main lobe, and not a null."""
    floors = [min(both(m.lower_db)) for m in band.goal.mask or () if m.lower_db is not None]
    top = ShapedTop(0.5 * 10 ** (min(floors, default=0) / 10))
    values, _ = figures(batch, band.element, peak, SidelobeRegion(), 1, threads, band.coupled, top)
    return values | {"ideal": None}


def _goal_figures(band: ResolvedBand, evaluation: _core.Evaluation) -> dict[str, Any]:
    """What only the goal's own measure gives."""
    first, *readings = evaluation.readings
    level = decibels(first.level)
    values: dict[str, Any] = {
        "psll_db": level,
        "peak_sidelobe": Lobe(*first.at, level) if first.level else None,
    }
    if band.goal.scan_deg and first.level and (band.weights.phase_bits or not band.shaped):
        values["worst_beam"] = Lobe(*first.beam, 0.0)

    def hertz(reading: _core.Reading) -> float | None:
        ends = band.goal.frequency_range_hz
        return ends and min(max(reading.frequency * (band.frequency_hz or 0), ends[0]), ends[1])

    values["worst_frequency_hz"] = hertz(first)
    for limit, reading in zip(band.limits, readings, strict=True):
        values |= limit.figures(reading, hertz(reading), values)
    return values


def one_way(design: Design, band: ResolvedBand, threads: int) -> DesignedArray:
    """A side of a two-way pattern, with the figures of its own array factor."""
    band = band.with_heights()
    batch = Batch(design.x, None if band.layout._on_x else design.y, band.heights, design.weights)
    values, _ = figures(batch, None, band.sidelobes.beam, SidelobeRegion(), LISTED_LOBES, threads)
    return designed(design, band, Metrics(**values))


def _everywhere(session: Session, index: int) -> _core.Evaluation:
    """Of a pattern over its scan range and band, in the whole sky and on both sides of the edge."""
    band = session.judged[index]
    goal = band.goal._with(cuts_deg=None, single_lobe=True, mask=None, nulls_deg=None)
    left = 0.0 if session.status in ("callback", "interrupted") else session.seconds_left()
    seconds = max(left, 0) + _SPARE_SECONDS
    fed = joined(session.sides(index))
    return band.with_goal(goal).evaluate(fed, session.threads, seconds=seconds)


def _ideal_figures(design: Design, band: ResolvedBand, ideal: Metrics, threads: int) -> Metrics:
    """With the goal's own measure of the same weights, where they would have no coupling."""
    assert band.coupled is not None
    bare = replace(band, coupled=None)
    if (element := band.coupled.element(band.element)) is not band.goal._element:
        bare = bare.with_goal(band.goal._with(element=element))
    with contextlib.suppress(ValueError):  # weights that undo the coupling may have no beam alone
        return replace(ideal, **_goal_figures(bare, bare.evaluate(design, threads)))
    return ideal


def steered_for_heights(band: ResolvedBand, design: Design) -> Design:
    """A flattened design, with the phases that make up for its heights in the beam's direction."""
    if band.with_heights() is band or band.poses.heights is None:
        return design
    turns = band.poses.heights * band.goal._direction(band.aperture.line_deg)[2]
    if bits := band.weights.phase_bits:
        turns = (turns * 2**bits).round() / 2**bits
    return design._replace(weights=design.weights * np.exp(-2j * np.pi * turns))


def _measured_with_heights(
    session: Session, index: int, listed: int
) -> tuple[DesignedArray, list[str], list[str]]:
    """The true figures of a design whose search took its sites as flat."""
    bands, sides = session.bands[state_of(session.bands, index)], session.sides(index)
    heights = radiating(
        [
            side._replace(x=band.poses.points(side.x, side.y)[:, 2])
            for band, side in zip(bands, sides, strict=True)
        ]
    ).x
    band = replace(bands[0], poses=Poses(heights), flattened=True).with_heights()
    alone = Session(session.problem, (band,), session.seed, session.threads, math.inf, None)
    alone.best = [radiating(sides)]
    array, missed, notes = specified.measured(alone, 0, listed)
    if session.status != EVALUATED:
        notes.append(
            f"the sites' heights span {np.ptp(heights):.3g} wavelengths, but this search, its "
            "stages and its history take them as flat; the phases were then corrected for the "
            "heights in the beam's direction, and the array's figures are the true ones; only "
            "auto and refine design with heights, and only for one layout's sidelobes or gain"
        )
    return array, missed, notes


def measured(
    session: Session, index: int, listed: int = LISTED_LOBES
) -> tuple[DesignedArray, list[str], list[str]]:
    """A pattern's best design with its figures, the limits that it misses, and notes."""
    if session.specified:
        return specified.measured(session, index, listed)
    if any(own.with_heights() is not own for own in session.bands[state_of(session.bands, index)]):
        return _measured_with_heights(session, index, listed)
    band, design, threads = session.judged[index], radiating(session.sides(index)), session.threads
    batch = batch_of(design, band)
    if band.target is not None:
        values = _fit_figures(batch, band.target, listed, threads)
        values["eirp_dbw"] = eirp_dbw(design, band, values["beam"], threads)
        metrics = Metrics(**values, supergain_db=supergain_db(batch, threads))
        return designed(design, band, metrics), [], design_notes(metrics, band, metrics.psll_db)
    evaluation, notes = session.evaluations()[index], []
    of_goal = _goal_figures(band, evaluation)
    if band.shaped:
        values, highest = _shaped_figures(batch, band, evaluation.peak, threads), None
    else:
        values, highest = pencil_figures(batch, band, of_goal["peak_sidelobe"], listed, threads)
        values["pointing_loss_db"] = decibels(evaluation.pointing.level)
    ranged = band.goal.scan_deg or band.goal.frequency_range_hz
    values |= of_goal
    if values.get("ideal") and band.heights is None:
        values["ideal"] = _ideal_figures(design, band, values["ideal"], threads)
    hides = highest is not None and highest > values["psll_db"] + TOLERANCE_DB
    if ranged and (hides or values["psll_visible_db"] is not None):
        everywhere = _everywhere(session, index)
        visible = values["psll_visible_db"] = max(decibels(everywhere.level), values["psll_db"])
        if everywhere.coverage.cut_short:
            notes.append("the run ended before psll_visible_db was measured for every beam")
        if not band.on_cuts:
            highest = visible
            values["psll_visible_db"] = (
                visible if visible > values["psll_db"] + TOLERANCE_DB else None
            )
    if band.weights._phase:
        values["supergain_db"] = supergain_db(batch, threads)
    values["eirp_dbw"] = eirp_dbw(design, band, values["beam"], threads)
    bound_db = true_bound_db(session.bounds_db.get(index), values["psll_db"], not evaluation.excess)
    metrics = Metrics(**values, bound_db=bound_db)
    notes += design_notes(metrics, band, metrics.psll_db if highest is None else highest)
    notes += range_notes(band, evaluation) + session.notes[index]
    # What the searches say of a goal that is missed has no place beside a design that meets it.
    missed = missed_limits(metrics, band, evaluation)
    causes = session.unmet[index] if missed else []
    return designed(design, band, metrics), causes + missed, notes


def measured_again(result: Result, index: int, listed: int, threads: int) -> Metrics:
    """The figures of one of a result's patterns under its own goal, by this release's measure."""
    chosen = range(len(result.arrays))[state_of(result.problem._bands, index)]
    final = result._final_band(index)
    bands = tuple(
        result.problem._bands[at].with_goal(final.goal).with_groups(final.groups) for at in chosen
    )
    bands = bands if result.two_way else (final,)
    session = Session(result.problem, bands, result.seed, threads, math.inf, None)
    session.best = [Design(a.x, a.y, a.weights) for a in (result.arrays[at] for at in chosen)]
    metrics = measured(session, 0, listed)[0].metrics
    stored = result._judged[index][1].metrics
    return replace(metrics, bound_db=stored.bound_db if result.version == _core.version else None)
