"""The figures of a given monopulse difference beam."""

import cmath
import math
from dataclasses import replace

import numpy as np

from .._pattern.analysis import TOLERANCE_DB, SidelobeRegion, figures
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._pattern.coupling import Coupled, coordinates
from .._pattern.element import Element
from .._pattern.metrics import Metrics
from .._util.checks import Complexes, Reals
from .far_field import FarField

_SAMPLES_PER_LOBE = 32
_SEARCHED_LOBES = 40  # either side of the null; a difference lobe lies within the first few
# The two lobes may differ by this much. A sum beam's first sidelobe is lower, and so is refused.
_MOST_IMBALANCE_DB = 6.0
_SHALLOWEST_NULL_DB = -6.0
_BESIDE_NULL = (
    1e-5  # of a lobe's width: the step of the slope, and where the climb to a lobe starts
)


class _Axis:
    """The field along a straight line in u and v, at signed distances from a point."""

    def __init__(self, far: FarField, through: complex, axis_deg: float) -> None:
        self.far, self.through, self.way = far, through, cmath.rect(1, math.radians(axis_deg))
        places = coordinates(far.batch)
        length = np.ptp(places[0] * self.way.real + places[1] * self.way.imag)
        self.lobe = 1 / max(float(length + np.ptp(places[2])), 1.0)

    def at(self, distance: float) -> complex:
        return self.through + distance * self.way

    def field(self, distances: Reals | float) -> Complexes:
        uv = self.through + np.asarray(distances) * self.way
        uv = uv / np.maximum(abs(uv), 1)
        return self.far.field(uv.real, uv.imag)

    def next_turn(self, start: float, side: int, peak: bool) -> float:
        """The first peak, or the first minimum, on one side of a point. It may be the horizon."""
        from scipy.optimize import minimize_scalar

        own, sign = self.through / self.way, -1 if peak else 1
        horizon = side * math.sqrt(max(1 - own.imag**2, 0)) - own.real
        end = start + side * min(_SEARCHED_LOBES * self.lobe, abs(horizon - start))
        places = np.linspace(start, end, _SEARCHED_LOBES * _SAMPLES_PER_LOBE)
        costs = sign * abs(self.field(places))
        turns = np.flatnonzero((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:]))
        if not turns.size:
            return end
        near = places[turns[0] + 1]
        found = minimize_scalar(
            lambda offset: sign * float(abs(self.field(near + offset))) ** 2,
            bounds=(-abs(places[1] - start), abs(places[1] - start)),
            options={"xatol": 1e-12},
        )
        return float(near + found.x)


def _null_beside_peak(far: FarField, axis_deg: float) -> complex:
    """The minimum between the highest peak and the higher of its two neighbours on the axis."""
    axis = _Axis(far, complex(*far.metrics.beam_uv), axis_deg)
    minima = {side: axis.next_turn(0, side, False) for side in (-1, 1)}
    beyond = {side: abs(axis.field(axis.next_turn(at, side, True))) for side, at in minima.items()}
    return axis.at(minima[max(beyond, key=lambda side: float(beyond[side]))])


def difference_metrics(
    batch: Batch,
    element: Element,
    coupled: Coupled | None,
    null: tuple[float, float] | None,
    axis_deg: float,
    edge: tuple[float, float] | None,
    keep: int,
    threads: int,
) -> Metrics:
    """Levels are relative to the higher lobe, and the widths are its own.

    An edge lies around the null.
    """
    x, y, z = coordinates(batch)
    far = FarField(Array(x, y, z, batch.weights), element, coupled, threads)
    centre = _null_beside_peak(far, axis_deg) if null is None else complex(*null)
    axis = _Axis(far, centre, axis_deg)
    places = np.array([axis.next_turn(0, side, True) for side in (-1, 1)])
    fields = abs(axis.field(np.append(places, 0)))
    levels = 20 * np.log10(np.maximum(fields / (fields.max() or 1), 1e-15))
    # On an axis that runs along the null, the field is only rounding.
    weak = fields.max() < 1e-9 * abs(far.array.weights).sum()
    if weak or levels[:2].min() < -_MOST_IMBALANCE_DB or levels[2] > _SHALLOWEST_NULL_DB:
        raise ValueError(
            f"difference_deg is {axis_deg:g}, but along that axis the pattern has no null at "
            f"u {centre.real:z.4f}, v {centre.imag:z.4f} between two lobes that are within "
            f"{_MOST_IMBALANCE_DB:g} dB of each other; beam_uv says where the null is"
        )
    higher, lower = places[np.argsort(-fields[:2], kind="stable")]
    step = _BESIDE_NULL * axis.lobe

    def measured(start: complex, own: SidelobeRegion, count: int) -> Metrics:
        at = start.real, start.imag
        values = figures(batch, element, at, own, count, threads, coupled)[0]
        return replace(Metrics(**values), ideal=None)

    metrics = measured(axis.at(higher), SidelobeRegion(), keep + 1)
    strongest = float(abs(far.field(*metrics.beam_uv)))
    twin = complex(*measured(axis.at(lower), SidelobeRegion(), 1).beam_uv)
    lobes = [p for p in metrics.sidelobes if abs(complex(p.u, p.v) - twin) > axis.lobe / 10][:keep]
    peak, visible = next(iter(lobes), None), None
    if edge is not None:
        region, highest = SidelobeRegion(edge), peak.level_db if peak else -math.inf
        lobes = [p for p in lobes if region.beyond_edge(complex(p.u, p.v) - centre)]
        # The edge lies around the stated direction, and levels are relative to the peak uphill.
        beside = measured(axis.at(math.copysign(step, higher)), region, 1)
        shift = 20 * math.log10(abs(far.field(*beside.beam_uv)) / strongest)
        peak = beside.peak_sidelobe and replace(
            beside.peak_sidelobe, level_db=beside.psll_db + shift
        )
        visible = highest if highest > beside.psll_db + shift + TOLERANCE_DB else None
    # Along the axis, u and v change by this much for each radian of true angle.
    upward = math.sqrt(max(1 - abs(centre) ** 2, 1e-30))
    per_radian = upward / math.hypot(upward, (centre / axis.way).real)
    slope = float(abs(np.diff(axis.field(np.array([-step, step])))[0])) / (2 * step) * per_radian
    return replace(
        metrics,
        psll_db=peak.level_db if peak else -math.inf,
        peak_sidelobe=peak,
        sidelobes=tuple(lobes),
        psll_visible_db=visible,
        difference_null_db=20 * math.log10(max(fields[2] / strongest, 1e-15)),
        difference_slope=math.radians(slope / strongest),
    )
