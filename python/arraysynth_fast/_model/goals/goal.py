"""What a problem's pattern must achieve."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._pattern.element import Element, ElementPattern, cos_exponent, native_element
from ..._pattern.polarization import Polarization, checked_polarization, checked_ports
from ..._util.checks import (
    Pair,
    Reals,
    both,
    choice,
    flag,
    instance,
    number,
    one_or_pair,
    pair,
    several,
    sine,
    within,
)
from ..._util.record import Record
from .element_model import ElementModel, ElementName, element_model, pattern_of
from .mask import Mask, check_overlaps
from .sky import SkyRegion, Span, azimuth_elevation_deg, from_table, in_front, span, toward
from .target import Target

Null = float | tuple[float, float]
Aim = Literal["sidelobes", "elements", "beamwidth"]
AIMS = get_args(Aim)
Maximand = Literal["directivity", "eirp"]
_SAME_ANGLE_DEG = 0.01  # a beam this near to a scan box counts as inside it
DEFAULT_NULL_DEPTH_DB = -60.0
WIDEST_SEMI_AXIS = 4.0  # twice as far as any scan brings into view


def _mask(name: str, value: Any) -> Mask:
    if isinstance(value, tuple | list) and value and isinstance(value[0], Mask):
        raise TypeError(
            f"{name} must be one flat list of masks, but one item is itself a group of masks; "
            "unpack it, as in [*asf.masks.itu_s465(...), Mask(...)]"
        )
    return instance(name, value, Mask)


def _null(name: str, value: object) -> Null:
    null = one_or_pair(name, value, functools.partial(number, low=-360, high=360))
    if isinstance(null, tuple) and null[0] >= null[1]:
        raise ValueError(
            f"a broad null in {name} must be [from, to] with from < to; got {list(null)}"
        )
    return null


@dataclass(frozen=True, eq=False, kw_only=True)
class Goal(Record):
    """What the pattern must achieve: a problem file's ``[goal]``.

    Angles are in degrees, and levels in dB relative to the beam's peak. An argument that is left
    out sets no limit.

    Parameters
    ----------
    sidelobes_from_deg, sidelobes_from_u
        The edge of the main lobe, as an angle at broadside or a distance in u and v. A pair
        gives an ellipse's semi-axes. By default it is derived from the layout's size. On a
        curved array, give one `sidelobes_from_deg`, which is then the true angle from the beam.
    cuts_deg
        Judge only the planes at these azimuths, and not the whole visible region.
    max_hpbw_deg
        The widest half-power beam, in each judged cut or both principal planes.
    scan_deg
        The level must hold for every beam direction up to this angle.
    element_cos_exponent, element
        The field pattern ``cos(theta)**q``, or an `ElementPattern`. Isotropic by default.
    nulls_deg
        Each is an angle in the plane phi = 0, or ``(from, to)``.
    null_depth_db
        The highest level in every null; -60 by default.
    target
        Fit this `Target` instead, with free complex weights.
    single_lobe
        Whether a sidelobe inside the edge counts too. By default, only if the edge is derived.
    edge_axis_deg
        The azimuth of the ellipse's first axis; 0 by default.
    beam_deg
        Point the beam at theta, or ``(theta, phi)``. By default it is at broadside. Only a
        curved array can point past 90 degrees.
    main_lobe_deg
        ``(from, to)``: a line's shaped beam, in place of an edge.
    mask
        Each `Mask` that the pattern must keep to.
    minimize
        ``"sidelobes"`` (the default), ``"elements"`` or ``"beamwidth"``.
    max_psll_db
        The highest level allowed. The last two aims need it.
    frequency_range_hz
        ``(low, high)`` in hertz: the level must hold at every frequency between. The edge of the
        main lobe shrinks as 1 / frequency: in u, or for a curved array in angle.
    pointing_loss_db
        How far a pencil beam's peak may lie above the field in its stated direction, in dB. The
        default is 0 with continuous phases, 0.1 with ``phase_bits``, and no limit where the phases
        are not free.
    maximize
        ``"directivity"`` or ``"eirp"``: in the beam's stated direction, or at the worst point of
        `footprint`. Sidelobes are then limited only by `max_psll_db` and the masks.
    footprint
        The region to cover: a mapping with the keys that give a `Mask` its region.
    main_lobe
        Such a region that is not sidelobe, in place of an edge. Levels are relative to the highest
        value inside it.
    difference_deg
        Makes a monopulse difference beam: two equal lobes of opposite sign along this azimuth of
        the u-v plane, with a null in the beam's direction. Levels are relative to those lobes.
    scan_azimuth_deg, scan_elevation_deg
        ``(from, to)``: a box of beam directions, in place of `scan_deg`. If one is left out, the
        beam keeps its own angle.
    element_model
        ``"3gpp"``, ``"short_dipole"``, ``"half_wave_dipole"`` or ``"cardioid"``, or a mapping with
        that ``name`` and parameters. A dipole takes ``slant_deg``. The element of 3GPP TR 38.901
        takes ``hpbw_deg``, ``front_to_back_db`` and ``sidelobe_db``.
    element_polarization
        That of each element in its own frame: ``"x"``, ``"y"``, a slant in degrees from +x toward
        +y, ``"rhcp"`` or ``"lhcp"``, by Ludwig's third definition. A pair gives each site two
        ports, each with its own weight. By default the field is a scalar.
    polarization
        The co-polarisation, in the same terms; by default the first `element_polarization`. The
        beam's peak is co-polar, and sidelobes count the total power.

    Raises
    ------
    ValueError
        If a value is out of range, or two contradict each other.

    Examples
    --------
    >>> asf.Goal(sidelobes_from_deg=5, nulls_deg=[30, (50, 52)]).nulls_deg
    (30.0, (50.0, 52.0))
    """

    sidelobes_from_deg: float | tuple[float, float] | None = None
    sidelobes_from_u: float | tuple[float, float] | None = None
    cuts_deg: tuple[float, ...] | None = None
    max_hpbw_deg: float | None = None
    scan_deg: float | None = None
    element_cos_exponent: float | None = None
    element: ElementPattern | None = None
    nulls_deg: tuple[Null, ...] | None = None
    null_depth_db: float | None = None
    target: Target | None = None
    single_lobe: bool | None = None
    edge_axis_deg: float | None = None
    beam_deg: float | tuple[float, float] | None = None
    main_lobe_deg: tuple[float, float] | None = None
    mask: tuple[Mask, ...] | None = None
    minimize: Aim = "sidelobes"
    max_psll_db: float | None = None
    frequency_range_hz: tuple[float, float] | None = None
    pointing_loss_db: float | None = None
    maximize: Maximand | None = None
    footprint: SkyRegion | None = None
    main_lobe: SkyRegion | None = None
    difference_deg: float | None = None
    scan_azimuth_deg: Span | None = None
    scan_elevation_deg: Span | None = None
    element_model: ElementName | ElementModel | None = None
    element_polarization: Polarization | tuple[Polarization, Polarization] | None = None
    polarization: Polarization | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            *,
            sidelobes_from_deg: float | Pair | None = None,
            sidelobes_from_u: float | Pair | None = None,
            cuts_deg: ArrayLike | None = None,
            max_hpbw_deg: float | None = None,
            scan_deg: float | None = None,
            element_cos_exponent: float | None = None,
            element: ElementPattern | None = None,
            nulls_deg: float | Sequence[float | Pair] | NDArray[Any] | None = None,
            null_depth_db: float | None = None,
            target: Target | None = None,
            single_lobe: bool | None = None,
            edge_axis_deg: float | None = None,
            beam_deg: float | Pair | None = None,
            main_lobe_deg: Pair | None = None,
            mask: Mask | Sequence[Mask] | None = None,
            minimize: Aim = "sidelobes",
            max_psll_db: float | None = None,
            frequency_range_hz: Pair | None = None,
            pointing_loss_db: float | None = None,
            maximize: Maximand | None = None,
            footprint: Mapping[str, Any] | SkyRegion | None = None,
            main_lobe: Mapping[str, Any] | SkyRegion | None = None,
            difference_deg: float | None = None,
            scan_azimuth_deg: Pair | None = None,
            scan_elevation_deg: Pair | None = None,
            element_model: ElementName | Mapping[str, Any] | ElementModel | None = None,
            element_polarization: Polarization | Sequence[Polarization] | None = None,
            polarization: Polarization | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        true_angle = functools.partial(number, low=1e-6, below=180)
        self._check("sidelobes_from_deg", one_or_pair, true_angle)
        self._check(
            "sidelobes_from_u",
            one_or_pair,
            functools.partial(number, low=1e-9, high=WIDEST_SEMI_AXIS),
        )
        self._check("single_lobe", flag)
        self._check("edge_axis_deg", number, -360, 360)
        self._check("cuts_deg", several, number)
        self._check("max_hpbw_deg", number, 1e-6, below=180)
        self._check("scan_deg", number, 0, 90)
        self._check("element_cos_exponent", cos_exponent)
        self._check("element", instance, ElementPattern)
        self._check("nulls_deg", several, _null)
        self._check("null_depth_db", number, -200, below=0)
        self._check("target", instance, Target)
        self._check("beam_deg", one_or_pair, functools.partial(number, low=-360, high=360))
        self._check("main_lobe_deg", pair, functools.partial(number, low=-90, high=90))
        self._check("mask", several, _mask)
        self._check("minimize", choice, AIMS)
        self._check("max_psll_db", number, -200, 0)
        self._check("frequency_range_hz", pair, functools.partial(number, low=1e-3, high=1e18))
        self._check("pointing_loss_db", number, 0, 100)
        self._check("maximize", choice, get_args(Maximand))
        for name in ("footprint", "main_lobe"):
            self._check(name, from_table, SkyRegion)
        self._check("difference_deg", number, -360, 360)
        self._check("scan_azimuth_deg", span, -180, 180)
        self._check("scan_elevation_deg", span, -90, 90)
        self._check("element_model", element_model)
        self._check("element_polarization", checked_ports)
        self._check("polarization", checked_polarization)
        self._check_aim()
        if (band := self.frequency_range_hz) and band[0] > band[1]:
            raise ValueError(
                f"frequency_range_hz must be [lowest, highest]; got [{band[0]:g}, {band[1]:g}]"
            )
        if self.minimize != "sidelobes" and self.max_psll_db is None:
            raise ValueError(f'minimize = "{self.minimize}" needs max_psll_db, the level to hold')
        if len(self._given("sidelobes_from_deg", "sidelobes_from_u")) == 2:
            raise ValueError("give sidelobes_from_deg or sidelobes_from_u, not both")
        if len(self._given("element_cos_exponent", "element")) == 2:
            raise ValueError("give element_cos_exponent or element_file, not both")
        for key in self._given("element_cos_exponent", "element") if self.element_model else ():
            raise ValueError(f"give element_model or {key}, not both")
        if self.null_depth_db is not None and self.nulls_deg is None:
            raise ValueError("null_depth_db needs nulls_deg")
        if self.edge_axis_deg is not None and self._edge is None:
            raise ValueError("edge_axis_deg needs sidelobes_from_u or sidelobes_from_deg")
        if self.target is not None:
            for key in self._given(*self.__dataclass_fields__):
                if key != "target":
                    raise ValueError(f"{key} does not apply to a fit of target_file")
        check_overlaps(self.mask or ())
        if self.main_lobe_deg is not None:
            self._check_shaped(*self.main_lobe_deg)
        if self._shape != "shaped":
            self._check_pencil()
        if self._specified:
            self._check_shape()
            self._check_scan_box()

    def _check_aim(self) -> None:
        if self.maximize is not None:
            if self.minimize != "sidelobes":
                raise ValueError(f'give maximize or minimize = "{self.minimize}", not both')
            if self.difference_deg is not None:
                raise ValueError(
                    "maximize does not apply to difference_deg: a difference beam has a null in "
                    "its stated direction"
                )
        elif self.footprint is not None:
            raise ValueError(
                'footprint needs maximize = "directivity" or "eirp"; for a fixed level over a '
                "region, give a mask with a lower limit"
            )

    def _check_shape(self) -> None:
        """The keys that do not go with the shape of a specified beam."""
        lobes = self._given("main_lobe", "main_lobe_deg", "sidelobes_from_deg", "sidelobes_from_u")
        if len(lobes) > 1:
            raise ValueError(f"give {lobes[0]} or {lobes[1]}, not both")
        pencil = ["single_lobe"] * bool(self.single_lobe)
        pencil += self._given("max_hpbw_deg", "pointing_loss_db")
        if self._shape == "shaped":
            owner = self._given("footprint", "main_lobe", "main_lobe_deg")[0]
            ranges = "scan_deg", "scan_azimuth_deg", "scan_elevation_deg", "frequency_range_hz"
            for key in pencil + self._given("difference_deg", *ranges):
                new = self._specified_keys[0]
                beside = f" together with {new}" * (new not in (owner, key))
                raise ValueError(f"{key} does not apply to the shaped beam of {owner}{beside}")
        for key in pencil if self._shape == "difference" else ():
            raise ValueError(f"{key} does not apply to the difference beam of difference_deg")
        if self.maximize and not lobes and self.single_lobe is False:
            raise ValueError("with maximize, single_lobe = false needs an edge or main_lobe")

    def _check_scan_box(self) -> None:
        if (box := self._scan_box) is None:
            return
        keys = "scan_azimuth_deg", "scan_elevation_deg"
        if self.scan_deg is not None:
            raise ValueError(f"give scan_deg or {self._given(*keys)[0]}, not both")
        beam = azimuth_elevation_deg(self._direction(None))
        for key, (first, last), angle in zip(keys, box, beam, strict=True):
            if not first - _SAME_ANGLE_DEG <= angle <= last + _SAME_ANGLE_DEG:
                stated = "beam_deg" if self.beam_deg else "the default beam_deg, broadside"
                raise ValueError(
                    f"{key} {[first, last]} must hold {stated}, whose {key.split('_')[1]} is "
                    f"{angle:z.4g} degrees"
                )

    def _check_flat(self) -> None:
        """The rules that hold where all elements face +z, so that only the front is judged."""
        for angle in both(self.sidelobes_from_deg or 90):
            number("sidelobes_from_deg", angle, 1e-6, 90)
        theta = number("beam_deg's theta", both(self.beam_deg or 0)[0], -90, 90)
        for null in self.nulls_deg or ():
            one_or_pair("nulls_deg", null, functools.partial(number, low=-90, high=90))
        for name, region in self._regions.items():
            with within(f"{name}:"):
                region._check_in_front()
        for key in self._given("scan_azimuth_deg"):
            span(key, self.scan_azimuth_deg, -90, 90)
        if not self._element or self._shape == "shaped" or self._polarised:
            return
        gain, scan, beam = native_element(self._element).gain, self._scan, self._beam(None)
        if gain(*beam, False) < 1e-10 or (scan and gain(0.0, 0.0, False) < 1e-10):
            place = "beam_deg" if theta and gain(*beam, False) < 1e-10 else "broadside"
            raise ValueError(f"the element radiates nothing at {place}, where the beam points")
        if scan and min(gain(scan, 0.0, False), gain(-scan, 0.0, False)) < 1e-10:
            raise ValueError(
                f"scan_deg {self.scan_deg:g} is too wide: the element radiates nothing there"
            )
        box, keys = self._scan_box, self._given("scan_azimuth_deg", "scan_elevation_deg")
        for u, v, _ in toward(np.array(box[0])[:, None], box[1]).reshape(-1, 3) if box else ():
            if gain(u, v, False) < 1e-10:
                raise ValueError(
                    f"the box of {' and '.join(keys)} is too wide: the element radiates nothing "
                    "at one of its corners"
                )

    def _check_curved(self) -> None:
        """The rules that hold where elements face other ways than +z."""
        for key in self._given("sidelobes_from_u", "edge_axis_deg"):
            raise ValueError(
                f"{key} does not apply to a curved array; give sidelobes_from_deg, the true angle "
                "from the beam, or a main_lobe"
            )
        if isinstance(self.sidelobes_from_deg, tuple):
            raise ValueError(
                "sidelobes_from_deg must be one number on a curved array, where it is the true "
                f"angle from the beam; got {list(self.sidelobes_from_deg)}; for a fan beam, give a "
                "main_lobe with azimuth_deg and elevation_deg"
            )
        if self.main_lobe_deg is not None:
            raise ValueError(
                "main_lobe_deg needs a line along x; on a curved array, give a main_lobe with "
                "azimuth_deg"
            )

    def _check_shaped(self, start: float, end: float) -> None:
        pencil = "sidelobes_from_deg", "sidelobes_from_u", "single_lobe", "max_hpbw_deg", "beam_deg"
        narrowest = ['minimize = "beamwidth"'] * (self.minimize == "beamwidth")
        for key in self._given(*pencil, "cuts_deg", "pointing_loss_db") + narrowest:
            raise ValueError(f"{key} does not apply to the shaped beam of main_lobe_deg")
        if start >= end or (start, end) == (-90, 90):
            raise ValueError(
                "main_lobe_deg must be [from, to] with from < to, and leave some sidelobe region; "
                f"got {[start, end]}"
            )
        if self.scan_deg and self._element:
            raise ValueError("a shaped beam can be scanned only with isotropic elements")
        if max(sine(end), -sine(start)) + self._scan > 1 + 1e-9:
            raise ValueError(
                f"scan_deg {self.scan_deg:g} would take main_lobe_deg {[start, end]} "
                "past the horizon"
            )
        gain = native_element(self._element).gain
        if max(gain(sine(a), 0.0, False) for a in (start, (start + end) / 2, end)) < 1e-10:
            raise ValueError("the element radiates nothing within main_lobe_deg")

    def _check_pencil(self) -> None:
        scan, beam = self._scan, self._beam(None)
        theta = both(self.beam_deg or 0)[0]
        if self.scan_deg and abs(theta) > self.scan_deg:
            raise ValueError(f"beam_deg {theta:g} must lie within scan_deg {self.scan_deg:g}")
        reach = 2.0 if self._scan_box else 1 + max(scan, math.hypot(*beam))
        if self._edge is not None and min(self._edge) > reach:
            raise ValueError(
                f"sidelobes_from_u must be at most {reach:g}, the horizon; "
                f"got {self.sidelobes_from_u}"
            )
        if self._shape == "difference":
            return
        for null in self.nulls_deg or ():
            if self._null_holds(null, self._direction(None)):
                raise ValueError(f"nulls_deg must not include the beam at {theta:g}; got {null}")
        for index, mask in enumerate(self.mask or ()):
            plain = not mask._general_region and mask._caps("co") and abs(theta) <= 90
            if mask.upper_db is not None and plain and mask._holds(*beam):
                level = mask._levels(mask.upper_db, np.array(beam[:1]))[0]
                if level < 0:
                    raise ValueError(
                        f"mask {index} holds the beam, so its upper_db must be at least 0 there; "
                        f"got {level:.4g}"
                    )

    @staticmethod
    def _null_holds(null: Null, direction: Reals) -> bool:
        (first, last), slack = both(null), 1e-7
        angle = math.degrees(math.atan2(direction[0], direction[2]))
        in_span = (angle - first + slack) % 360 <= last - first + 2 * slack
        return bool(abs(direction[1]) < 1e-9 and in_span)

    def _beam(self, line_deg: float | None) -> tuple[float, float]:
        """In u and v. One angle lies in the plane of a line, or else of phi = 0."""
        if isinstance(self.beam_deg, tuple):
            theta, phi = self.beam_deg
        else:
            theta, phi = self.beam_deg or 0.0, line_deg or 0.0
        across = 0.0 if phi % 180 == 0 else sine(phi)
        along = 0.0 if phi % 180 == 90 else math.cos(math.radians(phi))
        return sine(theta) * along + 0.0, sine(theta) * across + 0.0

    def _direction(self, line_deg: float | None) -> Reals:
        """The beam's stated direction, as a unit vector."""
        behind = 90 < abs(both(self.beam_deg or 0)[0]) < 270
        return in_front(self._beam(line_deg)) * [1, 1, -1 if behind else 1]

    @property
    def _polarised(self) -> bool:
        return self.element_polarization is not None or self.polarization is not None

    @property
    def _ports(self) -> int:
        """Of each site."""
        return 2 if isinstance(self.element_polarization, tuple) else 1

    @property
    def _regions(self) -> dict[str, SkyRegion | Mask]:
        """Each by its name in messages."""
        own = {key: getattr(self, key) for key in self._given("footprint", "main_lobe")}
        return own | {f"mask {index}": mask for index, mask in enumerate(self.mask or ())}

    @property
    def _specified_keys(self) -> list[str]:
        """Those of its keys that only the general core supports."""
        keys = self._given("maximize", "footprint", "main_lobe", "difference_deg")
        keys += self._given("scan_azimuth_deg", "scan_elevation_deg")
        keys += self._given("element_polarization", "polarization")
        for index, mask in enumerate(self.mask or ()):
            if mask._absolute or mask._general_region or mask._component != "total":
                keys.append(f"mask {index}")
        return keys

    @functools.cached_property
    def _specified(self) -> bool:
        return bool(self._specified_keys)

    @property
    def _shape(self) -> Literal["pencil", "shaped", "difference"]:
        if self.footprint or self.main_lobe or self.main_lobe_deg:
            return "shaped"
        return "pencil" if self.difference_deg is None else "difference"

    @property
    def _scan_box(self) -> tuple[Span, Span] | None:
        """The azimuths and the elevations of the beams."""
        if not (self.scan_azimuth_deg or self.scan_elevation_deg):
            return None
        azimuth, elevation = map(float, azimuth_elevation_deg(self._direction(None)))
        return self.scan_azimuth_deg or both(azimuth), self.scan_elevation_deg or both(elevation)

    @property
    def _in_azimuth_elevation(self) -> bool:
        """Whether it states any direction in azimuth and elevation."""
        regions = self.footprint, self.main_lobe, *(self.mask or ())
        return bool(self._scan_box) or any(each and each._kind == "box" for each in regions)

    @property
    def _edge(self) -> tuple[float, float] | None:
        if self.sidelobes_from_deg is not None:
            first, second = both(self.sidelobes_from_deg)
            return sine(first), sine(second)
        return None if self.sidelobes_from_u is None else both(self.sidelobes_from_u)

    @property
    def _element(self) -> Element:
        named = None if self.element_model is None else pattern_of(self.element_model)
        return self.element or named or self.element_cos_exponent

    @property
    def _scan(self) -> float:
        return sine(self.scan_deg or 0)
