"""The methods' options. docs/methods.md says when to use which."""

from dataclasses import dataclass
from typing import Any

from .._pattern.array import Array
from .._util.checks import choice, instance, integer, number, positive, several
from .._util.record import Record

MAX_POPULATION, MAX_STEPS = 1_000_000, 10_000_000


class Method(Record):
    """Base of the options objects."""

    name = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Auto(Method):
    """Chooses and chains methods. It stops early once the limits hold at `good_enough_db`."""

    name = "auto"
    good_enough_db: float | None = None
    effort: float | None = None

    def __post_init__(self) -> None:
        self._check("good_enough_db", number, -1000, 0)
        self._check("effort", number, 0.001, 1e6)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Genetic(Method):
    population: int = 200
    generations: int = 100
    mutation: float = 0.1

    def __post_init__(self) -> None:
        self._check("population", integer, 2, MAX_POPULATION)
        self._check("generations", integer, 0, MAX_STEPS)
        self._check("mutation", number, 0, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class GA(_Genetic):
    """Allam and El-Banna's genetic algorithm. A child has `mutation` flipped bits for each site."""

    name = "ga"


@dataclass(frozen=True, eq=False, kw_only=True)
class MBCGA(_Genetic):
    """The modified binary-coded genetic algorithm. `mutation` is the most that it adapts to."""

    name = "mbc-ga"
    population: int = 1000
    generations: int = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class IterativeFourier(Method):
    """Keizer's iterative Fourier technique, which thins a lattice.

    Attributes
    ----------
    iterations
        Of each start, over which the fill falls from 95 % to its last value.
    threshold_db
        Sidelobes are clipped to this level. By default, about the mean of random thinning.
    starts
        By default, as many as the time limit or the budget allows.
    """

    name = "ift"
    iterations: int = 600
    threshold_db: float | None = None
    starts: int | None = None

    def __post_init__(self) -> None:
        self._check("iterations", integer, 1, MAX_STEPS)
        self._check("threshold_db", number, -200, 0)
        self._check("starts", integer, 1, MAX_STEPS)


@dataclass(frozen=True, eq=False, kw_only=True)
class LeastSquares(Method):
    """Fits a target with free positions, amplitudes and phases.

    Attributes
    ----------
    solver
        ``"variable-projection"`` from several `starts`, or the paper's ``"nelder-mead"``.
    regularization
        Adds this times the sum of the squared weights to the error that is minimised.
    tolerance
        Use the fewest elements, up to the layout's, whose mean squared error is at most this.
    """

    name = "least-squares"
    solver: str = "variable-projection"
    starts: int = 40
    regularization: float = 0.0
    tolerance: float | None = None

    def __post_init__(self) -> None:
        self._check("solver", choice, ("variable-projection", "nelder-mead"))
        self._check("starts", integer, 1, MAX_STEPS)
        self._check("regularization", number, 0, 1e12)
        self._check("tolerance", positive)


@dataclass(frozen=True, eq=False, kw_only=True)
class Perturbation(Method):
    """Chang and Jeon's equalising of the highest sidelobes.

    Attributes
    ----------
    variant
        ``"classic"``, ``"modified"`` or ``"least-squares"``.
    lobes
        How many the least-squares variant controls; by default the paper's 8/7 of the unknowns.
    step
        The part of the way to the threshold that a sidelobe is asked to go in one iteration.
    """

    name = "perturbation"
    variant: str = "least-squares"
    lobes: int | None = None
    step: float = 0.1
    iterations: int = 300
    starts: int = 1

    def __post_init__(self) -> None:
        self._check("variant", choice, ("classic", "modified", "least-squares"))
        self._check("lobes", integer, 1, 5000)
        self._check("step", number, high=1, above=0)
        self._check("iterations", integer, 0, MAX_STEPS)
        self._check("starts", integer, 1, MAX_STEPS)
        if self.lobes is not None and self.variant != "least-squares":
            raise ValueError(f"lobes applies only to the least-squares variant; got {self.variant}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Lexicographic(Method):
    """Sidelobes, then nulls with that level relaxed by a part of its dB, then sidelobes again."""

    name = "lexicographic"
    relaxation: float = 0.1
    starts: int = 32

    def __post_init__(self) -> None:
        self._check("relaxation", number, 0, below=1)
        self._check("starts", integer, 1, MAX_STEPS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Refine(Method):
    """Gradient descent on the peak sidelobe.

    Attributes
    ----------
    start
        An `Array`, or one for each band such as a result's ``arrays``. By default, its own starts.
    starts
        How many descents to make. By default, as many as the time limit or the budget allows.
    """

    name = "refine"
    start: Array | tuple[Array, ...] | None = None
    starts: int | None = None

    def __post_init__(self) -> None:
        def plain(name: str, value: Any) -> Array:
            given = instance(name, value, Array)
            return Array(given.x, given.y, given.z, given.weights)

        self._check("start", several, plain)
        self._check("starts", integer, 1, MAX_STEPS)
