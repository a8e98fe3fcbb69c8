"""Given points under a layout's symmetry."""

import numpy as np

from ..._util.checks import Complexes, Reals
from .region import ON_OUTLINE


def nearest(points: Complexes, among: Complexes) -> tuple[Complexes, Reals]:
    """For each point, the nearest of some others, and its distance."""
    from scipy.spatial import KDTree

    distance, index = KDTree(np.c_[among.real, among.imag]).query(np.c_[points.real, points.imag])
    return among[index], np.asarray(distance)


def originals(name: str, points: Complexes, mirrored: bool, rotations: int) -> Complexes:
    """One of each set of images, put exactly on any axis that it lies on."""
    if not points.size or not (mirrored or rotations > 1):
        return points
    maps = [points.conj(), -points] if mirrored else [points * np.exp(2j * np.pi / rotations)]
    for images in maps:
        distance = nearest(images, points)[1]
        if distance.max() > ON_OUTLINE:
            at = points[distance.argmax()]
            raise ValueError(
                f"{name} must have the layout's symmetry, to {ON_OUTLINE:g} wavelengths, but the "
                f"image of ({at.real:g}, {at.imag:g}) is {distance.max():.3g} from the nearest"
            )
    if mirrored:
        x, y = (np.where(abs(axis) <= ON_OUTLINE, 0, axis) for axis in (points.real, points.imag))
        return np.asarray((x + 1j * y)[(x >= 0) & (y >= 0)])
    # The sector begins in the widest gap between the points' angles, so that none lies on its edge.
    sector, central = 2 * np.pi / rotations, abs(points) <= ON_OUTLINE
    angles = np.sort(np.angle(points) % sector)
    gaps = np.diff(angles, append=angles[0] + sector)
    start = angles[gaps.argmax()] + gaps.max() / 2
    within = (np.angle(points) - start) % (2 * np.pi) < sector
    return np.asarray(np.where(central, 0, points)[central | within])
