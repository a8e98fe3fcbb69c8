"""An element pattern from a list of directions, which may repeat or cover a part of the sphere."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._pattern.element import ElementPattern, resolves_phases
from .._pattern.polarization import theta_phi_axes
from .._util.checks import Reals
from .source import Source, counted

_DECIMALS = 6  # of degrees, to which directions are the same
_WIDE_GAP = 120  # degrees of phi
_MAX_CUTS = 4  # half-planes, each of which may have angles of its own
# Between the values of one direction, over the greatest field: rounding, and a measurement's drift.
_ROUNDING, _DRIFT = 1e-3, 0.1
THETA_PHI = ("theta", "phi")


class Samples(NamedTuple):
    """A file's rows at one frequency. `field` has a column for each component."""

    theta: Reals
    phi: Reals
    field: NDArray[Any]
    lines: NDArray[np.intp]
    components: tuple[str, ...] = ()  # their names, if there are two

    @property
    def has_phases(self) -> bool:
        return self.field.dtype.kind == "c"


def _merged(
    places: NDArray[np.intp], field: Reals, lines: NDArray[np.intp], source: Source
) -> tuple[NDArray[np.intp], Reals]:
    """Each place once. Values that differ a little are averaged in power."""
    order = np.argsort(places, kind="stable")
    places, field, lines = places[order], field[order], lines[order]
    starts = np.flatnonzero(np.diff(places, prepend=-1))
    if starts.size == places.size:
        return places, field
    ends, peak = np.r_[starts[1:], places.size], max(field.max(), 1e-100)
    spread = (np.maximum.reduceat(field, starts) - np.minimum.reduceat(field, starts)) / peak
    worst = slice(starts[spread.argmax()], ends[spread.argmax()])
    first, second = sorted(lines[worst][[field[worst].argmin(), field[worst].argmax()]])
    where = f"line {first} gives" if first == second else f"lines {first} and {second} give"
    differ = f"{where} one direction fields that differ by {spread.max():.1%} of the greatest"
    if spread.max() > _DRIFT:
        raise ValueError(
            f"{differ}; keep one pattern"
            + (
                f", choose its rows, as in {source.spelt('rows', {'Port': '1'})}, or name the "
                f"column of phi or the frequency, as in {source.spelt('columns', {'phi': 1})}"
            )
            * (source.format == "table")
        )
    source.left_out.append(counted(places.size - starts.size, "repeated direction"))
    if spread.max() <= _ROUNDING:
        return places[starts], field[ends - 1]
    source.doubt(f"{differ}; the mean power of such repeats is used")
    power = np.add.reduceat((field / peak) ** 2, starts) / (ends - starts)
    return places[starts], peak * np.sqrt(power)


def _mirrored(phis: Reals, grid: Reals, source: Source) -> tuple[Reals, Reals]:
    """A quadrant or a half of the sphere between principal planes is mirrored in them."""
    gaps = np.diff(phis, append=phis[0] + 360)
    if gaps.max() <= _WIDE_GAP or phis.size == 1 or (phis.size == 2 and gaps[0] == 180):
        return phis, grid
    start, end = phis[(gaps.argmax() + 1) % phis.size], phis[gaps.argmax()]
    if start % 90 or end % 90 or gaps.max() not in (180, 270):
        source.doubt(
            f"the element pattern is interpolated across {gaps.max():g} degrees of phi that it "
            "does not list"
        )
        return phis, grid
    for plane in (end, start):
        both = np.r_[phis, (2 * plane - phis).round(_DECIMALS) % 360]
        phis, first = np.unique(both, return_index=True)
        grid = np.c_[grid, grid][:, first]
    source.doubt(
        f"it covers phi from {start:g} to {end or 360:g} degrees only, and is mirrored to the "
        "other sides; list those too if the element is not symmetric"
    )
    return phis, grid


def on_sphere(theta: Reals, phi: Reals) -> tuple[Reals, Reals]:
    """Negative theta is the other side of the same plane."""
    theta = (theta + 180) % 360 - 180
    phi = (phi + np.where(theta < 0, 180, 0)).astype(float).round(_DECIMALS) % 360
    return np.round(abs(theta), _DECIMALS), phi


def theta_phi_grid(samples: Samples, thetas: Reals, phis: Reals) -> NDArray[Any]:
    """E(theta) and E(phi) at each node, however its direction was written; NaN if it has no row."""
    theta, phi = on_sphere(samples.theta, samples.phi)
    vectors = np.einsum("kc,kca->ka", samples.field, theta_phi_axes(samples.theta, samples.phi))
    rows, pole, listed = np.searchsorted(thetas, theta), theta % 180 == 0, np.isin(phi, phis)
    grid = np.full((thetas.size, phis.size, 3), np.nan, complex)
    grid[rows[pole]] = vectors[pole, None]  # a pole belongs to every plane
    grid[rows[listed], np.searchsorted(phis, phi[listed])] = vectors[listed]
    return np.asarray(np.einsum("tpa,tpca->tpc", grid, theta_phi_axes(thetas[:, None], phis)))


def _components(samples: Samples, thetas: Reals, phis: Reals) -> NDArray[Any] | None:
    """Files agree on the meaning of E(theta) and E(phi), but not on that of other components."""
    if samples.components != THETA_PHI or not samples.has_phases or thetas.size < 2:
        return None
    grid = theta_phi_grid(samples, thetas, phis) if resolves_phases(thetas, phis) else None
    return None if grid is None or np.isnan(grid).any() else grid


def gridded(samples: Samples, source: Source) -> ElementPattern:
    theta, phi = on_sphere(samples.theta, samples.phi)
    field, lines = np.hypot.reduce(abs(samples.field), axis=1), samples.lines
    pole = (theta == 0) | (theta == 180)
    thetas, phis = np.unique(theta), np.unique(phi[~pole] if not pole.all() else phi)
    if thetas.size * phis.size > _MAX_CUTS * field.size:
        raise ValueError(
            "the directions must form a grid of theta and phi; "
            "export one full grid, or cuts along theta"
        )
    grid = np.full((thetas.size, phis.size), np.nan)
    rows, listed = np.searchsorted(thetas, theta), np.isin(phi, phis)
    # A pole belongs to every plane, and first to the other half of the one that lists it.
    for row in np.unique(rows[pole]):
        grid[row] = field[rows == row][-1]
    opposite = (phi + 180).round(_DECIMALS) % 360
    across = pole & np.isin(opposite, phis)
    grid[rows[across], np.searchsorted(phis, opposite[across])] = field[across]
    places = rows[listed] * phis.size + np.searchsorted(phis, phi[listed])
    places, values = _merged(places, field[listed], lines[listed], source)
    grid.flat[places] = values
    for k, column in enumerate(grid.T):
        known = ~np.isnan(column)
        if known.all():
            continue
        if phis.size > _MAX_CUTS or thetas[known][0] > 0 or thetas[known][-1] < 90:
            raise ValueError(f"there is no row for theta {thetas[~known][0]:g}, phi {phis[k]:g}")
        grid[:, k] = np.interp(thetas, thetas[known], column[known], right=0)
        source.used.append(f"{(~known).sum()} values at phi {phis[k]:g} filled in")
    if thetas[0] > 0 and phis.size == 2:
        raise ValueError("there is no row for broadside, at angle 0")
    phis, grid = _mirrored(phis, grid, source)
    if phis.size <= _MAX_CUTS:
        cuts = ", ".join(f"{each:g}" for each in phis)
        source.used.append(
            "the same in every plane" if phis.size == 1 else f"interpolated between phi {cuts}"
        )
    return ElementPattern(thetas, grid, phis, _components(samples, thetas, phis))
