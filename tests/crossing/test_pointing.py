"""The search, `success`, the bound and the word "impossible" share one limit on pointing."""

from dataclasses import replace

import numpy as np
import pytest
import truth

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Mask, Problem, Weights

QUICK = asf.Auto(effort=0.03)
STEERED = Goal(sidelobes_from_u=0.2, beam_deg=60, element_cos_exponent=1)
NOTCHED = Goal(sidelobes_from_u=0.2, mask=[Mask(from_deg=30, to_deg=40, upper_db=-40)])


def design(count, goal, weights, method=QUICK, **keys):
    layout = Layout("linear", count, spacing=0.5)
    return asf.synthesize(Problem(layout, replace(goal, **keys), weights=weights), method)


def loss_db(result):
    array, goal = result.arrays[0], result.problem.goal
    u = np.sin(np.radians(goal.beam_deg or 0)) + np.r_[0, np.linspace(-0.1, 0.1, 4001)]
    field = truth.field(
        array.x, array.y, array.weights, u, 0, truth.cosine(goal.element_cos_exponent or 0)
    )
    return truth.db(field.max() / field[0])


@pytest.mark.parametrize("method", [QUICK, asf.Refine(starts=2)], ids=["convex", "descent"])
@pytest.mark.parametrize("limit", [None, 0, 0.01, 0.5, 2])
def test_the_search_uses_the_loss_that_it_is_allowed_and_no_more(limit, method):
    result = design(
        16, STEERED, Weights("complex", min_efficiency=0.3), method, pointing_loss_db=limit
    )
    assert result.success and 0.8 * min(limit or 0, 0.5) <= loss_db(result) <= (limit or 0) + 1e-6
    assert result.arrays[0].metrics.pointing_loss_db == pytest.approx(loss_db(result), abs=1e-3)


@pytest.mark.parametrize(
    ("count", "goal", "limit", "fewer"),
    [(16, STEERED, 0.5, Weights("amplitude")), (6, NOTCHED, 0.1, Weights("complex", phase_bits=6))],
)
def test_no_design_with_less_freedom_beats_the_bound(count, goal, limit, fewer):
    free, other = (
        design(count, goal, w, pointing_loss_db=limit) for w in (Weights("complex"), fewer)
    )
    metrics, level = free.arrays[0].metrics, other.arrays[0].metrics.psll_db
    assert (
        other.success and metrics.psll_db - 0.15 < metrics.bound_db < metrics.psll_db < level + 0.01
    )


def test_a_peak_that_may_rise_is_raised_over_a_grating_lobe():
    """Found with CVXPY, over the place of the peak: 5.82 dB."""
    goal = Goal(beam_deg=60, element_cos_exponent=2, pointing_loss_db=3, sidelobes_from_u=0.155)
    problem = Problem(Layout("linear", 12, spacing=0.7), goal, weights=Weights("complex"))
    assert asf.synthesize(problem, QUICK).arrays[0].metrics.psll_db < 5.9


def test_a_costly_limit_is_named():
    (note,) = [text for text in design(16, STEERED, Weights("complex")).notes if "pointing" in text]
    assert note.startswith("pointing_loss_db = 0 costs") and "with pointing_loss_db = 0.5" in note
    assert not design(16, Goal(sidelobes_from_u=0.2, beam_deg=20), Weights("complex")).notes


def test_a_limit_that_makes_a_goal_impossible_is_named():
    goal = Goal(sidelobes_from_u=0.3, mask=[Mask(from_deg=8, to_deg=9, upper_db=-9)])
    weights = Weights("complex", min_efficiency=0.85)
    strict, loose = (design(8, goal, weights, pointing_loss_db=limit) for limit in (0, 0.5))
    assert "the goal is impossible" in strict.unmet[0] and loose.success
    assert strict.unmet[1].startswith("pointing_loss_db = 0 makes the goal impossible")


def test_amplitudes_have_a_limit_only_if_it_is_stated():
    free, held = (
        design(8, STEERED, Weights("amplitude"), pointing_loss_db=x) for x in (None, 0.01)
    )
    assert free.success and loss_db(free) > 0.1
    assert "pointing_loss_db is 0.01, but" in held.message


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Goal(pointing_loss_db=-1), "pointing_loss_db must be at least 0; got -1"),
        (lambda: Goal(pointing_loss_db=1, main_lobe_deg=(0, 9)), "does not apply to the shaped"),
        (lambda: Weights(steering="time"), "steering must be one of delay, phase; got 'time'"),
    ],
)
def test_bad_values_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
