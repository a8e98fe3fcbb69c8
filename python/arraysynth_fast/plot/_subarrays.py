"""Which elements share a weight."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Reals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = 20  # of the colour map tab20; subarrays beyond these repeat them
_MOST_CELLS_PER_SITE = 1.5  # of a grid; a triangular lattice has about 2, and a disc about 1.3
_DIGITS = 9  # to which the sites of one row or column agree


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


def draw_subarrays(x: Reals, y: Reals, labels: NDArray[np.int64], ax: Axes) -> None:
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
    tiles = np.ma.masked_where(grid < 0, grid % _COLOURS).T  # type: ignore[no-untyped-call, unused-ignore]
    ax.pcolormesh(across, up, tiles, cmap=colours, vmin=0, vmax=_COLOURS, alpha=0.35, zorder=0)
    ax.use_sticky_edges = False  # a mesh would otherwise remove the margins
    borders = [*_borders(grid, across, up), *_borders(grid.T, up, across)[..., ::-1]]
    width = float(np.clip(15 / np.sqrt(x.size), 0.3, 1.2))
    ax.add_collection(LineCollection(borders, colors="0.15", linewidths=width, label=name))
