"""The pattern over the whole sky."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.element import Element
from .._pattern.metrics import Lobe
from ._pattern import Pattern
from ._support import axes_or_new, legend_below, mark_margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _worst_lobe(pattern: Pattern) -> Lobe | None:
    """Over the whole visible region, with the beam as it is drawn."""
    goal, metrics = pattern.goal, pattern.metrics
    if not (
        goal.cuts_deg
        or goal.scan_deg
        or goal.frequency_range_hz
        or metrics.psll_visible_db is not None
    ):
        return metrics.peak_sidelobe
    return pattern.far.measured(pattern.region(single_lobe=True)).peak_sidelobe


def uv_map(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: Element = None,
    coupling: Coupling | None = None,
) -> Axes:
    """The whole visible region, with the worst sidelobe marked.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which band of a shared aperture, from 0.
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
    >>> ax = asf.plot.uv_map(asf.Array(x, y))
    """
    pattern, ax = Pattern.of(subject, band, element, coupling), axes_or_new(ax)
    axis = np.linspace(-1, 1, int(np.clip(12 * pattern.metrics.aperture, 400, 1200)) | 1)
    u, v = axis[:, None], axis[None, :]
    levels = np.where(u**2 + v**2 <= 1, pattern.far.levels_db(pattern.far.sky(axis)), np.nan)
    image = ax.imshow(
        levels.T, origin="lower", extent=(-1, 1, -1, 1), vmin=max(pattern.floor, -70), vmax=0
    )
    ax.figure.colorbar(image, ax=ax, label="Level (dB)", shrink=0.85)
    turn = np.linspace(0, 2 * np.pi, 200)
    if pattern.edge:
        edge = pattern.edge[0] * np.cos(turn) + 1j * pattern.edge[1] * np.sin(turn)
        edge *= np.exp(1j * np.radians(pattern.goal.edge_axis_deg or 0))
        edge += pattern.stated_beam
        ax.plot(edge.real, edge.imag, "w--", linewidth=0.8)
    for mask in pattern.goal.mask or ():
        outline = np.array(mask._span, complex)
        if mask.center_uv:
            outline = complex(*mask.center_uv) + (mask.radius_u or 0) * np.exp(1j * turn)
        ax.plot(outline.real, outline.imag, "w", linewidth=1.2)
    margins = enumerate(pattern.metrics.masks)
    mark_margins(ax, [(n, (each.at.u, each.at.v), each) for n, each in margins], "C1")
    title = "Visible region"
    if lobe := _worst_lobe(pattern):
        ax.plot(
            lobe.u,
            lobe.v,
            "o",
            markersize=11,
            markerfacecolor="none",
            markeredgecolor="red",
            markeredgewidth=1.5,
            clip_on=False,
        )
        title += f": worst lobe {lobe.level_db:.2f} dB"
    ax.set(xlabel="u", ylabel="v", title=title, xlim=(-1, 1), ylim=(-1, 1))
    ax.locator_params(nbins=4)
    legend_below(ax)
    return ax
