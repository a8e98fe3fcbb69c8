"""Draws several beams, subarrays, states and illuminations, and checks that a design keeps them."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from . import constraints, sky
from .draws import EFFORT, Case
from .specifications import SpecifiedDraw, beam_of

STATES = [
    [[0, 0], [0, 180]],
    [[0, 0], [-1, 170]],
    [[0, 0], [-1, 80], [-3, 200]],
    [[2, 10], [2, 100], [2, 190], [2, 280]],
    [[0, 0], [-6, 0], [-0.5, 120], [-1, -120], [-12, 180]],
]
SHAPES = {"domino": [[0, 0], [1, 0]], "L-tromino": [[0, 0], [1, 0], [0, 1]]}
TILINGS = [
    "domino",
    "L-tromino",
    ["domino", "L-tromino"],
    ["L-tromino", [[0, 0]]],
    [[[0, 0], [1, 0], [2, 0], [2, 1]], "domino"],  # its mirror image is not allowed
]
_OF_THE_SHAPE = "main_lobe", "main_lobe_deg", "footprint", "maximize"


def from_polar(pairs):
    """With a greatest magnitude of 1."""
    level_db, phase_deg = np.array(pairs, float).T
    return 10 ** ((level_db - level_db.max()) / 20) * sky.heading(phase_deg)


def illumination(part):
    return from_polar(part.weights.get("illumination", [[0, 0]]))


def steered_points(part, array):
    """Each site, or the centroid of its subarray if that has one phase shifter."""
    points = np.c_[array.x, array.y, array.z]
    if not part.subarrays or part.subarrays.get("steering") == "element":
        return points
    return np.array([points[array.subarray == label].mean(0) for label in array.subarray])


class FeedDraw(SpecifiedDraw):
    def layout(self, most=8):
        kinds = *[self.line] * 10, *[self.rows] * 4, self.fixed, self.fixed, self.in_region
        return self.one(*kinds)(most)

    def rows(self, most):
        layout = super().rows(most)
        return layout | {"elements": self.one([2, 2], [2, 3], [3, 2], [3, 2], [4, 2], [3, 3])}

    def subarrays(self, layout, count):
        labels = self.one(
            [k // 2 for k in range(count)],
            [7 - 3 * (k % 3) for k in range(count)],
            [min(k, count - 1 - k) for k in range(count)],
            [self.random.randrange(3) for _ in range(count)],
        )
        designed = {"count": self.one(1, 2, 3, 3, 4, count)}
        if layout["kind"] in ("grid", "random"):
            designed = {"shapes": self.one(*TILINGS)}
        steering = self.sometimes(0.5, steering=self.one("element", "element", "subarray"))
        return self.one({"labels": labels}, designed, designed) | steering

    def own_keys(self, goal, line):
        """What one beam states for itself."""
        theta = self.one(0, 10, -20, 30, 45)
        keys = self.sometimes(0.7, beam_deg=theta if line else [abs(theta), self.one(0, 45, 90)])
        if not goal.keys() & _OF_THE_SHAPE:
            along = round(float(np.angle(line, deg=True)), 9) if line else self.one(0, 90)
            keys |= self.sometimes(0.25, difference_deg=along)
        if "sidelobes_from_u" in goal:
            keys |= self.sometimes(0.3, sidelobes_from_u=self.one(0.4, 0.7))
        keys |= self.sometimes(0.2, max_psll_db=self.one(-6, -13))
        keys |= self.sometimes(0.1, nulls_deg=[-50], null_depth_db=-25)
        beam = complex(beam_of(goal | keys, line))
        return keys | self.sometimes(0.15, mask=[self.specified_mask(beam, line)])

    def case(self):
        layout = self.layout()
        # Half of the goals have only the keys that need no general search by themselves.
        plain = self.random.random() < 0.5
        part = super(SpecifiedDraw, self).part([layout]) if plain else self.part([layout])
        count = len(layout["sites"]["x"]) if "sites" in layout else layout.get("elements", 1)
        count = math.prod(np.ravel(count).tolist())
        keys = ["beam", "beam", "subarrays", "subarrays", "states", "illumination"]
        keys, own = self.random.sample(keys, self.one(1, 2, 2, 3, 4)), [{}]
        if "states" in keys:
            kept = part.weights.keys() & {"steering", "min_efficiency"}
            part.weights = {key: part.weights[key] for key in sorted(kept)}
            part.weights |= {"kind": self.one("phase", "complex"), "states": self.one(*STATES)}
        if "illumination" in keys:
            drop_db, turn_deg = self.one((6, 0), (0, 40), (10, 90), (3, 400))
            across = np.linspace(-1, self.one(1, 0.5), count) ** 2
            part.weights["illumination"] = np.c_[3 - drop_db * across, turn_deg * across].tolist()
        if "subarrays" in keys:
            part.subarrays = self.subarrays(layout, count)
        if "beam" in keys:
            own = [
                self.own_keys(part.goal, sky.line_of(layout))
                for _ in range(self.one(1, 2, 2, 2, 2, 3))
            ]
            own += [{}] * (len(own) == 1 and set(keys) == {"beam"})  # else it is a plain goal
            part.weights |= self.sometimes(0.5 * ("states" not in keys), shared="amplitude")
        tables = {"frequency_hz": 2e9} if part.band else {}
        part.frequency_hz = tables.get("frequency_hz")
        if "_dbw" in str([part.goal, own]) or part.goal.get("maximize") == "eirp":
            part.element_eirp_dbw = tables["element_eirp_dbw"] = self.one(0, -6, 3.5)
        tables |= {
            "layout": self.layout_table(layout, None),
            "weights": part.weights,
            "goal": self.goal_table(part),
            "method": self.one(*[{"effort": EFFORT}] * 9, {"name": "refine", "starts": 1}),
        }
        tables |= {"beam": own} if "beam" in keys else {}
        tables |= {"subarrays": part.subarrays} if part.subarrays else {}
        tables |= {"coupling": self.coupling_table(part)} if part.coupling else {}
        return Case([replace(part, goal=part.goal | each) for each in own], tables, self.files)


def _outline(cells):
    """Of cells given as i + jk, wherever they lie."""
    return frozenset(cells - complex(cells.real.min(), cells.imag.min()))


def _check_groups(part, array):
    rules, labels, layout = part.subarrays, array.subarray, part.layouts[0]
    if "labels" in rules:
        assert labels.tolist() == rules["labels"]
    elif "count" in rules:
        along = sky.dot(array.x + 1j * array.y, sky.line_through(array.x + 1j * array.y))
        borders = np.count_nonzero(np.diff(labels[along.argsort()]))
        assert np.unique(labels).size == borders + 1 == rules["count"]
    else:
        shapes = [rules["shapes"]] if isinstance(rules["shapes"], str) else rules["shapes"]
        shapes = [np.array(SHAPES[s] if isinstance(s, str) else s) @ [1, 1j] for s in shapes]
        allowed = {_outline(shape * turn) for shape in shapes for turn in (1, 1j, -1, -1j)}
        cells = np.indices(layout["elements"]).reshape(2, -1).T @ [1, 1j]
        assert {_outline(cells[labels == label]) for label in labels} <= allowed


def controls_of(part, weights):
    controls = weights / illumination(part)
    return controls / abs(controls).max()


def check_states(part, controls):
    """Those that are on are states, at one common positive scale."""
    states, on = from_polar(part.weights["states"]), controls[controls != 0]
    misses = [abs(on[:, None] * scale - states).min(1).max() for scale in abs(states)]
    assert min(misses) < 1e-7


def check_members(part, array, values):
    """The members of a subarray have one value. Thinning can switch off any of them."""
    counted = (values != 0) | (not part.layouts[0].get("thinning"))
    for label in np.unique(array.subarray[counted]):
        members = values[counted & (array.subarray == label)]
        assert abs(members - members[0]).max() < 1e-7


def check_feed(part, array, beam):
    """`beam` is the stated direction, as a unit vector."""
    assert abs(abs(array.weights).max() - 1) < 1e-9
    rules, controls = part.weights, controls_of(part, array.weights)
    centres = steered_points(part, array)
    # Subarrays and states take the place of the equal amplitudes of a symmetric layout.
    sizes = 1.0 * (controls != 0) if part.subarrays or "states" in rules else controls
    sites = SimpleNamespace(x=array.x, y=array.y, weights=sizes)
    constraints.check_layout(part.layouts[0], part, sites, part.goal.get("minimize") == "elements")
    unsteered = controls * np.exp(2j * np.pi * centres @ beam)
    if "states" in rules:
        check_states(part, controls)
    else:
        weights = controls if "phase_bits" in rules else unsteered
        feed = SimpleNamespace(x=centres[:, 0], y=centres[:, 1], weights=weights)
        constraints.check_weights(rules, feed, 0j, part.goal.get("difference_deg"))
    if not part.subarrays:
        assert array.subarray is None
        return
    _check_groups(part, array)
    if part.subarrays.get("steering") == "element" and "phase_bits" in rules:
        unsteered = abs(unsteered)
    elif part.subarrays.get("steering") == "element" and rules["kind"] in ("uniform", "amplitude"):
        unsteered = abs(unsteered)  # the axis of a difference beam may cross a subarray
    check_members(part, array, unsteered)


def check_beams(parts, arrays):
    """All beams come from the same hardware."""
    first = arrays[0]
    for part, array in zip(parts, arrays, strict=True):
        for name in ("x", "y", "z", "subarray"):
            assert np.array_equal(getattr(array, name), getattr(first, name))
        if "shared" in part.weights or part.weights["kind"] == "uniform":
            assert np.allclose(abs(array.weights), abs(first.weights), atol=1e-9)
