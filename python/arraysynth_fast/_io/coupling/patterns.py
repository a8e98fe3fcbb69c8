"""An embedded pattern from any format of element patterns, with its phases."""

import numpy as np

from ..._pattern.embedded import EmbeddedPattern
from ..directions import THETA_PHI, Samples, on_sphere, theta_phi_grid
from ..elements import samples_in
from ..source import Source, counted

_REPEAT = 0.1  # of the greatest field: how far two rows for one direction may differ in size


def _gridded(samples: Samples, source: Source) -> EmbeddedPattern:
    theta, phi = on_sphere(samples.theta, samples.phi)
    pole, field = theta % 180 == 0, samples.field
    if samples.components == THETA_PHI:  # both unit vectors turn round past the pole
        field = np.where(samples.theta[:, None] % 360 > 180, -field, field)
    thetas, phis = np.unique(theta), np.unique(phi[~pole] if not pole.all() else phi)
    if thetas.size * phis.size > 2 * len(field):
        raise ValueError(
            "the directions must form a grid of theta and phi; "
            "export one full grid, or cuts along theta"
        )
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
    if field.shape[1] == 1:
        return EmbeddedPattern(thetas, grid[..., 0], phis)
    if samples.components == THETA_PHI:
        return EmbeddedPattern(thetas, theta_phi_grid(samples, thetas, phis), phis)
    return EmbeddedPattern(thetas, grid, phis, theta_phi=False)


def pattern_in(source: Source, frequency_hz: float | None) -> EmbeddedPattern:
    with source.reading():
        samples = samples_in(source, frequency_hz, phased=True)
        if not samples.has_phases:
            naming = f"; name them as in {source.spelt('columns', {'phase': 3})}"
            raise ValueError(
                "an embedded pattern needs real and imaginary parts, or amplitude and phase"
                + (
                    naming
                    if source.format == "table"
                    else f"; this {source.format} file has no phase"
                )
            )
        pattern = _gridded(samples, source)
    return pattern
