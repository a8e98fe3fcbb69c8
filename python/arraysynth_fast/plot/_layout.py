"""Where the elements are, and which of them share a weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._model.layouts.layout import Layout
from .._model.result import Result
from .._pattern.array import Array
from .._util.checks import Reals
from .._util.summary import as_hertz
from ._solid import draw_sites_in_space
from ._support import arrays_of, axes_or_new, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv<>p"
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
_COLOURS = 20  # of the colour map tab20; subarrays beyond these repeat them
_MOST_CELLS_PER_SITE = 1.5  # of a grid; a triangular lattice has about 2, and a disc about 1.3
_DIGITS = 9  # to which the sites of one row or column agree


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
            corners = _CORNERS * region.size / 2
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


def _cells(values: Reals, alone: float) -> tuple[Reals, NDArray[np.intp]]:
    """Borders halfway between the rows, and each value's row. A single row is `alone` wide."""
    rows, index = np.unique(values.round(_DIGITS), return_inverse=True)
    first, last = np.diff(rows)[[0, -1]] if rows.size > 1 else (alone, alone)
    padded = np.r_[rows[0] - first, rows, rows[-1] + last]
    return (padded[1:] + padded[:-1]) / 2, index


def _borders(grid: NDArray[np.int64], across: Reals, along: Reals) -> Reals:
    """The segments that part unlike neighbours along the first axis, as (count, 2, 2)."""
    i, j = np.nonzero(np.diff(grid, axis=0, prepend=-1, append=-1))
    return np.stack([np.c_[across[i], along[j]], np.c_[across[i], along[j + 1]]], axis=1)


def _draw_subarrays(x: Reals, y: Reals, labels: NDArray[np.int64], ax: Axes) -> None:
    """Tiles for sites in rows and columns. Any other site is joined to its subarray's centroid."""
    from matplotlib import colormaps
    from matplotlib.collections import LineCollection

    _, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    colours, name = colormaps["tab20"], f"subarrays ({sizes.size})"
    alone = float(max(np.ptp(x), np.ptp(y))) / x.size or 1.0
    (across, column), (up, row) = _cells(x, alone), _cells(y, alone)
    if (across.size - 1) * (up.size - 1) > _MOST_CELLS_PER_SITE * x.size:
        centroids = np.c_[np.bincount(labels, x), np.bincount(labels, y)] / sizes[:, None]
        spokes = np.stack([np.c_[x, y], centroids[labels]], axis=1)
        shades = colours(labels % _COLOURS)
        ax.add_collection(LineCollection([*spokes], colors=shades, zorder=0.5, label=name))
        return
    grid = np.full((across.size - 1, up.size - 1), -1)
    grid[column, row] = labels
    tiles = np.ma.masked_where(grid < 0, grid % _COLOURS).T
    ax.pcolormesh(across, up, tiles, cmap=colours, vmin=0, vmax=_COLOURS, alpha=0.35, zorder=0)
    ax.use_sticky_edges = False  # a mesh would otherwise remove the margins
    borders = [*_borders(grid, across, up), *_borders(grid.T, up, across)[..., ::-1]]
    width = float(np.clip(15 / np.sqrt(x.size), 0.3, 1.2))
    ax.add_collection(LineCollection(borders, colors="0.15", linewidths=width, label=name))


def _draw_outlines(centres: Reals, size: Reals, colour: str, ax: Axes) -> None:
    from matplotlib.collections import PolyCollection

    corners = centres[:, None] + _CORNERS * size / 2
    faces = (colour, 0.2)
    ax.add_collection(PolyCollection([*corners], facecolors=faces, edgecolors=colour, lw=0.6))


def _draw_rotations(centres: Reals, angles_deg: Any, ax: Axes) -> None:
    along = np.exp(1j * np.radians(angles_deg))
    ax.quiver(*centres.T, along.real, along.imag, color="C3", width=0.004, scale=25)
    ax.plot([], [], "C3", label="each element's x axis")


def _lifts(arrays: Sequence[Array], sizes: Sequence[Any]) -> list[float]:
    """A row for each of a radar's lines, in wavelengths. Two sides on one board share a row."""
    heights = [size[1] for size in sizes if size]
    step = max(2 * max(heights, default=0), float(np.ptp(arrays[-1].x)) / 10) or 1.0
    return [-step * row for row in ((0, 0, 1) if len(heights) == 2 else (0, 1, 2))]


def layout(subject: Result | Array, ax: Axes | None = None) -> Axes:
    """The elements to scale, with off sites hollow, and a result's region, keep-outs and pins.

    It is in metres for a shared aperture, or if the problem has a length in metres. A two-way
    result shows its transmit, receive and virtual arrays. Subarrays are drawn as tiles, and
    elements with an ``element_size`` as rectangles. A turned element has an arrow along its x axis.

    A curved array is drawn in three dimensions, with its normals and its amplitudes. So is any
    array on axes with ``projection="3d"``.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default. A curved array needs ``projection="3d"``.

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
    arrays, names, bands, metres = arrays_of(subject), ["on"], None, False
    layouts: list[Layout] = []
    if isinstance(subject, Result):
        problem, bands = subject.problem, subject.problem.bands
        layouts = [band.layout for band in problem._bands]
        stated = problem.layout, problem.transmit, problem.receive
        metres = bool(bands) or any(each._metres for each in stated if each)
        if bands:
            names = [as_hertz(band.frequency_hz) for band in bands]
        elif subject.two_way:
            arrays, names = (*subject.arrays, subject.two_way), ["transmit", "receive", "virtual"]
        elif problem.beams:  # they share one layout, and a site is on if any of them feeds it
            fed = np.any([array.weights for array in arrays], axis=0).astype(complex)
            arrays, layouts = (replace(arrays[0], weights=fed),), layouts[:1]
        if problem._bands[0].goal._ports > 1:
            names = ["ports on"]
    unit = "m" if metres else "wavelengths"
    if len(arrays) == 1 and (arrays[0]._tilted or getattr(ax, "name", "") == "3d"):
        ax, scale = axes_or_new(ax, "3d"), (arrays[0].wavelength_m or 1.0) if metres else 1.0
        draw_sites_in_space(arrays[0], scale, unit, ax)
        return ax
    ax, sizes = axes_or_new(ax), [each.element_size for each in layouts]
    planar = any(np.ptp(array.y) for array in arrays)
    if "virtual" in names and all(sizes):  # the sides may stand apart in y on their one board
        planar = bool(np.ptp(np.r_[arrays[0].y, arrays[1].y]))
    lifts = _lifts(arrays, sizes) if "virtual" in names and not planar else [0.0] * len(arrays)
    for index, (array, name) in enumerate(zip(arrays, names, strict=True)):
        scale = (array.wavelength_m or 1.0) if metres else 1.0
        lift = lifts[index] * scale
        centres = np.c_[array.x * scale, array.y * scale + lift]
        _draw_sites(array, scale, name, index, lift, ax)
        if array._rotated:
            _draw_rotations(centres, array.rotation_deg, ax)
        if array.subarray is not None:
            _draw_subarrays(centres[:, 0], centres[:, 1], array.subarray, ax)
        if index < len(layouts):
            _draw_region(layouts[index], scale, ax, not index)
            if size := sizes[index]:
                _draw_outlines(centres, np.multiply(size, scale), f"C{index}", ax)
        if bands:
            from matplotlib.collections import EllipseCollection

            diameter = bands[index].element_diameter_m
            discs = EllipseCollection(
                diameter, diameter, 0, units="xy", offsets=centres, offset_transform=ax.transData
            )
            discs.set(facecolor=f"C{index}", alpha=0.25)
            ax.add_collection(discs)
    raised = any(np.ptp(array.z) for array in arrays)
    ax.set(xlabel=f"x ({unit})", title="Layout" + ", without its heights" * raised)
    if planar:
        ax.set_ylabel(f"y ({unit})")
    else:
        ax.set_yticks([])
    if planar or any(sizes):
        ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.05, 0.05 if planar else 0.5)
    legend_below(ax, 3)
    return ax
