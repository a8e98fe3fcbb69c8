"""What the plots of a specification say about its masks and its bound."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_map_names_each_limit_and_hatches_the_side_that_a_box_limits():
    masks = [
        asf.Mask(elevation_deg=(40, 90), upper_dbw=16),
        asf.Mask(off_beam_deg=(30, 60), lower_db=-90, upper_dbi=(9, 4.5)),
    ]
    problem = asf.Problem(
        asf.Layout("grid", (4, 4), spacing=0.5), asf.Goal(mask=masks), element_eirp_dbw=0
    )
    ax = asf.plot.uv_map(asf.synthesize(problem), Figure().subplots())
    names = [text.partition(":")[0] for text in legend(ax) if text.startswith("mask")]
    assert names == ["mask 0 (≤ 16 dBW)", "mask 1 (≥ -90 dB, ≤ 9 to 4.5 dBi)"]
    (hatched,) = (each.get_paths()[0] for each in ax.collections if each.get_hatch())
    assert hatched.contains_points([(80, 41), (80, 39)]).tolist() == [True, False]
    assert ax.get_xlim() == (-90, 90)


def test_the_convergence_of_a_maximised_figure_shows_its_bound():
    line, goal = asf.Layout("linear", 8, spacing=0.5), asf.Goal(maximize="directivity")
    result = asf.synthesize(asf.Problem(line, goal, weights=asf.Weights("amplitude")))
    ax = asf.plot.convergence(result, Figure().subplots())
    # No taper of a half-wave line beats the directivity N of equal weights.
    assert ax.lines[-1].get_ydata() == pytest.approx([10 * np.log10(8)] * 2, abs=0.01)
    assert legend(ax)[0].startswith("highest possible")
