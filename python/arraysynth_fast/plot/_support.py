"""What the plots share. Matplotlib is imported only when it is needed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._model.result import Result
from .._pattern.array import Array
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


def arrays_of(subject: Result | Array) -> tuple[Array, ...]:
    return subject.arrays if isinstance(subject, Result) else (instance("subject", subject, Array),)
