"""Points, polygons and keep-outs, and lengths that may be given in metres."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._util.checks import brief, is_sequence, number, pair, reals, suggestion, within
from ..._util.record import Record

Point = tuple[float, float]
Points = tuple[Point, ...]
MAX_VERTICES, MAX_KEEP_OUTS, MAX_ALL_VERTICES = 2000, 1000, 20_000
_FARTHEST = 1e9


def scaled(value: Any, factor: float) -> Any:
    return tuple(scaled(each, factor) for each in value) if is_sequence(value) else value * factor


def in_wavelengths(record: Record, wavelength_m: float) -> dict[str, Any]:
    """The changes that turn each of its lengths in metres into its twin."""
    changes: dict[str, Any] = {}
    for key in in_metres(record):
        changes |= {key: None, key[:-2]: scaled(getattr(record, key), 1 / wavelength_m)}
    return changes


def in_metres(record: Record) -> list[str]:
    """The lengths that it gives in metres. None may be given twice."""
    keys = record._given(*(key for key in record.__dataclass_fields__ if key.endswith("_m")))
    for key in record._given(*(key[:-2] for key in keys)):
        raise ValueError(f"give {key} or {key}_m, not both")
    return keys


def points(name: str, value: Any, most: int) -> Points:
    if is_sequence(value) and len(value) > most:
        raise ValueError(f"{name} must have at most {most} points; got {len(value)}")
    array = reals(name, value, _FARTHEST)
    if array.ndim != 2 or array.shape[1] != 2 or not array.size:
        raise ValueError(f"{name} must be a list of points [x, y]; got {brief(value)}")
    return tuple(map(tuple, array.tolist()))


def polygon(name: str, value: Any) -> Points:
    """A simple one. A vertex that repeats the one before, or closes the ring, is left out."""
    given = np.array(points(name, value, MAX_VERTICES + 1)) @ [1, 1j]
    places = np.flatnonzero(given != np.roll(given, -1))
    start = given[places]
    if not 3 <= start.size <= MAX_VERTICES:
        raise ValueError(f"{name} needs 3 to {MAX_VERTICES} distinct vertices; got {start.size}")
    side = np.roll(start, -1) - start
    # Each side's ends, in units of each other side: on it if from 0 to 1, and real.
    first = (start - start[:, None]) / side[:, None]
    second = np.roll(first, -1, axis=1)
    off = [np.sign(end.imag) * (abs(end.imag) > 1e-12) for end in (first, second)]
    along = (np.maximum(first.real, second.real) >= 0) & (np.minimum(first.real, second.real) <= 1)
    straddles = (off[0] * off[1] <= 0) & (along | (off[0] != 0) | (off[1] != 0))
    meet = np.triu(straddles & straddles.T, 2)
    meet[0, -1] = False
    turn = np.roll(side, -1) / side
    back = np.flatnonzero((abs(turn.imag) <= 1e-12 * abs(turn)) & (turn.real < 0))
    for a, b in [*np.argwhere(meet)[:1], *((i, (i + 1) % start.size) for i in back)]:
        raise ValueError(
            f"{name} must not cross or touch itself, "
            f"but its sides from vertices {places[a]} and {places[b]} meet"
        )
    return tuple(zip(start.real.tolist(), start.imag.tolist(), strict=True))


@dataclass(frozen=True, eq=False, kw_only=True)
class KeepOut(Record):
    """A disc or a polygon in which no element's centre lies.

    Parameters
    ----------
    center, radius
        Of a disc, in wavelengths.
    polygon
        Its corners, in wavelengths.
    center_m, radius_m, polygon_m
        The same in metres.
    """

    center: Point | None = None
    radius: float | None = None
    polygon: Points | None = None
    center_m: Point | None = None
    radius_m: float | None = None
    polygon_m: Points | None = None

    def __post_init__(self) -> None:
        for unit in ("", "_m"):
            self._check(
                f"center{unit}", pair, functools.partial(number, low=-_FARTHEST, high=_FARTHEST)
            )
            self._check(f"radius{unit}", number, high=_FARTHEST, above=0)
            self._check(f"polygon{unit}", polygon)
        in_metres(self)
        given = sorted(key.removesuffix("_m") for key in self._given(*self.__dataclass_fields__))
        if given not in (["center", "radius"], ["polygon"]):
            raise ValueError(
                f"needs center and radius, or polygon; got {' and '.join(given) or 'neither'}"
            )

    def description(self) -> dict[str, Any]:
        if self.polygon:
            return {"polygon": self.polygon}
        return {"centre": self.center, "radius": self.radius}


def keep_outs(name: str, value: Any) -> tuple[KeepOut, ...] | None:
    tables = value if is_sequence(value) else [value]
    if len(tables) > MAX_KEEP_OUTS:
        raise ValueError(f"{name} must have at most {MAX_KEEP_OUTS} shapes; got {len(tables)}")
    shapes, vertices = [], 0
    for index, table in enumerate(tables):
        with within(f"{name} {index}:"):
            if not isinstance(table, KeepOut | Mapping):
                raise TypeError(f"must be a table, such as center and radius; got {brief(table)}")
            for key in (
                table.keys() - KeepOut.__dataclass_fields__ if isinstance(table, Mapping) else ()
            ):
                hint = suggestion(str(key), KeepOut.__dataclass_fields__)
                raise ValueError(f"has an unknown key {brief(key)}; {hint}")
            shapes.append(shape := KeepOut(**table) if isinstance(table, Mapping) else table)
        vertices += len(shape.polygon or shape.polygon_m or ())
        if vertices > MAX_ALL_VERTICES:
            raise ValueError(f"{name} must have at most {MAX_ALL_VERTICES} vertices in all")
    return tuple(shapes) or None
