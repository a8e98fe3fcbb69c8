"""The units that files and users state."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """`scale` is in metres, degrees, hertz, or of the linear value. Wavelengths and dB have 0."""

    name: str
    dimension: str
    scale: float = 1.0
    power: bool = False  # of a level: its root is the field


WAVELENGTHS, METRES = Unit("wavelengths", "length", 0), Unit("m", "length")
DEGREES, RADIANS = Unit("deg", "angle"), Unit("rad", "angle", 57.29577951308232)
DECIBELS, LINEAR = Unit("dB", "level", 0), Unit("linear", "level")
FIELD, POWER = Unit("field", "level"), Unit("power", "level", power=True)
HERTZ = tuple(Unit(f"{p}Hz", "frequency", 1e3**n) for n, p in enumerate(("", "k", "M", "G", "T")))


_METRE = "meter meters metern metre metres mètre mètres metro metros metri"


def _metric(prefix: str) -> str:
    return " ".join(prefix + ending for ending in _METRE.split())


_SPELLINGS = {
    WAVELENGTHS: "wavelength wavelen wl wvl lambda lambdas lamda lam λ 波长",
    METRES: _metric("") + " м 米",
    Unit("km", "length", 1e3): _metric("kilo"),
    Unit("dm", "length", 1e-1): _metric("deci"),
    Unit("cm", "length", 1e-2): _metric("centi") + " zentimeter см 厘米",
    Unit("mm", "length", 1e-3): _metric("milli") + " milímetros мм 毫米",
    Unit("um", "length", 1e-6): _metric("micro") + " μm micron microns",
    Unit("nm", "length", 1e-9): _metric("nano"),
    Unit("in", "length", 0.0254): "inch inches zoll",
    Unit("mil", "length", 2.54e-5): "mils thou",
    Unit("ft", "length", 0.3048): "foot feet",
    DEGREES: "degs degree degrees ° degré degrés grados gradi град 度",
    RADIANS: "rads radian radians рад 弧度",
    Unit("mrad", "angle", RADIANS.scale / 1000): "milliradian milliradians",
    Unit("cycles", "angle", 360): "cycle turns",
    DECIBELS: "dbi dbic dbd dbm dbw dbv dbc dbr dbfs dbuv dbμv dbmv db10 db20 decibel decibels дб",
    LINEAR: "lin au %",
    FIELD: "v volt volts a ampere amperes",
    Unit("mV", "level", 1e-3): "ma",
    Unit("uV", "level", 1e-6): "μv ua μa",
    Unit("nV", "level", 1e-9): "",
    Unit("kV", "level", 1e3): "",
    POWER: "w watt watts",
    Unit("mW", "level", 1e-3, power=True): "",
    Unit("uW", "level", 1e-6, power=True): "μw",
    **dict.fromkeys(HERTZ, ""),
    # These only tell that a column, such as a weight in kg, is none of ours.
    **{Unit(name, "other"): "" for name in ("kg", "lb", "lbs", "ohm", "ns", "ps", "ms", "us")},
}
UNITS = {
    spelling: unit
    for unit, spellings in _SPELLINGS.items()
    for spelling in (unit.name.lower(), *spellings.split())
}
# What each quantity is measured in.
DIMENSIONS = {
    **dict.fromkeys("xyz", "length"),
    **dict.fromkeys(("longitude", "latitude", "phase", "theta", "phi", "rotation"), "angle"),
    **dict.fromkeys(("nx", "ny", "nz"), "number"),  # of a normal, which has no unit
    **dict.fromkeys(("amplitude", "real", "imag"), "level"),
    "frequency": "frequency",
}
EXAMPLES = {
    "length": "m, cm, mm, um, in, ft or wavelengths",
    "angle": "deg or rad",
    "level": "dB, field or power",
    "frequency": "Hz, kHz, MHz or GHz",
}

# What a column must hold before advice may offer to use it as a quantity.
MEANINGS = {
    "amplitude": "amplitudes",
    "phase": "phase leads (the opposite sign of lags)",
    "theta": "angles from broadside",
    "phi": "angles from +x toward +y",
    "rotation": "rotations of the elements about their normals",
    "state": "states, with 1 or yes for on",
}

_INCH_MARK = re.compile(r'(?<=[(\[])"(?=[)\]])|^"$')
_DECIBELS_OF = re.compile(r"\bdb ?\((?:[muμ]?[vaw](?:/m(?:\^?2|²)?)?|m\^?2)\)")
_PER_METRE = re.compile(r"(?<![a-z])((?:db)?[muμk]?[vaw])/m(?:\^?2|²)?(?![a-z])")
_ARBITRARY = re.compile(r"(?<![a-z])(?:a\. ?u\b|arb(?:itrary|\.)? ?u(?:nits?)?\b|p\.u\b)\.?")


def with_plain_units(text: str) -> str:
    """In lower case, with units such as dB(V/m), V/m and a.u. as one word each."""
    text = _INCH_MARK.sub("inch", _DECIBELS_OF.sub("db", text.lower()))
    return _ARBITRARY.sub("au", _PER_METRE.sub(r"\1", text))


def unit_named(text: str) -> Unit | None:
    """The unit that is the whole of `text`, perhaps in brackets."""
    return (
        UNITS.get(with_plain_units(text.strip(" []{}")).strip(" ().")) if len(text) < 40 else None
    )
