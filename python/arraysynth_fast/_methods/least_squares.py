"""Fits a target with free positions and weights (Hassen and Woldemariam)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize

from .._model.options import LeastSquares
from .._util.checks import Reals
from .line import Line, elements
from .native import search
from .projection import Projection
from .session import Session

_SCAN = 120  # uniform spacings tried


class Fit:
    """The search for one count of elements. Each improvement goes to the session at once."""

    def __init__(self, session: Session, options: LeastSquares, count: int | None = None) -> None:
        band = session.problem._bands[0]
        assert band.goal.target is not None
        self._session, self._options, self._target = session, options, band.goal.target
        self._unit = float(np.mean(abs(self._target.field) ** 2))  # makes tolerances relative
        self.line = Line(band.layout, count, sliding=True)
        self._last: tuple[bytes, Projection] | None = None
        self._random = np.random.default_rng([session.seed, self.line.count])
        self.values, self.cost, self.mse = np.zeros(0), math.inf, math.inf
        self.ceiling = math.inf  # a design with a greater error is not the session's best

    def _at(self, values: Reals) -> Projection:
        if self._last is None or self._last[0] != values.tobytes():
            self._session.check_time()
            self._session.nfev += 1
            x = self.line.matrix @ values
            with self._session.unbroken():
                self._last = (
                    values.tobytes(),
                    Projection(self._target, self._options.regularization, x),
                )
        return self._last[1]

    def offer(self, values: Reals) -> None:
        values = self.line.confined(values)
        found = self._at(values)
        if found.cost < self.cost:
            self.values, self.cost, self.mse = values, found.cost, found.mse
            if found.mse <= self.ceiling:
                self._session.best = elements(self.line.matrix @ values, found.weights)

    def _uniform(self, gap: float) -> Reals:
        return self.line.confined(np.where(self.line.share > 0, gap, 0.0))

    def scan(self) -> None:
        """The paper's start: the best of many uniform spacings."""
        low = max(self.line.low, min(0.1, self.line.high))
        for gap in np.unique(
            np.linspace(low, min(self.line.high, low + 2.5), 1 if self.line.exact else _SCAN)
        ):
            self.offer(self._uniform(gap))

    def starts(self) -> Iterator[Reals]:
        """The scan's best, and then by turns a random array and the best with an element moved."""
        line, random = self.line, self._random
        usual = float(np.mean(self.values[: line.gaps]))
        yield self.values
        for turn in itertools.count():
            if turn % 2:
                x = line.matrix @ self.values
                x[random.integers(x.size)] = random.uniform(x[0] - 2 * usual, x[-1] + 2 * usual)
                yield line.confined(line.values(np.sort(x)))
            else:
                slack = max(usual - line.low, 0.2) * math.exp(random.normal(0, 0.7))
                shape = random.uniform(0.5, 5)
                gaps = line.low + slack * random.gamma(shape, 1 / shape, line.share.size)
                yield line.confined(np.where(line.share > 0, gaps, random.normal(0, usual / 2)))

    def descend(self, start: Reals) -> None:
        line = self.line
        bounds = optimize.Bounds(line.lower, line.upper)
        solver: Any = optimize  # its stubs know too few of the options
        if self._options.solver == "nelder-mead":
            # The simplex knows no constraints, so it sees every point as the nearest allowed one.
            found = solver.minimize(
                lambda values: self._at(line.confined(values)).cost / self._unit,
                start,
                method="Nelder-Mead",
                options={
                    "xatol": 1e-6,
                    "fatol": 1e-12,
                    "maxfev": 600 * start.size,
                    "adaptive": True,
                },
            )
        elif line.max_length < math.inf:
            found = solver.minimize(
                lambda values: self._at(values).cost / self._unit,
                start,
                jac=lambda values: self._at(values).gradient() @ line.matrix / self._unit,
                method="SLSQP",
                bounds=bounds,
                constraints=line.constraints(),
                options={"ftol": 1e-13, "maxiter": 200},
            )
        else:
            scale = 1 / math.sqrt(self._unit)
            found = solver.least_squares(
                lambda values: self._at(values).residual() * scale,
                start,
                lambda values: self._at(values).jacobian() @ line.matrix * scale,
                bounds,
                ftol=1e-7,
                gtol=1e-12,
                max_nfev=60,
            )
        self.offer(found.x)

    def search(self, good_enough: float, figure: float = math.inf) -> None:
        """Scan, and descend from each start until the error is `good_enough`."""
        self.scan()
        rigid = self.line.low == self.line.high or self.line.gaps == 0
        total = 0 if rigid else 1 if self._options.solver == "nelder-mead" else self._options.starts
        for done, start in enumerate(itertools.islice(self.starts(), total), 1):
            if self.mse <= good_enough:
                break
            self.descend(start)
            self._session.step(self.mse if self.mse <= self.ceiling else figure, done / total)
        self._session.step(self.mse if self.mse <= self.ceiling else figure, 1.0)


def least_squares(session: Session, options: LeastSquares) -> None:
    tolerance = options.tolerance or 0.0
    fit = Fit(session, options)
    fit.search(tolerance)
    session.close_stage(f"{options.solver}, {fit.line.count} elements", mse=fit.mse)
    if options.tolerance is None or fit.mse > tolerance:
        return
    # The error need not fall with every added element, so count upward instead of bisecting.
    for count in range(1, fit.line.count):
        fewer = Fit(session, options, count)
        if not fewer.line.possible:
            continue
        fewer.ceiling = tolerance
        fewer.search(tolerance, fit.mse)
        session.close_stage(f"{options.solver}, {count} elements", mse=fewer.mse)
        if fewer.mse <= tolerance:
            return


def polished_search(session: Session) -> None:
    """What `auto` does with a fit: native starts on all cores, and then variable projection."""
    fit = Fit(session, LeastSquares())
    if fit.line.low == fit.line.high:
        return least_squares(session, LeastSquares(starts=1))
    search(session, "refine", lambda job: job.refine(0, []), time_share=0.9)
    session.check_time()
    fit.offer(fit.line.values(session.best[0][0]))
    fit.descend(fit.values)
    session.close_stage("variable-projection", mse=fit.mse)
    return session.step(fit.mse, 1.0)
