"""The normals and rotations in a layout's table, and CST's angles for them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._pattern.array import Array
from ...._util.checks import Reals
from ...tables.quantities import degrees
from ...tables.table import Table

NORMAL = ("nx", "ny", "nz")
CST_ANGLES = ("phi", "theta", "gamma")
CST_CONVENTION = (
    "Euler angles about z, y and z: an element faces (Theta, Phi), and its rotation_deg is "
    "Phi + Gamma"
)
_SHORT_NORMAL = re.compile(r"norm[ _]?[xyz]|[xyz][ _]?norm", re.IGNORECASE)
_ROUNDED = 0.02  # the relative error in a normal's length that two decimal places can cause


class Orientations(NamedTuple):
    normals: Reals | None = None
    rotation_deg: Reals | None = None


def toward(theta_deg: Reals, phi_deg: Reals) -> Reals:
    """Unit vectors of shape (N, 3), with exact zeros at multiples of 90 degrees."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    vectors = np.c_[np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)]
    return np.where(abs(vectors) < 1e-15, 0.0, vectors)


def _azimuth_deg(normals: Reals) -> Reals:
    """The azimuth toward which +z is tilted to reach each normal. It is 0 for +z and for -z."""
    return np.asarray(np.degrees(np.arctan2(normals[:, 1] + 0.0, normals[:, 0] + 0.0)))


def cst_angles(array: Array) -> dict[str, Reals]:
    """Phi, Theta and Gamma in degrees, such that an element's frame is Rz(Phi) Ry(Theta) Rz(Gamma).

    The shortest rotation from +z to the normal is Rz(Phi) Ry(Theta) Rz(-Phi).
    """
    normals = np.tile([0.0, 0, 1], (array.x.size, 1)) if array.normals is None else array.normals
    phi = _azimuth_deg(normals)
    theta = np.degrees(np.arctan2(np.hypot(normals[:, 0], normals[:, 1]), normals[:, 2]))
    rotation = 0.0 if array.rotation_deg is None else array.rotation_deg
    return {"phi": phi, "theta": theta, "gamma": rotation - phi}


def _from_cst(table: Table, places: list[int]) -> Orientations:
    """`places` are the columns of Phi, Theta and Gamma. One that the user ignores counts as 0."""
    angles, turned = np.zeros((3, len(table.lines))), []
    for values, at in zip(angles, places, strict=True):
        heading = table.headings[at]
        if not heading.named and any(cell.strip("+-0.,eE") for cell in table.rows.column(at)):
            values[:] = degrees(table, table.column(at, "rotation"), "rotation")
            turned.append(heading.text)
        else:
            table.leave_out(at)
    if not turned:
        return Orientations()
    table.source.doubt(
        f"the rotations in {', '.join(turned)} are taken as {CST_CONVENTION}. Check that against "
        f"the model in CST; to leave them out, give "
        + table.source.spelt("columns", {"ignore": turned})
    )
    phi, theta, gamma = angles
    normals = toward(theta, phi)
    # Toward -z the normal has no azimuth, and a half turn about y reverses the sense of Phi.
    rotation = gamma + np.where((normals == (0, 0, -1)).all(axis=1), -phi, phi)
    return Orientations(normals if theta.any() else None, rotation if rotation.any() else None)


def cst_places(table: Table) -> list[int]:
    """The columns of Phi, Theta and Gamma, if the table has all three."""
    texts = [heading.text.lower() for heading in table.headings]
    return [texts.index(name) for name in CST_ANGLES] if set(CST_ANGLES) <= set(texts) else []


def are_unit_vectors(table: Table, places: Sequence[int]) -> bool:
    try:
        parts = [[float(c.replace(",", ".")) for c in table.rows.column(at)] for at in places]
    except ValueError:
        return False
    return len(parts) == 3 and bool(np.allclose(np.hypot.reduce(parts), 1, atol=_ROUNDED))


def name_short_normals(table: Table) -> None:
    """norm_x can mean a normalised x. Beside another x, a unit vector of that name is a normal."""
    places = [
        at
        for axis in "xyz"
        for at in table.places(axis)
        if _SHORT_NORMAL.fullmatch(table.headings[at].text) and not table.headings[at].named
    ]
    if len(table.places("x")) > 1 and not table.has("nx") and are_unit_vectors(table, places):
        for name, at in zip(NORMAL, places, strict=True):
            table.headings[at] = replace(table.headings[at], quantity=name, word=name)


def _normals(table: Table) -> Reals | None:
    source, places = table.source, {name: table.place(name) for name in NORMAL}
    found = {name: at for name, at in places.items() if at is not None}
    if not found:
        return None
    keys = [table.headings[at].text or at + 1 for at in found.values()]
    otherwise = f"if these are no normals, give {source.spelt('columns', {'ignore': keys})}"
    if len(found) < len(NORMAL):
        missing = " and ".join(name for name in NORMAL if name not in found)
        fault = f"a normal needs columns for nx, ny and nz, but there is none for {missing}"
        if source.columns.keys() & found.keys():
            raise ValueError(fault)
        source.doubt(f"{fault}, so all elements are taken to face +z; {otherwise}")
        for at in found.values():
            table.leave_out(at, "only a part of a normal")
        return None
    columns = [table.column(at, name) for name, at in found.items()]
    for name, column in zip(NORMAL, columns, strict=True):
        table.note_use(column, name, "of the normal")
    normals = np.column_stack([column.values for column in columns])
    lengths = np.hypot.reduce(normals, axis=1)
    if not lengths.all():
        raise ValueError(
            f"{table.where(lengths.argmin())}: the normal (nx, ny, nz) has zero length, but must "
            f"give the direction that the element faces; {otherwise}"
        )
    if np.ptp(lengths) > _ROUNDED * lengths.max():
        odd = abs(lengths - np.median(lengths)).argmax()
        source.doubt(
            f"{table.where(odd)}: the normal has length {lengths[odd]:.4g}, unlike others; only "
            f"its direction is used, and {otherwise}"
        )
    return normals


def orientations(table: Table) -> Orientations:
    """CST's angles are used only where no other column gives a normal or a rotation."""
    normals, column = _normals(table), table.find("rotation")
    if normals is None and column is None and (places := cst_places(table)):
        return _from_cst(table, places)
    return Orientations(normals, None if column is None else degrees(table, column, "rotation"))
