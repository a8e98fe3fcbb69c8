"""Checks embedded patterns against the sites.

With time as exp(+j omega t), an element at r adds 2 pi r . k to its pattern's phase in the
direction k. The slope of the phase therefore tells where the element stands.
"""

import re
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.checks import Reals

_MOST_CUTS, _MOST_STEPS = 24, 60  # of phi and of theta that are used
_FURTHEST_THETA = 80.0  # degrees: fields near the horizon are weak and disturbed
# Coupling moves an element's apparent place by up to about a fifth of a wavelength. A pattern is
# misplaced if it is further from its site than this share of the spacing, within those limits.
_SHARE_OF_SPACING, _TOLERANCE_RANGE = 0.6, (0.2, 0.5)
_LEAST_SCALE = 0.2  # patterns that fit a smaller copy of the sites refer to their own elements


def by_numbers(path: str | PathLike[str]) -> list[Any]:
    """The key that sorts port_2 before port_10."""
    parts = re.split(r"([0-9]{1,30})", str(path).lower())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]


def tolerance_of(sites: Reals) -> float:
    """How far from its site, in wavelengths, a pattern may seem to be. `sites` are (3, N)."""
    gaps = np.hypot(*(axis[:, None] - axis for axis in sites[:2]))
    least = gaps[gaps > 1e-3].min(initial=np.inf)
    return float(np.clip(_SHARE_OF_SPACING * least, *_TOLERANCE_RANGE))


class PhaseSlopes:
    """The change of each pattern's phase from one theta to the next, along several cuts."""

    def __init__(self, theta_deg: Reals, phi_deg: Reals, fields: Sequence[NDArray[Any]]) -> None:
        last = max(int(np.searchsorted(theta_deg, _FURTHEST_THETA)), 2)
        # The row at theta = 0 is left out, as files differ in how they write its components.
        rows = np.arange(1, last)[:: last // _MOST_STEPS + 1]
        cuts = np.arange(phi_deg.size)[:: phi_deg.size // _MOST_CUTS + 1]
        theta, phi = np.radians(theta_deg), np.radians(phi_deg[cuts])
        across, up = (f(theta[rows + 1]) - f(theta[rows]) for f in (np.sin, np.cos))
        steps = (
            np.outer(across, np.cos(phi)),
            np.outer(across, np.sin(phi)),
            np.outer(up, 1 + 0 * phi),
        )
        self._steps = 2 * np.pi * np.stack([each.ravel() for each in steps], 1)
        pairs = ((f[np.ix_(rows + 1, cuts)], f[np.ix_(rows, cuts)]) for f in fields)
        self._turns = np.stack(
            [(a.astype(complex) * b.conj()).reshape(len(self._steps), -1).sum(1) for a, b in pairs],
            1,
        )
        self._turns /= np.maximum(abs(self._turns).max(0), 1e-300)

    def _fitted(self, turns: NDArray[Any], used: NDArray[np.bool_]) -> Reals:
        """Of shape (3, N): the places whose phases are nearest to `turns`, by least squares."""
        steps, weights = self._steps[used, :2], abs(turns[used])
        normal = np.einsum("kn,ka,kb->nab", weights, steps, steps, optimize=True)
        moments = (weights * np.angle(turns[used])).T @ steps
        places = (np.linalg.pinv(normal, 1e-6) @ moments[..., None])[..., 0].T
        return np.vstack([places, np.zeros(places.shape[1])])

    def _about(self, places: Reals) -> NDArray[Any]:
        """What remains of the turns if the elements are at `places`, without what all share."""
        turns = self._turns * np.exp(-1j * self._steps @ places)
        typical = turns[:, abs(turns.T @ turns.sum(1).conj()).argmax()]
        return np.asarray(turns * np.exp(-1j * np.angle(typical))[:, None])

    def misses(self, places: Reals) -> Reals:
        """How far each pattern lies from its place, in wavelengths, apart from a common shift."""
        turns = self._about(places)
        offsets = self._fitted(turns, np.ones(len(turns), bool))
        common = np.median(offsets, 1, keepdims=True) if offsets.shape[1] > 2 else offsets[:, :1]
        distances = np.hypot(*(offsets - common)[:2])
        # Far from its place, a pattern's phase turns too fast for the fit, and seems random.
        aligned = (turns * np.exp(-1j * self._steps @ offsets)).real.sum(0)
        return np.where(aligned < 0.3 * abs(turns).sum(0), np.inf, distances)

    def places(self, like: Reals) -> Reals:
        """Where the patterns stand, about the centre of `like`. Short steps of u come first."""
        found, lengths = np.zeros_like(like), np.hypot(*self._steps[:, :2].T)
        for share in (0.15, 0.4, 1, 1):
            found += self._fitted(self._about(found), lengths <= np.quantile(lengths, share))
        return np.asarray(found + (like - found).mean(1, keepdims=True))


def _misplaced(found: Reals, sites: Reals, names: Sequence[str], tolerance: float) -> str:
    """Names a pattern that stands at another's site, if every pattern stands at some site."""
    distances = np.hypot(
        *(mine[:, None] - axis for mine, axis in zip(found[:2], sites, strict=False))
    )
    wrong = np.flatnonzero(distances.diagonal() > tolerance)
    if not wrong.size or distances.min(1).max() > tolerance:
        return ""
    first = wrong[0]
    return (
        f"{wrong.size} of the embedded patterns are not in the order of the sites: {names[first]} "
        f"is used for site {first}, but belongs to site {distances[first].argmin()} (counted from "
        "0); list the patterns in the order of the sites"
    )


def _scale_doubt(found: Reals, sites: Reals, tolerance: float) -> str:
    """Says so if the patterns fit a larger or a smaller copy of the sites."""
    found, sites = (each[:2] - each[:2].mean(1, keepdims=True) for each in (found, sites))
    scale = np.vdot(found, sites) / max(np.vdot(sites, sites), 1e-12)
    moved = abs(scale - 1) * np.hypot(*sites).max()
    if scale < _LEAST_SCALE or moved <= _TOLERANCE_RANGE[0]:
        return ""
    return (
        f"by the slopes of their phases, the embedded patterns are those of an array {scale:.2f} "
        "times as large as the sites; check the frequency and the unit of the sites"
    ) * bool(np.hypot(*(found - scale * sites)).max() <= tolerance * min(scale, 1))


def index_doubt(places: Reals, sites: Reals, names: Sequence[str], scaled: bool) -> str:
    """Compares the sites with an element set's own places, which are in wavelengths if `scaled`."""
    places, sites = (each - each.mean(1, keepdims=True) for each in (places, sites))
    if not scaled and places.any():
        places = places * np.linalg.norm(sites) / np.linalg.norm(places)
    tolerance = tolerance_of(sites) / 4
    if np.linalg.norm(places - sites, axis=0).max() <= tolerance:
        return ""
    return (
        _misplaced(places, sites, names, tolerance) or "the sites are not those of the element set"
    ) + "; to use the set's own sites, read the layout from its index"


def slope_doubt(
    slopes: PhaseSlopes, sites: Reals, names: Sequence[str], about_origin: bool, conjugated: bool
) -> str:
    """What is wrong with the order, the time convention or the phase centre, if anything."""
    tolerance, centred = tolerance_of(sites), np.zeros_like(sites)

    def fit(places: Reals) -> bool:
        return bool(slopes.misses(places).max() <= tolerance)

    found = slopes.places(sites)
    if about_origin and (scaled := _scale_doubt(found, sites, tolerance)):
        return scaled
    if fit(sites if about_origin else centred):
        return ""
    if about_origin and fit(centred):
        return 'the embedded patterns look as if phase_center should be "element"'
    centre = (
        "" if about_origin else 'the embedded patterns look as if phase_center should be "origin"'
    )
    if fit(sites):
        return centre
    order = _misplaced(found, sites, names, tolerance)
    if fit(-sites):
        other = "+jwt" if conjugated else "-iwt"
        cause = (
            "the phases of the embedded patterns slope the wrong way, as under the other time "
            f'convention; if they were computed so, give time_convention = "{other}"'
        ) + ". The same slopes would come from patterns in the reverse order of the sites" * bool(
            order
        )
    else:
        misses = slopes.misses(sites)
        worst = int(misses.argmax())
        far = f"{misses[worst]:.2g} wavelengths" if np.isfinite(misses[worst]) else "far"
        cause = order or (
            f"by the slope of its phase, {names[worst]} stands {far} from site {worst} (counted "
            "from 0); check the order of the patterns, the frequency, and the unit and "
            "axes of the sites"
        )
    return f"{centre}; and {cause}" if centre and (order or fit(-sites)) else cause
