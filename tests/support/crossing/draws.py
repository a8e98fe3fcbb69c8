"""Draws problems as the tables of a problem file. Even, rounded and degenerate values are favoured.

A new key of the problem file must be drawn here, and its meaning must join `constraints.py` or
`figures.py`. `test_every_key_is_drawn` fails until it is drawn.
"""

import json
import random
from dataclasses import dataclass, field

import coupled
import numpy as np

from . import sky

LENGTHS = {"spacing", "min_spacing", "max_spacing", "aperture", "max_aperture", "radius", "size"}
LENGTHS |= {"polygon", "pinned", "center", "element_size"}
LIGHT_SPEED = 299_792_458.0
EFFORT = 0.01
REGIONS = [
    {"radius": 1.0},
    {"radius": 1.5},
    {"size": [2.0, 2.0]},
    {"size": [3.0, 1.0]},
    {"polygon": [[-1.5, -1], [1.5, -1], [1.5, 1], [0, 1], [0, 0], [-1.5, 0]]},
]
KEEP_OUTS = [
    {"center": [0, 0], "radius": 0.5},
    {"center": [0.5, 0.5], "radius": 0.25},
    {"polygon": [[-0.25, -3], [0.25, -3], [0.25, 3], [-0.25, 3]]},
]
ELEMENT_SIZES = [[0.5, 0.5], [0.25, 0.5], [0.4, 0.7], [0.6, 0.3], [0.25, 1.0]]
METHODS = [
    {"name": "ga", "population": 16, "generations": 6, "mutation": 0.2},
    {"name": "mbc-ga", "population": 16, "generations": 6, "mutation": 0.2},
    {"name": "ift", "iterations": 30, "threshold_db": -15, "starts": 2},
    {"name": "refine", "starts": 2},
    {"name": "perturbation", "variant": "least-squares", "lobes": 4, "iterations": 5},
    {"name": "perturbation", "variant": "classic", "step": 0.2, "iterations": 5, "starts": 2},
    {"name": "lexicographic", "relaxation": 0.2, "starts": 2},
    {"name": "auto", "good_enough_db": -10, "effort": EFFORT},
]


@dataclass
class Part:
    """One goal with its layouts, in wavelengths. A radar has two layouts."""

    layouts: list[dict]
    goal: dict = field(default_factory=dict)
    weights: dict = field(default_factory=lambda: {"kind": "uniform"})
    element: float | str | dict | None = None  # as `sphere.element_field` takes it
    band: tuple[float, float] | None = None  # as ratios of the frequency
    coupling: dict | None = None  # with the key "s", or "ripples" of embedded patterns
    frequency_hz: float | None = None
    target: tuple | None = None  # angles and fields
    element_eirp_dbw: float | None = None
    subarrays: dict | None = None


@dataclass
class Case:
    parts: list[Part]
    tables: dict  # what the problem file says
    files: dict[str, str]  # the text of each file that it names
    speed_m_s: float = LIGHT_SPEED

    def write(self, folder):
        for name, text in self.files.items():
            (folder / name).write_text(text)
        lines = (f"{key} = {_toml(value)}\n" for key, value in self.tables.items())
        (folder / "problem.toml").write_text("".join(lines))
        return folder / "problem.toml"


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def given_sites(layout):
    """As x + jy, in the order of a result; None if they move or lie in a region."""
    if layout["kind"] == "fixed":
        return np.array(layout["sites"]["x"]) + 1j * np.array(layout["sites"]["y"])
    if layout["kind"] not in ("linear", "grid") or "spacing" not in layout:
        return None
    counts = np.r_[layout["elements"], 1][:2]
    x, y = (np.arange(count) - (count - 1) / 2 for count in counts)
    dx, dy = np.broadcast_to(layout["spacing"], 2)
    return (dx * x[:, None] + 1j * dy * y).ravel()


class Draw:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.sizes = random.Random(f"sizes {seed}")  # so that sizes do not alter the other draws
        self.files = {}

    def one(self, *choices):
        return self.random.choice(choices)

    def sometimes(self, chance, **keys):
        return keys if self.random.random() < chance else {}

    def file(self, name, text):
        name = f"{len(self.files)}_{name}"
        self.files[name] = text
        return name

    def line(self, most):
        count = self.one(*[n for n in (2, 3, 4, 5, 6, 8, 8, 9, 12, 16) if n <= most])
        gaps = self.one(
            *[{"spacing": self.one(0.5, 0.5, 0.5, 0.25, 0.7, 1.0)}] * 6,
            {"min_spacing": 0.5},
            {"min_spacing": 0.25, "max_spacing": 1.0},
            {"min_spacing": 0.5, "max_aperture": 0.75 * count},
            {"min_spacing": 0.5, "aperture": (count - 1) * self.one(0.5, 0.75)},
            {"min_spacing": 0.5, "max_spacing": 0.8, "spacing_bits": 2},
        )
        return {"kind": "linear", "elements": count} | gaps | self.switches(count)

    def switches(self, count):
        active = self.sometimes(0.5, active=self.one(1, 2, count // 2 or 1, count))
        return self.sometimes(0.2, thinning=True, **active) | self.sometimes(0.3, symmetric=True)

    def rows(self, most):
        counts = [self.one(2, 3, 4), self.one(2, 3, 4)] if most > 4 else [2, 2]
        gaps = self.one(*[{"spacing": 0.5}] * 3, {"min_spacing": 0.5, "max_spacing": 1.0})
        kind = self.one("grid", "grid", "random")
        return {"kind": kind, "elements": counts} | gaps | self.switches(counts[0] * counts[1])

    def fixed(self, most):
        count = self.one(*[n for n in (2, 3, 4, 6, 8) if n <= most])
        if self.random.random() < 0.55:
            along = np.cumsum([self.one(0.5, 0.5, 0.75) for _ in range(count)])
            sites = along * self.one(1, 1, 1j, np.exp(1j * np.pi / 6), np.exp(1j * np.pi / 4))
        else:
            sites = self.one(0.75, 1.0) * np.exp(2j * np.pi * np.arange(count + 1) / (count + 1))
        layout = {"kind": "fixed", "sites": {"x": sites.real.tolist(), "y": sites.imag.tolist()}}
        pins = self.sometimes(0.5, pinned=[[sites[0].real, sites[0].imag]])
        return layout | self.sometimes(0.25, thinning=True, **pins)

    def in_region(self, most):
        layout = self.one(*REGIONS) | self.sometimes(0.3, keep_out=[self.one(*KEEP_OUTS)])
        layout |= self.sometimes(0.25, pinned=self.one([[0, 0]], [[1.0, 0], [-1.0, 0]]))
        if most > 4 and self.random.random() < 0.4:
            lattice = {"lattice": self.one("square", "triangular"), "spacing": self.one(0.5, 0.7)}
            return {"kind": "lattice"} | layout | lattice | self.switches(8)
        symmetry = self.one({}, {}, {"symmetric": True}, {"rotational_symmetry": self.one(2, 3)})
        count = self.one(*[n for n in (2, 3, 4, 6, 8, 9) if n <= most])
        return {"kind": "free", "elements": count, "min_spacing": 0.5} | layout | symmetry

    def layout(self, most=16):
        return self.one(*[self.line] * 6, self.rows, self.fixed, self.fixed, self.in_region)(most)

    def size_elements(self, layouts):
        if self.sizes.random() < (0.6 if layouts[1:] else 0.15):
            for layout in layouts:
                layout["element_size"] = self.sizes.choice(ELEMENT_SIZES)
                if "spacing_bits" not in layout and self.sizes.random() < 0.3:
                    layout.pop("min_spacing", None)

    def weights(self):
        kind = self.one("amplitude", "complex", "complex", "phase")
        keys = {"kind": kind} | self.sometimes(0.2, min_efficiency=self.one(0.5, 0.8, 0.9, 1.0))
        if kind != "phase":
            keys |= self.sometimes(0.2, max_range_db=self.one(0, 6, 20))
            keys |= self.sometimes(0.15, amplitude_step_db=self.one(0.5, 1, 6))
        if kind != "amplitude":
            keys |= self.sometimes(0.35, phase_bits=self.one(1, 2, 3, 5))
        return keys

    def masks(self, part):
        beam = np.ravel(part.goal.get("beam_deg", 0))[0].item()
        start, end = self.one((30, 40), (40, 90), (-90, -60), (-50, -45), (60, 90))
        near = {"from_deg": max(beam - 5, -90), "to_deg": min(beam + self.one(0, 5), 90)}
        disc = {"center_uv": self.one([0.7, 0], [-0.5, 0.5], [0, -1]), "radius_u": 0.1}
        return self.one(
            *[{"from_deg": start, "to_deg": end, "upper_db": self.one(-15, -30, [-15, -35])}] * 3,
            near | {"lower_db": self.one(-1, -3, -20)},
            disc | {"upper_db": self.one(-15, -30)},
            {"center_uv": [0, 0], "radius_u": 0.1, "lower_db": -3, "upper_db": 0},
        )

    def coupling(self, layout):
        sites = given_sites(layout)
        kind = self.one("dipoles", "dipoles", "s", "ripples") if sites is not None else "dipoles"
        if kind == "dipoles":
            source = self.sometimes(0.5, source_ohm=self.one([50, -42.54], [0, 0]))
            return {"model": kind} | source | self.sometimes(0.5, off="absent")
        if kind == "s":
            apart = abs(sites[:, None] - sites)
            return {"s": self.one(0, 0.25) * np.exp(-2j * np.pi * apart) / (1 + 4 * apart) ** 2}
        if layout["kind"] == "fixed" and self.random.random() < 0.4:
            layout["sites"]["z"] = (0.1 * (np.arange(sites.size) % 3)).tolist()
        return {"ripples": self.one(0, 0.15) * np.exp(2j * np.arange(sites.size))}

    def add_feature(self, part, feature):
        goal, line = part.goal, all(sky.line_of(each) for each in part.layouts)
        if feature == "weights":
            part.weights |= self.weights()
        elif feature == "beam":
            theta = self.one(10, 20, 30, -30, 45, 60, 90)
            goal["beam_deg"] = theta if line else [theta, self.one(0, 30, 45, 90, 180)]
        elif feature == "mask":
            goal.setdefault("mask", []).append(self.masks(part))
        elif feature == "shaped":
            start, end = goal["main_lobe_deg"] = self.one([-30, 30], [0, 60], [-90, 0])
            top = {"from_deg": start + 20, "to_deg": end - 20, "lower_db": self.one(-3, [-1, -6])}
            goal |= self.sometimes(0.6, mask=[top])
        elif feature == "level":
            goal["max_psll_db"] = self.one(-6, -10, -13, -25)
            goal |= self.sometimes(0.6, minimize=self.one("elements", "beamwidth"))
        elif feature == "band":
            part.band = self.one((0.9, 1.1), (0.5, 1.0), (1.0, 1.5), (1.25, 1.25), (0.98, 1.02))
            part.weights |= self.sometimes(0.4, steering=self.one("phase", "delay"))
        elif feature == "element":
            part.element = self.one(0.5, 1, 1, 4, *sky.TABLES)
        elif feature == "nulls":
            goal["nulls_deg"] = self.one([30], [-40, 50], [[40, 45]], [-90, 90])
            goal |= self.sometimes(0.7, null_depth_db=self.one(-25, -40))
        elif feature == "coupling":
            part.coupling = self.coupling(part.layouts[0])
        elif feature == "cuts" and not line:
            goal["cuts_deg"] = self.one([0], [0, 90], [45])
        elif feature in ("scan_deg", "max_hpbw_deg", "pointing_loss_db"):
            values = {"scan_deg": (10, 30, 60, 90), "max_hpbw_deg": (10, 20, 40)}
            goal[feature] = self.one(*values.get(feature, (0, 0.05, 0.5, 3)))

    def part(self, layouts):
        part = Part(layouts)
        features = ["weights"] * 6 + ["beam", "beam", "beam", "mask", "mask", "shaped", "level"]
        features += ["band", "band", "element", "element", "nulls", "coupling", "coupling", "cuts"]
        features += ["scan_deg", "scan_deg", "max_hpbw_deg", "pointing_loss_db", "pointing_loss_db"]
        for feature in sorted(set(self.random.sample(features, self.one(2, 3, 4, 5, 6)))):
            self.add_feature(part, feature)
        if "main_lobe_deg" not in part.goal and self.random.random() < 0.7:
            line = all(sky.line_of(each) for each in layouts)
            edges = (0.2, 0.25, 0.3, 0.5, 1.0) if line else (0.5, 0.6, 1.0, [0.4, 0.7])
            edge = {"sidelobes_from_u": self.one(*edges)}
            part.goal |= self.one(edge, edge, edge, {"sidelobes_from_deg": 30})
            part.goal |= self.sometimes(0.2, single_lobe=self.one(True, True, False))
            part.goal |= self.sometimes(0.3 * (not line), edge_axis_deg=self.one(30, 90))
        return part

    def fit(self):
        layout = {"kind": "linear", "elements": self.one(2, 4, 6)}
        layout |= self.one({"min_spacing": 0.5}, {"spacing": 0.5})
        angles = np.linspace(-90, 90, 19)
        return Part([layout], target=(angles, 1.0 * (abs(angles - self.one(0, 20)) <= 30)))

    # The rest turns a Part into the tables of a file, and chooses among their equivalent forms.

    def in_metres(self, table, wavelength_m):
        scaled = {}
        for key, value in table.items():
            if key == "keep_out":
                scaled[key] = [self.in_metres(shape, wavelength_m) for shape in value]
            elif key in LENGTHS and self.random.random() < 0.7:
                scaled[f"{key}_m"] = (np.array(value) * wavelength_m).tolist()
            else:
                scaled[key] = value
        return scaled

    def sites_file(self, x, y, z=0.0):
        rows = np.column_stack(np.broadcast_arrays(x, y, z)).tolist()
        heading = "x (wavelengths),y (wavelengths),z (wavelengths)\n"
        return self.file("sites.csv", heading + "".join("{},{},{}\n".format(*r) for r in rows))

    def layout_table(self, layout, wavelength_m):
        table = dict(layout)
        if "sites" in table and self.random.random() < 0.3:
            table["sites_file"] = self.sites_file(**table.pop("sites"))
        return self.in_metres(table, wavelength_m) if wavelength_m else table

    def goal_table(self, part):
        table = dict(part.goal)
        if part.band:
            table["frequency_range_hz"] = [part.frequency_hz * ratio for ratio in part.band]
        if isinstance(part.element, str):
            theta, phi, values = sky.table(part.element)
            if self.random.random() < 0.3:
                text = coupled.table("theta_deg,phi_deg,field", theta[:, None], phi, values)
                table["element_file"] = self.file("element.csv", text)
            else:
                lists = theta.tolist(), phi.tolist(), values.tolist()
                table["element"] = dict(zip(("theta_deg", "phi_deg", "field"), lists, strict=True))
        elif part.element:
            table["element_cos_exponent"] = part.element
        if part.target and self.random.random() < 0.5:
            text = coupled.table("angle_deg,field", *part.target)
            table["target_file"] = self.file("target.csv", text)
        elif part.target:
            table["target"] = {
                "angle_deg": part.target[0].tolist(),
                "field": part.target[1].tolist(),
            }
        return table

    def coupling_table(self, part):
        given, sites = part.coupling, given_sites(part.layouts[0])
        if "model" in given:
            return given
        as_files = self.random.random() < 0.25
        if "s" in given and as_files:
            text = coupled.touchstone([given["s"]], [(part.frequency_hz or 1e9) / 1e9])
            if sites.size != 2:  # two ports are written in another order
                name = self.file(f"ports.s{sites.size}p", text)
                stated = {"touchstone_file": name, "frequency_hz": part.frequency_hz or 1e9}
                return stated | ({"source_ohm": [50, 0]} if sites.size % 2 else {})
        if "s" in given:
            return {
                "s_matrix_re": given["s"].real.tolist(),
                "s_matrix_im": given["s"].imag.tolist(),
            }
        theta, phi = np.arange(0, 91, 5.0), np.arange(0, 360, 15.0)
        at = np.sin(np.radians(theta))[:, None] * np.exp(1j * np.radians(phi))
        fields = np.moveaxis(sky.embedded(at, given["ripples"]), -1, 0)
        keys = {"phase_center": "element"}
        if sites.size % 2:
            fields, keys["time_convention"] = fields.conj(), "-iwt"
        if as_files:
            heading = "theta_deg,phi_deg,real,imag"
            texts = (coupled.table(heading, theta[:, None], phi, f.real, f.imag) for f in fields)
            names = [self.file("pattern.csv", text) for text in texts]
            return {"pattern_files": names} | keys
        grid = {"theta_deg": theta.tolist(), "phi_deg": phi.tolist()}
        own = [grid | {"field_re": f.real.tolist(), "field_im": f.imag.tolist()} for f in fields]
        return {"patterns": own} | keys

    def method_table(self, part, named):
        if part.target:
            fit = {"name": "least-squares", "starts": 1, "regularization": self.one(0, 1e-3)}
            fit |= self.one({"solver": "nelder-mead"}, {"tolerance": 0.05}, {})
            return self.one(fit, {"effort": EFFORT})
        table = dict(self.one(*METHODS)) if self.random.random() < named else {"effort": EFFORT}
        layout = part.layouts[0]
        if "effort" in table and layout.get("thinning"):
            table["bound"] = True
        if table.get("name") == "refine" and layout["kind"] == "linear" and not part.layouts[1:]:
            x = 0.5 * np.arange(layout["elements"])
            table |= self.one(
                {}, {"start": {"x": x.tolist()}}, {"start_file": self.sites_file(x, 0)}
            )
        return table

    def shared_aperture(self):
        parts, bands = [], []
        for hertz in (1e9, 2.5e9):
            layout = {"kind": "linear", "elements": self.one(3, 4, 6), "min_spacing": 0.5}
            parts.append(part := self.part([layout | {"max_spacing": 1.5}]))
            part.frequency_hz, part.coupling = hertz, None
            self.size_elements(part.layouts)
            bands.append(
                {"frequency_hz": hertz, "element_diameter_m": 0.02, "weight": self.one(1, 2)}
            )
            bands[-1] |= {"layout": part.layouts[0], "goal": self.goal_table(part)}
            bands[-1] |= {"weights": part.weights}
        tables = {"band": bands, "clearance_m": self.one(0, 0.005), "method": {"effort": EFFORT}}
        return Case(parts, tables, self.files)

    def case(self):
        family = self.one(*["one"] * 30, *["radar"] * 3, "shared", "fit", "plain")
        if family == "shared":
            return self.shared_aperture()
        layouts = [self.layout(4), self.layout(4)] if family == "radar" else [self.layout()]
        part = self.fit() if family == "fit" else self.part(layouts)
        if family == "plain":  # what the papers' own methods support
            line = {"kind": "linear", "elements": self.one(3, 8, 9), "min_spacing": 0.5}
            part = Part([line | self.sometimes(0.5, symmetric=True)], element=self.one(None, 1))
        self.size_elements(part.layouts)
        tables, speed, metres = {}, LIGHT_SPEED, self.random.random() < 0.2
        if metres or part.band:
            tables = self.sometimes(0.3, wave_speed_m_s=343.0)
            speed, part.frequency_hz = (
                tables.get("wave_speed_m_s", speed),
                2e9 if not tables else 1e3,
            )
            size = {"wavelength_m": speed / part.frequency_hz}
            tables |= self.one(size, {"frequency_hz": part.frequency_hz})
        own = [
            self.layout_table(each, metres and speed / part.frequency_hz) for each in part.layouts
        ]
        sides = {"transmit": {"layout": own[0]}, "receive": {"layout": own[-1]}}
        tables |= sides if family == "radar" else {"layout": own[0]}
        tables |= {
            "goal": self.goal_table(part),
            "method": self.method_table(part, 1 if family == "plain" else 0.3),
        }
        tables |= {} if part.target else {"weights": part.weights}
        tables |= {"coupling": self.coupling_table(part)} if part.coupling else {}
        return Case([part], tables, self.files, speed)
