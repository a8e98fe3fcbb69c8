"""One pattern with the goal that is drawn over it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core
from .._measure.far_field import Component, FarField
from .._measure.subjects import ElementChoice
from .._model.goals.goal import Goal
from .._model.goals.mask import Mask, Unit
from .._model.goals.sky import SkyRegion
from .._model.result import Result
from .._pattern.analysis import SidelobeRegion
from .._pattern.array import Array, DesignedArray
from .._pattern.coupling import Coupling
from .._pattern.metrics import Metrics
from .._pattern.polarization import Polarization, Ports
from .._pattern.posed import UP
from .._util.checks import Reals, both

COMPONENTS = {"total": "total", "co": "co-polar", "cross": "cross-polar"}


@dataclass(frozen=True)
class Pattern:
    far: FarField
    goal: Goal
    line_deg: float | None = None
    general: bool = False  # whether its figures are those of the general core

    @classmethod
    def of(
        cls,
        subject: Result | Array,
        band: int,
        element: ElementChoice,
        coupling: Coupling | None,
        ports: Ports | None = None,
        wanted: Polarization | None = None,
    ) -> Pattern:
        far = FarField.of(subject, band, element, coupling, None, ports, wanted)
        if not isinstance(subject, Result):
            azimuth, _, straight = _core.aperture(far.batch.native)
            level_line = straight and not (np.ptp(far.array.z) or far.array._tilted)
            return cls(
                far, Goal(), (round(azimuth, 6) if level_line else 0) or None, bool(far.posed)
            )
        own = subject._final_band(band)
        if (own.goal._specified or far.posed) and not far.known:
            key = [*own.general_keys, "polarization"][0]
            raise ValueError(
                f"the limits of a goal with {key} are drawn only under its "
                "own element and coupling; put the others in a problem, and plot asf.evaluate's "
                "result"
            )
        general = own.general and far.known is not None
        return cls(far, own.goal, own.aperture.line_deg or None, general)

    @cached_property
    def metrics(self) -> Metrics:
        """A result under another model than its own is measured again, outside the same edge."""
        array = self.far.array
        designed = array.metrics if isinstance(array, DesignedArray) else None
        if not self.far.known and designed and designed.difference_null_db is not None:
            # Without the goal, the second lobe of a difference beam would count as a sidelobe.
            return replace(self.far.metrics, psll_db=-np.inf, peak_sidelobe=None)
        if self.far.known or self.edge is None:
            return self.far.metrics
        return self.far.measured(self.region(bool(self.goal.single_lobe)))

    def region(self, single_lobe: bool) -> SidelobeRegion:
        return SidelobeRegion(self.edge, self.goal.edge_axis_deg or 0.0, single_lobe)

    @property
    def planar(self) -> bool:
        return bool(np.ptp(self.far.array.y) or np.ptp(self.far.array.z) or self.curved)

    @property
    def curved(self) -> bool:
        """Whether its elements face other ways than +z, so that u and v do not describe it."""
        return bool(self.far.posed and self.far.posed.view["curved"])

    @property
    def polarised(self) -> bool:
        return bool(self.far.posed and self.far.posed.polarised)

    @property
    def specified(self) -> bool:
        """Whether its limits are regions of the sphere, which the legend names."""
        return self.goal._specified or self.far.posed is not None

    @property
    def reach_deg(self) -> int:
        """The greatest theta or azimuth that is drawn."""
        return 180 if self.curved else 90

    def in_view(self, directions: Reals) -> Any:
        """A flat panel is judged only in front, whichever way it faces."""
        front = self.far.posed.view["front"] if self.far.posed else UP
        return directions @ (front or (0, 0, 0)) > -1e-9

    def masks_of(self, component: Component) -> dict[int, Mask]:
        """Those that a map of one component shows, by their numbers."""
        masks = enumerate(self.goal.mask or ())
        return {
            n: mask
            for n, mask in masks
            if component == "total" or (mask._component == "cross") == (component == "cross")
        }

    @property
    def floor(self) -> float:
        """The lowest level that is shown, in dB relative to the peak."""
        judged = np.isfinite(self.metrics.psll_db) and self.goal.target is None
        level = self.metrics.psll_db if judged else -30
        limits = [
            min(both(each.level)) - self.peak_in(each.unit)
            for mask in self.goal.mask or ()
            for each in mask._sides()
            if each.side == "upper" or self.goal._specified
        ]
        deepest = min([self.goal.null_depth_db or 0, self.goal.max_psll_db or 0, *limits])
        return float(10 * np.floor(min(level - 20, deepest - 5, -30) / 10))

    @cached_property
    def unit(self) -> Unit:
        """That of the goal's figure and limits. Of several, dBW comes before dBi."""
        used = {each.unit for mask in self.goal.mask or () for each in mask._sides()}
        if self.goal.maximize == "eirp" or "dBW" in used:
            return "dBW"
        return "dBi" if self.goal.maximize or "dBi" in used else "dB"

    def peak_in(self, unit: Unit) -> float:
        """Of the co-polar field, to which all levels in dB refer."""
        metrics = self.metrics
        dbi = metrics.directivity_dbi if metrics.co_polar_dbi is None else metrics.co_polar_dbi
        peak = {"dB": 0.0, "dBi": dbi, "dBW": metrics.eirp_dbw}[unit]
        if peak is None:
            raise ValueError(f"this result has no figure in {unit}, so its limits cannot be drawn")
        return peak

    @property
    def peak(self) -> float:
        """In `unit`."""
        return self.peak_in(self.unit)

    @property
    def label(self) -> str:
        """Of an axis in `unit`."""
        return {"dB": "Level (dB)", "dBi": "Directivity (dBi)", "dBW": "EIRP (dBW)"}[self.unit]

    def levels(self, directions: Reals, component: Component = "total") -> Reals:
        """In `unit`, for unit vectors along the last axis. It is NaN for those out of view."""
        levels, seen = np.full(directions.shape[:-1], np.nan), self.in_view(directions)
        u, v, w = directions[seen].T
        levels[seen] = self.far.levels_db(self.far.field(u, v, w < -1e-9, component)) + self.peak
        return levels

    @property
    def direction(self) -> Reals:
        """The stated one, as a unit vector. An array without a goal has that of its peak."""
        if self.far.posed and not self.far.known:
            return np.array(self.metrics.beam._direction)
        return self.goal._direction(self.line_deg)

    @property
    def ranged(self) -> bool:
        """Whether the goal judges other beams or frequencies than the one that is drawn."""
        return bool(self.goal.scan_deg or self.goal._scan_box or self.goal.frequency_range_hz)

    def is_drawn(self, index: int) -> bool:
        """Whether a mask's worst point belongs to the beam and the frequency that are drawn."""
        follows_beam = (self.goal.mask or ())[index].off_beam_deg
        return not (self.goal.frequency_range_hz or (follows_beam and self.ranged))

    @property
    def edge(self) -> tuple[float, float] | None:
        return None if self.curved else self.goal._edge

    @property
    def main_lobe(self) -> SkyRegion | None:
        """The stated one, or the cone that is the edge of a curved array."""
        if self.curved and (angle := self.goal.sidelobes_from_deg):
            return SkyRegion(off_beam_deg=(0.0, both(angle)[0]))
        return self.goal.main_lobe

    @property
    def stated_beam(self) -> complex:
        """The direction that the edge is drawn around."""
        return complex(*self.goal._beam(self.line_deg))
