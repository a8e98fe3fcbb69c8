"""Several beams, subarrays and outlines in plots, exports, the report and the commands."""

import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import arraysynth_fast as asf

LINE, PAIRS = asf.Layout("linear", 8, spacing=0.5), [5, 5, 2, 2, 7, 7, 0, 0]
QUICK = asf.Refine(starts=1)


@pytest.fixture(scope="module")
def monopulse():
    beams = [asf.Goal(sidelobes_from_u=0.35), asf.Goal(difference_deg=0, sidelobes_from_u=0.5)]
    weights, subarrays = asf.Weights("complex"), asf.Subarrays(labels=PAIRS)
    problem = asf.Problem(LINE, beams=beams, weights=weights, subarrays=subarrays, wavelength_m=1)
    return asf.synthesize(problem, QUICK)


@pytest.fixture
def stored(monopulse, tmp_path):
    monopulse.save(tmp_path / "result.json")
    return tmp_path / "result.json"


def columns(path):
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}


def drawn(ax, name):
    (lines,) = (each for each in ax.collections if each.get_label().startswith(name))
    return np.array(lines.get_segments())


def test_borders_part_the_tiles_and_cross_none():
    grid, labels = asf.Layout("grid", (3, 2), spacing=1), [0, 0, 1, 2, 1, 2]
    problem = asf.Problem(
        grid, weights=asf.Weights("amplitude"), subarrays=asf.Subarrays(labels=labels)
    )
    ax = asf.plot.layout(asf.synthesize(problem, QUICK), Figure().subplots())
    middles = drawn(ax, "subarrays (3)").mean(axis=1).round(6).tolist()
    inner = {(x, y) for x, y in middles if abs(x) < 1.5 and abs(y) < 1}
    assert inner == {(-0.5, -0.5), (-0.5, 0.5), (0, 0), (1, 0)} and len(middles) == 4 + 10


def test_scattered_sites_are_joined_to_their_centroids():
    sites = asf.Array([0, 1, 0.2, 1.4], [0, 0.2, 1, 1.4])
    problem = asf.Problem(
        asf.Layout("fixed", sites=sites),
        weights=asf.Weights("amplitude"),
        subarrays=asf.Subarrays(labels=[3, 3, 1, 1]),
    )
    ax = asf.plot.layout(asf.synthesize(problem, QUICK), Figure().subplots())
    assert np.allclose(drawn(ax, "subarrays (2)")[:, 1], [(0.5, 0.1)] * 2 + [(0.8, 1.2)] * 2)


def test_both_sides_of_a_board_are_outlined_where_they_stand():
    sizes = (0.8, 2.0), (0.4, 1.0)
    sides = [asf.Layout("linear", 3, max_aperture=8, element_size=size) for size in sizes]
    result = asf.synthesize(asf.Problem(transmit=sides[0], receive=sides[1]), QUICK)
    ax = asf.plot.layout(result, Figure().subplots())
    outlines = [each for each in ax.collections if type(each).__name__ == "PolyCollection"]
    for shapes, array, size in zip(outlines, result.arrays, sizes, strict=True):
        corners = np.array([path.vertices[:4] for path in shapes.get_paths()])
        assert np.allclose(corners.mean(axis=1), np.c_[array.x, array.y])
        assert np.allclose(np.ptp(corners, axis=1), size)


def test_the_overview_and_the_report_show_each_beam(monopulse, stored, cli):
    panels = {ax.get_title(): ax for ax in asf.plot.overview(monopulse, Figure()).axes}
    for beam, array in enumerate(monopulse.arrays):
        labels = panels[f"Pattern of beam {beam}"].get_legend_handles_labels()[1]
        assert any(f"{array.metrics.psll_db:.2f} dB" in label for label in labels)
        amplitudes = panels[f"Weights (beam {beam})"].lines[0].get_ydata()
        assert np.allclose(amplitudes, abs(array.weights))
    assert cli("report", stored, "--out", stored.with_suffix(".html"))[0] == 0
    page = stored.with_suffix(".html").read_text()
    assert "Beam 1: 8 sites" in page and page.count("<th>Subarray</th>") == 2


def test_an_exported_beam_has_its_subarrays_and_reads_back(monopulse, stored, cli):
    out = stored.with_suffix(".csv")
    command = "export", stored, "--format", "table", "--out", out
    status, _, error = cli(*command)
    assert status == 2 and "2 beams; choose one with --band" in error
    assert cli(*command, "--band", 1) == (0, "", "")
    assert columns(out)["subarray"].tolist() == monopulse.arrays[1].subarray.tolist()
    read = asf.read_layout(out, wavelength_m=1)
    assert np.allclose(read.weights, monopulse.arrays[1].weights)
    assert read.subarray.tolist() == monopulse.arrays[1].subarray.tolist()
    assert asf.Layout("fixed", sites=read).sites.subarray is None
    with pytest.warns(UserWarning, match="cannot say which elements form a subarray"):
        asf.export(monopulse, out, "cst", band=0)


def test_a_command_steers_each_subarray_as_a_whole(monopulse, stored, cli):
    out, array = stored.with_suffix(".csv"), monopulse.arrays[0]
    command = "export", stored, "--format", "table", "--out", out
    assert cli(*command, "--band", 0, "--steer-deg", 30)[0] == 0
    centroids = np.repeat([-1.5, -0.5, 0.5, 1.5], 2)
    wanted = array.weights * np.exp(-1j * np.pi * centroids)
    assert np.allclose(asf.read_layout(out, wavelength_m=1).weights, wanted)


def test_each_beam_is_analysed_under_its_own_goal(monopulse, stored, cli):
    for options in ([], ["--element-cos-exponent", 0]):
        first, second = json.loads(cli("analyze", stored, "--json", *options)[1])["bands"]
        assert first["difference_null_db"] is None and second["difference_slope"] > 0
    beams = json.loads(cli("analyze", stored, "--json")[1])["bands"]
    levels = [array.metrics.psll_db for array in monopulse.arrays]
    assert [each["psll_db"] for each in beams] == pytest.approx(levels, abs=0.01)


@pytest.mark.parametrize("measured", [False, True])
def test_codes_and_the_illumination_give_the_weights(measured, tmp_path):
    field = np.exp(-abs(np.arange(8) - 3.5) / 6 + 1j * np.arange(8) ** 2)
    states = np.array([1, 0.9j, -0.8, -0.7j]) * np.exp(0.2j) if measured else 1j ** np.arange(4)
    steps = {"states": states} if measured else {"phase_bits": 2}
    weights = asf.Weights("phase", illumination=field, **steps)
    goal = asf.Goal(sidelobes_from_u=0.3, pointing_loss_db=1)
    array = asf.synthesize(asf.Problem(LINE, goal, weights=weights), QUICK).array
    asf.export(array, tmp_path / "codes.csv", "codes")
    codes = columns(tmp_path / "codes.csv")["state_code" if measured else "phase_code"]
    radiated = states[codes.astype(int)] * field
    assert np.allclose(radiated / abs(radiated).max(), array.weights)
