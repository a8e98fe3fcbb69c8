"""A level that no thinning of given sites can beat, from the semidefinite relaxation.

For multipliers m >= 0 of the samples, of which the sidelobes' sum to 1, every thinning w with M
elements that meets the limits has a level of at least w'Qw / M^2 - sum(m c). Here Q is the sum of
m Re(a a*) over the samples' responses a, and c are the limits. With w = (1 + s) / 2, w'Qw is a
quadratic form s'Cs in n signs, and the count is an equation h's = 0. For any numbers d,

    s'Cs >= sum(d) + n * (the least eigenvalue of C - diag(d) on the plane h's = 0).

The core finds good multipliers and the vectors that give d. The bound holds whatever it finds.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._model.goals.limits import MaskSide, Null
from ..._model.resolved import ResolvedBand, native_problem
from ..._util.checks import Reals
from ..._util.threads import serial_blas
from ..session import Session
from .peak_lift import peak_lift
from .prover import GAP_DB, MASK_TOLERANCE
from .space import BOUND, GAIN, LIMIT, U, V, WeightSpace, mirror_groups

# The most sites, counting mirror images once: with `active`, and without, when every count of
# elements needs an eigenvalue of its own.
_MOST_GROUPS, _MOST_FREE_GROUPS = 1200, 300
_MOST_VALUES = 2e6  # samples times groups; one step then takes a few milliseconds
_DENSITIES = 16, 11, 8, 6, 4, 3, 2, 1.5  # samples a lobe; the first that is affordable is taken
_INNER_DENSITY, _MOST_INNER = 3, 10  # inside the edge: samples a lobe, and the most to each side
_TIME_SHARE = 0.3  # of a time limit
# A count gets so many rounds of so many steps. The softness of the penalty falls by a factor in
# each round, down to a least value.
_ROUNDS, _STEPS, _STIFFER, _LEAST_SOFTNESS = 25, 80, 0.6, 0.005
_CONVERGED = 2e-3  # of the relaxation's level: a bound this near to it ends a count's rounds
_CLEAR = 1.25  # times the least bound of a solved count: a count above that cannot be the least
_MOST_COUNTS = 40  # that are solved; the others take their bounds from these
_ROUNDING = 1e-12  # of a matrix's norm, in its least eigenvalue


class _Proof(NamedTuple):
    form: Reals  # C - diag(d)
    trace: float  # sum(d)
    limits: float  # sum(m c)


class _Relaxation:
    def __init__(self, band: ResolvedBand, x: Reals, y: Reals, groups: NDArray[np.intp]) -> None:
        self.copies = np.bincount(groups).astype(float)
        self.lift = peak_lift(band, WeightSpace(band, x, y), None)
        samples = _samples(band, x, y, len(self.copies))
        limited, inner = samples[:, LIMIT] > 0, _in_main_lobe(band, x, y)
        ceilings = limited * samples[:, BOUND] * (self.lift * MASK_TOLERANCE) ** 2
        self._ceilings = np.r_[ceilings, np.ones(len(inner))]
        offsets = np.vstack([samples[:, [U, V]] - band.sidelobes.beam, inner])
        fields = np.zeros((len(self.copies), len(offsets)), complex)
        np.add.at(fields, groups, np.exp(2j * np.pi * np.c_[x, y] @ offsets.T))
        fields[:, : len(samples)] *= np.sqrt(samples[:, GAIN])
        parts = [fields.real.T] if band.layout.symmetric else [fields.real.T, fields.imag.T]
        self._rows = np.stack(parts, axis=1)
        self.has_sidelobes = not limited.all()

    def rounds(self, count: int) -> Iterator[tuple[_Proof, float]]:
        """Each round's proof, and the relaxation's level after it."""
        native = _core.ThinningRelaxation(self._rows, self._ceilings.tolist(), self.copies.tolist())
        size = len(self.copies)
        spread = np.c_[np.ones(size), np.eye(size)] / 2  # w = spread @ s
        for done in range(_ROUNDS):
            softness = max(_STIFFER**done, _LEAST_SOFTNESS)
            level, multipliers, vectors = native.advance(count, softness, _STEPS)
            multipliers /= multipliers[self._ceilings == 0].sum()
            used = multipliers > 0
            rows = self._rows[used] * np.sqrt(multipliers[used])[:, None, None]
            rows = rows.reshape(-1, size) @ spread
            form, vectors = rows.T @ rows, vectors.reshape(size, -1)
            vectors = np.vstack([np.eye(vectors.shape[1])[0], vectors])
            diagonal = _best_diagonal(form @ vectors, vectors, self._normal(count))
            limits = float(multipliers @ self._ceilings)
            yield _Proof(form - np.diag(diagonal), float(diagonal.sum()), limits), level

    def plain_bounds(self, counts: list[int]) -> dict[int, float]:
        """From the mean power of the sidelobe samples. These are good for few elements.

        That mean is a sum over pairs of sites, and each pair adds at least the least that any does.
        """
        rows = self._rows[self._ceilings == 0] / self.copies
        pairs = np.tensordot(rows, rows, axes=((0, 1), (0, 1))) / len(rows)
        least = pairs.min(axis=1)
        own = (pairs.diagonal() - least) * self.copies
        return {count: float((own / count + least).min()) for count in counts}

    def _normal(self, count: int) -> Reals:
        normal = np.r_[self.copies.sum() - 2 * count, self.copies]
        return np.asarray(normal / np.linalg.norm(normal))

    def bound(self, count: int, proof: _Proof) -> float:
        """On the power of the sidelobes over that in the beam's direction."""
        (form, trace, limits), normal = proof, self._normal(count)
        along = form @ normal
        along -= normal * (normal @ along) / 2
        within = form - np.outer(along, normal) - np.outer(normal, along)
        least = np.linalg.eigvalsh(within)[0] - _ROUNDING * np.linalg.norm(form)
        return float((trace + len(form) * least) / count**2 - limits)


def _samples(band: ResolvedBand, x: Reals, y: Reals, groups: int) -> Reals:
    """Those of the sidelobes, and then those of the nulls and the upper masks."""
    extent, region = (float(np.ptp(x)), float(np.ptp(y))), band.sidelobes
    reach = (1 + region.scan + math.hypot(*region.beam)) * region.frequencies[1]
    kept = [
        place == 0 or isinstance(own, Null) or (isinstance(own, MaskSide) and own.side == "upper")
        for place, own in enumerate(band.terms)
    ]

    def values(density: float) -> float:
        across, along = (reach * density * max(each, 1) for each in extent)
        return groups * (len(region.cuts) * (across + along) if region.cuts else 2 * across * along)

    density = next((each for each in _DENSITIES if values(each) < _MOST_VALUES), _DENSITIES[-1])
    if values(density) > 4 * _MOST_VALUES:
        raise _NoBound(f"the pattern has too many lobes for {groups} sites")
    samples = _core.Samples(band.native_goal, extent, density, True).all()
    samples = samples[np.array(kept)[samples[:, LIMIT].astype(np.intp)]]
    sidelobes, limits = samples[samples[:, LIMIT] == 0], samples[samples[:, LIMIT] > 0]
    return np.vstack([sidelobes, limits[:: int(len(limits) * groups / _MOST_VALUES) + 1]])


def _in_main_lobe(band: ResolvedBand, x: Reals, y: Reals) -> Reals:
    """Offsets at which the relaxation is told that the array factor cannot exceed the beam's.

    Without these it could hide the power of a few elements there, and would prove nothing for them.
    """
    edge = max(band.sidelobes.edge or (0,))
    steps = (min(math.ceil(_INNER_DENSITY * edge * np.ptp(a)), _MOST_INNER) for a in (x, y))
    across, along = (edge * np.arange(-n, n + 1) / max(n, 1) for n in steps)
    u, v = np.meshgrid(across[across >= 0], along)
    return np.compress(np.hypot(u, v).ravel() > 0, np.column_stack([u.ravel(), v.ravel()]), axis=0)


def _best_diagonal(products: Reals, vectors: Reals, normal: Reals) -> Reals:
    """The d that best balances each row of C V, apart from a multiple of the count's normal."""
    across = products - vectors * (products * vectors).sum(axis=1, keepdims=True)
    weighted = vectors * normal[:, None]
    gram = np.eye(vectors.shape[1]) - weighted.T @ weighted
    of_count = np.linalg.lstsq(gram, normal @ across, rcond=1e-10)[0]
    return np.asarray(((products - np.outer(normal, of_count)) * vectors).sum(axis=1))


def _counts(band: ResolvedBand, copies: Reals) -> list[int]:
    """The numbers of elements that can be on."""
    if band.layout.active:
        return [band.layout.active]
    reachable = 1
    for own in copies:
        reachable |= reachable << int(own)
    return [count for count in range(1, reachable.bit_length()) if reachable >> count & 1]


class _NoBound(Exception):
    """Says why there is none."""


def _relaxation(session: Session) -> _Relaxation:
    band, *others = session.bands
    plain = not (others or band.coupled or band.shaped or band.weights._vary or band.squints)
    if not (plain and band.thinning and band.layout._rigid and band.goal.minimize == "sidelobes"):
        raise _NoBound(
            "the problem must thin the given sites of one array for the lowest sidelobes, with "
            "equal weights, and without coupling, squint or a shaped beam"
        )
    ((x, y, _),) = native_problem(session.bands).equally_fed()
    x, y = (each - (each.min() + each.max()) / 2 for each in (x, y))
    groups = mirror_groups(x, y) if band.layout.symmetric else np.arange(x.size)
    most = _MOST_GROUPS if band.layout.active else _MOST_FREE_GROUPS
    if groups.max() >= most:
        raise _NoBound(
            f"the layout has {groups.max() + 1} sites, counting mirror images once, and the limit "
            f"is {_MOST_GROUPS}, or {_MOST_FREE_GROUPS} without active"
        )
    return _Relaxation(band, x, y, groups)


def _least_level(session: Session) -> float:
    """The count with the lowest bound is solved, until that is one which has been solved."""
    deadline = time.monotonic() + _TIME_SHARE * session.seconds_left()
    relaxation = _relaxation(session)
    if not relaxation.has_sidelobes:
        raise _NoBound("no sidelobes are in view")
    bounds = relaxation.plain_bounds(_counts(session.bands[0], relaxation.copies))
    count, solved = sorted(bounds)[len(bounds) * 3 // 4], set[int]()
    while count not in solved and len(solved) < _MOST_COUNTS and time.monotonic() < deadline:
        enough = _CLEAR * min((bounds[each] for each in solved), default=math.inf)
        solved.add(count)
        best, proof = -math.inf, None
        for own, level in relaxation.rounds(count):
            if (found := relaxation.bound(count, own)) > best:
                best, proof = found, own
            session.check_time()
            converged = abs(best - level) < _CONVERGED * level
            if converged or best > enough > 0 or time.monotonic() > deadline:
                break
        # The least bound cannot rise above that of a solved count, so higher ones need no update.
        for other in bounds:
            if proof and (other == count or bounds[other] < min(best, max(enough, 0))):
                bounds[other] = max(bounds[other], relaxation.bound(other, proof))
                session.check_time()
        count = min(bounds, key=bounds.__getitem__)
    if not min(bounds.values()) > 0:
        late = time.monotonic() > deadline
        raise _NoBound("the time limit is too short" if late else "the relaxation proves nothing")
    return min(bounds.values()) / relaxation.lift**2


def bound_thinning(session: Session) -> None:
    """Record the bound, at which the search may then stop, or else a note that says why not."""
    try:
        with serial_blas():
            bound_db = 10 * math.log10(_least_level(session))
    except _NoBound as reason:
        session.notes[0].append(f"a bound was asked for, but there is none: {reason}")
        return
    session.bounds_db[0] = bound_db
    session.good_enough_db = max(session.good_enough_db, bound_db + GAP_DB)
