"""Real apertures, large lattices and tolerances against NumPy and SciPy, on one thread."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal.windows import taylor

import arraysynth_fast as asf
from arraysynth_fast._model.resolved import Design

from .conftest import Report
from .peers.errors import numpy_levels
from .peers.fourier import fourier_designs
from .peers.regions import radar_designs, station_designs
from .support import best_times, duration, problem, ratio, timed

_PEER_SECONDS, _MOST_PEER_SECONDS = 60, 240


def _ours(given: asf.Problem, level: float) -> float:
    """The median time to reach a level, on five seeds."""
    method = asf.Auto(good_enough_db=level)

    def run(seed: int) -> None:
        result = asf.synthesize(given, method, seed, time_limit=_PEER_SECONDS, workers=1)
        assert (result.two_way or result.arrays[0]).metrics.psll_db <= level or result.seconds > 59

    return float(np.median([timed(lambda seed=seed: run(seed)) for seed in range(1, 6)]))


def _level(given: asf.Problem, array: asf.Array) -> float:
    """A radar's array is its virtual one."""
    band = replace(given._bands[0], transmitters=0)
    return 10 * np.log10(band.evaluate(Design(array.x, array.y, array.weights), 1).level)


def _after_a_minute(designs: Iterator[asf.Array]) -> asf.Array:
    end, best = time.perf_counter() + _PEER_SECONDS, next(designs)
    for design in designs:
        if time.perf_counter() > end:
            break
        best = design
    return best


def test_gradient_searches(report: Report) -> None:
    rows = []
    for name, peer in (("mimo9x16", radar_designs), ("station96", station_designs)):
        given = problem(f"apertures/{name}")
        level = _level(given, _after_a_minute(peer(given, 1)))
        ours = _ours(given, level)
        rows.append([name, f"{level:.2f}", duration(ours), ratio(_PEER_SECONDS / ours)])
    header = ["Problem", "SciPy after a minute, dB", "Ours to that level", "Ratio"]
    report("Against a gradient search in NumPy and SciPy", header, rows)


def test_fourier_thinning(report: Report) -> None:
    given, level, best = problem("large/thinned100x100"), -33.6, 0.0
    x, y = (axis.ravel() * 0.5 for axis in np.mgrid[:100, :100])
    start = time.perf_counter()
    for on in fourier_designs(given, 1):
        best = min(best, _level(given, asf.Array(x, y, weights=on)))
        if best <= level or time.perf_counter() > start + _MOST_PEER_SECONDS:
            break
    theirs, ours = time.perf_counter() - start, _ours(given, level)
    report(
        "thinned100x100 to -33.6 dB",
        ["NumPy's level", "NumPy", "Ours", "Ratio"],
        [[f"{best:.2f}", duration(theirs), duration(ours), ratio(theirs / ours)]],
    )


def test_tolerance(report: Report) -> None:
    x, taper, edge, trials = np.arange(64) * 0.5, taylor(64, 4, 30), 0.055, 10_000
    feed = {"amplitude_db": 0.5, "phase_deg": 3.0}
    every, rows = feed | {"position": 0.01, "failure_rate": 0.01}, []
    for name, errors, series in (
        ("All four errors; a matrix product for each trial", every, False),
        ("All four errors; one product, by a series for small displacements", every, True),
        ("Amplitude and phase; one product", feed, True),
    ):

        def theirs(errors: dict = errors, series: bool = series) -> np.ndarray:
            return numpy_levels(x, taper, edge, errors, trials, series)

        def ours(errors: dict = errors) -> np.ndarray:
            given = {"sidelobes_from_u": edge, "trials": trials, "rng": 1, "workers": 1}
            return asf.tolerance(x, weights=taper, **given, **errors).psll_db

        assert abs(np.median(theirs()) - np.median(ours())) < 0.15
        times = best_times([theirs, ours], 2)
        rows.append([name, *map(duration, times), ratio(times[0] / times[1])])
    report(
        "10,000 trials of 64 elements", ["Errors; NumPy's method", "NumPy", "Ours", "Ratio"], rows
    )
