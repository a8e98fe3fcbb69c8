"""Elements that are known by name, as tables over the whole sphere.

The array faces +z, with x horizontal and y up. Azimuth and elevation give the direction
(u, v, w) = (cos el sin az, sin el, cos el cos az).
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._util.checks import Reals, both, choice, number, one_or_pair
from .element import ElementPattern

# The magnitude of the field, at most 1, from the direction cosines u, v and w.
_Field = Callable[[Reals, Reals, Reals], Reals]

# A table starts with this step in degrees. A wider one could step over the narrowest beam.
_FIRST_STEP_DEG = 2.0
_NARROWEST_BEAM_DEG = 5.0
# A step is halved while interpolation across it is wrong by more than this. The errors along theta
# and phi add, and their sum must stay under 0.005 dB.
_STEP_ERROR_DB = 0.002
# Errors count down to this field, which is a little more than 20 dB below the peak. The relative
# error beside a null is large with any step.
_WEAKEST_FIELD = 10 ** (-21 / 20)
# These two end the halving at a corner of the pattern, where the error falls only slowly. Greater
# values cost memory and time in every search, and smaller ones spoil narrow beams.
_MOST_HALVINGS, _MOST_NODES = 6, 1_200_000


def half_wave_field(along: Reals) -> Reals:
    """The field of a thin half-wave dipole, from the cosine of the angle to its wire."""
    field = np.cos(np.pi / 2 * along) / np.sqrt(np.maximum(1 - along**2, 1e-16))
    return np.asarray(np.clip(field.round(14), 0, 1))


def _along_wire(u: Reals, v: Reals, slant_deg: float) -> Reals:
    slant = np.radians(slant_deg)
    return np.asarray(np.clip(u * np.cos(slant) + v * np.sin(slant), -1, 1))


def _short_dipole(slant_deg: float = 90.0) -> _Field:
    return lambda u, v, w: np.sqrt(1 - _along_wire(u, v, slant_deg) ** 2)


def _half_wave_dipole(slant_deg: float = 90.0) -> _Field:
    return lambda u, v, w: half_wave_field(_along_wire(u, v, slant_deg))


def _cardioid() -> _Field:
    return lambda u, v, w: (1 + w) / 2


def _sector(
    hpbw_deg: tuple[float, float] = (65.0, 65.0),
    front_to_back_db: float = 30.0,
    sidelobe_db: float = 30.0,
) -> _Field:
    """3GPP TR 38.901, Table 7.3-1, in which the last two are called A_max and SLA_V."""

    def field(u: Reals, v: Reals, w: Reals) -> Reals:
        # Rounding gives the azimuth 0 straight up and straight down, where it has no meaning.
        azimuth = np.degrees(np.arctan2(u.round(15), w.round(15)))
        elevation = np.degrees(np.arcsin(v))
        horizontal_db = 12 * (azimuth / hpbw_deg[0]) ** 2
        vertical_db = np.minimum(12 * (elevation / hpbw_deg[1]) ** 2, sidelobe_db)
        return np.asarray(10 ** (-np.minimum(horizontal_db + vertical_db, front_to_back_db) / 20))

    return field


_MODELS: dict[str, Callable[..., _Field]] = {
    "3gpp": _sector,
    "short_dipole": _short_dipole,
    "half_wave_dipole": _half_wave_dipole,
    "cardioid": _cardioid,
}
NAMES = tuple(_MODELS)

_beamwidth = functools.partial(number, low=_NARROWEST_BEAM_DEG, high=360)
_attenuation = functools.partial(number, high=300, above=0)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "hpbw_deg": lambda name, value: both(one_or_pair(name, value, _beamwidth)),
    "front_to_back_db": _attenuation,
    "sidelobe_db": _attenuation,
    "slant_deg": functools.partial(number, low=-360, high=360),
}


def _sampled(field: _Field, theta_deg: Reals, phi_deg: Reals) -> Reals:
    theta, phi = np.radians(theta_deg)[:, None], np.radians(phi_deg)
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    return field(u, v, np.broadcast_to(np.cos(theta), u.shape))


def _middles(values: Reals) -> Reals:
    return (values[:-1] + values[1:]) / 2


def _too_coarse(at_nodes: Reals, at_middles: Reals) -> Any:
    """For each step between two rows, whether interpolation across it is too far off anywhere."""
    wrong = abs(_middles(at_nodes) - at_middles) > (10 ** (_STEP_ERROR_DB / 20) - 1) * at_middles
    strongest = np.maximum(np.maximum(at_nodes[:-1], at_nodes[1:]), at_middles)
    return (wrong & (strongest > _WEAKEST_FIELD)).any(axis=1)


def _tabulated(field: _Field) -> ElementPattern:
    """A table whose steps in theta and in phi are short only where the field needs it."""
    theta, phi = (np.arange(0, end + 1, _FIRST_STEP_DEG) for end in (180, 360))
    table = _sampled(field, theta, phi)
    for _ in range(_MOST_HALVINGS):
        rows, columns = _middles(theta), _middles(phi)
        rows = rows[_too_coarse(table, _sampled(field, rows, phi))]
        columns = columns[_too_coarse(table.T, _sampled(field, theta, columns).T)]
        if not table.size < (theta.size + rows.size) * (phi.size + columns.size) <= _MOST_NODES:
            break
        theta, phi = np.union1d(theta, rows), np.union1d(phi, columns)
        table = _sampled(field, theta, phi)
    if (table == table[:, :1]).all():
        return ElementPattern(theta, table[:, 0])
    return ElementPattern(theta, table[:, :-1], phi[:-1])


@functools.lru_cache(maxsize=16)
def _cached(name: str, *parameters: Any) -> ElementPattern:
    table = _tabulated(_MODELS[name](*parameters))
    if not name.endswith("dipole"):
        return table
    return table._of_dipole(name, None if parameters[0] == 90 else parameters[0])


def named_element(name: str, **parameters: object) -> ElementPattern:
    """The table of one of `NAMES`. Calls that mean the same element share one table.

    The table is true to 0.005 dB wherever the element is within 20 dB of its peak. The exception
    is a "3gpp" element whose parameters put a corner of its formula in that range: where either
    attenuation limit sets in, straight behind the element, or straight up and down.

    Parameters
    ----------
    name
        ``"3gpp"``, ``"short_dipole"``, ``"half_wave_dipole"`` or ``"cardioid"``.
    **parameters
        A dipole takes ``slant_deg``, the angle of its wire from +x toward +y, which is 90 by
        default. The 3GPP element takes ``hpbw_deg``, its half-power widths in azimuth and
        elevation (65 for both); ``front_to_back_db``, its greatest attenuation (30); and
        ``sidelobe_db``, the greatest attenuation that elevation alone can cause (30).
    """
    known = inspect.signature(_MODELS[choice("element_model", name, NAMES)]).parameters
    for key in parameters:
        if key not in known:
            takes = ", ".join(known) or "no parameters"
            raise ValueError(f"{key} does not apply to the element {name!r}, which takes {takes}")
    values = (_CHECKS[key](key, parameters.get(key, each.default)) for key, each in known.items())
    return _cached(name, *values)
