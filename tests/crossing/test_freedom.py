"""More freedom gives no worse a design."""

import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast import Goal, Layout, Mask, Problem, Weights

QUICK = asf.Auto(effort=0.05)
SHAPED = Goal(main_lobe_deg=(-40, 40), mask=[Mask(from_deg=-15, to_deg=15, lower_db=-3)])


def line(count, **keys):
    return Layout("linear", count, **keys or {"spacing": 0.5})


def level(layout, goal, kind):
    result = asf.synthesize(Problem(layout, goal, weights=Weights(kind)), QUICK)
    assert result.success
    return result.arrays[0].metrics.psll_db


def test_each_kind_of_weights_is_as_good_as_those_within_it():
    layout, goal = line(8, spacing=0.6), Goal(sidelobes_from_u=0.5, beam_deg=30)
    levels = {
        kind: level(layout, goal, kind) for kind in ("uniform", "phase", "amplitude", "complex")
    }
    assert levels["complex"] < levels["amplitude"] + 0.01 < levels["uniform"] + 0.02
    assert levels["phase"] < levels["uniform"] + 0.01


@pytest.mark.parametrize("count", [40, 500])
def test_moving_elements_are_as_good_as_dolphs_array(count):
    goal = Goal(sidelobes_from_u=8 / count)
    dolph = -20 * np.log10(np.cosh((count - 1) * np.arccosh(1 / np.cos(4 * np.pi / count))))
    assert level(line(count, min_spacing=0.5), goal, "amplitude") < dolph + 0.01


def test_thinning_is_as_good_as_all_sites_on():
    thinned = line(16, spacing=0.5, thinning=True)
    assert level(thinned, SHAPED, "phase") < level(line(16), SHAPED, "phase") + 0.1


def test_equal_weights_meet_an_efficiency_of_one():
    for layout in (line(12), Layout("free", 7, radius=1.5, min_spacing=0.5)):
        problem = Problem(layout, Goal(beam_deg=-30), weights=Weights("complex", min_efficiency=1))
        assert asf.synthesize(problem, QUICK).success


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.long
def test_a_planar_flat_top_that_a_textbook_taper_meets(seed):
    goal = Goal(sidelobes_from_u=0.6, mask=[Mask(center_uv=(0, 0), radius_u=0.25, lower_db=-3)])
    problem = Problem(Layout("grid", (10, 10), spacing=0.5), goal, weights=Weights("complex"))
    result = asf.synthesize(problem, asf.Auto(effort=0.2), seed)
    assert result.success and result.arrays[0].metrics.psll_db < -30
