"""Levels on the hard kinds of array, against a dense sum. `make properties` runs 2,000 of each."""

from dataclasses import replace

import kinds
import numpy as np
import pytest
from dense import Dense, db

import arraysynth_fast as asf
from arraysynth_fast import _core
from arraysynth_fast._pattern.batch import Batch
from arraysynth_fast._pattern.element import native_element

TOLERANCE_DB = 0.01
each_kind = pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.__name__)


def arguments(case):
    element = case.element
    if isinstance(element, kinds.Table):
        element = asf.ElementPattern(element.theta_deg, element.field, element.phi_deg)
    heights = {"z": case.z} if case.z.any() else {}
    return {"x": case.x, "y": case.y, **heights, "weights": case.weights, "element": element}


def sums(x, y=None, z=None, weights=None, element=None):
    survey = _core.Analysis(Batch(x, y, z, weights).native, native_element(element), None, False, 1)
    survey.lobes(1)
    return survey.sums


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


def changed(case, rng):
    """The same antenna: shifted, reordered, rescaled, turned with its table, and mirrored."""
    order, element = rng.permutation(case.x.size), case.element
    turn = rng.uniform(0, 2 * np.pi)
    if isinstance(element, kinds.Table):
        steps = rng.integers(element.phi_deg.size)
        turn = np.radians(element.phi_deg[steps]) if element.phi_deg.size > 1 else turn
        field = np.roll(element.field, steps, axis=1)
        element = replace(element, field=7 * np.roll(field[:, ::-1], 1, axis=1))
    case, shift = case.turned(turn), rng.uniform(-100, 100, 3)
    return kinds.Case(
        case.x[order] + shift[0],
        -case.y[order] + shift[1],
        case.z[order] + shift[2],
        case.weights[order] * 10 ** rng.uniform(-20, 20) * np.exp(1j * rng.uniform(0, 7)),
        element,
    )


@each_kind
def test_no_level_depends_on_place_order_scale_or_handedness(kind, seeds):
    for seed in seeds:
        case = kinds.draw(kind, seed)
        one, other = (
            max(asf.psll(**arguments(each)), -130)
            for each in (case, changed(case, np.random.default_rng(seed)))
        )
        assert one == pytest.approx(other, abs=TOLERANCE_DB), seed


@each_kind
def test_no_search_stalls(kind, seeds):
    """By the sums over the elements that it makes; the usual number is a few hundred."""
    for seed in seeds:
        case = kinds.draw(kind, seed)
        assert sums(**arguments(case)) < (200_000 if kind is kinds.heights else 40_000), seed


def problem_with_no_goal(rng):
    pick, low = kinds.pick, rng.uniform(0.3, 0.8)
    counts, count = tuple(rng.integers(2, 8, 2)), int(rng.integers(3, 30))
    symmetric = {"symmetric": bool(rng.integers(2))}
    gaps = symmetric | pick(
        rng,
        {"min_spacing": low},
        {"min_spacing": low, "max_spacing": low * rng.uniform(1.2, 4)},
        {"min_spacing": low, "max_spacing": 2 * low, "spacing_bits": 3, "thinning": True},
        {"spacing": low, "thinning": True},
    )
    sites = pick(rng, kinds.rounded_line, kinds.thin_strip, kinds.table_on_a_plane)(rng)
    return pick(
        rng,
        asf.Layout("linear", count, **gaps),
        asf.Layout("grid", counts, **gaps),
        asf.Layout("random", counts, **gaps),
        asf.Layout("free", count, min_spacing=low, radius=low * count**0.5, **symmetric),
        asf.Layout("fixed", sites=asf.Array(sites.x, sites.y), thinning=True),
    )


def test_a_problem_with_no_goal_reports_what_analyze_finds(seeds):
    for seed in seeds:
        layout = problem_with_no_goal(np.random.default_rng(seed))
        method = (
            "auto" if layout.kind == "free" or seed % 2 else asf.GA(population=60, generations=20)
        )
        result = asf.synthesize(asf.Problem(layout), method, seed, 0.03, workers=1)
        array = result.arrays[0]
        found = asf.analyze(array.x, array.y, weights=array.weights).psll_db
        assert found <= array.metrics.psll_db + TOLERANCE_DB, seed
        on = array.weights != 0
        points = np.c_[array.x, array.y][on]
        collapsed = np.linalg.matrix_rank(points - points[0], 1e-3) < 2  # analyze sees a line
        if found < array.metrics.psll_db - TOLERANCE_DB and not collapsed:
            assert any("wider than the edge" in note for note in result.notes), seed
        assert result.history[-1] == pytest.approx(max(array.metrics.psll_db, -300), abs=0.01), seed
