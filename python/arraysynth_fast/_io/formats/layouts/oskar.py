"""OSKAR's layout.txt: rows of x, y, and perhaps z and position errors, in metres."""

from ...._util.checks import Reals
from ...source import Source, counted, listed
from ...tables.header import Kind
from ...tables.lines import Line
from ...tables.reading import bare_table
from ...tables.table import Table
from ...unused import counts_rows, may_matter
from .orientations import are_unit_vectors

_OSKAR_WIDTH = 6


def oskar_table(lines: list[Line], layout: Kind, source: Source) -> Table:
    table = bare_table(lines, layout, source, "xyz")
    rows, spelt = table.rows, source.spelt
    if source.columns:
        return table
    if not 2 <= rows.width <= _OSKAR_WIDTH:
        across = "; if it has a column for each element, transpose it" * (len(rows.lines) <= 3)
        raise ValueError(
            f"without a header, a row is OSKAR's 'x y [z [dx dy dz]]'; got "
            f"{counted(rows.width, 'value')}. Name the columns by place, as in "
            f"{spelt('columns', {'x': 1})}{across}"
        )
    source.format = "OSKAR layout"
    errors = [at for at in range(3, rows.width) if table.headings[at].quantity is None]
    if are_unit_vectors(table, errors):
        order = {name: at for at, name in enumerate(("x", "y", "z", "nx", "ny", "nz"), 1)}
        source.doubt(
            "column 4, 5, 6: taken as OSKAR's position errors and not used, but may hold normals; "
            f"if they do, give {spelt('columns', order)}"
        )
    elif matter := [at for at in errors if may_matter(table, at)]:
        source.doubt(
            f"column {listed([at + 1 for at in matter])}: taken as OSKAR's position errors and not "
            f"used, but may hold weights; {table.how_to_settle('amplitude', matter[0])}"
        )
    for at in errors:
        table.leave_out(at, "a position error")
    if rows.width > 2 and counts_rows(rows.column(0)):
        source.doubt(
            "the first column is taken as x, but may count the rows; if it does, give "
            + spelt("columns", {"x": 2, "y": 3})
        )
    return table


def doubt_taper(table: Table, points: Reals) -> None:
    """Without a header, a last column that rises to 1 may hold amplitudes."""
    last = min(table.rows.width, 3) - 1
    values = points[:, last]
    if values.size > 3 and values.min() >= 0 and values.max() == 1 and abs(points).max() != 1:
        order = {axis: at + 1 for at, axis in enumerate([*"xyz"[:last], "amplitude"])}
        table.source.doubt(
            f"column {last + 1} is taken as {'xyz'[last]}, but may hold amplitudes; "
            f"if it does, give {table.source.spelt('columns', order)}"
        )
