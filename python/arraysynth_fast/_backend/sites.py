"""A given array against a layout whose sites have heights, normals, rotations or two ports."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._model.goals.limit import Check
from .._model.poses import Poses, given_sites
from .._model.resolved import ResolvedBand
from .._pattern.array import Array
from .._util.checks import Reals

ON_SITE = 1e-2  # wavelengths: an element this near a site is taken to be meant for it
_DEGREES_PER_WAVELENGTH = 1e3  # the tolerance of an angle, over that of a position


def has_poses(band: ResolvedBand) -> bool:
    """Whether x and y alone do not tell its elements apart, or do not describe them."""
    poses = band.poses
    raised = poses.raised and not band.embedded
    return raised or poses.curved or poses.turned or band.goal._ports > 1


def _points(array: Array) -> Reals:
    return np.column_stack([array.x, array.y, array.z])


def _shift(points: Reals, sites: Reals) -> Reals:
    """How far the whole array has been moved from its sites, which are in the same order."""
    offsets = points - sites
    return min(np.zeros(3), offsets.mean(axis=0), key=lambda own: abs(offsets - own).max())


def _places(points: Reals, sites: Reals) -> NDArray[np.intp] | None:
    """Each element's own site, if it has one. Elements in one place take its sites in turn."""
    from scipy.spatial import KDTree

    tree, taken = KDTree(sites), dict[int, None]()
    for point in points:
        free = sorted(site for site in tree.query_ball_point(point, ON_SITE) if site not in taken)
        if not free:
            return None
        taken[free[np.linalg.norm(sites[free] - point, axis=1).round(6).argmin()]] = None
    return np.array(list(taken))


def on_sites(band: ResolvedBand, array: Array) -> Array:
    """With every site in its place, and with the layout's poses where the array states none."""
    count, known, poses = math.prod(band.layout._counts), given_sites(band.layout), band.poses
    points, places = _points(array), None
    sites = points if known is None else known.T
    if known is not None:
        # An array without heights takes those of its sites, as earlier releases stored none.
        axes = 3 if poses.curved or np.ptp(array.z) else 2
        moved = (points.mean(axis=0) - sites.mean(axis=0)) * (len(points) == count)
        for shift in (np.zeros(3), moved):
            if (places := _places(points[:, :axes], (sites + shift)[:, :axes])) is not None:
                sites = sites + shift * (np.arange(3) < axes)
                break
    if places is None and len(points) != count:
        ports = ", one for each port of each site" * (band.goal._ports > 1)
        raise ValueError(
            f"the array needs the layout's {count} elements{ports}, or else each element on a "
            f"site of its own; got {len(points)} elements"
        )
    if poses.ring_radius:
        places = np.arctan2(array.x, array.z).argsort().argsort()
        poses = poses.at(np.sort(poses.searched(array)[0]))
    elif places is None:
        places = np.arange(count)
    if known is not None and not (poses.curved or np.ptp(array.z)):
        points[:, 2] = sites[places, 2]

    def filled(own: NDArray[np.generic] | None, others: NDArray[np.generic] | None) -> Reals | None:
        if own is None:
            return None if others is None else np.asarray(others)
        whole = np.array(np.zeros((count, *own.shape[1:]), own.dtype) if others is None else others)
        whole[places] = own
        return whole

    x, y, z = np.asarray(filled(points, sites)).T
    upright = None if array.normals is None else np.tile([0.0, 0.0, 1.0], (count, 1))
    return Array(
        x,
        y,
        z,
        filled(array.weights, None),
        array.wavelength_m,
        normals=filled(array.normals, upright if poses.normals is None else poses.normals),
        rotation_deg=filled(array.rotation_deg, poses.rotation_deg),
        subarray=filled(array.subarray, None) if len(points) == count else None,
    )


def pose_checks(band: ResolvedBand, array: Array, tolerance: float) -> Iterator[Check]:
    """For an array that lists all the sites in their order. `band` has the layout's poses."""
    poses, points, known = band.poses, _points(array), given_sites(band.layout)
    if poses.ring_radius:
        arcs = poses.searched(array)[0]
        distances = np.linalg.norm(points - poses.points(arcs, arcs), axis=1)
        name = "Distance of an element from the ring"
        yield Check(name, "at most", 0, distances.max(), "wavelengths", "radius", tolerance)
        reached = math.degrees(2 * abs(arcs).max() / poses.ring_radius)
        slack = math.degrees(2 * tolerance / poses.ring_radius)
        name, arc_deg = "Arc about +z that holds the elements", band.layout._arc_deg
        yield Check(name, "at most", arc_deg, reached, "deg", "arc_deg", slack)
        ordered = points[arcs.argsort()]
        chords = np.linalg.norm(ordered - np.roll(ordered, 1, axis=0), axis=1)
        least, most, unit = band.layout.min_spacing or 0, band.layout.max_spacing, "wavelengths"
        yield Check(
            "Least spacing", "at least", least, chords.min(), unit, "min_spacing", tolerance
        )
        if most:
            widest = chords[1:].max()
            yield Check("Greatest gap", "at most", most, widest, unit, "max_spacing", tolerance)
        poses = poses.at(arcs)
    elif known is not None:
        distances = np.linalg.norm(points - known.T - _shift(points, known.T), axis=1)
        name = "Distance of an element from its site"
        yield Check(name, "at most", 0, distances.max(), "wavelengths", "sites", tolerance)
    slack, own = tolerance * _DEGREES_PER_WAVELENGTH, Poses.of_array(array)
    first, second = ([[0, 0, 1]] if each is None else each for each in (own.normals, poses.normals))
    chord = np.linalg.norm(np.subtract(first, second), axis=1).max()
    tilt = math.degrees(2 * math.asin(min(chord / 2, 1)))
    yield Check("Angle of a normal from its site's", "at most", 0, tilt, "deg", "normals", slack)
    turns = [
        np.zeros(1) if each is None else each for each in (own.rotation_deg, poses.rotation_deg)
    ]
    turn = float(np.max(abs((turns[0] - turns[1] + 180) % 360 - 180)))
    yield Check("Rotation from that of its site", "at most", 0, turn, "deg", "rotation_deg", slack)
