"""The figures of a design that do not depend on which core measures its goal."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._model.goals.sky import in_front
from .._model.resolved import Design, ResolvedBand
from .._pattern.analysis import TOLERANCE_DB, SidelobeRegion, decibels, figures, in_phase_directions
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._pattern.element import native_element
from .._pattern.metrics import Lobe, Metrics

LISTED_LOBES = 2
_USELESS_BOUND_DB = -200  # far under the lowest lobe that counts, so such a bound says nothing
_BOUND_ROUNDING_DB = 0.005  # by which the exact measure can put a design under a true bound


def batch_of(design: Design, band: ResolvedBand) -> Batch:
    return Batch(design.x, None if band.aperture.on_x else design.y, band.heights, design.weights)


def eirp_dbw(design: Design, band: ResolvedBand, beam: Lobe, threads: int) -> float | None:
    """Toward the beam, with the greatest amplitude at full drive."""
    if band.element_eirp_dbw is None:
        return None
    x, y, weights = design.x, design.y, design.weights / abs(design.weights).max()
    if band.coupled and band.coupled.prepared:
        points, toward = band.specified.points(x, y), in_front([(beam.u, beam.v)])
        field = band.specified.native.field(points, weights, toward, threads)
        return band.element_eirp_dbw + decibels(float((abs(field) ** 2).sum()))
    element = band.element
    if band.coupled:
        weights = band.coupled.native.currents(Batch(x, y, None, weights).native, threads)[0]
        element = band.coupled.element(element)
    factor = np.exp(2j * np.pi * (x * beam.u + y * beam.v)) @ weights
    power = abs(factor) ** 2 * native_element(element).gain(beam.u, beam.v, False)
    return band.element_eirp_dbw + decibels(power)


def supergain_db(batch: Batch, threads: int) -> float:
    peak, _, _, squares = _core.amplitudes(batch.native)
    stored = squares * peak**2
    axis = (1.0, 0.0) if batch.y is None and batch.z is None else None
    radiated = _core.mean_power(batch.native, native_element(None), axis, threads)
    return -decibels(max(radiated / stored, 1e-16))


def _scanned_grating_lobes(
    batch: Batch, band: ResolvedBand, region: SidelobeRegion, threads: int
) -> list[Lobe]:
    """Each where it lies, and as high as it is, with the beam steered fully away from it."""
    scan, gain = region.scan, native_element(band.element).gain
    lobes = []
    for (u, v), power in in_phase_directions(
        batch,
        (0.0, 0.0),
        2 * LISTED_LOBES,
        threads,
        planar=region.planar,
        cuts=region.cuts,
        reach=1 + scan,
    ):
        away = -scan / math.hypot(u, v)
        at, beam = (u + away * u, v + away * v), (away * u, away * v)
        if (level := power * gain(*at, False) / max(gain(*beam, False), 1e-300)) > 0:
            lobes.append(Lobe(*at, decibels(level)))
    return sorted(lobes, key=lambda lobe: -lobe.level_db)[:LISTED_LOBES]


def pencil_figures(
    batch: Batch, band: ResolvedBand, peak: Lobe | None, listed: int, threads: int
) -> tuple[dict[str, Any], float]:
    """The fields of `Metrics`, and the highest sidelobe on either side of the edge."""
    region = band.sidelobes
    if band.aperture.on_x and region.cuts:
        region = replace(region, cuts=())
    known = [peak] if peak and not (region.scan or band.goal.frequency_range_hz) else None
    values, highest = figures(
        batch, band.element, region.beam, region, listed, threads, band.coupled, None, known
    )
    if not band.on_cuts and region.cuts:  # an oblique line has no more sky than its own plane
        hidden = highest > values["psll_db"] + TOLERANCE_DB
        values["psll_visible_db"] = highest if hidden else None
    if band.goal.minimize == "beamwidth":
        values["edge_u"] = region.edge
    if region.scan:
        values["grating_lobes"] = tuple(_scanned_grating_lobes(batch, band, region, threads))
    return values, highest


def designed(design: Design, band: ResolvedBand, metrics: Metrics) -> DesignedArray:
    x, y, weights = design
    poses = band.poses
    if band.heights is not poses.heights:
        poses = replace(poses, heights=band.heights)
    own = band.recorded | poses.fields(x.size)
    return DesignedArray._trusted(x=x, y=y, weights=weights, metrics=metrics, **own)


def true_bound_db(bound_db: float | None, level_db: float, met: bool) -> float | None:
    """A bound is never reported above the level of a design that meets the limits."""
    if bound_db is None or bound_db < _USELESS_BOUND_DB:
        return None
    if not met or bound_db <= level_db:
        return bound_db
    return level_db if bound_db < level_db + _BOUND_ROUNDING_DB else None
