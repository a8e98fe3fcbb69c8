"""Rows of numbers whose count a format fixes, with any separator and either decimal mark."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._util.checks import Complexes, Reals, brief
from ..tables.lines import Line
from ..tables.numbers import is_number

_LARGEST = 1e100


def cells(line: str, width: int | None = None) -> list[str]:
    """A comma marks decimals if the other separators already give `width` cells."""
    parts = re.findall(r'[^\s;|"]++', re.sub(r"[#!].*|(?<=\d),(?=[\s,]|$)|(?<=\s),", " ", line))
    parts = [part for part in parts if part.strip(",")]
    if len(parts) == width:
        return [part.strip(",").replace(",", ".") for part in parts]
    return [cell for part in parts for cell in part.split(",") if cell]


def starts_with_number(line: str) -> bool:
    return re.match(r'[\s,;|"]*+[-+]?[.,]?\d', line) is not None


def _row(line: Line, width: int, what: str) -> list[float]:
    found = cells(line[1], width)
    if len(found) != width:
        raise ValueError(f"line {line[0]}: {what} has {width} values; got {len(found)}")
    for cell in found:
        if not is_number(cell) or abs(float(cell.lower().replace("d", "e"))) > _LARGEST:
            raise ValueError(
                f"line {line[0]}: {what} must hold plain numbers under 1e100; got {brief(cell)}"
            )
    return [float(cell.lower().replace("d", "e")) for cell in found]


def numbers(lines: Sequence[Line], width: int, what: str) -> Reals:
    """Of shape (lines, width). `what` names such a row in errors."""
    try:
        values = np.loadtxt([text for _, text in lines], ndmin=2, comments=None) if lines else None
    except ValueError:
        values = None
    if values is not None and values.shape == (len(lines), width) and abs(values).max() <= _LARGEST:
        return values
    return np.array([_row(line, width, what) for line in lines]).reshape(-1, width)


def count(line: Line, value: float, what: str) -> int:
    if value % 1 or not 1 <= value < 1e9:
        raise ValueError(f"line {line[0]}: {what} must be whole and positive; got {value:g}")
    return int(value)


def paired(parts: Reals) -> Complexes:
    """From columns of real and imaginary parts in turn."""
    return np.asarray(parts[:, ::2] + 1j * parts[:, 1::2])


def line_numbers(lines: Sequence[Line]) -> NDArray[np.intp]:
    return np.array([n for n, _ in lines], np.intp)
