"""One pattern with the goal that is drawn over it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import _core
from .._measure.far_field import FarField
from .._measure.subjects import ElementChoice
from .._model.goals.goal import Goal
from .._model.goals.mask import Unit
from .._model.result import Result
from .._pattern.analysis import SidelobeRegion
from .._pattern.array import Array, DesignedArray
from .._pattern.coupling import Coupling
from .._pattern.metrics import Metrics
from .._util.checks import Reals, both


@dataclass(frozen=True)
class Pattern:
    far: FarField
    goal: Goal
    line_deg: float | None = None
    general: bool = False  # whether its figures are those of the general core

    @classmethod
    def of(
        cls, subject: Result | Array, band: int, element: ElementChoice, coupling: Coupling | None
    ) -> Pattern:
        far = FarField.of(subject, band, element, coupling)
        if not isinstance(subject, Result):
            azimuth, _, straight = _core.aperture(far.batch.native)
            level_line = straight and not np.ptp(far.array.z)
            return cls(far, Goal(), (round(azimuth, 6) if level_line else 0) or None)
        own = subject._final_band(band)
        if own.goal._specified and not far.known:
            raise ValueError(
                f"the limits of a goal with {own.goal._specified_keys[0]} are drawn only under its "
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
        return bool(np.ptp(self.far.array.y) or np.ptp(self.far.array.z))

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
        peak = {"dB": 0.0, "dBi": self.metrics.directivity_dbi, "dBW": self.metrics.eirp_dbw}[unit]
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

    def levels(self, directions: Reals) -> Reals:
        """In `unit`, for unit vectors along the last axis."""
        u, v, w = np.moveaxis(directions, -1, 0)
        return self.far.levels_db(self.far.field(u, v, w < -1e-9)) + self.peak

    @property
    def direction(self) -> Reals:
        """The stated one, as a unit vector."""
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
        return self.goal._edge

    @property
    def stated_beam(self) -> complex:
        """The direction that the edge is drawn around."""
        return complex(*self.goal._beam(self.line_deg))
