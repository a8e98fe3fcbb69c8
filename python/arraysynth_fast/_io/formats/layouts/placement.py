"""Pick-and-place files of KiCad, Altium and Eagle. They list every part of a board."""

import re
from collections import Counter
from dataclasses import replace

from ...source import Source, listed
from ...tables.header import as_named
from ...tables.headings import Heading, parse_heading
from ...tables.lines import SPACE, Line, cells_of, is_comment, trimmed, uncommented
from ...tables.numbers import is_number, is_value
from ...tables.rows import Rows
from ...tables.table import Table
from ...units import UNITS
from ..signatures import PLACEMENT_HEADER

MILLIMETRES = UNITS["mm"]
_HEADER = re.compile(PLACEMENT_HEADER, re.IGNORECASE)
_DESIGNATORS = ("ref", "refdes", "designator")
_CENTRE = re.compile(r"(?:pos|mid|cent..)\W?([xy])\b(.*)", re.IGNORECASE)
_OTHER_POINT = re.compile(r"(?:ref|pad)\W?[xy]\b", re.IGNORECASE)
_NO_ELEMENTS = {"C", "R", "L", "U", "IC", "D", "Q"}  # capacitors, resistors, chips and so on
_EAGLE = ["Designator", "Value", "Package", "Mid X", "Mid Y", "Rotation", "Side"]


def _heading(text: str) -> Heading:
    """Only the centre of a part is its position."""
    if centre := _CENTRE.fullmatch(text):
        return replace(parse_heading(centre[1] + centre[2]), text=text)
    known = parse_heading(text)
    used = known.quantity in ("state", "amplitude", "phase") or text.lower() in _DESIGNATORS
    return known if used else Heading(text)


def _eagle_cells(n: int, line: str) -> list[str]:
    """The value and the package stand before or after x, y and the rotation, and may be missing."""
    name, *cells = cells_of(line, next((each for each in "\t;," if each in line), SPACE))
    starts = [at for at in range(len(cells) - 2) if all(map(is_number, cells[at : at + 3]))]
    if not starts:
        raise ValueError(f"line {n}: a row of an Eagle file needs x, y and a rotation")
    sided = cells[-1].lower() in ("top", "bottom", "t", "b")
    at = starts[-1] if sided or starts[0] else 0
    *value, package = [*cells[:at], *cells[at + 3 : len(cells) - sided]] or [""]
    return [name, " ".join(value), package, *cells[at : at + 3], cells[-1] if sided else ""]


def _parts(lines: list[Line]) -> tuple[int, list[str], Rows]:
    """The header's line and its names, and the rows."""
    at = next((at for at, (_, line) in enumerate(lines) if _HEADER.match(line)), None)
    if at is None:
        names, delimiter, body = _EAGLE, "", lines
    else:
        header, body = uncommented(lines[at][1]).strip(), lines[at + 1 :]
        delimiter = next((each for each in "\t;,|" if each in header), SPACE)
        if delimiter == SPACE:
            header = re.sub(r"(?i)\b(mid|ref|pad|center|pos) ([xy])\b", "\\1\0\\2", header)
        names = [n.replace("\0", " ") for n in trimmed(cells_of(header, delimiter, names=True))]
    rows = Rows(len(names), notes=lines[: at or 0], delimiter=delimiter)
    for n, line in body:
        if is_comment(line):
            rows.notes.append((n, line))
            continue
        cells = trimmed(cells_of(line, delimiter)) if delimiter else _eagle_cells(n, line)
        if delimiter == SPACE and names[-1].lower() in ("comment", "description"):
            cells[len(names) - 1 :] = [" ".join(cells[len(names) - 1 :])]
        if len(cells) > len(names) or (delimiter == SPACE and len(cells) < len(names)):
            raise ValueError(f"line {n}: has {len(cells)} values for {len(names)} columns")
        if at is None or cells != names:
            rows.add(n, cells)
    if not rows.lines:
        raise ValueError("this pick-and-place file lists no part")
    return lines[at or 0][0], names, rows


def _check_kinds(designators: list[str], source: Source) -> None:
    """Parts of several kinds are seldom all elements."""
    kinds = Counter(re.sub(r"[\d_].*", "", name).upper() for name in designators)
    if len(kinds) < 2 or source.selection:
        return
    likely = [k for k in kinds if k in ("ANT", "AE", "E", "MK", "MIC", "M", "TX", "RX", "LS")]
    example = (likely or [k for k in kinds if k not in _NO_ELEMENTS] or list(kinds))[0]
    message = (
        f"it lists parts of several kinds ({listed([f'{n} {k}' for k, n in kinds.items()])}); "
        f"choose the elements by their designators, as in {source.spelt('rows', example + '*')}"
    )
    if kinds.keys() & _NO_ELEMENTS:
        raise ValueError(message)
    source.doubt(message)


def placement_table(lines: list[Line], source: Source) -> tuple[Table, list[int]]:
    """With the places of the columns that cannot change the array."""
    source.format = "pick-and-place"
    line, names, rows = _parts(lines)
    key = next((at for at, name in enumerate(names) if name.lower() in _DESIGNATORS), 0)
    _check_kinds(rows.column(key), source)
    table = Table(source, as_named(list(map(_heading, names)), source), rows, line)
    table.unit_doubt = (
        "it states no unit, so lengths are taken to be in mm; give "
        f"{source.spelt('unit', 'mm')} to be sure, or another, as in {source.spelt('unit', 'in')}"
    )
    harmless = [key, *(at for at, name in enumerate(names) if _OTHER_POINT.match(name))]
    for at, name in enumerate(names):
        values = set(rows.column(at))
        turns = name.lower().startswith("rot") and all(map(is_value, values))
        harmless += [at] * (turns or len(values) == 1)
        if turns and len(values) > 1 and not table.headings[at].named:
            source.doubt(
                "the parts' rotations differ, but all elements are taken to be turned alike; "
                f"to use them, give {source.spelt('columns', {'rotation': name})}, or "
                f"to accept that, give {source.spelt('columns', {'ignore': name})}"
            )
    return table, harmless
