"""The whole-sphere level of 1,000 elements on a dome, against NumPy, on one thread.

The peer gets the coarsest sampling at which it is within 0.01 dB on every one of the domes.
"""

import numpy as np

import arraysynth_fast as asf

from .conftest import Report
from .peers.dome import NumpyDome
from .support import best_times, duration, ratio

_COUNT, _RADIUS, _EDGE_DEG = 1000, 6.5, 9.0  # a hemisphere, with about half a wavelength's spacing
_ACCURACY_DB, _DOMES = 0.01, 6
_SAMPLINGS = ((1.5, 6.0), (2, 3.0), (3, 1.5), (4, 1.0))  # to a lobe, and the window in dB


def _dome(seed: int) -> asf.Array:
    """A tapered beam along +z, with errors of amplitude and phase that differ with the seed."""
    rng, index = np.random.default_rng(seed), np.arange(_COUNT)
    up, around = 1 - (index + 0.5) / _COUNT, np.exp(1j * np.pi * (3 - 5**0.5) * index)
    across = np.sqrt(1 - up**2) * around
    normals = np.c_[across.real, across.imag, up]
    weights = up**2 * np.exp(rng.normal(0, 0.2, _COUNT) + 1j * rng.normal(0, 0.3, _COUNT))
    return asf.Array(*_RADIUS * normals.T, weights, normals=normals).steered(0)


def _ours(dome: asf.Array) -> float:
    return asf.psll(dome, element=1, beam_deg=0, sidelobes_from_deg=_EDGE_DEG, workers=1)


def _theirs(dome: asf.Array, sampling: tuple[float, float]) -> float:
    peer = NumpyDome(np.c_[dome.x, dome.y, dome.z], dome.normals, dome.weights)
    return peer.level_db(_EDGE_DEG, *sampling)


def test_dome(report: Report) -> None:
    domes = [_dome(seed) for seed in range(_DOMES)]
    levels = [_ours(dome) for dome in domes]

    def agrees(sampling: tuple[float, float]) -> bool:
        pairs = zip(domes, levels, strict=True)
        return all(abs(_theirs(dome, sampling) - level) <= _ACCURACY_DB for dome, level in pairs)

    sampling = next(filter(agrees, _SAMPLINGS), None)
    assert sampling, "the peer's levels differ from ours at every sampling"
    ours, theirs = best_times([lambda: _ours(domes[0]), lambda: _theirs(domes[0], sampling)], 2)
    report(
        f"The whole-sphere level of {_COUNT:,} elements on a dome",
        ["NumPy's samples to a lobe", "Ours", "NumPy", "Ratio"],
        [[sampling[0], duration(ours), duration(theirs), ratio(theirs / ours)]],
    )
