"""Any problem as a function of a vector, for other people's optimisers."""

import functools
import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._methods.remarks import MET_WITHIN_DB
from .._methods.report import steered_for_heights
from .._methods.session import is_refusal
from .._model.problem import Problem
from .._model.resolved import (
    Design,
    ResolvedBand,
    arrays_in_state,
    joined,
    native_problem,
    place_matters,
    side_by_side,
    state_of,
)
from .._pattern.analysis import decibels
from .._pattern.array import Array
from .._util.checks import Reals, brief, instance, integer
from .._util.record import read_only
from .._util.threads import thread_count
from . import specified
from .constraints import array_names
from .evaluate import bands_for
from .feed import SHARED, Entry, FeedVector

_KEPT_COUNTS = 64  # spaces for different counts of elements
_KEPT_VALUES = 2**22  # in the vectors of the last batch, whose measures are kept


def _resized(band: ResolvedBand) -> bool:
    """Whether fewer elements make a smaller layout, so that the count is an entry of the vector."""
    return band.goal.minimize == "elements" and not band.layout._fewer_by_thinning


def _vectors(problem: Problem, bands: Sequence[ResolvedBand]) -> _core.Vectors:
    thinned = {"thinning": True, "active": 0}
    geometry = [
        thinned if band.goal.minimize == "elements" and not _resized(band) else {} for band in bands
    ]
    return _core.Vectors(native_problem(bands, problem.clearance_m or 0.0, geometry))


class Objective:
    """A problem as a function of a bounded vector, which any optimiser can minimise.

    Every vector stands for a design that keeps the layout's gaps, aperture, symmetry and count, and
    the rules of the weights. `violations` gives the limits that it can still miss. An entry outside
    its bounds is clipped, and a whole-numbered one is rounded.

    Parameters
    ----------
    problem
        What to design.
    workers
        Threads for a batch of vectors; by default as many as the host allows.

    Raises
    ------
    ValueError
        If the problem leaves nothing to choose, or asks for a tiling, which no vector can hold.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_spacing=1)
    >>> f = asf.Objective(asf.Problem(line, asf.Goal(sidelobes_from_u=0.15)))
    >>> f.bounds.shape
    (8, 2)
    >>> print(f"{f(f.bounds[:, 0]):.2f} dB")
    -13.15 dB
    """

    def __init__(self, problem: Problem, workers: int | None = None) -> None:
        self._problem, self._workers = instance("problem", problem, Problem), workers
        thread_count(workers)
        # A specified goal is measured by the general core, and its vectors decode as any others.
        self._specified = problem._bands[0] if problem._bands[0].general else None
        self._bands = bands = (
            (specified.decoding_band(self._specified),) if self._specified else problem._bands
        )
        if any(band.flattened for band in problem._bands):
            warnings.warn(
                "this objective takes the sites as flat, because bands, radars and the fewest "
                "elements or narrowest beam are searched without heights; asf.evaluate gives a "
                "design's true figures",
                stacklevel=2,
            )
        self._judged = bands[:: arrays_in_state(bands)]
        self._native = _vectors(problem, bands)
        self._counted = [index for index, band in enumerate(bands) if _resized(band)]
        self._entries: list[Entry] = self._native.entries()
        self._entries += [("count", i, 2, bands[i].layout._counts[0], True) for i in self._counted]
        self._of_core = slice(len(self._entries))
        self._feed = FeedVector(problem._bands) if problem._bands[0].decodes_feed else None
        if self._feed:
            self._entries = [(own[0], SHARED, *own[2:]) for own in self._entries]
            self._entries += self._feed.entries
        if not self._entries:
            raise ValueError(
                "the problem leaves nothing to choose, so it has no vector; "
                "asf.evaluate or asf.synthesize measures its one design"
            )
        self._rules = self._native.rules()
        self._has_limits = any(
            band.limits or band.goal.max_psll_db is not None for band in self._judged
        ) or bool(self._tolerance or self._specified)
        self._smaller = functools.lru_cache(_KEPT_COUNTS)(self._with_counts)
        self._last: tuple[dict[bytes, int], Reals] = {}, np.zeros(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, (self._problem, self._workers)

    def __repr__(self) -> str:
        limits = len(self.violation_names)
        return f"<Objective of {len(self._entries)} variables, with {limits} violations>"

    @property
    def _tolerance(self) -> float | None:
        return getattr(self._problem.method, "tolerance", None)

    @property
    def problem(self) -> Problem:
        """The problem that it was made from."""
        return self._problem

    @functools.cached_property
    def bounds(self) -> Reals:
        """The least and the greatest value of each entry, of shape ``(n, 2)``."""
        return read_only(np.array([entry[2:4] for entry in self._entries], float))

    @functools.cached_property
    def integrality(self) -> NDArray[np.bool_]:
        """Whether each entry is a whole number, of shape ``(n,)``."""
        return read_only(np.array([entry[4] for entry in self._entries]))

    @property
    def names(self) -> list[str]:
        """What each entry of a vector is, such as ``position`` or ``amplitude``."""
        arrays = dict(enumerate(array_names(self._problem))) | {SHARED: ""}
        return [f"{arrays[band].lower()} {kind}".strip() for kind, band, *_ in self._entries]

    @property
    def violation_names(self) -> list[str]:
        """What each column of `violations` is."""
        names = list(itertools.compress(["region", "spacing"], self._rules))
        if self._specified:
            for band, name in zip(self._problem._bands, array_names(self._problem), strict=True):
                prefix = f"{name.lower()}: " * bool(name)
                names += [prefix + each for each in specified.violation_names(band)]
            return names
        for band, name in zip(self._judged, array_names(self._problem), strict=False):
            own = (
                [f"max_psll_db = {band.goal.max_psll_db:g}"]
                if band.goal.max_psll_db is not None
                else []
            )
            own += [f"active = {band.layout.active}"] * self._caps_count(band)
            own += [f"tolerance = {self._tolerance}"] * bool(self._tolerance)
            own += [f"{limit} {getattr(limit, 'side', '')}".strip() for limit in band.limits]
            names += [
                f"{name.lower()}: {each}" if self._problem.bands and name else each for each in own
            ]
        return names

    @staticmethod
    def _caps_count(band: ResolvedBand) -> bool:
        return band.goal.minimize == "elements" and band.layout.active is not None

    def _checked(self, name: str, vectors: ArrayLike, single: bool = False) -> Reals:
        try:
            given = np.asarray(vectors)
        except ValueError:
            raise ValueError(
                f"{name} must have rows of equal length; got {brief(vectors)}"
            ) from None
        if given.dtype.kind not in "biuf":
            raise TypeError(f"{name} must hold real numbers; got {brief(vectors)}")
        size = len(self._entries)
        if given.shape[-1:] != (size,) or (single and given.ndim > 1):
            turned = given.ndim == 2 and len(given) == size and not single
            raise ValueError(
                f"{name} must have the shape ({'' if single else '..., '}{size}{',' * single}); "
                f"got {given.shape}" + "; give its transpose, as SciPy's batches need" * turned
            )
        return np.ascontiguousarray(given, float)

    def _with_counts(self, counts: tuple[int, ...]) -> tuple[_core.Vectors, list[int]] | None:
        """The smaller problem, and for each of its entries the place of ours that gives it."""
        bands = list(self._bands)
        for index, count in zip(self._counted, counts, strict=True):
            if (smaller := bands[index].with_count(count)) is None:
                return None
            bands[index] = smaller
        native, places = _vectors(self._problem, bands), dict[tuple[str, int], list[int]]()
        for place, entry in enumerate(self._entries):
            places.setdefault(entry[:2], []).append(place)
        # A smaller layout has room to move even where the whole one has none, and so no entry.
        spare = [len(self._entries) - 1]
        return native, [(places.get(each[:2]) or spare.copy()).pop(0) for each in native.entries()]

    def _space(self, vector: Reals) -> tuple[_core.Vectors, Any] | None:
        """The core's function for this vector, and which of the vector's entries it takes."""
        if not self._counted:
            return self._native, self._of_core
        if not np.isfinite(vector).all():
            return None
        last = slice(-len(self._counted), None)
        return self._smaller(tuple(map(round, vector[last].clip(*self.bounds[last].T))))

    def _native_rows(self, vectors: Reals, patterns: bool) -> Reals:
        threads = thread_count(self._workers)
        if not self._counted:
            return self._native.measure(vectors[:, self._of_core], patterns, threads)
        width = 2 + sum(2 + len(band.limits) for band in self._judged)
        rows = np.full((len(vectors), width), math.inf)
        _, group = np.unique(vectors[:, -len(self._counted) :].round(), axis=0, return_inverse=True)
        for own in (group.ravel() == each for each in np.unique(group)):
            finite = own & np.isfinite(vectors).all(axis=1)
            if finite.any() and (space := self._space(vectors[finite][0])):
                rows[finite] = space[0].measure(vectors[finite][:, space[1]], patterns, threads)
        return rows

    def _designs(self, vector: Reals) -> list[Design] | None:
        space = self._space(vector)
        found = space and space[0].decode(vector[space[1]])
        if found is not None and self._feed:
            return self._feed.designs(Design(*found[0]), vector[self._of_core.stop :])
        if found is None:
            return None
        designs = side_by_side(self._bands, [Design(*each) for each in found])
        return list(map(steered_for_heights, self._bands, designs)) if self._specified else designs

    def _bands_of(self, vector: Reals) -> Sequence[ResolvedBand]:
        """One for each of the vector's designs, with the subarrays that it chooses."""
        groups = self._feed.groups(vector[self._of_core.stop :]) if self._feed else None
        return [
            band if groups is band.groups else band.with_groups(groups)
            for band in self._problem._bands
        ]

    def _narrowest(self, vector: Reals, index: int) -> list[float]:
        """The edge, the level and the limits' violations of a decoded design.

        The edge is the design's own narrowest, if the goal minimises the beamwidth.
        """
        designs, threads = self._designs(vector) or [], thread_count(self._workers)
        state = state_of(self._bands, index)
        band = bands_for(self._problem, designs, threads)[state.start]
        first, *readings = band.evaluate(joined(designs[state]), threads).readings
        violations = [each.excess or min(-each.margin, 0.0) for each in readings]
        return [(band.sidelobes.edge or (0,))[0], decibels(first.level), *violations]

    def _specified_table(self, vectors: Reals) -> Reals:
        table = np.full((len(vectors), 1 + len(self.violation_names)), math.inf)
        rules, threads = self._native_rows(vectors, False)[:, :2], thread_count(self._workers)
        for row, vector in enumerate(vectors):
            if designs := self._designs(vector):
                try:
                    pairs = zip(self._bands_of(vector), designs, strict=True)
                    beams = [specified.figure_and_violations(*each, threads) for each in pairs]
                except ValueError as error:
                    if is_refusal(error):  # the weights cancel, so there is no pattern
                        continue
                    raise
                figure = max(own[0] for own in beams)
                violations = (each for own in beams for each in own[1:])
                table[row] = figure, *itertools.compress(rules[row], self._rules), *violations
        return table

    def _table(self, vectors: Reals) -> Reals:
        """A row for each vector, with its figure and then its violations."""
        if self._specified:
            return self._specified_table(vectors)
        rows = self._native_rows(vectors, True)
        sound = np.isfinite(rows[:, 0])
        figure, columns = np.zeros(len(rows)), list(itertools.compress(rows.T[:2], self._rules))
        first = 2 + 2 * len(self._judged)
        for index, band in enumerate(self._judged):
            power, count = rows[:, 2 + 2 * index], rows[:, 3 + 2 * index]
            limits = rows[:, first : (first := first + len(band.limits))]
            with np.errstate(divide="ignore"):
                own = level = power if band.target is not None else 10 * np.log10(power)
            if (narrowest := band.goal.minimize == "beamwidth") or place_matters(self._bands):
                found = np.zeros((len(rows), 2 + len(band.limits)))
                for row in np.flatnonzero(sound):
                    found[row] = self._narrowest(vectors[row], index)
                own, level, limits = found[:, 0 if narrowest else 1], found[:, 1], found[:, 2:]
            figure += band.weight * (count if band.goal.minimize == "elements" else own)
            if band.goal.max_psll_db is not None:
                columns.append(np.maximum(level - band.goal.max_psll_db - MET_WITHIN_DB, -300))
            columns += [count - (band.layout.active or 0)] * self._caps_count(band)
            columns += [power - (self._tolerance or 0)] * bool(self._tolerance)
            columns += list(limits.T)
        table = np.column_stack([figure, *columns])
        table[~sound] = math.inf
        return table

    def _measured(self, vectors: Reals) -> Reals:
        """`_table`. The last batch is kept, as optimisers ask for its violations too."""
        if not self._has_limits or vectors.size > _KEPT_VALUES:
            return self._table(vectors)
        keys, (places, table) = [row.tobytes() for row in vectors], self._last
        if keys and all(key in places for key in keys):
            return np.asarray(table[[places[key] for key in keys]])
        table = self._table(vectors)
        self._last = dict(zip(keys, itertools.count())), table.copy()
        return table

    def __call__(self, vectors: ArrayLike) -> Any:
        """The exact figure that the problem minimises.

        That is the PSLL in dB, or a fit's mean squared error, or the number of active elements, or
        the narrowest edge in u. Bands add their figures, each times its weight, and several
        beams give that of the worst. Under ``maximize`` it is minus the directivity in dBi, or
        minus the EIRP in dBW.

        Parameters
        ----------
        vectors
            Of shape ``(..., n)``.

        Returns
        -------
        ndarray
            Of shape ``(...)``. A vector that has no pattern, or an entry that is not finite, gives
            ``inf``.
        """
        given = self._checked("vectors", vectors)
        figures = self._measured(given.reshape(-1, given.shape[-1]))[:, 0]
        return figures.reshape(given.shape[:-1])[()]

    def violations(self, vectors: ArrayLike) -> Reals:
        """By how much each design misses each limit. It meets them all if none is above 0.

        Parameters
        ----------
        vectors
            Of shape ``(..., n)``.

        Returns
        -------
        ndarray
            Of shape ``(..., m)``, where m may be 0. `violation_names` names the columns. Those of
            the region and the spacing are in wavelengths, and those of the pattern are in dB.
        """
        given = self._checked("vectors", vectors)
        flat = given.reshape(-1, given.shape[-1])
        if self._has_limits:
            found = self._measured(flat)[:, 1:]
        else:
            found = self._native_rows(flat, False)[:, :2][:, self._rules]
        return found.reshape(*given.shape[:-1], found.shape[1])

    def smooth(self, vector: ArrayLike, order: int = 32) -> tuple[float, Reals]:
        """A differentiable stand-in for the sidelobe level, with penalties for the violations.

        Parameters
        ----------
        vector
            Of shape ``(n,)``.
        order
            Of the norm of the sampled sidelobes; 32 by default. A higher order is nearer to the
            exact level and penalises violations more, but is harder to minimise.

        Returns
        -------
        tuple
            The value in dB, or a fit's error, and its gradient. The gradient is zero for an entry
            that is a whole number or a priority.

        Raises
        ------
        ValueError
            If the goal has ``maximize``, ``main_lobe``, ``difference_deg``, a scan box, or a mask
            in dBi, in dBW or on another region than a disc or an interval at phi = 0. Also if
            the problem has several beams, subarrays, states or an illumination, or elements with
            normals, rotations or polarisations. The stand-in takes sites with heights as flat.
        """
        if self._specified and self._specified.general_keys != ["heights"]:
            owner = "goal" if self._specified.goal._specified else "problem"
            raise ValueError(
                f"a {owner} with {self._specified.general_keys[0]} has no smooth stand-in; "
                "call the objective and its violations, which are exact"
            )
        given, order = self._checked("vector", vector, True), integer("order", order, 1, 2**16)
        value, gradient = math.inf, np.zeros(given.size)
        if space := self._space(given):
            value, slopes = space[0].smooth(given[space[1]], order)
            np.add.at(gradient, np.arange(given.size)[space[1]], slopes)
            gradient[self.integrality] = 0
        if self._bands[0].target is not None and value < math.inf:
            value = 10 ** (value / 10)
            gradient *= value * math.log(10) / 10
        return value, gradient

    def decode(self, vector: ArrayLike) -> tuple[Array, ...]:
        """The design that a vector stands for, which `evaluate` takes.

        Parameters
        ----------
        vector
            Of shape ``(n,)``.

        Returns
        -------
        tuple
            An `Array` for each band, beam or side, or only one.

        Raises
        ------
        ValueError
            If the vector has no design.
        """
        given = self._checked("vector", vector, True)
        if (designs := self._designs(given)) is None:
            for index in np.flatnonzero(~np.isfinite(given))[:1]:
                raise ValueError(f"vector must be finite; got {given[index]} at index {index}")
            raise ValueError(
                "this vector has no design: it switches every element of an array off, or asks "
                "for a count that the layout cannot have"
            )
        if not self._specified:
            designs = list(map(steered_for_heights, self._bands, designs))
        return tuple(map(ResolvedBand.array, self._bands_of(given), designs))
