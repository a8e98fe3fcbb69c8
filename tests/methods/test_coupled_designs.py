"""Designs under coupling, judged by plain sums, and convex ones by CVXPY."""

import pickle
from dataclasses import replace

import coupled
import cvxpy as cp
import numpy as np
import pytest

import arraysynth_fast as asf

X = np.cumsum([0, 0.5, 0.42, 0.55, 0.5, 0.6, 0.45, 0.5, 0.52, 0.47, 0.5, 0.58])
SITES = asf.Layout("fixed", sites=asf.Array(X))
DIPOLES = asf.Coupling("dipoles")


def model_of(name, x, y):
    if name != "patterns":
        return DIPOLES if name == "dipoles" else asf.Coupling(s_matrix=coupled.scattering(x, y))
    theta, phi = np.arange(0, 91, 1.5), np.arange(0, 360, 3) if y.any() else [0, 180]
    mixing = coupled.currents(x, y, np.eye(x.size))
    fields = coupled.responses(x, y, *coupled.on_grid(theta, phi), mixing, coupled.dipole)
    return asf.Coupling(
        patterns=[asf.EmbeddedPattern(theta, fields[..., n], phi) for n in range(x.size)]
    )


def field_of(result):
    (array,), coupling = result.arrays, result.problem.coupling
    there = (array.weights != 0) | (coupling.off != "absent")
    x, y = array.x[there], array.y[there]
    flowing = coupled.currents(x, y, array.weights[there])
    element = coupled.dipole if coupling.s_matrix is None else lambda u, v: 1
    return lambda u, v: coupled.responses(x, y, u, v, flowing[:, None], element)[..., 0]


def check(result, tmp_path):
    (array,), goal = result.arrays, result.problem.goal
    beam = (np.sin(np.radians(goal.beam_deg or 0)), 0)
    truth = coupled.level_db(field_of(result), goal.sidelobes_from_u, beam, not array.y.any())
    assert array.metrics.psll_db == pytest.approx(truth, abs=0.015) and result.success
    result.save(tmp_path / "r.json")
    assert asf.load_result(tmp_path / "r.json") == result == pickle.loads(pickle.dumps(result))
    return array.metrics


@pytest.mark.parametrize("name", ["dipoles", "ports", "patterns"])
@pytest.mark.parametrize("beam_deg", [None, 20])
def test_complex_weights_reach_cvxpys_optimum(name, beam_deg, tmp_path):
    goal = asf.Goal(sidelobes_from_u=0.25, beam_deg=beam_deg, nulls_deg=[-50], null_depth_db=-55)
    weights, model = asf.Weights("complex"), model_of(name, X, 0 * X)
    metrics = check(
        asf.synthesize(asf.Problem(SITES, goal, weights=weights, coupling=model)), tmp_path
    )
    mixing, beam = (
        coupled.currents(X, 0 * X, np.eye(X.size)) * 100,
        np.sin(np.radians(beam_deg or 0)),
    )
    u = np.r_[np.linspace(-1, beam - 0.25, 400), np.linspace(beam + 0.25, 1, 400)]
    w = cp.Variable(X.size, complex=True)

    def field(u):
        return coupled.responses(X, 0 * X, np.asarray(u), 0.0, mixing) @ w

    level = [field(beam) == 1, cp.real(field(beam + 1e-4) - field(beam - 1e-4)) * 1e4 == 0]
    null = cp.abs(field(np.sin(np.radians(-50)))) <= 10 ** (-55 / 20)
    best = 20 * np.log10(cp.Problem(cp.Minimize(cp.max(cp.abs(field(u)))), [*level, null]).solve())
    assert best - 0.03 < metrics.bound_db <= metrics.psll_db < best + 0.03
    assert metrics.ideal.psll_db > metrics.psll_db + 1 and metrics.null_depths_db[0] < -54.99


@pytest.mark.parametrize("name", ["dipoles", "ports", "patterns"])
@pytest.mark.parametrize(
    "weights",
    [
        asf.Weights("amplitude"),
        asf.Weights("amplitude", max_range_db=5),
        asf.Weights("phase"),
        asf.Weights("complex", min_efficiency=0.85),
        asf.Weights("complex", phase_bits=5, amplitude_step_db=1),
    ],
    ids=["amplitude", "range", "phase", "efficiency", "steps"],
)
def test_every_kind_of_weights(name, weights, tmp_path):
    goal = asf.Goal(sidelobes_from_u=0.25)
    problem = asf.Problem(SITES, goal, weights=weights, coupling=model_of(name, X, 0 * X))
    metrics = check(asf.synthesize(problem, time_limit=0.4 if weights._phase else None), tmp_path)
    assert metrics.psll_db < asf.psll(X, sidelobes_from_u=0.25, coupling=DIPOLES)
    assert (metrics.bound_db is None) == weights._phase
    assert metrics.efficiency >= (weights.min_efficiency or 0) - 1e-6
    if metrics.bound_db:
        descent = asf.synthesize(problem, asf.Refine(starts=4)).arrays[0].metrics.psll_db
        assert metrics.psll_db - 0.5 < metrics.bound_db < min(metrics.psll_db, descent)
        assert metrics.psll_db < descent + 0.02


@pytest.mark.parametrize("name", ["dipoles", "ports", "patterns"])
def test_planes(name, tmp_path):
    x, y = (a.ravel() * 0.55 - 0.825 for a in np.mgrid[:4, :4])
    layout = asf.Layout("grid", (4, 4), spacing=0.55)
    mask = asf.Mask(center_uv=(0.6, 0.5), radius_u=0.1, upper_db=-35)
    goal, weights = asf.Goal(sidelobes_from_u=0.6, mask=[mask]), asf.Weights("complex")
    result = asf.synthesize(
        asf.Problem(layout, goal, weights=weights, coupling=model_of(name, x, y))
    )
    metrics, field = check(result, tmp_path), field_of(result)
    assert np.allclose([result.arrays[0].x, result.arrays[0].y], [x, y])
    assert metrics.psll_db - metrics.bound_db < 0.05
    at = 0.6 + 0.5j + np.outer(np.linspace(0, 0.1, 30), np.exp(1j * np.linspace(0, 7, 300)))
    worst = 20 * np.log10(abs(field(at.real, at.imag)).max() / abs(field(0.0, 0.0)))
    assert metrics.masks[0].margin_db == pytest.approx(-35 - worst, abs=0.02)


@pytest.mark.parametrize(
    ("layout", "edge", "beam_deg"),
    [
        (asf.Layout("linear", 11, min_spacing=0.3, max_aperture=7), 0.2, 15),
        (asf.Layout("free", 12, radius=1.3, min_spacing=0.5, rotational_symmetry=2), 0.5, None),
        (asf.Layout("grid", (4, 3), min_spacing=0.5, max_spacing=0.9), 0.55, None),
    ],
    ids=["line", "free", "grid"],
)
def test_positions_designed_with_dipoles_beat_those_without(layout, edge, beam_deg, tmp_path):
    ideal = asf.Problem(layout, asf.Goal(sidelobes_from_u=edge, beam_deg=beam_deg))
    method = asf.Refine(starts=12)
    metrics = check(asf.synthesize(replace(ideal, coupling=DIPOLES), method), tmp_path)
    (blind,) = asf.synthesize(ideal, method).arrays
    given = {"beam_uv": (np.sin(np.radians(beam_deg or 0)), 0), "sidelobes_from_u": edge}
    assert metrics.psll_db < asf.psll(
        blind.x, blind.y, weights=blind.weights, coupling=DIPOLES, **given
    )


@pytest.mark.parametrize("name", ["terminated", "absent", "ports", "patterns"])
def test_thinning_matches_exhaustive_search(name, tmp_path):
    x = (np.arange(12) - 5.5) * 0.4
    model = asf.Coupling("dipoles", off=name) if name[0] in "ta" else model_of(name, x, 0 * x)
    layout = asf.Layout("linear", 12, spacing=0.4, thinning=True, active=9)
    problem = asf.Problem(layout, asf.Goal(sidelobes_from_u=0.28), coupling=model)
    states = np.array([m for m in np.ndindex(*[2] * 12) if sum(m) == 9])
    best = asf.psll(x, weights=states, beam_uv=(0, 0), sidelobes_from_u=0.28, coupling=model).min()
    metrics = check(asf.synthesize(problem, asf.Auto(good_enough_db=best + 0.005)), tmp_path)
    assert metrics.psll_db == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("name", ["dipoles", "patterns"])
def test_a_shaped_beam(name):
    goal = asf.Goal(main_lobe_deg=(-30, 30), mask=[asf.Mask(from_deg=-12, to_deg=12, lower_db=-1)])
    model = model_of(name, X, 0 * X)
    problem = asf.Problem(SITES, goal, weights=asf.Weights("complex"), coupling=model)
    result = asf.synthesize(problem, asf.Refine(starts=8))
    theta = np.arange(-9000, 9001) / 100
    level = 20 * np.log10(abs(field_of(result)(np.sin(np.radians(theta)), 0.0)))
    level -= level[abs(theta) <= 30].max()
    assert result.success and level[abs(theta) <= 12].min() > -1.01
    assert result.arrays[0].metrics.psll_db == pytest.approx(
        level[abs(theta) >= 30].max(), abs=0.02
    )


def test_what_cannot_be_combined():
    line, ports = asf.Layout("linear", 12, min_spacing=0.4), model_of("ports", X, 0 * X)
    for given, message in (
        ({"layout": line, "coupling": ports}, "sites that move"),
        ({"layout": line, "goal": asf.Goal(scan_deg=20)}, "sweep beam_deg"),
        ({"transmit": line, "receive": line}, "a coupling each"),
        ({"layout": asf.Layout("free", 9, radius=2, min_spacing=0.4)}, "could overlap"),
        ({"layout": replace(line, elements=11), "coupling": ports}, "12 ports, but there are 11"),
    ):
        with pytest.raises(ValueError, match=message):
            asf.Problem(**{"coupling": DIPOLES} | given)
    with pytest.raises(ValueError, match=r"ga cannot support coupling; these can: auto, refine"):
        asf.synthesize(asf.Problem(line, coupling=DIPOLES), "ga")
