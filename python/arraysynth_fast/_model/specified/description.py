"""Beams on one layout, and their plain description for the general core."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core
from ..._pattern.batch import Batch
from ..._pattern.coupling import Coupled
from ..._util.checks import Complexes, Reals, both
from ..goals.edge import Aperture
from ..goals.goal import Goal
from ..goals.sky import axis_at, radians
from ..poses import Poses
from ..weights import Weights
from .terms import Region, Role, Term, stated_main_lobe


@dataclass(frozen=True)
class Beam:
    """One goal, with its defaults filled in, and the limits that it becomes."""

    goal: Goal
    terms: tuple[Term, ...]
    line_deg: float | None  # the azimuth of a layout that is a line
    frequency_hz: float | None
    front: tuple[float, ...] | None  # the half-space that is judged; None for the whole sphere
    aperture: Aperture

    def read(
        self, reading: _core.BeamReading, role: Role | None = None
    ) -> Iterator[tuple[Term, _core.LimitReading]]:
        """Its terms, or those of one role, each with its reading."""
        pairs = zip(self.terms, reading.limits, strict=True)
        return (pair for pair in pairs if role in (None, pair[0].role))

    def hertz(self, reading: _core.LimitReading) -> float | None:
        """The frequency of a reading, where the goal has a band."""
        ends = self.goal.frequency_range_hz
        return ends and min(max(reading.frequency * (self.frequency_hz or 0), ends[0]), ends[1])

    @property
    def frequencies(self) -> tuple[float, float]:
        """The lowest and the highest, over the array's own."""
        own = self.frequency_hz or 1.0
        low, high = self.goal.frequency_range_hz or both(own)
        return low / own, high / own

    @property
    def title(self) -> str:
        """Its kind and its stated direction, which tell it from the other beams of a problem."""
        goal = self.goal
        if goal.main_lobe_deg:
            return "shaped beam from {:g} to {:g} deg".format(*goal.main_lobe_deg)
        if region := goal.footprint or goal.main_lobe:
            return f"shaped beam over {region._place}"
        if isinstance(goal.beam_deg, tuple):
            return "{} beam at theta {:g}, phi {:g} deg".format(goal._shape, *goal.beam_deg)
        place = f"{goal.beam_deg:g} deg" if goal.beam_deg else "broadside"
        return f"{goal._shape} beam at {place}"

    def _scan(self) -> Region | None:
        if box := self.goal._scan_box:
            return {"kind": "box", "first": radians(box[0]), "second": radians(box[1])}
        if self.goal.scan_deg:
            cone = radians((0.0, self.goal.scan_deg))
            return {"kind": "off_beam", "first": cone, "axis": (0.0, 0.0, 1.0)}
        return None

    def description(self) -> dict[str, Any]:
        goal, line_deg = self.goal, self.line_deg
        peak_cuts = [0.0] if self.aperture.in_own_plane(goal) else []
        everywhere = {"kind": "everywhere", "cuts_deg": peak_cuts} if goal.footprint else None
        return {
            "shape": goal._shape,
            "direction": tuple(goal._direction(line_deg).tolist()),
            "front": self.front,
            "line": None if line_deg is None else tuple(axis_at(line_deg).tolist()),
            "curved": self.aperture.curved,
            "main_lobe": stated_main_lobe(goal, self.aperture) or everywhere,
            "peak_cuts_deg": peak_cuts,
            "difference_deg": goal.difference_deg or 0.0,
            "scan": self._scan(),
            "frequencies": self.frequencies,
            "limits": [term.description() for term in self.terms],
        }


@dataclass(frozen=True, eq=False)
class Specified:
    """A problem as the general core takes it."""

    geometry: dict[str, Any]
    weights: Weights
    antenna: dict[str, Any]
    coupled: Coupled | None
    poses: Poses
    beams: tuple[Beam, ...]
    subarrays: dict[str, Any] | None = None

    def _coupling_matrix(self) -> Complexes | None:
        """The currents are this matrix times the weights. Embedded patterns need none."""
        coupled = self.coupled
        if coupled is None or coupled.prepared:
            return None
        assert coupled.sites is not None
        x, y, _ = coupled.sites
        each_alone = Batch(x, y, self.poses.heights, np.eye(x.size, dtype=complex))
        return np.ascontiguousarray(coupled.native.currents(each_alone.native, 1).T)

    @functools.cached_property
    def description(self) -> dict[str, Any]:
        weights, heights = self.weights, self.poses.heights
        return {
            "geometry": self.geometry | {"board": 0},
            "edge": self.beams[0].goal._edge,
            "antenna": self.antenna,
            "heights": [] if heights is None else heights.tolist(),
            "coupling": self._coupling_matrix(),
            "controls": {
                "amplitude": weights._amplitude,
                "phase": weights._phase,
                "least": weights._least,
                "phase_bits": weights.phase_bits or 0,
                "step_db": weights._step_db,
                "phase_steering": weights._phase_steering,
                "efficiency": weights.min_efficiency or 0.0,
                "shared_amplitude": weights.shared == "amplitude",
                "states": weights._state_values.tolist(),
                "illumination": weights._illumination.tolist(),
            },
            "subarrays": self.subarrays,
            "beams": [beam.description() for beam in self.beams],
        }

    @functools.cached_property
    def native(self) -> _core.Specification:
        return _core.Specification(self.description)

    def points(self, x: Reals, y: Reals) -> Reals:
        """The sites, of shape (N, 3)."""
        return self.poses.points(x, y)

    def measure(
        self,
        designs: Sequence[tuple[Reals, Reals, Complexes]],
        threads: int,
        z: Reals | None = None,
    ) -> list[_core.BeamReading]:
        """The exact measure of a design for each beam. They share their sites.

        `z` replaces the heights of the sites.
        """
        weights = np.array([own / abs(own).max() for _, _, own in designs], complex)
        groups = self.subarrays["labels"] if self.subarrays else []
        points = self.points(*designs[0][:2])
        if z is not None:
            points[:, 2] = z
        return self.native.measure(points, weights, groups, threads)
