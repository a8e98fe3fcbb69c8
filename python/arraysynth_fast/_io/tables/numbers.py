"""Numbers as people write them: with either decimal mark, and perhaps a unit."""

import re
from collections.abc import Sequence

import numpy as np

from ..._util.checks import Reals, brief
from ..source import Source
from ..units import Unit, unit_named

_LARGEST = 1e100
_EXPONENT = r"(?:[eEdD][+-]?\d++)?"
NUMBER = rf"[+-]?(?:\d++[.,]?+\d*+|[.,]\d++){_EXPONENT}"
_NUMBER = re.compile(NUMBER, re.ASCII)
_PLAIN_COLUMN = re.compile(rf"(?:{NUMBER}\n)*+", re.ASCII)
_WITH_UNIT = re.compile(r"([+-]?[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*+" + _EXPONENT + r") ?(\D.*)?")
_THOUSANDS = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{marks} ']\d{{3}})++(?:[{mark}]\d*+)?", re.ASCII)
    for mark, marks in ((".", ","), (",", "."))
}
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# As MATLAB, NumPy and spreadsheets write it: 0.5+0.1i, (0.5-0.1j), -1i or 0.5+j0.1.
_COMPLEX = re.compile(
    rf"\(?(?:({NUMBER})(?= *+[+-]))? *+([+-]*+) *+(?:({NUMBER})?\*?[ij]|[ij]\*?({NUMBER}))\)?", re.I
)
# What programs write where a number should stand.
SPREADSHEET_ERROR = r"(?:DIV/0!|N/A|VALUE!|REF!|NAME\?|NUM!|NULL!|#{3,}+(?=[,;\t]))"
_NO_NUMBER = re.compile(rf"[+-]?(?:nan|inf|infinity|n/?a|null|none)|#{SPREADSHEET_ERROR}", re.I)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def complex_parts(cell: str) -> tuple[str, str] | None:
    """The text of the real and the imaginary part, if the cell has an imaginary part."""
    if (match := _COMPLEX.fullmatch(cell)) is None:
        return None
    return match[1] or "0", "-" * (match[2].count("-") % 2) + (match[3] or match[4] or "1")


def is_value(cell: str) -> bool:
    """Whether it is meant as a number, even if it has a unit or is a bad one."""
    if is_number(cell) or _NO_NUMBER.fullmatch(cell) or (len(cell) > 1 and complex_parts(cell)):
        return True
    parts = _WITH_UNIT.fullmatch(cell)
    return parts is not None and (not parts[2] or unit_named(parts[2]) is not None)


def _floats(text: str) -> Reals:
    return np.array(text.replace(",", ".").replace("d", "e").replace("D", "e").split(), float)


class Numbers:
    """Parses the columns of one table, which must agree on their decimal mark."""

    def __init__(self, source: Source, comma_is_usual: bool = False) -> None:
        self._source, self._comma_is_usual = source, comma_is_usual
        self._first: dict[str, tuple[int, str]] = {}  # a line and cell with each mark
        self._sure: set[str] = set()  # marks seen where they cannot divide thousands

    def column(
        self, cells: list[str], lines: Sequence[int], name: str, levels: bool = False
    ) -> tuple[Reals, dict[int, Unit]]:
        """The values, and the units that single cells state. `levels` may be -inf."""
        units: dict[int, Unit] = {}
        text = "\n".join(cells) + "\n"
        if self._source.decimal or not _PLAIN_COLUMN.fullmatch(text):
            bare = [self._bare(*each, name, levels) for each in zip(cells, lines, strict=True)]
            units = {row: unit for row, (_, unit) in enumerate(bare) if unit}
            cells = [digits for digits, _ in bare]
            text = "\n".join(cells)
        for mark in ".,":
            if (at := text.find(mark)) >= 0:
                row = text.count("\n", 0, at)
                self._first.setdefault(mark, (lines[row], cells[row]))
                if any(mark in cell and not _MAY_BE_THOUSANDS.fullmatch(cell) for cell in cells):
                    self._sure.add(mark)
        values = _floats(text)
        for row in np.flatnonzero(abs(values) > _LARGEST).tolist():
            if cells[row] != "-inf":
                raise ValueError(
                    f"line {lines[row]}: {name} must be under 1e100 in size; "
                    f"got {brief(cells[row])}"
                )
        return values, units

    def _bare(self, cell: str, line: int, name: str, levels: bool) -> tuple[str, Unit | None]:
        if not cell:
            raise ValueError(f"line {line}: has no value for {name}")
        if levels and cell.lower() in ("-inf", "-infinity", "-∞"):
            return "-inf", None
        parts = _WITH_UNIT.fullmatch(cell)
        digits, unit = (parts[1], parts[2] and unit_named(parts[2])) if parts else ("", None)
        given = self._source.decimal
        for mark in given or ("" if is_number(digits) else ".,"):
            if _THOUSANDS[mark].fullmatch(digits):
                digits = re.sub(rf"[^\d+{mark}-]", "", digits)
                self._sure.add(mark)
                break
        if not parts or not is_number(digits) or (parts[2] and not unit):
            formula = "; it is a formula with no saved value" if cell.startswith("=") else ""
            raise ValueError(
                f"line {line}: {name} must be a plain, finite number; got {brief(cell)}{formula}"
            )
        if given and {".": ",", ",": "."}[given] in digits:
            raise ValueError(f"line {line}: the decimal mark is {given!r}; got {brief(cell)}")
        return digits, unit or None

    def finish(self) -> None:
        spelt = self._source.spelt
        if len(self._first) == 2:
            (line, cell), (other, dotted) = self._first[","], self._first["."]
            raise ValueError(
                f"line {line}: {brief(cell)} has a comma but {brief(dotted)} on line {other} has a "
                f"point; use one decimal mark, or name it, as in {spelt('decimal', ',')}"
            )
        for mark, (line, cell) in self._first.items():
            if mark in self._sure or self._source.decimal or self._comma_is_usual == (mark == ","):
                continue
            message = (
                f"line {line}: the {'comma' if mark == ',' else 'point'} in {cell!r} may mark "
                f"decimals or thousands; give {spelt('decimal', ',')} or {spelt('decimal', '.')}"
            )
            if mark == ",":
                raise ValueError(message)
            self._source.doubt(f"{message}. It is taken to mark decimals")
