"""The option line and the keywords of a Touchstone file, in versions 1.1, 2.0 and 2.1.

scikit-rf reads the numbers. It is given a file whose keywords are checked, and whose parameters
are declared as S, because it scales those of other kinds wrongly in version 1.
"""

import re
from dataclasses import dataclass, field

from ..._pattern.coupling import MAX_COUPLED
from ..._util.checks import brief, integer, within
from ..source import Source
from ..tables.numbers import is_number

_OPTIONS = {
    **dict.fromkeys(("hz", "khz", "mhz", "ghz"), "unit"),
    **dict.fromkeys("syzhg", "parameter"),
    **dict.fromkeys(("ma", "db", "ri"), "format"),
}
_CHOICES = {
    "version": ("2.0", "2.1"),
    "two-port data order": ("12_21", "21_12"),
    "matrix format": ("full", "lower", "upper"),
}
_COUNTS = ("number of ports", "number of frequencies", "number of noise frequencies")
_SECTIONS = (
    "reference",
    "network data",
    "noise data",
    "begin information",
    "end information",
    "end",
)
_NOISE_VALUES = 5  # in a line of noise parameters


@dataclass
class Keys:
    options: dict[str, str] = field(default_factory=dict)
    keywords: dict[str, str] = field(default_factory=dict)
    resistances: list[float] = field(default_factory=list)  # of the option line
    references: list[float] = field(default_factory=list)  # of [Reference]
    data: list[str] = field(default_factory=list)  # the lines of the network, and comments
    values: int = 0  # in those lines
    ports: int = 0
    last_frequency: float = 0.0  # of a two-port, in the file's unit

    @property
    def parameter(self) -> str:
        return self.options.get("parameter", "s")

    @property
    def normalised(self) -> bool:
        """Version 1 divides impedances by the reference, and multiplies admittances by it."""
        return "version" not in self.keywords

    @property
    def reference_ohm(self) -> list[float]:
        given = self.references or self.resistances or [50.0]
        return given * self.ports if len(given) == 1 and not self.references else given

    def as_scattering(self) -> str:
        """The file for scikit-rf."""
        shape = self.keywords.get("matrix format", "full")
        order = self.keywords.get("two-port data order", "21_12") if shape == "full" else "12_21"
        options = {"unit": "ghz", "format": "ma"} | self.options
        head = [
            "[Version] 2.0",
            f"# {options['unit']} s {options['format']} r 50",
            f"[Number of Ports] {self.ports}",
            f"[Two-Port Data Order] {order}",
            f"[Matrix Format] {shape.capitalize()}",
            "[Network Data]",
        ]
        return "\n".join([*head, *self.data, "[End]\n"])


def _ohms(words: list[str]) -> list[float]:
    for word in words:
        if (
            not re.fullmatch(r"\+?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d)?", word, re.ASCII)
            or not 0 < float(word) < 1e12
        ):
            raise ValueError(f"a reference must be a positive number of ohms; got {brief(word)}")
    return list(map(float, words))


def _take_options(keys: Keys, words: list[str]) -> None:
    """They may stand in any order, and each may be missing."""
    keys.options["line"] = "read"
    for before, word in zip(["", *words], words, strict=False):
        if word in _OPTIONS:
            keys.options[_OPTIONS[word]] = word
        elif before == "r" or (keys.resistances and is_number(before) and is_number(word)):
            keys.resistances += _ohms([word])
        elif word != "r":
            raise ValueError(
                f"{brief(word)} is no Touchstone option; expected a unit from Hz to GHz, "
                "a parameter S, Y, Z, H or G, a format RI, MA or DB, and R with a resistance"
            )


def _take_keyword(keys: Keys, name: str, value: str) -> None:
    if name == "mixed-mode order":
        raise ValueError(
            "[Mixed-Mode Order] is not supported; export one single-ended port for each element, "
            "or only the differential ports"
        )
    if name not in (*_CHOICES, *_COUNTS, *_SECTIONS):
        raise ValueError(f"the keyword {brief(f'[{name.title()}]')} is not supported")
    if name in keys.keywords:
        raise ValueError(f"[{name.title()}] stands twice")
    if name in _CHOICES and value not in _CHOICES[name]:
        raise ValueError(
            f"[{name.title()}] must be {' or '.join(_CHOICES[name])}; got {brief(value)}"
        )
    if name in _COUNTS and not re.fullmatch(r"\d{1,9}", value, re.ASCII):
        raise ValueError(f"[{name.title()}] must be a whole number; got {brief(value)}")
    keys.keywords[name] = value
    if name == "number of ports":
        keys.ports = integer("the number of ports", int(value), 1, MAX_COUPLED)
    keys.references += _ohms(value.split()) if name == "reference" else []


def _take_numbers(keys: Keys, text: str) -> None:
    if not re.fullmatch(r"(?:[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?(?:\s++|$))++", text, re.A):
        word = next((w for w in text.split() if not is_number(w) or set(w) & set(",d")), text)
        raise ValueError(
            "a Touchstone file holds finite numbers with decimal points, divided by spaces; "
            f"got {brief(word)}"
        )
    if keys.ports == 2 and keys.values % 9 == 0:
        keys.last_frequency = float(text.split()[0])
    keys.data.append(text)
    keys.values += len(text.split())


def _check_whole(keys: Keys, source: Source) -> None:
    ports, stated = keys.ports, keys.keywords.get("number of frequencies")
    if not ports:
        raise ValueError(
            "it is not a Touchstone file that tells its number of ports; name it .sNp for N ports, "
            "or use version 2 with [Number of Ports]"
        )
    if keys.keywords and keys.normalised:
        raise ValueError("a Touchstone file with keywords must begin with [Version]")
    if len(keys.reference_ohm) != ports:
        raise ValueError(f"it has {len(keys.reference_ohm)} references for {ports} ports")
    if keys.parameter in "hg" and ports != 2:
        raise ValueError(f"{keys.parameter.upper()}-parameters are for 2 ports; got {ports}")
    if not keys.values:
        raise ValueError("it holds no data")
    full = keys.keywords.get("matrix format", "full") == "full"
    each = 1 + (2 * ports**2 if full else ports * (ports + 1))
    if keys.values % each or (stated and keys.values != int(stated) * each):
        raise ValueError(
            f"it is not a whole Touchstone file: {ports} ports need {each} numbers for each "
            f"frequency, but it has {keys.values}"
            + f", and [Number of Frequencies] is {stated}"
            * bool(stated)
        )
    if ports == 2 and full and not keys.normalised and "two-port data order" not in keys.keywords:
        source.doubt("it lacks [Two-Port Data Order], which is taken as 21_12")


def _take_line(keys: Keys, content: str, section: str) -> tuple[str, str]:
    """Returns the section after this line, and what the line is if it is left out."""
    inside, _, value = content[1:].partition("]")
    name = " ".join(inside.replace("_", " ").split()) if content.startswith("[") else None
    if section == "end":
        return section, "the text after [End]"
    if section == "begin information" and name != "end information":
        return section, "the information block"
    if name is not None:
        _take_keyword(keys, name, value.strip())
        return name if name in _SECTIONS else "network data", ""
    if content.startswith("#"):
        if keys.options:
            return section, "a second option line"
        _take_options(keys, content[1:].split())
    elif section == "reference" and len(keys.references) < keys.ports:
        keys.references += _ohms(content.split())
    elif section == "noise data" or _is_old_noise(keys, content):
        return "noise data", "the noise parameters"
    else:
        _take_numbers(keys, content)
    return section, ""


def keys_of(text: str, source: Source) -> Keys:
    keys, section = Keys(), "network data"
    if named := re.search(r"(?i)\.[a-z](\d{1,9})p$", source.path.name):
        keys.ports = integer("the number of ports", int(named[1]), 1, MAX_COUPLED)
    unused: dict[str, None] = {}
    for n, line in enumerate(text.split("\n"), 1):
        content = line.partition("!")[0].strip().lower()
        if not content:
            keys.data.append(line.strip())  # HFSS states its ports' impedances in comments
            continue
        with within(f"line {n}:"):
            section, skipped = _take_line(keys, content, section)
        if skipped:
            unused[skipped] = None
    source.left_out += unused
    _check_whole(keys, source)
    if not keys.options:
        source.doubt("it has no option line, so it is taken as '# GHz S MA R 50'")
    return keys


def _is_old_noise(keys: Keys, content: str) -> bool:
    """In version 1, a two-port's noise lines follow its network lines, with no keyword."""
    whole = keys.normalised and keys.ports == 2 and keys.values and keys.values % 9 == 0
    first, *rest = content.split()
    plain = len(rest) == _NOISE_VALUES - 1 and is_number(first) and not set(first) & set(",d")
    return bool(whole and plain and float(first) <= keys.last_frequency)
