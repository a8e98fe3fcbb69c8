"""Growth with size, memory at large sizes, and sweeps."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import arraysynth_fast as asf

from . import workloads
from .conftest import Report
from .support import PROBLEMS, problem, process_peak_mb, rate, timed, with_peak_mb

_SUM = """
asf._pattern.nufft._library = {library}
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


@pytest.mark.parametrize("workload", workloads.WORKLOADS, ids=lambda workload: workload.__name__)
def test_growth(workload: Callable[[int], workloads.Contest], report: Report) -> None:
    """The usual size repeats for as long as the larger takes, so that both meet the same noise."""
    contests = workload(1), workload(10)
    small, large = (partial(contest.ours, 1) for contest in contests)
    megabytes = [with_peak_mb(call)[1] for call in (small, large)]
    ratios, end = [], time.perf_counter() + 5
    while len(ratios) < 5 or time.perf_counter() < end:
        seconds = timed(large)
        ratios.append(seconds * rate(small, seconds))
    # These also have ten times the samples.
    squared = (workloads.one_call, workloads.whole_sky, workloads.objective, workloads.refinement)
    growth = f"{np.median(ratios):.1f}", "{:.1f} to {:.1f}".format(*megabytes)
    row = (contests[0].title, 100 if workload in squared else 10, *growth)
    report("At ten times the size", ("Workload", "Work", "Time", "Peak MB"), [row])


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("10⁴ elements on 10⁵ directions", _SUM.format(library="asf._pattern.nufft._library")),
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
    """Sweeps and bare loops take turns, and each sweep is set against the loops around it."""
    given, cases = problem("thinned48"), 10_000
    parameters = {"seeds": cases, "method.name": ["ga"]}

    def bare() -> None:
        for seed in range(cases // 4):
            asf.synthesize(given, "ga", seed, workers=1)

    bare_seconds, sweeps = [timed(bare)], []
    for turn in range(5):
        run = partial(asf.sweep, given, tmp_path / str(turn), parameters=parameters, workers=2)
        sweeps.append(cases / timed(run))
        bare_seconds.append(timed(bare))
    loops = cases / 2 / np.add(bare_seconds[:-1], bare_seconds[1:])
    low, median, high = np.percentile(np.divide(sweeps, 2 * loops), [0, 50, 100])
    rates = f"{np.median(loops):.0f}", f"{np.median(sweeps):.0f}"
    row = (*rates, f"{median:.0%}", f"{low:.0%} to {high:.0%}")
    report(
        "A sweep of 10,000 `ga` runs",
        ("Bare loop, runs/s", "Two workers, runs/s", "Of twice the loop", "Range of five"),
        [row],
    )
