"""Arrays with normals, rotations and polarisations, against plain sums and closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest
import solver_files as files
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.special import j0, jn_zeros

import arraysynth_fast as asf

JONES = {"x": (1, 0), "y": (0, 1), "rhcp": np.array([1, -1j]) / 2**0.5}
THETA, PHI = np.meshgrid(np.arange(0.25, 180, 0.5), np.arange(0, 360, 0.5), indexing="ij")


def toward(theta_deg, phi_deg):
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def ludwig(d, jones):
    along = (jones[0] * d[..., 0] + jones[1] * d[..., 1]) / (1 + d[..., 2])
    return np.array([*jones, 0]) - along[..., None] * (d + np.array([0, 0, 1]))


def frames(array):
    axes = np.cross((0, 0, 1), array.normals)
    axes /= np.maximum(np.linalg.norm(axes, axis=1, keepdims=True), 1e-30)
    tilts = Rotation.from_rotvec(axes * np.arccos(array.normals[:, 2:]))
    return tilts * Rotation.from_rotvec(np.outer(array.rotation_deg, (0, 0, 1)), degrees=True)


def plain_field(array, d, own_field):
    """The vector sum of the elements' fields, each of which is given in the element's frame."""
    total = 0
    points = np.c_[array.x, array.y, array.z]
    for frame, at, weight in zip(frames(array).as_matrix(), points, array.weights, strict=True):
        path = weight * np.exp(2j * np.pi * d @ at)
        total = total + path[..., None] * (own_field(d @ frame) @ frame.T)
    return total


def cap(count=10, beam=(20, 40)):
    rng = np.random.default_rng(3)
    normals = toward(rng.uniform(5, 65, count), rng.uniform(0, 360, count))
    array = asf.Array(*normals.T * 1.1, normals=normals, rotation_deg=rng.uniform(-20, 20, count))
    return array.steered(*beam)


def ring(count, radius, **keys):
    normals = toward(np.arange(count) * 360 / count, 0)
    return asf.Array(*normals.T * radius, normals=normals, **keys)


def panel(**keys):
    x, y = np.mgrid[:5, :4].reshape(2, -1) * 0.6
    return asf.Array(x, y, **keys)


def cos_patch(own):
    return np.maximum(own[..., 2:], 0) ** 1.5 * ludwig(own, JONES["rhcp"])


def half_wave_along_y(own):
    along = own[..., 1:2]
    return (np.array([0, 1, 0]) - own * along) * np.cos(np.pi / 2 * along) / (1 - along**2)


@pytest.mark.parametrize(
    ("element", "name", "own_field"),
    [(1.5, "rhcp", cos_patch), ("half_wave_dipole", "y", half_wave_along_y)],
)
def test_a_polarised_cap_has_the_figures_of_a_plain_sum(element, name, own_field):
    array, beam, model = cap(), toward(20, 40), {"element": element, "element_polarization": name}
    d = toward(THETA, PHI)
    field = plain_field(array, d, own_field)
    total, co = (abs(field) ** 2).sum(-1), abs((field * ludwig(d, JONES[name]).conj()).sum(-1)) ** 2
    inside = d @ beam > np.cos(np.radians(50))
    peak, mean = co[inside].max(), np.average(total, weights=np.sin(np.radians(THETA)))
    found = asf.analyze(array, beam_deg=(20, 40), sidelobes_from_deg=50, **model)
    assert found.whole_sphere
    assert found.psll_db == pytest.approx(10 * np.log10(total[~inside].max() / peak), abs=0.02)
    assert found.co_polar_dbi == pytest.approx(10 * np.log10(peak / mean), abs=0.01)
    sampled = asf.psll(array, beam_deg=(20, 40), sidelobes_from_deg=50, **model)
    assert sampled == pytest.approx(found.psll_db, abs=0.005)
    at = np.s_[::23, ::31]
    for component, power in (("total", total), ("co", co), ("cross", total - co)):
        dbi = asf.pattern(array, THETA[at], PHI[at], unit="dbi", component=component, **model)
        np.testing.assert_allclose(10 ** (dbi / 10), power[at] / mean, rtol=3e-3, atol=1e-9)


@pytest.mark.parametrize("edge_deg", [None, 45])
@pytest.mark.parametrize("array", [cap(), panel(normals=(0, 0, 1))], ids=["cap", "panel"])
def test_turning_a_whole_array_changes_no_level_and_no_directivity(array, edge_deg):
    turn = Rotation.from_rotvec([1.9, -1.2, 0.4])
    points = turn.apply(np.c_[array.x, array.y, array.z])
    turned = asf.Array(*points.T, array.weights, normals=turn.apply(array.normals.copy()))
    before, after = (
        asf.analyze(each, element=1.2, sidelobes_from_deg=edge_deg) for each in (array, turned)
    )
    assert after.beam.behind
    assert after.psll_db == pytest.approx(before.psll_db, abs=0.01)
    assert after.directivity_dbi == pytest.approx(before.directivity_dbi, abs=0.01)
    assert after.efficiency == pytest.approx(before.efficiency, abs=1e-3)
    expected = turn.apply(toward(before.beam.theta_deg, before.beam.phi_deg))
    np.testing.assert_allclose(
        toward(after.beam.theta_deg, after.beam.phi_deg), expected, atol=1e-3
    )


def test_normals_along_z_change_no_figure():
    plain, facing = panel().steered(25, 30), panel(normals=(0, 0, 1)).steered(25, 30)
    assert asf.analyze(facing, element=1) == asf.analyze(plain, element=1)


@pytest.mark.parametrize("edge", [None, 0.45])
@pytest.mark.parametrize(
    "array",
    [panel().steered(25, 30), panel().steered(50), asf.Array(np.arange(9) * 0.7).steered(30)],
    ids=["panel", "grating lobe", "line"],
)
def test_a_matched_polarisation_keeps_the_figures_of_a_flat_array(array, edge):
    scalar = asf.analyze(array, element=1, sidelobes_from_u=edge)
    found = asf.analyze(array, element=1, sidelobes_from_u=edge, element_polarization="rhcp")
    names = (
        "psll_db directivity_dbi hpbw_cuts_deg fnbw_deg efficiency eirp_loss_db aperture beam_uv"
    )
    for name in names.split():
        assert getattr(found, name) == pytest.approx(getattr(scalar, name), abs=0.01), name
    levels = [[lobe.level_db for lobe in each.grating_lobes] for each in (found, scalar)]
    assert levels[0] == pytest.approx(levels[1], abs=0.01)
    assert (found.handedness, round(found.axial_ratio_db, 6)) == ("right", 0)
    assert scalar.handedness is None


@pytest.mark.parametrize("beam_deg", [0, 100, 178, 180, -175])
def test_a_dense_ring_has_the_bessel_pattern_in_its_plane(beam_deg):
    array = ring(64, 1.5).steered(beam_deg)
    angles = np.arange(-180, 361, 7.0)
    bessel = j0(6 * np.pi * np.sin(np.radians(angles - beam_deg) / 2))
    np.testing.assert_allclose(asf.pattern(array, angles, unit="field"), 64 * bessel, atol=1e-5)
    found = asf.analyze(array, cuts_deg=[0])
    assert (found.beam.azimuth_deg - beam_deg + 180) % 360 == pytest.approx(180, abs=0.01)
    sidelobe_db = 20 * np.log10(-j0(jn_zeros(1, 1)[0]))
    assert found.psll_db == pytest.approx(sidelobe_db, abs=0.01)
    half = brentq(lambda x: j0(x) ** 2 - 0.5, 0, 2)
    widths = np.degrees(4 * np.arcsin(np.array([half, jn_zeros(0, 1)[0]]) / (6 * np.pi)))
    assert [found.hpbw_deg, found.fnbw_deg] == pytest.approx(widths, abs=0.01)
    outside = asf.psll(array, cuts_deg=[0], beam_deg=beam_deg, sidelobes_from_deg=36)
    assert outside == pytest.approx(20 * np.log10(j0(jn_zeros(1, 2)[1])), abs=0.01)


def test_a_ring_is_judged_in_its_plane_although_its_peak_lies_on_its_axis():
    array = ring(16, 1.0)
    array = replace(array, weights=1 + 0.5 * array.steered(170).weights)
    angles = np.arange(0, 360, 0.05)
    field = abs(np.exp(2j * np.pi * toward(angles, 0) @ array.normals.T) @ array.weights)
    peaks = np.sort(field[(field > np.roll(field, 1)) & (field > np.roll(field, -1))])
    found = asf.analyze(array, cuts_deg=[0])
    assert found.beam.v == 0
    assert found.psll_db == pytest.approx(20 * np.log10(peaks[-2] / peaks[-1]), abs=0.01)
    assert found.psll_visible_db > 0


@pytest.mark.parametrize(("second", "hand"), [(-1j, "right"), (0.5j, "left"), (1, "linear")])
def test_crossed_dipoles_have_their_axial_ratio_and_handedness(second, hand):
    pair = asf.Array([0, 0], weights=[1, second])
    wanted = "lhcp" if hand == "left" else "rhcp"
    found = asf.analyze(
        pair, element="short_dipole", element_polarization=("x", "y"), polarization=wanted
    )
    weaker, stronger = sorted(abs(1 + sense * second) ** 2 for sense in (1j, -1j))
    assert found.handedness == hand
    assert found.axial_ratio_db == pytest.approx(
        300 if hand == "linear" else -20 * np.log10(abs(second)), abs=1e-3
    )
    assert found.directivity_dbi == pytest.approx(10 * np.log10(1.5), abs=1e-3)
    assert 10 ** (found.cross_polar_db / 10) == pytest.approx(weaker / stronger, abs=1e-4)


def test_a_turnstile_is_elliptical_off_its_axis():
    model = {"element": "short_dipole", "element_polarization": "rhcp"}
    co, cross = (
        abs(asf.pattern(asf.Array([0]), 60, 25, unit="field", component=each, **model))
        for each in ("co", "cross")
    )
    assert (co + cross) / (co - cross) == pytest.approx(1 / np.cos(np.radians(60)))


def solver_dipole(own):
    theta, phi = np.arccos(own[..., 2]), np.arctan2(own[..., 1], own[..., 0])
    down, around = np.moveaxis(files.dipole(np.degrees(theta), np.degrees(phi)), -1, 0)
    across = down * np.cos(theta)
    x, y = across * np.cos(phi) - around * np.sin(phi), across * np.sin(phi) + around * np.cos(phi)
    return np.stack([x, y, -down * np.sin(theta)], -1)


@pytest.mark.parametrize(
    ("theta", "phi"),
    [(files.THETA, files.PHI), (np.arange(-180, 181, 15.0), np.arange(0, 180, 30.0))],
    ids=["sphere", "cuts"],
)
def test_a_solvers_table_keeps_its_polarisation(theta, phi, write):
    element = asf.read_element(write("a.ffd", files.ffd(theta=theta, phi=phi)))
    array, at = cap(), np.s_[::23, ::31]
    d = toward(THETA[at], PHI[at])
    field = plain_field(array, d, solver_dipole) / abs(solver_dipole(toward(THETA, PHI))).max()
    for component, name in (("co", "x"), ("cross", "y")):
        keys = {"element": element, "polarization": "x", "component": component}
        found = asf.pattern(array, THETA[at], PHI[at], unit="field", **keys)
        expected = (field * ludwig(d, JONES[name])).sum(-1)
        np.testing.assert_allclose(found, expected, atol=0.01 * abs(field).max())


def test_a_stored_problem_keeps_both_components(write, tmp_path):
    element = asf.read_element(write("a.ffd", files.ffd()))
    problem = asf.Problem(asf.Layout("linear", 4, spacing=0.5), asf.Goal(element=element))
    asf.evaluate(problem, asf.Array(np.arange(4) * 0.5)).save(tmp_path / "a.json")
    stored = asf.load_result(tmp_path / "a.json").problem.goal.element
    np.testing.assert_array_equal(stored.components, element.components)


def test_embedded_patterns_keep_both_components_when_a_polarisation_is_asked_for(write):
    places, weights = np.array([[0, 0], [0.6, 0], [0, 0.6], [0.7, 0.6]]), [1, 0.8j, 0.5, 1]
    paths = [write(f"{n}.ffd", files.ffd(place=place)) for n, place in enumerate(places)]
    array = asf.Array(*places.T, weights=weights)
    embedded = asf.analyze(array, coupling=asf.Coupling(pattern_files=paths), polarization="rhcp")
    shared = asf.analyze(array, element=asf.read_element(paths[0]), polarization="rhcp")
    assert embedded.co_polar_dbi == pytest.approx(embedded.directivity_dbi - 3.0103, abs=0.01)
    assert embedded.co_polar_dbi == pytest.approx(shared.co_polar_dbi, abs=0.01)
    assert embedded.psll_db == pytest.approx(shared.psll_db, abs=0.01)


def test_coarse_embedded_patterns_of_a_wide_ring_are_interpolated_truly():
    array = ring(6, 3.0).steered(40)
    theta, phi = np.arange(0, 181, 10.0), np.arange(0, 360, 15.0)
    cardioids = (1 + toward(theta[:, None], phi) @ array.normals.T) / 2
    patterns = [asf.EmbeddedPattern(theta, each, phi) for each in np.moveaxis(cardioids, -1, 0)]
    coupling = asf.Coupling(patterns=patterns, phase_center="element")
    at = THETA[::23, ::31], PHI[::23, ::31]
    found = asf.pattern(array, *at, unit="field", coupling=coupling)
    d, points = toward(*at), np.c_[array.x, array.y, array.z]
    expected = ((1 + d @ array.normals.T) / 2 * np.exp(2j * np.pi * d @ points.T)) @ array.weights
    np.testing.assert_allclose(
        found, expected / np.sqrt(np.mean(cardioids**2, -1).max()), atol=3e-3
    )


FRONT = np.arange(0, 91, 10.0)
ROUND = np.arange(0, 360, 30.0)


def embedded(shape, theta=FRONT, **keys):
    pattern = asf.EmbeddedPattern(theta, np.ones((theta.size, ROUND.size, *shape)), ROUND, **keys)
    return asf.Coupling(patterns=[pattern] * 10, phase_center="element")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"element": 1, "beam_deg": 175}, "no element faces the beam at theta 175"),
        (
            {"element": 1, "polarization": "x"},
            "polarization is 'x', but the elements have a scalar",
        ),
        ({"element": asf.ElementPattern(FRONT, 1 - FRONT / 180)}, "ends at theta = 90.*-6.0 dB"),
        ({"element_polarization": "circular"}, 'element_polarization must be "x"'),
        ({"element_polarization": (45, -45)}, "same sites again"),
        ({"element_polarization": ("x", 0)}, "must differ"),
        ({"sidelobes_from_deg": (20, 30)}, "one angle from the beam"),
        ({"difference_deg": 0}, "asf.evaluate"),
        ({"coupling": asf.Coupling("dipoles")}, "dipoles"),
        ({"coupling": embedded(())}, "must reach 180"),
        ({"coupling": embedded((2,), np.arange(0, 181, 10))}, "give polarization"),
        ({"coupling": embedded((), np.arange(0, 181, 10)), "polarization": "x"}, "one component"),
        (
            {"coupling": embedded((2,), np.arange(0, 181, 10), theta_phi=False), "polarization": 0},
            "other components",
        ),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        asf.analyze(cap(), **keys)


def test_an_array_without_the_wanted_field_is_refused():
    with pytest.raises(ValueError, match="nothing in the wanted polarization"):
        asf.analyze(panel(), element=1, element_polarization="x", polarization="y")
    with pytest.raises(ValueError, match="all its weights are zero"):
        asf.analyze(replace(cap(), weights=np.zeros(10)))
    with pytest.raises(ValueError, match="component is 'cross', but the field is scalar"):
        asf.pattern(cap(), 0, component="cross")


def test_the_command_analyses_a_polarised_ring(cli, write):
    array = ring(12, 0.9)
    rows = np.c_[array.x, array.y, array.z, array.normals]
    lines = ["x_wavelengths,y_wavelengths,z_wavelengths,nx,ny,nz"]
    path = write("ring.csv", "\n".join(lines + [",".join(map(str, row)) for row in rows]))
    flags = "--element-cos-exponent 1 --element-polarization y --cuts-deg 0 --steer-deg 150"
    status, text, errors = cli("analyze", path, *flags.split(), "--json")
    assert status == 0, errors
    found = json.loads(text)
    expected = asf.analyze(array.steered(150), element=1, element_polarization="y", cuts_deg=[0])
    assert found["psll_db"] == pytest.approx(expected.psll_db, abs=1e-3)
    assert (found["handedness"], found["beam"]["behind"]) == ("linear", True)


@pytest.mark.parametrize(
    ("spacing", "steer_deg", "element"),
    [(0.4, 70, "short_dipole"), (0.5, 55, "short_dipole"), (0.7, 45, 2)],
)
def test_a_tilted_panel_has_the_widths_and_grating_lobes_of_an_upright_one(
    spacing, steer_deg, element
):
    x, y = spacing * np.mgrid[:8, :6].reshape(2, -1)
    upright = asf.Array(x, y).steered(steer_deg)
    turn = Rotation.from_euler("y", 30, degrees=True)
    normals = np.tile(turn.apply((0, 0, 1)), (x.size, 1))
    tilted = asf.Array(*turn.apply(np.c_[x, y, 0 * x]).T, upright.weights, normals=normals)
    flat = asf.analyze(upright, element=element, beam_deg=steer_deg)
    found = asf.analyze(tilted, element=element, beam_deg=steer_deg + 30)
    assert found.hpbw_cuts_deg[0] == pytest.approx(flat.hpbw_cuts_deg[0], abs=0.01)
    assert found.fnbw_deg == pytest.approx(flat.fnbw_deg, abs=0.01)
    levels = [lobe.level_db for lobe in flat.grating_lobes]
    assert [lobe.level_db for lobe in found.grating_lobes] == pytest.approx(levels, abs=0.01)
