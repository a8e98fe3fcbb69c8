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


def test_a_listed_case_shows_the_values_that_it_leaves_alone(tmp_path):
    problem = asf.Problem(asf.Layout("linear", 12, spacing=0.5))
    cases = [{"layout.elements": 10}, {"goal.max_hpbw_deg": 12}]
    results = asf.sweep(problem, tmp_path / "a", parameters=cases, workers=1)
    assert list(results["layout.elements"]) == [10, 12]
    with pytest.raises(ValueError, match="list of cases is empty"):
        asf.sweep(problem, tmp_path / "b", parameters=[])


def test_the_true_level_of_a_shared_aperture_is_that_of_its_worst_band(tmp_path):
    def band(count, hertz):
        layout = asf.Layout("linear", count, min_spacing=0.5, max_spacing=1)
        goal = asf.Goal(sidelobes_from_u=0.4)
        return asf.Band(layout, goal, frequency_hz=hertz, element_diameter_m=0.01)

    problem = asf.Problem(bands=[band(3, 1e9), band(12, 2e9)], method=asf.Refine(starts=2))
    results = asf.sweep(problem, tmp_path, workers=1)
    low, high = (array.metrics for array in results.result(0).arrays)
    true = max(low.psll_db, low.psll_visible_db or -99, high.psll_visible_db)
    assert f"its true level is {true:.5g} dB" in str(results)
