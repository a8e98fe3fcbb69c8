"""Grating lobes: the directions in which the spacing lets the elements add in phase again."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .batch import Batch
from .coupling import coordinates
from .element import native_element

Point = tuple[float, float]
_IN_PHASE = 10 ** (-1 / 10)  # of the power of a perfect sum: within 1 dB
# The most by which the field in such a direction can differ from the beam's, over the sum of the
# amplitudes. It follows from Cauchy's inequality.
GREATEST_DIFFERENCE = math.sqrt(2 - 2 * math.sqrt(_IN_PHASE))


def in_phase_directions(
    batch: Batch,
    beam: Point,
    keep: int,
    threads: int,
    *,
    planar: bool,
    cuts: Sequence[float],
    reach: float = 1.0,
) -> list[tuple[Point, float]]:
    """Each with its power, for the array's amplitudes with phases that only steer toward `beam`."""
    weights = None if batch.weights is None else abs(batch.weights).astype(complex)
    if any(beam) or batch.z is not None:
        path = np.array([*beam, math.sqrt(max(1 - math.hypot(*beam) ** 2, 0))]) @ coordinates(batch)
        weights = np.exp(-2j * np.pi * path) * (1 if weights is None else weights)
    steered = Batch(batch.x, batch.y, batch.z, weights)
    analysis = _core.Analysis(steered.native, native_element(None), beam, planar, threads)
    return analysis.lobes(keep, cuts_deg=cuts, reach=reach, floor=_IN_PHASE)
