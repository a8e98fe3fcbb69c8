"""Touchstone files and embedded patterns: in problems, sweeps and commands."""

import json
import pickle

import coupled
import numpy as np
import pytest

import arraysynth_fast as asf

X = (np.arange(6) - 2.5) * 0.5
S = coupled.scattering(X, 0 * X)
MIXING = np.eye(6) - S
PROBLEM = """frequency_hz = 2e9
[layout]
kind = "linear"
elements = 6
spacing = 0.5
[weights]
kind = "complex"
[goal]
sidelobes_from_u = 0.5
[coupling]
"""


def pattern_text(form, n, x=X, y=0 * X, mixing=MIXING):
    """Dipoles along y, whose field has both components off the principal planes."""
    if form.startswith("cut"):
        theta = np.arange(-90, 91, 2.0)
        field = coupled.responses(x, y, np.sin(np.radians(theta)), 0.0, mixing)[:, n]
        if form == "cut":
            return coupled.table("theta_deg,real,imag", theta, field.real, field.imag)
        polar = 20 * np.log10(abs(field)), np.angle(field, deg=True)
        return coupled.table("Angle (deg),Gain (dB),Phase (deg)", theta, *polar)
    theta, phi = np.meshgrid(np.arange(0, 181, 5), np.arange(-180, 181, 5), indexing="ij")
    u, v = coupled.on_grid(theta[:, 0], phi[0])
    field = coupled.responses(x, y, u, v, mixing, coupled.dipole)[..., n]
    field /= np.sqrt(np.maximum(1 - v * v, 1e-12))
    a, b = (
        field * np.cos(np.radians(theta)) * np.sin(np.radians(phi)),
        field * np.cos(np.radians(phi)),
    )
    if form == "ffd":
        header = "0 180 37\n-180 180 73\nFrequencies 1\nFrequency 2e9"
        return coupled.table(header, a.real, a.imag, b.real, b.imag)
    if form == "hfss":
        names = (f'"{part}(rE{c}) [mV]"' for c in ("Theta", "Phi") for part in ("re", "im"))
        header = ",".join(['"Phi [deg]"', '"Theta [deg]"', *names])
        return coupled.table(header, phi, theta, a.real, a.imag, b.real, b.imag)
    header = (
        "Theta [deg.]  Phi   [deg.]  Abs(E   )[V/m   ]   Abs(Theta)[V/m   ]  Phase(Theta)[deg.]  "
        "Abs(Phi  )[V/m   ]  Phase(Phi  )[deg.]  Ax.Ratio[      ]\n" + "-" * 100
    )
    polar = abs(a), np.angle(a, deg=True), abs(b), np.angle(b, deg=True)
    return coupled.table(header, theta, phi, np.hypot(abs(a), abs(b)), *polar, 0 * u + 100)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["cut", "cut in dB", "ffd", "hfss", "cst"])
def test_every_format_gives_the_dipoles_figures(form, write):
    x, y = (X, 0 * X) if "cut" in form else (a.ravel() * 0.6 for a in np.mgrid[:3, :2])
    mixing = np.eye(6) - coupled.scattering(x, y)
    files = [write(f"e{n}.txt", pattern_text(form, n, x, y, mixing)) for n in range(6)]
    weights = np.exp(-0.7j * x) * [1, 2, 3, 3, 2, 1]
    found, truth = (
        asf.analyze(x, y, weights=weights, coupling=model)
        for model in (asf.Coupling(pattern_files=files), asf.Coupling("dipoles"))
    )
    assert found.psll_db == pytest.approx(truth.psll_db, abs=0.02)
    assert "cut" in form or found.directivity_dbi == pytest.approx(truth.directivity_dbi, abs=0.01)


def test_the_frequency_is_picked_or_interpolated(write):
    path = write("a.s6p", coupled.touchstone([0.9 * S, S, 0.8 * S], [1, 2, 3]))
    for hertz, factor in ((2e9, 1), (2.5e9, 0.9), (1e9, 0.9)):
        problem = asf.Problem(
            asf.Layout("linear", 6, spacing=0.5),
            frequency_hz=hertz,
            coupling=asf.Coupling(touchstone_file=path),
        )
        assert np.allclose(problem.coupling.s_matrix, factor * S)
    for hertz, message in ((None, "3 frequencies"), (4e9, "4 GHz, outside the file's 1 GHz to 3")):
        with pytest.raises(ValueError, match=rf"a\.s6p.*{message}"):
            asf.psll(X, coupling=asf.Coupling(touchstone_file=path, frequency_hz=hertz))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s5p", coupled.touchstone([S[:5, :5]], [2]), "has 5 ports, but there are 6 sites"),
        ("a.s6p", coupled.touchstone([S], [2])[:-60], "not a whole Touchstone"),
        ("a.s6p", "# GHz S RI R 50\n", "no data"),
        ("a.s6p", pickle.dumps(S, 0), "Touchstone"),
        ("a.s99999p", "1 2 3", "number of ports"),
        ("a.s6p", coupled.touchstone([S * np.nan], [2]), "finite"),
    ],
    ids=range(6),
)
def test_bad_touchstone_files(name, text, message, write):
    write(name, text)
    with pytest.raises(ValueError, match=rf"{name}.*{message}"):
        asf.load_problem(write("p.toml", PROBLEM + f'touchstone_file = "{name}"'))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:60], "to between 90|no row"),
        (lambda lines: lines[:1] + lines[1::3], "must have the angles"),
        (lambda lines: lines[:1] + lines[1::15], "steps of theta"),
        (lambda lines: [line.rpartition(",")[0] for line in lines], "needs real and imaginary"),
        (lambda lines: [*lines, "10,5,5"], "another field"),
    ],
)
def test_bad_pattern_files(change, message, write):
    files = [write(f"e{n}.csv", pattern_text("cut", n)) for n in range(6)]
    write("e4.csv", "\n".join(change(files[4].read_text().splitlines())))
    with pytest.raises(ValueError, match=rf"e4\.csv.*({message})"):
        asf.psll(X, coupling=asf.Coupling(pattern_files=files))


@pytest.mark.parametrize("key", ["touchstone_file", "pattern_files"])
def test_results_and_sweeps_hold_their_data(key, write, cli, tmp_path):
    files = [write(f"e{n}.csv", pattern_text("cut", n)) for n in range(6)]
    files = files if key == "pattern_files" else [write("a.s6p", coupled.touchstone([S], [2]))]
    names = [file.name for file in files]
    text = PROBLEM + f"{key} = {json.dumps(names if len(names) > 1 else names[0])}\n"
    result, picture = tmp_path / "r.json", tmp_path / "p.png"
    assert cli("run", write("p.toml", text), "--out", result, "--plot", picture)[0] == 0
    assert cli("run", tmp_path / "p.toml", "--out", files[0])[0] == 2
    swept = write("s.toml", text + '[sweep]\n"goal.sidelobes_from_u" = [0.5, 0.6]')
    assert cli("sweep", swept, "--out", tmp_path / "s", "--workers", 1)[0] == 0
    assert cli("export", result, "--format", "table", "--out", tmp_path / "a.csv")[0] == 0
    flags = ["--" + key.replace("_", "-"), *files]
    stated = json.loads(
        cli("analyze", tmp_path / "a.csv", "--frequency-hz", 2e9, *flags, "--json")[1]
    )
    for file in files:
        file.unlink()
    (array,) = asf.load_result(result).arrays
    assert asf.load_sweep(tmp_path / "s").result(0).arrays[0] == array
    own = json.loads(cli("analyze", result, "--json")[1])
    for figures in (stated, own):
        assert figures["psll_db"] == pytest.approx(array.metrics.psll_db, abs=0.05)
        assert abs(figures["ideal"]["psll_db"] - figures["psll_db"]) > 0.1
    assert "With coupling" in cli("analyze", result, "--plot", picture)[1]
