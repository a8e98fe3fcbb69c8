"""Many pattern files: their order, time convention and phase centre, and HFSS's element sets."""

import json

import coupled
import numpy as np
import pytest
import solver_files

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X, THETA = np.arange(12) * 0.5, np.arange(-90, 91, 3.0)
UNEVEN = X + 0.02 * np.arange(12) ** 2
WEIGHTS = asf.references.dolph_chebyshev(12, -30).steered(20).weights


@pytest.fixture
def cuts(write):
    """Writes port_1.csv and so on, for coupled dipoles at x."""

    def written(x=X, sign=1, about=0):
        mixing = np.eye(x.size) - coupled.scattering(x, 0 * x)
        u = np.sin(np.radians(THETA))
        fields = coupled.responses(x, 0 * x, u, 0.0, mixing) * np.exp(
            -2j * np.pi * np.outer(u, about)
        )
        texts = (
            coupled.table("theta_deg,real,imag", THETA, f.real, sign * f.imag) for f in fields.T
        )
        return [write(f"port_{n}.csv", text) for n, text in enumerate(texts, 1)]

    return written


def level(paths, x=X, **keys):
    return asf.psll(x, weights=WEIGHTS, coupling=asf.Coupling(pattern_files=paths, **keys))


def test_lists_and_wildcards_are_sorted_by_their_numbers(cuts, write):
    paths = cuts()
    right, shuffled = level(paths), list(np.random.default_rng(1).permutation(paths))
    assert right == pytest.approx(
        asf.psll(X, weights=WEIGHTS, coupling=asf.Coupling("dipoles")), abs=0.05
    )
    assert (
        level(sorted(paths)) == level(shuffled) == level(paths[0].with_name("port_*.csv")) == right
    )
    text = '[layout]\nkind = "linear"\nelements = 12\nspacing = 0.5\n[coupling]\npattern_files = '
    problems = [
        asf.load_problem(write("p.toml", text + json.dumps(names)))
        for names in ("port_*.csv", *([p.name for p in each] for each in (paths, sorted(paths))))
    ]
    assert problems[0] == problems[1] == problems[2]
    with pytest.raises(ValueError, match="no file matches"):
        level(paths[0].with_name("other_*.csv"))


def test_a_list_that_fits_the_sites_is_kept(cuts):
    paths = cuts()
    for order in (np.arange(12)[::-1], np.argsort([str(path) for path in paths])):
        coupling = asf.Coupling(pattern_files=[paths[n] for n in order])
        found = asf.psll(X[order], weights=WEIGHTS[order], coupling=coupling)
        assert found == pytest.approx(level(paths), abs=1e-3)


@pytest.mark.parametrize("x", [X, UNEVEN, X * 0.6, X * 3], ids=["even", "uneven", "dense", "wide"])
def test_each_fault_is_named_and_its_advice_mends_it(cuts, x):
    right = level(cuts(x), x)
    assert level(cuts(x, about=[x.mean()]), x) == pytest.approx(right, abs=0.02)
    with pytest.warns(UserWarning, match='time_convention = "-iwt"'):
        level(cuts(x, sign=-1), x)
    assert level(cuts(x, sign=-1), x, time_convention="-iwt") == right
    with pytest.warns(UserWarning, match='should be "element"'):
        level(cuts(x, about=x), x)
    assert level(cuts(x, about=x), x, phase_center="element") == pytest.approx(right, abs=1e-3)
    with pytest.warns(UserWarning, match='should be "origin"'):
        level(cuts(x), x, phase_center="element")
    swapped = x[[0, 1, 2, 4, 3, *range(5, 12)]]
    with pytest.warns(UserWarning, match="port_4.csv is used for site 3, but belongs to site 4"):
        level(cuts(swapped), x)
    with pytest.warns(UserWarning, match=r"an array 1\.[23]. times as large.*the frequency"):
        level(cuts(x * 1.3), x)


@pytest.mark.parametrize("beam_deg", [0, 15])
def test_a_coarse_grid_does_not_split_the_beam(write, beam_deg):
    x, theta = np.arange(8) * 0.7, np.arange(-90, 91, 15.0)
    fields = coupled.responses(
        x, 0 * x, np.sin(np.radians(theta)), 0.0, np.eye(8) - coupled.scattering(x, 0 * x)
    )
    texts = (coupled.table("theta_deg,real,imag", theta, f.real, f.imag) for f in fields.T)
    paths = [write(f"p{n}.csv", text) for n, text in enumerate(texts)]
    weights = asf.Array(x).steered(beam_deg).weights
    found, true = (
        asf.psll(x, weights=weights, coupling=model)
        for model in (asf.Coupling(pattern_files=paths), asf.Coupling("dipoles"))
    )
    assert found == pytest.approx(true, abs=1)


def test_phases_about_each_element_cannot_confirm_a_shuffled_list(cuts):
    paths = cuts(about=X)
    assert level(sorted(paths), phase_center="element") == level(paths, phase_center="element")
    with pytest.warns(UserWarning, match="not the order of their numbers"):
        level(paths[::-1], phase_center="element")


def test_many_files_have_a_short_account(cuts, write, cli):
    paths = cuts()
    for path in paths:
        path.write_text(path.read_text().replace("\n", ",7.5\n").replace("imag,7.5", "imag,T"))
    layout = write("x.csv", coupled.table("x_wl", X))
    with pytest.warns(UserWarning, match="port_1.csv and 11 more files: column 'T'") as said:
        out = cli("analyze", layout, "--pattern-files", *paths)[1]
        level(paths)
    assert len(said) == 1 and "port_1.csv and 11 more files: table, 61 rows" in out
    assert sum(line.startswith(("Read", "Left out")) for line in out.splitlines()) == 3


@pytest.mark.parametrize("form", [solver_files.index, solver_files.metadata])
def test_one_path_gives_an_element_set(form, write, cli, tmp_path):
    x, y = (0.6 * each.ravel()[::-1] for each in np.mgrid[:4, :3])
    for n in range(12):
        write(f"exportelement_{n + 1}.ffd", solver_files.ffd(place=(0.01 * n, 0)))
    path = write("set", form(np.c_[x, y, 0 * x] * 299792458 / 3e9))
    sites = asf.read_layout(path)
    np.testing.assert_allclose([sites.x, sites.y], [x, y], atol=1e-12)
    about_origin = [
        write(f"o{n}.ffd", solver_files.ffd(place=(x[n] + 0.01 * n, y[n]))) for n in range(12)
    ]
    right = asf.psll(x, y, coupling=asf.Coupling(pattern_files=about_origin))
    assert asf.psll(x, y, coupling=asf.Coupling(pattern_files=path)) == pytest.approx(
        right, abs=0.01
    )
    assert json.loads(cli("analyze", path, "--json")[1])["psll_db"] == pytest.approx(
        right, abs=0.01
    )
    text = '[coupling]\npattern_files = "set"\n[goal]\nsidelobes_from_u = 0.5\n'
    problem = asf.load_problem(write("p.toml", text))
    assert problem.coupling.phase_center == "element" and problem.layout.sites == sites
    sweep = asf.sweep(write("s.toml", text + "[sweep]\nseeds = 1"), tmp_path / "s", workers=1)
    assert sweep.result(0).problem.coupling == problem.coupling
    with pytest.warns(UserWarning, match="not in the order of the sites"):
        asf.psll(x[::-1], y[::-1], coupling=asf.Coupling(pattern_files=path))
    assert cli("export", path, "--format=table", "--out", tmp_path / "exportelement_7.ffd")[0] == 2
    (tmp_path / "exportelement_7.ffd").unlink()
    with pytest.raises(ValueError, match=r"A\[1,7\]patch:1' is missing"):
        asf.psll(x, y, coupling=asf.Coupling(pattern_files=path))
