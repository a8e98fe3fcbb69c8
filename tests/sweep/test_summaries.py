"""A sweep's summary, best row, table and plot tell good designs from the others."""

import pickle

import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Equal weights have a sidelobe of -13.1 dB at 10 degrees, inside the second edge."""
    problem = asf.Problem(asf.Layout("linear", 16, spacing=0.5))
    lists = {"goal.sidelobes_from_deg": [7, 30], "goal.max_hpbw_deg": [10, 2]}
    return asf.sweep(problem, tmp_path_factory.mktemp("s"), parameters=lists, workers=1)


def test_the_best_design_hides_nothing(results):
    assert results["hides_sidelobe"].tolist() == [False, False, True, True]
    assert results["psll_db"][2] < -20 and results.best_row == 0
    lines = {line[:20].strip(): line[20:] for line in str(results).splitlines()}
    assert lines["Best"].startswith("psll_db -13.147 in row 0")
    assert "true level is -13.147" in lines["Best of those"] and lines["Limits not met"][0] == "2"


def test_only_designs_that_meet_the_goal_make_the_curve(results):
    ax = asf.plot.sweep(results, ax=Figure().subplots())
    medians = [line.get_xdata() for line in ax.lines if line.get_linestyle() == "-"]
    assert [list(each) for each in medians] == [[7], []]
    assert {"hides a sidelobe", "misses a limit"} <= set(ax.get_legend_handles_labels()[1])


def test_without_a_good_design_there_is_no_best(tmp_path):
    problem = asf.Problem(asf.Layout("linear", 16, spacing=0.5), asf.Goal(sidelobes_from_deg=30))
    results = asf.sweep(problem, tmp_path, parameters={"seeds": 1}, workers=1)
    assert results.best_row is None and "none: every design" in str(results)


def test_pairs_and_methods_can_be_grouped(tmp_path):
    problem = asf.Problem(asf.Layout("grid", (4, 4), spacing=0.5, thinning=True))
    methods = [asf.GA(population=n, generations=2) for n in (20, 30)]
    lists = {"layout.elements": [(4, 4), (5, 3)], "method": methods}
    lists["goal.sidelobes_from_u"] = [0.5, (0.5, 0.6)]
    results = asf.sweep(problem, tmp_path, parameters=lists, workers=1)
    table = pickle.loads(pickle.dumps(results.to_pandas()))
    for key in lists:
        assert table.groupby(key).size().tolist() == [4, 4]
        asf.plot.sweep(results, key, ax=Figure().subplots()).figure.draw_without_rendering()
    assert len(table.groupby(list(lists))) == 8
    assert len(table.groupby("layout.elements").get_group((5, 3))) == 4
    assert table["layout.elements"][0] == [4, 4] and table["method"][0]["population"] == 20
