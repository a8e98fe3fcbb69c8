"""The checks of a specified goal that need its layout, its weights or its element's EIRP."""

import itertools
import math

import numpy as np

from ... import _core
from ..._pattern.analysis import decibels
from ..._pattern.batch import Batch
from ..._pattern.element import native_element
from ..._util.checks import Reals, both, brief
from ..goals.mask import Mask, Side
from ..goals.sky import RegionKeys, in_front, turned
from ..resolved import ResolvedBand
from .feeds import check_feed

_SAME_AZIMUTH_DEG = 0.01
_NO_POWER = 1e-10  # over an element's peak
_MOST_RESPONSES = 200  # directions of a region in which turned elements are checked
MOST_SUPERGAIN = 10  # the core's guard, as a ratio of powers
# The power that a lower limit asks for is summed over this many directions. A region is refused
# only if it holds the second number of them and asks for the third number times all the power.
# With fewer directions or a smaller factor, the sum's own error could refuse a feasible limit.
_DIRECTIONS, _FEWEST_INSIDE, _SURELY_TOO_MUCH = 40_000, 200, 1.25


def _samples(region: RegionKeys, band: ResolvedBand) -> Reals:
    line_deg = band.aperture.line_deg
    beam = band.goal._direction(line_deg)
    return region._samples(beam, None if region._leaves_line else line_deg, band.aperture.curved)


def _check_units(band: ResolvedBand) -> None:
    if band.element_eirp_dbw is not None:
        return
    asking = ['maximize = "eirp"'] * (band.goal.maximize == "eirp")
    for index, mask in enumerate(band.goal.mask or ()):
        asking += [f"mask {index}'s {side.key}" for side in mask._sides() if side.unit == "dBW"]
    if asking:
        raise ValueError(
            f"{asking[0]} needs the problem's element_eirp_dbw, the peak EIRP of one element"
        )


def _check_line(band: ResolvedBand, line_deg: float) -> None:
    goal = band.goal
    axis_deg = goal.difference_deg
    if axis_deg is not None and abs(math.remainder(axis_deg - line_deg, 180)) > _SAME_AZIMUTH_DEG:
        raise ValueError(
            f"a line's difference beam lies along the line, at difference_deg = {line_deg:g}; "
            f"got {axis_deg:g}"
        )
    for key, plane_deg in (("scan_azimuth_deg", 0), ("scan_elevation_deg", 90)):
        ends = getattr(goal, key)
        if (
            ends
            and any(ends)
            and abs(math.remainder(plane_deg - line_deg, 180)) > _SAME_AZIMUTH_DEG
        ):
            raise ValueError(
                f"a line steers only in its own plane, phi = {line_deg:g}; got {key} {list(ends)}"
            )


def _check_in_view(band: ResolvedBand) -> None:
    goal, line_deg = band.goal, band.aperture.line_deg
    beam = goal._direction(line_deg)
    regions: dict[str, RegionKeys | None] = {
        "footprint": goal.footprint,
        "main_lobe": goal.main_lobe,
    }
    regions |= {f"mask {i}": mask for i, mask in enumerate(goal.mask or ()) if mask._general_region}
    for name, region in regions.items():
        scanned = region and region.off_beam_deg and (goal.scan_deg or goal._scan_box)
        if region is None or scanned:
            continue
        own = _samples(region, band)
        if name == "main_lobe":
            own = region._samples(beam, line_deg, band.aperture.curved)
        if not own.size:
            where = "behind the array" if line_deg is None else "outside the line's own plane"
            raise ValueError(f"{name}: the region is empty, because {region._place} lies {where}")
        in_plane = line_deg == (region.cut_deg or 0) or (
            band.aperture.curved and goal.cuts_deg == (region.cut_deg or 0,)
        )
        if name == "main_lobe" and region._kind == "interval" and not in_plane:
            raise ValueError(
                f"main_lobe: an interval needs a line in its plane, phi = {region.cut_deg or 0:g}; "
                "on a planar layout, give a box, a disc or a polygon"
            )
        if name == "main_lobe" and region.off_beam_deg and region.cut_deg is not None:
            raise ValueError("main_lobe: cut_deg would leave the main lobe no width")


def _check_footprint(band: ResolvedBand) -> None:
    goal = band.goal
    if goal.footprint is None:
        return
    beam, points = goal._direction(band.aperture.line_deg), _samples(goal.footprint, band)
    if goal.main_lobe and (goal.main_lobe._kind != "interval" or band.aperture.curved):
        inside = goal.main_lobe._contains(points, beam)
    elif goal.main_lobe or goal.main_lobe_deg:
        ends = goal.main_lobe._ends_deg if goal.main_lobe else goal.main_lobe_deg or (0, 0)
        turn = math.radians(band.aperture.line_deg or 0)
        low, high = np.sin(np.radians(ends))
        along = points[:, :2] @ [math.cos(turn), math.sin(turn)]
        inside = (along >= low - 1e-9) & (along <= high + 1e-9)
    elif goal.sidelobes_from_deg and band.aperture.curved:
        inside = points @ beam >= math.cos(math.radians(both(goal.sidelobes_from_deg)[0])) - 1e-9
    elif goal._edge:
        offset = (
            (points - beam)[:, :2] @ [1, 1j] * np.exp(-1j * np.radians(goal.edge_axis_deg or 0))
        )
        inside = np.hypot(offset.real / goal._edge[0], offset.imag / goal._edge[1]) <= 1 + 1e-9
    else:
        inside = np.ones(len(points), bool)
    for u, v, _ in points[~inside][:1]:
        raise ValueError(
            f"the footprint must lie inside the main lobe, but its point u {u:z.4f}, v {v:z.4f} "
            "lies outside"
        )
    if _element_db(band, points).min() < -100:
        raise ValueError(
            f"the element radiates nothing in a part of the footprint, {goal.footprint._place}"
        )


def _powers(band: ResolvedBand, directions: Reals) -> Reals:
    """The co-polar and the cross-polar power of the strongest element, in each direction."""
    count, surface = math.prod(band.layout._counts), band.aperture.surface
    points = np.zeros((count, 3))
    if surface is not None and band.poses.ring_radius:  # its normals follow from its sites
        points = np.column_stack([surface.x, surface.y, surface.z])
    return np.asarray((abs(band.specified.native.responses(points, directions)) ** 2).max(-1))


def _check_poses(band: ResolvedBand) -> None:
    goal = band.goal
    for index, mask in enumerate(goal.mask or ()):
        if mask._component != "total" and not goal._polarised:
            raise ValueError(
                f'mask {index}: component = "{mask.component}" needs polarised elements; give the '
                "goal's element_polarization, or its polarization if the patterns have two "
                "components"
            )
    if not band.oriented:
        return
    band._antenna()  # which checks the element against the polarisations
    if band.coupled and band.coupled.coupling.model:
        raise ValueError(
            "the dipoles of a coupling's model all lie along y and have a scalar field, so they "
            f"do not go with {(band.pose_keys + band.general_keys)[0]}; give an S-matrix or "
            "embedded patterns"
        )
    if goal._shape != "shaped":
        check_faced(band)


def check_faced(band: ResolvedBand) -> None:
    """Some element must radiate the co-polar field in the beam's stated direction."""
    goal, front = band.goal, band.specified.beams[0].front
    beam = goal._direction(band.aperture.line_deg)
    ((co, cross),) = _powers(band, beam[None])
    place = f"beam_deg {brief(goal.beam_deg)}" if goal.beam_deg else "broadside, +z"
    if co + cross < _NO_POWER or (front is not None and beam @ front < -1e-9):
        raise ValueError(
            f"no element faces the beam: none radiates toward {place}; check beam_deg and the "
            "normals of the sites"
        )
    if co < _NO_POWER:
        raise ValueError(
            f"the elements radiate only the cross-polar field toward {place}; check polarization, "
            "element_polarization and rotation_deg"
        )


def _element_db(band: ResolvedBand, points: Reals) -> Reals:
    """The element's power in each direction, over its peak. Embedded patterns count as 0 dB."""
    if band.oriented:
        step = len(points) // _MOST_RESPONSES + 1
        powers = _powers(band, points[::step])[:, 0]
        return np.array([decibels(each) for each in powers]).repeat(step)[: len(points)]
    gain = native_element(band.element).gain
    return np.array([decibels(gain(u, v, False)) for u, v, _ in points.tolist()])


def _check_overlaps(band: ResolvedBand) -> None:
    goal = band.goal
    beam, masks = goal._direction(band.aperture.line_deg), goal.mask or ()
    sides = [(i, mask, side) for i, mask in enumerate(masks) for side in mask._sides()]
    floors, tops = ([each for each in sides if each[2].side == s] for s in ("lower", "upper"))
    for (i, floor, lower), (k, top, upper) in itertools.product(floors, tops):
        if lower.unit != upper.unit or max(both(lower.level)) <= min(both(upper.level)):
            continue
        if not top._caps(floor._component):
            continue
        points = np.concatenate([_samples(floor, band), _samples(top, band)])
        points = points[floor._contains(points, beam) & top._contains(points, beam)]
        if band.aperture.line_deg is not None and not (floor._leaves_line and top._leaves_line):
            across = turned(in_front((0, 0)), 90, band.aperture.line_deg + 90)
            points = points[abs(points @ across) < 1e-7]
        low = floor._levels_at(lower.level, points, beam)
        high = top._levels_at(upper.level, points, beam)
        if (low > high + 1e-9).any():
            at = np.argmax(low - high)
            raise ValueError(
                f"mask {i}'s {lower.key} must not be over mask {k}'s {upper.key} where they meet; "
                f"got {low[at]:.4g} and {high[at]:.4g}"
            )
    for index, mask, side in tops if goal._shape == "pencil" else ():
        if side.unit == "dB" and mask._caps("co") and mask._contains(beam[None], beam)[0]:
            level = mask._levels_at(side.level, beam[None], beam)[0]
            if level < 0:
                raise ValueError(
                    f"mask {index} holds the beam, so its upper_db must be at least 0 there; "
                    f"got {level:.4g}"
                )


def _most_db(band: ResolvedBand, side: Side) -> float:
    """A level that the array cannot pass where its element is strongest.

    N weights of magnitude at most 1 give a field of at most N, which bounds the EIRP. By Cauchy's
    inequality, the directivity is at most N times the element's, times the supergain. The guard
    keeps that under `MOST_SUPERGAIN`. Without the guard, N is allowed too, which is the limit that
    Uzkov found for an endfire line as its spacing vanishes.
    """
    count = band.layout.active or math.prod(band.layout._counts)
    if side.unit == "dBW":
        return (band.element_eirp_dbw or 0) + 2 * decibels(count)
    guarded = band.weights._vary and band.weights.min_efficiency is None
    supergain = MOST_SUPERGAIN if guarded else max(MOST_SUPERGAIN, count)
    alone = _core.mean_power(Batch(np.zeros(1)).native, native_element(band.element), None, 1)
    return decibels(count * supergain / alone)


def _share_of_power(band: ResolvedBand, mask: Mask, side: Side) -> float:
    """Of all the radiated power, the part that a lower limit in dBi puts into its region."""
    if band.aperture.line_deg is not None and not mask._leaves_line:
        return 0.0
    index = np.arange(_DIRECTIONS) + 0.5  # a Fibonacci spiral, which covers the front evenly
    theta_deg = np.degrees(np.arccos(index / _DIRECTIONS))
    points = turned(in_front((0, 0)), theta_deg, index * 180 * (3 - math.sqrt(5)))
    beam = band.goal._direction(band.aperture.line_deg)
    points = points[mask._contains(points, beam)]
    if len(points) < _FEWEST_INSIDE:
        return 0.0
    return float((10 ** (mask._levels_at(side.level, points, beam) / 10)).sum() / (2 * _DIRECTIONS))


def _check_reach(band: ResolvedBand, index: int, mask: Mask, side: Side) -> None:
    name = f"mask {index}'s {side.key}"
    if side.unit == "dBi" and (share := _share_of_power(band, mask, side)) > _SURELY_TOO_MUCH:
        raise ValueError(
            f"no aperture can reach {name}: over {mask._place} it needs {share:.3g} times all "
            "the radiated power"
        )
    points = _samples(mask, band)
    # Coupled currents can exceed their weights, and the bound assumes like elements.
    if band.coupled or band.oriented or not points.size:
        return
    wanted = mask._levels_at(side.level, points, band.goal._direction(band.aperture.line_deg))
    most = _most_db(band, side) + _element_db(band, points)
    at = np.argmax(wanted - most)
    if wanted[at] > most[at] + 1e-6:
        u, v, _ = points[at]
        reach = f"at most {most[at]:.2f} {side.unit}" if most[at] > -math.inf else "nothing"
        raise ValueError(
            f"no array of this size can reach {name} of {wanted[at]:.4g}: at u {u:z.4f}, "
            f"v {v:z.4f} its elements give {reach}"
        )


def check_specified(band: ResolvedBand) -> None:
    check_feed(band)
    _check_units(band)
    if band.aperture.line_deg is not None:
        _check_line(band, band.aperture.line_deg)
    if band.coupled and band.coupled.absent:
        raise ValueError(
            f'{band.general_keys[0]} does not support thinning with off = "absent", '
            "because the coupling would change with the elements that are on"
        )
    if band.coupled and not band.layout._rigid:
        raise ValueError(
            f"{band.general_keys[0]} supports a coupling only where the sites cannot move"
        )
    if band.coupled and band.layout.kind == "lattice" and band.layout.symmetric:
        # The core numbers such sites by their mirror images, unlike the matrix of the coupling.
        raise ValueError(
            f"{band.general_keys[0]} supports a coupling only on a lattice that is not symmetric"
        )
    _check_poses(band)
    _check_in_view(band)
    _check_footprint(band)
    _check_overlaps(band)
    for index, mask in enumerate(band.goal.mask or ()):
        for side in mask._sides():
            if side.side == "lower" and side.unit != "dB":
                _check_reach(band, index, mask, side)
