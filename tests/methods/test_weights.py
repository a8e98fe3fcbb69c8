"""Shaped beams, phases, steps, positions with weights, and the fewest elements."""
# ruff: noqa: E501

import itertools
from dataclasses import replace

import judge
import numpy as np
import pytest
import truth
import weighted
from elements import tabulated

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("ignore:.*the weights are superdirective")


def rounds(count):
    return lambda progress: progress.nit >= count


def mixture(seed):
    """Any layout with any weights under any goal."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    count, symmetric = int(rng.integers(6, 20)), pick(False, True)
    layout = pick(
        asf.Layout("linear", count, spacing=0.5, symmetric=symmetric),
        asf.Layout("linear", count, min_spacing=0.5, max_aperture=count * 0.8, symmetric=symmetric),
        asf.Layout("linear", 16, spacing=0.5, thinning=True, active=12, symmetric=symmetric),
        asf.Layout("linear", count, min_spacing=0.4, max_spacing=0.7, spacing_bits=2),
        asf.Layout("grid", (5, 4), spacing=0.5, symmetric=symmetric, thinning=pick(False, True)),
        asf.Layout("free", 14, radius=1.5, min_spacing=0.5, symmetric=symmetric),
    )
    kind = pick("uniform", "amplitude", "phase", "complex", "complex")
    sizes, phases = kind in ("amplitude", "complex"), kind in ("phase", "complex")
    rules = asf.Weights(
        kind,
        max_range_db=pick(None, 12) if sizes else None,
        amplitude_step_db=pick(None, None, 0.5) if sizes else None,
        phase_bits=pick(None, None, 5) if phases else None,
        min_efficiency=pick(None, 0.1) if kind != "uniform" else None,
    )
    table, function = tabulated(seed)
    element = pick({}, {}, {"element_cos_exponent": 1.0}, {"element": table})
    line, masks = layout.kind == "linear", [asf.Mask(from_deg=-62, to_deg=-58, upper_db=-25)]
    if not line:
        masks.append(asf.Mask(center_uv=(-0.6, 0.7), radius_u=0.12, upper_db=-20))
    if line and phases and pick(False, True):
        masks.append(asf.Mask(from_deg=0, to_deg=20, lower_db=(-3, -6), upper_db=(1, -1)))
        beam = {"main_lobe_deg": (-15, 35)}
    else:
        beam = {"sidelobes_from_u": 2.6 / count if line else 0.5}
        beam |= pick({}, {"beam_deg": 20 if line else (20, 30)}, {"scan_deg": 20, "beam_deg": 10})
    goal = asf.Goal(mask=masks[pick(0, 0, 1) :] or None, **beam, **element)
    return asf.Problem(layout, goal, weights=rules), function if "element" in element else None


@pytest.mark.long
def test_every_mixture_keeps_its_rules_and_tells_the_truth(seeds, tmp_path):
    for seed in (each for first in seeds for each in (2 * first, 2 * first + 1)):
        problem, element = mixture(seed)
        result = asf.synthesize(problem, rng=seed, callback=rounds(4))
        try:
            judge.check_layout(result.arrays[0], problem.layout, free_weights=True)
            weighted.check(result.arrays[0], problem._bands[0], result.success, element)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}: {problem}\n{result}") from error
        result.save(tmp_path / "r.json")
        assert asf.load_result(tmp_path / "r.json") == result


@pytest.mark.parametrize(
    ("count", "rules", "beam_deg"),
    [
        (6, asf.Weights("amplitude", amplitude_step_db=2, max_range_db=8), 0),
        (7, asf.Weights("phase", phase_bits=2), 17),
        (6, asf.Weights("phase", phase_bits=3), -25),
        (5, asf.Weights("complex", phase_bits=2, amplitude_step_db=3, max_range_db=6), 20),
    ],
)
@pytest.mark.long
def test_small_quantised_problems_match_exhaustive_search(count, rules, beam_deg):
    x = np.cumsum(np.random.default_rng(count).uniform(0.45, 0.7, count))
    edge, beam = 1.2 / (np.ptp(x) + 0.5), weighted.sine(beam_deg)
    steps = np.arange(0, (rules.max_range_db or 0) + 0.1, rules.amplitude_step_db or 1)
    turns = np.arange(2 ** (rules.phase_bits or 0)) / 2 ** (rules.phase_bits or 0)
    values = np.outer(10 ** (-steps / 20), np.exp(2j * np.pi * turns))
    every = np.array(list(itertools.product(values[:, 0], *[values.ravel()] * (count - 1))))
    inside = beam + edge * np.linspace(-1, 1, 101)
    near = abs(every @ truth.steer(x, inside).T)
    pointed = near.max(axis=1) <= near[:, 50] * 10 ** (0.1 / 20)
    outside = np.r_[np.linspace(-1, beam - edge, 400), np.linspace(beam + edge, 1, 400)]
    levels = abs(every[pointed] @ truth.steer(x, outside).T).max(axis=1) / near[pointed].max(axis=1)
    goal = asf.Goal(sidelobes_from_u=edge, beam_deg=beam_deg)
    problem = asf.Problem(asf.Layout("fixed", sites=asf.Array(x)), goal, weights=rules)
    result = asf.synthesize(problem, callback=rounds(25))
    assert result.success
    assert result.arrays[0].metrics.psll_db == pytest.approx(truth.db(levels.min()), abs=0.01)


def test_a_flat_top_reaches_the_optimum_of_the_linear_programme():
    from scipy.optimize import linprog

    def power(start, end):
        return np.cos(np.pi * np.outer(weighted.sine(np.linspace(start, end, 600)), np.arange(14)))

    flat, main, side = power(0, 20), power(0, 32), power(32, 90)
    rows = [(-flat, 0, -(10**-0.1)), (main, 0, 1), (-main, 0, 0), (side, -1, 0), (-side, 0, 0)]
    found = linprog(
        np.eye(15)[-1],
        np.vstack([np.c_[matrix, np.full(600, level)] for matrix, level, _ in rows]),
        np.repeat([bound for *_, bound in rows], 600),
        bounds=(None, None),
    )
    goal = asf.Goal(main_lobe_deg=(-32, 32), mask=asf.Mask(from_deg=-20, to_deg=20, lower_db=-1))
    problem = asf.Problem(
        asf.Layout("linear", 14, spacing=0.5), goal, weights=asf.Weights("complex")
    )
    result = asf.synthesize(problem, asf.Refine(starts=20))
    weighted.check(result.arrays[0], problem._bands[0], result.success)
    assert result.success
    assert result.arrays[0].metrics.psll_db == pytest.approx(10 * np.log10(found.fun), abs=0.1)


def dolph_edge(count, level_db):
    return 2 / np.pi * np.arccos(1 / np.cosh(np.arccosh(10 ** (-level_db / 20)) / (count - 1)))


def test_the_fewest_even_elements_are_dolphs():
    goal = asf.Goal(sidelobes_from_u=dolph_edge(13, -30.1), minimize="elements", max_psll_db=-30)
    layout = asf.Layout("linear", 24, spacing=0.5)
    result = asf.synthesize(asf.Problem(layout, goal, weights=asf.Weights("amplitude")))
    assert result.success and result.arrays[0].x.size == 13


def test_the_fewest_of_given_sites_lists_them_all():
    sites = asf.Array(np.arange(12) / 2)
    goal = asf.Goal(sidelobes_from_u=0.26, minimize="elements", max_psll_db=-10)
    on = np.array(list(itertools.product([0, 1], repeat=12))[1:])
    levels = truth.field(sites.x, sites.y, on.T, np.linspace(0.26, 1, 500), 0).max(0) / on.sum(1)
    result = asf.synthesize(asf.Problem(asf.Layout("fixed", sites=sites), goal))
    assert result.success and result.arrays[0].x.size == 12
    assert result.arrays[0].metrics.elements == on.sum(1)[levels < 10**-0.5].min()


@pytest.mark.parametrize("level", [-18, -45])
def test_the_narrowest_beam_is_dolphs(level, tmp_path):
    goal = asf.Goal(minimize="beamwidth", max_psll_db=level)
    layout = asf.Layout("linear", 20, spacing=0.5)
    result = asf.synthesize(asf.Problem(layout, goal, weights=asf.Weights("amplitude")))
    assert result.success and result.problem.goal == goal
    assert result.arrays[0].metrics.edge_u[0] == pytest.approx(dolph_edge(20, level), rel=1e-3)
    result.save(tmp_path / "r.json")
    assert asf.load_result(tmp_path / "r.json") == result


def test_a_goal_that_no_count_meets_says_so():
    goal = asf.Goal(sidelobes_from_u=0.2, minimize="elements", max_psll_db=-60)
    result = asf.synthesize(
        asf.Problem(asf.Layout("linear", 8, min_spacing=0.5), goal), time_limit=1
    )
    assert result.unmet[0].startswith("max_psll_db is -60, but the sidelobes reach")


def test_each_band_has_its_own_weights():
    layout = asf.Layout("grid", (4, 4), spacing=0.6, symmetric=True)
    low = asf.Band(
        layout, asf.Goal(sidelobes_from_u=0.5), frequency_hz=1e9, element_diameter_m=0.01
    )
    high = replace(low, frequency_hz=2.7e9, weights=asf.Weights("amplitude", max_range_db=10))
    result = asf.synthesize(asf.Problem(bands=[low, high]))
    for array, band in zip(result.arrays, result.problem._bands, strict=True):
        weighted.check(array, band, result.success)
    first, second = (array.metrics for array in result.arrays)
    assert second.psll_db < first.psll_db - 3 and second.psll_db - second.bound_db < 0.02


def test_genetic_algorithms_hold_masks_with_equal_weights():
    masks = [
        asf.Mask(from_deg=30, to_deg=36, upper_db=-28),
        asf.Mask(from_deg=1, to_deg=2, lower_db=-3),
    ]
    layout = asf.Layout("linear", 24, min_spacing=0.35, max_spacing=0.9, symmetric=True)
    result = asf.synthesize(
        asf.Problem(layout, asf.Goal(sidelobes_from_u=0.1, mask=masks)), "mbc-ga"
    )
    weighted.check(result.arrays[0], result.problem._bands[0], result.success)
    assert result.success


def test_sweeps_vary_weights_and_masks(tmp_path):
    goal = asf.Goal(sidelobes_from_u=0.2, mask=asf.Mask(from_deg=30, to_deg=40, upper_db=-30))
    problem = asf.Problem(asf.Layout("linear", 12, spacing=0.5), goal)
    axes = {"weights.kind": ["amplitude", "complex"], "goal.mask.0.upper_db": [-35, -50]}
    results = asf.sweep(problem, tmp_path / "out", parameters=axes, workers=1)
    assert (results["psll_db"] - results["bound_db"] < 0.02).all()
    assert (abs(results["margin_db"]) < 0.1).all() and results["psll_db"][3] < results["psll_db"][1]
    assert results.result(3).problem.goal.mask[0].upper_db == -50


def test_codes_give_the_weights_back(cli, tmp_path):
    rules = asf.Weights("complex", phase_bits=4, amplitude_step_db=1.5, max_range_db=9)
    layout = asf.Layout("linear", 10, spacing=0.5, thinning=True, active=9)
    problem = asf.Problem(layout, asf.Goal(beam_deg=25), weights=rules)
    result = asf.synthesize(problem, callback=rounds(3))
    result.save(tmp_path / "r.json")
    asf.export(result.arrays[0], tmp_path / "a.csv", "codes")
    assert (
        cli("export", tmp_path / "r.json", "--format", "codes", "--out", tmp_path / "b.csv")[0] == 0
    )
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True, dtype=None)
    fed = 10 ** (-table["attenuator_code"] * 1.5 / 20) * np.exp(
        2j * np.pi * table["phase_code"] / 16
    )
    assert np.allclose(fed * table["on"], result.arrays[0].weights)
    assert set(table["phase_code"]) <= set(range(16))
    with pytest.warns(UserWarning, match="rounded to the steps"):
        asf.export(asf.Array([0, 0.5]).steered(10), tmp_path / "c.csv", "codes", phase_bits=3)
    with pytest.raises(ValueError, match="needs phase_bits or amplitude_step_db"):
        asf.export(asf.Array([0, 0.5]), tmp_path / "c.csv", "codes")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("goal.mask = [{ from_deg = 1, to_deg = 5, lower_db = -1, upper_db = -2 }]", "mask 0: lower_db -1 must not be over"),
        ("goal.mask = [{ from_deg = 5, to_deg = 5, upper_db = -2 }]", "mask 0: the region is empty"),
        ("goal.mask = [{ center_uv = [1, 1], radius_u = 0.1, upper_db = -2 }]", "beyond the horizon"),
        ("goal.mask = [{ from_deg = 5, radius_u = 0.1, upper_db = -2 }]", "got from_deg and radius_u"),
        ("goal.mask = [{ from_deg = 5, to_deg = 9 }]", "needs upper_db, lower_db or both"),
        ("goal.mask = [{ from_deg = 5, to_deg = 9, uper_db = 1 }]", "did you mean 'upper_db'"),
        ("goal.mask = [{ from_deg = -5, to_deg = 9, upper_db = -3 }]", "mask 0 holds the beam"),
        ("goal.mask = [{ from_deg = 1, to_deg = 9, lower_db = -3 }, { center_uv = [0.1, 0], radius_u = 0.01, upper_db = -9 }]", "mask 0's lower_db must not be over mask 1's"),
        ("weights = { kind = 'complex', min_efficiency = 1.2 }", r"\[weights\] min_efficiency must be at most 1"),
        ("weights = { kind = 'amplitude', phase_bits = 3 }", "only to phase and complex"),
        ("goal = { minimize = 'elements' }", "needs max_psll_db"),
        ("goal = { main_lobe_deg = [9, 1] }", "from < to"),
        ("goal = { main_lobe_deg = [1, 9], sidelobes_from_u = 0.1 }", "does not apply to the shaped beam"),
        ("goal = { beam_deg = [10, 45] }", "steers only in its own plane"),
        ("goal = { beam_deg = 30, scan_deg = 20 }", "must lie within scan_deg"),
        ("goal = { beam_deg = 30, nulls_deg = [[25, 35]] }", "must not include the beam at 30"),
        ("weights.kind = 'phase'\ngoal.target = { shape = 'sector', from_deg = 0, to_deg = 9 }", "target_file together with phase weights"),
    ],
)  # fmt: skip
def test_bad_input_names_the_rule(write, text, message):
    path = write("p.toml", 'layout = { kind = "linear", elements = 8, spacing = 0.5 }\n' + text)
    with pytest.raises(ValueError, match=message):
        asf.load_problem(path)
