"""Monte Carlo trials, against NumPy's and against closed forms."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.signal.windows import taylor

import arraysynth_fast as asf

X, TAPER = np.arange(24) * 0.5, taylor(24, 4, 30)
ERRORS = {"amplitude_db": 0.6, "phase_deg": 4, "position": 0.01, "failure_rate": 0.02}


@pytest.mark.long
def test_the_levels_are_distributed_as_numpys():
    rng, shape, u = np.random.default_rng(1), (1500, 24), np.linspace(-1, 1, 801)
    errors = 10 ** (rng.normal(0, 0.6, shape) / 20) * np.exp(
        1j * np.radians(rng.normal(0, 4, shape))
    )
    weights, x = TAPER * errors * (rng.random(shape) > 0.02), X + rng.normal(0, 0.01, shape)
    field = abs(
        np.array([np.exp(2j * np.pi * np.outer(u, a)) @ w for a, w in zip(x, weights, strict=True)])
    )
    plain = 20 * np.log10(field[:, abs(u) >= 0.15 - 1e-9].max(1) / field.max(1))
    ours = asf.tolerance(X, weights=TAPER, sidelobes_from_u=0.15, trials=8000, rng=1, **ERRORS)
    assert stats.ks_2samp(plain, ours.psll_db).pvalue > 0.01
    assert ours.yield_at(ours.percentile(90)) == pytest.approx(0.9)


def test_errors_are_gaussian_and_give_the_known_floor():
    spread = asf.tolerance(X, weights=TAPER, trials=6000, rng=2, **ERRORS)
    arrays = [spread.trial(index) for index in range(6000)]
    x, weights = np.array([a.x for a in arrays]), np.array([a.weights for a in arrays])
    ratio = (weights / TAPER)[weights != 0]
    for drawn in (
        np.log10(abs(ratio)) * 20 / 0.6,
        np.angle(ratio, deg=True) / 4,
        (x - X).ravel() / 0.01,
    ):
        assert stats.kstest(drawn, "norm").pvalue > 0.001
        assert np.mean(abs(drawn) > 3.5) == pytest.approx(2 * stats.norm.sf(3.5), rel=0.4)
    assert np.array_equal(asf.psll(x, weights=weights), spread.psll_db)
    u, nepers = np.linspace(0.3, 1, 15), 0.6 * np.log(10) / 20
    coherent = 0.98**2 * np.exp(nepers**2 - np.radians(4) ** 2 - (2 * np.pi * u * 0.01) ** 2)
    floor = (0.98 * np.exp(2 * nepers**2) - coherent) * (TAPER @ TAPER)
    mean = coherent * abs(asf.array_factor(X, u=u, weights=TAPER)) ** 2 + floor
    found = np.mean(abs(asf.array_factor(x, u=u, weights=weights)) ** 2, axis=0)
    assert found == pytest.approx(mean, rel=0.06)


@pytest.mark.parametrize("coupling", [None, asf.Coupling("dipoles")])
def test_a_seed_gives_the_same_bits_on_any_threads(coupling):
    given = {"trials": 300 if coupling else 6000, "rng": 5, "coupling": coupling, **ERRORS}
    one, *others = (asf.tolerance(X, workers=n, **given).psll_db for n in (1, 2, 7))
    assert all(np.array_equal(one, other) for other in others) and np.ptp(one) > 1


def test_a_line_stays_a_line_and_a_plane_a_plane():
    for x, y in ((X, 0 * X), (0.6 * X, 0.8 * X), (X % 3, X // 3 * 0.5)):
        spread = asf.tolerance(x, y, position=0.01, trials=50, rng=1)
        assert abs(spread.psll_db - spread.nominal_db).max() < 1 and not spread.trial(3).z.any()


def test_no_errors_and_total_failure():
    assert np.ptp(asf.tolerance(X, trials=3).psll_db) == 0
    dead = asf.tolerance(X[:3], failure_rate=0.8, trials=200, rng=1)
    assert np.isposinf(dead.psll_db).mean() == pytest.approx(0.512, abs=0.1)
    assert asf.tolerance(X, failure_rate=1, trials=5).yield_at(0) == 0 and "inf" in str(dead)


def test_a_result_is_judged_by_its_own_goal(cli, tmp_path):
    goal = asf.Goal(sidelobes_from_u=0.15, max_psll_db=-29, nulls_deg=[40], null_depth_db=-38)
    layout = asf.Layout("linear", 24, spacing=0.5)
    result = asf.synthesize(asf.Problem(layout, goal, weights=asf.Weights("amplitude")))
    spread = asf.tolerance(result, phase_deg=2, trials=200, rng=1)
    x, weights = result.arrays[0].x, np.array([spread.trial(n).weights for n in range(200)])
    field = abs(asf.array_factor(x, u=[np.sin(np.radians(40)), 0], weights=weights))
    levels = asf.psll(x, weights=weights, beam_uv=(0, 0), sidelobes_from_u=0.15)
    met = (levels <= -29) & (field[:, 0] / field[:, 1] <= 10 ** (-38 / 20))
    assert spread.psll_db == pytest.approx(levels, abs=0.01) and 0.1 < met.mean() < 0.9
    assert spread.goal_yield == pytest.approx(met.mean(), abs=0.011)
    result.save(tmp_path / "r.json")
    command = "tolerance", tmp_path / "r.json", "--phase-deg", 2, "--trials", 200
    assert json.loads(cli(*command, "--json")[1])["goal_yield"] == spread.goal_yield
    assert "Meet the goal" in cli(*command, "--plot", tmp_path / "p.png")[1]


@pytest.mark.parametrize("name", ["apertures/mimo3x4", "apertures/camera63", "coupling/coupled32"])
def test_without_errors_a_result_keeps_its_level(name, example):
    result = asf.synthesize(example(name), time_limit=0.2)
    level = (result.two_way or result.arrays[0]).metrics.psll_db
    spread = asf.tolerance(result, position=1e-7, trials=2)
    assert spread.psll_db == pytest.approx([level] * 2, abs=0.01)


@pytest.mark.parametrize(
    "given",
    [{"trials": 0}, {"phase_deg": -1}, {"failure_rate": 1.5}, {"position": np.nan}, {"band": 1}],
)
def test_bad_values(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        asf.tolerance(X, **given)
