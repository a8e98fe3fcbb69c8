"""Runs the general core's search, and bounds what it could have reached."""

import math
import time
from typing import Any

import numpy as np

from ... import _core
from ..._model.options import Auto, Refine
from ..._model.resolved import Design, ResolvedBand, all_beams
from ..._model.specified.subarrays import Labels, from_zero
from ..._model.specified.wiring import illumination, own_shifters, steering
from ..._util.checks import Reals
from ..._util.record import read_only
from ..._util.threads import serial_blas
from .. import native
from ..session import Session, Stopped

# The part of a time limit that is kept for the bound. With less, the run would end late more often.
_BOUND_SHARE = 0.1


def _may_have_bound(band: ResolvedBand) -> bool:
    """A bound holds for the weights of one pencil or difference beam on given sites and groups."""
    given_sites = band.layout._rigid and not band.thinning
    weights = band.weights
    if band.beams > 1 or weights.states or own_shifters(band):
        return False
    if band.subarrays and band.subarrays._designed:
        return False
    if weights.illumination is not None and (weights._least or band.goal.maximize == "eirp"):
        return False
    return given_sites and weights._vary and band.goal._shape != "shaped"


def _bound(session: Session, duals: Reals) -> None:
    from .bound import level_bound_db

    band, (x, y, weights) = session.bands[0], session.best[0]
    specified, factors = band.specified, steering(band, x, y) * illumination(band)
    groups = None if band.groups is None else np.array(from_zero(band.groups))
    points, deadline = specified.points(x, y), time.monotonic() + session.seconds_left()
    with serial_blas():
        level_db = level_bound_db(
            specified.native,
            specified.description,
            points,
            weights,
            duals,
            groups,
            factors,
            deadline,
        )
    if level_db is not None and math.isfinite(level_db):
        session.bounds_db[0] = level_db


def _regroup(session: Session, groups: Labels | None) -> None:
    subarrays = session.bands[0].subarrays
    if subarrays and subarrays._designed and groups is not None and groups.size:
        session.bands = tuple(band.with_groups(read_only(groups)) for band in session.bands)


def search(session: Session, options: Auto | Refine) -> None:
    band, trials, duals = session.bands[0], 0, list[Reals]()
    readings: list[_core.BeamReading] = []
    if isinstance(options, Refine):
        start = options.start if isinstance(options.start, tuple) else ()
        trials = options.starts or len(start[:1])
        if start:
            session.best = [Design(*band.poses.searched(each), each.weights) for each in start]
            session.from_best = True
            _regroup(session, start[0].subarray)

    def run(control: _core.Control) -> Any:
        outcome, groups, multipliers, read = all_beams(session.bands).native.search(control, trials)
        readings.extend(() if band.poses.ring_radius else read)
        _regroup(session, groups)
        duals.append(multipliers)
        if not band.poses.ring_radius or not outcome[0]:
            return outcome
        pairs = zip(session.bands, outcome[0], strict=True)
        session.bands, designs = zip(
            *(own.placed(Design(*each)) for own, each in pairs), strict=True
        )
        return designs, *outcome[1:]

    bounded = _may_have_bound(band) and not (isinstance(options, Auto) and options.bound is False)
    if bounded and session.time_limit < math.inf:
        session.kept_seconds = _BOUND_SHARE * session.time_limit
    try:
        native.search(session, "refine", run, own_goal=False)
    except Stopped:
        bounded = bounded and session.status != "callback"
    session.kept_seconds = 0.0
    if readings and not any(each.cut_short for each in readings):
        session.remember_readings(readings)
    if bounded and session.seconds_left() > 0:
        _bound(session, duals[0])
