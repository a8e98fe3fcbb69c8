"""A primal-dual interior-point method for dense second-order cone programmes.

It minimises ``cost @ x`` with ``matrix @ x + offset`` in a product of cones, by Mehrotra's
predictor and corrector under Nesterov and Todd's scaling. General solvers factor a sparse system
with a row for every sample. Here all rows are dense, so one matrix product forms the normal
equations.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .._util.checks import Reals

_MOST_STEPS = 80  # it takes 10 to 30
_STEP_SHARE = 0.98  # of the way to a cone's boundary
# The normal equations lose the square of this ratio of their pivots; past it, QR takes over.
_LEAST_PIVOT = 1e-6


@dataclass(frozen=True)
class Cones:
    """Cones of one size: in each, the first entry is at least the norm of the others."""

    matrix: Reals  # (cones, size, unknowns)
    offset: Reals  # (cones, size)

    def at(self, x: Reals) -> Reals:
        return (self.matrix.reshape(-1, x.size) @ x).reshape(self.offset.shape) + self.offset

    def transposed(self, dual: Reals) -> Reals:
        return dual.ravel() @ self.matrix.reshape(dual.size, -1)


@dataclass(frozen=True)
class Iterate:
    x: Reals
    duals: list[Reals]
    gap: float
    residual: Reals  # of the dual's equations


def _dot(a: Reals, b: Reals) -> Reals:
    return np.asarray(np.einsum("ki,ki->k", a, b))


def _norm(point: Reals) -> Reals:
    """The Lorentz norm, which is zero on the boundary."""
    tail = np.sqrt(_dot(point[:, 1:], point[:, 1:]))
    return np.sqrt(np.maximum((point[:, 0] - tail) * (point[:, 0] + tail), 1e-300))


def _reflected(point: Reals) -> Reals:
    return np.concatenate([point[:, :1], -point[:, 1:]], axis=1)


def _product(a: Reals, b: Reals) -> Reals:
    """Jordan's."""
    result = a[:, :1] * b + b[:, :1] * a
    result[:, 0] = _dot(a, b)
    return result


class _Scaling:
    """The map that takes a slack and its dual to one `point`."""

    def __init__(self, slack: Reals, dual: Reals) -> None:
        sizes = _norm(slack)[:, None], _norm(dual)[:, None]
        own, other = slack / sizes[0], dual / sizes[1]
        middle = (_reflected(own) + other) / np.sqrt(2 + 2 * _dot(own, other))[:, None]
        middle[:, 0] += 1
        self.inverse: Reals = middle[:, :, None] * (middle / middle[:, :1])[:, None, :]
        self.inverse -= _reflected(np.eye(slack.shape[1]))
        self.inverse *= np.sqrt(sizes[1] / sizes[0])[:, :, None]
        self.point, self._size = self.apply(slack), np.sqrt(sizes[0] * sizes[1])

    def apply(self, vectors: Reals) -> Reals:
        return np.asarray(np.einsum("kij,kj->ki", self.inverse, vectors))

    def divided(self, product: Reals) -> Reals:
        """What gives this product with the point."""
        first = _dot(_reflected(self.point), product)[:, None] / self._size**2
        result: Reals = (product - first * self.point) / self.point[:, :1]
        result[:, :1] = first
        return result

    def overshoot(self, step: Reals) -> float:
        """The inverse of how far the point can go along a step."""
        unit = self.point / self._size
        first = _dot(_reflected(unit), step)
        tail = step[:, 1:] - ((first + step[:, 0]) / (1 + unit[:, 0]))[:, None] * unit[:, 1:]
        return float(((np.sqrt(_dot(tail, tail)) - first) / self._size[:, 0]).max())


def _factor(rows: Reals, gram: Callable[[Reals], Reals]) -> Reals:
    """Upper triangular, with the rows' own normal equations."""
    normal = gram(rows)
    size = np.sqrt(normal.diagonal())
    try:
        factor = linalg.cholesky(normal, overwrite_a=True, check_finite=False)
        if (factor.diagonal() / size).min() > _LEAST_PIVOT:
            return np.asarray(factor)
    except linalg.LinAlgError:
        pass
    return np.asarray(np.linalg.qr(rows, mode="r"))


def iterates(
    cost: Reals, blocks: Sequence[Cones], x: Reals, gap: float, gram: Callable[[Reals], Reals]
) -> Iterator[Iterate]:
    """From a strictly feasible `x` that is about `gap` from the optimum. All are feasible.

    `gram` gives ``rows.T @ rows``. They end when rounding allows no more progress.
    """
    slacks = [block.at(x) for block in blocks]
    count = sum(map(len, slacks))
    duals = [_reflected(s) * (gap / count / _norm(s) ** 2)[:, None] for s in slacks]
    ends = np.cumsum([slack.size for slack in slacks])[:-1]
    rows = np.empty((sum(slack.size for slack in slacks), x.size))

    def split(values: Reals) -> list[Reals]:
        return [
            part.reshape(slack.shape + values.shape[1:])
            for part, slack in zip(np.split(values, ends), slacks, strict=True)
        ]

    for _ in range(_MOST_STEPS):
        residual = sum(map(Cones.transposed, blocks, duals), -cost)
        gap = sum(float(np.vdot(s, y)) for s, y in zip(slacks, duals, strict=True))
        yield Iterate(x, duals, gap, residual)
        scalings = list(map(_Scaling, slacks, duals))
        for scaling, block, out in zip(scalings, blocks, split(rows), strict=True):
            np.matmul(scaling.inverse, block.matrix, out=out)
        factor = _factor(rows, gram)

        wanted = [-scaling.point for scaling in scalings]
        for corrected in (False, True):
            total = np.concatenate([each.ravel() for each in wanted])
            step = linalg.cho_solve((factor, False), total @ rows + residual, check_finite=False)
            moved = rows @ step
            if corrected:  # one round of refinement, for the dual's sake
                left = (total - moved) @ rows + residual
                step += linalg.cho_solve((factor, False), left, check_finite=False)
                moved = rows @ step
            moves = list(zip(scalings, split(moved), split(total - moved), strict=True))
            overshoot = max(s.overshoot(each) for s, *both in moves for each in both)
            if not corrected:
                centring = (1 - 1 / max(overshoot, 1)) ** 3 * gap / count
                for aim, (scaling, of_slack, of_dual) in zip(wanted, moves, strict=True):
                    product = -_product(of_slack, of_dual)
                    product[:, 0] += centring
                    aim += scaling.divided(product)
        length = 1 / max(overshoot / _STEP_SHARE, 1)
        x = x + length * step
        slacks = [block.at(x) for block in blocks]
        duals = [y + length * s.apply(move) for y, (s, _, move) in zip(duals, moves, strict=True)]
        inside = (p[:, 0] > np.linalg.norm(p[:, 1:], axis=1) for p in (*slacks, *duals))
        if not all(each.all() for each in inside):
            return
