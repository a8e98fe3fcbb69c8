"""Small problems whose best designs are known."""

import itertools

import numpy as np
import pytest
import truth

import arraysynth_fast as asf


def near(value, tolerance=1e-3):
    return pytest.approx(value, abs=tolerance)


def line(count, spacing=0.5):
    return np.arange(count) * spacing


def test_eight_of_twelve_sites():
    masks = np.array(
        [np.isin(range(12), [0, *inner, 11]) for inner in itertools.combinations(range(1, 11), 6)]
    )
    assert asf.psll(line(12), weights=masks).min() == near(-9.953)
    layout = asf.Layout("linear", 12, spacing=0.5, aperture=5.5, thinning=True, active=8)
    for method in ("ga", "auto"):
        array = asf.synthesize(asf.Problem(layout, asf.Goal(sidelobes_from_u=0.25)), method).arrays[
            0
        ]
        assert (array.weights.sum(), array.weights[0], array.weights[-1]) == (8, 1, 1)
        assert truth.line_psll(array.x, array.weights) == near(-9.953)


@pytest.mark.parametrize("method", ["auto", "ga", "mbc-ga", "refine", "perturbation"])
def test_an_aperture_with_no_slack(method):
    problem = asf.Problem(asf.Layout("linear", 10, min_spacing=0.5, aperture=4.5))
    assert np.diff(asf.synthesize(problem, method).arrays[0].x) == near(0.5, 1e-12)
    with pytest.raises(ValueError, match=r"aperture 4\.4 is too short.*need 4\.5"):
        asf.Layout("linear", 10, min_spacing=0.5, aperture=4.4)
