"""What the plots share. Matplotlib is imported only when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._model.result import Result
from .._pattern.array import Array
from .._pattern.metrics import Margin
from .._util.checks import instance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN_MARKERS = "osD^"
_WIDEST_LABEL = 36  # characters; longer labels get a line each
_LINE_POINTS = 15  # the height of a line of the legend


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError('plots need Matplotlib: pip install "arraysynth-fast[plot]"') from None


def pyplot() -> Any:
    require_matplotlib()
    from matplotlib import pyplot as module

    return module


def axes_or_new(ax: Axes | None, projection: str = "rectilinear") -> Axes:
    if ax is None:
        new: Axes = pyplot().figure(layout="constrained").add_subplot(projection=projection)
        return new
    if (found := getattr(ax, "name", type(ax).__name__)) != projection:
        raise ValueError(
            f"this plot needs Matplotlib axes of projection {projection!r}; got {found!r}"
        )
    return ax


def legend_below(ax: Axes, columns: int = 2, gap_points: float = 34) -> None:
    """Under the label of the x axis, where it covers nothing."""
    from matplotlib.transforms import offset_copy

    labels, figure = ax.get_legend_handles_labels()[1], ax.figure.figure
    if not labels:
        return
    columns = 1 if max(map(len, labels)) > _WIDEST_LABEL else columns
    below = offset_copy(ax.transAxes, figure, y=-gap_points, units="points")
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=columns,
        fontsize="small",
        frameon=False,
        borderaxespad=0,
    )
    if figure.get_layout_engine() is None:  # nothing else will make room for the legend
        box, lines = ax.get_position(original=True), -(-len(labels) // columns)
        room = min(_LINE_POINTS * lines / 72 / figure.get_figheight(), box.height / 2)
        ax.set_position((box.x0, box.y0 + room, box.width, box.height - room))


def mark_margins(
    ax: Axes,
    places: Sequence[tuple[int, tuple[float, float], Margin]],
    colour: str,
    names: Sequence[str] = (),
) -> None:
    """Marks each mask's worst point. The legend has the margins, or the least of many.

    `names` replace the masks' numbers in the legend.
    """
    least = min(places, key=lambda each: each[2].margin_db, default=None)
    for order, (index, at, margin) in enumerate(places):
        name = names[index] if names else f"mask {index}"
        label = f"{name}: margin {round(margin.margin_db, 2) + 0:+.2f} dB"
        if len(places) > len(_MARGIN_MARKERS):
            label = f"{label}, the least" if least and index == least[0] else "_"
        ax.plot(
            *at,
            _MARGIN_MARKERS[order if len(places) <= len(_MARGIN_MARKERS) else 0],
            markersize=5,
            markerfacecolor="none",
            color=colour if margin.margin_db > -0.005 else "red",
            label=label,
        )


def mark_wanted_level(ax: Axes, most_db: float | None, along: Any = None) -> None:
    """The goal's max_psll_db, if it has one, across the axes or at the given places along them."""
    if most_db is not None:
        places = ax.get_xlim() if along is None else along
        label = f"limit {most_db:g} dB"
        ax.plot(places, [most_db] * len(places), "k:", linewidth=1.2, label=label, scalex=False)


def widen_levels(ax: Axes, least_db: float = 1.0) -> None:
    """So that rounding errors in a constant level do not look like a trend."""
    low, high = ax.get_ylim()
    if high - low < least_db:
        ax.set_ylim((low + high - least_db) / 2, (low + high + least_db) / 2)


def arrays_of(subject: Result | Array) -> tuple[Array, ...]:
    """Those whose patterns are drawn."""
    if isinstance(subject, Result):
        return tuple(array for _, array in subject._judged)
    return (instance("subject", subject, Array),)
