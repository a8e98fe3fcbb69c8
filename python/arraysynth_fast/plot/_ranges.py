"""A design's level against frequency and against the scan angle."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._measure.figures import analyze
from .._model.goals.goal import Goal
from .._model.layouts.layout import Layout
from .._model.problem import Problem
from .._model.resolved import Design, ResolvedBand
from .._model.result import Result
from .._pattern.analysis import decibels
from .._pattern.array import Array
from .._util.checks import Reals, instance, sine
from .._util.summary import hertz_unit
from .._util.threads import thread_count
from ._support import axes_or_new, legend_below, mark_wanted_level, widen_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 17
_MARGIN = 0.2  # beyond the goal's own band, or either side of its frequency
_USUAL_SCAN_DEG = 60.0


def _judged(subject: Result | Array, band: int) -> tuple[ResolvedBand, Design]:
    """An array has no goal, so it is judged outside its first null, with isotropic elements."""
    if isinstance(subject, Result):
        index = subject._pattern_index(band)
        return subject._final_band(index), subject._fed(index)
    if np.ptp(instance("result", subject, Array).z):
        raise ValueError("this plot needs an array without heights")
    beam = analyze(subject).beam
    width = analyze(subject.steered(-beam.theta_deg, beam.phi_deg)).fnbw_deg or 180
    goal = Goal(sidelobes_from_u=sine(min(width, 180) / 2), beam_deg=(beam.theta_deg, beam.phi_deg))
    sites = Layout("fixed", sites=Array(subject.x, subject.y))
    problem = Problem(sites, goal, wavelength_m=subject.wavelength_m)
    return problem._bands[0], Design(subject.x, subject.y, subject.weights)


def _levels(judged: ResolvedBand, design: Design, changes: list[dict[str, Any]]) -> Reals:
    """The exact level under the goal with each of some changes, and without its other limits."""
    if judged.target is not None or judged.shaped:
        raise ValueError("this plot needs a pencil beam")
    if judged.coupled:
        raise ValueError("this plot needs a problem without coupling")
    bare = judged.goal._with(mask=None, nulls_deg=None, max_hpbw_deg=None)
    goals = (judged.with_goal(bare._with(**change)) for change in changes)
    return np.array([decibels(each.evaluate(design, thread_count(None)).level) for each in goals])


def frequency(result: Result | Array, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The PSLL at each frequency, over the goal's scan range. Its band is shaded.

    Parameters
    ----------
    result
        A `Result`; or an `Array`, whose sidelobes are taken to start at its first null.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which band of a shared aperture, from 0.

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
    >>> line, goal = asf.Layout("linear", 8, spacing=0.5), asf.Goal(frequency_range_hz=(2e9, 3e9))
    >>> ax = asf.plot.frequency(asf.synthesize(asf.Problem(line, goal, frequency_hz=2e9)))
    """
    own, design = _judged(result, band)
    if own.frequency_hz is None:
        raise ValueError(
            "this plot needs a problem with frequency_hz, or an array with wavelength_m"
        )
    low, high = own.goal.frequency_range_hz or (own.frequency_hz,) * 2
    hertz = np.union1d(np.linspace(low * (1 - _MARGIN), high * (1 + _MARGIN), _POINTS), [low, high])
    levels = _levels(own, design, [{"frequency_range_hz": (each, each)} for each in hertz])
    ax, (scale, unit) = axes_or_new(ax), hertz_unit(high)
    ax.axvspan(low / scale, high / scale, color="C0", alpha=0.12)
    ax.plot(hertz / scale, levels, ".-")
    ax.set(xlabel=f"Frequency ({unit})", ylabel="PSLL (dB)", title="Over the band")
    mark_wanted_level(ax, own.goal.max_psll_db)
    legend_below(ax)
    widen_levels(ax)
    ax.grid(alpha=0.3)
    return ax


def scan(result: Result | Array, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The worst PSLL up to each scan angle, over the goal's band. Its range is shaded.

    Parameters
    ----------
    result
        A `Result`; or an `Array`, whose sidelobes are taken to start at its first null.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which band of a shared aperture, from 0.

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
    >>> problem = asf.Problem(asf.Layout("linear", 8, spacing=0.6), asf.Goal(scan_deg=30))
    >>> ax = asf.plot.scan(asf.synthesize(problem))
    """
    own, design = _judged(result, band)
    stated = own.goal.scan_deg or 0.0
    widest = min(max(stated * (1 + _MARGIN), _USUAL_SCAN_DEG), max(stated, 80))
    angles = np.union1d(np.linspace(0, widest, _POINTS), [stated])
    levels = _levels(own, design, [{"scan_deg": max(each, 1e-9)} for each in angles])
    ax = axes_or_new(ax)
    ax.axvspan(0, stated, color="C0", alpha=0.12)
    ax.plot(angles, levels, ".-")
    ax.set(xlabel="Scanned up to (degrees)", ylabel="PSLL (dB)", title="Over the scan range")
    mark_wanted_level(ax, own.goal.max_psll_db)
    legend_below(ax)
    widen_levels(ax)
    ax.grid(alpha=0.3)
    return ax
