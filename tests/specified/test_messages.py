"""What results, errors and the command line say about a specification."""

import numpy as np
import pytest

import arraysynth_fast as asf

LINE = asf.Layout("linear", 8, spacing=0.5)


def design(layout=LINE, weights="uniform", problem=None, **goal):
    weights = asf.Weights(weights)
    return asf.synthesize(asf.Problem(layout, asf.Goal(**goal), weights=weights, **problem or {}))


def noted(result, words):
    return any(words in note for note in result.notes)


def test_a_band_names_the_frequency_of_the_maximised_figure():
    band = {"frequency_range_hz": (9e9, 11e9), "problem": {"frequency_hz": 10e9}}
    result = design(maximize="directivity", **band)
    assert noted(result, "at its worst frequency, 9 GHz")  # where the line is electrically shortest
    assert "the least over the band" in str(result.metrics)


def test_a_peak_outside_the_main_lobe_has_a_note():
    pair = asf.Layout("linear", 2, spacing=0.5)
    assert noted(design(pair, "complex", difference_deg=0), "peaks outside the main lobe")


@pytest.mark.parametrize("elevation", [None, (-5, 5)])
def test_a_box_that_stays_in_the_plane_of_a_line_has_a_note(elevation):
    mask = asf.Mask(azimuth_deg=(40, 60), elevation_deg=elevation, upper_dbi=0)
    result = design(maximize="directivity", mask=mask)
    assert noted(result, "only in the plane") == (elevation is None)


@pytest.mark.parametrize("decimals", [3, 6])
def test_a_line_that_rounding_made_planar_has_a_note(decimals):
    at = (np.arange(12) * 0.6 * np.exp(1j * np.pi / 6)).round(decimals)
    layout = asf.Layout("fixed", sites=asf.Array(at.real, at.imag))
    assert noted(design(layout, maximize="directivity"), "line at 30.0 degrees") == (decimals == 3)


def test_a_scan_box_of_one_beam_is_not_called_sampled():
    assert not noted(design(maximize="directivity", scan_azimuth_deg=(0, 0)), "between them")


@pytest.mark.parametrize("level", [-45, -50])
def test_bayliss_reaches_low_levels_by_default(level):
    array, u = asf.references.bayliss(64, level), np.linspace(0, 1, 8001)
    field = abs(np.exp(2j * np.pi * np.outer(u, array.x)) @ array.weights)
    peaks = field[1:-1][(field[1:-1] > field[:-2]) & (field[1:-1] > field[2:])]
    assert 20 * np.log10(peaks[1:].max() / peaks[0]) == pytest.approx(level, abs=0.7)


def test_common_slips_get_advice():
    with pytest.raises(ValueError, match="not degrees"):
        asf.Mask(polygon_uv=[(-20, -10), (20, -10), (0, 20)], upper_db=-20)
    with pytest.raises(TypeError, match="unpack it"):
        asf.Goal(mask=[asf.masks.itu_s465(from_deg=25)])
    with pytest.raises(ValueError, match="column along y"):
        asf.Problem(asf.Layout("grid", (1, 8), spacing=(0.5, 0.7)))


def test_steering_a_result_warns_only_of_what_is_lost(cli, tmp_path):
    path = tmp_path / "result.json"
    design(difference_deg=0, beam_deg=10).save(path)
    assert cli("analyze", path, "--steer-deg", 20)[::2] == (0, "")
    design(maximize="eirp", problem={"element_eirp_dbw": 0}).save(path)
    assert "leave out: maximize, EIRP" in cli("analyze", path, "--steer-deg", 20)[2]


def test_cuts_that_miss_a_shaped_beam_are_named():
    x, y = 0.5 * np.mgrid[:8, :8].reshape(2, -1)
    goal = asf.Goal(beam_deg=(30, 0), cuts_deg=[90], main_lobe={"off_beam_deg": (0, 25)})
    problem = asf.Problem(
        asf.Layout("grid", (8, 8), spacing=0.5), goal, weights=asf.Weights("complex")
    )
    for steer_deg, missed in ((30, False), (15, True)):
        result = asf.evaluate(problem, asf.Array(x - x.mean(), y - y.mean()).steered(steer_deg))
        assert any("miss the beam" in note for note in result.notes) == missed
