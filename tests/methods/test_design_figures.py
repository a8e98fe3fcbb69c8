"""Designs whose reported figures are easily wrong."""

from dataclasses import replace

import kinds
import numpy as np
import pytest
import truth

import arraysynth_fast as asf
from arraysynth_fast import Band, Goal, Layout, Problem

ULA16 = np.arange(16) / 2


def near(value, tolerance=0.01):
    return pytest.approx(value, abs=tolerance)


def square(nx, ny, gap=0.5):
    return tuple(a.ravel() * gap for a in np.mgrid[:nx, :ny])


def turned(x, y, degrees):
    at = (x + 1j * y) * np.exp(1j * np.radians(degrees))
    return at.real, at.imag


def cosine_table(step, floor=0.0):
    theta = np.arange(0, 90.5, step)
    return asf.ElementPattern(theta, np.maximum(np.cos(np.radians(theta)).round(15), floor))


def true_level(array, **keys):
    return asf.psll(array.x, array.y, weights=array.weights, **keys)


@pytest.mark.parametrize(("floor", "scan_deg", "level"), [(0, None, -16.8), (0.01, 45, -10.6)])
def test_thinning_with_such_a_table(floor, scan_deg, level):
    layout = Layout("grid", (4, 4), spacing=0.5, thinning=True, active=12)
    goal = Goal(element=cosine_table(5, floor), scan_deg=scan_deg)
    result = asf.synthesize(Problem(layout, goal), asf.GA(population=60, generations=15))
    assert result.arrays[0].metrics.psll_db == near(level, 0.3)


@pytest.mark.parametrize(
    "method", [asf.Refine(starts=8), asf.MBCGA(population=100, generations=40)]
)
def test_no_sidelobe_hides_inside_a_derived_edge(method):
    result = asf.synthesize(Problem(Layout("random", (4, 4), min_spacing=0.5)), method)
    array = result.arrays[0]
    assert result.problem.goal.single_lobe
    assert array.metrics.psll_db == near(true_level(array))
    assert asf.synthesize(result.problem) == result


def test_a_band_has_the_edge_of_its_widened_layout():
    def edge(problem):
        return problem._bands[0].goal.sidelobes_from_u

    band = Band(
        Layout("linear", 20, min_spacing=0.5), frequency_hz=299_792_458, element_diameter_m=1.2
    )
    assert edge(Problem(bands=[band])) == edge(Problem(Layout("linear", 20, min_spacing=1.2)))


@pytest.mark.parametrize("scan_deg", [None, 10])
def test_a_sidelobe_inside_a_given_edge_is_named(scan_deg, tmp_path):
    problem = Problem(
        Layout("linear", 16, spacing=0.5), Goal(sidelobes_from_u=0.5, scan_deg=scan_deg)
    )
    result = asf.synthesize(problem)
    metrics = result.arrays[0].metrics
    assert metrics.psll_db < -20 and metrics.psll_visible_db == near(-13.15)
    assert "the edge hides a sidelobe" in result.notes[0]
    result.save(tmp_path / "result.json")
    assert asf.load_result(tmp_path / "result.json") == result
    counted = asf.synthesize(replace(problem, goal=replace(problem.goal, single_lobe=True)))
    assert counted.arrays[0].metrics.psll_db == near(-13.15) and not counted.notes
    assert asf.analyze(ULA16, sidelobes_from_u=0.5).psll_visible_db == near(-13.15)
    assert asf.analyze(ULA16, sidelobes_from_u=0.125).psll_visible_db is None


def test_the_wide_thinned_array_has_a_single_lobe(example):
    array = asf.synthesize(example("thinned48_wide_cos"), asf.Auto(good_enough_db=-29)).arrays[0]
    assert (
        truth.line_psll(array.x, array.weights, truth.cosine(1))
        <= array.metrics.psll_db + 0.01
        < -28.99
    )


@pytest.mark.parametrize("degrees", [20, 45, 90, 160])
def test_a_derived_edge_turns_with_the_sites(degrees):
    def level(x, y):
        layout = Layout("fixed", sites=asf.Array(x, y), thinning=True)
        result = asf.synthesize(Problem(layout), asf.Auto(good_enough_db=-19))
        assert result.arrays[0].metrics.psll_db >= true_level(result.arrays[0]) - 0.01
        return result.arrays[0].metrics.psll_db

    assert level(*turned(*square(24, 4), degrees)) <= -19
    assert level(*np.round(turned(np.arange(60) / 2, 0, degrees), 5)) <= -19


def test_a_planar_problem_is_never_judged_as_a_line():
    layout = Layout("grid", (5, 5), symmetric=True, spacing=0.5, thinning=True, active=3)
    result = asf.synthesize(Problem(layout, Goal(sidelobes_from_u=0.52, max_hpbw_deg=40)), "ga")
    assert result.arrays[0].metrics.psll_db == near(0)
    assert "max_hpbw_deg" in result.unmet[0]


def test_a_search_says_if_it_takes_its_sites_as_flat():
    problem = Problem(Layout("fixed", sites=asf.Array(*square(3, 3), np.arange(9) / 20)))
    assert "heights span 0.4" in asf.synthesize(problem, "ga").notes[-1]
    assert not any("heights" in note for note in asf.synthesize(problem).notes)


@pytest.mark.parametrize("q", [0, 1])
def test_grating_lobes_that_only_a_scan_brings_in(q):
    def lobes(scan_deg):
        goal = Goal(scan_deg=scan_deg, element_cos_exponent=q)
        result = asf.synthesize(Problem(Layout("linear", 20, spacing=0.7), goal))
        return result.arrays[0].metrics.grating_lobes

    beam = np.sin(np.radians(40))
    at = 1 / 0.7 - beam
    assert lobes(10) == ()
    assert sorted(lobe.u for lobe in lobes(40)) == near([-at, at], 1e-6)
    assert lobes(40)[0].level_db == near(10 * q * np.log10((1 - at**2) / (1 - beam**2)))


@pytest.mark.parametrize("seed", range(4))
def test_a_scan_with_a_table_finds_the_worst_beam(seed):
    table, (x, y) = kinds.table(np.random.default_rng(seed)), square(4, 5, 0.6)
    element = asf.ElementPattern(table.theta_deg, table.field, table.phi_deg)
    goal = Goal(sidelobes_from_u=0.45, scan_deg=30, element=element)
    result = asf.synthesize(
        Problem(Layout("fixed", sites=asf.Array(x, y)), goal), asf.GA(population=4, generations=1)
    )
    beams = np.outer([0, 0.25, 0.5], np.exp(2j * np.pi * np.arange(360) / 360)).ravel()
    weights = truth.steer(x, -beams.real) * truth.steer(y, -beams.imag)
    levels = asf.psll(
        x,
        y,
        weights=weights,
        beam_uv=np.c_[beams.real, beams.imag],
        sidelobes_from_u=0.45,
        element=element,
    )
    assert result.arrays[0].metrics.psll_db == near(levels.max(), 0.02)


def test_a_gap_with_no_limit_may_be_of_any_width():
    x = np.r_[0, 0.5, 1, 31, 31.5, 32]
    goal = Goal(sidelobes_from_u=0.9, nulls_deg=[np.degrees(np.arcsin(0.5 / 31))])
    start = asf.Refine(start=asf.Array(x), starts=1)
    result = asf.synthesize(Problem(Layout("linear", 6, min_spacing=0.5), goal), start)
    assert result.success and np.diff(result.arrays[0].x).max() > 25


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_a_run_with_no_time_does_no_more_than_measure_its_first_design(method):
    problem = Problem(Layout("linear", 8000, min_spacing=0.5))
    result = asf.synthesize(problem, method, time_limit=1e-3)
    assert result.status == "time-limit" and result.nfev <= 2
    assert result.history[-1] == near(result.arrays[0].metrics.psll_db)


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("thinned48", -27.05),
        ("sparse37", -21.09),
        ("sparse152", -24.26),
        ("nulls28", -23.29),
        ("random16x8_cuts", -36.45),
    ],
)
def test_auto_keeps_its_levels(example, name, level):
    """With no time limit its budget is fixed, so these are the levels of docs/methods.md."""
    result = asf.synthesize(example(name), rng=1)
    assert result.success and result.arrays[0].metrics.psll_db < level + 0.3
