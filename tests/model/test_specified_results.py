"""The figures of given designs under specified goals, against sums in NumPy."""

import numpy as np
import pytest

import arraysynth_fast as asf

LINE, X = asf.Layout("linear", 16, spacing=0.5), (np.arange(16) - 7.5) / 2
TAPER = np.hamming(16) / np.hamming(16).max()


def judged(weights, element_eirp_dbw=None, **goal):
    problem = asf.Problem(
        LINE, asf.Goal(**goal), weights=asf.Weights("complex"), element_eirp_dbw=element_eirp_dbw
    )
    result = asf.evaluate(problem, asf.Array(X, weights=weights))
    assert asf.Result.from_json(result.to_json()) == result
    return result


def field_db(weights, from_deg, to_deg):
    u = np.sin(np.radians(np.linspace(from_deg, to_deg, 20001)))
    return 20 * np.log10(abs(np.exp(2j * np.pi * np.outer(u, X)) @ weights) + 1e-30)


def test_the_directivity_of_a_half_wave_line():
    result = judged(TAPER, maximize="directivity", max_psll_db=-60)
    expected = 10 * np.log10(TAPER.sum() ** 2 / (TAPER**2).sum())
    assert result.metrics.maximized == pytest.approx(expected, abs=0.002)
    assert result.psll_db == pytest.approx(asf.analyze(X, weights=TAPER).psll_db, abs=0.01)
    assert result.unmet[0].startswith("max_psll_db is -60") and "dBi" in repr(result)


def test_a_limit_in_dbw_sets_the_back_off():
    mask = asf.Mask(off_beam_deg=(20, 180), upper_dbw=-30)
    result = judged(TAPER, -5, maximize="eirp", mask=mask)
    metrics, backoff = result.metrics, field_db(TAPER, 20, 90).max() - 5 + 30
    assert result.success and metrics.backoff_db == pytest.approx(backoff, abs=0.005)
    eirp = 20 * np.log10(TAPER.sum()) - 5 - backoff
    assert (metrics.maximized, metrics.eirp_dbw) == pytest.approx((eirp, eirp), abs=0.005)
    assert (metrics.masks[0].level, metrics.masks[0].unit) == (pytest.approx(-30, abs=0.005), "dBW")
    assert any("back-off" in note for note in result.notes)


def test_the_worst_point_of_a_footprint():
    lobes = {"footprint": {"azimuth_deg": (-2, 6)}, "main_lobe": {"azimuth_deg": (-20, 20)}}
    result = judged(TAPER, 0, maximize="eirp", **lobes)
    assert result.metrics.maximized == pytest.approx(field_db(TAPER, -2, 6).min(), abs=0.005)
    assert result.metrics.maximized_at.azimuth_deg == pytest.approx(6, abs=0.01)
    assert "azimuth" in str(result) and "theta" in result.summary(azimuth_elevation=False)


def test_the_null_and_the_slope_of_a_difference_beam():
    weights = X * TAPER / abs(X * TAPER).max()
    result = judged(weights, difference_deg=0, sidelobes_from_u=0.35)
    peak_db, metrics = field_db(weights, 0, 20).max(), result.metrics
    slope = np.radians(2 * np.pi * weights @ X) / 10 ** (peak_db / 20)
    outside_db = field_db(weights, np.degrees(np.arcsin(0.35)), 90).max()
    assert result.success and metrics.difference_null_db < -100
    assert metrics.difference_slope == pytest.approx(slope, rel=2e-3)
    assert result.psll_db == pytest.approx(outside_db - peak_db, abs=0.005)
    assert "difference null" in judged(TAPER, difference_deg=0).message


def test_the_history_of_a_search_ends_on_the_maximised_figure():
    goal = asf.Goal(maximize="eirp", sidelobes_from_u=0.2, max_psll_db=-25)
    problem = asf.Problem(LINE, goal, weights=asf.Weights("amplitude"), element_eirp_dbw=7)
    result = asf.synthesize(problem, asf.Refine(starts=1))
    figure = pytest.approx(result.metrics.maximized, abs=0.011)
    assert result.success and result.history[-1] == figure == result.stages[-1].maximized
    assert result.metrics.maximized <= result.metrics.bound_db < 7 + 20 * np.log10(16)
