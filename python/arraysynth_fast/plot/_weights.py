"""How the elements are fed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._model.result import Result
from .._pattern.array import Array
from .._util.checks import integer
from ._support import arrays_of, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOWEST_DB = -40.0  # of the colours; weaker elements are as good as off
_LOWEST_DEG = -179.0  # of the phases, so that those near a half turn are drawn at one end


def weights(subject: Result | Array, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """Amplitudes and phases: along a line, or as a colour and a pointer at each element.

    For a curved array, or one with two ports at a site, they are drawn in the order of the sites.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.

    Returns
    -------
    Axes
        The axes that hold the plot.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> array = asf.references.taylor(16, -30)
    >>> ax = asf.plot.weights(array)
    """
    arrays, ax = arrays_of(subject), axes_or_new(ax)
    array = arrays[integer("band", band, 0, len(arrays) - 1)]
    on = array.weights != 0
    x, y, fed = array.x[on], array.y[on], array.weights[on] / abs(array.weights).max()
    phased = bool(abs(np.angle(fed)).max() > 1e-9)
    ax.set(xlabel="x (wavelengths)", title="Weights")
    if listed := array._tilted or np.unique(array.x + 1j * array.y).size < array.x.size:
        x = np.flatnonzero(on).astype(float)
        ax.set_xlabel("Number of the site or port")
    if listed or not np.ptp(array.y):
        ax.vlines(x, 0, abs(fed), linewidth=0.8)
        ax.plot(x, abs(fed), "o", markersize=3.5)
        ax.set(ylim=(0, 1.05))
        ax.set_ylabel("Amplitude", color="C0")
        if phased:
            right = ax.twinx()
            phases = np.angle(fed, deg=True)
            phases[phases < _LOWEST_DEG] += 360
            right.plot(x, phases, "x", color="C1", markersize=4.5)
            right.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
            right.set_ylabel("Phase (degrees)", color="C1")
        return ax
    level = 20 * np.log10(abs(fed))
    size = float(np.clip(9000 / x.size, 2, 90))
    dots = ax.scatter(x, y, size, level, vmin=np.clip(level.min(), _LOWEST_DB, -1), vmax=0)
    ax.figure.colorbar(dots, ax=ax, label="Amplitude (dB)", shrink=0.85)
    if phased:
        strong = level > _LOWEST_DB
        turn = fed[strong] / abs(fed[strong])
        ax.quiver(x[strong], y[strong], turn.real, turn.imag, angles="xy", width=0.004, color="C3")
        ax.margins(0.1)  # so that the pointers of the outermost elements are inside the frame
        ax.set_title("Weights, with phases as pointers")
    ax.set(ylabel="y (wavelengths)", aspect="equal")
    return ax
