"""The peak search against brute force."""

import numpy as np
import pytest
import truth
from elements import tabulated
from scipy.signal import windows

import arraysynth_fast as asf

pytestmark = pytest.mark.filterwarnings("ignore:This window is not suitable")


def near(level):
    return pytest.approx(level, abs=0.01)


def random_line(rng):
    count = int(np.exp(rng.uniform(np.log(2), np.log(301))))
    gaps = [
        np.full(count, rng.uniform(0.2, 0.9)),
        rng.uniform(0.5, 1, count),
        0.1 + rng.exponential(1.5, count),
    ]
    x = np.cumsum(gaps[rng.integers(3)])
    tapers = [
        np.ones(count),
        windows.kaiser(count, rng.uniform(0, 11)),
        rng.uniform(0.1, 1, count),
        windows.chebwin(count, rng.uniform(20, 100)),
    ]
    w = tapers[rng.integers(4)].astype(complex)
    if rng.random() < 0.5:
        w *= np.exp(-2j * np.pi * x * rng.uniform(-1, 1))
    if rng.random() < 0.2:
        w *= np.exp(1j * rng.normal(0, rng.uniform(0, 2), count))
    return x, w, rng.choice([0, 0, 0, 0.3, 1, 2.5])


def random_plane(rng):
    count = int(rng.integers(3, 70))
    if rng.random() < 0.4:
        nx, ny = rng.integers(2, 9, 2)
        x, y = (a.ravel() * rng.uniform(0.35, 0.9) for a in np.mgrid[:nx, :ny])
        w = np.outer(
            windows.kaiser(nx, rng.uniform(0, 5)), windows.kaiser(ny, rng.uniform(0, 5))
        ).ravel()
    else:
        x, y = (
            rng.uniform(0, rng.uniform(0.5, 8), count),
            rng.uniform(0, rng.uniform(0.2, 8), count),
        )
        w = rng.uniform(0.2, 1, count)
    if rng.random() < 0.3:
        turned = (x + 1j * y) * np.exp(1j * rng.uniform(0, np.pi))
        x, y = turned.real, turned.imag
    beam = rng.uniform(-0.6, 0.6, 2) * (rng.random() < 0.6)
    return (
        x,
        y,
        w * np.exp(-2j * np.pi * (x * beam[0] + y * beam[1])),
        tuple(beam),
        rng.choice([0, 0, 0.5, 1.5]),
    )


@pytest.mark.parametrize("block", range(10))
def test_a_thousand_random_lines(block):
    for seed in range(100 * block, 100 * block + 100):
        x, w, q = random_line(np.random.default_rng(seed))
        expected, found = truth.line_psll(x, w, truth.cosine(q)), asf.psll(x, weights=w, element=q)
        if expected < -120:
            assert found < -119, seed
        else:
            assert found == near(expected), seed


@pytest.mark.parametrize("block", range(10))
def test_two_hundred_random_planes(block):
    for seed in range(20 * block, 20 * block + 20):
        x, y, w, _, q = random_plane(np.random.default_rng(seed))
        expected = truth.level_of(truth.sky_peaks(x, y, w, truth.cosine(q)))
        assert asf.psll(x, y, weights=w, element=q) == near(expected), seed


@pytest.mark.parametrize("seed", range(40))
def test_line_outside_an_edge(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.4, 1, rng.integers(6, 80)))
    beam, edge, q = rng.uniform(-0.5, 0.5) * (seed % 2), rng.uniform(0.4, 2) / np.ptp(x), seed % 3
    w = np.exp(-2j * np.pi * x * beam)
    found = asf.psll(x, weights=w, beam_uv=(beam, 0), sidelobes_from_u=edge, element=q)
    assert found == near(truth.line_mask_level(x, w, edge, beam, truth.cosine(q)))


@pytest.mark.parametrize("seed", range(30))
def test_plane_outside_an_ellipse(seed):
    rng = np.random.default_rng(1000 + seed)
    x, y, w, beam, q = random_plane(rng)
    edge = tuple(rng.uniform(0.1, 0.35, 2))
    found = asf.psll(x, y, weights=w, beam_uv=beam, sidelobes_from_u=edge, element=q)
    assert found == near(truth.sky_mask_level(x, y, w, edge, beam, truth.cosine(q)))


@pytest.mark.parametrize("phi", [0, 30, 90, 135])
def test_a_cut_is_the_projected_line(phi):
    x, y = np.random.default_rng(phi).uniform(0, 6, (2, 40))
    along = x * np.cos(np.radians(phi)) + y * np.sin(np.radians(phi))
    assert asf.psll(x, y, cuts_deg=[phi]) == near(truth.line_psll(along))


@pytest.mark.parametrize("count", [3, 4, 5, 8, 33, 200])
@pytest.mark.parametrize("level", [20, 60, 100])
def test_chebyshev_lobes_however_narrow(count, level):
    x, w = np.arange(count) / 2, windows.chebwin(count, level)
    assert asf.psll(x, weights=w) == near(-level)
    assert asf.psll(x, weights=w * np.exp(-2e-4j * x)) >= -level - 0.01


def test_planar_chebyshev_at_100_db():
    x, y = (a.ravel() / 2 for a in np.mgrid[:12, :9])
    w = np.outer(windows.chebwin(12, 100), windows.chebwin(9, 100)).ravel()
    assert asf.psll(x, y, weights=w) == near(-100)


def test_planar_binomial_has_no_sidelobe():
    x, y = (a.ravel() / 2 for a in np.mgrid[:5, :5])
    assert asf.psll(x, y, weights=np.outer(*[[1, 4, 6, 4, 1]] * 2).ravel()) == -np.inf


def test_a_ring_has_the_sidelobe_of_bessel_j0():
    ring = 4 * np.exp(2j * np.pi * np.arange(96) / 96)
    assert asf.psll(ring.real, ring.imag) == near(20 * np.log10(0.402759))


@pytest.mark.parametrize("width", [1e-8, 1e-6, 1e-5, 1e-4])
def test_a_nearly_straight_array_is_nearly_the_line(width):
    x = np.arange(12) / 2
    turned = (x + 1j * width * np.random.default_rng(0).uniform(-1, 1, 12)) * np.exp(0.5j)
    assert asf.psll(turned.real, turned.imag) == near(truth.line_psll(x))


def test_end_fire_beam():
    x = np.arange(20) / 4
    w = np.exp(-2j * np.pi * x)
    assert asf.psll(x, weights=w) == near(truth.line_psll(x, w))
    assert asf.psll(x, weights=w, beam_uv=(1, 0)) == near(truth.line_psll(x, w))


def test_planar_beam_beyond_the_horizon():
    x, y = (a.ravel() * 0.3 for a in np.mgrid[:8, :7])
    w = np.exp(-2j * np.pi * (0.9 * x + 0.55 * y))
    expected = truth.level_of(truth.sky_peaks(x, y, w))
    assert asf.psll(x, y, weights=w) == near(expected)
    assert asf.psll(x, y, weights=w, beam_uv=(0.8, 0.5)) == near(expected)


def test_a_named_beam_can_be_lower_than_its_grating_lobe():
    x = np.arange(10.0)
    w = np.exp(-2j * np.pi * x * 0.8)
    peaks = truth.line_peaks(x, w, truth.cosine(1))
    assert asf.psll(x, weights=w, beam_uv=(0.8, 0), element=1) == near(-truth.level_of(peaks))


@pytest.mark.parametrize("seed", range(12))
def test_tabulated_elements(seed):
    pattern, element = tabulated(seed)
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.uniform(0.4, 1.1, rng.integers(4, 40)))
    w = np.exp(-2j * np.pi * x * rng.uniform(-0.7, 0.7))
    assert asf.psll(x, weights=w, element=pattern) == near(truth.line_psll(x, w, element))
    x, y, w, beam, _ = random_plane(rng)
    expected = truth.level_of(truth.sky_peaks(x, y, w, element))
    assert asf.psll(x, y, weights=w, element=pattern) == near(expected)
    found = asf.psll(x, y, weights=w, element=pattern, beam_uv=beam, sidelobes_from_u=0.3)
    assert found == near(truth.sky_mask_level(x, y, w, 0.3, beam, element))


def test_batches_broadcast_and_do_not_depend_on_threads():
    rng = np.random.default_rng(0)
    x, w = np.cumsum(rng.uniform(0.5, 1, (40, 1, 24)), axis=-1), rng.uniform(0.5, 1, (7, 24))
    levels = asf.psll(x, weights=w, workers=1)
    assert levels.shape == (40, 7)
    assert levels[13, 5] == asf.psll(x[13, 0], weights=w[5])
    for workers in (2, 3):
        assert np.array_equal(levels, asf.psll(x, weights=w, workers=workers))
    assert asf.psll(np.zeros((0, 4))).shape == (0,)


def test_one_beam_for_each_array():
    x, beams = np.arange(8) * 0.7, np.array([[0.5, 0], [0, 0]])
    w = np.exp(-2j * np.pi * x * beams[:, :1])
    assert asf.psll(x, weights=w, beam_uv=beams) == near([0, -12.797])


def test_one_large_array_does_not_depend_on_threads():
    x, y = np.random.default_rng(0).uniform(0, 40, (2, 600))
    assert len({asf.psll(x, y, workers=workers) for workers in (1, 2, 3)}) == 1


@pytest.mark.parametrize("planar", [False, True])
def test_a_beam_that_lies_outside_the_edge_counts_as_a_sidelobe(planar):
    x, y = (a.ravel() / 2 for a in np.mgrid[:16, : 4 if planar else 1])
    for aim in np.linspace(0.03, 0.1, 29):
        level = asf.psll(x, y, beam_uv=(aim, 0), sidelobes_from_u=aim / 2)
        assert level == near(0)


def test_a_saddle_is_not_a_sidelobe():
    rng, ring = np.random.default_rng(5), np.r_[0, 1e-4 * np.exp(2j * np.pi * np.arange(24) / 24)]
    for _ in range(400):
        (x, y), q = rng.uniform(0, rng.uniform(0.5, 2), (2, 4)), rng.uniform(1, 3)
        for lobe in asf.analyze(x, y, element=q).sidelobes:
            at = lobe.u + ring.real, lobe.v + ring.imag
            around = truth.field(x, y, np.ones(4), *at, truth.cosine(q))
            assert around.max() <= around[0] * (1 + 1e-9)


def test_listed_lobes_are_maxima_and_not_the_dips_between_them():
    rng = np.random.default_rng(4)
    for _ in range(1500):
        x = np.arange(5) / 2 + rng.normal(0, 0.01, 5)
        w = windows.chebwin(5, rng.uniform(35, 60)) * np.exp(-2j * np.pi * x * rng.uniform(-1, 1))
        for lobe in asf.analyze(x, weights=w, element=2).sidelobes:
            around = truth.field(
                x, 0 * x, w, lobe.u + np.array([-1e-4, 0, 1e-4]), 0, truth.cosine(2)
            )
            assert around.argmax() == 1
