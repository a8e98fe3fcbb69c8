"""Limits on the level over a part of the sky."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..._util.checks import Pair, Reals, both, number, one_or_pair, pair, sine
from ..._util.record import Record

Level = float | tuple[float, float]
_level = functools.partial(number, low=-200, high=100)
_PROBES = 65  # across the overlap of two masks, whose limits are straight or nearly so


@dataclass(frozen=True, eq=False, kw_only=True)
class Mask(Record):
    """A problem file's ``[[goal.mask]]``: a region with an upper limit, a lower one or both.

    Parameters
    ----------
    from_deg, to_deg
        An interval of angles in the plane phi = 0.
    center_uv, radius_u
        Or else a disc in u and v, of which the visible part counts.
    upper_db, lower_db
        Relative to the beam's peak. On an interval, a pair runs evenly in dB and in angle from
        one end to the other.

    Raises
    ------
    ValueError
        If the region is empty, there is no limit, or the lower limit passes the upper.

    Examples
    --------
    >>> asf.Mask(from_deg=10, to_deg=40, upper_db=(-20, -40)).upper_db
    (-20.0, -40.0)
    """

    from_deg: float | None = None
    to_deg: float | None = None
    center_uv: tuple[float, float] | None = None
    radius_u: float | None = None
    upper_db: Level | None = None
    lower_db: Level | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            *,
            from_deg: float | None = None,
            to_deg: float | None = None,
            center_uv: Pair | None = None,
            radius_u: float | None = None,
            upper_db: float | Pair | None = None,
            lower_db: float | Pair | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        for name in ("from_deg", "to_deg"):
            self._check(name, number, -90, 90)
        self._check("center_uv", pair, functools.partial(number, low=-2, high=2))
        self._check("radius_u", number, 1e-6, 2)
        for name in ("upper_db", "lower_db"):
            self._check(name, one_or_pair, _level)
        self._check_region()
        if self.upper_db is None and self.lower_db is None:
            raise ValueError("a mask needs upper_db, lower_db or both")
        for key in self._given("upper_db", "lower_db"):
            if self.center_uv and isinstance(level := getattr(self, key), tuple):
                raise ValueError(f"a disc's {key} must be one number; got {list(level)}")
        if self.lower_db is not None and max(both(self.lower_db)) > 0:
            raise ValueError(
                f"lower_db must be at most 0, the beam's peak; got {max(both(self.lower_db)):g}"
            )
        if self.lower_db is not None and self.upper_db is not None:
            for low, high in zip(both(self.lower_db), both(self.upper_db), strict=True):
                if low > high:
                    raise ValueError(f"lower_db {low:g} must not be over upper_db {high:g}")

    def _check_region(self) -> None:
        given = self._given("from_deg", "to_deg", "center_uv", "radius_u")
        if given not in (["from_deg", "to_deg"], ["center_uv", "radius_u"]):
            raise ValueError(
                "a mask needs from_deg and to_deg, or center_uv and radius_u; "
                f"got {' and '.join(given) or 'neither'}"
            )
        if self.from_deg is not None and self.to_deg is not None and self.from_deg >= self.to_deg:
            raise ValueError(
                f"the region is empty: from_deg {self.from_deg:g} must be less than "
                f"to_deg {self.to_deg:g}"
            )
        if self.center_uv and math.hypot(*self.center_uv) >= 1 + (self.radius_u or 0):
            raise ValueError(f"the region is empty: {self._place} lies beyond the horizon")

    @property
    def _place(self) -> str:
        if self.center_uv is None:
            return f"{self.from_deg:g} to {self.to_deg:g} degrees"
        return "radius {:g} about u {:g}, v {:g}".format(self.radius_u or 0, *self.center_uv)

    @property
    def _span(self) -> tuple[float, float]:
        """Of u at v = 0; it is backward if the mask has none of that."""
        if self.center_uv is None:
            return sine(self.from_deg or 0), sine(self.to_deg or 0)
        (u, v), radius = self.center_uv, self.radius_u or 0
        half = math.sqrt(radius**2 - v**2) if abs(v) <= radius else -1
        return max(u - half, -1), min(u + half, 1)

    def _holds(self, u: float, v: float) -> bool:
        if self.center_uv is None:
            return v == 0 and self._span[0] <= u <= self._span[1]
        return math.dist((u, v), self.center_uv) <= (self.radius_u or 0)

    def _levels(self, level: Level, u: Reals) -> Reals:
        ends = [self.from_deg or 0, self.to_deg or 0]
        return np.interp(np.degrees(np.arcsin(np.clip(u, -1, 1))), ends, both(level))


def check_overlaps(masks: Sequence[Mask]) -> None:
    """No direction may lie under one mask's lower limit and over another's upper one."""
    floors = [(i, mask, mask.lower_db) for i, mask in enumerate(masks) if mask.lower_db is not None]
    tops = [(i, mask, mask.upper_db) for i, mask in enumerate(masks) if mask.upper_db is not None]
    for (i, floor, lower), (k, top, upper) in itertools.product(floors, tops):
        if max(both(lower)) <= min(both(upper)):
            continue
        if floor.center_uv and top.center_uv:
            reach = (floor.radius_u or 0) + (top.radius_u or 0)
            u = np.zeros(int(math.dist(floor.center_uv, top.center_uv) <= reach))
        else:
            start, end = max(floor._span[0], top._span[0]), min(floor._span[1], top._span[1])
            u = np.linspace(start, end, _PROBES * (start <= end))
        low, high = floor._levels(lower, u), top._levels(upper, u)
        if (low > high + 1e-9).any():
            at = np.argmax(low - high)
            raise ValueError(
                f"mask {i}'s lower_db must not be over mask {k}'s upper_db where they meet; "
                f"got {low[at]:.4g} and {high[at]:.4g}"
            )
