"""From a file's lines to a `Table`."""

import re
from collections.abc import Sequence

from ..._util.checks import brief
from ..source import Source, listed
from ..units import MEANINGS
from .header import Kind, as_named, find_header
from .headings import OPEN_ANGLE, Heading, parse_heading, quantity_named, words_of
from .lines import DELIMITERS, SPACE, WIDE, Line, cells_of, is_comment, trimmed
from .numbers import is_value
from .rows import Rows, bare_rows, loose_cells, rows_under
from .table import Table

_TITLES = 20  # lines above the rows that may be a header which is not understood


def headed_table(lines: list[Line], kind: Kind, source: Source) -> Table | None:
    """None if no line names what `kind` needs."""
    header = find_header(lines, kind, source)
    if header is None:
        return None
    headings = as_named(header.headings, source)
    rows = rows_under(header, headings, lines, kind, source)
    if len(headings) == 1 and not source.decimal and all("," in cell for cell in rows.cells):
        source.doubt(
            f"{brief(rows.cells[0])} is taken as one number, as the header names one column; "
            f"name two if it is two, or give {source.spelt('decimal', ',')}"
        )
    table = Table(source, headings, rows, header.line)
    table.commented = header.commented
    return table


def _unknown_header(lines: list[Line], rows: Rows) -> tuple[int, list[str], bool] | None:
    """A line above the rows with a name for each column, and whether it is surely a header."""
    above = [line for line in lines if not is_comment(line[1])]
    above = [line for line in above if not rows.lines or line[0] < rows.lines[0]]
    for n, line in above[-_TITLES:] if rows.lines else above[:_TITLES]:
        for delimiter in DELIMITERS:
            names = trimmed(cells_of(line, delimiter, names=True))
            if len(names) > 1 and rows.width in (0, len(names)) and not is_value(names[0]):
                if delimiter not in (SPACE, WIDE):
                    return n, names, True
                if rows.lines and n == above[-1][0] and not any(map(is_value, names)):
                    return n, names, any(parse_heading(name).word for name in names[1:])
    return None


def _header_error(line: int, names: list[str], kind: Kind, source: Source) -> ValueError:
    headings = as_named([parse_heading(name) for name in names], source)
    missing = kind.needs({heading.quantity or "" for heading in headings})
    if missing is None:
        return ValueError(f"line {line}: the header's columns do not match the rows under it")
    unknown = [each.text for each in headings if each.quantity is None and each.text] or names
    angles = [name for name in names if missing == "theta" and OPEN_ANGLE.search(name.lower())]
    example = source.spelt("columns", {missing: (angles or unknown)[0][:80]})
    advice = f"say which holds {MEANINGS.get(missing, missing)}, as in {example}"
    if missing == "theta" and re.match(r"(?i)[uv]$|sin", unknown[0]):
        advice = f"convert {brief(unknown[0])} to an angle from broadside, headed theta_deg"
    elif angles:
        turn = next(({"phi": name[:80]} for name in names if name.lower().startswith("az")), {})
        key = "elevation" if "el" in angles[0].lower() else "from_axis"
        advice = (
            f"theta is the angle from broadside. If {brief(angles[0])} is 90 degrees at broadside, "
            f"give {source.spelt('columns', {key: angles[0][:80]} | turn)}; if it is 0 there, "
        ) + ("convert azimuth and elevation to theta and phi" if turn else f"give {example}")
    return ValueError(
        f"line {line}: expected a header that names {missing}, but the columns are "
        f"{listed(list(map(brief, names)))}; {advice}"
    )


def bare_table(lines: list[Line], kind: Kind, source: Source, order: Sequence[str]) -> Table:
    """Rows with no header. Their columns are those of `order`, unless the user named its first."""
    rows = bare_rows(lines, kind, source)
    line, names, surely = _unknown_header(lines, rows) or (0, [], False)
    if surely or (names and any(isinstance(name, str) for name in source.columns.values())):
        raise _header_error(line, names, kind, source)
    if not rows.lines:
        needed = kind.needs(set())
        raise ValueError(
            f"line {lines[0][0] if lines else 1}: expected a header that names {needed}, "
            "or rows of numbers"
        )
    if order and not source.columns:
        _doubt_titles(rows, line, kind, source, order)
    if source.columns.keys() & {*order[:1], "longitude"}:
        order = ()
    order = [*order, *[""] * rows.width][: rows.width]
    headings = as_named([Heading("", quantity or None) for quantity in order], source)
    if source.columns and (missing := kind.needs({each.quantity or "" for each in headings})):
        raise ValueError(f"it has no header, so the column of {missing} must be named too")
    return Table(source, headings, rows, None)


def _doubt_titles(
    rows: Rows, header: int, kind: Kind, source: Source, order: Sequence[str]
) -> None:
    """Warn of a line that may name other columns than those of `order`."""
    others = set(kind.quantities) - set(order) - {"state", "frequency", "longitude", "latitude"}
    for n, note in rows.notes[:_TITLES]:
        words = words_of(" ".join(loose_cells(re.sub("[#!%]", " ", note[:300].lower()))))
        named = {quantity_named(word) for word in words if len(word) > 2}
        if n == header or (named & others and rows.width > 2 and n < rows.lines[0]):
            source.doubt(
                f"line {n} is not taken as a header, and the columns are taken as "
                f"{', '.join(order[: rows.width])}; if they are not, name them by place, as in "
                + source.spelt("columns", {order[0]: 1, order[1]: 2})
            )
            return
