"""GRASP's .cut: for each cut a line of text, a line of seven numbers, and rows of fields."""

import numpy as np

from ...._util.checks import integer
from ...directions import THETA_PHI, Samples
from ...source import Source
from ...tables.lines import Line
from ...tables.numbers import is_number
from ..blocks import cells, count, line_numbers, numbers, paired

_COMPONENTS = {1: THETA_PHI, 2: ("right", "left"), 3: ("co", "cross"), 4: ("major", "minor")}
_POLAR, _CONICAL = 1, 2  # the values of ICUT: theta varies along the cut, or phi does


def _is_head(line: str) -> bool:
    found = cells(line, 7)
    return len(found) == 7 and all(map(is_number, found))


def _cut(lines: list[Line], at: int) -> tuple[float, Samples]:
    """The constant angle and the samples of the cut whose seven numbers are at this index."""
    n = lines[at][0]
    start, step, size, constant, icomp, icut, ncomp = numbers([lines[at]], 7, "a cut's head")[0]
    if abs(icomp) not in _COMPONENTS or icut not in (_POLAR, _CONICAL) or ncomp != 2:
        raise ValueError(
            f"line {n}: a GRASP cut must hold two components of a far field, with ICOMP from 1 to "
            f"4, ICUT 1 or 2 and NCOMP 2; got {icomp:g}, {icut:g} and {ncomp:g}"
        )
    rows = lines[at + 1 : at + 1 + count(lines[at], size, "a cut's count")]
    if len(rows) < size:
        raise ValueError(f"line {n}: announces {size:g} rows, but {len(rows)} follow")
    field = paired(numbers(rows, 4, f"each of the {size:g} rows of the cut of line {n}"))
    along, fixed = start + step * np.arange(size), np.full(len(rows), constant)
    theta, phi = (along, fixed) if icut == _POLAR else (fixed, along)
    return constant, Samples(theta, phi, field, line_numbers(rows), _COMPONENTS[abs(icomp)])


def grasp_samples(lines: list[Line], source: Source, _: float | None) -> Samples:
    """The file states no frequency. A cut that comes again begins another set of cuts."""
    source.format = "GRASP .cut"
    sets: list[dict[float, Samples]] = [{}]
    at = 0
    while at < len(lines):
        if _is_head(lines[at][1]):
            constant, cut = _cut(lines, at)
            sets += [{}] * (constant in sets[-1])
            sets[-1][constant] = cut
            at += len(cut.lines)
        elif sets[0] and all(map(is_number, found := cells(lines[at][1], 4))) and len(found) > 1:
            raise ValueError(f"line {lines[at][0]}: this row is past the count of its cut")
        at += 1
    if not sets[0]:
        raise ValueError("a GRASP cut must begin with a line of seven numbers")
    if len(sets) > 1 and source.sheet is None:
        raise ValueError(
            f"it holds {len(sets)} sets of cuts, for frequencies or beams that it does not name; "
            f"choose one by its place from 1, as in {source.spelt('sheet', 1)}"
        )
    cuts = list(sets[integer("sheet", source.sheet or 1, 1, len(sets)) - 1].values())
    if len({cut.components for cut in cuts}) > 1:
        raise ValueError("all its cuts must have the same ICOMP")
    source.used.append(f"the {' and '.join(cuts[0].components)} components")
    source.left_out += [f"{len(sets) - 1} other sets of cuts"] * (len(sets) > 1)
    theta, phi, field, rows = (np.concatenate([cut[part] for cut in cuts]) for part in range(4))
    return Samples(theta, phi, field, rows, cuts[0].components)
