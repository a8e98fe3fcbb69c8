"""The fixed factors between a feed's controls and the weights that radiate."""

import math

import numpy as np

from ..._util.checks import Complexes, Reals
from ..resolved import ResolvedBand
from .subarrays import from_zero

_ON_MIDDLE = 1e-9  # wavelengths: as in the core, a site so near the middle keeps its sign


def _steered_places(band: ResolvedBand, x: Reals, y: Reals) -> Reals:
    """Of shape (N, 3): each site, or the centroid of its subarray if that has one phase shifter."""
    heights = band.heights if band.general else None
    points = np.column_stack([x, y, np.zeros(x.size) if heights is None else heights])
    if band.groups is None or not band.subarrays or band.subarrays.steering == "element":
        return points
    labels = from_zero(band.groups)
    sums = np.column_stack([np.bincount(labels, axis) for axis in points.T])
    return np.asarray((sums / np.bincount(labels)[:, None])[labels])


def steering(band: ResolvedBand, x: Reals, y: Reals) -> Complexes:
    """The unit phasors that point the beam.

    Without free phases, a difference beam also reverses the sites before the middle of its axis.
    """
    places, goal = _steered_places(band, x, y), band.goal
    phasors = np.exp(-2j * np.pi * places @ goal._direction(band.aperture.line_deg))
    if goal.difference_deg is None or band.weights._phase:
        return np.asarray(phasors)
    turn = math.radians(goal.difference_deg)
    along = (places[:, :2] - (x.mean(), y.mean())) @ (math.cos(turn), math.sin(turn))
    return np.where(along < -_ON_MIDDLE, -phasors, phasors)


def illumination(band: ResolvedBand) -> Complexes | float:
    return 1.0 if band.weights.illumination is None else band.weights._illumination


def own_shifters(band: ResolvedBand) -> bool:
    """Whether each element's phase is set alone, although it is in a subarray."""
    by_element = band.subarrays and band.subarrays.steering == "element"
    return bool(by_element and band.weights.phase_bits)


def images_share_amplitudes(band: ResolvedBand) -> bool:
    """Subarrays and states take the place of this rule of a symmetric layout."""
    symmetric = band.layout.symmetric or band.layout._rotations > 1
    return symmetric and not (band.subarrays or band.weights.states)
