"""Drives the core's matrix-free convex solver, and checks its designs by the exact measure."""

import math

import numpy as np

from ... import _core
from ..._model.goals.limits import Efficiency, MaskSide, Pointing
from ..._pattern.analysis import decibels
from ..._util.checks import Complexes
from ..session import Session, Stopped
from .prover import GAP_DB, LIMIT_MARGIN, MASK_TOLERANCE, Prover
from .space import WeightSpace

# A smaller pointing loss, in dB, is met by making the pattern level at the beam. The samples around
# the beam would differ from the beam itself by less than the solver's field can tell.
_LEAST_SAMPLED_LOSS_DB = 0.05
_MOST_CORRECTIONS = 6  # of the limits, by what the exact measure finds between the samples
_NEAR_DB = 0.05  # a solver that stalls this near its bound has still settled the problem
# The exact measure of a design with many equal lobes, and the figures of the result, take about
# this many times as long as the measure of a plain design.
_CLOSING_MEASURES = 8


class _Rounds(Prover):
    def __init__(self, session: Session, index: int, space: WeightSpace) -> None:
        super().__init__(session, index, space)
        band, pointing = self._band, self._band.pointing
        level = pointing is not None and pointing.loss_db < _LEAST_SAMPLED_LOSS_DB
        slopes = [row * space.steering for row in space.slopes()] if level else []
        rules = {
            "real": not space.phased,
            "positive": self._real,
            "least": band.weights._least * self._real,
            "efficiency": band.weights.min_efficiency or 0.0,
            "groups": space.groups.tolist() if space.mirrored else [],
            "opposites": [] if space.opposites is None else space.opposites.tolist(),
            "slopes": [np.r_[row.real, -row.imag].tolist() for row in slopes],
            "slopes_required": pointing is not None and pointing.loss_db == 0,
        }
        start = self._x, self._y, session.best[index].weights / space.steering
        self._solver = _core.ConvexSolver(
            band._goal_description(), *start, rules, space.even, session.threads, session.check_time
        )
        self._tightening = np.ones(len(band.terms))  # of each limit's field
        self._allow()

    def _allow(self) -> None:
        for place, limit in enumerate(self._band.limits, 1):
            lifts = (1.0, 1.0) if isinstance(limit, Pointing) else (self._lift, self._most_lift)
            tolerance = MASK_TOLERANCE if isinstance(limit, MaskSide) else 1
            self._solver.allow(place, self._tightening[place] * lifts[0], tolerance * lifts[1])

    def _weights(self) -> Complexes:
        """With a field of 1 toward the beam."""
        return np.asarray(self._solver.weights() * self._space.steering / self._x.size)

    def _prove(self) -> None:
        self.bound = max(self.bound, self._solver.prove()[0] / self._most_lift)
        self._record_bound(self._weights())

    def _prove_impossible(self) -> None:
        """The proof covers only the weights that keep the efficiency."""
        excess, shares = self._solver.prove()
        kept = [str(limit) for limit in self._band.limits if isinstance(limit, Efficiency)]
        self._session.bounds_db.pop(self._index, None)
        if excess > 0 and self._provable(self._weights()):
            self._record_impossible(excess, shares, kept)

    def _correct(self, evaluation: _core.Evaluation) -> bool:
        """Change the limits by what the samples hid, and say whether that was needed."""
        changed = self._follow_peak(evaluation)
        for place, reading in enumerate(evaluation.readings[1:], 1):
            if reading.excess and not changed and not self._band.limits[place - 1].on_weights:
                self._tightening[place] *= 10 ** (-reading.excess / 20) * (1 - LIMIT_MARGIN)
        self._allow()
        return changed or evaluation.excess > 0

    def _salvage(self) -> None:
        """After a stop, keep the best design of the rounds. It is measured with the result."""
        session, solver = self._session, self._solver
        own, design = session.evaluations()[self._index], self._design(self._weights())
        better = own.excess or solver.level**2 < own.level / 10 ** (_NEAR_DB / 10)
        if solver.meets_limits and self.allowed and better:
            session.best = [*session.best[: self._index], design, *session.best[self._index + 1 :]]
        self._prove()

    def _rounds(self, most_steps: float) -> None:
        session, solver, corrections = self._session, self._solver, 0
        closing = _CLOSING_MEASURES * session.evaluations()[self._index].seconds
        aim_db, gap = session.good_enough_db, 10 ** (GAP_DB / 20) - 1
        while True:
            before = solver.evaluations
            try:
                status = solver.advance(gap)
            finally:
                session.nfev += solver.evaluations - before
            if status == "impossible":
                return self._prove_impossible()
            if status == "running" and solver.evaluations > most_steps:
                status = "stalled"
            level_db = 2 * decibels(solver.level)
            if 2 * decibels(solver.bound / self._most_lift) > session.give_up_db:
                self.settled = True
                return None
            late = session.seconds_left() < closing
            reached = solver.meets_limits and level_db < aim_db
            if status == "running" and not (late or reached):
                session.check_time()
                continue
            evaluation = self._offer(self._weights())
            self._prove()
            session.step(session.level_db(), 0.0)
            if late:
                session.stop("time-limit")
            if session.good_enough():
                self.settled = True
                return None
            aim_db = min(aim_db, level_db - GAP_DB / 2)
            if status == "running":
                continue
            corrections += 1
            if not (solver.meets_limits and corrections <= _MOST_CORRECTIONS):
                return None
            if not self._correct(evaluation):
                gap_db = decibels(evaluation.level) - 2 * decibels(solver.bound / self._lift)
                self.settled = self.allowed and gap_db < _NEAR_DB and not self._asks_too_much()
                return None

    def run(self, most_steps: float) -> None:
        if not self._solver.has_choice:
            return
        try:
            self._rounds(most_steps)
        except (Stopped, KeyboardInterrupt):
            if not self.impossible:
                self._salvage()
            raise


def solve_matrix_free(session: Session, index: int, most_steps: float) -> Prover:
    x, y, _weights = session.best[index]
    rounds = _Rounds(session, index, WeightSpace(session.bands[index], x, y))
    rounds.run(most_steps)
    return rounds


def lobes_in_view(session: Session, index: int) -> float:
    """About how many there are in a square around all the directions that the goal samples."""
    region, (x, y, _weights) = session.bands[index].sidelobes, session.best[index]
    width = 2 * (1 + region.scan + math.hypot(*region.beam)) * region.frequencies[1]
    return float((width * np.ptp(x) + 1) * (width * np.ptp(y) + 1))
