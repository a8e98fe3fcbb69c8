"""What a problem can ask of a method."""

import enum
from collections.abc import Sequence

from .goals.limits import HalfPowerPoints, MaskSide, Null
from .resolved import ResolvedBand


class Feature(enum.StrEnum):
    """Each in the words of a refusal, which names the earliest that stands in the way."""

    TARGET = "target_file"
    SIDELOBES = "a goal without target_file"
    SPACING_BITS = "spacing_bits"
    IMMOVABLE = "sites that cannot move, with equal weights"
    MOVABLE = "sites that move"
    THINNING = "thinning"
    BANDS = "a shared aperture"
    LINEAR = "a linear layout"
    GRID = "a grid layout"
    RANDOM = "a random layout"
    FREE = "a free layout"
    FIXED = "a fixed layout"
    LATTICE = "a lattice layout"
    TWO_WAY = "transmit and receive"
    COUPLED = "coupling"
    MEASURED = "an S-matrix or embedded patterns"
    BEAMWIDTH = "max_hpbw_deg"
    SCAN = "scan_deg"
    NULLS = "nulls_deg"
    CUTS = "cuts_deg"
    ELEMENT = "an element pattern"
    AMPLITUDE = "amplitude weights"
    PHASE = "phase weights"
    COMPLEX = "complex weights"
    STEPS = "phase_bits or amplitude_step_db"
    UPPER = "a mask's upper_db"
    LOWER = "a mask's lower_db"
    SHAPED = "main_lobe_deg"
    STEERED = "beam_deg"
    WIDEBAND = "frequency_range_hz"
    SQUINT = "phase shifters that steer over a band"
    POINTING = "pointing_loss_db"
    EFFICIENCY = "min_efficiency"
    FEWEST = "the fewest elements"
    NARROWEST = "the narrowest beam"


Features = frozenset[Feature]

# Pairs that have no meaning yet, whatever the method, and why.
CONFLICTS = {
    (Feature.SHAPED, Feature.WIDEBAND): "a shaped beam's width changes with the frequency",
    (Feature.TWO_WAY, Feature.SHAPED): "each side is designed for a pencil beam",
    (Feature.TWO_WAY, Feature.EFFICIENCY): "each side has an efficiency of its own",
    (Feature.TWO_WAY, Feature.FEWEST): "there are two counts; sweep them instead",
    (Feature.MEASURED, Feature.MOVABLE): "they hold only for the sites that they were found on",
    (Feature.COUPLED, Feature.SCAN): "the currents change with the beam; sweep beam_deg instead",
    (Feature.COUPLED, Feature.WIDEBAND): "a coupling holds at one frequency; sweep it instead",
    (Feature.COUPLED, Feature.TWO_WAY): "the two sides would need a coupling each",
}


def _of_band(band: ResolvedBand) -> set[Feature]:
    layout, weights, goal = band.layout, band.weights, band.goal
    held = {type(limit) for limit in band.limits}
    sides = {limit.lower for limit in band.limits if isinstance(limit, MaskSide)}
    fewest = goal.minimize == "elements"
    asked = (
        (Feature.SIDELOBES if band.target is None else Feature.TARGET, True),
        (Feature[layout.kind.upper()], True),
        (Feature.SPACING_BITS, layout.spacing_bits),
        (Feature.MOVABLE, not layout._rigid),
        (Feature.THINNING, band.thinning or (fewest and layout._fewer_by_thinning)),
        (Feature.BEAMWIDTH, HalfPowerPoints in held),
        (Feature.SCAN, goal.scan_deg),
        (Feature.NULLS, Null in held),
        (Feature.CUTS, band.on_cuts),
        (Feature.ELEMENT, band.element),
        (Feature.AMPLITUDE, weights._amplitude and not weights._phase),
        (Feature.PHASE, weights._phase and not weights._amplitude),
        (Feature.COMPLEX, weights._amplitude and weights._phase),
        (Feature.STEPS, weights.phase_bits or weights._step_db),
        (Feature.UPPER, False in sides),
        (Feature.LOWER, True in sides),
        (Feature.SHAPED, band.shaped),
        (Feature.STEERED, goal.beam_deg),
        (Feature.WIDEBAND, goal.frequency_range_hz),
        (Feature.SQUINT, band.squints),
        (Feature.POINTING, goal.pointing_loss_db is not None),
        (Feature.EFFICIENCY, weights.min_efficiency and weights._vary),
        (Feature.TWO_WAY, band.transmitters),
        (Feature.COUPLED, band.coupled),
        (Feature.MEASURED, band.coupled and not band.coupled.coupling.model),
        (Feature.FEWEST, fewest),
        (Feature.NARROWEST, goal.minimize == "beamwidth"),
    )
    return {feature for feature, wanted in asked if wanted}


def features_of(bands: Sequence[ResolvedBand]) -> Features:
    found = set[Feature]().union(*map(_of_band, bands))
    if len(bands) > 1 and Feature.TWO_WAY not in found:
        found.add(Feature.BANDS)
    given = found & {Feature.FIXED, Feature.LATTICE} or Feature.MOVABLE not in found
    if given and not any(band.weights._vary for band in bands):
        found.add(Feature.IMMOVABLE)
    return frozenset(found)
