"""One band's pattern, as the plots sample it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._model.goals.goal import Goal
from .._model.result import Result
from .._pattern.analysis import analyze
from .._pattern.array import Array, DesignedArray
from .._pattern.array_factors import array_factor, array_factor_grid
from .._pattern.element import Element, native_element
from .._pattern.metrics import Metrics
from .._util.checks import Reals, both, integer
from ._support import arrays_of


@dataclass(frozen=True)
class Pattern:
    """One band, with what is needed to draw its levels."""

    array: Array
    goal: Goal
    element: Element
    metrics: Metrics
    line_deg: float | None = None

    @classmethod
    def of(cls, subject: Result | Array, band: int, element: Element) -> Pattern:
        arrays = arrays_of(subject)
        array = arrays[integer("band", band, 0, len(arrays) - 1)]
        goal = subject.problem._bands[band].goal if isinstance(subject, Result) else Goal()
        element = element if element is not None else goal._element
        if isinstance(array, DesignedArray):
            line = isinstance(subject, Result) and subject.problem._bands[band].aperture.line_deg
            return cls(array, goal, element, array.metrics, line or None)
        return cls(
            array,
            goal,
            element,
            analyze(array.x, array.y, array.z, weights=array.weights, element=element),
        )

    @property
    def floor(self) -> float:
        judged = np.isfinite(self.metrics.psll_db) and self.goal.target is None
        level = self.metrics.psll_db if judged else -30
        limits = [min(both(mask.upper_db or 0)) for mask in self.goal.mask or ()]
        deepest = min([self.goal.null_depth_db or 0, *limits])
        return float(10 * np.floor(min(level - 20, deepest - 5, -30) / 10))

    @property
    def edge(self) -> tuple[float, float] | None:
        return self.metrics.edge_u or self.goal._edge

    @property
    def stated_beam(self) -> complex:
        """Which the edge is drawn around."""
        return complex(*self.goal._beam(self.line_deg))

    def field(self, u: Any, v: Any) -> Any:
        array = self.array
        heights = array.z if np.ptp(array.z) else None
        return array_factor(array.x, array.y, heights, u=u, v=v, weights=array.weights)

    def sky(self, axis: Reals) -> Any:
        """The field at every pair of u and v; with heights, only at those that are visible."""
        array = self.array
        if not np.ptp(array.z):
            return array_factor_grid(array.x, array.y, u=axis, v=axis, weights=array.weights)
        u, v = np.meshgrid(axis, axis, indexing="ij")
        visible, field = u**2 + v**2 <= 1, np.zeros(u.shape, complex)
        field[visible] = self.field(u[visible], v[visible])
        return field

    def levels(self, field: Any, u: Any, v: Any) -> Reals:
        gain, beam = native_element(self.element).gain, self.metrics.beam_uv
        peak = abs(self.field(*beam)) * np.sqrt(gain(*beam, False))
        return np.asarray(
            20 * np.log10(np.maximum(abs(field) * np.sqrt(gain(u, v, False)) / peak, 1e-15))
        )
