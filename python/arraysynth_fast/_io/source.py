"""A user's file, with what they said about it and what was made of it."""

import copy
import inspect
import json
import logging
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Self

from .._util.checks import (
    LIGHT_SPEED,
    brief,
    choice,
    instance,
    integer,
    is_sequence,
    several,
    suggestion,
)
from .._util.files import as_path, naming
from .units import DIMENSIONS, EXAMPLES, UNITS, Unit, unit_named

ColumnName = str | int  # a heading, or a place from 1
Columns = Mapping[str, ColumnName | Sequence[ColumnName]]
Units = str | Mapping[str, str]
Selection = str | Sequence[str] | Mapping[ColumnName, str | Sequence[str]]
Spelling = Callable[[str, Any], str]  # an option and its value, as this user would write them

OPTIONS = ("columns", "unit", "sheet", "decimal", "rows")
MAX_COLUMNS = 16_384  # as in Excel
_FROM_PLANE = ("elevation", "from_axis")  # angles that are 90 degrees at broadside
_ALIASES = {"field": "amplitude", "level": "amplitude", "angle": "theta", "active": "state"}
_ALIASES |= dict.fromkeys(_FROM_PLANE, "theta") | {"rotation_deg": "rotation"}
_WITH_UNITS = [quantity for quantity, dimension in DIMENSIONS.items() if dimension in EXAMPLES]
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


def _and_others(files: int) -> str:
    return f" and {counted(files - 1, 'more file')}" * (files > 1)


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


def _selection(rows: object) -> dict[ColumnName, tuple[str, ...]]:
    """For each column the wanted values. The empty name stands for the column of names."""

    def text(name: str, value: object) -> str:
        return str(value) if type(value) is int else instance(name, value, str)

    by_column = {} if rows is None else rows if isinstance(rows, Mapping) else {"": rows}
    return {
        _column_name("a key of rows", column): several("rows", wanted, text)
        for column, wanted in by_column.items()
    }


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
        rows: Selection | None = None,
        spelling: Spelling = in_python,
    ) -> None:
        self.path, self.spelt = as_path(path), spelling
        self.sheet = None if sheet is None else _column_name("sheet", sheet)
        self.decimal = None if decimal is None else choice("decimal", decimal, (".", ","))
        self.selection = _selection(rows)
        self.theta_from_plane = False  # the column named for theta holds 90 degrees minus theta
        self.columns: dict[str, ColumnName] = {}
        self.ignored: list[ColumnName] = []
        for key, value in _mapping("columns", {} if columns is None else columns).items():
            quantity = choice("a key of columns", key, _NAMEABLE)
            if quantity == "ignore":
                names = value if is_sequence(value) else [value]
                self.ignored = [_column_name("a column to ignore", name) for name in names]
            else:
                self.columns[_ALIASES.get(key, key)] = _column_name(f"the column of {key}", value)
                self.theta_from_plane |= key in _FROM_PLANE

        self.units: dict[str, Unit] = {}  # by quantity; these overrule the file
        self.default_units: dict[str, Unit] = {}  # by dimension, for what the file leaves open
        for given in unit if isinstance(unit, list | tuple) else [] if unit is None else [unit]:
            if isinstance(given, str):
                found = _unit("unit", given, None)
                self.default_units[found.dimension] = found
                continue
            for key, value in _mapping("unit", given).items():
                alias = _ALIASES.get(key, key)
                quantity = choice("a key of unit", alias, _WITH_UNITS)
                self.units[quantity] = _unit(f"the unit of {key}", value, DIMENSIONS[quantity])
        self.wave_speed_m_s = LIGHT_SPEED  # for a frequency that the file states
        self.parts: Sequence[str] = ()  # the names of its arrays, if they are no bands
        self.noun = "band"  # what each of several arrays without names is
        self.group: list[Source] = [self]  # the files that share its account, which the first gives
        self.start()

    def for_path(self, path: str | PathLike[str]) -> Self:
        """Another file that is read with the same options."""
        other = copy.copy(self)
        other.path, other.group = as_path(path), [other]
        other.start()
        return other

    def start(self) -> None:
        """Forget what an earlier reading noted."""
        self.format, self.rows = "table", 0
        self.companions: list[Path] = []  # other files that belong to it, as an index's patterns do
        self.used: list[str] = []
        self.left_out: list[str] = []
        self.doubts: list[str] = []

    def doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts.append(message)

    @property
    def names_columns(self) -> bool:
        """Whether the user has said what the columns hold, or in which units."""
        return bool(self.columns or self.ignored or self.units or self.default_units)

    def refuse_options(self, what: str, *, rows: bool = True) -> None:
        """`rows` is false for a format whose rows may be chosen."""
        if self.names_columns or (rows and self.selection):
            raise ValueError(f"it is {what}, so its columns, rows and units cannot be named")

    def summary(self) -> list[tuple[str, str]]:
        """What was used and left out, in one or two rows for a whole group of files."""
        if self is not self.group[0]:
            return []
        formats, used, left_out = (
            list(dict.fromkeys(item for source in self.group for item in items(source)))
            for items in (
                lambda source: [f"{source.format}, {counted(source.rows, 'row')}"],
                lambda source: source.used,
                lambda source: source.left_out,
            )
        )
        read = f"{self.path.name}{_and_others(len(self.group))}: {' or '.join(formats[:_LISTED])}"
        rows = [("Read", [read, *used]), ("Left out", left_out)]
        most = None if len(self.group) == 1 else 2 * _LISTED
        return [(label, "; ".join(items[:most])) for label, items in rows if items]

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
        if self is not self.group[-1]:
            return
        for label, text in self.group[0].summary():
            logging.getLogger(_PACKAGE).info("%s %s", label, text)
        # Doubts that differ only in their numbers are told once for the whole group.
        alike: dict[str, list[tuple[Source, str]]] = defaultdict(list)
        for source in self.group:
            for doubt in source.doubts:
                key = re.sub(r"[-\d.]+", "", doubt) if len(self.group) > 1 else doubt
                alike[key].append((source, doubt))
        for (first, doubt), *others in alike.values():
            first.warn(doubt, files=1 + len({other for other, _ in others} - {first}))

    def warn(self, message: str, files: int = 1) -> None:
        warnings.warn(f"{self.path}{_and_others(files)}: {message}", stacklevel=_depth_of_caller())
