"""Checks every figure of a curved or polarised array by plain sums over the whole sphere."""

import copy
from dataclasses import dataclass, replace

import numpy as np
import pytest

from . import figures, poses, sphere
from .sky import db
from .specified_figures import SpecifiedJudge, State, place

_CIRCULAR = {"rhcp": np.array([1, -1j]) / 2**0.5, "lhcp": np.array([1, 1j]) / 2**0.5}
_COMPONENTS = {"total": slice(None), "co": slice(1), "cross": slice(1, 2)}
_HALVES = np.eye(3), np.diag([1.0, -1.0, -1.0])


def jones(polarization):
    if polarization in _CIRCULAR:
        return _CIRCULAR[polarization]
    slant = np.radians({"x": 0, "y": 90}.get(polarization, polarization))
    return np.array([np.cos(slant), np.sin(slant)])


def ludwig3(d, pair):
    """The unit field of a polarisation in each direction, in a frame that faces +z."""
    # Straight behind, the field is its limit along the x-z plane.
    d = d + np.where((d[..., :2] ** 2).sum(-1, keepdims=True) < 1e-20, [1e-9, 0, 0], 0)
    across, z = (d[..., :2] ** 2).sum(-1), d[..., 2]
    rise = np.where(z < 0, across / (1 + abs(z)), 1 + z)  # 1 + z, without its rounding
    along = d[..., :2] @ pair / rise
    return np.r_[pair, 0] - along[..., None] * np.concatenate([d[..., :2], rise[..., None]], -1)


def vector_field(element, port, d):
    """In the element's own frame. A circular dipole is two crossed wires."""
    if "dipole" not in str(element):
        return sphere.element_field(element, d)[..., None] * ludwig3(d, jones(port))
    wires = zip(jones(port), np.eye(3), strict=False)
    field = 0
    for current, wire in wires if port in _CIRCULAR else [(1, np.r_[jones(port), 0])]:
        along = (d @ wire)[..., None]
        longer = np.cos(np.pi / 2 * along) / np.maximum(1 - along**2, 1e-12)
        field = field + current * (wire - along * d) * (1 if "short" in element else longer)
    return field


@dataclass(frozen=True)
class PosedAntenna(sphere.Antenna):
    frames: np.ndarray = None  # each element's own x, y and z, as rows
    ports: tuple = ()  # one or two, or none for a scalar field
    wanted: np.ndarray = None

    def responses(self, d):
        """Of shape (..., components, elements), with the co-polar component first."""
        own = (d @ self.frames.reshape(-1, 3).T).reshape(*d.shape[:-1], *self.points.shape)
        paths = np.exp(2j * np.pi * (d @ self.points.T))[..., None, :]
        if not self.ports:
            return paths * sphere.element_field(self.element, own)[..., None, :]
        pairs = zip(self.ports, np.split(own, len(self.ports), -2), strict=True)
        fields = np.concatenate([vector_field(self.element, *pair) for pair in pairs], -2)
        fields = sum(fields[..., k, None] * self.frames[:, k] for k in range(3))
        a, b = self.wanted
        axes = np.stack([ludwig3(d, self.wanted), ludwig3(d, np.conj([-b, a]))], -2)
        return paths * (axes.conj() @ fields.swapaxes(-1, -2))

    def field(self, d):
        return self.responses(d)[..., 0, :] @ self.currents

    def power(self, d, component="total"):
        return (abs(self.responses(d) @ self.currents)[..., _COMPONENTS[component]] ** 2).sum(-1)


@dataclass(frozen=True)
class Anywhere(sphere.Region):
    """A region that also counts behind the array."""

    def contains(self, d, within=sphere.ON_BORDER):
        return ((d * d).sum(-1) < 1 + 4 * within) & (self.depth(d) > -within)

    def complement(self):
        return Anywhere(lambda d: -self.depth(d), self.curves)


def whole_box(azimuth_deg=(-180, 180), elevation_deg=(-90, 90)):
    (left, right), (low, high) = np.radians(azimuth_deg), np.radians(elevation_deg)

    def depth(d):
        azimuth, elevation = sphere.azimuth_elevation(d)
        apart = abs(np.angle(np.exp(1j * (azimuth - (left + right) / 2))))
        across = ((right - left) / 2 - apart) * np.cos(elevation)
        return np.minimum(across, np.minimum(elevation - low, high - elevation))

    toward = sphere.from_azimuth_elevation
    curves = [lambda t, a=a: toward(a, low + t * (high - low)) for a in (left, right)]
    curves += [lambda t, e=e: toward(left + t * (right - left), e) for e in (low, high)]
    return Anywhere(depth, curves)


class PolarisedState(State):
    """Of elements that all face +z."""

    def only(self, component):
        view = copy.copy(self)
        view.level_db = lambda d: db(self.antenna.power(d, component))
        return view


class CurvedState(PolarisedState):
    def local_maxima(self, score, region):
        """Each half-space that is judged is turned to face +z."""
        found, front = [], self.judge.front
        for axes in _HALVES if front is None else [sphere.frame(front)]:
            curves = [lambda t, c=c, a=axes: c(t) @ a.T for c in region.curves]
            own = sphere.Region(lambda d, a=axes: region.depth(d @ a), curves, region.has_area)
            tops = sphere.local_maxima(lambda d, a=axes: score(d @ a), own, self.step)
            found.append(tops @ axes)
        return np.concatenate(found)

    def uphill(self, start, step=None):
        front, ends = self.judge.front, []

        def score(d):
            return self.level_db(d) - (0 if front is None else 1e3 * (d @ front < -1e-9))

        for here in np.reshape(start, (-1, 3)):
            for _ in range(2):  # one ascent goes 90 degrees at most
                axes = sphere.frame(here)
                top = sphere.climb(
                    lambda d, a=axes: score(d @ a), sphere.FRONT, step or self.step / 4, 400
                )
                here = top[0] @ axes
            ends.append(here)
        return np.array(ends)

    def judged(self, region):
        planes = [sphere.great_circle(self.beam, a) for a in self.judge.goal.get("cuts_deg", ())]
        region = Anywhere(**vars(region))
        return region.on_planes(planes) if planes else region

    def path_to_peak(self, d):
        path = np.linspace(d, self.peak, 80)
        return path / np.linalg.norm(path, axis=1, keepdims=True)


class PosedJudge(SpecifiedJudge):
    def __init__(self, part, array, resolved, notes):
        normals, turns = poses.orientations(array)
        self.frames = np.array([sphere.frame(*each) for each in zip(normals, turns, strict=True)])
        self.curved, self.ports = poses.is_curved(part.layouts[0]), poses.ports_of(part.goal)
        self.oriented = self.curved or self.ports or turns.any()
        self.state_kind = CurvedState if self.curved else PolarisedState
        depths = np.c_[array.x, array.y, array.z] @ normals[0]
        panel = np.ptp(normals, axis=0).max() < 1e-9 and np.ptp(depths) < 1e-9
        self.front = normals[0] if panel or not self.curved else None
        super().__init__(part, array, resolved, notes)

    def line_and_beam(self, layout):
        return 1 + 0j if layout["kind"] == "linear" else None, poses.beam_of(self.goal)

    def verify_feed(self, array):
        poses.check_sites(self.part, array)
        poses.check_weights(self, array)

    def antenna(self, ratio, beam):
        plain = super().antenna(ratio, beam)
        wanted = jones(self.goal.get("polarization", self.ports[0])) if self.ports else None
        return PosedAntenna(**vars(plain), frames=self.frames, ports=self.ports, wanted=wanted)

    def region(self, keys, beam):
        found = super().region(keys, beam)
        if not self.curved:
            return found
        if box := {key: keys[key] for key in ("azimuth_deg", "elevation_deg") if key in keys}:
            return whole_box(**box)
        if keys.keys() & {"center_uv", "polygon_uv"}:
            curves = [*found.curves, sphere.horizon]
            return Anywhere(lambda d: np.minimum(found.depth(d), d[..., 2]), curves)
        return Anywhere(**vars(found))

    def main_lobe(self, ratio, beam):
        if not self.curved or self.edge is None:
            return super().main_lobe(ratio, beam)
        edge_deg = min(self.resolved.sidelobes_from_deg / ratio, 180)
        return Anywhere(**vars(sphere.cone(beam, (0, edge_deg))))

    def around_peak(self, region):
        """A ring that is judged in its own plane has its peak there too."""
        level = np.ptp(self.points[:, 1]) < 1e-9 and abs(self.beam[1]) < 1e-9
        if self.curved and level and self.goal.get("cuts_deg") == [0]:
            return Anywhere(**vars(region)).on_planes([sphere.great_circle(self.beam, 0)])
        return super().around_peak(region)

    def sides(self, ratio):
        """For each plane, the co-polar power against the angle from the peak, on both sides."""
        state = self.state(ratio)
        peak = place(self.metrics.beam) if ratio == 1 else state.peak
        axis = sphere.to_uv(self.beam) if self.pencil else 1
        planes = self.goal.get("cuts_deg") or np.angle(figures.principal_planes(axis), deg=True)
        angles = np.linspace(0, 180, 1801)
        for plane in planes:
            ways = np.array([-1, 1])[:, None, None] * (sphere.tangent(sphere.FRONT, plane))
            d = sphere.turned(peak, ways @ sphere.frame(peak), np.radians(angles))
            power = state.antenna.power(d, "co") / state.antenna.power(peak, "co")
            yield angles, power

    def widths(self, ratio):
        if not self.curved:
            return super().widths(ratio)

        def width(angles, sides, level):
            total = 0
            for power in sides:
                if not (k := (power < level).argmax()):
                    return None
                total += np.interp(level, power[[k, k - 1]], angles[[k, k - 1]])
            return total

        return [[width(*cut, level) for level in (0.5005, 0.4995)] for cut in self.sides(ratio)]

    def check_fnbw_deg(self):
        if not self.curved:
            return super().check_fnbw_deg()
        for angles, sides in self.sides(1):
            rises = (sides[:, 1:] > sides[:, :-1]) & (sides[:, :-1] < 0.5)
            ends = rises | (sides[:, :-1] < 1e-7)
            # A minimum needs a rise after it. Straight behind, Ludwig's axes make false ones.
            if (rises & (angles[1:] < 175)).any(1).all():
                # The corners of an element's table can move a flat minimum by part of a step.
                allowed = 1 if self.element == "cardioid" else 0.25
                assert self.metrics.fnbw_deg > angles[ends.argmax(1)].sum() - allowed
        return None

    def check_beam(self):
        """Straight behind, a linear co-polar field has a value for each way of approach."""
        if not self.ports or max(place(self.metrics.beam)[2], self.own.peak[2]) > 1e-6 - 1:
            super().check_beam()

    def check_co_polar_dbi(self):
        metrics, at = self.metrics, place(self.metrics.beam)
        if not self.ports:
            return super().check_co_polar_dbi()
        antenna = self.own.antenna
        co, cross = antenna.responses(at) @ antenna.currents
        if (metrics.supergain_db or 0) < 30:
            true = db(abs(co) ** 2) - self.own.radiated_db
            assert metrics.co_polar_dbi == pytest.approx(true, abs=0.02)
        self.same(max(metrics.cross_polar_db, -70), max(db(abs(cross / co) ** 2), -70))
        right, left = (abs(replace(antenna, wanted=pair).field(at)) for pair in _CIRCULAR.values())
        minor = abs(right - left) / (right + left)
        assert 10 ** (-metrics.axial_ratio_db / 20) == pytest.approx(minor, abs=1e-3)
        assert minor < 1e-3 or metrics.handedness == ("right" if right > left else "left")
        assert minor > 1e-9 or metrics.handedness == "linear"
        return None

    check_cross_polar_db = check_axial_ratio_db = check_handedness = check_co_polar_dbi

    def check_whole_sphere(self):
        assert self.metrics.whole_sphere == (self.front is None)

    def check_psll_proved(self):
        """A band is sampled. `check_psll_db` tests the level itself, whether proved or not."""
        assert self.metrics.psll_proved is not None or not (self.curved or self.ports)
        assert not self.metrics.psll_proved or self.band[0] == self.band[1]

    def check_supergain_db(self):
        if not self.oriented:
            return super().check_supergain_db()
        whole, reported = self.own.antenna, self.metrics.supergain_db
        one = replace(whole, points=whole.points[:1], frames=np.eye(3)[None], currents=np.ones(1))
        alone = [replace(one, ports=[port]).mean_power() for port in self.ports]
        powers = (abs(whole.currents) ** 2).reshape(len(alone) or 1, -1).sum(1)
        true = db(powers @ (alone or [one.mean_power()])) - self.own.radiated_db
        assert reported is None or reported > 30 or reported == pytest.approx(true, abs=0.03)
        radiated = self.goal.get("maximize") == "directivity" or "_dbi" in str(self.goal)
        rules = self.part.weights
        if radiated and rules["kind"] != "uniform" and "min_efficiency" not in rules:
            self.margins["the supergain"] = 10 - true, 0.15
        return None

    def check_elements(self):
        """The two ports of a site are two elements, but they have no spacing."""
        points = np.unique(self.points[self.fed != 0], axis=0)
        apart = np.linalg.norm(points[:, None] - points, axis=-1)
        assert self.metrics.elements == np.count_nonzero(self.fed)
        assert self.metrics.aperture == pytest.approx(apart.max(), abs=1e-9)
        assert self.metrics.min_spacing == pytest.approx(min(apart[apart > 0], default=None))

    check_aperture = check_min_spacing = check_elements
