"""The pattern and the layout in three dimensions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.posed_array import points_of
from .._measure.subjects import ElementChoice
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.polarization import Polarization, Ports
from .._pattern.posed import UP, axes_facing
from ._pattern import Pattern
from ._support import axes_or_new, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACETS = (60, 120)  # the least and the most along theta; twice as many go round phi
_FINEST = 8  # samples along each side of a facet, at most
_LOWEST_DB = -40.0  # of the colours of the sites


def draw_sites_in_space(array: Array, scale: float, unit: str, ax: Any) -> None:
    """To scale, with a line along each normal and a shorter one along a turned element's x axis."""
    from mpl_toolkits.mplot3d.art3d import Line3DCollection  # type: ignore[import-untyped]

    points, on = points_of(array) * scale, array.weights != 0
    length = (float(np.ptp(points, axis=0).max()) or scale) / np.clip(np.sqrt(len(points)), 6, 15)
    normals = np.tile(UP, (len(points), 1)) if array.normals is None else array.normals
    axes = axes_facing(normals, 0.0 if array.rotation_deg is None else array.rotation_deg)
    pointers = {"normals": (axes[:, 2], "0.35")}
    if array._rotated:
        pointers["each element's x axis"] = 0.6 * axes[:, 0], "C3"
    for label, (along, colour) in pointers.items():
        lines = np.stack([points, points + length * along], axis=1)
        ax.add_collection3d(Line3DCollection(lines, colors=colour, linewidths=0.7, label=label))
    style = {"s": float(np.clip(250 / np.sqrt(len(points)), 2, 30)), "depthshade": False}
    levels = 20 * np.log10(abs(array.weights[on]) / (abs(array.weights).max() or 1))
    ported = len(np.unique(points, axis=0)) < len(points)  # one port's colour would hide another's
    if tapered := levels.min(initial=0) < -0.01 and not ported:
        style |= {"c": levels, "vmin": max(levels.min(), _LOWEST_DB), "vmax": 0}
    dots = ax.scatter(*points[on].T, label="ports " * ported + f"on ({on.sum()})", **style)
    if tapered:
        ax.figure.colorbar(dots, ax=ax, label="Amplitude (dB)", shrink=0.6, pad=0.1)
    if not on.all():
        label = f"off ({(~on).sum()})"
        ax.scatter(*points[~on].T, s=style["s"], marker="x", c="0.6", linewidths=0.7, label=label)
    tips = np.r_[points, points + length * normals]
    sides = np.maximum(np.ptp(tips, axis=0), np.ptp(tips, axis=0).max() * 0.7)
    middle = (tips.min(axis=0) + tips.max(axis=0)) / 2
    for name, centre, side in zip("xyz", middle, sides, strict=True):
        ends = centre - side / 2, centre + side / 2
        ax.set(**{f"{name}lim": ends, f"{name}label": f"{name} ({unit})"})
    ax.locator_params(nbins=3)
    ax.set_box_aspect(sides, zoom=0.8)
    ax.set_title("Layout")
    legend_below(ax, 3, 18)


def pattern_3d(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Any:  # Matplotlib's 3-D axes have no types
    """The pattern as a surface whose radius and colour are the level in dB.

    A flat array is drawn in front, and a curved one all round. Where lobes are narrower than the
    mesh, each node shows the highest level near it.

    Parameters
    ----------
    subject
        A `Result` or an `Array`.
    ax
        Matplotlib axes with ``projection="3d"``; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.
    element, coupling, element_polarization, polarization
        As in `analyze`. By default, a result's own.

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
    pattern = Pattern.of(subject, band, element, coupling, element_polarization, polarization)
    solid: Any = axes_or_new(ax, "3d")
    from matplotlib import cm, colors

    wanted = 12 * pattern.metrics.aperture  # samples in a quarter turn, about eight for each lobe
    rings = int(np.clip(wanted, *_FACETS))
    near = int(np.clip(wanted / rings, 1, _FINEST)) | 1
    theta = np.radians(np.linspace(0, pattern.reach_deg, rings * pattern.reach_deg // 90 + 1))
    phi = np.linspace(0, 2 * np.pi, 2 * rings + 1)
    offsets = (np.arange(near) - near // 2) / near
    fine_theta = (theta[:, None] + offsets * theta[1]).clip(0, theta[-1])
    at = np.multiply.outer(np.sin(fine_theta), np.exp(1j * (phi[:, None] + offsets * phi[1])))
    forward = np.broadcast_to(np.cos(fine_theta)[..., None, None], at.shape)
    levels = pattern.levels(np.stack([at.real, at.imag, forward], -1)) - pattern.peak
    levels = np.nan_to_num(levels, nan=pattern.floor).max(axis=(1, 3))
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
    reach, lowest = max(abs(across).max(), 0.6), -1 if pattern.curved else 0
    solid.set(
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        zlim=(lowest, 1),
        xticks=[],
        yticks=[],
        zticks=[],
    )
    solid.set(xlabel="x", ylabel="y", zlabel="z" + " (broadside)" * (not lowest), title="Pattern")
    solid.set_box_aspect((2 * reach, 2 * reach, 1 - lowest), zoom=0.9)
    solid.figure.colorbar(scale, ax=solid, label=pattern.label, shrink=0.7, pad=0.08)
    drawn: Axes = solid
    return drawn
