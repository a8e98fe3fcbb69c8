"""Finds out what the limit on the pointing loss costs, by a short search with a looser limit."""

import math
import time
from collections.abc import Callable

from ... import _core
from ..._model.resolved import ResolvedBand
from ..._pattern.analysis import decibels
from ..session import Session, attempt

_SHARE = 0.06  # of the time limit or the budget
# In dB. The first loosening tells the cost. The second is tried only if the goal is still missed.
_LOOSENINGS = 0.5, 3.0
_WORTH_A_NOTE_DB = 1.0


def _may_cost(band: ResolvedBand) -> bool:
    """A peak gains nothing by moving where the goal is the same on all sides of the beam."""
    if band.pointing is None or band.squints:
        return False
    return bool(band.coupled) or not band.even_goal


def seconds_to_keep(session: Session) -> float:
    """Of a time limit, for `explain_pointing`."""
    timed = session.time_limit < math.inf and any(map(_may_cost, session.judged))
    return _SHARE * session.time_limit if timed else 0.0


def _met(band: ResolvedBand, evaluation: _core.Evaluation) -> bool:
    most = math.inf if band.goal.max_psll_db is None else band.goal.max_psll_db
    return not evaluation.excess and decibels(evaluation.level) <= most


def _loosened(band: ResolvedBand, more_db: float) -> ResolvedBand:
    if band.pointing is None:
        return band
    return band.with_goal(band.goal._with(pointing_loss_db=band.pointing.stated_db + more_db))


def _tell(session: Session, index: int, part: Session) -> bool:
    """Add what the looser design shows to the result, and say whether it met the goal."""
    band, own, found = (
        session.judged[index],
        session.evaluations()[index],
        part.evaluations()[index],
    )
    looser = part.judged[index].pointing
    if band.pointing is None or looser is None or found.excess:
        return False
    level_db = decibels(found.level)
    if decibels(found.pointing.level) <= band.pointing.loss_db:  # it is simply a better design
        if len(session.judged) == 1 and found.rank < own.rank:
            session.offer(index, part.best, session.measure(index, part.best))
    elif _met(band, found) and not _met(band, own):
        # Only the convex solver has anything to say before this, and that is a proof.
        cause = "makes the goal impossible" if session.unmet[index] else "may be the cause"
        session.unmet[index].append(
            f"{band.pointing} {cause}: with {looser}, a design meets every limit and "
            f"has a PSLL of {level_db:.2f} dB"
        )
    elif not own.excess and decibels(own.level) - level_db > _WORTH_A_NOTE_DB:
        session.notes[index].append(
            f"{band.pointing} costs {decibels(own.level) - level_db:.2f} dB of sidelobe level: "
            f"with {looser}, a design reaches {level_db:.2f} dB"
        )
    return _met(band, found)


def explain_pointing(session: Session, drive: Callable[[Session], None]) -> None:
    """Say so where pointing keeps the goal from being met, or costs more than 1 dB."""
    wanted = [index for index, band in enumerate(session.judged) if _may_cost(band)]
    for more_db in _LOOSENINGS:
        if not wanted or session.seconds_left() <= 0 or session.good_enough():
            return
        own = session.evaluations()
        bands = tuple(_loosened(band, more_db) for band in session.bands)
        part = session.part(bands, 1.0, _SHARE, quiet=True)
        # A run that ended early, as a convex one does, may take as long again.
        seconds = max(_SHARE * session.time_limit, time.monotonic() - session.started)
        part.time_limit = max(min(seconds, session.seconds_left() / 2), 1e-9)
        part.best, part.from_best, part.working_sets = (
            session.best,
            True,
            dict(session.working_sets),
        )
        missed = [index for index in wanted if not _met(session.judged[index], own[index])]
        if not missed and len(own) == 1:
            part.give_up_db = session.level_db() - _WORTH_A_NOTE_DB
        attempt(drive, part)
        session.count_in_last_stage(part.nfev)
        if part.status == "callback":
            session.stop(part.status)
        if not part.is_measured():
            return
        wanted = [index for index in wanted if not _tell(session, index, part) and index in missed]
