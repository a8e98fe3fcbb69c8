"""The exact measure of a given design against a problem."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._methods.remarks import MET_WITHIN_DB
from .._methods.reruns.extremes import widest_stretch
from .._methods.session import Session
from .._methods.synthesize import result_of
from .._model.layouts.symmetry import nearest
from .._model.poses import given_sites
from .._model.problem import Problem
from .._model.resolved import Design, ResolvedBand, arrays_in_state, joined, state_of
from .._model.result import EVALUATED, Result
from .._model.specified.subarrays import Labels, Subarrays
from .._pattern.analysis import decibels
from .._pattern.array import Array
from .._pattern.coupling import check_dipoles_apart
from .._util.checks import Complexes, Reals, brief, instance, number, within
from .._util.threads import thread_count
from .constraints import TOLERANCE, array_names, layout_checks, match, may_have_fewer, may_vanish
from .sites import ON_SITE, has_poses, on_sites

_NEGLIGIBLE = 1e-4  # wavelengths of height, or across a line: no level above -60 dB changes by much
_ROUNDING = 1e-3  # a miss under this may come from the digits of a file
_EDGE_HALVINGS = 20  # which find the narrowest edge to a millionth


def _arrays(problem: Problem, given: object) -> list[Array]:
    arrays = given.arrays if isinstance(given, Result) else given
    arrays = [arrays] if isinstance(arrays, Array) else arrays
    if not isinstance(arrays, Sequence) or not all(isinstance(each, Array) for each in arrays):
        raise TypeError(
            f"array must be an Array, a list of them or a Result; got {brief(given)} "
            "(asf.Array(x, y, weights=...) makes one)"
        )
    if len(arrays) != len(names := array_names(problem)):
        wanted = f"{len(names)} arrays ({', '.join(names).lower()})" if names[0] else "one array"
        raise ValueError(f"this problem needs {wanted}; got {len(arrays)}")
    return list(arrays)


def _check_measurable(band: ResolvedBand, array: Array) -> None:
    if not array.weights.any():
        raise ValueError("weights must not all be zero")
    sites, curved = band.layout._sites, band.aperture.curved
    if array._tilted and not curved:
        raise ValueError(
            "the layout's elements all face +z, but the array has other normals; make it the "
            "sites of a fixed layout, or give it to asf.analyze"
        )
    if array._rotated and not has_poses(band):
        raise ValueError(
            "the array has rotation_deg, but the layout has none; give the layout the same"
        )
    raised = curved or band.poses.raised
    if np.ptp(array.z) > _NEGLIGIBLE and not (
        raised or (sites is not None and np.ptp(array.z) <= np.ptp(sites.z) + _NEGLIGIBLE)
    ):
        raise ValueError(
            f"the problem's arrays are flat, but z spans {np.ptp(array.z):.4g} wavelengths; "
            "asf.analyze takes heights"
        )
    if band.layout._on_x and not curved and np.ptp(array.y) > _NEGLIGIBLE:
        raise ValueError(
            f"the layout is a line along x, but y spans {np.ptp(array.y):.4g} wavelengths"
        )
    own, wanted = array.wavelength_m, band.wavelength_m
    if own and wanted and not math.isclose(own, wanted, rel_tol=1e-6):
        raise ValueError(
            f"the array's positions are in wavelengths of {own:.7g} m, but the problem's "
            f"wavelength is {wanted:.7g} m; read the array at the problem's frequency"
        )
    if band.coupled and band.coupled.coupling.model:
        check_dipoles_apart(array.x, array.y, 0 * array.z)


def _places(points: Complexes, known: Reals) -> tuple[Complexes, NDArray[np.intp] | None, Reals]:
    """The sites, the one of each element if each has its own, and each element's distance."""
    sites, distances = match(points, known[0] + 1j * known[1])
    order = np.argsort(sites)
    places = order[np.searchsorted(sites[order], nearest(points, sites)[0])]
    apart = distances.max() < ON_SITE and np.unique(places).size == places.size
    return sites, places if apart else None, distances


def _in_site_order(band: ResolvedBand, array: Array) -> Array:
    """With every site in its place, where subarrays or an illumination refer to the sites."""
    if has_poses(band):
        _check_measurable(band, array)
        return on_sites(band, array)
    keys = [key for key in band.feed_keys if key in ("subarrays", "illumination")]
    if not keys:
        return array
    count, known = math.prod(band.layout._counts), given_sites(band.layout)
    designed = band.subarrays and band.subarrays._designed
    if designed and array.subarray is None:
        raise ValueError(
            "the problem leaves the subarrays free, so the array must state its own, as in "
            "asf.Array(x, y, weights=..., subarray=...)"
        )
    if array.x.size > count or (array.x.size < count and (designed or known is None)):
        raise ValueError(f"with {keys[0]}, the array needs all {count} sites; got {array.x.size}")
    points = array.x + 1j * array.y
    sites, places = points.copy(), np.arange(count)
    if known is not None:
        sites, found, distances = _places(points, known)
        if found is None:
            raise ValueError(
                f"with {keys[0]}, each element needs a site of its own; element "
                f"{distances.argmax()} is {distances.max():.4g} wavelengths from one"
            )
        places = found
    elif band.layout.kind == "linear":
        places = array.x.argsort().argsort()
    weights, heights = np.zeros(count, complex), np.full(count, array.z[0])
    sites[places], weights[places], heights[places] = points, array.weights, array.z
    groups = None
    if array.subarray is not None and places.size == count:
        groups = array.subarray[places.argsort()]
    return Array(sites.real, sites.imag, heights, weights, array.wavelength_m, subarray=groups)


def _groups(band: ResolvedBand, arrays: list[Array], broken: list[str]) -> Labels | None:
    """The subarrays of a design. A sentence in `broken` says if they are not allowed."""
    if band.subarrays is None:
        return None
    stated = [each.subarray for each in arrays if each.subarray is not None]
    if stated and (fault := band.subarrays._fault(band.layout, stated[0])):
        broken.append(f"subarrays: {fault}")
    if any(Subarrays(labels=stated[0])._fault(band.layout, each) for each in stated[1:]):
        broken.append("subarrays: the beams do not have the same subarrays")
    return stated[0] if band.subarrays._designed else band.groups


def _design(problem: Problem, band: ResolvedBand, array: Array, broken: list[str]) -> Design:
    """With a greatest weight of 1, and with any sites that are off and were left out.

    If the sites that were left out cannot be told, a sentence in `broken` says why.
    """
    _check_measurable(band, array)
    points, layout = array.x + 1j * array.y, band.layout
    weights = array.weights / (1 if band.target is not None else abs(array.weights).max())
    known = None if has_poses(band) else given_sites(layout)
    # In the general core, even dipoles are coupled by a matrix in the order of the sites.
    by_port = band.coupled and (band.general or not band.coupled.coupling.model)
    fewer = may_have_fewer(problem, band)
    thinned = layout._fewer_by_thinning if fewer else layout.thinning or may_vanish(band)
    if known is None or not (by_port or (thinned and points.size < known.shape[1])):
        return Design(array.x, array.y, weights)
    sites, places, distances = _places(points, known)
    if places is not None:
        fed = np.zeros(sites.size, complex)
        sites[places], fed[places] = points, weights
        return Design(sites.real.copy(), sites.imag.copy(), fed)
    if by_port:
        raise ValueError(
            "the coupling holds only for the layout's sites, so each element needs a site of its "
            f"own; element {distances.argmax()} is {distances.max():.4g} wavelengths from one"
        )
    if distances.max() >= ON_SITE:
        broken.append(
            f"element {distances.argmax()} is {distances.max():.4g} wavelengths from the nearest "
            "site, so the sites that were left out cannot be counted as off"
        )
    return Design(array.x, array.y, weights)


def narrowest(band: ResolvedBand, fed: Design, edge_given: bool, threads: int) -> ResolvedBand:
    """With the narrowest edge at which a design keeps max_psll_db, or else the widest allowed."""

    def keeps(stretch: float) -> bool:
        own = band.with_edge(stretch)
        if own.general:
            level_db = own.specified.measure([fed], threads)[0].level_db
        else:
            level_db = decibels(own.evaluate(fed, threads).level)
        return level_db <= (band.goal.max_psll_db or 0) + MET_WITHIN_DB / 2

    wide = narrow = widest_stretch(band, edge_given)
    for _ in range(_EDGE_HALVINGS):
        if not keeps(narrow):
            break
        wide, narrow = narrow, narrow / 2
    for _ in range(_EDGE_HALVINGS * (narrow < wide)):
        middle = (narrow + wide) / 2
        wide, narrow = (middle, narrow) if keeps(middle) else (wide, middle)
    return band.with_edge(wide)


def bands_for(
    problem: Problem, designs: list[Design], threads: int, heights: bool = False
) -> tuple[ResolvedBand, ...]:
    """The problem's bands, with whatever of their goals depends on the designs.

    With `heights`, the narrowest edge of a flattened band is that of its true pattern.
    """
    bands = list(problem._bands)
    if bands[0].transmitters:
        bands = [replace(band, transmitters=designs[0].x.size) for band in bands]
    for index, band in enumerate(bands[:: arrays_in_state(bands)]):
        if band.goal.minimize == "beamwidth":
            state, given = state_of(bands, index), problem._stated_goals[index]._edge is not None
            own = band.with_heights() if heights else band
            goal = narrowest(own, joined(designs[state]), given, threads).goal
            bands[state] = [each.with_goal(goal) for each in bands[state]]
    return tuple(bands)


def evaluate(
    problem: Problem,
    array: Array | Sequence[Array] | Result,
    *,
    tolerance: float = TOLERANCE,
    workers: int | None = None,
) -> Result:
    """Measure a given design against a problem, with the rules of its layout and its weights.

    Parameters
    ----------
    problem
        What the design should achieve.
    array
        An `Array`, or one for each band or beam, or a radar's transmitters and then its receivers,
        or a `Result`. The weights may have any scale, and must include the steering and any
        illumination. Where the sites are known, those that are off may be left out. The elements
        may come in any order, except on a grid that can move and has subarrays or an
        illumination. If the problem designs its subarrays, the array needs ``subarray``.
        An array without normals or rotations takes the layout's. With two ports, it lists each
        site's first port before its second.
    tolerance
        By how many wavelengths a position may break a rule; 1e-6 by default. A weight may be ten
        times this part of the greatest off its rule. Raise it for a file with few digits.
    workers
        Threads; by default as many as the host allows.

    Returns
    -------
    Result
        With the figures that a run would report. ``success`` says whether the design keeps every
        rule and limit, and ``unmet`` has a sentence for each that it breaks.

    Raises
    ------
    ValueError
        If the design cannot be measured as the problem asks. For example, it has heights that the
        layout lacks, or its weights are all zero.

    Examples
    --------
    >>> line = asf.Layout("linear", 4, min_spacing=0.5, max_aperture=2)
    >>> asf.evaluate(asf.Problem(line), asf.Array([0, 0.4, 1, 1.5])).unmet
    ('min_spacing: the least spacing must be at least 0.5 wavelengths, but is 0.4',)
    """
    arrays = _arrays(instance("problem", problem, Problem), array)
    tolerance, threads = number("tolerance", tolerance, 0, ON_SITE), thread_count(workers)
    designs, ordered, broken = [], [], list[str]()
    for name, band, each in zip(array_names(problem), problem._bands, arrays, strict=True):
        with within(f"{name.lower() or 'array'}:"):
            ordered.append(_in_site_order(band, each))
            designs.append(_design(problem, band, ordered[-1], broken))
    groups = _groups(problem._bands[0], ordered, broken)
    placed = [Array(x, y, weights=weights, subarray=groups) for x, y, weights in designs]
    placed = [
        given._with(weights=own.weights, subarray=groups) if has_poses(band) else own
        for band, given, own in zip(problem._bands, ordered, placed, strict=True)
    ]
    for name, check in layout_checks(problem, placed, max(tolerance, 1e-12)):
        if not check.met:
            slight = -check.margin < _ROUNDING
            rounded = "; if that is only rounding, raise the tolerance" if slight else ""
            broken.append(f"{name.lower()}: " * bool(name) + f"{check}{rounded}")
    measured = bands_for(problem, designs, threads, heights=problem.transmit is None)
    bands = tuple(band.with_groups(groups) for band in measured)
    bands = tuple(map(ResolvedBand.with_poses_of, bands, placed))
    session = Session(problem, bands, 0, threads, math.inf, None)
    session.best, session.status = designs, EVALUATED
    result = result_of(session, problem.method)
    notes = [f"the rules of the layout were checked to {tolerance:g} wavelengths"]
    return replace(
        result,
        unmet=(*broken, *result.unmet),
        notes=(*result.notes, *notes * (tolerance > TOLERANCE)),
    )
