"""The pattern as a surface in three dimensions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.subjects import ElementChoice
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from ._pattern import Pattern
from ._support import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACETS = (60, 120)  # the least and the most along theta; twice as many go round phi
_FINEST = 8  # samples along each side of a facet, at most


def pattern_3d(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
) -> Any:  # Matplotlib's 3-D axes have no types
    """The pattern in front of the array, as a surface whose radius and colour are the level in dB.

    Where lobes are narrower than the mesh, each node shows the highest level near it.

    Parameters
    ----------
    subject
        A `Result` or an `Array`.
    ax
        Matplotlib axes with ``projection="3d"``; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.
    element, coupling
        As in `psll`. By default, a result's own.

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
    >>> x, y = np.mgrid[:4, :4].reshape(2, -1) * 0.5
    >>> ax = asf.plot.pattern_3d(asf.Array(x, y).steered(20))
    """
    pattern = Pattern.of(subject, band, element, coupling)
    solid: Any = axes_or_new(ax, "3d")
    from matplotlib import cm, colors

    wanted = 12 * pattern.metrics.aperture  # samples in a quarter turn, about eight for each lobe
    rings = int(np.clip(wanted, *_FACETS))
    near = int(np.clip(wanted / rings, 1, _FINEST)) | 1
    theta, phi = np.linspace(0, np.pi / 2, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1)
    offsets = (np.arange(near) - near // 2) / near
    fine_theta = (theta[:, None] + offsets * theta[1]).clip(0, np.pi / 2)
    at = np.multiply.outer(np.sin(fine_theta), np.exp(1j * (phi[:, None] + offsets * phi[1])))
    levels = pattern.far.levels_db(pattern.far.field(at.real, at.imag)).max(axis=(1, 3))
    radius = (1 - levels / pattern.floor).clip(0)
    across = radius * np.sin(theta)[:, None] * np.exp(1j * phi)
    scale = cm.ScalarMappable(
        colors.Normalize(pattern.floor + pattern.peak, pattern.peak), "viridis"
    )
    solid.plot_surface(
        across.real,
        across.imag,
        radius * np.cos(theta)[:, None],
        facecolors=scale.to_rgba(levels + pattern.peak),
        rstride=1,
        cstride=1,
        linewidth=0,
        antialiased=False,
    )
    reach = max(abs(across).max(), 0.6)
    solid.set(
        xlim=(-reach, reach), ylim=(-reach, reach), zlim=(0, 1), xticks=[], yticks=[], zticks=[]
    )
    solid.set(xlabel="x", ylabel="y", zlabel="z (broadside)", title="Pattern")
    solid.set_box_aspect((2 * reach, 2 * reach, 1), zoom=0.9)
    solid.figure.colorbar(scale, ax=solid, label=pattern.label, shrink=0.7, pad=0.08)
    drawn: Axes = solid
    return drawn
