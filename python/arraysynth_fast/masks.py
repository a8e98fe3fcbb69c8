"""Published envelopes for the sidelobes of earth stations, as masks for a `Goal`.

Each function returns a tuple, and tuples can be added: ``Goal(mask=along + across)``. The masks
are aids to design. Meeting one is no certificate of compliance, which rests on measurements of the
built antenna and on the text in force.
"""

import math
from typing import Any

from ._model.goals.mask import Mask
from ._util.checks import number, positive

__all__ = [
    "fcc_25_209_across_arc",
    "fcc_25_209_along_arc",
    "fcc_25_218_across_arc",
    "fcc_25_218_along_arc",
    "itu_s465",
]

# From one angle t to another, in degrees, the limit in dB is level - slope * log10(t).
_Segment = tuple[float, float, float, float]  # from, to, level, slope
_RULE_BANDWIDTH_HZ = 4e3
_S465_FLAT_FROM_DEG = 48.0


def _masks(
    segments: list[_Segment], key: str, cut_deg: float | None, offset_db: float = 0.0
) -> tuple[Mask, ...]:
    masks = []
    for first, last, level, slope in segments:
        ends = tuple(level + offset_db - slope * math.log10(angle) for angle in (first, last))
        keys: dict[str, Any] = {key: ends, "log_angle": True} if slope else {key: ends[0]}
        keys |= {"off_beam_deg": (first, last), "cut_deg": cut_deg}
        masks.append(Mask(**keys))
    return tuple(masks)


def _over_4_khz_db(bandwidth_hz: float) -> float:
    """How far a carrier's whole power lies above its power in 4 kHz."""
    return 10 * math.log10(max(positive("bandwidth_hz", bandwidth_hz) / _RULE_BANDWIDTH_HZ, 1))


def fcc_25_209_along_arc(*, cut_deg: float | None = None) -> tuple[Mask, ...]:
    """The FCC's limit on a Ku-band earth station's gain, along the geostationary arc.

    This follows 47 CFR 25.209(a)(2), for the conventional Ku band, as amended on 18 August 2016
    and unchanged on 30 September 2024. At t degrees from the beam, the limit in dBi is
    29 - 25 log t from 1.5 to 7, then 8 up to 9.2, then 32 - 25 log t up to 19.1, and 0 beyond.

    The rule lets a tenth of the angles beyond 7 degrees exceed the limit by 3 dB, and a reflector's
    spillover by 6 dB. The masks leave out both allowances, and the rule's cross-polar limit. They
    count the total power where the rule counts the co-polar part. Meeting them is no certificate
    of compliance.

    Parameters
    ----------
    cut_deg
        The plane through the beam that is tangent to the arc. By default the limit holds in every
        plane, as it must for a terminal that may have any skew.

    Returns
    -------
    tuple of Mask
        One for each range of angles.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> [mask.off_beam_deg for mask in asf.masks.fcc_25_209_along_arc(cut_deg=0)]
    [(1.5, 7.0), (7.0, 9.2), (9.2, 19.1), (19.1, 180.0)]
    """
    segments: list[_Segment]
    segments = [(1.5, 7, 29, 25), (7, 9.2, 8, 0), (9.2, 19.1, 32, 25), (19.1, 180, 0, 0)]
    return _masks(segments, "upper_dbi", cut_deg)


def fcc_25_209_across_arc(*, cut_deg: float | None = None) -> tuple[Mask, ...]:
    """The FCC's limit on a Ku-band earth station's gain, across the geostationary arc.

    This follows 47 CFR 25.209(a)(5), for the conventional Ku band, as amended on 18 August 2016.
    At t degrees from the beam, the limit in dBi is 32 - 25 log t from 3 to 19.1, and 0 beyond.

    The rule does not apply within the main beam, and lets a tenth of the angles and a reflector's
    spillover exceed the limit by 6 dB. The masks leave out these allowances, and the rule's
    cross-polar limit. They count the total power where the rule counts the co-polar part. Meeting
    them is no certificate of compliance.

    Parameters
    ----------
    cut_deg
        The plane through the beam that is perpendicular to the arc. By default the limit holds in
        every plane.

    Returns
    -------
    tuple of Mask
        One for each range of angles.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> along = asf.masks.fcc_25_209_along_arc(cut_deg=0)
    >>> len(along + asf.masks.fcc_25_209_across_arc(cut_deg=90))
    6
    """
    return _masks([(3, 19.1, 32, 25), (19.1, 180, 0, 0)], "upper_dbi", cut_deg)


def fcc_25_218_along_arc(
    *, cut_deg: float | None = None, bandwidth_hz: float = _RULE_BANDWIDTH_HZ
) -> tuple[Mask, ...]:
    """The FCC's limit on a Ku-band earth station's EIRP density, along the geostationary arc.

    This follows 47 CFR 25.218(f)(1), for digital carriers in the conventional Ku band, in the text
    of 18 August 2016. At t degrees from the beam, the limit in dBW per 4 kHz is 15 - 25 log t from
    1.5 to 7, then -6 up to 9.2, then 18 - 25 log t up to 19.1, and -14 beyond. The problem needs
    ``element_eirp_dbw``.

    The rule lets a tenth of the angles beyond 7 degrees exceed the limit by 3 dB, and a reflector's
    spillover by 6 dB. The masks leave out both allowances, the rule's cross-polar limit, and the
    sum over stations that share a frequency. They count the total power where the rule counts the
    co-polar part. Meeting them is no certificate of compliance.

    Parameters
    ----------
    cut_deg
        The plane through the beam that is tangent to the arc. By default the limit holds in every
        plane, as it must for a terminal that may have any skew.
    bandwidth_hz
        The width over which ``element_eirp_dbw`` is evenly spread. The default of 4 kHz gives the
        rule's own numbers, and a wider carrier raises them in proportion.

    Returns
    -------
    tuple of Mask
        One for each range of angles.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> asf.masks.fcc_25_218_along_arc(bandwidth_hz=4e6)[-1].upper_dbw
    16.0
    """
    segments: list[_Segment]
    segments = [(1.5, 7, 15, 25), (7, 9.2, -6, 0), (9.2, 19.1, 18, 25), (19.1, 180, -14, 0)]
    return _masks(segments, "upper_dbw", cut_deg, _over_4_khz_db(bandwidth_hz))


def fcc_25_218_across_arc(
    *, cut_deg: float | None = None, bandwidth_hz: float = _RULE_BANDWIDTH_HZ
) -> tuple[Mask, ...]:
    """The FCC's limit on a Ku-band earth station's EIRP density, across the geostationary arc.

    This follows 47 CFR 25.218(f)(2), for digital carriers in the conventional Ku band, in the text
    of 18 August 2016. At t degrees from the beam, the limit in dBW per 4 kHz is 18 - 25 log t from
    3 to 19.1, and -14 beyond. The problem needs ``element_eirp_dbw``.

    The rule lets a tenth of the angles and a reflector's spillover exceed the limit by 6 dB. The
    masks leave out both allowances, the rule's cross-polar limit, and the sum over stations that
    share a frequency. They count the total power where the rule counts the co-polar part. Meeting
    them is no certificate of compliance.

    Parameters
    ----------
    cut_deg
        The plane through the beam that is perpendicular to the arc. By default the limit holds in
        every plane.
    bandwidth_hz
        The width over which ``element_eirp_dbw`` is evenly spread. The default of 4 kHz gives the
        rule's own numbers, and a wider carrier raises them in proportion.

    Returns
    -------
    tuple of Mask
        One for each range of angles.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> asf.masks.fcc_25_218_across_arc(cut_deg=90)[-1].upper_dbw
    -14.0
    """
    segments: list[_Segment]
    segments = [(3, 19.1, 18, 25), (19.1, 180, -14, 0)]
    return _masks(segments, "upper_dbw", cut_deg, _over_4_khz_db(bandwidth_hz))


def itu_s465(
    *, diameter: float | None = None, from_deg: float | None = None, cut_deg: float | None = None
) -> tuple[Mask, ...]:
    """The ITU's reference pattern for earth stations from 2 to 31 GHz, as a limit on gain.

    This follows Recommendation ITU-R S.465-6 of January 2010, as other programs implement it; the
    Recommendation itself was not read. At t degrees from the beam, the limit in dBi is
    32 - 25 log t from a least angle to 48, and -10 beyond.

    The pattern is a reference for studies of interference. The masks make it a limit at every
    angle, and leave out the Recommendation's notes on special cases. Meeting them is no
    certificate of compliance.

    Parameters
    ----------
    diameter
        The aperture's diameter D in wavelengths. The least angle is then 100 / D degrees but at
        least 1 or, if D is under 50, ``114 * D**-1.09`` degrees but at least 2.
    from_deg
        The least angle itself, in place of `diameter`.
    cut_deg
        The limit holds only in this plane through the beam. By default it holds in every plane.

    Returns
    -------
    tuple of Mask
        One for each range of angles.

    Raises
    ------
    ValueError
        Unless exactly one of `diameter` and `from_deg` is given, or if the least angle is not
        under 48 degrees.

    Examples
    --------
    >>> asf.masks.itu_s465(diameter=80)[0].off_beam_deg
    (1.25, 48.0)
    """
    if (diameter is None) == (from_deg is None):
        raise ValueError("give either diameter, in wavelengths, or from_deg")
    name = "from_deg"
    if diameter is not None:
        size = number("diameter", diameter, 1)
        from_deg = max(1, 100 / size) if size >= 50 else max(2, 114 * size**-1.09)
        name = f"the least angle for a diameter of {size:g} wavelengths"
    first = number(name, from_deg, above=0, below=_S465_FLAT_FROM_DEG)
    segments: list[_Segment]
    segments = [(first, _S465_FLAT_FROM_DEG, 32.0, 25.0), (_S465_FLAT_FROM_DEG, 180, -10, 0)]
    return _masks(segments, "upper_dbi", cut_deg)
