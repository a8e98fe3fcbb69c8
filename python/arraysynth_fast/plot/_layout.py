"""Where the elements are."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.layouts.layout import Layout
from .._model.result import Result
from .._pattern.array import Array
from .._util.summary import as_hertz
from ._support import arrays_of, axes_or_new, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv<>p"


def _draw_region(given: Layout, scale: float, ax: Axes, labelled: bool) -> None:
    from matplotlib.patches import Circle, Polygon

    def patch(shape: Any, centre: tuple[float, float], **style: Any) -> None:
        if shape.polygon:
            ax.add_patch(Polygon(np.multiply(shape.polygon, scale), zorder=0, **style))
        else:
            at = centre[0] * scale, centre[1] * scale
            ax.add_patch(Circle(at, shape.radius * scale, zorder=0, **style))

    if given.kind in ("free", "lattice"):
        region = given._region
        if region.size:
            corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) * region.size / 2
            region = replace(region, polygon=tuple(map(tuple, corners)))
        patch(region, (0, 0), fill=False, edgecolor="0.4", linewidth=0.8)
    for index, shape in enumerate(given._keep_outs):
        label = "keep-out" if labelled and not index else None
        patch(shape, shape.center or (0, 0), facecolor="C3", alpha=0.25, label=label)
    if given.pinned:
        x, y = np.multiply(given.pinned, scale).T
        ax.scatter(
            x,
            y,
            70,
            marker="s",
            facecolors="none",
            edgecolors="k",
            linewidths=0.8,
            label="pinned" if labelled else None,
        )


def _draw_sites(array: Array, scale: float, name: str, index: int, lift: float, ax: Axes) -> None:
    x, y, on = array.x * scale, array.y * scale + lift, array.weights != 0
    size = float(np.clip(250 / np.sqrt(x.size) if np.ptp(y) else 500 / x.size, 2, 30))
    style: dict[str, Any] = {
        "s": size,
        "marker": _MARKERS[index % len(_MARKERS)],
        "linewidths": 0.7,
    }
    colour = "0.65" if name == "virtual" else f"C{index}"
    ax.scatter(
        x[on],
        y[on],
        color=colour,
        label=f"{name} ({on.sum()})",
        zorder=1 + (name != "virtual"),
        **style,
    )
    if not on.all():
        label = f"off ({(~on).sum()})"
        ax.scatter(x[~on], y[~on], facecolors="none", edgecolors="0.55", label=label, **style)


def layout(subject: Result | Array, ax: Axes | None = None) -> Axes:
    """The elements to scale, with off sites hollow, and a result's region, keep-outs and pins.

    It is in metres for a shared aperture, or if the problem has a length in metres. A two-way
    result shows its transmit, receive and virtual arrays.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.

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
    >>> ax = asf.plot.layout(array)
    """
    arrays, names, bands, metres, ax = arrays_of(subject), ["on"], None, False, axes_or_new(ax)
    if isinstance(subject, Result):
        problem, bands = subject.problem, subject.problem.bands
        stated = problem.layout, problem.transmit, problem.receive
        metres = bool(bands) or any(each._metres for each in stated if each)
        if bands:
            names = [as_hertz(band.frequency_hz) for band in bands]
        elif subject.two_way:
            arrays, names = (*subject.arrays, subject.two_way), ["transmit", "receive", "virtual"]
    planar = any(np.ptp(array.y) for array in arrays)
    for index, (array, name) in enumerate(zip(arrays, names, strict=True)):
        scale = (array.wavelength_m or 1.0) if metres else 1.0
        lift = -index if "virtual" in names and not planar else 0  # a row for each line
        _draw_sites(array, scale, name, index, lift, ax)
        if isinstance(subject, Result) and name != "virtual":
            _draw_region(subject.problem._bands[index].layout, scale, ax, not index)
        if bands:
            from matplotlib.collections import EllipseCollection

            diameter, offsets = bands[index].element_diameter_m, np.c_[array.x, array.y] * scale
            discs = EllipseCollection(
                diameter, diameter, 0, units="xy", offsets=offsets, offset_transform=ax.transData
            )
            discs.set(facecolor=f"C{index}", alpha=0.25)
            ax.add_collection(discs)
    unit = "m" if metres else "wavelengths"
    ax.set(xlabel=f"x ({unit})", title="Layout")
    if planar:
        ax.set_ylabel(f"y ({unit})")
        ax.set_aspect("equal", adjustable="datalim")
    else:
        ax.set_yticks([])
    ax.margins(0.05, 0.05 if planar else 0.5)
    legend_below(ax, 3)
    return ax
