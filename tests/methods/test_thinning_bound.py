"""The bound for thinning, against exhaustive search."""

import itertools
import re

import numpy as np
import pytest

import arraysynth_fast as asf

BOUND = asf.Auto(bound=True, effort=0.01)


def small_problem(seed):
    rng = np.random.default_rng(seed)
    symmetric, planar = rng.random() < 0.5, seed % 4 == 0
    counts = ((6, 4) if symmetric else (3, 3)) if planar else rng.integers(8, 11) * (1 + symmetric)
    total = int(np.prod(counts))
    active = 4 * rng.integers(1, total // 4 + 1) if rng.random() < 0.6 else None
    keys = {"thinning": True, "symmetric": symmetric, "active": active}
    layout = asf.Layout("grid" if planar else "linear", counts, spacing=0.5, **keys)
    goal = asf.Goal(
        sidelobes_from_u=0.7 if planar else rng.uniform(2, 4) / total,
        beam_deg=rng.choice([None, 20]),
        element_cos_exponent=rng.choice([None, 1]),
        mask=[asf.Mask(from_deg=-70, to_deg=-60, upper_db=-14)] if rng.random() < 0.4 else None,
    )
    return asf.Problem(layout, goal)


@pytest.mark.parametrize("seed", range(24))
def test_no_thinning_beats_the_bound(seed):
    problem = small_problem(seed)
    result = asf.synthesize(problem, BOUND)
    f = asf.Objective(problem)
    vectors = np.array([*itertools.product((0, 1), repeat=len(f.bounds))], float)
    levels = np.where((f.violations(vectors) <= 0).all(axis=1), f(vectors), np.inf)
    if levels.min() < np.inf:
        assert levels.min() - 15 < result.metrics.bound_db <= levels.min() + 0.002


def test_the_bound_is_near_a_large_design():
    case = asf.benchmarks.get("thinned200")
    metrics = asf.synthesize(case.problem, asf.Auto(bound=True, effort=0.05)).metrics
    assert metrics.psll_db - 1.5 < metrics.bound_db < case.best_known


@pytest.mark.parametrize(
    ("layout", "reason"),
    [
        (asf.Layout("linear", 8, min_spacing=0.5), "must thin the given sites"),
        (asf.Layout("linear", 400, spacing=0.5, thinning=True), "has 400 sites.*300 without"),
    ],
)
def test_a_note_says_why_there_is_none(layout, reason):
    result = asf.synthesize(asf.Problem(layout), BOUND)
    assert result.metrics.bound_db is None and any(re.search(reason, n) for n in result.notes)
