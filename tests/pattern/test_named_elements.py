"""The tables of the named elements, against their closed forms."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import arraysynth_fast as asf
from arraysynth_fast._pattern.coupling import dipole_element
from arraysynth_fast._pattern.named_elements import NAMES, named_element


def closed_form_db(name, theta, phi, slant_deg=90, hpbw_deg=(65, 65), **limits):
    x, y, z = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    from_wire = np.arccos(np.sin(theta) * np.cos(phi - np.radians(slant_deg)))
    if name == "3gpp":  # in the standard's own frame, whose zenith is our y
        zenith, azimuth = np.degrees(np.arccos(y)), np.degrees(np.angle(z + 1j * x))
        a_max, sla_v = limits.get("front_to_back_db", 30), limits.get("sidelobe_db", 30)
        vertical = -np.minimum(12 * ((zenith - 90) / hpbw_deg[1]) ** 2, sla_v)
        horizontal = -np.minimum(12 * (azimuth / hpbw_deg[0]) ** 2, a_max)
        return -np.minimum(-(vertical + horizontal), a_max)
    field = {
        "short_dipole": np.sin(from_wire),
        "half_wave_dipole": np.cos(np.pi / 2 * np.cos(from_wire)) / np.sin(from_wire),
        "cardioid": np.cos(theta / 2) ** 2,
    }[name]
    return 20 * np.log10(field)


def errors_db(name, parameters):
    """The true level and the table's error, in random directions."""
    rng, table = np.random.default_rng(1), named_element(name, **parameters)
    theta, phi = rng.uniform(0, np.pi, 500_000), rng.uniform(0, 2 * np.pi, 500_000)
    bilinear = RegularGridInterpolator(
        (table.theta_deg, np.r_[table.phi_deg, 360]), np.c_[table.field, table.field[:, 0]]
    )
    true = closed_form_db(name, theta, phi, **parameters)
    return true, abs(20 * np.log10(bilinear(np.degrees(np.c_[theta, phi]))) - true)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, {}) for name in NAMES),
        ("short_dipole", {"slant_deg": 0}),
        ("short_dipole", {"slant_deg": -45}),
        ("half_wave_dipole", {"slant_deg": 33.3}),
        ("3gpp", {"hpbw_deg": (90, 30), "front_to_back_db": 25}),
        ("3gpp", {"hpbw_deg": (65, 5)}),
        ("3gpp", {"hpbw_deg": (5, 5)}),
    ],
)
def test_a_table_follows_its_formula(name, parameters):
    true, errors = errors_db(name, parameters)
    assert errors[true > -20].max() < 0.005
    assert np.quantile(errors[true > -30.1], 0.99) < 0.1  # the rest is at a formula's corners


def test_the_two_attenuation_limits_of_the_3gpp_element():
    parameters = {"hpbw_deg": (65, 30), "front_to_back_db": 18, "sidelobe_db": 12}
    true, errors = errors_db("3gpp", parameters)
    assert true.min() == -18 and np.quantile(errors, 0.98) < 0.005


@pytest.mark.parametrize(
    ("name", "directivity"), [("short_dipole", 1.5), ("half_wave_dipole", 1.6409), ("cardioid", 3)]
)
def test_known_directivities(name, directivity):
    figures = asf.analyze(asf.Array([0.0]), element=named_element(name))
    assert figures.directivity_dbi == pytest.approx(10 * np.log10(directivity), abs=0.003)


def test_the_coupled_dipole_keeps_its_table():
    theta, phi = np.radians(np.arange(181.0)), np.radians(np.arange(360.0))
    along = np.outer(np.sin(theta), np.sin(phi))
    field = np.cos(np.pi / 2 * along) / np.sqrt(np.maximum(1 - along**2, 1e-16))
    assert np.array_equal(dipole_element().field, np.minimum(field.round(14), 1))


def test_the_same_element_is_made_once():
    assert named_element("3gpp") is named_element("3gpp", hpbw_deg=[65, 65], sidelobe_db=30)
    assert named_element("3gpp") is named_element("3gpp", hpbw_deg=65)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("dipole", {}, "must be one of 3gpp, short_dipole"),
        ("cardioid", {"slant_deg": 0}, "slant_deg does not apply .* takes no parameters"),
        ("3gpp", {"hpbw_deg": (65, 0)}, "hpbw_deg"),
        ("3gpp", {"sidelobe_db": -30}, "sidelobe_db"),
    ],
)
def test_wrong_parameters(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        named_element(name, **parameters)
