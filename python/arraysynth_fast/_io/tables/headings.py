"""What a column's heading says: a quantity, its qualifiers and a unit."""

import functools
import re
from dataclasses import dataclass, replace

from ..units import DECIBELS, DIMENSIONS, LINEAR, UNITS, Unit, with_plain_units

_MAX_LENGTH = 300
_MAX_JOINED = 4  # words written as one, as in RealizedGainTotal


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# The words for each quantity. Where two columns give one, that of an earlier group is used.
_NAMES = {
    "x": ("x", "east easting eastings"),
    "y": ("y", "north northing northings"),
    "z": ("z", "up", "height altitude alt elevation elev"),
    "longitude": ("longitude lon long lng",),
    "latitude": ("latitude lat",),
    "amplitude": (
        "amplitude amplitudes ampl amp magnitude mag weight weights w field target abs",
        "level taper excitation current voltage coefficient coeff apodization apodisation "
        "shading window weighting wt pattern response",
        "gain directivity dir grlz power attenuation atten att loss",
    ),
    "phase": ("phase phases ph phs pha arg cang",),
    "real": ("real re",),
    "imag": ("imaginary imag im",),
    "state": (
        "active on enabled enable used state status",
        "failed dead off disabled faulty dnp dnf",
    ),
    "theta": ("theta θ", "angle ang"),
    "phi": ("phi φ",),
    "frequency": ("frequency freq f",),
}
_QUANTITIES = {
    word: (quantity, group)
    for quantity, groups in _NAMES.items()
    for group, words in enumerate(groups)
    for word in words.split()
}
_COMPONENTS = {
    word: words.split()[0]
    for words in (
        "theta θ",
        "phi φ",
        "co copol copolar l3x",
        "cross crosspol crosspolar xpol cx l3y",
        "left lhcp",
        "right rhcp",
        "horizontal horiz hpol",
        "vertical verti vert vpol",
    )
    for word in words.split()
}
_POSITION = ["pos", "position", "location", "coordinate"]
# Words that leave a quantity what it is.
_NEUTRAL = _set(
    "pos position positions loc location locations coord coords coordinate coordinates axis "
    "offset shift shifter normalized normalised normalize norm relative rel realized realised "
    "total tot desired measured nominal design operating center centre complex part value of in "
    "is the e pol polarization polarisation plane cut unit units local ecef wgs84 columns lead "
    "advance mid"
)
# Words for what a row is. Alone they head a label; before a quantity they are neutral.
_THINGS = _set(
    "element elements elem el antenna antennas ant mic microphone sensor channel ch port "
    "station tile point site array subarray module feed"
)
_LABELS = _set(
    "id no nr num number index idx n i # name label row col column serial sn comment comments "
    "note notes remark remarks description unnamed ref refdes designator"
)
# Words that make it another quantity than the one that it names.
_DERIVED = _set(
    "error errors err std stdev sigma tolerance tol uncertainty delta deviation dev ripple "
    "noise code bits step min max size dx dy dz nx ny nz normal ratio gamma rotation spacing "
    "pitch"
)
# An element's orientation, by the words of a heading in alphabetical order.
_ORIENTATIONS = {
    **{
        " ".join(sorted(words.format(axis).split())): f"n{axis}"
        for words in ("n{}", "n {}", "normal {}", "normals {}", "normal n{}", "normal vector {}")
        for axis in "xyz"
    },
    **dict.fromkeys(("rotation", "rotations", "rot", "angle rotation", "angle rot"), "rotation"),
}
# Words for a phase or a level in dB whose sign is the opposite of ours.
_NEGATED = _set("lag lagging delay retardation down below minus")
# A factor in a heading, as in (0.1 mm), (half wavelengths) or Amplitude^2, which is never applied.
FACTOR = re.compile(r"[\^²π]|(?<![a-z])(?:half|quarter|pi|squared?)(?![a-z])|[(\[][^=]*\d")
_FROM_BROADSIDE = re.compile(r"(?:from|off|to)[ _-](?:the )?(?:broadside|boresight|zenith|normal)")
# An angle that is so named may be 0 or 90 degrees at broadside, and the user must say which.
OPEN_ANGLE = re.compile(r"elev|(?<![a-z])(?:el|alt)(?![a-z])|axis|end.?fire|horizon(?!t)|grazing")
_WORDS = {*_NEGATED, *_QUANTITIES, *_COMPONENTS, *_NEUTRAL, *_THINGS, *_LABELS, *_DERIVED, *UNITS}
_SHORT_UNITS = ("in", "a", "v", "w", "m", "field", "power")  # words of other kinds too

_VALUE = r"[+-]?\d{1,30}+(?:[.,]\d{1,30}+)?+(?:e[+-]?\d{1,2}+)?+"
_CONDITION = re.compile(
    rf"(?<![a-z\d.])(?:(phi|φ|freq(?:uency)?)[ _]*+[=:]?+|(theta|θ|f) *+=)?+ *+['\"]?+"
    rf"({_VALUE})[ _]?+([kmgt]?hz|deg(?:rees?)?|°|rad)?+(?![a-z\d])"
)
_PLANE = re.compile(r"(?<![a-z])(?:(xz|zx|yz|zy)(?:[ _-]?plane)?|([eh])[ _-]?plane)(?![a-z])")
_TOKEN = re.compile(r"[^\W_]+|[°%#]")
_BRACKETED = re.compile(r"[(\[{] *([^\W_]+|[°%])\.? *[)\]}]")
_FUNCTION_OF_WEIGHT = re.compile(r"\b(re|im|real|imag|abs|mag|arg|angle|phase)[(_ ]w\b\)?")
# HFSS's rE is the field times the distance, and no real part. CST's P is a power.
_VENDOR_FIELD = re.compile(r"(?<=\()re(?=theta|phi|[lr]hcp|l3[xy])|\bre(?=total)")


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str | None = None  # "label" for names and numbers of rows
    word: str = ""  # the one that names the quantity
    unit: Unit | None = None
    component: str | None = None  # of a field; None for the total
    conditions: tuple[tuple[str, float], ...] = ()  # such as Phi='90deg', in degrees or hertz
    plane: str = ""  # "e" or "h", where its phi is a convention only
    before: tuple[str, ...] = ()  # qualifiers that are not understood, before the quantity
    after: tuple[str, ...] = ()  # and after it
    derived: bool = False  # such as an error or a code
    named: bool = False  # by the user
    negated: bool = False
    rank: tuple[bool, int, bool] = (False, 0, False)  # the least is the plainest name

    @property
    def understood(self) -> bool:
        return (self.quantity is not None or self.derived) and not (self.before or self.after)


def _joined(token: str, most: int) -> list[str] | None:
    """The known words that make up a token. A letter counts only at an end, and a unit last."""
    if token in _WORDS:
        return [token]
    for cut in range(len(token) - 1, 0, -1) if most > 1 else ():
        head, tail = token[:cut], token[cut:]
        starts = len(head) > 1 or (most == _MAX_JOINED and head in "xyzwe")
        ends = len(tail) > 1 or (tail in "xyz" and len(head) > 1)
        if tail in UNITS and tail not in _QUANTITIES:
            ends = ends and head in _QUANTITIES and UNITS[tail].dimension != "other"
        known = head in _WORDS and (head not in UNITS or head in _QUANTITIES)
        if known and starts and ends and (rest := _joined(tail, most - 1)):
            return [head, *rest]
    return None


def words_of(text: str) -> list[str]:
    """Of text in lower case. A digit at the end of a word, as in x1 or λ0, says nothing."""
    words = []
    for token in _TOKEN.findall(text):
        bare = token if token in _WORDS else re.sub(r"(?<=\D)\d$", "", token)
        words += (_joined(bare, _MAX_JOINED) if len(bare) < 40 else None) or [token]
    return words


def quantity_named(word: str) -> str | None:
    return _QUANTITIES[word][0] if word in _QUANTITIES else None


def is_prefix(word: str) -> bool:
    """Whether it is usually written before the word that it qualifies."""
    return word in _THINGS or word.startswith(("normal", "reali", "relative", "desired", "delta"))


def _without_conditions(text: str) -> tuple[str, dict[str, float], str]:
    found: dict[str, float] = {}

    def take(match: re.Match[str]) -> str:
        unit = UNITS.get(match[4] or "")
        name = quantity_named(match[1] or match[2] or "")
        if unit:
            name = "frequency" if unit.dimension == "frequency" else name or "phi"
        if name is None:
            return match[0]
        found[name] = float(match[3].replace(",", ".")) * (unit.scale if unit else 1)
        return " "

    text = _CONDITION.sub(take, text)
    if plane := _PLANE.search(text):
        found.setdefault("phi", 0.0 if plane[1] in ("xz", "zx") or plane[2] == "e" else 90.0)
        return _PLANE.sub(" ", text), found, plane[2] or ""
    return text, found, ""


def _without_unit(words: list[str], bracketed: set[str]) -> tuple[list[str], Unit | None]:
    """dB outranks the unit of what it is taken of, and linear yields to any other."""
    rest, units = [], []
    for place, word in enumerate(words):
        named_before = any(each in _QUANTITIES for each in words[:place])
        closes = word in bracketed or (place == len(words) - 1 and word not in _QUANTITIES)
        if word in UNITS and (word not in _SHORT_UNITS or (named_before and closes)):
            units.append(UNITS[word])
        else:
            rest.append(word)
    units.sort(key=lambda unit: (unit is not DECIBELS, unit is LINEAR))
    others = [unit.name for unit in units if unit != units[0] and unit.dimension != "level"]
    return rest + others, units[0] if units else None


def _head_word(words: list[str]) -> str:
    """The word that names the quantity. In weight_phase or Phase(Theta), that is the phase."""
    named = {_QUANTITIES[word][0]: word for word in words if word in _QUANTITIES}
    axes = [word for word in words if word in ("x", "y", "z")]
    axes = axes or [named[axis] for axis in "xyz" if axis in named]
    if len(set(axes)) > 1:
        return ""
    if axes and not (
        named.keys() & {"amplitude", "phase"} and words[-1] not in axes[:1] + _POSITION
    ):
        return axes[0]
    for quantity in ("real", "imag", "phase"):
        if quantity in named:
            return named[quantity]
    angle = named.get("theta") in ("angle", "ang")
    if "amplitude" in named and not (named["amplitude"] == "target" and "theta" in named):
        if angle or "ang" in words:
            return "phase"
        levels = [word for word in words if quantity_named(word) == "amplitude"]
        return max(levels, key=lambda word: _QUANTITIES[word][1])
    if "e" in words and any(word in _COMPONENTS or word == "total" for word in words):
        return "field"
    if "phi" in named and angle:
        return named["phi"]
    return next(reversed(named.values()), "")


# The quantities whose words may stand beside that of another without changing it.
_COMPANIONS = {
    **dict.fromkeys("xyz", ("x", "y", "z")),
    **dict.fromkeys(("phase", "real", "imag"), ("amplitude", "theta", "phi")),
    "amplitude": ("theta", "phi"),
    "theta": ("amplitude",),
    "phi": ("theta",),
}


def _qualified(heading: Heading, words: list[str], word: str) -> Heading:
    quantity, group = _QUANTITIES[word]
    of_field = quantity in ("amplitude", "phase", "real", "imag")
    companions = (quantity, *_COMPANIONS.get(quantity, ()))
    place = words.index(word) if word in words else len(words)
    before, after = (
        tuple(
            each
            for each in part
            if each not in _NEUTRAL
            and each not in _THINGS
            and quantity_named(each) not in companions
            and not (of_field and each in _COMPONENTS)
            and not (quantity in ("amplitude", "phase") and each in _NEGATED)
        )
        for part in (words[:place], words[place + 1 :])
    )
    if quantity in ("amplitude", "phase") and {"center", "centre"} & set(words[place:]):
        after += ("centre",)
    components = [_COMPONENTS[each] for each in words if of_field and each in _COMPONENTS]
    plain = all(each in _QUANTITIES or each in _POSITION for each in words)
    return replace(
        heading,
        quantity=quantity,
        word=word,
        component=components[0] if components else None,
        before=before,
        after=after,
        rank=(bool(before or after), group, not plain),
    )


@functools.lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    if len(text) > _MAX_LENGTH:
        return Heading(text[:_MAX_LENGTH])
    lower = _VENDOR_FIELD.sub("field ", with_plain_units(text))
    lower = re.sub(r"abs\(p *\)", "power", re.sub(r"(?<=[)\w])_\d+(?= *\[)", "", lower))
    lower = _FROM_BROADSIDE.sub("", _FUNCTION_OF_WEIGHT.sub(r"\1(weight)", lower))
    lower = re.sub(r"(?:do.)?not.(?:populate|place|fit|mount)\w*", "dnp", lower)
    lower = re.sub(r"(?:^|(?<=[(\[]))-(?=[a-z])", "minus ", lower)
    lower, conditions, plane = _without_conditions(lower)
    words, unit = _without_unit(words_of(lower), set(_BRACKETED.findall(lower)))
    heading = Heading(text, unit=unit, conditions=tuple(conditions.items()), plane=plane)
    heading = replace(heading, negated=bool(_NEGATED.intersection(words)))
    own = sorted(each for each in words if each not in _THINGS | {"unit", "of", "in", "the"})
    orientation = None if conditions else _ORIENTATIONS.get(" ".join(own))
    if orientation and (unit is None or unit.dimension == DIMENSIONS[orientation]):
        return replace(heading, quantity=orientation, word=orientation)
    if _DERIVED.intersection(words):
        return replace(heading, derived=True)
    if "#" in words[1:] or (words and words[-1] in _LABELS and "in" not in words):
        return replace(heading, quantity="label")
    word = _head_word(words)
    if unit is DECIBELS and quantity_named(word) in ("theta", "phi"):
        word = "level"
    if not word and not any(each in _QUANTITIES for each in words):
        if unit is DECIBELS or conditions:  # such as "dBi", "Co-pol (dB)" or "Phi = 90"
            word = "level" if words or conditions else "field"
        elif words and all(
            each in _THINGS | _LABELS | _NEUTRAL or each.isdigit() for each in words
        ):
            named = any(each in _THINGS | _LABELS for each in words)
            return replace(heading, quantity="label" if named and unit is None else None)
    if not word or (quantity_named(word) == "theta" and OPEN_ANGLE.search(lower)):
        return heading
    heading = _qualified(heading, words, word)
    if unit is None and heading.quantity == "amplitude":
        unit = LINEAR if re.search(r"\[ *\]|\b(?:abs|mag)\(", lower) else None
    if unit and unit.dimension != DIMENSIONS.get(heading.quantity or ""):
        if heading.quantity in ("x", "y") and unit.dimension == "angle":
            return replace(heading, quantity="longitude" if heading.quantity == "x" else "latitude")
        return Heading(text, unit=unit, negated=heading.negated)
    return replace(heading, unit=unit)
