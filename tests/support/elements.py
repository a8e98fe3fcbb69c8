"""Element tables, each with the function that it stands for."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import arraysynth_fast as asf


def tabulated(seed):
    rng = np.random.default_rng(seed)
    theta, phi = np.arange(0, 91.0, 3), np.arange(0, 361.0, 15)
    t, p = np.meshgrid(np.radians(theta), np.radians(phi), indexing="ij")
    values = (0.15 + np.cos(t) ** rng.uniform(0.5, 2)) * (
        1 + 0.3 * np.sin(t) * np.cos(p - rng.uniform(0, 6))
    )
    table = RegularGridInterpolator((theta, phi), values)

    def element(u, v):
        u, v = np.broadcast_arrays(u, v)
        at = np.degrees([np.arcsin(np.minimum(np.hypot(u, v), 1)), np.arctan2(v, u) % (2 * np.pi)])
        return table(np.moveaxis(at, 0, -1)).reshape(u.shape)

    return asf.ElementPattern(theta, values[:, :-1], phi[:-1]), element
