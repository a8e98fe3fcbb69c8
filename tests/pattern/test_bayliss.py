"""Bayliss's difference taper, measured by a plain sum."""

import numpy as np
import pytest

import arraysynth_fast as asf


def sidelobes_db(array, last_u):
    """Each sidelobe on one side, relative to the difference lobe."""
    field = abs(
        np.exp(2j * np.pi * np.outer(np.linspace(0, last_u, 8001), array.x)) @ array.weights
    )
    peaks = field[1:-1][(field[1:-1] > field[:-2]) & (field[1:-1] >= field[2:])]
    return 20 * np.log10(peaks[1:] / peaks[0])


@pytest.mark.parametrize(("elements", "spacing"), [(64, 0.5), (81, 0.7)])
@pytest.mark.parametrize(
    ("level", "nbar"),
    [(-10, 6), (-15, 5), (-20, 4), (-25, 4), (-30, 6), (-35, 6), (-40, 8), (-50, 13)],
)
def test_the_sidelobes_lie_at_the_level_and_then_fall(level, nbar, elements, spacing):
    array = asf.references.bayliss(elements, level, nbar=nbar, spacing=spacing)
    lobes = sidelobes_db(array, 0.5 / spacing)
    assert lobes.max() == pytest.approx(level, abs=0.6)
    assert lobes[:2].min() > level - 2 and lobes[-1] < level - 3


@pytest.mark.parametrize("elements", [2, 3, 16, 17])
def test_the_weights_are_real_and_odd(elements):
    weights = asf.references.bayliss(elements, -30).weights
    assert not weights.imag.any() and abs(weights).max() == 1
    assert np.allclose(weights, -weights[::-1], rtol=0, atol=1e-15) and weights[-1].real > 0


@pytest.mark.parametrize(
    ("elements", "level", "nbar", "name"),
    [
        (1, -30, 5, "elements"),
        (16, 30, 5, "psll_db"),
        (16, -60, 5, "psll_db"),
        (16, -30, 1, "nbar"),
    ],
)
def test_values_out_of_range(elements, level, nbar, name):
    with pytest.raises(ValueError, match=name):
        asf.references.bayliss(elements, level, nbar=nbar)


@pytest.mark.parametrize("level_db", [-30, -40])
def test_sidelobes_far_under_the_twin_lobe_are_found(level_db):
    metrics = asf.analyze(asf.references.bayliss(64, level_db), difference_deg=0)
    assert metrics.psll_db == pytest.approx(level_db, abs=0.7)
