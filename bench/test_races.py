"""The time to reach a given level, on one thread, with everyone judged by the exact measure."""

import contextlib
import functools
import itertools
import logging
import math
import statistics
import time
from collections.abc import Callable, Iterator

import numpy as np
import pytest

import arraysynth_fast as asf

from .conftest import Report
from .peers import thinning
from .peers.minimax import slsqp_designs
from .peers.optimisers import OPTIMISERS, Task, spacing_task, thinning_task
from .support import duration, problem, ratio

_SEEDS, _PATIENCE_SECONDS = range(1, 6), 8.0


class _Over(Exception):
    pass


def _peer_seconds(optimiser: Callable[..., None], task: Task, level: float, seed: int) -> float:
    """It restarts when it ends. The time of the exact checks is not counted."""
    start, reached = time.perf_counter(), math.inf

    def cost(population: np.ndarray) -> np.ndarray:
        nonlocal start, reached
        costs, now = task.cost(population), time.perf_counter()
        if costs.min() <= level and task.judged(population[costs.argmin()]) <= level:
            reached = now - start
        if reached < math.inf or now - start > _PATIENCE_SECONDS:
            raise _Over
        start += time.perf_counter() - now
        return costs

    with contextlib.suppress(_Over):
        for restart in itertools.count():
            optimiser(cost, task.unknowns, seed + 100 * restart)
    return reached


def _compiled_levels(given: asf.Problem, seed: int) -> Iterator[Callable[[], float]]:
    task = thinning.Thinning(given, per_lobe=8)
    for restart in itertools.count():
        genes = thinning.numba_ga(task, seed + 100 * restart)
        yield functools.partial(task.judged, *task.split(genes))


def _minimax_levels(given: asf.Problem, seed: int) -> Iterator[Callable[[], float]]:
    for x in slsqp_designs(given, seed):
        yield functools.partial(asf.psll, x, sidelobes_from_u=given.goal.sidelobes_from_u)


# Written for the one problem. Each run yields the exact measure of its design.
_SPECIALISTS = {
    "thinned48": ("Numba GA, cosine table", _compiled_levels),
    "sparse37": ("SciPy SLSQP, exact Jacobians", _minimax_levels),
}


def _specialist_seconds(runs: Iterator[Callable[[], float]], level: float) -> float:
    spent = 0.0
    while spent < _PATIENCE_SECONDS:
        start = time.perf_counter()
        judged = next(runs)
        spent += time.perf_counter() - start
        if judged() <= level:
            return spent
    return math.inf


def _our_seconds(given: asf.Problem, level: float, seed: int) -> float:
    start = time.perf_counter()
    result = asf.synthesize(
        given, asf.Auto(good_enough_db=level), seed, _PATIENCE_SECONDS, workers=1
    )
    seconds = time.perf_counter() - start
    return seconds if result.success and result.arrays[0].metrics.psll_db <= level else math.inf


@pytest.mark.parametrize(
    ("name", "level", "make"),
    [("thinned48", -25.5, thinning_task), ("sparse37", -20.5, spacing_task)],
)
def test_race(name: str, level: float, make: Callable[[asf.Problem], Task], report: Report) -> None:
    logging.disable()  # PyGAD logs the exception that stops it
    given = problem(name)
    _our_seconds(given, level, 0)
    times = {"`auto`": [_our_seconds(given, level, seed) for seed in _SEEDS]}
    specialist, runs = _SPECIALISTS[name]
    next(runs(given, 0))
    times[specialist] = [_specialist_seconds(runs(given, seed), level) for seed in _SEEDS]
    for peer, optimiser in OPTIMISERS.items():
        times[peer] = [_peer_seconds(optimiser, make(given), level, seed) for seed in _SEEDS]
    ours, rows = statistics.median(times["`auto`"]), []
    for who, each in times.items():
        median = statistics.median(each)
        over, known = "over " * (median == math.inf), min(median, _PATIENCE_SECONDS)
        arrived = f"{sum(seconds < math.inf for seconds in each)} of {len(each)}"
        rows.append(
            (
                f"{name}, {level} dB" * (not rows),
                who,
                over + duration(known),
                over + ratio(known / ours),
                arrived,
            )
        )
    report(
        "Time to a level",
        ("Problem", "Who", "Median", "Ratio", f"Seeds within {_PATIENCE_SECONDS:g} s"),
        rows,
    )
