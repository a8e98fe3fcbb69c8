"""The ready-made masks, against the formulas of their sources."""

import numpy as np
import pytest

import arraysynth_fast as asf

T = np.geomspace(0.51, 179.9, 2000)
LOG = 25 * np.log10(T)


def limits(masks, key):
    """The least limit at each angle of T, which is infinite where no mask applies."""
    least = np.full(T.size, np.inf)
    for mask in masks:
        scale = np.log if mask.log_angle else np.asarray
        ends = np.broadcast_to(getattr(mask, key), 2)
        least = np.minimum(
            least, np.interp(scale(T), scale(mask.off_beam_deg), ends, np.inf, np.inf)
        )
    return least


def envelope(ends, levels):
    return np.select([end > T for end in ends], [np.inf, *levels])


ALONG, ACROSS = (1.5, 7, 9.2, 19.1, 180), (3, 19.1, 180)
PUBLISHED = {
    "fcc_25_209_along_arc": ("upper_dbi", envelope(ALONG, [29 - LOG, 8, 32 - LOG, 0])),
    "fcc_25_209_across_arc": ("upper_dbi", envelope(ACROSS, [32 - LOG, 0])),
    "fcc_25_218_along_arc": ("upper_dbw", envelope(ALONG, [15 - LOG, -6, 18 - LOG, -14])),
    "fcc_25_218_across_arc": ("upper_dbw", envelope(ACROSS, [18 - LOG, -14])),
}


@pytest.mark.parametrize("cut_deg", [None, 0, 90])
@pytest.mark.parametrize("name", PUBLISHED)
def test_the_fcc_envelopes(name, cut_deg):
    masks, (key, expected) = getattr(asf.masks, name)(cut_deg=cut_deg), PUBLISHED[name]
    assert np.allclose(limits(masks, key), expected)
    assert {mask.cut_deg for mask in masks} == {cut_deg}
    assert asf.Goal(mask=masks).mask == masks


@pytest.mark.parametrize(("bandwidth_hz", "more_db"), [(4e5, 20), (1e3, 0)])
@pytest.mark.parametrize("name", ["fcc_25_218_along_arc", "fcc_25_218_across_arc"])
def test_a_wide_carrier_may_have_more_power(name, bandwidth_hz, more_db):
    masks = getattr(asf.masks, name)(bandwidth_hz=bandwidth_hz)
    assert np.allclose(limits(masks, "upper_dbw"), PUBLISHED[name][1] + more_db)


@pytest.mark.parametrize(("diameter", "least"), [(200, 1), (80, 1.25), (45, 2), (20, 4.35294)])
def test_the_itu_pattern(diameter, least):
    expected = envelope((least, 48, 180), [32 - LOG, -10])
    for masks in (asf.masks.itu_s465(diameter=diameter), asf.masks.itu_s465(from_deg=least)):
        assert np.allclose(limits(masks, "upper_dbi"), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give either"),
        ({"diameter": 50, "from_deg": 2}, "give either"),
        ({"from_deg": 48}, "from_deg"),
        ({"diameter": 2}, "the least angle for a diameter of 2 "),
    ],
)
def test_a_wrong_least_angle(arguments, message):
    with pytest.raises(ValueError, match=message):
        asf.masks.itu_s465(**arguments)
