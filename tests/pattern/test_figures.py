"""Single inputs on which a figure is easily wrong. Right values come from plain NumPy sums."""

import json

import kinds
import numpy as np
import pytest
from dense import Dense, db
from scipy.signal import fftconvolve
from scipy.special import gamma, j0, jv
from test_true_levels import arguments, sums

import arraysynth_fast as asf

ULA16 = np.arange(16) / 2


def near(value, tolerance=0.01):
    return pytest.approx(value, abs=tolerance)


def square(nx, ny, gap=0.5):
    return tuple(a.ravel() * gap for a in np.mgrid[:nx, :ny])


def turned(x, y, degrees):
    at = (x + 1j * y) * np.exp(1j * np.radians(degrees))
    return at.real, at.imag


def cosine_table(step, floor=0.0):
    theta = np.arange(0, 90.5, step)
    return asf.ElementPattern(theta, np.maximum(np.cos(np.radians(theta)).round(15), floor))


def true_level(array, **keys):
    return asf.psll(array.x, array.y, weights=array.weights, **keys)


def test_a_peak_on_a_kink_is_kept():
    m = asf.analyze(np.arange(8) / 2, element=cosine_table(1))
    assert (m.psll_db, m.directivity_dbi, m.hpbw_deg) == near((-13.39, 15.21, 12.70))


def test_a_grating_lobe_on_a_kink_is_kept():
    cosine = np.cos(np.radians(np.arange(91.0)))[:, None]
    patch = asf.ElementPattern(
        np.arange(91), (1 + cosine) / 2 * cosine ** [0, 1, 0, 1], [0, 90, 180, 270]
    )
    array = asf.Array(*square(12, 12, 0.7)).steered(60)
    m = asf.analyze(array.x, array.y, weights=array.weights, element=patch)
    assert m.psll_db == near(-1.69)
    assert len(m.grating_lobes) == 1


@pytest.mark.parametrize("floor", [0, 0.01])
def test_a_table_that_reaches_zero_takes_little_work(floor):
    element = cosine_table(5, floor)
    assert asf.psll(*square(3, 3), element=element) == near(-17.2, 0.1)
    assert sums(*square(3, 3), element=element) < 1000


def test_a_lobe_of_the_table_within_the_array_factors_beam():
    element = asf.ElementPattern([0, 15, 45, 90], [1, 0.5, 1, 0])
    expected = db(np.cos(np.pi * 0.2 * np.sin(np.radians(45))))
    assert asf.psll([0, 0.2], element=element) == near(expected)


def test_a_rounded_line_is_the_line():
    x, y = np.round(turned(ULA16, 0, 30), 5)
    assert asf.psll(x, y) == near(-13.15)
    assert asf.analyze(x, y).hpbw_cuts_deg == near((6.359,))


@pytest.mark.parametrize("stray", [1e-8, 1e-6, 3e-4, 1e-3])
def test_a_line_with_a_stray_element_takes_little_work(stray):
    y = stray * (np.arange(16) == 5)
    assert asf.psll(ULA16, y) == near(-13.15, 0.02)
    assert sums(ULA16, y) < 2000


@pytest.mark.parametrize("q", [0, 0.01, 1, 20])
def test_a_ring_has_level_ridges_and_takes_little_work(q):
    ring = 1.4 * np.exp(2j * np.pi * np.arange(24) / 24)
    r = np.linspace(0.28, 0.6, 10_001)
    level = db(np.max(abs(j0(2 * np.pi * 1.4 * r)) * (1 - r * r) ** (q / 2)))
    assert asf.analyze(ring.real, ring.imag, element=q).psll_db == near(level)
    assert sums(ring.real, ring.imag, element=q) < 20_000


def test_the_least_heights_make_no_lobe_on_the_horizon():
    x = np.array([0, 0.4, 0, 0.4])
    for z in ([0, 1e-6, 0, 0], [0, 0, 1e-3, 0]):
        assert asf.psll(x, np.sort(x), z) == asf.psll(x, np.sort(x), z, cuts_deg=[0, 90]) == -np.inf


def test_an_edge_on_the_horizon_leaves_nothing_of_a_cosine_element():
    assert asf.psll(*square(3, 3), element=0.5, sidelobes_from_u=1) == -np.inf


def test_weights_that_cancel_are_refused_and_not_guessed_at():
    x, y = square(8, 8, 1e-3)
    row = np.array([1, -7, 21, -35, 35, -21, 7, -1])
    with pytest.raises(ValueError, match="cancel"):
        asf.psll(x, y, weights=np.outer(row, row).ravel())


@pytest.mark.parametrize("element", [None, asf.ElementPattern([0, 180], [1, 1])])
def test_a_width_over_180_degrees(element):
    ring = 0.1574 * np.exp(2j * np.pi * np.arange(6) / 6)
    array = asf.Array(ring.real, ring.imag).steered(45, 1)
    m = asf.analyze(array.x, array.y, weights=array.weights, element=element)
    assert m.hpbw_cuts_deg[0] == near(231.1, 0.1)


def test_heights_count_in_steering_and_in_the_command(cli, tmp_path):
    x, y, z = np.random.default_rng(0).uniform(0, 1, (3, 40)) * [[4], [4], [1]]
    array, u = asf.Array(x, y, z).steered(20), np.sin(np.radians(20))
    assert abs(asf.array_factor(x, y, z, u=u, v=0, weights=array.weights)) == near(40, 1e-9)
    asf.export(asf.Array(x, y, z), tmp_path / "array.csv", "table")
    status, out, errors = cli(
        "analyze", tmp_path / "array.csv", "--steer-deg", 20, "--json", "--plot", tmp_path / "p.png"
    )
    assert (status, errors) == (0, "")
    assert json.loads(out)["psll_db"] == near(asf.psll(x, y, z=z, weights=array.weights))
    assert json.loads(out)["beam_uv"] == near([u, 0], 1e-6)


def test_an_upright_array_has_the_figures_of_the_same_array_lying_down():
    x, y = square(8, 6)
    lying, upright = asf.analyze(x, y), asf.analyze(x, z=y)
    assert upright.beam_uv == near((0, 1), 1e-6)
    assert upright.psll_db == near(0)  # it radiates to its front and its back alike
    assert upright.sidelobes[1].level_db == near(lying.psll_db)
    assert upright.hpbw_cuts_deg == near(lying.hpbw_cuts_deg)
    for name in ("fnbw_deg", "directivity_dbi", "aperture", "min_spacing"):
        assert getattr(upright, name) == near(getattr(lying, name))


def test_a_mast_is_a_line():
    m = asf.analyze(0 * ULA16, z=ULA16)
    assert (m.psll_db, m.hpbw_deg, m.beam.theta_deg) == near((-13.15, 6.359, 90))


@pytest.mark.parametrize("seed", range(12))
def test_directivity_with_heights_and_tables(seed):
    case = kinds.draw(kinds.heights if seed % 2 else kinds.table_on_a_plane, seed)
    dense, m = Dense(case), asf.analyze(**arguments(case))
    theta, phi = (np.arange(720) + 0.5) * np.pi / 720, np.arange(360) * np.pi / 180 + 0.003
    mean = (
        sum(np.mean(dense.field(t, phi, np.float32) ** 2) * np.sin(t) for t in theta) * np.pi / 1440
    )
    assert m.directivity_dbi == near(db(dense.field(*dense.point(*m.beam_uv)) / mean**0.5))


@pytest.mark.parametrize(("planar", "q"), [(False, 0), (False, 1.5), (True, 0), (True, 1.5)])
def test_a_large_array_has_the_figures_of_its_plain_sum(planar, q):
    """Its jets and its directivity come from grids. Every lobe of a Chebyshev taper needs proof."""
    nx, ny = (72, 72) if planar else (5000, 1)
    row = asf.references.dolph_chebyshev(nx, -45).weights.real
    (x, y), weights = square(nx, ny), np.outer(row, row if planar else [1]).ravel()
    m = asf.analyze(x, y, weights=weights, element=q)
    assert m.psll_db == near(-45, 0.01 + 0.02 * q)
    # The mean power is the weights' autocorrelation times that of one element at each distance.
    grid = weights.reshape(nx, ny)
    a = np.pi * np.hypot(*np.mgrid[1 - nx : nx, 1 - ny : ny]) + 1e-9
    kernel = gamma(q + 1.5) * jv(q + 0.5, a) / (a / 2) ** (q + 0.5) / (2 * (2 * q + 1) if q else 1)
    mean = np.sum(fftconvolve(grid, grid[::-1, ::-1]) * kernel)
    assert m.directivity_dbi == near(10 * np.log10(weights.sum() ** 2 / mean), 0.002)
