"""An array's pattern as numbers."""

from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from .._model.result import Result, Side
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.polarization import Polarization, Ports
from .._util.checks import MAX_OUTPUT, Complexes, Reals, choice, integer, reals
from .far_field import Component, FarField
from .subjects import ElementChoice, chosen_side

_PAIRS = (("theta_deg", "phi_deg"), ("azimuth_deg", "elevation_deg"), ("u", "v"))
_UNITS = ("db", "dbi", "dbw", "field")
_ON_HORIZON = 1e-9  # a direction cosine of z that is no further below zero is in front


class _Options(TypedDict, total=False):
    azimuth_deg: ArrayLike | None
    elevation_deg: ArrayLike | None
    u: ArrayLike | None
    v: ArrayLike | None
    element: ElementChoice
    coupling: Coupling | None
    band: int | Side | None
    workers: int | None
    component: Component | None
    element_polarization: Ports | None
    polarization: Polarization | None


def _directions(given: dict[str, ArrayLike | None]) -> tuple[Reals, Reals, Any]:
    """u and v, and whether each direction lies behind the array."""
    pairs = [pair for pair in _PAIRS if any(given[name] is not None for name in pair)]
    if len(pairs) != 1:
        named = ", ".join(name for name, value in given.items() if value is not None)
        raise ValueError(
            "give the directions as theta_deg and phi_deg, as azimuth_deg and elevation_deg, "
            f"or as u and v; got {named or 'none'}"
        )
    names = pairs[0]
    if names[0] == "theta_deg" and given["theta_deg"] is None:
        raise ValueError("phi_deg needs theta_deg beside it")
    one, two = (reals(name, 0.0 if given[name] is None else given[name], 1e6) for name in names)
    try:
        one, two = np.broadcast_arrays(one, two)
    except ValueError:
        shapes = f"got shapes {one.shape} and {two.shape}"
        raise ValueError(f"{' and '.join(names)} must broadcast together; {shapes}") from None
    integer("the number of directions", one.size, 0, MAX_OUTPUT // 8)
    if names[0] == "u":
        if (radius := np.hypot(one, two).max(initial=0)) > 1 + 1e-9:
            raise ValueError(f"u and v must lie in the unit circle; got radius {radius:g}")
        return one, two, False
    first, second = np.radians(one), np.radians(two)
    u = np.sin(first) * np.cos(second)
    if names[0] == "theta_deg":
        return u, np.sin(first) * np.sin(second), np.cos(first) < -_ON_HORIZON
    return u, np.sin(second), np.cos(first) * np.cos(second) < -_ON_HORIZON


def _component(given: Component | None, unit: str, polarised: bool) -> Component:
    if given is None:
        return "co" if unit == "field" else "total"
    choice("component", given, ("total", "co", "cross"))
    if given != "total" and not polarised:
        raise ValueError(
            f"component is {given!r}, but the field is scalar; give element_polarization or "
            "polarization"
        )
    if given == "total" and polarised and unit == "field":
        raise ValueError('the total of two polarisations has no phase; ask for "co" or "cross"')
    return given


@overload
def pattern(
    array: Array | Result,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    *,
    unit: Literal["db", "dbi", "dbw"] = "db",
    **options: Unpack[_Options],
) -> Reals: ...
@overload
def pattern(
    array: Array | Result,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    *,
    unit: Literal["field"],
    **options: Unpack[_Options],
) -> Complexes: ...
def pattern(
    array: Array | Result,
    theta_deg: ArrayLike | None = None,
    phi_deg: ArrayLike | None = None,
    *,
    unit: Literal["db", "dbi", "dbw", "field"] = "db",
    azimuth_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike | None = None,
    u: ArrayLike | None = None,
    v: ArrayLike | None = None,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    band: int | Side | None = None,
    workers: int | None = None,
    component: Component | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Reals | Complexes:
    """The pattern of an array in the given directions: the curve that the plots draw.

    Give the directions by one of the three pairs of arguments. The two of a pair broadcast
    together, and one that is left out is 0.

    Parameters
    ----------
    array
        An `Array`, or a `Result`. A radar's result gives its two-way pattern.
    theta_deg, phi_deg
        The angle from broadside (+z), and the angle from +x toward +y, in degrees. Theta may be
        negative, and past 90 degrees it lies behind the array.
    unit
        ``"db"`` (the default) is relative to the beam's peak, and ``"dbi"`` is the directivity.
        ``"dbw"`` is the EIRP of a result whose problem has ``element_eirp_dbw``, with its back-off.
        ``"field"`` is the complex array factor times the element's field, and is not normalised.
    azimuth_deg, elevation_deg
        The angle from +z toward +x, and the angle up from there toward +y, in degrees.
    u, v
        Direction cosines in front of the array, within the unit circle.
    element, coupling, band, workers
        As in `psll`. A result's own element and coupling are the defaults.
    component
        Of polarised elements: ``"total"``, ``"co"`` or ``"cross"``, each relative to the co-polar
        peak. The default is the total, but the co-polar component for ``unit="field"``.
    element_polarization, polarization
        As in `analyze`. A result's own are the defaults.

    Returns
    -------
    ndarray
        One value for each direction. No level is given as less than 300 dB below the beam.

    Raises
    ------
    ValueError
        If the directions are not given by exactly one pair, embedded patterns do not cover them,
        or a component is asked of a scalar field.

    Examples
    --------
    >>> line = asf.references.uniform(16)
    >>> asf.pattern(line, theta_deg=[0, 3.18, 10.3]).round(1).tolist()
    [0.0, -3.0, -13.1]
    >>> asf.pattern(line, theta_deg=[0], unit="dbi").round(2).tolist()
    [12.04]
    """
    angles = theta_deg, phi_deg, azimuth_deg, elevation_deg, u, v
    at = _directions(dict(zip((name for pair in _PAIRS for name in pair), angles, strict=True)))
    kind = choice("unit", unit.lower() if isinstance(unit, str) else unit, _UNITS)
    far = FarField.of(
        *chosen_side(array, band), element, coupling, workers, element_polarization, polarization
    )
    field = far.field(*at, _component(component, kind, bool(far.posed and far.posed.polarised)))
    if kind == "field":
        return field[()]
    levels = far.levels_db(field)
    if kind == "db":
        return levels[()]
    if kind == "dbw":
        if far.known is None or far.known.eirp_dbw is None:
            raise ValueError(
                "the unit dbw needs a result whose problem has element_eirp_dbw, under its own "
                "element and coupling; asf.evaluate makes one from an array"
            )
        return levels[()] + far.known.eirp_dbw
    if far.peak_dbi is None:
        raise ValueError("the unit dbi needs embedded patterns that cover the whole sky")
    return levels[()] + far.peak_dbi
