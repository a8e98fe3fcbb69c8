"""The matrix-free convex solver against closed forms, CVXPY and the dense solver."""

from dataclasses import replace

import numpy as np
import pytest
import weighted
from test_convex import random_problem

import arraysynth_fast as asf
from arraysynth_fast._methods import convex

PANEL = asf.Layout("lattice", lattice="triangular", spacing=0.6, radius=2.6)
PATCH = [asf.Mask(center_uv=(-0.5, 0.3), radius_u=0.1, upper_db=-45)]


@pytest.fixture
def alone(monkeypatch):
    """The matrix-free solver takes arrays of any size, and the dense one never follows."""

    def solve(problem, *arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(convex, "_FEWEST_IN_PLANE", 0)
            patch.setattr(convex, "_FEWEST_IN_LINE", 0)
            patch.setattr(convex, "_dense_fits", lambda *_: False)
            return asf.synthesize(problem, *arguments, **options)

    return solve


@pytest.mark.parametrize(("count", "depth"), [(17, 25), (300, 30), (1001, 45)])
def test_dolphs_level(alone, count, depth):
    scale = np.cosh(np.arccosh(10 ** (depth / 20)) / (count - 1))
    goal = asf.Goal(sidelobes_from_u=2 / np.pi * np.arccos(1 / scale))
    line = asf.Layout("linear", count, spacing=0.5, symmetric=count == 300)
    metrics = alone(asf.Problem(line, goal, weights=asf.Weights("amplitude"))).metrics
    assert -depth - 0.04 < metrics.bound_db <= -depth + 1e-6
    assert metrics.psll_db == pytest.approx(-depth, abs=0.02)


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_random_problems_agree_with_cvxpy(alone, seed):
    pytest.importorskip("cvxpy")
    problem = random_problem(seed)
    rules = replace(problem.weights, min_efficiency=problem.weights.min_efficiency or 0.5)
    problem = replace(problem, weights=rules)
    result = alone(problem, asf.Auto(effort=0.02))
    weighted.check(result.array, problem._bands[0], result.success)
    level = weighted.cvxpy_level(result.array.x, result.array.y, rules, problem.goal)
    if level is None:
        assert "impossible" in result.unmet[0] and result.metrics.bound_db is None
    else:
        assert result.success and result.psll_db == pytest.approx(level, abs=0.02)
        assert level - 0.04 < result.metrics.bound_db < level + 0.004


@pytest.mark.parametrize(
    ("layout", "keys", "rules"),
    [
        (PANEL, {"scan_deg": 20}, asf.Weights("amplitude")),
        (PANEL, {"cuts_deg": [0, 45]}, asf.Weights("amplitude", max_range_db=10)),
        (PANEL, {"max_hpbw_deg": 12.5}, asf.Weights("amplitude", min_efficiency=0.7)),
        (PANEL, {"nulls_deg": [40]}, asf.Weights("complex", min_efficiency=0.7)),
        (replace(PANEL, symmetric=True), {"mask": PATCH}, asf.Weights("amplitude")),
        (
            PANEL,
            {"mask": PATCH, "beam_deg": (25, 30), "element_cos_exponent": 1},
            asf.Weights("complex", min_efficiency=0.6),
        ),
    ],
)
def test_both_solvers_find_the_same_optimum(alone, monkeypatch, layout, keys, rules):
    problem = asf.Problem(layout, asf.Goal(sidelobes_from_u=0.28, **keys), weights=rules)
    quick = alone(problem)
    monkeypatch.setattr(convex, "_FEWEST_IN_PLANE", 10**6)
    dense = asf.synthesize(problem)
    assert quick.success and [stage.name for stage in quick.stages] == ["convex"]
    assert quick.psll_db == pytest.approx(dense.psll_db, abs=0.03)
    assert dense.metrics.bound_db - 0.05 < quick.metrics.bound_db <= dense.psll_db + 1e-3


def test_an_early_stop_has_a_feasible_design_and_a_valid_bound():
    problem = asf.benchmarks.get("quiet_patch100").problem
    whole, early = asf.synthesize(problem), asf.synthesize(problem, max_evaluations=600)
    assert early.success and early.status == "evaluation-limit" and early.nfev < 700
    assert early.metrics.bound_db <= whole.psll_db <= early.psll_db < whole.psll_db + 0.5
    weighted.check(early.array, problem._bands[0], True)


def test_threads_do_not_change_a_large_design():
    layout = asf.Layout("lattice", lattice="triangular", spacing=0.7, radius=13)
    turned = asf.Array(*np.random.default_rng(1).uniform(-13, 13, (2, 1300)))
    for own in (layout, asf.Layout("fixed", sites=turned)):
        goal = asf.Goal(sidelobes_from_u=0.07, mask=PATCH)
        problem = asf.Problem(own, goal, weights=asf.Weights("complex", min_efficiency=0.7))
        first, second = (asf.synthesize(problem, workers=n, max_evaluations=200) for n in (1, 3))
        assert first == second and first.metrics.bound_db < first.psll_db


@pytest.mark.parametrize("efficiency", [0.999, 1.0])
@pytest.mark.parametrize("kind", ["amplitude", "complex"])
def test_a_conflict_is_found_from_a_start_that_meets_the_mask(kind, efficiency):
    """Nearly equal weights have lobes at -33 dB there, whereas Dolph's start is at -102 dB."""
    line = asf.Layout("linear", 48, spacing=0.5, symmetric=True)
    mask = asf.Mask(from_deg=40, to_deg=60, upper_db=-50)
    rules = asf.Weights(kind, min_efficiency=efficiency)
    problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.167, mask=[mask]), weights=rules)
    result = asf.synthesize(problem)
    assert "impossible" in result.unmet[0] and result.metrics.bound_db is None
