"""A grid with one spacing along x and another along y."""

import itertools

import numpy as np
import pytest

import arraysynth_fast as asf

QUICK = asf.Auto(effort=0.02)


def sites(counts, spacing):
    """In the order of a result: y runs fastest."""
    axes = ((np.arange(n) - (n - 1) / 2) * gap for n, gap in zip(counts, spacing, strict=True))
    return np.array(list(itertools.product(*axes))).T


def plain_level_db(x, y, weights, edge):
    """Over the visible region outside a circle, for each row of weights."""
    radius, angle = np.meshgrid(np.linspace(edge, 1, 120), np.linspace(0, np.pi, 361))
    u, v = (radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel()
    field = weights @ np.exp(2j * np.pi * (np.outer(x, u) + np.outer(y, v)))
    return 20 * np.log10(abs(field).max(axis=-1) / abs(weights.sum(axis=-1)))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", ["uniform", "amplitude", "complex"])
@pytest.mark.parametrize(("counts", "spacing"), [((5, 4), (0.5, 0.7)), ((4, 7), (0.6, 0.4))])
def test_sites_and_level(counts, spacing, kind, symmetric):
    layout = asf.Layout("grid", counts, spacing=spacing, symmetric=symmetric)
    goal = asf.Goal(sidelobes_from_u=0.5)
    problem = asf.Problem(layout, goal, weights=asf.Weights(kind), method=QUICK)
    result, (x, y) = asf.synthesize(problem), sites(counts, spacing)
    assert np.allclose([result.array.x, result.array.y], [x, y])
    assert result.psll_db == pytest.approx(
        plain_level_db(x, y, result.array.weights, 0.5), abs=0.02
    )
    assert result.success and asf.evaluate(problem, result.array).success


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_thinning_finds_the_best_of_all_choices(method):
    layout = asf.Layout("grid", (4, 3), spacing=(0.45, 0.7), thinning=True, active=10)
    result = asf.synthesize(asf.Problem(layout, asf.Goal(sidelobes_from_u=0.55)), method, rng=1)
    x, y = sites((4, 3), (0.45, 0.7))
    choices = np.array([on for on in itertools.product((0, 1), repeat=12) if sum(on) == 10])
    assert np.allclose([result.array.x, result.array.y], [x, y])
    assert result.psll_db == pytest.approx(plain_level_db(x, y, choices, 0.55).min(), abs=0.02)


def test_the_fourier_method_thins_it_as_it_thins_the_same_given_sites():
    given = asf.Layout(
        "fixed", sites=asf.Array(*sites((4, 3), (0.45, 0.7))), thinning=True, active=10
    )
    grid = asf.Layout("grid", (4, 3), spacing=(0.45, 0.7), thinning=True, active=10)
    problems = (asf.Problem(layout, asf.Goal(sidelobes_from_u=0.55)) for layout in (given, grid))
    first, second = (asf.synthesize(problem, "ift", rng=1).psll_db for problem in problems)
    assert first == pytest.approx(second, abs=0.01)


def test_metres_files_and_the_derived_edge(write, tmp_path):
    text = (
        'wavelength_m = 0.1\n[layout]\nkind = "grid"\nelements = [8, 4]\nspacing_m = [0.05, 0.07]'
    )
    result = asf.synthesize(asf.load_problem(write("grid.toml", text)))
    assert np.allclose([result.array.x, result.array.y], sites((8, 4), (0.5, 0.7)))
    assert result.problem.goal.sidelobes_from_u == pytest.approx((1.3 / 4, 1.3 / 2.8), rel=1e-3)
    result.save(tmp_path / "grid.json")
    assert asf.load_result(tmp_path / "grid.json") == result
    kinds = asf.problem_schema()["definitions"]["Layout"]["properties"]["spacing"]["allOf"][0]
    assert [kind["type"] for kind in kinds["anyOf"]] == ["number", "array"]


def test_a_given_design_needs_each_spacing_on_its_own_axis():
    problem = asf.Problem(asf.Layout("grid", (4, 4), spacing=(0.5, 0.7)))
    x, y = sites((4, 4), (0.5, 0.7))
    order = np.random.default_rng(1).permutation(16)
    assert asf.evaluate(problem, asf.Array(x[order] + 3, y[order])).success
    for wrong in ((0.7, 0.5), (0.5, 0.5), (0.6, 0.7)):
        result = asf.evaluate(problem, asf.Array(*sites((4, 4), wrong)))
        assert not result.success and "ap along" in " ".join(result.unmet)


def test_the_objective_has_only_weights_to_choose():
    layout, goal = asf.Layout("grid", (4, 3), spacing=(0.5, 0.7)), asf.Goal(sidelobes_from_u=0.6)
    objective = asf.Objective(asf.Problem(layout, goal, weights=asf.Weights("amplitude")))
    vector = np.random.default_rng(1).uniform(*objective.bounds.T)
    (array,), (x, y) = objective.decode(vector), sites((4, 3), (0.5, 0.7))
    assert vector.size == 12 and np.allclose([array.x, array.y], [x, y])
    assert objective(vector) == pytest.approx(plain_level_db(x, y, array.weights, 0.6), abs=0.02)


def test_coupled_dipoles_may_be_close_across_their_wires():
    def problem(layout):
        goal, coupling = asf.Goal(sidelobes_from_u=0.7), asf.Coupling(model="dipoles")
        return asf.Problem(layout, goal, coupling=coupling)

    given = asf.Layout("fixed", sites=asf.Array(*sites((5, 3), (0.3, 0.6))))
    grid = asf.Layout("grid", (5, 3), spacing=(0.3, 0.6))
    levels = [asf.synthesize(problem(layout)).psll_db for layout in (given, grid)]
    assert levels[0] == pytest.approx(levels[1], abs=0.005)
    with pytest.raises(ValueError, match="overlap"):
        problem(asf.Layout("grid", (5, 3), spacing=(0.6, 0.3)))


def test_each_aperture_is_checked_against_its_own_spacing():
    asf.Layout("grid", (5, 3), spacing=(0.5, 0.7), aperture=(2, 1.4))
    with pytest.raises(ValueError, match=r"3 elements at least 0\.7 apart need 1\.4"):
        asf.Layout("grid", (5, 3), spacing=(0.5, 0.7), max_aperture=(2, 1.2))
    with pytest.raises(ValueError, match=r"5 elements at most 0\.5 apart span 2"):
        asf.Layout("grid", (5, 3), spacing=(0.5, 0.7), aperture=(2.4, 1.4))


@pytest.mark.parametrize(("kind", "elements"), [("linear", 4), ("random", (4, 4))])
def test_only_a_grid_takes_two_spacings(kind, elements):
    with pytest.raises(TypeError, match="only a grid takes"):
        asf.Layout(kind, elements, spacing=(0.5, 0.7))
