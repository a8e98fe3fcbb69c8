"""One band's pattern, as the plots sample it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._model.goals.goal import Goal
from .._model.result import Result
from .._pattern.analysis import analyze
from .._pattern.array import Array, DesignedArray
from .._pattern.array_factors import array_factor, array_factor_grid
from .._pattern.batch import Batch
from .._pattern.coupling import Coupled, Coupling
from .._pattern.element import Element, native_element
from .._pattern.metrics import Metrics
from .._util.checks import Reals, both, integer
from ._support import arrays_of

_CHUNK = 4096  # directions at a time, for embedded patterns


@dataclass(frozen=True)
class Pattern:
    """One band, with what is needed to draw its levels."""

    array: Array
    goal: Goal
    element: Element
    metrics: Metrics
    line_deg: float | None = None
    coupled: Coupled | None = None

    @classmethod
    def of(
        cls, subject: Result | Array, band: int, element: Element, coupling: Coupling | None
    ) -> Pattern:
        arrays = arrays_of(subject)
        array = arrays[integer("band", band, 0, len(arrays) - 1)]
        own = subject.problem._bands[band] if isinstance(subject, Result) else None
        goal, coupled = (own.goal, own.coupled) if own else (Goal(), None)
        element = element if element is not None else goal._element
        parts = array.x, array.y, array.z
        if coupling is not None:
            coupled = Coupled.of(coupling, Batch(*parts, array.weights), element)
        if isinstance(array, DesignedArray) and (coupling is None or array.metrics.ideal):
            metrics = array.metrics
        else:
            metrics = analyze(*parts, weights=array.weights, element=element, coupling=coupling)
        return cls(array, goal, element, metrics, (own and own.aperture.line_deg) or None, coupled)

    @property
    def ideal(self) -> Pattern | None:
        if self.coupled is None or self.metrics.ideal is None:
            return None
        element = self.coupled.element(self.element)
        return replace(self, element=element, metrics=self.metrics.ideal, coupled=None)

    @cached_property
    def _currents(self) -> Any:
        fed = Batch(self.array.x, self.array.y, self.array.z, self.array.weights)
        return self.coupled.radiating(fed, 1).weights if self.coupled else fed.weights

    @property
    def _embedded(self) -> bool:
        return bool(self.coupled and self.coupled.prepared)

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
        if self.coupled and self._embedded:
            parts = (np.array_split(np.ravel(a), np.size(a) // _CHUNK + 1) for a in (u, v))
            respond = self.coupled.native.responses
            fields = [
                self._currents @ respond(array.x, array.y, *at) for at in zip(*parts, strict=True)
            ]
            return np.concatenate(fields).reshape(np.shape(u))
        heights = array.z if np.ptp(array.z) else None
        return array_factor(array.x, array.y, heights, u=u, v=v, weights=self._currents)

    def sky(self, axis: Reals) -> Any:
        """The field at every pair of u and v; with heights, only at those that are visible."""
        array = self.array
        if not np.ptp(array.z) and not self._embedded:
            return array_factor_grid(array.x, array.y, u=axis, v=axis, weights=self._currents)
        u, v = np.meshgrid(axis, axis, indexing="ij")
        visible, field = u**2 + v**2 <= 1, np.zeros(u.shape, complex)
        field[visible] = self.field(u[visible], v[visible])
        return field

    def levels(self, field: Any, u: Any, v: Any) -> Reals:
        shared = self.coupled.element(self.element) if self.coupled else self.element
        gain, beam = native_element(None if self._embedded else shared).gain, self.metrics.beam_uv
        peak = abs(self.field(*beam)) * np.sqrt(gain(*beam, False))
        return np.asarray(
            20 * np.log10(np.maximum(abs(field) * np.sqrt(gain(u, v, False)) / peak, 1e-15))
        )
