"""HFSS's custom array: a count, then a row of x, y, z, amplitude and phase for each element."""

import itertools
import re
from dataclasses import replace

import numpy as np

from ...._util.checks import brief
from ...source import Source
from ...tables.header import Kind
from ...tables.lines import Line, is_comment
from ...tables.reading import bare_table
from ...tables.rows import loose_cells
from ...tables.table import Table
from ...units import FIELD, RADIANS

_HFSS_ORDER = ("x", "y", "z", "amplitude", "phase")


def announced_count(lines: list[Line]) -> int | None:
    """The index of the line with HFSS's count, if rows of five values follow it."""
    data = [at for at, (_, line) in enumerate(lines[:1000]) if not is_comment(line)]
    for at, following in itertools.pairwise(data[:4]):
        count, row = " ".join(loose_cells(lines[at][1])), lines[following][1]
        widths = len(loose_cells(row)), len(loose_cells(row.replace(",", "")))
        if (
            re.fullmatch(r"\d{1,9}", count, re.ASCII)
            and 5 in widths
            and re.match(r'"?[-+.\d]', row)
        ):
            return at
    return None


def hfss_table(lines: list[Line], at: int, layout: Kind, source: Source) -> Table:
    first, count = lines[at][0], int(loose_cells(lines[at][1])[0])
    kind = replace(layout, widths=(len(_HFSS_ORDER),))
    table = bare_table(lines[:at] + lines[at + 1 :], kind, source, _HFSS_ORDER)
    if count != len(table.lines):
        raise ValueError(f"line {first}: announces {count} elements, but {len(table.lines)} follow")
    if table.rows.width != len(_HFSS_ORDER):
        line = table.where(
            np.argmax([bool(cell) for cell in table.rows.column(table.rows.width - 1)])
        )
        raise ValueError(
            f"{line}: an HFSS row is 'x y z amplitude phase'; got {table.rows.width} values"
        )
    source.format = "HFSS custom array"
    table.bare_units = {"amplitude": FIELD, "phase": RADIANS}
    _refuse_model_units(table)
    return table


def _refuse_model_units(table: Table) -> None:
    for axis in "xyz":
        column = table.find(axis)
        if column and column.unit is None and column.values.any():
            row = int(np.argmax(column.values != 0))
            raise ValueError(
                f"{table.where(row)}: {brief(table.rows.column(column.at)[row])} is in the model's "
                f"units; add a suffix such as mm, or give {table.source.spelt('unit', 'mm')}"
            )
