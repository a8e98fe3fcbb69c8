"""Files as engineers and their tools save them: read rightly, or with the true cause told."""

import contextlib
import json
import logging
import os
import warnings

import numpy as np
import openpyxl
import pytest

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, Y = np.array([-50.5, 0, 50.5, 120]), np.array([0, 12.25, -1.5, 7])  # in mm
TAPER, PHASE = np.array([0.25, 1, 0.5, 0.125]), np.array([0.0, -90, 45, 120])
DB = 20 * np.log10(TAPER)
THETA, FIELD = np.array([0, 30, 60, 90]), np.array([1, 0.8, 0.5, 0.1])
GAIN = 6 + 20 * np.log10(FIELD)
NAMES = list("abcd")


def rows(*columns, sep=","):
    columns = np.broadcast_arrays(*(np.asarray(each, object) for each in columns))
    return "".join(sep.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def told(message):
    return pytest.warns(UserWarning, match=message) if message else contextlib.nullcontext()


@pytest.fixture
def layout(write):
    def read(content, message=None, name="a.csv", **keys):
        with told(message):
            return asf.read_layout(write(name, content), wavelength_m=0.001, **keys)

    return read


@pytest.fixture
def element(write):
    def read(content, message=None, **keys):
        with told(message):
            pattern = asf.read_element(write("e.txt", content), **keys)
        return pattern.phi_deg.tolist(), pattern.field / pattern.field.max()

    return read


def holds(array, weights=1, z=0):
    expected = np.broadcast_arrays(X, Y, z, weights)
    np.testing.assert_allclose([array.x, array.y, array.z, array.weights], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "values", "weights", "message"),
    [
        ("Normalized amplitude", TAPER, TAPER, None),
        ("Amplitude (a.u.)", TAPER, TAPER, None),
        ("NORMALISEDWEIGHT", TAPER, TAPER, None),
        ("Gain (dB)", DB, TAPER, None),
        ("Attenuation [dB]", -DB, TAPER, None),
        ("Power (mW)", 1000 * TAPER**2, TAPER, None),
        ("Current (mA)", 1000 * TAPER, TAPER, None),
        ("Excitation", [f"{each} dB" for each in DB], TAPER, None),
        ("active", [1, 0, 1, 1], [1, 0, 1, 1], None),
        ("Enabled", ["TRUE", "FALSE", "TRUE", "TRUE"], [1, 0, 1, 1], None),
        ("failed", ["no", "yes", "no", "no"], [1, 0, 1, 1], None),
        ("Status", ["OK", "dead", "OK", "OK"], [1, 0, 1, 1], None),
        ("Phase shift (deg)", PHASE, np.exp(1j * np.radians(PHASE)), None),
        ("Phase angle", PHASE, np.exp(1j * np.radians(PHASE)), None),
        ("Element no.", [7, 3, 9, 2], 1, None),
        ("Remarks", ["spare", "", "", "Ant #4"], 1, None),
        ("Status", [1, 0, 1, 1], [1, 0, 1, 1], "with 1 for on"),
        ("Taylor weight", TAPER, TAPER, "'taylor' is not understood"),
        ("Gain", DB, TAPER, "may be dB, power or field, and is taken as dB"),
        ("Gain", TAPER, TAPER, "taken as field"),
        ("amplitude", DB, TAPER, "taken as dB"),
        ("phase", [0, 1, 2, 3], np.exp(1j * np.radians([0, 1, 2, 3])), "may be in rad"),
        ("Belegung", TAPER, 1, "'Belegung': not used.*columns="),
        ("Amplitude error", TAPER, 1, "not used"),
        ("Weight (kg)", TAPER, 1, "not used"),
        ("Phase centre", PHASE, 1, "not used"),
        ("Fitted", ["y", "n", "y", "y"], 1, "not used"),
        ("Element", [1, 0, 1, 1], 1, "not used"),
        ("", TAPER, 1, "column 3: not used"),
        ("amplitude", "", 1, "not used"),
    ],
)
def test_a_third_column_is_used_or_reported(layout, heading, values, weights, message):
    holds(layout(f"x_mm,y_mm,{heading}\n" + rows(X, Y, values), message), weights)


PLAIN, NAMED = rows(X, Y), rows(NAMES, X, Y)
TOP, BOTTOM = rows(NAMES[:2], X[:2], Y[:2]), rows(NAMES[2:], X[2:], Y[2:])
METRES = rows(X / 1000, Y / 1000, 0, sep=" ")
CST = "# unit: mm\n# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# unit: mm\n" + PLAIN, None),
        ("# unit: mm\nx,y\n" + PLAIN, None),
        ("Panel 3 (15 mm pitch), all dimensions in millimetres\nx,y\n" + PLAIN, None),
        ("x,y\n" + PLAIN + "# Units: mm\n", None),
        ("Panel B [mm]\nx,y\n" + PLAIN, "mentions mm, which is taken as the unit"),
        ("# unit: m\nx_mm,y_mm\n" + PLAIN, "the unit m of line 1 is not used"),
        ("East(mm) North(mm)\n" + rows(X, Y, sep=" "), None),
        ("# East(mm) North(mm)\n" + rows(X, Y, sep=" "), None),
        ("x,y,unit\n" + rows(X, Y, "mm"), None),
        ("x,y\n" + rows([f"{x / 10} cm" for x in X], [f"{y}mm" for y in Y]), None),
        ("name,x,y\n,mm,mm\n" + NAMED, None),
        ("name x y\n[-] [mm] [mm]\n" + NAMED.replace(",", " "), None),
        ("name x y\n mm mm\n" + NAMED.replace(",", " "), None),
        ("X Location (mm),Y Location (mm)\n" + PLAIN, None),
        ("Element ID X Location (mm) Y Location (mm)\n" + NAMED.replace(",", " "), None),
        ("| x (mm) | y (mm) |\n|---:|---:|\n" + rows("", X, Y, "", sep=" | "), None),
        ("x_mm\t\ty_mm\n" + rows(X, Y, sep="\t"), None),
        ("x_mm,y_mm,x_m\n" + rows(X, Y, X / 1000), None),
        ("#,x_mm,y_mm\n" + rows(range(4), X, Y), None),
        (",x_mm,y_mm\n" + rows(range(4), X, Y), None),
        ("# 16 x 16 station\n" + METRES, None),
        ("# rows x columns\n" + METRES, None),
        ("# x and y\n" + METRES, None),
        ("# Columns: x (east), y (north), z (up), delta x, delta y, delta z\n" + METRES, None),
        ("# x (east), y (north), z (up), delta x, delta y, delta z\n" + METRES, None),
        ("# The x (east) and y (north) coordinates, with no delta x\n" + METRES, None),
        (METRES.replace(" ", ",", 1).replace("\n", "#centre\n", 1), None),
        (
            "# Phased Array Geometry Export\nelement,x,y,z\n" + rows(range(4), X / 1e3, Y / 1e3, 0),
            None,
        ),
        (
            "element,x,y,z\n" + rows(range(4), X / 1e3, Y / 1e3, 0),
            "phased-array-modeling.*wavelengths",
        ),
        ("# N_elements: 5\nx_mm,y_mm\n" + PLAIN, "announces 5 elements, but there are 4"),
        (f"id,x_mm,y_mm\n{TOP}id,x_mm,y_mm\n{BOTTOM}", None),
        (f"id,x,y\n,mm,mm\n{TOP}\nID,X,Y\n,mm,mm\n{BOTTOM}", None),
        (f"id,x_mm,y_mm\n{TOP}Second tile,,\n{BOTTOM}", "line 4: left out as text"),
        (f"id,x_mm,y_mm\n{NAMED}Total,120,17.75\n", "line 6: left out as a total"),
        (f"x_mm,y_mm,name\n{rows(X, Y, NAMES)}120,17.75,Sum\n", "left out as a total"),
        (f"x_mm,y_mm\n{PLAIN}Total\n", "left out as a total"),
        ("id,x_mm,y_mm\n" + rows(["#1", "#2", "#3", "#4"], X, Y), None),
        ("id,x_mm,y_mm\n" + rows([1, "#2", 3, 4], X, Y), "line 3: begins with #"),
        (f"id,x_mm,y_mm\n{NAMED}# e,1,2\n", "left out as commented row"),
        ("id,x_mm,y_mm\n" + rows([f"Ant #{n}" for n in range(4)], X, Y), None),
        ("id x_mm y_mm\n" + rows([f"Ant #{n}" for n in range(4)], X, Y, sep=" "), None),
        ("x_mm,y_mm,note\n" + rows(X, Y, '"two\nlines, ""quoted"""'), None),
        ('"X\n(mm)","Y\n(mm)"\n' + PLAIN, None),
        (CST + rows(range(4), X, Y, 0, 1, 0, 0, 0, 0, sep="\t"), None),
        (CST + rows(range(4), X, Y, 0, 1, 0, 0, 0, [0, 90, 0, 0], sep="\t"), "rotations in Gamma"),
        (rows(X / 1e3, Y / 1e3, 0, TAPER), "column 4: .*position errors.*weights"),
        ("x_mm,y_mm,re,im,amplitude\n" + rows(X, Y, 1, 0, TAPER), "differ from column 'amplitude'"),
        ("x_mm,y_mm,Freq (GHz)\n" + rows(X, Y, 299.792458) + rows(Y, X, 10), None),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_positions(layout, content, message):
    holds(layout(content, message))


def test_one_coordinate_beside_a_name(layout):
    assert layout("x,name\n" + rows(X, NAMES), unit="mm").x == pytest.approx(X)


def test_oskar_splits_at_commas_and_spaces_alike(layout):
    content = "1,2 0\n3,4 0\n"
    array = layout(content, "taken to divide values, but may mark decimals; give decimal=")
    assert (array.x.tolist(), array.y.tolist()) == ([1000, 3000], [2000, 4000])
    assert layout(content, decimal=".") == array
    assert layout(content, decimal=",").x == pytest.approx([1200, 3400])
    assert layout("0,05 1,5\n3 0,25\n").y == pytest.approx([1500, 250])


def test_columns_without_a_header_that_may_be_something_else(layout):
    layout(rows(range(1, 5), X, Y), "may count the rows")
    layout(rows(X, Y, TAPER), "column 3 is taken as z, but may hold amplitudes")
    holds(layout(rows(NAMES, X, Y), columns={"x": 2, "y": 3}, unit="mm"))
    holds(layout(rows(X, Y, TAPER), columns={"amplitude": 3}, unit="mm"), TAPER)


def test_hfss_amplitudes_with_prefixes(layout):
    amplitudes = ["250mV", "1", "0.5V", "125mv"]
    holds(layout("! count\n4\n" + rows(X, Y, 0, amplitudes, "0deg", sep=" "), unit="mm"), TAPER)


@pytest.mark.parametrize(
    ("name", "head", "message"),
    [
        ("layout_wgs84.txt", "", None),
        ("a.txt", "# longitude and latitude of each station\n", None),
        ("a.csv", "Lon (deg),Lat (deg),Altitude (m)\n", None),
    ],
)
def test_geodetic_coordinates(layout, name, head, message):
    """At 60 degrees north, WGS 84 has 55,800.0 m to a degree east and 111,412.3 m to one north."""
    content = rows([10, 10.001, 10, 10], [60, 60, 60.001, 60], [0, 0, 0, 5])
    array = layout(head + content, message, name)
    metres = np.c_[array.x, array.y, array.z] / 1000
    np.testing.assert_allclose(metres[1:] - metres[0], np.diag([55.8, 111.4123, 5]), atol=2e-3)
    with pytest.raises(ValueError, match=r"may be a longitude and a latitude, or lengths.*unit="):
        layout(content)
    assert layout(content, columns={"longitude": 1, "latitude": 2, "z": 3}) == array


def test_earth_centred_coordinates(layout):
    at_the_pole = rows([-5, 5, 0, 0], [0, 0, -5, 5], 6_356_752.3)
    for array in layout(at_the_pole, None, "layout_ecef.txt"), layout(at_the_pole, "Earth-centred"):
        assert np.hypot(array.x, array.y) == pytest.approx(5000) and abs(array.z).max() < 1e-3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Across,Along\n" + PLAIN, 'columns are .Across., .Along.*columns={"x": "Across"}'),
        ("x_mm,Gain (dB),Attenuation (dB)\n" + rows(X, DB, TAPER), "both give amplitude; choose"),
        ("# unit: mm\n# lengths in m\nx,y\n" + PLAIN, "line 1 states mm but line 2 states m"),
        ("# unit: furlong\nx,y\n" + PLAIN, "'furlong' is not a unit"),
        ("x (λ/2)\n0\n1\n", "a factor in its heading"),
        (f"id,x_mm,y_mm\n{TOP}id,y_mm,x_mm\n{BOTTOM}", "line 4: a second header has 'y_mm'"),
        (f"id,x_mm,y_mm\n{TOP}id,x_m,y_m\n{BOTTOM}", "line 4: a second header has 'x_m'"),
        (f"id,x,y\n,mm,mm\n{TOP},cm,cm\n{BOTTOM}", "line 5: a row of units must stand just under"),
        ("x,y\n1 mm,0\n2,0\n", "line 3: '2' has no unit"),
        ("x_mm,y_mm\n1²,0\n", "must be a plain, finite number"),
        (rows(*np.ones((9, 2))), "transpose it"),
        ("x,y,unit\n1,2,mm\n3,4,cm\n", "one unit for all rows"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_layout_is_refused_for_its_true_cause(layout, content, message):
    with pytest.raises(ValueError, match=message):
        layout(content)


def test_rows_swallowed_by_stray_quotes_are_reported(layout):
    layout('x_mm,y_mm,note\n1,2,"\n3,4,"\n5,6,\n', "line 2: a quoted cell runs over lines")


ODD = "Quer;Längs [cm];Pegel;Masse\n" + rows(X, Y / 10, DB, 3.5, sep=";")
ODD_COLUMNS = {"x": "quer", "y": "Längs", "amplitude": 3, "ignore": ["Masse"]}


def test_users_name_columns_and_units_in_python_files_and_commands(layout, write, cli):
    holds(layout(ODD, columns=ODD_COLUMNS, unit={"x": "mm", "amplitude": "dB"}), TAPER)
    problem = write(
        "p.toml",
        'wavelength_m = 0.001\n[layout]\nkind = "fixed"\nthinning = true\n[layout.sites_file]\n'
        'path = "a.csv"\nunit = "mm"\ncolumns = { x = "Quer", y = 2, ignore = [3, "Masse"] }\n',
    )
    holds(asf.load_problem(problem).layout.sites)
    named = ["--column=x=Quer", "--column=y=2", "--column=amplitude=Pegel", "--unit=mm"]
    command = ["analyze", problem.with_name("a.csv"), "--wavelength-m=0.05", *named]
    with warnings.catch_warnings(action="default"):
        status, out, err = cli(*command, "--unit=amplitude=dB")
    assert status == 0 and "--column ignore=Masse" in err
    assert out.splitlines()[:2] == [
        "Read                a.csv: table, 4 rows; x = 'Quer' (mm); y = 'Längs [cm]' (cm); "
        "amplitude = 'Pegel' (dB)",
        "Left out            column 'Masse'",
    ]
    found = json.loads(cli(*command, "--unit=amplitude=dB", "--column=ignore=4", "--json")[1])
    assert found["psll_db"] == pytest.approx(asf.psll(X / 50, Y / 50, weights=TAPER), abs=0.01)
    assert (found["files"][0]["rows"], found["files"][0]["warnings"]) == (4, [])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"y": "Hoch"}}, "there is no column 'Hoch' for y; the columns are 'x_mm'"),
        ({"columns": {"y": 9}}, "there is no column 9"),
        ({"columns": {"y": 0}}, "from 1 to"),
        ({"columns": {"why": 1}}, "a key of columns must be one of"),
        ({"columns": {"y": 2, "z": 2}}, "named for both"),
        ({"columns": ["x"]}, "must be a table by quantity"),
        ({"unit": "mn"}, "unit must be one of"),
        ({"unit": {"x": "deg"}}, "the unit of x must be one of m, cm"),
        ({"sheet": "A"}, "no .xlsx workbook"),
        ({"decimal": ","}, "the decimal mark is ','"),
    ],
)
def test_bad_options(layout, keys, message):
    with pytest.raises((ValueError, TypeError), match=message):
        layout("x_mm,y_mm\n" + PLAIN, **keys)


def test_an_option_that_is_not_used_is_reported(layout):
    layout("x_mm,y_mm\n" + PLAIN, 'unit="cm" is not used, as the file states another', unit="cm")
    layout("x_mm,y_mm\n" + PLAIN, "no column is used as that", unit={"phase": "rad"})


def test_what_was_read_is_logged_and_warnings_point_at_the_caller(write, caplog):
    with caplog.at_level(logging.INFO), pytest.warns(UserWarning) as caught:
        asf.read_layout(write("a.csv", "Title\nname,x,Belegung\n" + rows(NAMES, X, TAPER)))
    assert caught[0].filename == __file__
    assert "columns 'name', 'Belegung'; title on line 1" in caplog.text


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


def test_workbooks(layout, tmp_path):
    body = [[None, f'#{n} "a"', *row] for n, row in enumerate(zip(X, Y, TAPER, strict=True))]
    panel = [["Panel"], [], [None, "id", "X\n(mm)", "Y (mm)", "Weight"], *body]
    other = [["x_mm"], [1], [2]]
    path = tmp_path / "b.xlsx"
    holds(layout(workbook(path, Empty=[], Panel=panel)), TAPER)
    holds(layout(workbook(path, Notes=[["Read me"]], Panel=panel), "and not 'Notes'"), TAPER)
    both = workbook(path, Other=other, Panel=panel)
    holds(layout(both, sheet="panel"), TAPER)
    holds(layout(both, sheet=2), TAPER)
    for content, keys, message in [
        (both, {}, "several sheets.*'Other', 'Panel'.*sheet="),
        (both, {"sheet": "Third"}, "no sheet 'Third', only 'Other', 'Panel'"),
        (both[:-200], {}, "cannot read the workbook"),
        (
            workbook(path, A=[["x_mm", "amplitude"], [1, "=1/2"]]),
            {},
            "line 2.*formula with no saved",
        ),
        (b"\xd0\xcf\x11\xe0" + bytes(500), {}, "save a spreadsheet as .xlsx or CSV"),
    ]:
        with pytest.raises(ValueError, match=message):
            layout(content, **keys)


REPORT = "\"dB(RealizedGainTotal) [] - Freq='{}GHz' Phi='{}deg'\""
TWO = "Freq [GHz],Theta [deg],Gain [dBi]\n" + rows(3, THETA, GAIN) + rows(5, THETA, 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Theta (deg),Realized Gain (dBi)\n" + rows(THETA, GAIN), None),
        (f'"Theta [deg]",{REPORT.format(3, 0)}\n' + rows(THETA, GAIN), None),
        (f"Theta,{REPORT.format(5, 0)},{REPORT.format(3, 0)}\n" + rows(THETA, 0, GAIN), None),
        ('"Theta [deg]","GainTotal []"\n' + rows(THETA, FIELD**2), None),
        ("Theta [deg],mag(rETotal) [mV]\n" + rows(THETA, FIELD), None),
        (
            "Theta [deg],re(rETheta) [V],im(rETheta) [V],re(rEPhi) [V],im(rEPhi) [V]\n"
            + rows(THETA, 0, FIELD * [1, 0, 0.6, 0], FIELD * [0, 1, 0.8, 1], 0),
            None,
        ),
        (
            "Theta [deg.]  Phi   [deg.]  Abs(E   )[dB(V/m)]   Abs(Cross)[dB(V/m)]  "
            "Phase(Cross)[deg.]  Abs(Copol)[dB(V/m)]  Phase(Copol)[deg.]  Ax.Ratio[dB    ]\n"
            + rows(THETA, 0, GAIN, GAIN - 20, 10, GAIN, 20, 40, sep="   "),
            None,
        ),
        (TWO, None),
        (TWO.replace(" [GHz]", ""), "taken to be in GHz"),
        (
            f"Frequency = 5 GHz\ntheta,field\n{rows(THETA, 1)}"
            f"Frequency = 3 GHz\ntheta,field\n{rows(THETA, FIELD)}",
            None,
        ),
        (
            "# frequency: 5 GHz\ntheta,field\n" + rows(THETA, FIELD),
            r"for 5e\+09 Hz, but is used at",
        ),
        ("theta,field\n" + rows(THETA, FIELD) * 2, None),
        ("theta,field\n" + rows(THETA, FIELD * 1.01) + rows(THETA, FIELD), "lines 2 and 6.*mean"),
        ("theta,gain\n" + rows(THETA, GAIN), "taken as dB"),
        ("theta,field\n" + rows(np.radians(THETA), FIELD), "taken to be in rad"),
        ("theta,Co-pol (dB)\n" + rows(THETA, GAIN), "only the co component"),
    ],
    ids=lambda value: repr(value)[:50],
)
def test_an_element_table(element, content, message):
    phis, field = element(content, message, frequency_hz=3e9)
    assert phis == [0] and field[:, 0] == pytest.approx(FIELD)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (TWO, {}, r"several frequencies \(3e\+09, 5e\+09 Hz\); give frequency_hz"),
        (TWO, {"frequency_hz": 4e9}, "no frequency within 1 %"),
        (
            "theta,field\n" + rows(THETA, FIELD) + rows(THETA, 1),
            {},
            "lines 5 and 9 give one direction",
        ),
        ("Elevation,Gain (dB)\n" + rows(THETA, GAIN), {}, 'columns={"theta": "Elevation"}'),
        (rows(THETA, FIELD), {}, 'columns={"theta": 1, "amplitude": 2}'),
        ("0 90 2\n0 0 1\nFrequencies 2\nFrequency 1e9\n" + "1 0 0 0\n" * 2, {}, "announces 2 freq"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_an_element_is_refused_for_its_true_cause(element, content, keys, message):
    with pytest.raises(ValueError, match=message):
        element(content, **keys)


NARROW = FIELD**2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("theta,phi,field\n" + rows(THETA, 0, FIELD) + rows(THETA, 90, NARROW), "mirrored"),
        ("theta,field xz,field yz\n" + rows(THETA, FIELD, NARROW), "mirrored"),
        (
            "angle,E-plane (dB),H-plane (dB)\n" + rows(THETA, GAIN, 2 * GAIN - 6),
            "mirrored|E-plane is",
        ),
        (
            "theta,phi,field\n"
            + rows(THETA, 0, FIELD)
            + rows(THETA, 90, NARROW)
            + rows(THETA, 180, FIELD),
            "phi from 0 to 180 degrees only",
        ),
        (
            f"Theta [deg],{REPORT.format(3, 0)},{REPORT.format(3, 90)}\n"
            + rows(-THETA[1:], GAIN[1:], 2 * GAIN[1:] - 6)
            + rows(THETA, GAIN, 2 * GAIN - 6),
            None,
        ),
        (f"theta,field\nPhi = 0\n{rows(THETA, FIELD)}Phi = 90\n{rows(THETA, NARROW)}", "mirrored"),
    ],
    ids=range(6),
)
def test_the_two_principal_cuts(element, content, message):
    phis, field = element(content, message)
    assert phis == [0, 90, 180, 270]
    np.testing.assert_allclose(field, np.c_[FIELD, NARROW, FIELD, NARROW])


ANGLES = np.array([-30, 0, 30])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("angle,level\n" + rows(ANGLES, [-40, 0, -40]), 'taken as dB.*unit={"amplitude": "field"}'),
        ("# levels in dB\nangle,level\n" + rows(ANGLES, [-40, 0, -40]), None),
        ("theta [rad],field\n" + rows(np.radians(ANGLES), [0.01, 1, 0.01]), None),
        ("# A sector\n" + rows(ANGLES, [0.01, 1, 0.01], sep=" "), None),
        ("Target angle (deg),Desired power (W)\n" + rows(ANGLES, [1e-4, 1, 1e-4]), None),
        ("angle,field,Importance\n" + rows(ANGLES, [0.01, 1, 0.01], [1, 5, 1]), "not used"),
    ],
)
def test_a_target(write, content, message):
    with told(message):
        target = asf.read_target(write("t.csv", content))
    np.testing.assert_allclose([target.angle_deg, target.field], [ANGLES, [0.01, 1, 0.01]])


def test_the_weights_of_fixed_sites_are_reported_as_unused(write):
    write("a.csv", "x,active\n0,1\n1,0\n2,1\n")
    with told("its weights and states are not used"):
        asf.load_problem(
            write("p.toml", '[layout]\nkind = "fixed"\nsites_file = "a.csv"\nthinning = true')
        )


@pytest.mark.parametrize("spelling", ["same", "dots", "symbolic", "hard", "folder"])
@pytest.mark.parametrize("victim", ["p.toml", "sites.png", "element.png"])
def test_no_command_replaces_one_of_its_inputs(cli, write, tmp_path, spelling, victim):
    problem = '[layout]\nkind = "fixed"\nthinning = true\nsites_file = "sites.png"\n'
    problem += '[goal]\nelement_file = "element.png"\n'
    files = {"p.toml": problem, "sites.png": "x\n0\n1\n2", "element.png": "theta,field\n0,1\n90,1"}
    run, sites, pattern = (write(*each) for each in files.items())
    swept = write("s.toml", problem + "[sweep]\nseeds = 1")
    (tmp_path / "link").symlink_to(tmp_path)
    out = {
        "same": tmp_path / victim,
        "dots": tmp_path / ".." / tmp_path.name / victim,
        "folder": tmp_path / "link" / victim,
    }.get(spelling, tmp_path / "other.png")
    if not out.exists():
        (os.symlink if spelling == "symbolic" else os.link)(tmp_path / victim, out)
    commands = [["run", run, "--out", out], ["run", run, "--plot", out]]
    if victim != "p.toml":
        commands += [
            ["analyze", sites, "--element-file", pattern, "--plot", out],
            ["export", tmp_path / victim, "--format", "table", "--out", out],
            ["sweep", swept, "--out", tmp_path / "sweep", "--plot", out],
        ]
    for command in commands:
        status, _, err = cli(*command)
        assert status == 2 and "reads or writes it already" in err, command
    assert {name: (tmp_path / name).read_text() for name in files} == files
