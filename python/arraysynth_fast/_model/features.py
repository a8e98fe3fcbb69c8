"""What a problem can ask of a method."""

import enum
from collections.abc import Sequence

from .resolved import ResolvedBand


class Feature(enum.StrEnum):
    """Each in the words of a refusal, which names the earliest that stands in the way."""

    TARGET = "target_file"
    SIDELOBES = "a goal without target_file"
    SPACING_BITS = "spacing_bits"
    IMMOVABLE = "sites that cannot move"
    THINNING = "thinning"
    BANDS = "a shared aperture"
    LINEAR = "a linear layout"
    GRID = "a grid layout"
    RANDOM = "a random layout"
    FREE = "a free layout"
    FIXED = "a fixed layout"
    BEAMWIDTH = "max_hpbw_deg"
    SCAN = "scan_deg"
    NULLS = "nulls_deg"
    CUTS = "cuts_deg"
    ELEMENT = "an element pattern"


Features = frozenset[Feature]


def features_of(bands: Sequence[ResolvedBand]) -> Features:
    found = set()
    for band in bands:
        layout, fit = band.layout, band.target is not None
        asked = (
            (Feature.TARGET if fit else Feature.SIDELOBES, True),
            (Feature[layout.kind.upper()], True),
            (Feature.SPACING_BITS, layout.spacing_bits),
            (Feature.IMMOVABLE, layout.kind == "fixed"),
            (Feature.THINNING, layout.thinning),
            (Feature.BANDS, len(bands) > 1),
            (Feature.SCAN, not fit and band.sidelobes.scan),
            (Feature.CUTS, band.on_cuts),
            (Feature.ELEMENT, band.element),
        )
        found |= {feature for feature, wanted in asked if wanted}
        found |= {Feature(limit.key) for limit in band.limits[1:]}
    if all(band.layout._rigid for band in bands):
        found.add(Feature.IMMOVABLE)
    return frozenset(found)
