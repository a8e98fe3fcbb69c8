"""How a problem's elements may be fed."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .._util.checks import choice, integer, number
from .._util.record import Record

_KEYS = {
    "uniform": (),
    "amplitude": ("max_range_db", "min_efficiency", "amplitude_step_db"),
    "phase": ("min_efficiency", "phase_bits"),
    "complex": ("max_range_db", "min_efficiency", "phase_bits", "amplitude_step_db"),
}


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
        over a band. The default is ``"phase"`` with `phase_bits`, and otherwise ``"delay"``.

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

    kind: Literal["uniform", "amplitude", "phase", "complex"] = "uniform"
    _: KW_ONLY
    max_range_db: float | None = None
    min_efficiency: float | None = None
    phase_bits: int | None = None
    amplitude_step_db: float | None = None
    steering: Literal["delay", "phase"] | None = None

    def __post_init__(self) -> None:
        self._check("kind", choice, _KEYS)
        self._check("max_range_db", number, 0, 120)
        self._check("min_efficiency", number, high=1, above=0)
        self._check("phase_bits", integer, 1, 16)
        self._check("amplitude_step_db", number, 0.01, 60)
        self._check("steering", choice, ("delay", "phase"))
        for key in self._given(*_KEYS["complex"]):
            if key not in _KEYS[self.kind]:
                kinds = " and ".join(kind for kind, keys in _KEYS.items() if key in keys)
                raise ValueError(f"{key} does not apply to {self.kind} weights, only to {kinds}")

    @property
    def _least(self) -> float:
        """The least amplitude, over the greatest."""
        span, step = self.max_range_db, self.amplitude_step_db
        if span is None:
            return 0.0
        return 10 ** (-(math.floor(span / step + 1e-9) * step if step else span) / 20)

    @property
    def _amplitude(self) -> bool:
        """Whether the amplitudes can differ."""
        return self.kind in ("amplitude", "complex") and self._least < 1

    @property
    def _phase(self) -> bool:
        return self.kind in ("phase", "complex")

    @property
    def _phase_steering(self) -> bool:
        return self.steering == "phase" if self.steering else self.phase_bits is not None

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
