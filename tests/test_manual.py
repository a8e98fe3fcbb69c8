"""Runs the examples, and every Python and TOML block of the manual."""

import re
import runpy
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT, python

import arraysynth_fast as asf

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
@pytest.mark.usefixtures("checkout")
def test_python_blocks(page):
    assert python("\n".join([*blocks(page, "python"), "print('ran')"])).endswith("ran")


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


def test_the_table_of_methods_is_the_declared_one():
    written = runpy.run_path(str(ROOT / "docs" / "methods_table.py"))["table"]()
    assert written in (ROOT / "docs" / "methods.md").read_text()


def test_every_public_name_is_in_the_manual():
    text = (ROOT / "docs" / "python.md").read_text()
    assert [name for name in asf.__all__ if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.parametrize("script", ["with_scipy", "with_pymoo", "with_phased_array_modeling"])
def test_our_psll_as_other_optimisers_objective(script):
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
