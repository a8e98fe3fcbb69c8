"""Where the elements are."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.result import Result
from .._pattern.array import Array
from ._support import arrays_of, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "os^Dv<>p"


def layout(subject: Result | Array, ax: Axes | None = None) -> Axes:
    """The elements to scale, with off sites hollow. A shared aperture is in metres."""
    arrays, ax = arrays_of(subject), axes_or_new(ax)
    bands = subject.problem.bands if isinstance(subject, Result) else None
    span = 0.0
    for index, array in enumerate(arrays):
        scale = (array.wavelength_m or 1.0) if bands else 1.0
        x, y, on = array.x * scale, array.y * scale, array.weights != 0
        span = max(span, np.ptp(x), np.ptp(y))
        name = f"{bands[index].frequency_hz / 1e9:g} GHz" if bands else "on"
        size = float(np.clip(250 / np.sqrt(x.size) if np.ptp(y) else 500 / x.size, 2, 30))
        style: dict[str, Any] = {
            "s": size,
            "marker": _MARKERS[index % len(_MARKERS)],
            "linewidths": 0.7,
        }
        ax.scatter(x[on], y[on], color=f"C{index}", label=f"{name} ({on.sum()})", **style)
        if not on.all():
            ax.scatter(
                x[~on],
                y[~on],
                facecolors="none",
                edgecolors="0.55",
                label=f"off ({(~on).sum()})",
                **style,
            )
        if bands:
            from matplotlib.collections import EllipseCollection

            diameter = bands[index].element_diameter_m
            discs = EllipseCollection(
                diameter,
                diameter,
                0,
                units="xy",
                offsets=np.c_[x, y],
                offset_transform=ax.transData,
            )
            discs.set(facecolor=f"C{index}", alpha=0.25)
            ax.add_collection(discs)
    unit = "m" if bands else "wavelengths"
    ax.set(xlabel=f"x ({unit})", title="Layout")
    if any(np.ptp(array.y) for array in arrays):
        ax.set_ylabel(f"y ({unit})")
        ax.set_aspect("equal", adjustable="datalim")
        ax.margins(0.1, 0.25)
    else:
        ax.set_yticks([])
    ax.legend(loc="upper center", ncols=4, fontsize="small")
    return ax
