"""The reference problems, their best known designs, and spoiled copies of those."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from conftest import PROBLEMS

import arraysynth_fast as asf

LARGE = ("disc10000", "disc2000", "station2000", "thinned100x100", "panel64x64", "disc600_wide")
every = pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.long] * (name in LARGE))
        for name in asf.benchmarks.names()
    ],
)


def stored(name):
    with np.load(Path(__file__).with_name("designs") / f"{name}.npz") as file:
        return [asf.Array(x, y, weights=re + 1j * im) for x, y, re, im in file.values()]


def test_every_problem_file_is_in_the_catalogue():
    assert sorted(path.stem for path in PROBLEMS.rglob("*.toml")) == asf.benchmarks.names()
    assert not list(Path(asf.__file__).parent.rglob("*.npz"))
    with pytest.raises(ValueError, match="did you mean 'sparse37'"):
        asf.benchmarks.get("sparse73")


@every
def test_a_stored_design_reaches_the_best_known_figure(name):
    case = asf.benchmarks.get(name)
    result = asf.evaluate(case.problem, stored(name))
    assert result.success, result.unmet
    assert result._figure == pytest.approx(case.best_known, rel=2e-4, abs=1e-7)
    assert case.description.endswith(".") and case.source.endswith(".")


@every
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_is_repeated_and_a_spoiled_copy_is_rejected(name):
    problem = asf.benchmarks.get(name).problem
    run = asf.synthesize(problem, max_evaluations=1, callback=lambda _: True)
    again = asf.evaluate(problem, run)
    assert again._figure == pytest.approx(run._figure, abs=0.002)
    assert again.success == run.success

    first, *others = stored(name)
    layout, rules = problem._bands[0].layout, problem._bands[0].weights

    def reasons(**spoiled):
        return " | ".join(asf.evaluate(problem, [replace(first, **spoiled), *others]).unmet)

    x, y, weights = first.x.copy(), first.y.copy(), first.weights.copy()
    on = np.flatnonzero(weights)
    a, b = on[on.size // 2], on[on.size // 2 - 1]
    x[a], y[a] = x[b] + 0.02, y[b]
    if layout._sites is not None:
        assert "from its site" in reasons(x=x, y=y)
    elif layout._gaps[0] > 0.02:
        assert "least spacing" in reasons(x=x, y=y)
    if layout.aperture:
        assert "aperture: the aperture along x must be exactly" in reasons(x=first.x * 1.001)
    if layout.kind == "free":
        assert "region:" in reasons(x=first.x + max(layout._lengths))
    if problem._bands[0].target is None and not rules._amplitude:
        weights[a] *= 0.9
        assert "range of the amplitudes" in reasons(weights=weights)
    elif rules.kind == "amplitude":
        weights[abs(weights).argmax()] *= np.exp(0.1j)
        assert "from the common phase" in reasons(weights=weights)
