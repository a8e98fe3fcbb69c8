"""Checks every figure of a goal of gain, EIRP or a shaped beam, and its verdict, by plain sums.

As in `figures.py`, a worst case is checked from both sides. Nothing that the samples here find may
be worse, and the place that the result names must give its figure.
"""

import functools
import itertools

import numpy as np
import pytest

from . import feeds, figures, sky, sphere
from .figures import FLOOR_DB
from .sky import db
from .specifications import beam_of

UNITS = {"db": "dB", "dbi": "dBi", "dbw": "dBW"}
_MET_DB = 0.006  # a limit that is met or missed by less may get either verdict
_UNEQUAL_LOBES_DB = 0.3
# Straight up and down, the 3GPP formula has a value for each azimuth. Within one step of the
# library's table from there, the element may have any of them.
_NEAR_POLE = sky.sine(88)


def place(lobe):
    return sphere.from_uv(complex(lobe.u, lobe.v)) * (1, 1, -1 if lobe.behind else 1)


def is_specified(goal):
    """Whether a goal has a key that `figures.Judge` does not know."""
    keys = {"maximize", "main_lobe", "difference_deg", "scan_azimuth_deg", "scan_elevation_deg"}
    released = {"from_deg", "to_deg", "center_uv", "radius_u", "upper_db", "lower_db"}
    return bool(keys & goal.keys() or any(mask.keys() - released for mask in goal.get("mask", ())))


class State:
    """The pattern of one beam at one frequency, with the levels that limits refer to."""

    def __init__(self, judge, ratio, beam):
        self.judge, self.ratio, self.beam = judge, ratio, beam
        self.antenna, self.lobe = judge.antenna(ratio, beam), judge.main_lobe(ratio, beam)
        self.level_db, self.step = self.antenna.level_db, self.antenna.step

    def only(self, component):
        """The same state, whose `level_db` is that of one polarisation."""
        return self

    def local_maxima(self, score, region):
        return sphere.local_maxima(score, region, self.step)

    def highest(self, region, score=None):
        """The greatest of score(d) that samples find in a region; -inf if they find none."""
        found = self.local_maxima(score := score or self.level_db, region)
        return score(found).max() if found.size else -np.inf

    def uphill(self, start, step=None):
        step, line = step or self.step / 4, self.judge.line
        if not line:
            return sphere.climb(self.level_db, start, step, rounds=400)
        angles = np.arcsin(np.clip(sky.dot(sphere.to_uv(start), line), -1, 1))

        def toward(angle):
            return sphere.from_uv(sky.from_angles(angle * line))

        return toward(
            sky.ascend(lambda t: 10 ** (self.level_db(toward(t)) / 10), angles, step, True)
        )

    @functools.cached_property
    def peak(self):
        """Of two equal peaks, such as mirror images, the one that the result names."""
        found, named = self.climbed_peak(), getattr(self.judge.metrics, "beam", None)
        if named is None or self is not self.judge.own:
            return found
        level_db, named = self.only("co").level_db, place(named)
        if self.lobe is None and self.only("co").rises_to_peak(named):
            return named
        apart = sphere.angle_between(found, named) > 0.1
        return named if apart and abs(level_db(named) - level_db(found)) < 1e-3 else found

    def rises_to_peak(self, d):
        """From a saddle, the way uphill can lead to several peaks, and each may be the beam."""
        if sphere.angle_between(self.beam, d) > 1 or self.judge.line:
            return False
        path = np.linspace(self.beam, d, 40)
        levels = self.level_db(path / np.linalg.norm(path, axis=1, keepdims=True))
        top = self.level_db(sphere.climb(self.level_db, d, 1e-3)[0])
        return np.diff(levels).min() > -1e-4 and top < levels[-1] + 1e-4

    def climbed_peak(self):
        co, region = self.only("co"), self.judge.around_peak(self.lobe or sphere.EVERYWHERE)
        if self.lobe is None and (region.has_area or self.judge.line):
            return co.uphill(self.beam)[0]
        if self.lobe is None:
            return co.uphill_in_plane(region.curves[0])
        found = self.local_maxima(co.level_db, region)
        return found[co.level_db(found).argmax()]

    def beside_divide(self, peak_db):
        """The same pattern with the peak of this level, if that is uphill of a direction nearby.

        The search for the worst beam ends where the way uphill changes from one lobe to another.
        """
        if abs(self.peak_db - peak_db) > 0.01:
            for way in sky.heading([0, 90, 180, 270]):
                other = type(self)(self.judge, self.ratio, self.beam)
                other.beam = sphere.from_uv(0.99999 * sphere.to_uv(self.beam) + 0.005 * way)
                if abs(other.peak_db - peak_db) < 0.01:
                    other.beam = self.beam
                    return other
        return self

    def uphill_in_plane(self, circle):
        """Along a great circle that has the beam at its middle."""
        at = sky.ascend(lambda t: self.level_db(circle(t)), np.array([0.5]), self.step / 25, True)
        return circle(at)[0]

    @functools.cached_property
    def peak_db(self):
        return self.only("co").level_db(self.peak)

    @functools.cached_property
    def radiated_db(self):
        return db(self.antenna.mean_power())

    def zero_db(self, unit):
        """The level of the plain sum that is 0 in this unit."""
        if unit == "dBW":
            return (self.judge.metrics.backoff_db or 0) - figures.full_drive_dbw(self.judge.part)
        return self.peak_db if unit == "dB" else self.radiated_db

    def judged(self, region):
        """The part of a region in which sidelobes count."""
        cuts = sky.heading(self.judge.goal.get("cuts_deg", []))
        planes = [sphere.straight_cut(sphere.to_uv(self.beam), way) for way in cuts]
        return region.on_planes(planes) if planes else self.judge.in_plane(region)

    def path_to_peak(self, d):
        return sphere.from_uv(np.linspace(sphere.to_uv(d), sphere.to_uv(self.peak), 80))

    def stands_apart(self, d):
        """Whether a clear dip lies between a direction and the beam's peak."""
        levels = self.level_db(self.path_to_peak(d))
        return levels.min() < min(levels[0], levels[-1]) - 0.1

    def sidelobe_db(self, whole_sky=False):
        """The highest level that surely counts as sidelobe, over the peak."""
        judged = self.judge.in_plane if whole_sky else self.judged
        found = -np.inf if self.lobe is None else self.highest(judged(self.lobe.complement()))
        if self.judge.single_lobe or (whole_sky and self.judge.pencil):
            region = judged(sphere.EVERYWHERE)
            lobes = self.local_maxima(self.level_db, region)
            lobes = [d for d in lobes if self.level_db(d) > found + 0.005 and self.stands_apart(d)]
            if lobes and region.has_area:  # a curved ridge can lead to the beam
                lobes = filter(self.stands_apart, self.uphill(np.array(lobes)))
            found = max([found, *map(self.level_db, lobes)])
        return found - self.peak_db

    def excess_db(self, mask, key):
        """By how much the pattern passes one limit of a mask."""
        region, sign = self.judge.region(mask, self.beam), 1 if "upper" in key else -1
        level_db = self.only(mask.get("component", "total")).level_db
        over = self.highest(region, lambda d: sign * (level_db(d) - _limit(mask, key, region, d)))
        return over - sign * self.zero_db(UNITS[key.split("_")[1]])


def _limit(mask, key, region, d):
    first, last = np.broadcast_to(mask[key], 2)
    return first if first == last else first + (last - first) * region.share(d)


def _sides(mask):
    return [key for key in mask if key.startswith(("upper_", "lower_"))]


class SpecifiedJudge:
    """Each method named `check_<field>` covers that field of the metrics."""

    state_kind = State

    def __init__(self, part, array, resolved, notes):
        self.part, self.goal, self.resolved, self.notes = part, part.goal, resolved, " ".join(notes)
        self.metrics, self.fed, self.heights = array.metrics, array.weights, array.z
        self.sites, self.points = array.x + 1j * array.y, np.c_[array.x, array.y, array.z]
        layout, goal = part.layouts[0], part.goal
        self.line, self.beam = self.line_and_beam(layout)
        self.band, self.bits = part.band or (1, 1), part.weights.get("phase_bits")
        stepped = self.bits or "states" in part.weights
        self.delays = part.weights.get("steering", "phase" if stepped else "delay") == "delay"
        self.stepped, self.centres = stepped, feeds.steered_points(part, array)
        self.coupling = part.coupling or {}
        self.element = "dipole" if "model" in self.coupling else part.element
        self.field_error = figures.field_error(part)
        self.shaped = bool(goal.keys() & {"footprint", "main_lobe", "main_lobe_deg"})
        self.pencil = not self.shaped and "difference_deg" not in goal
        self.edge = resolved.sidelobes_from_u or (
            resolved.sidelobes_from_deg and sky.sine(resolved.sidelobes_from_deg)
        )
        has_lobe = self.edge is not None or goal.keys() & {"main_lobe", "main_lobe_deg"}
        self.single_lobe = resolved.single_lobe or not has_lobe
        self.scans = any(key.startswith("scan_") for key in goal)
        self.states, self.margins = {}, {}
        self.own = self.state()

    # The hardware and the regions

    currents, ratio_of = figures.Judge.currents, figures.Judge.ratio_of
    slack, same, at_least = figures.Judge.slack, figures.Judge.same, figures.Judge.at_least

    def line_and_beam(self, layout):
        line = sky.line_through(self.sites) if layout["kind"] == "lattice" else sky.line_of(layout)
        return line, sphere.from_uv(beam_of(self.goal, line))

    def verify_feed(self, array):
        feeds.check_feed(self.part, array, self.beam)

    def antenna(self, ratio, beam):
        phases = np.angle(self.fed) + 2 * np.pi * self.centres @ (self.beam - beam)
        if self.bits:
            step, fixed = 2 * np.pi / 2**self.bits, np.angle(feeds.illumination(self.part))
            phases = fixed + step * np.round((phases - fixed) / step)
        if self.delays:
            phases = phases - 2 * np.pi * (ratio - 1) * self.centres @ beam
        currents = self.currents(abs(self.fed) * np.exp(1j * phases))
        return sphere.Antenna(
            self.points * ratio, currents, self.element, self.coupling.get("ripples")
        )

    def state(self, ratio=1, beam=None):
        beam = self.beam if beam is None else beam
        if (key := (ratio, *beam)) not in self.states:
            self.states[key] = self.state_kind(self, ratio, beam)
        return self.states[key]

    def region(self, keys, beam):
        return sphere.region_of(keys, beam, self.line)

    def null_region(self, null):
        ends = zip(("from_deg", "to_deg"), np.broadcast_to(null, 2), strict=True)
        return self.region(dict(ends), self.beam)

    def in_plane(self, region):
        return region.on_planes([sphere.straight_cut(0, self.line)]) if self.line else region

    around_peak = in_plane

    def main_lobe(self, ratio, beam):
        """None for a pencil beam without an edge, whose peak lies uphill of its direction."""
        keys = self.goal.get("main_lobe", {})
        ends = self.goal.get("main_lobe_deg") or (
            "from_deg" in keys and [keys["from_deg"], keys["to_deg"]]
        )
        if keys or ends:
            return sphere.box(ends, (-90, 90)) if ends else sphere.region_of(keys, beam)
        if self.edge is None:
            return sphere.EVERYWHERE if self.shaped else None
        axes = np.array(self.edge) / ratio
        return sphere.ellipse(sphere.to_uv(beam), axes, self.resolved.edge_axis_deg or 0)

    def scan_box(self):
        """Its azimuths and its elevations, in degrees."""
        own = np.degrees(sphere.azimuth_elevation(self.beam))
        keys = "scan_azimuth_deg", "scan_elevation_deg"
        return [self.goal.get(key, (angle, angle)) for key, angle in zip(keys, own, strict=True)]

    def beams(self):
        """The fed beam, and some others of the scan range."""
        if not self.scans or self.bits:  # rounding makes any other beam a matter of luck
            return [self.beam]
        if "scan_deg" in self.goal:
            cuts = [self.line] if self.line else sky.heading(self.goal.get("cuts_deg", []))
            ways = (
                np.outer(cuts, (-1, 0.3183, 1)).ravel()
                if len(cuts)
                else sky.heading([10, 130, 250])
            )
            return [self.beam, *sphere.from_uv(0.99999 * sky.sine(self.goal["scan_deg"]) * ways)]
        (left, right), (low, high) = np.radians(self.scan_box())
        shares = np.array([(0.00001, 0), (0.99999, 1), (0.618, 0.99), (0.99, 0.3183)]).T
        angles = left + (right - left) * shares[0], low + (high - low) * shares[1]
        return [self.beam, *sphere.from_azimuth_elevation(*angles)]

    def some_states(self, every_beam, *more_hertz):
        ratios = {*self.band, *map(self.ratio_of, filter(None, more_hertz))}
        beams = self.beams() if every_beam else [self.beam]
        return [self.state(*each) for each in itertools.product(ratios, beams)]

    def worst_in_band(self, figure, count=5):
        """The greatest of figure(state) for the fed beam, at any frequency."""
        ratios = np.unique(np.linspace(*self.band, count))
        for _ in range(5 * (ratios.size > 1)):
            best = np.argmax([figure(self.state(ratio)) for ratio in ratios])
            if best in (0, ratios.size - 1) and ratios.size > 7:
                break
            beside = ratios[np.clip([best - 1, best + 1], 0, ratios.size - 1)]
            ratios = np.union1d(ratios, (beside + ratios[best]) / 2)
        return max(figure(self.state(ratio)) for ratio in ratios)

    def same_level(self, state, at, unit, reported):
        """The tolerance is that of the level under the peak, whatever the unit is."""
        shift = state.zero_db(unit) - state.peak_db
        true = state.level_db(at) - state.peak_db
        if "3gpp" in str(self.element) and abs(at[1]) > _NEAR_POLE:
            around = sphere.from_azimuth_elevation(np.linspace(0, np.pi, 19), np.arcsin(at[1]))
            factors = [sphere.element_field(self.element, d) for d in (around, at)]
            choices = true + 2 * db(factors[0] / factors[1])
            true = np.clip(reported + shift, min(*choices, true), max(*choices, true))
        self.same(reported + shift, true)

    # The sidelobe level

    def check_psll_db(self):
        level = self.metrics.psll_db
        for state in self.some_states(True):
            self.at_least(level, state.sidelobe_db())
        if "max_psll_db" in self.goal:
            self.margins["max_psll_db"] = self.goal["max_psll_db"] - level, _MET_DB

    def check_peak_sidelobe(self):
        metrics = self.metrics
        if metrics.psll_db < FLOOR_DB:
            return
        beam, at = (
            place(metrics.worst_beam) if metrics.worst_beam else self.beam,
            place(metrics.peak_sidelobe),
        )
        if "scan_deg" in self.goal:
            assert (
                np.degrees(sphere.angle_between(beam, sphere.FRONT)) < self.goal["scan_deg"] + 1e-4
            )
        elif self.scans:
            assert sphere.box(*self.scan_box()).contains(beam, 1e-6)
        else:
            assert sphere.angle_between(beam, self.beam) < 1e-6
        state = self.state(self.ratio_of(metrics.worst_frequency_hz), beam)
        if state.lobe is None and state is not self.own:
            state = state.beside_divide(state.level_db(at) - metrics.psll_db)
        self.same_level(state, at, "dB", metrics.psll_db)
        if state.lobe is None or not state.judged(state.lobe.complement()).contains(at, 1e-6):
            # Of two equal peaks, either may be the beam.
            peak = place(metrics.beam) if state is self.own else state.peak
            twins = state is not self.own and state.sidelobe_db() > -0.01
            assert self.single_lobe and (twins or sphere.angle_between(at, peak) > 1e-4)
            if "cuts_deg" not in self.goal:
                self.same_level(state, state.uphill(at, 1e-4)[0], "dB", metrics.psll_db)

    check_worst_beam = check_worst_frequency_hz = check_peak_sidelobe

    def check_psll_visible_db(self):
        level, visible = self.metrics.psll_db, self.metrics.psll_visible_db
        assert visible is None or visible >= level - 0.01 or self.scans
        if not self.scans and not self.part.band:
            self.at_least(
                (level if visible is None else visible) + 0.01, self.own.sidelobe_db(True)
            )

    def check_sidelobes(self):
        for lobe in (*self.metrics.sidelobes, *(() if self.scans else self.metrics.grating_lobes)):
            self.same_level(self.own, place(lobe), "dB", lobe.level_db)

    check_grating_lobes = check_sidelobes

    def check_bound_db(self):
        """Rival designs test it further, in `test_crossing.py`."""
        assert self.metrics.bound_db is None or np.isfinite(self.metrics.bound_db)

    # The beam

    def check_beam(self):
        self.same_level(self.own.only("co"), place(self.metrics.beam), "dB", 0)

    def check_pointing_loss_db(self):
        reported = self.metrics.pointing_loss_db
        if not self.pencil:
            assert reported is None
            return
        states = [self.own] if self.delays else [self.own, *self.some_states(False)]
        found = min(max(each.peak_db - each.only("co").level_db(self.beam) for each in states), 60)
        assert reported > found - self.slack(-found)
        in_db = any({"upper_db", "lower_db"} & mask.keys() for mask in self.goal.get("mask", ()))
        by_peak = self.edge is not None or in_db or self.goal.keys() & {"max_psll_db", "nulls_deg"}
        free = self.part.weights["kind"] in ("phase", "complex") and by_peak
        limit = self.goal.get("pointing_loss_db", 0.1 * bool(self.stepped) if free else None)
        # Without an edge, a limit holds within one that the result does not name.
        if (self.edge is not None or limit is None) and not self.part.band and reported < 60:
            assert reported < found + self.slack(-found)
        if limit is not None:
            self.margins["pointing_loss_db"] = limit - reported, _MET_DB

    check_hpbw_deg = figures.Judge.check_hpbw_deg

    def widths(self, ratio):
        """The least and the greatest that each principal plane's width can be."""
        state, beam = self.state(ratio), sphere.to_uv(self.beam)
        peak = sphere.to_uv(place(self.metrics.beam) if ratio == 1 else state.peak)
        cuts = [self.line] if self.line else list(sky.heading(self.goal.get("cuts_deg", [])))

        def pattern(at):
            return abs(state.antenna.field(sphere.from_uv(at))) ** 2

        power = pattern(peak)  # `check_beam` tests that it is the peak
        axis = sky.heading(self.goal.get("difference_deg", 0))
        return [
            [sky.width_deg(pattern, peak, way, power * level) for level in (0.5005, 0.4995)]
            for way in cuts or figures.principal_planes(beam if self.pencil else axis)
        ]

    check_hpbw_cuts_deg = figures.Judge.check_hpbw_cuts_deg

    def check_fnbw_deg(self):
        co = self.own.only("co")

        def pattern(at):
            return 10 ** ((co.level_db(sphere.from_uv(at)) - self.own.peak_db) / 10)

        figures.check_first_nulls(self.metrics, self.line, pattern, self.shaped)

    def check_directivity_dbi(self):
        if (self.metrics.supergain_db or 0) < 30:
            true = self.own.level_db(place(self.metrics.beam)) - self.own.radiated_db
            assert self.metrics.directivity_dbi == pytest.approx(true, abs=0.02)

    def check_difference_null_db(self):
        metrics = self.metrics
        if "difference_deg" not in self.goal:
            assert metrics.difference_null_db is metrics.difference_slope is None
            return
        steps = self.stepped or "amplitude_step_db" in self.part.weights
        for count in (5, 41):  # the worst frequency can lie in a narrow range
            depth = self.worst_in_band(lambda each: each.level_db(self.beam) - each.peak_db, count)
            if metrics.difference_null_db < depth + 0.005:
                break
        self.same(metrics.difference_null_db, depth)
        self.margins["the difference null"] = (-40 if steps else -60) - depth, self.slack(depth)
        beam, way = sphere.to_uv(self.beam), sky.heading(self.goal["difference_deg"])
        axis = [sphere.straight_cut(beam, way)]
        for state in self.some_states(False):
            sides = (
                sphere.Region(
                    lambda d, w=w, lobe=state.lobe: np.minimum(
                        lobe.depth(d), sky.dot(sphere.to_uv(d) - beam, w)
                    )
                )
                for w in (way, -way)
            )
            lower = min(state.highest(side.on_planes(axis)) for side in sides)
            margin = _UNEQUAL_LOBES_DB + lower - state.peak_db
            self.margins[f"the difference lobes at {state.ratio}"] = margin, self.slack(0)
            beside = beam + np.array([-0.5, 0.5]) * way * state.step
            before, after = state.antenna.field(sphere.from_uv(beside))
            opposed = -np.cos(np.angle(before * np.conj(after)))
            self.margins[f"the lobes' signs at {state.ratio}"] = opposed, 0.5

    def check_difference_slope(self):
        beam = sphere.to_uv(self.beam)
        if "difference_deg" not in self.goal or abs(beam) > 0.99:
            return
        ends = sphere.from_uv(
            beam + np.array([-1e-6, 1e-6]) * sky.heading(self.goal["difference_deg"])
        )
        # Where the null is not perfect, the slope depends on the phase centre: the sites' middle.
        fields = self.own.antenna.field(ends) * np.exp(-2j * np.pi * ends @ self.points.mean(0))
        rise = abs(fields[1] - fields[0]) / 10 ** (self.own.peak_db / 20)
        slope = rise / np.degrees(sphere.angle_between(*ends))
        if self.metrics.difference_null_db < -39:  # without a null, a table's corners would matter
            assert self.metrics.difference_slope == pytest.approx(slope, rel=0.005, abs=1e-6)

    # Gain and EIRP

    def check_maximized(self):
        metrics = self.metrics
        unit = {"directivity": "dBi", "eirp": "dBW"}.get(self.goal.get("maximize"))
        assert metrics.maximized_unit == unit
        if unit is None:
            assert metrics.maximized is metrics.maximized_at is None
            return
        at, states = place(metrics.maximized_at), self.some_states(False)
        co = self.own.only("co")
        if "footprint" in self.goal:
            region = self.region(self.goal["footprint"], self.beam)
            assert region.contains(at, 1e-6)
            least = -self.own.highest(region, lambda d: -co.level_db(d))
            self.no_higher(metrics.maximized + self.own.zero_db(unit), least, self.own)
        else:
            assert abs(sphere.to_uv(at - self.beam)) < 1e-6
        if self.band[0] == self.band[1]:
            self.same_level(states[0].only("co"), at, unit, metrics.maximized)
            return
        states += [self.state(ratio) for ratio in np.linspace(*self.band, 9)[1:-1]]

        def loss(state):
            return state.zero_db(unit) - state.only("co").level_db(at)

        worst = max(states, key=loss)
        if metrics.maximized < -loss(worst) - 0.3:  # a dip between those frequencies
            ratios = np.clip(
                worst.ratio + np.ptp(self.band) * np.linspace(-1, 1, 33) / 8, *self.band
            )
            worst = max(map(self.state, np.r_[ratios, np.linspace(*self.band, 33)]), key=loss)
        reported, found = metrics.maximized + worst.zero_db(unit), worst.only("co").level_db(at)
        self.no_higher(reported, found, worst)
        assert reported > found - 0.3 or reported < worst.peak_db - 10

    check_maximized_unit = check_maximized_at = check_maximized

    def no_higher(self, reported_db, found_db, state):
        """A least level cannot be told from zero once it is 60 dB under the peak."""
        below = max(found_db - state.peak_db, -60)
        assert reported_db - state.peak_db < below + self.slack(below)

    def check_backoff_db(self):
        """It is the least that meets every upper limit in dBW."""
        masks, backoff = self.goal.get("mask", ()), self.metrics.backoff_db
        in_watts = self.goal.get("maximize") == "eirp" or "_dbw" in str(masks)
        assert backoff >= 0 if in_watts else not backoff
        pairs = zip(masks, self.metrics.masks, strict=True)
        capped = [found for mask, found in pairs if "upper_dbw" in mask]
        assert not backoff or min(found.margin_db for found in capped) < _MET_DB
        for found in capped:
            assert (found.limit, found.unit) != ("upper", "dBW") or found.margin_db > -_MET_DB

    def check_eirp_dbw(self):
        if self.part.element_eirp_dbw is None:
            assert self.metrics.eirp_dbw is None
        else:
            self.same_level(self.own.only("co"), self.own.peak, "dBW", self.metrics.eirp_dbw)

    # The limits

    def check_masks(self):
        masks = self.goal.get("mask", ())
        for index, (mask, found) in enumerate(zip(masks, self.metrics.masks, strict=True)):
            follows = "off_beam_deg" in mask and self.scans
            states = self.some_states(follows, found.frequency_hz)
            margin = -max(each.excess_db(mask, key) for each in states for key in _sides(mask))
            slack = self.slack(found.at.level_db) + 0.01 * (found.unit == "dBi")
            self.margins[f"mask {index}"] = min(margin, found.margin_db), slack
            if found.at.level_db < (-60 if found.limit == "lower" else FLOOR_DB):
                continue
            assert found.margin_db < margin + slack
            if follows:  # the result does not name the beam for which the margin is least
                continue
            state, at = self.state(self.ratio_of(found.frequency_hz)), place(found.at)
            region, key = self.region(mask, self.beam), f"{found.limit}_{found.unit.lower()}"
            assert region.contains(at, 1e-6)
            state = state.only(mask.get("component", "total"))
            self.same_level(state, at, "dB", found.at.level_db)
            self.same_level(state, at, found.unit, found.level)
            over = found.level - _limit(mask, key, region, at)
            assert found.margin_db == pytest.approx(
                over if found.limit == "lower" else -over, abs=1e-3
            )

    def null_depth_db(self, null):
        region = self.null_region(null)
        along = region.curves[0](np.linspace(0, 1, 201))  # it can lie behind a tilted panel
        return max(
            max(each.highest(region), each.level_db(along).max()) - each.peak_db
            for each in self.some_states(False)
        )

    def check_null_depths_db(self):
        nulls = self.goal.get("nulls_deg", ())
        for null, depth in zip(nulls, self.metrics.null_depths_db, strict=True):
            found = self.null_depth_db(null)
            (self.at_least if self.part.band else self.same)(depth, found)
            self.margins[f"null at {null}"] = self.goal.get("null_depth_db", -60) - depth, _MET_DB

    # The weights and the sites

    def array_factor(self):
        """Toward a pencil beam's stated direction if it is limited or coupled, else the peak."""
        stated = self.pencil and ("min_efficiency" in self.part.weights or self.coupling)
        at = self.beam if stated else place(self.metrics.beam)
        return abs(self.fed @ np.exp(2j * np.pi * self.points @ at))

    def check_efficiency(self):
        on, power = np.count_nonzero(self.fed), np.sum(abs(self.fed) ** 2)
        true = self.array_factor() ** 2 / on / power
        assert self.metrics.efficiency == pytest.approx(true, rel=2e-3, abs=1e-9)
        if least := self.part.weights.get("min_efficiency"):
            self.margins["min_efficiency"] = db(true / least), _MET_DB

    def check_supergain_db(self):
        figures.Judge.check_supergain_db(self)
        goal = self.goal
        radiated = goal.get("maximize") == "directivity" or "_dbi" in str(goal.get("mask"))
        rules = self.part.weights
        if radiated and rules["kind"] != "uniform" and "min_efficiency" not in rules:
            whole = self.own.antenna
            alone = sphere.Antenna(whole.points[:1], np.ones(1), self.element).mean_power()
            stored_db = db(alone * np.sum(abs(whole.currents) ** 2)) - self.own.radiated_db
            if "ripples" not in self.coupling:
                self.margins["the supergain"] = 10 - stored_db, 0.15

    def check_azimuth_elevation(self):
        stated = any(key in str(self.goal) for key in ("azimuth_deg", "elevation_deg"))
        assert self.metrics.azimuth_elevation == stated

    def check_edge_u(self):
        assert self.metrics.edge_u is None

    check_elements = check_aperture = check_min_spacing = figures.Judge.check_elements
    check_co_polar_dbi = check_cross_polar_db = figures.Judge.check_co_polar_dbi
    check_axial_ratio_db = check_handedness = figures.Judge.check_co_polar_dbi
    check_whole_sphere = figures.Judge.check_whole_sphere
    check_psll_proved = figures.Judge.check_psll_proved
    check_ideal = figures.Judge.check_ideal
    check_eirp_loss_db = figures.Judge.check_eirp_loss_db
    check_dynamic_range_db = figures.Judge.check_dynamic_range_db
    check_active_reflection = figures.Judge.check_active_reflection
    check_mse, check = figures.Judge.check_mse, figures.Judge.check
