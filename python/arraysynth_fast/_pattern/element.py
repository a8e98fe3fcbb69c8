"""Element patterns."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.checks import Complexes, Reals, complexes, number, reals
from .._util.record import Record, read_only
from .polarization import cartesian

WIDEST_THETA_STEP, WIDEST_PHI_STEP = 15.0, 30.0  # degrees, for cubic interpolation
SAME_ANGLE = 1e-3  # degrees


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


def phi_gap(phi_deg: Reals) -> float:
    return float(np.diff(phi_deg, append=phi_deg[0] + 360).max())


def resolves_phases(theta_deg: Reals, phi_deg: Reals) -> bool:
    """Whether a grid is fine enough for a complex field."""
    fine = np.diff(theta_deg).max() <= WIDEST_THETA_STEP + SAME_ANGLE
    return bool(fine and phi_gap(phi_deg) <= WIDEST_PHI_STEP + SAME_ANGLE)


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
    components
        The complex E(theta) and E(phi) on a last axis of 2, with time as ``exp(+j omega t)``; none
        by default. They are used where a polarisation is asked for, and need steps of at most 15
        degrees in theta and 30 in phi.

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
    components: Complexes | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            theta_deg: ArrayLike,
            field: ArrayLike,
            phi_deg: ArrayLike = (0.0,),
            components: ArrayLike | None = None,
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
        self._check("components", self._checked_components)

    def _checked_components(self, name: str, value: ArrayLike) -> Complexes:
        both = complexes(name, value)
        if both.shape != (*self.field.shape, 2):
            raise ValueError(f"{name} must have shape {(*self.field.shape, 2)}; got {both.shape}")
        if not both.any():
            raise ValueError(f"{name} must not be zero throughout")
        if not resolves_phases(self.theta_deg, self.phi_deg):
            raise ValueError(
                f"{name} need steps of at most {WIDEST_THETA_STEP:g} degrees in theta and "
                f"{WIDEST_PHI_STEP:g} in phi; got {np.diff(self.theta_deg).max():g} and "
                f"{phi_gap(self.phi_deg):g}"
            )
        return read_only(both)

    def _of_dipole(self, name: str, slant_deg: float | None) -> "ElementPattern":
        """Mark a dipole's table, so that a polarised array can use the wire's true field."""
        self._set("_wire", (name, slant_deg))
        return self

    @property
    def _dipole(self) -> tuple[str | None, float | None]:
        """The name of a dipole, and its slant unless element_polarization may choose that."""
        wire: tuple[str | None, float | None] = vars(self).get("_wire", (None, None))
        return wire

    @functools.cached_property
    def _vector(self) -> _core.EmbeddedPatterns:
        """The x, y and z components of the field, whose peak is 1."""
        assert self.components is not None
        both = self.components / np.hypot.reduce(abs(self.components), axis=-1).max()
        grid = self.theta_deg, self.phi_deg
        return _core.EmbeddedPatterns(*grid, cartesian(*grid, both[..., None]))

    @property
    def _strongest(self) -> tuple[complex, complex]:
        """The field along Ludwig's x and y, where it is strongest in front of the element."""
        assert self.components is not None
        size = np.hypot.reduce(abs(self.components), axis=-1)
        size *= np.cos(np.radians(self.theta_deg))[:, None]
        row, column = np.unravel_index(size.argmax(), size.shape)
        down, around = self.components[row, column] / abs(self.components).max()
        cosine, sine = (f(np.radians(self.phi_deg[column])) for f in (np.cos, np.sin))
        return down * cosine - around * sine, down * sine + around * cosine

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
