"""Each limit of a problem beside the value that the design reaches."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .. import _core
from .._measure.figures import analyze
from .._model.options import LeastSquares
from .._model.resolved import ResolvedBand
from .._model.result import Result
from .._pattern.array import Array, DesignedArray
from .._pattern.batch import Batch
from .._util.checks import both

Sense = Literal["at most", "at least", "exactly"]
# By unit, how far past its limit a value still counts as met: the accuracy of its measure.
_SLACK = {"dB": 0.002, "deg": 1e-9, "wavelengths": 1e-6, "m": 1e-9, "": 1e-9}


@dataclass(frozen=True)
class Check:
    name: str
    sense: Sense
    limit: float
    reached: float
    unit: str

    @property
    def margin(self) -> float:
        """Positive where there is room, and negative where the limit is missed."""
        room = self.limit - self.reached
        return {"at most": room, "at least": -room, "exactly": -abs(room)}[self.sense]

    @property
    def met(self) -> bool:
        return self.margin >= -_SLACK[self.unit]


def _widest_beam(band: ResolvedBand, array: DesignedArray) -> float:
    """At the lowest frequency of the goal's band."""
    goal, metrics = band.goal, array.metrics
    if goal.frequency_range_hz and band.frequency_hz:
        ratio, beam = goal.frequency_range_hz[0] / band.frequency_hz, np.array(band.sidelobes.beam)
        turns = 0 if band.weights._phase_steering else (1 - ratio) * (beam @ [array.x, array.y])
        beam = beam / max(ratio, np.hypot(*beam)) if band.weights._phase_steering else beam
        tuned = Array(
            array.x * ratio, array.y * ratio, None, array.weights * np.exp(2j * np.pi * turns)
        )
        metrics = analyze(tuned, beam_uv=beam, cuts_deg=goal.cuts_deg, element=goal._element)
    return math.inf if None in metrics.hpbw_cuts_deg else metrics.hpbw_deg or math.inf


def _of_goal(band: ResolvedBand, array: DesignedArray) -> Iterator[Check]:
    goal, metrics = band.goal, array.metrics
    if goal.max_psll_db is not None:
        yield Check("Peak sidelobe level", "at most", goal.max_psll_db, metrics.psll_db, "dB")
    if goal.max_hpbw_deg is not None:
        name = "Half-power width" + " at the lowest frequency" * bool(goal.frequency_range_hz)
        yield Check(name, "at most", goal.max_hpbw_deg, _widest_beam(band, array), "deg")
    for null, depth in zip(goal.nulls_deg or (), metrics.null_depths_db, strict=False):
        place = " to ".join(f"{each:g}" for each in dict.fromkeys(both(null)))
        yield Check(f"Null at {place} degrees", "at most", goal.null_depth_db or 0, depth, "dB")
    for index, (mask, margin) in enumerate(zip(goal.mask or (), metrics.masks, strict=False)):
        level, upper = margin.at.level_db, margin.limit == "upper"
        limit = level + (margin.margin_db if upper else -margin.margin_db)
        name = f"Mask {index} ({mask._place}), at its worst point"
        yield Check(name, "at most" if upper else "at least", limit, level, "dB")
    if band.pointing and metrics.pointing_loss_db is not None:
        yield Check(
            "Pointing loss", "at most", band.pointing.loss_db, metrics.pointing_loss_db, "dB"
        )
    if band.weights.min_efficiency is not None and metrics.efficiency is not None:
        yield Check("Efficiency", "at least", band.weights.min_efficiency, metrics.efficiency, "")


def _gaps(band: ResolvedBand, array: DesignedArray) -> list[float]:
    """Between neighbours along each line, row and column."""
    if band.layout.kind == "linear":
        return list(np.diff(np.sort(array.x)))
    x, y = (axis.reshape(band.layout._counts) for axis in (array.x, array.y))
    return [*np.diff(x, axis=0).flat, *np.diff(y, axis=1).flat]


def _of_array(band: ResolvedBand, array: DesignedArray) -> Iterator[Check]:
    layout, unit = band.layout, "wavelengths"
    if (most := band.weights.max_range_db) is not None:
        yield Check("Dynamic range", "at most", most, array.metrics.dynamic_range_db or 0, "dB")
    if layout.min_spacing is not None and array.x.size > 1:
        least = _core.spacing(Batch(array.x, array.y).native)[1]
        yield Check("Least spacing", "at least", layout.min_spacing, least, unit)
    if layout.max_spacing is not None and array.x.size > 1:
        yield Check("Greatest gap", "at most", layout.max_spacing, max(_gaps(band, array)), unit)
    if stated := layout.aperture or layout.max_aperture:
        for axis, length in zip(
            "x" if layout.kind == "linear" else "xy", both(stated), strict=False
        ):
            sense: Sense = "exactly" if layout.aperture else "at most"
            yield Check(f"Aperture along {axis}", sense, length, np.ptp(getattr(array, axis)), unit)
    if layout.kind in ("free", "lattice"):
        inside = -layout._region.outside(array.x + 1j * array.y).max()
        yield Check(
            "Distance inside the region and outside its keep-outs", "at least", 0, inside, unit
        )
    if layout.active is not None:
        yield Check("Active elements", "exactly", layout.active, array.metrics.elements, "")


def _clearance(result: Result) -> Check:
    from scipy.spatial import KDTree

    bands = result.problem._bands
    places = [np.c_[a.x, a.y] * (a.wavelength_m or 1) for a in result.arrays]
    least = min(
        np.min(KDTree(places[i]).query(places[k])[0])
        - (bands[i].diameter_m + bands[k].diameter_m) / 2
        for i, k in itertools.combinations(range(len(bands)), 2)
    )
    return Check("Clearance between bands", "at least", result.problem.clearance_m or 0, least, "m")


def checks_of(result: Result) -> Iterator[tuple[str, Check]]:
    """Each with the name of the array that it belongs to, if the result has several."""
    bands = result.problem._bands
    names = [f"Band {index}" for index in range(len(bands))] if len(bands) > 1 else [""]
    for name, (band, array) in zip([""] if result.two_way else names, result._judged, strict=True):
        yield from ((name, check) for check in _of_goal(band, array))
    sides = ["Transmit", "Receive"] if result.two_way else names
    for name, band, array in zip(sides, bands, result.arrays, strict=True):
        yield from ((name, check) for check in _of_array(band, array))
    if len(result._judged) > 1:
        yield "", _clearance(result)
    if isinstance(result.method, LeastSquares) and result.method.tolerance:
        error = result.metrics.mse or 0
        yield "", Check("Mean squared error", "at most", result.method.tolerance, error, "")
