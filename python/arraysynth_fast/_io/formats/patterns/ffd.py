"""HFSS's far-field data: two ranges of angles, then a block of fields for each frequency."""

import re

import numpy as np

from ...directions import THETA_PHI, Samples
from ...selection import at_frequency
from ...source import Source
from ...tables.lines import Line
from ...tables.numbers import Numbers, is_value
from ...tables.rows import loose_cells
from ..blocks import count, line_numbers, numbers, paired, starts_with_number

_KEYWORD = re.compile(r'\s*+"?frequenc(y|ies)\b"?[\s,;]*+(.*)', re.IGNORECASE)


def ffd_start(lines: list[Line]) -> int | None:
    """The index of the first of the two lines 'start stop count', if this is an .ffd file."""
    first = next((at for at, (_, line) in enumerate(lines) if starts_with_number(line)), None)
    if first is None or len(lines) < first + 3:
        return None
    cells = [loose_cells(line) for _, line in lines[first : first + 3]]
    ranges = all(len(row) >= 3 and all(map(is_value, row)) for row in cells[:2])
    wider = len(cells[2]) > len(cells[1]) or _KEYWORD.match(lines[first + 2][1])
    return first if ranges and wider else None


def _blocks(lines: list[Line], source: Source) -> tuple[list[Line], dict[int, float]]:
    """The rows of fields, and the frequency that each line 'Frequency' states."""
    rows, marks, announced = [], {}, None
    for n, line in lines:
        if not (keyword := _KEYWORD.match(line)):
            rows.append((n, line))
            continue
        if not is_value((loose_cells(keyword[2]) or [""])[0]):
            raise ValueError(f"line {n}: expected a number after the keyword")
        cell = keyword[2].strip('" \t,;')
        value = Numbers(source, True).column([cell], [n], "the frequency")
        if keyword[1].lower() == "y":
            marks[n] = value[0][0] * (value[1][0].scale if value[1] else 1)
        else:
            announced = n, value[0][0]
    if announced and announced[1] != len(marks):
        raise ValueError(
            f"line {announced[0]}: announces {announced[1]:g} frequencies, but {len(marks)} follow"
        )
    return rows, marks


def ffd_frequencies(lines: list[Line], source: Source) -> list[float]:
    return list(_blocks(lines, source)[1].values())


def ffd_samples(
    lines: list[Line], first: int, source: Source, frequency_hz: float | None
) -> Samples:
    source.format = "HFSS .ffd"
    ranges = numbers(lines[first : first + 2], 3, "'start stop count'")
    counts = [count(lines[first], each, "an .ffd file's counts") for each in ranges[:, 2]]
    rows, marks = _blocks(lines[first + 2 :], source)
    while rows and not any(map(is_value, loose_cells(rows[-1][1])[:2])):
        source.left_out.append(f"text on line {rows.pop()[0]}")
    if marks and rows:
        block = (np.searchsorted(list(marks), line_numbers(rows)) - 1).clip(0)
        keep = at_frequency(source, np.array(list(marks.values()))[block], frequency_hz)
        rows = [row for row, kept in zip(rows, keep, strict=True) if kept]
    field = paired(numbers(rows, 4, "an .ffd row"))
    if len(rows) != counts[0] * counts[1]:
        raise ValueError(
            f"line {lines[first][0]}: announces {counts[0]} by {counts[1]} directions, "
            f"but {len(rows)} follow"
        )
    theta, phi = np.meshgrid(*(np.linspace(a, b, int(n)) for a, b, n in ranges), indexing="ij")
    return Samples(theta.ravel(), phi.ravel(), field, line_numbers(rows), THETA_PHI)
