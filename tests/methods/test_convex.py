"""Weights for given positions reach their optimum, and the bound is one."""

from dataclasses import replace

import numpy as np
import pytest
import weighted
from scipy.signal.windows import chebwin

import arraysynth_fast as asf

LINE = asf.Layout("linear", 16, spacing=0.5)


@pytest.mark.parametrize("count", [5, 6, 17, 64, 200])
@pytest.mark.parametrize(("depth", "kind"), [(25, "amplitude"), (60, "complex"), (90, "amplitude")])
@pytest.mark.filterwarnings("ignore:This window is not suitable")
def test_dolphs_taper(count, depth, kind):
    scale = np.cosh(np.arccosh(10 ** (depth / 20)) / (count - 1))
    goal = asf.Goal(sidelobes_from_u=2 / np.pi * np.arccos(1 / scale))
    problem = asf.Problem(replace(LINE, elements=count), goal, weights=asf.Weights(kind))
    (array,) = asf.synthesize(problem).arrays
    assert -depth - 0.015 < array.metrics.bound_db <= -depth + 1e-6
    assert array.metrics.psll_db == pytest.approx(-depth, abs=0.01)
    assert np.allclose(array.weights, chebwin(count, depth), atol=3e-3)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    if planar := seed % 3 == 0:
        x, y = (a.ravel() * 0.6 + rng.uniform(-0.1, 0.1, a.size) for a in np.mgrid[:4, :5])
    else:
        x = np.cumsum(rng.uniform(0.45, 0.75, rng.integers(7, 25)))
        y = 0 * x
    kind = rng.choice(["amplitude", "complex"])
    rules = asf.Weights(
        kind,
        min_efficiency=rng.uniform(0.6, 0.9) if planar or rng.random() < 0.5 else None,
        max_range_db=rng.uniform(6, 20) if kind == "amplitude" and rng.random() < 0.5 else None,
    )
    start, depth = rng.uniform(55, 70), rng.uniform(-45, -25)
    masks = [asf.Mask(from_deg=-start - 6, to_deg=-start, upper_db=(depth, depth + 5))]
    if planar:
        masks = [asf.Mask(center_uv=(-0.7, rng.uniform(-0.7, 0.7)), radius_u=0.1, upper_db=depth)]
    goal = asf.Goal(
        sidelobes_from_u=rng.uniform(1, 1.5) / (np.ptp(x) + 0.6),
        mask=masks if rng.random() < 0.7 else None,
        beam_deg=(rng.uniform(0, 20), 40.0 * planar) if rng.random() < 0.5 else None,
    )
    return asf.Problem(asf.Layout("fixed", sites=asf.Array(x, y)), goal, weights=rules)


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_random_problems_agree_with_cvxpy(seed):
    pytest.importorskip("cvxpy")
    problem = random_problem(seed)
    result = asf.synthesize(problem)
    (array,) = result.arrays
    weighted.check(array, problem._bands[0], result.success)
    level = weighted.cvxpy_level(array.x, array.y, problem.weights, problem.goal)
    if level is None:
        assert "impossible" in result.unmet[0] and array.metrics.bound_db is None
    else:
        assert result.success and array.metrics.psll_db == pytest.approx(level, abs=0.02)
        assert level - 0.03 < array.metrics.bound_db < level + 0.004  # its samples hide that much


def test_an_impossible_goal_names_only_the_limits_in_conflict(cli, write, tmp_path):
    path = write(
        "p.toml",
        """
        layout = { kind = "linear", elements = 16, spacing = 0.5 }
        weights = { kind = "complex", min_efficiency = 0.95 }
        [goal]
        sidelobes_from_u = 0.2
        mask = [
            { from_deg = -80, to_deg = -70, upper_db = -10 },
            { from_deg = 9, to_deg = 40, upper_db = -60 },
        ]
        """,
    )
    status, _, errors = cli("run", path, "--out", tmp_path / "r.json")
    result = asf.load_result(tmp_path / "r.json")
    assert status == 1 and "impossible" in errors and result.arrays[0].metrics.bound_db is None
    assert "mask 1 (9 to 40 degrees) or min_efficiency = 0.95" in result.unmet[0]
    assert "mask 0" not in result.message and "over its upper limit" in result.unmet[1]


def test_the_bound_is_null_where_the_problem_is_not_convex():
    goal = asf.Goal(sidelobes_from_u=0.2)
    for layout, rules in (
        (asf.Layout("linear", 8, min_spacing=0.5), asf.Weights("amplitude")),
        (LINE, asf.Weights("phase")),
        (LINE, asf.Weights("amplitude", amplitude_step_db=1)),
        (LINE, asf.Weights("complex", max_range_db=3)),
    ):
        result = asf.synthesize(asf.Problem(layout, goal, weights=rules), time_limit=0.3)
        assert result.arrays[0].metrics.bound_db is None
        weighted.check(result.arrays[0], result.problem._bands[0], result.success)


def test_superdirective_weights_get_a_warning_and_an_efficiency_ends_it():
    problem = asf.Problem(
        replace(LINE, spacing=0.25), asf.Goal(sidelobes_from_u=0.2), weights=asf.Weights("complex")
    )
    with pytest.warns(UserWarning, match="superdirective.*min_efficiency"):
        wild = asf.synthesize(problem).arrays[0].metrics
    tame = asf.synthesize(replace(problem, weights=asf.Weights("complex", min_efficiency=0.5)))
    assert wild.efficiency < 1e-3 and not tame.notes
    assert tame.arrays[0].metrics.efficiency == pytest.approx(0.5, abs=1e-3)


def test_threads_do_not_change_the_result():
    problem = random_problem(3)
    assert asf.synthesize(problem, workers=1) == asf.synthesize(problem, workers=3)
