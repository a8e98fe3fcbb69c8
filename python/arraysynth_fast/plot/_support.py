"""What the plots share. Matplotlib is imported only when it is needed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._model.result import Result
from .._pattern.array import Array
from .._pattern.metrics import Margin
from .._util.checks import instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError('plots need Matplotlib: pip install "arraysynth-fast[plot]"') from None


def pyplot() -> Any:
    require_matplotlib()
    from matplotlib import pyplot as module

    return module


def axes_or_new(ax: Axes | None) -> Axes:
    return pyplot().subplots(layout="constrained")[1] if ax is None else ax


def mark_margin(ax: Axes, at: tuple[float, float], margin: Margin, colour: str) -> None:
    colour = colour if margin.margin_db > -0.005 else "red"
    ax.plot(*at, "o", markersize=4, markerfacecolor="none", color=colour)
    offset = 4, (6 if margin.limit == "upper" else -12)
    text = f"{round(margin.margin_db, 2) + 0:+.2f} dB"
    ax.annotate(text, at, offset, textcoords="offset points", fontsize="x-small", color=colour)


def arrays_of(subject: Result | Array) -> tuple[Array, ...]:
    """Those whose patterns are drawn."""
    if isinstance(subject, Result):
        return tuple(array for _, array in subject._judged)
    return (instance("subject", subject, Array),)
