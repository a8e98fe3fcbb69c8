from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Reals = NDArray[np.float64]
_Complexes = NDArray[np.complex128]
_Point = tuple[float, float]
# x, y, z, weights, the number of arrays, and where each starts if they are not in order.
_Arrays = tuple[
    _Reals,
    _Reals | None,
    _Reals | None,
    _Complexes | None,
    int,
    Sequence[NDArray[np.intp] | None] | None,
]
_Design = tuple[_Reals, _Reals, _Complexes]
_Solution = tuple[list[_Design], list[Evaluation], _Reals, int, str, BaseException | None]

isa: str
compiler: str
version: str
has_openmp: bool

class Element:
    def __init__(self, *description: Any) -> None: ...
    def gain(self, u: ArrayLike, v: ArrayLike, behind: bool, /) -> Any: ...

class Analysis:
    beam: _Point
    beam_power: float
    scale: float
    axis: _Point | None
    sums: int
    planar: bool
    def __init__(
        self,
        arrays: _Arrays,
        element: Element,
        beam: _Point | None,
        planar: bool,
        threads: int,
        model: Model | None = None,
        climb: bool = True,
    ) -> None: ...
    def level_at(self, at: _Point, /) -> float: ...
    def mean_power(self) -> float: ...
    def lobes(
        self,
        keep: int,
        edge: _Point | None = None,
        edge_deg: float = 0.0,
        cuts_deg: Sequence[float] = (),
        reach: float = 1.0,
        floor: float = 0.0,
    ) -> list[tuple[_Point, float]]: ...
    def widths(
        self, cuts_deg: Sequence[float], null_ceiling: float, /
    ) -> list[tuple[float, float]]: ...

class Reading:
    level: float
    at: _Point
    excess: float
    margin: float
    frequency: float
    beam: _Point
    width_deg: float

class Coverage:
    patterns: int
    sampled_beams: bool
    sampled_frequencies: bool
    cut_short: bool

class Evaluation:
    pointing: Reading
    scanned_pointing: Reading
    seconds: float
    coverage: Coverage
    readings: list[Reading]
    peak: _Point
    rank: float
    level: float
    excess: float

class Goal:
    def __init__(self, band: dict[str, Any], /) -> None: ...
    def evaluate(
        self,
        x: _Reals,
        y: _Reals | None,
        weights: _Complexes | None,
        threads: int,
        /,
        commanded: _Design | None = None,
        seconds: float = ...,
        poll: Callable[[], object] | None = None,
        complete: bool = False,
    ) -> Evaluation: ...
    def evaluate_copies(self, copies: _Arrays, commanded: _Design, threads: int, /) -> _Reals: ...
    def line_samples(
        self, extent: float, density: float, /
    ) -> tuple[_Reals, _Reals, list[tuple[float, float, float, bool]]]: ...

class Model:
    def __init__(self, band: dict[str, Any], /) -> None: ...
    def currents(self, arrays: _Arrays, threads: int, /) -> _Complexes: ...
    def responses(self, x: _Reals, y: _Reals, u: _Reals, v: _Reals, /) -> _Complexes: ...

class EmbeddedPatterns:
    def __init__(self, theta: _Reals, phi: _Reals, values: NDArray[Any], /) -> None: ...

class Errors:
    def __init__(
        self,
        amplitude_db: float,
        phase_deg: float,
        position: float,
        failure_rate: float,
        axes: Sequence[Sequence[float]],
        /,
    ) -> None: ...

class Samples:
    def __init__(self, goal: Goal, extent: _Point, density: float, even: bool, /) -> None: ...
    def all(self) -> _Reals: ...
    def peaks(self, x: _Reals, y: _Reals, weights: _Complexes, /) -> _Reals: ...

class ConvexSolver:
    has_choice: bool
    level: float
    meets_limits: bool
    bound: float
    evaluations: int
    def __init__(
        self,
        state: dict[str, Any],
        x: _Reals,
        y: _Reals,
        weights: _Complexes,
        rules: dict[str, Any],
        even: bool,
        threads: int,
        poll: Callable[[], object] | None,
        /,
    ) -> None: ...
    def advance(self, gap: float, /) -> Literal["running", "solved", "stalled", "impossible"]: ...
    def allow(self, place: int, designed: float, accepted: float, /) -> None: ...
    def weights(self) -> _Complexes: ...
    def prove(self) -> tuple[float, list[float]]: ...

class ThinningRelaxation:
    def __init__(
        self,
        rows: _Reals,
        ceilings: Sequence[float],
        copies: Sequence[float],
        /,
    ) -> None: ...
    def advance(
        self, active: float, softness: float, steps: int, /
    ) -> tuple[float, _Reals, _Reals]: ...

class Objective:
    def __init__(self, goal: Goal, extent: _Point, density: float, /) -> None: ...
    def __call__(
        self, x: _Reals, y: _Reals | None, weights: _Complexes | None, order: int, /
    ) -> tuple[float, _Reals]: ...

class Variables:
    def __init__(self, problem: Problem, /) -> None: ...
    def limits(self) -> tuple[_Reals, _Reals, _Reals]: ...
    def positions(self, values: _Reals, /) -> _Reals: ...
    def nearest(self, x: _Reals, /) -> _Reals: ...
    def projected(self, values: _Reals, length: float | None, /) -> _Reals: ...

class Control:
    def __init__(
        self,
        seed: int,
        threads: int,
        time_limit: float,
        good_enough: float,
        effort: float,
        report: Callable[[int, int, float, float], bool] | None,
        incumbent: Sequence[_Design],
        from_incumbent: bool,
        max_evaluations: float,
        /,
    ) -> None: ...

class Problem:
    def __init__(self, description: dict[str, Any], /) -> None: ...
    def equally_fed(self) -> list[_Design]: ...
    def evolve(
        self,
        control: Control,
        modified: bool,
        population: int,
        generations: int,
        mutation: float,
        /,
    ) -> _Solution: ...
    def anneal(
        self, control: Control, annealing: bool, fourier: bool, weights: bool, /
    ) -> _Solution: ...
    def fourier(
        self, control: Control, trials: int, iterations: int, threshold_db: float | None, /
    ) -> _Solution: ...
    def refine(
        self,
        control: Control,
        trials: int,
        start: Sequence[_Design],
        /,
        rough: bool = False,
    ) -> _Solution: ...

class Vectors:
    def __init__(self, problem: Problem, /) -> None: ...
    def entries(self) -> list[tuple[str, int, float, float, bool]]: ...
    def rules(self) -> tuple[bool, bool]: ...
    def measure(self, vectors: _Reals, patterns: bool, threads: int, /) -> _Reals: ...
    def decode(self, vector: _Reals, /) -> list[_Design] | None: ...
    def smooth(self, vector: _Reals, order: int, /) -> tuple[float, _Reals]: ...

def exiting() -> bool: ...
def begin_visit() -> None: ...
def end_visit() -> None: ...
def available_threads() -> int: ...
def note_fork() -> None: ...
def places() -> list[list[int]]: ...
def runnable_isas() -> list[str]: ...
def spin(rounds: int, /) -> float: ...
def spin_product(single: bool, rows: int, columns: int, depth: int, rounds: int, /) -> float: ...
def largest_magnitude(values: NDArray[np.generic], /) -> float: ...
def survey(arrays: _Arrays, u: _Reals, v: _Reals | None, /) -> tuple[float, float, float]: ...
def evenly_spaced(values: _Reals, /) -> bool: ...
def array_factor(arrays: _Arrays, u: _Reals, v: _Reals | None, threads: int, /) -> _Complexes: ...
def array_factor_adjoint(
    arrays: _Arrays, u: _Reals, v: _Reals | None, cotangent: _Complexes, threads: int, /
) -> tuple[_Reals, _Reals, _Complexes]: ...
def array_factor_grid(arrays: _Arrays, u: _Reals, v: _Reals, threads: int, /) -> _Complexes: ...
def psll(
    arrays: _Arrays,
    element: Element,
    beams: _Reals | None,
    edge: _Point | None,
    cuts_deg: Sequence[float],
    threads: int,
    model: Model | None,
    population: bool,
    real_weights: _Reals | None,
    /,
) -> _Reals: ...
def scaled_tails(
    head: _Reals, tail: _Reals, axis: _Reals, factor: _Reals, first: int, end: int, /
) -> _Reals: ...
def on_lattice(x: _Reals, y: _Reals, /) -> bool: ...
def outside(region: dict[str, Any], x: _Reals, y: _Reals, /) -> _Reals: ...
def aperture(arrays: _Arrays, /) -> tuple[float, tuple[float, float], bool]: ...
def spacing(arrays: _Arrays, /) -> tuple[int, float, float]: ...
def amplitudes(arrays: _Arrays, /) -> tuple[float, float, float, float]: ...
def mean_power(
    arrays: _Arrays, element: Element, axis: _Point | None, threads: int, /
) -> float: ...
def copies(
    arrays: _Arrays, errors: Errors, seed: int, first: int, trials: int, threads: int, /
) -> tuple[_Reals | None, _Reals | None, _Reals | None, _Complexes]: ...
def mutual_impedance(across: float, along: float, /) -> complex: ...
def small_psll(x: object, weights: object, edge: object, /) -> np.float64 | None: ...

_Direction = tuple[float, float, float]

class LimitReading:
    """A limit at its worst point, over the beams and frequencies at which it holds."""

    level_db: float  # relative to the limit's reference; -inf if the region has no field or lobe
    relative_db: float  # the same level, relative to the peak of that beam
    margin_db: float  # negative if the limit is missed
    excess_db: float  # zero if the limit is met or optimised
    at: _Direction
    beam: _Direction
    frequency: float  # as a ratio
    proved: bool  # False if the worst point was found by sampling alone
    empty: bool  # none of the region is in view

class BeamReading:
    """Powers are in dB over the peak of one element at the greatest amplitude."""

    limits: list[LimitReading]
    peak: _Direction
    peak_db: float  # co-polar
    stated_db: float  # co-polar, in the stated direction
    radiated_db: float  # the mean over the sphere
    supergain_db: float
    guarded: bool  # the design rests on the guard against superdirective weights
    efficiency: float
    backoff_db: float
    slope: float  # of a difference beam at its null: the field over the peak's, for each radian
    patterns: int  # how many beams and frequencies were measured
    cut_short: bool
    level_db: float  # minus the least margin of the optimised limits
    excess_db: float

def first_tiling(
    columns: int, rows: int, shapes: Sequence[Sequence[tuple[int, int]]], /
) -> tuple[list[int], bool]: ...

class Specification:
    def __init__(self, description: dict[str, Any]) -> None: ...
    def search(
        self, control: Control, trials: int
    ) -> tuple[Any, NDArray[np.int64], NDArray[np.float64], list[BeamReading]]: ...
    def measure(
        self, points: ArrayLike, weights: ArrayLike, groups: ArrayLike, threads: int
    ) -> list[BeamReading]: ...
    def round_beams(
        self, points: ArrayLike, weights: ArrayLike, groups: ArrayLike, seed: int, threads: int
    ) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
    def field(
        self, points: ArrayLike, weights: ArrayLike, directions: ArrayLike, threads: int
    ) -> NDArray[np.complex128]: ...
    def responses(self, points: ArrayLike, directions: ArrayLike) -> NDArray[np.complex128]: ...
    def quadrature(self, points: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
