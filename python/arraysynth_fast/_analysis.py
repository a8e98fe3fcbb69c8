"""All the figures of one array."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._batch import Batch
from ._checks import integer
from ._directivity import mean_power
from ._element import Element, native_element
from ._metrics import Lobe, Metrics
from ._pattern import Edge, checked_beams, checked_cuts, checked_edge
from ._threads import thread_count

Point = tuple[float, float]


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _widest(widths: list[float]) -> float | None:
    return max((width for width in widths if not math.isnan(width)), default=None)


def figures(
    batch: Batch,
    element: Element,
    beam: Point | None,
    edge: Point | None,
    cuts: Sequence[float],
    keep: int,
    threads: int,
) -> dict[str, Any]:
    """The fields of `Metrics`."""
    native = native_element(element)
    found = _core.survey(batch.native, native, beam, None, cuts, keep, threads)
    lobes = [Lobe(*at, decibels(power)) for at, power in found.lobes]
    peak = lobes[0] if lobes else None
    if edge is not None:
        u, v = beam or found.beam
        lobes = [p for p in lobes if math.hypot((p.u - u) / edge[0], (p.v - v) / edge[1]) >= 1]
        masked = _core.survey(batch.native, native, beam, edge, cuts, 1, threads).lobes
        peak = Lobe(*masked[0][0], decibels(masked[0][1])) if masked else None

    def gain_db(u: float, v: float) -> float:
        return decibels(native.gain(u, v, False)) if element else 0.0

    beam_gain = gain_db(*found.beam)
    scaled = batch
    if batch.weights is not None and found.scale != 1:
        weights = (batch.weights.view(np.float64) / found.scale).view(np.complex128)
        scaled = Batch(batch.x, batch.y, None, weights)
    # Rounding can take the whole power of a superdirective array; that is its floor.
    power = max(mean_power(scaled, element, found.axis, threads), 1e-16 * batch.elements)
    active, least, greatest = _core.spacing(batch.native)
    visible = None
    if cuts and batch.y is not None:
        aim = None if beam is None else np.array(beam)
        visible = float(_core.psll(batch.native, native, aim, edge, (), threads)[0])
    return {
        "psll_db": peak.level_db if peak else -math.inf,
        "hpbw_deg": _widest([half for half, _ in found.widths]),
        "fnbw_deg": _widest([null for _, null in found.widths]),
        "directivity_dbi": decibels(found.beam_power / power),
        "beam": Lobe(*found.beam, 0.0),
        "peak_sidelobe": peak,
        "sidelobes": tuple(lobes),
        "grating_lobes": tuple(p for p in lobes if p.level_db - gain_db(p.u, p.v) + beam_gain > -1),
        "elements": active,
        "aperture": greatest,
        "min_spacing": least if active > 1 else None,
        "hpbw_cuts_deg": tuple(None if math.isnan(half) else half for half, _ in found.widths),
        "psll_visible_db": visible,
    }


def analyze(
    x: ArrayLike,
    y: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Sequence[float] | None = None,
    element: Element = None,
    max_sidelobes: int = 32,
    workers: int | None = None,
) -> Metrics:
    """The beam, widths, sidelobes, directivity and size of one array.

    The arguments are those of `psll`; `max_sidelobes` is how many sidelobes to list.
    """
    beams = None if beam_uv is None else checked_beams(beam_uv)
    batch = Batch(x, y, None, weights, () if beams is None else beams.shape[:-1])
    batch.require_single("analyze")
    beam = None if beams is None else (float(beams[0]), float(beams[1]))
    keep = integer("max_sidelobes", max_sidelobes, 1, 10_000)
    edge, cuts = checked_edge(sidelobes_from_u), checked_cuts(cuts_deg)
    return Metrics(**figures(batch, element, beam, edge, cuts, keep, thread_count(workers)))
