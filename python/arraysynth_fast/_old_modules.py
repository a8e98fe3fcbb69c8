"""Lets pickles of earlier releases load. They name the private module that then held a class."""

import sys
from types import ModuleType

from . import plot
from ._io.problems import Reader
from ._measure.tolerance import _Copies

_PACKAGE = __name__.partition(".")[0]
_NAMES = (
    *("_analysis", "_array", "_element", "_goal", "_layout", "_metrics", "_objective", "_problem"),
    *("_result", "_schema", "_synthesize", "_target", "_drivers", "_drivers.session"),
    *("_files", "_files.elements", "_files.export", "_files.layouts", "_files.targets"),
    *("_methods", "_pattern"),  # packages now
    "plot._pattern",
    "_methods.tolerance",
)


def install(public: dict[str, object]) -> None:
    """Public names also claim the package itself as their module, which will never move."""
    known: dict[str, object] = {name: each for name, each in public.items() if callable(each)}
    known |= {"Reader": Reader, "_Copies": _Copies, "cuts": plot.cuts, "uv_map": plot.uv_map}

    def find(name: str) -> object:
        if name not in known:
            raise AttributeError(name)
        return known[name]

    for name in _NAMES:
        path = f"{_PACKAGE}.{name}"
        vars(sys.modules.setdefault(path, ModuleType(path)))["__getattr__"] = find
    for value in filter(callable, public.values()):
        value.__module__ = _PACKAGE
    for name in plot.__all__:
        getattr(plot, name).__module__ = plot.__name__
