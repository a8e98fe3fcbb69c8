"""The entries of a vector that set the weights of several beams, subarrays or states."""

import math
from collections.abc import Sequence

import numpy as np

from .._model.resolved import Design, ResolvedBand
from .._model.specified.subarrays import Labels, from_zero
from .._model.specified.wiring import illumination, images_share_amplitudes, own_shifters, steering
from .._util.checks import Complexes, Reals
from .constraints import images_of

Entry = tuple[str, int, float, float, bool]  # its kind, its array, its bounds, and if it is whole
SHARED = -1  # in place of the array, for an entry that sets all beams
_DEEPEST_STEP_DB = 80  # without max_range_db, as in the search


class FeedVector:
    """Every value of its entries gives weights that keep the rules of the feed."""

    def __init__(self, bands: Sequence[ResolvedBand]) -> None:
        self._bands, self._rules, first = bands, bands[0].weights, bands[0]
        self.entries: list[Entry] = []
        self._sites = sites = math.prod(first.layout._counts)
        if first.subarrays and first.subarrays.shapes:
            raise ValueError(
                "the tilings by shapes cannot be written as a bounded vector; give one tiling as "
                "labels, such as a result's subarray, to optimise its weights"
            )
        groups = sites if first.groups is None else np.unique(first.groups).size
        self._runs = bool(first.subarrays and first.subarrays.count)
        borders = (groups - 1) * (self._runs and groups < sites)
        self._borders = self._add(("subarray border", SHARED, 0, sites - groups, True), borders)
        self._amplitudes: list[slice] = []
        self._phases: list[slice] = []
        for beam in range(len(bands)):
            if beam == 0 or not self._rules.shared:
                amplitudes = self._add(self._amplitude_entry(beam), groups)
            self._amplitudes.append(amplitudes)
            count = sites if own_shifters(first) else groups
            self._phases.append(self._add(self._phase_entry(beam), count))

    def _add(self, entry: Entry | None, count: int) -> slice:
        first = len(self.entries)
        self.entries += [entry] * count if entry else []
        return slice(first, len(self.entries))

    def _amplitude_entry(self, beam: int) -> Entry | None:
        rules = self._rules
        if rules.states or not rules._amplitude:
            return None
        owner = SHARED if rules.shared else beam
        if step := rules._step_db:
            deepest = math.floor((rules.max_range_db or _DEEPEST_STEP_DB) / step + 1e-9)
            return "amplitude step", owner, 0, deepest, True
        return "amplitude", owner, rules._least, 1, False

    def _phase_entry(self, beam: int) -> Entry | None:
        rules = self._rules
        if rules.states:
            return "state", beam, 0, len(rules.states) - 1, True
        if rules.phase_bits:
            return "phase step", beam, 0, 2**rules.phase_bits - 1, True
        return ("phase", beam, -math.pi, math.pi, False) if rules._phase else None

    def _allowed(self, vector: Reals) -> Reals:
        low, high, whole = np.reshape([entry[2:] for entry in self.entries], (-1, 3)).T
        return np.where(whole, vector.round(), vector).clip(low, high)

    def groups(self, vector: Reals) -> Labels | None:
        """Each border's entry counts the sites before it, beyond the one that each run needs."""
        band = self._bands[0]
        spare = np.sort(self._allowed(vector)[self._borders])
        if not (spare.size and band.subarrays):
            return band.groups
        ranks = band.subarrays._cells(band.layout)[:, 0]
        return np.searchsorted(spare + np.arange(spare.size), ranks).astype(np.int64)

    def _unlit(
        self, band: ResolvedBand, placed: Design, amplitudes: Reals, phases: Reals
    ) -> Complexes:
        """One beam's weights, without the illumination and the switches."""
        rules, each = self._rules, np.arange(self._sites)
        labels = each if band.groups is None else np.array(from_zero(band.groups))
        if rules.states:
            return np.asarray(rules._state_values[phases.astype(int)[labels]])
        if rules.phase_bits:
            turns = phases[each if own_shifters(band) else labels] / 2**rules.phase_bits
            weights = np.exp(2j * np.pi * turns)
        else:
            weights = steering(band, placed.x, placed.y)
            weights = weights * np.exp(1j * phases[labels]) if phases.size else weights
        if not amplitudes.size:
            return np.asarray(weights)
        if images_share_amplitudes(band):
            twins = images_of(band, placed.x + 1j * placed.y)[1]
            for _ in range(max(band.layout._rotations, 2)):
                labels = np.minimum(labels, labels[twins].min(axis=0))
        sizes = 10 ** (amplitudes * rules._step_db / -20) if rules._step_db else amplitudes
        return np.asarray(weights * sizes[labels])

    def designs(self, placed: Design, vector: Reals) -> list[Design] | None:
        """One for each beam, on the sites that are on in `placed`. None if a beam is silent."""
        if not np.isfinite(vector).all():
            return None
        values, groups, found = self._allowed(vector), self.groups(vector), []
        for band, *own in zip(self._bands, self._amplitudes, self._phases, strict=True):
            unlit = self._unlit(band.with_groups(groups), placed, values[own[0]], values[own[1]])
            weights = unlit * illumination(band) * (placed.weights != 0)
            if not weights.any():
                return None
            found.append(placed._replace(weights=weights / abs(weights).max()))
        return found
