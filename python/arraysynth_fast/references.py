"""Textbook linear arrays, to compare designs with. All are evenly spaced and centred on zero."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ._model.goals.target import Target
from ._pattern.array import Array
from ._pattern.array_factors import array_factor
from ._util.checks import MAX_ELEMENTS, Complexes, Reals, instance, integer, number, positive

__all__ = ["binomial", "dolph_chebyshev", "fourier", "taylor", "uniform", "woodward_lawson"]


def _positions(elements: int, spacing: float) -> Reals:
    count = integer("elements", elements, 1, MAX_ELEMENTS)
    return (np.arange(count) - (count - 1) / 2) * positive("spacing", spacing)


def _array(x: Reals, weights: ArrayLike) -> Array:
    return Array(x, weights=np.asarray(weights, complex))


def _attenuation(psll_db: float) -> float:
    return -number("psll_db", psll_db, -300, below=0)


def uniform(elements: int, *, spacing: float = 0.5) -> Array:
    """Equal weights.

    Parameters
    ----------
    elements
        How many.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> array = asf.references.uniform(16)
    >>> round(float(asf.psll(array.x, weights=array.weights)), 1)
    -13.1
    """
    return Array(_positions(elements, spacing))


def binomial(elements: int, *, spacing: float = 0.5) -> Array:
    """Binomial coefficients, scaled to a greatest of 1: no sidelobes up to half-wave spacing.

    Parameters
    ----------
    elements
        How many.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> asf.references.binomial(3).weights.real.round(3).tolist()
    [0.5, 1.0, 0.5]
    """
    from scipy.special import gammaln

    x = _positions(elements, spacing)
    logs = -gammaln(np.arange(x.size) + 1.0) - gammaln(x.size - np.arange(x.size))
    return _array(x, np.exp(logs - logs.max()))


def dolph_chebyshev(elements: int, psll_db: float, *, spacing: float = 0.5) -> Array:
    """The narrowest beam whose sidelobes are all at `psll_db`.

    Parameters
    ----------
    elements
        How many.
    psll_db
        The level, in negative dB.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> array = asf.references.dolph_chebyshev(16, -30)
    >>> round(float(asf.psll(array.x, weights=array.weights)), 1)
    -30.0
    """
    from scipy.signal import windows

    x = _positions(elements, spacing)
    with warnings.catch_warnings():  # SciPy's warning concerns spectral analysis
        warnings.filterwarnings("ignore", "This window is not suitable")
        return _array(x, windows.chebwin(x.size, _attenuation(psll_db)))


def taylor(elements: int, psll_db: float, *, nbar: int = 4, spacing: float = 0.5) -> Array:
    """`nbar` sidelobes near `psll_db`, and falling ones beyond.

    Parameters
    ----------
    elements
        How many.
    psll_db
        The level, in negative dB.
    nbar
        How many sidelobes lie near the level; 4 by default.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> array = asf.references.taylor(32, -30)
    >>> round(float(asf.psll(array.x, weights=array.weights)), 1)
    -30.2
    """
    from scipy.signal import windows

    x = _positions(elements, spacing)
    return _array(x, windows.taylor(x.size, integer("nbar", nbar, 1, 100), _attenuation(psll_db)))  # type: ignore[call-overload]


def _transformed(target: Target, u: Reals, x: Reals) -> Complexes:
    """The sum over u of ``target(u) * exp(-2j pi x u)``, for each x."""
    order = np.argsort(instance("target", target, Target).angle_deg)
    field = np.interp(u, np.sin(np.radians(target.angle_deg[order])), target.field[order], 0, 0)
    scale = max(float(x[-1]), 1.0)
    return array_factor(u * scale, u=-x / scale, weights=field)


def fourier(elements: int, target: Target, *, spacing: float = 0.5) -> Array:
    """The first Fourier coefficients of the target over one period in u.

    Parameters
    ----------
    elements
        How many.
    target
        A `Target`.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> asf.references.fourier(15, asf.Target.sector(-30, 30)).x.size
    15
    """
    x = _positions(elements, spacing)
    count, reach = max(4096, 4 * x.size), min(1.0, 0.5 / spacing)
    u = ((np.arange(count) + 0.5) / count * 2 - 1) * reach
    return _array(x, _transformed(target, u, x) * 2 * reach * spacing / count)


def woodward_lawson(elements: int, target: Target, *, spacing: float = 0.5) -> Array:
    """Meets the target at `elements` values of u, ``1 / (elements * spacing)`` apart.

    Parameters
    ----------
    elements
        How many.
    target
        A `Target`.
    spacing
        In wavelengths; 0.5 by default.

    Returns
    -------
    Array
        Evenly spaced on x, about the origin.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> asf.references.woodward_lawson(15, asf.Target.sector(-30, 30)).x.size
    15
    """
    x = _positions(elements, spacing)
    u = x / (x.size * spacing**2)
    return _array(x, _transformed(target, u, x) / x.size)
