"""The weights among which a convex solver searches: their steering, symmetry and equations."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._model.resolved import ResolvedBand
from ..._pattern.element import native_element
from ..._util.checks import Complexes, Reals

# Of complex weights that have no min_efficiency. Below it, double precision proves nothing.
LEAST_EFFICIENCY = 1e-8
U, V, GAIN, BOUND, LIMIT, MARGIN = range(6)  # the columns of the core's samples
_SLOPE_STEP = 1e-6  # in u and v, for the element's slope at the beam


def mirror_groups(x: Reals, y: Reals) -> NDArray[np.intp]:
    return np.unique(np.c_[abs(x), abs(y)].round(9), axis=0, return_inverse=True)[1].ravel()


class WeightSpace:
    """Of one array with given sites.

    Attributes
    ----------
    even
        The weights without their steering are real, so the array factor is even.
    groups
        For each site, a number. Sites with the same number have the same weight.
    opposites
        If opposite sites have conjugate weights: for each site, the one that is opposite.
    spread
        In radians, how far a coupling turns the elements' fields apart in the beam's direction.
    """

    def __init__(self, band: ResolvedBand, x: Reals, y: Reals) -> None:
        self._band, self.x, self.y = band, x, y
        region, weights = band.sidelobes, band.weights
        # Where nothing tells opposite offsets apart, the mean of the best weights and their
        # conjugates is as good, so real ones suffice.
        plain = band.even_goal
        self.even = not band.coupled and (plain or not weights._phase)
        self.phased = weights._phase and not self.even
        # Dipoles couple alike on both sides, so mirrored weights are as good as any.
        oblique = region.edge_axis_deg % 90 or any(cut % 90 for cut in region.cuts)
        self.mirrored = band.layout.symmetric and (
            not weights._phase
            or (not oblique and (self.even or (plain and self._dipoles and band.in_one_plane)))
        )
        self.groups = mirror_groups(x, y) if self.mirrored else np.arange(x.size)
        self.opposites: NDArray[np.intp] | None = None
        if self.phased and band.layout.symmetric and not band.coupled:
            order = np.lexsort((y.round(9), x.round(9)))
            self.opposites = order[::-1][np.argsort(order)]
        self.steering = np.exp(-2j * np.pi * (x * region.beam[0] + y * region.beam[1]))
        self._unit, self.spread = 1.0 + 0j, 0.0
        toward_beam = self.responses(*np.array([region.beam]).T)[0] * self.steering
        self._any_phase = bool(band.coupled) and not weights._phase
        if self._any_phase:
            # Amplitudes cannot set the beam's phase, which lies among those of the elements.
            turned = toward_beam * np.exp(-1j * np.angle(toward_beam.sum()))
            self.spread = float(abs(np.angle(turned)).max())
            self._unit = np.exp(-1j * np.angle(toward_beam.sum())) / max(turned.real.min(), 1e-9)
        self.toward_beam = toward_beam * self._unit  # of each element, with its steering

    @property
    def _dipoles(self) -> bool:
        return bool(self._band.coupled and self._band.coupled.coupling.model)

    @property
    def in_phase(self) -> bool:
        """Whether all its weights give a real field toward the beam."""
        return not self._any_phase or (
            self.mirrored and self._dipoles and not any(self._band.sidelobes.beam)
        )

    def responses(self, u: Reals, v: Reals) -> Complexes:
        return np.asarray(self._band.native_model.responses(self.x, self.y, u, v).T * self._unit)

    def slopes(self) -> Iterator[Complexes]:
        """For each axis, a row whose product with the weights has the beam's slope as real part."""
        region, gain = self._band.sidelobes, native_element(self._band.element).gain
        azimuths = () if self.even else [0, 90] if region.planar else region.cuts[:1]
        for way in np.exp(1j * np.radians(azimuths)):
            at = complex(*region.beam) + np.array([1, -1]) * _SLOPE_STEP * way
            if abs(at).max() <= 1:
                gains = np.sqrt(gain(at.real, at.imag, False) / gain(*region.beam, False))
                yield (gains * [1, -1]) @ self.responses(at.real, at.imag) / _SLOPE_STEP
