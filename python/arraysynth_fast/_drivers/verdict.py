"""Measures the design that a search returned, from its elements alone."""

from dataclasses import replace

import numpy as np

from .. import _core
from .._analysis import decibels, figures
from .._array import DesignedArray
from .._batch import Batch
from .._checks import both
from .._metrics import Lobe, Metrics
from .._problem import Part, is_line
from .session import Elements

_LISTED_LOBES = 2
_HIDDEN_LOBE_DB = 3.0  # how much worse the whole sky must be than the cuts to be worth a note
_SUPERGAIN_DB = 20.0


def measured(elements: Elements, part: Part, threads: int) -> DesignedArray:
    x, y, weights = elements
    goal, line = part.goal, is_line(part.layout)
    batch = Batch(x, None if line else y, None, weights)
    if goal.target is not None:
        values = figures(batch, None, None, None, (), _LISTED_LOBES, threads)
        field = _core.array_factor(
            batch.native, np.sin(np.radians(goal.target.angle_deg)), None, threads
        )
        values["mse"] = float(np.mean(abs(field - goal.target.field) ** 2))
        stored = float(np.sum(abs(weights) ** 2))
        values["supergain_db"] = -decibels(
            max(_core.mean_power(batch.native, threads) / stored, 1e-16)
        )
    else:
        cuts = goal.cuts_deg if goal.cuts_deg and not line else ()
        values = figures(batch, goal._element, (0.0, 0.0), goal._edge, cuts, _LISTED_LOBES, threads)
        if goal.scan_deg or goal.nulls_deg:
            verdict = _core.judge(x, batch.y, weights, goal._native(line), threads)
            values["psll_db"] = decibels(verdict.level)
            values["peak_sidelobe"] = (
                Lobe(*verdict.at, values["psll_db"]) if verdict.level else None
            )
            values["null_depths_db"] = tuple(map(decibels, verdict.nulls))
        if goal.scan_deg and cuts:
            sky = replace(goal, cuts_deg=None)
            values["psll_visible_db"] = decibels(
                _core.judge(x, y, weights, sky._native(line), threads).level
            )
    return DesignedArray._trusted(
        x=x,
        y=y,
        z=np.zeros(x.size),
        weights=weights,
        wavelength_m=part.wavelength_m,
        metrics=Metrics(**values),
    )


def unmet_limits(metrics: Metrics, part: Part) -> list[str]:
    goal, unmet = part.goal, []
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


def remarks(metrics: Metrics) -> list[str]:
    notes = []
    if (
        metrics.psll_visible_db is not None
        and metrics.psll_visible_db > metrics.psll_db + _HIDDEN_LOBE_DB
    ):
        notes.append(
            f"the cuts hide a sidelobe: over the whole visible region the level is "
            f"{metrics.psll_visible_db:.2f} dB, not {metrics.psll_db:.2f} dB"
        )
    if (metrics.supergain_db or 0) > _SUPERGAIN_DB:
        notes.append(
            f"the weights are superdirective: they hold {metrics.supergain_db:.0f} dB more "
            "power than they "
            "radiate, so small errors will ruin the pattern; raise min_spacing or regularization"
        )
    return notes
