"""Many designs of one specified problem, each measured by the general core."""

import math
from collections.abc import Iterator
from dataclasses import replace

from .. import _core
from .._methods.remarks import MET_WITHIN_DB
from .._methods.specified import report
from .._model.goals.goal import Goal
from .._model.poses import Poses
from .._model.resolved import Design, ResolvedBand
from .._model.specified.description import Beam
from .._model.specified.terms import FREE_POINTING_DB, finite_db
from .._model.weights import UNIFORM
from .._pattern.analysis import decibels
from .._util.checks import Reals

_LEAST_MISS = 1e-9  # the violation of a limit that is missed by rounding alone
_OF_COPIES = "mask", "null"  # the roles of the limits that each copy with errors must meet


def decoding_band(band: ResolvedBand) -> ResolvedBand:
    """The same layout and weights under a plain goal, which gives vectors the same designs.

    Decoding turns free phases toward the beam if the goal limits the pointing loss.
    """
    goal, beam = band.goal, band.specified.beams[0]
    if band.general_keys == ["heights"]:
        return replace(band, flattened=True)
    if band.decodes_feed:  # its weights have entries of their own, so only the layout is decoded
        bare = replace(band, weights=UNIFORM, beams=1, subarrays=None, groups=None, coupled=None)
        bare = replace(bare, poses=Poses(), aperture=replace(band.aperture, surface=None))
        return bare.with_goal(Goal(sidelobes_from_u=1 / (1 + max(band.aperture.lengths))))
    points = any(term.role == "pointing" for term in beam.terms)
    plain = Goal(
        beam_deg=goal.beam_deg,
        sidelobes_from_u=goal._edge or 1 / (1 + max(band.aperture.lengths)),
        edge_axis_deg=goal.edge_axis_deg,
        pointing_loss_db=goal.pointing_loss_db if points else FREE_POINTING_DB,
    )
    if points:
        element = goal._element
        key = "element_cos_exponent" if isinstance(element, int | float) else "element"
        plain = plain._with(**{key: element})
    return replace(band, goal=plain, flattened=band.pose_keys == ["heights"])


def violation_names(band: ResolvedBand) -> list[str]:
    """Those of the violations that `figure_and_violations` gives."""
    goal, least = band.goal, band.weights.min_efficiency
    names = [
        f"{key} = {getattr(goal, key):g}" for key in goal._given("max_psll_db", "max_hpbw_deg")
    ]
    for term in band.specified.beams[0].terms:
        side = f" {'lower' if term.lower else 'upper'} in {term.unit}" * (term.role == "mask")
        names += [term.name + side] * term.listed
    return names + ([] if least is None else [f"min_efficiency = {least:g}"])


def figure_and_violations(band: ResolvedBand, design: Design, threads: int) -> list[float]:
    """A violation is above zero exactly if a result would report that limit as missed."""
    band, design = band.placed(design)
    (reading,) = band.specified.measure([design], threads)
    figure = psll_db(band.specified.beams[0], reading)
    for term, own in band.specified.beams[0].read(reading, "maximized"):
        figure = -term.reached(own)
    row = [figure]
    for check, miss in report._judged(band, design, reading, threads):
        over = -check.margin
        if not check.unit:  # an efficiency
            over = decibels(check.limit / max(check.reached, 1e-30))
        row.append(finite_db(max(over, _LEAST_MISS) if miss else min(over, 0.0)))
    return row


def psll_db(beam: Beam, reading: _core.BeamReading) -> float:
    return max(own.level_db for _, own in beam.read(reading, "sidelobes"))


class AtFixedDrive:
    """Measures a design under errors or under another range, at the drive that it was given.

    The core scales any weights to a greatest of 1, and then backs them off as far as the limits in
    dBW need. Real hardware does neither, so both steps are undone here.
    """

    def __init__(self, band: ResolvedBand, design: Design, threads: int) -> None:
        self._band, self._design, self._threads = band, design, threads
        self._beam = band.specified.beams[0]
        (reading,) = band.specified.measure([design], threads)
        self._drive_db = -decibels(abs(design.weights).max() ** 2) - reading.backoff_db
        # The limits on pointing, efficiency and a difference beam's shape apply to the design.
        self._sound = not any(
            own.excess_db > 0
            for term, own in self._beam.read(reading)
            if term.listed and term.role not in _OF_COPIES
        ) and decibels(reading.efficiency) + MET_WITHIN_DB >= decibels(
            band.weights.min_efficiency or 0
        )

    @property
    def limited(self) -> bool:
        """Whether the goal has a limit that a copy could miss."""
        goal = self._band.goal
        return bool(goal._given("max_psll_db", "max_hpbw_deg", "mask", "nulls_deg"))

    def _read(
        self, band: ResolvedBand, design: Design, z: Reals | None = None
    ) -> tuple[_core.BeamReading, float]:
        """With how far the true levels in dBW lie above the reading's."""
        (reading,) = band.specified.measure([design], self._threads, z)
        greatest_db = decibels(abs(design.weights).max() ** 2)
        return reading, greatest_db + self._drive_db + reading.backoff_db

    @staticmethod
    def _margins(beam: Beam, reading: _core.BeamReading, rise_db: float) -> Iterator[float]:
        for term, own in beam.read(reading):
            if term.role in _OF_COPIES:
                yield own.margin_db + (term.unit == "dBW") * (rise_db if term.lower else -rise_db)

    def verdict(self, copy: Design, z: Reals | None = None) -> tuple[float, bool, float]:
        """A copy's PSLL, whether it meets the limits, and the maximised figure if there is one.

        `z` has its heights, if they have errors.
        """
        goal, beam = self._band.goal, self._beam
        reading, rise_db = self._read(self._band, copy, z)
        level, maximized = psll_db(beam, reading), -math.inf
        for term, own in beam.read(reading, "maximized"):
            maximized = term.reached(own) + rise_db * (term.unit == "dBW")
        margins = list(self._margins(beam, reading, rise_db))
        margins += [] if goal.max_psll_db is None else [goal.max_psll_db - level]
        met = self._sound and min(margins, default=0) >= -MET_WITHIN_DB
        if met and goal.max_hpbw_deg is not None:
            band = self._band
            band = band if z is None else replace(band, poses=replace(band.poses, heights=z))
            met = report._width_deg(band, beam, copy, self._threads) <= goal.max_hpbw_deg
        return level, met, maximized

    def under(self, goal: Goal) -> tuple[float, float]:
        """The design's PSLL under another goal, and the least margin of its masks and nulls."""
        band = self._band.with_goal(goal)
        beam, (reading, rise_db) = band.specified.beams[0], self._read(band, self._design)
        return psll_db(beam, reading), min(self._margins(beam, reading, rise_db), default=math.inf)
