"""A design's level against frequency and against the scan angle."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._model.result import Result
from .._pattern.analysis import decibels
from .._util.checks import Reals, instance, integer
from .._util.summary import hertz_unit
from .._util.threads import thread_count
from ._support import axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 17
_MARGIN = 0.2  # beyond the goal's own band, or either side of its frequency
_USUAL_SCAN_DEG = 60.0


def _levels(result: Result, band: int, changes: list[dict[str, Any]]) -> Reals:
    """Exact, under the goal with each of some changes and without its held limits."""
    judged, array = instance("result", result, Result)._judged[
        integer("band", band, 0, len(result._judged) - 1)
    ]
    if judged.target is not None or judged.shaped:
        raise ValueError("this plot needs a pencil beam")
    if judged.coupled:
        raise ValueError("this plot needs a problem without coupling")
    bare = judged.goal._with(mask=None, nulls_deg=None, max_hpbw_deg=None)
    if array.metrics.edge_u:
        bare = bare._with(sidelobes_from_u=array.metrics.edge_u, sidelobes_from_deg=None)
    design, threads = result._fed(band), thread_count(None)
    goals = (judged.with_goal(bare._with(**change)) for change in changes)
    return np.array([decibels(each.evaluate(design, threads).level) for each in goals])


def frequency(result: Result, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The PSLL at each frequency, over the goal's scan range. Its band is shaded.

    Parameters
    ----------
    result
        A `Result`.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which band of a shared aperture, from 0.

    Returns
    -------
    Axes
        Those that it drew on.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> line, goal = asf.Layout("linear", 8, spacing=0.5), asf.Goal(frequency_range_hz=(2e9, 3e9))
    >>> ax = asf.plot.frequency(asf.synthesize(asf.Problem(line, goal, frequency_hz=2e9)))
    """
    judged = instance("result", result, Result)._judged
    own = judged[integer("band", band, 0, len(judged) - 1)][0]
    if own.frequency_hz is None:
        raise ValueError("this plot needs a problem with frequency_hz")
    low, high = own.goal.frequency_range_hz or (own.frequency_hz,) * 2
    hertz = np.union1d(np.linspace(low * (1 - _MARGIN), high * (1 + _MARGIN), _POINTS), [low, high])
    levels = _levels(result, band, [{"frequency_range_hz": (each, each)} for each in hertz])
    ax, (scale, unit) = axes_or_new(ax), hertz_unit(high)
    ax.axvspan(low / scale, high / scale, color="C0", alpha=0.12)
    ax.plot(hertz / scale, levels, ".-")
    ax.set(xlabel=f"Frequency ({unit})", ylabel="PSLL (dB)", title="Over the band")
    ax.grid(alpha=0.3)
    return ax


def scan(result: Result, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The worst PSLL up to each scan angle, over the goal's band. Its range is shaded.

    Parameters
    ----------
    result
        A `Result`.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which band of a shared aperture, from 0.

    Returns
    -------
    Axes
        Those that it drew on.

    Raises
    ------
    ImportError
        Without Matplotlib.

    Examples
    --------
    >>> problem = asf.Problem(asf.Layout("linear", 8, spacing=0.6), asf.Goal(scan_deg=30))
    >>> ax = asf.plot.scan(asf.synthesize(problem))
    """
    judged = instance("result", result, Result)._judged
    stated = judged[integer("band", band, 0, len(judged) - 1)][0].goal.scan_deg or 0.0
    widest = min(max(stated * (1 + _MARGIN), _USUAL_SCAN_DEG), max(stated, 80))
    angles = np.union1d(np.linspace(0, widest, _POINTS), [stated])
    levels = _levels(result, band, [{"scan_deg": max(each, 1e-9)} for each in angles])
    ax = axes_or_new(ax)
    ax.axvspan(0, stated, color="C0", alpha=0.12)
    ax.plot(angles, levels, ".-")
    ax.set(xlabel="Scanned up to (degrees)", ylabel="PSLL (dB)", title="Over the scan range")
    ax.grid(alpha=0.3)
    return ax
