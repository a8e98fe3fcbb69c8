"""What the two convex solvers share: offering designs, and recording what has been proved."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._model.goals.limits import Beamwidth
from ..._model.resolved import Design
from ..._pattern.analysis import decibels
from ..._pattern.element import ElementPattern
from ..._util.checks import Complexes
from ..session import Session
from .peak_lift import peak_lift
from .space import LEAST_EFFICIENCY, WeightSpace, mirror_groups

GAP_DB = 0.01  # between the level and its bound, at which to stop
LIMIT_MARGIN = 2e-4  # of a limit's field, 0.002 dB; of the efficiency's, a hundredth of that
MASK_TOLERANCE = 10 ** (0.002 / 20)  # of the field: the exact measure accepts a mask within this
CONFLICTING = 1e-3  # of the multipliers' sum, for a limit to be named as in conflict
_NEGLIGIBLE = 1e-7  # an amplitude that only a solver's tolerance keeps from zero


class Prover:
    """Of one array. `settled` tells whether no other search could do better."""

    def __init__(self, session: Session, index: int, space: WeightSpace) -> None:
        self._session, self._index, self._space = session, index, space
        self._band, self._x, self._y = session.bands[index], space.x, space.y
        self._most_lift = peak_lift(self._band, space, session.evaluations()[index])
        self._lift = 1.0  # of the latest weights' peak, which the other limits refer to
        self.bound, self.allowed, self.settled, self.impossible = 0.0, False, False, False

    @property
    def _real(self) -> bool:
        return not self._band.weights._phase

    def _asks_too_much(self) -> bool:
        """Two points equally far from the beam's direction hold the width of an even beam alone."""
        band = self._band
        sloping = any(band.sidelobes.beam) or isinstance(band.element, ElementPattern)
        even = self._space.even and not (band.element and sloping)
        return not even and any(isinstance(limit, Beamwidth) for limit in band.limits)

    def _provable(self, weights: Complexes) -> bool:
        """Whether the programme, which has a least efficiency, takes in all permitted weights."""
        norm = weights.size * np.vdot(weights, weights).real
        floored = self._band.weights.min_efficiency is None and norm * LEAST_EFFICIENCY > 0.25
        return not (floored or self._asks_too_much())

    def _design(self, weights: Complexes) -> Design:
        """This sets `allowed`, because the solvers leave some rules of complex weights out."""
        band, sizes = self._band, abs(weights)
        weights = np.where(self._real & (sizes < _NEGLIGIBLE * sizes.max()), 0, weights)
        design = Design(self._x, self._y, weights / sizes.max())
        sizes = abs(design.weights)
        self.allowed = bool(sizes.min() >= band.weights._least * (1 - 1e-9))
        if band.layout.symmetric:
            groups = mirror_groups(self._x, self._y)
            means = np.bincount(groups, sizes) / np.bincount(groups)
            self.allowed &= bool((abs(sizes - means[groups]) < 1e-9).all())
        return design

    def _offer(self, weights: Complexes) -> _core.Evaluation:
        """Measure the weights, and keep them if they are the best."""
        design = self._design(weights)
        evaluation = self._session.measure(self._index, [design])
        if self.allowed:
            self._session.offer(self._index, [design], evaluation)
        return evaluation

    def _follow_peak(self, evaluation: _core.Evaluation) -> bool:
        """Refer the limits to the peak as it lies now, and say whether that changes them."""
        most = 10 ** (self._band.pointing.loss_db / 20) if self._band.pointing else math.inf
        lift = min(math.sqrt(evaluation.pointing.level), most)
        if self._band.sidelobes.frequencies != (1, 1) or abs(lift - self._lift) < LIMIT_MARGIN / 2:
            return False
        self._lift = lift
        return any(not limit.on_weights for limit in self._band.limits)

    def _record_bound(self, weights: Complexes) -> None:
        """The bound, where it is one for the problem as stated."""
        self._session.bounds_db.pop(self._index, None)
        if self.bound > 0 and self.allowed and self._provable(weights):
            self._session.bounds_db[self._index] = 2 * decibels(self.bound)

    def _record_impossible(
        self, excess: float, shares: ArrayLike, kept: Sequence[str] = ()
    ) -> None:
        """`shares` are those of the goal's parts in the proof that the limits have this excess.

        The proof is for the weights that meet the limits in `kept`.
        """
        band, weights, shares = self._band, self._band.weights, np.asarray(shares)
        names = [
            str(limit)
            for limit, share in zip(band.terms, shares, strict=True)
            if share > CONFLICTING * shares.sum() and (self._real or limit is not band.pointing)
        ]
        kept = [
            *kept,
            *[f"max_range_db = {weights.max_range_db}"] * (weights._least * self._real > 0),
        ]
        rules = f" with {' and '.join(kept)}" * bool(kept)
        pointed = " that point the beam as the goal asks" * (not self._real)
        self.impossible = True
        self._session.unmet[self._index].append(
            f"the goal is impossible: all {weights.kind} weights{rules}{pointed} miss "
            f"{' or '.join(names)} by at least {2 * decibels(1 + excess):.3g} dB"
        )
