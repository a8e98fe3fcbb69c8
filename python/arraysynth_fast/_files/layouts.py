"""Reads the positions and weights of an array from any of the layout formats."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike

import numpy as np

from .._array import Array
from .._checks import Complexes, Reals, brief, choice, complexes, integer, reals, wavelength_of
from .excitation import VOCABULARY, excitation
from .stored import read_stored
from .table import Line, Numbers, Table, bare_rows, is_comment, lines_of, named_table, row_cells
from .text import naming, read_text

# Metres in each unit; None for wavelengths.
UNITS: dict[str, float | None] = {
    **dict.fromkeys(("wavelengths", "wavelength", "wl", "lambda", "λ")),
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("cm", "centimeters", "centimetres"), 1e-2),
    **dict.fromkeys(("mm", "millimeters", "millimetres"), 1e-3),
    **dict.fromkeys(("um", "μm", "micrometers"), 1e-6),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **{"km": 1e3, "nm": 1e-9, "mil": 2.54e-5, "ft": 0.3048, "feet": 0.3048},
}
_HERTZ = {"": 1.0, "hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_VOCABULARY = VOCABULARY | {
    form.format(axis): axis
    for axis in "xyz"
    for form in ("{}", "pos{}", "{}pos", "position{}", "{}position", "{}coordinate")
}


@dataclass
class _Found:
    """What a file holds. Positions are (N, 3), in `units` for each axis."""

    positions: Reals
    units: list[float | None]
    weights: Complexes | None = None
    wavelength_m: float | None = None


def _result(text: str, band: int | None) -> _Found:
    with read_stored(text, "result") as plain:
        arrays, problem = plain["arrays"], plain["problem"]
        if band is None and len(arrays) > 1:
            raise ValueError(f"it holds {len(arrays)} bands; choose one with band, from 0")
        index = 0 if len(arrays) == 1 else integer("band", band, 0, len(arrays) - 1)
        x, y, real, imaginary = (
            reals(key, arrays[index][key], 1e300) for key in ("x", "y", "weights_re", "weights_im")
        )
        frequency = (problem["band"][index] if "band" in problem else problem).get("frequency_hz")
        weights = complexes("weights", real + 1j * imaginary)
        return _Found(np.c_[x, y, 0 * x], [None] * 3, weights, wavelength_of(frequency, None))


def _acoular(text: str) -> _Found:
    from xml.parsers import expat

    rows, numbers, parser = [], Numbers(";"), expat.ParserCreate()

    def element(name: str, attributes: dict[str, str]) -> None:
        if name.lower() != "pos":
            return
        line = parser.CurrentLineNumber
        given = {"z": "0"} | {
            key.lower(): value.replace("\u2212", "-") for key, value in attributes.items()
        }
        rows.append([numbers(given.get(axis, "").strip(), line, axis) for axis in "xyz"])

    def refuse(*_: object) -> None:
        raise ValueError(f"line {parser.CurrentLineNumber}: XML entities are not accepted")

    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse
    try:
        # The text is decoded already, and the declaration may name a version that expat lacks.
        parser.Parse(re.sub(r"<\?xml[^>]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        raise ValueError(f"not well-formed XML: {error}") from None
    numbers.finish()
    if not rows:
        raise ValueError("the XML has no <pos x= y= z=> elements")
    return _Found(np.array(rows), [1.0] * 3)


def _unit(name: str, line: int) -> float | None:
    if name.lower() not in UNITS:
        raise ValueError(
            f"line {line}: {brief(name)} is not a unit of length; use m, cm, mm, um, in, "
            "ft or wavelengths"
        )
    return UNITS[name.lower()]


def _hfss(rows: list[tuple[int, list[str]]], unit: str | None) -> _Found:
    (first, (count,)), rows = rows[0], rows[1:]
    if int(count) != len(rows):
        raise ValueError(f"line {first}: announces {count} elements, but {len(rows)} follow")
    numbers, values = Numbers(), []
    for n, cells in rows:
        if len(cells) != 5:
            raise ValueError(
                f"line {n}: an HFSS row is 'x y z amplitude phase'; got {len(cells)} values"
            )
        row = []
        for name, cell in zip(("x", "y", "z", "amplitude", "phase"), cells, strict=True):
            digits = re.sub("[a-zA-Zμ]+$", "", cell)
            value, suffix = numbers(digits or cell, n, name), cell[len(digits) :].lower()
            if name in "xyz":
                scale = _unit(suffix or unit or "m", n)
                if scale is None or (value and not (suffix or unit)):
                    raise ValueError(
                        f"line {n}: {cell!r} is in the model's units; "
                        "add a suffix such as mm, or give unit"
                    )
                row.append(value * scale)
            elif suffix in (("", "v", "w") if name == "amplitude" else ("", "rad", "deg")):
                row.append(
                    np.radians(value)
                    if suffix == "deg"
                    else abs(value) ** 0.5
                    if suffix == "w"
                    else value
                )
            else:
                raise ValueError(f"line {n}: {name} has an unknown unit; got {cell!r}")
        values.append(row)
    numbers.finish()
    table = np.array(values)
    return _Found(table[:, :3], [1.0] * 3, table[:, 3] * np.exp(1j * table[:, 4]))


def _oskar(lines: list[Line], unit: str | None) -> _Found:
    rows = bare_rows(lines)
    title = [
        (n, line) for n, line in lines if not is_comment(line) and (not rows or n < rows[0][0])
    ]
    # A title is one cell. Several, above as many values, are a header that we do not know.
    headed = (
        title and rows and len(re.split(r"[,;\t]", title[-1][1].strip(",;\t"))) == len(rows[0][1])
    )
    if not rows or headed:
        raise ValueError(
            f"line {title[-1][0] if title else 1}: expected a header that names x, "
            "or rows of 'x y' in metres"
        )
    for n, row in rows:
        if not 2 <= len(row) <= 6:
            raise ValueError(
                f"line {n}: without a header, a row is OSKAR's 'x y [z [dx dy dz]]'; "
                f"got {len(row)} values"
            )
    positions = np.array([[*row, 0.0][:3] for _, row in rows])
    return _Found(positions, [UNITS[unit or "m"]] * 3)


def _remarks(lines: list[Line], header: int) -> dict[str, Line]:
    """The `# key: value` lines above a header."""
    found = (
        (n, re.match(r'"?#\s*([\w ]+?)\s*[:=]\s*([^"]*)', line)) for n, line in lines if n < header
    )
    return {re.sub("[ _]", "", m[1].lower()): (n, m[2].strip(" \t,;")) for n, m in found if m}


def _stated_wavelength(remarks: dict[str, Line]) -> float | None:
    for key in ("designfrequency", "frequency", "frequencyhz", "wavelengthm"):
        if key in remarks:
            n, text = remarks[key]
            digits = re.sub(r"\s*[a-zA-Z]*$", "", text)
            value, suffix = Numbers(";")(digits, n, key), text[len(digits) :].strip().lower()
            if key == "wavelengthm":
                return wavelength_of(None, value)
            if suffix not in _HERTZ:
                raise ValueError(
                    f"line {n}: the frequency must be in Hz, kHz, MHz or GHz; got {brief(text)}"
                )
            return wavelength_of(value * _HERTZ[suffix], None) if value else None
    return None


def _table(table: Table, lines: list[Line], unit: str | None, physical: bool) -> _Found:
    line, remarks = table.header[0], _remarks(lines, table.header[0])
    columns = [table.columns.get(axis) for axis in "xyz"]
    headings = [heading.lower() for heading in table.headings]
    stated = remarks.get("unit") or remarks.get("units")
    named = {column.unit for column in columns if column and column.unit}
    if stated:
        default = _unit(stated[1], stated[0])
    elif unit is not None:
        default = UNITS[unit]
    elif "weight_real" in headings or (
        is_comment(table.header[1]) and set(table.columns) <= set("xyz")
    ):
        default = 1.0  # phased-array-modeling, or OSKAR with its columns named in a comment
    else:
        default = None
        if any(column and not column.unit and column.values.any() for column in columns):
            if named:
                raise ValueError(f"line {line}: some coordinates have a unit and some have none")
            if physical:
                warnings.warn(
                    f"line {line}: x has no unit, so it is taken to be in wavelengths; "
                    "if it is not, "
                    "name the column x_m or x_mm, or give unit",
                    stacklevel=4,
                )
    zeros = np.zeros(len(table.lines))
    return _Found(
        np.column_stack([column.values if column else zeros for column in columns]),
        [_unit(column.unit, line) if column and column.unit else default for column in columns],
        excitation(table),
        _stated_wavelength(remarks),
    )


def _parse(text: str, unit: str | None, band: int | None, physical: bool) -> _Found:
    by_start: dict[str, Callable[[], _Found]] = {
        "{": lambda: _result(text, band),
        "<": lambda: _acoular(text),
    }
    if (start := text.lstrip()[:1]) in by_start:
        return by_start[start]()
    lines = lines_of(text)
    data = [(n, line) for n, line in lines if not is_comment(line)]
    for index, (_, line) in enumerate(data[:3]):
        counted = re.fullmatch(r"\d{1,9}", " ".join(row_cells(line)), re.ASCII)
        if counted and any(len(row_cells(row)) == 5 for _, row in data[index + 1 : index + 2]):
            return _hfss([(n, row_cells(row)) for n, row in data[index:]], unit)
    table = named_table(lines, _VOCABULARY, lambda found: "x" in found)
    return _oskar(lines, unit) if table is None else _table(table, lines, unit, physical)


def read_layout(
    path: str | PathLike[str],
    *,
    frequency_hz: float | None = None,
    wavelength_m: float | None = None,
    unit: str | None = None,
    band: int | None = None,
) -> Array:
    """Read an array from a table, a result, or another tool's file; see docs/formats.md.

    The format is recognised from the content. Heights are kept in ``z``.

    Parameters
    ----------
    frequency_hz, wavelength_m
        Needed for physical lengths, unless the file states its frequency.
    unit
        Of lengths that the file gives without one, such as ``"mm"``.
    band
        Which array of a shared aperture's result, from 0.
    """
    given = wavelength_of(frequency_hz, wavelength_m)
    unit = None if unit is None else choice("unit", unit, UNITS)
    with naming(path) as file:
        found = _parse(read_text(file), unit, band, physical=given is not None)
        wavelength = given or found.wavelength_m
        if wavelength is None and any(found.units):
            raise ValueError(
                "its lengths are physical, so it needs a frequency or a wavelength "
                "(--frequency-hz or --wavelength-m; frequency_hz in Python and in a problem file)"
            )
        scales = [1.0 if metres is None else metres / (wavelength or 1) for metres in found.units]
        x, y, z = (found.positions * scales).T
        array = Array(x, y, z, found.weights, wavelength)  # type: ignore[arg-type]
    return array
