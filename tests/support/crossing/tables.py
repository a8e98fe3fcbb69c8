"""Checks the settings and every figure of a beam table by plain sums."""

import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import arraysynth_fast as asf

from . import feeds, sky, sphere

_OF_THE_DESIGN = "scan_deg", "scan_azimuth_deg", "scan_elevation_deg", "max_hpbw_deg", "maximize"
_OF_THE_SITES = "x", "y", "z", "normals", "rotation_deg", "subarray"
_REFUSALS = "outside the scan range|radiates nothing|no element|only the cross-polar"


def _is_oriented(design):
    """Such elements differ in each direction, so one taper does not give every beam's weights."""
    return getattr(design, "oriented", False)


def _ideal(array, design, judge):
    """The weights before rounding. They correct the illumination's phase if the design does not."""
    rules, factors = design.part.weights, feeds.illumination(design.part) * np.ones(array.x.size)
    steering = np.exp(-2j * np.pi * judge.centres @ judge.beam)
    turned = array.weights * steering * np.exp(2j * np.pi * judge.centres @ design.beam)
    together = np.eye(array.x.size)
    if design.part.subarrays and design.part.subarrays.get("steering") != "element":
        together = array.subarray[:, None] == array.subarray
    correction = np.exp(-1j * np.angle(together @ factors))
    if rules.get("phase_bits") == 1:  # the phases of such a design are only rounding errors
        return abs(array.weights / factors) * factors * correction * steering
    return turned if rules["kind"] in ("phase", "complex") else turned * correction


def _check_settings(part, array, design, table, judge):
    weights = table.weights[0]
    controls = feeds.controls_of(part, weights)
    assert abs(abs(weights).max() - 1) < 1e-9
    if _is_oriented(design):
        if judge.bits:
            phases = sky.heading(table.codes[0] * 360 / 2**judge.bits)
            assert np.allclose(controls, abs(controls) * phases, atol=1e-7)
        assert not (part.layouts[0].get("thinning") and weights[array.weights == 0].any())
        return
    assert np.array_equal(weights != 0, array.weights != 0)
    if "states" in part.weights:
        chosen = feeds.from_polar(part.weights["states"])[table.codes[0]] * (weights != 0)
        assert np.allclose(controls, chosen / abs(chosen).max(), atol=1e-7)
    elif judge.bits:
        phases = sky.heading(table.codes[0] * 360 / 2**judge.bits)
        sizes = abs(feeds.controls_of(part, array.weights))
        assert np.allclose(controls, sizes * phases, atol=1e-7)
    else:
        assert table.codes is None
        assert np.allclose(weights, _ideal(array, design, judge), atol=1e-7)
    if part.subarrays and part.subarrays.get("steering") != "element":
        feeds.check_members(part, array, controls)


def _check_limits(table, judge):
    goal, states, missed = judge.goal, judge.some_states(False), []
    for mask, margin in zip(goal.get("mask", ()), table.mask_margins_db[0], strict=True):
        if np.isnan(margin):
            assert judge.region(mask, judge.beam).contains(judge.beam, 1e-6)
            continue
        sides = [key for key in mask if key.startswith(("upper_", "lower_"))]
        found = -max(each.excess_db(mask, key) for each in states for key in sides)
        if abs(found) < 25:  # beyond that, the worst place may be a null
            assert margin < found + judge.slack(-40) + 0.01
            assert margin > found - 0.05 or judge.part.band or "lower" in str(sides)
        missed.append(-margin)
    for null, depth in zip(goal.get("nulls_deg", ()), table.null_depths_db[0], strict=True):
        region = judge.null_region(null)
        if np.isnan(depth):
            assert region.contains(judge.beam, 1e-6)
            continue
        found = judge.null_depth_db(null)
        (judge.at_least if judge.part.band else judge.same)(depth, found)
        missed.append(depth - goal.get("null_depth_db", -60))
    missed.append(table.psll_db[0] - goal.get("max_psll_db", np.inf))
    assert len(table.unmet[0]) >= sum(each > 0.006 for each in missed)


def _check_level(level, judge):
    found = max(each.sidelobe_db() for each in judge.some_states(False))
    judge.at_least(level, found)
    if not judge.single_lobe and not judge.part.band:
        for state in judge.some_states(False) if found == -np.inf and level > -65 else ():
            # An edge that just touches the horizon leaves a region without any width.
            rim = sphere.horizon(np.arange(3600) / 3600)
            rim = rim[state.judged(state.lobe.complement()).contains(rim, 1e-6)]
            found = state.level_db(rim).max(initial=-np.inf) - state.peak_db
        # At the horizon, rounding leaves an element of cos^0.5 at about -70 dB instead of zero.
        judge.same(max(level, -65), max(found, -65))


def _check_squint(table, judge):
    """Where the beam is one clear lobe, away from the horizon, at both ends of the band."""
    moves = []
    for state in (judge.own, *judge.some_states(False)):
        start = sphere.to_uv(judge.beam) / (1 if judge.delays else state.ratio)
        if max(abs(start), abs(sphere.to_uv(state.peak))) > 0.9:
            return
        if (
            sphere.angle_between(state.only("co").uphill(sphere.from_uv(start))[0], state.peak)
            > 1e-3
        ):
            return
        moves.append(np.degrees(sphere.angle_between(state.peak, judge.own.peak)))
    # The corners of an element's table can move the top of a wide beam by part of a step.
    allowed = 0.5 if sphere.is_named(judge.element) else 0.1
    assert table.squint_deg[0] == pytest.approx(max(moves), abs=allowed)


def _check_null(table, judge):
    """A null that is deep and near the stated direction lies at the reported angle from it."""
    steps = np.linspace(-0.05, 0.05, 1001) * sky.heading(judge.goal["difference_deg"])
    axis = sphere.from_uv(sphere.to_uv(judge.beam) + steps)
    levels = judge.own.level_db(axis) - judge.own.peak_db
    if 0 < (k := levels.argmin()) < 1000 and levels[k] < min(levels[0], levels[-1], -20) - 3:
        angle = np.degrees(sphere.angle_between(axis[k], judge.beam))
        assert table.pointing_error_deg[0] == pytest.approx(angle, abs=0.02)


def _check_figures(table, judge):
    level, own = table.psll_db[0], judge.own
    assert level <= table.plain_psll_db[0]
    _check_level(level, judge)
    if np.sum(abs(own.antenna.currents) ** 2) < 1e3 * own.antenna.mean_power():
        true = own.level_db(own.peak) - own.radiated_db
        assert table.directivity_dbi[0] == pytest.approx(true, abs=0.02)
    assert judge.part.band or table.squint_deg[0] == 0
    if judge.part.band and judge.pencil and level < -1:
        _check_squint(table, judge)
    if not judge.pencil:
        _check_null(table, judge)
    else:  # peaks may be equal, so one of the right height must lie at that angle
        error = table.pointing_error_deg[0]
        if abs(error - np.degrees(sphere.angle_between(own.peak, judge.beam))) > 0.05:
            ways = sphere.tangent(sphere.FRONT, np.arange(0, 360, 0.1)) @ sphere.frame(judge.beam)
            ring = sphere.turned(judge.beam, ways, np.radians(error))
            highest = own.only("co").level_db(ring).max()
            assert highest > own.peak_db - judge.slack(0)


def check_table(design, array, result, index, random):
    """`design` is the judge of that beam of the result which the table steers."""
    part, line = design.part, design.line
    if getattr(design, "curved", False) and part.band and part.weights["kind"] != "uniform":
        return  # each beam is a full search over the sphere and the band, which takes too long
    theta = random.choice([0, 8, -8, 25])
    phi = float(np.angle(line, deg=True)) if line else random.choice([0, 30, 90])
    stepped = part.weights.keys() & {"states", "phase_bits"}
    bits = None if stepped or part.band else random.choice([None, 2, 4])
    try:
        table = asf.beam_table(result, [[theta, phi]], bits, band=index, workers=1)
    except ValueError as error:
        assert re.search(_REFUSALS, str(error)), error
        return
    goal = {key: value for key, value in part.goal.items() if key not in _OF_THE_DESIGN}
    weights = part.weights | ({"phase_bits": bits} if bits else {})
    part = replace(part, goal=goal | {"beam_deg": [theta, phi]}, weights=weights)
    steered = SimpleNamespace(
        **{name: getattr(array, name) for name in _OF_THE_SITES},
        weights=table.weights[0],
        metrics=SimpleNamespace(backoff_db=table.backoff_db[0]),
    )
    judge = type(design)(part, steered, design.resolved, [])
    _check_settings(part, array, design, table, judge)
    _check_figures(table, judge)
    _check_limits(table, judge)
    # The judge rounds each phase to its nearest step. `_ideal` has no 1-bit difference beam.
    if judge.bits and not _is_oriented(design) and (judge.bits > 1 or judge.pencil):
        steered.weights = _ideal(array, design, judge)
        steps = np.angle(feeds.controls_of(part, steered.weights)) / np.pi * 2**judge.bits
        if abs(steps % 2 - 1).min() > 1e-6:  # no phase lies halfway between two steps
            _check_level(table.plain_psll_db[0], type(design)(part, steered, design.resolved, []))
