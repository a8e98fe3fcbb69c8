"""The most EIRP against CVXPY, and a contoured beam against SciPy, on one thread.

The exact measure judges each peer's weights after every round, outside the peer's time.
"""

import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

import cvxpy as cp
import numpy as np

import arraysynth_fast as asf

from .conftest import Report
from .peers.gain import cvxpy_eirp_rounds, scipy_footprint_rounds
from .support import duration, ratio, timed

_EIRP_DBW, _DIRECTIVITY_DBI = 17.0, 17.33
_PEERS_EXCESS_DB = 0.02  # by which the descent's sidelobes may break their limit
_EARLY_DBI = 17.2  # a lower figure, which the descent reaches from every start
_SEEDS, _MOST_SECONDS = (1, 2, 3), 40


def _load(name: str) -> tuple[asf.Problem, dict]:
    path = Path(__file__).with_name("problems") / f"{name}.toml"
    return asf.load_problem(path), tomllib.loads(path.read_text())


def _ours(given: asf.Problem, figure: float) -> tuple[float, asf.Array]:
    """The median time to reach the figure, with the exact measure of the result, and a design."""
    options, runs = asf.Auto(good_enough_db=figure, bound=False), []
    times = [
        timed(lambda s=s: runs.append(asf.synthesize(given, options, s, workers=1))) for s in _SEEDS
    ]
    assert all(run.success and run.arrays[0].metrics.maximized >= figure for run in runs)
    return float(np.median(times)), runs[0].arrays[0]


def _theirs(
    given: asf.Problem, sites: asf.Array, rounds: Iterator[np.ndarray], figure: float
) -> tuple[float, float]:
    """The time to reach the figure or to give up, and the best figure by then."""
    seconds, best = 0.0, -np.inf
    ceiling = (given.goal.max_psll_db or np.inf) + _PEERS_EXCESS_DB
    while seconds < _MOST_SECONDS and best < figure:
        start = time.perf_counter()
        weights = next(rounds)
        seconds += time.perf_counter() - start
        array = asf.Array(sites.x, sites.y, weights=weights / abs(weights).max())
        metrics = asf.evaluate(given, array).arrays[0].metrics
        if metrics.psll_db <= ceiling:
            best = max(best, metrics.maximized)
    return seconds, best


def _cells(ours: float, theirs: float, best: float, figure: float) -> list[str]:
    if best >= figure:
        return [duration(ours), duration(theirs), ratio(theirs / ours)]
    return [duration(ours), f"only {best:.2f} in {duration(theirs)}", f"over {theirs // ours:.0f}"]


def test_terminal_eirp(report: Report) -> None:
    given, keys = _load("terminal_eirp")
    (ours, sites), rows = _ours(given, _EIRP_DBW), []
    peers = {
        "A cone programme on half of the array, with Clarabel": (False, cp.CLARABEL),
        "A linear programme on a quarter, with HiGHS": (True, cp.HIGHS),
    }
    for name, choices in peers.items():
        theirs = _theirs(given, sites, cvxpy_eirp_rounds(keys, sites, *choices), _EIRP_DBW)
        rows.append([name, *_cells(ours, *theirs, _EIRP_DBW)])
    header = ["CVXPY's problem", "Ours", "CVXPY", "Ratio"]
    report(f"To {_EIRP_DBW} dBW for terminal_eirp", header, rows)


def test_footprint(report: Report) -> None:
    given, keys = _load("footprint14x14")
    rows = []
    for figure in (_EARLY_DBI, _DIRECTIVITY_DBI):
        ours, sites = _ours(given, figure)
        order = np.argsort(np.lexsort((sites.y.round(6), sites.x.round(6))))
        descents = ((w[order] for w in scipy_footprint_rounds(keys, seed)) for seed in _SEEDS)
        _, median, _ = sorted(_theirs(given, sites, each, figure) for each in descents)
        rows.append([f"{figure} dBi", *_cells(ours, *median, figure)])
    report("footprint14x14", ["Figure", "Ours", "SciPy's L-BFGS-B", "Ratio"], rows)
