"""Textbook linear arrays, to compare designs with. All are evenly spaced and centred on zero."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ._model.goals.target import Target
from ._pattern.array import Array
from ._pattern.array_factors import array_factor
from ._util.checks import MAX_ELEMENTS, Complexes, Reals, instance, integer, number, positive

__all__ = [
    "bayliss",
    "binomial",
    "dolph_chebyshev",
    "fourier",
    "taylor",
    "uniform",
    "woodward_lawson",
]

# Bayliss's fits of his parameter A and of the first four zeros, as polynomials in the level in dB,
# from the constant term up (Bell System Technical Journal, vol. 47, 1968, figure 4).
_BAYLISS_FITS = (
    (0.30387530, -0.05042922, -0.00027989, -0.00000343, -0.00000002),
    (0.98583020, -0.03338850, 0.00014064, 0.00000190, 0.00000001),
    (2.00337487, -0.01141548, 0.00041590, 0.00000373, 0.00000001),
    (3.00636321, -0.00683394, 0.00029281, 0.00000161, 0.0),
    (4.00518423, -0.00501795, 0.00021735, 0.00000088, 0.0),
)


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


def bayliss(
    elements: int, psll_db: float, *, nbar: int | None = None, spacing: float = 0.5
) -> Array:
    """A monopulse difference beam, with `nbar` sidelobes near `psll_db` and falling ones beyond.

    The weights are samples of Bayliss's line source. They are real and odd, with a greatest of 1,
    so the pattern has a null at broadside between two equal lobes.

    Parameters
    ----------
    elements
        How many; at least 2.
    psll_db
        The level relative to those two lobes, from -50 to -10 dB.
    nbar
        The first ``nbar - 1`` nulls on each side are moved to set the level. The default is 6 down
        to -40 dB, 8 down to -45 dB, and 10 below. With 64 elements, that comes within about 0.6 dB
        of the level. The array needs several times `nbar` elements.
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
    >>> asf.references.bayliss(8, -25, nbar=5).weights.real.round(2).tolist()
    [-0.54, -0.94, -1.0, -0.43, 0.43, 1.0, 0.94, 0.54]
    """
    x = _positions(integer("elements", elements, 2, MAX_ELEMENTS), spacing)
    level = number("psll_db", psll_db, -50, -10)
    if nbar is None:
        nbar = 6 if level >= -40 else 8 if level >= -45 else 10
    nbar = integer("nbar", nbar, 2, 100)
    a, *first_zeros = np.polynomial.polynomial.polyval(level, np.transpose(_BAYLISS_FITS))
    # With z = u * length, the pattern is z cos(pi z) prod(1 - (z / zero)^2) / prod(1 - (z / h)^2),
    # over nbar - 1 zeros and the first nbar half-integers h. The zeros are stretched so that the
    # next one falls on nbar + 1/2, from where those of the cosine take over.
    zeros = np.r_[first_zeros, np.hypot(a, np.arange(5, nbar + 1))][:nbar]
    zeros = zeros[:-1] * (nbar + 0.5) / zeros[-1]
    halves = np.arange(nbar) + 0.5
    # The source is a sine series, whose coefficients are the pattern's values at those h.
    weights = np.zeros(x.size)
    for m, h in enumerate(halves):
        ratios = (1 - (h / zeros) ** 2) / (1 - (h / np.delete(halves, m)) ** 2)
        weights += (-1) ** m * h**2 * ratios.prod() * np.sin(2 * np.pi * h * x / (x.size * spacing))
    return _array(x, weights / abs(weights).max())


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
