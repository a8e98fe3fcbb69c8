"""The methods' options. docs/methods.md says when to use which."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from .._pattern.array import Array
from .._util.checks import choice, flag, instance, integer, number, positive, several
from .._util.record import Record

MethodName = Literal[
    "auto", "ga", "mbc-ga", "ift", "least-squares", "perturbation", "lexicographic", "refine"
]
MAX_POPULATION, MAX_STEPS = 1_000_000, 10_000_000


class Method(Record):
    """Base of the options objects."""

    name = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Auto(Method):
    """Chooses and chains methods, for the best design.

    Parameters
    ----------
    good_enough_db
        Stop once every limit holds at this level, in dB. By default the search goes on until
        its budget ends, its starts agree, or it reaches a bound. Under a goal's ``maximize``, it
        is the value of that figure to reach, in dBi or dBW.
    effort
        Without a time limit, the budget as a multiple of the usual one, which is worth some
        seconds of one core; 1 by default. More effort also makes the rounds wider, for many
        cores.
    bound
        For the thinning of given sites: also find a level that no thinning can beat, as
        ``metrics.bound_db``. A convex problem has its bound without this. Under a goal's
        ``maximize``, ``False`` saves the time that the bound takes.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, asf.Auto(good_enough_db=-17))
    >>> result.psll_db < -17
    True
    """

    name = "auto"
    good_enough_db: float | None = None
    effort: float | None = None
    bound: bool | None = None

    def __post_init__(self) -> None:
        self._check("good_enough_db", number, -1000, 1000)
        self._check("effort", number, 0.001, 1e6)
        self._check("bound", flag)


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
    """A genetic algorithm that thins and spaces at once.

    Parameters
    ----------
    population
        Individuals in a generation; 200 by default.
    generations
        100 by default.
    mutation
        Bits flipped in a child, for each site; 0.1 by default.

    Raises
    ------
    ValueError
        If a value is out of range.

    References
    ----------
    Allam and El-Banna, "Thinned-Nonuniformly Spaced Arrays".

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, asf.GA(population=100))
    >>> result.psll_db < -17
    True
    """

    name = "ga"


@dataclass(frozen=True, eq=False, kw_only=True)
class MBCGA(_Genetic):
    """The modified binary-coded genetic algorithm.

    Parameters
    ----------
    population
        Individuals in a generation; 1,000 by default.
    generations
        300 by default.
    mutation
        The most that the rate adapts to, in bits for each site; 0.1 by default.

    Raises
    ------
    ValueError
        If a value is out of range.

    References
    ----------
    "Multi-functional Antenna (MFA) Arrays Using Sparse Concept", a thesis chapter. Its
    operators are not published, so these are our own.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, asf.MBCGA(generations=30))
    >>> result.psll_db < -17
    True
    """

    name = "mbc-ga"
    population: int = 1000
    generations: int = 300


@dataclass(frozen=True, eq=False, kw_only=True)
class IterativeFourier(Method):
    """Keizer's iterative Fourier technique, which thins a lattice.

    Parameters
    ----------
    iterations
        Of each start, over which the fill falls from 95 % to its last value; 600 by default.
    threshold_db
        Sidelobes are clipped to this level, in dB. By default, about the mean of random
        thinning.
    starts
        By default, as many as the time limit or the budget allows.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> line = asf.Layout("linear", 100, spacing=0.5, thinning=True, active=76)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.03))
    >>> asf.synthesize(problem, asf.IterativeFourier(starts=4)).array
    <DesignedArray: 76 of 100 sites on>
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

    Parameters
    ----------
    solver
        ``"variable-projection"`` (the default), or the paper's ``"nelder-mead"``.
    starts
        Of variable projection; 40 by default.
    regularization
        Adds this times the sum of the squared weights to the error; 0 by default.
    tolerance
        Use the fewest elements, up to the layout's, whose mean squared error is at most this.
        By default, all.

    Raises
    ------
    ValueError
        If a value is out of range.

    References
    ----------
    Hassen and Woldemariam, "Synthesis of Unequally Spaced Linear Antenna Arrays".

    Examples
    --------
    >>> goal = asf.Goal(target=asf.Target.sector(-30, 30))
    >>> problem = asf.Problem(asf.Layout("linear", 12, min_spacing=0.5), goal)
    >>> print(f"{asf.synthesize(problem, asf.LeastSquares(starts=2)).metrics.mse:.2f}")
    0.01
    """

    name = "least-squares"
    solver: Literal["variable-projection", "nelder-mead"] = "variable-projection"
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
    """Equalises the highest sidelobes of a line by small moves.

    Parameters
    ----------
    variant
        ``"classic"``, ``"modified"`` or ``"least-squares"`` (the default).
    lobes
        How many the least-squares variant controls; by default the paper's 8/7 of the unknowns.
    step
        The part of the way to the threshold that a sidelobe is asked to go at once; 0.1 by
        default.
    iterations
        Of each start; 300 by default.
    starts
        1 by default.

    Raises
    ------
    ValueError
        If a value is out of range.

    References
    ----------
    Chang and Jeon, "Optimization of Thinned Antenna Arrays using a Least Square Method".

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, asf.Perturbation(iterations=50))
    >>> result.psll_db < -13
    True
    """

    name = "perturbation"
    variant: Literal["classic", "modified", "least-squares"] = "least-squares"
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
    """Sidelobes, then nulls with that level relaxed, then sidelobes again.

    Parameters
    ----------
    relaxation
        The part of the level's dB that the nulls may cost; 0.1 by default.
    starts
        Of the first stage; 32 by default.

    Raises
    ------
    ValueError
        If a value is out of range.

    References
    ----------
    Rosić, "Optimization of Linear Antenna Array Using Relaxed Lexicographic Method".

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.25)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_deg=8, nulls_deg=[40]))
    >>> asf.synthesize(problem, asf.Lexicographic(starts=4)).success
    True
    """

    name = "lexicographic"
    relaxation: float = 0.1
    starts: int = 32

    def __post_init__(self) -> None:
        self._check("relaxation", number, 0, below=1)
        self._check("starts", integer, 1, MAX_STEPS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Refine(Method):
    """Gradient descent on a norm of the sidelobes, whose order rises.

    Parameters
    ----------
    start
        An `Array`, or one for each band such as a result's ``arrays``. By default, its own
        starts.
    starts
        How many descents to make. By default, as many as the time limit or the budget allows.

    Raises
    ------
    ValueError
        If a value is out of range.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, asf.Refine(starts=4))
    >>> result.psll_db < -17
    True
    """

    name = "refine"
    start: Array | tuple[Array, ...] | None = None
    starts: int | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self, *, start: Array | Sequence[Array] | None = None, starts: int | None = None
        ) -> None: ...

    def __post_init__(self) -> None:
        def plain(name: str, value: Any) -> Array:
            given = instance(name, value, Array)
            return Array(given.x, given.y, given.z, given.weights, subarray=given.subarray)

        self._check("start", several, plain)
        self._check("starts", integer, 1, MAX_STEPS)
