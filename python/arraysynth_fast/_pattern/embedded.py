"""Embedded element patterns, and their preparation for the core."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._util.checks import Reals, complexes, flag, integer
from .._util.record import Record, read_only
from .element import (
    SAME_ANGLE,
    WIDEST_PHI_STEP,
    WIDEST_THETA_STEP,
    ElementPattern,
    checked_grid,
    phi_gap,
)
from .polarization import cartesian

Fields = NDArray[np.complex64]

MAX_VALUES = 2**25  # in all the patterns of an array: 270 MB, and a third more in a result
_MOST_TURN = 0.5  # radians of phase between two values of theta; cubics then err by under 0.1%
_CROSS_POLAR_DB = -40.0  # of the peak: less moves a -20 dB sidelobe by under 0.05 dB


@dataclass(frozen=True, eq=False, repr=False)
class EmbeddedPattern(Record):
    """One element's complex field in the array, with all other ports terminated.

    All the patterns of an array share one grid and one scale. They are kept in single precision.

    Parameters
    ----------
    theta_deg
        Ascending, from 0 to at least 90, in steps of at most 15.
    field
        Of shape ``(len(theta_deg), len(phi_deg))``; or with a last axis for two orthogonal
        components. The time factor is ``exp(+j omega t)``.
    phi_deg
        Ascending within [0, 360). The default is the one cut that a line along x needs.
    theta_phi
        Whether two components are E(theta) and E(phi), as they are by default. Only those can be
        resolved into a co-polar and a cross-polar field.

    Examples
    --------
    >>> theta = np.arange(0, 91, 5)
    >>> asf.EmbeddedPattern(theta, np.outer(np.cos(np.radians(theta)), [1, 1]))
    <EmbeddedPattern: 19 theta by 2 phi>
    """

    theta_deg: Reals
    field: Fields
    phi_deg: Reals = (0.0, 180.0)  # type: ignore[assignment]
    theta_phi: bool = True

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            theta_deg: ArrayLike,
            field: ArrayLike,
            phi_deg: ArrayLike = (0.0, 180.0),
            theta_phi: bool = True,
        ) -> None: ...

    def __post_init__(self) -> None:
        theta, phi = checked_grid(self.theta_deg, self.phi_deg)
        field = complexes("field", self.field)
        if field.shape not in ((theta.size, phi.size), (theta.size, phi.size, 2)):
            raise ValueError(
                f"field must have shape {(theta.size, phi.size)}, or a last axis of 2 too; "
                f"got {field.shape}"
            )
        if (step := np.diff(theta).max()) > WIDEST_THETA_STEP + SAME_ANGLE:
            raise ValueError(
                f"an embedded pattern needs steps of theta of at most {WIDEST_THETA_STEP:g} "
                f"degrees; got {step:g}"
            )
        if (size := abs(field).max()) > 1e30 or 0 < size < 1e-30:
            raise ValueError(f"the greatest field must be from 1e-30 to 1e30; got {size:g}")
        self._check("theta_phi", flag)
        self._set("theta_deg", read_only(theta))
        self._set("phi_deg", read_only(phi))
        self._set("field", read_only(field.astype(np.complex64)))

    def _differs(self, other: "EmbeddedPattern") -> bool:
        angles = (self.theta_deg, other.theta_deg), (self.phi_deg, other.phi_deg)
        return self.field.shape != other.field.shape or any(
            abs(a - b).max() > SAME_ANGLE for a, b in angles
        )

    def _lacks(self, planes_deg: Sequence[float] | None) -> str | None:
        """What it does not cover of those planes, or else of the whole sky."""
        gap = phi_gap(self.phi_deg)
        if gap <= WIDEST_PHI_STEP + SAME_ANGLE:
            return None
        if planes_deg is None:
            return (
                f"the whole sky, in steps of phi of at most {WIDEST_PHI_STEP:g} degrees; "
                f"there is a gap of {gap:g}"
            )
        for phi in np.add.outer(planes_deg, [0, 180]).ravel() % 360:
            if abs((self.phi_deg - phi + 180) % 360 - 180).min() > SAME_ANGLE:
                return f"a whole cut; there is nothing at phi = {phi:g}"
        return None

    def __repr__(self) -> str:
        return f"<EmbeddedPattern: {self.theta_deg.size} theta by {self.phi_deg.size} phi>"


def check_alike(patterns: Sequence[EmbeddedPattern], names: Sequence[object]) -> None:
    for pattern, name in zip(patterns, names, strict=True):
        if pattern._differs(patterns[0]):
            raise ValueError(
                f"{name} must have the angles and components of {names[0]}; their shapes are "
                f"{pattern.field.shape} and {patterns[0].field.shape}"
            )
    values = len(patterns) * patterns[0].field.size
    integer("the number of values in the patterns (use a coarser grid)", values, 1, MAX_VALUES)


def _roughness(fields: Fields, phi_deg: Reals) -> float:
    """The size of the second differences along theta, along phi, and through broadside."""
    opposite = abs((phi_deg - phi_deg[:, None]) % 360 - 180).argmin(axis=1)
    bends = [np.diff(fields, 2, axis) for axis in (0, 1)]
    return float(
        sum(map(np.linalg.norm, [*bends, fields[1] + fields[1, opposite] - 2 * fields[0]]))
    )


def _common(fields: Fields) -> Fields:
    """What the patterns have in common, each weighted by its field at broadside."""
    return np.asarray(fields @ fields[0, 0].conj())


class PreparedPatterns:
    """With each phase referred to its own element. `doubts` are about `native`, which is scalar."""

    def __init__(
        self, patterns: Sequence[EmbeddedPattern], sites: Reals, about_origin: bool, conjugate: bool
    ) -> None:
        self.doubts: list[str] = []
        self._theta, self._phi = patterns[0].theta_deg, patterns[0].phi_deg
        self._patterns, self._sites = patterns, sites
        self._about_origin, self._conjugate = about_origin, conjugate
        given = self._stacked()
        fields = (self._dominant(given) if given.ndim == 4 else given) * self._referral()
        # A phase that all share changes no level, and interpolation is truer without it.
        unturned = fields * np.exp(-1j * np.angle(_common(fields)))[..., None]
        if given.ndim == 4 or _roughness(unturned, self._phi) < _roughness(fields, self._phi):
            fields = unturned
        self._size = np.sqrt(np.mean(abs(fields) ** 2, -1, dtype=float))
        self.native = _core.EmbeddedPatterns(self._theta, self._phi, fields / self._size.max())

    def _stacked(self) -> Fields:
        given = np.stack([pattern.field for pattern in self._patterns], -1)
        if not given.any():
            raise ValueError("the embedded patterns are zero throughout")
        return np.asarray((given.conj() if self._conjugate else given) / abs(given).max())

    def _referral(self) -> Fields:
        """The factors that leave the phases of the sites' heights, and not those of x and y."""
        theta, phi = np.radians(self._theta)[:, None], np.radians(self._phi)
        if self._about_origin:
            rays = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)], -1)
            turns = -rays @ self._sites[:2]
        else:
            turns = np.cos(theta)[..., None] * self._sites[2]
        return np.asarray(np.exp(2j * np.pi * turns), np.complex64)

    def check_cover(self, whole_sphere: bool) -> None:
        if lacking := self._patterns[0]._lacks(None):
            raise ValueError(
                f"with normals or a polarisation, the embedded patterns must cover {lacking}"
            )
        if whole_sphere and self._theta[-1] < 180:
            raise ValueError(
                f"the embedded patterns end at theta = {self._theta[-1]:g} degrees, but a curved "
                "array is judged over the whole sphere; they must reach 180"
            )

    def scalar(self, curved: bool) -> _core.EmbeddedPatterns:
        if curved and self._patterns[0].field.ndim == 3:
            raise ValueError(
                "the embedded patterns have two components, and the elements of a curved array "
                "share no one polarisation; give polarization"
            )
        return self._unshared if curved else self.native

    def _finer(self, fields: Fields) -> tuple[Reals, Fields]:
        """With values of theta added until the phases of the heights change slowly between them."""
        from scipy.interpolate import make_interp_spline

        heights, theta = self._sites[2], self._theta
        turn = 2 * np.pi * abs(heights).max() * np.radians(np.diff(theta).max())
        parts = min(math.ceil(turn / _MOST_TURN), MAX_VALUES // fields.size)
        if parts < 2:
            return theta, fields
        places = np.arange((theta.size - 1) * parts + 1) / parts
        fine = np.interp(places, np.arange(theta.size), theta)
        before, after = (
            np.exp(2j * np.pi * np.outer(np.cos(np.radians(each)), heights))[:, None]
            for each in (theta, fine)
        )
        rows = fields.reshape(theta.size, -1, heights.size)
        finer = make_interp_spline(theta, rows * before.conj(), 5)(fine) * after
        return fine, finer.astype(np.complex64).reshape(fine.size, *fields.shape[1:])

    @functools.cached_property
    def _unshared(self) -> _core.EmbeddedPatterns:
        """Scalar patterns that face different ways, and so have no phase in common."""
        theta, fields = self._finer(self._stacked() * self._referral() / self._size.max())
        return _core.EmbeddedPatterns(theta, self._phi, fields)

    @functools.cached_property
    def vector(self) -> _core.EmbeddedPatterns:
        """The x components of all the elements, then the y components, and then the z."""
        if not all(each.field.ndim == 3 and each.theta_phi for each in self._patterns):
            has = "one component" if self._patterns[0].field.ndim == 2 else "other components"
            raise ValueError(
                f"a polarisation is asked for, but the embedded patterns have {has}; export "
                "E(theta) and E(phi), with their phases"
            )
        fields = self._stacked() * self._referral()[:, :, None]
        fields /= np.sqrt((abs(fields) ** 2).sum(2).mean(-1).max())
        theta, fields = self._finer(fields)
        return _core.EmbeddedPatterns(theta, self._phi, cartesian(theta, self._phi, fields))

    def _dominant(self, given: Fields) -> Fields:
        """In each direction, the component in the polarisation that holds the most power."""
        products = (given @ given.conj().swapaxes(-1, -2)).astype(complex)
        powers, vectors = np.linalg.eigh(products)
        rest_db = 10 * np.log10(max(powers[..., 0].max() / powers[..., 1].max(), 1e-30))
        if rest_db > _CROSS_POLAR_DB:
            self.doubts.append(
                "the figures are those of the elements' common polarisation; the rest of their "
                f"field, which reaches {rest_db:.0f} dB of it, is left out"
            )
        return np.asarray((vectors[..., None, :, 1].conj() @ given)[..., 0, :], np.complex64)

    @property
    def mean_element(self) -> ElementPattern:
        return ElementPattern(self._theta, self._size, self._phi)
