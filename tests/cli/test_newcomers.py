"""The example problems that the command writes, and what a notebook shows."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import ROOT

import arraysynth_fast as asf

KINDS = sorted(path.stem for path in ROOT.glob("python/*/_cli/templates/*.toml"))


@pytest.mark.parametrize("kind", KINDS)
def test_each_example_runs_and_meets_its_limits(kind, cli, tmp_path):
    path = tmp_path / "problem.toml"
    assert cli("example", kind, "--out", path) == (0, "", "")
    assert cli("example", kind)[1] == path.read_text()
    if kind == "sweep":
        assert "60 of 60 finished" in cli("sweep", path, "--out", tmp_path / "out")[1]
    else:
        status, printed, errors = cli("run", path, "--plot", tmp_path / "design.png")
        assert status == 0 and "PSLL" in printed, errors


def test_examples_are_listed_and_replace_no_file(cli, write):
    assert [line.split()[0] for line in cli("example")[1].splitlines()] == KINDS
    status, _, error = cli("example", "line", "--out", mine := write("mine.toml", "mine"))
    assert (status, mine.read_text()) == (2, "mine") and "exists" in error
    assert "lattice" in cli("example", "latice")[2]


def cells(shown):
    root = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    return [[cell.text for cell in row] for row in root.iter("tr")]


def test_an_array_in_a_notebook():
    array = asf.Array(np.arange(1000) / 2, weights=np.full(1000, 2j), wavelength_m=0.1)
    assert cells(array)[:2] == [["Sites", "1000 of 1000 on"], ["Wavelength", "0.1 m"]]
    assert cells(array)[4] == ["0.5", "2", "90"]
    assert "990 more rows" in array._repr_html_()


def test_a_sweep_as_a_table(tmp_path):
    problem = asf.Problem(asf.Layout("linear", 8, min_spacing=0.5), method=asf.GA(generations=3))
    lists = {"seeds": 2, "layout.elements": [8, 12]}
    results = asf.sweep(problem, tmp_path / "<b>", parameters=lists, workers=1)
    table = results.to_pandas()
    assert list(table) == [*results.columns, "seconds"] and table["layout.elements"].tolist() == [
        8,
        8,
        12,
        12,
    ]
    assert table["mse"].dtype == float and table["mse"].isna().all()
    best = results.result(table["psll_db"].idxmin()).arrays[0]
    assert best.metrics.psll_db == table["psll_db"].min()
    assert cells(results)[-1][:2] == ["12", "2"] and "<b>" not in results._repr_html_()
    assert re.match(rf"{best.metrics.psll_db:.3f} dB", dict(cells(best)[:2])["PSLL"])
