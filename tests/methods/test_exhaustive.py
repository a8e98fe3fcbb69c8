"""`auto` finds the very best thinning of a few sites, whatever the goal."""

import itertools

import numpy as np
import pytest

import arraysynth_fast as asf

QUIET = asf.Mask(from_deg=40, to_deg=60, upper_db=-18)


@pytest.mark.parametrize(
    ("layout", "goal"),
    [
        (
            {"kind": "linear", "elements": 9, "spacing": 0.7, "active": 2},
            {"sidelobes_from_u": 0.15, "element_cos_exponent": 4, "mask": [QUIET]},
        ),
        (
            {"kind": "linear", "elements": 8, "spacing": 0.7, "symmetric": True},
            {"sidelobes_from_u": 0.25, "scan_deg": 60, "element_cos_exponent": 4},
        ),
        (
            {"kind": "grid", "elements": [2, 4], "spacing": 0.5, "active": 4},
            {"sidelobes_from_u": 0.5},
        ),
        (
            {"kind": "linear", "elements": 7, "spacing": 0.7, "symmetric": True},
            {"sidelobes_from_u": 0.5, "beam_deg": 15, "element_cos_exponent": 4},
        ),
    ],
)
def test_no_thinning_beats_the_design(layout, goal):
    problem = asf.Problem(asf.Layout(**layout, thinning=True), asf.Goal(**goal))
    result = asf.synthesize(problem)
    x, y, levels = result.array.x, result.array.y, []
    for on in itertools.product((0.0, 1.0), repeat=x.size):
        if sum(on) == layout.get("active", sum(on)) and any(on):
            array = asf.Array(x, y, weights=np.array(on)).steered(goal.get("beam_deg", 0))
            other = asf.evaluate(problem, array)
            levels += [other.psll_db] * other.success
    assert result.success and asf.evaluate(problem, result.array).success
    assert result.psll_db == pytest.approx(min(levels), abs=0.002)
