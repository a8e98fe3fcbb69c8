"""The one reader of tables, behind layouts, targets and element patterns."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._checks import Reals, brief

Line = tuple[int, str]  # its number, from 1

_DELIMITERS = ("\t", ";", ",", "|", " ")
# A spreadsheet's error values begin like comments, but stand where a number should.
_HASH = r"#(?!DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!|#{3,}[,;\t])"
_COMMENT = re.compile(rf'["\t]*(?:{_HASH}|!|%|//)')
_REMARK = re.compile(rf"(?:^|\s)(?:{_HASH}|!)")
_TYPOGRAPHY = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u2010": "-",
        "\u2011": "-",
        "\u200b": "",
        "\u201c": '"',
        "\u201d": '"',
    }
)
_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_RULE = re.compile(r"[-=_`\s,;|\"]*")
# A word with the brackets that follow it: `X [m]` and `Abs(Phi  )[dBi   ]` are one name each.
_WORD = re.compile(r'"[^"]*"|[^\s\[(]+(?:\s*\([^)]*\))?(?:\s*\[[^\]]*\])?')


def lines_of(text: str) -> list[Line]:
    """The lines that hold anything, with plain spaces and minus signs."""
    plain = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return [
        (n, line.strip(" "))
        for n, line in enumerate(plain.split("\n"), 1)
        if not _RULE.fullmatch(line)
    ]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def _cells(line: str, delimiter: str, names: bool = False) -> list[str]:
    if delimiter == " ":
        cells = [cell.strip('"') for cell in (_WORD.findall(line) if names else line.split())]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _without_remark(line: str) -> str:
    return _REMARK.split(line, maxsplit=1)[0] if '"' not in line else line


class Numbers:
    """Parses the numbers of one file, which must agree on their decimal mark."""

    def __init__(self, delimiter: str = " ") -> None:
        self._sure_of_comma = delimiter == ";"
        self._first: dict[str, Line] = {}

    def __call__(self, cell: str, line: int, column: str, levels: bool = False) -> float:
        if levels and cell.lower() in ("-inf", "-infinity"):
            return -np.inf
        if not _NUMBER.fullmatch(cell):
            raise ValueError(
                f"line {line}: {column} must be a plain, finite number; got {brief(cell)}"
            )
        for mark in ".,":
            if mark in cell:
                self._first.setdefault(mark, (line, cell))
        if "," in cell and not _GROUPED.fullmatch(cell):
            self._sure_of_comma = True
        value = float(cell.replace(",", ".").lower().replace("d", "e"))
        if abs(value) > 1e100:
            raise ValueError(
                f"line {line}: {column} must be under 1e100 in size; got {brief(cell)}"
            )
        return value

    def finish(self) -> None:
        if "," not in self._first:
            return
        line, cell = self._first[","]
        if "." in self._first:
            other, dotted = self._first["."]
            raise ValueError(
                f"line {line}: {cell!r} has a comma but {dotted!r} on line {other} has a point; "
                "use one decimal mark and no thousands separators"
            )
        if not self._sure_of_comma:
            raise ValueError(
                f"line {line}: the comma in {cell!r} may mark decimals or thousands; "
                "use a decimal point, or semicolons between the columns"
            )


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str  # in lower case; empty if the heading has none
    values: Reals


@dataclass(frozen=True)
class Table:
    header: Line
    headings: list[str]
    columns: dict[str, Column]
    lines: list[int]  # of each row

    def unit_error(self, name: str, rule: str) -> ValueError:
        return ValueError(
            f"line {self.header[0]}: column {brief(self.columns[name].heading)} {rule}"
        )

    def degrees(self, name: str) -> Reals:
        column = self.columns[name]
        if column.unit in ("rad", "radian", "radians"):
            return np.degrees(column.values)
        if column.unit not in ("", "deg", "degs", "degree", "degrees", "°"):
            raise self.unit_error(name, "must be in deg or rad")
        return column.values

    def magnitudes(self, name: str) -> Reals:
        """Linear field values, from a column that may be in dB."""
        column = self.columns[name]
        if column.unit.startswith("db"):
            if column.values.max() > 1000:
                raise self.unit_error(name, f"must be at most 1000 dB; got {column.values.max():g}")
            return 10 ** (column.values / 20)
        if column.unit not in ("", "lin", "linear", "field", "v", "v/m", "a", "norm", "rel"):
            raise self.unit_error(name, "must be linear or in dB")
        return column.values


def _meaning(heading: str, vocabulary: Mapping[str, str]) -> tuple[str, str] | None:
    """The quantity that a heading names, and its unit."""
    words = re.findall(r"[^\s_()\[\]/.:,;'\"-]+(?:/m\b)?", heading.lower())
    words = [
        part for word in words for part in ([word] if word.endswith("v/m") else word.split("/"))
    ]
    words = [word for word in words if word != "in" or word == words[-1]]
    for split in (len(words), len(words) - 1):
        name = "".join(words[:split])
        if split > 0 and name in vocabulary:
            return vocabulary[name], "db" if name in ("db", "dbi") else "".join(words[split:])
    return None


def _headers(
    line: str, vocabulary: Mapping[str, str]
) -> Iterator[tuple[str, list[str], list[tuple[str, str] | None]]]:
    for delimiter in _DELIMITERS:
        headings = _cells(line.lstrip("#!% ") if is_comment(line) else line, delimiter, names=True)
        yield delimiter, headings, [_meaning(heading, vocabulary) for heading in headings]


def named_table(
    lines: list[Line], vocabulary: Mapping[str, str], complete: Callable[[set[str]], bool]
) -> Table | None:
    """The table under the header whose quantities are `complete`, or None if there is none.

    `vocabulary` maps headings, in lower case and without separators, to quantities. Lines above
    the header and columns that it does not know are passed over.
    """
    best = None
    for index, (_, line) in enumerate(lines[:200]):
        if _starts_with_number(line):
            continue
        for delimiter, headings, meanings in _headers(line[:5000], vocabulary):
            known = [meaning[0] for meaning in meanings if meaning]
            # A title may mention x, but a header names more quantities, or as many and comes later.
            if complete(set(known)) and (best is None or (len(set(known)), index) > best[0]):
                best = (len(set(known)), index), delimiter, headings, meanings
    if best is None:
        return None
    (_, index), delimiter, headings, meanings = best
    header = lines[index]
    wanted: dict[str, tuple[int, str]] = {}
    for position, meaning in enumerate(meanings):
        if meaning and wanted.setdefault(meaning[0], (position, meaning[1]))[0] != position:
            first = headings[wanted[meaning[0]][0]]
            raise ValueError(
                f"line {header[0]}: {first!r} and {headings[position]!r} both give {meaning[0]}"
            )
    rows = [(n, _without_remark(line)) for n, line in lines[index + 1 :] if not is_comment(line)]
    if not rows:
        raise ValueError(f"line {header[0]}: there are no rows under the header")
    if is_comment(header[1]) or len(headings) == 1:
        delimiter = _delimiter_of(rows[0][1]) if len(headings) > 1 else ";"
    values = _columns(rows, delimiter, headings, wanted)
    columns = {
        name: Column(headings[at], unit, values[name]) for name, (at, unit) in wanted.items()
    }
    return Table(header, headings, columns, [n for n, _ in rows])


def _columns(
    rows: list[Line], delimiter: str, headings: list[str], wanted: dict[str, tuple[int, str]]
) -> dict[str, Reals]:
    numbers, needed = Numbers(delimiter), max(at for at, _ in wanted.values()) + 1
    values: dict[str, list[float]] = {name: [] for name in wanted}
    for n, line in rows:
        cells = _cells(line, delimiter)
        if not needed <= len(cells) <= len(headings):
            hint = "; decimal commas need semicolons between the columns" * (
                delimiter == "," and len(cells) > needed
            )
            raise ValueError(f"line {n}: has {len(cells)} values for {len(headings)} columns{hint}")
        for name, (at, unit) in wanted.items():
            values[name].append(numbers(cells[at], n, headings[at], unit.startswith("db")))
    numbers.finish()
    return {name: np.array(column) for name, column in values.items()}


def _starts_with_number(line: str) -> bool:
    return bool(re.match(r'\s*"?[+-]?[.,]?\d[\d.eE+-]*(?:[\s,;|"]|$)', line))


def _delimiter_of(line: str) -> str:
    """Of a row without a header. A comma is decimal if spaces also divide the row."""
    bare = re.sub(r'"[^"]*"', "0", line).strip()
    for delimiter in ("\t", ";", "|"):
        if delimiter in bare:
            return delimiter
    return "," if "," in bare and not re.search(r"[^\s,]\s+[^\s,]", bare) else " "


def row_cells(line: str) -> list[str]:
    """The cells of a row without a header, which may mix spaces and commas."""
    line = _without_remark(line).strip()
    delimiter = _delimiter_of(line)
    if '"' in line or delimiter == ",":
        return _cells(line, delimiter)
    comma = "," if delimiter == " " and "." in line else r",(?=\s)"
    return re.split(rf"\s*(?:[;|]|{comma})\s*|\s+", line.rstrip(",;| \t"))


def _is_title(line: str) -> bool:
    """Mostly words. A first row with one bad cell must be an error, not be taken for a title."""
    cells = row_cells(line)
    numeric = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return 2 * numeric + (_delimiter_of(line) != " ") <= len(cells)


def bare_rows(lines: list[Line]) -> list[tuple[int, list[float]]]:
    """Rows of numbers without a header. Comments, and titles above the rows, are passed over."""
    data = [(n, line) for n, line in lines if not is_comment(line)]
    numbers = Numbers(";" if any(";" in line for _, line in data[-1:]) else " ")
    rows = [
        (n, [numbers(cell, n, f"value {i}") for i, cell in enumerate(row_cells(line), 1)])
        for n, line in itertools.dropwhile(lambda each: _is_title(each[1]), data)
    ]
    numbers.finish()
    return rows
