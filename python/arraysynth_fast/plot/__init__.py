"""Plots, with the ``plot`` extra. Each draws on the axes `ax`, or new ones, and returns them.

`subject` is a `Result`, whose goal is drawn too, or an `Array`.
"""

from __future__ import annotations

from functools import partial
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.subjects import ElementChoice, polarizations_of
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.polarization import Polarization, Ports
from . import _support
from ._cuts import cuts, polar
from ._envelope import envelope
from ._layout import layout
from ._map import sphere, uv_map
from ._races import comparison, pareto
from ._ranges import frequency, scan
from ._runs import convergence, sweep
from ._solid import pattern_3d
from ._spread import spread
from ._weights import weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "comparison",
    "convergence",
    "cuts",
    "envelope",
    "frequency",
    "layout",
    "overview",
    "pareto",
    "pattern_3d",
    "polar",
    "scan",
    "sphere",
    "spread",
    "sweep",
    "uv_map",
    "weights",
]
_MOST_BEAMS = 8  # of an overview, which has a row for each


def overview(
    subject: Result | Array,
    figure: Figure | None = None,
    *,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Figure:
    """The layout beside its pattern, on a whole figure.

    Where they apply, further panels show the convergence, the weights, the envelope about the beam,
    and the level over the band and the scan range. Each beam of a result has a row of its own,
    up to the first eight. A curved array is drawn in three dimensions and over the whole sphere,
    and polarised elements have a map for each component.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    figure
        A Matplotlib figure to fill; a new one by default.
    element, coupling, element_polarization, polarization
        As in `analyze`. By default, a result's own.

    Returns
    -------
    Figure
        The figure that holds the panels.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, "ga")
    >>> asf.plot.overview(result).savefig("design.png")
    """
    every = _support.arrays_of(subject)
    beams = isinstance(subject, Result) and bool(subject.problem.beams)
    arrays, noun = (every[:_MOST_BEAMS], "beam") if beams else (every, "band")
    planar = any(np.ptp(array.y) or np.ptp(array.z) or array._tilted for array in arrays)
    model: dict[str, Any] = {"element": element, "coupling": coupling}
    model |= {"element_polarization": element_polarization, "polarization": polarization}
    polarised = [
        band
        for band in range(len(arrays) * planar)
        if polarizations_of(subject, band, element_polarization, polarization) != (None, None)
    ]
    rows = [
        ["layout" if band == 0 else "history", f"cuts{band}", *[f"map{band}"] * planar]
        for band in range(len(arrays))
    ]
    if not planar and len(arrays) == 1:
        rows.append(["history", "cuts0"] if isinstance(subject, Result) else rows[0])
    fed = [band for band, a in enumerate(arrays) if len(set(a.weights[a.weights != 0])) > 1]
    beside = beams and len(arrays) > 1 and bool(fed)  # each beam's weights then end its row
    if beside:
        fed, rows = [*range(len(arrays))], [[*row, f"weights{n}"] for n, row in enumerate(rows)]
    more = {f"weights{band}": partial(weights, subject, band=band) for band in fed}
    if isinstance(subject, Result):
        for band, (own, _) in enumerate(subject._judged[: len(arrays)]):
            if own.goal.frequency_range_hz:
                more[f"band{band}"] = partial(frequency, subject, band=band)
            if any(mask.off_beam_deg for mask in own.goal.mask or ()):
                more[f"envelope{band}"] = partial(envelope, subject, band=band, **model)
            if (own.goal.scan_deg or own.goal._scan_box) and own.goal._shape != "shaped":
                more[f"scan{band}"] = partial(scan, subject, band=band)
        if planar and len(arrays) == 1 and [*more] == ["weights0"]:  # the row has room left
            more["convergence"] = partial(convergence, subject)
    for band in polarised:
        more[f"cross{band}"] = partial(sphere, subject, component="cross", band=band, **model)
    height, width = len(arrays), len(rows[0])
    below = [*more][len(fed) * beside :]
    for first in range(0, len(below), width):
        names = below[first : first + width]
        height += 1
        rows += [names + names[-1:] * (width - len(names))] * (2 - (planar or len(arrays) > 1))
    figure = _support.pyplot().figure() if figure is None else figure
    figure.set_size_inches((15 if planar else 11) + 5 * beside, 4.8 * height)
    figure.set_layout_engine("constrained")
    solid: Any = {"layout": {"projection": "3d"}} if arrays[0]._tilted else {}
    ratios = [1, 1.3, 1.1, 1.1][:width]
    panels = figure.subplot_mosaic(rows, width_ratios=ratios, per_subplot_kw=solid)  # type: ignore[arg-type]
    layout(subject, panels["layout"])
    for name, draw in more.items():
        draw(panels[name])
        if len(arrays) > 1:
            number = name.lstrip(ascii_lowercase)
            panels[name].set_title(f"{panels[name].get_title()} ({noun} {number})")
    if "history" in panels and isinstance(subject, Result):
        convergence(subject, panels["history"])
    for band in range(len(arrays)):
        cuts(subject, panels[f"cuts{band}"], band=band, **model)
        if len(arrays) > 1:
            panels[f"cuts{band}"].set_title(f"Pattern of {noun} {band}")
        if band in polarised:
            sphere(subject, panels[f"map{band}"], component="co", band=band, **model)
        elif planar:
            uv_map(subject, panels[f"map{band}"], band=band, **model)
    if len(arrays) < len(every):
        figure.suptitle(f"The first {len(arrays)} of {len(every)} beams")
    return figure
