"""How refinement grows with size, and how `auto` depends on its seed and its threads."""

import json

import numpy as np
import pytest

import arraysynth_fast as asf

from .conftest import Report
from .support import duration, problem, process_peak_mb

# disc2000's density and taper. The run's limit grows with the size, so that each takes like steps.
_STEPS = """
import json, time
count = {count}
radius = 18 * (count / 2000) ** 0.5
goal = asf.Goal(sidelobes_from_u=0.81 / radius)
place = np.arange(count) + 0.5
at = radius * np.sqrt(place / count) * np.exp(1j * np.pi * (3 - 5**0.5) * place)
objective = asf.SidelobeObjective(goal, (2 * radius, 2 * radius), samples_per_lobe=4)
times = []
for _ in range(3 + 100_000 // count):
    start = time.perf_counter()
    objective(at.real, at.imag, order=8)
    times.append(time.perf_counter() - start)
del objective
layout = asf.Layout("free", count, radius=radius, min_spacing=0.5)
marks = []
mark = lambda progress: marks.append((time.perf_counter(), progress.nfev))
result = asf.synthesize(asf.Problem(layout, goal), "refine", 1, count / 1000, mark, workers=1)
each = np.divide(*np.subtract(marks[-1], marks[0]))
print(json.dumps([min(times), each, result.arrays[0].metrics.psll_db]))
"""


def test_refinement_steps(report: Report) -> None:
    rows, before = [], None
    for count in (1000, 10_000, 100_000):
        megabytes, printed = process_peak_mb(_STEPS.format(count=count))
        *times, level = json.loads(printed)
        growth = [f"{ratio:.1f}" for ratio in np.divide(times, before)] if before else ["", ""]
        cells = duration(times[0]), growth[0], duration(times[1]), growth[1]
        rows.append([f"{count:,}", *cells, f"{level:.1f}", f"{megabytes:.0f}"])
        before = times
    header = ["Elements", "Objective and gradient", "Growth", "Run, for each step", "Growth"]
    report("Refinement in a disc", [*header, "dB", "Peak MB"], rows)


@pytest.mark.parametrize("name", ["sparse37", "thinned200", "disc200"])
def test_seeds(name: str, report: Report) -> None:
    results = [asf.synthesize(problem(name), rng=seed) for seed in range(1, 21)]
    levels = [result.arrays[0].metrics.psll_db for result in results]
    figures = (f"{each:.2f}" for each in (*np.percentile(levels, [0, 50, 100]), np.ptp(levels)))
    report(
        "`auto` on 20 seeds, with no time limit",
        ["Problem", "Best, dB", "Median", "Worst", "Spread", "Median time"],
        [[name, *figures, duration(np.median([result.seconds for result in results]))]],
    )


@pytest.mark.parametrize(("name", "effort"), [("sparse37", 1), ("thinned200", 1), ("sparse152", 8)])
def test_many_threads(name: str, effort: float, report: Report) -> None:
    """Their speed is not measured: they share this machine's cores."""
    given, method = problem(name), asf.Auto(effort=effort)
    results = [asf.synthesize(given, method, workers=threads) for threads in (2, 16, 64)]
    assert results[0] == results[1] == results[2]
    report(
        "One result on 2, 16 and 64 threads",
        ["Problem", "`effort`", "dB", "Rounds"],
        [[name, effort, f"{results[0].history[-1]:.3f}", results[0].nit - 1]],
    )
