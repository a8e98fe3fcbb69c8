"""The exact figures of one beam of a table."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import _core
from .._methods.figures import batch_of
from .._methods.remarks import MET_WITHIN_DB, psll_miss
from .._model.goals.goal import DEFAULT_NULL_DEPTH_DB
from .._model.goals.limits import MaskSide, Null
from .._model.goals.sky import axis_at, in_front, turned
from .._model.resolved import Design, ResolvedBand
from .._pattern.analysis import decibels, figures
from .._pattern.element import native_element
from .._util.checks import Complexes, Reals, both
from .beams import TableBeam
from .feed import Feed

_NULL_STEPS = 7  # of Newton's method, which starts within a small part of a lobe from the null
_NULL_PROBE = 1e-3  # in lobes: the step of the central difference that gives the field's slope


@dataclass(frozen=True, eq=False)
class Reading:
    """Masks and nulls are in the order of the beam's own goal."""

    psll_db: float
    aim: Reals  # the direction of the peak, or of a difference beam's null
    margins_db: list[float]
    nulls_db: list[float]
    others: dict[str, tuple[float, str]]  # for each other limit that is missed: dB, and a sentence
    directivity_dbi: float | None = None  # None until it is asked for
    backoff_db: float = 0.0

    def misses(self, beam: TableBeam) -> dict[str, tuple[float, str]]:
        """For each limit that is missed: by how many dB, and a sentence."""
        goal, over = beam.band.goal, {}
        if (most := goal.max_psll_db) is not None and (text := psll_miss(most, self.psll_db)):
            over["level"] = self.psll_db - most, text
        for index, mask, margin in zip(beam.masks, goal.mask or (), self.margins_db, strict=True):
            text = f"mask {index} ({mask._place}) is missed by {-margin:.3f} dB"
            over[f"mask {index}"] = -margin, text
        depth = goal.null_depth_db or DEFAULT_NULL_DEPTH_DB
        for null, level in zip(goal.nulls_deg or (), self.nulls_db, strict=True):
            name = str(Null(*both(null), depth))
            over[name] = level - depth, f"null_depth_db is {depth:g}, but {name} is {level:.1f} dB"
        return {key: miss for key, miss in over.items() if miss[0] > MET_WITHIN_DB} | self.others

    def no_worse_than(self, other: "Reading", beam: TableBeam) -> bool:
        """In level, in back-off, in which limits are missed, and in the dB by which they are."""
        own, others = self.misses(beam), other.misses(beam)
        excess = [sum(over for over, _ in misses.values()) for misses in (own, others)]
        return (
            self.psll_db <= other.psll_db
            and self.backoff_db <= other.backoff_db
            and own.keys() <= others.keys()
            and excess[0] <= excess[1]
        )


def _least_margins(sides: list[tuple[int, float]]) -> list[float]:
    """For each mask, the smaller margin of its upper and lower limits."""
    least: dict[int, float] = {}
    for index, margin in sides:
        least[index] = min(margin, least.get(index, math.inf))
    return list(least.values())


def _design(points: Reals, weights: Complexes) -> Design:
    return Design(points[:, 0].copy(), points[:, 1].copy(), weights)


def _read_fast(band: ResolvedBand, points: Reals, weights: Complexes) -> Reading:
    found = band.evaluate(_design(points, weights), 1, complete=True)
    pairs = list(zip(band.limits, found.readings[1:], strict=True))
    return Reading(
        decibels(found.level),
        in_front(found.peak),
        _least_margins([(k.index, own.margin) for k, own in pairs if isinstance(k, MaskSide)]),
        [decibels(own.level) for limit, own in pairs if isinstance(limit, Null)],
        {
            str(limit): (own.excess, limit.miss(own) or "")
            for limit, own in pairs
            if own.excess and not isinstance(limit, MaskSide | Null)
        },
    )


def _null_direction(band: ResolvedBand, points: Reals, weights: Complexes) -> Reals:
    """Where the power is least on the axis of a difference beam."""
    stated, cut_deg = band.goal._direction(band.aperture.line_deg), band.goal.difference_deg or 0.0
    axis = turned(stated, 90, cut_deg) if band.aperture.curved else axis_at(cut_deg)
    lobe, at = 1 / (1 + np.ptp(points @ axis)), 0.0
    least, best = math.inf, at

    def along(offsets: Reals) -> Reals:
        if band.aperture.curved:
            return turned(stated, np.degrees(offsets), cut_deg)
        uv = stated[:2] + np.outer(offsets, axis[:2])
        return in_front(uv / np.maximum(np.hypot(*uv.T), 1)[:, None])

    for _ in range(_NULL_STEPS):
        probes = along(at + np.array([-1, 0, 1]) * _NULL_PROBE * lobe)
        behind, middle, ahead = band.specified.native.field(points, weights, probes, 1)
        slope = (ahead - behind) / (2 * _NULL_PROBE)
        depth = float(np.linalg.norm(middle))
        if depth < least:  # at a double null, the slope is no guide
            least, best = depth, at
        step = -np.vdot(slope, middle).real / max(np.vdot(slope, slope).real, 1e-300)
        at += lobe * np.clip(step, -0.25, 0.25)
    return np.asarray(along(np.array([best]))[0])


def _read_general(band: ResolvedBand, feed: Feed, points: Reals, weights: Complexes) -> Reading:
    beam = band.specified.beams[0]
    (found,) = band.specified.native.measure(points, weights[None], feed.labels, 1)
    difference, peak_db = band.goal.difference_deg is not None, found.peak_db
    if band.goal._polarised:  # the peak is co-polar, but the directivity counts both components
        ((co, cross),) = abs(
            band.specified.native.field(points, weights, np.array([found.peak]), 1)
        )
        peak_db += decibels(1 + (cross / max(co, 1e-150)) ** 2)
    return Reading(
        max(own.level_db for _, own in beam.read(found, "sidelobes")),
        _null_direction(band, points, weights) if difference else np.array(found.peak),
        _least_margins([(term.index, own.margin_db) for term, own in beam.read(found, "mask")]),
        [term.reached(own) for term, own in beam.read(found, "null")],
        {
            term.name: (own.excess_db, term.miss(own, beam.hertz(own), False))
            for term, own in beam.read(found)
            if own.excess_db > 0 and term.listed and term.role not in ("mask", "null")
        },
        peak_db - found.radiated_db,
        found.backoff_db,
    )


def read(band: ResolvedBand, feed: Feed, weights: Complexes, ratio: float = 1.0) -> Reading:
    """At `ratio` times the design frequency. The greatest weight must have magnitude 1."""
    # The fast measure needs an edge. It also takes the peak and the cuts at the lobe uphill of the
    # stated direction, so its figures would not compare with those of a general design.
    if feed.general or band.goal._edge is None:
        return _read_general(band, feed, feed.points * ratio, weights)
    return _read_fast(band, feed.points * ratio, weights)


def with_directivity(
    reading: Reading, band: ResolvedBand, feed: Feed, weights: Complexes
) -> Reading:
    """At the beam's peak. It is NaN if embedded patterns do not cover the sphere."""
    patterns = band.coupled and band.coupled.coupling.patterns
    if patterns and patterns[0]._lacks(None):
        return replace(reading, directivity_dbi=math.nan)
    # Unless a band is general, its element may be valid only in the plane of a line of dipoles.
    if reading.directivity_dbi is not None and (band.general or not band.coupled):
        return reading
    batch, (u, v, _) = batch_of(_design(feed.points, weights), band), reading.aim
    if band.coupled:
        values, _ = figures(batch, band.element, (u, v), band.sidelobes, 1, 1, band.coupled)
        # Those figures are of the top of the lobe, which can lie beyond the main lobe's edge.
        both_places = np.array([reading.aim, values["beam"]._direction])
        fields = band.specified.native.field(feed.points, weights, both_places, 1)
        own, top = (decibels(power) for power in (abs(fields) ** 2).sum(-1))
        drop_db = top - own if feed.general and band.goal.difference_deg is None else 0.0
        return replace(reading, directivity_dbi=values["directivity_dbi"] - drop_db)
    element = native_element(band.element)
    factor = (weights * np.exp(2j * np.pi * (feed.points * reading.aim).sum(-1))).sum()
    mean = _core.mean_power(batch.native, element, (1.0, 0.0) if batch.y is None else None, 1)
    peak = abs(factor) ** 2 * element.gain(u, v, False)
    return replace(reading, directivity_dbi=decibels(peak / mean))


def angle_deg(first: Reals, second: Reals) -> float:
    """Between two unit vectors."""
    return math.degrees(2 * math.asin(min(math.dist(first, second) / 2, 1)))


def squint_deg(beam: TableBeam, feed: Feed, weights: Complexes, aim: Reals) -> float:
    """How far the beam moves from `aim`, its place at the design frequency, at the band's ends."""
    band, moves = beam.band, [0.0]
    for hertz in band.goal.frequency_range_hz or ():
        ratio, expected, tuned = hertz / (band.frequency_hz or 1), beam.direction[:2], weights
        if band.weights._phase_steering:
            expected = expected / ratio
        else:
            delays = (feed.centres * beam.direction).sum(-1)
            tuned = weights * np.exp(-2j * np.pi * (ratio - 1) * delays)
        theta = math.degrees(math.asin(min(math.hypot(*expected), 1)))
        phi = math.degrees(math.atan2(expected[1], expected[0]))
        bare = dict.fromkeys(("frequency_range_hz", "mask", "nulls_deg", "pointing_loss_db"))
        aimed = band.goal.beam_deg if band.aperture.curved else (theta, phi)
        at_end = band.with_goal(band.goal._with(beam_deg=aimed, **bare))
        moves.append(angle_deg(aim, read(at_end, feed, tuned, ratio).aim))
    return max(moves)
