"""Reads element patterns: a table, CST's far-field text, or HFSS's report or .ffd."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._pattern.element import ElementPattern
from .._util.checks import Reals, brief, positive
from .directions import Samples, gridded
from .ffd import ffd_samples, ffd_start
from .source import Columns, Source, Units
from .tables.header import Kind
from .tables.lines import is_comment, lines_of
from .tables.quantities import (
    POWER_WORDS,
    at_frequency,
    by_row,
    degrees,
    frequencies,
    magnitudes,
    rectangular,
)
from .tables.reading import bare_table, headed_table, text_of
from .tables.table import Table
from .units import LINEAR, POWER

_FIELDS = ("amplitude", "real", "imag")
PAIRS = (("theta", "phi"), ("co", "cross"), ("left", "right"), ("horizontal", "vertical"))
_RADIANS_BELOW = 7  # theta must reach 90 degrees, so less than this can only be radians


FieldOf = Callable[[Table, list[int]], NDArray[Any]]  # from some columns, a value for each row


def _needs(found: set[str]) -> str | None:
    if not found & {"theta", "phi"}:
        return "theta"
    return None if found & {*_FIELDS} else "amplitude"


ELEMENT = Kind("element pattern", ("theta", "phi", *_FIELDS), _needs, widths=(2, 3, 4))


def magnitude(table: Table, places: list[int], powers: bool) -> Reals:
    """The magnitude of one component or of the total, from the columns that describe it."""
    among = {q: [at for at in places if table.headings[at].quantity == q] for q in _FIELDS}
    if (at := table.place("amplitude", among["amplitude"])) is None:
        return np.abs(
            rectangular(
                table, table.place("real", among["real"]), table.place("imag", among["imag"])
            )
        )
    column = table.column(at, "amplitude")
    if powers and column.unit is LINEAR:
        column = replace(column, unit=POWER)
    field, unit = magnitudes(table, column, of_pattern=True)
    table.note_use(column, "amplitude", unit)
    return field


def states_powers(table: Table, totals: list[int]) -> bool:
    """CST writes the components of a linear gain as powers, and says so in the total's heading."""
    return any(table.headings[at].word in POWER_WORDS for at in totals)


def _field(table: Table, places: list[int]) -> Reals:
    """Two components come before a total, which CST may leave at zero."""
    parts: dict[str | None, list[int]] = defaultdict(list)
    for at in places:
        parts[table.headings[at].component].append(at)
    powers = states_powers(table, parts.get(None, []))
    named = [at for at in places if table.headings[at].named]
    for first, second in () if named else PAIRS:
        if first in parts and second in parts:
            one, two = (magnitude(table, parts[each], powers) for each in (first, second))
            return np.hypot(one, two)
    if named or None in parts:
        return magnitude(table, named or parts[None], False)
    name, own = next(iter(parts.items()))
    text = table.headings[own[0]].text
    table.source.doubt(
        f"only the {name} component is used, as the whole field; if that is meant, give "
        + table.source.spelt("columns", {"amplitude": text})
    )
    return magnitude(table, own, False)


def _by_condition(table: Table) -> dict[tuple[tuple[str, float], ...], list[int]]:
    """The columns of the field. A report has some for each cut or frequency."""
    groups = defaultdict(list)
    places = [at for quantity in _FIELDS for at in table.places(quantity)]
    named = [at for at in places if table.headings[at].named]
    for at in named or places:
        groups[tuple(sorted(table.headings[at].conditions))].append(at)
    if not groups:
        raise ValueError(
            f"line {table.header_line}: no column of numbers gives the field; say which does, "
            f"as in {table.source.spelt('columns', {'amplitude': 2})}"
        )
    if planes := {
        table.headings[at].plane: table.headings[at].text
        for at in named or places
        if table.headings[at].plane
    }:
        other = {"phi0" if plane == "h" else "phi90": text for plane, text in planes.items()}
        table.source.doubt(
            "the E-plane is taken as phi = 0 and the H-plane as phi = 90; for an element that is "
            f"polarised along y, give {table.source.spelt('columns', other)}"
        )
    return groups


def _angle(table: Table, quantity: str, radians_below: float) -> Reals | None:
    column = table.find(quantity)
    if column is None:
        return by_row(table, quantity)
    return degrees(table, column, quantity, radians_below)


def _from_table(table: Table, frequency_hz: float | None, field_of: FieldOf) -> Samples:
    source, count = table.source, len(table.lines)
    theta = _angle(table, "theta", _RADIANS_BELOW)
    in_radians = "(rad)" in source.used[-1] if theta is not None and source.used else False
    own = {
        "theta": theta,
        "phi": _angle(table, "phi", _RADIANS_BELOW * in_radians),
        "frequency": frequencies(table, frequency_hz),
    }
    groups, used = _by_condition(table), len(source.used)
    blocks: dict[str, list[Reals]] = defaultdict(list)
    for conditions, places in groups.items():
        blocks["field"].append(field_of(table, places).reshape(count, -1))
        for quantity, values in own.items():
            fixed = dict(conditions).get(quantity)
            if (
                fixed is None
                and values is None
                and (quantity == "theta" or any(quantity in dict(c) for c in groups))
            ):
                name = brief(table.headings[places[0]].text)
                raise ValueError(
                    f"line {table.header_line}: nothing gives the {quantity} of column {name}; say "
                    f"which column does, as in {source.spelt('columns', {quantity: 1})}"
                )
            if fixed is not None or values is not None:
                blocks[quantity].append(
                    np.full(count, fixed) if values is None or fixed is not None else values
                )
    if len(source.used) > used + 4:
        source.used[used + 1 :] = [f"{len(source.used) - used - 1} more columns of the field"]
    joined = {name: np.concatenate(values) for name, values in blocks.items()}
    keep = np.full(len(joined["field"]), True)
    if "frequency" in joined:
        keep = at_frequency(table, joined["frequency"], frequency_hz)
    lines = np.tile(table.lines, len(groups))[keep]
    source.rows = np.unique(lines).size
    # Phases and ratios never count; nor do the totals or components that were not chosen.
    table.finish(
        at
        for at, each in enumerate(table.headings)
        if each.quantity == "phase"
        or each.component
        or "ratio" in each.text.lower()
        or (each.quantity in _FIELDS and any(h.component for h in table.headings))
    )
    phi = joined.get("phi", np.zeros(keep.size))
    return Samples(joined["theta"][keep], phi[keep], joined["field"][keep], lines)


def samples_in(source: Source, frequency_hz: float | None, field_of: FieldOf) -> Samples:
    lines = lines_of(text_of(source, ELEMENT), source)
    data = [line for line in lines if not is_comment(line[1])]
    table = headed_table(lines, ELEMENT, source)
    if table is None and not source.columns and (first := ffd_start(data)) is not None:
        return ffd_samples(data, first, source, frequency_hz)
    if table is None:
        table = bare_table(lines, ELEMENT, source, ())
        if not source.columns:
            order = (
                ("theta", "amplitude") if table.rows.width < 3 else ("theta", "phi", "amplitude")
            )
            places = {name: at for at, name in enumerate(order, 1)}
            raise ValueError(
                f"{table.where(0)}: expected a header such as 'theta_deg,phi_deg,level_db', or an "
                ".ffd file's 'start stop count' for theta and for phi. Or name the columns by "
                f"place, as in {source.spelt('columns', places)}"
            )
    if any(heading.text.lower().startswith("ax.ratio") for heading in table.headings):
        source.format = "CST far field"
    return _from_table(table, frequency_hz, field_of)


def element_in(source: Source, frequency_hz: float | None) -> ElementPattern:
    with source.reading():
        pattern = gridded(samples_in(source, frequency_hz, _field), source)
    return pattern


def read_element(
    path: str | PathLike[str],
    *,
    frequency_hz: float | None = None,
    columns: Columns | None = None,
    unit: Units | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> ElementPattern:
    """Read an element's pattern from a table, or from a far-field file of CST or HFSS.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content.
    frequency_hz
        In hertz. It chooses among the frequencies of a file that holds several.
    columns, unit, sheet, decimal
        As in `read_layout`. By default the file decides.

    Returns
    -------
    ElementPattern
        The field's magnitude.

    Raises
    ------
    ValueError
        If the file is not understood. The message names the line and the cause.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> _ = Path("patch.csv").write_text("theta_deg,level_db\\n0,0\\n45,-3\\n90,-20\\n")
    >>> asf.read_element("patch.csv").theta_deg.tolist()
    [0.0, 45.0, 90.0]
    """
    frequency = None if frequency_hz is None else positive("frequency_hz", frequency_hz)
    return element_in(Source(path, columns, unit, sheet, decimal), frequency)
