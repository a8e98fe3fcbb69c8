"""Measures the design that a search returned, from its elements alone."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._model.limits import HalfPowerPoints, Interval
from .._model.resolved import ResolvedBand
from .._pattern.analysis import GRATING_DB, TOLERANCE_DB, SidelobeRegion, decibels, figures
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._pattern.element import native_element
from .._pattern.metrics import Lobe, Metrics
from .session import Design

_LISTED_LOBES = 2
_HIDDEN_LOBE_DB = 3.0  # how much worse the whole sky must be than the cuts to be worth a note
_SUPERGAIN_DB = 20.0
_NEGLIGIBLE_HEIGHT = 1e-4  # wavelengths: it changes no level above -60 dB by much


def _fit_figures(batch: Batch, band: ResolvedBand, threads: int) -> dict[str, Any]:
    target = band.target
    assert target is not None and batch.weights is not None
    values, _ = figures(batch, None, None, SidelobeRegion(), _LISTED_LOBES, threads)
    field = _core.array_factor(batch.native, np.sin(np.radians(target.angle_deg)), None, threads)
    stored = float(np.sum(abs(batch.weights) ** 2))
    return values | {
        "mse": float(np.mean(abs(field - target.field) ** 2)),
        "supergain_db": -decibels(max(_core.mean_power(batch.native, threads) / stored, 1e-16)),
    }


def _scanned_grating_lobes(
    batch: Batch, band: ResolvedBand, region: SidelobeRegion, threads: int
) -> list[Lobe]:
    """Each where it lies, and as high as it is, with the beam steered fully away from it."""
    scan, gain = region.scan, native_element(band.element).gain
    analysis = _core.Analysis(
        batch.native, native_element(None), (0.0, 0.0), region.planar, threads
    )
    lobes = []
    for (u, v), power in analysis.lobes(
        2 * _LISTED_LOBES, cuts_deg=region.cuts, reach=1 + scan, floor=10 ** (GRATING_DB / 10)
    ):
        away = -scan / math.hypot(u, v)
        at, beam = (u + away * u, v + away * v), (away * u, away * v)
        if (level := power * gain(*at, False) / max(gain(*beam, False), 1e-300)) > 0:
            lobes.append(Lobe(*at, decibels(level)))
    return sorted(lobes, key=lambda lobe: -lobe.level_db)[:_LISTED_LOBES]


def _goal_figures(batch: Batch, band: ResolvedBand, threads: int) -> tuple[dict[str, Any], float]:
    """The fields of `Metrics`, and the highest sidelobe on either side of the edge."""
    region = replace(band.sidelobes, cuts=()) if band.layout._on_x else band.sidelobes
    values, highest = figures(batch, band.element, (0.0, 0.0), region, _LISTED_LOBES, threads)
    if not band.on_cuts and region.cuts:  # an oblique line has no more sky than its own plane
        hidden = highest > values["psll_db"] + TOLERANCE_DB
        values["psll_visible_db"] = highest if hidden else None

    def judged(judge: ResolvedBand) -> _core.Evaluation:
        return judge.native_goal.evaluate(batch.x, batch.y, batch.weights, threads)

    nulls = [i for i, limit in enumerate(band.limits) if limit.key == "nulls_deg"]
    if region.scan or nulls:
        evaluation = judged(band)
        readings = evaluation.readings
        values["psll_db"] = decibels(evaluation.level)
        values["peak_sidelobe"] = (
            Lobe(*readings[0].at, values["psll_db"]) if evaluation.level else None
        )
        values["null_depths_db"] = tuple(decibels(readings[i].level) for i in nulls)
    if region.scan:
        values["grating_lobes"] = tuple(_scanned_grating_lobes(batch, band, region, threads))
        if values["psll_visible_db"] is not None:
            everywhere = replace(band.goal, cuts_deg=None, single_lobe=True)
            visible = decibels(judged(ResolvedBand.of(band.layout, everywhere, None)).level)
            hidden = visible > values["psll_db"] + TOLERANCE_DB
            values["psll_visible_db"] = visible if hidden or band.on_cuts else None
            highest = highest if band.on_cuts else visible
    return values, highest


def measured(design: Design, band: ResolvedBand, threads: int) -> tuple[DesignedArray, list[str]]:
    """The design with its figures, and what else its user should know."""
    x, y, weights = design
    batch = Batch(x, None if band.layout._on_x else y, None, weights)
    if band.target is not None:
        metrics = Metrics(**_fit_figures(batch, band, threads))
        highest = metrics.psll_db
    else:
        values, highest = _goal_figures(batch, band, threads)
        metrics = Metrics(**values)
    array = DesignedArray._trusted(
        x=x,
        y=y,
        z=np.zeros(x.size),
        weights=weights,
        wavelength_m=band.wavelength_m,
        metrics=metrics,
    )
    return array, _remarks(metrics, band, highest)


def unmet_limits(metrics: Metrics, band: ResolvedBand) -> list[str]:
    unmet, depths = [], iter(metrics.null_depths_db)
    for limit in band.limits:
        region, upper = limit.region, limit.upper_db or 0.0
        if isinstance(region, HalfPowerPoints):
            stated = f"{limit.key} is {region.width_deg:g}, but the beam"
            if None in metrics.hpbw_cuts_deg:
                unmet.append(f"{stated} never falls to half power")
            elif (metrics.hpbw_deg or 0) > region.width_deg + 1e-9:
                unmet.append(f"{stated} is {metrics.hpbw_deg:.4f} degrees wide")
        elif isinstance(region, Interval) and (depth := next(depths)) > upper:
            unmet.append(
                f"null_depth_db is {upper:g}, but the null at {region} degrees is {depth:.1f} dB"
            )
    return unmet


def _remarks(metrics: Metrics, band: ResolvedBand, highest_db: float) -> list[str]:
    notes, level, visible = [], metrics.psll_db, metrics.psll_visible_db
    if visible is not None and visible > max(level + _HIDDEN_LOBE_DB, highest_db + TOLERANCE_DB):
        notes.append(
            f"the cuts hide a sidelobe: over the whole visible region the level is "
            f"{visible:.2f} dB, not {level:.2f} dB"
        )
    if highest_db > level + TOLERANCE_DB:
        notes.append(
            f"the edge hides a sidelobe: inside it the level is {highest_db:.2f} dB, "
            f"not {level:.2f} dB; single_lobe = true would count it"
        )
    elif (
        highest_db < level - TOLERANCE_DB and band.sidelobes.single_lobe and not band.sidelobes.scan
    ):
        lobes = "there is none" if highest_db == -math.inf else f"those reach {highest_db:.2f} dB"
        notes.append(
            f"the beam is wider than the edge: {level:.2f} dB is the level there, "
            f"and not a sidelobe's; {lobes}"
        )
    sites = band.layout.sites
    if sites is not None and (height := np.ptp(sites.z)) > _NEGLIGIBLE_HEIGHT:
        notes.append(
            f"the sites' heights span {height:.3g} wavelengths, but the design and its figures "
            "take them as flat; give them to analyze for the true figures"
        )
    if (metrics.supergain_db or 0) > _SUPERGAIN_DB:
        notes.append(
            f"the weights are superdirective: they hold {metrics.supergain_db:.0f} dB more "
            "power than they "
            "radiate, so small errors will ruin the pattern; raise min_spacing or regularization"
        )
    return notes
