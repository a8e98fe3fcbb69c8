"""Problems: one layout with its goal, or several bands that share an aperture."""

import functools
import math
from dataclasses import KW_ONLY, dataclass, field, replace

from .. import _core
from .._util.checks import LIGHT_SPEED, instance, integer, number, several
from .._util.record import Record
from .declarations import Demand, as_method
from .goals.edge import natural_lengths
from .goals.goal import Goal
from .layout import MAX_AREA, MAX_LINE, Layout
from .options import Auto, Method
from .resolved import ResolvedBand, native_problem
from .weights import Weights

_MAX_FIT_ELEMENTS = 500
_SAME_AZIMUTH_DEG = 0.01


def _check_together(layout: Layout, goal: Goal) -> None:
    if goal.target is not None:
        count = integer("elements in a fit", math.prod(layout._counts), 2, _MAX_FIT_ELEMENTS)
        integer("a fit's elements times its angles", count * goal.target.angle_deg.size, 1, 10**6)
        return
    if layout.kind != "fixed" and layout._gaps[0] == 0:
        raise ValueError("the layout needs min_spacing" + " or spacing" * (layout.kind != "free"))
    if goal.main_lobe_deg is not None and not layout._on_x:
        raise ValueError(f"main_lobe_deg needs a line along x; got a {layout.kind} layout")
    if isinstance(goal.beam_deg, tuple) and (line := layout._line_deg) is not None:
        theta, phi = goal.beam_deg
        if theta and abs(math.remainder(phi - line, 180)) > _SAME_AZIMUTH_DEG:
            raise ValueError(
                f"a line steers only in its own plane, phi = {line:g}; got beam_deg {[theta, phi]}"
            )
    if layout._on_x:
        if any(cut % 180 for cut in goal.cuts_deg or ()):
            raise ValueError(
                "a linear layout is judged at phi = 0 only; "
                f"got cuts_deg {list(goal.cuts_deg or ())}"
            )
        for key in goal._given("sidelobes_from_deg", "sidelobes_from_u"):
            if isinstance(getattr(goal, key), tuple):
                raise ValueError(
                    f"{key} must be one number for a linear layout; got {list(getattr(goal, key))}"
                )
    elif layout.kind in ("grid", "random") and 1 in layout._counts:
        raise ValueError(f'elements = {list(layout._counts)} is a line: use kind = "linear"')
    width, height = layout._lengths
    if layout.kind not in ("free", "fixed"):
        usual = natural_lengths(layout)
        width, height = (
            min(limit, (count - 1) * layout._gaps[1] if layout.max_spacing else natural)
            for limit, count, natural in zip(layout._lengths, layout._counts, usual, strict=True)
        )
    if max(width, height) > 1.01 * MAX_LINE or (not layout._on_x and width * height > MAX_AREA):
        raise ValueError(
            f"the layout can span {width:g} by {height:g} wavelengths; "
            f"the limit is a line of {MAX_LINE:g} or an area of {MAX_AREA:g}"
        )


@dataclass(frozen=True, eq=False)
class Band(Record):
    """One frequency of a shared aperture. Its level counts `weight` times in the sum."""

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
        _check_together(self.layout, self.goal)
        self._roomy_layout()

    def _roomy_layout(self) -> Layout:
        """The layout, with a least spacing at which its own elements do not overlap."""
        layout, diameter = self.layout, self.element_diameter_m * self.frequency_hz / LIGHT_SPEED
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
    """A `layout` and a `goal`, or else the `bands` of a shared aperture.

    `frequency_hz` gives a single array its physical size, for reading and exporting files.
    """

    layout: Layout | None = None
    goal: Goal | None = None
    _: KW_ONLY
    bands: tuple[Band, ...] | None = None
    clearance_m: float | None = None
    frequency_hz: float | None = None
    method: Method = field(default_factory=Auto)
    weights: Weights | None = None

    def __post_init__(self) -> None:
        self._set("method", as_method(self.method))
        self._check("layout", instance, Layout)
        self._check("goal", instance, Goal)
        self._check("weights", instance, Weights)
        self._check("bands", several, functools.partial(instance, kind=Band))
        self._check("clearance_m", number, 0, 1e12)
        self._check("frequency_hz", number, 1e-3, 1e18)
        if self.bands is not None:
            for key in self._given("layout", "goal", "weights", "frequency_hz"):
                raise ValueError(
                    f"a problem with bands has its {key} in each band, not beside them"
                )
            self._check_bands(self.bands)
        elif self.layout is None:
            raise ValueError("a problem needs a [layout], or a [[band]] for each frequency")
        elif self.clearance_m is not None:
            raise ValueError("clearance_m applies only to the bands of a shared aperture")
        else:
            self._set("goal", goal := self.goal or Goal())
            _check_together(self.layout, goal)
        self._demand.require_some_method()

    @staticmethod
    def _check_bands(bands: tuple[Band, ...]) -> None:
        integer("the number of bands", len(bands), 1, 16)
        layouts = [band.layout for band in bands]
        centred = [i for i, a in enumerate(layouts) if a.symmetric and math.prod(a._counts) % 2]
        if len(centred) > 1:
            raise ValueError(
                "there is no room: bands {} and {} are symmetric with odd counts, "
                "so both need the centre".format(*centred)
            )

    @functools.cached_property
    def _bands(self) -> tuple[ResolvedBand, ...]:
        if self.bands is None:
            assert self.layout is not None and self.goal is not None
            wavelength = None if self.frequency_hz is None else LIGHT_SPEED / self.frequency_hz
            return (ResolvedBand.of(self.layout, self.weights, self.goal, wavelength),)
        return tuple(
            ResolvedBand.of(
                band._roomy_layout(),
                band.weights,
                band.goal,
                LIGHT_SPEED / band.frequency_hz,
                band.element_diameter_m,
                band.weight,
            )
            for band in self.bands
        )

    @functools.cached_property
    def _demand(self) -> Demand:
        return Demand(self._bands)

    @functools.cached_property
    def _native(self) -> _core.Problem:
        return native_problem(self._bands, self.clearance_m or 0.0)

    @property
    def _stated_goals(self) -> list[Goal]:
        return [band.goal for band in self.bands] if self.bands else [self.goal or Goal()]

    def _resolved(self, method: Method) -> "Problem":
        # The search for the narrowest beam would take a derived edge for the widest allowed.
        goals = [
            stated if band.goal.minimize == "beamwidth" else band.goal
            for stated, band in zip(self._stated_goals, self._bands, strict=True)
        ]
        if self.bands is None:
            return self._with(goal=goals[0], method=method)
        bands = tuple(band._with(goal=goal) for band, goal in zip(self.bands, goals, strict=True))
        return self._with(bands=bands, method=method)
