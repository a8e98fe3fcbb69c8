"""The dense convex solver: an exchange method around a cone programme.

Each round solves over a working set of samples, and adds the peaks that pass its level. The dual
of any such set bounds the level of all weights.
"""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._model.goals.limits import Efficiency, MaskSide, Pointing
from ..._pattern.analysis import decibels
from ..._util.checks import Complexes, Reals
from ..session import Session
from .cones import Runner, Work
from .peak_lift import strongest_fields
from .programme import Ceilings, Programme, Solution
from .prover import CONFLICTING, GAP_DB, LIMIT_MARGIN, MASK_TOLERANCE, Prover
from .space import LIMIT, MARGIN

# In radians, of the phases that coupling gives to amplitudes. Descent takes over above it.
_MOST_SPREAD = 1.2
_MOST_ROUNDS = 60
_STALLED_ROUNDS = 3  # that do not narrow a small gap: a table's kinks can keep it open
# Samples a lobe. Peaks are found at these, which hide 0.002 dB, if there are not too many.
_SKY_DENSITY, _CUT_DENSITY, _MOST_SAMPLES = 32, 512, 4e6
# Samples a lobe of a coarse grid that never leaves the working set. Without it, a round could
# raise a lobe where no sample is left. A limit on the efficiency already keeps the pattern smooth,
# so the second density is enough with one.
_COARSE_DENSITY, _EFFICIENT_DENSITY = 1.5, 0.7
_FIRST_RING_SAMPLES = 100
_RAISING_ROUNDS = 8  # each costs as much as any other, and the first few gain most
_FIRST_JOINS = 0.6  # of its limit's field, for a peak of the first design to join that set
# Let v be the greatest violation of any peak, as a part of its bound. A peak joins the working set
# if it is within _JOINS * v of its bound, and a sample stays if it is within _STAYS * v. Neither
# distance exceeds _FAR. A sample also stays if its multiplier is over _ACTIVE times the mean.
_JOINS, _STAYS, _FAR, _ACTIVE = 0.5, 2, 0.3, 0.05
# A round is solved to this part of the gap that remains, within limits.
_ROUND_TOLERANCE, _TOLERANCES = 0.1, (1e-4, 3e-3)
_MIXTURES = np.linspace(0.1, 1, 10)  # of a round's weights with the best so far
# The penalty weight of the limits' violation, against the level. If a round's optimum violates a
# limit that could be met, the weight is multiplied by the second value, up to the third.
_PENALTY, _PENALTY_RISE, _MOST_PENALTY = 10.0, 30.0, 1e7
_MINOR = 0.2  # of that sum: a limit with less may not be needed for the proof
_POINTING_MARGINS = 2.0  # how much a pointing sample's margin grows each time that it is too small
# Descent takes over after this many rounds that improve neither the design nor the bound.
_FRUITLESS_ROUNDS = 8


def _limits(samples: Reals) -> NDArray[np.intp]:
    """Each sample's place among the goal's limits."""
    return samples[:, LIMIT].astype(np.intp)


class _Exchange(Prover):
    def __init__(self, session: Session, index: int, programme: Programme) -> None:
        super().__init__(session, index, programme)
        band = self._band
        self._programme = programme
        extent, region = (float(np.ptp(self._x)), float(np.ptp(self._y))), band.sidelobes
        reach = (1 + region.scan + math.hypot(*region.beam)) * region.frequencies[1]
        reach *= (1 if programme.even else 2) * (1 if region.cuts else reach)
        density = (
            min(_CUT_DENSITY, _MOST_SAMPLES / (reach * len(region.cuts) * (sum(extent) + 1)))
            if region.cuts
            else min(_SKY_DENSITY, math.sqrt(_MOST_SAMPLES / (2 * reach * math.prod(extent) + 9)))
        )
        self._fine = _core.Samples(band.native_goal, extent, density, programme.even)
        session.check_time()
        density = _EFFICIENT_DENSITY if band.weights.min_efficiency else _COARSE_DENSITY
        coarse = _core.Samples(band.native_goal, extent, density, programme.even).all()
        self._z = programme.unknowns(session.best[index].weights)
        self._is_pointing = np.array([isinstance(limit, Pointing) for limit in band.terms])
        # Another run's samples of the pointing limit have that run's bound.
        earlier = session.working_sets.get(index, coarse[:0])
        earlier = earlier[~self._is_pointing[_limits(earlier)]]
        samples = np.vstack([coarse, self._peaks(), earlier])
        rows, own = programme.rows(samples), _limits(samples)
        field = abs(rows[:, :-1] @ self._z + rows[:, -1])
        high = field > _FIRST_JOINS * np.where(own > 0, 1, field[own == 0].max(initial=0))
        high &= ~self._is_pointing[own]
        high[: len(coarse)] |= own[: len(coarse)] == 0
        if band.pointing and band.pointing.loss_db > 0 and not programme.even:
            # The first rings around the beam, without which a round would move the peak far.
            (rings,) = np.nonzero(self._is_pointing[own[: len(coarse)]])
            high[rings[:: 1 + len(rings) // _FIRST_RING_SAMPLES | 1]] = True
        self._samples, self._rows = samples[high], rows[high]
        self._lasting = np.count_nonzero(high[: len(coarse)])
        self._tightening = np.full(len(band.terms), 1 - LIMIT_MARGIN)  # of each limit's field
        self._tightening[self._is_pointing] = 1
        self._pointing_margins = 1.0
        self._reward: Reals | None = None
        programme.norm_ceiling = 1 - LIMIT_MARGIN / 100

    def _ceilings(self, samples: Reals) -> Ceilings:
        """Free phases can always point the beam, so then the excess hardly loosens that limit."""
        own = _limits(samples)
        pointing, limited = self._is_pointing[own], own > 0
        margin = samples[:, MARGIN] / 2 * self._pointing_margins
        designed = self._tightening[own] * np.where(pointing, 1 - margin, self._lift)
        masks = np.array([isinstance(limit, MaskSide) for limit in self._band.terms])[own]
        accepted = np.where(pointing, 1, self._most_lift * np.where(masks, MASK_TOLERANCE, 1))
        if not self._programme.in_phase:
            accepted = np.where(pointing, 1 / math.cos(self._programme.spread), accepted)
        softness = np.where(pointing & (not self._real), margin / 2, 1.0)
        return Ceilings(*(np.where(limited, each, 0.0) for each in (designed, accepted, softness)))

    def _peaks(self) -> Reals:
        peaks = self._fine.peaks(self._x, self._y, self._programme.weights(self._z))
        self._session.check_time()
        return peaks

    def _round(
        self, penalty_weight: float, tolerance: float, limits_only: bool
    ) -> tuple[Solution, float]:
        """Solve and exchange. Also gives the part by which the peaks pass what was solved for."""
        programme, limits = self._programme, _limits(self._samples)
        used = limits > 0 if limits_only else slice(None)
        found = programme.solve(
            self._rows[used],
            limits[used],
            self._ceilings(self._samples[used]),
            self._z,
            penalty_weight=penalty_weight,
            tolerance=tolerance,
            slack=self._most_lift,
            reward=self._reward,
        )
        self._z = programme.unknowns(found.weights)
        self._session.nfev += 1

        def ratio_to_limit(rows: Complexes, samples: Reals) -> Reals:
            """A pointing sample's is stretched, so that its margin counts as much as a mask's."""
            ceilings, field = self._ceilings(samples), abs(rows[:, :-1] @ self._z + rows[:, -1])
            level = math.inf if limits_only else found.level
            own = _limits(samples)
            allowed = np.where(own > 0, ceilings.designed + ceilings.softness * found.excess, level)
            stretch = LIMIT_MARGIN / np.maximum(samples[:, MARGIN] / 4, 1e-12)
            stretch = np.where(self._is_pointing[own], np.maximum(stretch, 1), 1)
            return np.asarray(
                1 + np.minimum((field / np.maximum(allowed, 1e-300) - 1) * stretch, 1e3)
            )

        peaks = self._peaks()
        rows = programme.rows(peaks)
        new = ratio_to_limit(rows, peaks)
        violation = float(new.max(initial=0)) - 1
        stay = ratio_to_limit(self._rows, self._samples) > 1 - min(
            _STAYS * max(violation, tolerance), _FAR
        )
        if not limits_only and (limits == 0).any():
            stay |= found.multipliers > _ACTIVE * found.multipliers[limits == 0].mean()
        stay |= limits_only & (limits == 0)
        stay |= self._is_pointing[limits]
        stay[: self._lasting] = True
        joins = new > 1 + min(violation, 0) - min(_JOINS * abs(violation), _FAR)
        self._samples = np.vstack([self._samples[stay], peaks[joins]])
        self._rows = np.vstack([self._rows[stay], rows[joins]])
        return found, violation

    def _conflict(self) -> float:
        """The least excess that the limits allow. If it is proved, says which they are."""
        z, violation = self._z, 0.0
        for _ in range(_MOST_ROUNDS):
            found, violation = self._round(1.0, _TOLERANCES[0] / 10, limits_only=True)
            if violation < LIMIT_MARGIN * 10:
                break
        self._z = z
        if found.bound > 0 and self._provable(found.weights):
            fewest = self._fewest_limits(found)
            self._record_impossible(fewest.bound, fewest.shares)
        return (1 + found.excess) * (1 + max(violation, 0)) - 1

    def _fewest_limits(self, found: Solution) -> Solution:
        """A proof without the limits that take little part in this one, if it is still strong."""
        limits = _limits(self._samples)
        minor = (found.shares < _MINOR * found.shares.sum()) & ~self._is_pointing
        if not (found.shares[minor] > CONFLICTING * found.shares.sum()).any():
            return found
        used = (limits > 0) & ~minor[limits]
        given = self._rows[used], limits[used], self._ceilings(self._samples[used]), self._z
        fewer = self._programme.solve(
            *given, penalty_weight=1.0, tolerance=_TOLERANCES[0] / 10, slack=self._most_lift
        )
        return fewer if fewer.bound > found.bound / 2 and self._provable(fewer.weights) else found

    def bound_amplitudes(self, each: Runner) -> None:
        """Under a coupling, the elements' own patterns can lift the peak, each by its own amount.

        The rounds allowed for the most that any can. One more programme allows for each one's own.
        """
        band, samples = self._band, self._samples
        if not (band.coupled and self._real and band.pointing is None and self.bound > 0):
            return
        strongest = strongest_fields(band, self._programme)
        programme = Programme(band, self._x, self._y, each, strongest)
        z = programme.unknowns(self._programme.weights(self._z))
        own = self._ceilings(samples)
        ceilings = replace(own, accepted=own.accepted / self._most_lift)
        given = programme.rows(samples), _limits(samples), ceilings, z
        found = programme.solve(
            *given, penalty_weight=_MOST_PENALTY**0.5, tolerance=_TOLERANCES[0], slack=1.0
        )
        self.bound = max(self.bound, found.bound)
        self._record()

    def _mixed(self, best: Reals) -> Reals:
        """Where the optimum is flat, each round raises other lobes, so a mixture beats both."""
        own, ceilings = _limits(self._samples), self._ceilings(self._samples)
        mixtures = best[:, None] + np.outer(self._z - best, _MIXTURES)
        field = abs(self._rows[:, :-1] @ mixtures + self._rows[:, -1:])
        violation = (field - ceilings.designed[:, None])[own > 0].max(axis=0, initial=0)
        level = field[own == 0].max(axis=0, initial=0)
        cost = level * (1 + _PENALTY * np.maximum(violation - LIMIT_MARGIN / 2, 0))
        return np.asarray(mixtures[:, np.argmin(cost)])

    def _relax(self, excess: float) -> None:
        """To the nearest that can be had, with some slack for the level."""
        more = excess + 10 * LIMIT_MARGIN * (1 + excess)
        self._tightening += more * (self._real | ~self._is_pointing)
        self._programme.norm_ceiling += more

    def _tighten(self, evaluation: _core.Evaluation) -> None:
        """By what the exact measure finds that the samples hid."""
        for place, reading in enumerate(evaluation.readings[1:], 1):
            limit, factor = self._band.terms[place], 10 ** (-reading.excess / 20)
            if isinstance(limit, Pointing):
                self._pointing_margins *= _POINTING_MARGINS if reading.excess else 1
            elif isinstance(limit, Efficiency):
                self._programme.norm_ceiling *= factor
            else:
                self._tightening[place] *= factor

    def run(self) -> None:
        """`settled` then tells whether no other search could do better."""
        session, programme = self._session, self._programme
        if not (_limits(self._samples) == 0).any():  # no sidelobe is in view, so any weights do
            return
        penalty_weight, tolerance = _PENALTY, _TOLERANCES[1]
        best, least, relaxed = None, math.inf, False
        gaps = [math.inf] * _FRUITLESS_ROUNDS
        for done in range(_MOST_ROUNDS):
            found, violation = self._round(penalty_weight, tolerance, limits_only=False)
            session.working_sets[self._index] = self._samples
            if (
                found.excess > LIMIT_MARGIN + tolerance / penalty_weight
                and penalty_weight < _MOST_PENALTY
            ):
                excess = self._conflict() if penalty_weight == _PENALTY else 0.0
                if excess > LIMIT_MARGIN:
                    relaxed = True
                    self._relax(excess)
                penalty_weight *= _PENALTY_RISE
                continue
            self.bound = 0.0 if self.impossible else max(self.bound, found.bound)
            z = self._z if best is None else self._mixed(best)
            evaluation = self._offer(programme.weights(z))
            if evaluation.rank < least:
                best, least = z, evaluation.rank
            self._record()
            session.step(session.level_db(), done / _MOST_ROUNDS)
            # Samples may hide a little, a peak that may move lowers the bound, and a single lobe
            # counts what the programme does not: so it is also done when its own samples agree.
            solved = tolerance == _TOLERANCES[0] and violation < 2 * LIMIT_MARGIN
            if not relaxed and self._follow_peak(evaluation):
                solved = False
            elif not relaxed and violation < 10 * LIMIT_MARGIN:
                self._tighten(evaluation)
                solved = solved and evaluation.excess == 0
            own = session.evaluations()[self._index]
            gap_db = min(least, own.rank) - 2 * decibels(self.bound)
            gaps.append(least - 2 * decibels(self.bound or 1))
            solved |= gaps[-1 - _STALLED_ROUNDS] - GAP_DB / 10 < gap_db < 3 * GAP_DB
            # A round's level only rises with more samples, and the peak lowers it by its lift.
            hopeless = 2 * decibels(found.level / self._lift) > session.give_up_db and done > 0
            if gap_db < GAP_DB or solved or hopeless or session.good_enough():
                hidden = decibels(own.level) - 2 * decibels(found.level) > 5 * GAP_DB
                doubtful = hidden or own.excess or relaxed or self._asks_too_much()
                optimal = self.allowed and not doubtful
                self.settled = hopeless or optimal or (self.impossible and self.allowed)
                return
            if gaps[-1] > gaps[-1 - _FRUITLESS_ROUNDS] - GAP_DB / 10:
                self.settled = self.impossible and self.allowed
                return
            gap = min(violation, gap_db * math.log(10) / 20)
            tolerance = float(np.clip(_ROUND_TOLERANCE * gap, *_TOLERANCES))

    def raise_peak(self) -> None:
        """Levels refer to the peak, so weights whose peak may rise further can be better.

        The rounds so far lowered the sidelobes against the field in the beam's direction. These
        also reward the field at the peak, which is Dinkelbach's method for a ratio.
        """
        session, programme, pointing = self._session, self._programme, self._band.pointing
        if self._real or pointing is None or not (self.settled and self.bound > 0):
            return
        for done in range(_RAISING_ROUNDS):
            own = session.evaluations()[self._index]
            loss_db, gap_db = decibels(own.pointing.level), own.rank - 2 * decibels(self.bound)
            if gap_db < 5 * GAP_DB or loss_db < GAP_DB:
                return
            if done == 0:
                self._z = programme.unknowns(session.best[self._index].weights)
            (row,) = programme.rows(np.array([[*own.pointing.at, 1.0, 1.0, 0.0, 0.0]]))
            self._reward = (row[:-1] / (row[:-1] @ self._z + row[-1])).real
            self._round(_PENALTY * _PENALTY_RISE, _TOLERANCES[0], limits_only=False)
            self._reward = None
            self._offer(programme.weights(self._z))

    def _record(self) -> None:
        self._record_bound(self._programme.weights(self._z))


def _runner(session: Session, pool: ThreadPoolExecutor) -> Runner:
    def each(work: Iterable[Work]) -> Iterator[Reals]:
        """A few at a time, to bound the memory and to keep an eye on the clock."""
        remaining = iter(work)
        while batch := list(itertools.islice(remaining, session.threads)):
            session.check_time()
            try:
                results = (pool.map if len(batch) > 1 else map)(operator.call, batch)
            except RuntimeError:  # a pool takes no work once the program's main thread has ended
                results = map(operator.call, batch)
            yield from results
        session.check_time()

    return each


def solve_dense(session: Session, index: int) -> bool:
    """Says whether no other search could do better."""
    x, y, _weights = session.best[index]
    with ThreadPoolExecutor(session.threads) as pool:
        each = _runner(session, pool)
        programme = Programme(session.bands[index], x, y, each)
        if programme.spread > _MOST_SPREAD or not programme.unknown_count:
            return False
        exchange = _Exchange(session, index, programme)
        exchange.run()
        exchange.bound_amplitudes(each)
        if not session.from_best:
            exchange.raise_peak()
        return exchange.settled
