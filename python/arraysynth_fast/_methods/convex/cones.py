"""A primal-dual interior-point method for dense second-order cone programmes.

It minimises ``cost @ x`` with an affine map of x in a product of cones, by Mehrotra's predictor
and corrector under Nesterov and Todd's scaling. General solvers factor a sparse system with a row
for every sample. Here all rows are dense, so one matrix product forms the normal equations.

Points have the shape (size, cones). In each cone, the head is at least the norm of the tail.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ... import _core
from ..._util.checks import Reals

_MOST_STEPS = 80  # it takes 10 to 30
_QR_BLOCK = 32  # LAPACK's usual
_ROUNDING = 1e-13  # of the sum of the eigenvalues, in the least
_STEP_SHARE = 0.98  # of the way to a cone's boundary
# The normal equations lose the square of the ratio of their pivots. Under the first, a step is
# refined once; under the second, QR takes over.
_SOUND_PIVOT, _LEAST_PIVOT = 1e-3, 1e-6
# Rows in one thread's product: they fit in the cache, or else are as many as the unknowns, but
# never more than so many multiply-adds, after which the clock is read. None of this depends on the
# threads, so neither does the sum.
_PART_ROWS, _PART_WORK = 512, 4e9

Work = Callable[[], Reals]
# Gives each piece's result in order. It may use threads, and may raise to stop the run.
Runner = Callable[[Iterable[Work]], Iterable[Reals]]


@dataclass(frozen=True)
class Cones:
    """Cones of one size. Heads depend on the last unknowns, and tails on the first."""

    head: Reals  # (cones, some unknowns)
    tail: Reals  # (size - 1, cones, some unknowns)
    offset: Reals  # (size, cones)

    @classmethod
    def half_spaces(cls, rows: Reals, offset: Reals) -> "Cones":
        return cls(rows, np.zeros((0, len(rows), 0)), offset[None])

    def times(self, x: Reals) -> Reals:
        result = np.empty(self.offset.shape)
        result[0] = self.head @ x[-self.head.shape[1] :]
        result[1:] = self.tail @ x[: self.tail.shape[2]]
        return result

    def at(self, x: Reals) -> Reals:
        return self.times(x) + self.offset

    def add_transposed(self, dual: Reals, total: Reals) -> None:
        total[-self.head.shape[1] :] += dual[0] @ self.head
        for part, rows in zip(dual[1:], self.tail, strict=True):
            total[: rows.shape[1]] += part @ rows


@dataclass(frozen=True)
class Iterate:
    x: Reals
    duals: list[Reals]
    gap: float
    residual: Reals  # of the dual's equations


def _dot(a: Reals, b: Reals) -> Reals:
    return np.asarray(np.einsum("ik,ik->k", a, b))


def slack_of(point: Reals) -> Reals:
    """By how much each head passes its tail's norm."""
    return np.asarray(point[0] - np.sqrt(_dot(point[1:], point[1:])))


def _norm(point: Reals) -> Reals:
    """The Lorentz norm, which is zero on the boundary."""
    inside = slack_of(point)
    return np.asarray(np.sqrt(np.maximum(inside * (2 * point[0] - inside), 1e-300)))


def _reflected(point: Reals) -> Reals:
    result = -point
    result[0] = point[0]
    return result


def _product(a: Reals, b: Reals) -> Reals:
    """Jordan's."""
    result: Reals = a[0] * b + b[0] * a
    result[0] = _dot(a, b)
    return result


class _Scaling:
    """The map that takes a slack to the same `point` as its inverse takes the dual."""

    def __init__(self, slack: Reals, dual: Reals) -> None:
        sizes = _norm(slack), _norm(dual)
        own, other = slack / sizes[0], dual / sizes[1]
        self._axis = (_reflected(own) + other) / np.sqrt(2 + 2 * _dot(own, other))
        self._middle = self._axis.copy()
        self._middle[0] += 1
        self._factor, self._size = np.sqrt(sizes[1] / sizes[0]), np.sqrt(sizes[0] * sizes[1])
        self.point = self.apply(slack)
        self._unit = self.point / self._size
        self._mirrored = _reflected(self._unit)

    def apply(self, vectors: Reals) -> Reals:
        along = _dot(self._middle, vectors) / self._middle[0]
        return np.asarray((self._middle * along - _reflected(vectors)) * self._factor)

    def divided(self, product: Reals) -> Reals:
        """What gives this product with the point."""
        first = _dot(self._mirrored, product) / self._size
        result: Reals = (product - first * self.point) / self.point[0]
        result[0] = first
        return result

    def inverse_step(self, step: Reals) -> float:
        """1 / t for the greatest t at which point + t * step is still in every cone."""
        first = _dot(self._mirrored, step)
        tail = step[1:] - (first + step[0]) / (1 + self._unit[0]) * self._unit[1:]
        return float(((np.sqrt(_dot(tail, tail)) - first) / self._size).max(initial=-np.inf))

    # With W the scaling and G the block's matrix, these two give rows R with R'R = G'W'WG. They use
    # a triangular root of W'W, so the head rows involve only the few unknowns that heads depend on.
    # That saves a third of the work of forming the normal equations.

    def head_rows(self, block: Cones) -> Reals:
        stretch = np.sqrt(2 * self._axis[0] ** 2 - 1)
        return np.asarray(block.head * (self._factor / stretch)[:, None])

    def tail_rows(self, block: Cones, part: slice) -> Reals:
        given = block.head, block.tail, self._axis, self._factor
        return _core.scaled_tails(*given, part.start, min(part.stop, len(block.head)))


def _part_rows(size: int) -> int:
    return max(min(max(_PART_ROWS, size), int(_PART_WORK / max(size, 1) ** 2)), 1)


def _pieces(rows: Reals, size: int) -> Iterator[Work]:
    for first in range(0, len(rows), step := _part_rows(size)):
        yield functools.partial(np.asarray, rows[first : first + step])


def _scaled_rows(pairs: list[tuple[_Scaling, Cones]], size: int) -> Iterator[Work]:
    """Rows whose normal equations are the blocks'. Narrow ones belong to the last unknowns."""
    for scaling, block in pairs:
        yield from _pieces(scaling.head_rows(block), size)
        if len(block.tail) > _part_rows(size):
            yield from _pieces(scaling.tail_rows(block, slice(0, len(block.head))), size)
        elif len(block.tail):
            step = _part_rows(size) // len(block.tail)
            for first in range(0, len(block.head), step):
                yield functools.partial(scaling.tail_rows, block, slice(first, first + step))


def _normal_equations(pieces: Iterable[Work], size: int, each: Runner) -> Reals:
    def gram(piece: Work) -> Reals:
        rows = piece()
        return rows.T @ rows

    normal = np.zeros((size, size))
    for product in each(functools.partial(gram, piece) for piece in pieces):
        normal[-len(product) :, -len(product) :] += product
    return normal


def least_singular_value(rows: Reals, each: Runner) -> float:
    """A lower bound on it: the inverse of the Frobenius norm of the rows' pseudo-inverse."""
    size = rows.shape[1]
    if not 0 < size <= len(rows):
        return 0.0
    normal = _normal_equations(_pieces(rows, size), size, each)
    rounding = _ROUNDING * float(normal.trace())
    factor, failed = lapack.dpotrf(normal.T, overwrite_a=True)
    if failed:
        return 0.0
    (inverse,) = each([lambda: lapack.dtrtri(factor, overwrite_c=True)[0]])
    with np.errstate(over="ignore"):
        return math.sqrt(max(1 / float(np.linalg.norm(inverse)) ** 2 - rounding, 0))


def _factor(pairs: list[tuple[_Scaling, Cones]], size: int, each: Runner) -> tuple[Reals, float]:
    """Upper triangular, with the scaled blocks' normal equations; and its least pivot."""
    normal = _normal_equations(_scaled_rows(pairs, size), size, each)
    sizes = np.sqrt(normal.diagonal())
    try:
        factor = linalg.cholesky(normal.T, overwrite_a=True, check_finite=False)
        if (pivot := float((factor.diagonal() / sizes).min())) > _LEAST_PIVOT:
            return factor, pivot
    except linalg.LinAlgError:
        pass
    factor = np.zeros((size, size), order="F")
    for rows in each(_scaled_rows(pairs, size)):
        whole = np.pad(rows, ((0, 0), (size - rows.shape[1], 0)))
        factor = lapack.dtpqrt(0, min(size, _QR_BLOCK), factor, whole, overwrite_a=True)[0]
    return factor, 0.0


def iterates(
    cost: Reals, blocks: Sequence[Cones], x: Reals, gap: float, each: Runner
) -> Iterator[Iterate]:
    """From a strictly feasible `x` that is about `gap` from the optimum. All are feasible.

    They end when rounding allows no more progress.
    """
    slacks = [block.at(x) for block in blocks]
    count = sum(slack.shape[1] for slack in slacks)
    duals = [_reflected(s) * (gap / count / _norm(s) ** 2) for s in slacks]

    def unbalanced(duals: Iterable[Reals]) -> Reals:
        total = -cost
        for block, dual in zip(blocks, duals, strict=True):
            block.add_transposed(dual, total)
        return total

    for _ in range(_MOST_STEPS):
        gap = math.fsum(float(np.vdot(s, y)) for s, y in zip(slacks, duals, strict=True))
        yield Iterate(x, duals, gap, unbalanced(duals))
        scalings = list(map(_Scaling, slacks, duals))
        if not all((scaling.point[0] > 0).all() for scaling in scalings):
            return
        factor, pivot = _factor(list(zip(scalings, blocks, strict=True)), x.size, each)

        # A step's dual, in the scaled space, is its aim less the slack's move.
        aims, step = [np.zeros_like(slack) for slack in slacks], -cost
        for corrected in (False, True):
            if corrected:
                step = unbalanced(map(_Scaling.apply, scalings, aims))
            step = linalg.cho_solve((factor, False), step, check_finite=False)
            moves = [block.times(step) for block in blocks]
            scaled = list(map(_Scaling.apply, scalings, moves))
            if corrected and pivot < _SOUND_PIVOT:
                left = unbalanced(map(_Scaling.apply, scalings, map(np.subtract, aims, scaled)))
                step += linalg.cho_solve((factor, False), left, check_finite=False)
                moves = [block.times(step) for block in blocks]
                scaled = list(map(_Scaling.apply, scalings, moves))
            of_duals = [a - m - s.point for a, m, s in zip(aims, scaled, scalings, strict=True)]
            inverse_step = max(map(_Scaling.inverse_step, scalings * 2, scaled + of_duals))
            if not corrected:
                centring = (1 - 1 / max(inverse_step, 1)) ** 3 * gap / count
                products = [-product for product in map(_product, scaled, of_duals)]
                for product in products:
                    product[0] += centring
                aims = list(map(_Scaling.divided, scalings, products))
        length = 1 / max(inverse_step / _STEP_SHARE, 1)
        if not np.isfinite(step).all():
            return
        x = x + length * step
        slacks = [slack + length * move for slack, move in zip(slacks, moves, strict=True)]
        duals = [y + length * s.apply(m) for y, s, m in zip(duals, scalings, of_duals, strict=True)]
        if not all((slack_of(point) > 0).all() for point in (*slacks, *duals)):
            return
