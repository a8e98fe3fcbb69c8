"""Reads the files of a coupling."""

from collections.abc import Sequence
from dataclasses import replace

from ..._pattern.coupling import FILE_READERS, Coupling
from ..._pattern.embedded import check_alike
from ..source import Source
from .patterns import pattern_in
from .touchstone import scattering_in


def coupling_in(
    sources: Sequence[Source], touchstone: bool, frequency_hz: float | None
) -> Coupling:
    """A Touchstone file, or a pattern in each file."""
    paths = [source.path for source in sources]
    if touchstone:
        data = Coupling(s_matrix=scattering_in(sources[0], frequency_hz), frequency_hz=frequency_hz)
        return data._from(paths)
    patterns = []
    for source in sources:
        patterns.append(pattern_in(source, frequency_hz))
        check_alike([patterns[0]] * (len(patterns) - 1) + patterns[-1:], paths[: len(patterns)])
    return Coupling(patterns=patterns, frequency_hz=frequency_hz)._from(paths)


def with_options(data: Coupling, stated: Coupling) -> Coupling:
    """The data of the files that `stated` names, with its other keys."""
    return replace(data, phase_center=stated.phase_center)._from(vars(data).get("_paths", ()))


def _loaded(stated: Coupling, frequency_hz: float | None) -> Coupling:
    paths = stated.pattern_files or [stated.touchstone_file or ""]
    data = coupling_in([Source(path) for path in paths], not stated.pattern_files, frequency_hz)
    return with_options(data, stated)


FILE_READERS.append(_loaded)
