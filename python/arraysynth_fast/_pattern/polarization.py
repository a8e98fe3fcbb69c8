"""Polarisations by Ludwig's third definition, with time as exp(+j omega t)."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Reals, brief, is_sequence, items_of, number

Polarization = Literal["x", "y", "rhcp", "lhcp"] | float  # a number is a slant from +x toward +y
Ports = Polarization | tuple[Polarization, Polarization]
Jones = tuple[complex, complex]

_HALF = math.sqrt(0.5)
_NAMED: dict[str, Jones] = {
    "x": (1, 0),
    "y": (0, 1),
    "rhcp": (_HALF, -1j * _HALF),
    "lhcp": (_HALF, 1j * _HALF),
}
_LINEAR_DB = 100.0  # a greater axial ratio is rounding, and has no sense of rotation
_MOST_DB = 300.0  # reported levels stay within this, since strict JSON has no infinity


def checked_polarization(name: str, value: Any) -> Any:
    if not isinstance(value, str):
        return number(name, value, -360, 360)
    if value not in _NAMED:
        raise ValueError(
            f'{name} must be "x", "y", "rhcp", "lhcp" or a slant in degrees; got {brief(value)}'
        )
    return value


def checked_ports(name: str, value: Any) -> Any:
    """One polarisation, or a pair for the two ports of each site."""
    if not is_sequence(value):
        return checked_polarization(name, value)
    if len(value) != 2:
        raise ValueError(f"{name} must be one polarisation or a pair; got {brief(value)}")
    first, second = (checked_polarization(name, each) for each in items_of(value))
    if share(jones(first), jones(second)) > 1 - 1e-9:
        raise ValueError(f"the two ports of {name} must differ; got {brief(value)}")
    return first, second


def jones(polarization: Polarization) -> Jones:
    """Its amplitudes along x and y, of unit length."""
    if isinstance(polarization, str):
        return _NAMED[polarization]
    slant = math.radians(polarization)
    return round(math.cos(slant), 15), round(math.sin(slant), 15)


def share(field: Any, wanted: Jones) -> float:
    """The part of a field's power that is in a polarisation."""
    return float(abs(np.vdot(wanted, field)) ** 2 / max(np.vdot(field, field).real, 1e-300))


def theta_phi_axes(theta_deg: Reals, phi_deg: Reals) -> Reals:
    """The unit vectors of theta and of phi, of shape (..., 2, 3)."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    down = np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)
    around = -np.sin(phi), np.cos(phi), np.zeros(phi.shape)
    return np.stack([np.stack(down, -1), np.stack(around, -1)], -2)


def cartesian(theta_deg: Reals, phi_deg: Reals, fields: NDArray[Any]) -> NDArray[np.complex64]:
    """E(theta) and E(phi), of shape (theta, phi, 2, N), as x, y and z: (theta, phi, 3 N)."""
    axes = theta_phi_axes(theta_deg[:, None], phi_deg).astype(np.float32)
    vectors = axes.swapaxes(-1, -2) @ fields
    return np.asarray(vectors.reshape(*fields.shape[:2], -1), np.complex64)


def polarization_figures(co: complex, cross: complex, wanted: Jones) -> dict[str, Any]:
    """The fields of `Metrics` that describe the ellipse of one field."""

    def ratio_db(one: float, other: float) -> float:
        level = 20 * (math.log10(max(one, 1e-300)) - math.log10(max(other, 1e-300)))
        return min(max(level, -_MOST_DB), _MOST_DB)

    a, b = wanted
    x, y = co * a - cross * b.conjugate(), co * b + cross * a.conjugate()
    right, left = abs(x + 1j * y), abs(x - 1j * y)
    axial_db = ratio_db(right + left, abs(right - left))
    linear = axial_db > _LINEAR_DB
    return {
        "cross_polar_db": ratio_db(abs(cross), abs(co)),
        "axial_ratio_db": _MOST_DB if linear else axial_db,
        "handedness": "linear" if linear else "right" if right > left else "left",
    }
