"""Starts a problem from the simpler ones inside it, so that more freedom gives no worse a design.

Every design of a simpler problem keeps the harder one's layout and weights. Each is measured under
the harder goal, and the search that follows returns none that is worse than the best of them.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ..._model.declarations import Demand
from ..._model.layouts.layout import Layout
from ..._model.options import Auto
from ..._model.resolved import Design, ResolvedBand, native_problem
from ..._model.weights import Weights
from ..._util.checks import Reals, both
from ..session import Session, Stopped, attempt, is_refusal

Bands = tuple[ResolvedBand, ...]
Drive = Callable[[Session], None]

# Of the time limit or the budget. A search with all sites on may well hold the best design, so it
# gets most. The others are often convex, and then give back what they do not need.
_TEXTBOOK_SHARE, _ALL_ON_SHARE, _OTHER_SHARE = 0.3, 0.3, 0.1
_NARROWER_EDGES = 1.0, 0.85, 0.7
# In modelled seconds, for a whole budget. A share that a few measures would use up is not taken.
_SLOWEST_MEASURE = 10.0
_MOST_SEARCHED = 400  # elements; a larger simpler problem would take more than its share
_DEEPEST_TAPER = 3e6  # the beam's field over the sidelobes': 130 dB, which can still be measured


def _all_on(layout: Layout) -> Layout:
    return replace(layout, thinning=False) if layout.thinning and not layout.active else layout


def _even_layouts(band: ResolvedBand) -> Iterator[Layout]:
    """With a half wavelength, and with the widest spacing that keeps the grating lobes out."""
    layout = band.layout
    if layout._rigid or layout.kind not in ("linear", "grid", "random"):
        return
    low, high = layout._gaps
    widest = [
        length / (n - 1) for n, length in zip(layout._counts, layout._lengths, strict=True) if n > 1
    ]
    wanted = widest if layout.aperture else [0.5]
    if not (layout.aperture or band.shaped):
        region = band.sidelobes
        reach = (1 + max(region.scan, math.hypot(*region.beam))) * region.frequencies[1]
        wanted.append(1 / (reach + max(region.edge or (0,))))
    gaps = np.clip(wanted, low, min(high, *widest))
    if layout.spacing_bits:
        step = (high - low) / (2**layout.spacing_bits - 1)
        gaps = low + np.floor((gaps - low) / step + 1e-9) * step
    free: dict[str, Any] = dict.fromkeys(
        ("min_spacing", "max_spacing", "spacing_bits", "max_aperture")
    )
    for gap in dict.fromkeys(gaps.tolist()):
        with contextlib.suppress(ValueError):  # an exact aperture may need unequal gaps
            yield replace(layout, spacing=gap, **free)


def _with_layouts(bands: Bands, layouts: list[Layout]) -> Bands:
    return tuple(replace(band, layout=own) for band, own in zip(bands, layouts, strict=True))


def _evenly_spaced(bands: Bands) -> Iterator[Bands]:
    """A side of a radar that has no even form stays as it is."""
    forms = [list(_even_layouts(band)) for band in bands]
    for index in range(max(map(len, forms))):
        own = zip(forms, bands, strict=True)
        layouts = [each[index % len(each)] if each else band.layout for each, band in own]
        yield _with_layouts(bands, [_all_on(layout) for layout in layouts])


def _chebyshev(count: int, spacing: float, edge: float) -> Reals:
    """Dolph's amplitudes, whose sidelobes begin at the edge."""
    if count < 3 or spacing * edge >= 0.5:
        return np.ones(count)
    order = count - 1
    stretch = min(
        1 / math.cos(math.pi * spacing * edge), math.cosh(math.acosh(_DEEPEST_TAPER) / order)
    )
    turns = np.arange(count) / count
    field = np.cos(order * np.arccos(stretch * np.cos(np.pi * turns) + 0j)).real
    amplitudes = abs(np.fft.fft(field * np.exp(1j * np.pi * order * turns)))
    return np.asarray(amplitudes + amplitudes[::-1])


def _on_steps(design: Design, amplitudes: Reals, weights: Weights) -> Design:
    """The design's phases with those amplitudes, within the range and on the steps."""
    amplitudes = np.maximum(amplitudes / amplitudes.max(), weights._least)
    if step := weights._step_db:
        levels = np.maximum(20 * np.log10(amplitudes + 1e-300), -80.0)
        amplitudes = 10 ** (np.ceil(levels / step - 0.5) * step / 20)
    phasors = design.weights
    if weights.phase_bits:
        step = 2 * np.pi / 2**weights.phase_bits
        phasors = np.exp(1j * step * np.round(np.angle(phasors) / step))
    return design._replace(weights=amplitudes * phasors)


def _sites_are_given(bands: Bands) -> bool:
    return all(band.layout._rigid and not band.layout.thinning for band in bands)


def _textbook_designs(bands: Bands) -> Iterator[list[Design]]:
    """Equal amplitudes, and Dolph's along each axis, where all sites are given and on."""
    if not _sites_are_given(bands):
        return
    equal = [Design(*each) for each in native_problem(bands).equally_fed()]
    band, layout = bands[0], bands[0].layout
    yield [_on_steps(each, np.ones(each.x.size), band.weights) for each in equal]
    rows = layout.spacing and layout.kind != "lattice"
    if rows and len(bands) == 1 and band.weights._amplitude and not band.shaped:
        axes = list(zip(layout._counts, both(band.sidelobes.edge or 1.0), strict=True))
        # Squint takes the beam toward the edge, and rounding spoils a deep taper.
        moved = band.squints or (band.weights.phase_bits and band.goal.scan_deg)
        for part in _NARROWER_EDGES if moved else (1.0,):
            tapers = [
                _chebyshev(count, layout._axis_gaps[axis][0], part * edge)
                for axis, (count, edge) in enumerate(axes)
            ]
            yield [_on_steps(equal[0], np.outer(tapers[0], tapers[1]).ravel(), band.weights)]


def consider(session: Session, sides: list[Design], index: int = 0) -> None:
    try:
        session.offer(index, sides, session.measure(index, sides))
    except ValueError as error:  # such as a design that has no beam
        if not is_refusal(error):
            raise


def _applies(session: Session) -> bool:
    """Bands of a shared aperture could collide, and a fit has starts of its own."""
    return len(session.judged) == 1 and session.bands[0].target is None and not session.from_best


def start_from_textbook(session: Session) -> None:
    """Measure the designs that need no search: even spacing, all sites on, and known tapers."""
    bands = session.bands
    if not _applies(session):
        return
    # With equal weights, either there is nothing to choose, or a level that is good enough is soon
    # reached anyway.
    needless = _sites_are_given(bands) or session.good_enough_db > -math.inf
    if needless and not bands[0].weights._vary:
        return
    part = session.part(bands, _TEXTBOOK_SHARE, 1.0, quiet=True)
    all_on = _with_layouts(bands, [_all_on(band.layout) for band in bands])
    try:
        with contextlib.suppress(Stopped):  # the search that follows stops too, with a design
            for simpler in (all_on, *_evenly_spaced(bands)):
                for sides in _textbook_designs(simpler):
                    consider(part, sides)
    finally:
        if part.best:
            session.offer(0, part.best, part.evaluations()[0])


def finish_with_equal_weights(session: Session) -> None:
    """Where limits are missed, equal weights on the sites that were found may still meet them."""
    for index, band in enumerate(session.judged):
        if not (band.weights._vary and session.evaluations()[index].excess):
            continue
        beam, sides = (0.0, 0.0) if band.shaped else band.sidelobes.beam, []
        for x, y, weights in session.sides(index):
            steered = Design(x, y, np.exp(-2j * np.pi * (x * beam[0] + y * beam[1])))
            equal = _on_steps(steered, np.ones(x.size), band.weights)
            sides.append(Design(x, y, equal.weights * (weights != 0)))
        consider(session, sides, index)


def _fewer_weights(band: ResolvedBand) -> Iterator[Weights]:
    """Amplitudes or phases alone in place of complex weights; equal weights in place of phases."""
    weights = band.weights
    if not weights._phase or band.shaped:
        return
    if weights._amplitude:
        yield replace(weights, kind="phase", max_range_db=None, amplitude_step_db=None)
    if weights.phase_bits and any(band.sidelobes.beam):  # the steering itself must be rounded
        return
    steering: Literal["delay", "phase"] | None = "phase" if weights._phase_steering else "delay"
    if weights._amplitude:
        yield replace(weights, kind="amplitude", phase_bits=None, steering=steering)
    else:
        yield Weights(steering=steering)


def _searched_problems(bands: Bands) -> Iterator[tuple[Bands, float]]:
    """Each with its share of the budget."""
    if any(band.thinning and not band.layout.active for band in bands):
        yield _with_layouts(bands, [_all_on(band.layout) for band in bands]), _ALL_ON_SHARE
    for even in _evenly_spaced(bands):
        yield even, _OTHER_SHARE
    for weights in _fewer_weights(bands[0]):
        yield tuple(replace(band, weights=weights) for band in bands), _OTHER_SHARE
    if bands[0].weights._phase and bands[0].goal.pointing_loss_db:
        strict = bands[0].goal._with(pointing_loss_db=None)
        yield tuple(band.with_goal(strict) for band in bands), _OTHER_SHARE


def start_from_simpler(session: Session, drive: Drive) -> None:
    """Solve the problems that have one freedom fewer, each in a share of the budget."""
    bands = session.bands
    sizes = (math.prod(band.layout._counts) for band in bands)
    if not _applies(session) or not bands[0].weights._vary or max(sizes) > _MOST_SEARCHED:
        return
    for simpler, share in _searched_problems(bands):
        if session.good_enough():
            return
        measure = session.evaluations()[0].seconds if session.best else 0.0
        affordable = measure < share * session.effort * _SLOWEST_MEASURE
        if not (affordable and Demand(simpler).supported_by(Auto())):
            continue
        part = session.part(simpler, share, share, quiet=True)
        part.good_enough_db = session.good_enough_db
        try:
            attempt(drive, part)
        except KeyboardInterrupt:
            if part.best and (not session.best or part.level_db() < session.level_db()):
                session.best = part.best
            raise
        session.nfev += part.nfev
        if part.best:
            with contextlib.suppress(Stopped):  # the search that follows stops too, with a design
                consider(session, part.best)
        if part.status == "callback":
            return
