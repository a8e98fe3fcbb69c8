"""The calls beside `synthesize`, given specified problems. The truth is a plain sum in NumPy."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf

X = np.arange(16) * 0.5 - 3.75
THETA = np.linspace(-90, 90, 18001)
ELEMENT_DBW, LIMIT_DBW = -10.0, -12.0
LINE = asf.Layout("linear", 16, spacing=0.5)
ENVELOPE = asf.Mask(off_beam_deg=(12, 180), upper_dbw=LIMIT_DBW)


def terminal(weights="amplitude", **goal):
    goal = asf.Goal(**{"maximize": "eirp", "mask": [ENVELOPE]} | goal)
    return asf.Problem(LINE, goal, weights=asf.Weights(weights), element_eirp_dbw=ELEMENT_DBW)


def field_db(array, theta=THETA):
    phases = np.exp(2j * np.pi * np.outer(np.sin(np.radians(theta)), array.x))
    return 20 * np.log10(abs(phases @ array.weights) + 1e-30)


def backoff_db(array):
    return max(field_db(array)[abs(THETA) >= 12].max() + ELEMENT_DBW - LIMIT_DBW, 0)


@pytest.fixture(scope="module")
def tapered():
    return asf.evaluate(terminal(), asf.references.taylor(16, -20))


@pytest.fixture(scope="module")
def sector():
    x, y = np.mgrid[:4, :8].reshape(2, -1) * 0.5
    goal = asf.Goal(
        maximize="directivity",
        element_cos_exponent=1,
        footprint={"azimuth_deg": (-10, 10), "elevation_deg": (-4, 2)},
        mask=[asf.Mask(elevation_deg=(20, 90), upper_db=-10)],
    )
    problem = asf.Problem(asf.Layout("grid", (4, 8), spacing=0.5), goal)
    return asf.evaluate(problem, asf.Array(x, y))


@pytest.mark.parametrize(("steer_deg", "edge"), [(0, None), (25, None), (25, 0.16)])
def test_a_difference_beam_is_measured_from_its_lobes(steer_deg, edge):
    array = asf.references.bayliss(20, -28).steered(steer_deg)
    found = asf.analyze(array, difference_deg=0, sidelobes_from_u=edge)
    theta = np.linspace(-90, 90, 360001)
    levels = field_db(array, theta)
    peak = levels.max()
    if edge:
        offsets = np.sin(np.radians(theta)) - np.sin(np.radians(steer_deg))
        level = levels[abs(offsets) >= edge].max()
    else:
        level = np.sort(levels[1:-1][(levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])])[
            -3
        ]
    assert found.psll_db == pytest.approx(level - peak, abs=0.01)
    assert found.difference_null_db < -100
    slope = 10 ** ((field_db(array, [steer_deg + 1e-4])[0] - peak) / 20) / 1e-4
    assert found.difference_slope == pytest.approx(slope, rel=1e-3)


def test_a_difference_result_agrees_with_its_array_and_a_sum_beam_is_refused(cli, tmp_path):
    array = asf.references.bayliss(16, -28)
    goal = asf.Goal(difference_deg=0, sidelobes_from_u=0.26)
    result = asf.evaluate(asf.Problem(LINE, goal, weights=asf.Weights("complex")), array)
    alone = asf.analyze(array, difference_deg=0, sidelobes_from_u=0.26)
    for level in (asf.psll(result), asf.analyze(result).psll_db, alone.psll_db):
        assert level == pytest.approx(result.psll_db, abs=0.01)
    assert alone.difference_slope == pytest.approx(result.metrics.difference_slope, rel=1e-3)
    assert asf.analyze(result, element=1).psll_db < -25
    with pytest.raises(ValueError, match="difference beam's result"):
        asf.psll(result, element=1)
    with pytest.raises(ValueError, match="difference_deg is 0, but"):
        asf.analyze(X, difference_deg=0)
    asf.export(array, table := tmp_path / "array.csv")
    result.save(saved := tmp_path / "result.json")
    for arguments in ((table, "--difference-deg", 0), (saved,)):
        printed = cli("analyze", *arguments, "--json", "--plot", tmp_path / "plot.png")[1]
        assert json.loads(printed)["psll_db"] < -25


def test_an_element_by_its_name():
    theta = np.array([0, 32.5])
    levels = asf.pattern(asf.Array([0, 1e-3]), theta, element="3gpp")
    assert levels == pytest.approx([0, -3], abs=0.01)
    with pytest.raises(ValueError, match="cardioid"):
        asf.psll(X, element="cardiod")


def test_the_pattern_in_dbw_includes_the_backoff(tapered, tmp_path):
    array = tapered.array
    assert tapered.metrics.backoff_db == pytest.approx(backoff_db(array), abs=0.01)
    assert tapered.metrics.backoff_db > 1
    truth = field_db(array, [0, 5, 40]) + ELEMENT_DBW - backoff_db(array)
    assert asf.pattern(tapered, [0, 5, 40], unit="dbw") == pytest.approx(truth, abs=0.01)
    with pytest.raises(ValueError, match="element_eirp_dbw"):
        asf.pattern(array, 0, unit="dbw")
    with pytest.warns(UserWarning, match="back-off"):
        asf.export(tapered, tmp_path / "array.csv")


@pytest.mark.parametrize("weights", ["amplitude", "complex"])
def test_the_objective_agrees_with_evaluate(weights):
    problem = terminal(weights, sidelobes_from_u=0.2, max_psll_db=-12, max_hpbw_deg=6.6)
    f = asf.Objective(problem)
    vectors = np.random.default_rng(1).uniform(*f.bounds.T, (12, len(f.bounds)))
    vectors[:, [name == "phase" for name in f.names]] /= 20
    vectors[0] = [name == "amplitude" for name in f.names]
    figures, violations = f(vectors), f.violations(vectors)
    assert violations.shape == (12, len(f.violation_names))
    met = (violations <= 0).all(axis=1)
    assert met.any() and not met.all()
    for vector, figure, success in zip(vectors, figures, met, strict=True):
        (array,) = f.decode(vector)
        truth = field_db(array, [0])[0] + ELEMENT_DBW - backoff_db(array)
        assert -figure == pytest.approx(truth, abs=0.01)
        assert asf.evaluate(problem, array).success == success
    assert f(np.zeros(len(f.bounds))) == f(np.full(len(f.bounds), np.nan)) == np.inf
    with pytest.raises(ValueError, match="maximize has no smooth"):
        f.smooth(vectors[0])


def test_copies_keep_the_drive_of_the_design():
    loose = asf.Mask(off_beam_deg=(12, 180), upper_dbw=-4)
    for mask, some_pass in ((ENVELOPE, False), (loose, True)):
        result = asf.evaluate(terminal(mask=[mask]), asf.references.taylor(16, -20))
        spread = asf.tolerance(result, amplitude_db=1, phase_deg=4, trials=40, rng=1)
        drive_db = ELEMENT_DBW - result.metrics.backoff_db
        levels = np.array([field_db(spread.trial(n)) for n in range(40)]) + drive_db
        assert spread.maximized == pytest.approx(levels[:, THETA.size // 2], abs=0.01)
        met = levels[:, abs(THETA) >= 12].max(axis=1) <= mask.upper_dbw
        assert spread.goal_yield == met.mean() and (0 < met.mean() < 1 or not some_pass)
    assert spread.nominal_maximized == pytest.approx(result.metrics.maximized)
    assert (
        "dBW" in str(spread)
        and asf.plot.spread(spread, Figure().subplots()).get_xlabel() == "EIRP (dBW)"
    )
    assert (asf.tolerance(result, failure_rate=1, trials=2).maximized == -np.inf).all()


def test_a_sweep_ranks_the_greatest_figure_first(tmp_path):
    lists = {"goal.mask.0.upper_dbw": [-16, -6, -12], "element_eirp_dbw": [-10]}
    results = asf.sweep(terminal(), tmp_path, parameters=lists, workers=1)
    figures = results["maximized"]
    assert figures[1] > figures[2] > figures[0] and results.best_row == 1
    assert results.pareto("maximized", "goal.mask.0.upper_dbw")[0]["row"] == 1
    assert asf.load_sweep(tmp_path).result(1).metrics.maximized == figures[1]
    ax = asf.plot.sweep(results, metric="maximized", ax=Figure().subplots())
    assert ax.get_ylabel() == "maximized"


def test_a_comparison_minimises_minus_the_figure():
    def uniform(objective, rng):
        return objective.bounds[:, 1]

    table = asf.compare(terminal(), [uniform, "auto"], seeds=1, max_evaluations=5000, workers=1)
    theirs, ours = table
    array = asf.Array(X)
    truth = field_db(array, [0])[0] + ELEMENT_DBW - backoff_db(array)
    assert theirs["figure"] == pytest.approx(-truth, abs=0.01)
    assert ours["figure"] == -table.result(1).metrics.maximized < theirs["figure"] - 1
    assert ours["reached"] and not theirs["reached"] and "minus the EIRP" in str(table)


def test_the_report_and_the_commands_use_each_limit_s_unit(tapered, cli, tmp_path):
    tapered.save(saved := tmp_path / "result.json")
    assert cli("report", saved, "--out", page := tmp_path / "page.html")[0] == 0
    assert "at most -12.000 dBW</td><td>-12.000 dBW</td><td>+0.000 dB<" in page.read_text()
    printed = cli("tolerance", saved, "--phase-deg", 3, "--trials", 5, "--json")[1]
    assert json.loads(printed)["maximized_unit"] == "dBW"
    errors = cli("export", saved, "--format", "table", "--out", tmp_path / "array.csv")[2]
    assert errors.count("back-off") == 1


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label().startswith(label)).get_data()


def test_the_envelope_and_the_cut_are_in_dbw(tapered):
    drive_db = ELEMENT_DBW - backoff_db(tapered.array)
    for draw in (asf.plot.envelope, asf.plot.cuts):
        ax = draw(tapered, Figure().subplots())
        angles, levels = ax.lines[0].get_data()
        shown = levels > -40
        truth = field_db(tapered.array, angles[shown]) + drive_db
        assert ax.get_ylabel() == "EIRP (dBW)" and levels[shown] == pytest.approx(truth, abs=0.01)
        angles, limit = curve(ax, "masks")
        assert (np.isfinite(limit) == (abs(angles) >= 12 - 1e-6)).all()
        assert limit[np.isfinite(limit)] == pytest.approx(LIMIT_DBW)
    with pytest.raises(ValueError, match="only under its own element"):
        asf.plot.cuts(tapered, element=1)


def test_a_logarithmic_mask_is_straight_on_its_axis():
    mask = asf.Mask(off_beam_deg=(10, 40), upper_dbi=(0, -15), log_angle=True)
    result = asf.evaluate(asf.Problem(LINE, asf.Goal(mask=[mask])), asf.Array(X))
    ax = asf.plot.envelope(result, Figure().subplots())
    angles, limit = curve(ax, "masks")
    assert ax.get_xscale() == "log" and limit == pytest.approx(
        -15 * np.log(angles / 10) / np.log(4)
    )


def test_a_sector_is_drawn_in_azimuth_and_elevation(sector):
    ax = asf.plot.cuts(sector, Figure().subplots())
    angles, levels = curve(ax, "elevation")
    truth = asf.pattern(sector.array, azimuth_deg=0, elevation_deg=angles, element=1, unit="dbi")
    assert levels[truth > -30] == pytest.approx(truth[truth > -30], abs=0.01)
    limit = curve(ax, "masks, converted from dB")[1]
    assert np.nanmax(limit) == pytest.approx(truth.max() - 10, abs=0.01)
    ax = asf.plot.uv_map(sector, Figure().subplots())
    azimuth, elevation = curve(ax, "footprint")
    assert [np.nanmax(azimuth), np.nanmin(elevation)] == pytest.approx([10, -4])
    assert ax.images[0].get_array().max() == pytest.approx(truth.max(), abs=0.01)


def test_the_scan_plot_reaches_the_result_at_the_whole_box():
    mask = asf.Mask(off_beam_deg=(20, 180), upper_db=-10)
    goal = asf.Goal(scan_azimuth_deg=(-20, 30), sidelobes_from_u=0.2, mask=[mask])
    result = asf.evaluate(asf.Problem(LINE, goal._with(element_cos_exponent=1)), asf.Array(X))
    figure = Figure()
    shares, levels = curve(asf.plot.scan(result, figure.subplots()), "PSLL")
    assert np.interp(100, shares, levels) == pytest.approx(result.psll_db, abs=0.01)
    margin = np.interp(100, *figure.axes[1].lines[0].get_data())
    assert margin == pytest.approx(result.metrics.masks[0].margin_db, abs=0.01)
