"""Each limit of a problem beside the value that the design reaches."""

from collections.abc import Iterator

from .._backend.constraints import array_names, layout_checks
from .._methods.specified.report import goal_checks
from .._model.goals.limit import Check
from .._model.options import LeastSquares
from .._model.result import Result
from .._util.threads import thread_count

# The other rules of a layout and its weights have no margin, so they are listed only if broken.
_LISTED = (
    *("active", "min_spacing", "max_spacing", "aperture", "max_aperture", "region"),
    *("max_range_db", "clearance_m"),
)


def _of_goal(result: Result, index: int) -> Iterator[Check]:
    band, level = result._final_band(index), result._judged[index][1].metrics.psll_db
    if band.general:
        yield from goal_checks(band, result._fed(index), thread_count(None))
        return
    if band.goal.max_psll_db is not None:
        yield Check("Peak sidelobe level", "at most", band.goal.max_psll_db, level, "dB")
    if band.limits:
        readings = band.evaluate(result._fed(index), thread_count(None), complete=True).readings
        yield from (
            limit.check(each) for limit, each in zip(band.limits, readings[1:], strict=True)
        )


def checks_of(result: Result) -> Iterator[tuple[str, Check]]:
    """Each with the name of the array that it belongs to, if the result has several."""
    for index, name in enumerate([""] if result.two_way else array_names(result.problem)):
        yield from ((name, check) for check in _of_goal(result, index))
    for name, check in layout_checks(result.problem, result.arrays):
        if check.key in _LISTED or not check.met:
            yield name, check
    if isinstance(result.method, LeastSquares) and result.method.tolerance:
        error = result.metrics.mse or 0
        yield "", Check("Mean squared error", "at most", result.method.tolerance, error, "")
