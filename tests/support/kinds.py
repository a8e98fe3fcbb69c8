"""Seeded arrays of the kinds that are hard on a peak search. Nothing here calls the library."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import windows


@dataclass(frozen=True)
class Table:
    theta_deg: np.ndarray
    phi_deg: np.ndarray
    field: np.ndarray


@dataclass(frozen=True)
class Case:
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    weights: np.ndarray
    element: Table | float = 0.0
    aim: tuple[float, float] = (0.0, 0.0)
    axis: tuple[float, float, float] | None = None  # of a line, with w not negative

    def turned(self, radians):
        turn = np.exp(1j * radians)
        at, aim = (self.x + 1j * self.y) * turn, complex(*self.aim) * turn
        axis = self.axis and complex(*self.axis[:2]) * turn
        axis = self.axis and (axis.real, axis.imag, self.axis[2])
        return replace(self, x=at.real, y=at.imag, aim=(aim.real, aim.imag), axis=axis)

    def steered(self, u, v):
        path = self.x * u + self.y * v + self.z * np.sqrt(1 - u * u - v * v)
        return replace(self, weights=self.weights * np.exp(-2j * np.pi * path), aim=(u, v))


def pick(rng, *options):
    return options[rng.integers(len(options))]


def table(rng):
    """Smooth shapes, and ones with zeros, floors, flat stretches, lobes and noise."""
    theta = np.arange(0, pick(rng, 90, 90, 180) + 0.1, pick(rng, 1, 2, 3, 5, 6, 10, 15))
    phi = np.arange(0, 360.0, pick(rng, 1, 2, 5, 10, 15, 15, 90, 360))
    t, p = np.radians(theta)[:, None], np.radians(phi)
    cosine, q = np.maximum(np.cos(t), 0).round(15), rng.uniform(0.5, 3)
    field = pick(
        rng,
        cosine,
        cosine**q,
        np.maximum(cosine**q, pick(rng, 0.01, 0.2)),
        np.minimum(cosine**q, rng.uniform(0.5, 0.95)),
        np.maximum(np.cos(np.minimum(t * rng.uniform(1.1, 1.6), np.pi)), 0),
        (1 + np.cos(t)) / 2 * (np.cos(p) ** 2 + abs(np.cos(t)) * np.sin(p) ** 2),
        (0.15 + cosine**q) * (1 + 0.4 * np.sin(t) * np.cos(p - rng.uniform(0, 6))),
        (0.1 + cosine) * (1 + 0.2 * np.sin(t) * np.sin(rng.uniform(2, 6) * t + 2 * p)),
        np.ones_like(t),
        np.interp(t, np.radians(np.arange(0, 181, 30)), rng.uniform(0.2, 1, 7)),
    ) * np.ones_like(p)
    if rng.random() < 0.25:
        step = min(theta[1], 360 / phi.size)
        field = field * (1 + 0.003 * step * np.sin(t) * rng.normal(size=field.shape))
    if rng.random() < 0.2:
        field = field.round(3)
    field[0] = field[0, 0]
    return Table(theta, phi, field)


def _taper(rng, count):
    return pick(rng, np.ones(count), np.ones(count), windows.kaiser(count, rng.uniform(0, 6)))


def _line(rng):
    count = int(rng.integers(2, 33))
    even = np.arange(count) * pick(rng, 0.5, 0.5, 0.7, 1.0, rng.uniform(0.25, 0.9))
    x = pick(rng, even, np.cumsum(rng.uniform(0.4, 1, count)))
    return Case(x, 0 * x, 0 * x, _taper(rng, count) + 0j, axis=(1.0, 0.0, 0.0))


def _plane(rng):
    if rng.random() < 0.6:
        nx, ny = rng.integers(2, 11, 2)
        gap = pick(rng, 0.5, 0.5, 0.7, 1.0, rng.uniform(0.3, 0.9))
        x, y = (a.ravel() * gap for a in np.mgrid[:nx, :ny])
        weights = np.outer(_taper(rng, nx), _taper(rng, ny)).ravel()
    else:
        count = int(rng.integers(3, 50))
        x, y = rng.uniform(0, 1, (2, count)) * rng.uniform(0.5, 7, (2, 1))
        weights = pick(rng, np.ones(count), rng.uniform(0.2, 1, count))
    return Case(x, y, 0 * x, weights + 0j)


def _maybe_steered(rng, case):
    if rng.random() < 0.4:
        return case
    sine = np.sin(np.radians(pick(rng, 15, 30, 45, 50, rng.uniform(0, 55))))
    if case.axis is not None and not case.axis[2]:
        way = pick(rng, 1, -1) * sine
        return case.steered(way * case.axis[0], way * case.axis[1])
    phi = np.radians(pick(rng, 0, 90, 45, 180, rng.uniform(0, 360)))
    return case.steered(sine * np.cos(phi), sine * np.sin(phi))


def _any_turn(rng):
    return np.radians(pick(rng, 0, 30, 45, 90, rng.uniform(0, 180), rng.uniform(0, 180)))


def table_on_a_line(rng):
    return _maybe_steered(rng, replace(_line(rng).turned(_any_turn(rng)), element=table(rng)))


def table_on_a_plane(rng):
    return _maybe_steered(rng, replace(_plane(rng), element=table(rng)))


def rounded_line(rng):
    case = _line(rng).turned(_any_turn(rng))
    digits = int(rng.integers(4, 12))
    x, y = case.x.round(digits), case.y.round(digits)
    if rng.random() < 0.2:
        y[rng.integers(y.size)] += 10 ** rng.uniform(-12, -5)
    element = pick(rng, 0.0, 0.0, 1.0, table(rng))
    return _maybe_steered(rng, replace(case, x=x, y=y, element=element))


def thin_strip(rng):
    case = _line(rng)
    while case.x.size < 4:
        case = _line(rng)
    width, count = 10 ** rng.uniform(-3.3, -0.5), case.x.size
    across = pick(rng, rng.permutation(np.linspace(0, 1, count)), np.arange(count) % 2.0)
    while np.std(across - np.polyval(np.polyfit(case.x, across, 1), case.x)) < 0.25:
        across = rng.permutation(across)
    weights = case.weights * np.exp(1j * pick(rng, 0, 0, 0.2) * rng.normal(size=count))
    element = pick(rng, 0.0, 0.0, 0.0, 0.3, 1.0, table(rng))
    case = Case(case.x, across * width, case.z, weights, element)
    return _maybe_steered(rng, case.turned(_any_turn(rng)))


def heights(rng):
    """Rough and tilted planes, volumes, cylinders, upright arrays and leaning lines."""
    flat, element = _plane(rng), pick(rng, 0.0, 0.0, 0.0, 0.25, 1.0, 2.0, table(rng))
    x, y, count = flat.x, flat.y, flat.x.size
    tilt, shape = np.radians(pick(rng, 30, 45, rng.uniform(1, 89))), rng.integers(6)
    if shape == 0:
        case = replace(flat, z=rng.uniform(0, 10 ** rng.uniform(-4, -0.5), count))
    elif shape == 1:
        case = replace(flat, z=rng.uniform(0, rng.uniform(0.5, 4), count))
    elif shape == 2:
        case = replace(flat, y=y * np.cos(tilt), z=y * np.sin(tilt))
    elif shape == 3:
        case = replace(flat, y=0 * y, z=y)
    elif shape == 4:
        radius = rng.uniform(1, 3)
        case = replace(flat, x=radius * np.sin(x / radius), z=radius * np.cos(x / radius))
    else:
        line, tilt = _line(rng), pick(rng, tilt, np.pi / 2)
        axis = (round(np.cos(tilt), 15), 0.0, np.sin(tilt))
        case = replace(line, x=line.x * axis[0], z=line.x * axis[2], axis=axis)
        if isinstance(element, Table) and np.ptp(element.field, axis=1).any():
            case = replace(case, axis=None)
    return _maybe_steered(rng, replace(case.turned(_any_turn(rng)), element=element))


KINDS = (table_on_a_line, table_on_a_plane, rounded_line, thin_strip, heights)


def draw(kind, seed):
    return kind(np.random.default_rng([KINDS.index(kind), seed]))
