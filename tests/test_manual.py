"""Runs the examples, and every Python and TOML block of the manual."""

import re
import runpy
import shutil
import subprocess
import sys
import sysconfig

import pytest
from conftest import ROOT

import arraysynth_fast as asf
from arraysynth_fast import _io
from arraysynth_fast._model.declarations import methods
from arraysynth_fast._model.goals.element_model import ElementModel
from arraysynth_fast._model.goals.sky import SkyRegion
from arraysynth_fast._model.layouts.shapes import KeepOut

MANUAL = runpy.run_path(str(ROOT / "docs" / "pages.py"))
PAGES = MANUAL["PAGES"]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", list(filter(MANUAL["script"], PAGES)), ids=lambda page: page.stem)
def test_the_code_prints_what_the_page_shows_and_makes_the_pictures(page, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=":")
    pairs = zip(
        MANUAL["BLOCK"].finditer(page.read_text()), MANUAL["run"](page, tmp_path), strict=True
    )
    shown = [(block, printed) for block, printed in pairs if block["printed"] is not None]
    assert 0 < len(shown) == len(blocks(page, "text"))
    for block, printed in shown:
        assert printed and MANUAL["agrees"](block["printed"], printed, block["within"]), printed
    assert set(MANUAL["pictures"](page)) <= {path.name for path in tmp_path.iterdir()}


def test_a_wrong_output_is_noticed():
    agrees = MANUAL["agrees"]
    assert agrees("PSLL -13.15 dB", "PSLL  -13.14 dB", None) and agrees("-13.1", "-13.5", "0.5")
    for printed in ("PSLL -13.13 dB of 4", "PSLL -13.15 dBi of 4", "PSLL -13.15 dB of 5"):
        assert not agrees("PSLL -13.15 dB of 4", printed, None)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.stem
)
def test_toml_blocks(page, write):
    for text in blocks(page, "toml"):
        path = write("block.toml", text)
        assert (
            asf._sweep.plan.Plan.from_file(path).cases > 1
            if "[sweep]" in text
            else asf.load_problem(path)._bands
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_the_citation_names_this_version():
    assert f"\nversion: {asf.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_table_of_methods_is_the_declared_one():
    written = runpy.run_path(str(ROOT / "docs" / "methods_table.py"))["table"]()
    assert written in (ROOT / "docs" / "methods.md").read_text()


def test_every_public_name_is_in_the_reference():
    text = (ROOT / "docs" / "reference.rst").read_text()
    listed = set(re.findall(r"^   (\S+)$", text, re.MULTILINE))
    names = {name for name in asf.__all__ if callable(getattr(asf, name))}
    for module in ("benchmarks", "masks", "plot", "references"):
        names |= {f"{module}.{name}" for name in getattr(asf, module).__all__}
    assert names <= listed


def test_every_key_of_a_problem_file_is_in_the_manual():
    tables = [asf.Problem, asf.Band, asf.Layout, asf.Weights, asf.Goal, asf.Mask, asf.Coupling]
    tables += [asf.Subarrays, KeepOut, ElementModel, SkyRegion, *methods().values()]
    keys = {key for table in tables for key in table.__dataclass_fields__}
    keys |= {f"{name}_file" for name in _io.problems._DATA} | set(_io.source.OPTIONS)
    pages = ("problems", "weights", "apertures", "coupling", "methods", "formats", "specifications")
    pages += ("feeds", "curved")
    text = "".join((ROOT / "docs" / f"{page}.md").read_text() for page in pages)
    code = " ".join(re.findall(r"`([^`\n]+)`", text))
    assert len(keys) > 80 and keys - set(re.findall(r"\w+", code)) == set()


@pytest.mark.parametrize(
    ("script", "written", "count"),
    [
        ("terminal", "terminal.tsv", 448),
        ("station", "station.txt", 96),
        ("camera", "camera.xml", 63),
        ("radar", "radar_receive.csv", 16),
    ],
)
@pytest.mark.usefixtures("checkout")
def test_each_aperture_ends_in_a_file(script, written, count):
    subprocess.run([sys.executable, f"examples/{script}.py", "0.5"], check=True)
    assert (asf.read_layout(written, wavelength_m=1).weights != 0).sum() == count


@pytest.mark.parametrize(
    "script", ["with_scipy", "with_pymoo", "with_cma", "with_phased_array_modeling"]
)
def test_other_optimisers_take_our_objective(script):
    printed = subprocess.check_output(
        [sys.executable, ROOT / "examples" / f"{script}.py"], text=True
    )
    assert float(re.search(r"(-[\d.]+) dB", printed)[1]) < -15  # the uniform array has -13.2


@pytest.mark.usefixtures("checkout")
def test_dask_jobqueue_with_a_stand_in_for_slurm(tmp_path, monkeypatch):
    pytest.importorskip("dask_jobqueue")
    stand_ins = {
        "sbatch": 'job=$(cat "$1")\nbash -c "$job" >/dev/null 2>&1 &\necho $!',
        "scancel": 'pkill -P "$1"; kill "$1"; true',
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{body}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")
    printed = subprocess.check_output(
        [sys.executable, "examples/with_dask_jobqueue.py", "lo"], text=True, timeout=120
    )
    assert "120 of 120 finished" in printed
