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
