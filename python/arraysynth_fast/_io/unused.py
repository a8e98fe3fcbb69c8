"""Warns of the columns that a reader has not used, where they might change the result."""

import re
from collections.abc import Iterable

from .._util.checks import brief
from .source import listed
from .states import STATES
from .tables.headings import FACTOR
from .tables.table import Table
from .units import DIMENSIONS

# Words in a title or comment that would reverse a quantity, and the heading that says the same.
_REVERSALS = {
    "phase": (r"\blags?\b|phase delay", "Phase lag"),
    "amplitude": (r"attenuation|\bdb (?:down|below|of loss)", "Attenuation (dB)"),
    "theta": (r"elevation|above the horizon|from the (?:array.{0,3})?axis", "Elevation"),
}
_FEW = 8  # different words in a column that sorts the rows into kinds


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    first = int(cells[0] == "1")
    return len(cells) > 3 and all(cell == str(n) for n, cell in enumerate(cells, first))


def _sorts_rows(table: Table, at: int) -> bool:
    """Whether a column of words takes a few values, as TX and RX, or marks some rows."""
    values, rows = {cell.lower() for cell in table.rows.column(at)}, len(table.lines)
    most = rows // 2 if table.headings[at].quantity == "label" else max(rows - 1, 2)
    some_off = any(STATES.get(value) is False for value in values if len(value) > 2)
    return len(values) > 1 and (len(values) <= min(most, _FEW) or some_off)


def may_matter(table: Table, at: int) -> bool:
    """Whether an unused column might hold weights, states, kinds of element or coordinates."""
    heading, cells = table.headings[at], table.sample(at)
    known = heading.quantity not in (None, "label")
    index = at == 0 and not heading.text and cells == list(map(str, range(len(cells))))  # of pandas
    if heading.named or heading.word == "named" or index:
        return False
    if not cells:
        return known and heading.quantity != "state"
    distinct = {cell.lower() for cell in set(table.rows.column(at))} - {""}
    if heading.quantity == "state" or (distinct <= STATES.keys() and len(distinct) > 1):
        return len(table.lines) > 2 or heading.quantity != "label"
    if not table.is_numeric(at):
        return known or _sorts_rows(table, at)
    if all(not cell.strip("+-0.,e") for cell in distinct):
        return heading.quantity is None and not heading.derived and bool(heading.text)
    if heading.quantity == "label":
        return any("." in cell.rstrip("0").rstrip(".") for cell in cells)
    return not counts_rows(table.rows.column(at))


def _advice(table: Table, at: int, quantities: Iterable[str]) -> str:
    """An option is offered only if the column's content allows it."""
    heading, cells, spelt = table.headings[at], table.rows.column(at), table.source.spelt
    key, usable = heading.text or at + 1, set(quantities)
    accept = f"give {spelt('columns', {'ignore': key})}"
    if "state" in usable and all(cell.lower() in STATES for cell in cells):
        return table.how_to_settle("state", at)
    if table.sample(at) and not table.is_numeric(at):
        if heading.quantity in DIMENSIONS:
            return f"to use it, write its cells as plain numbers, and otherwise {accept}"
        words = listed([brief(each) for each in dict.fromkeys(cells)])
        choice = spelt("rows", {key: max(cells[:1000], key=cells[:1000].count)})
        return f"it holds {words}. To keep some rows only, give {choice}; to keep all, {accept}"
    by_unit = {None: "amplitude", "level": "amplitude", "angle": "phase"}
    quantity = heading.quantity if heading.quantity in DIMENSIONS else None
    quantity = quantity or by_unit.get(heading.unit.dimension if heading.unit else None)
    if quantity == "phase" and not heading.word and "theta" in usable and "phi" in usable:
        quantity = "phi"
    scaled = (heading.negated and quantity != "phase") or FACTOR.search(heading.text.lower())
    if quantity not in usable or heading.derived or scaled or not all(cells):
        return f"to use it, convert it to amplitudes or phases, and otherwise {accept}"
    return table.how_to_settle(quantity, at)


def _doubt_reversals(table: Table) -> None:
    for quantity, (words, heading) in _REVERSALS.items():
        own = [each for each in table.headings if each.quantity == quantity]
        settled = any(h.named or h.negated or h.word.startswith(("att", "loss")) for h in own)
        if settled or quantity not in table.used_quantities or (own and own[0].word == "theta"):
            continue
        for line, note in table.rows.notes[:50]:
            if said := re.search(words, note[:300], re.IGNORECASE):
                table.source.doubt(
                    f"line {line} mentions {said[0]!r}, but the {quantity} is read as its heading "
                    f"says; if that line describes the column, rename the column {heading!r}"
                )


def finish(table: Table, quantities: Iterable[str], harmless: Iterable[int] = ()) -> None:
    """Close a table's account. The reader could use `quantities`; `harmless` columns are known."""
    known = set(harmless)
    _doubt_reversals(table)
    doubtful = [at for at in table.finish() if at not in known and may_matter(table, at)]
    numbers = [at for at in doubtful if table.is_numeric(at)]
    for places in (numbers, [at for at in doubtful if at not in numbers]):
        if places:
            keys = [brief(table.headings[at].text or at + 1) for at in places]
            subject = f"take {keys[0]} first: " * (len(places) > 1)
            table.source.doubt(
                f"column {listed(keys)}: not used, though it may change the result; "
                + subject
                + _advice(table, places[0], quantities)
            )
