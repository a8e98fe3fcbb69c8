"""A checked problem as the methods see it, and its plain description for the core."""

import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, cast

import numpy as np

from .. import _core
from .._pattern.analysis import SidelobeRegion
from .._pattern.array import Array
from .._pattern.coupling import Coupled, dipole_element, model_description
from .._pattern.element import Element, ElementPattern
from .._pattern.posed import antenna_description, view_of
from .._util.checks import Complexes, Reals
from .._util.record import read_only
from .goals.edge import Aperture
from .goals.goal import WIDEST_SEMI_AXIS, Goal
from .goals.limit import Limit, Setting
from .goals.limits import KINDS, Pointing
from .goals.regions import Minimised, ShapedRegion, described, minimised_of, squints
from .goals.target import Target
from .layouts.board import Board
from .layouts.layout import Layout
from .poses import Poses
from .specified.description import Beam, Specified
from .specified.subarrays import Labels, Subarrays
from .specified.terms import held_sidelobes, terms_of
from .weights import Weights


class Design(NamedTuple):
    """The sites of one band. One that is off has weight zero."""

    x: Reals
    y: Reals
    weights: Complexes

    @classmethod
    def line(cls, x: Reals, weights: Complexes | None = None) -> "Design":
        return cls(x, np.zeros_like(x), np.ones(x.size, complex) if weights is None else weights)


def goal_description(
    region: Minimised, limits: Sequence[Limit], element: Element, coupled: Coupled | None = None
) -> dict[str, Any]:
    pencil = region if isinstance(region, SidelobeRegion) else None
    return {
        "minimised": described(region),
        "limits": [limit.description() for limit in limits],
        "model": model_description(element, coupled, pencil.beam if pencil else (0, 0)),
    }


@dataclass(frozen=True)
class ResolvedBand:
    """A band, one of several beams, or the whole of a problem that has neither.

    Methods read `region` and `limits`. The result records `goal`, with its defaults filled in.
    If it is `general`, only the general core supports it, and methods read `specified` instead.
    """

    layout: Layout  # in wavelengths
    weights: Weights
    aperture: Aperture
    goal: Goal
    frequency_hz: float | None
    wavelength_m: float | None
    diameter_m: float = 0.0
    weight: float = 1.0
    transmitters: int = 0  # if it is a side of a two-way pattern, whose goal it then has
    coupled: Coupled | None = None
    element_eirp_dbw: float | None = None
    beams: int = 1  # how many share its layout
    subarrays: Subarrays | None = None
    # Each site's subarray. Designed ones are only a first choice, until a design replaces them.
    groups: Labels | None = field(default=None, compare=False)
    poses: Poses = field(default_factory=Poses, compare=False)
    flattened: bool = False  # the search ignores the heights, and only the report uses them

    @functools.cached_property
    def general_keys(self) -> list[str]:
        """Those of its keys that only the general core supports."""
        return self.goal._specified_keys + self.feed_keys + self.pose_keys

    @functools.cached_property
    def pose_keys(self) -> list[str]:
        """Those of them that take the elements out of one plane, or turn them."""
        poses = self.poses
        raised = poses.raised and not (self.flattened or self.embedded)
        return ["normals"] * poses.curved + ["rotation_deg"] * poses.turned + ["heights"] * raised

    @property
    def embedded(self) -> bool:
        """Whether each element has a pattern of its own, which holds the phase of its height."""
        return bool(self.coupled and self.coupled.coupling.patterns)

    @property
    def oriented(self) -> bool:
        """Whether the pattern is more than one scalar element's times the array factor."""
        return self.poses.curved or self.poses.turned or self.goal._polarised

    @property
    def decodes_feed(self) -> bool:
        """Whether the vectors of the flat searches cannot hold its weights."""
        return bool(self.feed_keys) or self.oriented

    @property
    def posed(self) -> bool:
        """Whether only the general core can give any figure of its pattern."""
        return bool(self.pose_keys) or self.goal._polarised

    def placed(self, design: Design) -> "tuple[ResolvedBand, Design]":
        """With the true x and y, where the search gave lengths along a ring."""
        if not self.poses.ring_radius:
            return self, design
        x, y, _ = self.poses.points(design.x, design.y).T.copy()
        return replace(self, poses=self.poses.at(design.x)), Design(x, y, design.weights)

    def with_poses_of(self, array: Array) -> "ResolvedBand":
        """For an array that lists all the sites. Earlier releases stored them without heights."""
        if not self.poses.stated or (self.embedded and not self.oriented):
            return self
        return replace(self, poses=Poses.of_array(array))

    def with_heights(self) -> "ResolvedBand":
        """As a flattened design is measured. The general core has no coupling of absent sites."""
        if not self.flattened or (self.coupled and self.coupled.absent):
            return self
        return replace(self, flattened=False, transmitters=0)

    def array(self, design: Design) -> Array:
        band, (x, y, weights) = self.placed(design)
        return Array(
            x,
            y,
            weights=weights,
            wavelength_m=self.wavelength_m,
            subarray=self.groups,
            **band.poses.fields(x.size),
        )

    @functools.cached_property
    def feed_keys(self) -> list[str]:
        """Those of them that tie weights to each other or to fixed values."""
        keys = self.weights._given("states", "illumination")
        return keys + ["subarrays"] * bool(self.subarrays) + ["[[beam]]"] * (self.beams > 1)

    @functools.cached_property
    def general(self) -> bool:
        return bool(self.general_keys)

    def with_groups(self, groups: Labels | None) -> "ResolvedBand":
        return self if groups is None or not self.subarrays else replace(self, groups=groups)

    def with_edge(self, stretch: float) -> "ResolvedBand":
        """With the edge of the main lobe that many times as wide."""
        assert self.sidelobes.edge is not None
        u, v = (a if a == WIDEST_SEMI_AXIS else a * stretch for a in self.sidelobes.edge)
        edge = u if u == v or not self.sidelobes.planar else (u, v)
        return self.with_goal(self.goal._with(sidelobes_from_u=edge, sidelobes_from_deg=None))

    def with_count(self, count: int) -> "ResolvedBand | None":
        """With that many active elements, or None if the layout cannot have that many."""
        with contextlib.suppress(ValueError):
            if not self.layout._fewer_by_thinning:
                return replace(self, layout=replace(self.layout, elements=count))
            return replace(self, layout=replace(self.layout, thinning=True, active=count))
        return None

    def with_goal(self, goal: Goal) -> "ResolvedBand":
        return replace(self, goal=goal)

    @functools.cached_property
    def region(self) -> Minimised:
        return minimised_of(self.goal, self.aperture.line_deg, self.weights, self.frequency_hz)

    @functools.cached_property
    def limits(self) -> tuple[Limit, ...]:
        if self.target is not None or self.general:
            return ()
        heights = () if self.heights is None else tuple(self.heights.tolist())
        shared = self.goal, self.weights, self.region, self.aperture.line_deg, self.frequency_hz
        setting = Setting(*shared, self._tabulated, heights)
        return tuple(limit for kind in KINDS for limit in kind.of(setting))

    @property
    def _tabulated(self) -> bool:
        """Whether a coupling gives the elements a pattern from a table."""
        coupling = self.coupled.coupling if self.coupled else None
        return bool(coupling and (coupling.patterns or self.element is not self.goal._element))

    @functools.cached_property
    def specified(self) -> Specified:
        """The band as the general core takes it, which any goal but a fit can be."""
        zero_db = self.element_eirp_dbw or 0.0
        terms = list(terms_of(self.goal, self.weights, self.aperture, zero_db, self._tabulated))
        if self.beams > 1:
            terms += held_sidelobes(self.goal, terms)
        view = self._front, self.aperture
        beam = Beam(self.goal, tuple(terms), self.aperture.line_deg, self.frequency_hz, *view)
        antenna = self._antenna(), self.coupled, replace(self.poses, heights=self.heights)
        subarrays = None
        if self.subarrays and self.groups is not None:
            subarrays = self.subarrays._description(self.layout, self.groups)
        return Specified(self.geometry_description(), self.weights, *antenna, (beam,), subarrays)

    @property
    def _front(self) -> tuple[float, ...] | None:
        if (own := self.aperture.surface) is None:
            return 0.0, 0.0, 1.0
        view = view_of(np.column_stack([own.x, own.y, own.z]), own.normals)
        return cast("tuple[float, ...] | None", view["front"])

    def _antenna(self) -> dict[str, Any]:
        goal, poses, count = self.goal, self.poses, math.prod(self.layout._counts)
        prepared = self.coupled.prepared if self.coupled else None
        element = self.element, goal.element_model, goal.element_polarization, goal.polarization
        antenna = antenna_description(*element, poses.normals, poses.rotation_deg, count, prepared)
        return antenna | {"ring_radius": poses.ring_radius}

    @property
    def terms(self) -> tuple[Minimised | Limit, ...]:
        """The goal's parts, in the order in which the core's readings and samples number them."""
        return self.region, *self.limits

    @property
    def heights(self) -> Reals | None:
        """Of the sites, where the design takes them into account."""
        if self.pose_keys and not self.embedded:
            return self.poses.heights
        sites = self.coupled.sites if self.coupled and self.coupled.coupling.patterns else None
        return sites[2] if sites is not None and sites[2].any() else None

    @functools.cached_property
    def pointing(self) -> Pointing | None:
        return next((limit for limit in self.limits if isinstance(limit, Pointing)), None)

    @property
    def even_goal(self) -> bool:
        """Whether nothing in the goal tells opposite offsets from a pencil beam apart."""
        directional = self.goal.mask or self.goal.nulls_deg or any(self.sidelobes.beam)
        return not (directional or isinstance(self.element, ElementPattern))

    @property
    def squints(self) -> bool:
        return squints(self.region)

    @property
    def element(self) -> Element:
        """As the searches take it: dipoles side by side are isotropic in their line's plane."""
        if self.coupled and self.coupled.coupling.model and not self.in_one_plane:
            return dipole_element()
        return self.goal._element

    @property
    def in_one_plane(self) -> bool:
        """Whether all that is judged lies at v = 0."""
        discs = any(mask.center_uv for mask in self.goal.mask or ())
        return self.aperture.on_x and not (discs or self.general)

    @functools.cached_property
    def shaped(self) -> ShapedRegion | None:
        return self.region if isinstance(self.region, ShapedRegion) else None

    @property
    def thinning(self) -> bool:
        """Whether a search must choose which sites are on."""
        vanishing = self.weights._may_vanish and not (self.coupled and self.coupled.absent)
        vanishing = vanishing and not self.subarrays  # whose members cannot vanish one by one
        return self.layout.thinning and bool(
            self.layout.active or self.layout.aperture or not vanishing
        )

    @functools.cached_property
    def sidelobes(self) -> SidelobeRegion:
        assert isinstance(self.region, SidelobeRegion)
        return self.region

    @functools.cached_property
    def target(self) -> Target | None:
        return self.goal.target

    @property
    def on_cuts(self) -> bool:
        """Whether some of the sky goes unjudged."""
        return bool(self.goal.cuts_deg) and not self.aperture.on_x

    def _goal_description(self) -> dict[str, Any]:
        if self.general:
            owner = "goal" if self.goal._specified else "problem"
            raise ValueError(f"this call does not support a {owner} with {self.general_keys[0]}")
        goal = goal_description(self.region, self.limits, self.element, self.coupled)
        if self.transmitters:
            goal["model"]["transmitters"] = self.transmitters
        return goal

    def geometry_description(self) -> dict[str, Any]:
        sizes = {"wavelength_m": self.wavelength_m or 1.0, "diameter_m": self.diameter_m}
        return self.layout._description() | sizes | {"thinning": self.thinning}

    def state_description(self) -> dict[str, Any]:
        weights = self.weights
        feed = {
            "amplitude": weights._amplitude,
            "phase": weights._phase,
            "least": weights._least,
            "phase_bits": weights.phase_bits or 0,
            "step_db": weights._step_db,
        }
        return self._goal_description() | {"feed": feed, "weight": self.weight}

    @functools.cached_property
    def native_goal(self) -> _core.Goal:
        return _core.Goal(self._goal_description())

    @functools.cached_property
    def native_model(self) -> _core.Model:
        return _core.Model(self._goal_description())

    @functools.cached_property
    def recorded(self) -> dict[str, Any]:
        """What a result's array keeps of its problem."""
        steps = {key: getattr(self.weights, key) for key in ("phase_bits", "amplitude_step_db")}
        lists = {"states": self.weights._state_values, "illumination": self.weights._illumination}
        steps |= {key: read_only(values) if values.size else None for key, values in lists.items()}
        return {"wavelength_m": self.wavelength_m, "subarray": self.groups} | steps

    def evaluate(
        self,
        design: Design,
        threads: int,
        *,
        commanded: Design | None = None,
        seconds: float = math.inf,
        poll: Callable[[], object] | None = None,
        complete: bool = False,
    ) -> _core.Evaluation:
        """The exact measure. For a two-way pattern, `design` has both sides, as from `joined`.

        `commanded` is the design of which this one is a copy with errors. After so many `seconds`,
        a scan range or a band is left unfinished. `poll` is called often, and may raise. With
        `complete`, each reading has all its figures, even if its limit is plainly met.
        """
        y = None if self.aperture.on_x else design.y
        return self.native_goal.evaluate(
            design.x, y, design.weights, threads, commanded, seconds, poll, complete
        )


def all_beams(bands: Sequence[ResolvedBand]) -> Specified:
    """The beams of one layout together, as the general core's search takes them."""
    first = bands[0].specified
    beams = tuple(band.specified.beams[0] for band in bands)
    return replace(first, beams=beams) if len(beams) > 1 else first


def pattern_word(bands: Sequence[ResolvedBand]) -> str:
    """What messages call one of several patterns."""
    return "beam" if bands[0].beams > 1 else "band"


def arrays_in_state(bands: Sequence[ResolvedBand]) -> int:
    """How many arrays make one pattern: one, or a radar's two sides."""
    return 2 if bands[0].transmitters else 1


def state_of(bands: Sequence[ResolvedBand], index: int) -> slice:
    """The arrays that make one of the patterns."""
    count = arrays_in_state(bands)
    return slice(index * count, (index + 1) * count)


def board_of(bands: Sequence[ResolvedBand]) -> Board | None:
    """The one that a radar's two sides share, if they do."""
    return Board.of(bands[0].layout, bands[1].layout) if bands[0].transmitters else None


def side_by_side(bands: Sequence[ResolvedBand], designs: Sequence[Design]) -> list[Design]:
    """The designs, with a radar's side that has no place of its own moved clear of the other."""
    board, placed = board_of(bands), list(designs)
    if board is None or board.moved is None:
        return placed
    if shift := board.shift(*(each.x + 1j * each.y for each in designs)):
        band, (x, y, weights) = bands[board.moved], designs[board.moved]
        if not band.weights.phase_bits:  # the steering phases refer to the origin
            u, v = band.sidelobes.beam
            weights = weights * np.exp(-2j * np.pi * (shift.real * u + shift.imag * v))
        placed[board.moved] = Design(x + shift.real, y + shift.imag, weights)
    return placed


def place_matters(bands: Sequence[ResolvedBand]) -> bool:
    """Whether `side_by_side` can change a level: it changes how scanned phases are rounded."""
    return bool(board_of(bands) and bands[0].weights.phase_bits and bands[0].goal.scan_deg)


def native_problem(
    bands: Sequence[ResolvedBand], clearance_m: float = 0.0, geometry: Sequence[dict[str, Any]] = ()
) -> _core.Problem:
    """What cpp/bindings/description.cpp reads. `geometry` replaces keys of each array."""
    arrays, states = [], []
    shared = (board := board_of(bands)) is not None and board.searched
    for index in range(len(bands) // arrays_in_state(bands)):
        state = state_of(bands, index)
        # The core keeps the arrays of one board apart. A radar's sides may have a board each.
        for side, band in enumerate(bands[state]):
            arrays.append(band.geometry_description() | {"board": 0 if shared else side})
        states.append(band.state_description() | {"arrays": (state.start, state.stop)})
    for array, replaced in zip(arrays, geometry, strict=False):
        array |= replaced
    return _core.Problem({"arrays": arrays, "states": states, "clearance_m": clearance_m})


def radiating(designs: Sequence[Design]) -> Design:
    """The array whose factor is a state's pattern."""
    return functools.reduce(_virtual_array, designs)


def joined(designs: Sequence[Design]) -> Design:
    """The elements of one design after those of another."""
    if len(designs) == 1:
        return designs[0]
    return Design._make(np.concatenate(parts) for parts in zip(*designs, strict=True))


def _virtual_array(transmit: Design, receive: Design) -> Design:
    """An element for each pair that is on, by transmitter and then by receiver."""
    pairs = np.outer(transmit.weights != 0, receive.weights != 0)
    x, y = np.add.outer(transmit.x, receive.x), np.add.outer(transmit.y, receive.y)
    return Design(x[pairs], y[pairs], np.outer(transmit.weights, receive.weights)[pairs])
