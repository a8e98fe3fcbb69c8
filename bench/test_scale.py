"""Threads, memory at large sizes, and sweeps."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import arraysynth_fast as asf

from . import workloads
from .conftest import Report
from .support import PROBLEMS, duration, problem, process_peak_mb, timed

_SUM = """
asf._nufft._library = {library}
rng = np.random.default_rng(0)
(x, y), (u, v) = rng.uniform(-25, 25, (2, 10**4)), rng.uniform(-0.7, 0.7, (2, 10**5))
asf.array_factor(x, y, u=u, v=v)
"""
_REFINE = """
problem = asf.Problem(asf.Layout({layout}, min_spacing=0.5), asf.Goal(sidelobes_from_u={edge}))
result = asf.synthesize(problem, "refine", time_limit=30, workers=1)
print(f"{{result.history[0]:.1f}} dB to {{result.history[-1]:.1f}} dB in {{result.seconds:.0f}} s")
"""
_SWEEP = """
problem = asf.load_problem({problem!r})
parameters = {{"seeds": {cases}, "method": [asf.GA(population=2, generations=0)]}}
asf.sweep(problem, {folder!r}, parameters=parameters, workers=2)
"""


def _report_memory(report: Report, name: str, code: str) -> None:
    megabytes, printed = process_peak_mb(code)
    report(
        "Peak memory of a whole process",
        ("Work", "MB", "Outcome"),
        [(name, f"{megabytes:.0f}", printed)],
    )


@pytest.mark.parametrize(
    "workload",
    [workloads.one_call, workloads.batch, workloads.grid, workloads.mbc_ga],
    ids=lambda w: w.__name__,
)
def test_two_threads(workload: Callable[[int], workloads.Contest], report: Report) -> None:
    contest = workload(1)
    turns, end = [], time.perf_counter() + 20
    with ThreadPoolExecutor(1) as other:

        def side_by_side() -> None:  # shares nothing, so it shows what the machine itself gives
            second = other.submit(contest.ours, 1)
            contest.ours(1)
            second.result()

        calls = [partial(contest.ours, 1), partial(contest.ours, 2), side_by_side]
        while time.perf_counter() < end:  # the first of each two calls wakes the threads
            turns.append([[timed(call) for _ in range(2)][1] for call in calls])
    (one, two, both), typical = np.min(turns, axis=0), np.median([a / b for a, b, _ in turns])
    gains = (f"{gain:.2f}" for gain in (one / two, typical, 2 * one / both))
    header = ("Workload", "Best on one", "Best on two", "Gain", "Median gain", "Two separate calls")
    report("Two threads", header, [(contest.title, duration(one), duration(two), *gains)])


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("10⁴ elements on 10⁵ directions", _SUM.format(library="asf._nufft._library")),
        ("The same without FINUFFT", _SUM.format(library="lambda: None")),
        (
            "`refine`, 10,000 in a line of 7,500 λ",
            _REFINE.format(layout='"linear", 10_000, aperture=7500', edge=0.0002),
        ),
        (
            "`refine`, 10,000 in a disc of radius 40 λ",
            _REFINE.format(layout='"free", 10_000, radius=40', edge=0.021),
        ),
    ],
    ids=["sum", "own_sum", "line", "disc"],
)
def test_memory(name: str, code: str, report: Report) -> None:
    _report_memory(report, name, code)


@pytest.mark.parametrize("cases", [10_000, 100_000])
def test_sweep_memory(cases: int, tmp_path: Path, report: Report) -> None:
    code = _SWEEP.format(
        problem=str(PROBLEMS / "thinned48.toml"), cases=cases, folder=str(tmp_path)
    )
    _report_memory(report, f"A sweep's coordinator, {cases:,} cases", code)


def test_sweep_rate(tmp_path: Path, report: Report) -> None:
    given, cases = problem("thinned48"), 10_000

    def bare() -> None:
        for seed in range(cases // 4):
            asf.synthesize(given, "ga", seed, workers=1)

    before = timed(bare)
    swept = cases / timed(
        lambda: asf.sweep(
            given, tmp_path, parameters={"seeds": cases, "method.name": ["ga"]}, workers=2
        )
    )
    loop = cases / 2 / (before + timed(bare))
    row = (f"{loop:.0f}", f"{swept:.0f}", f"{swept / loop / 2:.0%}")
    report(
        "A sweep of 10,000 `ga` runs",
        ("Bare loop, runs/s", "Two workers, runs/s", "Of twice the loop"),
        [row],
    )
