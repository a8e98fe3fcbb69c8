"""Maximum directivity and EIRP without masks, against their closed forms."""

import numpy as np
import pytest
from convex_goals import beam_of, mean_powers
from scipy.optimize import brentq

import arraysynth_fast as asf


def solve(layout, goal, **top):
    given = {"layout": layout, "goal": goal, "weights": {"kind": "complex"}} | top
    result = asf.synthesize(asf.Problem.from_dict(given), None, 1, workers=1)
    assert result.success, result.unmet
    (array,) = result.arrays
    beam, exponent = beam_of(goal), goal.get("element_cos_exponent")
    toward = np.exp(2j * np.pi * (array.x * beam[0] + array.y * beam[1]))
    return result, toward * beam[2] ** (exponent or 0), mean_powers(array.x, array.y, exponent)


def guarded(result):
    return "superdirective" in str(result)


@pytest.mark.parametrize(
    ("layout", "goal"),
    [
        ({"kind": "linear", "elements": 16, "spacing": 0.5}, {}),
        ({"kind": "linear", "elements": 11, "spacing": 0.7}, {"beam_deg": [35, 0]}),
        ({"kind": "linear", "elements": 9, "spacing": 0.6}, {"element_cos_exponent": 1}),
        ({"kind": "grid", "elements": [5, 4], "spacing": 0.62}, {"beam_deg": [25, 40]}),
        (
            {"kind": "grid", "elements": [6, 6], "spacing": [0.6, 0.75]},
            {"beam_deg": [15, 200], "element_cos_exponent": 0.75},
        ),
    ],
)
def test_the_most_directivity_is_that_of_the_inverse_of_the_mean_powers(layout, goal):
    result, toward, powers = solve(layout, goal | {"maximize": "directivity"})
    best = 10 * np.log10((toward @ np.linalg.solve(powers, toward.conj())).real)
    metrics = result.arrays[0].metrics
    assert metrics.maximized == pytest.approx(best, abs=0.005)
    assert -1e-4 <= metrics.bound_db - best <= 0.02
    assert not guarded(result)


@pytest.mark.parametrize("jitter", [0, 0.05], ids=["by pairs", "by directions"])
def test_the_most_directivity_of_elements_that_lean_to_one_side(jitter):
    """The mean powers are then complex. Only the even grid has few distinct pairs of sites."""
    shifts = np.random.default_rng(1).normal(0, jitter, (2, 72))
    x, y = np.mgrid[:9, :8].reshape(2, -1) * 0.7 + shifts
    theta, phi = np.arange(0, 91.0, 2), np.arange(0, 360.0, 4)

    def field(t, p):
        return np.cos(t) * (1 + 0.8 * np.sin(t) * np.cos(p - 0.5))

    table = asf.ElementPattern(theta, field(np.radians(theta)[:, None], np.radians(phi)), phi)
    goal = asf.Goal(beam_deg=(20, 0), element=table, maximize="directivity")
    layout = asf.Layout("fixed", sites=asf.Array(x, y))
    problem = asf.Problem(layout, goal, weights=asf.Weights("complex"))
    result = asf.synthesize(problem, asf.Auto(bound=False), 1, workers=1)

    def responses(t, p):
        paths = np.outer(np.sin(t) * np.cos(p), x) + np.outer(np.sin(t) * np.sin(p), y)
        return np.exp(2j * np.pi * paths) * np.reshape(field(t, p), (-1, 1))

    nodes, shares = np.polynomial.legendre.leggauss(50)
    t, p = np.repeat((nodes + 1) * np.pi / 4, 80), np.tile(np.arange(80) * np.pi / 40, 50)
    rows, (toward,) = responses(t, p), responses(np.radians(20), 0)
    powers = rows.conj().T * (np.repeat(shares, 80) * np.sin(t) * np.pi / 640) @ rows
    best = 10 * np.log10((toward @ np.linalg.solve(powers, toward.conj())).real)
    assert result.metrics.maximized == pytest.approx(best, abs=0.01)


def test_the_most_eirp_is_that_of_full_drive_in_phase():
    goal = {"beam_deg": [40, 10], "element_cos_exponent": 1.2, "maximize": "eirp"}
    layout = {"kind": "grid", "elements": [5, 6], "spacing": 0.5}
    result, toward, _ = solve(layout, goal, element_eirp_dbw=-7.0)
    best, metrics = 20 * np.log10(abs(toward).sum()) - 7, result.arrays[0].metrics
    assert metrics.maximized == pytest.approx(best, abs=0.005)
    assert -1e-4 <= metrics.bound_db - best <= 0.02


@pytest.mark.parametrize("theta", [0, 50])
def test_the_guard_holds_a_dense_line_at_its_most_supergain(theta):
    """The best weights under the guard are those of the mean powers with a loaded diagonal."""
    layout = {"kind": "linear", "elements": 10, "spacing": 0.25}
    result, toward, powers = solve(layout, {"beam_deg": [theta, 0], "maximize": "directivity"})

    def supergain_and_directivity_db(w):
        power = (w.conj() @ powers @ w).real
        return 10 * np.log10(np.array([np.sum(abs(w) ** 2), abs(toward @ w) ** 2]) / power)

    def loaded(log):
        return supergain_and_directivity_db(
            np.linalg.solve(powers + 10**log * np.eye(10), toward.conj())
        )

    best = loaded(brentq(lambda log: loaded(log)[0] - 10, -10, 2))[1]
    (array,) = result.arrays
    assert loaded(-12)[1] > best + 0.5
    assert supergain_and_directivity_db(array.weights) == pytest.approx((10, best), abs=0.1)
    assert array.metrics.maximized == pytest.approx(best, abs=0.02)
    assert 0 <= array.metrics.bound_db - best <= 0.05
    assert guarded(result)
