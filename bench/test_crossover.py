"""Across sizes, our time with the `nufft` extra against the best peer's."""

from unittest import mock

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast._pattern import nufft

from .conftest import Report
from .peers import sums
from .support import best_times, duration

_COUNTS = (16, 64, 256, 1024, 4096, 16384)


@pytest.mark.parametrize(
    ("kind", "size"),
    [("grid", 64), ("grid", 256), ("grid", 1024), ("scattered", 1000), ("scattered", 100_000)],
)
def test_crossover(kind: str, size: int, report: Report) -> None:
    rng, cells = np.random.default_rng(0), []
    axis, transform = (
        (sums.FinufftGrid.axis(size), sums.FinufftGrid(size, 2e-13))
        if kind == "grid"
        else (None, None)
    )
    u, v = rng.uniform(-0.7, 0.7, (2, size))
    for count in _COUNTS:
        x, y = rng.uniform(-0.4, 0.4, (2, count)) * min(np.sqrt(count), size / 4)
        w = np.exp(2j * np.pi * rng.random(count))

        def ours(x: np.ndarray = x, y: np.ndarray = y, w: np.ndarray = w) -> object:
            if kind == "grid":
                return asf.array_factor_grid(x, y, u=axis, v=axis, weights=w, workers=1)
            return asf.array_factor(x, y, u=u, v=v, weights=w, workers=1)

        def peer(x: np.ndarray = x, y: np.ndarray = y, w: np.ndarray = w) -> object:
            return (
                transform(x, y, w)
                if kind == "grid"
                else sums.finufft_scattered(x, y, w, u, v, 2e-13)
            )

        calls = [ours, peer]
        if count <= 256 and kind == "grid":  # beyond that, and when scattered, NumPy is far behind
            calls.append(lambda x=x, y=y, w=w: sums.numpy_grid(x, y, w, axis))
        with mock.patch.object(nufft, "_transformed", wraps=nufft._transformed) as library:
            ours()
        mine, *theirs = best_times(calls, 3.0)
        cells.append(f"{min(theirs) / mine:.2f} ({duration(mine)}{'*' * (library.call_count > 0)})")
    name = f"{size}² grid" if kind == "grid" else f"{size:,} scattered"
    title = "The best peer's time over ours (our time; *: we call FINUFFT)"
    report(title, ("Directions", *(f"{count:,} elements" for count in _COUNTS)), [(name, *cells)])
