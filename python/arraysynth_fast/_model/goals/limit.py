"""What every kind of limit provides. The kinds themselves are in `limits`."""

import abc
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from ... import _core
from ..features import Feature
from ..weights import Weights
from .goal import Goal
from .regions import Description, Minimised

Sense = Literal["at most", "at least", "exactly"]
# By unit, how far past its limit a value still counts as met: the accuracy of its measure.
_SLACK = {"deg": 1e-9, "wavelengths": 1e-6, "m": 1e-9, "": 1e-9}
_SLACK |= dict.fromkeys(("dB", "dBi", "dBW"), 0.002)


@dataclass(frozen=True)
class Check:
    """A limit beside the value that a design reaches."""

    name: str
    sense: Sense
    limit: float
    reached: float
    unit: str
    key: str = ""  # of the problem file, for a message
    slack: float | None = None  # in place of the unit's own

    def __str__(self) -> str:
        unit = f" {self.unit}" * bool(self.unit)
        return (
            f"{self.key}: the {self.name[0].lower()}{self.name[1:]} must be {self.sense} "
            f"{self.limit:g}{unit}, but is {self.reached:.7g}"
        )

    @property
    def margin(self) -> float:
        """Negative where the limit is missed."""
        under = self.limit - self.reached
        return {"at most": under, "at least": -under, "exactly": -abs(under)}[self.sense]

    @property
    def met(self) -> bool:
        return self.margin >= -(_SLACK[self.unit] if self.slack is None else self.slack)


@dataclass(frozen=True)
class Setting:
    """The parts of a problem from which its limits are made."""

    goal: Goal
    weights: Weights
    region: Minimised
    line_deg: float | None  # the azimuth of a layout that is a line
    frequency_hz: float | None
    tabulated: bool  # a coupling gives the elements a pattern from a table
    heights: tuple[float, ...]  # of the sites, where a design takes them into account


class Limit(abc.ABC):
    """A requirement that a design must meet. The core measures and samples its `description`."""

    # A limit on the weights alone does not change with the level of the pattern's peak, and does
    # not apply to copies with random errors.
    on_weights: ClassVar[bool] = False

    @classmethod
    @abc.abstractmethod
    def of(cls, setting: Setting) -> Iterable["Limit"]:
        """The limits of this kind that a problem states."""

    @abc.abstractmethod
    def __str__(self) -> str:
        """The limit's name in messages."""

    @abc.abstractmethod
    def description(self) -> Description: ...

    @abc.abstractmethod
    def check(self, reading: _core.Reading) -> Check:
        """The limit's row in a report."""

    @abc.abstractmethod
    def miss(self, reading: _core.Reading) -> str | None:
        """A sentence for a reading that has an excess, or None if that is only rounding."""

    @property
    def feature(self) -> Feature | None:
        """What a method must support, if the goal's keys do not already say so."""
        return None

    def figures(
        self, reading: _core.Reading, hertz: float | None, known: dict[str, Any]
    ) -> dict[str, Any]:
        """The fields of `Metrics` that a reading gives, after those of the earlier limits."""
        return {}
