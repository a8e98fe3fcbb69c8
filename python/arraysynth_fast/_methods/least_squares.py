"""Fits a target with free positions and weights (Hassen and Woldemariam)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize

from .._model.options import Auto, LeastSquares
from .._model.resolved import Design
from .._util.checks import Reals
from .line import Line
from .native import search
from .projection import Projection
from .session import Session

# The uniform spacings tried, in wavelengths: from superdirective to well past grating lobes, in
# steps that move the ends of a short line by less than a quarter.
_SCAN, _SCAN_FROM, _SCAN_RANGE = 120, 0.1, 2.5
# A random start's gaps exceed the least by about the best's slack, or this much, times a scatter.
# Their gamma distribution runs from clustered to nearly even.
_LEAST_SLACK, _SLACK_SCATTER, _GAMMA_SHAPES = 0.2, 0.7, (0.5, 5)
# Budgets of one descent, past which another start is the better use of the time.
_SIMPLEX_STEPS_EACH, _SLSQP_STEPS, _JACOBIAN_STEPS = 600, 200, 60
_NATIVE_SHARE = 0.9  # of a time limit; the one descent that follows needs little


class Fit:
    """The search for one count of elements. Each improvement goes to the session at once."""

    def __init__(self, session: Session, options: LeastSquares, count: int | None = None) -> None:
        band = session.bands[0]
        assert band.target is not None
        self._session, self._options, self._target = session, options, band.target
        self._unit = float(np.mean(abs(self._target.field) ** 2))  # makes tolerances relative
        self.line = Line(band, count)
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
        values = self.line.projected(values)
        found = self._at(values)
        if found.cost < self.cost:
            self.values, self.cost, self.mse = values, found.cost, found.mse
            if found.mse <= self.ceiling:
                self._session.best = [Design.line(self.line.matrix @ values, found.weights)]

    def _uniform(self, gap: float) -> Reals:
        return self.line.projected(np.where(self.line.share > 0, gap, 0.0))

    def scan(self) -> None:
        """The paper's start: the best of many uniform spacings."""
        low = max(self.line.low, min(_SCAN_FROM, self.line.high))
        for gap in np.unique(
            np.linspace(
                low, min(self.line.high, low + _SCAN_RANGE), 1 if self.line.exact else _SCAN
            )
        ):
            self.offer(self._uniform(gap))

    def starts(self) -> Iterator[Reals]:
        """The scan's best, and then by turns a random array and the best with an element moved."""
        line, random = self.line, self._random
        usual = float(np.mean(self.values[line.share > 0]))
        yield self.values
        for turn in itertools.count():
            if turn % 2:
                x = line.matrix @ self.values
                x[random.integers(x.size)] = random.uniform(x[0] - 2 * usual, x[-1] + 2 * usual)
                yield line.nearest(np.sort(x))
            else:
                slack = max(usual - line.low, _LEAST_SLACK) * math.exp(
                    random.normal(0, _SLACK_SCATTER)
                )
                shape = random.uniform(*_GAMMA_SHAPES)
                gaps = line.low + slack * random.gamma(shape, 1 / shape, line.share.size)
                yield line.projected(np.where(line.share > 0, gaps, random.normal(0, usual / 2)))

    def descend(self, start: Reals) -> None:
        line = self.line
        bounds = optimize.Bounds(line.lower, line.upper)
        solver: Any = optimize  # its stubs know too few of the options
        if self._options.solver == "nelder-mead":
            # The simplex knows no constraints, so it sees every point as the nearest allowed one.
            found = solver.minimize(
                lambda values: self._at(line.projected(values)).cost / self._unit,
                start,
                method="Nelder-Mead",
                options={
                    "xatol": 1e-6,
                    "fatol": 1e-12,
                    "maxfev": _SIMPLEX_STEPS_EACH * start.size,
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
                options={"ftol": 1e-13, "maxiter": _SLSQP_STEPS},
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
                max_nfev=_JACOBIAN_STEPS,
            )
        self.offer(found.x)

    def search(self, good_enough: float, figure: float = math.inf) -> None:
        """Scan, and descend from each start until the error is `good_enough`."""
        self.scan()
        starts = 1 if self._options.solver == "nelder-mead" else self._options.starts
        total = 0 if self.line.rigid else starts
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


def polished_search(session: Session, _: Auto) -> None:
    """What `auto` does with a fit: native starts on all cores, and then variable projection."""
    fit = Fit(session, LeastSquares())
    if fit.line.rigid:
        return least_squares(session, LeastSquares(starts=1))
    search(session, "refine", lambda run: session.native.refine(run, 0, []), _NATIVE_SHARE)
    session.check_time()
    fit.offer(fit.line.nearest(session.best[0].x))
    fit.descend(fit.values)
    session.close_stage("variable-projection", mse=fit.mse)
    return session.step(fit.mse, 1.0)
