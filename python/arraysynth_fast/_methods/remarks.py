"""What a result says in words: the limits that its design misses, and notes for its user."""

import math

import numpy as np

from .. import _core
from .._model.goals.limits import mispointed
from .._model.resolved import ResolvedBand
from .._pattern.analysis import TOLERANCE_DB, decibels
from .._pattern.metrics import Metrics
from .._util.checks import Reals

SUPERDIRECTIVE = "the weights are superdirective"
SITE_WEIGHTS = "the weights of the given sites are not used"
_HIDDEN_LOBE_DB = 3.0  # how much worse the whole sky must be than the cuts to be worth a note
_SCANNED_LOSS_DB = 0.1  # over the limit on the pointing loss, for a scanned beam to be worth a note
_SUPERGAIN_DB = 20.0
MET_WITHIN_DB = 1e-3  # the exact measure's own tolerance
_THIN_STRIP = 0.02  # wavelengths: a line whose positions have two decimals fits in this width


def psll_miss(most_db: float, level_db: float, cut_short: bool = False) -> str | None:
    """The sentence for a level that is over `max_psll_db`, or whose measure was cut short."""
    if level_db > most_db + MET_WITHIN_DB:
        return f"max_psll_db is {most_db:g}, but the sidelobes reach {level_db:z.3f} dB"
    if cut_short:
        return f"max_psll_db is {most_db:g}, but the run was stopped before that was confirmed"
    return None


def missed_limits(metrics: Metrics, band: ResolvedBand, evaluation: _core.Evaluation) -> list[str]:
    unmet, most = [], band.goal.max_psll_db
    if most is not None and (
        miss := psll_miss(most, metrics.psll_db, evaluation.coverage.cut_short)
    ):
        unmet.append(miss)
    for limit, reading in zip(band.limits, evaluation.readings[1:], strict=True):
        if reading.excess and (sentence := limit.miss(reading)):
            unmet.append(sentence)
    return unmet


def _nearly_a_line(x: Reals, y: Reals) -> list[str]:
    """A note for the sites of a planar layout that rounding may have moved off a line."""
    places = x - x.mean() + 1j * (y - y.mean())
    axis = float(np.angle((places**2).sum())) / 2
    turned = places * np.exp(-1j * axis)
    width = np.ptp(turned.imag)
    if not 0 < width <= min(_THIN_STRIP, np.ptp(turned.real) / 100):
        return []
    return [
        f"the sites lie within {width:.2g} wavelengths of a line at {math.degrees(axis):z.1f} "
        "degrees, but count as a planar array, so the fan of the beam counts as a sidelobe and "
        "its direction and widths may be taken along the fan; if they are a line, give their "
        "positions with more decimals"
    ]


def design_notes(metrics: Metrics, band: ResolvedBand, highest_db: float) -> list[str]:
    notes, level, visible = [], metrics.psll_db, metrics.psll_visible_db
    if visible is not None and visible > max(level + _HIDDEN_LOBE_DB, highest_db + TOLERANCE_DB):
        notes.append(
            f"the cuts hide a sidelobe: over the whole visible region the level is "
            f"{visible:.2f} dB, not {level:.2f} dB"
        )
    if highest_db > level + TOLERANCE_DB:
        notes.append(
            f"the edge hides a sidelobe: inside it the level is {highest_db:.2f} dB, "
            f"not {level:.2f} dB; single_lobe = true would count it"
        )
    elif (
        highest_db < level - TOLERANCE_DB
        and band.goal.single_lobe
        and not (band.goal.scan_deg or band.goal.frequency_range_hz)
    ):
        lobes = "there is none" if highest_db == -math.inf else f"those reach {highest_db:.2f} dB"
        notes.append(
            f"the beam is wider than the edge: {level:.2f} dB is the level there, "
            f"and not a sidelobe's; {lobes}"
        )
    notes += band.coupled.doubts(band.goal._polarised) if band.coupled else []
    sites = None if band.heights is not None or band.poses.curved else band.layout._sites
    if sites is not None and band.flattened:
        height = np.ptp(sites.z)
        notes.append(
            f"the sites' heights span {height:.3g} wavelengths, but the design and its figures "
            "take them as flat; give them to analyze for the true figures"
        )
    if sites is not None and band.aperture.line_deg is None and not band.goal.cuts_deg:
        notes += _nearly_a_line(sites.x, sites.y)
    if (given := band.layout.sites) is not None and (given.weights != given.weights[0]).any():
        notes.append(
            f"{SITE_WEIGHTS}: a fixed layout takes all its sites, so leave out those that are dead"
        )
    if (metrics.supergain_db or 0) > _SUPERGAIN_DB:
        notes.append(
            f"{SUPERDIRECTIVE}: they hold {metrics.supergain_db:.0f} dB more power than they "
            "radiate, so small errors will ruin the pattern; raise min_spacing or "
            + ("min_efficiency" if band.target is None else "regularization")
        )
    return notes


def range_notes(band: ResolvedBand, evaluation: _core.Evaluation) -> list[str]:
    """How the scan range and the band were covered, and what the hardware does over them."""
    coverage, notes = evaluation.coverage, []
    sampled = [
        *["beam of the scan range"] * coverage.sampled_beams,
        *["frequency of the band"] * coverage.sampled_frequencies,
    ]
    if coverage.cut_short:
        notes.append(
            f"the run was stopped while the scan range or the band was being sampled: only "
            f"{coverage.patterns:,} patterns were measured, so the true PSLL may be much higher"
        )
    elif sampled:
        notes.append(
            f"the worst {' and the worst '.join(sampled)} {'were' if sampled[1:] else 'was'} found "
            f"by sampling: {coverage.patterns:,} patterns were measured exactly, and one between "
            "them may be worse"
        )
    if band.weights.phase_bits and band.goal.scan_deg:
        every = "" if sampled or coverage.cut_short else "; all were measured, without sampling"
        notes.append(
            "the PSLL is that of the worst beam with its phases rounded to steps of "
            f"{360 / 2**band.weights.phase_bits:g} degrees{every}"
        )
    scanned = evaluation.scanned_pointing
    if band.squints:
        notes.append(
            "phase shifters squint over the band, and the greatest pointing loss is "
            f"{decibels(evaluation.pointing.level):.2f} dB: "
            f"{mispointed(evaluation.pointing, band.frequency_hz)}"
            '; if the hardware has true time delays, give steering = "delay"'
        )
    elif (
        band.goal.scan_deg
        and band.pointing
        and decibels(scanned.level) > band.pointing.loss_db + _SCANNED_LOSS_DB
    ):
        notes.append(
            "pointing_loss_db applies to the beam as it is fed, and another beam of the scan range "
            f"loses {decibels(scanned.level):.2f} dB: {mispointed(scanned, None)}"
        )
    return notes
