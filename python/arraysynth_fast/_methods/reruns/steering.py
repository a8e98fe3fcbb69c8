"""Designs for what phase shifters really do: squint over a band, and rounding over a scan range.

The searches for plain goals sample only ideal steering. The general core samples each squinted or
rounded beam, so it goes on from their design.
"""

import contextlib
import math

from ..._model.options import Auto
from ..session import Session, Stopped, attempt
from ..specified import driver as specified
from .simpler import consider

_SHARE = 0.6  # of a time limit, or of a limit on the evaluations
_EFFORT = 0.5


def _applies(session: Session) -> bool:
    band, *others = session.bands
    if others or band.general or band.target is not None or band.shaped:
        return False
    if band.goal.minimize != "sidelobes" or band.layout.spacing_bits:
        return False
    if not (band.squints or (band.goal.scan_deg and band.weights.phase_bits)):
        return False
    return band.weights._vary or band.thinning or not band.layout._rigid


def seconds_to_keep(session: Session) -> float:
    """Of a time limit, for `design_for_steering`."""
    timed = session.time_limit < math.inf and _applies(session)
    return _SHARE * session.time_limit if timed else 0.0


def design_for_steering(session: Session) -> None:
    """The goal's own measure decides between the design so far and the new one."""
    if not _applies(session) or session.good_enough():
        return
    if session.seconds_left() <= 0 or session.evaluations_left() <= 0:
        return
    part = session.part(session.bands, _SHARE, _EFFORT, quiet=True)
    part.best, part.good_enough_db = session.best, session.good_enough_db
    began, before = session.seconds_left(), session.evaluations()[0]
    # The goal's own measure of the new design must also fit into the time limit.
    part.time_limit = max(min(part.time_limit, began - 2 * before.seconds), 1e-9)
    attempt(lambda own: specified.search(own, Auto(bound=False)), part)
    session.nfev += part.nfev
    if part.status == "callback":
        session.stop(part.status)
    limit, session.time_limit = session.time_limit, math.inf  # a design in hand is always measured
    try:
        with contextlib.suppress(Stopped):
            consider(session, part.best)
    finally:
        session.time_limit = limit
    session.record(session.level_db())
    session.close_stage("refine for the steering", psll_db=session.history[-1])
