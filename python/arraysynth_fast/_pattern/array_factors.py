"""Array factors."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import checks
from .._util.checks import Complexes, reals
from .._util.threads import thread_count
from . import nufft
from .batch import Batch


def _output_shape(batch: Batch, directions: tuple[int, ...]) -> tuple[int, ...]:
    shape = batch.shape + directions
    if math.prod(shape) > checks.MAX_OUTPUT:
        raise ValueError(f"the output may hold at most {checks.MAX_OUTPUT} values; got {shape}")
    return shape


def array_factor(
    x: ArrayLike,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    u: ArrayLike,
    v: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Complexes:
    """The sum of ``weights * exp(+2j pi (x u + y v + z w))``, not normalised.

    Parameters
    ----------
    x, y, z, weights
        Of shape ``(..., N)``, broadcast together; leading axes are a batch. In wavelengths.
    u, v
        Direction cosines, broadcast together. With `z` they must be visible, and
        ``w = sqrt(1 - u**2 - v**2)``.
    workers
        Threads; by default as many as the host allows.

    Returns
    -------
    ndarray
        Complex values of shape ``(..., *u.shape)``.

    Raises
    ------
    ValueError
        If shapes do not broadcast, a value is not finite, or a size passes its limit.

    Examples
    --------
    >>> abs(asf.array_factor([0, 0.5], u=[0, 0.5, 1])).round(3).tolist()
    [2.0, 1.414, 0.0]
    """
    batch, threads = Batch(x, y, z, weights), thread_count(workers)
    us, vs = reals("u", u, 1e3), None if v is None else reals("v", v, 1e3)
    directions = us.shape
    if vs is not None and vs.shape != us.shape:
        try:
            directions = np.broadcast_shapes(us.shape, vs.shape)
        except ValueError:
            raise ValueError(f"u and v must broadcast; got {us.shape} and {vs.shape}") from None
        _output_shape(batch, directions)
        us, vs = np.broadcast_to(us, directions), np.broadcast_to(vs, directions)
    shape = _output_shape(batch, directions)
    us, vs = us.ravel(), None if vs is None else vs.ravel()
    if batch.z is not None and us.size:
        radius = float((abs(us) if vs is None else np.hypot(us, vs)).max())
        if radius > 1 + 1e-6:
            raise ValueError(f"with z, u and v must lie in the unit circle; got radius {radius:g}")
    field = nufft.scattered(batch, us, vs, threads)
    if field is None:
        field = _core.array_factor(batch.native, us, vs, threads)
    return field.reshape(shape)[()]


def array_factor_grid(
    x: ArrayLike,
    y: ArrayLike,
    *,
    u: ArrayLike,
    v: ArrayLike,
    weights: ArrayLike | None = None,
    workers: int | None = None,
) -> Complexes:
    """`array_factor` at every pair of `u` and `v`.

    This is many times faster than the same directions scattered.

    Parameters
    ----------
    x, y, weights
        Of shape ``(..., N)``, broadcast together; leading axes are a batch. In wavelengths. The
        weights are ones by default.
    u, v
        The two axes, in direction cosines. They need not be even.
    workers
        Threads; by default as many as the host allows.

    Returns
    -------
    ndarray
        Complex values of shape ``(..., len(u), len(v))``.

    Raises
    ------
    ValueError
        If shapes do not broadcast, a value is not finite, or a size passes its limit.

    Examples
    --------
    >>> u = np.linspace(-1, 1, 101)
    >>> asf.array_factor_grid([0, 0.5, 0], [0, 0, 0.5], u=u, v=u[:51]).shape
    (101, 51)
    """
    batch, threads = Batch(x, 0.0 if y is None else y, None, weights), thread_count(workers)
    us, vs = reals("u", u, 1e3), reals("v", v, 1e3)
    if us.ndim != 1 or vs.ndim != 1:
        raise ValueError(f"u and v must be one-dimensional; got shapes {us.shape} and {vs.shape}")
    shape = _output_shape(batch, (us.size, vs.size))
    field = nufft.even(batch, [us, vs], threads)
    if field is None:
        field = _core.array_factor_grid(batch.native, us, vs, threads)
    return field.reshape(shape)
