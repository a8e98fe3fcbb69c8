"""Draws goals of gain, EIRP, footprints and difference beams, among the features of `draws.py`.

The meaning of a new key must join `specified_figures.py`. These draws have their own series, so a
new key here changes no problem that `Draw` gives.
"""

from dataclasses import asdict, replace

import numpy as np

import arraysynth_fast as asf

from . import sky, sphere
from .draws import EFFORT, Case, Draw, Part

ELEMENTS = [
    *sphere.NAMED_ELEMENTS,
    {"name": "3gpp", "hpbw_deg": [90, 45], "front_to_back_db": 25, "sidelobe_db": 25},
    {"name": "short_dipole", "slant_deg": 0},
]
# About the beam, in units of the region's size. The second is concave and runs clockwise.
POLYGONS = [
    [(-1, -1), (1, -1), (1, 1), (-1, 1)],
    [(-1, -1), (-1, 1), (0.25, 1), (0.25, 0.25), (1, 0.25), (1, -1)],
    [(-1, -0.5), (1, -0.5), (0, 1)],
]
RELEASED = ["beam"] * 4 + ["band", "band", "element", "element", "nulls", "coupling", "coupling"]
RELEASED += ["cuts", "mask", "scan_deg", "scan_deg", "max_hpbw_deg", "pointing_loss_db", "level"]
# The unit of each function of `asf.masks`, and its ranges of the angle t from the beam, as
# (from, to, a, b) for the limit a - b log t.
PUBLISHED = {
    "fcc_25_209_along_arc": (
        "dbi",
        [(1.5, 7, 29, 25), (7, 9.2, 8, 0), (9.2, 19.1, 32, 25), (19.1, 180, 0, 0)],
    ),
    "fcc_25_209_across_arc": ("dbi", [(3, 19.1, 32, 25), (19.1, 180, 0, 0)]),
    "fcc_25_218_along_arc": (
        "dbw",
        [(1.5, 7, 15, 25), (7, 9.2, -6, 0), (9.2, 19.1, 18, 25), (19.1, 180, -14, 0)],
    ),
    "fcc_25_218_across_arc": ("dbw", [(3, 19.1, 18, 25), (19.1, 180, -14, 0)]),
    "itu_s465": ("dbi", [(20, 48, 32, 25), (48, 180, -10, 0)]),
}


def beam_of(goal, line):
    """The stated direction, as u + jv."""
    beam = goal.get("beam_deg", 0)
    return (
        sky.sine(beam[0]) * sky.heading(beam[1]) if np.ndim(beam) else sky.sine(beam) * (line or 1)
    )


def _span(middle, half):
    return [max(round(middle) - half, -90), min(round(middle) + half, 90)]


class SpecifiedDraw(Draw):
    published = None  # the name of the function of `asf.masks` that gives the first masks
    ready_made = ()  # those masks, as tables

    def rows(self, most):
        layout = super().rows(most)
        if layout["kind"] == "grid" and "spacing" in layout and self.random.random() < 0.5:
            layout["spacing"] = self.one([0.5, 0.7], [0.7, 0.5], [0.25, 1.0], [0.5, 0.5])
        return layout

    def layout(self, most=12):
        return self.one(*[self.line] * 4, *[self.rows] * 3, self.fixed, self.in_region)(most)

    def about(self, beam, degrees, line, kind):
        """A region that reaches about so far from the beam."""
        azimuth, elevation = np.degrees(sphere.azimuth_elevation(sphere.from_uv(beam)))
        size = round(float(sky.sine(degrees)), 2)
        if kind == "interval":
            ends = dict(zip(("from_deg", "to_deg"), _span(azimuth, degrees), strict=True))
            return ends | self.sometimes(0.3, cut_deg=0 if line else self.one(0, 45, 90))
        if kind == "box":
            heights = self.sometimes(0.2 if line else 0.8, elevation_deg=_span(elevation, degrees))
            return {"azimuth_deg": _span(azimuth, degrees)} | heights
        if kind == "cone":
            return {"off_beam_deg": [0, degrees]}
        centre = np.round([beam.real, beam.imag], 2)
        if kind == "disc":
            return {"center_uv": centre.tolist(), "radius_u": size}
        return {"polygon_uv": (centre + size * np.array(self.one(*POLYGONS))).tolist()}

    def away(self):
        """A region that is likely to hold sidelobes, and whether a limit on it may slope."""
        cut = self.sometimes(0.4, cut_deg=self.one(0, 30, 45, 90, 180))
        off_beam = {"off_beam_deg": self.one([20, 40], [30, 90], [45, 180], [10, 11], [60, 120])}
        off_beam |= self.sometimes(0.4, log_angle=self.one(True, True, False))
        azimuth = {"azimuth_deg": self.one([30, 60], [-90, -45], [45, 180], [-180, -60])}
        heights = self.one([30, 90], [-90, -45], [20, 25], [-10, 10], [0, 90], [30, 30])
        elevation = {"elevation_deg": heights}
        start, end = self.one((30, 40), (40, 90), (-90, -60), (-50, -45))
        corners = np.array(self.one(*POLYGONS)) * self.one(0.05, 0.25)
        corners += self.one([0.75, 0], [-0.5, 0.5], [0, -1], [0.5, 0.25])
        disc = {"center_uv": self.one([0.7, 0], [-0.5, 0.5], [0, -1]), "radius_u": 0.1}
        sloping = [off_beam, off_beam, off_beam | cut, {"from_deg": start, "to_deg": end} | cut]
        level = [azimuth, elevation, azimuth | elevation, {"polygon_uv": corners.tolist()}, disc]
        region = self.one(*sloping, *level)
        return region, region in sloping

    def specified_mask(self, beam, line):
        unit = self.one("db", "dbi", "dbw")
        if self.random.random() < 0.7:
            region, slopes = self.away()
            level = self.one(*{"db": (-6, -15, -30), "dbi": (5, 0, -10), "dbw": (10, 0, -20)}[unit])
            slope = slopes and ("log_angle" in region or self.random.random() < 0.4)
            mask = region | {f"upper_{unit}": [level, level - 10] if slope else level}
            return mask | self.sometimes(0.1, **{f"lower_{self.one('db', 'dbi', 'dbw')}": -40})
        kind = self.one("interval", "box", "cone", "disc", "polygon")
        level = self.one(*{"db": (-1, -3, -20), "dbi": (0, 3, 6), "dbw": (-10, 0, 10)}[unit])
        mask = self.about(beam, self.one(2, 5, 10), line, kind) | {f"lower_{unit}": level}
        return mask | self.sometimes(0.25, **self.one({"upper_dbi": 9}, {"upper_dbw": 12}))

    def add_published(self, goal):
        """The problem file gets the library's masks, and the checks get those of `PUBLISHED`."""
        self.published = self.one(*PUBLISHED)
        unit, ranges = PUBLISHED[self.published]
        cut = self.sometimes(0.5, cut_deg=self.one(0, 30, 90))
        keys = {"from_deg": ranges[0][0]} if self.published == "itu_s465" else {}
        keys |= self.sometimes(0.7 * (unit == "dbw"), bandwidth_hz=4e5)
        self.ready_made = [
            {key: value for key, value in asdict(mask).items() if value is not None}
            for mask in getattr(asf.masks, self.published)(**cut, **keys)
        ]
        raised_db = sky.db(keys.get("bandwidth_hz", 4e3) / 4e3)
        goal["mask"] = [
            {"off_beam_deg": ends, "log_angle": True}
            | {f"upper_{unit}": (raised_db + a - b * np.log10(ends)).tolist()}
            | cut
            for *ends, a, b in ranges
        ] + goal.get("mask", [])

    def add_shape(self, goal, shape, beam, line):
        kinds = ("box", "box", "cone", "disc", "polygon", *["interval"] * bool(line == 1))
        kind = self.one(*kinds)
        if shape == "difference":
            along = round(float(np.angle(line, deg=True)), 9) if line else self.one(0, 30, 45, 90)
            goal["difference_deg"] = along + self.one(0, 0, 180)
        if shape == "footprint":
            goal["footprint"] = self.about(beam, self.one(3, 10, 15), line, self.one(kind, *kinds))
        if shape == "lobe" or (shape == "footprint" and self.random.random() < 0.5):
            goal["main_lobe"] = self.about(beam, self.one(30, 45, 60), line, kind)
        elif shape == "interval":
            goal["main_lobe_deg"] = self.one([-30, 30], [0, 60], [-90, 0])
        elif self.random.random() < (0.2 if shape == "footprint" else 0.6):
            edges = (0.25, 0.3, 0.5, 1.0) if line else (0.5, 0.6, 1.0, [0.4, 0.7])
            edge = {"sidelobes_from_u": self.one(*edges)}
            goal |= self.one(edge, edge, edge, {"sidelobes_from_deg": 30})
            goal |= self.sometimes(0.2, single_lobe=self.one(True, True, False))
            goal |= self.sometimes(0.3 * (not line), edge_axis_deg=self.one(30, 90))

    def part(self, layouts):
        part, line = Part(layouts), sky.line_of(layouts[0])
        goal = part.goal
        features = self.random.sample(RELEASED, self.one(0, 1, 2, 3, 4))
        for feature in sorted({*features, *["weights"] * (self.random.random() < 0.85)}):
            self.add_feature(part, feature)
        beam = complex(beam_of(goal, line))
        shape = self.one(
            *["pencil"] * 6, *["footprint", "difference"] * 3, "lobe", "lobe", "interval"
        )
        self.add_shape(goal, shape, beam, line)
        if shape == "footprint" or self.random.random() < 0.5 * (shape == "pencil") + 0.05:
            goal["maximize"] = self.one("directivity", "eirp")
            goal |= self.sometimes(0.4, max_psll_db=self.one(-6, -10, -13, -25))
        for _ in range(self.one(0, 0, 1, 1, 2, 3)):
            goal.setdefault("mask", []).append(self.specified_mask(beam, line))
        if self.random.random() < 0.08:
            self.add_published(goal)
        if self.random.random() < 0.2:
            part.element = self.one(*ELEMENTS)
        if self.random.random() < 0.15:
            goal.pop("scan_deg", None)
            across = {
                "scan_azimuth_deg": self.one([-30, 30], [0, 45], [-60, 60], [0, 0], [-90, 90])
            }
            up = {"scan_elevation_deg": self.one([-10, 10], [-30, 0], [0, 0], [0, 45])}
            goal |= self.one(across, across | up, across if line else up)
        return part

    def goal_table(self, part):
        if sphere.is_named(part.element):
            table = super().goal_table(replace(part, element=None))
            table["element_model"] = part.element
        else:
            table = super().goal_table(part)
        if self.ready_made:
            table["mask"] = self.ready_made + table["mask"][len(self.ready_made) :]
        return table

    def case(self):
        part = self.part([self.layout()])
        metres = self.random.random() < 0.15
        tables = {"frequency_hz": 2e9} if metres or part.band else {}
        part.frequency_hz = tables.get("frequency_hz")
        in_watts = "_dbw" in str(part.goal) or part.goal.get("maximize") == "eirp"
        if in_watts or self.random.random() < 0.2:
            part.element_eirp_dbw = tables["element_eirp_dbw"] = self.one(0, 0, -6, 3.5)
        tables |= {
            "layout": self.layout_table(part.layouts[0], metres and Case.speed_m_s / 2e9),
            "weights": part.weights,
            "goal": self.goal_table(part),
            "method": self.one(*[{"effort": EFFORT}] * 9, {"name": "refine", "starts": 1}),
        }
        tables |= {"coupling": self.coupling_table(part)} if part.coupling else {}
        return Case([part], tables, self.files)
