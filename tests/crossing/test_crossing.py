"""Small random problems that cross features. `make properties` runs 5,000 of them."""

import contextlib
import itertools
import random
import re
from dataclasses import fields

import numpy as np
import pytest
from crossing import backend, constraints, feeds, figures, poses, tables
from crossing.draws import Draw
from crossing.posed_figures import PosedJudge
from crossing.specifications import SpecifiedDraw, beam_of
from crossing.specified_figures import SpecifiedJudge, is_specified

import arraysynth_fast as asf
from arraysynth_fast._io import problems
from arraysynth_fast._methods import convex
from arraysynth_fast._model.declarations import methods
from arraysynth_fast._model.goals.element_model import ElementModel
from arraysynth_fast._model.goals.sky import SkyRegion
from arraysynth_fast._model.layouts.shapes import KeepOut

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# Refusals that need a first search, and so cannot come when the problem is read.
LATE_REFUSALS = "no room|cannot be met|lie on a lattice"
FED_EVALUATIONS = 150  # the figures of a poor design must be as true as those of a good one


def read(case, folder):
    """The problem of a case, or None if the library refuses it."""
    try:
        problem = asf.load_problem(case.write(folder))
        problem._demand.choose(problem.method)
    except ValueError as error:
        assert not re.search("unknown key|broadcast|reduction|index", str(error)), case.tables
        return None
    return problem


def accepted(number, folder, draw=Draw):
    """The first problem of a series that the library takes, as it was drawn and as it was read."""
    for attempt in range(1000):
        case = draw(f"{number}/{attempt}").case()
        if (problem := read(case, folder)) is not None:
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
        if is_specified(part.goal):
            judge = SpecifiedJudge(part, arrays[0], goal, notes)
        else:
            judge = figures.Judge(part, arrays, result.two_way or arrays[0], goal, notes)
        for array in arrays:
            beam = beam_of(part.goal, judge.line)
            constraints.check_weights(part.weights, array, beam, part.goal.get("difference_deg"))
        judge.check(unmet)
    if case.parts[1:] or result.two_way:
        constraints.check_board(case, result.arrays)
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


@contextlib.contextmanager
def naming_case(number, folder):
    try:
        yield
    except Exception as error:
        error.add_note(f"Case {number}:\n{(folder / 'problem.toml').read_text()[:1500]}")
        raise


def test_every_figure_and_constraint_holds(seed_block, tmp_path, monkeypatch):
    for number in seed_block:
        for name in ("_FEWEST_IN_PLANE", "_FEWEST_IN_LINE"):  # half go to the matrix-free solver
            monkeypatch.setattr(convex, name, 100 * (number % 2))
        with naming_case(number, tmp_path):
            check_case(number, tmp_path)


def check_specified_bound(case, problem, result):
    """Neither the design nor that of another seed beats the bound, if it meets the limits."""
    bound = result.metrics.bound_db
    impossible = any("the goal is impossible" in text for text in result.unmet)
    if bound is None and not impossible:
        return
    for rival in (result, asf.synthesize(problem, asf.Auto(effort=0.03), rng=7, workers=1)):
        if rival.success:
            check_design(case, rival)
            figure = rival.metrics.maximized
            assert not impossible
            assert bound < rival.metrics.psll_db + 0.01 if figure is None else bound > figure - 0.01


def check_specified_case(number, folder):
    case, problem = accepted(number, folder, SpecifiedDraw)
    try:
        result = asf.synthesize(problem, rng=number, workers=1)
    except ValueError as error:
        assert re.search(LATE_REFUSALS, str(error))
        return
    check_design(case, result)
    (check_specified_bound if is_specified(case.parts[0].goal) else check_proofs)(
        case, problem, result
    )
    backend.check_evaluation(problem, result)
    result.save(folder / "result.json")
    assert asf.load_result(folder / "result.json") == result and str(result)
    if number % 4 == 0:
        backend.check_stored_forms(case, problem, folder)
    elif number % 4 == 1:
        assert asf.synthesize(problem, rng=number, workers=3) == result


def test_every_figure_of_a_specification_holds(seed_block, tmp_path):
    """It takes a third as many cases as the first test, since its searches take longer."""
    for number in range(seed_block.start // 3, seed_block.stop // 3):
        with naming_case(number, tmp_path):
            check_specified_case(number, tmp_path)


def check_fed_design(case, result, kind=SpecifiedJudge):
    """It returns the judge of each beam."""
    goals, judges = result.problem.beams or [result.problem.goal], []
    feeds.check_beams(case.parts, result.arrays)
    for index, (part, array, goal) in enumerate(zip(case.parts, result.arrays, goals, strict=True)):
        unmet, notes = (
            [text for text in texts if not re.match(f"beam (?!{index}:)[0-9]", text)]
            for texts in (result.unmet, result.notes)
        )
        judges.append(judge := kind(part, array, goal, notes))
        judge.verify_feed(array)
        judge.check(unmet)
    assert result.psll_db == max(array.metrics.psll_db for array in result.arrays)
    return judges


def check_fed_bound(problem, result):
    """No design that meets the limits has a worst beam that beats a bound."""
    bounds = [a.metrics.bound_db for a in result.arrays if a.metrics.bound_db is not None]
    impossible = any("the goal is impossible" in text for text in result.unmet)
    if not bounds and not impossible:
        return
    for rival in (result, asf.synthesize(problem, asf.Auto(effort=0.03), rng=7, workers=1)):
        if rival.success:
            assert not impossible
            gains = [array.metrics.maximized for array in rival.arrays]
            if gains[0] is None:
                assert max(bounds) < rival.psll_db + 0.01
            else:
                assert min(bounds) > min(gains) - 0.01


def check_fed_case(number, folder, draw=feeds.FeedDraw, kind=SpecifiedJudge):
    case, problem = accepted(number, folder, draw)
    try:
        result = asf.synthesize(problem, rng=number, workers=1, max_evaluations=FED_EVALUATIONS)
    except ValueError as error:
        assert re.search(LATE_REFUSALS, str(error))
        return
    judges = check_fed_design(case, result, kind)
    check_fed_bound(problem, result)
    result.save(folder / "result.json")
    assert asf.load_result(folder / "result.json") == result and str(result)
    if number % 2 == 0:
        backend.check_evaluation(problem, result)
    elif not judges[index := number // 2 % len(judges)].shaped:
        tables.check_table(
            judges[index], result.arrays[index], result, index, random.Random(number)
        )
    if number % 8 == 0:
        backend.check_stored_forms(case, problem, folder)
    elif number % 8 == 2:
        again = asf.synthesize(problem, rng=number, workers=3, max_evaluations=FED_EVALUATIONS)
        assert again == result


def test_every_figure_of_beams_and_feeds_holds(seed_block, tmp_path):
    """It takes a third as many cases as the first test, since a case can have three beams."""
    for number in range(seed_block.start // 3, seed_block.stop // 3):
        with naming_case(number, tmp_path):
            check_fed_case(number, tmp_path)


def check_posed_case(number, folder):
    check_fed_case(number, folder, poses.PosedDraw, PosedJudge)


def test_every_figure_of_curved_and_polarised_arrays_holds(seed_block, tmp_path):
    """It takes a tenth as many cases as the first test, since a case covers the whole sphere."""
    for number in range(seed_block.start // 10, seed_block.stop // 10):
        with naming_case(number, tmp_path):
            check_posed_case(number, tmp_path)


RARE_CASES = {
    "a narrow worst beam on the outline of a scan range": (check_fed_case, 885),
    "a stated direction in the null between two equal lobes": (check_fed_case, 943),
    "a grating lobe on the horizon, where the element has no field": (check_fed_case, 980),
    "cuts with a main lobe that is a cone about a steered beam": (check_specified_case, 2820),
    "a footprint of a ring that is judged in its own plane": (check_posed_case, 3256),
    "a first null just above the horizon of a tilted panel": (check_posed_case, 3787),
}


@pytest.mark.parametrize(("check", "number"), RARE_CASES.values(), ids=RARE_CASES)
def test_every_figure_of_a_rare_case_holds(check, number, tmp_path):
    check(number, tmp_path)


def keys_of(value, table=""):
    """Each key with the name of its table, which for a method is the method's name."""
    if isinstance(value, list):
        return set().union(*(keys_of(item, table) for item in value))
    if not isinstance(value, dict):
        return set()
    table = value.get("name", "auto") if table == "method" else table
    table = "region" if table in ("footprint", "main_lobe") else table
    own = {(table, re.sub("_(re|im)$", "", key)) for key in value}
    return own.union(*(keys_of(item, key) for key, item in value.items()))


def test_every_key_is_drawn(tmp_path):
    kinds = {"": asf.Problem, "band": asf.Band, "layout": asf.Layout, "weights": asf.Weights}
    kinds |= {"goal": asf.Goal, "mask": asf.Mask, "coupling": asf.Coupling, "keep_out": KeepOut}
    kinds |= {"region": SkyRegion, "element_model": ElementModel, "subarrays": asf.Subarrays}
    known = {
        (name, field.name) for name, kind in (kinds | methods()).items() for field in fields(kind)
    }
    known |= {(table, f"{key}_file") for table, key in known if key in problems._DATA}
    known = known - {("", "bands"), ("", "beams")} | {("", "band"), ("", "beam")}
    draws = Draw, SpecifiedDraw, feeds.FeedDraw, poses.PosedDraw
    for number, draw in itertools.product(range(10_000), draws):
        case = draw(f"{number}/0").case()
        if known & (keys := keys_of(case.tables)) and read(case, tmp_path) is not None:
            known -= keys
        if not known:
            return
    raise AssertionError(f"never drawn: {sorted(known)}")


def test_every_published_mask_is_drawn(tmp_path):
    left = set(asf.masks.__all__)
    for number in range(1000):
        draw = SpecifiedDraw(f"{number}/0")
        case = draw.case()
        if draw.published in left and read(case, tmp_path) is not None:
            left.remove(draw.published)
    assert not left


@pytest.mark.parametrize("judge", [figures.Judge, SpecifiedJudge, PosedJudge])
def test_every_figure_is_judged(judge):
    assert [f.name for f in fields(asf.Metrics) if not hasattr(judge, f"check_{f.name}")] == []
