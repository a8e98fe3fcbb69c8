"""The fixed factors between a feed's controls and the weights that radiate."""

from dataclasses import replace

import numpy as np

from ..._util.checks import Complexes, Reals
from ..goals.sky import axis_at, turned
from ..poses import Poses
from ..resolved import ResolvedBand
from .subarrays import from_zero

_NO_FIELD = 1e-9  # as in the core, an element with less keeps the phase of its path
_ON_MIDDLE = 1e-9  # wavelengths: as in the core, a site so near the middle keeps its sign


def _steered_places(band: ResolvedBand, x: Reals, y: Reals) -> Reals:
    """Of shape (N, 3): each site, or the centroid of its subarray if that has one phase shifter."""
    points = (band.poses if band.general or band.flattened else Poses()).points(x, y)
    if band.groups is None or not band.subarrays or band.subarrays.steering == "element":
        return points
    labels = from_zero(band.groups)
    sums = np.column_stack([np.bincount(labels, axis) for axis in points.T])
    return np.asarray((sums / np.bincount(labels)[:, None])[labels])


def polarisation_turns(band: ResolvedBand, points: Reals, direction: Reals) -> Complexes | float:
    """The unit phasors that bring the co-polar fields of turned elements into step."""
    shared = band.subarrays and band.subarrays.steering != "element"
    if not band.goal._polarised or shared or band.embedded:
        return 1.0
    alone = (replace(band, coupled=None) if band.coupled else band).specified.native
    fields = alone.responses(points, direction[None])[0, 0]
    fields = fields * np.exp(-2j * np.pi * points @ direction)
    return np.where(abs(fields) > _NO_FIELD, np.exp(-1j * np.angle(fields)), 1)


def steering(band: ResolvedBand, x: Reals, y: Reals) -> Complexes:
    """The unit phasors that point the beam.

    Without free phases, a difference beam also reverses the sites before the middle of its axis.
    """
    places, goal = _steered_places(band, x, y), band.goal
    points, direction = band.poses.points(x, y), goal._direction(band.aperture.line_deg)
    phasors = np.exp(-2j * np.pi * places @ direction)
    phasors = phasors * polarisation_turns(band, points, direction)
    if goal.difference_deg is None or band.weights._phase:
        return np.asarray(phasors)
    cut_deg = goal.difference_deg
    axis = turned(direction, 90, cut_deg) if band.aperture.curved else axis_at(cut_deg)
    along = (places - points.mean(axis=0)) @ axis
    return np.where(along < -_ON_MIDDLE, -phasors, phasors)


def delays(band: ResolvedBand, x: Reals, y: Reals, ratio: float) -> Complexes | float:
    """What time delays add to the weights at that many times the design frequency."""
    if band.weights._phase_steering:
        return 1.0
    paths = _steered_places(band, x, y) @ band.goal._direction(band.aperture.line_deg)
    return np.asarray(np.exp(-2j * np.pi * (ratio - 1) * paths))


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
