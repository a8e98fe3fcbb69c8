"""The whole-sphere sidelobe level of cos elements on a dome, as a skilled NumPy user finds it.

It samples the sphere outside the main lobe in single precision, in blocks that fit the cache,
leaves out the elements that face away from a block, and then zooms in on the highest samples.
"""

import numpy as np
from scipy.ndimage import maximum_filter

_BLOCK = 16  # samples along each side of a block
_ZOOMS = 5
_STENCIL = np.mgrid[-1:2, -1:2].reshape(2, -1).T


class NumpyDome:
    """The beam is along +z, and each element's field is the cosine of the angle to its normal."""

    def __init__(self, points: np.ndarray, normals: np.ndarray, weights: np.ndarray) -> None:
        self.paths = (2 * np.pi * (points - points.mean(0))).astype(np.float32).T.copy()
        self.normals = normals.astype(np.float32).T.copy()
        self.sizes, self.phases = (f(weights).astype(np.float32) for f in (np.abs, np.angle))
        self.lobe = 1 / (2 * np.linalg.norm(points - points.mean(0), axis=1).max())

    def power(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        across = np.sin(theta)
        parts = np.broadcast_arrays(across * np.cos(phi), across * np.sin(phi), np.cos(theta))
        directions = np.stack(parts, -1, dtype=np.float32).reshape(-1, 3)
        gains = directions @ self.normals
        lit = np.flatnonzero(gains.max(0) > 0)
        gains = np.maximum(gains.take(lit, 1), 0)
        phases = directions @ self.paths[:, lit]
        phases += self.phases[lit]
        real, imag = ((f(phases) * gains) @ self.sizes[lit] for f in (np.cos, np.sin))
        return (real**2 + imag**2).reshape(parts[0].shape)

    def level_db(self, edge_deg: float, samples_per_lobe: float, window_db: float) -> float:
        """Every peak of the samples within `window_db` of the highest is refined."""
        step, edge = self.lobe / samples_per_lobe, np.radians(edge_deg)
        thetas = np.linspace(edge, np.pi, int((np.pi - edge) / step) + 2)
        peaks = []
        for rows in np.array_split(thetas, thetas.size // _BLOCK + 1):
            count = int(2 * np.pi * np.sin(rows).max() / step) + 1
            phis = np.arange(count) * 2 * np.pi / count
            blocks = np.array_split(phis, count // _BLOCK + 1)
            power = np.hstack([self.power(rows[:, None], each) for each in blocks])
            row, column = np.nonzero(power == maximum_filter(power, 3, mode=("nearest", "wrap")))
            peaks.append(np.c_[rows[row], phis[column], power[row, column]])
        found = np.concatenate(peaks)
        for zoom in range(1, _ZOOMS + 1):
            found = found[found[:, 2] >= found[:, 2].max() * 10 ** (-window_db / 10)]
            reach, window_db = step / 2**zoom, window_db / 2
            theta = np.clip(found[:, :1] + reach * _STENCIL[:, 0], edge, np.pi)
            phi = found[:, 1:2] + reach * _STENCIL[:, 1] / np.maximum(np.sin(found[:, :1]), step)
            power = self.power(theta, phi)
            best = np.arange(len(found)), power.argmax(1)
            found = np.c_[theta[best], phi[best], power[best]]
        return float(10 * np.log10(found[:, 2].max() / self.power(np.zeros(1), np.zeros(1))[0]))
