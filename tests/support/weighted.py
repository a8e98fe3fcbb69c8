"""Judges a weighted design by plain dense sums, and solves convex ones with CVXPY."""

import numpy as np
import pytest
import truth
from scipy.optimize import minimize


def sine(degrees):
    return np.sin(np.radians(degrees))


def beam_of(goal):
    theta, phi = goal.beam_deg if isinstance(goal.beam_deg, tuple) else (goal.beam_deg or 0, 0)
    return sine(theta) * np.cos(np.radians(phi)), sine(theta) * sine(phi)


def disc(centre, radius, count):
    """Its visible part, with the rim and the horizon."""
    turn = np.exp(2j * np.pi * np.arange(6 * count) / (6 * count))
    axis = np.linspace(-radius, radius, count)
    centre = complex(*centre)
    points = np.r_[centre + (axis[:, None] + 1j * axis).ravel(), centre + radius * turn]
    points = np.r_[points, np.exp(2j * np.pi * np.arange(40 * count) / (40 * count))]
    points = points[(abs(points - centre) <= radius + 1e-12) & (abs(points) <= 1 + 1e-12)]
    return points.real, points.imag


def mask_points(mask, count):
    """u, v, and the upper and lower limits in dB."""
    if mask.center_uv:
        u, v = disc(mask.center_uv, mask.radius_u, count)
        part = 0 * u
    else:
        part = np.linspace(0, 1, count**2 // 4)
        u, v = sine(mask.from_deg + part * (mask.to_deg - mask.from_deg)), 0 * part
    limits = (
        np.interp(part, [0, 1], np.broadcast_to(default if level is None else level, 2))
        for level, default in ((mask.upper_db, 999), (mask.lower_db, -999))
    )
    return u, v, *limits


def check_weights(array, rules, layout, steering):
    w = array.weights
    on = w != 0
    assert abs(w).max() == pytest.approx(1, abs=1e-12)
    assert on.sum() == (layout.active or on.sum())
    if rules.kind in ("uniform", "amplitude"):
        assert np.allclose(w * steering, abs(w), atol=1e-9)
    if rules.kind in ("uniform", "phase"):
        assert np.allclose(abs(w[on | (not layout.thinning)]), 1)
    below = -20 * np.log10(abs(w[on]))
    if rules.max_range_db is not None:
        assert below.max() <= rules.max_range_db + 1e-6 and (layout.thinning or on.all())
    if rules.amplitude_step_db:
        steps = below / rules.amplitude_step_db
        assert np.allclose(steps, steps.round(), atol=1e-7)
    if rules.phase_bits:
        steps = np.angle(w[on]) / np.pi * 2 ** (rules.phase_bits - 1)
        assert np.allclose(steps, steps.round(), atol=1e-7)
    assert array.metrics.dynamic_range_db == pytest.approx(below.max(), abs=1e-6)


def check(array, band, success, element=None):
    """Every figure is true, and so is `success`. The goal has an edge or a shaped beam."""
    goal, metrics, x, y, w = band.goal, array.metrics, array.x, array.y, array.weights
    element = element or truth.cosine(goal.element_cos_exponent or 0)
    beam, met = beam_of(goal), []
    steering = np.exp(2j * np.pi * (x * beam[0] + y * beam[1]))
    check_weights(array, band.weights, band.layout, steering)

    def field(u, v):
        return truth.field(x, y, w, u, v, element)

    if goal.main_lobe_deg:
        low, high = sine(goal.main_lobe_deg)
        peak, reach = truth.line_samples(x, w, low, high, element)[1].max(), 1 + goal._scan
        sides = [(a, b) for a, b in ((-reach, low), (high, reach)) if a < b]
        level = truth.db(max(truth.line_samples(x, w, *s, element)[1].max() for s in sides) / peak)
    else:
        edge = metrics.edge_u or goal._edge
        way = np.array([1, 1 if y.any() else 0])
        found = minimize(
            lambda p: -field(*(beam + p * way)) * (np.hypot(*(beam + p * way)) <= 1),
            [0, 0],
            method="Nelder-Mead",
            options={"initial_simplex": [[0, 0], [1e-3, 0], [0, 1e-3]], "xatol": 1e-8},
        )
        peak = -found.fun
        if band.weights.kind in ("phase", "complex"):
            met.append(truth.db(peak / field(*beam)) < 0.101)
        if goal.scan_deg or goal.cuts_deg:
            level = None
        elif y.any():
            level = truth.sky_mask_level(x, y, w, edge, beam, element)
        else:
            sides = [(a, b) for a, b in ((-1, beam[0] - edge[0]), (beam[0] + edge[0], 1)) if a < b]
            highest = max(truth.line_samples(x, w, *side, element)[1].max() for side in sides)
            level = truth.db(highest / peak)
    if level is not None and goal.single_lobe:
        assert metrics.psll_db > level - 0.01
    elif level is not None:
        assert metrics.psll_db == pytest.approx(level, abs=0.01)
    if metrics.bound_db is not None and success:
        assert metrics.bound_db <= metrics.psll_db + 1e-3
    for mask, margin in zip(goal.mask or (), metrics.masks, strict=True):
        u, v, upper, lower = mask_points(mask, 240)
        found = 20 * np.log10(field(u, v) / peak + 1e-15)
        least = min((upper - found).min(), (found - lower).min())
        assert margin.margin_db == pytest.approx(least, abs=0.01) or margin.margin_db < least < -15
        assert truth.db(field(margin.at.u, margin.at.v) / peak) == pytest.approx(
            margin.at.level_db, abs=0.005
        ) or (margin.at.level_db < -150)
        met.append(least > -0.004)
    if band.weights.min_efficiency:
        at = metrics.beam_uv if goal.main_lobe_deg else beam
        efficiency = truth.field(x, y, w, *at) ** 2 / np.count_nonzero(w) / np.vdot(w, w).real
        assert metrics.efficiency == pytest.approx(efficiency, abs=1e-6)
        met.append(efficiency > band.weights.min_efficiency - 1e-8)
    met.append(metrics.psll_db < (goal.max_psll_db or 999) + 0.002)
    assert all(met) or not success


def cvxpy_level(x, y, rules, goal):
    """For isotropic elements: sampled, and then with the points that pass the level."""
    import cvxpy as cp

    beam, edge = complex(*beam_of(goal)), goal._edge[0]
    if y.any():
        u, v = disc((0, 0), 1, 301)
        sky = np.r_[u + 1j * v, beam + edge * np.exp(2j * np.pi * np.arange(900) / 900)]
    else:
        sky = np.r_[np.linspace(-1, 1, 8001), beam - edge, beam + edge] + 0j
    groups = [(sky[(abs(sky - beam) >= edge - 1e-12) & (abs(sky) <= 1 + 1e-12)], None)]
    for mask in goal.mask or ():
        u, v, upper, _ = mask_points(mask, 80)
        groups.append((u + 1j * v, 10 ** (upper / 20)))
    matrices = [
        truth.steer(x, (at - beam).real) * truth.steer(y, (at - beam).imag) for at, _ in groups
    ]
    used = [set(range(0, len(at), len(at) // 100 + 1)) for at, _ in groups]
    w, level = cp.Variable(x.size, complex=rules.kind == "complex"), cp.Variable()
    fixed = [cp.sum(w) == 1]
    if rules.kind == "complex":
        fixed += [x @ cp.imag(w) == 0, y @ cp.imag(w) == 0]
    else:
        fixed.append(
            w >= ((rules.max_range_db and 10 ** (-rules.max_range_db / 20) * cp.max(w)) or 0)
        )
    if rules.min_efficiency:
        fixed.append(cp.norm(w) <= (x.size * rules.min_efficiency) ** -0.5)
    for _ in range(40):
        rows = [sorted(each) for each in used]
        limits = [
            cp.abs(matrix[own] @ w) <= (level if upper is None else upper[own])
            for matrix, own, (_, upper) in zip(matrices, rows, groups, strict=True)
        ]
        problem = cp.Problem(cp.Minimize(level), fixed + limits)
        problem.solve(cp.CLARABEL)
        if "infeasible" in problem.status:
            return None
        worst = 0
        for matrix, own, (_, upper) in zip(matrices, used, groups, strict=True):
            ratio = abs(matrix @ w.value) / (level.value if upper is None else upper)
            over = np.flatnonzero(ratio > 1.0002)
            over = over[
                (ratio[over] >= ratio[over - 1]) & (ratio[over] >= np.r_[ratio, 0][over + 1])
            ]
            own.update(over[np.argsort(-ratio[over])][:150])
            worst = max(worst, ratio.max())
        if worst < 1.0003:
            break
    return truth.db(level.value)
