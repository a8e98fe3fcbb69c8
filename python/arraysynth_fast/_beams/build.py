"""From one design to the settings and the figures of many beams."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._model.resolved import ResolvedBand
from .._model.result import Result
from .._model.weights import Weights
from .._pattern.array import DesignedArray
from .._util.checks import Complexes, instance, integer, within
from .._util.threads import thread_count
from .beams import TableBeam, checked_directions
from .feed import Feed
from .measure import angle_deg, read, squint_deg, with_directivity
from .redesign import redesigned
from .table import BeamTable, beam_name

_POINTING_DB = 0.1  # the pointing loss that the choice of codes may cause, if the goal states none


def _design_of(result: Result, index: int | None) -> tuple[ResolvedBand, DesignedArray]:
    if result.two_way:
        raise ValueError(
            "a beam table needs a one-way pattern, but this result is a radar's; give one side to "
            "asf.evaluate with a problem of its own, and use that result"
        )
    index = result._pattern_index(index)
    band, array = result._final_band(index), result.arrays[index]
    for key in band.goal._given("target", "footprint", "main_lobe", "main_lobe_deg"):
        raise ValueError(
            f"a beam table steers a pencil or a difference beam, but this design has {key}"
        )
    if band.coupled and band.coupled.sites is None:  # the design has now fixed them
        sites = np.array([array.x, array.y, array.z])
        band = replace(band, coupled=replace(band.coupled, sites=sites))
    return band, array


def _rounded(
    band: ResolvedBand,
    feed: Feed,
    beams: list[TableBeam],
    ideal: Complexes,
    seed: int,
    threads: int,
) -> tuple[Complexes, Complexes]:
    """The weights of plain rounding, and those that the core's samples found better."""
    if not feed.stepped:
        return ideal, ideal

    def described(own: ResolvedBand) -> dict[str, Any]:
        if own.goal.pointing_loss_db is None:
            own = own.with_goal(own.goal._with(pointing_loss_db=_POINTING_DB))
        return own.specified.beams[0].description()

    whole = band.specified.description
    controls = whole["controls"] | {"phase": True, "phase_bits": feed.phase_bits or 0}
    core = _core.Specification(
        whole | {"controls": controls, "beams": [described(beam.band) for beam in beams]}
    )
    return core.round_beams(feed.points, ideal, feed.labels, seed, threads)


def _spread(values: list[float], places: tuple[int, ...], count: int) -> list[float]:
    """With NaN for the masks or nulls that do not apply."""
    known = dict(zip(places, values, strict=True))
    return [known.get(index, math.nan) for index in range(count)]


def _row(
    band: ResolvedBand, feed: Feed, beam: TableBeam, plain: Complexes, optimised: Complexes
) -> dict[str, Any]:
    """The fields of `BeamTable` for one beam, with the weights at the core's scale."""
    chosen = plain
    first = reading = read(beam.band, feed, plain / abs(plain).max())
    if not np.array_equal(plain, optimised):
        second = read(beam.band, feed, optimised / abs(optimised).max())
        if second.no_worse_than(first, beam):
            chosen, reading = optimised, second
    weights, goal = chosen / abs(chosen).max(), band.goal
    return {
        "weights": chosen,
        "psll_db": reading.psll_db,
        "plain_psll_db": first.psll_db,
        "directivity_dbi": with_directivity(reading, beam.band, feed, weights).directivity_dbi,
        "pointing_error_deg": angle_deg(beam.direction, reading.aim),
        "squint_deg": squint_deg(beam, feed, weights, reading.aim),
        "mask_margins_db": _spread(reading.margins_db, beam.masks, len(goal.mask or ())),
        "null_depths_db": _spread(reading.nulls_db, beam.nulls, len(goal.nulls_deg or ())),
        "backoff_db": reading.backoff_db,
        "unmet": tuple(sentence for _, sentence in reading.misses(beam).values()),
    }


def beam_table(
    result: Result,
    directions_deg: ArrayLike,
    phase_bits: int | None = None,
    *,
    amplitude_step_db: float | None = None,
    band: int | None = None,
    seed: int = 1,
    workers: int | None = None,
) -> BeamTable:
    """Steer one design to many directions, and choose the phase shifters' codes for each.

    Each beam keeps the design's amplitudes. Its codes are optimised for low sidelobes, and are kept
    only if the exact measure finds them no worse than plain rounding, both in level and in the
    limits that they miss. Without phase bits or states, the table holds the steered weights.

    On a curved array other elements face each beam, so each beam's continuous weights are designed
    anew under the problem's rules, and then rounded. That takes as long as a design for each beam.

    The goal's edge, element, band, ``max_psll_db`` and a stated ``pointing_loss_db`` apply to each
    beam. So do its masks and nulls, except one that is fixed in the sky and covers its direction.

    Parameters
    ----------
    result
        A design with a pencil or a difference beam, from `synthesize` or `evaluate`.
    directions_deg
        Theta and phi of each beam, of shape ``(B, 2)``. A line or a ring also takes a list of
        angles in its own plane. If the design has a scan range, each beam must lie within it.
    phase_bits
        The bits of the phase shifters; by default the design's own.
    amplitude_step_db
        Round the amplitudes to attenuators with this step; by default the design's own.
    band
        Which pattern of a result that has several bands or beams, from 0.
    seed
        Of the search for the codes; 1 by default.
    workers
        Threads; by default as many as the host allows. The table does not depend on them.

    Returns
    -------
    BeamTable
        The weights, the codes and the figures of each beam.

    Raises
    ------
    ValueError
        If a beam lies outside the scan range, or the design cannot be steered. A table has at most
        100,000 beams and ``2**25`` weights.

    Examples
    --------
    >>> line, goal = asf.Layout("linear", 32, spacing=0.5), asf.Goal(sidelobes_from_u=0.1)
    >>> result = asf.synthesize(asf.Problem(line, goal, weights=asf.Weights("amplitude")))
    >>> table = asf.beam_table(result, [10, 20, 40], phase_bits=3)
    >>> table.weights.shape, bool((table.psll_db < table.plain_psll_db).all())
    ((3, 32), True)
    """
    own, array = _design_of(instance("result", result, Result), band)
    steps = Weights("complex", phase_bits=phase_bits, amplitude_step_db=amplitude_step_db)
    seed, threads = integer("seed", seed, 0, 2**63 - 1), thread_count(workers)
    ring = own.aperture.curved and not array.y.any()
    plane_deg = 0.0 if ring else own.aperture.line_deg
    angles = checked_directions(directions_deg, plane_deg, array.x.size)
    feed, beams = Feed.of(own, array, steps), []
    for index, (theta, phi) in enumerate(angles.tolist()):
        with within(beam_name(index, angles)):
            beams.append(TableBeam.of(own, feed, theta, phi))
    if feed.redesigned:
        with ThreadPoolExecutor(threads) as pool:
            anew = functools.partial(redesigned, result.problem, own, feed, seed=seed)
            ideal = np.array(list((pool.map if threads > 1 else map)(anew, beams)))
    else:
        ideal = feed.steered(np.array([beam.direction for beam in beams]))
    plain, optimised = _rounded(own, feed, beams, ideal, seed, threads)

    def row(index: int) -> dict[str, Any]:
        with within(f"{beam_name(index, angles)}:"):
            return _row(own, feed, beams[index], plain[index], optimised[index])

    with ThreadPoolExecutor(threads) as pool:  # the measures release the interpreter's lock
        rows = list((pool.map if threads > 1 else map)(row, range(len(beams))))
    unmet = tuple(each.pop("unmet") for each in rows)
    columns = {key: np.array([each[key] for each in rows]) for key in rows[0]}
    codes = feed.codes(columns["weights"]) if feed.stepped else None
    columns["weights"] /= abs(columns["weights"]).max(-1, keepdims=True)
    return BeamTable._trusted(
        directions_deg=angles, codes=codes, unmet=unmet, _feed=feed, **columns
    )
