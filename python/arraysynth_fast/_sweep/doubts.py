"""Stored cases whose figures an earlier release may have got wrong. See docs/upgrading.md."""

from .._model.problem import Problem
from .._model.resolved import ResolvedBand
from . import first_release


def _wrong_in_second_release(band: ResolvedBand) -> bool:
    goal = band.goal
    moving_peak = band.element or band.weights._phase
    over_band = goal.frequency_range_hz and (goal.mask or goal.nulls_deg) and moving_peak
    return bool(band.squints or (band.weights.phase_bits and goal.scan_deg) or over_band)


def worth_measuring_again(version: str, problem: Problem) -> bool:
    if version == first_release.VERSION:
        return first_release.doubtful(problem)
    return version == "0.2.0" and any(map(_wrong_in_second_release, problem._bands))
