"""A lower bound by weak duality on a convex programme with quadratic constraints.

The programme is: minimise t over real x, subject to

    x' Q_j x <= t  for each optimised form,    x' Q_j x <= 1  for each other form,
    beam[0] x = 1,    beam[1:] x = 0,          and linear inequalities C x <= 0.

Take any multipliers y >= 0 and any point p, and let H be the sum of y_j Q_j. H is positive
semidefinite, so every feasible x has

    t sum(optimised y) + sum(other y) >= x' H x >= 2 (H p)' x - p' H p.

The least of the right side is found without inverting H, so the bound holds if H is singular, and
however poor y and p are. Steps of a primal-dual interior-point method make them good (Nocedal and
Wright, Numerical Optimization, chapter 19).
"""

import math
import time
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import Reals

# The steps end once the bound is within this share of the optimum. It is about 0.01 dB.
_GAP = 2.3e-3
# The least first slack, as a share of a form's limit. With less, the first steps are short. With
# more, the given point and multipliers are wasted.
_FIRST_SLACK = 0.02
_TO_BOUNDARY = 0.99  # the share of the way to a zero slack or multiplier that one step may go
_RIDGE = 1e-13  # over the mean of a matrix's diagonal; it keeps a singular system solvable


@dataclass(frozen=True)
class Programme:
    """The forms of low rank come first, and then the full ones. At the start, t is near 1."""

    rows: Reals  # (forms, rank, n): each Q is the sum of its rows' outer products
    matrices: Reals  # (forms, n, n)
    optimised: NDArray[np.bool_]
    beam: Reals
    slopes: Reals  # the rows of C, unless x holds amplitudes
    reach: float  # at least the norm of every x that counts, unless x holds amplitudes
    # If this is given, x holds amplitudes and then a drive d, and C says: least d <= each <= d.
    least: float | None

    def images(self, x: Reals) -> Reals:
        """Q_j x for each form."""
        return np.vstack([np.einsum("jr,jrn->jn", self.rows @ x, self.rows), self.matrices @ x])

    def combined(self, y: Reals) -> Reals:
        count, _, size = self.rows.shape
        rows = (self.rows * np.sqrt(y[:count, None, None])).reshape(-1, size)
        return np.asarray(rows.T @ rows + np.tensordot(y[count:], self.matrices, 1))

    def linear(self, x: Reals) -> Reals:
        """C x, for the columns of x."""
        if self.least is None:
            return self.slopes @ x
        return np.concatenate([x[:-1] - x[-1], self.least * x[-1] - x[:-1]])

    def transposed(self, y: Reals) -> Reals:
        """C' y."""
        if self.least is None:
            return y @ self.slopes
        upper, lower = y.reshape(2, -1)
        return np.append(upper - lower, self.least * lower.sum() - upper.sum())

    def gram(self, y: Reals) -> Reals:
        """C' diag(y) C."""
        if self.least is None:
            return np.asarray(self.slopes.T * y @ self.slopes)
        upper, lower = y.reshape(2, -1)
        gram = np.diag(np.append(upper + lower, upper.sum() + self.least**2 * lower.sum()))
        gram[-1, :-1] = gram[:-1, -1] = -upper - self.least * lower
        return gram


def _least_on_amplitudes(h: Reals, beam: Reals, least: float) -> float:
    """The least h' x. It lies where the elements with the lowest h / beam are at full drive."""
    if h[-1] < 0:  # a greater drive would lower h' x without end
        return -math.inf
    beam = np.maximum(beam[:-1], 1e-12 * beam.max())
    order = np.argsort(h[:-1] / beam)
    above = least * h[:-1].sum() + (1 - least) * np.cumsum(h[order]) + h[-1]
    below = least * beam.sum() + (1 - least) * np.cumsum(beam[order])
    return float((above / below).min())


def _certified(programme: Programme, y: Reals, point: Reals) -> float:
    """The bound that these multipliers of the forms and of C give at this point."""
    y, of_linear = np.split(y, [programme.optimised.size])
    h = y @ programme.images(point)
    if programme.least is None:
        gradient = h + programme.transposed(of_linear) / 2
        along = np.linalg.lstsq(programme.beam.T, gradient)[0]
        lowest = along[0] - programme.reach * np.linalg.norm(gradient - along @ programme.beam)
    else:
        lowest = _least_on_amplitudes(h, programme.beam[0], programme.least)
    value = 2 * lowest - h @ point - y[~programme.optimised].sum()
    return float(value / y[programme.optimised].sum())


def _solve(matrix: Reals, equalities: Reals, top: Reals, bottom: Reals) -> Reals:
    """The x for which matrix x + equalities' z = top and equalities x = bottom."""
    size, total = len(matrix), len(matrix) + len(equalities)
    system = np.zeros((total, total))
    system[:size, :size], system[size:, :size] = matrix, equalities
    system[:size, size:] = equalities.T
    system[range(size), range(size)] += _RIDGE * np.median(matrix.diagonal())
    return np.asarray(np.linalg.solve(system, np.concatenate([top, bottom]))[:size], float)


def _stationary_point(programme: Programme, y: Reals, x: Reals) -> Reals:
    """Where the Lagrangian is least. Only rounding is then left for the reach to multiply."""
    y, of_linear = np.split(y, [programme.optimised.size])
    matrix = programme.combined(y)
    gradient = matrix @ x + programme.transposed(of_linear) / 2
    return x + _solve(matrix, programme.beam, -gradient, np.zeros(len(programme.beam)))


def _longest(values: Reals, change: Reals) -> float:
    """The longest step, up to 1, that leaves the values positive."""
    return _TO_BOUNDARY / max(float((-change / values).max()), _TO_BOUNDARY)


class _Iterate:
    """A point, with a slack and a multiplier for each form and each row of C."""

    def __init__(self, programme: Programme, x: Reals, multipliers: Reals) -> None:
        self.programme, self.x, self.t = programme, x, 1.0
        values = self._values(programme.images(x))
        self.slack = np.maximum(-values, 0) + _FIRST_SLACK
        given = np.append(multipliers, np.zeros(values.size - multipliers.size))
        self.y = given + _FIRST_SLACK / values.size / self.slack

    def _values(self, images: Reals) -> Reals:
        limits = np.where(self.programme.optimised, self.t, 1)
        return np.append(images @ self.x - limits, self.programme.linear(self.x))

    def step(self) -> None:
        """One Newton step toward the central path."""
        programme, y, slack = self.programme, self.y, self.slack
        forms, images = programme.optimised.size, programme.images(self.x)
        gradients = np.column_stack([2 * images, -1.0 * programme.optimised])
        residual, ratio = self._values(images) + slack, y / slack
        scaled = gradients * np.sqrt(ratio[:forms, None])
        matrix = scaled.T @ scaled
        matrix[:-1, :-1] += 2 * programme.combined(y[:forms]) + programme.gram(ratio[forms:])

        # The two columns are the step to zero complementarity, and its change with that target.
        parts = np.column_stack([ratio * residual, 1 / slack])
        top = -gradients.T @ parts[:forms]
        top[:-1] -= np.column_stack([programme.transposed(each) for each in parts[forms:].T])
        top[-1, 0] -= 1
        bottom = np.zeros((len(programme.beam), 2))
        moves = _solve(matrix, np.pad(programme.beam, ((0, 0), (0, 1))), top, bottom)
        rises = np.vstack([gradients @ moves, programme.linear(moves[:-1])])

        def toward(target: float) -> tuple[Reals, Reals, float]:
            by_slack = -residual - rises @ (1, target)
            by_y = target / slack - y - ratio * by_slack
            return by_slack, by_y, min(_longest(slack, by_slack), _longest(y, by_y))

        mean = float(y @ slack) / y.size
        for share in (0.03, 0.1, 0.25, 0.5):
            by_slack, by_y, length = toward(share * mean)
            if length > 1 - 2 * share:
                break
        move = length * moves @ (1, share * mean)
        self.x, self.t = self.x + move[:-1], self.t + move[-1]
        self.slack, self.y = slack + length * by_slack, y + length * by_y


def lower_bound(
    programme: Programme, x: Reals, multipliers: Reals, steps: int, deadline: float
) -> float:
    """No feasible t is lower. `x` meets the equalities; each form has a multiplier.

    No step starts after the `deadline`, a reading of the monotonic clock.
    """
    iterate, best = _Iterate(programme, x, multipliers), 0.0
    for step in range(steps + 1):
        gap = iterate.y @ iterate.slack / max(iterate.t, 1e-12)
        last = step == steps or time.monotonic() > deadline
        try:
            points = [iterate.x]
            if programme.least is None and (gap < 3 * _GAP or step == 0 or last):
                points.append(_stationary_point(programme, iterate.y, iterate.x))
            found = (_certified(programme, iterate.y, point) for point in points)
            best = max([best, *filter(math.isfinite, found)])
            settled = gap < _GAP and best > (1 - _GAP) * iterate.t
            if best > 1 - _GAP or settled or not gap > 1e-9 or last:
                break
            iterate.step()
        except np.linalg.LinAlgError:
            break
    return best
