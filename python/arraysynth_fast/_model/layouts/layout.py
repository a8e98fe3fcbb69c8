"""Where a problem's elements may go."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._pattern.array import Array
from ..._pattern.batch import Batch
from ..._util import checks
from ..._util.checks import MAX_ELEMENTS, Pair, both, flag, instance, integer, one_or_pair, pair
from ..._util.record import Record, read_only
from . import rectangles, shapes, surfaces
from .region import LATTICES, ON_OUTLINE, Region
from .shapes import KeepOut, Points
from .symmetry import nearest, originals

Kind = Literal["linear", "grid", "random", "free", "fixed", "lattice", "ring", "cylinder", "sphere"]
KINDS = get_args(Kind)
CURVED = ("ring", "cylinder", "sphere")
MAX_LINE, MAX_AREA = 1e5, 2.5e5  # wavelengths, and square wavelengths
_SLACK = 1e-9
_MOST_ROTATIONS = 360
_ON_SITE = 1e-3  # wavelengths: a pin may be given with fewer digits than its site has

_GAPS = ("symmetric", "spacing", "min_spacing", "max_spacing", "spacing_bits", "thinning", "active")
_REGION = ("symmetric", "radius", "size", "polygon", "keep_out", "pinned")
_KEYS: dict[str, tuple[str, ...]] = {
    "linear": (*_GAPS, "aperture", "max_aperture"),
    "grid": (*_GAPS, "aperture", "max_aperture"),
    "random": _GAPS,
    "free": (*_REGION, "min_spacing", "rotational_symmetry"),
    "fixed": ("sites", "min_spacing", "thinning", "active", "pinned"),
    "lattice": (*_REGION, "lattice", "spacing", "thinning", "active"),
}
_KEYS = {kind: (*keys, "element_size", "rotation_deg") for kind, keys in _KEYS.items()}
_SURFACE = ("radius", "arc_deg", "min_spacing", "thinning", "active", "rotation_deg")
_KEYS |= {
    "ring": (*_SURFACE, "symmetric", "max_spacing"),
    "cylinder": (*_SURFACE, "spacing"),
    "sphere": _SURFACE,
}
_length = functools.partial(checks.number, low=1e-6, high=MAX_LINE)
_count = functools.partial(integer, low=1, high=MAX_ELEMENTS)


@dataclass(frozen=True, eq=False)
class Layout(Record):
    """Where the elements may go: a problem file's ``[layout]``.

    Lengths are in wavelengths, or in metres where the name ends in ``_m``. An argument that is
    left out sets no limit.

    Parameters
    ----------
    kind
        ``"linear"`` on x; ``"grid"``, straight rows and columns; ``"random"``, rows and columns
        with a spacing for each element; ``"free"``, anywhere in a region; ``"lattice"``, a
        regular one within a region; or ``"fixed"``, on given `sites`. Three kinds are curved,
        centred on +z, and face outward: ``"ring"``, in the x-z plane; ``"cylinder"``, whose axis is
        y; and ``"sphere"``, an even spiral of sites.
    elements
        How many sites: a count, or ``(nx, ny)`` for a grid or random layout, or
        ``(around, along)`` for a cylinder. A fixed layout or a lattice has its own.
    symmetric
        Mirror symmetry about each axis; False by default.
    spacing, spacing_m
        The one distance between neighbouring sites; a grid may give ``(dx, dy)``. On a cylinder it
        is the distance along the axis.
    min_spacing, min_spacing_m
        The least straight-line distance between any two sites, on or off. With it the sites of a
        ring move along the ring; without it they are evenly spaced.
    max_spacing, max_spacing_m
        The greatest gap along a line, row or column, or along a part of a ring.
    spacing_bits
        Gaps take ``2**spacing_bits`` evenly spread values. By default they are continuous.
    aperture, aperture_m, max_aperture, max_aperture_m
        The exact, or the greatest, length of a line; a grid may give ``(x, y)``.
    thinning
        Whether sites may be switched off; False by default.
    active
        How many stay on. By default the search chooses.
    radius, radius_m, size, size_m, polygon, polygon_m
        The region of a free layout or a lattice: a disc, a rectangle's ``(width, height)``,
        both about the origin, or the vertices of a simple polygon. A curved layout needs `radius`.
    arc_deg
        The angle that a curved layout spans, from end to end or from rim to rim; 360 by default,
        which is the whole surface. A hemisphere has 180.
    sites
        A fixed layout's `Array`. It may have heights, normals and rotations. Its weights are not
        used.
    lattice
        ``"square"`` or ``"triangular"``. One site is on the origin, and rows run along x.
    keep_out
        Shapes that hold no element: mappings of ``center`` and ``radius``, or of ``polygon``.
    pinned, pinned_m
        Points ``(x, y)`` at which an element stays, and stays on.
    rotational_symmetry
        A free layout repeats this many times about the origin.
    element_size, element_size_m
        Each element is a rectangle of this ``(width, height)``, along x and y, and no two overlap.
        The two sides of a radar that both give it share one board.
    rotation_deg
        Rotates each element about its normal: one angle, one for each site, or a short list that
        repeats. On a grid or a cylinder, four angles go counter-clockwise round each 2 x 2 block.

    Raises
    ------
    ValueError
        If an argument does not apply to the kind, two contradict each other, or there is no
        room.

    Examples
    --------
    >>> hut = {"center": (2, 0), "radius": 1}
    >>> asf.Layout("free", 40, radius=5, min_spacing=0.5, keep_out=[hut]).elements
    40
    """

    kind: Kind
    elements: int | tuple[int, int] | None = None
    _: KW_ONLY
    symmetric: bool = False
    spacing: float | tuple[float, float] | None = None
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
    lattice: Literal["square", "triangular"] | None = None
    polygon: Points | None = None
    keep_out: Sequence[Mapping[str, Any] | KeepOut] | None = None
    pinned: Points | None = None
    rotational_symmetry: int | None = None
    spacing_m: float | tuple[float, float] | None = None
    min_spacing_m: float | None = None
    max_spacing_m: float | None = None
    aperture_m: float | tuple[float, float] | None = None
    max_aperture_m: float | tuple[float, float] | None = None
    radius_m: float | None = None
    size_m: tuple[float, float] | None = None
    polygon_m: Points | None = None
    pinned_m: Points | None = None
    element_size: tuple[float, float] | None = None
    element_size_m: tuple[float, float] | None = None
    arc_deg: float | None = None
    rotation_deg: float | tuple[float, ...] | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            kind: Kind,
            elements: int | Sequence[int] | NDArray[Any] | None = None,
            *,
            symmetric: bool = False,
            spacing: float | Pair | None = None,
            min_spacing: float | None = None,
            max_spacing: float | None = None,
            spacing_bits: int | None = None,
            aperture: float | Pair | None = None,
            max_aperture: float | Pair | None = None,
            thinning: bool = False,
            active: int | None = None,
            radius: float | None = None,
            size: Pair | None = None,
            sites: Array | None = None,
            lattice: Literal["square", "triangular"] | None = None,
            polygon: ArrayLike | None = None,
            keep_out: Mapping[str, Any] | Sequence[Mapping[str, Any] | KeepOut] | None = None,
            pinned: ArrayLike | None = None,
            rotational_symmetry: int | None = None,
            spacing_m: float | Pair | None = None,
            min_spacing_m: float | None = None,
            max_spacing_m: float | None = None,
            aperture_m: float | Pair | None = None,
            max_aperture_m: float | Pair | None = None,
            radius_m: float | None = None,
            size_m: Pair | None = None,
            polygon_m: ArrayLike | None = None,
            pinned_m: ArrayLike | None = None,
            element_size: Pair | None = None,
            element_size_m: Pair | None = None,
            arc_deg: float | None = None,
            rotation_deg: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self._check_values()
        keys = [name for name in self.__dataclass_fields__ if name not in ("kind", "elements")]
        given = {key.removesuffix("_m"): key for key in self._given(*keys)}
        for key, written in given.items():
            if key not in _KEYS[self.kind]:
                kinds = " and ".join(kind for kind in KINDS if key in _KEYS[kind])
                raise ValueError(
                    f"{written} does not apply to a {self.kind} layout, only to {kinds}"
                )
        for rivals in (
            ("spacing", "min_spacing"),
            ("spacing", "max_spacing"),
            ("spacing", "spacing_bits"),
            ("aperture", "max_aperture"),
            ("radius", "size"),
            ("radius", "polygon"),
            ("size", "polygon"),
            ("symmetric", "rotational_symmetry"),
        ):
            if given.keys() >= set(rivals) and self.kind not in CURVED:
                raise ValueError("give {} or {}, not both".format(*map(given.get, rivals)))
        if self.active is not None and not self.thinning:
            raise ValueError(f"active = {self.active} needs thinning = true")
        if self.kind in ("free", "lattice") and not given.keys() & {"radius", "size", "polygon"}:
            raise ValueError(f"a {self.kind} layout needs radius or size, or a polygon")
        if self.kind == "lattice" and not given.keys() >= {"lattice", "spacing"}:
            raise ValueError(
                'a lattice layout needs spacing, and lattice = "square" or "triangular"'
            )
        if self.kind in CURVED:
            self._check_curved_keys(given)
        if not self._metres:  # otherwise its problem converts it, and so checks the rest
            self._check_geometry()

    def _check_curved_keys(self, given: Mapping[str, str]) -> None:
        if "radius" not in given:
            raise ValueError(f"a {self.kind} layout needs radius")
        if self.kind == "cylinder" and "spacing" not in given and self._counts[1] > 1:
            raise ValueError("a cylinder layout needs spacing, the distance along its axis")
        for key in ("symmetric", "max_spacing"):
            if key in given and "min_spacing" not in given:
                raise ValueError(
                    f"{given[key]} needs min_spacing in a ring layout, because the sites are "
                    "otherwise evenly spaced"
                )
        if "max_spacing" in given and self._arc_deg == surfaces.FULL_TURN_DEG:
            raise ValueError(
                f"{given['max_spacing']} needs a part of a ring: give arc_deg under 360"
            )

    def _check_geometry(self) -> None:
        if self.rotation_deg is not None:
            self._check_rotations()
        if self.element_size is not None:
            self._check_element_size(self.element_size)
        if self.kind == "free":
            self._check_room()
        elif self._sites is not None:
            self._check_sites()
        elif self.kind == "ring":
            self._check_ring()
        else:
            self._check_gaps()
        if self.active is not None:
            integer("active", self.active, max(len(self.pinned or ()), 1), math.prod(self._counts))
            self._check_active()

    @property
    def _keep_outs(self) -> tuple[KeepOut, ...]:
        return tuple(shape for shape in self.keep_out or () if isinstance(shape, KeepOut))

    @functools.cached_property
    def _metres(self) -> list[str]:
        """The keys that are given in metres."""
        return [key for each in (self, *self._keep_outs) for key in shapes.in_metres(each)]

    def _in_wavelengths(self, wavelength_m: float | None) -> "Layout":
        if not self._metres:
            return self
        if wavelength_m is None:
            raise ValueError(f"{self._metres[0]} needs frequency_hz or wavelength_m")
        keep_out = [k._with(**shapes.in_wavelengths(k, wavelength_m)) for k in self._keep_outs]
        with checks.within(f"in wavelengths of {wavelength_m:.6g} m:"):
            return replace(self, keep_out=keep_out, **shapes.in_wavelengths(self, wavelength_m))

    @property
    def _region(self) -> Region:
        return Region(self.radius, self.size, self.polygon, self._keep_outs)

    @functools.cached_property
    def _sites(self) -> Array | None:
        """Of a layout whose sites are given, with their heights, normals and rotations."""
        sites = self._unrotated_sites
        if sites is None or self.rotation_deg is None:
            return sites
        return sites._with(rotation_deg=self._rotation_deg)

    @functools.cached_property
    def _rotation_deg(self) -> checks.Reals | None:
        """An angle for each site, in a layout of any kind."""
        if self.rotation_deg is None:
            return None if self.sites is None else self.sites.rotation_deg
        return read_only(surfaces.rotations(self.rotation_deg, self._counts))

    @property
    def _arc_deg(self) -> float:
        return self.arc_deg or surfaces.FULL_TURN_DEG

    @property
    def _ring_radius(self) -> float | None:
        """Of a ring whose sites move. They are placed as on a line, by their lengths of arc."""
        return self.radius if self.kind == "ring" and self.min_spacing else None

    @property
    def _placement(self) -> str:
        """The flat kind of layout whose sites are placed in the same way."""
        if self.kind not in CURVED:
            return self.kind
        return "linear" if self._ring_radius else "fixed"

    @functools.cached_property
    def _unrotated_sites(self) -> Array | None:
        if self.kind in CURVED:
            if self.radius is None or self._metres or self._ring_radius:
                return None
            if self.kind == "sphere":
                return surfaces.sphere(self._counts[0], self.radius, self._arc_deg)
            along = both(self.spacing or 0.0)[0]
            return surfaces.cylinder(self._counts, self.radius, self._arc_deg, along)
        if self.lattice is None or self.spacing is None:
            return self.sites
        sites = self._region.lattice(self.lattice, self._gaps[0])
        integer(f"the number of sites in {self._region}", sites.size, 2, MAX_ELEMENTS)
        return Array(sites.real, sites.imag)

    @property
    def _rotations(self) -> int:
        return self.rotational_symmetry or 1

    @functools.cached_property
    def _originals(self) -> tuple[checks.Complexes, checks.Complexes]:
        """Its given sites and its pins, without their images under its symmetry."""
        pins, sites = np.reshape(self.pinned or (), (-1, 2)) @ [1, 1j], np.zeros(0, complex)
        if self._sites is not None:
            sites = self._sites.x + 1j * self._sites.y
        if sites.size and pins.size:
            pins, distance = nearest(pins, sites)
            if distance.max() > _ON_SITE:
                raise ValueError(
                    f"pinned element {distance.argmax()} must be on a site, "
                    f"but is {distance.max():.4g} from the nearest"
                )
        symmetry = self.symmetric, self._rotations
        return originals("the region", sites, *symmetry), originals("pinned", pins, *symmetry)

    @property
    def _counts(self) -> tuple[int, int]:
        count = self.elements or (self._unrotated_sites and self._unrotated_sites.x.size) or 0
        return count if isinstance(count, tuple) else (count, 1)

    @property
    def _axis_gaps(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The least and the greatest gap along x, and those along y."""
        if self.spacing is not None and self.kind != "cylinder":
            dx, dy = both(self.spacing)
            return (dx, dx), (dy, dy)
        low, high = self.min_spacing or 0.0, self.max_spacing or math.inf
        if radius := self._ring_radius:
            low, high = surfaces.arc_over(low, radius), surfaces.arc_over(high, radius)
        if self.element_size is None or self.kind == "fixed":
            return (low, high), (low, high)
        along_x, along_y = ((max(low, min(side, high)), high) for side in self.element_size)
        return along_x, along_x if self.kind == "linear" else along_y

    @property
    def _gaps(self) -> tuple[float, float]:
        """The least and the greatest gap along either axis."""
        along_x, along_y = self._axis_gaps
        return min(along_x[0], along_y[0]), max(along_x[1], along_y[1])

    @property
    def _lengths(self) -> tuple[float, float]:
        """The greatest extent along x and y."""
        if self._sites is not None:
            return float(np.ptp(self._sites.x)), float(np.ptp(self._sites.y))
        if self.kind == "free":
            low, high = self._region.box
            return (high - low).real, (high - low).imag
        if radius := self._ring_radius:  # the two ends must also keep apart, behind the ring
            return both(
                min(math.radians(self._arc_deg) * radius, math.tau * radius - self._gaps[0])
            )
        return both(self.aperture or self.max_aperture or math.inf)

    @functools.cached_property
    def _aperture(self) -> tuple[float, tuple[float, float], bool]:
        """The azimuth of its own first axis, its extent along both, and whether it is a line."""
        if self._sites is None:
            return 0.0, self._lengths, self._placement == "linear"
        return _core.aperture(Batch(self._sites.x, self._sites.y).native)

    @property
    def _line_deg(self) -> float | None:
        """The azimuth of a layout that is a line."""
        azimuth, _, straight = self._aperture
        return azimuth if straight else None

    @property
    def _on_x(self) -> bool:
        return self._placement == "linear" or (self._sites is not None and not self._sites.y.any())

    @property
    def _fewer_by_thinning(self) -> bool:
        """Whether fewer elements are some of its sites, and not a smaller layout of its kind."""
        return self.thinning or self._placement not in ("linear", "free")

    @property
    def _rigid(self) -> bool:
        return self._placement == "fixed" or all(low == high for low, high in self._axis_gaps)

    def _check_values(self) -> None:
        self._check("kind", checks.choice, KINDS)
        self._check("sites", instance, Array)
        if self.sites is not None and self.sites.subarray is not None:  # a problem states its own
            self._set("sites", replace(self.sites, subarray=None))
        if self.kind == "fixed" and self.sites is None:
            raise ValueError("a fixed layout needs sites_file (in Python, sites)")
        if self.elements is None and self.kind != "lattice":
            if self.sites is None:
                raise ValueError(f"a {self.kind} layout needs elements")
            self._set("elements", self.sites.x.size)
        if self.kind in ("grid", "random", "cylinder"):
            form = "[around, along]" if self.kind == "cylinder" else "[along x, along y]"
            self._check("elements", pair, _count, form)
        else:
            self._check("elements", _count)
        if self.elements is not None:
            integer("the number of elements", math.prod(self._counts), 2, MAX_ELEMENTS)
        for name in ("symmetric", "thinning"):
            self._check(name, flag)
        for unit, length in (("", _length), ("_m", checks.positive)):
            for name in ("min_spacing", "max_spacing", "radius"):
                self._check(name + unit, length)
            if self.kind != "grid" and checks.is_sequence(getattr(self, "spacing" + unit)):
                raise TypeError(
                    f"spacing{unit} must be a number in a {self.kind} layout; "
                    "only a grid takes [dx, dy]"
                )
            for name in ("spacing", "aperture", "max_aperture"):
                self._check(name + unit, *[one_or_pair] * (self.kind == "grid"), length)
            self._check("size" + unit, pair, length)
            self._check("element_size" + unit, pair, length)
            self._check("polygon" + unit, shapes.polygon)
            self._check("pinned" + unit, shapes.points, MAX_ELEMENTS)
        self._check("spacing_bits", integer, 1, 12)
        self._check("active", _count)
        self._check("lattice", checks.choice, LATTICES)
        self._check("keep_out", shapes.keep_outs)
        self._check("rotational_symmetry", integer, 1, _MOST_ROTATIONS)
        self._check("arc_deg", checks.number, 1e-6, surfaces.FULL_TURN_DEG)
        self._check("rotation_deg", surfaces.angles)
        shapes.in_metres(self)

    def _check_rotations(self) -> None:
        if self.sites is not None and self.sites._rotated:
            raise ValueError("give rotation_deg in the layout or with its sites, not both")
        angles, symmetric = self._rotation_deg, self.symmetric or self._rotations > 1
        if angles is not None and np.ptp(angles) and symmetric and self.kind in ("free", "lattice"):
            raise ValueError(
                f"rotation_deg must be one angle in a {self.kind} layout with symmetry, because "
                "symmetry changes the order of the sites"
            )

    def _check_ring(self) -> None:
        low, count = self._gaps[0], self._counts[0]
        if (self.min_spacing or 0) > (self.max_spacing or math.inf):
            raise ValueError(
                f"min_spacing {self.min_spacing:g} must not exceed max_spacing {self.max_spacing:g}"
            )
        most = math.floor(self._lengths[0] / low + _SLACK) + 1 if low < math.inf else 1
        if count > most:
            raise ValueError(
                f"there is no room: {self._arc_deg:g} degrees of a ring of radius {self.radius:g} "
                f"hold at most {most} element{'s' * (most > 1)} {self.min_spacing:g} apart; "
                f"got {count}"
            )

    def _check_element_size(self, size: tuple[float, float]) -> None:
        stated = f"element_size [{size[0]:g}, {size[1]:g}]"
        if self._sites is not None and self._sites._tilted:
            raise ValueError(f"{stated} lies along x and y, so it needs sites that all face +z")
        if self._sites is not None:
            overlap = rectangles.closest_pair(self._sites.x + 1j * self._sites.y, size)
            name, slack = "sites", ON_OUTLINE
        elif self.kind == "free":
            self._check_room_for(size, stated)
            overlap = rectangles.closest_pair(
                np.reshape(self.pinned or (), (-1, 2)) @ [1, 1j], size
            )
            name, slack = "pinned elements", rectangles.TOUCHING
        else:
            return self._check_gaps_for(size, stated)
        if overlap.depth > slack:
            raise ValueError(
                f"there is no room for {stated}: the {name} at {overlap.places} "
                f"overlap by {overlap.depth:.4g}"
            )

    def _check_gaps_for(self, size: tuple[float, float], stated: str) -> None:
        key = "spacing" if self.spacing else "min_spacing" if self.spacing_bits else "max_spacing"
        gaps = both(getattr(self, key) or math.inf)
        for axis, count, side, gap in zip("xy", self._counts, size, gaps, strict=True):
            if count > 1 and side > gap + rectangles.TOUCHING:
                steps = ", where the steps of spacing_bits begin," * (key == "min_spacing")
                raise ValueError(
                    f"there is no room for {stated}: {key}{steps} is only {gap:g} along {axis}"
                )

    def _check_room_for(self, size: tuple[float, float], stated: str) -> None:
        count, region = self._counts[0], self._region
        if count > (most := rectangles.capacity(region, size)):
            raise ValueError(
                f"there is no room for {stated}: {region} holds at most {most} such elements; "
                f"got {count}"
            )
        moving = (count - len(self.pinned or ())) * self.symmetric
        for axis, least, side, span in zip("xy", (2, 4), size, self._lengths, strict=True):
            if moving >= least and side > span + rectangles.TOUCHING:
                raise ValueError(
                    f"there is no room for {stated}: {region} spans {span:g} along {axis}, "
                    "so in a symmetric layout an element would overlap its mirror image"
                )

    def _check_gaps(self) -> None:
        low, high = self._gaps
        if low > high:
            raise ValueError(f"min_spacing {low:g} must not exceed max_spacing {high:g}")
        if self.spacing_bits is not None and not 0 < low < high < math.inf:
            raise ValueError("spacing_bits needs min_spacing and a greater max_spacing")
        name = "aperture" if self.aperture else "max_aperture"
        axes = zip(self._counts, self._lengths, self._axis_gaps, strict=True)
        for count, length, (low, high) in axes:
            if count == 1 or length == math.inf:
                continue
            least, most = (count - 1) * low, (count - 1) * high
            if length < least - _SLACK:
                cause = ", because of element_size" * (
                    not self.spacing and low > (self.min_spacing or 0)
                )
                raise ValueError(
                    f"{name} {length:g} is too short: {count} elements at least {low:g} "
                    f"apart need {least:g}" + cause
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
        assert self.active is not None
        if self._sites is not None:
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
        count, pins = self._counts[0], np.reshape(self.pinned or (), (-1, 2)) @ [1, 1j]
        if pins.size > count:
            raise ValueError(f"{pins.size} elements are pinned, but elements is {count}")
        if pins.size:
            self._region.check_pins(pins)
            self._check_pins_apart(pins)
        central = bool((self._originals[1] == 0).any())
        if (count - pins.size) % self._rotations:
            moving = f"the {count - pins.size} elements that are not pinned" if pins.size else count
            hint = "; one may be pinned at the origin" * (count % self._rotations == 1 > central)
            raise ValueError(f"rotational_symmetry {self._rotations} must divide {moving}{hint}")
        if self.symmetric and central and (count - pins.size) % 2:
            raise ValueError(
                f"a symmetric layout with a pinned centre needs an odd count; got {count}"
            )
        if count > (most := self._region.capacity(self.min_spacing or 1e-6)):
            apart = f" {self.min_spacing:g} apart" if self.min_spacing else ""
            raise ValueError(
                f"there is no room: {self._region} holds at most {most} elements{apart}; "
                f"got {count}"
            )

    def _check_pins_apart(self, pins: checks.Complexes) -> None:
        least = (self.min_spacing or 0) - 1e-11
        if pins.size > 1 and _core.spacing(Batch(pins.real, pins.imag).native)[1] < least:
            from scipy.spatial import KDTree

            first, second = min(KDTree(np.c_[pins.real, pins.imag]).query_pairs(least))
            raise ValueError(
                f"pinned elements {first} and {second} are {abs(pins[first] - pins[second]):.10g} "
                f"apart, under min_spacing {self.min_spacing:.10g}"
            )

    def _check_sites(self) -> None:
        sites = self._sites
        assert sites is not None
        if math.prod(self._counts) != sites.x.size:
            raise ValueError(f"elements is {self.elements}, but there are {sites.x.size} sites")
        if self.pinned and self.kind == "lattice":
            self._region.check_pins(np.array(self.pinned) @ [1, 1j])
        for index, pin in enumerate(self._originals[1] if sites.z.any() else ()):
            if np.count_nonzero(abs(sites.x + 1j * sites.y - pin) <= ON_OUTLINE) > 1:
                raise ValueError(
                    f"pinned element {index} must name one site, but several have "
                    f"x = {pin.real:g} and y = {pin.imag:g}"
                )
        if self._originals[0].size and self.min_spacing:
            least = _core.spacing(Batch(sites.x, sites.y, sites.z).native)[1]
            if least < self.min_spacing - 1e-6:
                raise ValueError(
                    f"two sites are {least:g} apart, under min_spacing {self.min_spacing:g}"
                )

    def _description(self) -> dict[str, Any]:
        """For the core, to which a lattice is a set of given sites."""
        given = self.kind == "free" or self._sites is not None
        sites, pins = (
            (np.c_[z.real, z.imag].tolist() for z in self._originals) if given else ([], [])
        )
        return {
            "kind": self._placement if self._sites is None else "fixed",
            "counts": self._counts if self._sites is None else (self._sites.x.size, 1),
            "mirrored": self.symmetric,
            "rotations": self._rotations,
            "gaps": self._gaps,
            "spacing": self.spacing if isinstance(self.spacing, tuple) else None,
            "element_size": self.element_size or (0, 0),
            "bits": self.spacing_bits or 0,
            "max_length": self._lengths,
            "exact_length": self.aperture is not None,
            "active": self.active or 0,
            "region": self._region.description() if self.kind == "free" else None,
            "sites": sites,
            "pins": pins,
        }
