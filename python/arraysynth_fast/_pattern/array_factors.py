"""Array factors."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import checks
from .._util.checks import Complexes, Reals, complexes, reals
from .._util.threads import thread_count
from . import nufft
from .batch import Batch


def _output_shape(batch: Batch, directions: tuple[int, ...]) -> tuple[int, ...]:
    shape = batch.shape + directions
    if math.prod(shape) > checks.MAX_OUTPUT:
        raise ValueError(f"the output may hold at most {checks.MAX_OUTPUT} values; got {shape}")
    return shape


def _directions(
    batch: Batch, u: ArrayLike, v: ArrayLike | None
) -> tuple[Reals, Reals | None, tuple[int, ...]]:
    """Flat lists of u and v, and the shape of the batch's array factors."""
    us, vs = reals("u", u, 1e3), None if v is None else reals("v", v, 1e3)
    directions = us.shape
    if vs is not None and vs.shape != us.shape:
        try:
            directions = np.broadcast_shapes(us.shape, vs.shape)
        except ValueError:
            raise ValueError(f"u and v must broadcast; got {us.shape} and {vs.shape}") from None
        _output_shape(batch, directions)
        us, vs = np.broadcast_to(us, directions), np.broadcast_to(vs, directions)
    return us.ravel(), None if vs is None else vs.ravel(), _output_shape(batch, directions)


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
    us, vs, shape = _directions(batch, u, v)
    if batch.z is not None and us.size:
        radius = float((abs(us) if vs is None else np.hypot(us, vs)).max())
        if radius > 1 + 1e-6:
            raise ValueError(f"with z, u and v must lie in the unit circle; got radius {radius:g}")
    field = nufft.scattered(batch, us, vs, threads)
    if field is None:
        field = _core.array_factor(batch.native, us, vs, threads)
    return field.reshape(shape)[()]


def _summed_to(gradient: Any, shape: tuple[int, ...]) -> Any:
    """The gradient by an argument of this shape, which was broadcast."""
    own = (1,) * (gradient.ndim - len(shape)) + shape
    axes = tuple(axis for axis, size in enumerate(own) if size != gradient.shape[axis])
    return (gradient.sum(axes) if axes else gradient).reshape(shape)


def array_factor_vjp(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    u: ArrayLike,
    v: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    cotangent: ArrayLike,
    workers: int | None = None,
) -> tuple[Reals, Reals, Complexes]:
    """The gradient of ``L = real(sum(conj(cotangent) * AF))``, for automatic differentiation.

    Parameters
    ----------
    x, y, weights, u, v
        As in `array_factor`.
    cotangent
        Of the array factor's shape. For a loss of the field F, it is ``dL/dRe F + 1j * dL/dIm F``.
    workers
        Threads; by default as many as the host allows.

    Returns
    -------
    tuple
        The gradients by `x` and by `y`, and ``dL/dRe w + 1j * dL/dIm w`` for the weights. Each has
        its argument's shape, or that of `x` if the argument was left out.

    Raises
    ------
    ValueError
        If shapes do not broadcast, a value is not finite, or a size passes its limit.

    Examples
    --------
    >>> x, u = [0, 0.25], [1.0]
    >>> field = asf.array_factor(x, u=u)
    >>> by_x, by_y, by_weight = asf.array_factor_vjp(x, u=u, cotangent=2 * field)  # of |AF|**2
    >>> by_x.round(2).tolist()
    [12.57, -12.57]
    """
    # Without y the elements lie at y = 0, where the gradient by y is not zero.
    batch = Batch(x, 0.0 if y is None and v is not None else y, None, weights)
    us, vs, shape = _directions(batch, u, v)
    given = complexes("cotangent", cotangent)
    try:
        given = given if given.shape == shape else np.broadcast_to(given, shape)
    except ValueError:
        raise ValueError(
            f"cotangent must have the array factor's shape {shape}; got {given.shape}"
        ) from None
    found = _core.array_factor_adjoint(batch.native, us, vs, given, thread_count(workers))
    by_x, by_y, by_weight = (
        _summed_to(each.reshape(*batch.shape, batch.elements), np.shape(x if own is None else own))
        for each, own in zip(found, (x, y, weights), strict=True)
    )
    return by_x, by_y, by_weight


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
