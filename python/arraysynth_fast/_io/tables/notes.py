"""What titles and comments state: units, and values such as the frequency."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..._util.checks import brief
from ..units import DIMENSIONS, EXAMPLES, UNITS, Unit, unit_named, with_plain_units
from .headings import Heading, parse_heading, quantity_named
from .lines import Line, uncommented
from .numbers import NUMBER

_MAX_LENGTH = 1000
_TOKEN = re.compile(r"[+-]?\d[\d.]*+|[^\W\d_]++|[°:=(\[)\],;]")
_INTRODUCERS = ("in", "is", "unit", "units", "uom", "are", "of", "(", "[", ":", "=")
_ORDINARY_WORDS = ("a", "v", "w", "field", "power", "linear", "lin", "au", "ma", "wavelength")
# Subjects that make a stated unit surely that of the table.
_SUBJECTS = re.compile(
    r"all|units?|uom|values?|dimensions?|dims|coord\w*|positions?|locations?|layout|lengths|"
    r"distances|geometry|angles|levels|data|everything"
)
_SETTING = re.compile(rf"([^:=,;\t]{{1,80}}?)[ :=,;\t\"']++({NUMBER}) *+(\S{{0,12}}?)[ ,;\t\"']*+")
_UNIT_KEY = re.compile(r'units? *+[:=] *+([^\s,;"]++)[\s,;"]*+', re.IGNORECASE)


@dataclass(frozen=True)
class Statement:
    line: int
    unit: Unit
    quantities: frozenset[str]  # that it names; none if it is for all of its dimension
    explicit: bool  # as in "in mm", and not a mere mention
    on_subject: bool  # it is surely about the table's values

    def covers(self, quantity: str) -> bool:
        return self.unit.dimension == DIMENSIONS[quantity] and (
            not self.quantities or quantity in self.quantities
        )


def _text(note: str) -> str:
    return uncommented(note[:_MAX_LENGTH]).strip('" \t,;')


def _statements(line: int, note: str) -> Iterator[Statement]:
    tokens = ["", *_TOKEN.findall(with_plain_units(_text(note))), "", "", ""]
    start = 1
    for at, token in enumerate(tokens):
        if token not in UNITS or UNITS[token].dimension not in ("length", "angle", "level"):
            continue
        unit, previous, rest = UNITS[token], tokens[at - 1], tokens[at + 1 : at + 4]
        words = [word for word in tokens[start:at] if word.isalpha()]
        keyed = previous in ("(", "[", ":", "=", "in", "is") and not rest[0].isalpha()
        if token in (*_ORDINARY_WORDS, "in") and not keyed:
            continue
        start = at + 1
        value = next((each for each in rest if each not in (")", "]", ":", "=", ",", ";")), "")
        introduced = previous in _INTRODUCERS or tokens[max(at - 2, 0)] in ("unit", "units")
        if previous[-1:].isdigit() or (value[-1:].isdigit() and rest[0] not in (",", ";")):
            continue  # a measure, as in "15 mm pitch" or "Pitch (mm): 15"
        named = {quantity_named(word) or "" for word in words}
        named = {each for each in named if DIMENSIONS.get(each) == unit.dimension}
        bare = all(word in _INTRODUCERS for word in words)
        yield Statement(
            line,
            unit,
            frozenset("xyz" if {"x", "y"} <= named or named == {"x"} else named),
            introduced or (bare and not rest[0].isalpha()),
            bare or bool(named) or any(map(_SUBJECTS.fullmatch, words)),
        )


def stated_units(notes: list[Line]) -> list[Statement]:
    """The first of each that differs."""
    found: dict[object, Statement] = {}
    for line, note in notes:
        for each in _statements(line, note):
            found.setdefault((each.unit, each.quantities, each.explicit, each.on_subject), each)
    return list(found.values())


def refuse_unknown_unit(notes: list[Line]) -> None:
    for line, note in notes:
        if (match := _UNIT_KEY.fullmatch(_text(note))) and unit_named(match[1]) is None:
            raise ValueError(
                f"line {line}: {brief(match[1])} is not a unit of length; use {EXAMPLES['length']}"
            )


@dataclass(frozen=True)
class Setting:
    """A line such as ``# design frequency: 3 GHz`` or ``Phi = 90``."""

    line: int
    key: Heading
    value: float
    unit: Unit | None

    @property
    def scaled(self) -> float:
        return self.value * (self.unit.scale if self.unit else 1)


def settings(notes: list[Line]) -> list[Setting]:
    found = []
    for line, note in notes:
        if match := _SETTING.fullmatch(_text(note)):
            key, unit = parse_heading(match[1].strip('"')), unit_named(match[3])
            value = float(match[2].replace(",", ".").lower().replace("d", "e"))
            if (unit or not match[3]) and abs(value) < 1e100:
                found.append(Setting(line, key, value, unit or key.unit))
    return found
