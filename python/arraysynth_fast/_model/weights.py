"""How a problem's elements may be fed."""

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import Complexes, brief, choice, complexes, integer, number
from .._util.record import Record, read_only

Kind = Literal["uniform", "amplitude", "phase", "complex"]
MAX_STATES = 65_536
_WIDEST_DB = 200.0  # the range of the magnitudes of states, or of an illumination
_SAME_MAGNITUDE = 1e-12

_KEYS = {
    "uniform": (),
    "amplitude": ("max_range_db", "min_efficiency", "amplitude_step_db"),
    "phase": ("min_efficiency", "phase_bits", "states"),
    "complex": ("max_range_db", "min_efficiency", "phase_bits", "amplitude_step_db", "states"),
}


def _from_polar(pairs: Any) -> Complexes:
    return np.asarray(10 ** (pairs[:, 0] / 20) * np.exp(1j * np.radians(pairs[:, 1])))


def _factors(name: str, value: object) -> Complexes:
    """From complex numbers, or from pairs of an amplitude in dB and a phase in degrees."""
    given = complexes(name, value)
    if given.ndim == 2 and given.shape[1] == 2 and given.size and not given.imag.any():
        for level_db in (given[:, 0].real.min(), given[:, 0].real.max()):
            number(f"an amplitude in {name}, in dB,", level_db, -_WIDEST_DB, _WIDEST_DB)
        given = _from_polar(given.real)
    if given.ndim != 1 or not given.size:
        raise ValueError(
            f"{name} must be a list of [amplitude_db, phase_deg] pairs, or a flat list of complex "
            f"numbers; got {brief(value)}"
        )
    sizes = abs(given)
    if not sizes.min() > sizes.max() * 10 ** (-_WIDEST_DB / 20):
        raise ValueError(
            f"no value of {name} may be zero, or over {_WIDEST_DB:g} dB under the greatest; got "
            f"{given[sizes.argmin()]} at index {sizes.argmin()}"
        )
    return read_only(given)


def _states(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    values = _factors(name, value)
    integer("the number of states", values.size, 2, MAX_STATES)
    if np.ndim(value) == 2:
        pairs = np.asarray(value, complex).real
    elif np.iscomplexobj(value):
        pairs = np.c_[20 * np.log10(abs(values)), np.angle(values, True)]
    else:  # real numbers could be meant as phases, as levels in dB or as factors
        raise ValueError(
            f"{name} must be [amplitude_db, phase_deg] pairs, as in [[0, 0], [-1, 180]], or "
            f"complex numbers, as in [1+0j, -1+0j]; got {brief(value)}"
        )
    return tuple((level_db, phase_deg) for level_db, phase_deg in pairs.tolist())


@dataclass(frozen=True, eq=False)
class Weights(Record):
    """A problem file's ``[weights]``. A result's weights have a greatest magnitude of 1.

    Parameters
    ----------
    kind
        ``"uniform"``, ``"amplitude"`` (real, not negative), ``"phase"`` (of magnitude 1) or
        ``"complex"``. A goal's ``beam_deg`` adds its steering phases to any of them.
    max_range_db
        The greatest amplitude over the least, among the elements that are on.
    min_efficiency
        The least ``|AF(beam)|**2 / (N * sum(|w|**2))``, for the N elements that are on.
    phase_bits
        Phases are multiples of 360 degrees over ``2**phase_bits``.
    amplitude_step_db
        Amplitudes lie whole steps under the greatest.
    steering
        ``"delay"`` for true time delays, or ``"phase"`` for phase shifters, whose beam squints
        over a band. The default is ``"phase"`` with `phase_bits` or `states`, and otherwise
        ``"delay"``.
    shared
        ``"amplitude"`` if all of a problem's beams must have the same amplitudes.
    states
        The values that an element can take, as ``(amplitude_db, phase_deg)`` pairs or complex
        numbers: those of a measured phase shifter, or of a reflecting surface's cell.
    illumination
        A fixed factor for each site, in the same forms: a feed horn's field, or a calibration. A
        result's weights include it. The limits on range and steps apply without it.

    Raises
    ------
    ValueError
        If a value is out of range, or does not apply to the kind.

    Examples
    --------
    >>> line, goal = asf.Layout("linear", 20, spacing=0.5), asf.Goal(sidelobes_from_u=0.15)
    >>> result = asf.synthesize(asf.Problem(line, goal, weights=asf.Weights("amplitude")))
    >>> round(result.psll_db)
    -33
    """

    kind: Kind = "uniform"
    _: KW_ONLY
    max_range_db: float | None = None
    min_efficiency: float | None = None
    phase_bits: int | None = None
    amplitude_step_db: float | None = None
    steering: Literal["delay", "phase"] | None = None
    shared: Literal["amplitude"] | None = None
    states: tuple[tuple[float, float], ...] | None = None
    illumination: Complexes | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            kind: Kind = "uniform",
            *,
            max_range_db: float | None = None,
            min_efficiency: float | None = None,
            phase_bits: int | None = None,
            amplitude_step_db: float | None = None,
            steering: Literal["delay", "phase"] | None = None,
            shared: Literal["amplitude"] | None = None,
            states: ArrayLike | None = None,
            illumination: ArrayLike | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        self._check("kind", choice, _KEYS)
        self._check("max_range_db", number, 0, 120)
        self._check("min_efficiency", number, high=1, above=0)
        self._check("phase_bits", integer, 1, 16)
        self._check("amplitude_step_db", number, 0.01, 60)
        self._check("steering", choice, ("delay", "phase"))
        self._check("shared", choice, ("amplitude",))
        self._check("states", _states)
        self._check("illumination", _factors)
        for key in self._given(*_KEYS["complex"]):
            if key not in _KEYS[self.kind]:
                kinds = " and ".join(kind for kind, keys in _KEYS.items() if key in keys)
                raise ValueError(f"{key} does not apply to {self.kind} weights, only to {kinds}")
        rivals = self._given("phase_bits", "amplitude_step_db", "max_range_db", "shared")
        if self.states and rivals:
            raise ValueError(
                f"give states or {rivals[0]}, not both: the states fix each amplitude and phase"
            )

    @functools.cached_property
    def _state_values(self) -> Complexes:
        """The states with a greatest magnitude of 1. It is empty if there are none."""
        values = _from_polar(np.reshape(self.states or (), (-1, 2)))
        return read_only(values / abs(values).max(initial=0))

    @property
    def _illumination(self) -> Complexes:
        """With a greatest magnitude of 1. It is empty if there is none."""
        given = self.illumination
        return np.zeros(0, complex) if given is None else given / abs(given).max()

    @property
    def _stepped_phases(self) -> bool:
        return bool(self.phase_bits or self.states)

    @property
    def _least(self) -> float:
        """The least amplitude, over the greatest."""
        if self.states:
            return float(abs(self._state_values).min()) if self._amplitude else 0.0
        span, step = self.max_range_db, self.amplitude_step_db
        if span is None:
            return 0.0
        return 10 ** (-(math.floor(span / step + 1e-9) * step if step else span) / 20)

    @property
    def _amplitude(self) -> bool:
        """Whether the amplitudes can differ."""
        if self.states:
            return bool(abs(self._state_values).min() < 1 - _SAME_MAGNITUDE)
        return self.kind in ("amplitude", "complex") and self._least < 1

    @property
    def _phase(self) -> bool:
        return self.kind in ("phase", "complex")

    @property
    def _phase_steering(self) -> bool:
        return self.steering == "phase" if self.steering else self._stepped_phases

    @property
    def _vary(self) -> bool:
        return self._amplitude or self._phase

    @property
    def _step_db(self) -> float:
        return (self.amplitude_step_db or 0.0) if self._amplitude else 0.0

    @property
    def _may_vanish(self) -> bool:
        """Whether a weight may be zero as it is, so that switching off adds nothing."""
        return self._amplitude and not self._given(*_KEYS["complex"])


UNIFORM = Weights()
