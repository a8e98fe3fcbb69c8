"""Symmetric arrays are searched and measured on part of the sky, and must lose nothing by that."""

import numpy as np
import pytest

import arraysynth_fast as asf

X, Y = (each.ravel() for each in np.meshgrid(np.arange(5) * 0.55 + 1, np.arange(4) * 0.6))
NUDGE = np.eye(X.size)[3] * 1e-6  # it spoils both symmetries, and changes no figure
ENVELOPE = asf.Mask(off_beam_deg=(35, 180), upper_dbw=(8, -2))
MASKS = {
    "cone": [ENVELOPE],
    "box": [asf.Mask(azimuth_deg=(-60, 60), elevation_deg=(40, 90), upper_dbw=-10)],
    "one side": [ENVELOPE, asf.Mask(center_uv=(-0.5, -0.6), radius_u=0.1, upper_dbw=-15)],
}


def problem(nudge, beam_deg, masks, kind="amplitude"):
    goal = asf.Goal(beam_deg=beam_deg, maximize="eirp", mask=masks, element_cos_exponent=0.6)
    layout = asf.Layout("fixed", sites=asf.Array(X + nudge, Y + nudge))
    return asf.Problem(layout, goal, weights=asf.Weights(kind), element_eirp_dbw=0)


@pytest.mark.parametrize(
    ("beam_deg", "masks", "kind"),
    [
        ((0, 0), "cone", "amplitude"),
        ((20, 0), "cone", "complex"),
        ((10, 90), "box", "complex"),
        ((0, 0), "one side", "complex"),
    ],
)
def test_a_symmetric_problem_has_the_optimum_and_the_bound_of_a_nudged_one(beam_deg, masks, kind):
    even, nudged = (
        asf.synthesize(problem(nudge, beam_deg, MASKS[masks], kind), workers=1).metrics
        for nudge in (0, NUDGE)
    )
    assert even.maximized == pytest.approx(nudged.maximized, abs=0.02)
    assert nudged.maximized - 0.002 < even.bound_db < even.maximized + 0.05


@pytest.mark.parametrize("masks", MASKS)
@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (1, 0), (0, 1), (0, 0)])
def test_weights_of_any_symmetry_are_measured_as_on_nudged_sites(signs, masks):
    rng = np.random.default_rng(1)
    grid = 1 + rng.normal(0, 0.4, (4, 5)) + 1j * rng.normal(0, 0.4, (4, 5))
    for axis, sign in enumerate(signs):
        grid = grid + sign * np.flip(grid, axis)
    even, nudged = (
        asf.evaluate(
            problem(nudge, (0, 0), MASKS[masks], "complex"),
            asf.Array(X + nudge, Y + nudge, weights=grid.ravel()),
        ).metrics
        for nudge in (0, NUDGE)
    )
    for own, other in zip(even.masks, nudged.masks, strict=True):
        assert own.level + even.backoff_db == pytest.approx(
            other.level + nudged.backoff_db, abs=0.003
        )
