"""A call gives figures for what the user asked about, or says what it measured in its place."""

import json

import numpy as np
import pandas as pd
import pytest

import arraysynth_fast as asf

X = np.arange(8) * 0.5
QUICK = asf.Auto(effort=0.05)


def design(goal=None, **keys):
    return asf.synthesize(
        asf.Problem(asf.Layout("linear", 12, spacing=0.5), goal, **keys), QUICK, 1
    )


def test_an_element_that_replaces_a_results_dipoles_is_warned_of():
    result = design(coupling=asf.Coupling("dipoles"))
    with pytest.warns(UserWarning, match="no mutual coupling"):
        assert asf.psll(result, element=1) == pytest.approx(asf.psll(result.array, element=1))


@pytest.mark.parametrize("theta", [0, 20, -35])
def test_the_command_moves_a_steered_results_beam(cli, tmp_path, theta):
    result = design(asf.Goal(sidelobes_from_deg=12, beam_deg=20), weights=asf.Weights("amplitude"))
    result.save(tmp_path / "r.json")
    found = json.loads(cli("analyze", tmp_path / "r.json", f"--steer-deg={theta}", "--json")[1])
    assert found["beam_uv"][0] == pytest.approx(np.sin(np.radians(theta)), abs=1e-6)
    assert found["psll_db"] < -15


def test_steering_a_table_that_has_phases_is_warned_of(cli, tmp_path):
    asf.export(asf.Array(X).steered(30), tmp_path / "a.csv")
    assert "adds to the phases" in cli("analyze", tmp_path / "a.csv", "--steer-deg", 20)[2]


def test_no_copy_meets_a_goal_that_the_design_misses():
    goal = asf.Goal(beam_deg=50, element_cos_exponent=4, pointing_loss_db=0.01, max_psll_db=-1)
    result = design(goal)
    assert not result.success and result.psll_db < -2
    assert asf.tolerance(result, trials=5).goal_yield == 0


def test_a_cut_across_a_line_hides_no_sidelobe():
    assert asf.analyze(X, cuts_deg=[90]).psll_visible_db == pytest.approx(-12.797, abs=1e-3)


def test_a_table_of_positions_is_no_batch():
    with pytest.raises(ValueError, match="columns x and y"):
        asf.psll(pd.DataFrame({"x": X, "y": X[::-1]}))


def test_each_side_of_a_radar_is_measured_by_its_name():
    sides = {
        "transmit": asf.Layout("linear", 3, spacing=2),
        "receive": asf.Layout("linear", 4, spacing=0.5),
    }
    result = asf.synthesize(asf.Problem(**sides), QUICK, 1)
    level = asf.psll(X[:4])
    assert asf.psll(result, band="receive") == pytest.approx(level)
    assert asf.analyze(result, band="receive").elements == 4
    assert asf.tolerance(result, band="receive", trials=2).nominal_db == pytest.approx(level)
    assert asf.pattern(result, 30, band="transmit") == pytest.approx(0, abs=1e-9)
    assert asf.psll(result, band="virtual") == pytest.approx(result.psll_db)


def test_text_under_a_workbooks_name_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="plain text"):
        asf.export(asf.Array(X), tmp_path / "a.xlsx")


def test_plots_show_the_level_that_the_goal_asks_for():
    from matplotlib.figure import Figure

    result = design(asf.Goal(scan_deg=20, max_psll_db=-25))
    for draw in (asf.plot.cuts, asf.plot.scan):
        lines = draw(result, Figure().subplots()).get_lines()
        (limit,) = (line for line in lines if line.get_label() == "limit -25 dB")
        assert set(limit.get_ydata()) == {-25}


def test_a_result_read_as_a_layout_keeps_its_heights(tmp_path):
    design().save(tmp_path / "r.json")
    stored = json.loads((tmp_path / "r.json").read_text())
    stored["arrays"][0]["z"] = heights = [0.01 * n for n in range(12)]
    (tmp_path / "r.json").write_text(json.dumps(stored))
    assert asf.read_layout(tmp_path / "r.json").z.tolist() == heights
