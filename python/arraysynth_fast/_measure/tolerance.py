"""Monte Carlo trials of an array under errors of manufacture."""

import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._backend.specified import AtFixedDrive
from .._methods.remarks import MET_WITHIN_DB
from .._methods.synthesize import seed_of
from .._model.poses import Poses
from .._model.resolved import Design, ResolvedBand
from .._model.result import Result, Side
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._pattern.coupling import Coupled, Coupling, coordinates
from .._pattern.element import Element
from .._pattern.levels import (
    Cuts,
    Edge,
    checked_beams,
    checked_cuts,
    coupled_for,
    levels_db,
)
from .._util.checks import Reals, integer, number, reals
from .._util.record import read_only
from .._util.summary import as_html, as_text
from .._util.threads import thread_count
from .subjects import (
    ElementChoice,
    Subject,
    chosen_side,
    edge_of,
    refuse_beside,
    require_one_lobe,
    unpacked,
)

MAX_TRIALS = 10**8
_VALUES_AT_ONCE = 2**16  # elements of all copies, for each thread: they stay in its cache
PERCENTILES = (5, 50, 90, 95, 99)
Errors = tuple[float, float, float, float]  # of amplitude, phase and position, and the failure rate


class _Verdicts(NamedTuple):
    """Of each copy: its PSLL, whether it meets its limits, and any figure that is maximised."""

    levels: Reals
    met: Any
    maximized: Reals | None = None


Judge = Callable[[Batch], _Verdicts]  # for copies, none of which has failed wholly


@dataclass(frozen=True)
class _Copies:
    """The trials of one array."""

    nominal: Batch
    errors: Errors
    axes: Reals
    seed: int
    band: ResolvedBand | None = None  # that of a result, which has its normals and its ports

    def draw(self, first: int, count: int, threads: int) -> list[Any]:
        """x, y, z and weights. Coordinates that are the same for all have no leading axis."""
        errors, own = _core.Errors(*self.errors, self.axes.tolist()), self.nominal
        drawn = _core.copies(own.native, errors, self.seed, first, count, threads)
        if self.band and self.band.goal._ports > 1:  # the two ports of a site move together
            for axis in (each for each in drawn[:3] if each is not None):
                first_port, second_port = np.split(axis, 2, axis=-1)
                second_port[:] = first_port
        return [old if new is None else new for old, new in zip(own.native, drawn, strict=False)]


@dataclass(frozen=True, eq=False, repr=False)
class Spread:
    """What `tolerance` finds.

    Attributes
    ----------
    psll_db
        Each trial's exact level. It is ``inf`` where every element has failed.
    nominal_db
        The level without errors.
    goal_yield
        For a result whose goal has ``max_psll_db``, masks, nulls or a beamwidth: the part of the
        trials that meets them all. Otherwise None.
    seed
        As `rng`, it repeats the trials.
    maximized, nominal_maximized, maximized_unit
        Under a goal's ``maximize``: that figure in each trial, the figure without errors, and their
        unit. Otherwise None. Every copy keeps the drive and the back-off of the design, and the
        figure is ``-inf`` where every element has failed.

    Examples
    --------
    >>> spread = asf.tolerance(np.arange(16) * 0.5, phase_deg=5, rng=1)
    >>> spread.yield_at(-11.0)
    1.0
    """

    psll_db: Reals
    nominal_db: float
    goal_yield: float | None
    seed: int
    maximized: Reals | None = None
    nominal_maximized: float | None = None
    maximized_unit: Literal["dBi", "dBW"] | None = None
    _copies: _Copies = field(kw_only=True)

    @overload
    def percentile(self, q: float) -> float: ...
    @overload
    def percentile(self, q: Sequence[float] | NDArray[Any]) -> Reals: ...
    def percentile(self, q: ArrayLike) -> float | Reals:
        """The level that a given percentage of the trials do not exceed.

        Parameters
        ----------
        q
            Per cent, from 0 to 100; one value or several.

        Returns
        -------
        float or ndarray
            In dB.
        """
        return np.percentile(self.psll_db, reals("q", q), method="inverted_cdf")

    def yield_at(self, level_db: float) -> float:
        """The fraction of the trials whose PSLL is at or below a level.

        Parameters
        ----------
        level_db
            In dB.

        Returns
        -------
        float
            From 0 to 1.
        """
        return float(np.mean(self.psll_db <= number("level_db", level_db)))

    def trial(self, index: int) -> Array:
        """One copy, with its errors.

        Parameters
        ----------
        index
            Its place in `psll_db`, from 0.

        Returns
        -------
        Array
            A radar's has its transmitters first.
        """
        first = integer("index", index, 0, self.psll_db.size - 1)
        parts: list[Any] = [p if p is None else p.ravel() for p in self._copies.draw(first, 1, 1)]
        poses = self._copies.band.poses if self._copies.band else Poses()
        x, y, z, weights = parts
        return Array(x, y, z, weights, normals=poses.normals, rotation_deg=poses.rotation_deg)

    def _reached_by(self, per_cent: float) -> float:
        """The maximised figure that so many of the trials reach or exceed."""
        assert self.maximized is not None
        return -float(np.percentile(-self.maximized, per_cent, method="inverted_cdf"))

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("Trials", f"{self.psll_db.size:,}, seed {self.seed}")]
        rows += [("PSLL, no errors", f"{self.nominal_db:.3f} dB")]
        levels = zip(PERCENTILES, self.percentile(PERCENTILES), strict=True)
        rows += [(f"{q} % at or under", f"{level:.3f} dB") for q, level in levels]
        rows += [("Worst", f"{self.psll_db.max():.3f} dB")]
        if unit := self.maximized_unit:
            name = "EIRP" if unit == "dBW" else "Directivity"
            rows += [(name, f"{self.nominal_maximized:.3f} {unit} with no errors")]
            rows += [
                (f"{q} % at or over", f"{self._reached_by(q):.3f} {unit}") for q in PERCENTILES
            ]
            rows += [("Least", f"{self._reached_by(100):.3f} {unit}")]
        return rows + [("Meet the goal", f"{self.goal_yield or 0:.1%}")] * (
            self.goal_yield is not None
        )

    def __str__(self) -> str:
        return as_text(self._rows())

    def __repr__(self) -> str:
        return f"<Spread: {self.psll_db.size} trials, median {self.percentile(50):.2f} dB>"

    def _repr_html_(self) -> str:
        return as_html(self._rows())


def _own_axes(batch: Batch) -> Reals:
    """Those of the line, the plane or the space that the elements span."""
    at = coordinates(batch)
    _, sizes, axes = np.linalg.svd((at - at.mean(axis=1, keepdims=True)).T, full_matrices=False)
    if not np.ptp(at[2]):
        azimuth, _, straight = _core.aperture(Batch(at[0], at[1]).native)
        turn = math.radians(azimuth)
        return np.array([[math.cos(turn), math.sin(turn), 0]]) if straight else np.eye(3)[:2]
    return np.asarray(axes[sizes > 1e-6 * sizes[0]])


def _against_goal(band: ResolvedBand, commanded: Design, threads: int) -> Judge:
    """The limits on pointing and efficiency are checked on the design, and not on each copy."""
    counted = [not limit.on_weights for limit in band.limits]
    most = math.inf if band.goal.max_psll_db is None else band.goal.max_psll_db
    designed = () if all(counted) else band.evaluate(commanded, threads).readings[1:]
    failed = any(each.excess and not own for own, each in zip(counted, designed, strict=False))

    def judge(batch: Batch) -> _Verdicts:
        flat = Batch(batch.x, None if band.aperture.on_x else batch.y, None, batch.weights)
        rows = band.native_goal.evaluate_copies(flat.native, commanded, threads)
        with np.errstate(divide="ignore"):
            levels = 10 * np.log10(rows[:, 0])
        met = (levels <= most + MET_WITHIN_DB) & (levels < math.inf) & (not failed)
        return _Verdicts(levels, met & ~rows[:, 1:][:, np.array(counted, bool)].any(axis=1))

    return judge


def _check_errors_apply(band: ResolvedBand, errors: Errors) -> None:
    """The general core steers the very weights that it is given, with one matrix of coupling."""
    goal, (_, _, position, _) = band.goal, errors
    scanned = goal.scan_deg or goal._scan_box
    if scanned and any(errors) and (position or band.weights.phase_bits):
        cause = "errors of position" if position else "phase_bits"
        raise ValueError(
            f"a goal with {band.general_keys[0]} has no trials over its scan range with "
            f"{cause}; try single beams, each as asf.evaluate's result for a goal without the range"
        )
    if position and band.coupled:
        raise ValueError(
            f"position must be 0 for a goal with {band.general_keys[0]} under a coupling; "
            f"got {position:g}"
        )


def _against_specification(
    band: ResolvedBand, commanded: Design, threads: int
) -> tuple[Judge, bool]:
    """With whether the goal has limits that a copy could miss."""
    fixed = AtFixedDrive(band, commanded, threads)

    def judge(batch: Batch) -> _Verdicts:
        y = commanded.y if batch.y is None else batch.y
        copies = map(Design, *np.broadcast_arrays(batch.x, y, np.asarray(batch.weights)))
        heights = (
            itertools.repeat(None)
            if batch.z is None
            else np.broadcast_to(batch.z, (*batch.shape, batch.elements))
        )
        levels, met, maximized = np.array(list(map(fixed.verdict, copies, heights))).T
        return _Verdicts(levels, met > 0, maximized if band.goal.maximize else None)

    return judge, fixed.limited


def _of_result(
    result: Result, index: int, errors: Errors, threads: int
) -> tuple[Batch, Judge, bool]:
    """Its elements, their judge, and whether its goal has limits to meet."""
    band = result._final_band(index)
    x, y, weights = result._fed(index)
    if band.general:
        _check_errors_apply(band, errors)
        judged = _against_specification(band, Design(x, y, weights), threads)
        return Batch(x, y, band.heights if band.pose_keys else None, weights), *judged
    if any(own.flattened for own in result.problem._bands) and (result.two_way or band.flattened):
        warnings.warn(
            "the trials take the sites as flat, because they cannot use heights for a radar or "
            'for a coupling with off = "absent"',
            stacklevel=3,
        )
    if band.coupled and band.coupled.absent:  # an element that fails stays where it is
        x, y, weights = (part[weights != 0] for part in (x, y, weights))
        band = replace(band, coupled=replace(band.coupled, absent=False))
    limited = band.goal.max_psll_db is not None or any(
        not limit.on_weights for limit in band.limits
    )
    return Batch(x, y, None, weights), _against_goal(band, Design(x, y, weights), threads), limited


def _refuse_oriented(subject: object, index: int) -> None:
    """Only a goal says how elements that are turned or polarised are to be judged."""
    if isinstance(subject, Result) and subject._final_band(index).oriented:
        raise ValueError(
            "the result of a curved or polarised array takes no other beam, edge, cuts, element or "
            "coupling here; give it to asf.evaluate with another problem, and use that result"
        )
    if isinstance(subject, Array) and (subject._tilted or subject._rotated):
        raise ValueError(
            "an array with normals or rotations needs a goal: give it to asf.evaluate with a "
            "problem whose fixed layout has it as sites, and use that result"
        )


def _by_psll(
    element: Element,
    beam: Reals | None,
    edge: tuple[float, float] | None,
    cuts: tuple[float, ...],
    threads: int,
    coupled: Coupled | None,
) -> Judge:
    def judge(batch: Batch) -> _Verdicts:
        beams = None if beam is None else np.tile(beam, (*batch.shape, 1))
        return _Verdicts(levels_db(batch, element, beams, edge, cuts, threads, coupled), False)

    return judge


def _spread(copies: _Copies, judge: Judge, trials: int, threads: int, limited: bool) -> Spread:
    own = copies.nominal
    weights = np.ones(own.elements) if own.weights is None else own.weights
    exact = judge(Batch(own.x, own.y, own.z, weights[None]))
    if (nominal := float(exact.levels[0])) == math.inf:
        raise ValueError("weights must not all be zero, or cancel in every direction")
    levels, met = np.full(trials, np.inf), np.zeros(trials, bool)
    maximized = None if exact.maximized is None else np.full(trials, -np.inf)
    step = max(_VALUES_AT_ONCE // own.elements, 1) * threads
    for first in range(0, trials, step):
        parts = copies.draw(first, min(step, trials - first), threads)
        live = np.arange(len(parts[3]))
        if copies.errors[3] and not (radiating := parts[3].any(axis=1)).all():
            live = live[radiating]
            parts = [part if part is None or part.ndim == 1 else part[live] for part in parts]
        if live.size:
            levels[first + live], met[first + live], figures = judge(Batch(*parts))
            if maximized is not None:
                maximized[first + live] = figures
    goal_yield = float(met.mean()) if limited else None
    spread = Spread(read_only(levels), nominal, goal_yield, copies.seed, _copies=copies)
    if maximized is None or exact.maximized is None:
        return spread
    return replace(
        spread, maximized=read_only(maximized), nominal_maximized=float(exact.maximized[0])
    )


def tolerance(
    x: ArrayLike | Array | Result,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    amplitude_db: float = 0.0,
    phase_deg: float = 0.0,
    position: float = 0.0,
    failure_rate: float = 0.0,
    trials: int = 1000,
    rng: "int | np.random.Generator | None" = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Cuts = None,
    element: ElementChoice = None,
    coupling: Coupling | None = None,
    band: int | Side = 0,
    workers: int | None = None,
    sidelobes_from_deg: Edge = None,
) -> Spread:
    """The exact sidelobe level of many copies of an array, each with its own random errors.

    Errors are independent between elements. The first three kinds are Gaussian.

    Parameters
    ----------
    x, y, z, weights
        One array, in wavelengths. `x` may also be an `Array`, or a `Result`, which is then judged
        by its own goal, element and coupling unless you give others, as in `psll`.
    amplitude_db, phase_deg
        Standard deviations of each weight, in dB and degrees; by default 0.
    position
        The standard deviation, in wavelengths, along each axis of the line, plane or space that
        the elements span; by default 0.
    failure_rate
        The probability that an element gets no signal; by default 0.
    trials
        How many copies; by default 1,000.
    rng
        A seed, or a Generator to draw one from; by default a fresh one. A seed gives the same
        bits on any number of threads.
    beam_uv, sidelobes_from_u, sidelobes_from_deg, cuts_deg, element, coupling, workers
        As in `psll`.
    band
        Which band or beam of a result, from 0; the first by default. Or a radar's side, as in
        `psll`.

    Returns
    -------
    Spread
        Each trial's level, with percentiles and yields.

    Raises
    ------
    ValueError
        If a value is out of range, or a goal is given beside a radar's result.

    Examples
    --------
    >>> x = np.arange(32) * 0.5
    >>> spread = asf.tolerance(x, weights=np.hamming(32), amplitude_db=0.5, phase_deg=3, rng=1)
    >>> round(spread.nominal_db), round(spread.percentile(90))
    (-42, -28)
    """
    errors = (
        number("amplitude_db", amplitude_db, 0, 60),
        number("phase_deg", phase_deg, 0, 3600),
        number("position", position, 0, 100),
        number("failure_rate", failure_rate, 0, 1),
    )
    count, threads = integer("trials", trials, 1, MAX_TRIALS), thread_count(workers)
    x, index = chosen_side(x, band)
    subject = unpacked(Subject(x, y, z, weights, element, coupling), index)
    edge = edge_of(sidelobes_from_u, sidelobes_from_deg)
    others: dict[str, object] = {"beam_uv": beam_uv, "an edge": edge, "cuts_deg": cuts_deg}
    others |= {"element": element, "coupling": coupling}
    if isinstance(x, Result) and x.two_way:  # errors belong to its real elements, not the virtual
        refuse_beside(x, **others)
    unit, own = None, None
    stated = any(each is not None for each in others.values())
    if isinstance(x, Result) and not stated and x._final_band(index or 0).target is None:
        nominal, judge, limited = _of_result(x, index or 0, errors, threads)
        unit = x._judged[index or 0][1].metrics.maximized_unit
        own = None if x.two_way else x._final_band(index or 0)
    else:
        _refuse_oriented(x, index or 0)
        if isinstance(x, Result):
            require_one_lobe(x, index)
        nominal, model = Batch(*subject[:4]), subject.element
        beam = None if beam_uv is None else checked_beams(beam_uv)
        Batch(
            nominal.x, leading=nominal.shape or (() if beam is None else beam.shape[:-1])
        ).require_single("tolerance")
        coupled, limited = coupled_for(subject.coupling, nominal, model), False
        if coupled and coupled.absent and nominal.weights is not None:
            on = nominal.weights != 0
            at = coordinates(nominal)[:, on]
            nominal = Batch(at[0], at[1], at[2], nominal.weights[on])
        coupled = coupled and replace(coupled, absent=False)
        judge = _by_psll(model, beam, edge, checked_cuts(cuts_deg), threads, coupled)
    copies = _Copies(nominal, errors, _own_axes(nominal), seed_of(rng), own)
    return replace(_spread(copies, judge, count, threads, limited), maximized_unit=unit)
