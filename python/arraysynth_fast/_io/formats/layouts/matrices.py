"""Layouts in NumPy's .npy and .npz files and in MATLAB's .mat files. Nothing is unpickled."""

import io
import math
import re
import warnings
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._util.checks import brief
from ...._util.files import MAX_BYTES
from ...source import Source, listed
from ...tables.header import as_named
from ...tables.headings import Heading, parse_heading
from ...tables.rows import Rows
from ...tables.table import Table
from ...units import WAVELENGTHS
from .matlab import Variables, matlab_variables
from .orientations import NORMAL, toward

_MAX_VALUES = 10_000_000
_MAX_WIDTH = 64
_NORMALS = re.compile(r"(?:el(?:em(?:ent)?)?_?)?(?:normals?|nrm|norm(?:al)?_?vec(?:tor)?s?)", re.I)


def _npy(data: bytes) -> NDArray[Any] | None:
    """None for an array of Python objects. The size is checked before any memory is taken."""
    stream, formats = io.BytesIO(data), np.lib.format
    first = formats.read_magic(stream) == (1, 0)
    header = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
    shape, by_column, dtype = header(stream)
    if dtype.hasobject:
        return None
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return values.reshape(shape, order="F" if by_column else "C")


def _numpy_variables(data: bytes) -> Variables:
    try:
        with warnings.catch_warnings(action="ignore"):
            if not data.startswith(b"PK"):
                return {"": _npy(data)}
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
                    raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES} bytes")
                return {n.removesuffix(".npy"): _npy(archive.read(n)) for n in archive.namelist()}
    except Exception as error:  # a damaged archive or header raises errors of many kinds
        cause = " ".join(str(error).split())[:300]
        raise ValueError(f"this NumPy file is damaged: {cause or type(error).__name__}") from None


def _matrix_columns(name: str, matrix: NDArray[Any], source: Source) -> list[NDArray[Any]]:
    """Each element is a row, unless the matrix has at most three rows and more columns."""
    if matrix.ndim != 2 or min(matrix.shape) > _MAX_WIDTH:
        raise ValueError(
            f"{brief(name) if name else 'the array'} must have the shape (N, 2) or (N, 3), or be "
            f"its transpose; got {matrix.shape}"
        )
    height, width = matrix.shape
    if 1 < height <= 3 and width <= 3:
        source.doubt(f"each of the {height} rows of the matrix is taken as one element")
    return list(matrix if width > max(height, 3) else matrix.T)


def _arrays(variables: Variables, source: Source) -> dict[str, NDArray[Any]]:
    """Those that hold values. The fields of a record array count as arrays of their own."""
    arrays = {name: a for name, a in variables.items() if a is not None and a.size}
    if not arrays:
        raise ValueError(
            "it holds no array of numbers; objects, cells and structures are not read, "
            "so save the positions as a matrix"
        )
    if source.sheet is not None:
        names = list(arrays)
        name = names[source.sheet - 1 :][:1] if isinstance(source.sheet, int) else [source.sheet]
        if not name or name[0] not in arrays:
            known = listed(list(map(brief, arrays)))
            raise ValueError(f"it has no array {brief(source.sheet)}; its arrays are {known}")
        arrays = {n: a for n, a in arrays.items() if n == name[0] or parse_heading(n).word}
        arrays = {name[0]: arrays[name[0]]} | {n: a for n, a in arrays.items() if _is_vector(a)}
    for records in [a for a in arrays.values() if a.dtype.names][:1]:
        return {name: records[name] for name in records.dtype.names or ()}
    return arrays


def _is_vector(values: NDArray[Any]) -> bool:
    return values.size == max(values.shape, default=1)


def _positions(
    arrays: dict[str, NDArray[Any]], source: Source
) -> list[tuple[Heading, NDArray[Any]]]:
    """The columns of the one matrix of positions, which is taken out of `arrays`."""
    matrices = [name for name, values in arrays.items() if not _is_vector(values)] or list(arrays)
    name, *others = matrices
    if others and source.sheet is None:
        names = listed(list(map(brief, matrices)))
        raise ValueError(
            f"it has several arrays that may hold the positions ({names}); "
            f"choose one, as in {source.spelt('sheet', name)}"
        )
    matrix = arrays.pop(name)
    columns = _matrix_columns(name, matrix.reshape(-1, 1) if _is_vector(matrix) else matrix, source)
    if len(columns) > 3 and "x" not in source.columns:
        raise ValueError(
            f"a matrix of positions has up to 3 columns; got {len(columns)}. Name the columns by "
            f"place, as in {source.spelt('columns', {'x': 1, 'y': 2, 'amplitude': 4})}"
        )
    source.used += [f"array {brief(name)}"] * bool(name)
    unit = parse_heading(f"x {name}").unit
    axes = "" if "x" in source.columns else "xyz"
    return [
        (Heading("", axes[at : at + 1] or None, unit=unit if at < 3 else None), column)
        for at, column in enumerate(columns)
    ]


def _normal_columns(
    name: str, matrix: NDArray[Any], count: int, matlab: bool, source: Source
) -> list[tuple[Heading, NDArray[Any]]]:
    """MATLAB's ElementNormal has two rows: azimuth from +x, and elevation from the x-y plane."""
    shapes = [(count, 3), (3, count), (1, 3), (3, 1)]
    shapes += [(2, count), (count, 2), (2, 1), (1, 2)] * matlab
    rows = np.atleast_2d(matrix)
    if rows.shape not in shapes or rows.dtype.kind not in "iuf" or not np.isfinite(rows).all():
        angles = ", or an azimuth and an elevation in degrees," * matlab
        raise ValueError(
            f"{brief(name)} must hold finite real nx, ny and nz{angles} for each of the {count} "
            f"elements; got shape {matrix.shape}. To leave it out, give "
            + source.spelt("columns", {"ignore": name})
        )
    by_column = rows.shape in ((2, count), (3, count), (2, 1), (3, 1))
    parts = rows if by_column and rows.shape != (3, 3) else rows.T  # as a square one of positions
    if len(parts) == 2:
        source.used.append(f"array {brief(name)} (azimuth and elevation of the normals, deg)")
        parts = toward(90.0 - parts[1], parts[0].astype(float)).T
    return [
        (Heading(f"{name} {axis[1]}", axis, axis), np.broadcast_to(part, count))
        for axis, part in zip(NORMAL, parts, strict=True)
    ]


def matrix_table(data: bytes, matlab: bool, source: Source) -> Table:
    """Vectors are columns under their own names, and a matrix holds x, y and z."""
    variables = matlab_variables(data) if matlab else _numpy_variables(data)
    if sum(a.size for a in variables.values() if a is not None) > _MAX_VALUES:
        raise ValueError(f"it holds more values than the limit of {_MAX_VALUES}")
    source.format = "MATLAB" if matlab else "NumPy"
    normals = {
        name: values
        for name, values in variables.items()
        if values is not None and values.size and _NORMALS.fullmatch(name)
    }
    variables = {name: values for name, values in variables.items() if name not in normals}
    arrays = _arrays(variables, source)
    unread = [name for name in variables if name and name not in arrays]
    xs = [
        a
        for n, a in arrays.items()
        if parse_heading(n).quantity == "x" or n == source.columns.get("x")
    ]
    columns = [] if xs else _positions(arrays, source)
    count = (xs[0] if xs else columns[0][1]).size
    for name, values in normals.items():
        if name in source.ignored:
            columns.append((Heading(name), np.zeros(count)))
        else:
            columns += _normal_columns(name, values, count, matlab, source)
    notes = []
    for name, values in arrays.items():
        if values.size == count:
            columns.append((parse_heading(name), values.ravel()))
        elif values.size == 1 and values.dtype.kind in "iufU":
            notes.append((0, f"{name}: {values.item()}"))
        else:
            unread.append(name)
            if parse_heading(name).word:
                source.doubt(
                    f"{brief(name)} is not used: it has {values.size} values for {count} elements"
                )
    if unread:
        source.left_out.append(f"array {listed(list(map(brief, unread)))}")
    rows = Rows(len(columns), notes=notes)
    texts = [[str(each) for each in values.tolist()] for _, values in columns]
    for row, cells in enumerate(zip(*texts, strict=True), 1):
        rows.add(row, list(cells))
    source.decimal = "."
    table = Table(source, as_named([heading for heading, _ in columns], source), rows, 1)
    table.unit_doubt = (
        f"it states no unit, so lengths are taken to be in {WAVELENGTHS.name}; give "
        f"{source.spelt('unit', 'wavelengths')} to be sure, or another, as in "
        + source.spelt("unit", "m")
    )
    return table
