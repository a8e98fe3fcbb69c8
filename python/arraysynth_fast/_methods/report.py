"""Measures the design that a search returned, from its elements alone."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._model.problem import ResolvedBand
from .._pattern.analysis import GRATING_DB, TOLERANCE_DB, Region, decibels, figures
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._pattern.element import native_element
from .._pattern.metrics import Lobe, Metrics
from .._util.checks import both
from .session import Elements

_LISTED_LOBES = 2
_HIDDEN_LOBE_DB = 3.0  # how much worse the whole sky must be than the cuts to be worth a note
_SUPERGAIN_DB = 20.0
_NEGLIGIBLE_HEIGHT = 1e-4  # wavelengths: it changes no level above -60 dB by much


def _fit_figures(batch: Batch, band: ResolvedBand, threads: int) -> dict[str, Any]:
    target = band.goal.target
    assert target is not None and batch.weights is not None
    values, _ = figures(batch, None, None, Region(), _LISTED_LOBES, threads)
    field = _core.array_factor(batch.native, np.sin(np.radians(target.angle_deg)), None, threads)
    stored = float(np.sum(abs(batch.weights) ** 2))
    return values | {
        "mse": float(np.mean(abs(field - target.field) ** 2)),
        "supergain_db": -decibels(max(_core.mean_power(batch.native, threads) / stored, 1e-16)),
    }


def _scanned_grating_lobes(
    batch: Batch, band: ResolvedBand, region: Region, threads: int
) -> list[Lobe]:
    """Each where it lies, and as high as it is, with the beam steered fully away from it."""
    scan, gain = band.goal._scan, native_element(band.goal._element).gain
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
    goal, line_deg = band.goal, band.layout._line_deg
    cuts = () if band.layout._on_x else goal._cuts(line_deg)
    region = Region(
        goal._edge, goal.edge_axis_deg or 0.0, bool(goal.single_lobe), cuts, line_deg is None
    )
    values, highest = figures(batch, goal._element, (0.0, 0.0), region, _LISTED_LOBES, threads)
    if not band.on_cuts and cuts:  # an oblique line has no more sky than its own plane
        hidden = highest > values["psll_db"] + TOLERANCE_DB
        values["psll_visible_db"] = highest if hidden else None

    def judged(**changes: Any) -> _core.Evaluation:
        native = replace(goal, **changes)._native(line_deg)
        return _core.evaluate(batch.x, batch.y, batch.weights, native, threads)

    if goal.scan_deg or goal.nulls_deg:
        evaluation = judged()
        values["psll_db"] = decibels(evaluation.level)
        values["peak_sidelobe"] = (
            Lobe(*evaluation.at, values["psll_db"]) if evaluation.level else None
        )
        values["null_depths_db"] = tuple(map(decibels, evaluation.nulls))
    if goal.scan_deg:
        values["grating_lobes"] = tuple(_scanned_grating_lobes(batch, band, region, threads))
        if values["psll_visible_db"] is not None:
            visible = decibels(judged(cuts_deg=None, single_lobe=True).level)
            hidden = visible > values["psll_db"] + TOLERANCE_DB
            values["psll_visible_db"] = visible if hidden or band.on_cuts else None
            highest = highest if band.on_cuts else visible
    return values, highest


def measured(
    elements: Elements, band: ResolvedBand, threads: int
) -> tuple[DesignedArray, list[str]]:
    """The design with its figures, and what else its user should know."""
    x, y, weights = elements
    batch = Batch(x, None if band.layout._on_x else y, None, weights)
    if band.goal.target is not None:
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
    goal, unmet = band.goal, []
    if goal.max_hpbw_deg is not None:
        widths = metrics.hpbw_cuts_deg
        if None in widths or (metrics.hpbw_deg or 0) > goal.max_hpbw_deg + 1e-9:
            found = (
                "never falls to half power"
                if None in widths
                else f"is {metrics.hpbw_deg:.4f} degrees wide"
            )
            unmet.append(f"max_hpbw_deg is {goal.max_hpbw_deg:g}, but the beam {found}")
    for null, depth in zip(goal.nulls_deg or (), metrics.null_depths_db, strict=True):
        if goal.null_depth_db is not None and depth > goal.null_depth_db:
            place = " to ".join(f"{angle:g}" for angle in sorted(set(both(null))))
            unmet.append(
                f"null_depth_db is {goal.null_depth_db:g}, "
                f"but the null at {place} degrees is {depth:.1f} dB"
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
    elif highest_db < level - TOLERANCE_DB and band.goal.single_lobe and not band.goal.scan_deg:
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
