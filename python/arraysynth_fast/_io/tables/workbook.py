"""Excel workbooks as text, through openpyxl. A line's number is that of its row."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ..._util.checks import brief
from ..._util.files import MAX_BYTES
from ..source import listed

_MAX_ROWS = 1_048_576  # as in Excel
_MAX_CELLS = 2**26
_MAX_UNPACKED = 4 * MAX_BYTES  # its XML is several times as long as the same table's text


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\3\4") and b"xl/" in data


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = " ".join(value.replace("\0", " ").split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _rows(sheet: Any) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # programs other than Excel often state a wrong size
    cells = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(row)
        if number > _MAX_ROWS or cells > _MAX_CELLS:
            raise ValueError(f"a sheet may have {_MAX_ROWS} rows and {_MAX_CELLS} cells at most")
        yield row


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
    lines, size = [], 0
    for row in rows:
        lines.append("\t".join(map(_cell, row)))
        size += len(lines[-1])
        if size > MAX_BYTES:
            raise ValueError(f"a sheet's text is larger than the limit of {MAX_BYTES} bytes")
    return "\n".join(lines)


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
