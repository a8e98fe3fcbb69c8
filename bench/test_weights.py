"""Convex weights against CVXPY, on one thread, with both judged by the exact measure."""

import time
from dataclasses import replace

import numpy as np

import arraysynth_fast as asf
from arraysynth_fast._model.resolved import Design

from .conftest import Report
from .peers.convex import cvxpy_rounds
from .support import duration, problem, ratio, timed, with_peak_mb

_NEAR_DB = 0.05


def test_quiet_patch(report: Report) -> None:
    given = problem("weights/quiet_patch100")
    asf.synthesize(given, workers=1)  # the first call loads SciPy's FFT
    proved = asf.synthesize(given, workers=1)
    level = proved.arrays[0].metrics.bound_db + _NEAR_DB
    options = asf.Auto(good_enough_db=level)
    ours = np.median(
        [timed(lambda s=s: asf.synthesize(given, options, s, workers=1)) for s in (1, 2, 3)]
    )
    start, sites, rounds = time.perf_counter(), given.layout.sites, 0
    for weights in cvxpy_rounds(given):
        theirs, rounds = time.perf_counter() - start, rounds + 1
        found = given._bands[0].evaluate(Design(sites.x, sites.y, weights), 1)
        if found.excess < 1e-3 and 10 * np.log10(found.level) <= level:
            break
        start = time.perf_counter() - theirs
    report(
        "Within 0.05 dB of the optimum of quiet_patch100, with its mask met",
        ["Ours", "Ours, with the proof", f"CVXPY with Clarabel, {rounds} rounds", "Ratio"],
        [[duration(ours), duration(proved.seconds), duration(theirs), ratio(theirs / ours)]],
    )


def _spiral(given: asf.Problem, count: int) -> asf.Problem:
    """The same spiral and goal, in an area that grows with the count."""
    place = np.arange(count) + 0.5
    radius = np.hypot(given.layout.sites.x, given.layout.sites.y).max()
    at = radius * np.sqrt(place / 99.5) * np.exp(1j * np.pi * (3 - 5**0.5) * place)
    edge = given.goal.sidelobes_from_u * (100 / count) ** 0.5
    return replace(
        given,
        layout=asf.Layout("fixed", sites=asf.Array(at.real, at.imag)),
        goal=replace(given.goal, sidelobes_from_u=edge),
    )


def test_ten_times_the_elements(report: Report) -> None:
    given = problem("weights/quiet_patch100")
    rows = []
    for each in (given, _spiral(given, 1000), _spiral(given, 10_000)):
        result, megabytes = with_peak_mb(lambda each=each: asf.synthesize(each, workers=1))
        metrics = result.arrays[0].metrics
        figures = f"{metrics.psll_db:.3f}", f"{metrics.bound_db:.3f}"
        rows.append([metrics.elements, *figures, duration(result.seconds), f"{megabytes:.0f} MB"])
    report("Convex complex weights", ["Elements", "dB", "Bound", "Time", "Memory"], rows)
