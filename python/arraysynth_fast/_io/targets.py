"""Reads a pattern to fit."""

from os import PathLike
from typing import Literal

import numpy as np

from .._model.goals.target import Target
from .formats import signatures
from .formats.opening import opened
from .selection import at_frequency
from .source import Columns, Selection, Source, Units
from .tables.header import Kind
from .tables.quantities import degrees, excitation, frequencies
from .tables.reading import bare_table, headed_table
from .unused import finish

_VALUES = ("amplitude", "phase", "real", "imag")
TARGET = Kind(
    "target",
    ("theta", *_VALUES),
    lambda found: "theta" if "theta" not in found else None if found & {*_VALUES} else "amplitude",
    widths=(2,),
)


def target_in(source: Source, frequency_hz: float | None) -> Target:
    with source.reading():
        lines = opened(source, TARGET, signatures.TARGET).table_lines(source)
        table = headed_table(lines, TARGET, source)
        if table is None:
            table = bare_table(lines, TARGET, source, ("theta", "amplitude"))
            if table.rows.width != 2 and not source.columns:
                raise ValueError(
                    f"{table.where(0)}: without a header, a row is an angle and a field; got "
                    f"{table.rows.width} values. Name the columns by place, as in "
                    + source.spelt("columns", {"theta": 1, "amplitude": 2, "phase": 3})
                )
        theta = table.find("theta")
        assert theta is not None
        angles, field = degrees(table, theta, "theta"), excitation(table)
        if field is None:
            raise ValueError(
                f"line {table.header_line}: no column of numbers gives the field; say which "
                f"does, as in {source.spelt('columns', {'amplitude': 2})}"
            )
        hertz = frequencies(table, frequency_hz)
        keep = (
            np.full(angles.size, True)
            if hertz is None
            else at_frequency(source, hertz, frequency_hz)
        )
        source.rows = int(keep.sum())
        finish(table, TARGET.quantities)
        if angles.min() >= 0 and 90 < angles.max() <= 180:
            choice = source.spelt("columns", {"from_axis": theta.heading.text or theta.at + 1})
            raise ValueError(
                f"angles from broadside run from -90 to 90 degrees; got up to {angles.max():g}. "
                f"If they are measured from the array's axis (+x), give {choice}"
            )
        target = Target(angles[keep], field[keep])
    return target


def read_target(
    path: str | PathLike[str],
    *,
    columns: Columns | None = None,
    unit: Units | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    rows: Selection | None = None,
) -> Target:
    """Read a table of angles from broadside, and the field at each.

    Parameters
    ----------
    path
        The file.
    columns, unit, sheet, decimal, rows
        As in `read_layout`. By default the file decides.

    Returns
    -------
    Target
        For a `Goal`.

    Raises
    ------
    ValueError
        If the file is not understood. The message names the line and the cause.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> _ = Path("beam.csv").write_text("angle_deg,field\\n-90,0\\n0,1\\n90,0\\n")
    >>> asf.read_target("beam.csv").angle_deg.tolist()
    [-90.0, 0.0, 90.0]
    """
    return target_in(Source(path, columns, unit, sheet, decimal, rows), None)
