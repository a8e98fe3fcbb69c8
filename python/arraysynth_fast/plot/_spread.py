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
    shown, share = np.isfinite(levels), 100 * np.arange(1, levels.size + 1) / levels.size
    ax.step(levels[shown], share[shown], where="post", label=f"{levels.size:,} trials")
    if np.isfinite(subject.nominal_db):
        label = f"without errors: {subject.nominal_db:.2f} dB"
        ax.axvline(subject.nominal_db, color="0.4", linestyle=":", label=label)
    if level_db is not None:
        label = f"{subject.yield_at(level_db):.1%} at {level_db:g} dB"
        ax.axvline(level_db, color="C3", linestyle="--", label=label)
    ax.set(
        xlabel="PSLL (dB)", ylabel="Trials at or under this level (%)", title="Yield", ylim=(0, 101)
    )
    ax.grid(alpha=0.3)
    legend_below(ax)
    return ax
