"""Large arrays: the non-uniform FFT, thinning by the FFT, and rounds for many threads."""

import numpy as np
import pytest
from conftest import python
from scipy.spatial import KDTree

import arraysynth_fast as asf


def spiral(count, radius):
    place = np.arange(count) + 0.5
    return radius * np.sqrt(place / count) * np.exp(1j * np.pi * (3 - 5**0.5) * place)


def grid_level_db(array, edge, samples=1201):
    """By a plain product on a grid, and on the edge and the horizon."""
    on = array.weights != 0
    x, y, axis = array.x[on], array.y[on], np.linspace(-1, 1, samples)
    size = abs(np.exp(2j * np.pi * np.outer(axis, x)) @ np.exp(2j * np.pi * np.outer(y, axis)))
    radius, turn = np.hypot(axis[:, None], axis), np.exp(1j * np.linspace(0, np.pi, 1500))
    rim = np.r_[edge * turn, turn]
    on_rim = abs(np.exp(2j * np.pi * (np.outer(rim.real, x) + np.outer(rim.imag, y))).sum(1))
    return 20 * np.log10(max(size[(radius >= edge) & (radius <= 1)].max(), on_rim.max()) / x.size)


def test_the_objective_of_thousands_is_the_level_and_has_its_gradient():
    rng, at = np.random.default_rng(1), spiral(12_000, 30)
    places = np.array([at.real + 3, 0.8 * at.imag]) + rng.normal(0, 0.1, (2, at.size))
    goal, weights = asf.Goal(sidelobes_from_u=0.05), rng.uniform(0.5, 1, at.size)
    sharp = asf.SidelobeObjective(goal, (61, 49), samples_per_lobe=12)
    exact = asf.psll(*places, weights=weights, sidelobes_from_u=0.05)
    assert sharp(*places, weights=weights, order=4096)[0] == pytest.approx(exact, abs=0.1)
    objective, way = asf.SidelobeObjective(goal, (61, 49)), rng.normal(size=places.shape)
    ends = [objective(*places + step * way, weights=weights, order=8)[0] for step in (1e-3, -1e-3)]
    gradient = objective(*places, weights=weights, order=8)[1]
    assert np.sum(gradient * way) == pytest.approx((ends[0] - ends[1]) / 2e-3, rel=2e-3)


@pytest.mark.parametrize("keys", [{}, {"symmetric": True}, {"rotational_symmetry": 3}], ids=str)
def test_thousands_are_refined_and_kept_apart(keys):
    layout = asf.Layout("free", 6000, radius=30, min_spacing=0.5, **keys)
    problem = asf.Problem(layout, asf.Goal(sidelobes_from_u=0.03))
    array = asf.synthesize(problem, asf.Auto(effort=0.6)).arrays[0]
    assert not KDTree(np.c_[array.x, array.y]).query_pairs(0.5 - 1e-9)
    assert np.hypot(array.x, array.y).max() <= 30 + 1e-9
    assert array.metrics.psll_db < -26  # the uniform disc has -17.6


@pytest.mark.parametrize("method", [asf.IterativeFourier(starts=2, iterations=100), "auto"])
@pytest.mark.parametrize(
    "layout",
    [
        asf.Layout("grid", (40, 36), spacing=0.5, thinning=True, active=600),
        asf.Layout("grid", (39, 39), spacing=0.5, thinning=True, active=601, symmetric=True),
        asf.Layout(
            "lattice",
            lattice="triangular",
            spacing=0.55,
            radius=10.5,
            keep_out=[{"center": (3, 0), "radius": 1}],
            pinned=[(0, 0), (9.9, 0)],
            thinning=True,
            active=600,
        ),
    ],
    ids=["grid", "symmetric", "triangular"],
)
def test_thinning_by_the_fft(layout, method):
    problem = asf.Problem(layout, asf.Goal(sidelobes_from_u=0.09))
    options = asf.Auto(effort=0.05) if method == "auto" else method
    result = asf.synthesize(problem, options, workers=1)
    array = result.arrays[0]
    on = (array.x + 1j * array.y)[array.weights != 0]
    assert on.size == layout.active
    assert all(abs(on - complex(*pin)).min() < 1e-9 for pin in layout.pinned or ())
    assert array.metrics.psll_db == pytest.approx(grid_level_db(array, 0.09), abs=0.02)
    assert array.metrics.psll_db < -23  # random thinning has about -14
    assert result == asf.synthesize(problem, options, workers=3)


def test_the_fft_needs_a_lattice():
    at = spiral(100, 4)
    layout = asf.Layout("fixed", sites=asf.Array(at.real, at.imag), thinning=True)
    with pytest.raises(ValueError, match="lie on a lattice"):
        asf.synthesize(asf.Problem(layout), "ift")


@pytest.mark.parametrize("method", [asf.Auto(effort=0.1), asf.Auto(good_enough_db=-21)])
def test_many_threads_give_one_result(example, method):
    one, *many = (asf.synthesize(example("sparse37"), method, workers=n) for n in (1, 16, 64))
    assert many == [one, one]


@pytest.mark.long
def test_loading_the_fft_does_not_stop_a_descent():
    """The first transform imports SciPy's FFT, from within a trial."""
    code = """import arraysynth_fast as asf
layout = asf.Layout("free", 2000, radius=18, min_spacing=0.5)
problem = asf.Problem(layout, asf.Goal(sidelobes_from_u=0.045))
result = asf.synthesize(problem, asf.Auto(good_enough_db=-27), time_limit=100, workers=1)
print(result.arrays[0].metrics.psll_db, result.nit)"""
    level, rounds = python(code).split()
    assert float(level) <= -27 and int(rounds) == 2


@pytest.mark.parametrize("keys", [{}, {"symmetric": True}, {"rotational_symmetry": 3}])
def test_threads_inside_one_trial_change_no_bit(keys):
    disc = asf.Layout("free", 2400, radius=21, min_spacing=0.5, **keys)
    problem = asf.Problem(disc, asf.Goal(sidelobes_from_u=0.04), method=asf.Refine(starts=1))
    first, second = (asf.synthesize(problem, workers=n, max_evaluations=120) for n in (1, 3))
    assert first == second and first.nfev > 30


@pytest.mark.parametrize("time_limit", [None, 200])
def test_auto_stops_when_its_starts_agree(time_limit):
    line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    result = asf.synthesize(problem, time_limit=time_limit, workers=1)
    thorough = asf.synthesize(problem, asf.Refine(starts=300))
    assert result.status == "completed" and result.nfev < 1e6
    assert result.psll_db < thorough.psll_db + 0.005
