"""The goal of each beam of a table, which is the design's goal turned to that direction."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._model.goals.goal import Goal
from .._model.goals.mask import Mask
from .._model.goals.sky import axis_at, azimuth_elevation_deg
from .._model.resolved import ResolvedBand
from .._model.specified.checks import check_faced
from .._model.weights import Weights
from .._pattern.element import native_element
from .._util.checks import Reals, reals, sine
from .feed import Feed

MOST_BEAMS, MOST_WEIGHTS = 100_000, 2**25  # the weights of a table then take 512 MiB
_SAME_ANGLE_DEG = 0.01  # a beam this near to a scan range or a plane counts as inside it
_FINEST_BITS = 16


def checked_directions(given: ArrayLike, plane_deg: float | None, sites: int) -> Reals:
    """Theta and phi, of shape (B, 2)."""
    angles = reals("directions_deg", given)
    if angles.ndim == 1 and plane_deg is not None:
        angles = np.stack([angles, np.full(angles.size, plane_deg)], -1)
    if angles.size and (angles.ndim != 2 or angles.shape[1] != 2):
        raise ValueError(
            "directions_deg must have a row of theta and phi for each beam, as in "
            f"[[0, 0], [30, 45]]; got the shape {angles.shape}"
        )
    most, count = min(MOST_BEAMS, MOST_WEIGHTS // sites), angles.size // 2
    if not 0 < count <= most:
        raise ValueError(
            f"directions_deg must have from 1 to {most:,} beams for {sites:,} sites; got {count:,}"
        )
    return angles


def _check_in_range(band: ResolvedBand, theta_deg: float, direction: Reals) -> None:
    goal, line_deg = band.goal, band.aperture.line_deg
    advice = "design for a wider range, or leave this beam out"
    if goal.scan_deg and abs(theta_deg) > goal.scan_deg + _SAME_ANGLE_DEG:
        raise ValueError(f"lies outside the scan range, scan_deg = {goal.scan_deg:g}; {advice}")
    angles = zip(("azimuth", "elevation"), azimuth_elevation_deg(direction), strict=True)
    for (name, angle), (first, last) in zip(angles, goal._scan_box or (), strict=False):
        if not first - _SAME_ANGLE_DEG <= angle <= last + _SAME_ANGLE_DEG:
            raise ValueError(
                f"lies outside the scan range: its {name} is {angle:z.4g} degrees, and the range "
                f"is from {first:g} to {last:g}; {advice}"
            )
    if line_deg is not None and abs(direction @ axis_at(line_deg + 90)) > sine(_SAME_ANGLE_DEG):
        raise ValueError(
            f"lies outside the plane phi = {line_deg:g}, the only one in which this line can steer"
        )
    gain = native_element(band.element).gain
    if not band.oriented and gain(direction[0], direction[1], False) < 1e-10:
        raise ValueError("points where the element radiates nothing")


def _covers(region: Mask, direction: Reals) -> bool:
    """Whether a region that is fixed in the sky contains the beam's direction."""
    fixed = region.off_beam_deg is None and region._caps("co")
    return fixed and bool(region._contains(direction[None], direction)[0])


def _plain_band(band: ResolvedBand, goal: Goal, feed: Feed) -> ResolvedBand:
    """Without the limits on the weights, which a pattern's measure does not need.

    A limit on pointing then applies only if the goal states one. Of the steps, the measure only
    asks whether there are any, so the finest stand for states.
    """
    bits = feed.phase_bits if feed.states is None else _FINEST_BITS
    weights = Weights("amplitude", steering=band.weights.steering)._with(phase_bits=bits)
    return replace(band, weights=weights, goal=goal, beams=1, subarrays=None, groups=None)


@dataclass(frozen=True, eq=False)
class TableBeam:
    """`masks` and `nulls` number those of the design's goal that apply to this beam."""

    band: ResolvedBand
    direction: Reals
    masks: tuple[int, ...]
    nulls: tuple[int, ...]

    @classmethod
    def of(cls, band: ResolvedBand, feed: Feed, theta_deg: float, phi_deg: float) -> "TableBeam":
        if abs(theta_deg) > 90 and not band.aperture.curved:
            raise ValueError("lies behind the array; theta must be from -90 to 90 degrees")
        goal = band.goal._with(beam_deg=(math.fmod(theta_deg, 360), math.fmod(phi_deg, 360)))
        direction = goal._direction(band.aperture.line_deg)
        _check_in_range(band, theta_deg, direction)
        masks = {i: m for i, m in enumerate(goal.mask or ()) if not _covers(m, direction)}
        nulls = {
            i: n for i, n in enumerate(goal.nulls_deg or ()) if not goal._null_holds(n, direction)
        }
        of_design = "scan_deg", "scan_azimuth_deg", "scan_elevation_deg", "max_hpbw_deg", "maximize"
        goal = goal._with(
            **dict.fromkeys(of_design),
            minimize="sidelobes",
            mask=tuple(masks.values()) or None,
            nulls_deg=tuple(nulls.values()) or None,
        )
        own = _plain_band(band, goal, feed)
        if own.oriented:
            try:
                check_faced(own)
            except ValueError:
                raise ValueError("points where no element radiates the wanted field") from None
        return cls(own, direction, tuple(masks), tuple(nulls))
