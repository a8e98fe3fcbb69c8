"""Problems: one layout with its goal, or several bands that share an aperture."""

import contextlib
import functools
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from os import PathLike
from typing import TYPE_CHECKING, Any

from .. import _core
from .._pattern.coupling import Coupling
from .._util.checks import (
    LIGHT_SPEED,
    MAX_ELEMENTS,
    instance,
    integer,
    number,
    several,
    wave_speed,
    wavelength_of,
    within,
)
from .._util.files import as_path, replacing
from .._util.record import Record
from .coupled_layout import in_site_order, with_coupling
from .declarations import Demand, as_method
from .goals.edge import Aperture, natural_lengths, resolved_goal
from .goals.goal import Goal
from .layouts.board import Board
from .layouts.layout import MAX_AREA, MAX_LINE, Layout
from .options import Auto, Method, MethodName
from .plain import READERS, Plain, checked_table, checked_text, to_plain
from .poses import Poses, with_two_ports
from .resolved import ResolvedBand, native_problem
from .specified.checks import check_specified
from .specified.feeds import MAX_BEAMS, beam_goals, check_beams
from .specified.subarrays import Subarrays
from .weights import UNIFORM, Weights

_MAX_FIT_ELEMENTS = 500
_SAME_AZIMUTH_DEG = 0.01
_MAX_RATIO = 100


def _check_layout(layout: Layout, goal: Goal, frequency_hz: float | None) -> None:
    if goal.target is not None:
        count = integer("elements in a fit", math.prod(layout._counts), 2, _MAX_FIT_ELEMENTS)
        integer("a fit's elements times its angles", count * goal.target.angle_deg.size, 1, 10**6)
        return
    if layout.kind != "fixed" and layout._sites is None and layout._gaps[0] == 0:
        raise ValueError("the layout needs min_spacing" + " or spacing" * (layout.kind != "free"))
    if layout.kind in ("grid", "random") and 1 in layout._counts:
        column = ', which lies along x, or kind = "fixed" for a column along y'
        raise ValueError(
            f'elements = {list(layout._counts)} is a line: use kind = "linear"'
            + column * (layout._counts[0] == 1)
        )
    width, height = layout._lengths
    if layout.kind in ("linear", "grid", "random"):
        usual = natural_lengths(layout)
        width, height = (
            min(limit, (count - 1) * layout._gaps[1] if layout.max_spacing else natural)
            for limit, count, natural in zip(layout._lengths, layout._counts, usual, strict=True)
        )
    if goal.frequency_range_hz:
        if frequency_hz is None:
            raise ValueError("frequency_range_hz needs frequency_hz or wavelength_m, for the edge")
        low, high = (each / frequency_hz for each in goal.frequency_range_hz)
        if low < 1 / _MAX_RATIO or high > _MAX_RATIO:
            raise ValueError(
                f"frequency_range_hz must lie within {_MAX_RATIO} times frequency_hz "
                f"{frequency_hz:g}, either way; got {list(goal.frequency_range_hz)}"
            )
        width, height = width * high, height * high
    if max(width, height) > 1.01 * MAX_LINE or (not layout._on_x and width * height > MAX_AREA):
        raise ValueError(
            f"the layout can span {width:g} by {height:g} wavelengths; "
            f"the limit is a line of {MAX_LINE:g} or an area of {MAX_AREA:g}"
        )


def _check_goal(aperture: Aperture, goal: Goal) -> None:
    if aperture.curved:
        return goal._check_curved()
    goal._check_flat()
    if goal.main_lobe_deg is not None and not aperture.on_x:
        raise ValueError("main_lobe_deg needs a line along x")
    if isinstance(goal.beam_deg, tuple) and (line := aperture.line_deg) is not None:
        theta, phi = goal.beam_deg
        if theta and abs(math.remainder(phi - line, 180)) > _SAME_AZIMUTH_DEG:
            raise ValueError(
                f"a line steers only in its own plane, phi = {line:g}; got beam_deg {[theta, phi]}"
            )
    if not aperture.on_x:
        return
    if any(cut % 180 for cut in goal.cuts_deg or ()):
        raise ValueError(
            f"a linear layout is judged at phi = 0 only; got cuts_deg {list(goal.cuts_deg or ())}"
        )
    for key in goal._given("sidelobes_from_deg", "sidelobes_from_u"):
        if isinstance(getattr(goal, key), tuple):
            raise ValueError(
                f"{key} must be one number for a linear layout; got {list(getattr(goal, key))}"
            )


def _resolve(
    layout: Layout,
    weights: Weights | None,
    goal: Goal,
    frequency_hz: float | None,
    wavelength_m: float | None,
    aperture: Aperture | None = None,
    **more: Any,
) -> ResolvedBand:
    _check_layout(layout, goal, frequency_hz)
    _check_goal(aperture := aperture or Aperture.of(layout), goal)
    goal = resolved_goal(aperture, goal)
    layout = with_two_ports(layout) if goal._ports > 1 else layout
    more["poses"] = Poses.of(layout)
    if subarrays := more.get("subarrays"):
        if subarrays._designed and (goal._ports > 1 or aperture.curved):
            owner = "a curved array" if aperture.curved else "elements with two ports"
            raise ValueError(f"the subarrays of {owner} cannot be designed; give their labels")
        more["groups"] = subarrays._first_groups(layout)
    return ResolvedBand(
        layout, weights or UNIFORM, aperture, goal, frequency_hz, wavelength_m, **more
    )


@dataclass(frozen=True, eq=False)
class Band(Record):
    """One frequency of a shared aperture.

    Parameters
    ----------
    layout, goal, weights
        As in `Problem`, in this band's own wavelengths.
    frequency_hz
        In hertz.
    element_diameter_m
        Of the disc that each element takes, in metres. Discs never overlap.
    weight
        How many times its level in dB counts in the sum that is minimised; 1 by default.

    Raises
    ------
    ValueError
        If the discs do not fit the layout.

    Examples
    --------
    >>> rows = asf.Layout("random", (4, 4), min_spacing=0.5, max_spacing=1.5)
    >>> bands = [asf.Band(rows, frequency_hz=f, element_diameter_m=0.02) for f in (1.5e9, 3e9)]
    >>> problem = asf.Problem(bands=bands, clearance_m=0.002)
    """

    layout: Layout
    goal: Goal = field(default_factory=Goal)
    _: KW_ONLY
    frequency_hz: float
    element_diameter_m: float
    weight: float = 1.0
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self._check("layout", instance, Layout)
        self._check("goal", instance, Goal)
        self._check("frequency_hz", number, 1e-3, 1e18)
        self._check("element_diameter_m", number, 0, 1e12)
        self._check("weight", number, 1e-3, 1e3)
        self._check("weights", instance, Weights)
        if not self.layout._metres:  # those depend on the problem's wave speed
            self._resolved(LIGHT_SPEED)

    def _resolved(self, speed_m_s: float) -> ResolvedBand:
        wavelength = speed_m_s / self.frequency_hz
        layout = self._roomy(self.layout._in_wavelengths(wavelength), speed_m_s)
        sizes = {"diameter_m": self.element_diameter_m, "weight": self.weight}
        return _resolve(
            layout, self.weights, self.goal, self.frequency_hz, wavelength, None, **sizes
        )

    def _roomy(self, layout: Layout, speed_m_s: float) -> Layout:
        """The layout, with a least spacing at which its own elements do not overlap."""
        diameter = self.element_diameter_m * self.frequency_hz / speed_m_s
        if diameter <= layout._gaps[0] + 1e-9:
            return layout
        try:
            if layout.spacing or layout.spacing_bits:
                raise ValueError(f"the spacing can be {layout._gaps[0]:g}")
            return replace(layout, min_spacing=diameter)
        except ValueError as error:
            raise ValueError(
                f"there is no room for element_diameter_m = {self.element_diameter_m:g}, "
                f"which is {diameter:.4g} wavelengths: {error}"
            ) from None


@dataclass(frozen=True, eq=False)
class Problem(Record):
    """What to design: one `layout`, or `transmit` and `receive` layouts, or several `bands`.

    Parameters
    ----------
    layout
        A `Layout`.
    goal
        A `Goal`. By default, the lowest sidelobes outside an edge that suits the layout.
    bands
        Each `Band` of a shared aperture, in place of the layout, the goal and the weights.
    clearance_m
        Between the discs of different bands, in metres; 0 by default.
    frequency_hz, wavelength_m
        Either gives the array a physical size, in hertz or metres. By default it has none.
    method
        A name or an options object; ``auto`` by default.
    weights
        How the elements may be fed, as `Weights`; equally by default.
    transmit, receive
        The two layouts of a MIMO radar, whose two-way pattern is judged.
    wave_speed_m_s
        In metres a second; that of light by default.
    coupling
        A `Coupling`; none by default.
    element_eirp_dbw
        The peak EIRP of one element at amplitude 1, in dBW. Limits and figures in dBW need it.
    beams
        A `Goal` for each of several beams from one layout. Each takes from `goal` the arguments
        that it leaves out. The worst beam's figure is optimised.
    subarrays
        The `Subarrays` whose elements share a weight; none by default.

    Raises
    ------
    ValueError
        If the parts contradict each other, or no method supports them together.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> problem.method.name
    'auto'
    """

    layout: Layout | None = None
    goal: Goal | None = None
    _: KW_ONLY
    bands: tuple[Band, ...] | None = None
    clearance_m: float | None = None
    frequency_hz: float | None = None
    method: Method = field(default_factory=Auto)
    weights: Weights | None = None
    transmit: Layout | None = None
    receive: Layout | None = None
    wavelength_m: float | None = None
    wave_speed_m_s: float | None = None
    coupling: Coupling | None = None
    element_eirp_dbw: float | None = None
    beams: tuple[Goal, ...] | None = None
    subarrays: Subarrays | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            layout: Layout | None = None,
            goal: Goal | None = None,
            *,
            bands: Sequence[Band] | None = None,
            clearance_m: float | None = None,
            frequency_hz: float | None = None,
            method: MethodName | Method = ...,
            weights: Weights | None = None,
            transmit: Layout | None = None,
            receive: Layout | None = None,
            wavelength_m: float | None = None,
            wave_speed_m_s: float | None = None,
            coupling: Coupling | None = None,
            element_eirp_dbw: float | None = None,
            beams: Sequence[Goal] | None = None,
            subarrays: Subarrays | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self._set("method", as_method(self.method))
        self._check("layout", instance, Layout)
        self._check("goal", instance, Goal)
        self._check("weights", instance, Weights)
        self._check("bands", several, functools.partial(instance, kind=Band))
        self._check("clearance_m", number, 0, 1e12)
        for side in ("transmit", "receive"):
            self._check(side, instance, Layout)
        self._check("wave_speed_m_s", wave_speed)
        if self.wavelength_m is not None:
            wavelength = wavelength_of(self.frequency_hz, self.wavelength_m) or 1
            self._set("frequency_hz", self._speed / wavelength)
            self._set("wavelength_m", None)
        self._check("frequency_hz", number, 1e-3, 1e18)
        self._check("coupling", instance, Coupling)
        self._check("element_eirp_dbw", number, -200, 200)
        sides = self._given("transmit", "receive")
        self._check("beams", several, functools.partial(instance, kind=Goal), MAX_BEAMS)
        self._check("subarrays", instance, Subarrays)
        if sides or self.bands is not None:
            for key in self._given("element_eirp_dbw", "beams", "subarrays"):
                verb = "apply" if key.endswith("s") else "applies"
                raise ValueError(f"{key} {verb} to one layout, and not to bands or a radar")
        if self.coupling is not None:
            loaded = self.coupling._loaded(self.frequency_hz)
            self._set("coupling", in_site_order(loaded, self.layout))
        if self.bands is not None:
            if self.coupling is not None:
                raise ValueError("a coupling holds for one array at one frequency, not for bands")
            for key in self._given("layout", "goal", "weights", "frequency_hz"):
                raise ValueError(
                    f"a problem with bands has its {key} in each band, not beside them"
                )
            for key in sides:
                raise ValueError(f"give bands or {key}, not both")
            integer("the number of bands", len(self.bands), 1, 16)
            self._check_centres()
        elif len(sides) == 1 or (sides and self.layout):
            raise ValueError(
                "a two-way problem needs both transmit and receive, and no other layout"
            )
        elif self.layout is None and not sides:
            raise ValueError("a problem needs a [layout], or a [[band]] for each frequency")
        elif self.clearance_m is not None:
            raise ValueError("clearance_m applies only to the bands of a shared aperture")
        else:
            self._set("goal", self.goal or Goal())
        self._demand.require_some_method()
        for index, band in enumerate(self._bands):
            if band.general:
                with self._in_beam(index):
                    check_specified(band)

    def _in_beam(self, index: int) -> contextlib.AbstractContextManager[None]:
        return within(f"beam {index}:") if self.beams else contextlib.nullcontext()

    @classmethod
    def from_dict(
        cls, table: Mapping[str, Any], folder: str | PathLike[str] | None = None
    ) -> "Problem":
        """A problem from the tables and keys of a problem file.

        Parameters
        ----------
        table
            As `to_dict` gives it, or as a problem file would be parsed.
        folder
            Where the files that it names are. By default it may name none, so that a table from a
            stranger cannot read yours.

        Returns
        -------
        Problem
            Checked, as every problem is.
        """
        place = None if folder is None else as_path(folder)
        problem: Problem = READERS["problem"](checked_table("table", table), place)
        return problem

    @classmethod
    def from_json(cls, text: str | bytes, folder: str | PathLike[str] | None = None) -> "Problem":
        """`from_dict` of a JSON object.

        Parameters
        ----------
        text
            As `to_json` gives it.
        folder
            As in `from_dict`.

        Returns
        -------
        Problem
            Checked, as every problem is.
        """
        try:
            table = json.loads(checked_text(text))
        except (json.JSONDecodeError, RecursionError) as error:
            raise ValueError(f"the problem is not JSON: {error}") from None
        return cls.from_dict(checked_table("the problem", table), folder)

    def to_json(self) -> str:
        """`to_dict` as text.

        Returns
        -------
        str
            Strict JSON.
        """
        return json.dumps(to_plain(self, defaults=False), allow_nan=False)

    def to_dict(self) -> dict[str, Any]:
        """The tables and keys of a problem file, with the data of any files in them.

        Returns
        -------
        dict
            It holds only JSON's types, and leaves out the keys that are at their defaults.
        """
        plain: Plain = json.loads(self.to_json())
        return plain

    def save(self, path: str | PathLike[str]) -> None:
        """Write a problem file that needs no other file. `load_problem` opens it.

        Parameters
        ----------
        path
            The file. It is JSON if its name ends in ``.json``, and otherwise TOML.

        Raises
        ------
        OSError
            If it cannot be written.
        """
        import tomli_w

        as_json = as_path(path).suffix.lower() == ".json"
        text = self.to_json() + "\n" if as_json else tomli_w.dumps(self.to_dict())
        with replacing(path) as file:
            file.write(text.encode())

    def _check_centres(self) -> None:
        layouts = [band.layout for band in self._bands]
        centred = [i for i, a in enumerate(layouts) if a.symmetric and math.prod(a._counts) % 2]
        if len(centred) > 1:
            raise ValueError(
                "there is no room: bands {} and {} are symmetric with odd counts, "
                "so both need the centre".format(*centred)
            )

    @property
    def _speed(self) -> float:
        return self.wave_speed_m_s or LIGHT_SPEED

    @functools.cached_property
    def _bands(self) -> tuple[ResolvedBand, ...]:
        """One for each array of the result."""
        bands, coupling = self._uncoupled(), self.coupling
        if coupling:
            bands = tuple(with_coupling(band, coupling) for band in bands)
        return tuple(
            replace(band, flattened=True) if self._needs_flat_search(band) else band
            for band in bands
        )

    def _needs_flat_search(self, band: ResolvedBand) -> bool:
        """Whether heights meet a key that only the searches for flat arrays support."""
        goal = band.goal
        ranged = goal.main_lobe_deg and (goal.scan_deg or goal.frequency_range_hz)
        absent = band.coupled and band.coupled.absent
        lacking = self.layout is None or goal.minimize != "sidelobes" or ranged or absent
        return bool(lacking) and band.pose_keys == ["heights"] == band.general_keys

    def _uncoupled(self) -> tuple[ResolvedBand, ...]:
        if self.bands is not None:
            resolved = []
            for index, band in enumerate(self.bands):
                with within(f"band {index}:"):
                    resolved.append(band._resolved(self._speed))
            return tuple(resolved)
        wavelength = wavelength_of(self.frequency_hz, None, self._speed)
        shared = self.weights, self.goal or Goal(), self.frequency_hz, wavelength
        if self.layout is not None:
            return self._on_one_layout(self.layout._in_wavelengths(wavelength), wavelength)
        sides = []
        for name in ("transmit", "receive"):
            with within(f"{name}:"):
                sides.append(getattr(self, name)._in_wavelengths(wavelength))
        on = math.prod(side.active or math.prod(side._counts) for side in sides)
        integer("the number of virtual elements", on, 1, MAX_ELEMENTS)
        if board := Board.of(*sides):
            board.check()
        aperture, count = Aperture.virtual(*sides), math.prod(sides[0]._counts)
        return tuple(_resolve(side, *shared, aperture, transmitters=count) for side in sides)

    def _on_one_layout(self, layout: Layout, wavelength: float | None) -> tuple[ResolvedBand, ...]:
        goals, resolved = self._stated_goals, []
        check_beams(goals)
        shared: dict[str, Any] = {
            "element_eirp_dbw": self.element_eirp_dbw,
            "beams": len(goals),
            "subarrays": self.subarrays,
        }
        for index, goal in enumerate(goals):
            with self._in_beam(index):
                band = _resolve(layout, self.weights, goal, self.frequency_hz, wavelength, **shared)
            resolved.append(band)
        return tuple(resolved)

    @functools.cached_property
    def _demand(self) -> Demand:
        return Demand(self._bands)

    @functools.cached_property
    def _native(self) -> _core.Problem:
        return native_problem(self._bands, self.clearance_m or 0.0)

    @property
    def _stated_goals(self) -> list[Goal]:
        if self.beams:
            return beam_goals(self.goal or Goal(), self.beams)
        return [band.goal for band in self.bands] if self.bands else [self.goal or Goal()]

    def _resolved(self, method: Method) -> "Problem":
        """With its defaults filled in. The last is kept, as runs often repeat."""
        last: Problem | None = vars(self).get("_last_resolved")
        if last is None or last.method is not method:
            self._set("_last_resolved", last := self._with_defaults(method))
        return last

    def _with_defaults(self, method: Method) -> "Problem":
        # The search for the narrowest beam would take a derived edge for the widest allowed.
        goals = [
            stated if band.goal.minimize == "beamwidth" else band.goal
            for stated, band in zip(self._stated_goals, self._bands, strict=False)
        ]
        if self.beams:
            return self._with(beams=tuple(goals), method=method)
        if self.bands is None:
            return self._with(goal=goals[0], method=method)
        bands = tuple(band._with(goal=goal) for band, goal in zip(self.bands, goals, strict=True))
        return self._with(bands=bands, method=method)
