"""The plots."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf


def test_plots_take_and_return_axes(example):
    result = asf.synthesize(example("thinned20x20"), asf.GA(population=20, generations=5))
    array = result.arrays[0]
    axes = {name: Figure().subplots() for name in ("layout", "cuts", "uv_map", "convergence")}
    for name, ax in axes.items():
        assert getattr(asf.plot, name)(result, ax) is ax
    assert [len(dots.get_offsets()) for dots in axes["layout"].collections] == [
        array.metrics.elements,
        400 - array.metrics.elements,
    ]
    theta, level = axes["cuts"].lines[0].get_data()
    assert level[abs(theta) >= 12].max() == pytest.approx(array.metrics.psll_db, abs=0.3)
    assert f"{array.metrics.psll_visible_db:.2f} dB" in axes["uv_map"].get_title()
    assert np.array_equal(axes["convergence"].lines[0].get_ydata(), result.history)


def test_a_region_is_drawn_in_metres_and_a_band_at_its_worst():
    hut = {"center_m": (2, 0), "radius_m": 1}
    layout = asf.Layout("free", 12, radius_m=5, min_spacing_m=1, keep_out=[hut], pinned_m=[(0, 0)])
    goal = asf.Goal(sidelobes_from_u=0.3, scan_deg=20, frequency_range_hz=(140e6, 170e6))
    result = asf.synthesize(asf.Problem(layout, goal, frequency_hz=150e6), asf.Refine(starts=1))
    array = result.arrays[0]
    ax = asf.plot.layout(result, Figure().subplots())
    assert np.allclose(ax.collections[0].get_offsets()[:, 0], array.x * array.wavelength_m)
    assert "(m)" in ax.get_xlabel() and len(ax.patches) == 2
    for draw, (low, high) in ((asf.plot.frequency, (140, 170)), (asf.plot.scan, (0, 20))):
        at, level = draw(result, Figure().subplots()).lines[0].get_data()
        inside = (at > low - 1e-9) & (at < high + 1e-9)
        assert np.max(np.array(level)[inside]) == pytest.approx(array.metrics.psll_db, abs=0.05)


def test_a_spread_is_drawn_as_its_yield():
    spread = asf.tolerance(asf.references.taylor(16, -30), phase_deg=3, trials=200, rng=1)
    levels, per_cent = asf.plot.spread(spread, Figure().subplots()).lines[0].get_data()
    assert per_cent[120] == pytest.approx(100 * spread.yield_at(levels[120]))


def test_cuts_are_the_pattern_at_the_angles_that_the_axis_names():
    x, y = np.mgrid[:8, :8].reshape(2, -1) * 0.5
    for array, label in ((asf.Array(x, y), "θ"), (asf.Array(x, y).steered(60, 20), "Angle from")):
        flat = asf.plot.cuts(array, Figure().subplots())
        polar = asf.plot.cuts(array, Figure().add_subplot(projection="polar"))
        theta, levels = flat.lines[0].get_data()
        assert flat.get_xlabel().startswith(label)
        np.testing.assert_allclose(
            levels, asf.pattern(array, theta, 20 * (label != "θ")), atol=1e-3
        )
        np.testing.assert_allclose(polar.lines[0].get_xdata(), np.radians(theta))
    with pytest.raises(ValueError, match="projection 'rectilinear'; got 'polar'"):
        asf.plot.uv_map(array, polar)


def test_the_surface_reaches_its_top_toward_the_beam():
    x, y = np.mgrid[:6, :6].reshape(2, -1) * 0.5
    ax = Figure().add_subplot(projection="3d")
    points = []
    ax.plot_surface = lambda *parts, **_: points.extend(np.reshape(parts, (3, -1)).T)
    asf.plot.pattern_3d(asf.Array(x, y).steered(30, 90), ax)
    assert max(points, key=np.linalg.norm) == pytest.approx([0, 0.5, 0.75**0.5], abs=0.02)


def test_an_array_over_a_scan_range_and_a_band():
    array = asf.Array(np.arange(16) * 0.6, wavelength_m=0.1)
    angles, levels = asf.plot.scan(array, Figure().subplots()).lines[0].get_data()
    assert levels[angles < 30] == pytest.approx(-13.15, abs=0.01)
    assert levels[angles > 42] == pytest.approx(0, abs=0.01)
    ax = asf.plot.frequency(array, Figure().subplots())
    assert np.ptp(ax.get_ylim()) >= 1 and ax.lines[0].get_ydata() == pytest.approx(-13.15, abs=0.01)


@pytest.mark.parametrize("engine", [None, "constrained"])
@pytest.mark.parametrize("name", ["cuts", "layout", "uv_map"])
def test_legends_and_labels_cover_nothing(name, engine):
    masks = [asf.Mask(from_deg=20 + 4 * n, to_deg=23 + 4 * n, upper_db=-10) for n in range(16)]
    result = asf.synthesize(
        asf.Problem(asf.Layout("grid", (6, 6), spacing=0.5), asf.Goal(mask=masks))
    )
    ax = getattr(asf.plot, name)(result, Figure(layout=engine).subplots())
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert not ax.texts and 0 <= legend.y0 < legend.y1 < ax.xaxis.label.get_window_extent().y0
