"""A user's file, with what they said about it and what was made of it."""

import inspect
import json
import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any

from .._util.checks import LIGHT_SPEED, brief, choice, instance, integer, is_sequence, suggestion
from .._util.files import as_path, naming
from .units import DIMENSIONS, EXAMPLES, UNITS, Unit, unit_named

ColumnName = str | int  # a heading, or a place from 1
Columns = Mapping[str, ColumnName | Sequence[ColumnName]]
Units = str | Mapping[str, str]
Spelling = Callable[[str, Any], str]  # an option and its value, as this user would write them

OPTIONS = ("columns", "unit", "sheet", "decimal")
MAX_COLUMNS = 16_384  # as in Excel
_ALIASES = {"field": "amplitude", "level": "amplitude", "angle": "theta", "active": "state"}
_NAMEABLE = (*DIMENSIONS, "state", "phi0", "phi90", *_ALIASES, "ignore")
_LISTED = 6  # things that one message names
_PACKAGE = __name__.partition(".")[0]


def in_python(option: str, value: Any) -> str:
    return f"{option}={json.dumps(value, ensure_ascii=False)}"


def listed(items: Sequence[object]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(map(str, items[:_LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _column_name(name: str, value: object) -> ColumnName:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be a heading, or a place from 1; got {brief(value)}")
    return integer(name, value, 1, MAX_COLUMNS)


def _mapping(name: str, value: object) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must be a table by quantity, such as x; got {brief(value)}")
    return value


def _unit(name: str, value: object, dimension: str | None) -> Unit:
    unit = unit_named(instance(name, value, str))
    if unit is None or unit.dimension not in ([dimension] if dimension else EXAMPLES):
        known = EXAMPLES[dimension] if dimension else "; ".join(EXAMPLES.values())
        close = suggestion(str(value), UNITS)
        hint = f" ({close})" if unit is None and close.endswith("?") else ""
        raise ValueError(f"{name} must be one of {known}; got {brief(value)}{hint}")
    return unit


def _depth_of_caller() -> int:
    """The `stacklevel` that points a warning at the user's own line."""
    depth, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith((_PACKAGE, "contextlib")):
        depth, frame = depth + 1, frame.f_back
    return depth


class Source:
    """Readers note here what they use and leave out. A doubt becomes a warning."""

    def __init__(
        self,
        path: str | PathLike[str],
        columns: Columns | None = None,
        unit: Units | Sequence[Units] | None = None,
        sheet: str | int | None = None,
        decimal: str | None = None,
        spelling: Spelling = in_python,
    ) -> None:
        self.path, self.spelt = as_path(path), spelling
        self.sheet = None if sheet is None else _column_name("sheet", sheet)
        self.decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
        self.columns: dict[str, ColumnName] = {}
        self.ignored: list[ColumnName] = []
        for key, value in _mapping("columns", {} if columns is None else columns).items():
            quantity = choice("a key of columns", key, _NAMEABLE)
            if quantity == "ignore":
                names = value if is_sequence(value) else [value]
                self.ignored = [_column_name("a column to ignore", name) for name in names]
            else:
                self.columns[_ALIASES.get(key, key)] = _column_name(f"the column of {key}", value)

        self.units: dict[str, Unit] = {}  # by quantity; these overrule the file
        self.default_units: dict[str, Unit] = {}  # by dimension, for what the file leaves open
        for given in unit if isinstance(unit, list | tuple) else [] if unit is None else [unit]:
            if isinstance(given, str):
                found = _unit("unit", given, None)
                self.default_units[found.dimension] = found
                continue
            for key, value in _mapping("unit", given).items():
                alias = _ALIASES.get(key, key)
                quantity = choice("a key of unit", alias, DIMENSIONS)
                self.units[quantity] = _unit(f"the unit of {key}", value, DIMENSIONS[quantity])
        self.wave_speed_m_s = LIGHT_SPEED  # for a frequency that the file states
        self.parts: Sequence[str] = ()  # the names of its arrays, if they are no bands
        self.start()

    def start(self) -> None:
        """Forget what an earlier reading noted."""
        self.format, self.rows = "table", 0
        self.used: list[str] = []
        self.left_out: list[str] = []
        self.doubts: list[str] = []

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    def refuse_options(self, what: str) -> None:
        if self.columns or self.ignored or self.units or self.default_units or self.decimal:
            raise ValueError(f"it is {what}, so its columns and units cannot be named")

    def summary(self) -> list[tuple[str, str]]:
        read = f"{self.path.name}: {self.format}, {counted(self.rows, 'row')}"
        left_out = [("Left out", "; ".join(self.left_out))] if self.left_out else []
        return [("Read", "; ".join([read, *self.used])), *left_out]

    def to_plain(self) -> dict[str, object]:
        names = ("format", "rows", "used", "left_out")
        fields = {name: getattr(self, name) for name in names}
        return {"path": str(self.path), **fields, "warnings": self.doubts}

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Errors get the file's name. At the end the summary is logged and the doubts are told."""
        self.start()
        with naming(self.path):
            yield
        for label, text in self.summary():
            logging.getLogger(_PACKAGE).info("%s %s", label, text)
        self.warn(*self.doubts)

    def warn(self, *messages: str) -> None:
        for message in messages:
            warnings.warn(f"{self.path}: {message}", stacklevel=_depth_of_caller())
