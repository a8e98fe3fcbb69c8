"""The weights of given positions as a cone programme over some of the goal's samples."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..._model.goals.limits import Efficiency
from ..._model.resolved import ResolvedBand
from ..._util.checks import Complexes, Reals
from .cones import Cones, Iterate, Runner, iterates, least_singular_value, slack_of
from .space import BOUND, GAIN, LEAST_EFFICIENCY, U, V, WeightSpace, mirror_groups

_ROWS_WORK = 1e9  # complex multiply-adds in one piece of the rows, after which the clock is read
_LEAST_SLOPE = 1e-6  # of the field, for a unit of u or v; a smaller one is rounding
# A start is moved this part of the way to equal weights, or less if the level is lower, and its
# level and excess are given this much slack.
_INWARD, _START_SLACK = 0.02, 0.02


@dataclass(frozen=True)
class Ceilings:
    """For each sample of a limit, on its field over its bound. Sidelobe samples have zeros."""

    designed: Reals  # what the programme holds it to
    accepted: Reals  # what no design that meets the limit passes
    softness: Reals  # how far it may pass the first, for each unit of the excess


@dataclass(frozen=True)
class Solution:
    weights: Complexes
    level: float  # of the field at the sidelobe samples
    excess: float  # the part by which the field passes the limits
    bound: float  # of whichever of the two was minimised
    multipliers: Reals  # of each sample
    shares: Reals  # their sum for each limit


def _without(span: Complexes, equations: Reals, each: Runner) -> Complexes:
    """The combinations of the columns that keep the equations at zero, by Householder's method."""
    _, sizes, rows = linalg.svd(equations, full_matrices=False)
    rows = rows[sizes > 1e-10 * sizes[0]]
    while len(rows):
        mirror = rows[0].copy()
        mirror[0] += math.copysign(np.linalg.norm(mirror), mirror[0])
        mirror *= math.sqrt(2) / np.linalg.norm(mirror)
        (along,) = each([functools.partial(np.matmul, span, mirror)])
        span = (span - np.outer(along, mirror))[:, 1:]
        rows = (rows - np.outer(rows @ mirror, mirror))[1:, 1:]
    return span


class Programme(WeightSpace):
    """Weights are ``centre + basis @ z`` for real z, which gives a field of 1 toward the beam.

    The unknowns are z, the greatest amplitude, the level and the excess. All limits may be
    violated by the excess, at a penalty, so the programme always has an inside.
    """

    def __init__(
        self, band: ResolvedBand, x: Reals, y: Reals, each: Runner, strongest: Reals | None = None
    ) -> None:
        """With `strongest`, the amplitudes times those fields sum to 1, and not the beam's."""
        super().__init__(band, x, y)
        self._each, weights = each, band.weights
        span = self._span() * self.steering[:, None]
        self._normal = self.toward_beam if strongest is None else strongest + 0j
        equations = self._equations(span)
        least_norm = linalg.lstsq(equations, np.eye(len(equations))[0], cond=1e-10)[0]
        self._centre = span @ least_norm
        if self._any_phase:
            self._centre = self.steering / self._normal.sum().real
        self._columns = np.column_stack([_without(span, equations, each), self._centre])
        self._basis = self._columns[:, :-1]
        self._efficiency = next(
            (i for i, limit in enumerate(band.terms) if isinstance(limit, Efficiency)), None
        )
        self._radius = 1 / math.sqrt(x.size * (weights.min_efficiency or LEAST_EFFICIENCY))
        self.norm_ceiling = 1.0  # on the weights' norm, over the radius that min_efficiency allows

    @property
    def unknown_count(self) -> int:
        return int(self._basis.shape[1])

    def _span(self) -> Complexes:
        """Orthonormal columns that the weights are real multiples of, without their steering."""
        count, groups = self.x.size, self.groups
        columns = (groups[:, None] == np.arange(groups.max() + 1)).astype(complex)
        if self.opposites is not None:
            half = np.flatnonzero(np.arange(count) <= self.opposites)
            own, opposite = columns[:, half], columns[:, self.opposites[half]]
            columns = np.hstack(
                [own + opposite, 1j * (own - opposite)[:, (own != opposite).any(0)]]
            )
        elif self.phased:
            columns = np.hstack([columns, 1j * columns])
        return np.asarray(columns / np.linalg.norm(columns, axis=0))

    def _equations(self, span: Complexes) -> Reals:
        """The field toward the beam is 1 and, where no pointing loss is allowed, level."""
        beam, pointing = (self._normal / self.steering)[None] @ span, self._band.pointing
        if self._any_phase:
            return np.asarray(beam.real)
        rows = [beam.real, beam.imag]
        for row in self.slopes() if pointing is not None and pointing.loss_db == 0 else ():
            slope = (row @ span).real
            rows.append(slope[None] * (np.ptp(slope) > _LEAST_SLOPE))
        return np.vstack(rows)

    def rows(self, samples: Reals) -> Complexes:
        """The field at each over its bound: for each part of z, and then for the centre."""
        scale = np.sqrt(samples[:, GAIN] / samples[:, BOUND])

        def piece(part: slice) -> Any:
            field = self.responses(samples[part, U].copy(), samples[part, V].copy()) @ self._columns
            return field * scale[part, None]

        rows = np.empty((len(samples), self._columns.shape[1]), complex)
        step = max(int(_ROWS_WORK / self._columns.size), 1)
        parts = [slice(first, first + step) for first in range(0, len(samples), step)]
        found = self._each(functools.partial(piece, part) for part in parts)
        for part, own in zip(parts, found, strict=True):
            rows[part] = own
        return rows

    def unknowns(self, weights: Complexes) -> Reals:
        """The z nearest to some weights of any scale."""
        beam: Any = (self._normal / self.steering) @ weights
        beam = beam.real if self._any_phase else beam
        return np.asarray((self._basis.conj().T @ (weights / beam - self._centre)).real)

    def weights(self, z: Reals) -> Complexes:
        return np.asarray(self._centre + self._basis @ z)

    def _amplitude_cones(self) -> Cones:
        """The excess is not negative and the greatest amplitude is at most 1, so both are bounded.

        Real amplitudes lie between the greatest and its least allowed part.
        """
        size, weights = self._basis.shape[1], self._band.weights
        rows = np.zeros((3, size + 4))  # the last column is the offset
        rows[0, size + 2] = rows[1, size] = rows[2, -1] = 1
        rows[2, size] = -1
        if not weights._phase:
            own = np.c_[self._basis, np.zeros((self.x.size, 3)), self._centre]
            own = (own / self.steering[:, None]).real
            if self._band.layout.symmetric:
                own = own[np.unique(mirror_groups(self.x, self.y), return_index=True)[1]]
            greatest = np.eye(size + 4)[size]
            limits = [own - weights._least * greatest] + [greatest - own] * (weights._least > 0)
            rows = np.vstack([rows, *limits])
        return Cones.half_spaces(rows[:, :-1].copy(), rows[:, -1])

    def _norm_cone(self) -> Cones:
        size = self._basis.shape[1]
        head, offset = np.zeros((1, 3)), np.zeros((size + 2, 1))
        offset[:2, 0] = 1, np.linalg.norm(self._centre) / self._radius
        if self._efficiency is not None:
            head[0, -1], offset[0, 0] = 1, self.norm_ceiling
        return Cones(head, np.eye(size + 1, size, -1)[:, None] / self._radius, offset)

    def _sample_cones(
        self, rows: Complexes, limits: NDArray[np.intp], ceilings: Ceilings, unit: float
    ) -> Cones:
        limited = limits > 0
        scale = np.where(limited, 1, 1 / unit)
        imaginary = abs(rows.imag).max(axis=1, initial=0) * scale
        parts = [rows.real, rows.imag][: 2 if imaginary.max(initial=0) > 1e-9 else 1]
        tail = np.empty((len(parts), len(rows), rows.shape[1] - 1))
        for part, out in zip(parts, tail, strict=True):
            np.multiply(part[:, :-1], scale[:, None], out=out)
        offset = np.array([ceilings.designed, *(p[:, -1] * scale for p in parts)])
        return Cones(np.column_stack([0.0 * limited, ~limited, ceilings.softness]), tail, offset)

    def _start(self, blocks: list[Cones], z: Reals, unit: float) -> Reals:
        """Strictly inside."""
        least, inward = self._band.weights._least, min(_INWARD, unit)
        while True:
            x = np.r_[z * (1 - inward), 0, 0, 0]
            sizes = abs(self.weights(x[:-3]))
            highest = min(sizes.min() / least, 1) if least and (self.even or self._any_phase) else 1
            x[-3] = 0.5 if self._band.weights._phase else (sizes.max() + highest) / 2
            short = [-slack_of(block.at(x)) for block in blocks]
            for column in (-2, -1):
                rates = [block.head[:, column] for block in blocks]
                needs = [s[r > 0] / r[r > 0] for s, r in zip(short, rates, strict=True)]
                x[column] = np.concatenate(needs).max(initial=0) * (1 + _START_SLACK) + _START_SLACK
            if inward == 1 or all((slack_of(block.at(x)) > 0).all() for block in blocks):
                return np.asarray(x)
            inward = min(4 * inward, 1)

    def solve(
        self,
        rows: Complexes,
        limits: NDArray[np.intp],
        ceilings: Ceilings,
        z: Reals,
        *,
        penalty_weight: float,
        tolerance: float,
        slack: float,
        reward: Reals | None = None,
    ) -> Solution:
        """Minimise the level plus `penalty_weight` times the excess, or only the excess if there
        are no sidelobe rows.

        The bound holds for weights whose peak lies `slack` times above the beam's direction. With a
        `reward`, its product with z is subtracted from the relative level, and there is no bound.
        """
        field = abs(rows[:, :-1] @ z + rows[:, -1])[limits == 0]
        unit = max(float(field.max()), 1e-9) if field.size else 1.0
        blocks = [self._amplitude_cones(), self._sample_cones(rows, limits, ceilings, unit)]
        if not field.size:  # then only its own cost holds the level
            blocks.append(Cones.half_spaces(np.eye(3)[1:2], np.zeros(1)))
        normed = self._band.weights._phase or self._efficiency is not None
        blocks += [self._norm_cone()] * normed
        start = self._start(blocks, z, unit)
        cost = np.r_[np.zeros(z.size) if reward is None else -reward, 0, 1, penalty_weight]
        radius = self._radius if self._band.weights._phase else math.sqrt(2)  # at least |z|
        gain = 0.0
        if self._efficiency is None and field.size and z.size:
            sidelobes = blocks[1].tail[:, limits == 0].reshape(-1, z.size)
            gain = least_singular_value(sidelobes, self._each)

        def reach(found: Iterate) -> float:
            """At least |z| of better weights: their sidelobes differ little from this iterate's."""
            apart = (1 + slack) * float(cost[-2:] @ found.x[-2:]) * math.sqrt(field.size)
            return (
                min(radius, float(np.linalg.norm(found.x[:-3])) + apart / gain) if gain else radius
            )

        def proved(found: Iterate) -> float:
            """Every feasible point has a product with the dual that is not negative."""
            duals = found.duals
            value: Any = sum(np.vdot(y, b.offset) for y, b in zip(duals, blocks, strict=True))
            value += duals[1][0] @ (ceilings.accepted - ceilings.designed)
            if self._efficiency is not None:
                value += duals[-1][0, 0] * (1 - self.norm_ceiling)
            value += np.linalg.norm(found.residual[:-3]) * reach(found) + abs(found.residual[-3])
            if field.size:
                return float(-value / (found.residual[-2] + 1) * unit / slack)
            return float(
                -value / max(found.residual[-1] + penalty_weight - duals[0][0, 0], 1e-300) / slack
            )

        # The excess's own dual must begin near the penalty weight, or the first steps are short.
        bound, gap = -math.inf, penalty_weight * start[-1] * sum(len(b.head) for b in blocks)
        for found in iterates(cost, blocks, start, gap, self._each):
            bound = max(bound, proved(found)) if reward is None else bound
            doubt = found.gap + np.linalg.norm(found.residual[:-2]) * reach(found)
            if doubt < tolerance * (found.x[-2] if field.size else penalty_weight):
                break
        multipliers = found.duals[1][0]
        shares = np.bincount(
            limits, multipliers * (ceilings.softness + (limits == 0)), len(self._band.terms)
        ).astype(float)
        if self._efficiency is not None:
            shares[self._efficiency] = found.duals[-1][0, 0]
        weights = self.weights(found.x[:-3])
        return Solution(weights, found.x[-2] * unit, found.x[-1], bound, multipliers, shares)
