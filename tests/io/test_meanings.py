"""What headings, cells and workbooks mean, and where the advice in messages leads."""

import json
import re
import warnings

import numpy as np
import openpyxl
import pytest

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = np.array([0, 15, 30, 45, 60, 75])


def table(header, *columns, sep=","):
    rows = zip(*np.broadcast_arrays(*(np.asarray(each, object) for each in columns)), strict=True)
    return header + "\n" + "".join(sep.join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def layout(write):
    return lambda content, **keys: asf.read_layout(write("a", content), wavelength_m=1e-3, **keys)


def advice(read, *arguments, **keys):
    """The options that a refusal or a warning offers, in order."""
    with pytest.raises((ValueError, UserWarning)) as said:
        read(*arguments, **keys)
    found = re.findall(r'(columns|unit|rows)=(\{.*?\}|".*?")', str(said.value))
    return [{option: json.loads(value)} for option, value in found]


@pytest.mark.parametrize("sep", [",", ";", "\t", " ", "|"])
@pytest.mark.parametrize("pitch", [1, 1.5, 10])
@pytest.mark.parametrize("first", ["Element", "mic", "Channel", "No.", "Pos", "Antenne", ""])
def test_two_columns_are_two_columns(layout, first, pitch, sep):
    header = f"{first or '#' * (sep == ' ')}{sep}X (mm)".replace("# ", "n ")
    assert layout(table(header, range(1, 7), X * pitch, sep=sep)).x == pytest.approx(X * pitch)
    turned = f"X (mm){sep}{first or 'n'}"
    assert layout(table(turned, X * pitch, range(1, 7), sep=sep)).x == pytest.approx(X * pitch)


def test_the_separator_fits_every_row_and_not_only_the_first(layout):
    rows = "".join(f"{n}  {n}.5\n" for n in range(30)) + "30 -30.5\n"
    assert layout("x_mm  y_mm\n" + rows).y[-2:] == pytest.approx([29.5, -30.5])
    with pytest.warns(UserWarning, match="taken as one number"):
        assert layout("X, mm\n2,15\n3,5\n").x == pytest.approx([2.15, 3.5])


@pytest.mark.parametrize("comment", ["positions x y z", "station x y z", "id x y z", "xyz: x y z"])
def test_a_comment_does_not_shift_the_columns(layout, comment):
    with warnings.catch_warnings(action="ignore"):
        assert layout(table(f"# {comment}", X / 1e3, 0.5, 0, sep=" ")).x == pytest.approx(X)


@pytest.mark.parametrize(
    ("heading", "millimetres"),
    [
        *[
            (f"X{unit}", 1)
            for unit in ("/mm", " in mm", " [mm.]", " (millimètres)", " ㎜", " (мм)")
        ],
        *[(f"X{unit}", 25.4) for unit in (' (")', " (in.)", " inches", " [Zoll]")],
        ("X (µm)", 1e-3),
        ("X (dm)", 100),
        ("x/λ0", 1),
    ],
)
def test_units_however_they_are_spelt(layout, heading, millimetres):
    assert layout(table(f"n;{heading}", range(6), X, sep=";")).x == pytest.approx(X * millimetres)


@pytest.mark.parametrize(
    "way", ['0.0 "mm"', r"0\ \m\m", 'General" mm"', "0 [$mm]", "name", "note", "beside", "above"]
)
def test_a_workbooks_ways_to_state_a_unit(layout, way, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in [[None], ["n", "X", "Amplitude"], *([n, x, 0.5] for n, x in enumerate(X.tolist()))]:
        sheet.append(row)
    sheet["F2"], sheet["G2"], sheet["F3"], sheet["G3"] = "Revision", 3, "pitch (cm)", 1.5
    if way == "name":
        sheet.title = "Positions (mm)"
    elif way == "note":
        sheet["B2"].comment = openpyxl.comments.Comment("in mm", "")
    elif way == "beside":
        sheet["F4"], sheet["G4"] = "Units", "mm"
    elif way == "above":
        sheet["B1"] = "Position (mm)"
    else:
        for (cell,) in sheet["B3:B8"]:
            cell.number_format = way
    book.save(tmp_path / "b.xlsx")
    array = layout((tmp_path / "b.xlsx").read_bytes())
    assert array.x == pytest.approx(X) and (array.weights == 0.5).all()


@pytest.mark.parametrize(
    "form", ["{:g}{:+g}i", "({:g}{:+g}j)", "{:g} + {:g}i", "{:g}+j{:g}", "{:e}{:+e}J"]
)
@pytest.mark.parametrize("heading", ["weight", "Belegung"])
def test_complex_cells_are_weights(layout, form, heading):
    weights = np.array([0.5 + 0.1j, 1, 0.2 + 1j, -0.4 + 0.3j, 1j, 0])
    weights = weights if "j{" in form else weights.conj()
    text = table(
        f"x_mm,{heading}", X, [form.format(w.real, w.imag) if w.imag else w.real for w in weights]
    )
    for keys in ({}, {"columns": {"amplitude": heading}}):
        assert layout(text, **keys).weights == pytest.approx(weights)
    assert (layout(text, columns={"ignore": heading}).weights == 1).all()


@pytest.mark.parametrize(
    ("heading", "cells", "weights"),
    [
        ("DNP", ["", "DNP", "", "", "x", ""], [1, 0, 1, 1, 0, 1]),
        ("Do not populate", ["no", "yes", *["no"] * 4], [1, 0, 1, 1, 1, 1]),
        ("DNP", "", 1),
        ("Polarity", ["normal"] * 4 + ["inverted"] * 2, [1, 1, 1, 1, -1, -1]),
        ("Polarity", list("+-+-+-"), [1, -1] * 3),
        ("Phase lag (deg)", X, np.exp(-1j * np.radians(X))),
        ("Phase delay (cycles)", X / 360, np.exp(-1j * np.radians(X))),
        ("Polarity", ["", "inverted", "", "", "", ""], [1, -1, 1, 1, 1, 1]),
        ("Inverted", list("nynnnn"), [1, -1, 1, 1, 1, 1]),
        ("Not fitted", list("nynnnn"), [1, 0, 1, 1, 1, 1]),
        ("Amplitude (dB down)", X, 10 ** (-X / 20)),
        ("Amplitude (-dB)", X, 10 ** (-X / 20)),
        ("amplitude\nmm,dB down", X, 10 ** (-X / 20)),
        ("phase\nmm,deg lag", X, np.exp(-1j * np.radians(X))),
        ("weight", ["1j", "-1j"] * 3, [1j, -1j] * 3),
        ("Loss (dB)", X, 10 ** (-X / 20)),
    ],
)
def test_columns_that_change_the_weights(layout, heading, cells, weights):
    assert layout(table(f"x_mm,{heading}", X, cells)).weights == pytest.approx(weights)


@pytest.mark.parametrize(
    ("heading", "cells", "x", "weights"),
    [
        ("Type", ["TX", "RX"] * 3, X[::2], 1),
        ("Comment", ["", "DNP", "a", "", "", "b"], X[[0, 3, 4]], 1),
        ("Fitted", list("ynyyyy"), X, [1, 0, 1, 1, 1, 1]),
        ("Lag (deg)", X, X, np.exp(-1j * np.radians(X))),
        ("Drehung (deg)", X, X, np.exp(1j * np.radians(X))),
        ("Pegel (dB)", -X, X, 10 ** (-X / 20)),
        ("Delay (ps)", X, X, 1),
        ("Phase code", X, X, 1),
    ],
)
def test_the_first_advice_on_a_column_gives_the_right_array(layout, heading, cells, x, weights):
    text = table(f"x_mm,{heading}", X, cells)
    array = layout(text, **advice(layout, text)[0])
    assert array.x == pytest.approx(x) and array.weights == pytest.approx(weights)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Phase lag in degrees\nx_mm,phase\n0,0\n15,30", "rename the column 'Phase lag'"),
        ("# in dB of attenuation\nx_mm,amplitude\n0,6\n15,0", "rename the column 'Attenuation"),
        ("x (0.1 mm)\n0\n150", "a factor in its heading"),
        ("x (half wavelengths)\n0\n1", "a factor in its heading"),
        ("x_mm,Amplitude^2\n0,0.25\n15,1", "convert it to amplitudes"),
        ("x_mm,y_mm\n0,(2.5)\n15,(2.5)", "y_mm must be a plain, finite number"),
    ],
)
def test_a_meaning_that_cannot_be_applied_is_told(layout, text, message):
    with pytest.raises((ValueError, UserWarning), match=message):
        layout(text)


@pytest.mark.parametrize(
    "heading", ["Elevation (deg)", "Elevation angle", "El", "Angle above horizon"]
)
def test_an_elevation_is_not_taken_for_theta(write, heading):
    elevation = np.arange(0, 91, 10)
    path = write("e", table(f"{heading},Gain (dBi)", elevation, elevation / 6))
    from_plane, from_broadside = advice(asf.read_element, path)
    field = asf.read_element(path, **from_plane).field[:, 0]
    assert field == pytest.approx(10 ** (elevation[::-1] / 120))
    assert advice(asf.read_element, path, **from_broadside)[0]["columns"] == {"elevation": heading}


@pytest.mark.parametrize("heading", ["Angle from array axis (deg)", "theta"])
def test_a_target_from_the_arrays_axis(write, heading):
    path = write("t", table(f"{heading},field", [0, 60, 180], [0, 1, 0]))
    target = asf.read_target(path, **advice(asf.read_target, path)[0])
    assert target.angle_deg[abs(target.field).argmax()] == 30


@pytest.mark.parametrize("form", ["{:.2f}", "{:.3f}", "{:.6f}", "{:.5g}", "{:.9f}", "{:.7e}"])
@pytest.mark.parametrize(("top", "count"), [(90, 7), (180, 13), (180, 64), (90, 37)])
def test_rounded_radians_reach_their_ends(write, form, top, count):
    theta, phi = np.meshgrid(np.linspace(-top, top, 2 * count - 1), np.arange(0, 181, 30))
    angles = ([form.format(a) for a in np.radians(each.ravel())] for each in (theta, phi))
    element = asf.read_element(write("e", table("theta_rad,phi_rad,field", *angles, 1)))
    assert element.theta_deg[[0, -1]].tolist() == [0, top]
    assert element.phi_deg.tolist() == list(range(0, 360, 30))
