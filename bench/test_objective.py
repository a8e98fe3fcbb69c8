"""SciPy's differential evolution through `Objective`, and with a fitness written in NumPy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from scipy.optimize import Bounds, differential_evolution

import arraysynth_fast as asf

from .conftest import Report
from .support import best_times, duration, ratio, timed

Fitness = Callable[[np.ndarray], np.ndarray]  # of vectors in rows
# A title, the problem, and NumPy's bounds, fitness and design.
Race = tuple[str, asf.Problem, Bounds, Fitness, Callable[[np.ndarray], asf.Array]]
_PENALTY = 3  # dB of level for each dB by which a mask is missed
_SPACE_PENALTY = 30  # and for each wavelength by which the spacing is missed
_ROWS = 16  # of a population at a time, so that NumPy's arrays stay in the cache


def _in_parts(fitness: Fitness) -> Fitness:
    return lambda rows: np.concatenate(
        [fitness(part) for part in np.array_split(rows.astype("f4"), len(rows) // _ROWS + 1)]
    )


def masked_line() -> Race:
    layout = asf.Layout("linear", 32, symmetric=True, min_spacing=0.4, max_spacing=0.8)
    goal = asf.Goal(sidelobes_from_u=0.08, mask=[asf.Mask(from_deg=30, to_deg=37, upper_db=-35)])
    u = np.arange(0.08, 1.001, 0.005)  # eight samples to a lobe
    quiet, phases = (u > 0.499) & (u < 0.601), (2 * np.pi * u).astype("f4")

    def half(gaps: np.ndarray) -> np.ndarray:
        return gaps.cumsum(-1) - gaps[..., :1] / 2

    def fitness(gaps: np.ndarray) -> np.ndarray:
        field = abs(np.cos(half(gaps)[..., None] * phases).mean(1))
        level, mask = (20 * np.log10(each.max(1)) for each in (field, field[:, quiet]))
        return level + _PENALTY * np.maximum(mask + 35, 0)

    return (
        "A line of 32 with a mask",
        asf.Problem(layout, goal),
        Bounds(np.full(16, 0.4), np.full(16, 0.8)),
        _in_parts(fitness),
        lambda gaps: asf.Array(np.r_[-half(gaps), half(gaps)]),
    )


def plane() -> Race:
    count, side, edge = 16, 4.0, 0.25
    layout = asf.Layout("free", count, size=(side, side), min_spacing=0.4)
    u, v = np.linspace(0, 1, 33), np.linspace(-1, 1, 65)  # eight samples to a lobe
    radius, (first, second) = np.hypot(u[:, None], v), np.triu_indices(count, 1)
    judged = ((radius >= edge) & (radius <= 1)).astype("f4")

    def factors(places: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        phases = places[..., None] * (2 * np.pi * cosines).astype("f4")
        return np.cos(phases) + 1j * np.sin(phases)

    def fitness(vectors: np.ndarray) -> np.ndarray:
        x, y = vectors[:, :count], vectors[:, count:]
        field = abs(factors(x, u).swapaxes(1, 2) @ factors(y, v)) * judged
        least = np.hypot(x[:, first] - x[:, second], y[:, first] - y[:, second]).min(1)
        broken = np.maximum(0.4 - least, 0)
        return 20 * np.log10(field.max((1, 2)) / count) + _SPACE_PENALTY * broken

    return (
        "16 elements anywhere in a square",
        asf.Problem(layout, asf.Goal(sidelobes_from_u=edge)),
        Bounds(np.full(2 * count, -side / 2), np.full(2 * count, side / 2)),
        _in_parts(fitness),
        lambda vector: asf.Array(vector[:count], vector[count:]),
    )


def evolve(fitness: Fitness, bounds: Bounds, seed: int) -> tuple[float, Any]:
    """The seconds of 300 generations, and SciPy's result."""
    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
    found = []
    seconds = timed(
        lambda: found.append(
            differential_evolution(
                lambda columns: fitness(columns.T),
                bounds,
                maxiter=300,
                popsize=5,
                seed=seed,
                **options,
            )
        )
    )
    return seconds, found[0]


@pytest.mark.parametrize("race", [masked_line, plane])
def test_differential_evolution(race: Callable[[], Race], report: Report) -> None:
    title, problem, bounds, fitness, design = race()
    f = asf.Objective(problem, workers=1)

    penalty = _SPACE_PENALTY if "spacing" in f.violation_names else _PENALTY

    def ours(vectors: np.ndarray) -> np.ndarray:
        return f(vectors) + penalty * f.violations(vectors).clip(0).sum(1)

    runs = []
    for seed in range(1, 6):
        (own, best), (other, peer) = (
            evolve(ours, Bounds(*f.bounds.T), seed),
            evolve(fitness, bounds, seed),
        )
        results = [asf.evaluate(problem, each) for each in (f.decode(best.x), design(peer.x))]
        runs.append(
            [own, other, *(each.psll_db for each in results), *(each.success for each in results)]
        )
    (own, other, *levels), met = np.median(runs, 0)[:4], np.sum(runs, 0)[4:]
    row = (
        title,
        duration(own),
        ratio(other / own),
        *(f"{level:.2f}, {count:.0f} of 5" for level, count in zip(levels, met, strict=True)),
    )
    report(
        "Differential evolution",
        ("Problem", "Through Objective", "Ratio to NumPy", "Our dB, and limits met", "NumPy's"),
        [row],
    )
    assert levels[0] < -5


@pytest.mark.parametrize("shape", [(200, 32), (256,)])
def test_the_cost_of_a_gradient(shape: tuple[int, ...], report: Report) -> None:
    rng = np.random.default_rng(1)
    (x, y), (u, v) = rng.uniform(-4, 4, (2, *shape)), rng.uniform(-0.7, 0.7, (2, 2000))
    given = {"u": u, "v": v, "weights": np.exp(2j * np.pi * rng.random(shape)), "workers": 1}
    field = asf.array_factor(x, y, **given)
    forward, backward = best_times(
        [
            lambda: asf.array_factor(x, y, **given),
            lambda: asf.array_factor_vjp(x, y, cotangent=field, **given),
        ],
        2,
    )
    report(
        "Gradients",
        ("Positions", "Field", "Gradient, in fields"),
        [(shape, duration(forward), ratio(backward / forward))],
    )
    assert field.shape == (*shape[:-1], 2000)
