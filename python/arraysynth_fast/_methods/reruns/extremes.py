"""The fewest elements, or the narrowest beam, that meet a goal: searches over runs of a method."""

import contextlib
import math
from collections.abc import Callable

from ..._model.resolved import ResolvedBand
from ..._pattern.analysis import decibels
from ..session import Session, Stopped, is_refusal

# Of the time limit, and without one of the usual budget: for each of the first tries, and for
# those that go on to work at the first count that failed.
_FIRST_SHARE, _LONG_SHARE = 1 / 16, 1 / 4
_FIRST_EFFORT = 0.15
# With equal weights or no room, fewer elements can meet a goal that all of them miss.
_OTHER_COUNTS = (0.85, 0.7, 0.55, 0.4)
_LARGEST_GROUP = 4  # of mirror images, so one count in so many is possible
_AIM_DB = 1e-3  # under max_psll_db, as two exact measures can differ by that
# The first steps of an edge, and the ratio within which it is found: 0.01 dB of level or so.
_EDGE_STEP, _EDGE_RATIO, _EDGE_TRIES, _WIDEST_EDGE = 1.25, 1.0003, 14, 0.999

Drive = Callable[[Session], None]


class _Tries:
    """Runs with one band changed. The session keeps the last that met the goal, or the nearest."""

    def __init__(self, session: Session, index: int, drive: Drive, share: float) -> None:
        self.session, self._index, self._drive, self._share = session, index, drive, share
        self.band = session.bands[index]
        self._nearest = math.inf if not session.best else self._miss(session)
        self.quick = False  # whether the last run ended well before its time

    @staticmethod
    def _miss(session: Session) -> float:
        """By how many dB; negative if the goal is met."""
        evaluations = session.evaluations()
        over = max(
            decibels(max(found.level, 1e-30)) - band.goal.max_psll_db + _AIM_DB
            for found, band in zip(evaluations, session.judged, strict=True)
            if band.goal.max_psll_db is not None
        )
        excess = sum(found.excess for found in evaluations)
        return max(over, 0) + excess if excess else over

    def run(self, band: ResolvedBand, name: str, share: float, effort: float, stop: bool) -> float:
        """The miss, which is infinite where there is no room. `stop` ends a run once it is met."""
        session, index = self.session, self._index
        session.check_time()
        bands = (*session.bands[:index], band, *session.bands[index + 1 :])
        if band.transmitters:
            bands = tuple(side.with_goal(band.goal) for side in session.bands)
        part = session.part(bands, share * self._share, effort)
        if stop and len(part.judged) == 1:
            part.good_enough_db = (band.goal.max_psll_db or 0) - _AIM_DB
        miss = math.inf
        try:
            with contextlib.suppress(Stopped):
                self._drive(part)
        except ValueError as error:
            if not (session.best and is_refusal(error)):
                raise
        finally:
            self.quick = part.seconds_left() > part.time_limit / 2
            session.nfev += part.nfev
            if part.best:
                miss = self._miss(part)
                if miss <= 0 or miss < self._nearest:
                    self._nearest = miss
                    session.adopt(part)
                session.close_stage(
                    name, psll_db=part.level_db() if len(part.judged) == 1 else None
                )
        if part.status == "callback":
            session.stop(part.status)
        session.record(session.level_db())
        return miss


def _fewest(tries: _Tries) -> None:
    layout = tries.band.layout
    most = layout.active or math.prod(layout._counts)

    def possible(count: int) -> int | None:
        """That count, or the next lower that the layout can have."""
        lower = range(count, max(count - max(_LARGEST_GROUP, layout._rotations), 1), -1)
        return next((each for each in lower if tries.band.with_count(each)), None)

    def meets(count: int, share: float = _FIRST_SHARE, effort: float = _FIRST_EFFORT) -> bool:
        band = tries.band.with_count(count) or tries.band
        return tries.run(band, f"{count} elements", share, effort, stop=True) <= 0

    first = [most, *filter(None, (possible(round(most * part)) for part in _OTHER_COUNTS))]
    best = next((count for count in dict.fromkeys(first) if meets(count)), 0)
    if not best and not meets(best := most, 1 / 2, 1.0):
        return
    failed = 1
    while best - failed > 1:
        middle = (best + failed) // 2
        count = possible(middle)
        best, failed = (
            (count, failed) if count and count > failed and meets(count) else (best, middle)
        )
    while count := possible(best - 1):
        if meets(count, _LONG_SHARE, 1.0):
            best = count
        elif tries.quick or tries.session.time_limit == math.inf or len(tries.session.bands) > 1:
            return


def widest_stretch(band: ResolvedBand, given: bool) -> float:
    """How many times as wide the band's edge may be. An edge that was `given` may not grow."""
    return 1.0 if given else _WIDEST_EDGE / min(band.sidelobes.edge or (1,))


def _narrowest(tries: _Tries, given: bool) -> None:
    """Regula falsi on the edge's logarithm."""
    widest = math.log(widest_stretch(tries.band, given))

    def miss_at(stretch: float) -> float:
        band = tries.band.with_edge(math.exp(stretch))
        name = f"edge {(band.sidelobes.edge or (0,))[0]:.5g}"
        return tries.run(band, name, 1 / _EDGE_TRIES, _FIRST_EFFORT, False)

    met = missed = None
    at, weights = 0.0, [1.0, 1.0]
    for _ in range(_EDGE_TRIES):
        miss = miss_at(at)
        weights = [1, weights[1] / 2] if miss <= 0 else [weights[0] / 2, 1]  # Illinois
        met, missed = ((at, miss), missed) if miss <= 0 else (met, (at, min(miss, 100)))
        if met is None and at >= widest:
            return
        if met is None or missed is None:
            at = min(at + math.copysign(math.log(_EDGE_STEP), miss or -1), widest)
        elif met[0] - missed[0] < math.log(_EDGE_RATIO) or met[1] > -2 * _AIM_DB:
            return
        else:
            under, over = -met[1] * min(2 * weights[0], 1), missed[1] * min(2 * weights[1], 1)
            at = met[0] + (missed[0] - met[0]) * under / (under + over)


def minimise(session: Session, drive: Drive) -> None:
    """Each band that asks for it, in turn."""
    asking = [i for i, band in enumerate(session.judged) if band.goal.minimize != "sidelobes"]
    for index in asking:
        tries = _Tries(session, index, drive, 1 / len(asking))
        if tries.band.goal.minimize == "elements":
            try:
                _fewest(tries)
            finally:  # what was proved for one count says nothing of the others
                session.bounds_db.clear()
                session.unmet.clear()
        else:
            _narrowest(tries, session.problem._stated_goals[index]._edge is not None)
