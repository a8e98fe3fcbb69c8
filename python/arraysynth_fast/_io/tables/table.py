"""A table's columns as quantities in known units, and an account of those that are not used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._util.checks import Reals, brief
from ..selection import chosen_rows
from ..source import ColumnName, Source, listed
from ..units import DIMENSIONS, EXAMPLES, MEANINGS, Unit, unit_named
from .header import place_of
from .headings import FACTOR, Heading
from .notes import Statement, settings, stated_units
from .numbers import Numbers, complex_parts, is_number, is_value
from .rows import Rows

_SAMPLE = 200  # cells that tell what a column holds


@dataclass(frozen=True)
class Column:
    at: int
    heading: Heading
    values: Reals
    unit: Unit | None  # None if nothing states it

    @property
    def name(self) -> str:
        return _name(self.heading, self.at)


def _name(heading: Heading, at: int) -> str:
    return f"column {brief(heading.text) if heading.text else at + 1}"


class Table:
    """A reader takes the columns that it wants, and `finish` reports the rest."""

    def __init__(
        self, source: Source, headings: list[Heading], rows: Rows, header_line: int | None
    ) -> None:
        self.source, self.headings, self.rows = source, headings, rows
        self.header_line = header_line
        self._accounted: set[int] = set()
        if source.selection:
            rows.keep(chosen_rows(source, self._cells_to_choose_by))
        self.commented = False  # its header is a comment
        self.bare_units: dict[str, Unit] = {}  # by quantity, where the format has its own
        self.unit_doubt = ""  # to be told if the format's own unit of length is used
        self.lines = np.array(rows.lines)
        self.settings = settings(rows.notes)
        self._numbers = Numbers(source, comma_is_usual=rows.delimiter == ";")
        self._statements = stated_units(rows.notes)
        self._applied: set[Unit] = set()
        self.used_quantities: set[str] = set()
        self._take_unit_columns()
        self._complex = {at for at in range(len(headings)) if self._holds_complex_weights(at)}
        for at in self._complex:
            self.headings[at] = replace(headings[at], quantity="real", after=())
            self.used_quantities.add("amplitude")

    def _cells_to_choose_by(self, name: ColumnName) -> list[str]:
        words = [at for at in range(self.rows.width) if not self.is_numeric(at)]
        words.sort(key=lambda at: self.headings[at].quantity != "label")
        at = place_of(name, self.headings) if name else next(iter(words), 0)
        if at is None:
            known = listed([brief(each.text) for each in self.headings])
            raise ValueError(f"there is no column {brief(name)} to choose rows by, only {known}")
        self._accounted.add(at)
        return self.rows.column(at)

    def _holds_complex_weights(self, at: int) -> bool:
        heading = self.headings[at]
        open_ = heading.quantity in (None, "amplitude", "real") or (at and not heading.text)
        cells = self.rows.column(at) if open_ and heading.quantity != "ignore" else []
        if heading.derived or not re.search(r"(?i)[\d.*][ij]|[+-] ?[ij]", "\n".join(cells)):
            return False
        parts = [complex_parts(cell) for cell in cells if not is_number(cell)]
        return all(parts) and (bool(heading.word) or any(len(cell) > 3 for cell in cells))

    def sample(self, at: int) -> list[str]:
        cells = list(filter(None, self.rows.column(at)))
        return cells[:: len(cells) // _SAMPLE + 1]

    def _take_unit_columns(self) -> None:
        """A column that holds a unit in every row states it for the columns before it."""
        for at, heading in enumerate(self.headings):
            if heading.named or not unit_named(self.rows.cells[at]):
                continue
            units = {unit_named(cell) for cell in set(self.rows.column(at))}
            if len(units) > 1 and heading.text.lower().startswith(("unit", "uom")):
                raise ValueError(
                    f"{_name(heading, at)} must hold one unit for all rows; "
                    "or write each unit in its number's cell, as in 12 mm"
                )
            if len(units) == 1 and (unit := units.pop()) and "unit" in heading.text.lower():
                self._statements.append(
                    Statement(self.rows.lines[0], unit, frozenset(), True, True)
                )
                self._accounted.add(at)

    def where(self, row: int | np.intp) -> str:
        return f"line {self.lines[row]}"

    def has(self, quantity: str) -> bool:
        return bool(self.places(quantity))

    def places(self, quantity: str) -> list[int]:
        """Of the columns that may give a quantity, the plainest name first."""
        found = [
            at
            for at, heading in enumerate(self.headings)
            if (heading.quantity == quantity or (quantity == "imag" and at in self._complex))
            and (not heading.after or quantity in ("x", "y", "z", "theta"))
            and (heading.named or quantity in ("x", "theta", "state") or self._has_digits(at))
        ]
        return sorted(found, key=lambda at: self.headings[at].rank)

    def _has_digits(self, at: int) -> bool:
        """A bad number in a coordinate must be an error, and not a reason to leave it out."""
        cells, coordinate = self.sample(at), self.headings[at].quantity in ("y", "z")
        return any(is_value(c) or c[0] == "=" or (coordinate and c[1:2].isdigit()) for c in cells)

    def is_numeric(self, at: int) -> bool:
        cells = self.sample(at)
        return sum(is_value(cell) or cell[0] == "=" for cell in cells) > len(cells) / 2

    def place(self, quantity: str, among: Sequence[int] | None = None) -> int | None:
        """The one column to use. Two that are as plain must say the same."""
        places = self.places(quantity) if among is None else among
        if not places:
            return None
        first, *others = places
        for other in others:
            if quantity != "state" and self._proportional(first, other):
                self.leave_out(other, f"it repeats {brief(self.headings[first].text)}")
            elif self.headings[other].rank == self.headings[first].rank:
                one, two = self.headings[first].text, self.headings[other].text
                choice = self.source.spelt("columns", {quantity: one if one != two else first + 1})
                raise ValueError(
                    f"line {self.header_line}: {brief(one)} and {brief(two)} both give {quantity}; "
                    f"choose one, as in {choice}"
                )
        return first

    def _proportional(self, first: int, second: int) -> bool:
        """Whether two columns are one quantity in different units, to their rounding."""
        pair = []
        for at in (first, second):
            cells, unit = self.rows.column(at), self.headings[at].unit
            if not all(map(is_number, cells)):
                return False
            values = Numbers(self.source).column(cells, self.rows.lines, "a value")[0]
            if unit and unit.dimension == "level":
                values = values * unit.scale if unit.scale else 10 ** (values.clip(max=1000) / 20)
                values = abs(values) ** 0.5 if unit.power else values
            pair.append((values, unit.scale if unit and unit.dimension != "level" else 0))
        (one, scale), (two, other) = pair
        if not (scale and other):
            scale, other = (1 / max(abs(values).max(), 1e-100) for values in (one, two))
        return bool(abs(one * scale - two * other).max() <= 1e-3 * abs(one * scale).max())

    def find(self, quantity: str) -> Column | None:
        at = self.place(quantity)
        return None if at is None else self.column(at, quantity)

    def column(self, at: int, quantity: str) -> Column:
        heading, source = self.headings[at], self.source
        name = heading.text or f"column {at + 1}"
        cells = self.rows.column(at)
        if quantity == "z" and (self.commented or self.header_line is None) and not self.bare_units:
            cells = [cell or "0" for cell in cells]  # OSKAR's rows may each leave it off
        if at in self._complex:
            cells = [(complex_parts(c) or (c, "0"))[quantity == "imag"] for c in cells]
        values, own = self._numbers.column(cells, self.rows.lines, name, quantity == "amplitude")
        column = Column(at, heading, values, None)
        self._accounted.add(at)
        self.used_quantities.add(quantity)
        unit = source.units.get(quantity) or heading.unit
        if unit is None and len(own) < len(values):
            unit = self._stated_unit(column, quantity) or self.bare_units.get(quantity)
        column = self._in_one_unit(replace(column, unit=unit), own, quantity)
        if column.unit:
            if column.unit.dimension != DIMENSIONS[quantity]:
                raise ValueError(
                    f"{column.name} is in {column.unit.name}, but {quantity} must be in "
                    + EXAMPLES.get(DIMENSIONS[quantity], "plain numbers")
                )
            self._applied.add(column.unit)
        if quantity not in source.units:
            self._check_qualifiers(column, quantity)
        return column

    def _check_qualifiers(self, column: Column, quantity: str) -> None:
        heading, spelt = column.heading, self.source.spelt
        if (heading.before or heading.after) and FACTOR.search(heading.text.lower()):
            raise ValueError(
                f"line {self.header_line}: {column.name} has a factor in its heading, which is not "
                f"applied; convert its values to {EXAMPLES[DIMENSIONS[quantity]]}"
            )
        if heading.after and (column.unit is None or any(map(str.isdigit, heading.after))):
            examples = EXAMPLES[DIMENSIONS[quantity]]
            raise ValueError(
                f"line {self.header_line}: in {column.name}, {brief(' '.join(heading.after))} is "
                f"not a unit; use {examples}, or give one, as in "
                + spelt("unit", {quantity: examples.split()[0].rstrip(",")})
            )
        if unknown := heading.before + heading.after:
            self.source.doubt(
                f"{column.name} is taken as {quantity}, though {brief(' '.join(unknown))} is not "
                f"understood; {self.how_to_settle(quantity, column.at)}"
            )

    def how_to_settle(self, quantity: str, at: int) -> str:
        spelt, key = self.source.spelt, self.headings[at].text or at + 1
        lags = quantity == "phase" and self.headings[at].negated
        return (
            f"if it holds {'phase lags' if lags else MEANINGS.get(quantity, quantity)}, give "
            f"{spelt('columns', {quantity: key})}, and otherwise "
            + spelt("columns", {"ignore": key})
        )

    def _stated_unit(self, column: Column, quantity: str) -> Unit | None:
        """That of a title or comment, or the user's for such columns."""
        source, given = self.source, self.source.default_units.get(DIMENSIONS[quantity])
        stated = [each for each in self._statements if each.covers(quantity)]
        for narrower in ("explicit", "on_subject", "quantities"):
            stated = [each for each in stated if getattr(each, narrower)] or stated
        stated = [each for each in stated if each.quantities == {quantity}] or stated
        if not stated or not column.values.any():
            return stated[0].unit if stated and stated[0].explicit else given
        first = stated[0]
        others = [each for each in stated if each.unit != first.unit]
        if given and (others or not (first.explicit and first.on_subject)):
            return given
        settle = source.spelt("unit", first.unit.name)
        if not first.explicit:
            source.doubt(
                f"line {first.line} mentions {first.unit.name}, which is not taken as the unit of "
                f"the table; if it is, give {settle}"
            )
            return None
        if others:
            raise ValueError(
                f"line {first.line} states {first.unit.name} but line {others[0].line} states "
                f"{others[0].unit.name}, and {column.name} has no unit; give one, as in {settle}"
            )
        if not first.on_subject:
            source.doubt(
                f"line {first.line} mentions {first.unit.name}, which is taken as the unit of the "
                f"table; give the unit to be sure, as in {settle}"
            )
        return first.unit

    def _in_one_unit(self, column: Column, own: dict[int, Unit], quantity: str) -> Column:
        """Converts the cells that state a unit of their own."""
        if not own:
            return column
        unit = column.unit or next(iter(own.values()))
        unstated = np.ones(column.values.size, bool)
        unstated[list(own)] = False
        if column.unit is None and (unstated & (column.values != 0)).any():
            row = int(np.argmax(unstated & (column.values != 0)))
            raise ValueError(
                f"{self.where(row)}: {brief(self.rows.column(column.at)[row])} has no unit, though "
                f"other values of {quantity} have; write one, or give one, as in "
                + self.source.spelt("unit", unit.name)
            )
        values = column.values.copy()
        for row, other in own.items():
            if other == unit:
                continue
            if other.dimension != unit.dimension or not (other.scale and unit.scale):
                raise ValueError(
                    f"{self.where(row)}: {quantity} is in {other.name} here, "
                    f"but elsewhere in {unit.name}"
                )
            value = values[row] * other.scale
            value = (
                abs(value) ** (2.0 ** (unit.power - other.power))
                if unit.power != other.power
                else value
            )
            values[row] = value / unit.scale
        return replace(column, values=values, unit=unit)

    def note_use(self, column: Column, quantity: str, unit: str) -> None:
        name = column.name.removeprefix("column ") if column.heading.text else column.name
        self.source.used.append(f"{quantity} = {name} ({unit})")

    def note_words(self, at: int, quantity: str, meaning: str) -> None:
        self._accounted.add(at)
        self.source.used.append(
            f"{quantity} = {brief(self.headings[at].text or at + 1)} ({meaning})"
        )

    def leave_out(self, at: int, why: str = "") -> None:
        if at not in self._accounted:
            self._accounted.add(at)
            self.source.left_out.append(_name(self.headings[at], at) + f" ({why})" * bool(why))

    def finish(self) -> list[int]:
        """Report all that was not used. Returns the places of the unused columns."""
        source = self.source
        self._numbers.finish()
        source.rows = source.rows or len(self.lines)
        unused = [at for at in range(len(self.headings)) if at not in self._accounted]
        unused = [at for at in unused if self.headings[at].text or self.sample(at)]
        names = [_name(self.headings[at], at).removeprefix("column ") for at in unused]
        if unused:
            source.left_out.insert(0, f"column{'s' * (len(names) > 1)} {listed(names)}")
        self._report_unused_units()
        return unused

    def _report_unused_units(self) -> None:
        source, dimensions = self.source, {unit.dimension for unit in self._applied}
        for each in self._statements:
            if each.explicit and each.unit not in self._applied:
                unused = f"the unit {each.unit.name} of line {each.line}"
                source.left_out.append(unused)
                overruled = any(each.covers(quantity) for quantity in source.units)
                if (
                    each.on_subject
                    and any(map(each.covers, self.used_quantities))
                    and not overruled
                ):
                    source.doubt(f"{unused} is not used, as the columns have another")
        for unit in source.default_units.values():
            if unit not in self._applied:
                why = (
                    "the file states another"
                    if unit.dimension in dimensions
                    else "no column is in it"
                )
                source.doubt(f"{source.spelt('unit', unit.name)} is not used, as {why}")
        for quantity in source.units.keys() - self.used_quantities:
            source.doubt(f"a unit is given for {quantity}, but no column is used as that")
        for quantity in source.columns.keys() - self.used_quantities - {"state", "phi0", "phi90"}:
            raise ValueError(f"a column is named for {quantity}, which is not used here")
