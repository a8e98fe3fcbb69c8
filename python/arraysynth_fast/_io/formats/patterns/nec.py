"""The radiation patterns in the printed output of NEC-2."""

import re

import numpy as np

from ...directions import THETA_PHI, Samples
from ...selection import at_frequency
from ...source import Source
from ...tables.lines import Line
from ..blocks import line_numbers, numbers, starts_with_number

_FREQUENCY = re.compile(r'[\s,;"]*+frequency[\s,;"]*+[:=](.++)(?<=[\sz,;"])', re.IGNORECASE)
_TITLE = re.compile(r"radiation\W++patterns", re.IGNORECASE)
_SENSE = re.compile(r"linear|right|left|(?<=\d)(?=-)", re.IGNORECASE)  # wide values may touch
# Theta, phi, three gains, the axial ratio, the tilt, and two magnitudes, each with its phase.
_WIDTH = 11
_HEADINGS = 8  # lines at most between the title and the first row


def _patterns(lines: list[Line]) -> list[tuple[float, list[Line]]]:
    """Each table of a pattern with its frequency, which is 0 if the file states none."""
    tables: list[tuple[float, list[Line]]] = []
    hertz, waiting = 0.0, 0
    for n, line in lines:
        if waiting and starts_with_number(line):
            tables[-1][1].append((n, _SENSE.sub(" ", line)))
            waiting = 1
            continue
        waiting = max(waiting - 1, 0)
        if _TITLE.search(line):
            tables.append((hertz, []))
            waiting = _HEADINGS
        elif (stated := _FREQUENCY.match(line)) and "mhz" in line.lower():
            text = stated[1].lower().replace("mhz", "")
            hertz = 1e6 * numbers([(n, text)], 1, "the frequency")[0, 0]
    return [table for table in tables if table[1]]


def nec_samples(lines: list[Line], source: Source, frequency_hz: float | None) -> Samples:
    source.format = "NEC-2 output"
    if not (tables := _patterns(lines)):
        raise ValueError("this NEC-2 output has no radiation pattern; add an RP card to the deck")
    hertz = np.array([each for each, _ in tables])
    keep = at_frequency(source, hertz, frequency_hz) if hertz.any() else hertz == 0
    rows = [row for (_, table), kept in zip(tables, keep, strict=True) if kept for row in table]
    values = numbers(rows, _WIDTH, "a row of a NEC-2 pattern, without its sense,")
    source.used.append("the fields E(theta) and E(phi)")
    source.left_out.append("the gains, which follow from the fields, and the other tables")
    field = values[:, 7::2] * np.exp(1j * np.radians(values[:, 8::2]))
    return Samples(values[:, 0], values[:, 1], field, line_numbers(rows), THETA_PHI)
