"""The highest level at each angle from the beam, under the masks that follow the beam."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._measure.subjects import ElementChoice
from .._model.goals.mask import Component, Mask
from .._model.goals.sky import turned
from .._model.result import Result
from .._pattern.array import Array
from .._pattern.coupling import Coupling
from .._pattern.polarization import Polarization, Ports
from .._util.checks import Reals
from ._pattern import COMPONENTS, Pattern
from ._specified import masks_label
from ._support import axes_or_new, legend_below, mark_margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ANGLES, _PLANES = (600, 2000), (180, 1000)  # the least and the most samples
_SAMPLES_PER_LOBE = 8  # a lobe's peak is then missed by at most 0.2 dB
_HEADROOM_DB = 3.0


def _highest(
    pattern: Pattern, beam: Reals, angles: Reals, cut_deg: float | None, part: Component
) -> Reals:
    """In every plane through the beam, or on both sides in one of them."""
    count = int(np.clip(2 * np.pi * _SAMPLES_PER_LOBE * pattern.metrics.aperture, *_PLANES))
    planes = np.arange(count) * 360 / count if cut_deg is None else cut_deg + np.array([0, 180])
    levels = pattern.levels(turned(beam, angles[:, None], planes), part)
    return np.asarray(np.fmax.reduce(levels, axis=1))


def _draw_mask(pattern: Pattern, mask: Mask, ax: Axes, colour: str, label: str | None) -> None:
    ends = mask._ends_deg
    angles = np.geomspace(*ends, 200) if mask.log_angle else np.linspace(*ends, 200)
    directions = turned(pattern.direction, angles, 0.0)
    for side in mask._sides():
        levels = mask._levels_at(side.level, directions, pattern.direction)
        levels += pattern.peak - pattern.peak_in(side.unit)
        style = "-" if side.side == "upper" else "--"
        ax.plot(angles, levels, style, color=colour, linewidth=1.4, label=label)
        label = None


def envelope(
    subject: Result | Array,
    ax: Axes | None = None,
    *,
    band: int = 0,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Axes:
    """The highest level at each true angle from the beam, with the masks of ``off_beam_deg``.

    One curve covers every plane through the beam, and each ``cut_deg`` or ``component`` of those
    masks has another. The angle's axis is logarithmic if a mask has ``log_angle``. The curves are
    those of the beam as it is fed, while the margins hold over the goal's scan range and band.

    Parameters
    ----------
    subject
        A `Result`, whose goal is drawn too, or an `Array`.
    ax
        Matplotlib axes to draw on; new ones by default.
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
    >>> ax = asf.plot.envelope(asf.Array(x, y).steered(20))
    """
    pattern, ax = (
        Pattern.of(subject, band, element, coupling, element_polarization, polarization),
        axes_or_new(ax),
    )
    masks = {n: mask for n, mask in enumerate(pattern.goal.mask or ()) if mask.off_beam_deg}
    beam = pattern.direction if pattern.specified else np.array(pattern.metrics.beam._direction)
    last = 180.0 if pattern.curved else 90 + float(np.degrees(np.arccos(beam[2])))
    count = int(np.clip(_SAMPLES_PER_LOBE * np.radians(last) * pattern.metrics.aperture, *_ANGLES))
    angles = np.linspace(0, last, count)
    if logarithmic := any(mask.log_angle for mask in masks.values()):
        first = min(mask._ends_deg[0] or last for mask in masks.values())
        first = min(first, pattern.metrics.hpbw_deg or last, last) / 4
        angles = np.union1d(angles[angles > first], np.geomspace(first, last, _ANGLES[0] // 4))
    linear = not pattern.planar or pattern.line_deg
    usual = (pattern.line_deg or 0.0) if linear else None  # a line is measured in its own plane
    planes = [
        (usual if mask.cut_deg is None else mask.cut_deg, mask._component)
        for mask in masks.values()
    ]
    curves = list(dict.fromkeys(planes))
    if all(part != "total" for _, part in curves):
        curves.insert(0, (usual, "total"))
    for index, (plane, part) in enumerate(curves):
        label = "highest in any plane" if plane is None else f"highest in the cut at {plane:g}°"
        label += f", {COMPONENTS[part]}" * pattern.polarised
        levels = _highest(pattern, beam, angles, plane, part)
        ax.plot(angles, levels, color=f"C{index}", linewidth=0.9, label=label)
    for index, (mask, curve) in enumerate(zip(masks.values(), planes, strict=True)):
        colour = "k" if len(curves) == 1 else f"C{curves.index(curve)}"
        name = None if index else masks_label(pattern, list(masks.values()))
        _draw_mask(pattern, mask, ax, colour, name)
    places = []
    for index, mask in masks.items():
        margin = pattern.metrics.masks[index]
        angle = float(mask._angle_deg(np.array(margin.at._direction), beam))
        level = margin.at.level_db + pattern.peak if pattern.is_drawn(index) else np.nan
        places.append((index, (angle, level), margin))
    mark_margins(ax, places, "k")
    if logarithmic:
        ax.set_xscale("log")
        ax.set_xticks([m * 10.0**n for n in range(-3, 3) for m in (1, 2, 5)])
        ax.xaxis.set_major_formatter("{x:g}")
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set(xlim=(angles[0], last), ylim=(pattern.peak + pattern.floor, pattern.peak + _HEADROOM_DB))
    ax.set(xlabel="Angle from the beam (degrees)", ylabel=pattern.label, title="Envelope")
    ax.grid(alpha=0.3)
    legend_below(ax)
    return ax
