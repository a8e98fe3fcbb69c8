"""The coordinates in a layout's table, in metres or wavelengths along x, y and z."""

import re

import numpy as np

from .._util.checks import Reals
from . import geodetic
from .tables.notes import refuse_unknown_unit
from .tables.quantities import degrees
from .tables.table import Column, Table
from .units import METRES, WAVELENGTHS, Unit

_GEODETIC = re.compile(r"wgs.?84|geodetic|\blon(?:g|gitude)?\b.*\blat(?:itude)?\b", re.IGNORECASE)
_EARTH_CENTRED = re.compile(r"ecef|itrf|geocentric", re.IGNORECASE)

Positions = tuple[Reals, list[Unit]]  # of shape (N, 3), and the unit along each axis


def _says(table: Table, pattern: re.Pattern[str]) -> bool:
    """Whether the file's name, a title or a heading does."""
    texts = [table.source.path.name, *(heading.text for heading in table.headings)]
    return any(pattern.search(text[:300]) for text in texts + [t for _, t in table.rows.notes[:50]])


def _from_angles(table: Table, longitude: Column, latitude: Column) -> Positions:
    angles = degrees(table, longitude, "longitude"), degrees(table, latitude, "latitude")
    altitude = np.zeros(len(table.lines))
    if height := table.find("z"):
        unit = height.unit or METRES
        if unit is WAVELENGTHS:
            raise ValueError(f"{height.name} is an altitude, so it must not be in wavelengths")
        altitude = height.values * unit.scale
        table.note_use(height, "altitude", unit.name)
    return _local(table, geodetic.earth_centred(*angles, altitude), "WGS 84")


def _local(table: Table, points: Reals, what: str) -> Positions:
    table.source.used.append(f"{what} turned into east, north and up about their centre")
    if table.has("nx"):
        table.source.doubt("nx, ny and nz are taken to be along east, north and up")
    return geodetic.east_north_up(points), [METRES] * 3


def _unstated_unit(table: Table, columns: list[Column], usual: Unit | None, physical: bool) -> Unit:
    """Of the coordinates for which neither the file nor the user gives one."""
    bare = [column for column in columns if column.unit is None and column.values.any()]
    stated = [column.unit for column in columns if column.unit and column.values.any()]
    if not bare:
        return stated[0] if stated else usual or WAVELENGTHS
    refuse_unknown_unit(table.rows.notes)
    source, spelt = table.source, table.source.spelt
    if stated and (usual is None or set(stated) != {usual}):
        raise ValueError(
            f"some coordinates have a unit and some have none, such as {bare[0].name}; "
            f"give one for those, as in {spelt('unit', stated[0].name)}"
        )
    if usual is not None:
        if table.unit_doubt:
            source.doubt(table.unit_doubt)
        return usual
    if bare[0].heading.word.startswith(("east", "north")):
        source.doubt(
            f"{bare[0].name} has no unit, and is taken to be in metres; if it is not, "
            f"give one, as in {spelt('unit', 'mm')}"
        )
        return METRES
    if physical:
        source.doubt(
            f"{bare[0].name} has no unit, so it is taken to be in wavelengths; if it is not, "
            f"name the column x_m or x_mm, or give {spelt('unit', 'm')} or {spelt('unit', 'mm')}"
        )
    return WAVELENGTHS


def _bare_angles(table: Table, x: Column, y: Column) -> bool:
    """Whether two columns without a unit are a longitude and a latitude."""
    if x.unit or y.unit:
        return False
    source, clustered = table.source, geodetic.looks_like_degrees(x.values, y.values)
    if _GEODETIC.search(source.path.name) or (clustered and _says(table, _GEODETIC)):
        return True
    if clustered:
        angles = {"longitude": x.at + 1, "latitude": y.at + 1}
        raise ValueError(
            f"values such as {x.values[0]:.9g} and {y.values[0]:.9g} may be a longitude and a "
            f"latitude, or lengths; give {source.spelt('columns', angles)} for the one, "
            f"or {source.spelt('unit', 'm')} for the other"
        )
    return False


def positions(table: Table, usual: Unit | None, physical: bool) -> Positions:
    """`usual` is the format's own unit. `physical` says that a frequency was given."""
    source = table.source
    named_angles = "longitude" in source.columns
    if named_angles or not table.has("x"):
        longitude, latitude = table.find("longitude"), table.find("latitude")
        if longitude is None or latitude is None:
            raise ValueError("it needs numbers for x, or for a longitude and a latitude")
        return _from_angles(table, longitude, latitude)
    for at in table.places("longitude") + table.places("latitude"):
        table.leave_out(at, "x and y are used")

    x, y = table.find("x"), table.find("y")
    assert x is not None
    if y is not None and _bare_angles(table, x, y):
        return _from_angles(table, x, y)
    by_axis = {"x": x, "y": y, "z": table.find("z")}
    columns = {axis: column for axis, column in by_axis.items() if column}
    unstated = _unstated_unit(table, list(columns.values()), usual, physical)
    points, units = np.zeros((len(table.lines), 3)), [unstated] * 3
    for axis, column in columns.items():
        at = "xyz".index(axis)
        points[:, at], units[at] = column.values, column.unit or unstated
        table.note_use(column, axis, units[at].name + ("" if column.unit else ", not stated"))
        if column.heading.rank[1] > x.heading.rank[1] + 1 and not column.heading.named:
            source.doubt(f"{column.name} is taken as z; {table.how_to_settle('z', column.at)}")
    metres = points * [unit.scale or 1 for unit in units]
    if _says(table, _EARTH_CENTRED) and geodetic.on_the_surface(metres):
        return _local(table, metres, "Earth-centred coordinates")
    if geodetic.looks_earth_centred(metres):
        source.doubt(
            "the positions lie on the Earth's surface, and are taken as Earth-centred; "
            "if they are not, move their origin to the array"
        )
        return _local(table, metres, "Earth-centred coordinates")
    return points, units
