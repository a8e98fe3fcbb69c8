"""The best weights for given positions, with a proof: an exchange method around a cone programme.

Each round solves over a working set of samples, and adds the peaks that pass its level. The dual
of any such set bounds the level of all weights.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ... import _core
from ..._model.goals.limits import POINTING_DB, BeamPeak, Efficiency, HalfPowerPoints
from ..._model.options import Auto
from ..._model.resolved import Design
from ..._pattern.analysis import decibels
from ..._pattern.element import native_element
from ..._util.checks import Complexes, Reals
from ..native import search
from ..session import Session
from .programme import LEAST_EFFICIENCY, LIMIT, Programme, Solution, mirror_groups

MOST_UNKNOWNS = 4000  # the programme then takes about 4 GB; descent alone serves larger ones
_MOST_SPREAD = 1.2  # radians, of the phases that coupling gives to amplitudes; else descent serves
_DESCENT_SHARE = 0.3  # of a time limit: descent gives a near design early, and the first peaks
_MOST_ROUNDS = 60
_GAP_DB = 0.01  # between the level and its bound, at which to stop
_STALLED_ROUNDS = 3  # that do not narrow a small gap: a table's kinks can keep it open
# Samples a lobe. Peaks are found at these, which hide 0.002 dB, if there are not too many.
_SKY_DENSITY, _CUT_DENSITY, _MOST_SAMPLES = 32, 512, 4e6
# These stay in the working set, so that no weights can hide a lobe between the others.
# A least efficiency already keeps the pattern smooth, so fewer serve with it.
_COARSE_DENSITY, _EFFICIENT_DENSITY = 1.5, 0.7
_FIRST_JOINS = 0.6  # of its limit's field, for a peak of the first design to join that set
# In units of what the highest peak passes its limit by, and at most _FAR: how near a later peak
# must be to join, and a sample to stay. One with this part of the mean dual force stays too.
_JOINS, _STAYS, _FAR, _FORCE = 0.5, 2, 0.3, 0.05
# A round is solved to this part of the gap that remains, within limits.
_ROUND_TOLERANCE, _TOLERANCES = 0.1, (1e-4, 3e-3)
_MIXTURES = np.linspace(0.1, 1, 10)  # of a round's weights with the best so far
# The price of passing the held limits, against the level. It is raised if that proves cheaper.
_PRICE, _PRICE_RISE, _MOST_PRICE = 10.0, 30.0, 1e7
_MARGIN = 2e-4  # of a held limit's field, 0.002 dB; of the efficiency's, a hundredth of that
_CONFLICTING = 1e-3  # of the dual's whole force, for a limit to be named as in conflict
_NEGLIGIBLE = 1e-7  # an amplitude, which the barrier alone keeps from zero
_PROBES, _RAY_PROBES = 24, 100  # of an element's gain: around the beam, and out to the edge


class _Exchange:
    def __init__(
        self, session: Session, index: int, pool: ThreadPoolExecutor, programme: Programme
    ) -> None:
        self._session, self._index, self._pool = session, index, pool
        self._band = band = session.bands[index]
        self._x, self._y = session.best[index].x, session.best[index].y
        self._programme = programme
        extent, region = (float(np.ptp(self._x)), float(np.ptp(self._y))), band.sidelobes
        reach = (1 + region.scan + math.hypot(*region.beam)) * region.band[1]
        reach *= (1 if programme.even else 2) * (1 if region.cuts else reach)
        density = (
            min(_CUT_DENSITY, _MOST_SAMPLES / (reach * len(region.cuts) * (sum(extent) + 1)))
            if region.cuts
            else min(_SKY_DENSITY, math.sqrt(_MOST_SAMPLES / (2 * reach * math.prod(extent) + 9)))
        )
        self._fine = _core.Samples(band.native_goal, extent, density, programme.even)
        density = _EFFICIENT_DENSITY if band.weights.min_efficiency else _COARSE_DENSITY
        coarse = _core.Samples(band.native_goal, extent, density, programme.even).all()
        self._z = programme.unknowns(session.best[index].weights)
        samples = np.vstack([coarse, self._peaks()])
        rows, own = programme.rows(samples), samples[:, LIMIT].astype(np.intp)
        field = abs(rows[:, :-1] @ self._z + rows[:, -1])
        high = field > _FIRST_JOINS * np.where(own > 0, 1, field[own == 0].max(initial=0))
        high &= ~np.array([isinstance(limit, BeamPeak) for limit in band.limits])[own]
        high[: len(coarse)] |= own[: len(coarse)] == 0
        self._samples, self._rows = samples[high], rows[high]
        self._lasting = np.count_nonzero(high[: len(coarse)])
        for place, limit in enumerate(band.limits):
            programme.tightening[place] -= _MARGIN / (100 if isinstance(limit, Efficiency) else 1)
        self._slack = self._peak_slack()
        self.bound, self.allowed, self.settled = 0.0, False, False

    def _peak_slack(self) -> float:
        """How far an element's slope can lift the beam's peak over its stated direction."""
        band, region = self._band, self._band.sidelobes
        if band.coupled:  # then it is the coupling's phases that can
            pointing_db = 0 if self._programme.pointed else POINTING_DB
            return 10 ** (pointing_db / 20) / math.cos(self._programme.spread)
        if not band.element or not (self._programme.even or region.scan):
            return 1.0
        turns = np.exp(2j * np.pi * np.arange(_PROBES) / _PROBES)
        if region.cuts:
            turns = np.exp(1j * np.radians(np.add.outer([0, 180], region.cuts))).ravel()
        disc = np.outer(np.linspace(0, 1, _PROBES // 4), turns).ravel()
        beams = np.append(disc * region.scan if region.scan else [], complex(*region.beam))
        element = native_element(band.element)

        def gains(offsets: Any) -> Reals:
            at = beams[:, None, None] + offsets
            own = element.gain(beams.real, beams.imag, False)[:, None, None]
            return np.asarray(element.gain(at.real, at.imag, False) / own)

        parts, edge = (
            np.arange(1, _RAY_PROBES + 1)[:, None] / _RAY_PROBES,
            max(region.edge or (0,)) / region.band[0],
        )
        rise = gains(edge * parts * turns)
        if self._real:
            # With positive weights, 1 - |F(d)|^2 is at least (1 - |F(n d)|^2) / n^2. Weights that
            # could beat ours have a low field at the first such multiple beyond the edge.
            multiples = np.ceil(1 / parts)
            far = np.maximum(*(gains(side * edge * parts * multiples * turns) for side in (1, -1)))
            level = self._session.evaluations()[self._index].level * max(rise.max(), 1)
            if (
                not self._session.evaluations()[self._index].excess
                and not band.on_cuts
                and region.band == (1, 1)
            ):
                rise = rise * (1 - (1 - np.minimum(level / (far + 1e-30), 1)) / multiples**2)
        return math.sqrt(max(rise.max(), 1))

    def _peaks(self) -> Reals:
        return self._fine.peaks(self._x, self._y, self._programme.weights(self._z))

    def _each(self, work: Callable[[slice], Reals], parts: Iterable[slice]) -> Iterator[Reals]:
        """A few at a time, to bound the memory and to keep an eye on the clock."""
        remaining, threads = iter(parts), self._session.threads
        while batch := list(itertools.islice(remaining, threads)):
            self._session.check_time()
            yield from self._pool.map(work, batch) if len(batch) > 1 else map(work, batch)

    def _round(self, price: float, tolerance: float, held_only: bool) -> tuple[Solution, float]:
        """Solve and exchange. Also gives the part by which the peaks pass what was solved for."""
        programme, limits = self._programme, self._samples[:, LIMIT].astype(np.intp)
        used = limits > 0 if held_only else slice(None)
        found = programme.solve(
            self._rows[used],
            limits[used],
            self._z,
            price=price,
            tolerance=tolerance,
            slack=self._slack,
            each=self._each,
        )
        self._z = programme.unknowns(found.weights)
        self._session.nfev += 1

        def fullness(rows: Complexes, samples: Reals) -> Reals:
            own = samples[:, LIMIT].astype(np.intp)
            level = math.inf if held_only else found.level
            room = np.where(own > 0, programme.tightening[own] + found.excess, level)
            return np.asarray(abs(rows[:, :-1] @ self._z + rows[:, -1]) / room)

        peaks = self._peaks()
        rows = programme.rows(peaks)
        new = fullness(rows, peaks)
        passed = float(new.max(initial=0)) - 1
        stay = fullness(self._rows, self._samples) > 1 - min(_STAYS * max(passed, tolerance), _FAR)
        if not held_only:
            stay |= found.forces > _FORCE * found.forces[limits == 0].mean()
        stay |= held_only & (limits == 0)
        stay[: self._lasting] = True
        joins = new > 1 + min(passed, 0) - min(_JOINS * abs(passed), _FAR)
        self._samples = np.vstack([self._samples[stay], peaks[joins]])
        self._rows = np.vstack([self._rows[stay], rows[joins]])
        return found, passed

    def _conflict(self) -> float:
        """The least excess that the held limits allow. If it is proved, says which they are."""
        z, passed = self._z, 0.0
        for _ in range(_MOST_ROUNDS):
            found, passed = self._round(1.0, _TOLERANCES[0] / 10, held_only=True)
            if passed < _MARGIN * 10 or found.excess < _MARGIN / 10:
                break
        self._z = z
        if found.bound > 0:
            names = [
                str(limit)
                for limit, share in zip(self._band.limits, found.shares, strict=True)
                if share > _CONFLICTING * found.shares.sum()
            ]
            weights = self._band.weights
            names += [f"max_range_db = {weights.max_range_db}"] * (weights._least * self._real > 0)
            self._session.unmet[self._index].append(
                f"the goal is impossible: all {weights.kind} weights miss {' or '.join(names)} "
                f"by at least {2 * decibels(1 + found.bound):.3g} dB"
            )
        return (1 + found.excess) * (1 + max(passed, 0)) - 1

    @property
    def _real(self) -> bool:
        return not self._band.weights._phase

    def _offer(self, weights: Complexes) -> _core.Evaluation:
        """Keep the weights if they are the best. The programme leaves some rules out."""
        band, sizes = self._band, abs(weights)
        weights = np.where(self._real & (sizes < _NEGLIGIBLE * sizes.max()), 0, weights)
        design = Design(self._x, self._y, weights / sizes.max())
        evaluation = band.evaluate(design, self._session.threads)
        sizes, groups = abs(design.weights), mirror_groups(self._x, self._y)
        mirrored = abs(sizes - (np.bincount(groups, sizes) / np.bincount(groups))[groups]) < 1e-9
        in_range = bool(sizes.min() >= band.weights._least * (1 - 1e-9))
        self.allowed = in_range and (not band.layout.symmetric or bool(mirrored.all()))
        if self.allowed:
            # Descent holds its limits less strictly, and so can lie a little under the bound.
            under = self._session.evaluations()[self._index].level < self.bound**2
            under = under and self._programme.pointed
            self._session.offer(self._index, design, evaluation, under and not evaluation.excess)
        return evaluation

    def _mixed(self, best: Reals) -> Reals:
        """Where the optimum is flat, each round raises other lobes, so a mixture beats both."""
        own = self._samples[:, LIMIT].astype(np.intp)
        mixtures = best[:, None] + np.outer(self._z - best, _MIXTURES)
        field = abs(self._rows[:, :-1] @ mixtures + self._rows[:, -1:])
        passed = (field[own > 0] - self._programme.tightening[own[own > 0], None]).max(0, initial=0)
        cost = field[own == 0].max(axis=0) * (1 + _PRICE * np.maximum(passed - _MARGIN / 2, 0))
        return np.asarray(mixtures[:, np.argmin(cost)])

    def run(self) -> None:
        """`settled` then tells whether no other search could do better."""
        programme, price, tolerance = self._programme, _PRICE, _TOLERANCES[1]
        best, least, relaxed = None, math.inf, False
        gaps = [math.inf] * _STALLED_ROUNDS
        for done in range(_MOST_ROUNDS):
            found, passed = self._round(price, tolerance, held_only=False)
            if found.excess > _MARGIN + tolerance / price and price < _MOST_PRICE:
                excess = self._conflict() if price == _PRICE else 0.0
                if excess > _MARGIN:  # the nearest that can be had, with some room for the level
                    relaxed = True
                    programme.tightening += excess + 10 * _MARGIN * (1 + excess)
                price *= _PRICE_RISE
                continue
            self.bound = 0.0 if relaxed else max(self.bound, found.bound)
            z = self._z if best is None else self._mixed(best)
            evaluation = self._offer(programme.weights(z))
            if evaluation.rank < least:
                best, least = z, evaluation.rank
            self._record()
            self._session.step(self._session.level_db(), done / _MOST_ROUNDS)
            # Samples may hide a little, an element's slope lowers the bound, and a single lobe
            # counts what the programme does not: so it is also done when its own samples agree.
            solved = tolerance == _TOLERANCES[0] and passed < 2 * _MARGIN
            if not relaxed and passed < 10 * _MARGIN:
                for place, reading in enumerate(evaluation.readings[1:], 1):
                    programme.tightening[place] *= 10 ** (-reading.excess / 20)
                solved = solved and evaluation.excess == 0
            gap_db = least - 2 * decibels(self.bound)
            gaps.append(gap_db)
            solved |= gaps[-1 - _STALLED_ROUNDS] - _GAP_DB / 10 < gap_db < 3 * _GAP_DB
            if gap_db < _GAP_DB or solved or self._session.good_enough():
                hidden = decibels(evaluation.level) - 2 * decibels(found.level) > 5 * _GAP_DB
                self.settled = self.allowed and (relaxed or not hidden)
                return
            gap = min(passed, gap_db * math.log(10) / 20)
            tolerance = float(np.clip(_ROUND_TOLERANCE * gap, *_TOLERANCES))

    def _record(self) -> None:
        """The bound, where it is one for the problem as stated."""
        band, best = self._band, self._session.best[self._index]
        weights = self._programme.weights(self._z)
        floored = band.weights.min_efficiency is None and (
            weights.size * np.vdot(weights, weights).real * LEAST_EFFICIENCY > 0.25
        )
        lopsided = not self._programme.even and any(
            isinstance(limit, HalfPowerPoints) for limit in band.held
        )
        # A design whose peak lies further off its direction than the bound allows for can pass it.
        found = self._session.evaluations()[self._index]
        askew = not self._programme.pointed and found.level < self.bound**2
        holds = self.bound > 0 and not askew and self.allowed and not floored and not lopsided
        bound_db = 2 * decibels(self.bound) if holds else None
        self._session.best[self._index] = best._replace(bound_db=bound_db)


def convex(session: Session, _: Auto) -> None:
    bands = [i for i, band in enumerate(session.bands) if band.weights._vary]
    sizes = (math.prod(b.layout._counts) * (1 + b.weights._phase) for b in session.bands)
    if max(sizes) > MOST_UNKNOWNS:
        return search(session, "refine", lambda run: session.native.refine(run, 0, []))
    search(
        session, "refine", lambda run: session.native.refine(run, 1, [], rough=True), _DESCENT_SHARE
    )
    settled = True
    with ThreadPoolExecutor(session.threads) as pool:
        for index in bands:
            session.check_time()
            programme = Programme(session.bands[index], *session.best[index][:2])
            if programme.spread > _MOST_SPREAD:
                settled = False
                continue
            exchange = _Exchange(session, index, pool, programme)
            exchange.run()
            settled = settled and exchange.settled
    session.close_stage("convex", psll_db=session.level_db() if len(session.bands) == 1 else None)
    if not settled and not session.good_enough():
        session.check_time()
        found = session.best
        start = [(d.x, d.y, d.weights) for d in found]
        try:
            search(session, "refine", lambda run: session.native.refine(run, 0, start))
        finally:
            session.best = [
                new._replace(bound_db=old.bound_db)
                for new, old in zip(session.best, found, strict=True)
            ]
    return None
