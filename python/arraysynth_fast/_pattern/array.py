"""Elements with their weights."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.checks import Complexes, Reals, brief, number, positive, reals
from .._util.record import Record, read_only
from .._util.summary import as_html, as_preview
from .batch import Batch
from .metrics import Metrics


def direction(theta_deg: float, phi_deg: float = 0.0) -> tuple[float, float]:
    sine = np.sin(np.radians(number("theta_deg", theta_deg, -90, 90)))
    phi = np.radians(number("phi_deg", phi_deg))
    return float(sine * np.cos(phi)), float(sine * np.sin(phi))


def _unit_normals(name: str, value: Any, count: int) -> Reals:
    given = reals(name, value)
    if given.shape not in ((3,), (count, 3)):
        raise ValueError(
            f"{name} must have a row (nx, ny, nz) for each of the {count} sites, or one for all; "
            f"got shape {given.shape}"
        )
    rows = np.broadcast_to(given, (count, 3))
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    if not lengths.all():
        raise ValueError(
            f"{name} must give each site a direction, but that of site {lengths.argmin()} "
            "(counted from 0) has zero length"
        )
    # Unit vectors are kept to the last digit, so that a saved array is read back equal.
    return read_only(rows / np.where(abs(lengths - 1) < 1e-15, 1, lengths))


def _angle_of_each(name: str, value: Any, count: int) -> Reals:
    given = reals(name, value)
    if given.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must have an angle for each of the {count} sites, or one for all; "
            f"got shape {given.shape}"
        )
    return read_only(np.broadcast_to(given, count))


@dataclass(frozen=True, eq=False, repr=False)
class Array(Record):
    """Positions and complex weights, as read-only arrays of one length.

    Parameters
    ----------
    x, y, z
        Positions in wavelengths, of shape ``(N,)``. `y` and `z` are zeros by default.
    weights
        Complex, of the same shape; ones by default. A site that is off has weight 0.
    wavelength_m
        In metres. By default the array has no physical size.
    normals
        The direction that each element faces, of shape ``(N, 3)``, or one for all. They are stored
        at unit length. By default all elements face +z, and this is None.
    rotation_deg
        Each element's rotation about its normal, counter-clockwise as seen from in front, or one
        for all; None by default. It follows the shortest rotation that takes +z to the normal.
    subarray
        A whole number for each site; none by default. Sites with the same number are one subarray.

    Raises
    ------
    ValueError
        If the lengths differ, a value is not finite, or a normal has zero length.

    Examples
    --------
    >>> asf.Array([0, 0.5, 1.25], weights=[1, 0, 1])
    <Array: 2 of 3 sites on>
    """

    x: Reals
    y: Reals = None  # type: ignore[assignment]
    z: Reals = None  # type: ignore[assignment]
    weights: Complexes = None  # type: ignore[assignment]
    wavelength_m: float | None = None
    normals: Reals | None = None
    rotation_deg: Reals | None = None
    subarray: NDArray[np.int64] | None = field(default=None, kw_only=True)

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            x: ArrayLike,
            y: ArrayLike | None = None,
            z: ArrayLike | None = None,
            weights: ArrayLike | None = None,
            wavelength_m: float | None = None,
            normals: ArrayLike | None = None,
            rotation_deg: ArrayLike | None = None,
            *,
            subarray: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        batch = Batch(self.x, self.y, self.z, self.weights)
        batch.require_single("Array")
        for name, default in (("x", 0.0), ("y", 0.0), ("z", 0.0), ("weights", 1 + 0j)):
            values = getattr(batch, name)
            self._set(
                name, read_only(np.full(batch.elements, default) if values is None else values)
            )
        self._check("wavelength_m", positive)
        self._check("normals", _unit_normals, batch.elements)
        self._check("rotation_deg", _angle_of_each, batch.elements)
        if self.subarray is not None:
            labels = reals("subarray", self.subarray)
            if labels.shape != self.x.shape or (labels % 1).any():
                raise ValueError(
                    f"subarray must have a whole number for each of the {self.x.size} sites; "
                    f"got {brief(self.subarray)}"
                )
            self._set("subarray", read_only(labels.astype(np.int64)))

    @property
    def _orientations(self) -> dict[str, Any]:
        """The arguments that give another array the same normals and rotations."""
        return {"normals": self.normals, "rotation_deg": self.rotation_deg}

    @property
    def _tilted(self) -> bool:
        """Whether some element does not face +z."""
        return self.normals is not None and bool((self.normals != (0, 0, 1)).any())

    @property
    def _rotated(self) -> bool:
        return self.rotation_deg is not None and bool(self.rotation_deg.any())

    def steered(self, theta_deg: float, phi_deg: float = 0.0) -> "Array":
        """The same elements, with each weight turned by its path toward this direction.

        Parameters
        ----------
        theta_deg
            From +z, in degrees from -90 to 90, or from -180 to 180 if the array has normals.
        phi_deg
            The azimuth from +x, in degrees; 0 by default.

        Returns
        -------
        Array
            A new one, with the same normals and rotations. The phase that a rotation gives to a
            circularly polarised element is not corrected.
        """
        reach = 90 if self.normals is None else 180
        theta = np.radians(number("theta_deg", theta_deg, -reach, reach))
        phi = np.radians(number("phi_deg", phi_deg))
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        path = self.x * u + self.y * v + self.z * np.cos(theta)
        weights = self.weights * np.exp(-2j * np.pi * path)
        return Array(self.x, self.y, self.z, weights, self.wavelength_m, **self._orientations)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {np.count_nonzero(self.weights)} of {self.x.size} sites on>"
        )

    def _subarray_rows(self) -> list[tuple[str, str]]:
        if self.subarray is None:
            return []
        sizes = np.unique(self.subarray, return_counts=True)[1]
        span = " to ".join(map(str, sorted({sizes.min(), sizes.max()})))
        return [("Subarrays", f"{sizes.size}, of {span} site{'s' * int(sizes.max() > 1)} each")]

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Sites", f"{np.count_nonzero(self.weights)} of {self.x.size} on")]
        rows += self._subarray_rows()
        return rows + [("Wavelength", f"{self.wavelength_m or 0:.6g} m")] * bool(self.wavelength_m)

    def _repr_html_(self) -> str:
        axes = [name for name in "xyz" if name == "x" or getattr(self, name).any()]
        columns = {f"{name} (wavelengths)": getattr(self, name) for name in axes}
        if self.normals is not None:
            columns |= dict(zip(("nx", "ny", "nz"), self.normals.T, strict=True))
        if self.rotation_deg is not None:
            columns["rotation (deg)"] = self.rotation_deg
        columns |= {"amplitude": abs(self.weights), "phase (deg)": np.angle(self.weights, True)}
        sites = zip(*columns.values(), strict=True)
        return as_html(self._rows()) + as_preview(list(columns), sites, self.x.size)


@dataclass(frozen=True, eq=False, repr=False)
class DesignedArray(Array):
    """One array of a result, with its exact figures.

    Attributes
    ----------
    x, y, z, weights, wavelength_m, normals, rotation_deg, subarray
        As in `Array`. Every site is listed. Only a problem with `Subarrays` gives `subarray`.
    metrics
        Its `Metrics`, under the goal that it was designed for.
    phase_bits, amplitude_step_db
        The steps that its weights keep to, as in `Weights`; None where they are continuous.
    states, illumination
        Those of its `Weights`, as complex numbers with a greatest magnitude of 1, or None.

    Examples
    --------
    >>> result = asf.synthesize(asf.Problem(asf.Layout("linear", 8, spacing=0.5)))
    >>> result.metrics.elements
    8
    """

    metrics: Metrics = field(kw_only=True)
    phase_bits: int | None = field(default=None, kw_only=True)
    amplitude_step_db: float | None = field(default=None, kw_only=True)
    states: Complexes | None = field(default=None, kw_only=True)
    illumination: Complexes | None = field(default=None, kw_only=True)

    def _rows(self) -> list[tuple[str, str]]:
        return super()._rows() + self.metrics._rows()
