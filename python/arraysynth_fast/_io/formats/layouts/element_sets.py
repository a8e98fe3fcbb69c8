"""HFSS's element sets: an index or pyaedt's metadata, with each port's place and its .ffd file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...._util.checks import Reals, brief
from ...._util.files import read_text
from ...selection import chosen_rows
from ...source import Source
from ...tables.lines import is_comment, lines_of
from ..blocks import numbers
from ..patterns.ffd import ffd_frequencies

_ENTRY = re.compile(r'"?(.+?)[\s,;|"]++([^\s,;|"]++)((?:[\s;|"]++[^\s;|"]++){3})[\s,;|"]*+')
_ENTRY_WITH_COMMAS = re.compile(r'"?(.+?)[\s,"]++([^\s,"]++)((?:[\s,"]++[^\s,"]++){3})[\s,"]*+')
_MAX_LINE = 1000


@dataclass
class ElementSet:
    ports: list[str]
    files: list[Path]
    metres: Reals  # of shape (N, 3)

    def frequency_hz(self) -> float | None:
        """That of the first pattern, if that file is there and has only one."""
        if not self.files[0].is_file():
            return None
        aside = Source(self.files[0])
        hertz = ffd_frequencies(lines_of(read_text(aside.path), aside), aside)
        return hertz[0] if len(hertz) == 1 else None


def _index_entries(text: str, source: Source) -> list[tuple[str, str, Reals]]:
    lines = [line for line in lines_of(text, source) if not is_comment(line[1])]
    first = next(
        (at for at, line in enumerate(lines) if re.search(r"(?i)file\W++name", line[1])), 0
    )
    entries = []
    for n, line in lines[first + 1 :]:
        entry = len(line) < _MAX_LINE and (
            _ENTRY.fullmatch(line) or _ENTRY_WITH_COMMAS.fullmatch(line)
        )
        if not entry:
            raise ValueError(
                f"line {n}: expected a port, a file, and x, y and z; got {brief(line)}"
            )
        entries.append((entry[1], entry[2], numbers([(n, entry[3])], 3, "a port's place")[0]))
    return entries


def _metadata_entries(text: str, source: Source) -> list[tuple[str, str, Reals]]:
    try:
        plain: Any = json.loads(text)
        ports = plain["element_pattern"].items()
        entries = [
            (name, str(port["file_name"]), np.array(port["location"], float).reshape(3))
            for name, port in ports
        ]
        powers = {json.dumps(port.get("incident_power")) for _, port in ports}
    except (
        ValueError,
        TypeError,
        KeyError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise ValueError(
            "this pyaedt metadata is damaged: each port of element_pattern needs a file_name and "
            f"a location of three numbers ({brief(str(error))})"
        ) from None
    if not all(abs(place).max() < 1e100 for *_, place in entries):
        raise ValueError("each location must be finite")
    if len(powers) > 1:
        source.doubt("its ports have different incident powers, but the patterns are not scaled")
    if plain.get("touchstone_file"):
        source.left_out.append("its Touchstone file, as embedded patterns include the coupling")
    return entries


def _pattern_file(folder: Path, name: str) -> Path:
    """A set is moved as a whole, so only the last part of a stored path counts."""
    base = re.split(r"[/\\]", name.replace("\0", ""))[-1][:200]
    return folder / (base if base.lower().endswith(".ffd") else f"{base}.ffd")


def element_set(text: str, source: Source) -> ElementSet:
    source.format = "HFSS element set"
    source.refuse_options("an HFSS element set, whose lengths are in metres", rows=False)
    read = _metadata_entries if text.lstrip().startswith("{") else _index_entries
    if not (entries := read(text, source)):
        raise ValueError("this HFSS element set lists no port")
    if source.selection:
        keep = chosen_rows(source, lambda _: [name for name, *_ in entries])
        entries = [entry for entry, kept in zip(entries, keep, strict=True) if kept]
    ports, names, places = zip(*entries, strict=True)
    source.rows = len(ports)
    source.used.append("each port's place (m)")
    if len(np.unique(places, axis=0)) < len(places):
        source.doubt(
            "some ports share a place, as the two polarisations of an element do; to use one port "
            f"of each, choose them by name, as in {source.spelt('rows', '*' + ports[0][-2:])}"
        )
    files = [_pattern_file(source.path.parent, name) for name in names]
    source.companions = files
    return ElementSet(list(ports), files, np.array(places))
