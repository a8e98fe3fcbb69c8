"""Patterns to fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..._pattern.array_factors import array_factor
from ..._util.checks import Complexes, Reals, complexes, integer, number, reals
from ..._util.record import Record, read_only

_SAMPLES = 361
_MAX_SAMPLES = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Target(Record):
    """The pattern that a linear array's factor should fit.

    Parameters
    ----------
    angle_deg
        From broadside, in degrees from -90 to 90.
    field
        The complex field at each.

    Raises
    ------
    ValueError
        If the lengths differ, or an angle is out of range.

    Examples
    --------
    >>> asf.Target.sector(-20, 20).field.size
    361
    """

    angle_deg: Reals
    field: Complexes

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(self, angle_deg: ArrayLike, field: ArrayLike) -> None: ...

    def __post_init__(self) -> None:
        angles, field = (
            reals("angle_deg", self.angle_deg, 90 + 1e-6),
            complexes("field", self.field),
        )
        if angles.ndim != 1 or field.shape != angles.shape:
            raise ValueError(
                "a target needs one field value for each angle; "
                f"got shapes {angles.shape} and {field.shape}"
            )
        integer("the number of a target's angles", angles.size, 2, _MAX_SAMPLES)
        number("a target's greatest field", float(abs(field).max()), 1e-100, 1e100)
        self._set("angle_deg", read_only(angles))
        self._set("field", read_only(field))

    @classmethod
    def from_function(
        cls, field: Callable[[Reals], ArrayLike], samples: int = _SAMPLES
    ) -> "Target":
        """Sample a function of the angle.

        Parameters
        ----------
        field
            Takes an array of angles in degrees, and gives the field at each.
        samples
            How many angles, evenly from -90 to 90 degrees; 361 by default.

        Returns
        -------
        Target
            A new one.
        """
        angles = np.linspace(-90.0, 90.0, integer("samples", samples, 2, _MAX_SAMPLES))
        return cls(angles, complexes("the function's values", field(angles.copy())))

    @classmethod
    def sector(cls, from_deg: float, to_deg: float, samples: int = _SAMPLES) -> "Target":
        """1 between two angles and 0 elsewhere.

        Parameters
        ----------
        from_deg, to_deg
            Its ends, in degrees from broadside.
        samples
            How many angles, evenly from -90 to 90 degrees; 361 by default.

        Returns
        -------
        Target
            A new one.
        """
        low = number("from_deg", from_deg, -90, 90)
        high = number("to_deg", to_deg, high=90, above=low)
        return cls.from_function(lambda angle: (low <= angle) & (angle <= high), samples)

    @classmethod
    def cosecant(cls, from_deg: float, to_deg: float, samples: int = _SAMPLES) -> "Target":
        """A cosecant-squared power pattern between two positive angles, 1 at the first.

        Parameters
        ----------
        from_deg, to_deg
            Its ends, in degrees from broadside.
        samples
            How many angles, evenly from -90 to 90 degrees; 361 by default.

        Returns
        -------
        Target
            A new one.
        """
        inside = cls.sector(number("from_deg", from_deg, above=0), to_deg, samples)
        sine = np.sin(np.radians(np.maximum(inside.angle_deg, from_deg)))
        return cls(inside.angle_deg, inside.field * np.sin(np.radians(from_deg)) / sine)

    @classmethod
    def from_array(
        cls, x: ArrayLike, weights: ArrayLike | None = None, samples: int = _SAMPLES
    ) -> "Target":
        """Another linear array's factor about its centre, scaled to a greatest sample of 1.

        Parameters
        ----------
        x, weights
            Positions in wavelengths, and weights; ones by default.
        samples
            How many angles, evenly from -90 to 90 degrees; 361 by default.

        Returns
        -------
        Target
            A new one.
        """

        def field(angle: Reals) -> Complexes:
            given = reals("x", x)
            centred = given - (given.min() + given.max()) / 2 if given.size else given
            values = array_factor(centred, u=np.sin(np.radians(angle)), weights=weights)
            scaled: Complexes = values / max(abs(values).max(), 1e-300)
            return scaled

        return cls.from_function(field, samples)

    def __repr__(self) -> str:
        return f"<Target: {self.angle_deg.size} angles>"
