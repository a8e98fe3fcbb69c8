"""One pattern with the goal that is drawn over it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _core
from .._measure.far_field import FarField
from .._model.goals.goal import Goal
from .._model.result import Result
from .._pattern.analysis import SidelobeRegion
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.element import Element
from .._pattern.metrics import Metrics
from .._util.checks import both


@dataclass(frozen=True)
class Pattern:
    far: FarField
    goal: Goal
    line_deg: float | None = None

    @classmethod
    def of(
        cls, subject: Result | Array, band: int, element: Element, coupling: Coupling | None
    ) -> Pattern:
        far = FarField.of(subject, band, element, coupling)
        if not isinstance(subject, Result):
            azimuth, _, straight = _core.aperture(far.batch.native)
            level_line = straight and not np.ptp(far.array.z)
            return cls(far, Goal(), (round(azimuth, 6) if level_line else 0) or None)
        own = subject._final_band(band)
        return cls(far, own.goal, own.aperture.line_deg or None)

    @cached_property
    def metrics(self) -> Metrics:
        """A result under another model than its own is measured again, outside the same edge."""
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
        """The lowest level that is shown, in dB."""
        judged = np.isfinite(self.metrics.psll_db) and self.goal.target is None
        level = self.metrics.psll_db if judged else -30
        limits = [min(both(mask.upper_db or 0)) for mask in self.goal.mask or ()]
        deepest = min([self.goal.null_depth_db or 0, self.goal.max_psll_db or 0, *limits])
        return float(10 * np.floor(min(level - 20, deepest - 5, -30) / 10))

    @property
    def edge(self) -> tuple[float, float] | None:
        return self.goal._edge

    @property
    def stated_beam(self) -> complex:
        """The direction that the edge is drawn around."""
        return complex(*self.goal._beam(self.line_deg))
