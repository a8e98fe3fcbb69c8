"""Keeps the part of a file that the user asks for: some rows, or one frequency."""

import fnmatch
import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Reals, brief
from .source import ColumnName, Source, counted, listed

_FREQUENCY_TOLERANCE = 0.01


def chosen_rows(source: Source, cells_of: Callable[[ColumnName], Sequence[str]]) -> list[bool]:
    """Which rows have a wanted value in each column of the user's `rows`.

    In a wanted value, * stands for any text and ? for one character. Letter case does not count.
    """
    matches = []
    for column, wanted in source.selection.items():
        cells = cells_of(column)
        found = []
        for each in wanted:
            pattern = re.compile(fnmatch.translate(each.replace("[", "[[]")), re.IGNORECASE)
            found.append([pattern.match(cell) is not None for cell in cells])
            if not any(found[-1]):
                known = listed([brief(cell) for cell in dict.fromkeys(cells)])
                raise ValueError(f"no row matches {brief(each)}; the values are {known}")
        matches.append(np.any(found, axis=0))
    keep = np.all(matches, axis=0)
    if not keep.any():
        raise ValueError("no row has all the values that are asked for in rows")
    if others := int((~keep).sum()):
        source.left_out.append(f"{counted(others, 'row')} not chosen")
    return list(keep)


def near(hertz: Reals, wanted_hz: float) -> NDArray[np.bool_]:
    return abs(hertz - wanted_hz) <= _FREQUENCY_TOLERANCE * wanted_hz


def at_frequency(source: Source, hertz: Reals, wanted_hz: float | None) -> NDArray[np.bool_]:
    """Which of the values are those of the one frequency that is meant."""
    known = np.unique(hertz)
    names = listed([f"{each:.9g}" for each in known])
    nearest = known[abs(known - (wanted_hz or 0)).argmin()]
    off = wanted_hz is not None and not near(known, wanted_hz).any()
    if known.size == 1:
        if off:
            source.doubt(f"it is for {names} Hz, but is used at {wanted_hz:.9g} Hz")
        return np.ones(hertz.size, bool)
    if wanted_hz is None:
        raise ValueError(
            f"it holds several frequencies ({names} Hz); give frequency_hz (--frequency-hz), "
            "or keep one"
        )
    if off:
        raise ValueError(f"it has no frequency within 1 % of {wanted_hz:g} Hz, only {names}")
    source.left_out.append(f"the values at other frequencies than {nearest:.9g} Hz")
    return np.asarray(hertz == nearest)
