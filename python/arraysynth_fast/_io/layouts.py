"""Reads the positions and weights of an array from any of the layout formats."""

import itertools
import re
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np

from .._pattern.array import Array
from .._util.checks import (
    Complexes,
    Reals,
    brief,
    complexes,
    integer,
    reals,
    wave_speed,
    wavelength_of,
)
from .._util.stored import read_stored
from .acoular import acoular_table
from .positions import positions
from .source import Columns, Source, Units, counted, listed
from .tables.header import Kind
from .tables.lines import Line, is_comment, lines_of
from .tables.quantities import at_frequency, excitation, frequencies
from .tables.reading import bare_table, headed_table, text_of
from .tables.rows import loose_cells
from .tables.table import Table, counts_rows
from .units import FIELD, METRES, RADIANS, WAVELENGTHS, Unit

LAYOUT = Kind(
    "layout",
    ("x", "y", "z", "longitude", "latitude", "amplitude", "phase", "real", "imag", "state"),
    lambda found: None if "x" in found or {"longitude", "latitude"} <= found else "x",
    widths=(2, 3, 6),
)
_HFSS_ORDER = ("x", "y", "z", "amplitude", "phase")
_OSKAR_WIDTH = 6
_OFF_WORDS = ("failed", "dead", "off", "disabled", "faulty")  # where yes or 1 means off
_SELF_EVIDENT = re.compile(r"(?!(?:yes|no|true|false|[yntf])$)[a-z]+", re.IGNORECASE)
_CST_ANGLES = ("phi", "theta", "gamma")
_MODELING_GEOMETRY = re.compile(r"element,x,y(?:,z)?(?:,nx,ny,nz)?")
_ANNOUNCED = re.compile(r"n_elements|(?:number of |num )?elements", re.IGNORECASE)


@dataclass
class _Found:
    """What a file holds. Positions are (N, 3), in `units` for each axis."""

    positions: Reals
    units: list[Unit]
    weights: Complexes | None = None
    wavelength_m: float | None = None


def _result(text: str, source: Source, band: int | None) -> _Found:
    with read_stored(text, "result") as plain:
        arrays, problem = (
            [*plain["arrays"], *filter(None, [plain.get("two_way")])],
            plain["problem"],
        )
        if band is None and len(arrays) > 1:
            held = (
                "transmit, receive and virtual arrays"
                if "two_way" in plain
                else f"{len(arrays)} bands"
            )
            raise ValueError(f"it holds {held}; choose one with band, from 0")
        index = 0 if len(arrays) == 1 else integer("band", band, 0, len(arrays) - 1)
        x, y, real, imaginary = (
            reals(key, arrays[index][key], 1e300) for key in ("x", "y", "weights_re", "weights_im")
        )
        frequency = (problem["band"][index] if "band" in problem else problem).get("frequency_hz")
        weights = complexes("weights", real + 1j * imaginary)
        source.format, source.rows = "result", x.size
        source.refuse_options("a result")
        points = np.c_[x, y, 0 * x]
        return _Found(
            points,
            [WAVELENGTHS] * 3,
            weights,
            wavelength_of(
                frequency, None, wave_speed("wave_speed_m_s", problem.get("wave_speed_m_s"))
            ),
        )


def _announced_count(lines: list[Line]) -> int | None:
    """The index of the line with HFSS's count, if rows of five values follow it."""
    data = [at for at, (_, line) in enumerate(lines[:1000]) if not is_comment(line)]
    for at, following in itertools.pairwise(data[:4]):
        count, row = " ".join(loose_cells(lines[at][1])), lines[following][1]
        widths = len(loose_cells(row)), len(loose_cells(row.replace(",", "")))
        if (
            re.fullmatch(r"\d{1,9}", count, re.ASCII)
            and 5 in widths
            and re.match(r'"?[-+.\d]', row)
        ):
            return at
    return None


def _hfss(lines: list[Line], at: int, source: Source) -> Table:
    first, count = lines[at][0], int(loose_cells(lines[at][1])[0])
    kind = replace(LAYOUT, widths=(len(_HFSS_ORDER),))
    table = bare_table(lines[:at] + lines[at + 1 :], kind, source, _HFSS_ORDER)
    if count != len(table.lines):
        raise ValueError(f"line {first}: announces {count} elements, but {len(table.lines)} follow")
    if table.rows.width != len(_HFSS_ORDER):
        line = table.where(
            np.argmax([bool(cell) for cell in table.rows.column(table.rows.width - 1)])
        )
        raise ValueError(
            f"{line}: an HFSS row is 'x y z amplitude phase'; got {table.rows.width} values"
        )
    source.format = "HFSS custom array"
    table.bare_units = {"amplitude": FIELD, "phase": RADIANS}
    return table


def _refuse_model_units(table: Table) -> None:
    for axis in "xyz":
        column = table.find(axis)
        if column and column.unit is None and column.values.any():
            row = int(np.argmax(column.values != 0))
            raise ValueError(
                f"{table.where(row)}: {brief(table.rows.column(column.at)[row])} is in the model's "
                f"units; add a suffix such as mm, or give {table.source.spelt('unit', 'mm')}"
            )


def _oskar(lines: list[Line], source: Source) -> Table:
    table = bare_table(lines, LAYOUT, source, "xyz")
    rows, spelt = table.rows, source.spelt
    if source.columns:
        return table
    if not 2 <= rows.width <= _OSKAR_WIDTH:
        across = "; if it has a column for each element, transpose it" * (len(rows.lines) <= 3)
        raise ValueError(
            f"without a header, a row is OSKAR's 'x y [z [dx dy dz]]'; got "
            f"{counted(rows.width, 'value')}. Name the columns by place, as in "
            f"{spelt('columns', {'x': 1})}{across}"
        )
    source.format = "OSKAR layout"
    errors = [at for at in range(3, rows.width) if not table.headings[at].named]
    if matter := [at for at in errors if table.may_matter(at)]:
        source.doubt(
            f"column {listed([at + 1 for at in matter])}: taken as OSKAR's position errors and not "
            f"used, but may hold weights; {table.how_to_settle('amplitude', matter[0])}"
        )
    for at in errors:
        table.leave_out(at, "a position error")
    if rows.width > 2 and counts_rows(rows.column(0)):
        source.doubt(
            "the first column is taken as x, but may count the rows; if it does, give "
            + spelt("columns", {"x": 2, "y": 3})
        )
    return table


def _doubt_taper(table: Table, points: Reals) -> None:
    """Without a header, a last column that rises to 1 may hold amplitudes."""
    last = min(table.rows.width, 3) - 1
    values = points[:, last]
    if values.size > 3 and values.min() >= 0 and values.max() == 1 and abs(points).max() != 1:
        order = {axis: at + 1 for at, axis in enumerate([*"xyz"[:last], "amplitude"])}
        table.source.doubt(
            f"column {last + 1} is taken as {'xyz'[last]}, but may hold amplitudes; "
            f"if it does, give {table.source.spelt('columns', order)}"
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
    if set(_CST_ANGLES) <= set(texts):
        source.format = "CST array"
    elif table.commented and not any(map(table.has, ("amplitude", "phase", "real"))):
        source.format = "OSKAR layout"  # with its columns named in a comment
        return METRES
    return None


def _states(table: Table) -> Reals | None:
    """1 for each element that is on, and 0 for the rest."""
    at = table.place("state")
    if at is None:
        return None
    heading, cells, states = table.headings[at], table.rows.column(at), table.states(at)
    if states is None:
        if heading.named:
            raise ValueError(
                f"column {brief(heading.text)} must hold 1 and 0, on and off, or the like"
            )
        return None
    evident = _SELF_EVIDENT.fullmatch(cells[0]) is not None
    inverse = heading.word in _OFF_WORDS and not evident
    if heading.before or (heading.word == "status" and not evident and not heading.named):
        table.source.doubt(
            f"column {brief(heading.text)} is taken as the state, with 1 for "
            f"{'off' if inverse else 'on'}; {table.how_to_settle('state', at)}"
        )
    on = states != inverse
    table.source.used.append(f"state = {brief(heading.text or at + 1)} ({on.sum()} on)")
    return np.asarray(on, float)


def _doubt_rotations(table: Table) -> list[int]:
    """CST's angles turn each element. Returns their columns."""
    places = [at for at, each in enumerate(table.headings) if each.text.lower() in _CST_ANGLES]
    if len(places) < len(_CST_ANGLES):
        return []
    turned = [
        table.headings[at].text
        for at in places
        if not table.headings[at].named and any(c.strip("+-0.,eE") for c in table.rows.column(at))
    ]
    if turned:
        table.source.doubt(
            f"the rotations in {', '.join(turned)} are not used: all elements are taken to face +z "
            f"alike; to accept that, give {table.source.spelt('columns', {'ignore': turned})}"
        )
    return places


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


def _from_table(table: Table, usual: Unit | None, given: float | None) -> _Found:
    points, units = positions(table, usual, physical=given is not None)
    weights, states = excitation(table), _states(table)
    if states is not None:
        weights = states.astype(complex) if weights is None else weights * states
    _doubt_count(table, points)
    wanted = None if given is None else table.source.wave_speed_m_s / given
    hertz = frequencies(table, wanted)
    if hertz is not None and np.ptp(hertz):
        keep = at_frequency(table, hertz, wanted)
        points, hertz = points[keep], hertz[keep]
        weights = None if weights is None else weights[keep]
    stated = _stated_wavelength(table, hertz)
    if stated and given and abs(stated / given - 1) > 1e-6:
        table.source.left_out.append(
            f"its own frequency, {table.source.wave_speed_m_s / stated:.9g} Hz"
        )
    elif stated and not given:
        table.source.used.append(f"frequency {table.source.wave_speed_m_s / stated:.9g} Hz")
    table.source.rows = len(points)
    table.finish(harmless=_doubt_rotations(table))
    return _Found(points, units, weights, stated)


def _parse(source: Source, band: int | None, given: float | None) -> _Found:
    text = text_of(source, LAYOUT)
    start = text.lstrip()[:1]
    if start == "{":
        return _result(text, source, band)
    if start == "<":
        return _from_table(acoular_table(text, source), METRES, given)
    lines = lines_of(text, source)
    del text
    if (count := _announced_count(lines)) is not None and not source.columns:
        hfss = _hfss(lines, count, source)
        _refuse_model_units(hfss)
        return _from_table(hfss, METRES, given)
    if table := headed_table(lines, LAYOUT, source):
        return _from_table(table, _usual_unit(table), given)
    table = _oskar(lines, source)
    found = _from_table(table, METRES, given)
    if not source.columns:
        _doubt_taper(table, found.positions)
    return found


def layout_in(source: Source, wavelength_m: float | None, band: int | None) -> Array:
    with source.reading():
        found = _parse(source, band, wavelength_m)
        wavelength = wavelength_m or found.wavelength_m
        if wavelength is None and any(unit.scale for unit in found.units):
            taken = [doubt for doubt in source.doubts if "in metres" in doubt]
            raise ValueError(
                "its lengths are physical, so it needs a frequency or a wavelength "
                "(--frequency-hz or --wavelength-m; frequency_hz in Python and in a problem file)"
                + "".join(f"; {doubt}" for doubt in taken)
            )
        scales = [unit.scale / (wavelength or 1) if unit.scale else 1.0 for unit in found.units]
        x, y, z = (found.positions * scales).T
        array = Array(x, y, z, found.weights, wavelength)  # type: ignore[arg-type]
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
    decimal: str | None = None,
    wave_speed_m_s: float | None = None,
) -> Array:
    """Read an array from a table, a result, or another tool's file.

    The format is recognised from the content. Heights are kept in ``z``. Anything that is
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
        Which array of a shared aperture's result, from 0. A two-way result's are the
        transmitters, the receivers and the virtual array.
    columns
        For each quantity a heading or a place from 1, as in ``{"x": "Across", "amplitude": 4}``.
        ``"ignore"`` lists columns that are not to be used.
    sheet
        Of a workbook: its name, or its place from 1.
    decimal
        The decimal mark, ``"."`` or ``","``, where the file leaves it open.
    wave_speed_m_s
        Turns a frequency into a wavelength; the speed of light by default.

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
    source = Source(path, columns, unit, sheet, decimal)
    source.wave_speed_m_s = wave_speed("wave_speed_m_s", wave_speed_m_s)
    return layout_in(source, wavelength_of(frequency_hz, wavelength_m, source.wave_speed_m_s), band)
