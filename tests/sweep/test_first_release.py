"""Sweeps that earlier releases began."""

import shutil

from conftest import ROOT

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Problem


def test_a_sweep_of_the_first_release_resumes_and_says_what_to_measure_again(tmp_path):
    stored = ROOT / "tests" / "stored" / "1" / "sweep"
    shutil.copytree(stored, tmp_path / "sweep")
    before = asf.load_sweep(stored)
    problem = Problem(
        Layout("linear", 6, min_spacing=0.5),
        Goal(element=asf.ElementPattern([0, 90], [1, 0.5])),
        method=asf.GA(population=4, generations=1),
    )
    after = asf.sweep(
        problem, tmp_path / "sweep", parameters={"seeds": 3, "layout.elements": [4, 6]}, workers=1
    )
    assert (len(after), after._ran) == (6, 2)
    assert after.result(0) == before.result(0)
    assert [after.result(row).problem.goal.single_lobe for row in range(3)] == [False, False, True]
    assert "Measure again       4 cases" in str(after)


def test_a_sweep_of_the_second_release_says_what_to_measure_again():
    results = asf.load_sweep(ROOT / "tests" / "stored" / "1-0.2.0" / "sweep")
    assert "Measure again       2 cases" in str(results)  # those with phase_bits and a scan
    stored = results.result(3)
    assert asf.tolerance(stored, trials=1).nominal_db > stored.arrays[0].metrics.psll_db + 1
