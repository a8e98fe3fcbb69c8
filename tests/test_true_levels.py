"""Levels on the hard kinds of array, against a dense sum. `make properties` runs 2,000 of each."""


import kinds
import numpy as np
import pytest
from dense import Dense, db

import arraysynth_fast as asf

TOLERANCE_DB = 0.01
each_kind = pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.__name__)


def arguments(case):
    element = case.element
    if isinstance(element, kinds.Table):
        element = asf.ElementPattern(element.theta_deg, element.field, element.phi_deg)
    heights = {"z": case.z} if case.z.any() else {}
    return {"x": case.x, "y": case.y, **heights, "weights": case.weights, "element": element}


def peak_of(dense, lobe):
    """The field at a reported lobe, which must be a local maximum, and its place."""
    point = dense.point(lobe.u, lobe.v)
    value = dense.field(*point)
    assert db(dense.climbed(*point, 1e-4 * dense.lobe)[0] / value) < 0.002
    return value, point


def check_levels(case, named_beam):
    """Both ways: what is reported is there, and nothing higher is."""
    dense, given = Dense(case), arguments(case) | ({"beam_uv": case.aim} if named_beam else {})
    metrics, level = asf.analyze(**given, max_sidelobes=3), asf.psll(**given)
    assert level == pytest.approx(metrics.psll_db, abs=TOLERANCE_DB / 2)
    peak, beam = peak_of(dense, metrics.beam)
    if not named_beam:
        assert db(dense.highest() / peak) < TOLERANCE_DB / 2
    if metrics.peak_sidelobe is not None:
        value, point = peak_of(dense, metrics.peak_sidelobe)
        assert level == pytest.approx(db(value / peak), abs=TOLERANCE_DB / 2)
        assert dense.dip_between(point, beam) > 0.9 * dense.dip_db
    assert dense.sidelobe_above(beam, peak * 10 ** (max(level + TOLERANCE_DB, -130) / 20)) is None
    return dense, peak


@each_kind
def test_the_highest_sidelobe(kind, seeds):
    for seed in seeds:
        case = kinds.draw(kind, seed)
        lit = Dense(case).field(*Dense(case).point(*case.aim)) > 0.01
        try:
            check_levels(case, named_beam=lit and seed % 3 == 0)
        except (AssertionError, ValueError) as error:
            raise AssertionError(f"seed {seed}") from error


@each_kind
def test_the_level_outside_an_edge(kind, seeds):
    for seed in seeds[::4]:
        case, rng = kinds.draw(kind, seed), np.random.default_rng(seed)
        dense, given = Dense(case), arguments(case)
        edge = tuple(kinds.pick(rng, rng.uniform(0.05, 0.6, 2), [0.25, 0.25], [0.5, 0.5]))
        beam = asf.analyze(**given, max_sidelobes=1).beam
        if dense.span[1] < np.pi / 2 - 1e-9:
            continue
        expected = db(dense.outside(edge, (beam.u, beam.v)) / peak_of(dense, beam)[0])
        found = asf.psll(**given, sidelobes_from_u=edge)
        assert max(found, -100) == pytest.approx(max(expected, -100), abs=TOLERANCE_DB), seed
