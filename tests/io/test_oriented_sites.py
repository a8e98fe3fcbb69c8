"""Heights, normals and rotations in arrays, layouts and files, against SciPy's rotations."""

import pickle
import warnings

import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import arraysynth_fast as asf

RNG = np.random.default_rng(30)
POINTS = RNG.normal(size=(7, 3))
NORMALS = Rotation.random(7, RNG).apply([0, 0, 1])
ANGLES = RNG.uniform(-180, 180, 7)
ARRAY = asf.Array(*POINTS.T, np.exp(1j * RNG.normal(size=7)), 0.1, NORMALS, ANGLES)


def points_of(array):
    return np.c_[array.x, array.y, array.z]


def frames(array):
    """The shortest rotation from +z to each normal, and then the rotation about that normal."""
    tilts = [Rotation.align_vectors([normal], [[0, 0, 1]])[0] for normal in array.normals.copy()]
    turns = Rotation.from_rotvec(array.normals * array.rotation_deg[:, None], degrees=True)
    return (turns * Rotation.concatenate(tilts)).as_matrix()


def read(tmp_path, text, **options):
    (tmp_path / "sites.csv").write_text(text)
    return asf.read_layout(tmp_path / "sites.csv", **options)


def table(header, *columns, sep=","):
    return "\n".join([header, *(sep.join(map(repr, row)) for row in np.c_[columns].tolist())])


def test_an_array_keeps_unit_normals_and_steers_behind_itself():
    array = asf.Array(*POINTS.T, normals=3 * NORMALS, rotation_deg=30)
    assert np.allclose(array.normals, NORMALS)
    assert array.rotation_deg.tolist() == [30] * 7
    assert pickle.loads(pickle.dumps(array)) == array
    steered = array.steered(130, 40)
    beam = Rotation.from_euler("ZY", [40, 130], degrees=True).apply([0, 0, 1])
    assert np.exp(2j * np.pi * POINTS @ beam) @ steered.weights == pytest.approx(7)
    assert np.array_equal(frames(steered), frames(array))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"normals": [[0, 0, 1], [0, 0, 0]]}, "site 1 .* has zero length"),
        ({"normals": [[0, 1], [1, 0]]}, r"normals must have a row \(nx, ny, nz\)"),
        ({"normals": [0, np.nan, 1]}, "normals"),
        ({"rotation_deg": [0, 1, 2]}, "an angle for each of the 2 sites"),
    ],
)
def test_a_bad_orientation_is_named(keys, message):
    with pytest.raises(ValueError, match=message):
        asf.Array([0, 1], **keys)


@pytest.mark.parametrize(
    ("arc", "angles"), [(None, [-135, -45, 45, 135]), (90, [-45, -15, 15, 45])]
)
def test_rings_and_cylinders_turn_about_y(arc, angles):
    normals = Rotation.from_rotvec(np.outer(angles, [0, 1, 0]), degrees=True).apply([0, 0, 1])
    ring = asf.Layout("ring", 4, radius=2, arc_deg=arc)._sites
    assert np.allclose(ring.normals, normals)
    assert np.allclose(points_of(ring), 2 * normals)
    in_metres = asf.Layout("cylinder", (4, 2), radius_m=0.2, spacing_m=0.06, arc_deg=arc)
    cylinder = in_metres._in_wavelengths(0.1)._sites
    assert np.allclose(cylinder.normals, normals.repeat(2, axis=0))
    assert np.allclose(points_of(cylinder) - 2 * cylinder.normals, [[0, -0.3, 0], [0, 0.3, 0]] * 4)


@pytest.mark.parametrize("arc", [360, 180, 60])
def test_a_sphere_is_covered_evenly(arc):
    sites = asf.Layout("sphere", 400, radius=3, arc_deg=arc)._sites
    rim = np.cos(np.radians(arc / 2))
    assert np.allclose(points_of(sites), 3 * sites.normals)
    assert sites.normals[:, 2].min() > rim
    assert np.allclose(sites.normals.mean(axis=0), [0, 0, (1 + rim) / 2], atol=0.005)
    assert pdist(points_of(sites)).min() > 0.8 * np.sqrt(2 * np.pi * 9 * (1 - rim) / 400)


def test_four_rotations_go_round_each_block_and_other_lists_repeat():
    angles = [0, 90, 180, 270]
    grid = asf.Layout("grid", (4, 2), spacing=0.5, rotation_deg=angles)
    assert grid._rotation_deg.reshape(4, 2).T.tolist() == [[0, 90] * 2, [270, 180] * 2]
    ring = asf.Layout("ring", 6, radius=1, rotation_deg=angles)
    assert ring._sites.rotation_deg.tolist() == [0, 90, 180, 270, 0, 90]


def test_spacings_are_straight_lines_in_space():
    stacked = asf.Array([0, 0], z=[0, 0.6], normals=[1, 0, 0])
    assert asf.Layout("fixed", sites=stacked, min_spacing=0.6).elements == 2
    with pytest.raises(ValueError, match=r"two sites are 0\.6 apart"):
        asf.Layout("fixed", sites=stacked, min_spacing=0.7)
    assert asf.Layout("ring", 6, radius=1, min_spacing=1).elements == 6  # a hexagon
    with pytest.raises(ValueError, match="hold at most 5 elements"):
        asf.Layout("ring", 6, radius=1, min_spacing=1.01)


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("ring", {}, "needs radius"),
        ("ring", {"radius": 1, "arc_deg": 400}, "arc_deg"),
        ("ring", {"radius": 1, "min_spacing": 3}, "at most 1 element 3 apart"),
        ("ring", {"radius": 1, "symmetric": True}, "symmetric needs min_spacing"),
        ("ring", {"radius": 9, "min_spacing": 1, "max_spacing": 2}, "needs a part of a ring"),
        ("sphere", {"radius": 0.2, "min_spacing": 0.5}, "under min_spacing"),
        ("sphere", {"radius": 1, "rotation_deg": range(7)}, "each of the 8 sites"),
        ("sphere", {"radius": 1, "thinning": True, "active": 9}, "active"),
        ("cylinder", {"radius": 1}, "needs spacing"),
        ("linear", {"spacing": 1, "arc_deg": 90}, "arc_deg does not apply"),
    ],
)
def test_a_bad_curved_layout_is_named(kind, keys, message):
    with pytest.raises(ValueError, match=message):
        asf.Layout(kind, (4, 2) if kind == "cylinder" else 8, **keys)


@pytest.mark.parametrize(
    ("name", "kept", "warning"),
    [
        ("table", 2, None),
        ("codes", 2, None),
        ("cst", 2, "normals and rotations are written as Euler angles"),
        ("phased-array-modeling", 1, "elements' rotations, so they are lost"),
        *((name, 0, "normals and rotations, so they") for name in ("oskar", "acoular", "hfss")),
    ],
)
def test_an_export_keeps_the_orientations_or_warns(tmp_path, name, kept, warning):
    array, path = asf.Array(*POINTS.T, None, 0.1, NORMALS, ANGLES), tmp_path / "array.txt"
    with warnings.catch_warnings(record=True, action="always") as caught:
        asf.export(array, path, name, phase_bits=3 if name == "codes" else None)
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)
    with warnings.catch_warnings(action="ignore"):
        back = asf.read_layout(path, wavelength_m=0.1)
    assert np.allclose(points_of(back), POINTS)
    assert (back.normals is not None) + (back.rotation_deg is not None) == kept
    assert kept < 1 or np.allclose(back.normals, NORMALS)
    assert kept < 2 or np.allclose(frames(back), frames(array))


def test_the_angles_of_cst_are_euler_angles(tmp_path):
    euler = RNG.uniform(-180, 180, (7, 3))
    header = "# unit: m\n# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma"
    text = table(header, range(7), POINTS, np.ones(7), np.zeros(7), euler, sep="\t")
    with pytest.warns(UserWarning, match="Euler angles about z, y and z"):
        array = read(tmp_path, text, wavelength_m=1)
    assert np.allclose(frames(array), Rotation.from_euler("ZYZ", euler, degrees=True).as_matrix())
    flat = read(tmp_path, text, wavelength_m=1, columns={"ignore": ["Phi", "Theta", "Gamma"]})
    assert (flat.normals, flat.rotation_deg) == (None, None)


@pytest.mark.parametrize(
    ("names", "scale", "columns"),
    [
        ("nx,ny,nz,rotation_deg", 1, None),
        ("norm_x,norm_y,norm_z,rotation", 1, None),
        ("N_x,N_y,N_z,Rot", 1, None),
        ("Normal X,Normal Y,Normal Z,Element rotation (rad)", np.pi / 180, None),
        ("NormalX,y_normal,Unit normal z,Rotation angle [°]", 1, None),
        ("i,j,k,roll", 1, {"nx": "i", "ny": "j", "nz": 6, "rotation_deg": "roll"}),
    ],
)
def test_the_usual_headings_are_understood(tmp_path, names, scale, columns):
    array = read(
        tmp_path, table(f"x,y,z,{names}", POINTS, NORMALS, ANGLES * scale), columns=columns
    )
    assert np.allclose(points_of(array), POINTS)
    assert np.allclose(frames(array), frames(ARRAY))


def test_doubtful_normals_are_reported(tmp_path):
    with pytest.raises(ValueError, match=r"line 3: the normal .* has zero length"):
        read(tmp_path, "x,nx,ny,nz\n0,0,0,1\n1,0,0,0")
    with pytest.warns(UserWarning, match="none for nz"):
        assert read(tmp_path, "x,nx,ny\n0,0,0\n1,1,0").normals is None
    with pytest.warns(UserWarning, match="line 4: the normal has length 7"):
        read(tmp_path, "x,nx,ny,nz\n0,0,0,1\n1,0,1,0\n2,7,0,0")
    with pytest.warns(UserWarning, match="may hold normals"):
        read(tmp_path, table("", POINTS, NORMALS), wavelength_m=1)


def test_matrices_of_normals_are_read(tmp_path):
    azimuth, elevation = RNG.uniform(-90, 90, (2, 7))
    normals = Rotation.from_euler("ZY", np.c_[azimuth, -elevation], degrees=True).apply([1, 0, 0])
    savemat(
        tmp_path / "a.mat", {"ElementPosition": POINTS.T, "ElementNormal": [azimuth, elevation]}
    )
    np.savez(tmp_path / "a.npz", positions=POINTS, normals=normals, rotation_deg=ANGLES)
    for name in ("a.mat", "a.npz"):
        array = asf.read_layout(tmp_path / name, unit="wavelengths")
        assert np.allclose(np.c_[points_of(array), array.normals], np.c_[POINTS, normals])
    assert np.allclose(array.rotation_deg, ANGLES)
    np.savez(tmp_path / "a.npz", positions=POINTS, normals=normals[:5])
    with pytest.raises(ValueError, match=r"'normals' must hold .* each of the 7 elements"):
        asf.read_layout(tmp_path / "a.npz", unit="wavelengths")
    array = asf.read_layout(tmp_path / "a.npz", unit="wavelengths", columns={"ignore": "normals"})
    assert array.normals is None


LAYOUTS = [
    asf.Layout("fixed", sites=asf.Array(*POINTS.T, normals=NORMALS, rotation_deg=ANGLES)),
    asf.Layout("cylinder", (4, 2), radius_m=0.1, spacing=0.5, arc_deg=90, rotation_deg=[0, 90]),
]
GOAL = {"element_cos_exponent": 1, "sidelobes_from_deg": 50}


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.kind)
@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_problem_keeps_its_sites(tmp_path, layout, suffix):
    problem = asf.Problem(layout, asf.Goal(**GOAL), frequency_hz=3e9)
    problem.save(tmp_path / f"problem.{suffix}")
    assert asf.load_problem(tmp_path / f"problem.{suffix}") == problem


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.kind)
def test_a_saved_result_keeps_its_sites(tmp_path, layout):
    problem = asf.Problem(layout, asf.Goal(**GOAL), frequency_hz=3e9)
    sites = layout._in_wavelengths(299_792_458 / 3e9)._sites
    result = asf.evaluate(problem, sites)
    result.save(tmp_path / "result.json")
    assert asf.load_result(tmp_path / "result.json") == result
    for array in (result.array, asf.read_layout(tmp_path / "result.json")):
        assert np.allclose(points_of(array), points_of(sites))
        assert np.allclose(frames(array), frames(sites))


def test_a_sweep_keeps_the_sites_of_its_file(tmp_path):
    asf.export(asf.Array(*POINTS.T, normals=NORMALS, rotation_deg=ANGLES), tmp_path / "sites.csv")
    (tmp_path / "sweep.toml").write_text(
        'layout = {kind = "fixed", sites_file = "sites.csv"}\n'
        "goal = {element_cos_exponent = 1}\n"
        'sweep = {"goal.sidelobes_from_deg" = [50]}\n'
    )
    asf.sweep(tmp_path / "sweep.toml", tmp_path / "out", workers=1)
    (tmp_path / "sites.csv").unlink()
    array = asf.load_sweep(tmp_path / "out").result(0).array
    assert np.allclose(points_of(array), POINTS)
    assert np.allclose(frames(array), frames(ARRAY))
