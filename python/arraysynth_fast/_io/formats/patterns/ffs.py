"""CST's far-field source file: values under labels, then a block of fields for each frequency."""

import re
from collections import defaultdict

import numpy as np

from ...directions import THETA_PHI, Samples
from ...selection import at_frequency
from ...source import Source
from ...tables.lines import Line
from ..blocks import count, line_numbers, numbers, paired, starts_with_number

_LABELS = {
    "rows": r"re\(e_?theta",
    "counts": r"samples",
    "powers": r"power",
    "position": r"position",
    "z axis": r"z\W*+axis",
    "x axis": r"x\W*+axis",
    "type": r"data\W++type",
}
_USUAL_AXES = {"z axis": (0, 0, 1), "x axis": (1, 0, 0)}


def _sections(lines: list[Line]) -> dict[str, list[list[Line]]]:
    """For each kind of label, the lines under each such label."""
    found: dict[str, list[list[Line]]] = defaultdict(list)
    section: list[Line] = []
    for line in lines:
        if starts_with_number(line[1]) or not re.match(r'[\s",;]*+(?://|[#!%])', line[1]):
            section.append(line)
        elif name := next(
            (n for n, words in _LABELS.items() if re.search(words, line[1], re.I)), ""
        ):
            found[name].append(section := [])
        elif re.search(r"version|frequencies", line[1], re.IGNORECASE):
            section = []
    return found


def _note_frame(sections: dict[str, list[list[Line]]], source: Source) -> None:
    for name in ("position", *_USUAL_AXES):
        for vector in numbers([line for each in sections[name] for line in each], 3, f"the {name}"):
            text = ", ".join(f"{each:g}" for each in vector)
            if name == "position" and vector.any():
                source.used.append(f"phases as they are, about ({text}) m")
            elif name != "position" and not np.allclose(vector, _USUAL_AXES[name]):
                source.doubt(
                    f"its {name} is ({text}) in the model; the pattern is used in the file's own "
                    "axes, with theta = 0 at broadside"
                )


def ffs_samples(lines: list[Line], source: Source, frequency_hz: float | None) -> Samples:
    source.format = "CST .ffs"
    sections = _sections(lines)
    for n, text in (line for each in sections["type"] for line in each[:1]):
        if "farfield" not in text.lower():
            raise ValueError(
                f"line {n}: its data type must be Farfield, not multipole coefficients"
            )
    blocks, counts = sections["rows"], sections["counts"]
    stated = [line for each in sections["powers"] for line in each]
    hertz = numbers(stated, 1, "a line of power or frequency")[3::4, 0]
    if not blocks or len(blocks) != len(counts) or len(stated) not in (0, 4 * len(blocks)):
        raise ValueError(
            "a CST .ffs file has three powers, a frequency, two counts and a block of fields for "
            f"each frequency; got {len(stated)} powers and frequencies, {len(counts)} lines of "
            f"counts and {len(blocks)} blocks"
        )
    if len(blocks) > 1 and not stated:
        raise ValueError(f"it has {len(blocks)} blocks of fields, but states no frequency")
    at = int(at_frequency(source, hertz, frequency_hz).argmax()) if stated else 0
    if len(counts[at]) != 1:
        raise ValueError("one line must give the counts of phi and theta above each block")
    (sizes,), rows = numbers(counts[at], 2, "the line of counts"), blocks[at]
    phis, thetas = (count(counts[at][0], each, "a count of samples") for each in sizes)
    values = numbers(rows, 6, "an .ffs row")
    if len(rows) != phis * thetas:
        raise ValueError(
            f"line {counts[at][0][0]}: announces {phis} by {thetas} directions, "
            f"but {len(rows)} follow"
        )
    _note_frame(sections, source)
    return Samples(values[:, 1], values[:, 0], paired(values[:, 2:]), line_numbers(rows), THETA_PHI)
