"""Small random problems that cross features. `make properties` runs 5,000 of them."""

import re
from dataclasses import fields

import numpy as np
import pytest
from crossing import backend, constraints, figures
from crossing.draws import Draw

import arraysynth_fast as asf
from arraysynth_fast._io import problems
from arraysynth_fast._methods import convex
from arraysynth_fast._model.declarations import methods
from arraysynth_fast._model.layouts.shapes import KeepOut

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Refusals that need a first search, and so cannot come when the problem is read.
LATE_REFUSALS = "no room|cannot be met|lie on a lattice"


def accepted(number, folder):
    """The first problem of a series that the library takes, as it was drawn and as it was read."""
    for attempt in range(1000):
        case = Draw(f"{number}/{attempt}").case()
        try:
            problem = asf.load_problem(case.write(folder))
            problem._demand.choose(problem.method)
        except ValueError as error:
            assert not re.search("unknown key|broadcast|reduction|index", str(error)), case.tables
        else:
            return case, problem
    raise AssertionError("every problem was refused")


def check_design(case, result):
    fewer = any(part.goal.get("minimize") == "elements" for part in case.parts)
    fewer = fewer or "tolerance" in case.tables["method"]
    goals = [band.goal for band in result.problem.bands or [result.problem]]
    for index, (part, goal) in enumerate(zip(case.parts, goals, strict=True)):
        arrays = result.arrays if result.two_way else [result.arrays[index]]
        prefix = f"band {index}: " * (len(goals) > 1)
        unmet, notes = (
            [t for t in ts if t.startswith(prefix)] for ts in (result.unmet, result.notes)
        )
        for layout, array in zip(part.layouts, arrays, strict=True):
            constraints.check_layout(layout, part, array, fewer)
        if part.target:
            figures.check_fit(part, arrays[0], case.tables["method"], unmet)
            continue
        judge = figures.Judge(part, arrays, result.two_way or arrays[0], goal, notes)
        for array in arrays:
            constraints.check_weights(part.weights, array, judge.beam)
        judge.check(unmet)
    if len(goals) > 1:
        constraints.check_clearance(case, result.arrays)


def check_proofs(case, problem, result):
    """No design that another search finds refutes a proof."""
    bound = result.arrays[0].metrics.bound_db
    impossible = any("the goal is impossible" in text for text in result.unmet)
    if (bound is None and not impossible) or problem.bands or problem.goal.minimize != "sidelobes":
        return
    assert not (impossible and result.success)
    other = asf.Auto(effort=0.03) if problem._bands[0].thinning else asf.Refine(starts=3)
    rivals = [result, asf.synthesize(problem, other, rng=7, workers=1)]
    for rival in rivals:
        metrics = rival.arrays[0].metrics
        if not [
            text for text in rival.unmet if not re.match("max_psll_db|pointing_loss_db = ", text)
        ]:
            check_design(case, rival)
            assert not impossible and bound < metrics.psll_db + 0.005


def check_case(number, folder):
    case, problem = accepted(number, folder)
    try:
        result = asf.synthesize(problem, rng=number, workers=1)
    except ValueError as error:
        assert re.search(LATE_REFUSALS, str(error))
        return
    check_design(case, result)
    check_proofs(case, problem, result)
    backend.check_evaluation(problem, result)
    backend.check_objective(case, problem, np.random.default_rng(number))
    backend.check_stored_forms(case, problem, folder)
    result.save(folder / "result.json")
    assert asf.load_result(folder / "result.json") == result and str(result)
    array = result.arrays[0]
    if number % 3 == 0 and result.status != "time-limit":  # the clock would decide the design
        assert asf.synthesize(problem, rng=number, workers=3) == result
    elif number % 6 == 2:
        backend.check_budget(problem, number, result.nfev // 2 + 1)
    elif number % 3 == 1 and not case.parts[0].target:
        copies = asf.tolerance(result, trials=1, rng=1, workers=1)
        level = (result.two_way or array).metrics.psll_db
        assert max(copies.psll_db[0], -125) == pytest.approx(max(level, -125), abs=0.011)
        assert copies.goal_yield in (None, 1) or not result.success
    before = asf.psll(array.x)
    with pytest.raises(ValueError, match="must not all be zero"):
        asf.psll(np.arange(array.x.size + 9.0), weights=np.zeros(array.x.size + 9))
    assert asf.psll(array.x) == before


def test_every_figure_and_constraint_holds(seed_block, tmp_path, monkeypatch):
    for number in seed_block:
        for name in ("_FEWEST_IN_PLANE", "_FEWEST_IN_LINE"):  # half go to the matrix-free solver
            monkeypatch.setattr(convex, name, 100 * (number % 2))
        try:
            check_case(number, tmp_path)
        except Exception as error:
            error.add_note(f"Case {number}:\n{(tmp_path / 'problem.toml').read_text()[:1500]}")
            raise


def keys_of(value, table=""):
    """Each key with the name of its table, which for a method is the method's name."""
    if isinstance(value, list):
        return set().union(*(keys_of(item, table) for item in value))
    if not isinstance(value, dict):
        return set()
    table = value.get("name", "auto") if table == "method" else table
    own = {(table, re.sub("_(re|im)$", "", key)) for key in value}
    return own.union(*(keys_of(item, key) for key, item in value.items()))


def test_every_key_is_drawn(tmp_path):
    tables = {"": asf.Problem, "band": asf.Band, "layout": asf.Layout, "weights": asf.Weights}
    tables |= {"goal": asf.Goal, "mask": asf.Mask, "coupling": asf.Coupling, "keep_out": KeepOut}
    known = {
        (name, field.name) for name, kind in (tables | methods()).items() for field in fields(kind)
    }
    known |= {(table, f"{key}_file") for table, key in known if key in problems._DATA}
    known = known - {("", "bands")} | {("", "band")}
    for number in range(5000):
        known -= keys_of(accepted(number, tmp_path)[0].tables)
        if not known:
            return
    raise AssertionError(f"never drawn: {sorted(known)}")


def test_every_figure_is_judged():
    assert [
        f.name for f in fields(asf.Metrics) if not hasattr(figures.Judge, f"check_{f.name}")
    ] == []
