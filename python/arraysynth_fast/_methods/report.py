"""Measures the design that a search returned, from its elements alone."""

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _core
from .._model.goals.limits import POINTING_DB, BeamPeak, Efficiency, HalfPowerPoints, MaskSide, Null
from .._model.goals.target import Target
from .._model.resolved import Design, ResolvedBand
from .._pattern.analysis import GRATING_DB, TOLERANCE_DB, Point, SidelobeRegion, decibels, figures
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._pattern.element import native_element
from .._pattern.metrics import Lobe, Margin, Metrics

SUPERDIRECTIVE = "the weights are superdirective"
_LISTED_LOBES = 2
_HIDDEN_LOBE_DB = 3.0  # how much worse the whole sky must be than the cuts to be worth a note
_SUPERGAIN_DB = 20.0
_MET_WITHIN_DB = 1e-3  # the exact measure's own tolerance
_NEGLIGIBLE_HEIGHT = 1e-4  # wavelengths: it changes no level above -60 dB by much


def _supergain_db(batch: Batch, threads: int) -> float:
    assert batch.weights is not None
    stored = float(np.sum(abs(batch.weights) ** 2))
    return -decibels(max(_core.mean_power(batch.native, threads) / stored, 1e-16))


def _fit_figures(batch: Batch, target: Target, threads: int) -> dict[str, Any]:
    values, _ = figures(batch, None, None, SidelobeRegion(), _LISTED_LOBES, threads)
    field = _core.array_factor(batch.native, np.sin(np.radians(target.angle_deg)), None, threads)
    return values | {"mse": float(np.mean(abs(field - target.field) ** 2))}


def _shaped_figures(batch: Batch, band: ResolvedBand, peak: Point, threads: int) -> dict[str, Any]:
    """The main lobe's own ripples are no sidelobes."""
    values, _ = figures(batch, band.element, peak, SidelobeRegion(), 1, threads, band.coupled)
    values["ideal"] = None
    values["beam"] = Lobe(*peak, 0.0)
    return values | {"sidelobes": (), "grating_lobes": (), "psll_visible_db": None}


def _scanned_grating_lobes(
    batch: Batch, band: ResolvedBand, region: SidelobeRegion, threads: int
) -> list[Lobe]:
    """Each where it lies, and as high as it is, with the beam steered fully away from it."""
    scan, gain = region.scan, native_element(band.element).gain
    if any(region.beam) and batch.weights is not None:
        path = batch.x * region.beam[0] + (0 if batch.y is None else batch.y * region.beam[1])
        batch = Batch(batch.x, batch.y, None, batch.weights * np.exp(2j * np.pi * path))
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


def _pencil_figures(
    design: Design, batch: Batch, band: ResolvedBand, threads: int
) -> tuple[dict[str, Any], float]:
    """The fields of `Metrics`, and the highest sidelobe on either side of the edge."""
    region = band.sidelobes
    if band.aperture.on_x and region.cuts:
        region = replace(region, cuts=())
    values, highest = figures(
        batch, band.element, region.beam, region, _LISTED_LOBES, threads, band.coupled
    )
    if not band.on_cuts and region.cuts:  # an oblique line has no more sky than its own plane
        hidden = highest > values["psll_db"] + TOLERANCE_DB
        values["psll_visible_db"] = highest if hidden else None
    if band.goal.minimize == "beamwidth":
        values["edge_u"] = region.edge
    if region.scan:
        values["grating_lobes"] = tuple(_scanned_grating_lobes(batch, band, region, threads))
    if (region.scan or band.goal.frequency_range_hz) and values["psll_visible_db"] is not None:
        everywhere = band.with_goal(replace(band.goal, cuts_deg=None, single_lobe=True))
        values["psll_visible_db"] = decibels(everywhere.evaluate(design, threads).level)
    return values, highest


def _held_figures(band: ResolvedBand, evaluation: _core.Evaluation) -> dict[str, Any]:
    """What only the goal's own measure gives."""
    first, *readings = evaluation.readings
    level = decibels(first.level)
    values: dict[str, Any] = {
        "psll_db": level,
        "peak_sidelobe": Lobe(*first.at, level) if first.level else None,
    }
    if band.goal.scan_deg and first.level and not band.shaped:
        values["worst_beam"] = Lobe(*first.beam, 0.0)

    def hertz(reading: _core.Reading) -> float | None:
        ends = band.goal.frequency_range_hz
        return ends and min(max(reading.frequency * (band.frequency_hz or 0), ends[0]), ends[1])

    values["worst_frequency_hz"] = hertz(first)
    nulls: list[float] = []
    masks: dict[int, Margin] = {}
    for limit, reading in zip(band.held, readings, strict=True):
        if isinstance(limit, Null):
            nulls.append(decibels(reading.level))
        elif isinstance(limit, Efficiency):
            values["efficiency"] = min(reading.level, 1.0)
        elif isinstance(limit, MaskSide) and (
            limit.index not in masks or reading.margin < masks[limit.index].margin_db
        ):
            at = Lobe(*reading.at, decibels(reading.level))
            side = "lower" if limit.lower else "upper"
            masks[limit.index] = Margin(reading.margin, side, at, hertz(reading))
    return values | {"null_depths_db": tuple(nulls), "masks": tuple(masks.values())}


def _designed(design: Design, band: ResolvedBand, metrics: Metrics) -> DesignedArray:
    x, y, weights, _ = design
    return DesignedArray._trusted(
        x=x, y=y, z=np.zeros(x.size), weights=weights, metrics=metrics, **band.recorded
    )


def one_way(design: Design, band: ResolvedBand, threads: int) -> DesignedArray:
    """A side of a two-way pattern, with the figures of its own array factor."""
    batch = Batch(design.x, None if band.layout._on_x else design.y, None, design.weights)
    values, _ = figures(batch, None, band.sidelobes.beam, SidelobeRegion(), _LISTED_LOBES, threads)
    return _designed(design, band, Metrics(**values))


def measured(
    design: Design, band: ResolvedBand, threads: int
) -> tuple[DesignedArray, list[str], list[str]]:
    """The design with its figures, the limits that it misses, and notes for its user."""
    batch = Batch(design.x, None if band.aperture.on_x else design.y, None, design.weights)
    ranged = band.goal.scan_deg or band.goal.frequency_range_hz
    plain = not (band.shaped or ranged) and all(
        isinstance(limit, HalfPowerPoints) for limit in band.held
    )
    evaluation = None if plain else band.evaluate(design, threads)
    highest = None
    if band.target is not None:
        values = _fit_figures(batch, band.target, threads)
    elif band.shaped and evaluation:
        values = _shaped_figures(batch, band, evaluation.peak, threads)
    else:
        values, highest = _pencil_figures(design, batch, band, threads)
    if evaluation:
        values |= _held_figures(band, evaluation)
    if ranged and not band.on_cuts and values["psll_visible_db"] is not None:
        highest = values["psll_visible_db"]
        if highest <= values["psll_db"] + TOLERANCE_DB:
            values["psll_visible_db"] = None
    if evaluation and band.coupled:
        ideal = replace(band, coupled=None)
        if (element := band.coupled.element(band.element)) is not band.goal._element:
            ideal = ideal.with_goal(band.goal._with(element=element))
        with contextlib.suppress(ValueError):
            held = _held_figures(ideal, ideal.evaluate(design, threads))
            values["ideal"] = values.get("ideal") and replace(values["ideal"], **held)
    if band.target is not None or band.weights._phase:
        values["supergain_db"] = _supergain_db(batch, threads)
    metrics = Metrics(**values, bound_db=design.bound_db)
    remarks = _remarks(metrics, band, metrics.psll_db if highest is None else highest)
    return _designed(design, band, metrics), _unmet(metrics, band, evaluation), remarks


def _unmet(metrics: Metrics, band: ResolvedBand, evaluation: _core.Evaluation | None) -> list[str]:
    unmet, most = [], band.goal.max_psll_db
    if most is not None and metrics.psll_db > most + _MET_WITHIN_DB:
        unmet.append(f"max_psll_db is {most:g}, but the sidelobes reach {metrics.psll_db:.3f} dB")
    for limit in band.held:
        if isinstance(limit, HalfPowerPoints) and not band.goal.frequency_range_hz:
            stated = f"max_hpbw_deg is {limit.width_deg:g}, but the beam"
            if None in metrics.hpbw_cuts_deg:
                unmet.append(f"{stated} never falls to half power")
            elif (metrics.hpbw_deg or 0) > limit.width_deg + 1e-9:
                unmet.append(f"{stated} is {metrics.hpbw_deg:.4f} degrees wide")
    for limit, reading in zip(
        band.held, evaluation.readings[1:] if evaluation else (), strict=False
    ):
        if not reading.excess:
            continue
        level = decibels(reading.level)
        if isinstance(limit, Null):
            unmet.append(f"null_depth_db is {limit.depth_db:g}, but {limit} is {level:.1f} dB")
        elif isinstance(limit, MaskSide):
            side = "lower" if limit.lower else "upper"
            unmet.append(f"{limit} is {Margin(reading.margin, side, Lobe(*reading.at, level))}")
        elif isinstance(limit, HalfPowerPoints) and band.goal.frequency_range_hz:
            width = limit.width_deg * math.sqrt(1 + reading.excess / 3)
            unmet.append(
                f"{limit}, but the beam is {width:.4f} degrees wide at the lowest frequency"
            )
        elif isinstance(limit, Efficiency):
            unmet.append(f"min_efficiency is {limit.least:g}, but it is {reading.level:.6f}")
        elif isinstance(limit, BeamPeak):
            unmet.append(
                f"the beam's peak may be {POINTING_DB:g} dB above its stated direction, "
                f"but is {level:.2f} dB above it, at {Lobe(*reading.at, 0)}"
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
        highest_db < level - TOLERANCE_DB
        and band.goal.single_lobe
        and not (band.goal.scan_deg or band.goal.frequency_range_hz)
    ):
        lobes = "there is none" if highest_db == -math.inf else f"those reach {highest_db:.2f} dB"
        notes.append(
            f"the beam is wider than the edge: {level:.2f} dB is the level there, "
            f"and not a sidelobe's; {lobes}"
        )
    notes += band.coupled.doubts if band.coupled else []
    sites = None if band.coupled and band.coupled.prepared else band.layout._sites
    if sites is not None and (height := np.ptp(sites.z)) > _NEGLIGIBLE_HEIGHT:
        notes.append(
            f"the sites' heights span {height:.3g} wavelengths, but the design and its figures "
            "take them as flat; give them to analyze for the true figures"
        )
    if (metrics.supergain_db or 0) > _SUPERGAIN_DB:
        notes.append(
            f"{SUPERDIRECTIVE}: they hold {metrics.supergain_db:.0f} dB more power than they "
            "radiate, so small errors will ruin the pattern; raise min_spacing or "
            + ("min_efficiency" if band.target is None else "regularization")
        )
    return notes
