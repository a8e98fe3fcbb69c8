"""Plots, with the ``plot`` extra. Each draws on the axes `ax`, or new ones, and returns them.

`subject` is a `Result`, whose goal is drawn too, or an `Array`.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._model.result import Result
from .._pattern.array import Array
from .._pattern.element import Element
from . import _support
from ._cuts import cuts
from ._layout import layout
from ._map import uv_map
from ._runs import convergence, sweep
from ._weights import weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["convergence", "cuts", "layout", "overview", "sweep", "uv_map", "weights"]


def overview(
    subject: Result | Array, figure: Figure | None = None, *, element: Element = None
) -> Figure:
    """The layout or weights beside the pattern, with a result's convergence, on a whole figure."""
    arrays = _support.arrays_of(subject)
    planar = any(np.ptp(array.y) or np.ptp(array.z) for array in arrays)
    rows = [
        ["layout" if band == 0 else "history", f"cuts{band}", *[f"map{band}"] * planar]
        for band in range(len(arrays))
    ]
    if not planar and len(arrays) == 1:
        rows.append(["history", "cuts0"] if isinstance(subject, Result) else rows[0])
    fed = [band for band, a in enumerate(arrays) if len(set(a.weights[a.weights != 0])) > 1]
    if len(arrays) > 1:
        rows += [[f"weights{band}"] * len(rows[0]) for band in fed]
    figure = _support.pyplot().figure() if figure is None else figure
    figure.set_size_inches(15 if planar else 11, 4.3 * (len(rows) if len(arrays) > 1 else 1))
    figure.set_layout_engine("constrained")
    panels = figure.subplot_mosaic(rows, width_ratios=[1, 1.3, 1.1][: len(rows[0])])  # type: ignore[arg-type]
    (weights if fed and len(arrays) == 1 else layout)(subject, panels["layout"])
    for band in fed if len(arrays) > 1 else ():
        weights(subject, panels[f"weights{band}"], band=band)
    if "history" in panels and isinstance(subject, Result):
        convergence(subject, panels["history"])
    for band in range(len(arrays)):
        cuts(subject, panels[f"cuts{band}"], band=band, element=element)
        if len(arrays) > 1:
            panels[f"cuts{band}"].set_title(f"Pattern of band {band}")
        if planar:
            uv_map(subject, panels[f"map{band}"], band=band, element=element)
    return figure
