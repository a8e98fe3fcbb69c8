"""Each limit of a problem beside the value that the design reaches."""

import itertools
from collections.abc import Iterator

import numpy as np

from .. import _core
from .._model.goals.limit import Check, Sense
from .._model.options import LeastSquares
from .._model.resolved import ResolvedBand
from .._model.result import Result
from .._pattern.array import DesignedArray
from .._pattern.batch import Batch
from .._util.checks import both
from .._util.threads import thread_count


def _of_goal(result: Result, index: int) -> Iterator[Check]:
    band, level = result._final_band(index), result._judged[index][1].metrics.psll_db
    if band.goal.max_psll_db is not None:
        yield Check("Peak sidelobe level", "at most", band.goal.max_psll_db, level, "dB")
    if band.limits:
        readings = band.evaluate(result._fed(index), thread_count(None), complete=True).readings
        yield from (
            limit.check(each) for limit, each in zip(band.limits, readings[1:], strict=True)
        )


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
    for index, name in enumerate([""] if result.two_way else names):
        yield from ((name, check) for check in _of_goal(result, index))
    sides = ["Transmit", "Receive"] if result.two_way else names
    for name, band, array in zip(sides, bands, result.arrays, strict=True):
        yield from ((name, check) for check in _of_array(band, array))
    if len(result._judged) > 1:
        yield "", _clearance(result)
    if isinstance(result.method, LeastSquares) and result.method.tolerance:
        error = result.metrics.mse or 0
        yield "", Check("Mean squared error", "at most", result.method.tolerance, error, "")
