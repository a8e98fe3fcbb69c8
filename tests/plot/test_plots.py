"""The plots."""

import numpy as np
import pytest

import arraysynth_fast as asf


def test_plots_take_and_return_axes(example):
    from matplotlib.figure import Figure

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
    from matplotlib.figure import Figure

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
    from matplotlib.figure import Figure

    spread = asf.tolerance(asf.references.taylor(16, -30), phase_deg=3, trials=200, rng=1)
    levels, per_cent = asf.plot.spread(spread, Figure().subplots()).lines[0].get_data()
    assert per_cent[120] == pytest.approx(100 * spread.yield_at(levels[120]))
