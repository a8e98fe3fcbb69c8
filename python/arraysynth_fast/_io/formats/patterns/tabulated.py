"""A far field in a table with a header, such as CST's far-field text or an HFSS report."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._util.checks import Reals, brief
from ...directions import THETA_PHI, Samples
from ...selection import at_frequency
from ...tables.headings import OPEN_ANGLE
from ...tables.quantities import POWER_WORDS, by_row, degrees, frequencies, magnitudes, rectangular
from ...tables.table import Table
from ...units import LINEAR, POWER
from ...unused import finish

FIELDS = ("amplitude", "real", "imag")
_PAIRS = (THETA_PHI, ("co", "cross"), ("left", "right"), ("horizontal", "vertical"))
_RADIANS_BELOW = 7  # theta must reach 90 degrees, so less than this can only be radians


def _component(table: Table, places: list[int], powers: bool, phased: bool) -> NDArray[Any]:
    """One component or the total, from its columns. It is complex if `phased` and they allow."""

    def place(quantity: str) -> int | None:
        return table.place(quantity, [at for at in table.places(quantity) if at in places])

    amplitude, real, imag = map(place, FIELDS)
    if amplitude is None or (phased and real is not None and imag is not None):
        parts = rectangular(table, real, imag)
        return parts if imag is not None else abs(parts)
    column = table.column(amplitude, "amplitude")
    if powers and column.unit is LINEAR:
        column = replace(column, unit=POWER)
    field, unit = magnitudes(table, column, of_pattern=True)
    table.note_use(column, "amplitude", unit)
    if not phased or (phase := place("phase")) is None:
        return field
    return field * np.exp(1j * np.radians(degrees(table, table.column(phase, "phase"), "phase")))


def _field(table: Table, places: list[int], phased: bool) -> tuple[NDArray[Any], tuple[str, ...]]:
    """Of shape (rows, components), and their names. Two components come before a total."""
    headings = table.headings
    named = any(headings[at].named for at in places)
    parts: dict[str | None, list[int]] = defaultdict(list)
    for at in places:
        parts[None if named else headings[at].component].append(at)
    for at in table.places("phase"):
        name = None if named else headings[at].component
        if name in parts and sorted(headings[at].conditions) == sorted(
            headings[places[0]].conditions
        ):
            parts[name].append(at)
    # CST writes the components of a linear gain as powers, and says so in the total's heading.
    powers = any(headings[at].word in POWER_WORDS for at in parts.get(None, []))
    for pair in _PAIRS:
        if all(each in parts for each in pair):
            both = [_component(table, parts[each], powers, True) for each in pair]
            alike = both[0].dtype == both[1].dtype
            return np.column_stack(both if alike else [abs(each) for each in both]), pair
    names = sorted(parts, key=lambda name: (phased and len(parts[name]) < 2, name is not None))
    if names[0] is not None:
        choice = table.source.spelt("columns", {"amplitude": headings[parts[names[0]][0]].text})
        table.source.doubt(
            f"only the {names[0]} component is used, as the whole field"
            + f"; if that is meant, give {choice}" * (not phased)
        )
    return _component(table, parts[names[0]], powers and names[0] is not None, phased)[:, None], ()


def _by_condition(table: Table) -> dict[tuple[tuple[str, float], ...], list[int]]:
    """The columns of the field. A report has some for each cut or frequency."""
    groups = defaultdict(list)
    places = [at for quantity in FIELDS for at in table.places(quantity)]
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


def _doubt_elevation(table: Table, samples: Samples) -> None:
    """A column such as Elevation was named as theta, and the peak then lies far from broadside."""
    at, size = table.place("theta"), abs(samples.field).sum(axis=1)
    if at is None or table.source.theta_from_plane or abs(samples.theta[size.argmax()]) <= 45:
        return
    if OPEN_ANGLE.search(text := table.headings[at].text.lower()) and "theta" not in text:
        choice = table.source.spelt("columns", {"elevation": table.headings[at].text})
        table.source.doubt(
            f"its peak is at {samples.theta[size.argmax()]:g} degrees, which is taken from "
            f"broadside; if the angle is 90 degrees at broadside, give {choice}"
        )


def table_samples(table: Table, frequency_hz: float | None, phased: bool) -> Samples:
    """`phased` asks for the phases of a single component too."""
    if any(heading.text.lower().startswith("ax.ratio") for heading in table.headings):
        table.source.format = "CST far field"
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
    forms = set()
    for conditions, places in groups.items():
        field, components = _field(table, places, phased)
        forms.add((components, field.dtype))
        blocks["field"].append(field)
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
    if len(forms) > 1:  # the cuts have different columns, and share only the magnitude
        blocks["field"] = [np.hypot.reduce(abs(f), axis=1, keepdims=True) for f in blocks["field"]]
        components = ()
    joined = {name: np.concatenate(values) for name, values in blocks.items()}
    keep = np.full(len(joined["field"]), True)
    if "frequency" in joined:
        keep = at_frequency(source, joined["frequency"], frequency_hz)
    lines = np.tile(table.lines, len(groups))[keep]
    source.rows = np.unique(lines).size
    # Phases and ratios never count; nor do the totals or components that were not chosen.
    harmless = (
        at
        for at, each in enumerate(table.headings)
        if each.quantity == "phase"
        or each.component
        or "ratio" in each.text.lower()
        or (each.quantity in FIELDS and any(h.component for h in table.headings))
    )
    finish(table, (*THETA_PHI, *FIELDS, "frequency"), harmless)
    phi = joined.get("phi", np.zeros(keep.size))
    samples = Samples(joined["theta"][keep], phi[keep], joined["field"][keep], lines, components)
    _doubt_elevation(table, samples)
    return samples
