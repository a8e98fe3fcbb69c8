"""The weights of given positions as a cone programme over some of the goal's samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..._model.goals.limits import BeamPeak, Efficiency, HalfPowerPoints
from ..._model.resolved import ResolvedBand
from ..._pattern.element import ElementPattern, native_element
from ..._util.checks import Complexes, Reals
from .cones import Cones, Iterate, Mapper, iterates, room

# Of complex weights that have no min_efficiency. Below it, double precision proves nothing.
LEAST_EFFICIENCY = 1e-8
U, V, GAIN, BOUND, LIMIT = range(5)  # the columns of the core's samples
_ROUNDING = 1e-13  # of the greatest eigenvalue, in the least
_SLOPE_STEP = 1e-6  # in u and v, for the element's slope at the beam
_PEAK_SLACK = 1.002  # of the power near the beam, so that its limit has an inside
# A start is moved this part of the way to equal weights, or less if the level is lower, and its
# level and excess are given this much room.
_INWARD, _ROOM = 0.02, 0.02


@dataclass(frozen=True)
class Solution:
    weights: Complexes
    level: float  # of the field at the sidelobe samples
    excess: float  # the part by which the field passes the held limits
    bound: float  # of whichever of the two was minimised
    forces: Reals  # the dual's share of each sample
    shares: Reals  # and of each limit


def mirror_groups(x: Reals, y: Reals) -> NDArray[np.intp]:
    return np.unique(np.c_[abs(x), abs(y)].round(9), axis=0, return_inverse=True)[1].ravel()


def _least_gain(tail: Reals) -> float:
    """At most the least singular value of all its rows."""
    rows = tail.reshape(tail.shape[0] * tail.shape[1], tail.shape[2])
    squares = np.linalg.eigvalsh(rows.T @ rows) if rows.size else np.zeros(1)
    return math.sqrt(max(squares[0] - _ROUNDING * squares[-1], 0))


class Programme:
    """Weights are ``centre + basis @ z`` for real z, which gives a field of 1 toward the beam.

    The unknowns are z, the greatest amplitude, the level and the excess. All held limits may be
    passed by the excess, at a price, so the programme always has an inside.
    """

    def __init__(self, band: ResolvedBand, x: Reals, y: Reals) -> None:
        self._band, self._x, self._y = band, x, y
        region, weights = band.sidelobes, band.weights
        directional = any(
            not isinstance(limit, BeamPeak | Efficiency | HalfPowerPoints) for limit in band.held
        )
        # Where nothing tells opposite offsets apart, the mean of the best weights and their
        # conjugates is as good, so real ones serve.
        plain = not (directional or any(region.beam) or isinstance(band.element, ElementPattern))
        self.even = not band.coupled and (plain or not weights._phase)
        # Dipoles couple alike on both sides, so the mean of weights and their mirror image serves.
        oblique = region.edge_axis_deg % 90 or any(cut % 90 for cut in region.cuts)
        self.mirrored = band.layout.symmetric and (
            not weights._phase
            or (not oblique and (self.even or (plain and self._dipoles and band.in_one_plane)))
        )
        self._steering = np.exp(-2j * np.pi * (x * region.beam[0] + y * region.beam[1]))
        self._unit, self.spread = 1.0 + 0j, 0.0
        toward_beam = self._responses(*np.array([region.beam]).T)[0] * self._steering
        self._any_phase = bool(band.coupled) and not weights._phase
        if self._any_phase:
            # Amplitudes cannot set the beam's phase, which lies among those of the elements.
            turned = toward_beam * np.exp(-1j * np.angle(toward_beam.sum()))
            self.spread = float(abs(np.angle(turned)).max())
            self._unit = np.exp(-1j * np.angle(toward_beam.sum())) / max(turned.real.min(), 1e-9)
        span = self._span() * self._steering[:, None]
        equations = self._equations(span)
        least_norm = linalg.lstsq(equations, np.eye(len(equations))[0], cond=1e-10)[0]
        self._centre = span @ least_norm
        if self._any_phase:
            self._centre = self._steering / (toward_beam.sum() * self._unit).real
        self._basis = span @ linalg.null_space(equations, rcond=1e-10)
        self._efficiency = next(
            (i for i, limit in enumerate(band.limits) if isinstance(limit, Efficiency)), None
        )
        self._radius = 1 / math.sqrt(x.size * (weights.min_efficiency or LEAST_EFFICIENCY))
        self.tightening = np.ones(len(band.limits))  # of each limit's field

    @property
    def _dipoles(self) -> bool:
        return bool(self._band.coupled and self._band.coupled.coupling.model)

    @property
    def pointed(self) -> bool:
        """Whether all its weights have a pattern that is level in the beam's direction."""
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

    def _responses(self, u: Reals, v: Reals) -> Complexes:
        return np.asarray(self._band.native_model.responses(self._x, self._y, u, v).T * self._unit)

    def _equations(self, span: Complexes) -> Reals:
        """The field toward the beam is 1 and, where the phases are free, the pattern is level."""
        region = self._band.sidelobes
        beam = self._responses(*np.array([region.beam]).T) @ span
        if self._any_phase:
            return np.asarray(beam.real)
        rows = [beam.real, beam.imag]
        if not self.even:
            gain = native_element(None if region.scan else self._band.element).gain
            azimuths = [0, 90] if region.planar else region.cuts[:1]
            for way in np.exp(1j * np.radians(azimuths)):
                at = complex(*region.beam) + np.array([1, -1]) * _SLOPE_STEP * way
                if abs(at).max() <= 1:
                    gains = np.sqrt(gain(at.real, at.imag, False) / gain(*region.beam, False))
                    slope = (gains * [1, -1]) @ self._responses(at.real, at.imag) @ span
                    rows.append(slope.real[None] * (np.ptp(slope.real) > 1e-12) / _SLOPE_STEP)
        return np.vstack(rows)

    def rows(self, samples: Reals) -> Complexes:
        """The field at each over its bound: for each part of z, and then for the centre."""
        columns = np.column_stack([self._basis, self._centre])
        scale = np.sqrt(samples[:, GAIN] / samples[:, BOUND])
        for index, limit in enumerate(self._band.limits):
            if isinstance(limit, BeamPeak):
                scale[samples[:, LIMIT] == index] /= math.sqrt(_PEAK_SLACK)
        field = self._responses(samples[:, U].copy(), samples[:, V].copy()) @ columns
        return np.asarray(field * scale[:, None])

    def unknowns(self, weights: Complexes) -> Reals:
        """The z nearest to some weights of any scale."""
        beam: Any = self._responses(*np.array([self._band.sidelobes.beam]).T) @ weights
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
            head[0, -1], offset[0, 0] = 1, self.tightening[self._efficiency]
        return Cones(head, np.eye(size + 1, size, -1)[:, None] / self._radius, offset)

    def _sample_cones(self, rows: Complexes, limits: NDArray[np.intp], unit: float) -> Cones:
        held = limits > 0
        scale = np.where(held, 1, 1 / unit)
        imaginary = abs(rows.imag).max(axis=1, initial=0) * scale
        parts = [rows.real, rows.imag][: 2 if imaginary.max(initial=0) > 1e-9 else 1]
        tail = np.empty((len(parts), len(rows), rows.shape[1] - 1))
        for part, out in zip(parts, tail, strict=True):
            np.multiply(part[:, :-1], scale[:, None], out=out)
        offset = np.array([held * self.tightening[limits], *(p[:, -1] * scale for p in parts)])
        return Cones(np.column_stack([0.0 * held, ~held, held]), tail, offset)

    def _start(self, blocks: list[Cones], z: Reals, unit: float) -> Reals:
        """Strictly inside."""
        least, inward = self._band.weights._least, min(_INWARD, unit)
        while True:
            x = np.r_[z * (1 - inward), 0, 0, 0]
            sizes = abs(self.weights(x[:-3]))
            highest = min(sizes.min() / least, 1) if least and (self.even or self._any_phase) else 1
            x[-3] = 0.5 if self._band.weights._phase else (sizes.max() + highest) / 2
            short = [-room(block.at(x)) for block in blocks]
            for column in (-2, -1):
                needs = [s[b.head[:, column] > 0] for s, b in zip(short, blocks, strict=True)]
                x[column] = np.concatenate(needs).max(initial=0) * (1 + _ROOM) + _ROOM
            if inward == 1 or all((room(block.at(x)) > 0).all() for block in blocks):
                return np.asarray(x)
            inward = min(4 * inward, 1)

    def solve(
        self,
        rows: Complexes,
        limits: NDArray[np.intp],
        z: Reals,
        *,
        price: float,
        tolerance: float,
        slack: float,
        each: Mapper,
    ) -> Solution:
        """Minimise the level plus `price` times the excess; without sidelobe rows, the excess.

        The bound holds for weights whose peak lies `slack` times above the beam's direction.
        """
        field = abs(rows[:, :-1] @ z + rows[:, -1])[limits == 0]
        unit = max(float(field.max()), 1e-9) if field.size else 1.0
        blocks = [self._amplitude_cones(), self._sample_cones(rows, limits, unit)]
        if not field.size:  # then only its own cost holds the level
            blocks.append(Cones.half_spaces(np.eye(3)[1:2], np.zeros(1)))
        normed = self._band.weights._phase or self._efficiency is not None
        blocks += [self._norm_cone()] * normed
        start = self._start(blocks, z, unit)
        cost = np.r_[np.zeros(z.size + 1), 1, price]
        radius = self._radius if self._band.weights._phase else math.sqrt(2)  # at least |z|
        gain = _least_gain(blocks[1].tail[:, limits == 0]) if self._efficiency is None else 0.0

        def reach(found: Iterate) -> float:
            """At least |z| of better weights: their sidelobes differ little from this iterate's."""
            apart = (1 + slack) * float(cost @ found.x) * math.sqrt(field.size)
            return (
                min(radius, float(np.linalg.norm(found.x[:-3])) + apart / gain) if gain else radius
            )

        def proved(found: Iterate) -> float:
            """Every feasible point has a product with the dual that is not negative."""
            duals = found.duals
            value: Any = sum(np.vdot(y, b.offset) for y, b in zip(duals, blocks, strict=True))
            value += duals[1][0] @ ((limits > 0) * (slack - self.tightening[limits]))
            if self._efficiency is not None:
                value += duals[-1][0, 0] * (1 - self.tightening[self._efficiency])
            value += np.linalg.norm(found.residual[:-3]) * reach(found) + abs(found.residual[-3])
            if field.size:
                return float(-value / (found.residual[-2] + 1) * unit / slack)
            return float(-value / max(found.residual[-1] + price - duals[0][0, 0], 1e-300))

        # The excess's own dual must begin near its price, or the first steps are very short.
        bound, gap = -math.inf, price * start[-1] * sum(len(b.head) for b in blocks)
        for found in iterates(cost, blocks, start, gap, each):
            bound = max(bound, proved(found))
            doubt = found.gap + np.linalg.norm(found.residual[:-2]) * reach(found)
            if doubt < tolerance * (found.x[-2] if field.size else price):
                break
        forces = found.duals[1][0]
        shares = np.bincount(limits, forces, len(self._band.limits)).astype(float)
        if self._efficiency is not None:
            shares[self._efficiency] = found.duals[-1][0, 0]
        weights = self.weights(found.x[:-3])
        return Solution(weights, found.x[-2] * unit, found.x[-1], bound, forces, shares)
