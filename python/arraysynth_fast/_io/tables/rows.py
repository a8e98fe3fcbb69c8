"""Sorts a table's lines into rows of cells, and what is left out."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from ..._util.checks import brief
from ..source import MAX_COLUMNS, Source, listed
from .header import Header, Kind, row_cells, units_row, wanted_places
from .headings import Heading, parse_heading
from .lines import (
    MIXED,
    REMARK,
    SPACE,
    WIDE,
    Line,
    cells_of,
    is_comment,
    may_be_row,
    trimmed,
    uncommented,
)
from .notes import settings
from .numbers import is_value

_SAMPLE = 1000  # rows that tell the delimiter of a table with no header
_MAX_CELLS = 2**27
_TOTAL = re.compile(
    r"(?:grand |sub-?)?(?:totals?|summe|sum|gesamt|mean|average|avg|median|min(?:imum)?|"
    r"max(?:imum)?|std(?:ev)?|count|rms)(?![\w-])(?! ?\d)",
    re.IGNORECASE,
)
_SURELY_DECIMAL = re.compile(r",0\d|-0,|,\d++[eE]")


@dataclass
class Rows:
    width: int
    cells: list[str] = field(default_factory=list)  # row after row
    lines: list[int] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)  # titles and comments
    delimiter: str = ","

    def add(self, line: int, cells: list[str]) -> None:
        self.cells += cells
        if len(cells) < self.width:
            self.cells += [""] * (self.width - len(cells))
            if len(self.cells) > _MAX_CELLS:
                raise ValueError(f"the table has more cells than the limit of {_MAX_CELLS}")
        self.lines.append(line)

    def keep(self, chosen: list[bool]) -> None:
        self.cells = [cell for at, cell in enumerate(self.cells) if chosen[at // self.width]]
        self.lines = [line for line, kept in zip(self.lines, chosen, strict=True) if kept]

    def column(self, at: int) -> list[str]:
        return self.cells[at :: self.width]


class _Skipped:
    """The lines that are not rows, by what they are."""

    def __init__(self, rows: Rows, source: Source) -> None:
        self._rows, self._source = rows, source
        self._lines: dict[str, list[Line]] = defaultdict(list)

    def add(self, what: str, line: Line) -> None:
        self._lines[what].append(line)
        if what in ("comment", "title", "text", "units"):
            self._rows.notes.append(line)

    def above(self, lines: list[Line]) -> None:
        for line in lines:
            self.add("comment" if is_comment(line[1]) else "title", line)

    def report(self) -> None:
        for what, lines in self._lines.items():
            where = f"line{'s' * (len(lines) > 1)} {listed([n for n, _ in lines])}"
            self._source.left_out.append(f"{what} on {where}")
            if what in ("total", "text", "numbers above the header", "commented row"):
                self._source.doubt(
                    f"{where}: left out as {what if ' ' in what or what == 'text' else 'a total'}, "
                    f"such as {brief(lines[0][1])}; {_REMEDIES[what]}"
                )


_REMEDIES = {
    "total": "if it is a row, give it another name",
    "text": "if it is a row, it lacks its numbers",
    "numbers above the header": "if they are rows, move the header above them",
    "commented row": "if it is a row, remove the space after #",
}


def _repeats(cells: list[str], header: Header, line: Line, kind: Kind) -> bool:
    """Whether a line is the header again. One that names other columns or units is an error."""
    again = [parse_heading(cell) for cell in trimmed(cells)]
    if sum(each.quantity in kind.quantities for each in again) < min(2, len(header.headings)):
        return False
    for first, second in zip(header.headings, again, strict=False):
        same = first.quantity == second.quantity and second.unit in (first.unit, None)
        if not same or first.conditions != second.conditions:
            raise ValueError(
                f"line {line[0]}: a second header has {brief(second.text)} where that of line "
                f"{header.line} has {brief(first.text)}; keep one table in a file"
            )
    return True


def _words(line: str) -> list[str]:
    return re.findall(r"\w+", line.lower())


def _other_line(line: Line, cells: list[str], header: Header, top: list[Line], kind: Kind) -> str:
    """What a line without numbers is; empty if it is a row with bad ones."""
    if any(_words(line[1]) == _words(text) for _, text in top):
        return "repeated header"
    if _repeats(cells, header, line, kind):
        return "repeated header"
    if any(each.key.quantity in ("frequency", "phi") for each in settings([line])):
        return "title"
    if units_row(cells):
        if header.delimiter in (SPACE, WIDE) and len(cells) < len(header.headings):
            return "units"
        raise ValueError(
            f"line {line[0]}: a row of units must stand just under the header of line "
            f"{header.line}, and hold for the whole table; got {brief(line[1])}"
        )
    return "text" if len(header.headings) > 1 or " " in line[1] else ""


def _count_error(line: int, count: int, header: Header) -> ValueError:
    width = len(header.headings)
    hint = "; decimal commas need semicolons between the columns"
    return ValueError(
        f"line {line}: has {count} values for {width} columns"
        + hint * (header.delimiter == "," and count > width)
    )


def rows_under(
    header: Header, headings: list[Heading], lines: list[Line], kind: Kind, source: Source
) -> Rows:
    width, delimiter, wanted = len(headings), header.delimiter, wanted_places(headings, kind)
    rows, key = Rows(width, delimiter=delimiter), min(wanted, key=lambda at: headings[at].rank)
    skipped = _Skipped(rows, source)
    top = [line for line in lines[: header.end] if line[0] >= header.line]
    for line in lines[: header.end - len(top)]:
        cells = row_cells(line[1], delimiter, width, wanted)
        numeric = max(wanted) < len(cells) <= width and all(is_value(cells[at]) for at in wanted)
        if numeric and may_be_row(line[1]) and (len(wanted) > 1 or width == 1):
            skipped.add("numbers above the header", line)
        else:
            skipped.above([line])
    texts = {0, min(wanted), *[at for at in range(width) if at not in wanted][:3]}
    gapless, hashed = delimiter in (SPACE, WIDE, MIXED), []
    needed = max(at for at, each in enumerate(headings) if each.quantity != "label") + 1

    for line in lines[header.end :]:
        n, text = line
        cells = row_cells(text, delimiter, width, wanted)
        if is_comment(text):
            whole = 0 not in wanted and max(wanted) < len(cells) <= width
            if not (whole and all(is_value(cells[at]) for at in wanted)):
                again = cells_of(uncommented(text), delimiter, names=True)
                repeated = header.commented and not any(map(is_value, again))
                repeated = repeated and _repeats(again, header, line, kind)
                skipped.add("repeated header" if repeated else "comment", line)
                continue
            if not may_be_row(text):
                skipped.add("commented row", line)
                continue
            hashed.append(n)
        numeric = key < len(cells) and is_value(cells[key])
        if any(_TOTAL.match(cells[at]) for at in texts if at < len(cells)):
            skipped.add("total", line)
            continue
        numeric = numeric or _has_numbers(cells, wanted, gapless, len(cells) == width)
        if not numeric and (what := _other_line(line, cells, header, top, kind)):
            skipped.add(what, line)
            continue
        if len(cells) > width or (gapless and len(cells) < needed and not header.commented):
            raise _count_error(n, len(cells), header)
        rows.add(n, cells)

    if 0 < len(hashed) < len(rows.lines):
        source.doubt(
            f"line {listed(hashed)}: begins with #, and is taken as a row with that name; "
            "if it is a comment, put a space after the #"
        )
    if not rows.lines:
        raise ValueError(f"line {header.line}: there are no rows under the header")
    skipped.report()
    return rows


def _has_numbers(cells: list[str], wanted: frozenset[int], gapless: bool, full: bool) -> bool:
    """Whether a line is meant as a row. Prose, such as "Measured in 2026", is not."""
    count = sum(is_value(cells[at]) or cells[at][:1] == "=" for at in wanted if at < len(cells))
    if gapless and not full:
        return 2 * sum(map(is_value, cells)) > len(cells)
    return count > 0 and not (cells and parse_heading(cells[0]).quantity in ("frequency", "phi"))


def _without_remark(line: str) -> str:
    return REMARK.split(line, maxsplit=1)[0] if "#" in line or "!" in line else line


def _bare_delimiter(sample: list[str], kind: Kind, source: Source) -> str:
    """Commas divide values as spaces do, unless they make better sense as decimal marks."""
    text = "\n".join(re.sub(r'"[^"]*+"', "0", line) for line in sample)
    for delimiter in ";|":
        if delimiter in text:
            return delimiter
    quoted = any('"' in line for line in sample)
    if quoted and "\t" not in text:
        return "," if "," in text else SPACE
    spaced = [cells_of(line, SPACE) for line in sample]
    tabs = all("\t" in line.strip() for line in sample)
    numeric = all(is_value(cell) and cell[-1] != "," for cells in spaced for cell in cells)
    decimal = numeric and min(map(len, spaced)) > 1 and "." not in text
    if source.decimal == "," or (tabs and (quoted or "," not in text)):
        return "\t" if tabs and (quoted or len(set(map(len, spaced))) > 1) else SPACE
    if source.decimal or "," not in text or not decimal:
        return MIXED
    counts = {len(cells_of(line, MIXED)) for line in sample}
    if _SURELY_DECIMAL.search(text) or max(counts) > max(kind.widths):
        return SPACE
    divides = len(set(map(len, spaced))) > 1 or (len(counts) == 1 and counts <= set(kind.widths))
    source.doubt(
        f"the commas in rows such as {brief(next(line for line in sample if ',' in line))} are "
        f"taken to {'divide values' if divides else 'mark decimals'}, but may "
        f"{'mark decimals' if divides else 'divide values'}; give "
        f"{source.spelt('decimal', ',')} if they mark decimals, and {source.spelt('decimal', '.')} "
        "if they divide values"
    )
    return MIXED if divides else SPACE


def loose_cells(line: str) -> list[str]:
    """Divided at any delimiter, to tell what kind of line it is."""
    return re.findall(r'[^\s,;|"]++', _without_remark(line))


def _is_title(line: str, source: Source) -> bool:
    """Mostly words. A first row with one bad cell must be an error, not be taken for a title."""
    cells = loose_cells(line)
    places = [name for name in source.columns.values() if isinstance(name, int)]
    if places and max(places) <= len(cells) and all(is_value(cells[at - 1]) for at in places):
        return False
    if len(cells) > 1 and parse_heading(cells[0]).quantity == "frequency":
        return True
    divided = bool(re.search(r"[,;|\t]", line.strip(",;|\t")))
    return 2 * sum(map(is_value, cells)) + divided <= len(cells)


def bare_rows(lines: list[Line], kind: Kind, source: Source) -> Rows:
    """Of a table with no header. Titles may stand above and below, and comments anywhere."""
    data = [line for line in lines if not is_comment(line[1])]
    first = next((at for at, line in enumerate(data) if not _is_title(line[1], source)), len(data))
    last = len(data)
    while last > first and not any(map(is_value, loose_cells(data[last - 1][1])[:2])):
        last -= 1
    body = [(n, _without_remark(text)) for n, text in data[first:last]]
    rows = Rows(0)
    if body:
        step = len(body) // _SAMPLE + 1
        rows.delimiter = _bare_delimiter([text for _, text in body[::step]], kind, source)
    split = [trimmed(cells_of(text, rows.delimiter)) for _, text in body]
    rows.width = max(map(len, split), default=0)
    if rows.width > MAX_COLUMNS:
        raise ValueError(f"a row has {rows.width} values, past the limit of {MAX_COLUMNS}")
    for (n, _), cells in zip(body, split, strict=True):
        rows.add(n, cells)
    skipped = _Skipped(rows, source)
    skipped.above(sorted([*data[:first], *(line for line in lines if is_comment(line[1]))]))
    for line in data[last:]:
        skipped.add("text", line)
    skipped.report()
    return rows
