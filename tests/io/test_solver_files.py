"""The formats of solvers, CAD programs, NumPy and MATLAB."""

import pickle
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
import solver_files as files

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FIELD = files.dipole(files.THETA[:, None], files.PHI[:-1])
SIZE = np.linalg.norm(FIELD, axis=-1)
each_pattern = pytest.mark.parametrize("name", files.PATTERNS)


def quietly(read, *arguments, **keys):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return read(*arguments, **keys)


@each_pattern
def test_a_pattern_has_its_fields_and_keeps_both_components(name, write):
    hertz = [3e9] if name == "a.cut" else [2e9, 3e9, 4e9]
    element = asf.read_element(write("renamed", files.PATTERNS[name](hertz)), frequency_hz=3e9)
    np.testing.assert_allclose(element.field, SIZE, atol=1e-5)
    both = files.dipole(element.theta_deg[:, None], element.phi_deg)
    np.testing.assert_allclose(element.components, both, atol=2e-5)


@each_pattern
def test_every_format_gives_embedded_patterns(name, write):
    places, weights = np.array([[0, 0], [0.6, 0], [0, 0.6], [0.7, 0.6]]), [1, 0.8j, 0.5, 1]
    paths = [write(f"{n}{name}", files.PATTERNS[name](place=p)) for n, p in enumerate(places)]
    found = asf.analyze(*places.T, weights=weights, coupling=asf.Coupling(pattern_files=paths))
    theta, phi = np.mgrid[0:90:0.25, 0:360:0.5]
    total = sum(w * files.dipole(theta, phi, p) for w, p in zip(weights, places, strict=True))
    peak = np.linalg.norm(total, axis=-1).argmax()
    at = np.sin(np.radians(theta.flat[peak])) * np.exp(1j * np.radians(phi.flat[peak]))
    assert complex(*found.beam_uv) == pytest.approx(at, abs=0.005)


@pytest.mark.parametrize("icomp", [2, 3])
def test_grasp_in_other_bases(icomp, write):
    np.testing.assert_allclose(
        asf.read_element(write("a", files.grasp(icomp=icomp))).field, SIZE, atol=1e-6
    )


def test_a_choice_among_sets_of_cuts_and_requests(write):
    for text, advice, keys in [
        (files.grasp([1, 2]), "2 sets of cuts.*sheet=1", {"sheet": 2}),
        (files.ffe(fields=2) + files.ffe(request="B"), 'rows="FarField1"', {"rows": "B"}),
    ]:
        with pytest.raises(ValueError, match=advice):
            asf.read_element(write("a", text))
        np.testing.assert_allclose(
            asf.read_element(write("a", text), **keys).field, SIZE, atol=1e-6
        )


def test_feko_without_fields_or_with_named_columns(write):
    gains = asf.read_element(write("a", files.ffe(fields=0)))
    named = {"columns": {"amplitude": "Gain(Total)"}, "unit": {"amplitude": "dB"}}
    for element in gains, quietly(asf.read_element, write("a", files.ffe()), **named):
        np.testing.assert_allclose(element.field, SIZE, atol=1e-5)


def test_msi_keeps_both_cuts(write):
    with pytest.warns(UserWarning, match="two cuts only"):
        loss = -20 * np.log10(asf.read_element(write("a", files.msi()), frequency_hz=3e9).field)
    angles = np.arange(90)
    for sign, toward_x, toward_y in ((1, 0, 270), (-1, 180, 90)):
        horizontal, vertical = files.msi_losses(sign * angles)
        np.testing.assert_allclose(loss[:90, toward_y], vertical, atol=1e-3)
        np.testing.assert_allclose(loss[:90, toward_x] - loss[0, 0], horizontal, atol=1e-3)


@pytest.mark.parametrize("name", [*files.PATTERNS, "a.msi"])
def test_a_missing_row_or_a_bad_number_is_named(name, write):
    lines = files.PATTERNS.get(name, files.msi)().splitlines()
    row = len(lines) - 9
    bad = [*lines[:row], lines[row].rstrip() + "x", *lines[row + 1 :]]
    with pytest.raises(ValueError, match=f"line {row + 1}: .*plain numbers"):
        asf.read_element(write(name, "\n".join(bad)))
    with pytest.raises(ValueError, match=r"follow|no row for|each of the 25 rows"):
        asf.read_element(write(name, "\n".join(lines[:-35] + lines[-34:])))


def _between_numbers(mark):
    return lambda text: re.sub(r"(?m)(?<=[\dR]) +(?=[-\dL])", mark, text)


RESAVED = {
    "utf-16": lambda text: text.encode("utf-16"),
    "byte-order mark": lambda text: "\ufeff" + text.lstrip("\ufeff"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "upper case": str.upper,
    "lower case": str.lower,
    "tabs": lambda text: re.sub(" +", "\t", text),
    "commas": _between_numbers(","),
    "semicolons": _between_numbers(";"),
    "decimal commas": lambda text: re.sub(r"(?<=\d)\.(?=\d)", ",", text),
    "empty lines": lambda text: text.replace("\n", "\n\n"),
}


@pytest.mark.parametrize("habit", RESAVED)
@pytest.mark.parametrize("name", [*files.PATTERNS, "a.msi", "index.txt"])
def test_a_file_saved_again_is_the_same(name, habit, write):
    if name == "index.txt":
        text, read = files.index([[0.5, 0, 0], [0.25, -0.5, 0]]), asf.read_layout
    else:
        text, read = files.PATTERNS.get(name, files.msi)(), asf.read_element
    first, again = (
        quietly(read, write(name, each), frequency_hz=3e9) for each in (text, RESAVED[habit](text))
    )
    assert again == first


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
@pytest.mark.parametrize("ends", ["0 0 -0.24 0 0 0.24", "-0.24 0 0 0.24 0 0", "0 -0.6 0 0 0.6 0"])
def test_nec2c_prints_the_directivity_that_we_find(ends, tmp_path):
    deck = f"CE\nGW 1 41 {ends} 0.001\nGE 0\nEX 0 1 21 0 1 0\nFR 0 1 0 0 299.8 0\n"
    (tmp_path / "in").write_text(deck + "RP 0 91 73 1010 0 0 2 5\nEN\n")
    subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=tmp_path, check=True)
    rows = [line.split() for line in (tmp_path / "out").read_text().splitlines()]
    printed = max(float(row[4]) for row in rows if "LINEAR" in row)
    found = asf.analyze([0], element=asf.read_element(tmp_path / "out"))
    assert found.directivity_dbi == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize("name", files.PLACEMENTS)
def test_pick_and_place(name, write):
    path = write(name, files.PLACEMENTS[name])
    with pytest.raises(ValueError, match=r'several kinds.*rows="ANT\*"'):
        asf.read_layout(path, wavelength_m=1e-3)
    with warnings.catch_warnings(record=True, action="always") as said:
        array = asf.read_layout(path, wavelength_m=1e-3, rows="ANT*")
    np.testing.assert_allclose([array.x, array.y], [[10.25, 25.75], [-5.5, -5.5]])
    assert ["in mm" in str(each.message) for each in said] == [True] * (
        "mm" not in path.read_text()
    )
    for habit in ("utf-16", "crlf", "upper case", "lower case", "empty lines"):
        again = write(name, RESAVED[habit](files.PLACEMENTS[name]))
        assert quietly(asf.read_layout, again, wavelength_m=1e-3, rows="ANT*") == array


def test_parts_in_inches_on_two_sides(write, cli):
    text = files.PLACEMENTS["kicad.pos"].replace("= mm", "= inches")
    path = write("a.pos", text.replace("## End", "ANT3 10 P_0402 1 2 90.0 bottom"))
    with pytest.warns(UserWarning, match="'top', 'bottom'.*rows="):
        asf.read_layout(path, wavelength_m=0.0254, rows="ANT?")
    array = asf.read_layout(path, wavelength_m=0.0254, rows={"Ref": "ANT?", "Side": "top"})
    assert array.x == pytest.approx([10.25, 25.75])
    status, out, _ = cli("analyze", path, "--wavelength-m=1", "--rows=ANT*", "--rows=Side=top")
    assert status == 0 and "2 rows" in out and "3 rows not chosen" in out
    with pytest.raises(ValueError, match=r"no row matches 'MK\*'; the values are 'C1', 'ANT1'"):
        asf.read_layout(path, wavelength_m=1, rows="MK*")


POINTS = np.random.default_rng(1).normal(size=(5, 3))
WEIGHTS = np.exp(1j * np.arange(5)) * [1, 2, 3, 2, 1]


@pytest.mark.parametrize("form", ["npz", "mat", "zipped mat"])
@pytest.mark.parametrize(
    ("arrays", "keys", "axes", "weights"),
    [
        ({"positions": POINTS}, {}, 3, 1),
        ({"positions": POINTS[:, :2].T, "weights": WEIGHTS}, {}, 2, WEIGHTS),
        ({"x": POINTS[:, 0], "y": POINTS[:, 1], "w": WEIGHTS}, {}, 2, WEIGHTS),
        ({"spacing_plan": POINTS[:, 0]}, {}, 1, 1),
        ({"old": np.ones((7, 2)), "new": POINTS}, {"sheet": "new"}, 3, 1),
        ({"all": np.c_[POINTS[:, :2], WEIGHTS.real, 0 * WEIGHTS.real]},
         {"columns": {"x": 1, "y": 2, "real": 3}}, 2, WEIGHTS.real),
    ],
)  # fmt: skip
def test_matrices(form, arrays, keys, axes, weights, write):
    array = asf.read_layout(write("a", files.saved(form, **arrays)), unit="wavelengths", **keys)
    assert (np.c_[array.x, array.y, array.z] == POINTS * (np.arange(3) < axes)).all()
    assert (array.weights == weights).all()


def test_a_matrix_states_no_unit_unless_its_name_does(write):
    for values in (np.asfortranarray(POINTS), POINTS.astype(">f8")):
        with pytest.warns(UserWarning, match='taken to be in wavelengths.*unit="m"'):
            assert (asf.read_layout(write("a", files.saved("npy", values))).y == POINTS[:, 1]).all()
    named = write("a", files.saved("mat", pos_mm=POINTS, frequency_hz=299792458e3))
    assert asf.read_layout(named).x == pytest.approx(POINTS[:, 0])
    records = np.rec.fromarrays(POINTS.T[:2], names="y_m,x_m")
    found = asf.read_layout(write("a", files.saved("npy", records)), wavelength_m=1)
    assert (found.x == POINTS[:, 1]).all()


class _Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (files.saved("npy", np.array([_Trap()])), "objects, cells and structures are not read"),
        (files.saved("npz", x=np.array([_Trap()])), "objects, cells and structures are not read"),
        (pickle.dumps(_Trap()), "a Python pickle"),
        (files.saved("npy", POINTS)[:-9], "NumPy file is damaged"),
        (files.saved("zipped mat", a=POINTS)[:-9], "MATLAB file is damaged"),
        (files.saved("mat", a=POINTS, b=POINTS), "several arrays.*sheet="),
        (files.saved("npy", np.ones((9, 5))), "up to 3 columns; got 5"),
        (files.saved("npy", POINTS * np.nan), "finite"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "MATLAB 7.3.*-v7"),
        (b"\x89HDF\r\n" + bytes(200), "HDF5"),
        ("  0\nSECTION\n  2\nENTITIES\n", "DXF"),
        ("CM a\nCE\nGW 1 9 0 0 0 0 0 1 0.1\n", "input deck of NEC-2"),
        ("antGeometry0 0 -1\n", "TI radar"),
        ("# GHz S RI R 50\n1 0 0\n", "Touchstone file, not a layout.*touchstone_file"),
        (files.ffs(), "CST far-field source file, not a layout.*element_file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_other_files_are_refused_by_name(content, message, write):
    with pytest.raises(ValueError, match=message):
        asf.read_layout(write("a", content), wavelength_m=1, unit="m")


def test_a_file_given_to_the_wrong_command(write, cli, tmp_path):
    problem = write("p.txt", '[layout]\nkind = "linear"\nelements = 4\nspacing = 0.5\n')
    sweep = write("s.txt", problem.read_text() + "[sweep]\nseeds = 2")
    result, layout = tmp_path / "r", write("a.csv", "x,y\n0,0\n1,0\n")
    assert cli("run", problem, "--out", result)[0] == 0
    for arguments, message in [
        (["run", result], "a result file, not a problem"),
        (["run", layout], "if it is a layout, give it to `arraysynth analyze`"),
        (["run", sweep], "a sweep file"),
        (["sweep", result, "--out", tmp_path / "s"], "a result file, not a sweep"),
        (["sweep", problem, "--out", tmp_path / "s"], "use `arraysynth run`"),
        (["analyze", sweep], "a sweep file, not a layout"),
        (["analyze", layout, "--element-file", result], "a result file, not an element pattern"),
        (["analyze", layout, "--touchstone-file", problem], "a problem file, not a network"),
    ]:
        status, _, err = cli(*arguments)
        assert status == 2 and message in err, err
    with pytest.raises(ValueError, match="a problem file, not a result"):
        asf.load_result(problem)


@pytest.mark.parametrize(
    ("text", "home"),
    [
        ("[goal]\nfrequency_hz = 1e9", "at the top of the file"),
        ("max_psll_db = -20", r"under \[goal\]"),
        ("element_file = 'a'", r"under \[goal\]"),
        ("[goal]\nphase_bits = 3", r"under \[weights\]"),
        ("[goal]\nupper_db = 3", r"under \[\[goal.mask\]\]"),
        ("[goal]\npopulation = 3", r'under \[method\] with name = "ga"'),
        ("[goal]\ntouchstone_file = 'a'", r"under \[coupling\]"),
        ("[method]\nseed = 3", "to the run: give --seed"),
    ],
)
def test_a_key_under_the_wrong_table(text, home, write):
    with pytest.raises(ValueError, match=f"it belongs {home}"):
        asf.load_problem(
            write("p", f'[layout]\nkind = "linear"\nelements = 4\nspacing = 1\n{text}')
        )
