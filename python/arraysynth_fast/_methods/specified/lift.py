"""How far a pencil beam's peak can lie above the field in its stated direction."""

import math
from typing import Any

import numpy as np

from ... import _core
from ..._model.goals.sky import turned
from ..._util.checks import Complexes, Reals

_RAYS, _RAY_PROBES = 48, 100  # of an element's field: around the beam, and out to the edge
# How far from the beam its slope is tested, over the reciprocal of the aperture. Any distance gives
# a true bound. A longer one gives a looser bound, and a shorter one suffers from rounding.
_SLOPE_STEP = 1e-4


def _about_beam(region: dict[str, Any] | None) -> bool:
    """Whether the region is an ellipse or a cone that is centred on the beam."""
    if not region or region.get("centre") is not None or region.get("axis") is not None:
        return False
    return bool(
        region["kind"] == "ellipse" or (region["kind"] == "off_beam" and not region["first"][0])
    )


def _pointing_limits(beam: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        limit
        for limit in beam["limits"]
        if limit["reference"] == "stated" and not limit["lower"] and limit["component"] != "cross"
        if limit["region"] == (beam["main_lobe"] or limit["region"])
    ]


def pointing_lift(beam: dict[str, Any]) -> float:
    """The ratio of powers that the pointing limit allows; infinite without one."""
    levels = (max(limit["levels_db"]) for limit in _pointing_limits(beam))
    return float(10 ** (min(levels, default=math.inf) / 10))


def _ways(beam: dict[str, Any], region: dict[str, Any], count: int) -> Complexes:
    """Unit steps from the beam, as u + jv, along which the region is measured."""
    if beam["line"] is not None:
        way = complex(*beam["line"][:2])
        return np.array([way, -way])
    cuts = region.get("cuts_deg") or np.arange(count // 2) * 360 / count
    return np.asarray(np.exp(1j * np.radians(np.add.outer([0, 180], cuts))).ravel())


def _in_front(uv: Complexes) -> Reals:
    """Points beyond the horizon are brought back to it."""
    uv = uv.ravel() / np.maximum(abs(uv.ravel()), 1)
    return np.column_stack([uv.real, uv.imag, np.sqrt(np.maximum(1 - abs(uv) ** 2, 0))])


def beside_beam(beam: dict[str, Any], points: Reals) -> Reals:
    """Directions next to the beam in which the pointing limit allows no higher field."""
    if pointing_lift(beam) > 1 or not _about_beam(region := _pointing_limits(beam)[0]["region"]):
        return np.empty((0, 3))
    direction = np.array(beam["direction"], float)
    step = _SLOPE_STEP / max(float(np.linalg.norm(np.ptp(points, axis=0))), 1)
    if not beam["curved"] and (region["kind"] == "ellipse" or beam["line"] is not None):
        uv = complex(*direction[:2]) + step * _ways(beam, region, 4)
        return _in_front(uv[abs(uv) <= 1])
    if beam["curved"] and region.get("cuts_deg"):
        angles_deg = np.degrees([[-step], [step]])
        beside = turned(direction, angles_deg, region["cuts_deg"]).reshape(-1, 3)
    elif region.get("cuts_deg") or beam["line"] is not None:
        return np.empty((0, 3))
    else:
        across = np.linalg.svd(direction[None])[2][1:]
        beside = direction * math.cos(step) + np.vstack([across, -across]) * math.sin(step)
    return np.asarray(beside if beam["front"] is None else beside[beside @ beam["front"] >= 0])


def amplitude_lift(
    native: _core.Specification, beam: dict[str, Any], points: Reals, sidelobes: float
) -> float:
    """The ratio of powers for like elements in a plane, whose array factor is greatest at the beam.

    `sidelobes` is the highest power outside the main lobe, over the peak's, in any design that
    counts.
    """

    def gains(uv: Complexes) -> Reals:
        fields = native.responses(points[:1], _in_front(uv))[:, 0, 0]
        return np.asarray(abs(fields.reshape(uv.shape)) ** 2)

    region, centre = beam["main_lobe"], np.array([complex(*beam["direction"][:2])])
    own, parts = gains(centre)[0], np.arange(1, _RAY_PROBES + 1)[:, None] / _RAY_PROBES
    if not _about_beam(region) or region["kind"] != "ellipse":
        # A chord is shorter than its arc, so this disc holds a cone about the beam.
        radius = region["first"][1] if _about_beam(region) else 2
        return max(float(gains(centre + radius * parts * _ways(beam, {}, _RAYS)).max() / own), 1)
    ways = _ways(beam, region, _RAYS)
    turned = ways * np.exp(-1j * math.radians(region.get("axis_deg", 0)))
    along, across = region["semi_axes"]
    offsets = parts * ways / np.hypot(turned.real / along, turned.imag / across)
    rise = gains(centre + offsets) / own
    if rise.max() > 1 and sidelobes < 1:
        # With positive weights, 1 - |F(d)|^2 is at least (1 - |F(n d)|^2) / n^2. The first such
        # multiple beyond the edge, on either side of the beam, has a low field.
        multiples = np.ceil(1 / parts)
        far = centre + np.multiply.outer([1, -1], offsets * multiples)
        far_gains = (gains(far) * (abs(far) <= 1)).max(axis=0) / own
        there = np.minimum(sidelobes * rise.max() / (far_gains + 1e-30), 1)
        rise = rise * (1 - (1 - there) / multiples**2)
    return max(float(rise.max()), 1)
