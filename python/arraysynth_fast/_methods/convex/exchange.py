"""The best weights for given positions, with a proof: an exchange method around a cone programme.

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
from ..._model.goals.limits import Beamwidth, Efficiency, MaskSide, Pointing
from ..._model.options import Auto
from ..._model.resolved import Design
from ..._pattern.analysis import decibels
from ..._pattern.element import ElementPattern
from ..._util.checks import Complexes, Reals
from ..native import search
from ..session import Session
from .cones import Runner, Work
from .peak_lift import peak_lift, strongest_fields
from .programme import LEAST_EFFICIENCY, LIMIT, MARGIN, Ceilings, Programme, Solution, mirror_groups

MOST_UNKNOWNS = 4000  # the programme then takes about 4 GB; larger ones get only descent
_MOST_SPREAD = (
    1.2  # radians, of the phases that coupling gives to amplitudes; descent takes over above it
)
_DESCENT_SHARE = 0.3  # of a time limit: descent gives a near design early, and the first peaks
_MOST_ROUNDS = 60
_GAP_DB = 0.01  # between the level and its bound, at which to stop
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
_MARGIN = 2e-4  # of a limit's field, 0.002 dB; of the efficiency's, a hundredth of that
_CONFLICTING = 1e-3  # of the multipliers' sum, for a limit to be named as in conflict
_MINOR = 0.2  # of that sum: a limit with less may not be needed for the proof
_NEGLIGIBLE = 1e-7  # an amplitude, which the barrier alone keeps from zero
_MASK_TOLERANCE = 10 ** (0.002 / 20)  # of the field: the exact measure accepts a mask within this
_POINTING_MARGINS = 2.0  # how much a pointing sample's margin grows each time that it is too small
# Descent takes over after this many rounds that improve neither the design nor the bound.
_FRUITLESS_ROUNDS = 8
# A round of n unknowns takes about this many seconds times n^3. If a time limit is too short
# for two rounds, descent gets all the time.
_ROUND_SECONDS = 1.5e-9


def _limits(samples: Reals) -> NDArray[np.intp]:
    """Each sample's place among the goal's limits."""
    return samples[:, LIMIT].astype(np.intp)


class _Exchange:
    def __init__(self, session: Session, index: int, programme: Programme) -> None:
        self._session, self._index = session, index
        self._band = band = session.bands[index]
        self._x, self._y = session.best[index].x, session.best[index].y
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
        self._tightening = np.full(len(band.terms), 1 - _MARGIN)  # of each limit's field
        self._tightening[self._is_pointing] = 1
        self._pointing_margins = 1.0
        self._reward: Reals | None = None
        programme.norm_ceiling = 1 - _MARGIN / 100
        self._most_lift = peak_lift(band, programme, session.evaluations()[index])
        self._lift = 1.0  # of the latest weights' peak, which the other limits refer to
        self.bound, self.allowed, self.settled, self.impossible = 0.0, False, False, False

    def _ceilings(self, samples: Reals) -> Ceilings:
        """Free phases can always point the beam, so then the excess hardly loosens that limit."""
        own = _limits(samples)
        pointing, limited = self._is_pointing[own], own > 0
        margin = samples[:, MARGIN] / 2 * self._pointing_margins
        designed = self._tightening[own] * np.where(pointing, 1 - margin, self._lift)
        masks = np.array([isinstance(limit, MaskSide) for limit in self._band.terms])[own]
        accepted = np.where(pointing, 1, self._most_lift * np.where(masks, _MASK_TOLERANCE, 1))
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
            stretch = _MARGIN / np.maximum(samples[:, MARGIN] / 4, 1e-12)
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

    def _asks_too_much(self) -> bool:
        """Two points equally far from the beam's direction hold the width of an even beam alone."""
        band = self._band
        sloping = any(band.sidelobes.beam) or isinstance(band.element, ElementPattern)
        even = self._programme.even and not (band.element and sloping)
        return not even and any(isinstance(limit, Beamwidth) for limit in band.limits)

    def _provable(self, weights: Complexes) -> bool:
        """Whether the programme, which has a least efficiency, takes in all permitted weights."""
        norm = weights.size * np.vdot(weights, weights).real
        floored = self._band.weights.min_efficiency is None and norm * LEAST_EFFICIENCY > 0.25
        return not (floored or self._asks_too_much())

    def _conflict(self) -> float:
        """The least excess that the limits allow. If it is proved, says which they are."""
        z, violation = self._z, 0.0
        for _ in range(_MOST_ROUNDS):
            found, violation = self._round(1.0, _TOLERANCES[0] / 10, limits_only=True)
            if violation < _MARGIN * 10 or found.excess < _MARGIN / 10:
                break
        self._z = z
        if found.bound > 0 and self._provable(found.weights):
            self.impossible = True
            self._session.unmet[self._index].append(self._impossibility(self._fewest_limits(found)))
        return (1 + found.excess) * (1 + max(violation, 0)) - 1

    def _fewest_limits(self, found: Solution) -> Solution:
        """A proof without the limits that take little part in this one, if it is still strong."""
        limits = _limits(self._samples)
        minor = (found.shares < _MINOR * found.shares.sum()) & ~self._is_pointing
        if not (found.shares[minor] > _CONFLICTING * found.shares.sum()).any():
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

    def _impossibility(self, found: Solution) -> str:
        band, weights = self._band, self._band.weights
        names = [
            str(limit)
            for limit, share in zip(band.terms, found.shares, strict=True)
            if share > _CONFLICTING * found.shares.sum()
            and (self._real or limit is not band.pointing)
        ]
        names += [f"max_range_db = {weights.max_range_db}"] * (weights._least * self._real > 0)
        pointed = " that point the beam as the goal asks" * (not self._real)
        return (
            f"the goal is impossible: all {weights.kind} weights{pointed} miss "
            f"{' or '.join(names)} by at least {2 * decibels(1 + found.bound):.3g} dB"
        )

    @property
    def _real(self) -> bool:
        return not self._band.weights._phase

    def _offer(self, weights: Complexes) -> _core.Evaluation:
        """Keep the weights if they are the best. The programme leaves some rules out."""
        band, sizes = self._band, abs(weights)
        weights = np.where(self._real & (sizes < _NEGLIGIBLE * sizes.max()), 0, weights)
        design = Design(self._x, self._y, weights / sizes.max())
        evaluation = self._session.measure(self._index, [design])
        sizes, groups = abs(design.weights), mirror_groups(self._x, self._y)
        mirrored = abs(sizes - (np.bincount(groups, sizes) / np.bincount(groups))[groups]) < 1e-9
        in_range = bool(sizes.min() >= band.weights._least * (1 - 1e-9))
        self.allowed = in_range and (not band.layout.symmetric or bool(mirrored.all()))
        if self.allowed:
            self._session.offer(self._index, [design], evaluation)
        return evaluation

    def _mixed(self, best: Reals) -> Reals:
        """Where the optimum is flat, each round raises other lobes, so a mixture beats both."""
        own, ceilings = _limits(self._samples), self._ceilings(self._samples)
        mixtures = best[:, None] + np.outer(self._z - best, _MIXTURES)
        field = abs(self._rows[:, :-1] @ mixtures + self._rows[:, -1:])
        violation = (field - ceilings.designed[:, None])[own > 0].max(axis=0, initial=0)
        level = field[own == 0].max(axis=0, initial=0)
        cost = level * (1 + _PENALTY * np.maximum(violation - _MARGIN / 2, 0))
        return np.asarray(mixtures[:, np.argmin(cost)])

    def _relax(self, excess: float) -> None:
        """To the nearest that can be had, with some slack for the level."""
        more = excess + 10 * _MARGIN * (1 + excess)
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

    def _follow_peak(self, evaluation: _core.Evaluation) -> bool:
        """Refer the limits to the peak as it lies now, and say whether that changes them."""
        most = 10 ** (self._band.pointing.loss_db / 20) if self._band.pointing else math.inf
        lift = min(math.sqrt(evaluation.pointing.level), most)
        if self._band.sidelobes.frequencies != (1, 1) or abs(lift - self._lift) < _MARGIN / 2:
            return False
        self._lift = lift
        return any(not limit.on_weights for limit in self._band.limits)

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
                found.excess > _MARGIN + tolerance / penalty_weight
                and penalty_weight < _MOST_PENALTY
            ):
                excess = self._conflict() if penalty_weight == _PENALTY else 0.0
                if excess > _MARGIN:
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
            solved = tolerance == _TOLERANCES[0] and violation < 2 * _MARGIN
            if not relaxed and self._follow_peak(evaluation):
                solved = False
            elif not relaxed and violation < 10 * _MARGIN:
                self._tighten(evaluation)
                solved = solved and evaluation.excess == 0
            own = session.evaluations()[self._index]
            gap_db = min(least, own.rank) - 2 * decibels(self.bound)
            gaps.append(least - 2 * decibels(self.bound or 1))
            solved |= gaps[-1 - _STALLED_ROUNDS] - _GAP_DB / 10 < gap_db < 3 * _GAP_DB
            # A round's level only rises with more samples, and the peak lowers it by its lift.
            hopeless = 2 * decibels(found.level / self._lift) > session.give_up_db and done > 0
            if gap_db < _GAP_DB or solved or hopeless or session.good_enough():
                hidden = decibels(own.level) - 2 * decibels(found.level) > 5 * _GAP_DB
                doubtful = hidden or own.excess or relaxed or self._asks_too_much()
                optimal = self.allowed and not doubtful
                self.settled = hopeless or optimal or (self.impossible and self.allowed)
                return
            if gaps[-1] > gaps[-1 - _FRUITLESS_ROUNDS] - _GAP_DB / 10:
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
            if gap_db < 5 * _GAP_DB or loss_db < _GAP_DB:
                return
            if done == 0:
                self._z = programme.unknowns(session.best[self._index].weights)
            (row,) = programme.rows(np.array([[*own.pointing.at, 1.0, 1.0, 0.0, 0.0]]))
            self._reward = (row[:-1] / (row[:-1] @ self._z + row[-1])).real
            self._round(_PENALTY * _PENALTY_RISE, _TOLERANCES[0], limits_only=False)
            self._reward = None
            self._offer(programme.weights(self._z))

    def _record(self) -> None:
        """The bound, where it is one for the problem as stated."""
        self._session.bounds_db.pop(self._index, None)
        if self.bound > 0 and self.allowed and self._provable(self._programme.weights(self._z)):
            self._session.bounds_db[self._index] = 2 * decibels(self.bound)


def _runner(session: Session, pool: ThreadPoolExecutor) -> Runner:
    def each(work: Iterable[Work]) -> Iterator[Reals]:
        """A few at a time, to bound the memory and to keep an eye on the clock."""
        remaining = iter(work)
        while batch := list(itertools.islice(remaining, session.threads)):
            session.check_time()
            yield from (pool.map if len(batch) > 1 else map)(operator.call, batch)
        session.check_time()

    return each


def convex(session: Session, _: Auto) -> None:
    """Descent must follow unless this sets `session.settled`."""
    bands = [i for i, band in enumerate(session.bands) if band.weights._vary]
    unknowns = max(math.prod(b.layout._counts) * (1 + b.weights._phase) for b in session.bands)
    if (
        unknowns > MOST_UNKNOWNS
        or 2 * _ROUND_SECONDS * (unknowns / 2) ** 3 > session.seconds_left()
    ):
        return
    if not session.from_best:
        search(
            session,
            "refine",
            lambda run: session.native.refine(run, 1, [], rough=True),
            _DESCENT_SHARE,
        )
    settled = True
    with ThreadPoolExecutor(session.threads) as pool:
        each = _runner(session, pool)
        for index in bands:
            session.check_time()
            x, y, _weights = session.best[index]
            programme = Programme(session.bands[index], x, y, each)
            if programme.spread > _MOST_SPREAD or not programme.unknown_count:
                settled = False
                continue
            exchange = _Exchange(session, index, programme)
            exchange.run()
            exchange.bound_amplitudes(each)
            if not session.from_best:
                exchange.raise_peak()
            settled = settled and exchange.settled
    session.close_stage("convex", psll_db=session.level_db() if len(session.bands) == 1 else None)
    session.settled = settled
