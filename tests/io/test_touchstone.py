"""Each keyword and kind of parameter of a Touchstone file, against a circuit's own equations."""

import numpy as np
import pytest

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

Z = np.array([[70 + 40j, 12 - 9j, 3j], [25 - 30j, 60 + 10j, -8], [4 + 2j, 9j, 90 - 5j]])
SYMMETRIC = Z + Z.T


def scattering(z, ohm):
    """From the currents that the sources drive: 1 - S = 2 sqrt(R) inv(Z + Z_source) sqrt(R)."""
    ohm = np.broadcast_to(ohm, len(z))
    root = np.diag(np.sqrt(np.real(ohm)))
    return np.eye(len(z)) - 2 * root @ np.linalg.inv(z + np.diag(ohm)) @ root


def hybrid(z):
    return np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]


def parameters(kind, z, ohm):
    forms = {"S": lambda z: scattering(z, ohm), "Z": np.array, "Y": np.linalg.inv, "H": hybrid}
    return np.linalg.inv(hybrid(z)) if kind == "G" else forms[kind](z)


def row(values, form="RI"):
    values = np.ravel(values)
    size, turn = abs(values), np.angle(values, deg=True)
    pairs = {
        "RI": (values.real, values.imag),
        "MA": (size, turn),
        "DB": (20 * np.log10(size), turn),
    }
    return "2 " + " ".join(f"{each:.14g}" for each in np.transpose(pairs[form]).ravel()) + "\n"


@pytest.fixture
def read(write):
    def matrix(text, ports, name=None, **keys):
        coupling = asf.Coupling(touchstone_file=write(name or f"a.s{ports}p", text), **keys)
        layout = asf.Layout("linear", ports, spacing=0.5)
        return asf.Problem(layout, frequency_hz=2e9, coupling=coupling).coupling.s_matrix

    return matrix


def version_2(options, body, ports=3, keywords=""):
    return (
        f"[Version] 2.0\n# {options}\n[Number of Ports] {ports}\n{keywords}"
        f"[Number of Frequencies] 1\n[Network Data]\n{body}[End]\n"
    )


@pytest.mark.parametrize("source", [50, 30 - 20j])
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize(
    ("kind", "ports"), [*zip("SZYHG", [2] * 5, strict=True), *zip("SZY", [3] * 3, strict=True)]
)
def test_every_parameter_in_both_versions(read, kind, ports, form, source):
    z, keys = Z[:ports, :ports], {"source_ohm": (np.real(source), np.imag(source))}
    first = parameters(kind, z, 75) if kind == "S" else parameters(kind, z / 75, 1)
    options, order = f"{form} R 75 GHz {kind}", "[Two-Port Data Order] 12_21\n" * (ports == 2)
    for text in (
        f"# {options}\n" + row(first.T if ports == 2 else first, form),
        version_2(options, row(parameters(kind, z, 75), form), ports, order),
    ):
        for each in (
            text,
            text.lower().replace("\n", " ! a\r\n"),
            text.replace(" ", "\t").encode("utf-16"),
        ):
            np.testing.assert_allclose(read(each, ports, **keys), scattering(z, source), atol=1e-10)


def test_keywords(read):
    s, refs = scattering(SYMMETRIC, 50), [50, 75, 20]
    for keywords, values in [
        ("[Matrix Format] Lower\n", s[np.tril_indices(3)]),
        ("[Matrix Format] Upper\n", s[np.triu_indices(3)]),
        ("[Reference] 50\n75 20\n", scattering(SYMMETRIC, refs)),
        ("[Begin Information]\n[Maker] 1 2 3\n[End Information]\n# MHz Z\n", s),
    ]:
        text = version_2("GHz S RI", row(values), 3, keywords) + "notes 1 2"
        np.testing.assert_allclose(read(text, 3, "a.ts", source_ohm=(50, 0)), s, atol=1e-10)
    pair, noise = scattering(Z[:2, :2], 50), "2 1.5 0.3 40 0.4\n"
    for text, right in [
        ("# RI\n" + row(pair.T) + noise, pair),
        (
            version_2(
                "RI", row(pair.T) + "[Noise Data]\n" + noise, 2, "[Two-Port Data Order] 21_12\n"
            ),
            pair,
        ),
        (version_2("RI", row(s[np.triu_indices(2)]), 2, "[Matrix Format] Upper\n"), s[:2, :2]),
    ]:
        np.testing.assert_allclose(read(text, 2), right, atol=1e-10)


def test_the_reference_is_stated_and_an_unusual_one_is_doubted(read, write, cli):
    np.testing.assert_allclose(read("# Z RI R 1\n" + row(Z), 3), scattering(Z, 50))
    with pytest.warns(UserWarning, match="75 ohm; give their own as source_ohm"):
        np.testing.assert_allclose(
            read("# RI R 75\n" + row(scattering(Z, 75)), 3), scattering(Z, 75)
        )
    hfss = "# RI\n" + row(scattering(Z, [40, 60, 80])) + "! Port Impedance 40 0 60 0 80 0\n"
    with pytest.warns(UserWarning, match="40 to 80 ohm"):
        read(hfss, 3)
    np.testing.assert_allclose(read(hfss, 3, source_ohm=(50, 0)), scattering(Z, 50))
    flags = "--touchstone-file", write("a.s3p", hfss), "--source-ohm", 50, 0
    out = cli("analyze", write("x.csv", "x\n0\n0.5\n1\n"), *flags)[1]
    assert "S-parameters of 3 ports; at 2 GHz; reference 40 to 80 ohm; sources 50 ohm" in out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (version_2("RI", row(Z), 3, "[Mixed-Mode Order] D1,2 C1,2 S3\n"), r"\[Mixed-Mode Order\]"),
        (version_2("RI", row(Z), 3, "[Sparse Matrix Mapping]\n"), "Sparse Matrix Mapping"),
        (version_2("RI", row(Z), 3, "[Matrix Format] Band\n"), "full or lower or upper"),
        (version_2("RI", row(Z), 3, "[Reference] 50 50\n"), "2 references for 3 ports"),
        (version_2("RI", row(Z) * 2), r"\[Number of Frequencies\] is 1"),
        (version_2("RI", row(Z)).replace("2.0", "3.0"), r"\[Version\] must be 2.0 or 2.1"),
        ("# H RI\n" + row(Z), "H-parameters are for 2 ports"),
        ("# T RI\n" + row(Z), "line 1: 't' is no Touchstone option"),
        ("# RI R -5\n" + row(Z), "positive number of ohms"),
        ("# RI\n" + row(Z / 7).replace(".", ","), "line 2: .*decimal points"),
        ("# Z RI\n" + row(-np.eye(3) + 1e-99), "no finite S-matrix"),
    ],
    ids=range(11),
)
def test_what_cannot_be_used_is_named(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, 3)
