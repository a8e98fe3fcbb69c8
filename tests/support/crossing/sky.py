"""Patterns by plain sums, and their highest points by dense samples. A direction is u + jv."""

import functools

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import maximum_filter

TABLES = ("round", "tilted", "oval")
_SQUARE = (np.arange(-2, 3)[:, None] + 1j * np.arange(-2, 3)).ravel() / 2
_MOVES = {True: np.r_[0, np.linspace(-1, 1, 6)], False: np.r_[0, _SQUARE[_SQUARE != 0]]}


def sine(degrees):
    return np.sin(np.radians(degrees))


def heading(degrees):
    return np.exp(1j * np.radians(degrees))


def db(power):
    return 10 * np.log10(np.maximum(power, 1e-300))


def dot(a, b):
    return (a * np.conj(b)).real


def upward(at):
    return np.sqrt(np.maximum(1 - abs(at) ** 2, 0))


def line_of(layout):
    """The direction of a layout that is a line, or else None."""
    if layout["kind"] != "fixed":
        return 1 + 0j if layout["kind"] == "linear" else None
    return line_through(np.array(layout["sites"]["x"]) + 1j * np.array(layout["sites"]["y"]))


def line_through(sites):
    way = (sites[-1] - sites[0]) / abs(sites[-1] - sites[0])
    way *= -1 if way.real < -1e-9 or (abs(way.real) < 1e-9 and way.imag < 0) else 1
    return way if abs(((sites - sites[0]) / way).imag).max() < 1e-9 else None


def table(name):
    theta, phi = np.arange(0, 91, 6.0), np.arange(0, 360, 30.0)
    at = sine(theta)[:, None] * heading(phi)
    shape = {"round": 1 + 0 * at.real, "tilted": 1 + 0.25 * at.real, "oval": 1 - 0.3 * at.imag**2}
    return theta, phi, ((0.25 + 0.75 * upward(at)) * shape[name]).round(6)


def embedded(at, ripples):
    """Each element's field about its own centre, along a last axis."""
    return (0.3 + 0.7 * upward(at))[..., None] * (1 + np.real(at)[..., None] * ripples)


@functools.cache
def gain_of(element):
    """The power gain in front, as a function of directions."""
    if element == "dipole":
        return lambda at: np.cos(np.pi / 2 * at.imag) ** 2 / np.maximum(1 - at.imag**2, 1e-15)
    if not isinstance(element, str):
        return lambda at: upward(at) ** (2 * (element or 0))
    theta, phi, field = table(element)
    between = RegularGridInterpolator((theta, np.r_[phi, 360]), np.c_[field, field[:, 0]])

    def gain(at):
        angles = np.degrees(np.arcsin(np.minimum(abs(at), 1))), np.angle(at, deg=True) % 360
        return between(np.stack(angles, -1)).reshape(np.shape(at)) ** 2

    return gain


def from_angles(angles):
    """Theta times the heading, which is smooth up to the horizon and stops there."""
    theta = np.maximum(abs(angles), 1e-300)
    return angles / theta * np.sin(np.minimum(theta, np.pi / 2))


def to_angles(at):
    return at * np.arcsin(np.minimum(abs(at), 1)) / np.maximum(abs(at), 1e-300)


def ascend(score, starts, step, real, rounds=400):
    """Each start's local maximum. A step halves where no neighbour is higher."""
    here, size = np.array(starts, ndmin=1), np.full(np.size(starts), float(step))
    for turn in range(rounds):
        tried = here[:, None] + size[:, None] * _MOVES[real] * (1 if real else np.exp(0.4j * turn))
        values = score(tried)
        values[:, 0] += 1e-13 * abs(values[:, 0])
        best = values.argmax(axis=1)
        here = tried[np.arange(here.size), best]
        size = np.where(best == 0, size / 3, np.minimum(size * 1.2, step))
        if size.max() < 1e-4 * step:
            break
    return here


def highest_between(score, start, end, samples=700):
    """The greatest of score(t) on a closed interval."""
    t = np.linspace(start, end, samples)
    values = score(t)
    tops = np.flatnonzero(values >= maximum_filter(values, 3))
    tops = tops[np.argsort(-values[tops])[:6]]

    def inside(t):
        return score(np.clip(t, start, end))

    return inside(ascend(inside, t[tops], (end - start) / samples + 1e-300, True, 40)).max()


def width_deg(pattern, peak, way, level):
    """Between the points of a cut where the power first falls under a level, or None."""
    foot, ends = peak - way * dot(peak, way), []
    for side in (-1, 1):
        start, end = dot(peak, way), side * upward(foot) * (1 - 1e-9)
        for _ in range(3):
            t = np.linspace(start, end, 1500)
            under = pattern(foot + way * t) < level
            if not under.any() or under[0]:
                return None
            start, end = t[under.argmax() - 1], t[under.argmax()]
        at = foot + way * start
        ends.append(np.array([at.real, at.imag, upward(at)]))
    return np.degrees(2 * np.arcsin(min(np.linalg.norm(ends[0] - ends[1]) / 2, 1)))


class Pattern:
    """The power of some currents. A line is judged in the plane of the direction `line`."""

    def __init__(self, sites, currents, gain, line, heights=0.0, ripples=None):
        self.sites, self.currents, self.gain, self.line = sites, currents, gain, line
        self.heights, self.ripples = heights, ripples
        self.step = 1 / (8 * (abs(sites[:, None] - sites).max() + 1))

    def __call__(self, at):
        at = np.asarray(at, complex)
        paths = dot(at[..., None], self.sites) + upward(at)[..., None] * self.heights
        terms = np.exp(2j * np.pi * paths)
        if self.ripples is not None:
            terms = terms * embedded(at, self.ripples)
        return abs(terms @ self.currents) ** 2 * self.gain(at)

    def uphill(self, start, step=None):
        """The peak that is reached from a direction."""
        step = step or self.step / 4
        if self.line is None:
            found = ascend(lambda p: self(from_angles(p)), to_angles(start + 0j), step, False)
            return from_angles(found[0])
        angle = np.arcsin(np.clip(dot(start, self.line), -1, 1))
        found = ascend(lambda t: self(from_angles(t * self.line)), angle, step, True)
        return from_angles(found[0] * self.line)

    def maxima(self, through=0j, way=None):
        """The highest local maxima of a cut, or else of the whole sky."""
        angles = np.linspace(-np.pi / 2, np.pi / 2, int(np.pi / self.step) * (6 if way else 1) | 1)
        if way:
            foot = through - way * dot(through, way)

            def place(t):
                return foot + way * upward(foot) * np.sin(np.clip(t, -np.pi / 2, np.pi / 2))
        else:
            angles, place = angles[:, None] + 1j * angles, from_angles
        values = np.where(abs(angles) < np.pi / 2 + self.step, self(place(angles)), -1)
        tops = (values >= maximum_filter(values, 3)) & (values > 0)
        starts = angles[tops][np.argsort(-values[tops])[:12]]
        step = self.step / (12 if way else 2)
        return place(ascend(lambda p: self(place(p)), starts, step, bool(way), 50))

    def stands_apart(self, lobe, peak):
        """Whether a clear dip lies between a local maximum and the beam's peak."""
        path = self(lobe + (peak - lobe) * np.linspace(0, 1, 80))
        return path.min() < 0.98 * min(path[0], path[-1])

    def mean_in_front(self):
        """Over the sphere, of what radiates into its front half."""
        nodes, weights = np.polynomial.legendre.leggauss(4 + int(0.04 / self.step))
        theta = np.radians(6 * np.arange(15)[:, None] + 3 * (nodes + 1)).ravel()
        turns = heading((np.arange(count := 12 * (8 + int(0.1 / self.step))) + 0.5) * 360 / count)
        rings = self(np.sin(theta)[:, None] * turns).mean(axis=1) * np.sin(theta)
        return rings @ np.tile(weights, 15) * np.radians(3) / 2
