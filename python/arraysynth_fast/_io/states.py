"""Columns of words that switch elements off or reverse their polarity."""

import re

import numpy as np

from .._util.checks import Reals, brief
from .tables.table import Table

_ON = "1 1.0 1,0 on yes y true t ok good active enabled alive working fitted populated"
_OFF = "0 0.0 0,0 off no n false f failed fail bad dead inactive disabled faulty broken dnp dnf"
STATES = dict.fromkeys(_ON.split(), True) | dict.fromkeys(_OFF.split(), False)
_OFF_HEADINGS = ("failed", "dead", "off", "disabled", "faulty", "dnp", "dnf")
_SELF_EVIDENT = re.compile(r"(?!(?:yes|no|true|false|[yntf])$)[a-z]+", re.IGNORECASE)
_PLUS, _MINUS = "+ +1 1 normal positive pos plus", "- -1 inverted reversed negative neg minus"
_SIGNS = dict.fromkeys(["", *_PLUS.split()], 1) | dict.fromkeys(_MINUS.split(), -1)
_INVERTED = {"": 1, "x": -1} | {word: -1 if yes else 1 for word, yes in STATES.items()}
_POLARITIES = {"polarity": _SIGNS, "inverted": _INVERTED, "invert": _INVERTED}


def _is_on(cell: str, marks_off: bool) -> bool | None:
    """Under a heading such as Failed or DNP, a yes or a cross means off and an empty cell on."""
    if marks_off and cell in ("", "x"):
        return not cell
    state = STATES.get(cell)
    return state if state is None or _SELF_EVIDENT.fullmatch(cell) else state != marks_off


def _states(table: Table) -> Reals | None:
    at = table.place("state")
    if at is None:
        return None
    heading, cells = table.headings[at], table.rows.column(at)
    marks_off = heading.word in _OFF_HEADINGS
    states = [_is_on(cell.lower(), marks_off) for cell in cells]
    if None in states:
        if heading.named:
            raise ValueError(
                f"column {brief(heading.text)} must hold 1 and 0, on and off, or the like; "
                f"got {brief(cells[states.index(None)])}"
            )
        return None
    evident = _SELF_EVIDENT.fullmatch(cells[0]) is not None
    if heading.before or (heading.word == "status" and not evident and not heading.named):
        table.source.doubt(
            f"column {brief(heading.text)} is taken as the state, with 1 for "
            f"{'off' if marks_off else 'on'}; {table.how_to_settle('state', at)}"
        )
    table.note_words(at, "state", f"{states.count(True)} on")
    return np.array(states, float)


def _polarities(table: Table) -> Reals | None:
    for at, heading in enumerate(table.headings):
        if (meanings := _POLARITIES.get(heading.text.lower())) and not heading.named:
            signs = [meanings.get(cell.lower()) for cell in table.rows.column(at)]
            if None not in signs:
                table.note_words(at, "polarity", f"{signs.count(-1)} inverted")
                return np.array(signs, float)
    return None


def switches(table: Table) -> Reals | None:
    """For each row 0 if it is off, -1 if it is inverted, and otherwise 1. None if nothing says."""
    factors = [each for each in (_states(table), _polarities(table)) if each is not None]
    return np.prod(factors, axis=0) if factors else None
