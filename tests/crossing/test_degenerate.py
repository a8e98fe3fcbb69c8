"""Inputs at the ends of their ranges give a right result or a clear error."""

import pickle

import numpy as np
import pytest
import truth
from conftest import python

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Mask, Problem, Weights, _core
from arraysynth_fast._methods import synthesize
from arraysynth_fast._model.resolved import native_problem
from arraysynth_fast._pattern.batch import Batch

QUICK = asf.Auto(effort=0.02)


def line(count, spacing=0.5):
    return Layout("linear", count, spacing=spacing)


@pytest.mark.parametrize("kind", ["amplitude", "complex"])
@pytest.mark.parametrize("least", [0.9, 0.99, 1])
def test_an_efficiency_that_is_the_only_limit(kind, least):
    result = asf.synthesize(Problem(line(16), weights=Weights(kind, min_efficiency=least)), QUICK)
    assert result.success and result.arrays[0].metrics.efficiency == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize("kind", ["amplitude", "complex"])
@pytest.mark.parametrize(("count", "exponent"), [(8, 1), (2, None), (8, 6)])
def test_an_edge_that_leaves_no_sidelobe(count, exponent, kind):
    goal = Goal(sidelobes_from_u=1.0, element_cos_exponent=exponent)
    result = asf.synthesize(Problem(line(count), goal, weights=Weights(kind)), QUICK)
    assert result.success and result.arrays[0].metrics.psll_db < -130


def test_two_or_three_elements_get_a_design():
    masks = [Mask(from_deg=40, to_deg=90, upper_db=-40), Mask(from_deg=10, to_deg=30, lower_db=-6)]
    goal = Goal(sidelobes_from_u=0.25, mask=masks, frequency_range_hz=(5e8, 8e8))
    three = Problem(Layout("linear", 3, min_spacing=0.5), goal, frequency_hz=1e9)
    assert "mask 0" in asf.synthesize(three, QUICK).message
    pair = Layout("fixed", sites=asf.Array([0, 0], [0, 0.5]))
    ridge = Goal(beam_deg=-60, mask=[Mask(center_uv=(0, 0), radius_u=0.95, upper_db=0)])
    two = Problem(pair, ridge, weights=Weights("phase"), coupling=asf.Coupling("dipoles"))
    assert asf.synthesize(two, asf.Refine(starts=1)).arrays[0].metrics.elements == 2


def test_a_mask_on_a_lines_fan_beam_over_a_band():
    """Across the line only the element falls, so every frequency has the same worst level."""
    mask = Mask(center_uv=(0, -1), radius_u=0.1, upper_db=-15)
    band = {"frequency_range_hz": (1.8e9, 2.2e9), "sidelobes_from_u": 1}
    problem = Problem(line(3), Goal(element_cos_exponent=4, mask=[mask], **band), frequency_hz=2e9)
    (margin,) = asf.synthesize(problem, QUICK).arrays[0].metrics.masks
    assert margin.at.level_db == pytest.approx(40 * np.log10(1 - 0.9**2), abs=0.002)


@pytest.mark.parametrize("method", [asf.GA, asf.MBCGA])
def test_a_goal_far_out_of_reach(method):
    masks = [Mask(from_deg=-10, to_deg=10, upper_db=-100)]
    goal = Goal(beam_deg=89, element_cos_exponent=2.8, mask=masks, nulls_deg=[20], max_hpbw_deg=1)
    problem = Problem(Layout("linear", 16, min_spacing=0.5, max_spacing=1), goal)
    assert len(asf.synthesize(problem, method(population=20, generations=2)).unmet) == 3


@pytest.mark.parametrize("count", [17, 40, 200, 300])
def test_a_refused_call_leaves_the_next_one_right(count):
    code = f"""import numpy as np, arraysynth_fast as asf
x = np.arange(16) * 0.5
for refused in ({{"weights": np.zeros({count})}}, {{"y": 1e4 * np.arange({count}) ** 2.0}}):
    asf.psll(x), asf.psll([x, x])
    try:
        asf.psll(np.arange({count}) * 0.5, **refused)
    except ValueError:
        print(asf.psll(x).round(3), asf.psll([x, x]).round(3)[1])"""
    assert python(code).split() == ["-13.147"] * 4


def test_an_array_without_a_beam_is_the_worst_of_its_batch():
    x, weights = np.array([0, 0, 0.5, 1]), [[1, 1, 1, 1], [0, 0, 0, 0], [1, -1, 0, 0]]
    assert np.isposinf(asf.psll(x, weights=weights)).tolist() == [False, True, True]
    assert np.isposinf(asf.psll(x, weights=weights[1:2])).tolist() == [True]


def test_a_column_is_not_taken_for_a_batch():
    x = np.arange(16) * 0.5
    with pytest.raises(ValueError, match=r"x has shape \(16, 1\).*the shape \(16,\)"):
        asf.psll(x[:, None])
    with pytest.warns(UserWarning, match=r"weights has shape \(16, 1\)"):
        asf.psll(x, weights=np.hamming(16)[:, None])


def test_the_objective_resolves_an_array_that_outgrows_its_aperture():
    objective = asf.SidelobeObjective(Goal(sidelobes_from_u=0.13), aperture=12)
    for x in np.cumsum(np.random.default_rng(0).uniform(2, 6, (20, 16)), axis=1):
        assert objective(x, order=1024)[0] == pytest.approx(
            truth.line_mask_level(x, np.ones(16), 0.13), abs=0.2
        )


def test_a_pickled_goal_has_its_defaults():
    goal = pickle.loads(pickle.dumps(Goal(sidelobes_from_u=0.13)))
    assert asf.SidelobeObjective(goal, aperture=12).goal == goal


@pytest.mark.parametrize("planar", [False, True])
def test_uneven_gaps_can_lie_on_a_lattice(planar):
    x = np.cumsum([0.5, 0.75, 0.5, 0.5, 0.75, 0.75, 0.5, 0.5])
    sites = asf.Array(*(a.ravel() for a in np.meshgrid(x, x[:4] if planar else 0)))
    problem = Problem(Layout("fixed", sites=sites, thinning=True, active=6))
    assert asf.synthesize(problem, asf.IterativeFourier(starts=2)).arrays[0].metrics.elements == 6


def test_embedded_patterns_of_a_vast_array_are_refused():
    theta, phi = np.arange(0, 91, 15), np.arange(0, 360, 30)
    patterns = [asf.EmbeddedPattern(theta, np.ones((7, 12)), phi)] * 3
    coupling = asf.Coupling(patterns=patterns, phase_center="element")
    with pytest.raises(ValueError, match="samples of the sky; the limit is"):
        asf.psll([0, 900, 0], [0, 0, 900], coupling=coupling)


def test_the_core_refuses_an_unknown_kind():
    bands = Problem(line(4))._bands
    with pytest.raises(RuntimeError, match="unknown kind of layout"):
        native_problem(bands, 0, [{"kind": "x"}])
    with pytest.raises(RuntimeError, match="unknown kind of limit"):
        _core.Goal(bands[0].state_description() | {"limits": [{"kind": "x", "upper": 1}]})


def test_a_fault_of_ours_is_not_passed_off_as_bad_input(monkeypatch, cli, write):
    monkeypatch.setattr(synthesize, "start_from_textbook", lambda _: np.zeros(0).max())
    with pytest.raises(RuntimeError, match=r"a fault of the library.*zero-size array"):
        asf.synthesize(Problem(line(4)))
    status, _, errors = cli(
        "run", write("p.toml", 'layout = {kind="linear", elements=4, spacing=1}')
    )
    assert status == 1 and "a fault of the library" in errors


@pytest.mark.parametrize("weights", [None, Weights("complex")])
def test_a_callbacks_own_error_passes_unchanged(weights):
    with pytest.raises(ValueError, match="invalid literal") as raised:
        asf.synthesize(Problem(line(8), weights=weights), callback=lambda _: int("x"))
    assert raised.value.__context__ is None


@pytest.mark.parametrize(
    "x",
    [
        [0, 1, 2.5, 4, 4.5, 5, 5.5, 13],
        [0, 0.5, 1, 2, 2.5, 3, 3.5, 4, 5, 6, 6.5, 7, 7.5, 8.5, 16.5, 17],
    ],
)
def test_a_level_shoulder_is_no_lobe(x):
    assert asf.psll(np.array(x, float)) == pytest.approx(
        truth.line_psll(np.array(x, float)), abs=0.01
    )


def test_the_short_line_proof_agrees_with_the_general_search(seeds):
    """Each seed has 500 lines of half-wave slots, so `make properties` has a million."""
    isotropic = _core.Element(0.0)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        count = rng.choice([4, 6, 8, 12, 16, 24, 32])
        slots = np.argsort(rng.random((500, int(count * rng.uniform(1.5, 4)))), axis=1)
        lines = 0.5 * np.sort(slots[:, :count], axis=1)
        # Asking for two lobes takes the general search, with climbs to full precision.
        found = (_core.Analysis(Batch(x).native, isotropic, None, False, 1).lobes(2) for x in lines)
        general = [10 * np.log10(lobes[0][1]) if lobes else -np.inf for lobes in found]
        assert asf.psll(lines, workers=1) == pytest.approx(general, abs=0.002), seed
