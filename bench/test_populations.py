"""Many weightings of the same sites, where NumPy can share one table or FFT among them all."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from scipy.fft import rfft

import arraysynth_fast as asf

from .conftest import Report
from .support import best_times, duration, ratio

Race = tuple[str, Callable[[], Any], Callable[[], Any]]  # a title, our call and NumPy's
_ROWS = 128  # of a population at a time, so that NumPy's arrays stay in the cache


def _in_db(peaks: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.concatenate(peaks) / weights.sum(1))


def _parts(weights: np.ndarray, rows: int = _ROWS) -> list[np.ndarray]:
    return np.array_split(weights.astype("f4"), len(weights) // rows + 1)


def tapers(rng: np.random.Generator) -> Race:
    x, weights = np.arange(64) / 2, np.hamming(64) * rng.normal(1, 0.05, (2000, 64))
    table = np.exp(2j * np.pi * np.outer(x, np.linspace(0.07, 1, 256))).astype("c8").view("f4")
    return (
        "`psll` of 2,000 tapers of one line of 64",
        lambda: asf.psll(x, weights=weights, sidelobes_from_u=0.07, workers=1),
        lambda: _in_db([abs((w @ table).view("c8")).max(1) for w in _parts(weights)], weights),
    )


def thinned_lines(rng: np.random.Generator) -> Race:
    on, first, size = rng.random((1000, 200)) < 0.77, 14, 2048
    return (
        "`psll` of 1,000 thinnings of a line of 200",
        lambda: asf.psll(
            np.arange(200) / 2, weights=on, sidelobes_from_u=2 * first / size, workers=1
        ),
        lambda: _in_db([abs(rfft(w, size)[:, first:]).max(1) for w in _parts(on, 64)], on),
    )


def thinned_planes(rng: np.random.Generator) -> Race:
    side, (u, v) = (np.arange(20) - 9.5) / 2, np.ogrid[0:1:81j, -1:1:161j]
    x, y = (each.ravel() for each in np.meshgrid(side, side, indexing="ij"))
    on = rng.random((500, 400)) < np.exp(-(x**2 + y**2) / 30)
    rows, columns = (np.exp(2j * np.pi * a).astype("c8") for a in (u * side, side[:, None] * v))
    judged = ((np.hypot(u, v) >= 0.16) & (np.hypot(u, v) <= 1)).astype("f4")

    def peaks(weights: np.ndarray) -> np.ndarray:
        fields = (rows @ weights.reshape(-1, 20, 20).astype("c8")).reshape(-1, 20) @ columns
        return (abs(fields).reshape(-1, *judged.shape) * judged).max((1, 2))

    return (
        "`psll` of 500 thinnings of a 20 × 20 panel",
        lambda: asf.psll(x, y, weights=on, sidelobes_from_u=0.16, workers=1),
        lambda: _in_db([peaks(w) for w in _parts(on, 8)], on),
    )


def beams(rng: np.random.Generator) -> Race:
    (x, y), (u, v) = rng.uniform(-8, 8, (2, 256)), rng.uniform(-0.7, 0.7, (2, 8000))
    weights = np.exp(2j * np.pi * rng.random((256, 256)))
    return (
        "The fields of 256 beams of 256 elements in 8,000 directions",
        lambda: asf.array_factor(x, y, u=u, v=v, weights=weights, workers=1),
        lambda: weights @ np.exp(2j * np.pi * (np.outer(x, u) + np.outer(y, v))),
    )


@pytest.mark.parametrize("race", [tapers, thinned_lines, thinned_planes, beams])
def test_shared_sites(race: Callable[[np.random.Generator], Race], report: Report) -> None:
    title, *calls = race(np.random.default_rng(7))
    error = abs(calls[0]() - calls[1]()).max()
    assert error < 1
    ours, theirs = best_times(calls, 5)
    row = title, duration(ours), ratio(theirs / ours), f"{error:.2g}"
    report("Shared sites", ("Workload", "Ours", "Ratio to NumPy", "NumPy's error"), [row])
