"""Reads element patterns: a table, CST's far-field text, or HFSS's .ffd."""

import re
import warnings
from os import PathLike

import numpy as np

from .._checks import Reals, positive
from .._element import ElementPattern
from .table import Line, Table, bare_rows, is_comment, lines_of, named_table
from .text import naming, read_text

_VOCABULARY = {
    **dict.fromkeys(("angle", "theta", "θ"), "theta"),
    **dict.fromkeys(("phi", "φ"), "phi"),
    **dict.fromkeys(("field", "amplitude", "amp", "magnitude", "mag", "db", "dbi"), "field"),
    **dict.fromkeys(("gain", "level", "directivity", "pattern"), "level"),
    **dict.fromkeys(("abstheta", "abscross", "absleft", "abshoriz"), "first"),
    **dict.fromkeys(("absphi", "abscopol", "absright", "absverti"), "second"),
}
_POWER = re.compile(r"abs\((dir|gain|grlz|rcs|p\b)", re.IGNORECASE)


def _complete(found: set[str]) -> bool:
    return "theta" in found and bool(found & {"field", "level"} or found >= {"first", "second"})


def _field(table: Table) -> Reals:
    if "first" in table.columns and "second" in table.columns:
        first, second = table.magnitudes("first"), table.magnitudes("second")
        # CST writes linear directivity and gain as powers, and says which in the total's heading.
        if _POWER.search(table.header[1]) and not table.columns["first"].unit.startswith("db"):
            return np.sqrt(abs(first) + abs(second))
        return np.hypot(first, second)
    name = "field" if "field" in table.columns else "level"
    if name == "level" and not table.columns[name].unit.startswith("db"):
        raise table.unit_error(name, "may be dB, power or field; name it level_db or field")
    field = table.magnitudes(name)
    if field.min() < 0:
        line = table.lines[int(np.argmax(field < 0))]
        raise ValueError(
            f"line {line}: a field must not be negative; if it is in dB, name it level_db"
        )
    return field


def _gridded(theta: Reals, phi: Reals, field: Reals) -> ElementPattern:
    """From one row for each direction. Negative theta is the other side of the same plane."""
    theta = (theta + 180) % 360 - 180
    # The poles belong to every plane, whichever of them the file lists them in.
    phi = (phi + np.where(theta < 0, 180, 0)).astype(float).round(6) % 360
    theta = np.round(abs(theta), 6)
    pole = (theta == 0) | (theta == 180)
    thetas, phis = np.unique(theta), np.unique(phi[~pole] if not pole.all() else phi)
    if thetas.size * phis.size > 4 * field.size:
        raise ValueError("the directions must form a grid of theta and phi")
    grid = np.full((thetas.size, phis.size), np.nan)
    rows, listed = np.searchsorted(thetas, theta), np.isin(phi, phis)
    grid[rows[pole]] = field[pole, None]
    grid[rows[listed], np.searchsorted(phis, phi[listed])] = field[listed]
    for k, column in enumerate(grid.T):
        known = ~np.isnan(column)
        if phis.size <= 2 and thetas[known][0] == 0 and thetas[known][-1] >= 90:  # one cut
            grid[:, k] = np.interp(thetas, thetas[known], column[known], right=0)
        elif not known.all():
            raise ValueError(f"there is no row for theta {thetas[~known][0]:g}, phi {phis[k]:g}")
    if thetas[0] > 0 and phis.size == 2:
        raise ValueError("there is no row for broadside, at angle 0")
    gap = np.diff(phis, append=phis[0] + 360).max()
    if phis.size > 2 and gap > 120:
        warnings.warn(
            f"the element pattern is interpolated across {gap:g} degrees of phi that it does "
            "not list",
            stacklevel=3,
        )
    return ElementPattern(thetas, grid, phis)


def _ffd_block(lines: list[Line], frequency_hz: float | None) -> list[Line]:
    """The rows of the one frequency that is meant."""
    blocks: dict[float, list[Line]] = {}
    rows: list[Line] = []
    for n, line in lines:
        if keyword := re.match(r'\s*"?frequenc(y|ies)\b"?[\s,;]*(.*)', line, re.IGNORECASE):
            given = bare_rows([(n, keyword[2])])
            if not given:
                raise ValueError(f"line {n}: expected a number after the keyword")
            if keyword[1].lower() == "y":
                rows = blocks[given[0][1][0]] = []
        else:
            rows.append((n, line))
    if len(blocks) < 2:
        return rows
    listed = ", ".join(f"{frequency:g}" for frequency in blocks)
    if frequency_hz is None:
        raise ValueError(f"it holds several frequencies ({listed} Hz); give frequency_hz")
    nearest = min(blocks, key=lambda frequency: abs(frequency - frequency_hz))
    if abs(nearest - frequency_hz) > 0.01 * frequency_hz:
        raise ValueError(f"it has no frequency within 1 % of {frequency_hz:g} Hz, only {listed}")
    return blocks[nearest]


def _ffd(lines: list[Line], frequency_hz: float | None) -> ElementPattern:
    lines = [line for line in lines if not is_comment(line[1])]
    first = next((i for i, (_, line) in enumerate(lines) if re.match(r'\s*"?[+-]?\d', line)), 0)
    ranges = bare_rows(lines[first : first + 2])
    if len(ranges) != 2 or any(len(row) != 3 or row[2] < 1 or row[2] % 1 for _, row in ranges):
        raise ValueError(
            f"line {lines[0][0] if lines else 1}: expected a header such as "
            "'theta_deg,phi_deg,level_db', "
            "or an .ffd file's 'start stop count' for theta and for phi"
        )
    rows = bare_rows(_ffd_block(lines[first + 2 :], frequency_hz))
    for n, row in rows:
        if len(row) != 4:
            raise ValueError(f"line {n}: an .ffd row has 4 values; got {len(row)}")
    counts = [int(row[2]) for _, row in ranges]
    if len(rows) != counts[0] * counts[1]:
        raise ValueError(
            f"line {ranges[0][0]}: announces {counts[0]} by {counts[1]} directions, "
            f"but {len(rows)} follow"
        )
    theta, phi = np.meshgrid(
        *(np.linspace(row[0], row[1], int(row[2])) for _, row in ranges), indexing="ij"
    )
    return _gridded(theta.ravel(), phi.ravel(), np.linalg.norm([row for _, row in rows], axis=1))


def read_element(path: str | PathLike[str], *, frequency_hz: float | None = None) -> ElementPattern:
    """Read an element's pattern; see docs/formats.md.

    `frequency_hz` chooses among the frequencies of an .ffd file that holds several.
    """
    frequency = None if frequency_hz is None else positive("frequency_hz", frequency_hz)
    with naming(path) as file:
        lines = lines_of(read_text(file))
        table = named_table(lines, _VOCABULARY, _complete)
        if table is None:
            return _ffd(lines, frequency)
        phi = table.degrees("phi") if "phi" in table.columns else np.zeros(len(table.lines))
        return _gridded(table.degrees("theta"), phi, _field(table))
