"""The methods that run on SciPy's solvers, and every gradient that Python can reach."""

from dataclasses import replace

import judge
import numpy as np
import pytest
import truth
from scipy.optimize import minimize_scalar

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Problem
from arraysynth_fast._methods.lexicographic import Minimax
from arraysynth_fast._methods.line import Line
from arraysynth_fast._methods.perturbation import linearised, peak_drift
from arraysynth_fast._methods.projection import Projection


def differences(function, at, step=1e-6):
    moves = step * np.eye(at.size).reshape(-1, *at.shape)
    return np.moveaxis(
        [(function(at + move) - function(at - move)) / (2 * step) for move in moves], 0, -1
    )


def agree(analytic, numeric):
    return abs(np.reshape(analytic, np.shape(numeric)) - numeric).max() < 1e-6 * abs(numeric).max()


def error_of(result):
    array, target = result.arrays[0], result.problem.goal.target
    mse = np.mean(
        abs(
            truth.steer(array.x, np.sin(np.radians(target.angle_deg))) @ array.weights
            - target.field
        )
        ** 2
    )
    assert array.metrics.mse == pytest.approx(mse, rel=1e-4, abs=1e-20)
    return mse


@pytest.mark.parametrize("order", [1, 5, 64])
@pytest.mark.parametrize("keys", [{}, {"element_cos_exponent": 1, "scan_deg": 30}])
class TestObjective:
    @pytest.mark.parametrize("count", [5, 110])
    def test_gradient_on_a_line(self, order, keys, count):
        rng = np.random.default_rng(count)
        x, w = rng.uniform(0, 60, count), rng.uniform(0.5, 1, count)
        objective = asf.SidelobeObjective(Goal(sidelobes_from_u=0.03, **keys), 60)
        assert agree(
            objective(x, weights=w, order=order)[1],
            differences(lambda x: objective(x, weights=w, order=order)[0], x),
        )

    @pytest.mark.parametrize("cuts", [None, (0, 35, 90)])
    def test_gradient_in_a_plane(self, order, keys, cuts):
        points = np.random.default_rng(0).uniform(0, 5, (2, 21))
        objective = asf.SidelobeObjective(
            Goal(sidelobes_from_u=(0.2, 0.3), cuts_deg=cuts, **keys), (5, 5)
        )
        assert agree(
            objective(*points, order=order)[1],
            differences(lambda p: objective(*p, order=order)[0], points),
        )


def test_the_objective_tends_to_the_level():
    x = np.random.default_rng(0).uniform(0, 20, 30)
    value, _ = asf.SidelobeObjective(Goal(sidelobes_from_u=0.06), 20, samples_per_lobe=64)(
        x, order=4096
    )
    assert value == pytest.approx(truth.line_mask_level(x, np.ones(30), 0.06), abs=0.01)


@pytest.mark.parametrize("regularization", [0, 0.01])
def test_the_fits_gradient_and_jacobian(regularization):
    x, target = (
        np.cumsum(np.random.default_rng(0).uniform(0.4, 0.9, 7)),
        asf.Target.cosecant(10, 50, samples=60),
    )
    found = Projection(target, regularization, x)
    assert agree(
        found.gradient(), differences(lambda x: Projection(target, regularization, x).cost, x)
    )
    assert agree(
        found.jacobian(), differences(lambda x: Projection(target, regularization, x).residual(), x)
    )


def test_the_perturbations_derivatives():
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 9))
    u = np.array([u for _, u in truth.line_peaks(x, np.ones(9), keep=9)[1:] if 0 < u < 0.99])
    assert agree(linearised(x, u)[1], differences(lambda x: linearised(x, u)[0], x))

    def peaks(x):
        def near(start):
            options = {
                "bounds": (start - 0.01, start + 0.01),
                "method": "bounded",
                "options": {"xatol": 1e-12},
            }
            return minimize_scalar(lambda t: -abs(truth.steer(x, t).sum()), **options).x

        return np.array([near(start) for start in u])

    assert np.allclose(peak_drift(x, u), differences(peaks, x, 1e-3), atol=1e-4)


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_minimax_jacobians(example, symmetric):
    problem = example("nulls28")
    (band,) = replace(problem, layout=replace(problem.layout, symmetric=symmetric))._bands
    line = Line(band)
    model = Minimax(line, band.native_goal, 14)
    gaps = np.random.default_rng(0).uniform(0.4, 0.7, line.share.size)
    for rows in (
        lambda g: model.magnitudes(g, model.sidelobes[::40]),
        lambda g: model.null_sides(g, symmetric),
    ):
        assert agree(rows(gaps)[1], differences(lambda g, rows=rows: rows(g)[0], gaps))


@pytest.mark.parametrize(
    ("name", "published"),
    [("fit_sinc", 0.000378), ("fit_broadside", 0.000978), ("fit_endfire", 0.011479)],
)
@pytest.mark.filterwarnings("ignore:the weights are superdirective")
def test_least_squares_passes_the_published_errors(example, name, published):
    result = asf.synthesize(example(name), "least-squares")
    assert error_of(result) < published
    judge.check_layout(result.arrays[0], result.problem.layout, free_weights=True)


def test_the_papers_own_solver(example):
    assert (
        error_of(asf.synthesize(example("fit_sinc"), asf.LeastSquares(solver="nelder-mead")))
        < 0.000378
    )


@pytest.mark.parametrize(
    "method", [asf.LeastSquares(starts=3), asf.LeastSquares(solver="nelder-mead"), "auto"], ids=repr
)
@pytest.mark.parametrize(
    "keys",
    [
        {"symmetric": True},
        {"aperture": 4},
        {"max_aperture": 2.6},
        {"max_spacing": 0.55},
        {"min_spacing": None, "spacing": 0.6},
    ],
    ids=str,
)
def test_a_fit_keeps_the_layouts_limits(keys, method):
    problem = Problem(
        Layout("linear", 6, **({"min_spacing": 0.5} | keys)),
        Goal(target=asf.Target.sector(-10, 30, samples=91)),
    )
    result = asf.synthesize(problem, method, time_limit=0.3 if method == "auto" else None)
    assert error_of(result) < 0.04
    judge.check_layout(result.arrays[0], problem.layout, free_weights=True)


def test_a_tolerance_finds_the_array_that_made_the_target():
    target = asf.Target.from_array([-1.3, -0.2, 0.4, 1.3], [1, 2j, 1.5, 0.7], samples=91)
    result = asf.synthesize(
        Problem(Layout("linear", 7, min_spacing=0.3), Goal(target=target)),
        asf.LeastSquares(tolerance=1e-10),
    )
    assert error_of(result) <= 1e-10
    assert np.allclose(result.arrays[0].x, [-1.3, -0.2, 0.4, 1.3], atol=1e-3)
    assert not asf.synthesize(
        Problem(Layout("linear", 2), Goal(target=target)),
        asf.LeastSquares(tolerance=1e-10, starts=2),
    ).success


def test_superdirective_weights_are_named_and_regularisation_removes_them(example):
    problem = replace(example("fit_endfire"), layout=Layout("linear", 8, spacing=0.1))
    with pytest.warns(UserWarning, match="superdirective"):
        wild = asf.synthesize(problem, "least-squares")
    tame = asf.synthesize(problem, asf.LeastSquares(regularization=0.01))
    assert tame.arrays[0].metrics.supergain_db < 20 < wild.arrays[0].metrics.supergain_db
    assert error_of(wild) < error_of(tame)


@pytest.mark.parametrize("variant", ["classic", "modified", "least-squares"])
@pytest.mark.parametrize("name", ["sparse31", "sparse37"])
def test_perturbation_lowers_its_start(example, name, variant):
    result = asf.synthesize(example(name), asf.Perturbation(variant=variant, iterations=100))
    judge.check(result)
    assert result.history[-1] < result.history[0] - 0.2


def test_lexicographic_shows_each_stage(example):
    result = asf.synthesize(example("nulls28"), "lexicographic")
    judge.check(result)
    first, second, third = result.stages[-3:]
    assert first.psll_db < -24 and first.null_db > -60
    assert second.psll_db <= 0.9 * first.psll_db + 0.015 and second.null_db < -100
    assert third.psll_db < -23 and third.null_db < -100
    assert result.success and result.arrays[0].metrics.psll_db == pytest.approx(
        third.psll_db, abs=1e-3
    )


@pytest.mark.parametrize("symmetric", [False, True])
def test_lexicographic_with_a_broad_null(symmetric):
    layout = Layout("linear", 24, symmetric=symmetric, min_spacing=0.25)
    goal = Goal(sidelobes_from_deg=5, nulls_deg=[[30, 33]], null_depth_db=-50)
    result = asf.synthesize(Problem(layout, goal), asf.Lexicographic(relaxation=0.2, starts=4))
    judge.check(result)
    assert result.success


def test_without_relaxation_the_nulls_are_missed(example):
    result = asf.synthesize(example("nulls28"), asf.Lexicographic(relaxation=0, starts=4))
    assert "null_depth_db is -100" in result.message
