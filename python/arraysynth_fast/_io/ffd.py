"""HFSS's far-field data: two ranges of angles, then a block of fields for each frequency."""

import re

import numpy as np

from .._util.checks import Reals
from .directions import Samples
from .source import Source
from .tables.header import Kind
from .tables.lines import Line
from .tables.numbers import Numbers, is_value
from .tables.quantities import at_frequency
from .tables.reading import bare_table
from .tables.rows import loose_cells
from .tables.table import Table

_KEYWORD = re.compile(r'\s*+"?frequenc(y|ies)\b"?[\s,;]*+(.*)', re.IGNORECASE)
_RANGES, _FIELDS = (Kind("element pattern", (), lambda _: "theta", (width,)) for width in (3, 4))


def _numbers(table: Table, width: int, what: str) -> Reals:
    if table.rows.width != width:
        row = np.argmax([bool(cell) for cell in table.rows.column(table.rows.width - 1)])
        raise ValueError(f"{table.where(row)}: {what} has {width} values; got {table.rows.width}")
    return np.column_stack([table.column(at, "real").values for at in range(width)])


def ffd_start(lines: list[Line]) -> int | None:
    """The index of the first of the two lines 'start stop count', if this is an .ffd file."""
    first = next(
        (at for at, (_, line) in enumerate(lines) if re.match(r'\s*+"?[+-]?\d', line)), None
    )
    if first is None or len(lines) < first + 3:
        return None
    cells = [loose_cells(line) for _, line in lines[first : first + 3]]
    ranges = all(len(row) >= 3 and all(map(is_value, row)) for row in cells[:2])
    wider = len(cells[2]) > len(cells[1]) or _KEYWORD.match(lines[first + 2][1])
    return first if ranges and wider else None


def ffd_samples(
    lines: list[Line], first: int, source: Source, frequency_hz: float | None
) -> Samples:
    source.format = "HFSS .ffd"
    ranges = _numbers(bare_table(lines[: first + 2], _RANGES, source, ()), 3, "'start stop count'")
    if len(ranges) != 2 or (ranges[:, 2] < 1).any() or (ranges[:, 2] % 1).any():
        raise ValueError(
            f"line {lines[first][0]}: an .ffd file's counts must be whole and positive"
        )
    rows, marks, announced = [], {}, None
    for n, line in lines[first + 2 :]:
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
    if not rows:
        raise ValueError(f"line {lines[-1][0]}: there are no rows of fields")
    table = bare_table(rows, _FIELDS, source, ())
    fields, keep = _numbers(table, 4, "an .ffd row"), np.full(len(table.lines), True)
    if marks:
        block = (np.searchsorted(list(marks), table.lines) - 1).clip(0)
        keep = at_frequency(table, np.array(list(marks.values()))[block], frequency_hz)
    counts = [int(count) for count in ranges[:, 2]]
    source.rows = int(keep.sum())
    if source.rows != counts[0] * counts[1]:
        raise ValueError(
            f"line {lines[first][0]}: announces {counts[0]:.9g} by {counts[1]:.9g} directions, "
            f"but {source.rows} follow"
        )
    table.finish()
    theta, phi = np.meshgrid(*(np.linspace(a, b, int(n)) for a, b, n in ranges), indexing="ij")
    field = fields[keep, ::2] + 1j * fields[keep, 1::2]
    return Samples(theta.ravel(), phi.ravel(), field, table.lines[keep])
