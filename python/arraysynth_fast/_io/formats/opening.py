"""Opens a user's file for one use, and tells its format."""

from dataclasses import dataclass

from ..._util.checks import brief
from ..._util.files import decoded, read_bytes
from ..source import Source, listed
from ..tables.header import Kind, find_header
from ..tables.lines import Line, lines_of, without_side_cells
from . import signatures
from .workbook import sheets_of


@dataclass
class Content:
    format: signatures.Format | None  # None for a table
    data: bytes  # of a binary format
    text: str  # of any other; that of a workbook is one sheet, with tabs between the cells

    def table_lines(self, source: Source) -> list[Line]:
        return without_side_cells(lines_of(self.text, source), source)


def _chosen_sheet(data: bytes, kind: Kind, source: Source) -> str:
    """The sheet that the user named, or else the only one with such a table."""
    sheets, aside = sheets_of(data, source.sheet), Source(source.path)
    filled = {name: text for name, text in sheets.items() if text.strip()} or sheets
    headed = {
        name: text
        for name, text in filled.items()
        if len(filled) > 1
        and find_header(Content(None, b"", text).table_lines(aside), kind, source)
    } or filled
    (name, text), *others = headed.items()
    if others:
        raise ValueError(
            f"it has several sheets that may hold the {kind.name} "
            f"({listed(list(map(brief, headed)))}); choose one, as in {source.spelt('sheet', name)}"
        )
    source.used.append(f"sheet {brief(name)}")
    if unused := [each for each in filled if each != name]:
        source.left_out.append(f"sheet {listed(list(map(brief, unused)))}")
        source.doubt(
            f"sheet {brief(name)} is used, and not {listed(list(map(brief, unused)))}; "
            f"to be sure, give {source.spelt('sheet', name)}"
        )
    return text


def opened(source: Source, kind: Kind, role: str) -> Content:
    data = read_bytes(source.path)
    found = signatures.format_of(data, source.path)
    signatures.require(found, role)
    if found in (signatures.NUMPY, signatures.MATLAB):
        return Content(found, data, "")
    if found is signatures.WORKBOOK:
        text = _chosen_sheet(data, kind, source)
        found = signatures.text_format(text, source.path)
        signatures.require(found, role)
        return Content(found, b"", text)
    if source.sheet is not None and found is not signatures.GRASP:
        raise ValueError(f"it is no .xlsx workbook, so it has no sheet {brief(source.sheet)}")
    return Content(found, b"", decoded(data))
