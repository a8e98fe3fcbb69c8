"""Limits on the level over a part of the sky."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..._util.checks import Pair, Reals, both, choice, flag, number, one_or_pair, sine
from ..layouts.shapes import Points
from .sky import RegionKeys, Span

Level = float | tuple[float, float]
Unit = Literal["dB", "dBi", "dBW"]
Component = Literal["total", "co", "cross"]
UNITS: tuple[Unit, ...] = ("dB", "dBi", "dBW")
_SIDES: tuple[Literal["upper", "lower"], ...] = ("upper", "lower")
_RANGES = {"dB": (-200, 100), "dBi": (-200, 99), "dBW": (-300, 300)}
_PROBES = 65  # across the overlap of two masks, whose limits are straight or nearly so


class Side(NamedTuple):
    """One of a mask's limits."""

    side: Literal["upper", "lower"]
    unit: Unit
    level: Level

    @property
    def key(self) -> str:
        return f"{self.side}_{self.unit.lower()}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Mask(RegionKeys):
    """A problem file's ``[[goal.mask]]``: a region with an upper limit, a lower one or both.

    Parameters
    ----------
    from_deg, to_deg
        An interval of angles in the plane phi = 0. On a curved array it may reach behind, and
        run across a whole turn, as from 350 to 370 does. So may `azimuth_deg`.
    center_uv, radius_u
        Or else a disc in u and v, of which the visible part counts.
    upper_db, lower_db
        Relative to the beam's peak. On an interval, a pair runs evenly in dB and in angle from
        one end to the other. The same holds for the other limits, and for `off_beam_deg`.
    cut_deg
        Turns the plane of an interval, or keeps `off_beam_deg` to one plane through the beam.
    azimuth_deg, elevation_deg
        Or else a box, with ``(from, to)`` for each. One that is left out is the whole range. The
        array faces +z, with x horizontal and y up.
    polygon_uv
        Or else the vertices of a simple polygon in u and v.
    off_beam_deg
        Or else ``(from, to)``: true angles from the beam's direction. Such a mask moves with the
        beam, and holds for every beam of a scan range.
    log_angle
        Whether a pair of limits runs evenly in the logarithm of `off_beam_deg`.
    upper_dbi, lower_dbi
        Relative to an isotropic source of the same radiated power.
    upper_dbw, lower_dbw
        Relative to one watt of EIRP. The problem needs ``element_eirp_dbw``.
    component
        Which power of polarised elements is limited: ``"total"`` (the default), ``"co"`` or
        ``"cross"``. A limit in dB is always relative to the co-polar peak.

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
    cut_deg: float | None = None
    azimuth_deg: Span | None = None
    elevation_deg: Span | None = None
    polygon_uv: Points | None = None
    off_beam_deg: Span | None = None
    log_angle: bool | None = None
    upper_dbi: Level | None = None
    lower_dbi: Level | None = None
    upper_dbw: Level | None = None
    lower_dbw: Level | None = None
    component: Component | None = None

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
            cut_deg: float | None = None,
            azimuth_deg: Pair | None = None,
            elevation_deg: Pair | None = None,
            polygon_uv: ArrayLike | None = None,
            off_beam_deg: Pair | None = None,
            log_angle: bool | None = None,
            upper_dbi: float | Pair | None = None,
            lower_dbi: float | Pair | None = None,
            upper_dbw: float | Pair | None = None,
            lower_dbw: float | Pair | None = None,
            component: Component | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self._check_region("a mask")
        self._check("log_angle", flag)
        self._check("component", choice, get_args(Component))
        for unit, side in itertools.product(UNITS, _SIDES):
            least, most = _RANGES[unit]
            in_range = functools.partial(number, low=least, high=most)
            self._check(f"{side}_{unit.lower()}", one_or_pair, in_range)
        sides = list(self._sides())
        if not sides:
            raise ValueError(
                "a mask needs upper_db, lower_db or both, or such a limit in dBi or dBW"
            )
        shape = {"ellipse": "disc", "box": "box", "polygon": "polygon"}.get(self._kind)
        for each in sides:
            if shape and isinstance(each.level, tuple):
                raise ValueError(
                    f"a {shape}'s {each.key} must be one number; got {list(each.level)}"
                )
        if self.log_angle and not (self.off_beam_deg and self.off_beam_deg[0] > 0):
            raise ValueError(
                f"log_angle needs off_beam_deg that starts above 0; the region is {self._place}"
            )
        if self.lower_db is not None and max(both(self.lower_db)) > 0:
            raise ValueError(
                f"lower_db must be at most 0, the beam's peak; got {max(both(self.lower_db)):g}"
            )
        for top, floor in itertools.pairwise(sides):
            for low, high in zip(both(floor.level), both(top.level), strict=True):
                if floor.unit == top.unit and low > high:
                    raise ValueError(f"{floor.key} {low:g} must not be over {top.key} {high:g}")

    def _sides(self) -> Iterator[Side]:
        for unit, side in itertools.product(UNITS, _SIDES):
            if (level := getattr(self, f"{side}_{unit.lower()}")) is not None:
                yield Side(side, unit, level)

    @property
    def _absolute(self) -> bool:
        return any(each.unit != "dB" for each in self._sides())

    @property
    def _general_region(self) -> bool:
        """Whether only the general core can measure its region."""
        turned = self.cut_deg is not None or self._reaches_behind
        return self._kind not in ("interval", "ellipse") or turned

    @property
    def _component(self) -> Component:
        return self.component or "total"

    def _caps(self, component: Component) -> bool:
        """Whether its upper limits also hold that component down."""
        return self._component in ("total", component)

    def _levels_at(self, level: Level, directions: Reals, beam: Reals) -> Reals:
        if not isinstance(level, tuple):
            return np.full(len(directions), level)
        angles = np.clip(self._angle_deg(directions, beam), *self._ends_deg)
        if self.log_angle:
            return np.interp(np.log(angles), np.log(self._ends_deg), level)
        return np.interp(angles, self._ends_deg, level)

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
    """No direction may lie under one mask's lower limit and over another's upper one.

    This checks the limits in dB on discs and on the plane phi = 0. The others depend on the layout.
    """
    plain = [(i, mask) for i, mask in enumerate(masks) if not mask._general_region]
    floors = [(i, mask, mask.lower_db) for i, mask in plain if mask.lower_db is not None]
    tops = [(i, mask, mask.upper_db) for i, mask in plain if mask.upper_db is not None]
    for (i, floor, lower), (k, top, upper) in itertools.product(floors, tops):
        if max(both(lower)) <= min(both(upper)) or not top._caps(floor._component):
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
