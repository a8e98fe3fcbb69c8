"""Antennas and regions on the whole sphere, and a region's highest point by dense samples.

A direction is a unit vector along the last axis. The array faces +z, with x horizontal and y up.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.ndimage import maximum_filter

from . import sky

FRONT = np.array([0.0, 0.0, 1.0])
NAMED_ELEMENTS = ("3gpp", "short_dipole", "half_wave_dipole", "cardioid")
ON_BORDER = 1e-9  # how far outside a region a point of its border may be computed
_QUARTER = np.pi / 2
_NEIGHBOURS = np.r_[0, np.exp(2j * np.pi * np.arange(8) / 8)]
_STARTS = 8  # of the ascents in one region


def vector(x, y, z):
    found = np.empty((*np.broadcast(x, y, z).shape, 3))
    found[..., 0], found[..., 1], found[..., 2] = x, y, z
    return found


def from_uv(at):
    """From u + jv. A point past the horizon gives a vector that is longer than 1."""
    return vector(np.real(at), np.imag(at), sky.upward(at))


def to_uv(d):
    return d[..., 0] + 1j * d[..., 1]


def from_azimuth_elevation(azimuth, elevation):
    level = np.cos(elevation)
    return vector(level * np.sin(azimuth), np.sin(elevation), level * np.cos(azimuth))


def azimuth_elevation(d):
    x, y, z = d[..., 0], d[..., 1], d[..., 2]
    level = np.hypot(x, z)  # straight up and down, the azimuth is taken as 0
    return np.where(level < 1e-12, 0, np.arctan2(x, z)), np.arctan2(y, level)


def angle_between(d, axis):
    return 2 * np.arctan2(np.linalg.norm(d - axis, axis=-1), np.linalg.norm(d + axis, axis=-1))


def tangent(axis, degrees):
    """The direction of this azimuth in the x-y plane, turned as +z is turned onto `axis`."""
    flat = vector(np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0)
    return flat - (flat @ axis)[..., None] / (1 + axis[2]) * (axis + FRONT)


def frame(normal, degrees=0):
    """The rows x, y and z, after the shortest rotation from +z to a normal and a turn about it."""
    if normal[2] < -1 + 1e-12:  # half a turn about y
        return frame(FRONT, degrees) * (-1, 1, -1)
    return np.array([tangent(normal, degrees), tangent(normal, degrees + 90), normal])


def turned(axis, toward, angle):
    angle = np.asarray(angle)[..., None]
    return np.cos(angle) * axis + np.sin(angle) * toward


def is_named(element):
    return isinstance(element, dict) or element in NAMED_ELEMENTS


def element_field(element, d):
    """Of a cos exponent, a table in `sky`, a name, or a name with its parameters."""
    keys = element if isinstance(element, dict) else {"name": element}
    name = keys["name"]
    if not name:
        return np.ones(d.shape[:-1])
    if name == "cardioid":
        return (1 + d[..., 2]) / 2
    if name == "3gpp":
        angles = np.degrees(azimuth_elevation(d))
        widths = np.broadcast_to(keys.get("hpbw_deg", 65), 2)
        across, up = (
            12 * (angle / width) ** 2 for angle, width in zip(angles, widths, strict=True)
        )
        loss = across + np.minimum(up, keys.get("sidelobe_db", 30))
        return 10 ** (-np.minimum(loss, keys.get("front_to_back_db", 30)) / 20)
    if name in ("short_dipole", "half_wave_dipole", "dipole"):
        along = d @ tangent(FRONT, keys.get("slant_deg", 90))
        across = np.sqrt(np.maximum(1 - along**2, 1e-16))
        return across if name == "short_dipole" else np.cos(_QUARTER * along) / across
    if name in sky.TABLES:
        return np.sqrt(sky.gain_of(name)(to_uv(d))) * (d[..., 2] > -ON_BORDER)
    return np.maximum(d[..., 2], 0) ** name


@dataclass(frozen=True)
class Antenna:
    """Elements at `points`, in wavelengths, that carry `currents`."""

    points: np.ndarray
    currents: np.ndarray
    element: object = None
    ripples: np.ndarray | None = None  # of embedded patterns, as in `sky.embedded`

    @property
    def step(self):
        """An angle that puts six samples on the narrowest lobe."""
        return 1 / (6 * (np.linalg.norm(np.ptp(self.points, axis=0)) + 1))

    def field(self, d):
        """The co-polar field."""
        terms = np.exp(2j * np.pi * (d @ self.points.T))
        if self.ripples is not None:
            terms *= sky.embedded(to_uv(d), self.ripples) * (d[..., 2:] > -ON_BORDER)
        return terms @ self.currents * element_field(self.element, d)

    def power(self, d):
        return abs(self.field(d)) ** 2

    def level_db(self, d):
        return sky.db(self.power(d))

    def mean_power(self):
        """Over the sphere. The panels end where the tables of elements have their corners."""
        nodes, shares = np.polynomial.legendre.leggauss(2 + int(0.03 / self.step))
        theta = np.radians(6 * np.arange(30)[:, None] + 3 * (nodes + 1)).reshape(-1, 1)
        count = 12 * (8 + int(0.12 / self.step))
        turns = np.sin(theta) * sky.heading((np.arange(count) + 0.5) * 360 / count)
        rings = self.power(vector(turns.real, turns.imag, np.cos(theta))).mean(axis=1)
        return (rings * np.sin(theta[:, 0])) @ np.tile(shares, 30) * np.radians(3) / 2


@dataclass(frozen=True)
class Region:
    """A closed set of directions, of which the part in front counts."""

    # At least 0 inside and at most 0 outside; near the border it is about a distance.
    depth: Callable
    # Each takes t from 0 to 1. They cover the border, or all of a region that has no area.
    curves: tuple = ()
    has_area: bool = True
    # How far a direction lies from the first value of a sloping limit to the second.
    share: Callable = lambda d: np.zeros(d.shape[:-1])

    def contains(self, d, within=ON_BORDER):
        visible = (d[..., 2] > -within) & ((d * d).sum(-1) < 1 + 4 * within)
        return visible & (self.depth(d) > -within)

    def complement(self):
        """A region that ends on the horizon leaves nothing there."""
        return Region(lambda d: -self.depth(d) - 1e-7 * (d[..., 2] < 1e-3), self.curves)

    def on_planes(self, planes):
        """Each plane is a curve, with the distance of a direction from it."""

        def depth(d):
            apart = np.min([distance(d) for _, distance in planes], axis=0)
            return np.minimum(self.depth(d), np.where(apart < 1e-7, np.inf, -apart))

        return replace(self, depth=depth, curves=[curve for curve, _ in planes], has_area=False)


EVERYWHERE = Region(lambda d: np.ones(d.shape[:-1]))


def straight_cut(through, way):
    """The plane that is a straight line in u and v, with both arguments as u + jv."""
    foot = through - way * sky.dot(through, way)

    def curve(t):
        at = foot - way * sky.upward(foot) * np.cos(np.pi * t)
        return vector(at.real, at.imag, sky.upward(foot) * np.sin(np.pi * t))

    return curve, lambda d: abs(((to_uv(d) - foot) / way).imag)


def great_circle(axis, degrees):
    toward = tangent(axis, degrees)
    normal = np.cross(axis, toward)
    return lambda t: turned(axis, toward, np.pi * (2 * t - 1)), lambda d: abs(d @ normal)


def ellipse(centre, semi_axes, degrees=0):
    (a, b), way = np.broadcast_to(semi_axes, 2), sky.heading(degrees)

    def depth(d):
        own = (to_uv(d) - centre) / way
        return min(a, b) * (1 - np.hypot(own.real / a, own.imag / b))

    def rim(t):
        return from_uv(centre + way * (a * np.cos(2 * np.pi * t) + 1j * b * np.sin(2 * np.pi * t)))

    return Region(depth, (rim,))


def polygon(vertices):
    shape, corners = shapely.Polygon(vertices), np.array(vertices) @ (1, 1j)
    sides = np.roll(corners, -1) - corners

    def depth(d):
        offsets = to_uv(d)[..., None] - corners
        apart = abs(offsets - sides * np.clip((offsets / sides).real, 0, 1)).min(axis=-1)
        return np.where(shapely.contains_xy(shape, d[..., 0], d[..., 1]), apart, -apart)

    pairs = zip(corners, sides, strict=True)
    return Region(depth, [lambda t, a=a, side=side: from_uv(a + t * side) for a, side in pairs])


def box(azimuth_deg, elevation_deg):
    (left, right), (low, high) = np.radians(azimuth_deg), np.radians(elevation_deg)

    def depth(d):
        """A side on the horizon, or at a pole, borders nothing that is in view."""
        azimuth, elevation = azimuth_elevation(d)
        found = [np.ones(azimuth.shape)]
        found += [(azimuth - left) * np.cos(elevation)] * int(left > -_QUARTER)
        found += [(right - azimuth) * np.cos(elevation)] * int(right < _QUARTER)
        found += [elevation - low] * int(low > -_QUARTER) + [high - elevation] * int(
            high < _QUARTER
        )
        return np.min(found, axis=0)

    first, last = np.clip([left, right], -_QUARTER, _QUARTER)
    curves = [
        lambda t, a=a: from_azimuth_elevation(a, low + t * (high - low)) for a in (first, last)
    ]
    curves += [
        lambda t, e=e: from_azimuth_elevation(first + t * (last - first), e) for e in (low, high)
    ]
    return Region(depth, curves)


def cone(axis, ends_deg, logarithmic=False):
    near, far = np.radians(ends_deg)

    def depth(d):
        angle = angle_between(d, axis)
        return np.minimum(angle - near if near else 1, far - angle)

    def share(d):
        scale = np.log if logarithmic else np.asarray
        angle = np.clip(angle_between(d, axis), near, far)
        return (scale(angle) - scale(near)) / (scale(far) - scale(near))

    rims = [lambda t, a=a: turned(axis, tangent(axis, 360 * t), a) for a in (near, far)]
    return Region(depth, rims, share=share)


def interval(start_deg, end_deg, cut_deg=0):
    (start, end), toward = np.radians([start_deg, end_deg]), tangent(FRONT, cut_deg)
    normal = np.cross(FRONT, toward)

    def angle(d):
        return np.arctan2(d @ toward, d[..., 2])

    return Region(
        lambda d: np.minimum(np.minimum(angle(d) - start, end - angle(d)), -abs(d @ normal)),
        (lambda t: turned(FRONT, toward, start + t * (end - start)),),
        has_area=False,
        share=lambda d: np.clip((angle(d) - start) / (end - start or 1), 0, 1),
    )


def region_of(keys, beam, line=None):
    """From a problem file's keys. `line` is the direction of a linear array, as u + jv."""
    if "from_deg" in keys:
        return interval(keys["from_deg"], keys["to_deg"], keys.get("cut_deg", 0))
    if "center_uv" in keys:
        return ellipse(complex(*keys["center_uv"]), keys["radius_u"])
    if "polygon_uv" in keys:
        return polygon(keys["polygon_uv"])
    if "off_beam_deg" in keys:
        found = cone(beam, keys["off_beam_deg"], keys.get("log_angle"))
        if "cut_deg" in keys:
            return found.on_planes([great_circle(beam, keys["cut_deg"])])
    else:
        found = box(keys.get("azimuth_deg", (-180, 180)), keys.get("elevation_deg", (-90, 90)))
    return (
        found.on_planes([straight_cut(0, line)]) if line and "elevation_deg" not in keys else found
    )


def _from_polar(p):
    """From theta times the heading, which is smooth about broadside and ends at the horizon."""
    at = sky.from_angles(p)
    return vector(at.real, at.imag, np.cos(np.minimum(abs(p), _QUARTER)))


def horizon(t):
    return vector(np.cos(2 * np.pi * t), np.sin(2 * np.pi * t), 0)


def _best_few(values):
    """The flat indices of the highest local maxima."""
    tops = np.flatnonzero((values >= maximum_filter(values, 3)) & (values > -np.inf))
    return tops[np.argsort(-values.ravel()[tops])[:_STARTS]]


def _along(score, curve, step):
    """The best local maximum on a curve, or nothing if the curve lies outside the region."""
    t = np.linspace(0, 1, int(12 / step) | 1)
    here, size = t[_best_few(score(curve(t)))], t[1]
    for _ in range(4 * bool(here.size)):
        tried = np.clip(here[:, None] + size * np.linspace(-1, 1, 41), 0, 1)
        here, size = tried[np.arange(here.size), score(curve(tried)).argmax(axis=1)], size / 20
    return curve(here)


def climb(score, starts, step, rounds=60):
    """The local maxima that lie uphill of some directions in front."""
    here = sky.to_angles(to_uv(np.reshape(starts, (-1, 3))))
    size = np.full(here.size, step)
    for turn in range(rounds):
        tried = here[:, None] + size[:, None] * _NEIGHBOURS * np.exp(0.3j * turn)
        values = score(_from_polar(tried))
        best = np.where(values.max(axis=1) > values[:, 0] + 1e-11, values.argmax(axis=1), 0)
        here, size = tried[np.arange(here.size), best], np.where(best, size, size / 3)
        if size.max() < 2e-3 * step:
            break
    return _from_polar(here)


def local_maxima(score, region, step):
    """Candidates for a region's highest point, on its border and inside."""

    def inside(d):
        return np.where(region.contains(d), score(d), -np.inf)

    curves = [*region.curves, *[horizon] * region.has_area]
    found = np.concatenate([_along(inside, curve, step) for curve in curves])
    if region.has_area:
        axis = np.linspace(-_QUARTER, _QUARTER, int(np.pi / step) | 1)
        polar = axis[:, None] + 1j * axis
        grid = _from_polar(polar)
        values, within = (
            np.full(polar.shape, -np.inf),
            region.contains(grid) & (abs(polar) < _QUARTER),
        )
        values[within] = score(grid[within])
        starts = np.r_[grid.reshape(-1, 3)[_best_few(values)], found[np.argsort(-score(found))[:3]]]
        found = np.r_[found, climb(inside, starts, step / 2)] if starts.size else found
    return found[region.contains(found)]


def highest(score, region, step):
    """The greatest of score(d) that samples find in a region; -inf if they find no direction."""
    found = local_maxima(score, region, step)
    return score(found).max() if found.size else -np.inf
