"""An embedded pattern from any format of element patterns, with its phases."""

from collections import defaultdict

import numpy as np

from ..._pattern.embedded import EmbeddedPattern
from ..._util.checks import Complexes
from ..directions import Samples, on_sphere
from ..elements import PAIRS, magnitude, samples_in, states_powers
from ..source import Source, counted
from ..tables.quantities import degrees, rectangular
from ..tables.table import Table

_REPEAT = 0.1  # of the greatest field: how far two rows for one direction may differ in size


def _component(table: Table, places: list[int], powers: bool) -> Complexes:
    among = defaultdict(list)
    for at in places:
        among[table.headings[at].quantity].append(at)
    real, imag, phase = (table.place(q, among[q]) for q in ("real", "imag", "phase"))
    if real is not None and imag is not None:
        return rectangular(table, real, imag)
    if phase is None or not among["amplitude"]:
        raise ValueError(
            f"line {table.header_line}: an embedded pattern needs real and imaginary parts, or "
            f"amplitude and phase; name them as in {table.source.spelt('columns', {'phase': 3})}"
        )
    turn = np.radians(degrees(table, table.column(phase, "phase"), "phase"))
    return np.asarray(magnitude(table, among["amplitude"], powers) * np.exp(1j * turn))


def _field(table: Table, places: list[int]) -> Complexes:
    """Of shape (rows, components). Two components come before a total, which has no phase."""
    conditions = sorted(table.headings[places[0]].conditions)
    phases = [
        at for at in table.places("phase") if sorted(table.headings[at].conditions) == conditions
    ]
    named = any(table.headings[at].named for at in places)
    parts = defaultdict(list)
    for at in places + phases:
        parts[None if named else table.headings[at].component].append(at)
    powers = states_powers(table, parts.get(None, []))
    for pair in PAIRS:
        if all(each in parts for each in pair):
            return np.column_stack([_component(table, parts[each], powers) for each in pair])
    whole = [name for name, own in parts.items() if len(own) > 1] or [*parts]
    if whole[0] is not None:
        table.source.doubt(f"only the {whole[0]} component is used, as the whole field")
    return _component(table, parts[whole[0]], powers and whole[0] is not None)[:, None]


def _gridded(samples: Samples, source: Source) -> EmbeddedPattern:
    theta, phi = on_sphere(samples.theta, samples.phi)
    pole, field = theta % 180 == 0, samples.field
    thetas, phis = np.unique(theta), np.unique(phi[~pole] if not pole.all() else phi)
    if thetas.size * phis.size > 2 * len(field):
        raise ValueError("the directions must form a grid of theta and phi")
    rows, listed = np.searchsorted(thetas, theta), np.isin(phi, phis)
    grid = np.full((thetas.size, phis.size, field.shape[1]), np.nan, complex)
    grid[rows[pole]] = field[pole, None]  # a pole belongs to every plane
    places = rows[listed], np.searchsorted(phis, phi[listed])
    grid[places] = field[listed]
    for row, column in np.argwhere(np.isnan(grid[..., 0]))[:1]:
        raise ValueError(f"there is no row for theta {thetas[row]:g}, phi {phis[column]:g}")
    # Components change their sign with the way in which a direction is written.
    apart = np.minimum(*(np.linalg.norm(grid[places] + s * field[listed], axis=1) for s in (1, -1)))
    if apart.max() > _REPEAT * abs(field).max():
        raise ValueError(
            f"line {samples.lines[listed][apart.argmax()]}: a later row gives this direction "
            "another field; a file holds one element's pattern"
        )
    if repeats := listed.sum() - np.unique(np.ravel_multi_index(places, grid.shape[:2])).size:
        source.left_out.append(counted(int(repeats), "repeated direction"))
    return EmbeddedPattern(thetas, grid[..., 0] if field.shape[1] == 1 else grid, phis)


def pattern_in(source: Source, frequency_hz: float | None) -> EmbeddedPattern:
    with source.reading():
        pattern = _gridded(samples_in(source, frequency_hz, _field), source)
    return pattern
