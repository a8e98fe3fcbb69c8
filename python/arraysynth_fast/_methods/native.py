"""The methods that run wholly in C++: the genetic algorithms, annealing and refinement."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._model.options import GA, MBCGA, Auto, IterativeFourier, Refine
from .._model.resolved import Design, ResolvedBand, native_problem, pattern_word
from .session import Session

_SAME_PLACE = 1e-6  # wavelengths: positions from a file have about six decimals
# With fewer sites than the first number, annealing thins a lattice better without the FFT. With
# more than the second, annealing is too slow to improve on the FFT's designs.
_FEWEST_FOURIER_SITES, _MOST_ANNEALED_SITES = 600, 1200


def search(
    session: Session,
    stage: str,
    method: Callable[[_core.Control], Any],
    time_share: float = 1.0,
    *,
    own_goal: bool = True,
) -> None:
    """Run a native search as one stage of the session, from the best design so far.

    Without `own_goal`, the search has another goal than the session's.
    """
    nit, nfev, began = len(session.history), session.nfev, time.monotonic() - session.started

    def report(iteration: int, evaluations: int, level_db: float, fraction: float) -> bool:
        return session.tell(
            nit + iteration, nfev + evaluations, session.figure(level_db), fraction * time_share
        )

    arrays, measures, history, evaluations, ending, error = method(
        _core.Control(
            session.seed,
            session.threads,
            max(session.seconds_left() * time_share, 1e-9),
            session.good_enough_db,
            session.effort,
            None if session.callback is None else report,
            session.best,
            session.from_best,
            session.evaluations_left() * time_share,
        )
    )
    session.best = [Design(*array) for array in arrays]
    for index, evaluation in enumerate(measures if own_goal else ()):
        session.remember(index, evaluation)
    session.extend_history(history + np.array([0, nfev, began, 0]))
    session.nfev += evaluations
    one_figure = len(session.judged) == 1 or session.specified
    last = session.history[-1] if history.size and one_figure else None
    session.close_stage(stage, **{session.figure_name: last})
    if isinstance(error, BaseException):
        raise error
    if ending != "completed" and not (ending.endswith("-limit") and time_share < 1):
        session.stop(ending)


def evolve(session: Session, options: GA | MBCGA) -> None:
    settings = isinstance(options, MBCGA), options.population, options.generations, options.mutation
    search(session, options.name, lambda run: session.native.evolve(run, *settings))


def fourier(session: Session, options: IterativeFourier) -> None:
    settings = options.starts or 0, options.iterations, options.threshold_db
    search(session, options.name, lambda run: session.native.fourier(run, *settings))


def _lattice_sites(bands: Sequence[ResolvedBand]) -> int:
    """How many sites thinning by the FFT would choose among, or zero if it does not apply."""
    band, *others = bands
    plain = not (others or band.weights._vary or band.coupled or band.shaped)
    if not (plain and band.thinning and band.layout._rigid):
        return 0
    ((x, y, _),) = native_problem(bands).equally_fed()
    distinct = (x > -_SAME_PLACE) & (y > -_SAME_PLACE) | (not band.layout.symmetric)
    return int(np.count_nonzero(distinct)) if _core.on_lattice(x, y) else 0


def anneal(session: Session, _: Auto) -> None:
    """The search of `auto` where anything is discrete. This chooses what its trials are made of."""
    bands, sites = session.bands, _lattice_sites(session.bands)
    weighted = any(band.weights._vary for band in bands)
    annealing = not any(band.shaped for band in bands) and (
        not weighted or any(band.thinning or band.layout.spacing_bits for band in bands)
    )
    annealing = annealing and (sites <= _MOST_ANNEALED_SITES or bool(bands[0].limits))
    with_fft = sites >= _FEWEST_FOURIER_SITES
    recipe = annealing, with_fft, weighted or not (annealing or with_fft)
    continuous = any(not (band.layout.spacing_bits or band.layout._rigid) for band in bands)
    name = "refine and anneal" if weighted else "anneal, then refine" if continuous else "anneal"
    search(session, name, lambda run: session.native.anneal(run, *recipe))


def check_lattice(_: IterativeFourier, bands: Sequence[ResolvedBand]) -> None:
    if not _lattice_sites(bands):
        raise ValueError(
            "method ift needs sites that lie on a lattice, to 0.005 wavelengths, and fill a "
            "sixteenth of it; auto supports any sites"
        )


def refine(session: Session, options: Refine) -> None:
    given = options.start if isinstance(options.start, tuple) else ()
    start = [(array.x, array.y, array.weights) for array in given]
    problem = session.native
    search(session, "refine", lambda run: problem.refine(run, options.starts or 0, start))


def check_start(options: Refine, bands: Sequence[ResolvedBand]) -> None:
    if not isinstance(options.start, tuple):
        return
    if len(options.start) != len(bands):
        owners = f"{len(bands)} {pattern_word(bands)}s"
        raise ValueError(f"start needs one array for each of {owners}; got {len(options.start)}")
    for start, band in zip(options.start, bands, strict=True):
        layout, count, on = band.layout, start.x.size, np.count_nonzero(start.weights)
        if count != math.prod(layout._counts):
            raise ValueError(f"the start has {count} sites, but elements is {layout.elements}")
        if layout.kind == "linear" and np.ptp(start.y) > _SAME_PLACE:
            raise ValueError(
                f"the start of a linear layout must lie along x; its y spans {np.ptp(start.y):g}"
            )
        wanted = layout.active or (max(on, 1) if layout.thinning else count)
        if on != wanted and not (band.weights._amplitude and not layout.active):
            raise ValueError(f"the start has {on} elements on, but the layout needs {wanted}")
        rules, groups = band.subarrays, start.subarray
        designed = rules and rules._designed
        if rules and designed and groups is not None and (fault := rules._fault(layout, groups)):
            raise ValueError(f"the start breaks the rules of the subarrays: {fault}")
