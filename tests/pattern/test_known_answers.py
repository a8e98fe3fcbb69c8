"""Small inputs that trip array tools, with values from closed forms and papers."""

import numpy as np
import pytest
from scipy.signal import windows

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def near(value, tolerance=1e-3):
    return pytest.approx(value, abs=tolerance)


def line(count, spacing=0.5):
    return np.arange(count) * spacing


def square(side):
    return (a.ravel() / 2 for a in np.mgrid[:side, :side])


@pytest.mark.parametrize("scale", [1, 7j, 1e-30, 1e-310, 1e200])
def test_ten_elements_at_any_scale(scale):
    assert asf.psll(line(10), weights=np.full(10, scale)) == near(-12.966)
    assert asf.analyze(line(10), weights=np.full(10, scale)).directivity_dbi == near(10)


def test_two_hundred_elements():
    assert asf.psll(line(200)) == near(-13.261)


def test_taylor():
    assert asf.psll(line(32), weights=windows.taylor(32, 4, 35)) == near(-35.124)


@pytest.mark.parametrize(("count", "level"), [(16, 30), (64, 100)])
def test_chebyshev(count, level):
    assert asf.psll(line(count), weights=windows.chebwin(count, level)) == near(-level)


def test_binomial_has_no_sidelobe():
    assert asf.psll(line(5), weights=[1, 4, 6, 4, 1]) == -np.inf


def test_two_elements():
    metrics = asf.analyze(line(2))
    assert (metrics.psll_db, metrics.hpbw_deg) == (-np.inf, near(60))


def test_one_element():
    metrics = asf.analyze([0.0])
    assert (metrics.psll_db, metrics.hpbw_deg, metrics.fnbw_deg) == (-np.inf, None, None)
    assert metrics.directivity_dbi == near(0, 1e-12)


def test_half_a_lobe_at_the_horizon():
    metrics = asf.analyze(line(8, 0.95))
    assert (metrics.psll_db, abs(metrics.peak_sidelobe.u)) == (near(-2.384), 1)


def test_a_grating_lobe_is_not_the_beam():
    x = line(8, 0.7)
    metrics = asf.analyze(x, weights=np.exp(-1j * np.pi * x))
    assert (metrics.psll_db, metrics.beam.theta_deg) == (near(0), near(30))
    assert [lobe.theta_deg for lobe in metrics.grating_lobes] == [near(-68.21, 0.005)]


def test_a_beam_steered_to_30_degrees_is_at_plus_a_half():
    x, u = line(16), np.linspace(-1, 1, 401)
    w = np.exp(-1j * np.pi * x)
    assert np.allclose(asf.Array(x).steered(30).weights, w)
    assert asf.analyze(x, weights=w).beam_uv == near((0.5, 0), 1e-9)
    for field in (
        asf.array_factor(x, u=u, weights=w),
        asf.array_factor(x, 0 * x, u=u, v=0 * u, weights=w),
        asf.array_factor_grid(x, 0 * x, u=u, v=[0], weights=w)[:, 0],
        asf.array_factor_grid(0 * x, x, u=[0], v=u, weights=w)[0],
    ):
        assert u[np.argmax(abs(field))] == near(0.5, 1e-12)


def test_beamwidths():
    metrics = asf.analyze(line(16))
    assert (metrics.hpbw_deg, metrics.fnbw_deg) == near((6.359, 14.362))
    assert asf.analyze(line(8)).hpbw_deg == near(12.803)


def test_eight_by_eight():
    assert asf.psll(*square(8)) == near(-12.797)


def test_checkerboard_grating_lobe_off_the_cuts():
    x, y = square(8)
    w = ((2 * (x + y)) % 2 == 0) * np.exp(-2j * np.pi * 0.35 * (x + y))
    metrics = asf.analyze(x, y, weights=w)
    assert (metrics.psll_db, metrics.peak_sidelobe.u, metrics.peak_sidelobe.v) == near(
        (0, -0.65, -0.65)
    )
    on_cuts = asf.analyze(x, y, weights=w, cuts_deg=[0, 90])
    assert on_cuts.psll_db < -10
    assert on_cuts.psll_visible_db == near(0)


def test_directivities():
    assert asf.analyze(*square(4)).directivity_dbi == near(13.505)
    assert asf.analyze(line(16)).directivity_dbi == near(12.041)
    assert 10 ** (asf.analyze(line(30, 0.25)).directivity_dbi / 10) == near(15.161)


def test_a_cosine_element_radiates_nothing_behind():
    assert asf._core.Element(1.5).gain(0.3, 0.2, True) == 0
    # Over the front half only, cos^q has a directivity of 2 (2q + 1).
    assert asf.analyze([0.0], element=1.5).directivity_dbi == near(10 * np.log10(8))


@pytest.mark.parametrize("degrees", [0, 17, 45, 90, 123.4, 180])
def test_a_line_at_any_angle(degrees):
    turned = line(10) * np.exp(1j * np.radians(degrees))
    metrics = asf.analyze(turned.real, turned.imag)
    assert (metrics.psll_db, metrics.hpbw_deg) == near((-12.966, asf.analyze(line(10)).hpbw_deg))


def test_moved_and_reordered():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 8, (2, 30))
    w, order = rng.uniform(0.5, 1, 30) * np.exp(-2j * x), rng.permutation(30)
    assert asf.psll(x[order] + 1e6, weights=w[order]) == near(asf.psll(x, weights=w))
    assert asf.psll(x[order] + 1e6, y[order] - 1e6, weights=w[order]) == near(
        asf.psll(x, y, weights=w)
    )


def test_rosic_table_2():
    half = [
        0.1918,
        0.5918,
        1.0436,
        1.4423,
        1.8922,
        2.3714,
        2.8186,
        3.3801,
        3.9190,
        4.4020,
        5.0926,
        5.8865,
        6.4579,
        7.1601,
    ]
    x = np.r_[-np.array(half[::-1]), half]
    metrics = asf.analyze(x)
    assert (metrics.psll_db, metrics.fnbw_deg) == (near(-20.022), near(9.03, 0.005))
    nulls = asf.array_factor(x, u=np.sin(np.radians([30, 32.5, 35]))) / 28
    assert 20 * np.log10(abs(nulls)) == near([-85.5, -60.5, -59.8], 0.05)
