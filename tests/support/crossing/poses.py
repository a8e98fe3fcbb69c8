"""Draws curved layouts, heights, rotations and polarisations, and checks that a design keeps them.

The meaning of a new key must join `posed_figures.py`.
"""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from . import constraints, feeds, sphere
from .draws import EFFORT, Case, Part, given_sites
from .specifications import SpecifiedDraw

SURFACES = "ring", "cylinder", "sphere"
POLARIZATIONS = "x", "y", "rhcp", "lhcp", 45, -30
PAIRS = [45, -45], ["x", "y"], ["rhcp", "lhcp"], ["x", 60]
_FLAT = np.array([0, 0.5, 0.25 + 0.5j, 0.75 + 0.5j, -0.5 + 0.25j])


def direction(theta_deg, phi_deg=0):
    return sphere.turned(sphere.FRONT, sphere.tangent(sphere.FRONT, phi_deg), np.radians(theta_deg))


def ports_of(goal):
    given = goal.get("element_polarization", [])
    return given if isinstance(given, list) else [given]


def count_of(layout):
    return len(layout["sites"]["x"]) if "sites" in layout else int(np.prod(layout["elements"]))


def normals_of(layout):
    return np.array(layout.get("sites", {}).get("normals", sphere.FRONT))


def is_curved(layout):
    return layout["kind"] in SURFACES or bool(np.any(normals_of(layout) != sphere.FRONT))


class PosedDraw(SpecifiedDraw):
    def surface(self):
        kind = self.one("ring", *SURFACES)
        layout = {"kind": kind, "elements": self.one(3, 4, 5, 6), "radius": self.one(0.5, 0.75)}
        layout |= self.sometimes(0.7, arc_deg=self.one(90, 120, 180, 270, 360))
        if kind == "cylinder":
            layout |= {"elements": self.one([2, 2], [3, 2]), "spacing": self.one(0.5, 0.7)}
        return layout | self.sometimes(0.4 * (kind == "ring"), min_spacing=self.one(0.25, 0.4))

    def fixed(self, most):
        points = sphere.vector(_FLAT.real, _FLAT.imag, 0)[: self.one(3, 4, most)]
        index, normals = np.arange(len(points)), None
        kind = self.one("heights", "heights", "panel", "facets", "upright")
        if kind == "panel":
            front = direction(self.one(20, 45), self.one(0, 60))
            points, normals = points @ sphere.frame(front), np.tile(front, (index.size, 1))
        elif kind == "upright":
            normals = direction(0 * index)
        else:
            points[:, 2] = self.one(0.1, 0.25) * (index % 3)
            normals = direction(self.one(15, 40) * index, 100 * index) if kind == "facets" else None
        sites = dict(zip("xyz", points.T.tolist(), strict=True))
        if normals is not None:
            sites["normals"] = normals.tolist()
        return {"kind": "fixed", "sites": sites}

    def layout(self, most=5):
        kind = self.one(*["surface"] * 4, "fixed", "fixed", "fixed", "line", "grid")
        if kind == "line":
            layout = self.line(most)
        elif kind == "grid":
            layout = {"kind": "grid", "elements": self.one([2, 2], [3, 2]), "spacing": 0.5}
        else:
            layout = self.surface() if kind == "surface" else self.fixed(most)
        count = count_of(layout)
        turns = self.one(30, [0, 90], [0, 90, 180, 270], [25 * k for k in range(count)])
        layout |= self.sometimes(0.4, rotation_deg=turns)
        return layout | self.sometimes(0.12, thinning=True, active=count - 1)

    def own_keys(self, layout):
        """What one beam states for itself."""
        theta = self.one(10, 20, 30, 45, *[90, 120] * (layout["kind"] in SURFACES))
        in_plane = layout["kind"] in ("linear", "ring") and self.random.random() < 0.8
        beam = theta if layout["kind"] == "linear" else [theta, self.one(0, 180, 45, 90)]
        beam = [theta, self.one(0, 180)] if in_plane and np.ndim(beam) else beam
        return self.sometimes(0.6, beam_deg=beam) | self.sometimes(0.2, max_psll_db=-6)

    def part(self, layouts):
        (layout,), part = layouts, Part(layouts)
        goal, curved, line = part.goal, is_curved(layout), layout["kind"] == "linear"
        part.element = self.one(1, 1, 2, "cardioid", "short_dipole", "half_wave_dipole", None)
        if self.random.random() < (0.6 if curved or "sites" in layout else 0.95):
            part.element = part.element or 1
            goal["element_polarization"] = self.one(*POLARIZATIONS * 2, *PAIRS)
            goal |= self.sometimes(0.35, polarization=self.one(*POLARIZATIONS))
        features = ["band", "nulls", "max_hpbw_deg", "pointing_loss_db", *[None] * 10]
        for feature in self.random.sample(features, 2) + ["weights"] * self.one(0, 1, 1, 1):
            self.add_feature(part, feature)
        goal |= self.own_keys(layout)
        cuts = [0] if layout["kind"] == "ring" else self.one([0], [0, 90], [45])
        goal |= self.sometimes(
            0.6 if layout["kind"] == "ring" else 0.15 * (not line), cuts_deg=cuts
        )
        goal |= self.sometimes(0.6, sidelobes_from_deg=self.one(30, 45, 60, *[100] * curved))
        goal |= self.sometimes(0.3, maximize=self.one("directivity", "eirp"))
        if "maximize" in goal:
            goal |= self.sometimes(0.3, footprint={"off_beam_deg": [0, 10]})
        for _ in range(self.one(0, 0, 1, 1, 2)):
            mask = self.specified_mask(sphere.to_uv(beam_of(goal)), line or None)
            component = self.one("total", "co", "cross", "cross")
            mask |= self.sometimes(0.7 * bool(ports_of(goal)), component=component)
            goal.setdefault("mask", []).append(mask)
        return part

    def case(self):
        layout = self.layout()
        part, own = self.part([layout]), [{}]
        tables = {"frequency_hz": 2e9} if part.band else {}
        part.frequency_hz = tables.get("frequency_hz")
        if "_dbw" in str(part.goal) or part.goal.get("maximize") == "eirp":
            part.element_eirp_dbw = tables["element_eirp_dbw"] = self.one(0, 3.5)
        if self.random.random() < 0.15:
            count = count_of(layout) * (len(ports_of(part.goal)) or 1)
            part.subarrays = tables["subarrays"] = {"labels": [k // 2 for k in range(count)]}
            part.subarrays |= self.sometimes(0.5, steering="element")
        if self.random.random() < 0.15:
            own = tables["beam"] = [self.own_keys(layout) for _ in range(2)]
            part.weights |= self.sometimes(0.5, shared="amplitude")
        tables |= {"layout": layout, "weights": part.weights, "goal": self.goal_table(part)}
        tables |= {"method": {"effort": EFFORT}}
        return Case([replace(part, goal=part.goal | each) for each in own], tables, self.files)


def beam_of(goal):
    """The stated direction, as a unit vector. Every line that is drawn here lies on x."""
    return direction(*np.ravel(goal.get("beam_deg", 0)))


def _surface_sites(layout, array):
    """The points and the normals. Sites that move are checked, and then taken as they lie."""
    count, radius = count_of(layout), layout["radius"]
    arc = np.radians(layout.get("arc_deg", 360))
    if layout["kind"] == "sphere":
        k = np.arange(count)
        theta = np.arccos(1 - (k + 0.5) / count * (1 - np.cos(arc / 2)))
        normals = direction(np.degrees(theta), k * 180 * (3 - 5**0.5))
        return radius * normals, normals
    around, along = np.r_[layout["elements"], 1][:2]
    whole = math.isclose(arc, 2 * np.pi)
    angles = (np.arange(around) - (around - 1) / 2) * arc / (around - 1 + whole)
    if "min_spacing" in layout:
        angles = np.arctan2(array.x, array.z)
        gaps = np.diff(np.sort(angles), append=angles.min() + 2 * np.pi)
        assert radius * gaps.min() > layout["min_spacing"] - constraints.SLACK
        assert abs(angles).max() < arc / 2 + constraints.SLACK
    normals = direction(np.degrees(angles).repeat(along))
    heights = np.tile(np.arange(along) - (along - 1) / 2, around) * layout.get("spacing", 0)
    return radius * normals + sphere.vector(0, heights, 0), normals


def _rotations(layout):
    turns, count = np.ravel(layout.get("rotation_deg", 0)), count_of(layout)
    if turns.size == 4 and layout["kind"] in ("grid", "cylinder"):
        corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
        return turns[[corners.index((i % 2, k % 2)) for i, k in np.ndindex(*layout["elements"])]]
    return np.resize(turns, count)


def check_sites(part, array):
    """Every site is listed once for each port, with its normal and its rotation."""
    layout, ports, normals = part.layouts[0], len(ports_of(part.goal)) or 1, sphere.FRONT
    if layout["kind"] in SURFACES:
        points, normals = _surface_sites(layout, array)
    elif sites := layout.get("sites"):
        points = np.transpose([sites[key] for key in "xyz"])
        normals = normals_of(layout)
    elif (flat := given_sites(layout)) is not None:
        points = sphere.vector(flat.real, flat.imag, 0)
    else:
        constraints.check_layout(layout, part, array, False)
        points = sphere.vector(array.x, 0, 0)
    wanted = np.c_[points, np.broadcast_to(normals, points.shape), _rotations(layout)]
    found = np.c_[array.x, array.y, array.z, *orientations(array)]
    assert np.allclose(found, np.tile(wanted, (ports, 1)), atol=constraints.SLACK)
    assert np.count_nonzero(array.weights) <= layout.get("active", array.x.size)


def orientations(array):
    normals = direction(0 * array.x) if array.normals is None else array.normals
    return normals, 0 * array.x if array.rotation_deg is None else array.rotation_deg


def check_weights(judge, array):
    """The steering cancels each element's path, and the phase of its co-polar field."""
    part, weights = judge.part, array.weights
    own = judge.own.antenna.responses(judge.beam)[0]
    if part.subarrays:
        assert array.subarray.tolist() == part.subarrays["labels"]
        by_element = part.subarrays.get("steering") == "element"
        feeds.check_members(part, array, abs(weights) if by_element else weights)
    if part.weights["kind"] in ("uniform", "amplitude"):
        steered = weights * np.exp(1j * np.angle(own))
        known = (abs(own) > 1e-6) & (not part.subarrays or by_element)
        common = np.exp(1j * np.angle(steered[known].sum()))  # one phase for all has no effect
        weights = np.where(known, steered / common, abs(weights))
    feed = SimpleNamespace(x=array.x, y=array.y, weights=weights)
    constraints.check_weights(part.weights, feed, 0j)
