"""Reads the positions and weights of an array from any of the layout formats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._pattern.array import Array
from .._util.checks import (
    Complexes,
    Reals,
    complexes,
    integer,
    reals,
    wave_speed,
    wavelength_of,
)
from .._util.stored import read_stored
from .formats import signatures
from .formats.layouts.acoular import acoular_table
from .formats.layouts.element_sets import element_set
from .formats.layouts.hfss_array import announced_count, hfss_table
from .formats.layouts.matrices import matrix_table
from .formats.layouts.orientations import (
    NORMAL,
    Orientations,
    cst_places,
    name_short_normals,
    orientations,
)
from .formats.layouts.oskar import doubt_taper, oskar_table
from .formats.layouts.placement import MILLIMETRES, placement_table
from .formats.opening import opened
from .positions import positions
from .selection import at_frequency
from .source import Columns, Selection, Source, Units
from .states import switches
from .tables.header import Kind
from .tables.lines import lines_of
from .tables.quantities import excitation, frequencies
from .tables.reading import headed_table
from .tables.table import Table
from .units import METRES, WAVELENGTHS, Unit
from .unused import finish

_FACING = (*NORMAL, "rotation")
LAYOUT = Kind(
    "layout",
    (*"xyz", "longitude", "latitude", "amplitude", "phase", "real", "imag", "state", *_FACING),
    lambda found: None if "x" in found or {"longitude", "latitude"} <= found else "x",
    widths=(2, 3, 6),
)
_MODELING_GEOMETRY = re.compile(r"element,x,y(?:,z)?(?:,nx,ny,nz)?")
_ANNOUNCED = re.compile(r"n_elements|(?:number of |num )?elements", re.IGNORECASE)


@dataclass
class _Found:
    """What a file holds. Positions are (N, 3), in `units` for each axis."""

    positions: Reals
    units: list[Unit]
    weights: Complexes | None = None
    wavelength_m: float | None = None
    subarray: ArrayLike | None = None
    facing: Orientations = field(default_factory=Orientations)


def _result(text: str, source: Source, band: int | None) -> _Found:
    with read_stored(text, "result") as plain:
        arrays, problem = (
            [*plain["arrays"], *filter(None, [plain.get("two_way")])],
            plain["problem"],
        )
        source.noun = "beam" if "beam" in problem else "band"
        if band is None and len(arrays) > 1:
            held = (
                "transmit, receive and virtual arrays"
                if "two_way" in plain
                else f"{len(arrays)} {source.noun}s"
            )
            raise ValueError(f"it holds {held}; choose one with band, from 0")
        index = 0 if len(arrays) == 1 else integer("band", band, 0, len(arrays) - 1)
        x, y, real, imaginary = (
            reals(key, arrays[index][key], 1e300) for key in ("x", "y", "weights_re", "weights_im")
        )
        frequency = (problem["band"][index] if "band" in problem else problem).get("frequency_hz")
        weights = complexes("weights", real + 1j * imaginary)
        source.format, source.rows = "result", sum(len(each["x"]) for each in plain["arrays"])
        source.refuse_options("a result")
        points = np.c_[x, y, reals("z", arrays[index].get("z", 0 * x), 1e300)]
        return _Found(
            points,
            [WAVELENGTHS] * 3,
            weights,
            wavelength_of(
                frequency, None, wave_speed("wave_speed_m_s", problem.get("wave_speed_m_s"))
            ),
            arrays[index].get("subarray"),
            Orientations(*map(arrays[index].get, Orientations._fields)),
        )


def _usual_unit(table: Table) -> Unit | None:
    """That of the program which writes such a table. None leaves it to our own convention."""
    source, texts = table.source, [heading.text.lower() for heading in table.headings]
    titled = any("phased array geometry export" in note.lower() for _, note in table.rows.notes)
    if "weight_real" in texts or titled:
        source.format = "phased-array-modeling"
        return METRES
    if _MODELING_GEOMETRY.fullmatch(",".join(heading.text for heading in table.headings)):
        source.format = "phased-array-modeling"
        table.unit_doubt = (
            "its header is that of phased-array-modeling, so lengths are taken to be in metres; "
            f"give {source.spelt('unit', 'm')} to be sure, or {source.spelt('unit', 'wavelengths')}"
        )
        return METRES
    if cst_places(table):
        source.format = "CST array"
    elif table.commented and not any(map(table.has, ("amplitude", "phase", "real"))):
        source.format = "OSKAR layout"  # with its columns named in a comment
        return METRES
    return None


def _doubt_count(table: Table, points: Reals) -> None:
    """A count in a title that the rows do not bear out, or a last row that sums the others."""
    for each in table.settings:
        if _ANNOUNCED.fullmatch(each.key.text) and each.value != len(points):
            table.source.doubt(
                f"line {each.line} announces {each.value:g} elements, but there are {len(points)}"
            )
    rest, last = points[:-1], points[-1]
    outside = len(rest) > 3 and (abs(last) > 2 * abs(rest).max(axis=0)).any()
    unnamed = any(
        heading.quantity == "label" and not cells[-1] and all(cells[:-1])
        for at, heading in enumerate(table.headings)
        if len(cells := table.rows.column(at)) > 2
    )
    if (outside or unnamed) and np.allclose(last, rest.sum(axis=0), 1e-4, 1e-4 * abs(rest).max()):
        table.source.doubt(
            f"{table.where(-1)} is taken as an element, but may be the total of the other rows; "
            "if it is, remove it"
        )


def _stated_wavelength(table: Table, hertz: Reals | None) -> float | None:
    """A design frequency outranks any other that the file states."""
    for each in table.settings:
        if each.key.quantity == "frequency" and "design" in each.key.text.lower():
            return (
                wavelength_of(each.scaled, None, table.source.wave_speed_m_s)
                if each.value
                else None
            )
        name = re.sub(r"[\W_]", "", each.key.text.lower())
        if hertz is None and name.startswith(("wavelength", "lambda", "λ")):
            unit = each.unit if each.unit and each.unit.scale else None
            unit = unit or (METRES if name == "wavelengthm" else None)
            if unit and unit.dimension == "length":
                return wavelength_of(None, each.value * unit.scale)
    return (
        None
        if hertz is None or not hertz[0]
        else wavelength_of(float(hertz[0]), None, table.source.wave_speed_m_s)
    )


def _subarrays(table: Table) -> NDArray[np.int64] | None:
    """The column of whole numbers that `export` writes."""
    for at, heading in enumerate(table.headings):
        if heading.text.lower() == "subarray" and not heading.named:
            cells = table.rows.column(at)
            if all(re.fullmatch(r"-?[0-9]{1,9}", cell) for cell in cells):
                table.note_words(at, "subarray", "whole numbers")
                return np.array(cells).astype(np.int64)
    return None


def _from_table(
    table: Table, usual: Unit | None, given: float | None, harmless: Sequence[int] = ()
) -> _Found:
    name_short_normals(table)
    points, units = positions(table, usual, physical=given is not None)
    weights, states = excitation(table), switches(table)
    if states is not None:
        weights = states.astype(complex) if weights is None else weights * states
    _doubt_count(table, points)
    subarray, facing = _subarrays(table), orientations(table)
    wanted = None if given is None else table.source.wave_speed_m_s / given
    hertz = frequencies(table, wanted)
    if hertz is not None and np.ptp(hertz):
        keep = at_frequency(table.source, hertz, wanted)
        points, hertz = points[keep], hertz[keep]
        weights = None if weights is None else weights[keep]
        subarray = None if subarray is None else subarray[keep]
        facing = Orientations(*(None if each is None else each[keep] for each in facing))
    stated = _stated_wavelength(table, hertz)
    if stated and given and abs(stated / given - 1) > 1e-6:
        table.source.left_out.append(
            f"its own frequency, {table.source.wave_speed_m_s / stated:.9g} Hz"
        )
    elif stated and not given:
        table.source.used.append(f"frequency {table.source.wave_speed_m_s / stated:.9g} Hz")
    table.source.rows = len(points)
    finish(table, LAYOUT.quantities, harmless)
    return _Found(points, units, weights, stated, subarray, facing)


def _from_element_set(text: str, source: Source, given: float | None) -> _Found:
    ports = element_set(text, source)
    hertz = None if given else ports.frequency_hz()
    source.used += [f"frequency {hertz or 0:.9g} Hz"] * bool(hertz)
    return _Found(ports.metres, [METRES] * 3, None, wavelength_of(hertz, None))


def _parse(source: Source, band: int | None, given: float | None) -> _Found:
    content = opened(source, LAYOUT, signatures.LAYOUT)
    match content.format:
        case signatures.STORED_RESULT:
            return _result(content.text, source, band)
        case signatures.ELEMENT_SET:
            return _from_element_set(content.text, source, given)
        case signatures.ACOULAR:
            return _from_table(acoular_table(content.text, source), METRES, given)
        case signatures.NUMPY | signatures.MATLAB:
            matrix = matrix_table(content.data, content.format is signatures.MATLAB, source)
            return _from_table(matrix, WAVELENGTHS, given)
        case signatures.PLACEMENT:
            parts, harmless = placement_table(lines_of(content.text, source), source)
            return _from_table(parts, MILLIMETRES, given, harmless)
    lines = content.table_lines(source)
    del content
    if (count := announced_count(lines)) is not None and not source.columns:
        return _from_table(hfss_table(lines, count, LAYOUT, source), METRES, given)
    if table := headed_table(lines, LAYOUT, source):
        return _from_table(table, _usual_unit(table), given)
    table = oskar_table(lines, LAYOUT, source)
    found = _from_table(table, METRES, given)
    if not source.columns and found.weights is None:
        doubt_taper(table, found.positions)
    return found


def layout_in(source: Source, wavelength_m: float | None, band: int | None) -> Array:
    with source.reading():
        found = _parse(source, band, wavelength_m)
        wavelength = wavelength_m or found.wavelength_m
        if wavelength is None and any(unit.scale for unit in found.units):
            taken = [doubt for doubt in source.doubts if re.search("in (?:metres|mm)", doubt)]
            raise ValueError(
                "its lengths are physical, so it needs a frequency or a wavelength "
                "(frequency_hz in the problem file if there is one, and otherwise --frequency-hz "
                "or --wavelength-m; frequency_hz in Python)"
                + "".join(f"; {doubt}" for doubt in taken)
            )
        scales = [unit.scale / (wavelength or 1) if unit.scale else 1.0 for unit in found.units]
        x, y, z = (found.positions * scales).T
        array = Array(x, y, z, found.weights, wavelength, *found.facing, subarray=found.subarray)
    return array


def read_layout(
    path: str | PathLike[str],
    *,
    frequency_hz: float | None = None,
    wavelength_m: float | None = None,
    unit: Units | None = None,
    band: int | None = None,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    wave_speed_m_s: float | None = None,
    rows: Selection | None = None,
) -> Array:
    """Read an array from a table, a result, or another tool's file.

    The format is recognised from the content. Heights are kept in ``z``, the columns nx, ny and nz
    in ``normals``, and a column of rotations in ``rotation_deg``. Anything that is
    guessed, or left out though it may matter, gives a `UserWarning`.

    Parameters
    ----------
    path
        The file.
    frequency_hz, wavelength_m
        Needed for physical lengths, unless the file states its frequency.
    unit
        Of the values that the file gives without one, such as ``"mm"``. By quantity, as in
        ``{"phase": "rad"}``, it overrules the file.
    band
        Which beam of a result, or which array of a shared aperture, from 0. A two-way result's are
        the transmitters, the receivers and the virtual array.
    columns
        For each quantity a heading or a place from 1, as in ``{"x": "Across", "amplitude": 4}``.
        ``"ignore"`` lists columns that are not to be used.
    sheet
        A workbook's sheet, or an array of a NumPy or MATLAB file: its name, or its place from 1.
    decimal
        The decimal mark, ``"."`` or ``","``, where the file leaves it open.
    wave_speed_m_s
        Turns a frequency into a wavelength; the speed of light by default.
    rows
        Keeps only some rows: by name, as in ``"ANT*"``, or by their values in any columns, as in
        ``{"Type": "TX", "Side": "top"}``. All rows are kept by default.

    Returns
    -------
    Array
        In wavelengths.

    Raises
    ------
    ValueError
        If the file is not understood. The message names the line and the cause.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> _ = Path("panel.csv").write_text("X (mm),Taper (dB)\\n0,-3\\n15,0\\n30,-3\\n")
    >>> asf.read_layout("panel.csv", wavelength_m=0.03).x.round(3).tolist()
    [0.0, 0.5, 1.0]
    """
    source = Source(path, columns, unit, sheet, decimal, rows)
    source.wave_speed_m_s = wave_speed("wave_speed_m_s", wave_speed_m_s)
    return layout_in(source, wavelength_of(frequency_hz, wavelength_m, source.wave_speed_m_s), band)
