"""A given array beside each rule of its layout and of its weights."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._model.goals.limit import Check, Sense
from .._model.layouts.rectangles import Overlap, closest_pair, mean_size
from .._model.layouts.symmetry import nearest
from .._model.problem import Problem
from .._model.resolved import ResolvedBand, pattern_word
from .._model.specified.wiring import illumination, images_share_amplitudes, own_shifters, steering
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._util.checks import Complexes, Reals, both
from .sites import has_poses, pose_checks

TOLERANCE = 1e-6  # wavelengths
# A weight may be this many times the tolerance off, as a part of the greatest. A position's error
# turns its steering phase by up to 2 pi times as much.
_WEIGHT_TOLERANCE = 10
_PIN_TOLERANCE = 1e-3  # wavelengths: a pin on a given site may have fewer digits than the site
_MOST_SCALES = 512  # states that are tried as the one which the greatest weight takes


def may_have_fewer(problem: Problem, band: ResolvedBand) -> bool:
    """Whether the problem asks how few elements will do."""
    return band.goal.minimize == "elements" or bool(getattr(problem.method, "tolerance", None))


def may_vanish(band: ResolvedBand) -> bool:
    """Whether a weight may be zero without thinning."""
    weights = band.weights
    unlimited = weights.max_range_db is None and not weights.states
    return band.target is not None or (weights._amplitude and unlimited)


def images_of(
    band: ResolvedBand, points: Complexes, in_place: bool = False
) -> tuple[Reals, NDArray[np.intp]]:
    """For each map of the symmetry: how far each image lies from a site, and from which.

    The centre is that of the points, unless they count `in_place`.
    """
    from scipy.spatial import KDTree

    layout = band.layout
    if not (layout.kind == "free" or in_place or band.target is not None):
        points = points - points.mean()
    turned = points * np.exp(2j * np.pi / layout._rotations)
    images = np.array([points.conj(), -points.conj()] if layout.symmetric else [turned])
    tree = KDTree(np.c_[points.real, points.imag])
    distance, twin = tree.query(np.stack([images.real, images.imag], axis=-1))
    return np.asarray(distance), np.asarray(twin)


def match(points: Complexes, sites: Complexes) -> tuple[Complexes, Reals]:
    """The sites, moved as a whole to lie best under the points, and each point's distance."""

    def corners(z: Complexes) -> Complexes:
        return np.array([complex(end(z.real), end(z.imag)) for end in (np.min, np.max)])

    low, high = corners(points) - corners(sites)
    fits = (
        (sites + shift, nearest(points, sites + shift)[1]) for shift in (0, (low + high) / 2, low)
    )
    return min(fits, key=lambda fit: round(float(np.quantile(fit[1], 0.75)), 3))


class _Rules:
    def __init__(
        self, problem: Problem, band: ResolvedBand, array: Array, tolerance: float
    ) -> None:
        self._problem, self._band, self._layout = problem, band.with_poses_of(array), band.layout
        self._points, self._array, self._stated = array.x + 1j * array.y, array, band
        # Sites that stay, or that move along a ring, are then checked in three dimensions.
        placed = band.layout._rigid or band.poses.ring_radius
        self._in_space = has_poses(self._band) and bool(placed)
        unlit = array.weights / illumination(band)
        self._weights = unlit / abs(unlit).max()  # as the feed sets them
        self._on, self._tolerance = array.weights != 0, tolerance
        self._fewer = may_have_fewer(problem, band)

    def _length(self, key: str, name: str, sense: Sense, limit: float, reached: float) -> Check:
        return Check(name, sense, limit, float(reached), "wavelengths", key, self._tolerance)

    def _weight(self, key: str, name: str, errors: Reals) -> Check:
        slack = _WEIGHT_TOLERANCE * self._tolerance
        name += ", as a part of the greatest weight,"
        return Check(name, "at most", 0, float(errors.max()), "", key, slack)

    def counts(self) -> Iterator[Check]:
        layout = self._layout
        sense: Sense = "at most" if self._fewer else "exactly"
        name = (
            "Number of sites, with those whose weight is 0,"
            if layout.thinning
            else "Number of sites"
        )
        yield Check(name, sense, math.prod(layout._counts), self._points.size, "", "elements")

    def switches(self) -> Iterator[Check]:
        layout, on = self._layout, int(np.count_nonzero(self._on))
        spare = self._fewer or may_vanish(self._band)
        if layout.active is not None:
            yield Check(
                "Active elements",
                "at most" if spare else "exactly",
                layout.active,
                on,
                "",
                "active",
            )
        elif not (layout.thinning or spare):
            yield Check(
                "Number of sites that are off", "exactly", 0, self._points.size - on, "", "thinning"
            )

    def _rows(self) -> Complexes | None:
        """The points in rows and columns, in the order that keeps the gaps best."""
        layout, points = self._layout, self._points
        if layout.kind == "linear":
            return np.sort(points.real).astype(complex)[:, None]
        if layout.kind not in ("grid", "random") or points.size != math.prod(layout._counts):
            return None
        nx, ny = layout._counts
        by_x = points[np.argsort(points.real, kind="stable")].reshape(nx, ny)
        by_y = points[np.argsort(points.imag, kind="stable")].reshape(ny, nx).T
        orders = (
            points.reshape(nx, ny),
            points.reshape(ny, nx).T,
            np.take_along_axis(by_x, by_x.imag.argsort(1), 1),
            np.take_along_axis(by_y, by_y.real.argsort(0), 0),
        )

        def misfit(rows: Complexes) -> float:
            axes = zip(_axis_gaps(rows), layout._axis_gaps, strict=True)
            return float(sum(abs(gaps - gaps.clip(*limits)).sum() for gaps, limits in axes))

        return min(orders, key=misfit)

    def places(self) -> Iterator[Check]:
        if has_poses(self._band):
            yield from pose_checks(self._stated, self._array, self._tolerance)
        yield from self._pins(self._points) if self._in_space else (*self.gaps(), *self.extents())

    def gaps(self) -> Iterator[Check]:
        layout, rows = self._layout, self._rows()
        if self._points.size > 1 and (
            least := layout._gaps[0] if layout.spacing else layout.min_spacing
        ):
            found = _core.spacing(Batch(self._points.real, self._points.imag).native)[1]
            found = found if rows is None else min(found, _gaps(rows).min())
            key = "spacing" if layout.spacing else "min_spacing"
            yield self._length(key, "Least spacing", "at least", least, found)
        if self._points.size > 1 and layout.element_size:
            yield _overlap(closest_pair(self._points, layout.element_size), self._tolerance)
        if rows is None or rows.size < 2:
            return
        low, high = layout._gaps
        if isinstance(layout.spacing, tuple):
            for axis, gaps, gap in zip("xy", _axis_gaps(rows), layout.spacing, strict=True):
                worst = gaps[abs(gaps - gap).argmax()]
                yield self._length("spacing", f"Gap along {axis}", "exactly", gap, worst)
        elif high < math.inf:
            key = "spacing" if layout.spacing else "max_spacing"
            yield self._length(key, "Greatest gap", "at most", high, _gaps(rows).max())
        if layout.spacing_bits:
            step = (high - low) / (2**layout.spacing_bits - 1)
            off = _off_steps((_gaps(rows) - low) / step).max() * step
            yield self._length(
                "spacing_bits", "Distance of a gap from its nearest step", "at most", 0, off
            )
        if layout.kind == "grid":
            bend = max(np.ptp(rows.real, axis=1).max(), np.ptp(rows.imag, axis=0).max())
            yield self._length("kind", "Bend of a grid's row or column", "at most", 0, bend)

    def extents(self) -> Iterator[Check]:
        layout, points = self._layout, self._points
        if stated := layout.aperture or layout.max_aperture:
            key, sense = ("aperture", "exactly") if layout.aperture else ("max_aperture", "at most")
            ends = points if may_vanish(self._band) or not layout.aperture else points[self._on]
            for axis, along, length in zip(
                "x" if layout.kind == "linear" else "xy",
                (ends.real, ends.imag),
                both(stated),
                strict=False,
            ):
                yield self._length(key, f"Aperture along {axis}", sense, length, np.ptp(along))  # type: ignore[arg-type]
        if layout._sites is not None:
            sites, distances = match(points, layout._sites.x + 1j * layout._sites.y)
            key = "lattice" if layout.lattice else "sites"
            yield self._length(
                key, "Distance of an element from its site", "at most", 0, distances.max()
            )
            shared = points.size - np.unique(nearest(points, sites)[0]).size
            yield Check("Number of elements on the site of another", "exactly", 0, shared, "", key)
            points = points - (sites[0] - complex(layout._sites.x[0], layout._sites.y[0]))
        if layout.kind in ("free", "lattice"):
            name = "Distance inside the region and outside its keep-outs"
            yield self._length("region", name, "at least", 0, -layout._region.outside(points).max())
        yield from self._pins(points)

    def _pins(self, points: Complexes) -> Iterator[Check]:
        layout = self._layout
        if layout.pinned:
            fed = points if may_vanish(self._band) else points[self._on]
            distance = nearest(np.reshape(layout.pinned, (-1, 2)) @ [1, 1j], fed)[1].max()
            name = "Distance from a pin to the nearest element that is on"
            slack = max(self._tolerance, _PIN_TOLERANCE * (layout._sites is not None))
            yield Check(name, "at most", 0, float(distance), "wavelengths", "pinned", slack)

    def symmetry(self) -> Iterator[Check]:
        layout, band = self._layout, self._band
        if not layout.symmetric and layout._rotations == 1:
            return
        points = self._points
        if self._stated.poses.ring_radius:
            points = self._stated.poses.searched(self._array)[0] + 0j
        distance, twin = images_of(band, points, bool(self._problem.bands))
        key = "symmetric" if layout.symmetric else "rotational_symmetry"
        name = "Distance from the image of a site to the nearest site"
        yield self._length(key, name, "at most", 0, np.max(distance))
        if band.target is None and images_share_amplitudes(band):
            sizes = abs(self._weights)
            yield self._weight(
                key, "Difference in amplitude between images", abs(sizes - sizes[twin])
            )

    def weights(self) -> Iterator[Check]:
        if self._band.target is not None:
            return
        rules, on = self._band.weights, self._weights[self._on]
        if rules.states:
            errors = _off_states(on, rules._state_values)
            yield self._weight("states", "Distance of a weight from its nearest state", errors)
            return
        below_db = -20 * np.log10(abs(on) / abs(on).max())
        slack_db = 20 / math.log(10) * _WEIGHT_TOLERANCE * self._tolerance
        if rules.max_range_db is not None:
            slack = slack_db * 10 ** (min(rules.max_range_db, 40) / 20)
            yield Check(
                "Dynamic range",
                "at most",
                rules.max_range_db,
                below_db.max(),
                "dB",
                "max_range_db",
                slack,
            )
        elif not rules._amplitude:
            key = f"{rules.kind} weights"
            yield Check(
                "Range of the amplitudes", "at most", 0, below_db.max(), "dB", key, slack_db
            )
        if step := rules.amplitude_step_db:
            errors = _off_steps(below_db / step) * step * math.log(10) / 20 * abs(on)
            yield self._weight(
                "amplitude_step_db", "Distance of an amplitude from its step", errors
            )
        if rules.phase_bits:
            each = 2 * math.pi / 2**rules.phase_bits
            errors = _off_steps(np.angle(on) / each) * each * abs(on)
            yield self._weight("phase_bits", "Distance of a weight from its phase step", errors)
        if not rules._phase:
            beam = any(self._band.goal._beam(self._band.aperture.line_deg)) or self._in_space
            own = self._unsteered()[self._on]
            phase = "the phase that steers toward beam_deg" if beam else "the common phase"
            if self._band.goal.difference_deg is not None:
                phase += " (reversed in one half of the array)"
            errors = abs(own - abs(own) * np.exp(1j * np.angle(own[abs(own).argmax()])))
            yield self._weight(
                f"{rules.kind} weights", f"Distance of a weight from {phase}", errors
            )

    def _unsteered(self) -> Complexes:
        phasors = steering(self._band, self._points.real, self._points.imag)
        return np.asarray(self._weights / phasors, complex)

    def subarrays(self) -> Iterator[Check]:
        if (groups := self._band.groups) is None:
            return
        what = "amplitude" if own_shifters(self._band) else "weight"
        own = (abs(self._weights) if what == "amplitude" else self._unsteered())[self._on]
        _, first, label = np.unique(groups[self._on], return_index=True, return_inverse=True)
        name = f"Difference in {what} within a subarray"
        yield self._weight("subarrays", name, abs(own - own[first][label]))

    def against(self, first: "_Rules") -> Iterator[Check]:
        """What this beam must share with the first."""
        if self._points.size != first._points.size:
            yield Check(
                "Number of sites", "exactly", first._points.size, self._points.size, "", "beam"
            )
            return
        sites, distances = nearest(self._points, first._points)
        order = np.argsort(first._points)
        same = order[np.searchsorted(first._points[order], sites)]
        if self._in_space:  # both list the sites in their order
            same, rises = np.arange(order.size), self._array.z - first._array.z
            distances = np.hypot(abs(self._points - first._points), rises)
        name = "Distance of an element from its place in beam 0"
        yield self._length("beam", name, "at most", 0, distances.max())
        if self._band.weights.shared:
            errors = abs(abs(self._weights) - abs(first._weights[same]))
            yield self._weight("shared", "Difference in amplitude from beam 0", errors)
        if self._layout.thinning and not may_vanish(self._band):
            switched = int(np.count_nonzero(self._on != first._on[same]))
            name = "Number of sites that are not switched as in beam 0"
            yield Check(name, "exactly", 0, switched, "", "thinning")


def _off_states(weights: Complexes, states: Complexes) -> Reals:
    """Each weight's distance from a state, under the positive scale that fits them best."""
    greatest = weights[abs(weights).argmax()]
    turns = abs(np.angle(states / greatest))
    likely = np.argsort(turns)[:_MOST_SCALES]
    scales = abs(states[likely[turns[likely] <= turns.min() + 0.1]] / greatest)
    distances = nearest(np.outer(scales, weights).ravel(), states)[1].reshape(scales.size, -1)
    return np.asarray(min(distances / scales[:, None], key=np.max))


def _axis_gaps(rows: Complexes) -> tuple[Reals, Reals]:
    """Between neighbours along x, and between neighbours along y."""
    return np.diff(rows.real, axis=0).ravel(), np.diff(rows.imag, axis=1).ravel()


def _gaps(rows: Complexes) -> Reals:
    """Between neighbours along each row and column."""
    return np.concatenate(_axis_gaps(rows))


def _off_steps(steps: Reals) -> Reals:
    return np.asarray(abs(steps - steps.round()))


def _overlap(found: Overlap, tolerance: float, whose: str = "", unit: str = "wavelengths") -> Check:
    name = f"Overlap of the elements{whose} at {found.places}"
    return Check(name, "at most", 0, found.depth, unit, "element_size", tolerance)


def _overlaps_between(
    problem: Problem, arrays: Sequence[Array], tolerance: float
) -> Iterator[Check]:
    """For each two arrays that give `element_size`: a radar's sides, or bands."""
    unit = "m" if problem.bands else "wavelengths"
    sized: list[tuple[str, Any, tuple[float, float], float]] = []
    for name, band, array in zip(array_names(problem), problem._bands, arrays, strict=True):
        scale = (band.wavelength_m or 1) if problem.bands else 1
        if size := band.layout.element_size:
            points = (array.x + 1j * array.y) * scale
            sized.append((name.lower(), points, (size[0] * scale, size[1] * scale), scale))
    for (name, points, size, scale), (other, others, other_size, _) in itertools.combinations(
        sized, 2
    ):
        found = closest_pair(points, mean_size(size, other_size), others)
        yield _overlap(found, tolerance * scale, f" of {name} and {other}", unit)


def _clearance(problem: Problem, arrays: Sequence[Array], tolerance: float) -> Check:
    bands = problem._bands
    places: list[Any] = [
        (a.x + 1j * a.y) * (b.wavelength_m or 1) for a, b in zip(arrays, bands, strict=True)
    ]
    least = min(
        nearest(places[k], places[i])[1].min() - (bands[i].diameter_m + bands[k].diameter_m) / 2
        for i, k in itertools.combinations(range(len(bands)), 2)
    )
    slack = tolerance * min(band.wavelength_m or 1 for band in bands)
    return Check(
        "Clearance between bands",
        "at least",
        problem.clearance_m or 0,
        least,
        "m",
        "clearance_m",
        slack,
    )


def array_names(problem: Problem) -> list[str]:
    if problem.transmit is not None:
        return ["Transmit", "Receive"]
    count = len(problem._bands)
    word = pattern_word(problem._bands).capitalize()
    return [f"{word} {index}" for index in range(count)] if count > 1 else [""]


def layout_checks(
    problem: Problem, arrays: Sequence[Array], tolerance: float = TOLERANCE
) -> Iterator[tuple[str, Check]]:
    """Each with the name of its array, if there are several.

    With subarrays or an illumination, the arrays must list all the sites in their order.
    """
    every = [
        _Rules(problem, band.with_groups(array.subarray), array, tolerance)
        for band, array in zip(problem._bands, arrays, strict=True)
    ]
    for name, rules in zip(array_names(problem), every, strict=True):
        if problem.beams and rules is not every[0]:
            of_sites = [rules.against(every[0])]
            of_sites += [] if problem._bands[0].layout.thinning else [rules.switches()]
        else:
            of_sites = [rules.counts(), rules.switches(), rules.places()]
        for group in (*of_sites, rules.symmetry(), rules.weights(), rules.subarrays()):
            yield from ((name, check) for check in group)
    if len(every) > 1 and problem.beams and (active := problem._bands[0].layout.active):
        fed = np.concatenate([(each.x + 1j * each.y)[each.weights != 0] for each in arrays])
        used = np.unique(nearest(fed, arrays[0].x + 1j * arrays[0].y)[0]).size
        if every[0]._in_space:
            used = int(np.any([each.weights != 0 for each in arrays], axis=0).sum())
        yield "", Check("Elements that any beam feeds", "at most", active, used, "", "active")
    if problem.bands or problem.transmit is not None:
        yield from (("", check) for check in _overlaps_between(problem, arrays, tolerance))
    if len(problem.bands or ()) > 1:
        yield "", _clearance(problem, arrays, tolerance)
