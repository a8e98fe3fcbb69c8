"""All the figures of one array."""

import cmath
import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util.checks import integer
from .._util.threads import thread_count
from .batch import Batch
from .coupling import Coupled, Coupling, coordinates
from .directivity import mean_power
from .element import Element, native_element
from .levels import Edge, checked_beams, checked_cuts, checked_edge, coupled_for
from .metrics import Lobe, Metrics

Point = tuple[float, float]
TOLERANCE_DB = 0.01  # levels that differ by less are the same
GRATING_DB = -1.0  # a grating lobe's array factor is at least this high


@dataclass(frozen=True)
class SidelobeRegion:
    """What counts as sidelobe.

    `planar` judges the whole sky even if the elements are on a line. `scan` is the sine of the
    greatest steering angle, `beam` the stated direction, and `band` the frequencies over the
    array's own. Only a goal's own measure uses these three.
    """

    edge: Point | None = None
    edge_axis_deg: float = 0.0
    single_lobe: bool = False
    cuts: tuple[float, ...] = ()
    planar: bool = False
    scan: float = 0.0
    beam: Point = (0.0, 0.0)
    band: Point = (1.0, 1.0)

    def beyond_edge(self, offset: complex) -> bool:
        if self.edge is None:
            return True
        turned = offset * cmath.rect(1, -math.radians(self.edge_axis_deg))
        return math.hypot(turned.real / self.edge[0], turned.imag / self.edge[1]) >= 1


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _widest(widths: list[float]) -> float | None:
    return max((width for width in widths if not math.isnan(width)), default=None)


def _level(lobes: Sequence[Lobe]) -> float:
    return max((lobe.level_db for lobe in lobes), default=-math.inf)


def figures(
    batch: Batch,
    element: Element,
    beam: Point | None,
    region: SidelobeRegion,
    keep: int,
    threads: int,
    coupled: Coupled | None = None,
) -> tuple[dict[str, Any], float]:
    """The fields of `Metrics`, and the level of the highest sidelobe on either side of the edge."""
    if coupled is None:
        return _figures(batch, element, beam, region, keep, threads)
    element = coupled.element(element)
    radiating = coupled.radiating(batch, threads)
    values, highest = _figures(radiating, element, beam, region, keep, threads, coupled)
    values |= _feed_figures(batch, beam or (values["beam"].u, values["beam"].v))
    with contextlib.suppress(ValueError):  # weights that undo the coupling may have no beam alone
        values["ideal"] = Metrics(**_figures(batch, element, beam, region, keep, threads)[0])
    return values | {"active_reflection": coupled.reflections(batch)}, highest


def _feed_figures(batch: Batch, beam: Point) -> dict[str, Any]:
    """Those that count the elements that are driven, and not the currents."""
    weights = np.ones(batch.elements) if batch.weights is None else batch.weights
    sizes, peak = abs(weights[weights != 0]), abs(weights).max()
    path = np.array([*beam, math.sqrt(max(1 - math.hypot(*beam) ** 2, 0))]) @ coordinates(batch)
    field = np.exp(2j * np.pi * path) @ (weights / peak)
    active, least, greatest = _core.spacing(batch.native)
    return {
        "efficiency": min(float(abs(field) ** 2 / (active * np.sum((sizes / peak) ** 2))), 1.0),
        "dynamic_range_db": 2 * (decibels(peak) - decibels(sizes.min())),
        "elements": active,
        "aperture": greatest,
        "min_spacing": least if active > 1 else None,
    }


def _figures(
    batch: Batch,
    element: Element,
    beam: Point | None,
    region: SidelobeRegion,
    keep: int,
    threads: int,
    coupled: Coupled | None = None,
) -> tuple[dict[str, Any], float]:
    native, patterns = native_element(element), coupled and coupled.coupling.patterns
    model = coupled.native if coupled else None
    found = _core.Analysis(batch.native, native, beam, region.planar, threads, model)

    def search(count: int, edge: Point | None, cuts: Sequence[float]) -> list[Lobe]:
        lobes = found.lobes(count, edge, region.edge_axis_deg, cuts)
        return [Lobe(*at, decibels(power)) for at, power in lobes]

    lobes = search(keep, None, region.cuts)
    highest, peaks = _level(lobes), lobes[:1]
    if region.edge is not None:
        peaks = search(1, region.edge, region.cuts) + (peaks if region.single_lobe else [])
        centre = complex(*(beam or found.beam))
        if not region.single_lobe:
            lobes = [p for p in lobes if region.beyond_edge(complex(p.u, p.v) - centre)]
    peak, level = max(peaks, key=lambda lobe: lobe.level_db, default=None), _level(peaks)
    visible = highest if highest > level + TOLERANCE_DB else None
    if region.cuts and (batch.y is not None or batch.z is not None):
        visible = _level(search(1, None, ()) + (search(1, region.edge, ()) if region.edge else []))
    widths = found.widths(region.cuts)

    def gain_db(u: float, v: float) -> float:
        return decibels(native.gain(u, v, False)) if element else 0.0

    beam_gain = gain_db(*found.beam)
    scaled = batch
    if batch.weights is not None and not patterns and found.scale != 1:
        weights = (batch.weights.view(np.float64) / found.scale).view(np.complex128)
        scaled = Batch(batch.x, batch.y, batch.z, weights)
    if patterns:
        power = None if patterns[0]._lacks(None) else found.mean_power()
    else:  # rounding can take the whole power of a superdirective array; that is its floor
        power = max(mean_power(scaled, element, found.axis, threads), 1e-16 * batch.elements)
    active, least, greatest = _core.spacing(batch.native)
    gratings = (p for p in lobes if p.level_db - gain_db(p.u, p.v) + beam_gain > GRATING_DB)
    sizes = np.ones(1) if scaled.weights is None else abs(scaled.weights[scaled.weights != 0])
    stored = active * active * float((sizes * sizes).sum()) / sizes.size
    values = {
        "efficiency": min(found.beam_power / 10 ** (beam_gain / 10) / stored, 1.0),
        "dynamic_range_db": 2 * (decibels(sizes.max()) - decibels(sizes.min())),
        "psll_db": level,
        "hpbw_deg": _widest([half for half, _ in widths]),
        "fnbw_deg": _widest([null for _, null in widths]),
        "directivity_dbi": power and decibels(found.beam_power / power),
        "beam": Lobe(*found.beam, 0.0),
        "peak_sidelobe": peak,
        "sidelobes": tuple(lobes),
        "grating_lobes": tuple(gratings),
        "elements": active,
        "aperture": greatest,
        "min_spacing": least if active > 1 else None,
        "hpbw_cuts_deg": tuple(None if math.isnan(half) else half for half, _ in widths),
        "psll_visible_db": visible,
    }
    return values, highest


def analyze(
    x: ArrayLike,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Sequence[float] | None = None,
    element: Element = None,
    max_sidelobes: int = 32,
    workers: int | None = None,
    coupling: Coupling | None = None,
) -> Metrics:
    """The beam, widths, sidelobes, directivity and size of one array.

    Parameters
    ----------
    x, y, z
        Positions in wavelengths, of shape ``(N,)``. `y` and `z` are zeros by default.
    weights
        Complex, of the same shape; ones by default. A site that is off has weight 0.
    beam_uv
        Where the beam points, as ``(u, v)``. It does not steer. By default, the highest peak.
    sidelobes_from_u
        Judge all that lies on or outside this distance from the beam, in u and v; a pair gives
        an ellipse's semi-axes. By default, every local maximum but the beam.
    cuts_deg
        Judge only the cuts through the beam at these azimuths, in degrees. By default, the
        whole visible region.
    element
        The exponent q of a field pattern ``cos(theta)**q``, or an `ElementPattern`. Isotropic
        by default.
    max_sidelobes
        How many sidelobes to list; 32 by default.
    workers
        Threads; by default as many as the host allows.
    coupling
        A `Coupling`; none by default. The weights are then the sources, and ``ideal`` holds the
        figures without it.

    Returns
    -------
    Metrics
        They print as a table.

    Raises
    ------
    ValueError
        If the lengths differ, a value is not finite, the weights cancel, or the array is too
        large.

    Examples
    --------
    >>> metrics = asf.analyze(np.arange(16) * 0.5)
    >>> round(metrics.hpbw_deg, 2), round(metrics.directivity_dbi, 2)
    (6.36, 12.04)
    """
    beams = None if beam_uv is None else checked_beams(beam_uv)
    batch = Batch(x, y, z, weights, () if beams is None else beams.shape[:-1])
    batch.require_single("analyze")
    beam = None if beams is None else (float(beams[0]), float(beams[1]))
    keep = integer("max_sidelobes", max_sidelobes, 1, 10_000)
    region = SidelobeRegion(checked_edge(sidelobes_from_u), cuts=checked_cuts(cuts_deg))
    coupled = coupled_for(coupling, batch, element)
    return Metrics(**figures(batch, element, beam, region, keep, thread_count(workers), coupled)[0])
