"""Reads the files of a coupling."""

import glob
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..._pattern.coupling import FILE_READERS, MAX_COUPLED, Coupling
from ..._pattern.embedded import check_alike
from ..._pattern.pattern_sites import by_numbers
from ..._util.checks import integer
from ..._util.files import decoded, naming, read_bytes
from ..formats import signatures
from ..formats.layouts.element_sets import ElementSet, element_set
from ..source import Source
from .patterns import pattern_in
from .touchstone import scattering_in


def has_wildcards(path: Path) -> bool:
    return not path.is_file() and any(mark in path.name for mark in "*?")


def _matches(source: Source) -> list[Source]:
    """The file itself, or those that its name's wildcards match, in the order of their numbers."""
    if not has_wildcards(source.path):
        return [source]
    pattern = glob.escape(source.path.name).replace("[*]", "*").replace("[?]", "?")
    paths = sorted(source.path.parent.glob(pattern.replace("**", "*")), key=by_numbers)
    if not paths:
        raise ValueError(f"no file matches {source.path}")
    return [source.for_path(path) for path in paths]


def _indexed(source: Source) -> ElementSet | None:
    with naming(source.path):
        data = read_bytes(source.path)
        if signatures.format_of(data, source.path) is not signatures.ELEMENT_SET:
            return None
    with source.reading():
        ports = element_set(decoded(data), source)
        for port, file in zip(ports.ports, ports.files, strict=True):
            if not file.is_file():
                raise ValueError(f"the pattern of port {port!r} is missing; looked for {file}")
    return ports


class CouplingFiles:
    """The files that a coupling names. `sources` lists all that are read."""

    def __init__(self, stated: Coupling, named: Sequence[Source]) -> None:
        self._stated = stated
        self._files = [each for source in named for each in _matches(source)]
        single = stated.pattern_files and len(self._files) == 1
        self._set = _indexed(self._files[0]) if single else None
        self.sources = list(self._files)
        if self._set:
            self._files = [Source(path) for path in self._set.files]
            self.sources += self._files
        integer("the number of pattern files", len(self._files), 1, MAX_COUPLED)
        for source in self._files:
            source.group = self._files

    def read(self, frequency_hz: float | None) -> Coupling:
        """Their data. `with_options` adds the other keys of the coupling."""
        paths = [source.path for source in self._files]
        if not self._stated.pattern_files:
            matrix = scattering_in(self._files[0], frequency_hz, self._stated.source_ohm)
            return Coupling(s_matrix=matrix, frequency_hz=frequency_hz)._from(paths)
        patterns = []
        for source in self._files:
            patterns.append(pattern_in(source, frequency_hz))
            check_alike([patterns[0]] * (len(patterns) - 1) + patterns[-1:], paths[: len(patterns)])
        data = Coupling(
            patterns=patterns,
            phase_center="element" if self._set else None,
            frequency_hz=frequency_hz,
        )
        return data._from(paths, self._set.metres.T if self._set else None)


def with_options(data: Coupling, stated: Coupling) -> Coupling:
    """The data of the files that `stated` names, with its other keys."""
    keys = {key: getattr(stated, key) for key in stated._given("phase_center", "time_convention")}
    names = list(map(Path, stated.pattern_files or ()))
    paths = data._paths or names * (len(names) == len(data.patterns or ()))
    return replace(data, **keys)._from(paths, data._places_m)


def _loaded(stated: Coupling, frequency_hz: float | None) -> Coupling:
    paths = stated.pattern_files or [stated.touchstone_file or ""]
    return with_options(CouplingFiles(stated, list(map(Source, paths))).read(frequency_hz), stated)


FILE_READERS.append(_loaded)
