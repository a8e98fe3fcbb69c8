"""The measuring calls take an array or a result, and numbers from any library."""

import array as standard_array
import pydoc
from decimal import Decimal
from fractions import Fraction

import coupled
import numpy as np
import pandas as pd
import pytest

import arraysynth_fast as asf

X, QUICK = np.arange(12) * 0.5, asf.Auto(effort=0.01)
LINE = asf.Layout("linear", 12, spacing=0.5)
TAPER = asf.Weights("amplitude")


def designed(goal, layout=LINE, **keys):
    return asf.synthesize(asf.Problem(layout, goal, **{"weights": TAPER} | keys), QUICK)


def test_an_array_is_its_positions_and_weights():
    array = asf.Array(X, X % 1.5, weights=np.hamming(12)).steered(20, 40)
    parts = {"x": array.x, "y": array.y, "weights": array.weights}
    in_u = {"sidelobes_from_u": tuple(np.sin(np.radians([20, 50])))}
    for call in (
        asf.psll,
        asf.analyze,
        lambda **keys: asf.tolerance(**keys, phase_deg=2, trials=5, rng=1).psll_db.tolist(),
    ):
        assert call(x=array) == call(**parts)
        assert call(x=array, sidelobes_from_deg=(20, 50)) == call(**parts, **in_u)
        with pytest.raises(ValueError, match="not both"):
            call(x=array, sidelobes_from_deg=5, sidelobes_from_u=0.1)
        with pytest.raises(ValueError, match="weights must not be given beside an Array"):
            call(x=array, weights=X)


@pytest.mark.parametrize(
    ("goal", "keys"),
    [
        (asf.Goal(sidelobes_from_deg=12, element_cos_exponent=1, beam_deg=20), {}),
        (asf.Goal(sidelobes_from_deg=12, scan_deg=60, nulls_deg=[40]), {}),
        (asf.Goal(minimize="beamwidth", max_psll_db=-25), {}),
        (asf.Goal(main_lobe_deg=(-30, 30)), {}),
        (asf.Goal(sidelobes_from_deg=12), {"coupling": asf.Coupling("dipoles")}),
    ],
    ids=range(5),
)
def test_a_result_is_measured_under_its_own_goal(goal, keys):
    result = designed(goal, **keys)
    assert result.array is result.arrays[0] and result.metrics is result.array.metrics
    again = asf.analyze(result, max_sidelobes=2)
    assert again.psll_db == pytest.approx(result.psll_db, abs=1e-3) == asf.psll(result)
    assert str(again) == str(result.metrics)
    model = {"element": goal.element_cos_exponent, **keys}
    assert asf.psll(result, sidelobes_from_deg=40) == asf.psll(
        result.array, sidelobes_from_deg=40, **model
    )


def test_results_with_several_arrays(example, tmp_path):
    bands = asf.synthesize(example("shared_aperture_cuts"), asf.GA(population=10, generations=1))
    radar = asf.synthesize(example("apertures/mimo3x4"), QUICK)
    path = tmp_path / "a.csv"
    for call in (asf.psll, asf.analyze, lambda r: asf.pattern(r, 0), lambda r: asf.export(r, path)):
        with pytest.raises(ValueError, match="2 bands; choose one with band"):
            call(bands)
    with pytest.raises(AttributeError, match="2 bands"):
        _ = bands.psll_db
    second = bands.arrays[1].metrics.psll_db
    assert asf.analyze(bands, band=1).psll_db == pytest.approx(second) == asf.psll(bands, band=1)
    assert asf.psll(radar) == pytest.approx(radar.psll_db, abs=1e-3) == asf.analyze(radar).psll_db
    for result, band, array in ((bands, 1, bands.arrays[1]), (radar, "receive", radar.arrays[1])):
        asf.export(result, path, band=band)
        assert asf.read_layout(path, wavelength_m=array.wavelength_m).x == pytest.approx(array.x)


class Foreign:
    """An array of a library that offers only NumPy's protocol."""

    def __init__(self, values):
        self.values, self.shape = np.asarray(values), np.shape(values)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __len__(self):
        return len(self.values)


@pytest.mark.parametrize(
    "convert",
    [
        Foreign,
        lambda v: pd.Series(v, index=range(5, 5 + len(v))),
        lambda v: pd.Series(v, dtype=object),
        lambda v: pd.array(v, dtype="Float64"),
        lambda v: standard_array.array("f", v),
        lambda v: list(map(Decimal, v)),
        lambda v: list(map(Fraction, v)),
        *(lambda v, kind=kind: np.array(v, kind) for kind in ("f2", ">f8", "g")),
    ],
)
def test_numbers_of_any_library(convert):
    weights, pair = (1 + X % 2).tolist(), [0.25, 0.5]
    assert asf.psll(convert(X.tolist()), weights=convert(weights)) == asf.psll(X, weights=weights)
    assert asf.Array(convert(X.tolist())) == asf.Array(X)
    stated = asf.Goal(sidelobes_from_u=convert(pair), cuts_deg=convert(pair))
    assert stated == asf.Goal(sidelobes_from_u=pair, cuts_deg=pair)
    assert asf.Goal(scan_deg=Foreign(30)) == asf.Goal(scan_deg=Decimal(30)) == asf.Goal(scan_deg=30)


@pytest.mark.parametrize(
    "values", [["1", "2"], [1, None], pd.array([1, None], dtype="Float64"), [1j, 2]]
)
def test_what_is_no_real_number_is_refused(values):
    with pytest.raises((TypeError, ValueError), match="x must"):
        asf.Array(values)


def test_the_pattern_is_a_plain_sum_in_every_form_of_direction():
    rng = np.random.default_rng(1)
    x, y, z = rng.uniform(-1, 1, (3, 9))
    array = asf.Array(x, y, z / 4, rng.uniform(0.5, 1, 9)).steered(25, 70)
    theta, phi = np.radians(np.mgrid[0.25:180:0.5, 0:360:1.0])
    u, v, w = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    factor = np.exp(2j * np.pi * np.stack([u, v, w], -1) @ [x, y, z / 4]) @ array.weights
    for element, field in ((None, factor), (1.5, factor * w.clip(0) ** 1.5)):
        front, power = w > 0, abs(field) ** 2
        for directions, at in (
            ({"theta_deg": np.degrees(theta), "phi_deg": np.degrees(phi)}, ...),
            (
                {
                    "azimuth_deg": np.degrees(np.arctan2(u, w)),
                    "elevation_deg": np.degrees(np.arcsin(v)),
                },
                ...,
            ),
            ({"u": u[front], "v": v[front]}, front),
        ):
            found = asf.pattern(array, **directions, element=element, unit="field")
            np.testing.assert_allclose(found, field[at], atol=1e-9)
        mean = np.sum(power * np.sin(theta)) / np.sum(np.sin(theta))
        for unit, reference in (("db", power[front].max()), ("dbi", mean)):
            levels = asf.pattern(array, u=u[front], v=v[front], element=element, unit=unit)
            np.testing.assert_allclose(10 ** (levels / 10), power[front] / reference, 2e-3, 1e-9)


def test_the_pattern_of_a_coupled_result():
    result = designed(asf.Goal(sidelobes_from_deg=12), coupling=asf.Coupling("dipoles"))
    x, u = result.array.x, np.linspace(-1, 1, 4001)
    field = np.exp(2j * np.pi * np.outer(u, x)) @ coupled.currents(x, 0 * x, result.array.weights)
    np.testing.assert_allclose(
        10 ** (asf.pattern(result, u=u) / 20), abs(field) / abs(field).max(), atol=1e-4
    )


def test_the_pattern_of_embedded_elements_in_front_and_behind():
    theta, phi = np.arange(0, 181, 5.0), np.arange(0, 360, 15.0)
    size = np.outer(3 + 2 * np.cos(np.radians(theta)), np.ones(phi.size))
    array = asf.Array([0, 0.5, 0], [0, 0, 0.6], [0, 0.1, 0.2], [1, 2, 1j])
    patterns = asf.Coupling(
        patterns=[asf.EmbeddedPattern(theta, size, phi)] * 3, phase_center="element"
    )
    models = {"coupling": patterns}, {"element": asf.ElementPattern(theta, size, phi)}
    embedded, plain = (asf.pattern(array, theta[:, None], phi, **model) for model in models)
    np.testing.assert_allclose(embedded, plain, atol=0.02)
    cuts = [asf.EmbeddedPattern(theta, size[:, :2])] * 2
    with pytest.raises(ValueError, match="nothing at phi = 45"):
        asf.pattern(
            asf.Array([0, 0.5]),
            30,
            45,
            coupling=asf.Coupling(patterns=cuts, phase_center="element"),
        )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "got none"),
        ({"theta_deg": 1, "u": 0}, "got theta_deg, u"),
        ({"u": 1, "v": 1}, "unit circle"),
        ({"theta_deg": [1, 2], "phi_deg": [1, 2, 3]}, "broadcast"),
        ({"theta_deg": 1, "unit": "watt"}, "unit must be one of"),
    ],
)
def test_bad_directions(keys, message):
    with pytest.raises(ValueError, match=message):
        asf.pattern(asf.Array(X), **keys)


def test_equal_amplitudes_are_not_called_a_taper():
    printed = str(asf.analyze(asf.Array(X[:6]).steered(60), element=2))
    assert "Taper" not in printed and "Phase efficiency" in printed


@pytest.mark.parametrize("name", [name for name in asf.__all__ if name[0] != "_"])
def test_help_spells_out_no_alias(name):
    assert "_SupportsArray" not in (text := pydoc.render_doc(getattr(asf, name)))
    assert "numpy.dtype[" not in text
