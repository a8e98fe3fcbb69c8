"""Seeded convex goals for one pencil beam, and their optima by CVXPY on an exchange of samples."""

import cvxpy as cp
import numpy as np
from matplotlib.path import Path
from scipy.integrate import quad_vec
from scipy.optimize import minimize_scalar
from scipy.special import j0

import arraysynth_fast as asf

FIGURES = ("directivity", "eirp", "psll")
_BORDER = np.linspace(0, 1, 1500)


def draw(seed):
    """A problem as a dict. The seed's remainders choose the figure, the weights and the layout."""
    rng = np.random.default_rng(seed)
    figure, free, planar = FIGURES[seed % 3], seed // 3 % 2, seed // 6 % 2
    spacing = rng.uniform(0.5, 0.6)
    counts = [int(n) for n in (rng.integers(5, 8, 2) if planar else rng.integers(12, 25, 1))]
    layout = {"kind": "grid", "elements": counts, "spacing": spacing}
    if not planar:
        layout |= {"kind": "linear", "elements": counts[0]}
    edge = rng.uniform(1.25, 1.5) / (min(counts) * spacing)
    goal, weights = {"sidelobes_from_u": edge}, {"kind": "complex" if free else "amplitude"}
    steered, directive = rng.random(2) < 0.6
    if steered:
        goal["beam_deg"] = [rng.uniform(3, 12), rng.uniform(0, 360) if planar else 0.0]
    # An element's pattern moves the peak of steered amplitudes, and levels in dB are not convex.
    relative = figure != "eirp" or rng.random() < 0.5
    if directive and (free or not steered or not relative):
        goal["element_cos_exponent"] = rng.uniform(0.5, 1.2)
    # Without this limit, the lowest sidelobes of complex weights can be superdirective.
    if rng.random() < 0.3 or (free and figure == "psll"):
        weights["min_efficiency"] = rng.uniform(0.6, 0.8)
    if figure != "psll":
        goal["maximize"] = figure
    if figure != "psll" and relative:
        goal["max_psll_db"] = rng.uniform(-20, -16)

    beam = beam_of(goal)
    start = np.degrees(np.arcsin(min(1.45 * edge, 0.75)))
    side = -1.0 if beam[0] > 0 else 1.0
    sector = sorted(side * (start + np.array([0, rng.uniform(6, 20)])))
    regions = [{"off_beam_deg": [start, 80.0], "log_angle": True}, {"azimuth_deg": sector}]
    if planar:
        regions[1]["elevation_deg"] = sorted(rng.uniform([-25, 5], [-5, 25]))
        corners = np.array([0.7 - 0.2j, 0.95 - 0.1j, 0.85, 0.9 + 0.2j, 0.72 + 0.15j])
        corners *= side * np.exp(1j * rng.uniform(-0.5, 0.5))
        regions.append({"polygon_uv": np.c_[corners.real, corners.imag].tolist()})
    mask = regions[rng.integers(len(regions))]
    level = rng.uniform(-28, -24) + np.array([4, -2] if "log_angle" in mask else 0)
    given = {"layout": layout, "weights": weights, "goal": goal}
    if figure == "eirp":
        given["element_eirp_dbw"] = rng.uniform(-10, 10)
        level += given["element_eirp_dbw"] + 20 * np.log10(np.prod(counts)) - rng.uniform(2, 8)
    goal["mask"] = [mask | {"upper_dbw" if figure == "eirp" else "upper_db": level.tolist()}]
    return given


def beam_of(goal):
    theta, phi = np.radians(goal.get("beam_deg", (0, 0)))
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


def mean_powers(x, y, exponent=None):
    """The matrix B for which w^H B w is the mean power over the sphere."""
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    if exponent is None:
        return np.sinc(2 * distances)

    def ring(height):
        return height ** (2 * exponent) * j0(2 * np.pi * distances * np.sqrt(1 - height**2)) / 2

    return quad_vec(ring, 0, 1, epsabs=1e-12)[0]


def _height(uv):
    return np.sqrt(np.maximum(1 - abs(uv) ** 2, 0))


def _samples(mask, beam, sky, planar):
    """The directions of a mask as u + jv, with its borders, and its level in each."""
    levels = np.resize(mask.get("upper_db", mask.get("upper_dbw")), 2)
    if "off_beam_deg" in mask:
        ends = np.radians(mask["off_beam_deg"])
        first = np.cross((0, 1, 0), beam) / np.hypot(beam[0], beam[2])
        turns = 2 * np.pi * (_BORDER if planar else np.array([0, 0.5]))[:, None]
        around = np.cos(turns) * first + np.sin(turns) * np.cross(beam, first)
        rims = np.vstack([np.cos(end) * beam + np.sin(end) * around for end in ends])
        uv = np.r_[sky, rims[rims[:, 2] >= 0] @ (1, 1j, 0)]
        angles = np.arccos(np.clip(np.c_[uv.real, uv.imag, _height(uv)] @ beam, -1, 1))
        inside = (angles > ends[0] - 1e-9) & (angles < ends[1] + 1e-9)
        return uv[inside], np.interp(np.log(angles[inside]), np.log(ends), levels)
    if "polygon_uv" in mask:
        corners = np.array(mask["polygon_uv"]) @ (1, 1j)
        sides = corners + _BORDER[::5, None] * (np.roll(corners, 1) - corners)
        inside = Path(mask["polygon_uv"]).contains_points(np.c_[sky.real, sky.imag])
        return np.r_[sky[inside], sides.ravel()], levels[0]
    azimuth = np.radians(np.linspace(*mask["azimuth_deg"], 100 if planar else 1000))[:, None]
    elevation = np.radians(np.linspace(*mask["elevation_deg"], 150) if planar else 0)
    return (np.cos(elevation) * np.sin(azimuth) + 1j * np.sin(elevation)).ravel(), levels[0]


def _worst_apart(uv, over, gap):
    """The highest sample over its limit in each square of this size."""
    order = np.flatnonzero(over > 1.0002)
    order = order[np.argsort(-over[order])]
    return order[np.unique(np.round(uv[order] / gap), return_index=True)[1]]


def optimum(given, x, y):
    """The best figure in dB, dBi or dBW, or None if the limits cannot be met."""
    goal, rules, planar = given["goal"], given["weights"], bool(np.ptp(y))
    beam, exponent, figure = beam_of(goal), goal.get("element_cos_exponent"), goal.get("maximize")
    centre, circle = complex(*beam[:2]), np.exp(2j * np.pi * _BORDER) if planar else np.r_[-1, 1]
    axis = np.linspace(-1, 1, 401 if planar else 6001)
    sky = (axis[:, None] + 1j * (axis if planar else 0)).ravel()
    sky = np.r_[sky[abs(sky) < 1], circle]

    def element(uv):
        return _height(uv) ** (exponent or 0)

    def rows(uv):
        phases = np.outer((uv - centre).real, x) + np.outer((uv - centre).imag, y)
        return np.exp(2j * np.pi * phases) * (element(uv) / element(centre))[:, None]

    # The array factor is 1 at the beam, and the level is a ratio of fields that is minimised.
    free, level = rules["kind"] == "complex", cp.Variable(nonneg=True)
    w = cp.Variable(x.size, complex=True) if free else cp.Variable(x.size, nonneg=True)
    fixed, limits = [cp.sum(w) == 1], []
    if free:
        steps = 1e-6 * np.array([1, 1j][: 1 + planar])
        slopes = (rows(centre + steps) - rows(centre - steps)) / 2e-6
        fixed.append(cp.real(slopes @ w) == 0)
    if "min_efficiency" in rules:
        fixed.append(cp.norm(w) <= (x.size * rules["min_efficiency"]) ** -0.5)
    if "max_range_db" in rules:
        drive = cp.Variable()
        fixed += [w <= drive, w >= drive * 10 ** (-rules["max_range_db"] / 20)]
    steering = np.exp(-2j * np.pi * (x * beam[0] + y * beam[1]))
    if figure == "directivity":
        values, vectors = np.linalg.eigh(mean_powers(x, y, exponent))
        factor = (vectors * np.sqrt(values.clip(0))).T * steering / element(centre)
        fixed.append(cp.norm(factor @ w) <= level)
    elif figure == "eirp":
        fixed.append(cp.abs(w) <= level * element(centre))
    rim = centre + goal["sidelobes_from_u"] * circle
    sides = np.r_[sky[abs(sky - centre) >= goal["sidelobes_from_u"]], rim[abs(rim) <= 1]]
    if figure is None or "max_psll_db" in goal:
        limits.append((sides, goal.get("max_psll_db", 0), figure is None))
    for mask in goal.get("mask", []):
        uv, levels = _samples(mask, beam, sky, planar)
        absolute = "upper_dbw" in mask
        limits.append((uv, levels - (given["element_eirp_dbw"] if absolute else 0), absolute))

    uv = np.concatenate([each[0] for each in limits])
    ceilings = np.concatenate([np.resize(10 ** (db / 20), at.size) for at, db, _ in limits])
    scaled = np.concatenate([np.full(at.size, flag) for at, _, flag in limits])
    gap = 0.5 / max(np.ptp(x), np.ptp(y))
    used = _worst_apart(uv, np.full(uv.size, 2), gap * (2 if planar else 0.5))
    for _ in range(40):
        allowed = cp.multiply(ceilings[used], scaled[used] * level + 1.0 * ~scaled[used])
        problem = cp.Problem(cp.Minimize(level), [*fixed, cp.abs(rows(uv[used]) @ w) <= allowed])
        problem.solve(cp.CLARABEL, max_threads=1, tol_gap_rel=1e-6, tol_feas=1e-7)
        if "infeasible" in problem.status:
            return None
        steered = w.value * steering
        field = asf.array_factor(x, y, u=uv.real.copy(), v=uv.imag.copy(), weights=steered)
        over = abs(field) * element(uv) / element(centre) / ceilings
        over /= np.where(scaled, level.value, 1)
        if over.max() < 1.0006:
            decibels = 20 * np.log10(level.value)
            return decibels if figure is None else given.get("element_eirp_dbw", 0) - decibels
        used = np.r_[used, _worst_apart(uv, over, gap)]
    raise AssertionError("the exchange of samples did not settle")


def difference_optimum(x, edge):
    """The lowest sidelobes of odd weights on a symmetric line, over every place of the lobe."""
    half = x[x > 0]
    w, level, lobe = cp.Variable(half.size), cp.Variable(), cp.Parameter(half.size)
    sides = np.sin(2 * np.pi * np.outer(np.linspace(edge, 1, 60 * half.size), half))
    problem = cp.Problem(cp.Minimize(level), [lobe @ w == 1, cp.abs(sides @ w) <= level])

    def level_db(place):
        lobe.value = np.sin(2 * np.pi * place * half)
        return 20 * np.log10(problem.solve(cp.CLARABEL))

    return minimize_scalar(level_db, bounds=(0.1 * edge, 0.9 * edge), options={"xatol": 1e-4}).fun
