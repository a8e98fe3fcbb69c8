"""Checks every figure of a result, and its verdict, against plain sums.

A worst case over many directions, beams and frequencies is checked from both sides. Nothing that
the samples here find may be worse, and the place that the result names must give its figure.
"""

import coupled
import numpy as np
import pytest

from . import sky, sphere
from .sky import db, dot, heading, sine

TOLERANCE_DB = 0.011
FLOOR_DB = -125  # the library takes anything under -140 dB for nothing


def place(lobe):
    return complex(lobe.u, lobe.v)


def principal_planes(beam):
    scan = np.round(np.angle(beam, deg=True), 6) % 90 if abs(beam) > 1e-12 else 0
    return [heading(first := scan - 90 * (scan > 45)), heading(first + 90)]


def field_error(part):
    """What the library's tables of elements and embedded patterns can differ by, of the field."""
    tabulated = {"model", "ripples"} & (part.coupling or {}).keys() or sphere.is_named(part.element)
    return 3e-4 if tabulated else 1e-7


def full_drive_dbw(part):
    """The EIRP that a plain sum of 1 stands for. The stated one is that at an element's peak."""
    peak = sky.table(part.element)[2].max() if part.element in sky.TABLES else 1
    return part.element_eirp_dbw - db(peak**2)


def gain_of(element):
    if sphere.is_named(element):
        return lambda at: sphere.element_field(element, sphere.from_uv(at)) ** 2
    return sky.gain_of(element)


class Judge:
    """Each method named `check_<field>` covers that field of the metrics."""

    def __init__(self, part, arrays, judged, resolved, notes):
        """`arrays` are the designed ones, and `judged` is the one that has the figures."""
        self.part, self.goal, self.arrays, self.notes = part, part.goal, arrays, " ".join(notes)
        self.metrics, self.resolved = judged.metrics, resolved
        self.sites, self.fed, self.heights = judged.x + 1j * judged.y, judged.weights, judged.z
        lines = [
            sky.line_through(a.x + 1j * a.y) if own["kind"] == "lattice" else sky.line_of(own)
            for own, a in zip(part.layouts, arrays, strict=True)
        ]
        self.line = lines[0] if lines[0] and abs(lines[0] - (lines[-1] or 9)) < 1e-9 else None
        beam = self.goal.get("beam_deg", 0)
        self.beam = (
            sine(beam[0]) * heading(beam[1]) if np.ndim(beam) else sine(beam) * (self.line or 1)
        )
        self.scan, self.band = sine(self.goal.get("scan_deg", 0)), part.band or (1, 1)
        self.ranged = bool(self.scan or part.band)
        self.shaped = (
            sine(np.array(self.goal["main_lobe_deg"])) if "main_lobe_deg" in self.goal else None
        )
        self.bits = part.weights.get("phase_bits")
        self.delays = part.weights.get("steering", "phase" if self.bits else "delay") == "delay"
        self.squints = not self.delays and self.band != (1, 1) and bool(self.scan or self.beam)
        self.coupling = part.coupling or {}
        self.element = "dipole" if "model" in self.coupling else part.element
        self.field_error = field_error(part)
        self.cuts = [self.line] if self.line else list(heading(self.goal.get("cuts_deg", [])))
        self.pattern, self.peak, self.top = self.state(1, self.beam)
        self.single_lobe = resolved.single_lobe in (True, None)  # None for the narrowest beam
        self.margins = {}  # of each limit: by how much it is met, and how well that is known

    # The hardware

    def currents(self, weights):
        if "s" in self.coupling:
            return weights - self.coupling["s"] @ weights
        if "model" not in self.coupling:
            return weights
        switched = self.part.layouts[0].get("thinning") or self.goal.get("minimize") == "elements"
        there = (weights != 0) | (not (switched and self.coupling.get("off") == "absent"))
        source = complex(*self.coupling.get("source_ohm", (50, 0)))
        found, at = np.zeros(weights.size, complex), self.sites[there]
        found[there] = coupled.currents(at.real, at.imag, weights[there], source)
        # An element alone carries a current of 1 at full drive.
        return found / coupled.currents(np.zeros(1), np.zeros(1), np.ones(1), source)

    def steered(self, array, ratio, beam):
        sites = array.x + 1j * array.y
        phases = np.angle(array.weights) + 2 * np.pi * dot(sites, self.beam - beam)
        if self.bits:
            step = 2 * np.pi / 2**self.bits
            phases = step * np.round(phases / step)
        if self.delays:
            phases = phases - 2 * np.pi * (ratio - 1) * dot(sites, beam)
        return sites * ratio, abs(array.weights) * np.exp(1j * phases)

    def state(self, ratio, beam):
        """The pattern of one beam at one frequency, with its peak's direction and power."""
        (sites, weights), *others = (self.steered(array, ratio, beam) for array in self.arrays)
        for more, factors in others:
            sites, weights = np.add.outer(sites, more).ravel(), np.outer(weights, factors).ravel()
        embedded = (self.heights, self.coupling["ripples"]) if "ripples" in self.coupling else ()
        gain = gain_of(self.element)
        pattern = sky.Pattern(sites, self.currents(weights), gain, self.line, *embedded)
        if self.shaped is not None:
            return pattern, None, sky.highest_between(pattern, *(self.shaped + beam.real))
        start = beam if self.delays else beam / ratio
        if abs(start) > 1 + 1e-12:  # the beam has squinted out of view
            start = max(pattern.maxima(0j, self.line), key=pattern)
        peak = pattern.uphill(start)
        return pattern, peak, float(pattern(peak))

    def slack(self, level_db):
        return TOLERANCE_DB + 8.7 * self.field_error * 10 ** (-max(level_db, -200) / 20)

    def same(self, reported_db, true_db):
        if max(reported_db, true_db) > FLOOR_DB:
            assert reported_db == pytest.approx(true_db, abs=self.slack(min(reported_db, true_db)))

    def at_least(self, reported_db, found_db):
        assert found_db < FLOOR_DB or reported_db > found_db - self.slack(found_db)

    def ratio_of(self, hertz):
        ratio = hertz / self.part.frequency_hz if hertz else 1
        assert self.band[0] - 1e-9 < ratio < self.band[1] + 1e-9
        return ratio

    # The sidelobe level

    def beyond_edge(self, offset, ratio):
        """1 on the edge, and more outside."""
        edge = self.metrics.edge_u or self.resolved.sidelobes_from_u
        edge = np.broadcast_to(edge or sine(self.resolved.sidelobes_from_deg), 2)
        turned = offset * ratio / heading(self.resolved.edge_axis_deg or 0)
        return np.hypot(turned.real / edge[0], turned.imag / edge[1])

    def found_level(self, ratio, beam, cuts, single_lobe):
        """The highest that surely counts as sidelobe."""
        pattern, peak, top = self.state(ratio, beam)
        if self.shaped is not None:
            sides = (-1, self.shaped[0] + beam.real), (self.shaped[1] + beam.real, 1)
            return db(
                max([sky.highest_between(pattern, a, b) for a, b in sides if a < b - 1e-9] or [0])
                / top
            )

        def on_edge(way):
            at = beam + way / self.beyond_edge(way, ratio)
            return np.where(abs(at) < 1 - 1e-9, pattern(at), 0)

        highest = 0
        for way in cuts or [None]:
            lobes = pattern.maxima(beam, way)
            outside = pattern(lobes[self.beyond_edge(lobes - beam, ratio) > 1 + 1e-9])
            rim = (
                on_edge(np.array([way, -way])).max()
                if way
                else sky.highest_between(lambda t: on_edge(np.exp(1j * t)), 0, 7)
            )
            highest = max(highest, rim, *outside)
            for lobe in (pattern.maxima(peak, way) if way else lobes) if single_lobe else ():
                # A curved ridge can lead to the beam, so a lobe of the sky is followed to its end.
                if pattern(lobe) > highest * 1.001 and pattern.stands_apart(lobe, peak):
                    end = lobe if way else pattern.uphill(lobe)
                    highest = max(highest, pattern(end) * pattern.stands_apart(end, peak))
        return db(highest / top)

    def beams(self):
        """Some of the scan range, each with the cuts in which it is judged."""
        if not self.scan:
            return [(self.beam, self.cuts)]
        if self.bits and "by sampling" in self.notes and "beam of the scan" in self.notes:
            return [(0j, self.cuts)]  # rounding makes any other beam a matter of luck
        if self.cuts:
            parts = (-0.99999, -0.6180, -0.1234, 0.3183, 0.7777, 0.99999)
            return [(self.scan * part * way, [way]) for way in self.cuts for part in parts]
        return [(0j, []), *((self.scan * 0.99999 * heading(a), []) for a in (10, 130, 250))]

    def check_psll_db(self):
        level = self.metrics.psll_db
        for ratio in set(self.band):
            for beam, cuts in self.beams():
                self.at_least(level, self.found_level(ratio, beam, cuts, self.single_lobe))
        if "max_psll_db" in self.goal:
            self.margins["max_psll_db"] = self.goal["max_psll_db"] - level, 0.002

    def check_peak_sidelobe(self):
        metrics = self.metrics
        if metrics.psll_db < FLOOR_DB or (self.shaped is not None and self.scan and not self.bits):
            return
        beam = place(metrics.worst_beam) if metrics.worst_beam else self.beam
        ratio, at = self.ratio_of(metrics.worst_frequency_hz), place(metrics.peak_sidelobe)
        assert abs(at) < 1 + 1e-6 and (not self.scan or abs(beam) < self.scan + 1e-6)
        pattern, peak, top = self.state(ratio, beam)
        self.same(metrics.psll_db, db(pattern(at) / top))
        if self.shaped is not None:
            assert not self.shaped[0] + 1e-6 < (at - beam).real < self.shaped[1] - 1e-6
        elif self.beyond_edge(at - beam, ratio) < 1 - 1e-6:
            # From a dip in the stated direction, either of two equal peaks may be the beam.
            assert (
                self.single_lobe and abs(at - (peak if self.ranged else place(metrics.beam))) > 1e-5
            )
            if self.line or not self.cuts:
                self.same(metrics.psll_db, db(pattern(pattern.uphill(at, 1e-4)) / top))

    check_worst_beam = check_worst_frequency_hz = check_peak_sidelobe

    def check_psll_visible_db(self):
        if self.shaped is None and not self.ranged:
            visible = self.metrics.psll_visible_db
            found = self.found_level(1, self.beam, [self.line] if self.line else [], True)
            self.at_least((self.metrics.psll_db if visible is None else visible) + 0.01, found)

    def check_edge_u(self):
        if self.metrics.edge_u and "sidelobes_from_u" in self.goal:
            assert (
                np.array(self.metrics.edge_u) < np.array(self.goal["sidelobes_from_u"]) + 1e-9
            ).all()

    def check_bound_db(self):
        """Rival designs test it further, in `test_crossing.py`."""
        if self.metrics.bound_db is not None:
            assert np.isfinite(self.metrics.bound_db) and not self.bits

    def check_sidelobes(self):
        for lobe in self.metrics.sidelobes:
            self.same(lobe.level_db, db(self.pattern(place(lobe)) / self.top))

    def check_grating_lobes(self):
        for lobe in () if self.scan else self.metrics.grating_lobes:
            self.same(lobe.level_db, db(self.pattern(place(lobe)) / self.top))
            if not (self.element or self.coupling):
                sizes, offset = abs(self.fed), place(lobe) - place(self.metrics.beam)
                in_phase = abs(sizes @ np.exp(2j * np.pi * dot(self.sites, offset))) / sizes.sum()
                assert 20 * np.log10(in_phase) > -1.01

    # The beam

    def check_beam(self):
        self.same(0, db(self.pattern(place(self.metrics.beam)) / self.top))

    def check_pointing_loss_db(self):
        reported = self.metrics.pointing_loss_db
        if self.shaped is not None:
            assert reported is None
            return
        found = db(self.top / self.pattern(self.beam))
        for ratio in self.band if self.squints else ():
            for beam in (self.beam, *(self.scan * 0.99999 * way for way in self.cuts if self.scan)):
                pattern, _, top = self.state(ratio, beam)
                found = max(found, db(top / pattern(beam)) * (beam == self.beam or not self.bits))
        free = self.part.weights["kind"] in ("phase", "complex")
        limit = self.goal.get("pointing_loss_db", 0.1 * bool(self.bits) if free else None)
        assert reported > min(found, 60) - self.slack(-min(found, 60))
        if not self.squints:
            assert reported < max(
                found, self.rival_peak_db() if limit is not None else 0
            ) + self.slack(-reported)
        if limit is not None:
            self.margins["pointing_loss_db"] = limit - reported, 0.0051
            assert self.squints or reported > min(self.rival_peak_db(), 60) - self.slack(-reported)

    def rival_peak_db(self):
        """The highest power near the beam, over that in its stated direction."""
        edge = self.metrics.edge_u or self.resolved.sidelobes_from_u
        radius = np.min(edge or sine(self.resolved.sidelobes_from_deg))
        if self.line:
            ends = np.clip(dot(self.beam, self.line) + np.array([-radius, radius]), -1, 1)
            highest = sky.highest_between(lambda t: self.pattern(t * self.line), *ends)
            return db(highest / self.pattern(self.beam))
        step = min(self.pattern.step, radius / 22)
        highest = _highest_in_disc(lambda at: db(self.pattern(at)), self.beam, radius, step)
        return highest - db(self.pattern(self.beam))

    def widths(self, ratio):
        pattern, peak, top = self.state(ratio, self.beam)
        peak = place(self.metrics.beam) if ratio == 1 else peak
        return [
            [sky.width_deg(pattern, peak, way, top * level) for level in (0.5005, 0.4995)]
            for way in self.cuts or principal_planes(self.beam)
        ]

    def check_hpbw_cuts_deg(self):
        reported = self.metrics.hpbw_cuts_deg
        for width, (least, most) in zip(reported, self.widths(1), strict=True):
            assert most is None or least - 0.02 < width < most + 0.02
        if "max_hpbw_deg" in self.goal:
            ends = [width for pair in self.widths(self.band[0]) for width in pair]
            least, most = (max(each or 0 for each in ends[side::2]) for side in (0, 1))
            most = 360 if None in ends else most
            margin = self.goal["max_hpbw_deg"] - (least + most) / 2
            self.margins["max_hpbw_deg"] = margin, (most - least) / 2 + 0.02

    def check_hpbw_deg(self):
        assert self.metrics.hpbw_deg == max(filter(None, self.metrics.hpbw_cuts_deg), default=None)

    def check_fnbw_deg(self):
        shaped = self.shaped is not None
        check_first_nulls(self.metrics, self.line, lambda at: self.pattern(at) / self.top, shaped)

    def check_directivity_dbi(self):
        if (self.metrics.supergain_db or 0) < 30:
            behind = self.element in (None, "dipole") and "ripples" not in self.coupling
            true = db(self.top / self.pattern.mean_in_front() / (1 + behind))
            if sphere.is_named(self.element):
                points = sphere.vector(self.sites.real, self.sites.imag, 0)
                antenna = sphere.Antenna(points, self.pattern.currents, self.element)
                true = db(self.top / antenna.mean_power())
            assert self.metrics.directivity_dbi == pytest.approx(true, abs=0.02)

    # The limits

    def over_band(self, *more_hertz):
        ratios = {*np.geomspace(*self.band, 4), *map(self.ratio_of, filter(None, more_hertz))}
        return [self.state(ratio, self.beam) for ratio in ratios]

    def check_masks(self):
        masks = self.goal.get("mask", ())
        for index, (mask, found) in enumerate(zip(masks, self.metrics.masks, strict=True)):
            states = self.over_band(found.frequency_hz)
            sides = [key for key in ("upper_db", "lower_db") if key in mask]
            margin = -max(_excess(p, top, mask, key) for p, _, top in states for key in sides)
            slack = self.slack(found.at.level_db)
            if found.at.level_db > (-60 if found.limit == "lower" else FLOOR_DB):
                assert found.margin_db < margin + slack
                pattern, _, top = self.state(self.ratio_of(found.frequency_hz), self.beam)
                self.same(found.at.level_db, db(pattern(place(found.at)) / top))
                limit = _limit(mask, f"{found.limit}_db", place(found.at))
                sign = 1 if found.limit == "upper" else -1
                assert found.margin_db == pytest.approx(
                    sign * (limit - found.at.level_db), abs=1e-4
                )
            self.margins[f"mask {index}"] = min(margin, found.margin_db), slack

    def check_null_depths_db(self):
        nulls = self.goal.get("nulls_deg", ())
        for null, depth in zip(nulls, self.metrics.null_depths_db, strict=True):
            start, end = np.broadcast_to(null, 2)
            mask = {"from_deg": start, "to_deg": end, "upper_db": 0}
            found = max(_excess(p, top, mask, "upper_db") for p, _, top in self.over_band())
            (self.at_least if self.part.band else self.same)(depth, found)
            margin = self.goal.get("null_depth_db", -60) - depth
            self.margins[f"null at {null}"] = margin, 0.003

    # The weights and the sites

    def check_efficiency(self):
        """Toward the beam's stated direction where it is limited or coupled, else its peak."""
        stated = "min_efficiency" in self.part.weights or self.coupling
        at = self.beam if stated and self.shaped is None else place(self.metrics.beam)
        paths = dot(self.sites, at) + self.heights * sky.upward(at)
        field = self.fed @ np.exp(2j * np.pi * paths)
        true = abs(field) ** 2 / np.count_nonzero(self.fed) / np.sum(abs(self.fed) ** 2)
        assert self.metrics.efficiency == pytest.approx(true, rel=1e-3, abs=1e-12)
        if "min_efficiency" in self.part.weights:
            self.margins["min_efficiency"] = true - self.part.weights["min_efficiency"], 1e-7

    def check_eirp_loss_db(self):
        """Toward the beam's peak, or in the direction of the efficiency."""
        if self.metrics.eirp_loss_db is None:
            assert self.metrics.co_polar_dbi is not None
            return
        sizes, at = abs(self.fed[self.fed != 0]), place(self.metrics.beam)
        forward = sky.upward(at) * (-1 if self.metrics.beam.behind else 1)
        paths = dot(self.sites, at) + self.heights * forward
        at_peak = abs(self.fed @ np.exp(2j * np.pi * paths) / sizes.size) ** 2
        stated = self.metrics.efficiency * np.mean(sizes**2)
        losses = np.minimum(-db(np.array([at_peak, stated]) / sizes.max() ** 2), -FLOOR_DB)
        assert abs(losses - min(self.metrics.eirp_loss_db, -FLOOR_DB)).min() < TOLERANCE_DB

    def check_eirp_dbw(self):
        if self.part.element_eirp_dbw is None:
            assert self.metrics.eirp_dbw is None
        else:
            self.same(self.metrics.eirp_dbw - full_drive_dbw(self.part) - db(self.top), 0)

    def check_maximized(self):
        """Only the goals of `specified_figures.py` have these figures."""
        names = (
            "maximized",
            "maximized_unit",
            "maximized_at",
            "difference_null_db",
            "difference_slope",
        )
        assert all(getattr(self.metrics, name) is None for name in names)
        assert not self.metrics.backoff_db and not self.metrics.azimuth_elevation

    check_maximized_unit = check_maximized_at = check_backoff_db = check_maximized
    check_difference_null_db = check_difference_slope = check_azimuth_elevation = check_maximized

    def check_supergain_db(self):
        if self.metrics.supergain_db is not None and self.metrics.supergain_db < 100:
            apart = np.hypot(
                abs(self.sites[:, None] - self.sites), self.heights[:, None] - self.heights
            )
            radiated = (self.fed.conj() @ np.sinc(2 * apart) @ self.fed).real
            true = db(np.sum(abs(self.fed) ** 2) / radiated)
            assert self.metrics.supergain_db == pytest.approx(true, abs=0.01)

    def check_dynamic_range_db(self):
        sizes = abs(self.fed[self.fed != 0])
        assert self.metrics.dynamic_range_db == pytest.approx(
            2 * db(sizes.max() / sizes.min()), abs=1e-6
        )

    def check_elements(self):
        on = self.fed != 0
        sites, heights = self.sites[on], self.heights[on]
        apart = np.hypot(abs(sites[:, None] - sites), heights[:, None] - heights)
        assert self.metrics.elements == on.sum()
        assert self.metrics.aperture == pytest.approx(apart.max(), abs=1e-9)
        least = apart[np.triu_indices(sites.size, 1)].min() if sites.size > 1 else None
        assert self.metrics.min_spacing == pytest.approx(least, abs=1e-9)

    check_aperture = check_min_spacing = check_elements

    def check_active_reflection(self):
        if "s" in self.coupling:
            waves = zip(self.coupling["s"] @ self.fed, self.fed, strict=True)
            for found, (back, sent) in zip(self.metrics.active_reflection, waves, strict=True):
                assert abs(found * sent - back) < 1e-7 if sent else found is None

    def check_ideal(self):
        ideal = self.metrics.ideal
        assert ideal is None or self.coupling
        if ideal and ideal.peak_sidelobe and "ripples" not in self.coupling:
            alone = sky.Pattern(self.sites, self.fed, gain_of(self.element), self.line)
            self.same(
                ideal.psll_db, db(alone(place(ideal.peak_sidelobe)) / alone(place(ideal.beam)))
            )

    def check_co_polar_dbi(self):
        """A scalar field has no polarisation."""
        names = "co_polar_dbi", "cross_polar_db", "axial_ratio_db", "handedness"
        assert all(getattr(self.metrics, name) is None for name in names)

    check_cross_polar_db = check_axial_ratio_db = check_handedness = check_co_polar_dbi

    def check_whole_sphere(self):
        assert not self.metrics.whole_sphere

    def check_psll_proved(self):
        assert self.metrics.psll_proved is None or self.heights.any()

    def check_mse(self):
        assert self.metrics.mse is None

    def check(self, unmet):
        names = [name for name in dir(self) if name.startswith("check_")]
        for check in dict.fromkeys(getattr(type(self), name) for name in names):
            check(self)
        missed = [name for name, (margin, slack) in self.margins.items() if margin < -slack]
        close = [name for name, (margin, slack) in self.margins.items() if margin <= slack]
        assert unmet or not missed, f"a success that misses {missed}"
        assert close or not unmet, f"no success, though every limit holds: {unmet}"


def check_first_nulls(metrics, line, pattern, shaped):
    """Along a line, the pattern falls all the way from half power to each null."""
    if not line or metrics.fnbw_deg is None:
        return
    assert metrics.fnbw_deg > metrics.hpbw_deg - 1e-6
    start, ends = np.arcsin(np.clip(dot(place(metrics.beam), line), -1, 1)), []
    for side in (-1, 1):
        t = np.linspace(start, side * np.pi / 2, 9000)
        values = pattern(np.sin(t) * line)
        rises = (values[1:] > values[:-1]) & (values[:-1] < 0.5)
        ends.append(t[rises.argmax()] if rises.any() else np.nan)
    if not shaped and not np.isnan(ends).any():
        assert metrics.fnbw_deg > np.degrees(np.ptp(ends)) - 0.05


def _limit(mask, key, at):
    if "center_uv" in mask:
        return mask[key]
    angle = np.degrees(np.arcsin(np.clip(np.real(at), -1, 1)))
    return np.interp(angle, [mask["from_deg"], mask["to_deg"]], np.broadcast_to(mask[key], 2))


def _highest_in_disc(score, centre, radius, step):
    """Over its visible part: inside, on its rim, and on the horizon."""

    def within(at):
        inside = (abs(at - centre) < radius + 1e-12) & (abs(at) < 1 + 1e-12)
        return np.where(inside, score(at), -1e9)

    axis = np.linspace(-radius, radius, 2 * round(radius / step) + 1)
    grid = centre + axis[:, None] + 1j * axis
    values = within(grid)
    tops = values >= sky.maximum_filter(values, 3)
    starts = grid[tops][np.argsort(-values[tops])[:12]]
    rims = (
        sky.highest_between(lambda t, c=c, r=r: within(c + r * np.exp(1j * t)), 0, 7)
        for c, r in ((centre, radius), (0, 1))
    )
    return max(within(sky.ascend(within, starts, step, False, 40)).max(), *rims)


def _excess(pattern, top, mask, key):
    """By how many dB a pattern passes one limit of a mask."""

    def over(at):
        return (db(pattern(at) / top) - _limit(mask, key, at)) * (1 if key == "upper_db" else -1)

    if "center_uv" in mask:
        return _highest_in_disc(
            over, complex(*mask["center_uv"]), mask["radius_u"], mask["radius_u"] / 22
        )
    return sky.highest_between(lambda t: over(sine(t) + 0j), mask["from_deg"], mask["to_deg"])


def check_fit(part, array, method, unmet):
    angles, wanted = part.target
    field = np.exp(2j * np.pi * np.outer(sine(angles), array.x)) @ array.weights
    error = np.mean(abs(field - wanted) ** 2)
    assert array.metrics.mse == pytest.approx(error, rel=1e-6)
    assert bool(unmet) == (error > method.get("tolerance", np.inf))
