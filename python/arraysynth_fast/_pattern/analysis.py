"""All the figures of one array."""

import cmath
import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._util.checks import Complexes, Reals
from .batch import Batch
from .coupling import Coupled, coordinates
from .element import Element, native_element
from .metrics import Lobe, Metrics

Point = tuple[float, float]
TOLERANCE_DB = 0.01  # levels that differ by less are the same
LEAST_POWER = 1e-14  # of the beam's: a weaker lobe is no lobe
_IN_PHASE = 10 ** (-1 / 10)  # of the power of a perfect sum: within 1 dB
# The most by which the field in such a direction can differ from the beam's, over the sum of the
# amplitudes. It follows from Cauchy's inequality.
_GREATEST_DIFFERENCE = math.sqrt(2 - 2 * math.sqrt(_IN_PHASE))


@dataclass(frozen=True)
class SidelobeRegion:
    """What counts as sidelobe.

    `planar` judges the whole sky even if the elements are on a line. `scan` is the sine of the
    greatest steering angle, `beam` the stated direction, and `frequencies` the lowest and highest
    over the array's own. `phase_steering` and `phase_bits` describe the hardware that steers. Only
    a goal's own measure uses these five.
    """

    edge: Point | None = None
    edge_axis_deg: float = 0.0
    single_lobe: bool = False
    cuts: tuple[float, ...] = ()
    planar: bool = False
    scan: float = 0.0
    beam: Point = (0.0, 0.0)
    frequencies: Point = (1.0, 1.0)
    phase_steering: bool = False
    phase_bits: int = 0

    def beyond_edge(self, offset: complex) -> bool:
        if self.edge is None:
            return True
        turned = offset * cmath.rect(1, -math.radians(self.edge_axis_deg))
        return math.hypot(turned.real / self.edge[0], turned.imag / self.edge[1]) >= 1


@dataclass(frozen=True)
class ShapedTop:
    """Says that the beam is shaped: its direction is the highest point of its main lobe.

    A minimum above `ripple_floor`, relative to the power there, is a ripple and not a null.
    """

    ripple_floor: float


def principal_planes(beam: Point) -> tuple[float, float]:
    """The azimuths of a beam's plane of scan and of the plane across it, the nearer to x first."""
    scan_deg = round(math.degrees(math.atan2(beam[1], beam[0])), 6)
    first = 45 - (45 - scan_deg) % 90
    return first, first + 90


def decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf


def _eirp_loss_db(efficiency: float, mean_drive: float) -> float:
    """`mean_drive` is the mean power of the active elements, over the greatest."""
    return max(0.0, -decibels(max(efficiency * mean_drive, 1e-30)))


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
    shaped: ShapedTop | None = None,
    known: list[Lobe] | None = None,
) -> tuple[dict[str, Any], float]:
    """The fields of `Metrics`, and the level of the highest sidelobe on either side of the edge.

    `known` has the peak sidelobe of the region, if a goal's measure has found that.
    """
    if coupled is None:
        return _figures(batch, element, beam, region, keep, threads, shaped, known)
    element = coupled.element(element)
    values, highest = _figures(batch, element, beam, region, keep, threads, shaped, known, coupled)
    # These count the elements that are driven, and not the currents.
    toward = np.array((Lobe(*beam, 0.0) if beam else values["beam"])._direction)
    fed = np.ones(batch.elements) if batch.weights is None else batch.weights.ravel()
    values |= feed_figures(coordinates(batch).T, np.asarray(fed, complex), toward)
    with contextlib.suppress(ValueError):  # weights that undo the coupling may have no beam alone
        values["ideal"] = Metrics(
            **_figures(batch, element, beam, region, keep, threads, shaped)[0]
        )
    return values | {"active_reflection": coupled.reflections(batch)}, highest


def feed_figures(points: Reals, weights: Complexes, direction: Reals) -> dict[str, Any]:
    """Those of the weights and the array factor alone. Two ports of one site have no spacing."""
    weights, on = weights / abs(weights).max(), weights != 0
    active, squares = int(on.sum()), float(np.vdot(weights, weights).real)
    power = float(abs(np.exp(2j * np.pi * points @ direction) @ weights) ** 2)
    efficiency = min(power / (active * squares), 1.0)
    sites, least, greatest = _core.spacing(Batch(*np.unique(points[on], axis=0).T).native)
    return {
        "efficiency": efficiency,
        "eirp_loss_db": _eirp_loss_db(efficiency, squares / active),
        "dynamic_range_db": 0.0 - 2 * decibels(abs(weights[on]).min()),
        "elements": active,
        "aperture": greatest,
        "min_spacing": least if sites > 1 else None,
    }


def _width_planes(found: _core.Analysis, stated: Point | None) -> tuple[float, ...]:
    """Unless its direction is stated, a beam that has broadside within it counts as unsteered."""
    if not found.planar:
        return ()
    if stated is None:
        u, v = found.beam
        within = all(found.level_at((u * part, v * part)) > 0.5 for part in (0, 0.38, 0.5, 0.62))
        stated = (0.0, 0.0) if within else found.beam
    return principal_planes(stated)


def in_phase_directions(
    batch: Batch,
    beam: Point,
    keep: int,
    threads: int,
    *,
    planar: bool,
    cuts: Sequence[float],
    reach: float = 1.0,
) -> list[tuple[Point, float]]:
    """Where the spacing lets the elements add in phase again, each with its power.

    The array keeps its amplitudes, and its phases only steer toward `beam`.
    """
    weights = None if batch.weights is None else abs(batch.weights).astype(complex)
    if any(beam) or batch.z is not None:
        path = np.array([*beam, math.sqrt(max(1 - math.hypot(*beam) ** 2, 0))]) @ coordinates(batch)
        weights = np.exp(-2j * np.pi * path) * (1 if weights is None else weights)
    steered = Batch(batch.x, batch.y, batch.z, weights)
    analysis = _core.Analysis(steered.native, native_element(None), beam, planar, threads)
    return analysis.lobes(keep, cuts_deg=cuts, reach=reach, floor=_IN_PHASE)


def factor_peak(batch: Batch, beam: Point, planar: bool, threads: int) -> Point:
    """The array factor's own peak near a beam that the element's pattern has moved."""
    with contextlib.suppress(ValueError):
        if any(beam):
            return _core.Analysis(batch.native, native_element(None), beam, planar, threads).beam
    return beam


def _grating_lobes(
    batch: Batch,
    found: _core.Analysis,
    own_beam: bool,
    region: SidelobeRegion,
    keep: int,
    threads: int,
) -> tuple[Lobe, ...]:
    """With `own_beam`, an element's pattern has moved the peak, so the factor's own is found."""
    beam = factor_peak(batch, found.beam, region.planar, threads) if own_beam else found.beam
    places = in_phase_directions(batch, beam, keep, threads, planar=region.planar, cuts=region.cuts)
    powers = sorted(((found.level_at(at), at) for at, _ in places), key=lambda each: -each[0])
    return tuple(Lobe(*at, decibels(power)) for power, at in powers if power > LEAST_POWER)


def _figures(
    fed: Batch,
    element: Element,
    beam: Point | None,
    region: SidelobeRegion,
    keep: int,
    threads: int,
    shaped: ShapedTop | None,
    known: list[Lobe] | None = None,
    coupled: Coupled | None = None,
) -> tuple[dict[str, Any], float]:
    batch = coupled.radiating(fed, threads) if coupled else fed
    native, patterns = native_element(element), coupled and coupled.coupling.patterns
    model = coupled.native if coupled else None
    found = _core.Analysis(batch.native, native, beam, region.planar, threads, model, not shaped)

    def search(count: int, edge: Point | None, cuts: Sequence[float]) -> list[Lobe]:
        lobes = found.lobes(count, edge, region.edge_axis_deg, cuts)
        return [Lobe(*at, decibels(power)) for at, power in lobes]

    lobes = [] if shaped else search(keep, None, region.cuts)  # its ripples are no sidelobes
    highest, peaks = _level(lobes), lobes[:1]
    if region.edge is not None:
        peaks = known or search(1, region.edge, region.cuts) + (peaks if region.single_lobe else [])
        centre = complex(*(beam or found.beam))
        if not region.single_lobe:
            lobes = [p for p in lobes if region.beyond_edge(complex(p.u, p.v) - centre)]
    peak, level = max(peaks, key=lambda lobe: lobe.level_db, default=None), _level(peaks)
    visible = highest if highest > level + TOLERANCE_DB else None
    along_x = batch.y is None and batch.z is None and not all(cut % 180 for cut in region.cuts)
    if region.cuts and not shaped and not along_x:
        visible = _level(search(1, None, ()) + (search(1, region.edge, ()) if region.edge else []))
    planes = region.cuts or _width_planes(found, beam)
    widths = found.widths(planes, shaped.ripple_floor if shaped else 0.5)
    beam_gain = decibels(native.gain(*found.beam, False)) if element else 0.0
    scaled = batch
    if batch.weights is not None and not patterns and found.scale != 1:
        weights = (batch.weights.view(np.float64) / found.scale).view(np.complex128)
        scaled = Batch(batch.x, batch.y, batch.z, weights)
    if patterns:
        power = None if patterns[0]._lacks(None) else found.mean_power()
    else:  # rounding can take the whole power of a superdirective array; that is its floor
        power = max(
            _core.mean_power(scaled.native, native, found.axis, threads), 1e-16 * batch.elements
        )
    active, least, greatest = _core.spacing(batch.native)
    peak_size, range_db, sizes, squares = _core.amplitudes(scaled.native)
    stored = active * squares * peak_size**2
    # With isotropic elements, a grating lobe would be among the sidelobes and nearly as high.
    in_phase = 1 - _GREATEST_DIFFERENCE * sizes * peak_size / math.sqrt(found.beam_power)
    gratings: tuple[Lobe, ...] = ()
    if not shaped and (element or 10 ** (highest / 20) >= in_phase):
        own_beam = bool(element) and not patterns
        gratings = _grating_lobes(
            fed if patterns else batch, found, own_beam, region, keep, threads
        )
    efficiency = min(found.beam_power / 10 ** (beam_gain / 10) / stored, 1.0)
    values = {
        "efficiency": efficiency,
        "eirp_loss_db": _eirp_loss_db(efficiency, squares / active),
        "dynamic_range_db": range_db,
        "psll_db": level,
        "hpbw_deg": _widest([half for half, _ in widths]),
        "fnbw_deg": _widest([null for _, null in widths]),
        "directivity_dbi": power and decibels(found.beam_power / power),
        "beam": Lobe(*found.beam, 0.0),
        "peak_sidelobe": peak,
        "sidelobes": tuple(lobes),
        "grating_lobes": gratings,
        "elements": active,
        "aperture": greatest,
        "min_spacing": least if active > 1 else None,
        "hpbw_cuts_deg": tuple(None if math.isnan(half) else half for half, _ in widths),
        "psll_visible_db": visible,
    }
    return values, highest
