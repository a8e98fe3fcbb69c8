"""Other tools' layouts, element patterns and targets."""

import contextlib
import os
import warnings

import numpy as np
import pytest
import truth

import arraysynth_fast as asf

FORMATS = ["table", "phased-array-modeling", "oskar", "acoular", "cst", "hfss"]
WAVELENGTH = 0.1
CLEAN = "x_mm,y_mm,amplitude,phase_deg\n-50.5,0,1,0\n0,12.25,0.5,-90\n50.5,-1.5,0.25,45\n"
FFD = "0 90 4\n0 360 5\n" + "".join(f"{0.6 * c} 0 0 {0.8 * c}\n" * 5 for c in (1, 0.8, 0.5, 0.1))
CST = (
    "Theta [deg.]  Phi   [deg.]  Abs({0})[{1}]   Abs(Theta)[{1}]  Phase(Theta)[deg.]  "
    "Abs(Phi  )[{1}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]\n" + "-" * 90 + "\n"
)


@pytest.fixture
def steered():
    x, y = (
        a.ravel()
        for a in np.mgrid[:8, :5] * 0.55 + np.random.default_rng(0).normal(0, 0.02, (2, 8, 5))
    )
    return asf.Array(x, y, weights=np.linspace(0.5, 1, 40), wavelength_m=WAVELENGTH).steered(30)


def read(path, **keys):
    return asf.read_layout(path, wavelength_m=WAVELENGTH, **keys)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_survives_export_and_import(steered, name, tmp_path):
    holds_weights = name not in ("oskar", "acoular")
    with (
        contextlib.nullcontext()
        if holds_weights
        else pytest.warns(UserWarning, match="cannot hold weights")
    ):
        asf.export(steered, tmp_path / "array", name)
    back = read(tmp_path / "array")
    assert np.allclose([back.x, back.y], [steered.x, steered.y], rtol=1e-14)
    assert np.allclose(back.weights, steered.weights if holds_weights else 1, rtol=1e-14)
    assert asf.analyze(back.x, back.y, weights=back.weights).beam.theta_deg == pytest.approx(
        30 * holds_weights
    )


@pytest.mark.parametrize("name", FORMATS)
def test_heights_are_kept(name, tmp_path):
    asf.export(
        asf.Array([0, 1], z=[0, 0.25]),
        tmp_path / "array",
        name,
        frequency_hz=299_792_458 / WAVELENGTH,
    )
    assert read(tmp_path / "array").z == pytest.approx([0, 0.25])


def test_off_sites_are_left_out_where_there_are_no_weights(tmp_path):
    with pytest.warns(UserWarning, match="1 sites that are off"):
        asf.export(
            asf.Array([0, 1, 2], weights=[1, 0, 1]),
            tmp_path / "layout.txt",
            "oskar",
            wavelength_m=2,
        )
    assert np.loadtxt(tmp_path / "layout.txt", delimiter=",").tolist() == [[0, 0, 0], [4, 0, 0]]


def test_physical_units_need_a_frequency(write, tmp_path):
    with pytest.raises(ValueError, match="needs a frequency or a wavelength"):
        asf.read_layout(write("a.csv", CLEAN))
    with pytest.raises(ValueError, match="needs a frequency or a wavelength"):
        asf.export(asf.Array([0, 1]), tmp_path / "a.tsv", "cst")
    asf.export(asf.Array([0, 1.5]), tmp_path / "a.csv")
    assert asf.read_layout(tmp_path / "a.csv").x.tolist() == [0, 1.5]


def test_phased_array_modeling_computes_our_pattern(steered, tmp_path):
    phased_array = pytest.importorskip("phased_array")
    asf.export(steered, tmp_path / "a.csv", "phased-array-modeling")
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    theta, phi = np.meshgrid(np.linspace(0, np.pi / 2, 31), np.linspace(0, 2 * np.pi, 41))
    weights = table["weight_real"] + 1j * table["weight_imag"]
    theirs = phased_array.array_factor_vectorized(
        theta, phi, table["x"], table["y"], weights, 2 * np.pi / WAVELENGTH
    )
    ours = asf.array_factor(
        steered.x,
        steered.y,
        u=np.sin(theta) * np.cos(phi),
        v=np.sin(theta) * np.sin(phi),
        weights=steered.weights,
    )
    assert abs(theirs - ours).max() < 1e-9 * abs(ours).max()

    geometry = phased_array.ArrayGeometry(x=table["x"], y=table["y"])
    phased_array.export_weights_csv(
        geometry, weights, str(tmp_path / "b.csv"), metadata={"note": "x, y"}
    )
    assert np.allclose(read(tmp_path / "b.csv").x, steered.x, atol=1e-5)


def test_acoular_loads_our_xml(steered, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.environ", dict(os.environ))  # it sets thread counts
    with warnings.catch_warnings(action="ignore"):
        acoular = pytest.importorskip("acoular")
    asf.export(asf.Array(steered.x, steered.y), "a.xml", "acoular", wavelength_m=WAVELENGTH)
    assert np.array_equal(
        acoular.MicGeom(file="a.xml").pos_total[:2], np.array([steered.x, steered.y]) * WAVELENGTH
    )


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("Größe, 20 °C\n" + CLEAN.replace("phase_deg", "phase [°]")).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , ").replace("\n", ",\n,,,\n\n"),
        CLEAN.upper(),
        CLEAN.replace("-", "−"),
        "Positions x of 3 elements\n2026-01-05\n" + CLEAN,
        CLEAN.replace("x_mm,y_mm", '"X [mm]","Y (mm)"'),
        CLEAN.replace("x_mm,y_mm", "X [mm],y / mm").replace(",", "\t"),
        "name,phase (rad),y_m,amplitude_db,x_cm\na,0,0,0,-5.05\n"
        "b,-1.570796326795,0.01225,-6.0205999133,0\n"
        "c,0.785398163397,-0.0015,-12.0411998266,5.05",
        "x_mm,y_mm,re,im\n-50.5,0,1,0\n0,12.25,0,-0.5\n50.5,-1.5,0.176776695297,0.176776695297",
        "! comment\n3\n-5.05cm 0 0 1 0\n0 12.25mm 0 0.5 -90deg ! remark\n"
        "50.5mm -1.5mm 0 0.25 0.785398163397",
        "# unit: mm\n# design frequency: 1 GHz\n"
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma\n"
        "1\t-50.5\t0\t0\t1\t0\t0\t0\t0\n2\t0\t12.25\t0\t0.5\t-90\t0\t0\t0\n"
        "3\t50.5\t-1.5\t0\t0.25\t45\t0\t0\t0",
    ],
    ids=lambda content: repr(content)[:30],
)
def test_a_table_as_people_save_it(write, content):
    array = read(write("a.txt", content))
    assert np.allclose([array.x, array.y], [[-0.505, 0, 0.505], [0, 0.1225, -0.015]])
    assert np.allclose(array.weights, [1, -0.5j, 0.25 * np.exp(0.25j * np.pi)])


@pytest.mark.parametrize(
    "content",
    [
        "# x y z\n0.1 0.2\n-0.3,0.4, 0, 9, 9, 9 # errors, not weights",
        "0,1;0,2\n-0,3;0,4",
        'Station 12\n"0.1"," 0.2"\n"-0.3"," 0.4"',
        '<?xml version="1.1" encoding="utf-8"?>\t\n'
        '<MicArray><pos Name="P \t1" x="\t0.1\t" y="0.2" z="0"/><pos x="-0.3" y="0.4" '
        'z="0"/></MicArray>',
    ],
)
@pytest.mark.filterwarnings("ignore:.*position errors")
def test_positions_in_metres(write, content):
    array = read(write("a.txt", content.replace("# x y z", "# a station")))
    assert np.allclose([array.x, array.y, array.weights], [[1, -3], [2, 4], [1, 1]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x_m,y_m\n1,5,2,5", "line 2: has 4 values for 2 columns; decimal commas"),
        ("x_m\ty_m\n1,500\t2", "line 2: the comma in '1,500' may mark decimals or thousands"),
        ("x_m;y_m\n1,5;2\n1.5;2", "line 2: '1,5' has a comma but '1.5' on line 3"),
        ("x_m,y_m\n1,2\n\n3,nan", "line 4: y_m must be a plain, finite number; got 'nan'"),
        ("x_m,y_m\n1,2\n3", "line 3: has no value for y_m"),
        ("x_m,y_m\n#DIV/0!,2\n3,4", "line 2: x_m must be a plain, finite number"),
        (",2\n3,4\n5,6", "line 1: has no value for column 1"),
        ("#N/A 2 0\n3 4 0", "line 1: column 1 must be"),
        ("0,1; 0.2\n3; 4", "has a comma but"),
        ("x_m,x_mm\n1,2", "both give x"),
        ("x_furlong\n1", "'furlong' is not a unit"),
        ("x_m,y\n1,2", "some have none"),
        ("x_m,y_m\n", "no rows"),
        ("across,along\n1,2", "line 1: expected a header that names x"),
        ("2\n1 0 0 1 0\n2 0 0 1 0", "line 2: '1' is in the model's units"),
        ("3\n1m 0 0 1 0", "announces 3 elements, but 1 follow"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        ("<a><pos x='1'", "not well-formed"),
        (b"PK\3\4\0\0\1\2\3\4\5\6\7\10\11\12\13\14\15\16\17\20\21", "a ZIP archive.*CSV"),
        (b"\1\2\3\4\5\6\0\7\10\11\12\13\14\15\16\17\20\21", "not a text file"),
        ("", "expected a header"),
    ],
)
def test_an_ambiguous_layout_names_the_line_and_the_cause(write, content, message):
    with pytest.raises(ValueError, match=message):
        read(write("a.txt", content))


def test_a_length_without_a_unit(write):
    path = write("a.csv", "x\n0\n50")
    assert asf.read_layout(path).x[1] == 50
    assert read(path, unit="mm").x[1] == pytest.approx(0.5)
    with pytest.warns(UserWarning, match="taken to be in wavelengths"):
        read(path)


def cst(total, unit, form):
    rows = [
        f"{t:9.3f} {p:9.3f} 0 {form(0.6 * c)} 90 {form(0.8 * c)} 0 0\n"
        for p in range(0, 360, 90)
        for t, c in zip((0, 30, 60, 90), (1, 0.8, 0.5, 0.1), strict=True)
    ]
    return CST.format(total, unit) + "".join(rows)


ELEMENTS = [
    "theta_deg,field\n0,1\n30,0.8\n60,0.5\n90,0.1",
    "Angle [deg];Gain [dBi]\n"
    + "".join(
        f"{a};{6 + 20 * np.log10(c):.12f}\n".replace(".", ",")
        for a, c in zip(range(-90, 91, 30), (0.1, 0.5, 0.8, 1, 0.8, 0.5, 0.1), strict=True)
    ),
    "phi,theta,level_db\n"
    + "".join(
        f"{p},{t},{20 * np.log10(c)}\n"
        for t, c in ((0, 1), (30, 0.8), (60, 0.5), (90, 0.1))
        for p in (-90, 0, 90, 180)
    ),
    FFD,
    FFD.replace(" ", ";"),
    FFD.replace(
        "5\n", "5\nFrequencies 2\nFrequency 1e9\n" + "1 0 0 0\n" * 20 + "Frequency 2e9\n", 1
    ).replace("0 0 0.", "0,0,0."),
    cst("E   ", "V/m   ", lambda c: c),
    cst("Dir.", "dBi   ", lambda c: 20 * np.log10(c)),
    cst("Gain", "      ", lambda c: c * c),
]


@pytest.mark.parametrize("content", ELEMENTS, ids=range(len(ELEMENTS)))
def test_element_patterns(write, content):
    pattern = asf.read_element(write("element.txt", content), frequency_hz=2e9)
    assert pattern.theta_deg.tolist() == [0, 30, 60, 90]
    assert np.allclose(pattern.field / pattern.field.max(), np.array([[1], [0.8], [0.5], [0.1]]))


def test_a_signed_angle_tells_the_sides_apart(write):
    pattern = asf.read_element(write("e.csv", "angle,field\n-90,0.1\n0,1\n90,0.7"))
    x = np.arange(8) * 0.95
    expected = truth.line_psll(
        x, element=lambda u, _: np.interp(np.degrees(np.arcsin(u)), [-90, 0, 90], [0.1, 1, 0.7])
    )
    metrics = asf.analyze(x, element=pattern)
    assert (metrics.psll_db, metrics.peak_sidelobe.u) == pytest.approx((expected, 1), abs=0.01)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("theta,gain\n0,1\n90,1", "may be dB, power or field"),
        ("theta,field\n0,0\n90,-3", "line 3: a field must not be negative"),
        ("theta,field\n0,1\n60,1", "theta must run from 0 to between 90"),
        (FFD[:-20], "line 2[12]|announces 4 by 5"),
        (ELEMENTS[5], "several frequencies"),
    ],
)
def test_a_bad_element_pattern(write, content, message):
    with pytest.raises(ValueError, match=message):
        asf.read_element(write("e.txt", content))


@pytest.mark.parametrize(
    "content",
    [
        "angle_deg,field\n-30,0.5\n10,-1",
        "-30 0.5\n10 -1",
        "Theta;Amplitude;Phase\n-30;0,5;0\n10;1;180",
    ],
)
def test_targets(write, content):
    target = asf.read_target(write("t.csv", content))
    assert np.allclose([target.angle_deg, target.field], [[-30, 10], [0.5, -1]])


def test_a_station_is_thinned_and_a_layout_refined(write):
    x, y = (a.ravel() * 1.5 for a in np.mgrid[:8, :8])
    write("station.txt", "".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True)))
    write("element.ffd", FFD)
    head = (
        "wavelength_m = 3.0\n[goal]\nsidelobes_from_u = 0.33\nelement_file = 'element.ffd'\n"
        "[layout]\n"
    )
    thinned = asf.synthesize(
        asf.load_problem(
            write(
                "a.toml",
                head + "kind = 'fixed'\nsites_file = 'station.txt'\nthinning = true\nactive = 48",
            )
        ),
        "ga",
    )
    assert np.allclose(thinned.arrays[0].x, x / 3) and thinned.arrays[0].weights.sum() == 48
    text = (
        head + "kind = 'free'\nelements = 64\nradius = 3\nmin_spacing = 0.45\n[method]\n"
        "name = 'refine'\nstarts = 1\nstart_file = 'station.txt'"
    )
    refined = asf.synthesize(asf.load_problem(write("b.toml", text)))
    filled = asf.psll(x / 3, y / 3, sidelobes_from_u=0.33, element=thinned.problem.goal.element)
    assert refined.history[0] == pytest.approx(filled, abs=0.01)
    assert max(thinned.history[-1], refined.history[-1]) < filled - 2
