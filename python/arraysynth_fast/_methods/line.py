"""A linear layout as bounded variables, for SciPy's solvers."""

import math

import numpy as np

from .. import _core
from .._model.layout import Layout
from .._pattern.batch import Batch
from .._util.checks import Complexes, Reals
from .session import Elements

_LEAST_GAP = 1e-3  # where a fit has no min_spacing


def phasors(x: Reals, u: Reals) -> Complexes:
    """``exp(2j pi x u)``, of shape ``(len(u), len(x))``."""
    return _core.array_factor(Batch(x[:, None]).native, u, None, 1).reshape(x.size, u.size).T


def elements(x: Reals, weights: Complexes | None = None) -> list[Elements]:
    return [(x, np.zeros_like(x), np.ones(x.size, complex) if weights is None else weights)]


class Line:
    """Positions are ``matrix @ values``, centred on zero.

    The values are the distinct gaps, from the left. With `sliding`, a last one moves the whole of
    an array that is not symmetric.
    """

    def __init__(self, layout: Layout, count: int | None = None, sliding: bool = False) -> None:
        self.count = count or layout._counts[0]
        gaps = np.arange(self.count - 1)
        self._owner = np.minimum(gaps, gaps[::-1]) if layout.symmetric else gaps
        self.gaps = int(self._owner.max(initial=-1)) + 1
        spread = self._owner[:, None] == np.arange(self.gaps)
        from_left = np.vstack([np.zeros(self.gaps), np.cumsum(spread, axis=0)])
        self.matrix: Reals = from_left - from_left[-1] / 2
        self.share: Reals = from_left[-1]  # of each value in the length
        self.low, self.high = (
            max(layout._gaps[0], min(_LEAST_GAP, layout._gaps[1])),
            layout._gaps[1],
        )
        self.lower, self.upper = np.full(self.gaps, self.low), np.full(self.gaps, self.high)
        self.max_length, self.exact = layout._lengths[0], layout.aperture is not None
        if sliding and not layout.symmetric:
            self.matrix = np.column_stack([self.matrix, np.ones(self.count)])
            self.share = np.append(self.share, 0.0)
            self.lower, self.upper = np.append(self.lower, -np.inf), np.append(self.upper, np.inf)

    @property
    def possible(self) -> bool:
        """Whether this count of elements can have the layout's exact aperture."""
        return not self.exact or (
            self.count > 1 and (self.count - 1) * self.high >= self.max_length - 1e-9
        )

    def values(self, x: Reals) -> Reals:
        values = np.full(self.share.size, (x[0] + x[-1]) / 2)
        values[self._owner] = np.diff(x)
        return values

    def confined(self, values: Reals, length: float | None = None) -> Reals:
        """Within the bounds, and of this length or else of one that the layout allows."""
        values = np.clip(values, self.lower, self.upper)
        now = float(self.share @ values)
        target = self.max_length if self.exact else min(length or now, self.max_length)
        gaps = values[: self.gaps]
        if now > target:
            room = gaps - self.low
        elif self.high < math.inf:
            room = self.high - gaps
        else:
            room = gaps - self.low + 1e-9
        if (total := float(self.share[: self.gaps] @ room)) > 0:
            part = (target - now) / total
            gaps += room * (max(part, -1) if self.high == math.inf else min(max(part, -1), 1))
        return values

    def constraints(self, extra: int = 0) -> list[dict[str, object]]:
        """SLSQP's, for the values followed by `extra` more unknowns."""
        if self.max_length == math.inf:
            return []
        row = -np.append(self.share, np.zeros(extra))
        kind = "eq" if self.exact else "ineq"
        return [{"type": kind, "fun": lambda z: self.max_length + row @ z, "jac": lambda _: row}]
