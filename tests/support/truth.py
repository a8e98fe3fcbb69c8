"""Independent truth: plain NumPy sums and dense sampling. Nothing here calls the library."""

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize, minimize_scalar


def db(ratio):
    return 20 * np.log10(ratio) if ratio > 0 else -np.inf


def steer(position, direction):
    return np.exp(2j * np.pi * np.multiply.outer(direction, position))


def cosine(q):
    return lambda u, v: np.maximum(1 - u * u - v * v, 0) ** (q / 2) if q else 1 + 0 * (u + v)


def field(x, y, w, u, v, element=None):
    u, v = np.broadcast_arrays(u, v)
    return abs((steer(x, u) * steer(y, v)) @ w) * (element(u, v) if element else 1)


def line_samples(x, w, start, stop, element=None, per_lobe=200):
    side = int(np.sqrt(per_lobe * max(np.ptp(x), 20) * (stop - start))) + 2
    u = np.linspace(start, stop, side * side)
    values = abs((steer(x, u[::side]) * w) @ steer(x, u[:side] - u[0]).T).ravel()
    return u, values * (element(u, 0 * u) if element else 1)


def line_peaks(x, w, element=None, keep=6):
    """The highest local maxima of the closed interval, as (level, u), highest first."""
    u, values = line_samples(x, w, -1, 1, element)
    padded = np.r_[-1, values, -1]
    tops = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    peaks = []
    for i in tops[np.argsort(-values[tops])][:keep]:
        found = minimize_scalar(
            lambda t: -field(x, 0 * x, w, t, 0.0, element),
            bounds=(u[max(i - 1, 0)], u[min(i + 1, u.size - 1)]),
            method="bounded",
            options={"xatol": 1e-10},
        )
        peaks.append(max((-found.fun, found.x), (values[i], u[i])))
    return sorted(peaks, reverse=True)


def level_of(peaks):
    return db(peaks[1][0] / peaks[0][0]) if len(peaks) > 1 else -np.inf


def line_psll(x, w=None, element=None):
    return level_of(line_peaks(x, np.ones(len(x)) if w is None else w, element))


def line_mask_level(x, w, edge, beam=0.0, element=None):
    """The highest level at least `edge` from the beam, relative to the beam's peak."""
    peak = line_samples(x, w, max(beam - edge, -1), min(beam + edge, 1), element)[1].max()
    sides = [(a, b) for a, b in ((-1, beam - edge), (beam + edge, 1)) if a <= b]
    return db(max(line_samples(x, w, a, b, element)[1].max() for a, b in sides) / peak)


def _sky(x, y, w, element, per_lobe):
    axis = np.linspace(-1, 1, int(2 * per_lobe * max(np.ptp(x), np.ptp(y), 5)))
    u, v = axis[:, None], axis[None, :]
    values = abs((steer(x, axis) * w) @ steer(y, axis).T) * (element(u, v) if element else 1)
    return axis, values


def _polished(height, start, step):
    simplex = np.array(start) + step * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-10, "maxfev": 2000}
    found = minimize(lambda p: -height(*p), start, method="Nelder-Mead", options=options)
    return -found.fun, found.x


def sky_peaks(x, y, w, element=None, keep=8):
    """The same for the closed unit disc."""
    axis, values = _sky(x, y, w, element, 20)
    step, radius = axis[1] - axis[0], np.hypot(axis[:, None], axis)
    values = np.where(radius <= 1, values, -1)
    starts = [
        (values[i, j], axis[i], axis[j])
        for i, j in np.argwhere((values == maximum_filter(values, 3)) & (radius < 1 - 2 * step))
    ]
    turn = np.linspace(0, 2 * np.pi, 4 * axis.size, endpoint=False)
    for r in (1, 1 - step, 1 - 2 * step):
        ring = field(x, y, w, r * np.cos(turn), r * np.sin(turn), element)
        tops = (ring > np.roll(ring, 1)) & (ring >= np.roll(ring, -1))
        starts += zip(ring[tops], r * np.cos(turn[tops]), r * np.sin(turn[tops]), strict=True)

    def inside(u, v):
        return np.array([u, v]) / max(np.hypot(u, v), 1)

    def height(u, v):  # outside, the nearest point of the horizon less a little
        return field(x, y, w, *inside(u, v), element) * (1 - max(np.hypot(u, v) - 1, 0))

    peaks = []
    for value, u, v in sorted(starts, reverse=True):
        if len(peaks) >= 2 and (value < 0.93 * peaks[1][0] or len(peaks) >= keep):
            break
        level, at = _polished(height, (u, v), step / 50)
        if all(np.hypot(*(inside(*at) - other)) > step / 4 for _, other in peaks):
            peaks = sorted([*peaks, (level, inside(*at))], key=lambda peak: -peak[0])
    return peaks


def sky_mask_level(x, y, w, edge, beam=(0.0, 0.0), element=None):
    a, b = np.broadcast_to(edge, 2)
    axis, values = _sky(x, y, w, element, 20)
    step = axis[1] - axis[0]

    def counts(u, v):
        return (np.hypot((u - beam[0]) / a, (v - beam[1]) / b) >= 1 - 1e-12) & (
            np.hypot(u, v) <= 1 + 1e-12
        )

    def height(u, v):
        return field(x, y, w, u, v, element) * counts(u, v)

    values = values * counts(axis[:, None], axis[None, :])
    tops = np.argwhere((values == maximum_filter(values, 3)) & (values > 0.95 * values.max()))
    levels = [
        _polished(height, (axis[i], axis[j]), step / 4)[0]
        for i, j in tops[values[tuple(tops.T)].argsort()[-60:]]
    ]
    turn = np.linspace(0, 2 * np.pi, 40 * axis.size)
    levels.append(height(np.cos(turn), np.sin(turn)).max())
    levels.append(height(beam[0] + a * np.cos(turn), beam[1] + b * np.sin(turn)).max())
    peak = _polished(lambda u, v: field(x, y, w, u, v, element), beam, step / 4)[0]
    return db(max(levels) / peak)


def closest(points, others=None):
    distances = np.linalg.norm(points[:, None] - (points if others is None else others), axis=2)
    if others is None:
        np.fill_diagonal(distances, np.inf)
    return distances.min()
