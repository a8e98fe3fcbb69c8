"""Element patterns."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.checks import Reals, number, reals
from .._util.record import Record, read_only


def checked_grid(theta_deg: object, phi_deg: object) -> tuple[Reals, Reals]:
    theta, phi = reals("theta_deg", theta_deg), reals("phi_deg", phi_deg)
    for name, nodes in (("theta_deg", theta), ("phi_deg", phi)):
        if nodes.ndim != 1 or nodes.size == 0 or (np.diff(nodes) < 1e-9).any():
            raise ValueError(f"{name} must be a list of strictly ascending angles")
    if theta[0] != 0 or not 90 <= theta[-1] <= 180:
        raise ValueError(
            "an element pattern's theta must run from 0 to between 90 and 180 degrees; "
            f"got {theta[0]:g} to {theta[-1]:g}"
        )
    if phi[0] < 0 or phi[-1] >= 360:
        raise ValueError(f"phi_deg must lie in [0, 360); got {phi[0]:g} to {phi[-1]:g}")
    return theta, phi


@dataclass(frozen=True, eq=False, repr=False)
class ElementPattern(Record):
    """A tabulated field magnitude, bilinear between its nodes. Its scale does not matter.

    Parameters
    ----------
    theta_deg
        Ascending, from 0 to at least 90 and at most 180. Past the last, nothing radiates.
    field
        Linear magnitudes, of shape ``(len(theta_deg), len(phi_deg))``.
    phi_deg
        Ascending within [0, 360), and periodic. The default is the same field in every plane.

    Raises
    ------
    ValueError
        If the angles do not ascend or cover that range, or `field` has another shape.

    Examples
    --------
    >>> theta = np.arange(91)
    >>> patch = asf.ElementPattern(theta, np.cos(np.radians(theta))[:, None])
    >>> round(float(asf.psll(np.arange(8) * 0.5, element=patch)), 1)
    -13.4
    """

    theta_deg: Reals
    field: Reals
    phi_deg: Reals = (0.0,)  # type: ignore[assignment]

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self, theta_deg: ArrayLike, field: ArrayLike, phi_deg: ArrayLike = (0.0,)
        ) -> None: ...

    def __post_init__(self) -> None:
        theta, phi = checked_grid(self.theta_deg, self.phi_deg)
        field = reals("field", self.field, 1e300)
        field = field[:, None] if field.ndim == 1 else field
        if field.shape != (theta.size, phi.size):
            raise ValueError(f"field must have shape {(theta.size, phi.size)}; got {field.shape}")
        if field.min() < 0 or field.max() == 0:
            raise ValueError(
                "field must hold magnitudes, none negative and not all zero; "
                f"got {field.min():g} to {field.max():g}"
            )
        for name, values in (("theta_deg", theta), ("phi_deg", phi), ("field", field)):
            self._set(name, read_only(values))

    def _read_from(self, components: object) -> "ElementPattern":
        """Keep a file's two field components. They are no part of its value, and are not stored."""
        self._set("_components", components)
        return self

    @functools.cached_property
    def _native(self) -> _core.Element:
        return _core.Element(self.theta_deg, self.phi_deg, self.field)

    def __repr__(self) -> str:
        return f"<ElementPattern: {self.theta_deg.size} theta by {self.phi_deg.size} phi>"


Element = float | ElementPattern | None
_ISOTROPIC = _core.Element(0.0)


def cos_exponent(name: str, value: object) -> float:
    return number(name, value, 0, 100)


def native_element(element: Element) -> _core.Element:
    if element is None:
        return _ISOTROPIC
    if isinstance(element, ElementPattern):
        return element._native
    return _core.Element(cos_exponent("element (a cos exponent or an ElementPattern)", element))
