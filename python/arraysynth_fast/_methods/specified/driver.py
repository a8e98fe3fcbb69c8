"""Runs the general core's search, and bounds what it could have reached."""

import math
import time
from typing import Any

from ... import _core
from ..._model.options import Auto, Refine
from ..._model.resolved import Design, ResolvedBand, all_beams
from ..._util.checks import Reals
from ..._util.threads import serial_blas
from .. import native
from ..session import Session, Stopped

# The part of a time limit that is kept for the bound. With less, the run would end late more often.
_BOUND_SHARE = 0.1


def _may_have_bound(band: ResolvedBand) -> bool:
    """A bound holds for the weights of one pencil or difference beam on given sites."""
    given_sites = band.layout._rigid and not band.thinning
    if band.general_keys != band.goal._specified_keys:
        return False
    return given_sites and band.weights._vary and band.goal._shape != "shaped"


def _bound(session: Session, duals: Reals) -> None:
    from .bound import level_bound_db

    specified, (x, y, weights) = session.bands[0].specified, session.best[0]
    points, deadline = specified.points(x, y), time.monotonic() + session.seconds_left()
    with serial_blas():
        level_db = level_bound_db(
            specified.native, specified.description, points, weights, duals, deadline=deadline
        )
    if level_db is not None and math.isfinite(level_db):
        session.bounds_db[0] = level_db


def search(session: Session, options: Auto | Refine) -> None:
    band, trials, duals = session.bands[0], 0, list[Reals]()
    if isinstance(options, Refine):
        start = options.start if isinstance(options.start, tuple) else ()
        trials = options.starts or len(start[:1])
        if start:
            session.best = [Design(array.x, array.y, array.weights) for array in start]
            session.from_best = True

    def run(control: _core.Control) -> Any:
        outcome, groups, multipliers = all_beams(session.bands).native.search(control, trials)
        if band.subarrays and band.subarrays._designed and groups.size:
            session.bands = tuple(each.with_groups(groups) for each in session.bands)
        duals.append(multipliers)
        return outcome

    bounded = _may_have_bound(band) and not (isinstance(options, Auto) and options.bound is False)
    if bounded and session.time_limit < math.inf:
        session.kept_seconds = _BOUND_SHARE * session.time_limit
    try:
        native.search(session, "refine", run, own_goal=False)
    except Stopped:
        bounded = bounded and session.status != "callback"
    session.kept_seconds = 0.0
    if bounded and session.seconds_left() > 0:
        _bound(session, duals[0])
