"""How far the peak of an acceptable design can lie above the field in its beam's direction.

Levels refer to the peak, but a cone programme can only fix the field in the beam's direction. Its
bounds hold for every design that meets the limits once they allow for this ratio of fields.
"""

import math
from typing import Any

import numpy as np

from ... import _core
from ..._model.resolved import ResolvedBand
from ..._pattern.element import native_element
from ..._util.checks import Complexes, Reals
from .space import WeightSpace

_PROBES, _RAY_PROBES = 24, 100  # of an element's gain: around the beam, and out to the edge
_RATIOS = 5  # frequencies across a band
_PARTS = np.arange(1, _RAY_PROBES + 1)[:, None] / _RAY_PROBES


class _Probes:
    """The beams of a scan range, and the offsets from each at which its peak may lie."""

    def __init__(self, band: ResolvedBand) -> None:
        region = self._region = band.sidelobes
        self._gain = native_element(band.element).gain
        self.turns = np.exp(2j * np.pi * np.arange(_PROBES) / _PROBES)
        if not region.planar:
            self.turns = np.exp(1j * np.radians(np.add.outer([0, 180], region.cuts))).ravel()
        disc = np.outer(np.linspace(0, 1, _PROBES // 4), self.turns).ravel()
        self.fed = np.array([complex(*region.beam)])
        self.beams = np.append(disc * region.scan if region.scan else [], self.fed)
        self.edge = max(region.edge or (0,))

    def gains(self, beams: Complexes, offsets: Any) -> Reals:
        """Relative to each beam's own."""
        at = beams[:, None, None] + offsets
        own = self._gain(beams.real, beams.imag, False)[:, None, None]
        return np.asarray(self._gain(at.real, at.imag, False) / np.maximum(own, 1e-30))


def _of_amplitudes(band: ResolvedBand, best: _core.Evaluation | None) -> float:
    """Positive weights have an array factor that is greatest in the beam's direction."""
    probes, region = _Probes(band), band.sidelobes
    offsets = probes.edge / region.frequencies[0] * _PARTS * probes.turns
    rise = probes.gains(probes.beams, offsets)
    if best and not best.excess and not band.on_cuts and region.frequencies == (1, 1):
        # With positive weights, 1 - |F(d)|^2 is at least (1 - |F(n d)|^2) / n^2. Weights that
        # could beat ours have a low field at the first such multiple beyond the edge.
        multiples = np.ceil(1 / _PARTS)
        far = np.maximum(*(probes.gains(probes.beams, s * offsets * multiples) for s in (1, -1)))
        level = best.level * max(rise.max(), 1)
        rise = rise * (1 - (1 - np.minimum(level / (far + 1e-30), 1)) / multiples**2)
    return math.sqrt(max(rise.max(), 1))


def _of_other_beams(band: ResolvedBand) -> float:
    """How much more an element's gain can lift the other beams and frequencies than the fed one."""
    probes, region = _Probes(band), band.sidelobes
    if not band.element or not (region.scan or region.frequencies != (1, 1)):
        return 1.0
    offsets = probes.edge * _PARTS * probes.turns
    fed = np.maximum(probes.gains(probes.fed, offsets), 1e-30)
    ratios = np.geomspace(*region.frequencies, _RATIOS)
    return math.sqrt(
        max(1, *((probes.gains(probes.beams, offsets / f) / fed).max() for f in ratios))
    )


def strongest_fields(band: ResolvedBand, space: WeightSpace) -> Reals:
    """Each element's greatest field within the edge. Times the amplitudes, they bound the peak."""
    probes = _Probes(band)
    offsets = np.append(0, probes.edge * _PARTS[::4] * probes.turns)
    at = (probes.fed + offsets)[abs(probes.fed + offsets) <= 1 + 1e-12]
    gains = probes.gains(probes.fed, at - probes.fed).ravel()
    sizes = abs(space.responses(at.real.copy(), at.imag.copy()))
    return np.asarray((sizes * np.sqrt(gains)[:, None]).max(axis=0))


def peak_lift(band: ResolvedBand, space: WeightSpace, best: _core.Evaluation | None) -> float:
    """At least 1. `best` is the measure of the best design so far, if there is one."""
    lift = math.inf
    if band.pointing is not None:
        lift = 10 ** (band.pointing.loss_db / 20) * _of_other_beams(band)
    if band.weights._phase:
        return lift
    if not band.coupled:
        return min(lift, _of_amplitudes(band, best) if band.element else 1.0)
    # Amplitudes cannot set the beam's phase, so the programme fixes only its real part.
    turned = 1.0 if space.in_phase else 1 / math.cos(space.spread)
    own = np.maximum(space.toward_beam.real, 1e-30)
    return min(lift * turned, float((strongest_fields(band, space) / own).max()))
