"""A linear layout's variables in the form that SciPy's solvers take."""

import math

import numpy as np

from .. import _core
from .._model.resolved import ResolvedBand, native_problem
from .._pattern.batch import Batch
from .._util.checks import Complexes, Reals

_LEAST_GAP = 1e-3  # where a fit has no min_spacing: closer elements make its weights singular


def phasors(x: Reals, u: Reals) -> Complexes:
    """``exp(2j pi x u)``, of shape ``(len(u), len(x))``."""
    return _core.array_factor(Batch(x[:, None]).native, u, None, 1).reshape(x.size, u.size).T


class Line:
    """Positions are ``matrix @ values``.

    The values are the core's variables: the distinct gaps and, where the line's place matters,
    that of its middle. `count` replaces the layout's number of elements.
    """

    def __init__(self, band: ResolvedBand, count: int | None = None) -> None:
        layout = band.layout
        self.count = count or layout._counts[0]
        self.high = layout._gaps[1]
        self.low = max(layout._gaps[0], min(_LEAST_GAP, self.high))
        self.max_length, self.exact = layout._lengths[0], layout.aperture is not None
        own = native_problem(
            [band], 0, [{"counts": (self.count, 1), "gaps": (self.low, self.high)}]
        )
        self._native = _core.Variables(own)
        self._least, upper, share = self._native.limits()
        self._used = np.flatnonzero((share > 0) | (upper > self._least))
        self.lower, self.upper = self._least[self._used], upper[self._used]
        self.share: Reals = share[self._used]  # of each value in the length
        columns = [self._native.positions(unit) for unit in np.eye(share.size)[self._used]]
        self.matrix: Reals = np.reshape(columns, (-1, self.count)).T

    @property
    def possible(self) -> bool:
        """Whether this count of elements can have the layout's exact aperture."""
        return not self.exact or (
            self.count > 1 and (self.count - 1) * self.high >= self.max_length - 1e-9
        )

    @property
    def rigid(self) -> bool:
        return not (self.upper > self.lower)[self.share > 0].any()

    def nearest(self, x: Reals) -> Reals:
        """The allowed values nearest to ascending positions."""
        return self._native.nearest(x)[self._used]

    def projected(self, values: Reals, length: float | None = None) -> Reals:
        """Within the bounds, and of this length or else of one that the layout allows."""
        every = self._least.copy()
        every[self._used] = values
        return self._native.projected(every, length)[self._used]

    def constraints(self, extra: int = 0) -> list[dict[str, object]]:
        """SLSQP's, for the values followed by `extra` more unknowns."""
        if self.max_length == math.inf:
            return []
        row = -np.append(self.share, np.zeros(extra))
        kind = "eq" if self.exact else "ineq"
        return [{"type": kind, "fun": lambda z: self.max_length + row @ z, "jac": lambda _: row}]
