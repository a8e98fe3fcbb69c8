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
_SEEDS = (1, 2, 3)


def _load(name: str) -> tuple[asf.Problem, dict]:
    path = Path(__file__).with_name("problems") / f"{name}.toml"
    return asf.load_problem(path), tomllib.loads(path.read_text())


def _ours(given: asf.Problem, figure: float) -> tuple[float, asf.Result]:
    """The median time to reach the figure, and a whole run at the default effort."""
    whole, runs = asf.synthesize(given, workers=1), []
    options = asf.Auto(good_enough_db=figure, bound=False)
    times = [
        timed(lambda s=s: runs.append(asf.synthesize(given, options, s, workers=1))) for s in _SEEDS
    ]
    assert all(run.success and run.arrays[0].metrics.maximized >= figure for run in runs)
    return float(np.median(times)), whole


def _theirs(
    given: asf.Problem, sites: asf.Array, rounds: Iterator[np.ndarray], figure: float
) -> float:
    seconds, ceiling = 0.0, (given.goal.max_psll_db or np.inf) + _PEERS_EXCESS_DB
    while seconds < 120:
        start = time.perf_counter()
        weights = next(rounds)
        seconds += time.perf_counter() - start
        array = asf.Array(sites.x, sites.y, weights / abs(weights).max())
        metrics = asf.evaluate(given, array).arrays[0].metrics
        if metrics.maximized >= figure and (metrics.psll_db or 0) <= ceiling:
            return seconds
    raise AssertionError(f"the peer did not reach {figure}")


def test_terminal_eirp(report: Report) -> None:
    given, keys = _load("terminal_eirp")
    ours, whole = _ours(given, _EIRP_DBW)
    sites, rows = whole.arrays[0], []
    peers = {
        "A cone programme on half of the array, with Clarabel": (False, cp.CLARABEL),
        "A linear programme on a quarter, with HiGHS": (True, cp.HIGHS),
    }
    for name, choices in peers.items():
        theirs = _theirs(given, sites, cvxpy_eirp_rounds(keys, sites, *choices), _EIRP_DBW)
        times = map(duration, (ours, whole.seconds, theirs))
        rows.append([name, *times, ratio(theirs / ours)])
    header = ["CVXPY's problem", "Ours", "Ours, a whole run", "CVXPY", "Ratio"]
    report(f"To {_EIRP_DBW} dBW for terminal_eirp", header, rows)


def test_footprint(report: Report) -> None:
    given, keys = _load("footprint14x14")
    ours, whole = _ours(given, _DIRECTIVITY_DBI)
    sites = whole.arrays[0]
    order = np.argsort(np.lexsort((sites.y.round(6), sites.x.round(6))))
    descents = ((w[order] for w in scipy_footprint_rounds(keys, seed)) for seed in _SEEDS)
    theirs = np.median([_theirs(given, sites, each, _DIRECTIVITY_DBI) for each in descents])
    report(
        f"To {_DIRECTIVITY_DBI} dBi for footprint14x14",
        ["Ours", "Ours, a whole run", "SciPy's L-BFGS-B", "Ratio"],
        [[*map(duration, (ours, whole.seconds, theirs)), ratio(theirs / ours)]],
    )
