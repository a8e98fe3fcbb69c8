"""Mutual coupling: what a user states, and its model for one array."""

import functools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import checks
from .._util.checks import Complexes, Pair, Reals, choice, instance, integer, number
from .._util.record import Record, read_only
from .batch import Batch
from .element import Element, ElementPattern, native_element
from .embedded import EmbeddedPattern, PreparedPatterns, check_alike
from .named_elements import half_wave_field
from .pattern_sites import PhaseSlopes, by_numbers, index_doubt, slope_doubt, tolerance_of

MAX_COUPLED = 1024  # elements: the matrices are dense
DIPOLE_LENGTH, DIPOLE_WIDTH = 0.5, 0.005  # wavelengths; nearer wires are not thin
_SELF_OHM = 73.13 + 42.54j
_USUAL_SOURCE_OHM = (50.0, 0.0)
_ACTIVE = 1.001  # the greatest singular value of a passive S-matrix with rounded entries
_KINDS = {
    "model": ("source_ohm", "off"),
    "touchstone_file": ("source_ohm", "frequency_hz"),
    "s_matrix": ("frequency_hz",),
    "pattern_files": ("phase_center", "time_convention", "frequency_hz"),
    "patterns": ("phase_center", "time_convention", "frequency_hz"),
}
FILE_READERS: list[Callable[["Coupling", float | None], "Coupling"]] = []  # `_io` provides it


@functools.cache
def dipole_element() -> ElementPattern:
    theta, phi = np.arange(181.0), np.arange(360.0)
    along = np.outer(np.sin(np.radians(theta)), np.sin(np.radians(phi)))
    return ElementPattern(theta, half_wave_field(along), phi)._of_dipole("half_wave_dipole", 90.0)


def _path(name: str, value: object) -> str:
    return str(value) if isinstance(value, PathLike) else instance(name, value, str)


@dataclass(frozen=True, eq=False)
class Coupling(Record):
    """A problem file's ``[coupling]``. The weights are then the sources at the ports.

    Give one of `model`, `touchstone_file`, `s_matrix`, `pattern_files` and `patterns`. Each takes
    up to 1,024 elements.

    Parameters
    ----------
    model
        ``"dipoles"``: thin half-wave dipoles along y, by the induced-EMF method (Balanis, *Antenna
        Theory*, chapter 8). Their currents are ``inv(Z + Z_source) @ weights``.
    source_ohm
        The resistance and reactance of each source. The default is ``(50, 0)`` for dipoles, and
        the reference impedance of a Touchstone file.
    off
        What a dipole of a thinned layout is when it is off: ``"terminated"`` in its source's
        impedance (the default), or ``"absent"``.
    touchstone_file, s_matrix
        One port for each site, in order. The currents are ``(I - S) @ weights``, so the ports must
        be the radiators' own terminals. `s_matrix` is referred to the sources' impedance.
    pattern_files, patterns
        An embedded pattern for each site, in order: as files, or as `EmbeddedPattern`. One path
        may stand for all the files: a name such as ``"port_*.ffd"``, or an HFSS element set.
    phase_center
        What their phases refer to: the ``"origin"`` (the default), or each ``"element"``.
    frequency_hz
        Chooses among the frequencies of the files. By default it is the problem's.
    time_convention
        That of the patterns' phases: ``"+jwt"`` (the default), or ``"-iwt"`` as in physics.

    Examples
    --------
    >>> dipoles = asf.Coupling("dipoles", source_ohm=(50, 0))
    >>> round(float(asf.psll(np.arange(8) * 0.5, coupling=dipoles)), 1)
    -13.0
    """

    model: Literal["dipoles"] | None = None
    _: KW_ONLY
    source_ohm: tuple[float, float] | None = None
    off: Literal["terminated", "absent"] | None = None
    touchstone_file: str | PathLike[str] | None = None
    s_matrix: Complexes | None = None
    pattern_files: Sequence[str | PathLike[str]] | None = None
    patterns: Sequence[EmbeddedPattern] | None = None
    phase_center: Literal["origin", "element"] | None = None
    frequency_hz: float | None = None
    time_convention: Literal["+jwt", "-iwt"] | None = None

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            model: Literal["dipoles"] | None = None,
            *,
            source_ohm: Pair | None = None,
            off: Literal["terminated", "absent"] | None = None,
            touchstone_file: str | PathLike[str] | None = None,
            s_matrix: ArrayLike | None = None,
            pattern_files: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
            patterns: Sequence[EmbeddedPattern] | None = None,
            phase_center: Literal["origin", "element"] | None = None,
            frequency_hz: float | None = None,
            time_convention: Literal["+jwt", "-iwt"] | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        kinds = self._given(*_KINDS)
        if len(kinds) != 1:
            raise ValueError(
                'a coupling needs one of model = "dipoles", touchstone_file and pattern_files; '
                f"got {' and '.join(kinds) or 'none'}"
            )
        for key in self._given(
            "source_ohm", "off", "phase_center", "frequency_hz", "time_convention"
        ):
            if key not in _KINDS[kinds[0]]:
                raise ValueError(f"{key} does not apply to a coupling by {kinds[0]}")
        self._check("model", choice, ("dipoles",))
        self._check("source_ohm", checks.pair, functools.partial(number, low=-1e9, high=1e9))
        number("the resistance in source_ohm", (self.source_ohm or (0,))[0], 0)
        if self.touchstone_file and self.source_ohm:
            number("the resistance in source_ohm", self.source_ohm[0], 1e-6)
        self._check("time_convention", choice, ("+jwt", "-iwt"))
        self._check("off", choice, ("terminated", "absent"))
        self._check("phase_center", choice, ("origin", "element"))
        self._check("frequency_hz", number, 1e-3, 1e18)
        self._check("touchstone_file", _path)
        self._check("pattern_files", checks.several, _path, MAX_COUPLED)
        pattern = functools.partial(instance, kind=EmbeddedPattern)
        self._check("patterns", checks.several, pattern, MAX_COUPLED)
        if self.patterns:
            check_alike(self.patterns, [f"pattern {n}" for n in range(len(self.patterns))])
        if self.s_matrix is not None:
            matrix = checks.complexes("s_matrix", self.s_matrix)
            if matrix.ndim != 2 or len(matrix) != matrix.shape[1]:
                raise ValueError(f"s_matrix must be square; got shape {matrix.shape}")
            integer("the number of ports", len(matrix), 1, MAX_COUPLED)
            number("the greatest entry of the S-matrix", abs(matrix).max(), 0, 1e6)
            self._set("s_matrix", read_only(matrix))

    def _loaded(self, frequency_hz: float | None) -> "Coupling":
        """With the data of its files in their place."""
        own = self.frequency_hz
        if own and frequency_hz and not math.isclose(own, frequency_hz, rel_tol=1e-9):
            raise ValueError(f"the coupling is for {own:.9g} Hz, not for {frequency_hz:.9g} Hz")
        if self.touchstone_file is None and self.pattern_files is None:
            return self
        return FILE_READERS[0](self, own or frequency_hz)

    def _from(self, paths: Sequence[Path], places_m: Reals | None = None) -> "Coupling":
        """Keep the files' names, and an element set's places. They are no part of its value."""
        self._set("_files", (paths, places_m))
        return self

    @property
    def _paths(self) -> Sequence[Path]:
        paths: Sequence[Path] = vars(self).get("_files", ((), None))[0]
        return paths

    @property
    def _places_m(self) -> Reals | None:
        places: Reals | None = vars(self).get("_files", ((), None))[1]
        return places

    @functools.cached_property
    def _slopes(self) -> PhaseSlopes:
        assert self.patterns
        fields = [p.field.conj() if self._conjugated else p.field for p in self.patterns]
        return PhaseSlopes(self.patterns[0].theta_deg, self.patterns[0].phi_deg, fields)

    @property
    def _conjugated(self) -> bool:
        return self.time_convention == "-iwt"

    def _in_order(self, sites: Reals | None) -> "Coupling":
        """With its pattern files in the order of their numbers, unless another order is meant.

        The order that fits the sites is meant. If the phases do not tell, a list that is sorted
        as text comes from a shell, and any other list is kept.
        """
        paths = self._paths
        if not self.patterns or self._places_m is not None or sites is None:
            return self
        order = sorted(range(len(paths)), key=lambda at: by_numbers(paths[at]))
        if order == sorted(order) or len(paths) != sites.shape[1]:
            return self
        patterns = [self.patterns[at] for at in order]
        numbered = replace(self, patterns=patterns)._from([paths[at] for at in order])
        # Shells differ in whether they sort by letter case and punctuation.
        as_text = (str, lambda path: re.sub(r"[\W_]", "", str(path).lower()))
        from_shell = any(list(paths) == sorted(paths, key=key) for key in as_text)
        likely, other = (numbered, self) if from_shell else (self, numbered)
        if self.phase_center == "element":
            return likely
        fits = [each._slopes.misses(sites).max() <= tolerance_of(sites) for each in (likely, other)]
        return other if fits == [False, True] else likely

    def _site_doubts(self, sites: Reals) -> list[str]:
        """What the patterns' phases, their names and their index say against these sites."""
        assert self.patterns
        paths, about_origin = self._paths, self.phase_center != "element"
        names = [path.name for path in paths] or [f"pattern {n}" for n in range(sites.shape[1])]
        doubts = [slope_doubt(self._slopes, sites, names, about_origin, self._conjugated)]
        if self._places_m is not None:
            places = self._places_m * (self.frequency_hz or checks.LIGHT_SPEED) / checks.LIGHT_SPEED
            doubts.append(index_doubt(places, sites, names, self.frequency_hz is not None))
        elif not about_origin and list(paths) != sorted(paths, key=by_numbers):
            doubts.append(
                "the pattern files are used as they are listed, which is not the order of their "
                'numbers; with phase_center = "element" their phases cannot confirm that order'
            )
        if about_origin and (twice := [path for path, n in Counter(paths).items() if n > 1]):
            doubts.append(f"{twice[0].name} is listed twice among the pattern files")
        return list(filter(None, doubts))

    @property
    def _name(self) -> str:
        paths = self._paths
        if self.patterns:
            return f"pattern_files ({paths[0]} and the rest)" if paths else "patterns"
        return str(paths[0]) if paths else "the S-matrix"

    @functools.cached_property
    def _doubts(self) -> list[str]:
        gain = 0.0 if self.s_matrix is None else float(np.linalg.norm(self.s_matrix, 2))
        gives = f"some sources get {gain**2:.4g} times their power back"
        return [f"{self._name} is not passive: {gives}"] * (gain > _ACTIVE)

    def _check_count(self, sites: int) -> None:
        integer("the number of coupled elements", sites, 1, MAX_COUPLED)
        given = self.patterns if self.s_matrix is None else self.s_matrix
        if given is not None and len(given) != sites:
            each = "patterns" if self.patterns else "ports"
            raise ValueError(f"{self._name} has {len(given)} {each}, but there are {sites} sites")

    def _check_cover(self, planes_deg: Sequence[float] | None) -> None:
        if self.patterns and (lacking := self.patterns[0]._lacks(planes_deg)):
            raise ValueError(f"{self._name} must cover {lacking}")

    def _check_element(self, element: Element) -> None:
        if element and self.s_matrix is None:
            own = "embedded patterns are" if self.patterns else "dipoles have"
            raise ValueError(f"{own} the elements' own pattern, so give no other beside them")


def check_dipoles_apart(x: Reals, y: Reals, z: Reals) -> None:
    across = np.hypot(x[:, None] - x, z[:, None] - z)
    touching = (across < DIPOLE_WIDTH) & (abs(y[:, None] - y) < DIPOLE_LENGTH - 1e-6)
    for first, second in np.argwhere(np.triu(touching, 1))[:1]:
        raise ValueError(
            f"dipoles {first} and {second} overlap: they are {DIPOLE_LENGTH:g} wavelengths long "
            f"along y, and their centres are {abs(y[first] - y[second]):.4g} apart along it and "
            f"{across[first, second]:.4g} across it"
        )


def coordinates(batch: Batch) -> Reals:
    """Of shape (3, N), for its first array."""
    axes = (np.zeros(1) if a is None else a for a in (batch.x, batch.y, batch.z))
    return np.array([np.broadcast_to(a.ravel()[: batch.elements], batch.elements) for a in axes])


@dataclass(frozen=True, eq=False)
class Coupled:
    """A loaded coupling for one array. `sites` are (3, N), or None if they may move."""

    coupling: Coupling
    sites: Reals | None
    absent: bool = False

    @classmethod
    def of(
        cls, coupling: Coupling, batch: Batch, element: Element, planar: bool = False
    ) -> "Coupled":
        """Checked for a user's own array."""
        coupling = instance("coupling", coupling, Coupling)._loaded(None)
        coupling._check_count(batch.elements)
        coupling._check_element(element)
        sites, absent = coordinates(batch), coupling.off == "absent"
        places = [a for a in (batch.x, batch.y, batch.z) if a is not None]
        if coupling.patterns:
            if any(a.size != batch.elements for a in places):
                raise ValueError("embedded patterns are those of one layout; only weights may vary")
            azimuth, _, straight = _core.aperture(Batch(*sites[:2]).native)
            coupling._check_cover([azimuth] if straight and not planar else None)
        if coupling.model:
            fed = 1.0 if batch.weights is None or not absent else batch.weights
            parts = (0.0 if a is None else a for a in (batch.x, batch.y, batch.z, fed))
            rows = (a.reshape(-1, batch.elements) for a in np.broadcast_arrays(*parts))
            for x, y, z, weights in zip(*rows, strict=True):
                check_dipoles_apart(*(axis[weights != 0] for axis in (x, y, z)))
        return cls(coupling._in_order(sites), sites, absent)

    def __reduce__(self) -> tuple[Any, ...]:
        return Coupled, (self.coupling, self.sites, self.absent)

    @functools.cached_property
    def prepared(self) -> PreparedPatterns | None:
        if not self.coupling.patterns or self.sites is None:
            return None
        about_origin = self.coupling.phase_center != "element"
        return PreparedPatterns(
            self.coupling.patterns, self.sites, about_origin, self.coupling._conjugated
        )

    @functools.cached_property
    def _data_doubts(self) -> list[str]:
        if self.prepared is None or self.sites is None:
            return self.coupling._doubts
        return self.coupling._site_doubts(self.sites)

    def doubts(self, polarised: bool) -> list[str]:
        """A polarised field keeps both components of the patterns, so nothing is left out."""
        return self._data_doubts + (self.prepared.doubts if self.prepared and not polarised else [])

    @property
    def _source_ohm(self) -> complex:
        return complex(*(self.coupling.source_ohm or _USUAL_SOURCE_OHM))

    def description(self) -> dict[str, Any]:
        """Its part of a model's, for the core."""
        if self.prepared:
            return {"patterns": self.prepared.native}
        if self.coupling.model:
            return {"source_ohm": self._source_ohm, "absent": self.absent}
        return {"s_matrix": self.coupling.s_matrix}

    @functools.cached_property
    def native(self) -> _core.Model:
        return _core.Model({"model": model_description(None, self)})

    def element(self, given: Element) -> Element:
        """That of the same array without coupling."""
        if self.prepared:
            return self.prepared.mean_element
        return dipole_element() if self.coupling.model else given

    def radiating(self, fed: Batch, threads: int) -> Batch:
        """With currents for weights. Embedded patterns hold the heights, and take the sources."""
        if self.prepared:
            weights = fed.weights
            if weights is not None:
                weights = weights / np.maximum(abs(weights).max(-1, keepdims=True), 1e-300)
            return Batch(fed.x, fed.y, None, weights, fed.shape)
        currents = self.native.currents(fed.native, threads).reshape(*fed.shape, fed.elements)
        return Batch(fed.x, fed.y, fed.z, currents)

    def reflections(self, fed: Batch) -> tuple[complex | None, ...]:
        """Of power waves, at each port that is driven."""
        if self.prepared or (self.coupling.model and not self._source_ohm.real):
            return ()
        sources = np.ones(fed.elements) if fed.weights is None else fed.weights
        currents = self.native.currents(fed.native, 1)[0]
        if self.coupling.model:
            currents *= 2 * self._source_ohm.real / (_SELF_OHM + self._source_ohm)
        pairs = zip(currents, sources, strict=True)
        return tuple(complex(1 - current / source) if source else None for current, source in pairs)


def model_description(
    element: Element,
    coupled: Coupled | None = None,
    beam: tuple[float, float] = (0.0, 0.0),
) -> dict[str, Any]:
    """The element is the core's own, since preparing a table takes longer than a short search."""
    own = {"element": native_element(element), "beam": beam}
    return own | coupled.description() if coupled else own
