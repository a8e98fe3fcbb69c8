import numpy as np
import pytest
import truth
from scipy import integrate
from scipy.signal import windows

import arraysynth_fast as asf
from arraysynth_fast import references


def test_every_sidelobe_of_a_line():
    x = np.cumsum(np.random.default_rng(0).uniform(0.4, 0.7, 14))
    w = np.exp(-2j * np.pi * 0.2 * x)
    beam, *peaks = truth.line_peaks(x, w, keep=100)
    lobes = asf.analyze(x, weights=w).sidelobes
    expected = [(u, truth.db(level / beam[0])) for level, u in peaks]
    assert np.allclose(
        sorted((lobe.u, lobe.level_db) for lobe in lobes), sorted(expected), atol=1e-5
    )
    assert (np.diff([lobe.level_db for lobe in lobes]) <= 0).all()


def test_the_highest_sidelobes_of_a_plane_come_in_pairs():
    x, y = np.random.default_rng(3).uniform(0, 5, (2, 30))
    first, second, *_ = asf.analyze(x, y).sidelobes
    assert (first.u, first.v, first.level_db) == pytest.approx(
        (-second.u, -second.v, second.level_db)
    )
    assert truth.db(truth.field(x, y, np.ones(30), first.u, first.v) / 30) == pytest.approx(
        first.level_db, abs=1e-6
    )


@pytest.mark.parametrize("degrees", [0, 20, 60])
def test_steered_widths(degrees):
    x = np.arange(24) * 0.4
    w = np.exp(-2j * np.pi * x * np.sin(np.radians(degrees)))
    u, field = truth.line_samples(x, w, -1, 1, per_lobe=20_000)
    inside = np.degrees(np.arcsin(u[field >= 24 / np.sqrt(2)]))
    nulls = np.degrees(np.arcsin(np.sin(np.radians(degrees)) + np.array([-1, 1]) / 9.6))
    metrics = asf.analyze(x, weights=w)
    assert (metrics.hpbw_deg, metrics.fnbw_deg) == pytest.approx(
        (np.ptp(inside), np.ptp(nulls)), abs=1e-3
    )


def test_an_end_fire_beam_is_a_cone():
    x = np.arange(20) / 4
    metrics = asf.analyze(x, weights=np.exp(-2j * np.pi * x))
    assert metrics.beam.theta_deg == pytest.approx(90, abs=1e-3)
    assert metrics.fnbw_deg == pytest.approx(2 * np.degrees(np.arccos(0.8)))
    assert metrics.directivity_dbi == pytest.approx(10 * np.log10(20))


def test_a_rectangle_has_the_widths_of_its_sides():
    x, y = (a.ravel() / 2 for a in np.mgrid[:16, :8])
    metrics = asf.analyze(x, y)
    assert metrics.hpbw_cuts_deg == pytest.approx((6.359, 12.803), abs=1e-3)
    assert (metrics.elements, metrics.min_spacing, metrics.aperture) == (
        128,
        0.5,
        np.hypot(7.5, 3.5),
    )


@pytest.mark.parametrize("q", [0.25, 1, 3])
@pytest.mark.parametrize("planar", [False, True])
def test_directivity_with_an_element(q, planar):
    x, y = np.random.default_rng(1).uniform(0, 3, (2, 7)) * [[1], [planar]]
    theta, phi = (
        np.linspace(0, np.pi / 2, 801)[:, None],
        np.linspace(0, 2 * np.pi, 200, endpoint=False),
    )
    power = (
        truth.field(
            x,
            y,
            np.ones(7),
            np.sin(theta) * np.cos(phi),
            np.sin(theta) * np.sin(phi),
            truth.cosine(q),
        )
        ** 2
    )
    mean = integrate.simpson((power * np.sin(theta)).mean(axis=1), x=theta[:, 0]) / 2
    assert asf.analyze(x, y, element=q).directivity_dbi == pytest.approx(
        10 * np.log10(49 / mean), abs=2e-3
    )


def test_a_table_that_radiates_behind():
    theta = np.arange(181.0)
    both_ways = asf.ElementPattern(theta, abs(np.cos(np.radians(theta))))
    assert asf.analyze([0.0], element=both_ways).directivity_dbi == pytest.approx(
        10 * np.log10(3), abs=1e-3
    )
    assert asf.analyze([0.0], element=both_ways).hpbw_deg == pytest.approx(90, abs=1e-3)


def test_off_sites_do_not_count():
    metrics = asf.analyze([0, 0.1, 1, 2.5, 9], weights=[1, 0, 1, 1, 0])
    assert (metrics.elements, metrics.aperture, metrics.min_spacing) == (3, 2.5, 1)


@pytest.mark.parametrize(
    ("make", "level"),
    [
        (lambda: references.uniform(10), -12.966),
        (lambda: references.binomial(12), -np.inf),
        (lambda: references.dolph_chebyshev(21, -42), -42),
        (lambda: references.taylor(32, -35), -35.124),
    ],
)
def test_textbook_tapers(make, level):
    array = make()
    assert asf.psll(array.x, weights=array.weights) == pytest.approx(level, abs=1e-3)


def test_fourier_gives_a_sectors_sinc_coefficients():
    array = references.fourier(11, asf.Target.sector(-30, 30, samples=20_001))
    assert np.allclose(array.weights, np.sinc(array.x) / 2, atol=1e-3)


@pytest.mark.parametrize("count", [10, 11])
def test_woodward_lawson_meets_its_samples(count):
    array = references.woodward_lawson(
        count, asf.Target.from_function(lambda a: 2 + np.sin(np.radians(a)), 5001)
    )
    u = (np.arange(count) - (count - 1) / 2) * 2 / count
    assert np.allclose(truth.steer(array.x, u) @ array.weights, 2 + u, atol=1e-6)


def test_taylor_weights_are_scipys():
    assert np.allclose(references.taylor(16, -30, nbar=5).weights, windows.taylor(16, 5, 30))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"x": [0, np.nan]}, ValueError, "x must be finite; got nan at index 1"),
        ({"x": []}, ValueError, "at least one element"),
        ({"x": 3.0}, ValueError, "array of positions"),
        ({"x": [0, 1], "y": [0, 1, 2]}, ValueError, r"x \(2,\), y \(3,\)"),
        ({"x": [0, 1], "weights": [0, 0]}, ValueError, "all be zero"),
        ({"x": [0, 0], "weights": [1, -1]}, ValueError, "cancel"),
        ({"x": [0, 0, 1, 1], "y": [0, 0, 1, 1], "weights": [1, -1, 1, -1]}, ValueError, "cancel"),
        ({"x": [0, 1], "weights": [1, np.inf]}, ValueError, "weights must be finite"),
        ({"x": ["a"]}, TypeError, "real numbers"),
        ({"x": [1j]}, TypeError, "real numbers"),
        ({"x": [[0], [1, 2]]}, ValueError, "equal length"),
        ({"x": [0, 1e9]}, ValueError, "limit"),
        ({"x": [0, 1e5, 0], "y": [0, 0, 1e5]}, ValueError, "limit"),
        ({"x": [0, 1], "beam_uv": (2, 0)}, ValueError, "unit circle"),
        ({"x": [0, 1], "sidelobes_from_u": -1}, ValueError, "sidelobes_from_u"),
        ({"x": [0, 1], "cuts_deg": []}, ValueError, "cuts_deg"),
        ({"x": [0, 1], "element": "cos"}, ValueError, "element"),
        ({"x": [0, 1], "workers": 0}, ValueError, "workers"),
    ],
)
@pytest.mark.parametrize("function", [asf.psll, asf.analyze])
def test_bad_input_is_named(function, arguments, error, message):
    with pytest.raises(error, match=message):
        function(**arguments)


def test_a_bad_array_of_a_batch_is_named():
    with pytest.raises(ValueError, match="array 1 of the batch"):
        asf.psll([[0, 1], [0, 1e7]])
