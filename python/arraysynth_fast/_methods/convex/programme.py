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
from ..._pattern.element import native_element
from ..._util.checks import Complexes, Reals
from .cones import Cones, Iterate, Runner, iterates, least_singular_value, slack_of

# Of complex weights that have no min_efficiency. Below it, double precision proves nothing.
LEAST_EFFICIENCY = 1e-8
U, V, GAIN, BOUND, LIMIT, MARGIN = range(6)  # the columns of the core's samples
_ROWS_WORK = 1e9  # complex multiply-adds in one piece of the rows, after which the clock is read
_SLOPE_STEP = 1e-6  # in u and v, for the element's slope at the beam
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


def mirror_groups(x: Reals, y: Reals) -> NDArray[np.intp]:
    return np.unique(np.c_[abs(x), abs(y)].round(9), axis=0, return_inverse=True)[1].ravel()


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


class Programme:
    """Weights are ``centre + basis @ z`` for real z, which gives a field of 1 toward the beam.

    The unknowns are z, the greatest amplitude, the level and the excess. All limits may be
    violated by the excess, at a penalty, so the programme always has an inside.
    """

    def __init__(
        self, band: ResolvedBand, x: Reals, y: Reals, each: Runner, strongest: Reals | None = None
    ) -> None:
        """With `strongest`, the amplitudes times those fields sum to 1, and not the beam's."""
        self._band, self._x, self._y, self._each = band, x, y, each
        region, weights = band.sidelobes, band.weights
        # Where nothing tells opposite offsets apart, the mean of the best weights and their
        # conjugates is as good, so real ones suffice.
        plain = band.even_goal
        self.even = not band.coupled and (plain or not weights._phase)
        # Dipoles couple alike on both sides, so mirrored weights are as good as any.
        oblique = region.edge_axis_deg % 90 or any(cut % 90 for cut in region.cuts)
        self.mirrored = band.layout.symmetric and (
            not weights._phase
            or (not oblique and (self.even or (plain and self._dipoles and band.in_one_plane)))
        )
        self._steering = np.exp(-2j * np.pi * (x * region.beam[0] + y * region.beam[1]))
        self._unit, self.spread = 1.0 + 0j, 0.0
        toward_beam = self.responses(*np.array([region.beam]).T)[0] * self._steering
        self._any_phase = bool(band.coupled) and not weights._phase
        if self._any_phase:
            # Amplitudes cannot set the beam's phase, which lies among those of the elements.
            turned = toward_beam * np.exp(-1j * np.angle(toward_beam.sum()))
            self.spread = float(abs(np.angle(turned)).max())
            self._unit = np.exp(-1j * np.angle(toward_beam.sum())) / max(turned.real.min(), 1e-9)
        span = self._span() * self._steering[:, None]
        self.toward_beam = toward_beam * self._unit  # of each element, with its steering
        self._normal = self.toward_beam if strongest is None else strongest + 0j
        equations = self._equations(span)
        least_norm = linalg.lstsq(equations, np.eye(len(equations))[0], cond=1e-10)[0]
        self._centre = span @ least_norm
        if self._any_phase:
            self._centre = self._steering / self._normal.sum().real
        self._columns = np.column_stack([_without(span, equations, each), self._centre])
        self._basis = self._columns[:, :-1]
        self._efficiency = next(
            (i for i, limit in enumerate(band.terms) if isinstance(limit, Efficiency)), None
        )
        self._radius = 1 / math.sqrt(x.size * (weights.min_efficiency or LEAST_EFFICIENCY))
        self.norm_ceiling = 1.0  # on the weights' norm, over the radius that min_efficiency allows

    @property
    def _dipoles(self) -> bool:
        return bool(self._band.coupled and self._band.coupled.coupling.model)

    @property
    def unknown_count(self) -> int:
        return int(self._basis.shape[1])

    @property
    def in_phase(self) -> bool:
        """Whether all its weights give a real field toward the beam."""
        return not self._any_phase or (
            self.mirrored and self._dipoles and not any(self._band.sidelobes.beam)
        )

    def _span(self) -> Complexes:
        """Orthonormal columns that the weights are real multiples of, without their steering."""
        count, band = self._x.size, self._band
        groups = mirror_groups(self._x, self._y) if self.mirrored else np.arange(count)
        columns = (groups[:, None] == np.arange(groups.max() + 1)).astype(complex)
        phased = band.weights._phase and not self.even
        if phased and band.layout.symmetric and not band.coupled:
            # Opposite elements may have conjugate weights, by the same argument.
            order = np.lexsort((self._y.round(9), self._x.round(9)))
            own, opposite = columns[:, order], columns[:, order[::-1]]
            pairs = (own + opposite)[:, : (count + 1) // 2], 1j * (own - opposite)[:, : count // 2]
            columns = np.hstack(pairs)
        elif phased:
            columns = np.hstack([columns, 1j * columns])
        return np.asarray(columns / np.linalg.norm(columns, axis=0))

    def responses(self, u: Reals, v: Reals) -> Complexes:
        return np.asarray(self._band.native_model.responses(self._x, self._y, u, v).T * self._unit)

    def _equations(self, span: Complexes) -> Reals:
        """The field toward the beam is 1 and, where no pointing loss is allowed, level."""
        region, pointing = self._band.sidelobes, self._band.pointing
        beam = (self._normal / self._steering)[None] @ span
        if self._any_phase:
            return np.asarray(beam.real)
        rows = [beam.real, beam.imag]
        if not self.even and pointing is not None and pointing.loss_db == 0:
            gain = native_element(self._band.element).gain
            azimuths = [0, 90] if region.planar else region.cuts[:1]
            for way in np.exp(1j * np.radians(azimuths)):
                at = complex(*region.beam) + np.array([1, -1]) * _SLOPE_STEP * way
                if abs(at).max() <= 1:
                    gains = np.sqrt(gain(at.real, at.imag, False) / gain(*region.beam, False))
                    slope = (gains * [1, -1]) @ self.responses(at.real, at.imag) @ span
                    rows.append(slope.real[None] * (np.ptp(slope.real) > 1e-12) / _SLOPE_STEP)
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
        beam: Any = (self._normal / self._steering) @ weights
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
            own = np.c_[self._basis, np.zeros((self._x.size, 3)), self._centre]
            own = (own / self._steering[:, None]).real
            if self._band.layout.symmetric:
                own = own[np.unique(mirror_groups(self._x, self._y), return_index=True)[1]]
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
