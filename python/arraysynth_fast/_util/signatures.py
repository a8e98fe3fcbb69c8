"""Keeps the signatures that `help` prints short.

Python spells out every alias in an annotation, so that one array argument fills several lines. The
docstrings say what each argument takes, and type checkers read the source, so `help` can do
without the annotations.
"""

import inspect
from collections.abc import Iterable
from types import ModuleType


def shorten(values: Iterable[object]) -> None:
    """Of public functions, of the methods of public classes, and of all that modules export."""
    for value in values:
        if isinstance(value, ModuleType):
            shorten(getattr(value, name) for name in value.__all__)
        elif isinstance(value, type):
            members = vars(value).items()
            shorten(m for name, m in members if name[0] != "_" or name[:2] == "__")
        elif inspect.isfunction(function := getattr(value, "__func__", value)):
            parameters = inspect.signature(function).parameters.values()
            bare = [each.replace(annotation=each.empty) for each in parameters]
            vars(function)["__signature__"] = inspect.Signature(bare)
