"""What a problem can ask of a method."""

import enum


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
    RING = "a ring layout"
    CYLINDER = "a cylinder layout"
    SPHERE = "a sphere layout"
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
    FOOTPRINT = "footprint"
    MAXIMIZE = "maximize"
    MAIN_LOBE = "main_lobe"
    DIFFERENCE = "difference_deg"
    SCAN_BOX = "scan_azimuth_deg or scan_elevation_deg"
    ABSOLUTE = "a mask in dBi or dBW"
    REGIONS = "a mask with cut_deg, azimuth_deg, elevation_deg, polygon_uv or off_beam_deg"
    BEAMS = "several beams"
    SUBARRAYS = "subarrays"
    STATES = "states"
    ILLUMINATION = "illumination"
    POSED = "sites with heights, normals or rotations"
    POLARISED = "polarisation"
    SPECIFIED = "a specified goal"  # a problem that has any of the features from FOOTPRINT on


Features = frozenset[Feature]

# Pairs that have no meaning yet, whatever the method, and why.
CONFLICTS = {
    (Feature.SHAPED, Feature.WIDEBAND): "a shaped beam's width changes with the frequency",
    (Feature.TWO_WAY, Feature.SHAPED): "each side is designed for a pencil beam",
    (Feature.TWO_WAY, Feature.EFFICIENCY): "each side has an efficiency of its own",
    (Feature.TWO_WAY, Feature.FEWEST): "there are two counts; sweep them instead",
    (Feature.MEASURED, Feature.MOVABLE): "they hold only for the sites that they were found on",
    (Feature.COUPLED, Feature.SCAN): "the currents change with the beam; sweep beam_deg instead",
    (Feature.COUPLED, Feature.SCAN_BOX): "the currents change with the beam; sweep beam_deg",
    (Feature.COUPLED, Feature.WIDEBAND): "a coupling holds at one frequency; sweep it instead",
    (Feature.COUPLED, Feature.TWO_WAY): "the two sides would need a coupling each",
}
