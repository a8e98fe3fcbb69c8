"""A goal's element that is known by name, and is stored by that name."""

from dataclasses import dataclass
from typing import Literal

from ..._pattern.element import ElementPattern
from ..._pattern.named_elements import NAMES, named_element
from ..._util.checks import choice, number, one_or_pair
from ..._util.record import Record
from .sky import from_table

ElementName = Literal["3gpp", "short_dipole", "half_wave_dipole", "cardioid"]


@dataclass(frozen=True, eq=False, kw_only=True)
class ElementModel(Record):
    """A named element with its parameters.

    Parameters
    ----------
    name
        ``"3gpp"``, ``"short_dipole"``, ``"half_wave_dipole"`` or ``"cardioid"``.
    hpbw_deg
        The 3GPP element's half-power width, or its widths in azimuth and elevation; 65 by default.
    front_to_back_db, sidelobe_db
        Its greatest attenuation, and the greatest that elevation alone can cause; 30 by default.
    slant_deg
        The angle of a dipole's wire from +x toward +y; 90 by default.
    """

    name: ElementName
    hpbw_deg: float | tuple[float, float] | None = None
    front_to_back_db: float | None = None
    sidelobe_db: float | None = None
    slant_deg: float | None = None

    def __post_init__(self) -> None:
        self._check("name", choice, NAMES)
        self._check("hpbw_deg", one_or_pair, number)
        for key in ("front_to_back_db", "sidelobe_db", "slant_deg"):
            self._check(key, number)
        pattern_of(self)


def element_model(name: str, value: object) -> str | ElementModel:
    if isinstance(value, str):
        return choice(name, value, NAMES)
    if isinstance(value, dict) and "name" not in value:
        raise ValueError(f"{name} needs the key name, which is one of {', '.join(NAMES)}")
    return from_table(name, value, ElementModel)


def pattern_of(model: str | ElementModel) -> ElementPattern:
    if isinstance(model, str):
        return named_element(model)
    return named_element(
        **{k: getattr(model, k) for k in model._given(*model.__dataclass_fields__)}
    )
