"""The continuous weights of each beam of a curved array, whose elements face different ways."""

import math
from dataclasses import replace

import numpy as np

from .._methods.session import Session
from .._methods.specified.driver import search
from .._model.layouts.layout import Layout
from .._model.options import Auto
from .._model.poses import Poses
from .._model.problem import Problem
from .._model.resolved import ResolvedBand
from .._model.specified.wiring import illumination, steering
from .._pattern.array import Array
from .._util.checks import Complexes
from .beams import TableBeam
from .feed import Feed


def redesigned(
    problem: Problem, band: ResolvedBand, feed: Feed, beam: TableBeam, seed: int
) -> Complexes:
    """The weights that the design's own search gives this beam, before any are rounded.

    Sites that thinning has switched off stay off. A coupling needs them in the search too. States
    are searched directly, because rounding to a few of them would lose several dB.
    """
    on = feed.unsteered != 0
    kept = on | bool(band.coupled)
    poses, (x, y, z) = band.poses, feed.points[kept].T
    normals, turns = (
        own if own is None else own[kept] for own in (poses.normals, poses.rotation_deg)
    )
    sites = Array(x, y, z, normals=normals, rotation_deg=turns)
    rules = band.weights._with(phase_bits=None, amplitude_step_db=None)
    if rules.illumination is not None:
        rules = rules._with(illumination=rules.illumination[kept])
    own = replace(
        band,
        layout=Layout("fixed", sites=sites),
        poses=Poses.of_array(sites),
        weights=rules,
        goal=beam.band.goal._with(maximize=band.goal.maximize),
        beams=1,
        groups=None if band.groups is None else band.groups[kept],
    )
    weights = np.zeros(on.size, complex)
    if rules._vary:
        session = Session(problem, (own,), seed, 1, math.inf, None)
        if isinstance(problem.method, Auto) and problem.method.effort is not None:
            session.effort = problem.method.effort
        search(session, Auto(bound=False))
        weights[kept] = session.best[0].weights
    else:
        weights[kept] = steering(own, x, y) * illumination(own)
    return feed.attenuated(weights * on, rules.max_range_db)
