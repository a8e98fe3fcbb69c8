"""Reads a pattern to fit."""

from os import PathLike

import numpy as np

from .._target import Target
from .excitation import VOCABULARY, excitation
from .table import bare_rows, lines_of, named_table
from .text import naming, read_text

_VOCABULARY = VOCABULARY | {"angle": "angle", "theta": "angle", "θ": "angle"}


def read_target(path: str | PathLike[str]) -> Target:
    """Read a table of angles from broadside and the field at each; see docs/formats.md."""
    with naming(path) as file:
        lines = lines_of(read_text(file))
        table = named_table(lines, _VOCABULARY, lambda found: "angle" in found and len(found) > 1)
        if table is not None:
            field = excitation(table)
            assert field is not None
            return Target(table.degrees("angle"), field)
        rows = bare_rows(lines)
        if not rows or rows[0][0] != lines[0][0] or any(len(row) != 2 for _, row in rows):
            line = lines[0][0] if lines else 1
            raise ValueError(f"line {line}: expected a header such as 'angle_deg,field'")
        angles, values = np.array([row for _, row in rows]).T
        return Target(angles, values)
