"""Where a problem's elements may go."""

import functools
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .. import _core
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._util import checks
from .._util.checks import MAX_ELEMENTS, both, flag, instance, integer, one_or_pair, pair
from .._util.record import Record

KINDS = ("linear", "grid", "random", "free", "fixed")
MAX_LINE, MAX_AREA = 1e5, 2.5e5  # wavelengths, and square wavelengths
_SLACK = 1e-9

_GAPS = ("symmetric", "spacing", "min_spacing", "max_spacing", "spacing_bits", "thinning", "active")
_KEYS = {
    "linear": (*_GAPS, "aperture", "max_aperture"),
    "grid": (*_GAPS, "aperture", "max_aperture"),
    "random": _GAPS,
    "free": ("symmetric", "min_spacing", "radius", "size"),
    "fixed": ("sites", "min_spacing", "thinning", "active"),
}
_length = functools.partial(checks.number, low=1e-6, high=MAX_LINE)
_count = functools.partial(integer, low=1, high=MAX_ELEMENTS)


@dataclass(frozen=True, eq=False)
class Layout(Record):
    """A problem file's ``[layout]``; docs/problems.md describes each key. In wavelengths."""

    kind: str
    elements: int | tuple[int, int] | None = None
    _: KW_ONLY
    symmetric: bool = False
    spacing: float | None = None
    min_spacing: float | None = None
    max_spacing: float | None = None
    spacing_bits: int | None = None
    aperture: float | tuple[float, float] | None = None
    max_aperture: float | tuple[float, float] | None = None
    thinning: bool = False
    active: int | None = None
    radius: float | None = None
    size: tuple[float, float] | None = None
    sites: Array | None = None

    def __post_init__(self) -> None:
        self._check_values()
        keys = [name for name in self.__dataclass_fields__ if name not in ("kind", "elements")]
        for key in self._given(*keys):
            if key not in _KEYS[self.kind]:
                kinds = " and ".join(kind for kind in KINDS if key in _KEYS[kind])
                raise ValueError(f"{key} does not apply to a {self.kind} layout, only to {kinds}")
        for rivals in (
            ("spacing", "min_spacing"),
            ("spacing", "max_spacing"),
            ("spacing", "spacing_bits"),
            ("aperture", "max_aperture"),
            ("radius", "size"),
        ):
            if len(self._given(*rivals)) == 2:
                raise ValueError("give {} or {}, not both".format(*rivals))
        if self.active is not None:
            if not self.thinning:
                raise ValueError(f"active = {self.active} needs thinning = true")
            integer("active", self.active, 1, math.prod(self._counts))
        if self.kind == "free":
            self._check_room()
        elif self.kind == "fixed":
            self._check_sites()
        else:
            self._check_gaps()
            self._check_active()

    @property
    def _counts(self) -> tuple[int, int]:
        assert self.elements is not None
        return self.elements if isinstance(self.elements, tuple) else (self.elements, 1)

    @property
    def _gaps(self) -> tuple[float, float]:
        return self.spacing or self.min_spacing or 0.0, self.spacing or self.max_spacing or math.inf

    @property
    def _lengths(self) -> tuple[float, float]:
        """The greatest extent along x and y."""
        if self.sites is not None:
            return float(np.ptp(self.sites.x)), float(np.ptp(self.sites.y))
        diameter = self.radius and 2 * self.radius
        return both(self.aperture or self.max_aperture or self.size or diameter or math.inf)

    @functools.cached_property
    def _aperture(self) -> tuple[float, tuple[float, float], bool]:
        """The azimuth of its own first axis, its extent along both, and whether it is a line."""
        if self.sites is None:
            return 0.0, self._lengths, self.kind == "linear"
        return _core.aperture(Batch(self.sites.x, self.sites.y).native)

    @property
    def _line_deg(self) -> float | None:
        """The azimuth of a layout that is a line."""
        azimuth, _, straight = self._aperture
        return azimuth if straight else None

    @property
    def _on_x(self) -> bool:
        return self.kind == "linear" or (self.sites is not None and not self.sites.y.any())

    @property
    def _fewer_by_thinning(self) -> bool:
        """Whether fewer elements are some of its sites, and not a smaller layout of its kind."""
        return self.thinning or self.kind not in ("linear", "free")

    @property
    def _rigid(self) -> bool:
        return self.kind == "fixed" or self._gaps[0] == self._gaps[1]

    def _check_values(self) -> None:
        self._check("kind", checks.choice, KINDS)
        self._check("sites", instance, Array)
        if self.kind == "fixed" and self.sites is None:
            raise ValueError("a fixed layout needs sites_file (in Python, sites)")
        if self.elements is None:
            if self.sites is None:
                raise ValueError(f"a {self.kind} layout needs elements")
            self._set("elements", self.sites.x.size)
        if self.kind in ("grid", "random"):
            self._check("elements", pair, _count)
        else:
            self._check("elements", _count)
        integer("the number of elements", math.prod(self._counts), 2, MAX_ELEMENTS)
        for name in ("symmetric", "thinning"):
            self._check(name, flag)
        for name in ("spacing", "min_spacing", "max_spacing", "radius"):
            self._check(name, _length)
        for name in ("aperture", "max_aperture"):
            if self.kind == "grid":
                self._check(name, one_or_pair, _length)
            else:
                self._check(name, _length)
        self._check("spacing_bits", integer, 1, 12)
        self._check("active", _count)
        self._check("size", pair, _length)

    def _check_gaps(self) -> None:
        low, high = self._gaps
        if low > high:
            raise ValueError(f"min_spacing {low:g} must not exceed max_spacing {high:g}")
        if self.spacing_bits is not None and not 0 < low < high < math.inf:
            raise ValueError("spacing_bits needs min_spacing and a greater max_spacing")
        name = "aperture" if self.aperture else "max_aperture"
        for count, length in zip(self._counts, self._lengths, strict=True):
            if count == 1 or length == math.inf:
                continue
            least, most = (count - 1) * low, (count - 1) * high
            if length < least - _SLACK:
                raise ValueError(
                    f"{name} {length:g} is too short: {count} elements at least {low:g} "
                    f"apart need {least:g}"
                )
            if self.aperture and length > most + _SLACK:
                raise ValueError(
                    f"aperture {length:g} is too long: "
                    f"{count} elements at most {high:g} apart span {most:g}"
                )
            if self.aperture and self.spacing_bits:
                step = (high - low) / (2**self.spacing_bits - 1)
                step *= 2 if self.symmetric and count % 2 else 1
                nearest = least + round((length - least) / step) * step
                if abs(nearest - length) > 1e-7:
                    raise ValueError(
                        f"aperture {length:g} cannot be met with spacing_bits = "
                        f"{self.spacing_bits}; "
                        f"the nearest that can is {nearest:.10g}"
                    )

    def _check_active(self) -> None:
        if self.active is None:
            return
        sides = [count for count in self._counts if count > 1]
        if self.aperture and self.active < 2 ** len(sides):
            raise ValueError(
                f"active = {self.active} is too few: "
                f"an exact aperture keeps {2 ** len(sides)} end sites on"
            )
        group = math.prod(2 - count % 2 for count in sides) if self.symmetric else 1
        if self.active % group:
            raise ValueError(
                f"active must be a multiple of {group} in this symmetric layout; got {self.active}"
            )

    def _check_room(self) -> None:
        if self.radius is None and self.size is None:
            raise ValueError("a free layout needs radius or size")
        # Oler's bound on the number of points a unit apart in a convex region.
        width, height = (length / (self.min_spacing or 1e-6) for length in self._lengths)
        area, perimeter = width * height, 2 * (width + height)
        if self.radius:
            area, perimeter = area * math.pi / 4, perimeter * math.pi / 4
        most = math.floor(2 / math.sqrt(3) * area + perimeter / 2 + 1 + _SLACK)
        if self._counts[0] > most:
            region = f"radius {self.radius:g}" if self.radius else f"size {self.size}"
            raise ValueError(
                f"there is no room: {region} holds at most {most} elements "
                f"{self.min_spacing:g} apart; got {self.elements}"
            )

    def _check_sites(self) -> None:
        assert self.sites is not None
        if self.elements != self.sites.x.size:
            raise ValueError(
                f"elements is {self.elements}, but there are {self.sites.x.size} sites"
            )
        least = _core.spacing(Batch(self.sites.x, self.sites.y).native)[1]
        if least < (self.min_spacing or 0) - 1e-6:
            raise ValueError(
                f"two sites are {least:g} apart, under min_spacing {self.min_spacing:g}"
            )
