"""Single inputs on which a figure is easily wrong. Right values come from plain NumPy sums."""

import json
import shutil
from dataclasses import replace

import kinds
import numpy as np
import pytest
import truth
from conftest import ROOT
from dense import Dense, db
from scipy.signal import fftconvolve
from scipy.special import gamma, j0, jv
from test_true_levels import arguments, sums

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


def test_a_peak_on_a_kink_is_kept():
    m = asf.analyze(np.arange(8) / 2, element=cosine_table(1))
    assert (m.psll_db, m.directivity_dbi, m.hpbw_deg) == near((-13.39, 15.21, 12.70))


def test_a_grating_lobe_on_a_kink_is_kept():
    cosine = np.cos(np.radians(np.arange(91.0)))[:, None]
    patch = asf.ElementPattern(
        np.arange(91), (1 + cosine) / 2 * cosine ** [0, 1, 0, 1], [0, 90, 180, 270]
    )
    array = asf.Array(*square(12, 12, 0.7)).steered(60)
    m = asf.analyze(array.x, array.y, weights=array.weights, element=patch)
    assert m.psll_db == near(-1.69)
    assert len(m.grating_lobes) == 1


@pytest.mark.parametrize("floor", [0, 0.01])
def test_a_table_that_reaches_zero_takes_little_work(floor):
    element = cosine_table(5, floor)
    assert asf.psll(*square(3, 3), element=element) == near(-17.2, 0.1)
    assert sums(*square(3, 3), element=element) < 1000


@pytest.mark.parametrize(("floor", "scan_deg", "level"), [(0, None, -16.8), (0.01, 45, -10.6)])
def test_thinning_with_such_a_table(floor, scan_deg, level):
    layout = Layout("grid", (4, 4), spacing=0.5, thinning=True, active=12)
    goal = Goal(element=cosine_table(5, floor), scan_deg=scan_deg)
    result = asf.synthesize(Problem(layout, goal), asf.GA(population=60, generations=15))
    assert result.arrays[0].metrics.psll_db == near(level, 0.3)


def test_a_lobe_of_the_table_within_the_array_factors_beam():
    element = asf.ElementPattern([0, 15, 45, 90], [1, 0.5, 1, 0])
    expected = db(np.cos(np.pi * 0.2 * np.sin(np.radians(45))))
    assert asf.psll([0, 0.2], element=element) == near(expected)


def test_a_rounded_line_is_the_line():
    x, y = np.round(turned(ULA16, 0, 30), 5)
    assert asf.psll(x, y) == near(-13.15)
    assert asf.analyze(x, y).hpbw_cuts_deg == near((6.359,))


@pytest.mark.parametrize("stray", [1e-8, 1e-6, 3e-4, 1e-3])
def test_a_line_with_a_stray_element_takes_little_work(stray):
    y = stray * (np.arange(16) == 5)
    assert asf.psll(ULA16, y) == near(-13.15, 0.02)
    assert sums(ULA16, y) < 2000


@pytest.mark.parametrize("q", [0, 0.01, 1, 20])
def test_a_ring_has_level_ridges_and_takes_little_work(q):
    ring = 1.4 * np.exp(2j * np.pi * np.arange(24) / 24)
    r = np.linspace(0.28, 0.6, 10_001)
    level = db(np.max(abs(j0(2 * np.pi * 1.4 * r)) * (1 - r * r) ** (q / 2)))
    assert asf.analyze(ring.real, ring.imag, element=q).psll_db == near(level)
    assert sums(ring.real, ring.imag, element=q) < 20_000


def test_the_least_heights_make_no_lobe_on_the_horizon():
    x = np.array([0, 0.4, 0, 0.4])
    for z in ([0, 1e-6, 0, 0], [0, 0, 1e-3, 0]):
        assert asf.psll(x, np.sort(x), z) == asf.psll(x, np.sort(x), z, cuts_deg=[0, 90]) == -np.inf


def test_an_edge_on_the_horizon_leaves_nothing_of_a_cosine_element():
    assert asf.psll(*square(3, 3), element=0.5, sidelobes_from_u=1) == -np.inf


def test_weights_that_cancel_are_refused_and_not_guessed_at():
    x, y = square(8, 8, 1e-3)
    row = np.array([1, -7, 21, -35, 35, -21, 7, -1])
    with pytest.raises(ValueError, match="cancel"):
        asf.psll(x, y, weights=np.outer(row, row).ravel())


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
        return problem._parts[0].goal.sidelobes_from_u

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


@pytest.mark.parametrize("element", [None, asf.ElementPattern([0, 180], [1, 1])])
def test_a_width_over_180_degrees(element):
    ring = 0.1574 * np.exp(2j * np.pi * np.arange(6) / 6)
    array = asf.Array(ring.real, ring.imag).steered(45, 1)
    m = asf.analyze(array.x, array.y, weights=array.weights, element=element)
    assert m.hpbw_cuts_deg[0] == near(231.1, 0.1)


def test_heights_count_in_steering_and_in_the_command(cli, tmp_path):
    x, y, z = np.random.default_rng(0).uniform(0, 1, (3, 40)) * [[4], [4], [1]]
    array, u = asf.Array(x, y, z).steered(20), np.sin(np.radians(20))
    assert abs(asf.array_factor(x, y, z, u=u, v=0, weights=array.weights)) == near(40, 1e-9)
    asf.export(asf.Array(x, y, z), tmp_path / "array.csv", "table")
    status, out, errors = cli(
        "analyze", tmp_path / "array.csv", "--steer-deg", 20, "--json", "--plot", tmp_path / "p.png"
    )
    assert (status, errors) == (0, "")
    assert json.loads(out)["psll_db"] == near(asf.psll(x, y, z=z, weights=array.weights))
    assert json.loads(out)["beam_uv"] == near([u, 0], 1e-6)


def test_an_upright_array_has_the_figures_of_the_same_array_lying_down():
    x, y = square(8, 6)
    lying, upright = asf.analyze(x, y), asf.analyze(x, z=y)
    assert upright.beam_uv == near((0, 1), 1e-6)
    assert upright.psll_db == near(0)  # it radiates to its front and its back alike
    assert upright.sidelobes[1].level_db == near(lying.psll_db)
    assert upright.hpbw_cuts_deg == near(lying.hpbw_cuts_deg)
    for name in ("fnbw_deg", "directivity_dbi", "aperture", "min_spacing"):
        assert getattr(upright, name) == near(getattr(lying, name))


def test_a_mast_is_a_line():
    m = asf.analyze(0 * ULA16, z=ULA16)
    assert (m.psll_db, m.hpbw_deg, m.beam.theta_deg) == near((-13.15, 6.359, 90))


@pytest.mark.parametrize("seed", range(12))
def test_directivity_with_heights_and_tables(seed):
    case = kinds.draw(kinds.heights if seed % 2 else kinds.table_on_a_plane, seed)
    dense, m = Dense(case), asf.analyze(**arguments(case))
    theta, phi = (np.arange(720) + 0.5) * np.pi / 720, np.arange(360) * np.pi / 180 + 0.003
    mean = (
        sum(np.mean(dense.field(t, phi, np.float32) ** 2) * np.sin(t) for t in theta) * np.pi / 1440
    )
    assert m.directivity_dbi == near(db(dense.field(*dense.point(*m.beam_uv)) / mean**0.5))


def test_a_design_says_that_it_takes_its_sites_as_flat():
    sites = asf.Array(*square(3, 3), np.arange(9) / 20)
    assert "heights span 0.4" in asf.synthesize(Problem(Layout("fixed", sites=sites))).notes[-1]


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


@pytest.mark.parametrize(("planar", "q"), [(False, 0), (False, 1.5), (True, 0), (True, 1.5)])
def test_a_large_array_has_the_figures_of_its_plain_sum(planar, q):
    """Its jets and its directivity come from grids. Every lobe of a Chebyshev taper needs proof."""
    nx, ny = (72, 72) if planar else (5000, 1)
    row = asf.references.dolph_chebyshev(nx, -45).weights.real
    (x, y), weights = square(nx, ny), np.outer(row, row if planar else [1]).ravel()
    m = asf.analyze(x, y, weights=weights, element=q)
    assert m.psll_db == near(-45, 0.01 + 0.02 * q)
    # The mean power is the weights' autocorrelation times that of one element at each distance.
    grid = weights.reshape(nx, ny)
    a = np.pi * np.hypot(*np.mgrid[1 - nx : nx, 1 - ny : ny]) + 1e-9
    kernel = gamma(q + 1.5) * jv(q + 0.5, a) / (a / 2) ** (q + 0.5) / (2 * (2 * q + 1) if q else 1)
    mean = np.sum(fftconvolve(grid, grid[::-1, ::-1]) * kernel)
    assert m.directivity_dbi == near(10 * np.log10(weights.sum() ** 2 / mean), 0.002)


@pytest.mark.parametrize("method", ["auto", "ga"])
def test_a_run_with_no_time_does_no_more_than_measure_its_first_design(method):
    problem = Problem(Layout("linear", 8000, min_spacing=0.5))
    result = asf.synthesize(problem, method, time_limit=1e-3)
    assert result.status == "time-limit" and result.nfev <= 2
    assert result.history[-1] == near(result.arrays[0].metrics.psll_db)


def test_a_sweep_of_the_first_release_resumes_and_says_what_to_measure_again(tmp_path):
    stored = ROOT / "tests" / "stored" / "1" / "sweep"
    shutil.copytree(stored, tmp_path / "sweep")
    before = asf.load_sweep(stored)
    problem = Problem(
        Layout("linear", 6, min_spacing=0.5),
        Goal(element=asf.ElementPattern([0, 90], [1, 0.5])),
        method=asf.GA(population=4, generations=1),
    )
    after = asf.sweep(
        problem, tmp_path / "sweep", parameters={"seeds": 3, "layout.elements": [4, 6]}, workers=1
    )
    assert (len(after), after._ran) == (6, 2)
    assert after.result(0) == before.result(0)
    assert [after.result(row).problem.goal.single_lobe for row in range(3)] == [False, False, True]
    assert "Measure again       4 cases" in str(after)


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
