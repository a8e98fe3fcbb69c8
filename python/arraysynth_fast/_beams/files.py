"""Reads a list of beam directions, and the map from elements to chips and channels."""

import re
from typing import Any

import numpy as np

from .._io.formats import signatures
from .._io.formats.opening import opened
from .._io.source import Source, listed
from .._io.tables.header import Kind
from .._io.tables.headings import Heading, parse_heading, words_of
from .._io.tables.numbers import SPREADSHEET_ERROR, Numbers
from .._io.tables.quantities import degrees
from .._io.tables.reading import bare_table, headed_table
from .._io.tables.table import Table
from .._util.checks import Reals, brief, is_sequence, items_of, pair
from .feed import Feed

Channel = tuple[str, str]  # a chip and one of its channels, as the user writes them

_WORDS = {  # a heading with words of two kinds, such as "chip channel", is of the earlier
    "channel": "channel chan ch port",
    "chip": "chip ic bfic beamformer device",
    "element": "element elem el antenna ant site",
}
_NO_VALUE = re.compile(rf"nan|n/a|#{SPREADSHEET_ERROR}", re.IGNORECASE)
_NUMBERING = r"(?:id|no|nr|num|number|index|idx|name|address|addr|#)?"


def _wiring_heading(text: str) -> Heading:
    words = "".join(words_of(text[:100].lower()))
    for quantity, names in _WORDS.items():
        owners = "|".join(["rf", *_WORDS["chip"].split()])
        if re.fullmatch(f"(?:{owners})?(?:{'|'.join(names.split())})s?{_NUMBERING}", words):
            return Heading(text, quantity)
    return Heading(text, "label" if parse_heading(text).quantity else None)


_WIRING = Kind(
    "map of channels",
    ("element",),
    lambda found: None if "element" in found else "element",
    widths=(3,),
    heading=_wiring_heading,
)
_DIRECTIONS = Kind(
    "list of directions",
    ("theta", "phi"),
    lambda found: None if "theta" in found else "theta",
    widths=(1, 2),
)


def directions_in(source: Source) -> Reals:
    """Theta and phi of shape (B, 2), or theta alone if the file has no phi."""
    with source.reading():
        lines = opened(source, _DIRECTIONS, signatures.TABLE).table_lines(source)
        table = headed_table(lines, _DIRECTIONS, source)
        if table is None:
            table = bare_table(lines, _DIRECTIONS, source, _DIRECTIONS.quantities)
            if table.rows.width > 2 and not source.columns:
                raise ValueError(
                    f"{table.where(0)}: without a header, a row is theta and phi; got "
                    f"{table.rows.width} values. Add a header that names theta_deg and phi_deg"
                )
        found = {name: table.find(name) for name in _DIRECTIONS.quantities}
        angles = [degrees(table, column, name) for name, column in found.items() if column]
        table.finish()
    return np.stack(angles, -1) if len(angles) == 2 else angles[0]


def _cells(table: Table, quantity: str) -> list[str]:
    places = [at for at, heading in enumerate(table.headings) if heading.quantity == quantity]
    if len(places) != 1:
        names = listed([brief(heading.text) for heading in table.headings])
        raise ValueError(
            f"line {table.header_line}: the header must have one column named {quantity}, but has "
            f"{len(places) or 'none'}; the columns are {names}"
        )
    table.note_words(places[0], quantity, "as written")
    cells = table.rows.column(places[0])
    for row, cell in enumerate(cells):
        if _NO_VALUE.fullmatch(cell):
            raise ValueError(f"{table.where(row)}: {quantity} must have a value; got {brief(cell)}")
    if all(re.fullmatch(r"(\d+[.,]0+)?", cell) for cell in cells):  # whole numbers, such as 12.0
        return [re.sub(r"[.,]0+", "", cell) for cell in cells]
    return cells


def channels_in(source: Source, feed: Feed) -> dict[int, Channel]:
    """By site from 0, in the order of the file's rows."""
    with source.reading():
        lines = opened(source, _WIRING, signatures.TABLE).table_lines(source)
        table = headed_table(lines, _WIRING, source)
        if table is None:
            raise ValueError(
                "expected a header that names element, chip and channel, above a row for each "
                "element that gives its number"
            )
        elements, chips, channels = (_cells(table, name) for name in ("element", "chip", "channel"))
        values, units = Numbers(source).column(elements, table.rows.lines, "element")
        wiring, count = dict[int, Channel](), len(feed.points)
        for row, (value, *channel) in enumerate(zip(values, chips, channels, strict=True)):
            if value % 1 or row in units or not 1 <= value <= count:
                raise ValueError(
                    f"{table.where(row)}: element must be a whole number from 1 to {count}, in the "
                    f"order of the design's sites; got {brief(elements[row])}"
                )
            site = int(value) - 1
            if site in wiring:
                first = table.where(np.argmax(values == value))
                raise ValueError(f"{table.where(row)}: element {site + 1} is already on {first}")
            if not all(channel) and (any(channel) or feed.unsteered[site]):
                lacking = "channel" if channel[0] else "chip"
                raise ValueError(f"{table.where(row)}: element {site + 1} has no {lacking}")
            wiring[site] = channel[0], channel[1]
        table.finish()
        wiring = _checked_wiring({site: own for site, own in wiring.items() if all(own)}, feed)
    return wiring


def _name(name: str, value: Any) -> str:
    if not isinstance(value, str | int | np.integer):
        raise TypeError(
            f"{name} must give its chip and channel as names or integers; got {brief(value)}"
        )
    return str(value)


def checked_channels(given: Any, feed: Feed) -> dict[int, Channel]:
    """From a list that has a chip and a channel, or None, for each site."""
    if not is_sequence(given):
        raise TypeError(f"channels must be a file, or a list of pairs; got {brief(given)}")
    if len(given) != len(feed.points):
        raise ValueError(
            f"channels must have a chip and a channel for each of the {len(feed.points)} sites; "
            f"got {len(given)}"
        )
    pairs = enumerate(items_of(given))
    wiring = {site: pair(f"channels[{site}]", own, _name) for site, own in pairs if own is not None}
    return _checked_wiring(wiring, feed)


def _checked_wiring(wiring: dict[int, Channel], feed: Feed) -> dict[int, Channel]:
    """Every site that is on has a channel. Only the members of one subarray may share it."""
    missing = [site + 1 for site in np.flatnonzero(feed.unsteered).tolist() if site not in wiring]
    if missing:
        raise ValueError(
            f"every element that is on needs a chip and a channel, but {len(missing)} of them "
            f"{'has' if len(missing) == 1 else 'have'} none: element {listed(missing)}"
        )
    owners: dict[Channel, int] = {}
    for site, (chip, channel) in wiring.items():
        first = owners.setdefault((chip, channel), site)
        if first != site and (feed.groups is None or feed.groups[first] != feed.groups[site]):
            raise ValueError(
                f"elements {first + 1} and {site + 1} are both on channel {brief(channel)} of chip "
                f"{brief(chip)}, but each needs a phase of its own"
            )
    return wiring
