"""A figure is that of the hardware which the problem describes."""

from dataclasses import replace

import numpy as np
import pytest
import truth

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Mask, Problem, Weights

QUICK = asf.Auto(effort=0.01)
U = np.linspace(-1, 1, 4001)


def sine(degrees):
    return np.sin(np.radians(degrees))


def rounded(array, u, bits, v=0.0):
    step = 2 * np.pi / 2**bits
    phases = np.angle(array.weights) - 2 * np.pi * (array.x * u + array.y * v)
    return abs(array.weights) * np.exp(1j * step * np.round(phases / step))


def level_outside(x, weights, beam, edge):
    field = truth.field(x, 0 * x, weights, u := np.r_[U, beam - edge, beam + edge].clip(-1, 1), 0)
    outside = abs(u - beam) > edge - 1e-12
    return truth.db(field[outside].max() / field[~outside].max())


@pytest.mark.parametrize("bits", [2, 3, 5])
def test_a_scan_is_that_of_the_rounded_beams(bits):
    goal = Goal(scan_deg=45, sidelobes_from_u=0.2, max_psll_db=-30)
    weights = Weights("complex", phase_bits=bits, amplitude_step_db=0.5)
    result = asf.synthesize(
        Problem(Layout("linear", 16, spacing=0.5), goal, weights=weights), QUICK
    )
    array, metrics = result.arrays[0], result.arrays[0].metrics

    def level(u):
        return level_outside(array.x, rounded(array, u, bits), u, 0.2)

    worst = max(map(level, np.random.default_rng(0).uniform(-1, 1, 150) * sine(45)))
    assert worst - 0.01 < metrics.psll_db == pytest.approx(level(metrics.worst_beam.u), abs=0.01)
    assert not result.success and "without sampling" in " ".join(result.notes)


def test_a_planar_scan_says_that_it_is_sampled():
    layout, weights = Layout("grid", (4, 4), spacing=0.5), Weights("phase", phase_bits=2)
    result = asf.synthesize(
        Problem(layout, Goal(scan_deg=20, sidelobes_from_u=0.5), weights=weights), QUICK
    )
    array, beam = result.arrays[0], result.arrays[0].metrics.worst_beam
    own = rounded(array, beam.u, 2, beam.v)
    level = truth.sky_mask_level(array.x, array.y, own, 0.5, (beam.u, beam.v))
    assert array.metrics.psll_db == pytest.approx(level, abs=0.01)
    assert "worst beam of the scan range was found by sampling" in " ".join(result.notes)


@pytest.mark.parametrize("null_deg", [-35, 35])
@pytest.mark.parametrize(("exponent", "scan_deg"), [(0, 90), (1, 40)])
def test_an_uneven_pattern_is_scanned_to_every_side(null_deg, exponent, scan_deg):
    """Opposite beams differ, and a peak beside its direction can cross the horizon."""
    goal = Goal(
        scan_deg=scan_deg,
        sidelobes_from_u=0.5,
        element_cos_exponent=exponent,
        pointing_loss_db=1,
        mask=[Mask(from_deg=null_deg / 2 - 1, to_deg=null_deg / 2 + 1, upper_db=-9)],
    )
    problem = Problem(Layout("grid", (4, 3), spacing=0.5), goal, weights=Weights("phase"))
    (array,) = asf.synthesize(problem, QUICK).arrays
    sky = np.outer(np.linspace(0, 1, 101), np.exp(1j * np.radians(np.arange(360)))).ravel()
    for beam in sine(scan_deg) * np.exp(1j * np.radians(np.arange(0, 360, 45))):
        offset = sky - beam
        field = truth.field(array.x, array.y, array.weights, offset.real, offset.imag)
        field *= np.maximum(1 - abs(sky) ** 2, 0) ** (exponent / 2)
        level = truth.db(field[abs(offset) > 0.5].max() / field[abs(offset) < 0.3].max())
        assert array.metrics.psll_db > level - 0.03


def test_copies_with_phase_errors_keep_them_over_a_rounded_scan():
    problem = Problem(
        Layout("linear", 8, spacing=0.5), Goal(scan_deg=20), weights=Weights("phase", phase_bits=3)
    )
    result = asf.synthesize(problem, QUICK)
    spread = asf.tolerance(result, phase_deg=3, trials=8, rng=1)
    assert spread.nominal_db == pytest.approx(result.arrays[0].metrics.psll_db, abs=0.002)
    assert np.ptp(spread.psll_db) > 0.2  # rounding the errors away would make all copies equal


@pytest.mark.parametrize(("steering", "squints"), [(None, True), ("phase", True), ("delay", False)])
def test_phase_shifters_squint_over_a_band(steering, squints):
    goal = Goal(beam_deg=50, frequency_range_hz=(18.5e9, 19.5e9))
    weights = Weights("complex", phase_bits=6, steering=steering)
    problem = Problem(Layout("linear", 24, spacing=0.5), goal, weights=weights, frequency_hz=19e9)
    result = asf.synthesize(problem, QUICK)
    array, losses = result.arrays[0], []
    for ratio in (18.5 / 19, 19.5 / 19):
        field = truth.field(array.x * ratio, 0 * array.x, array.weights, np.r_[U, sine(50)], 0)
        losses.append(truth.db(field.max() / field[-1]))
    assert result.success != squints and ("squint" in " ".join(result.notes)) == squints
    if squints:
        assert array.metrics.pointing_loss_db == pytest.approx(max(losses), abs=0.01)
        assert "pointing_loss_db is 0.1 by default" in result.message
        assert asf.synthesize(
            replace(problem, goal=replace(goal, pointing_loss_db=2)), QUICK
        ).success


@pytest.mark.parametrize("lower", [False, True])
def test_a_masks_margin_refers_to_the_peak_at_each_frequency(lower):
    angles, limit = ((45, 55), {"lower_db": -2}) if lower else ((-30, -20), {"upper_db": -30})
    mask = Mask(from_deg=angles[0], to_deg=angles[1], **limit)
    goal = Goal(
        sidelobes_from_u=0.4,
        beam_deg=50,
        element_cos_exponent=2,
        mask=[mask],
        frequency_range_hz=(0.9e9, 1.3e9),
    )
    problem = Problem(
        Layout("linear", 6, spacing=0.4), goal, weights=Weights("amplitude"), frequency_hz=1e9
    )
    array, levels = asf.synthesize(problem, QUICK).arrays[0], []
    for ratio in np.linspace(0.9, 1.3, 41):
        x = array.x * ratio
        weights = abs(array.weights) * truth.steer(x, -sine(50))
        peak = truth.field(x, 0 * x, weights, U[U > 0.4], 0, truth.cosine(2)).max()
        inside = truth.field(x, 0 * x, weights, sine(np.linspace(*angles, 300)), 0, truth.cosine(2))
        levels.append(20 * np.log10(inside / peak))
    margin = np.min(levels) + 2 if lower else -30 - np.max(levels)
    assert array.metrics.masks[0].margin_db == pytest.approx(margin, abs=0.01)


def test_embedded_patterns_keep_the_heights_of_their_sites(tmp_path):
    around, theta = np.radians(np.linspace(-40, 40, 9)), np.arange(0, 91, 3)
    x, z = 3 * np.sin(around), 3 * np.cos(around)
    fields = (np.maximum(np.cos(np.radians(theta)[:, None] * [1, -1] - a), 0) for a in around)
    coupling = asf.Coupling(
        patterns=[asf.EmbeddedPattern(theta, f) for f in fields], phase_center="element"
    )
    layout, weights = (
        Layout("fixed", sites=asf.Array(x, z=z)),
        Weights("complex", min_efficiency=0.9),
    )
    result = asf.synthesize(
        Problem(layout, Goal(sidelobes_from_u=0.3), weights=weights, coupling=coupling), QUICK
    )
    array = result.arrays[0]
    efficiency = (
        abs(array.weights @ np.exp(2j * np.pi * z)) ** 2 / 9 / np.sum(abs(array.weights) ** 2)
    )
    assert (
        result.success
        and array.metrics.efficiency == pytest.approx(efficiency)
        and efficiency > 0.8999
    )
    result.save(tmp_path / "r.json")
    asf.export(asf.load_result(tmp_path / "r.json").arrays[0], tmp_path / "a.csv", "table")
    assert asf.read_layout(tmp_path / "a.csv").z == pytest.approx(z)


def test_the_weights_of_given_sites_are_not_dropped_in_silence():
    sites = asf.Array(np.arange(6) * 0.5, weights=[1, 1, 0, 1, 1, 1])
    with pytest.warns(UserWarning, match="weights of the given sites are not used"):
        result = asf.synthesize(Problem(Layout("fixed", sites=sites), weights=Weights("complex")))
    assert "not used" in result.notes[0]


def test_a_shaped_beams_figures_are_those_of_its_main_lobe():
    problem = Problem(
        Layout("linear", 4, spacing=0.5),
        Goal(main_lobe_deg=(10, 40)),
        weights=Weights("amplitude", max_range_db=3),
    )
    array = asf.synthesize(problem, QUICK).arrays[0]
    field = truth.field(array.x, array.y, array.weights, array.metrics.beam.u, 0)
    true = truth.db(field / np.linalg.norm(array.weights))  # at half-wave spacing
    assert array.metrics.directivity_dbi == pytest.approx(true, abs=1e-3)


def test_a_ripple_is_no_first_null():
    sector = asf.references.woodward_lawson(21, asf.Target.sector(-30, 30))
    metrics = asf.analyze(sector.x, weights=sector.weights)
    assert 55 < metrics.hpbw_deg < metrics.fnbw_deg < 80


def test_a_brief_dip_under_half_power_ends_the_beam():
    """The two outer elements ripple the pattern to just under half power at u = 1/16."""
    edge = (1 - 0.7070) / (1 + 0.7070) / 2
    metrics = asf.analyze([-8, 0, 8.003], weights=[edge, 1, edge], beam_uv=(0, 0))
    assert metrics.hpbw_deg == pytest.approx(2 * np.degrees(np.arcsin(1 / 16)), abs=0.2)


@pytest.mark.parametrize("phi", [0, 30, 45, 90, 200])
def test_a_steered_beams_widths_are_in_its_plane_of_scan_and_across_it(phi):
    turns = 2 * np.pi * np.arange(24) / 24  # so many that the ring's pattern is round
    ring = asf.Array(1.5 * np.cos(turns), 1.5 * np.sin(turns)).steered(50, phi)
    half = 1.126364 / (2 * np.pi * 1.5)  # where the Bessel function J0 has half its power
    in_plane = np.degrees(np.arcsin(sine(50) + half) - np.arcsin(sine(50) - half))
    widths = asf.analyze(ring.x, ring.y, weights=ring.weights).hpbw_cuts_deg
    expected = [in_plane, 2 * np.degrees(np.arcsin(half))]
    assert list(widths) == pytest.approx(expected[:: -1 if phi == 90 else 1], abs=0.01)


def test_a_beam_on_the_horizon_has_a_width_in_azimuth():
    turns = 2 * np.pi * np.arange(9) / 9
    ring = asf.Array(0.7 * np.cos(turns), 0.7 * np.sin(turns)).steered(90, 30)
    widths = asf.analyze(ring.x, ring.y, weights=ring.weights).hpbw_cuts_deg
    assert list(widths) == pytest.approx([83.9, 29.4], abs=0.1)


def test_grating_lobes_are_where_the_elements_add_in_phase():
    sparse = asf.references.uniform(4, spacing=0.7).steered(30)
    (lobe,) = asf.analyze(
        sparse.x, weights=sparse.weights, element=1, beam_uv=(0.5, 0)
    ).grating_lobes
    assert lobe.u == pytest.approx(0.5 - 1 / 0.7, abs=1e-5)
    sector = asf.references.woodward_lawson(21, asf.Target.sector(-30, 30))
    assert asf.analyze(sector.x, weights=sector.weights).grating_lobes == ()
