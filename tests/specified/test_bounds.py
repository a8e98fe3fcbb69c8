"""Convex goals reach CVXPY's optimum, and the bound lies just beyond that optimum."""

import numpy as np
import pytest
from convex_goals import beam_of, difference_optimum, draw, optimum

import arraysynth_fast as asf
from arraysynth_fast._methods.specified.bound import level_bound_db

AGREEMENT_DB, BOUND_GAP_DB = 0.02, 0.05
SAMPLING_DB = 0.006  # by which CVXPY's samples may understate a level
QUICK, SLOW = [*range(11), *range(12, 20)], [11, *range(20, 56)]


def compare(given):
    result = asf.synthesize(asf.Problem.from_dict(given), None, 1, workers=1)
    (array,) = result.arrays
    best = optimum(given, array.x, array.y)
    assert result.success == (best is not None), result.unmet
    if best is not None:
        metrics, sign = array.metrics, 1 if "maximize" in given["goal"] else -1
        figure = metrics.maximized if sign > 0 else metrics.psll_db
        assert figure == pytest.approx(best, abs=AGREEMENT_DB)
        assert 0 <= sign * (metrics.bound_db - figure) <= BOUND_GAP_DB
        assert sign * (metrics.bound_db - best) >= -SAMPLING_DB


@pytest.mark.parametrize(
    "seed", [*QUICK, *(pytest.param(seed, marks=pytest.mark.long) for seed in SLOW)]
)
def test_a_convex_goal_agrees_with_cvxpy(seed):
    compare(draw(seed))


@pytest.mark.parametrize("seed", [0, 1, 2, 7])
def test_a_limit_on_the_range_of_amplitudes_enters_the_bound(seed):
    given = draw(seed)
    given["weights"]["max_range_db"] = 9.0
    compare(given)


@pytest.mark.parametrize("seed", range(8))
def test_poor_weights_and_multipliers_still_give_a_true_bound(seed):
    given, rng = draw(seed), np.random.default_rng(seed)
    problem = asf.Problem.from_dict(given)
    (array,) = asf.synthesize(problem, None, 1, workers=1).arrays
    specified, sign = problem._bands[0].specified, -1 if "maximize" in given["goal"] else 1
    if specified is None:
        pytest.skip("the goal has no key that needs the general core")
    points = specified.points(array.x, array.y)
    weights = array.weights * rng.uniform(0.6, 1, array.x.size)
    (reading,) = specified.native.measure(points, weights[None], [], 1)
    rows = [(k, *limit.at, rng.exponential()) for k, limit in enumerate(reading.limits)]
    bound = level_bound_db(specified.native, specified.description, points, weights, np.array(rows))
    best = sign * (optimum(given, array.x, array.y) - given.get("element_eirp_dbw", 0))
    assert bound is None or bound <= best + SAMPLING_DB


@pytest.mark.parametrize("deadline", [0.0, np.inf])
@pytest.mark.parametrize("seed", [1, 4, 7, 10])
def test_a_design_that_needs_a_back_off_still_gives_a_true_bound(seed, deadline):
    """Equal amplitudes break the limit in dBW, as the design of a search that is cut short may."""
    given = draw(seed)
    problem = asf.Problem.from_dict(given)
    (array,) = asf.synthesize(problem, None, 1, workers=1).arrays
    specified = problem._bands[0].specified
    points = specified.points(array.x, array.y)
    weights = np.exp(-2j * np.pi * points @ beam_of(given["goal"]))
    (reading,) = specified.native.measure(points, weights[None], [], 1)
    assert reading.backoff_db > 1
    rows = np.array([(k, *limit.at, 0.1) for k, limit in enumerate(reading.limits)])
    bound = level_bound_db(
        specified.native, specified.description, points, weights, rows, deadline=deadline
    )
    assert bound is not None or deadline == 0
    assert bound is None or given["element_eirp_dbw"] - bound >= array.metrics.maximized


def test_subarrays_have_the_bound_of_their_shared_weights():
    """Without a mask, the most directivity of pairs has a closed form."""
    problem = asf.Problem(
        asf.Layout("linear", 12, spacing=0.6),
        asf.Goal(beam_deg=20, maximize="directivity"),
        weights=asf.Weights("complex"),
    )
    specified, x = problem._bands[0].specified, (np.arange(12) - 5.5) * 0.6
    groups = np.arange(12) // 2
    pairs = np.eye(6)[groups]
    toward = np.exp(2j * np.pi * x * np.sin(np.radians(20))) @ pairs
    controls = np.linalg.solve(pairs.T @ np.sinc(2 * (x[:, None] - x)) @ pairs, toward.conj())
    weights = pairs @ (controls * np.linspace(1, 0.7, 6))
    arguments = specified.points(x, 0 * x), weights, np.empty((0, 5)), groups, np.ones(12, complex)
    bound = level_bound_db(specified.native, specified.description, *arguments)
    assert 0 <= -bound - 10 * np.log10((toward @ controls).real) + 1e-6 <= AGREEMENT_DB


@pytest.mark.parametrize(
    ("weights", "goal"),
    [
        (asf.Weights("phase"), {}),
        (asf.Weights("complex"), {"footprint": {"azimuth_deg": [-20, 20]}}),
    ],
)
def test_a_goal_that_is_not_convex_has_no_bound(weights, goal):
    line, goal = asf.Layout("linear", 10, spacing=0.5), asf.Goal(maximize="directivity", **goal)
    result = asf.synthesize(asf.Problem(line, goal, weights=weights), None, 1, workers=1)
    assert result.arrays[0].metrics.bound_db is None


@pytest.mark.parametrize("seed", range(4))
def test_a_difference_beam_agrees_with_a_scan_of_its_lobe(seed):
    rng = np.random.default_rng(seed)
    count, spacing = int(rng.integers(10, 30)), rng.uniform(0.5, 0.65)
    edge = rng.uniform(1.7, 2.3) / (count * spacing)
    problem = asf.Problem(
        asf.Layout("linear", count, spacing=spacing),
        asf.Goal(difference_deg=0, sidelobes_from_u=edge),
        weights=asf.Weights("complex"),
    )
    result = asf.synthesize(problem, None, seed, workers=1)
    assert result.success, result.unmet
    best = difference_optimum(result.arrays[0].x, edge)
    assert result.psll_db == pytest.approx(best, abs=AGREEMENT_DB)
