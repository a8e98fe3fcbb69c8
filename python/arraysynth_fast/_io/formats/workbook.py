"""Excel workbooks as text, through openpyxl. A line's number is that of its row."""

import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..._util.checks import brief
from ..._util.files import MAX_BYTES
from ..source import listed
from ..tables.lines import plain, quoted
from ..tables.notes import stated_units
from ..units import unit_named

_MAX_ROWS = 1_048_576  # as in Excel
_MAX_CELLS = 2**26
_MAX_UNPACKED = 4 * MAX_BYTES  # its XML is several times as long as the same table's text


@functools.lru_cache(maxsize=256)
def _shown_unit(number_format: str) -> str:
    """The text that a format such as ``0.0 "mm"`` shows after a number, if that is a unit."""
    first = re.sub(r"[_*].|\[(?!\$)[^\]]*+\]", "", number_format.split(";")[0])
    parts = re.fullmatch(r'(?:"?\\?-"?)?(?:General|[#0?.,Ee+-]++)(.++)', first)
    text = plain(re.sub(r'["\\]|\[\$|(?:-\w++)?\]', "", parts[1]).strip()) if parts else ""
    text = "in" if parts and not text and '\\"' in first else text
    if text == "%" or unit_named(text) is None:
        return ""
    if re.search(r'[0#],++(?![0#])|^["\\]?-', first):
        raise ValueError(
            f"the number format {brief(number_format)} shows other values than it holds"
        )
    return text


def _value(cell: Any) -> object:
    """A number carries the unit that its format shows."""
    unit = type(cell.value) in (int, float) and _shown_unit(cell.number_format)
    return f"{cell.value} {unit}" if unit else cell.value


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    return quoted(" ".join(value.replace("\0", " ").split()), "\t")


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # programs other than Excel often state a wrong size
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if number > _MAX_ROWS or cells > _MAX_CELLS:
            raise ValueError(f"a sheet may have {_MAX_ROWS} rows and {_MAX_CELLS} cells at most")
        yield tuple(map(_value, row))


def _text(data: bytes, book: Any, name: str) -> str:
    """A formula gives the value that was saved with it, or else its own text."""
    import openpyxl

    rows = list(_rows(book[name]))
    if any(_is_formula(value) for row in rows for value in row):
        saved = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
        rows = [
            tuple(
                "=..." if value is None and _is_formula(formula) else value
                for formula, value in zip(row, values, strict=False)
            )
            for row, values in zip(rows, _rows(saved), strict=False)
        ]
    lines, size, width = [], 0, max(map(len, rows), default=0)
    for row in rows:
        lines.append("\t".join(map(_cell, row)) + "\t" * (width - len(row)) * bool(row))
        size += len(lines[-1])
        if size > MAX_BYTES:
            raise ValueError(f"a sheet's text is larger than the limit of {MAX_BYTES} bytes")
    return "\n".join([*lines, *_remarks(data, name)] if any(lines) else lines)


def _remarks(data: bytes, name: str) -> list[str]:
    """The sheet's name and the comments on its cells, as comment lines, where they state a unit."""
    import openpyxl

    remarks = [name]
    if re.search(rb"xl/comments", data):  # only the slower mode of openpyxl reads them
        cells = openpyxl.load_workbook(io.BytesIO(data), keep_links=False)[name]._cells.values()
        remarks += [f"{cell.value} {cell.comment.text}" for cell in cells if cell.comment]
    lines = ["# " + " ".join(each.replace("\0", " ").split()) for each in remarks]
    return [line for line in lines if any(each.explicit for each in stated_units([(0, line)]))]


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _named(names: list[str], sheet: str | int | None) -> list[str]:
    if not names:
        raise ValueError("the workbook has no sheet of cells")
    if sheet is None:
        return names
    found = [name for name in names if name.casefold() == str(sheet).casefold()]
    if isinstance(sheet, int) and not found:
        found = names[sheet - 1 : sheet]
    if not found:
        raise ValueError(f"it has no sheet {brief(sheet)}, only {listed(list(map(brief, names)))}")
    return found


def sheets_of(data: bytes, sheet: str | int | None) -> dict[str, str]:
    """The text of the one `sheet`, or of each."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError(
            'a workbook needs openpyxl: pip install "arraysynth-fast[excel]", or save it as CSV'
        ) from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED:
                raise ValueError(f"it unpacks to more than the limit of {_MAX_UNPACKED} bytes")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            names = _named([each.title for each in book.worksheets], sheet)
            return {name: _text(data, book, name) for name in names}
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive or part raises errors of many kinds
        cause = " ".join(str(error).split())[:300]
        raise ValueError(f"cannot read the workbook: {cause or type(error).__name__}") from None
