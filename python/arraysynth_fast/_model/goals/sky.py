"""Regions of the sky, as a mask, a footprint or a main lobe states them.

The array faces +z, with x horizontal and y up. Azimuth and elevation give the direction
(cos el sin az, sin el, cos el cos az). Directions are unit vectors along the last axis of an array.
"""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._util.checks import Reals, brief, number, pair, suggestion, within
from ..._util.record import Record
from ..layouts.shapes import Points, polygon

R = TypeVar("R", bound=Record)
Span = tuple[float, float]
Kind = Literal["interval", "ellipse", "box", "polygon", "off_beam"]

_KEYS: dict[Kind, tuple[str, ...]] = {
    "interval": ("from_deg", "to_deg"),
    "ellipse": ("center_uv", "radius_u"),
    "box": ("azimuth_deg", "elevation_deg"),
    "polygon": ("polygon_uv",),
    "off_beam": ("off_beam_deg",),
}
# Directions this close to a border, in radians or in u and v, count as inside.
_ON_BORDER = 1e-7
# The checks of a goal sample a region at this many points along each of its two coordinates, and
# the plane of a line at the second number. Fewer would let more contradictions reach the search.
_SAMPLES, _SAMPLES_OF_A_LINE = 65, 3601


def toward(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Reals:
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    across = np.cos(elevation)
    return np.stack([across * np.sin(azimuth), np.sin(elevation), across * np.cos(azimuth)], -1)


def azimuth_elevation_deg(directions: Reals) -> tuple[Reals, Reals]:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(x, z)), np.degrees(np.arctan2(y, np.hypot(x, z)))


def in_front(uv: ArrayLike) -> Reals:
    """The directions with these cosines u and v."""
    uv = np.asarray(uv, float)
    return np.concatenate([uv, np.sqrt(np.maximum(1 - (uv**2).sum(-1, keepdims=True), 0))], -1)


def axis_at(phi_deg: ArrayLike) -> Reals:
    """The unit vector in the array's plane at this angle from +x."""
    phi = np.radians(phi_deg)
    return np.stack([np.cos(phi), np.sin(phi), 0 * phi], -1)


def turned(beam: Reals, angle_deg: ArrayLike, cut_deg: ArrayLike) -> Reals:
    """The directions at true angles from the beam, along the great circle of each cut."""
    axis, angle = axis_at(cut_deg), np.radians(angle_deg)[..., None]
    # The shortest rotation from +z to the beam takes the cut's axis to its tangent at the beam.
    # For a beam along -z, it is the half turn about y.
    tangent = axis * [-1, 1, 1]
    if beam[2] > -1 + 1e-12:
        tangent = axis - (axis @ beam)[..., None] * (beam + np.array([0, 0, 1])) / (1 + beam[2])
    return np.asarray(np.cos(angle) * beam + np.sin(angle) * tangent)


def _between(angle_deg: Reals, span: Span) -> NDArray[np.bool_]:
    """Angles that differ by whole turns are the same."""
    slack = math.degrees(_ON_BORDER)
    return (angle_deg - span[0] + slack) % 360 <= span[1] - span[0] + 2 * slack


def _in_polygon(vertices: Points, uv: NDArray[np.complex128]) -> NDArray[np.bool_]:
    corners = np.array(vertices) @ [1, 1j]
    turn, on_border = np.zeros(uv.shape), np.zeros(uv.shape, bool)
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        share = np.clip(((uv - start) / (end - start)).real, 0, 1)
        on_border |= abs(start + share * (end - start) - uv) <= _ON_BORDER
        turn += np.angle((end - uv) * (start - uv).conj())
    return np.asarray(on_border | (abs(turn) > np.pi))


def _polygon_uv(name: str, value: Any) -> Points:
    vertices = polygon(name, value)
    for u, v in vertices:
        if max(abs(u), abs(v)) > 2:
            raise ValueError(
                f"{name} takes direction cosines from -2 to 2, not degrees; "
                f"got the vertex [{u:g}, {v:g}]"
            )
    return vertices


def span(name: str, value: object, low: float, high: float) -> Span:
    first, last = pair(name, value, functools.partial(number, low=low, high=high))
    if first > last:
        raise ValueError(
            f"the region is empty: {name} must be [from, to] with from <= to; got {[first, last]}"
        )
    return first, last


def from_table(name: str, value: object, kind: type[R]) -> R:
    """A record that users give as a mapping."""
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a table of keys; got {brief(value)}")
    known = kind.__dataclass_fields__
    for key in (key for key in value if key not in known):
        raise ValueError(f"{name} has an unknown key {brief(key)}; {suggestion(str(key), known)}")
    with within(f"{name}:"):
        return kind(**value)


class RegionKeys(Record):
    """What the records that state a region share. Each declares these fields in its own order."""

    from_deg: float | None
    to_deg: float | None
    center_uv: tuple[float, float] | None
    radius_u: float | None
    cut_deg: float | None
    azimuth_deg: Span | None
    elevation_deg: Span | None
    polygon_uv: Points | None
    off_beam_deg: Span | None

    def _check_region(self, subject: str) -> None:
        for name in ("from_deg", "to_deg"):
            self._check(name, number, -360, 720)
        self._check("center_uv", pair, functools.partial(number, low=-2, high=2))
        self._check("radius_u", number, 1e-6, 2)
        self._check("cut_deg", number, -360, 360)
        self._check("azimuth_deg", span, -360, 720)
        self._check("elevation_deg", span, -90, 90)
        self._check("polygon_uv", _polygon_uv)
        self._check("off_beam_deg", span, 0, 180)
        given = self._given(*(key for keys in _KEYS.values() for key in keys))
        if tuple(given) not in (*_KEYS.values(), ("azimuth_deg",), ("elevation_deg",)):
            raise ValueError(
                f"{subject} needs from_deg and to_deg, or center_uv and radius_u, or azimuth_deg "
                "or elevation_deg, or polygon_uv, or off_beam_deg; "
                f"got {' and '.join(given) or 'neither'}"
            )
        if self.cut_deg is not None and self._kind not in ("interval", "off_beam"):
            raise ValueError(
                f"cut_deg applies to from_deg and to_deg, or to off_beam_deg; got {given[0]}"
            )
        if self.from_deg is not None and self.to_deg is not None and self.from_deg >= self.to_deg:
            raise ValueError(
                f"the region is empty: from_deg {self.from_deg:g} must be less than "
                f"to_deg {self.to_deg:g}"
            )
        first, last = self.azimuth_deg or self._ends_deg
        if last - first > 360:
            raise ValueError(f"a region can span at most 360 degrees; got {self._place}")
        for name in self._given("azimuth_deg", "elevation_deg", "off_beam_deg"):
            first, last = getattr(self, name)
            if first == last and name == "off_beam_deg":
                raise ValueError(
                    f"the region is empty: {name} must be [from, to] with from < to; "
                    f"got {[first, last]}"
                )
        if self._beyond_horizon:
            raise ValueError(f"the region is empty: {self._place} lies beyond the horizon")

    @property
    def _reaches_behind(self) -> bool:
        """Whether it is an interval that passes the horizon of a flat array."""
        return self._kind == "interval" and max(map(abs, self._ends_deg)) > 90

    def _check_in_front(self) -> None:
        for name in self._given("from_deg", "to_deg"):
            number(name, getattr(self, name), -90, 90)

    @property
    def _beyond_horizon(self) -> bool:
        if self.center_uv:
            return math.hypot(*self.center_uv) >= 1 + (self.radius_u or 0)
        if self.polygon_uv:
            start = np.array(self.polygon_uv) @ [1, 1j]
            side = np.roll(start, -1) - start
            nearest = start + np.clip((-start / side).real, 0, 1) * side
            around = _in_polygon(self.polygon_uv, np.zeros(1, complex))[0]
            return bool(abs(nearest).min() >= 1 and not around)
        return False

    @property
    def _kind(self) -> Kind:
        return next(
            kind
            for kind, keys in _KEYS.items()
            if any(getattr(self, key) is not None for key in keys)
        )

    @property
    def _box(self) -> tuple[Span, Span]:
        return self.azimuth_deg or (-180.0, 180.0), self.elevation_deg or (-90.0, 90.0)

    @property
    def _ends_deg(self) -> Span:
        """Of the angle along which a limit may slope."""
        return self.off_beam_deg or (self.from_deg or 0.0, self.to_deg or 0.0)

    @property
    def _leaves_line(self) -> bool:
        """Whether it counts outside the plane of a linear layout too."""
        turned_cut = self.off_beam_deg and self.cut_deg is not None
        return bool(self.center_uv or self.polygon_uv or self.elevation_deg or turned_cut)

    @property
    def _place(self) -> str:
        if self.center_uv:
            return "radius {:g} about u {:g}, v {:g}".format(self.radius_u or 0, *self.center_uv)
        if self.polygon_uv:
            return f"a polygon of {len(self.polygon_uv)} vertices"
        if self._kind == "box":
            spans = {"azimuth": self.azimuth_deg, "elevation": self.elevation_deg}
            parts = (f"{name} {own[0]:g} to {own[1]:g}" for name, own in spans.items() if own)
            return " and ".join(parts) + " degrees"
        plane = "" if self.cut_deg is None else f" in the cut at {self.cut_deg:g}"
        origin = " from the beam" * bool(self.off_beam_deg)
        return "{:g} to {:g} degrees".format(*self._ends_deg) + origin + plane

    def _angle_deg(self, directions: Reals, beam: Reals) -> Reals:
        """The angle along which a limit may slope."""
        if self.off_beam_deg:
            across = np.linalg.norm(np.cross(directions, beam), axis=-1)
            return np.asarray(np.degrees(np.arctan2(across, directions @ beam)))
        along = directions @ axis_at(self.cut_deg or 0.0)
        angles = np.degrees(np.arctan2(along, directions[..., 2]))
        return np.asarray(angles + 360 * np.round((sum(self._ends_deg) / 2 - angles) / 360))

    def _contains(self, directions: Reals, beam: Reals) -> NDArray[np.bool_]:
        uv = directions[..., 0] + 1j * directions[..., 1]
        ahead = directions[..., 2] >= -_ON_BORDER
        if self.center_uv:
            distance = abs(uv - complex(*self.center_uv))
            return np.asarray(ahead & (distance <= (self.radius_u or 0) + _ON_BORDER))
        if self.polygon_uv:
            return np.asarray(ahead & _in_polygon(self.polygon_uv, uv))
        if self._kind == "box":
            azimuth, elevation = azimuth_elevation_deg(directions)
            return _between(azimuth, self._box[0]) & _between(elevation, self._box[1])
        inside = _between(self._angle_deg(directions, beam), self._ends_deg)
        if self.off_beam_deg is None:
            normal = axis_at((self.cut_deg or 0) + 90)
        elif self.cut_deg is None:
            return inside
        else:
            normal = turned(beam, 90, self.cut_deg + 90)
        return np.asarray(inside & (abs(directions @ normal) <= _ON_BORDER))

    def _samples(self, beam: Reals, line_deg: float | None = None, behind: bool = False) -> Reals:
        """Directions of the region, of shape (K, 3), its border included.

        They lie in front of the array, unless `behind` allows the whole sphere.
        With `line_deg` they lie in the plane of a line, unless the region is an interval.
        """
        steps = np.linspace(0, 1, _SAMPLES)
        angles = np.linspace(*self._ends_deg, _SAMPLES)
        broadside = np.array([0.0, 0.0, 1.0])
        if self._kind == "interval":
            return turned(broadside, angles, self.cut_deg or 0.0)
        if line_deg is not None:
            own = self._samples(beam)
            own = own[abs(own @ axis_at(line_deg + 90)) <= _ON_BORDER]
            plane = turned(broadside, np.linspace(-90, 90, _SAMPLES_OF_A_LINE), line_deg)
            tries = np.concatenate([own, plane])
        elif self.off_beam_deg:
            cuts = 360 * steps if self.cut_deg is None else self.cut_deg + np.array([0, 180])
            tries = turned(beam, angles[:, None], cuts)
        elif self._kind == "box":
            wraps = behind or max(map(abs, self._box[0])) > 180
            ends = np.array(self._box) if wraps else np.clip(self._box, -90, 90)
            azimuth, elevation = (np.linspace(first, last, _SAMPLES) for first, last in ends)
            tries = toward(azimuth[:, None], elevation)
        else:
            if self.center_uv:
                centre = complex(*self.center_uv)
                border = centre + (self.radius_u or 0) * np.exp(2j * np.pi * steps)
            else:
                start = np.array(self.polygon_uv) @ [1, 1j]
                along = np.linspace(0, 1, 2 + 16 * _SAMPLES // start.size)[:, None]
                border = (start + along * (np.roll(start, -1) - start)).ravel()
            u, v = (
                np.linspace(max(own.min(), -1), min(own.max(), 1), _SAMPLES)
                for own in (border.real, border.imag)
            )
            uv = np.concatenate([border, (u[:, None] + 1j * v).ravel()])
            uv /= np.maximum(abs(uv), 1)
            tries = in_front(np.stack([uv.real, uv.imag], -1))
        tries = tries.reshape(-1, 3)
        in_view = behind | (tries[:, 2] >= -_ON_BORDER)
        return np.asarray(tries[in_view & self._contains(tries, beam)])

    def _description(self) -> dict[str, Any]:
        """For the general core, which takes the ranges of angles in radians."""
        described: dict[str, Any] = {"kind": self._kind, "leaves_line": self._leaves_line}
        if self.center_uv:
            return described | {"centre": self.center_uv, "semi_axes": (self.radius_u,) * 2}
        if self.polygon_uv:
            return described | {"vertices": self.polygon_uv}
        if self._kind == "box":
            (first, last), elevation = self._box
            turns = 360 * round((first + last) / 720)
            azimuth = first - turns, last - turns
            return described | {"first": radians(azimuth), "second": radians(elevation)}
        described["first"] = radians(self._ends_deg)
        if self.off_beam_deg is None:
            return described | {"cut_deg": self.cut_deg or 0.0}
        return described | {"cuts_deg": [] if self.cut_deg is None else [self.cut_deg]}


def radians(degrees: Span) -> Span:
    return math.radians(degrees[0]), math.radians(degrees[1])


@dataclass(frozen=True, eq=False, kw_only=True)
class SkyRegion(RegionKeys):
    """A goal's ``footprint`` or ``main_lobe``. It has the keys of one kind of region.

    Parameters
    ----------
    from_deg, to_deg
        An interval of angles from broadside, in the plane phi = 0.
    center_uv, radius_u
        A disc in u and v.
    cut_deg
        Turns the plane of an interval, or keeps `off_beam_deg` to one plane through the beam.
    azimuth_deg, elevation_deg
        Each is ``(from, to)``, and together they make a box. One that is left out is the whole
        range.
    polygon_uv
        The vertices of a simple polygon in u and v.
    off_beam_deg
        ``(from, to)``: true angles from the beam's direction.
    """

    from_deg: float | None = None
    to_deg: float | None = None
    center_uv: tuple[float, float] | None = None
    radius_u: float | None = None
    cut_deg: float | None = None
    azimuth_deg: Span | None = None
    elevation_deg: Span | None = None
    polygon_uv: Points | None = None
    off_beam_deg: Span | None = None

    def __post_init__(self) -> None:
        self._check_region("a region")
