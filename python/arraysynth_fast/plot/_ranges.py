"""A design's level against frequency and against the scan angle."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._backend.specified import AtFixedDrive
from .._measure.figures import analyze
from .._model.goals.goal import Goal
from .._model.goals.sky import azimuth_elevation_deg
from .._model.layouts.layout import Layout
from .._model.problem import Problem
from .._model.resolved import Design, ResolvedBand
from .._model.result import Result
from .._pattern.analysis import decibels
from .._pattern.array import Array
from .._util.checks import Reals, both, instance, sine
from .._util.summary import hertz_unit
from .._util.threads import thread_count
from ._support import axes_or_new, legend_below, mark_wanted_level, widen_levels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 17
_MARGIN = 0.2  # beyond the goal's own band, or either side of its frequency
_USUAL_SCAN_DEG, _WIDEST_SCAN_DEG = 60.0, 80.0
# The general core samples a range anew for each point. One of seven points is a scan box itself.
_SPECIFIED_POINTS = 7
_MOST_MARGIN_DB = 300.0  # as a result reports it where no element radiates


def _judged(subject: Result | Array, band: int) -> tuple[ResolvedBand, Design]:
    """An array has no goal, so it is judged outside its first null, with isotropic elements."""
    if isinstance(subject, Result):
        index = subject._pattern_index(band)
        return subject._final_band(index), subject._fed(index)
    if np.ptp(instance("result", subject, Array).z) or subject._tilted:
        raise ValueError("this plot needs a result, or an array without heights and normals")
    beam = analyze(subject).beam
    width = analyze(subject.steered(-beam.theta_deg, beam.phi_deg)).fnbw_deg or 180
    goal = Goal(sidelobes_from_u=sine(min(width, 180) / 2), beam_deg=(beam.theta_deg, beam.phi_deg))
    sites = Layout("fixed", sites=Array(subject.x, subject.y))
    problem = Problem(sites, goal, wavelength_m=subject.wavelength_m)
    return problem._bands[0], Design(subject.x, subject.y, subject.weights)


def _points(judged: ResolvedBand) -> int:
    return _SPECIFIED_POINTS if judged.general else _POINTS


def _levels(judged: ResolvedBand, design: Design, changes: list[dict[str, Any]]) -> Reals:
    """The exact level under the goal with each of some changes, and without its other limits."""
    bare = judged.goal._with(mask=None, nulls_deg=None, max_hpbw_deg=None)
    goals = (judged.with_goal(bare._with(**change)) for change in changes)
    return np.array([decibels(each.evaluate(design, thread_count(None)).level) for each in goals])


def _draw(
    judged: ResolvedBand, design: Design, changes: list[dict[str, Any]], at: Reals, ax: Axes | None
) -> Axes:
    """The level under each change and, for a specified problem, the least margin of its masks."""
    if judged.target is not None or judged.goal._shape == "shaped":
        raise ValueError("this plot needs a pencil beam")
    if judged.coupled:
        raise ValueError("this plot needs a problem without coupling")
    ax = axes_or_new(ax)
    if not judged.general:
        ax.plot(at, _levels(judged, design, changes), ".-")
        return ax
    fixed = AtFixedDrive(judged, design, thread_count(None))
    levels, margins = np.transpose([fixed.under(judged.goal._with(**each)) for each in changes])
    ax.plot(at, levels, ".-", label="PSLL")
    if np.isfinite(margins).any():
        right = ax.twinx()
        right.plot(at, margins.clip(max=_MOST_MARGIN_DB), ".-", color="C1")
        right.axhline(0, color="C1", linestyle=":", linewidth=1)
        limits = "masks and nulls" if judged.goal.nulls_deg else "masks"
        right.set_ylabel(f"Least margin of the {limits} (dB)", color="C1")
        widen_levels(right)
        ax.plot([], [], ".-", color="C1", label="margin, on the right")
    return ax


def _widened_boxes(goal: Goal, shares: Reals) -> list[dict[str, Any]]:
    """The scan box, scaled about the beam by each share."""
    beam, box = np.array(azimuth_elevation_deg(goal._direction(None))), np.array(goal._scan_box)
    widest = np.maximum(abs(box), _WIDEST_SCAN_DEG)
    boxes = (beam[:, None] + share * (box - beam[:, None]) for share in shares)
    keys = "scan_azimuth_deg", "scan_elevation_deg"
    return [dict(zip(keys, each.clip(-widest, widest).tolist(), strict=True)) for each in boxes]


def frequency(result: Result | Array, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The PSLL at each frequency, over the goal's scan range. Its band is shaded.

    Parameters
    ----------
    result
        A `Result`; or an `Array`, whose sidelobes are taken to start at its first null.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.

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
    hertz = np.union1d(
        np.linspace(low * (1 - _MARGIN), high * (1 + _MARGIN), _points(own)), [low, high]
    )
    scale, unit = hertz_unit(high)
    changes = [{"frequency_range_hz": (each, each)} for each in hertz]
    ax = _draw(own, design, changes, hertz / scale, ax)
    ax.axvspan(low / scale, high / scale, color="C0", alpha=0.12)
    ax.set(xlabel=f"Frequency ({unit})", ylabel="PSLL (dB)", title="Over the band")
    mark_wanted_level(ax, own.goal.max_psll_db)
    legend_below(ax)
    widen_levels(ax)
    ax.grid(alpha=0.3)
    return ax


def scan(result: Result | Array, ax: Axes | None = None, *, band: int = 0) -> Axes:
    """The worst PSLL up to each scan angle, over the goal's band. Its range is shaded.

    A box of azimuth and elevation is scaled about the beam. A goal with masks in dBi or dBW, or
    with masks that follow the beam, also shows their least margin, at the design's own back-off.

    Parameters
    ----------
    result
        A `Result`; or an `Array`, whose sidelobes are taken to start at its first null.
    ax
        Matplotlib axes to draw on; new ones by default.
    band
        Which beam of a result, or which band of a shared aperture, from 0.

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
    if own.goal._scan_box:
        stated, label = 100.0, "Scanned over this much of the box of azimuth and elevation (%)"
        places = np.linspace(0, 100 * (1 + _MARGIN), _SPECIFIED_POINTS)
        changes = _widened_boxes(own.goal, places / 100)
    else:
        stated, label = own.goal.scan_deg or 0.0, "Scanned up to (degrees)"
        widest = min(max(stated * (1 + _MARGIN), _USUAL_SCAN_DEG), max(stated, _WIDEST_SCAN_DEG))
        # A scan range includes the beam as it is fed.
        first = abs(both(own.goal.beam_deg or 0)[0])
        places = np.linspace(first, max(widest, first), _points(own))
        places = np.union1d(places, [max(stated, first)])
        changes = [{"scan_deg": max(each, 1e-9)} for each in places]
    ax = _draw(own, design, changes, places, ax)
    ax.axvspan(0, stated, color="C0", alpha=0.12)
    ax.set(xlabel=label, ylabel="PSLL (dB)", title="Over the scan range")
    mark_wanted_level(ax, own.goal.max_psll_db)
    legend_below(ax)
    widen_levels(ax)
    ax.grid(alpha=0.3)
    return ax
