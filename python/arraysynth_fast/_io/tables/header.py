"""Finds the line that heads a table, and how its cells are divided."""

import itertools
import re
import string
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ..._util.checks import brief
from ..source import MAX_COLUMNS, ColumnName, Source, listed
from ..units import DIMENSIONS, unit_named
from .headings import Heading, is_prefix, parse_heading, words_of
from .lines import (
    DELIMITERS,
    MIXED,
    REMARK,
    SPACE,
    WIDE,
    Line,
    cells_of,
    is_comment,
    may_be_row,
    plain,
    trimmed,
    uncommented,
)
from .numbers import is_number, is_value

_SEARCHED = 1000  # lines that are not rows, among which the header must be
_MAX_CANDIDATES = 50
_SAMPLE = 8  # lines under a candidate that tell whether it heads them
_MAX_SHAPES = 48  # lines further down that differ in their separators and marks
_NO_SHAPE = str.maketrans("", "", string.ascii_letters + string.digits + "+-_")
_MAX_LENGTH = 2**20
_PROSE = re.compile("and|or|of|the|in|is|are|for|with|by|to|from", re.IGNORECASE)
_SIGN = re.compile(r"down|below|lag|delay|attenuation|loss|^[(\[]?-", re.IGNORECASE)  # in a unit
_STARTS_WITH_NUMBER = re.compile(r'\s*+"?[+-]?[.,]?\d[\d.eE+-]*+(?:[\s,;|"]|$)')


@dataclass(frozen=True)
class Kind:
    """What one reader looks for in a table."""

    name: str
    quantities: tuple[str, ...]
    needs: Callable[[set[str]], str | None]  # from those found, one that is missing
    widths: tuple[int, ...]  # usual counts of values in a row with no header
    heading: Callable[[str], Heading] = parse_heading  # for a table with words of its own


@dataclass(frozen=True)
class Header:
    line: int
    end: int  # the index of the first line under it
    headings: list[Heading]
    delimiter: str  # of the rows
    commented: bool = False


def _same(name: str, heading: Heading) -> bool:
    """A heading may be named without its unit, and in any case."""
    wanted, text = ("".join(plain(each).casefold().split()) for each in (name, heading.text))
    return wanted in (text, re.sub(r"[(\[].*", "", text) or text)


def place_of(name: ColumnName, headings: list[Heading]) -> int | None:
    if isinstance(name, int):
        return name - 1 if name <= len(headings) else None
    places = [at for at, heading in enumerate(headings) if heading.text == name]
    places = places or [at for at, heading in enumerate(headings) if _same(name, heading)]
    return places[0] if places else None


def as_named(headings: list[Heading], source: Source, strict: bool = True) -> list[Heading]:
    """With the meanings that the user gave, which take the place of any others."""
    result = [
        replace(each, quantity=None, word="named") if each.quantity in source.columns else each
        for each in headings
    ]
    taken: dict[int, str] = {}
    for quantity, name in [*source.columns.items(), *(("ignore", n) for n in source.ignored)]:
        place = place_of(name, headings)
        if place is None or taken.setdefault(place, quantity) != quantity:
            if not strict:
                continue
            raise ValueError(
                f"there is no column {brief(name)} for {quantity}; "
                f"the columns are {listed([brief(each.text) for each in headings])}"
                if place is None
                else f"column {brief(name)} is named for both {taken[place]} and {quantity}"
            )
        found = headings[place]
        conditions = dict(found.conditions)
        if quantity in ("phi0", "phi90"):
            quantity, conditions["phi"] = "amplitude", float(quantity[3:])
        result[place] = Heading(
            found.text,
            quantity,
            found.word if found.quantity == quantity else "",
            found.unit,
            conditions=tuple(conditions.items()),
            named=True,
            negated=found.negated,
        )
    return result


def _regrouped(names: list[str]) -> list[str]:
    """Words with single spaces between them, joined into headings such as ``X Location (mm)``."""
    groups: list[str] = []
    waiting = False
    for name, following in itertools.zip_longest(names, names[1:], fillvalue=""):
        heading = parse_heading(name)
        prefix = all(map(is_prefix, words_of(name.lower()))) and bool(following)
        prefix = prefix and (
            heading.quantity is None or parse_heading(following).quantity == "label"
        )
        opens = prefix or heading.derived or (heading.quantity and unit_named(name) is None)
        if groups and (waiting or not opens):
            groups[-1] += f" {name}"
        else:
            groups.append(name)
        waiting = prefix
    qualified = any(heading.before or heading.after for heading in map(parse_heading, groups))
    return names if qualified else groups


def units_row(cells: list[str]) -> bool:
    units = sum(unit_named(_SIGN.sub("", cell)) is not None for cell in cells)
    others = sum(any(map(str.isalnum, cell)) for cell in cells) - units
    return units > 0 and units >= others - 1 and not any(map(is_value, cells))


def _with_units(names: list[str], line: str, delimiter: str) -> list[str] | None:
    """The headings with a row of their units, if `line` is one."""
    cells = trimmed(cells_of(uncommented(line), delimiter))
    if len(cells) > len(names) or not units_row(cells):
        return None
    if len(cells) < len(names) and delimiter in (SPACE, WIDE):  # the gaps leave no trace
        units = [(cell, unit.dimension) for cell in cells if (unit := unit_named(cell))]
        dimensions = [DIMENSIONS.get(parse_heading(name).quantity or "") for name in names]
        if any(dimensions.count(each) != [d for _, d in units].count(each) for _, each in units):
            return None
        queues = {each: iter([cell for cell, d in units if d == each]) for each in dimensions}
        cells = [next(queues[each], "") for each in dimensions]
    return [
        f"{name} ({cell.strip('()[] ')})" if re.search(r"[^\W_]|°", cell) and name else name
        for name, cell in itertools.zip_longest(names, cells, fillvalue="")
    ]


def _splits(lines: list[Line], index: int) -> Iterator[tuple[list[str], str, int]]:
    """Each way to divide a line into headings, with its delimiter and the next line's index."""
    line = lines[index][1]
    for text in dict.fromkeys([uncommented(line) if is_comment(line) else line, line]):
        # A separator in a line always divides it, unless only a unit follows, as in "X, mm".
        _, *rest = re.split(r"[,\t|]", re.sub(r'"[^"]*+"', "", text))
        divided = bool(rest) and unit_named(",".join(rest)) is None
        for delimiter in DELIMITERS:
            names = cells_of(text, delimiter, names=True)
            if not 0 < len(names) <= MAX_COLUMNS or (is_comment(names[0]) and names[0] != "#"):
                continue
            for each in [names, _regrouped(names)] if delimiter == SPACE else [names]:
                if len(each) == 1 and (divided or delimiter not in (";", SPACE)):
                    continue
                below = lines[index + 1][1][:_MAX_LENGTH] if index + 1 < len(lines) else ""
                merged = _with_units(each, below, delimiter)
                if merged is None and index > 0 and len(each) > 1:
                    above = _with_units(each, lines[index - 1][1][:_MAX_LENGTH], delimiter)
                    each = above or each
                yield merged or each, delimiter, index + 1 + (merged is not None)


def row_cells(line: str, delimiter: str, width: int, wanted: frozenset[int]) -> list[str]:
    """Without a remark at the end. In a column of text, # is part of the text."""
    cells = cells_of(line, delimiter)
    if delimiter == SPACE and 0 not in wanted:  # a name such as Ant #1
        while len(cells) > width and len(cells) > 1 and not is_value(cells[1]) and 1 in wanted:
            cells[:2] = [f"{cells[0]} {cells[1]}"]
            if len(cells) > 2 * width:
                break
    if "#" in line or "!" in line:
        for at, cell in enumerate(cells):
            if (at in wanted or at >= width) and (remark := REMARK.search(cell)):
                cells[at:] = [cell[: remark.start()].strip()]
                return trimmed(cells)
    return trimmed(cells, width)


def _fits(cells: list[str], header: Header, wanted: frozenset[int], sure: bool = True) -> bool:
    """Under a header that is `sure`, a row may leave off its last cells."""
    headings = header.headings
    if len(cells) > len(headings) or not any(
        is_value(cells[at]) for at in wanted if at < len(cells)
    ):
        return False
    if len(headings) == 1 or (sure and header.delimiter not in (SPACE, WIDE, MIXED)):
        return len(cells) > 1 or len(headings) == 1
    # Where gaps leave no trace, only columns that are often left off may be missing.
    oskar = header.commented and headings[0].quantity == "x"
    return all(
        each.quantity == "label" or (oskar and (each.derived or each.quantity == "z"))
        for each in headings[len(cells) :]
    )


def wanted_places(headings: list[Heading], kind: Kind) -> frozenset[int]:
    """Of the columns that should hold numbers."""
    numeric = set(kind.quantities) - {"state"}
    return frozenset(at for at, heading in enumerate(headings) if heading.quantity in numeric)


def _unlike_lines(lines: list[Line]) -> list[int]:
    """The index of one line for each sequence of separators and marks. These stand for all rows."""
    shapes = "\n".join(line for _, line in lines).translate(_NO_SHAPE).split("\n")
    return list({shape: at for at, shape in enumerate(shapes)}.values())[-_MAX_SHAPES:]


def _candidates(
    lines: list[Line], index: int, unlike: list[int], kind: Kind, source: Source
) -> Iterator[tuple[tuple[int, ...], Header]]:
    """Each reading of a line as a header, after its merit. The best reading fits the most rows."""
    commented = is_comment(lines[index][1])
    for names, own, end in _splits(lines, index):
        if any(is_number(name) or _PROSE.fullmatch(name) for name in names):
            continue
        parsed = [kind.heading(name) for name in names]
        headings = as_named(parsed, source, strict=False)
        found = {each.quantity or "" for each in headings} & set(kind.quantities)
        by_place = any(isinstance(name, int) for name in source.columns.values())
        if kind.needs(found) or (by_place and commented and not any(h.word for h in parsed)):
            continue
        unknown = sum(bool(h.text) and not (h.understood or h.named) for h in headings)
        if commented and len(found) < 2 and (unknown or len(names) > 2):
            continue  # prose that mentions x
        wanted = wanted_places(headings, kind)
        if commented and any(headings[at].after or len(headings[at].before) > 2 for at in wanted):
            continue
        below = [line[:_MAX_LENGTH] for _, line in lines[end : end + 20 * _SAMPLE]]
        rows = list(filter(may_be_row, below))[:_SAMPLE]
        later = [lines[at][1][:_MAX_LENGTH] for at in unlike if at >= end]
        for delimiter in dict.fromkeys((own, *DELIMITERS, MIXED) if len(names) > 1 else [own]):
            header = Header(lines[index][0], end, headings, delimiter, commented)
            sure = delimiter == own and not (commented and unknown)
            cells = [row_cells(row, delimiter, len(names), wanted) for row in rows + later]
            fits = [_fits(each, header, wanted, sure) for each in cells]
            heads = any(fits[: len(rows)])
            whole = sum(
                fit and all(is_value(row[at]) if at < len(row) else commented for at in wanted)
                for row, fit in zip(cells, fits, strict=True)
            )
            # Without a row that fits, an error should still name the cause under a plain header.
            listed_out = own not in (SPACE, WIDE) and len(found) > 1
            plainly = not unknown and (len(names) > 1 or not rows)
            if heads or (delimiter == own and not commented and (listed_out or plainly)):
                merit = heads, not commented, len(found), whole, -unknown, len(names)
                yield merit, replace(header, headings=parsed)


def find_header(lines: list[Line], kind: Kind, source: Source) -> Header | None:
    """Of the lines above the first rows, the one that best names what `kind` needs."""
    first = next((at for at, (_, line) in enumerate(lines) if not is_comment(line)), 0)
    start = max(first - _SEARCHED, 0) if first > 2 * _SEARCHED else 0
    best: tuple[tuple[int, ...], Header] | None = None
    tried, unlike = 0, _unlike_lines(lines)
    for index in range(start, min(first + _SEARCHED, len(lines))):
        line = lines[index][1]
        if best and best[0][0] and index >= best[1].end and may_be_row(line):
            wanted = wanted_places(as_named(best[1].headings, source, strict=False), kind)
            cells = row_cells(line, best[1].delimiter, len(best[1].headings), wanted)
            if len(cells) > 1 and _fits(cells, best[1], wanted):
                break
        if len(line) > _MAX_LENGTH or _STARTS_WITH_NUMBER.match(line):
            continue
        readings = _candidates(lines, index, unlike, kind, source)
        found = max(readings, key=lambda reading: reading[0], default=None)
        # Further down, a header that is as good is a repetition.
        if found and (best is None or _outranks(found[0], best[0], len(best[1].headings))):
            best = found
        tried += found is not None
        if tried == _MAX_CANDIDATES:
            break
    return best and best[1]


def _outranks(merit: tuple[int, ...], best: tuple[int, ...], width: int) -> bool:
    return merit[:3] > best[:3] or (merit[:3] == best[:3] and width > 1)
