"""What a second thread gains, beside what a second process gains on the same machine."""

import functools
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import arraysynth_fast as asf

from . import workloads
from .conftest import Report
from .support import duration, rate


@functools.cache
def _contest(name: str) -> workloads.Contest:
    return getattr(workloads, name)(1)


def _rate(name: str, threads: int, seconds: float) -> float:
    return rate(functools.partial(_contest(name).ours, threads), seconds)


@pytest.mark.parametrize(
    ("name", "turn", "total"),
    [("one_call", 0.05, 5), ("batch", 0.05, 30), ("grid", 0.05, 30), ("mbc_ga", 0.4, 60)],
)
def test_two_threads(name: str, turn: float, total: float, report: Report) -> None:
    """Each has short turns. A shared machine's speed drifts, so gains are taken within a round."""
    rounds = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as other:
        other.submit(_rate, name, 1, 0).result()
        end = time.perf_counter() + total
        while time.perf_counter() < end:
            one, two = _rate(name, 1, turn), _rate(name, 2, turn)
            time.sleep(0.01)  # OpenMP's idle thread spins for a while
            second = other.submit(_rate, name, 1, turn)
            rounds.append((one, two, _rate(name, 1, turn) + second.result()))
    one, two, both = np.transpose(rounds)
    low, median, high = np.percentile(two / one, [25, 50, 75])
    row = (
        _contest(name).title,
        duration(1 / np.median(one)),
        f"{median:.2f}",
        f"{low:.2f} to {high:.2f}",
        f"{np.median(both / one):.2f}",
    )
    report(
        "Two threads", ("Workload", "On one", "Median gain", "Quartiles", "Two processes"), [row]
    )


def test_one_start(report: Report) -> None:
    """Both runs take the same steps, so the threads can only share the work of each step."""
    disc = asf.Layout("free", 10_000, radius=40, min_spacing=0.5)
    given = asf.Problem(disc, asf.Goal(sidelobes_from_u=0.02025))
    one, two = (asf.synthesize(given, asf.Refine(starts=1), workers=n) for n in (1, 2))
    assert np.array_equal(one.array.x, two.array.x)
    row = duration(one.seconds), duration(two.seconds), f"{one.seconds / two.seconds:.2f}"
    report(
        "One start of `refine` for 10,000 elements in a disc",
        ("One thread", "Two threads", "Gain"),
        [row],
    )
