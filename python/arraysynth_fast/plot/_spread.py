"""How the sidelobe level spreads under random errors."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._measure.tolerance import Spread
from .._util.checks import instance
from ._support import axes_or_new, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def spread(subject: Spread, ax: Axes | None = None, *, level_db: float | None = None) -> Axes:
    """The yield against the level that is asked for.

    For a goal with ``maximize`` that level is the directivity or the EIRP, unless `level_db` asks
    for a sidelobe level.

    Parameters
    ----------
    subject
        A `Spread`.
    ax
        Matplotlib axes to draw on; new ones by default.
    level_db
        Mark the yield at this level, in dB. By default none is marked.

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
    >>> ax = asf.plot.spread(asf.tolerance(array, phase_deg=3), level_db=-27)
    """
    levels, ax = np.sort(instance("subject", subject, Spread).psll_db), axes_or_new(ax)
    nominal, unit, name, side = subject.nominal_db, "dB", "PSLL", "under"
    if subject.maximized is not None and subject.nominal_maximized is not None and level_db is None:
        levels, nominal = np.sort(subject.maximized)[::-1], subject.nominal_maximized
        unit, side = subject.maximized_unit or "", "over"
        name = "EIRP" if unit == "dBW" else "Directivity"
    shown, share = np.isfinite(levels), 100 * np.arange(1, levels.size + 1) / levels.size
    ax.step(levels[shown], share[shown], where="post", label=f"{levels.size:,} trials")
    if np.isfinite(nominal):
        label = f"without errors: {nominal:.2f} {unit}"
        ax.axvline(nominal, color="0.4", linestyle=":", label=label)
    if level_db is not None:
        label = f"{subject.yield_at(level_db):.1%} at {level_db:g} dB"
        ax.axvline(level_db, color="C3", linestyle="--", label=label)
    ax.set(xlabel=f"{name} ({unit})", ylabel=f"Trials at or {side} this level (%)")
    ax.set(title="Yield", ylim=(0, 101))
    ax.grid(alpha=0.3)
    legend_below(ax)
    return ax
