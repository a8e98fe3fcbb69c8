"""Results and their files."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._pattern.array import DesignedArray
from .._pattern.metrics import Lobe, Margin, Metrics
from .._util.checks import Reals, choice, integer
from .._util.files import replacing
from .._util.record import Record, read_only
from .._util.stored import FORMAT_VERSION
from .._util.summary import as_hertz, as_html, as_text
from .options import Method
from .plain import READERS, Plain, checked_table, checked_text, to_plain
from .problem import Problem
from .resolved import Design, ResolvedBand, joined, pattern_word, state_of

Side = Literal["transmit", "receive", "virtual"]  # the arrays of a two-way result
SIDES: tuple[Side, ...] = ("transmit", "receive", "virtual")
EVALUATED = "evaluated"


@dataclass(frozen=True)
class Stage:
    """One step of a method, with the exact figures that it ended on.

    Attributes
    ----------
    name
        What it did.
    nfev
        The patterns that it evaluated.
    psll_db, null_db, mse
        The level and the highest null in dB, and a fit's error. None where they do not apply.
    maximized
        Under a goal's ``maximize``: that figure, in dBi or dBW.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> [stage.name for stage in asf.synthesize(problem, "ga").stages]
    ['ga']
    """

    name: str
    nfev: int
    psll_db: float | None = None
    null_db: float | None = None
    mse: float | None = None
    maximized: float | None = None

    def __str__(self) -> str:
        figures = [
            "" if self.psll_db is None else f"{self.psll_db:.3f} dB",
            "" if self.null_db is None else f"nulls {self.null_db:.1f} dB",
            "" if self.maximized is None else f"maximised to {self.maximized:.3f}",
            "" if self.mse is None else f"error {self.mse:.6g}",
        ]
        return f"{self.name}: " + ", ".join(filter(None, [*figures, f"{self.nfev:,} evaluations"]))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Record):
    """The best design that `synthesize` found, or the one that `evaluate` was given.

    Attributes
    ----------
    problem, seed, version
        What repeats the run: the problem with its defaults and method filled in.
    arrays
        The designed arrays: one for each band or beam, or a radar's transmitters and then its
        receivers. A result with one array also has `array`, `metrics` and `psll_db`.
    two_way
        A radar's virtual array, whose figures the goal applies to. Other results have None.
    history
        The exact figure of the best design after each iteration: its PSLL in dB (summed over the
        bands, or of the worst beam), or a fit's error. It can rise when a design first meets the
        limits. Under a goal's ``maximize`` it is that figure, in dBi or dBW, so higher is better.
    history_nfev, history_seconds
        The evaluations and the seconds that had been spent at each point of `history`. The seconds
        are not saved, and a result of release 0.2.0 or earlier has neither.
    nfev
        Patterns evaluated. A genetic algorithm's child counts once, even if a repair has it
        scored again.
    stages
        A `Stage` for each step of the method.
    status
        Why it ended: ``completed``, ``time-limit``, ``evaluation-limit``, ``callback`` or
        ``interrupted``. A result of `evaluate` has ``evaluated``.
    unmet
        The limits that the design misses, in words.
    notes
        What else its user should know, such as a high lobe outside the cuts or inside the edge.
    seconds
        Wall time. It is not saved, so that equal runs give equal files.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> result = asf.synthesize(problem, "ga")
    >>> result.success, result.status
    (True, 'completed')
    """

    problem: Problem
    seed: int
    version: str
    arrays: tuple[DesignedArray, ...]
    history: Reals
    nfev: int
    stages: tuple[Stage, ...]
    status: str
    unmet: tuple[str, ...]
    notes: tuple[str, ...]
    seconds: float | None = field(default=None, compare=False)
    two_way: DesignedArray | None = None
    history_nfev: NDArray[np.int64] | None = None
    history_seconds: Reals | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for name, kind in (("history", float), ("history_nfev", int), ("history_seconds", float)):
            if (values := getattr(self, name)) is not None:
                self._set(name, read_only(np.asarray(values, kind)))

    @property
    def array(self) -> DesignedArray:
        """The designed array, if there is only one. `arrays` lists those of any other result."""
        if len(self.arrays) > 1:
            several = f"{len(self.arrays)} {pattern_word(self.problem._bands)}s"
            held = "transmit and receive arrays" if self.two_way else several
            raise AttributeError(f"this result has {held}; choose one from result.arrays")
        return self.arrays[0]

    @property
    def metrics(self) -> Metrics:
        """The figures of the one array, or of a radar's two-way pattern."""
        return (self.two_way or self.array).metrics

    @property
    def psll_db(self) -> float:
        """The peak sidelobe level in `metrics`, or that of the worst of several beams, in dB."""
        if self.problem.beams:
            return max(array.metrics.psll_db for array in self.arrays)
        return self.metrics.psll_db

    @property
    def method(self) -> Method:
        """The options that it ran with."""
        return self.problem.method

    @property
    def success(self) -> bool:
        """Whether the design meets every limit."""
        return not self.unmet

    @property
    def nit(self) -> int:
        """The number of iterations."""
        return self.history.size

    @property
    def message(self) -> str:
        """The status, and the limits that are missed."""
        return "; ".join([self.status, *self.unmet])

    @property
    def _judged(self) -> list[tuple[ResolvedBand, DesignedArray]]:
        """Each pattern that a goal applies to."""
        arrays = [self.two_way] if self.two_way else self.arrays
        return list(zip(self.problem._bands, arrays, strict=False))

    @property
    def _figure(self) -> float:
        """What the problem minimises, as `Objective` gives it. A maximised figure is negated."""
        each = []
        for band, array in self._judged:
            own = array.metrics
            figures = {"sidelobes": own.psll_db, "elements": own.elements}
            figure = figures.get(band.goal.minimize, (own.edge_u or (0,))[0])
            figure = figure if own.maximized is None else -own.maximized
            each.append(band.weight * (figure if own.mse is None else own.mse))
        return max(each) if self.problem.beams else sum(each)

    def _pattern_index(self, band: int | None) -> int:
        """A user's choice among the patterns, which may be left out if there is only one."""
        count = len(self._judged)
        if band is None and count > 1:
            word = pattern_word(self.problem._bands)
            raise ValueError(f"this result has {count} {word}s; choose one with band, from 0")
        return integer("band", 0 if band is None else band, 0, count - 1)

    def _chosen_array(self, band: int | Side | None) -> DesignedArray:
        if self.two_way is None:
            return self.arrays[self._pattern_index(band)]  # type: ignore[arg-type]
        if band is None:
            raise ValueError(f"this result has three arrays; choose band from {', '.join(SIDES)}")
        index = (
            [*map(str, SIDES)].index(choice("band", band, SIDES)) if isinstance(band, str) else band
        )
        return (*self.arrays, self.two_way)[integer("band", index, 0, 2)]

    def _final_band(self, index: int) -> ResolvedBand:
        """That of a pattern, with the subarrays and the edge on which the search ended."""
        band, array = self._judged[index]
        band = band.with_groups(array.subarray)
        if not self.two_way:
            band = band.with_poses_of(array).with_heights()
        if not array.metrics.edge_u:
            return band
        edge = {"sidelobes_from_u": array.metrics.edge_u, "sidelobes_from_deg": None}
        return band.with_goal(band.goal._with(**edge))

    def _fed(self, index: int) -> Design:
        """The elements that make one of those patterns: for a radar, both sides."""
        arrays = self.arrays[state_of(self.problem._bands, index)]
        return joined([Design(array.x, array.y, array.weights) for array in arrays])

    def save(self, path: str | PathLike[str]) -> None:
        """Write strict JSON. An existing file is replaced only by a whole one.

        Parameters
        ----------
        path
            The file, which `load_result` opens.

        Raises
        ------
        OSError
            If it cannot be written.
        """
        with replacing(path) as file:
            file.write(self.to_json().encode())

    def to_json(self) -> str:
        """What `save` writes.

        Returns
        -------
        str
            Strict JSON.
        """
        plain = {"format_version": FORMAT_VERSION, "problem": to_plain(self.problem)}
        lines = (
            f"{json.dumps(k)}: {json.dumps(v, allow_nan=False)}"
            for k, v in (plain | outcome_to_plain(self)).items()
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def to_dict(self) -> dict[str, Any]:
        """The content of the result's file.

        Returns
        -------
        dict
            It holds only JSON's types.
        """
        plain: Plain = json.loads(self.to_json())
        return plain

    @classmethod
    def from_dict(cls, table: Mapping[str, Any]) -> "Result":
        """The inverse of `to_dict`.

        Parameters
        ----------
        table
            From this or any earlier release.

        Returns
        -------
        Result
            Equal to the one that gave the table.
        """
        try:
            text = json.dumps(checked_table("table", table))
        except TypeError as error:
            raise TypeError(f"a result's table must hold only JSON's types: {error}") from None
        return cls.from_json(text)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Result":
        """The inverse of `to_json`.

        Parameters
        ----------
        text
            From this or any earlier release.

        Returns
        -------
        Result
            Equal to the one that gave the text.
        """
        result: Result = READERS["result"](checked_text(text))
        return result

    def summary(self, *, azimuth_elevation: bool | None = None) -> str:
        """The text that ``print`` shows, with a choice of angles.

        Parameters
        ----------
        azimuth_elevation
            As in `Metrics.summary`. The sentences of `unmet` and `notes` keep their own angles.

        Returns
        -------
        str
            A line for each figure.

        Examples
        --------
        >>> result = asf.synthesize(asf.Problem(asf.Layout("linear", 8, spacing=0.5)))
        >>> "azimuth" in result.summary(azimuth_elevation=True)
        True
        """
        return as_text(self._rows(azimuth_elevation))

    def _rows(self, azimuth_elevation: bool | None = None) -> list[tuple[str, str]]:
        time = "" if self.seconds is None else f" in {self.seconds:.3g} s"
        rows = [("Method", f"{self.method.name}, seed {self.seed}, {self.status}{time}")]
        if self.status == EVALUATED:
            rows = [("Given design", "meets every limit" if self.success else "misses a limit")]
        rows += [("Stage", str(stage)) for stage in self.stages]
        for name, side in zip(
            ("Transmit", "Receive") * bool(self.two_way), self.arrays, strict=False
        ):
            own = side.metrics
            rows.append((name, f"{own.elements} elements over {own.aperture:.3f} wavelengths"))
        rows += self.arrays[0]._subarray_rows()
        for index, (band, array) in enumerate(self._judged):
            if self.problem.beams:
                rows.append((f"Beam {index}", band.specified.beams[0].title))
            if self.problem.bands:
                rows.append((f"Band {index}", as_hertz(band.frequency_hz or 0)))
            rows += array.metrics._rows(azimuth_elevation)
        return (
            rows
            + [("Not met", text) for text in self.unmet]
            + [("Note", text) for text in self.notes]
        )

    def __str__(self) -> str:
        return as_text(self._rows())

    def __repr__(self) -> str:
        def figure(own: Metrics) -> str:
            if own.maximized is not None:
                name = "EIRP" if own.maximized_unit == "dBW" else "directivity"
                return f"{name} {own.maximized:.2f} {own.maximized_unit}"
            return f"PSLL {own.psll_db:.2f} dB" if own.mse is None else f"error {own.mse:.4g}"

        figures = ", ".join(figure(array.metrics) for _, array in self._judged)
        origin = "a given design" if self.status == EVALUATED else self.method.name
        return f"<Result of {origin}: {figures}; {self.message}>"

    def _repr_html_(self) -> str:
        return as_html(self._rows())


def strict(value: Any) -> Any:
    """Metrics as JSON's types. Strict JSON has no -inf, so a level of -inf becomes null."""
    if type(value) is float:
        return None if value == -math.inf else value
    if type(value) is complex:
        return [value.real, value.imag]
    if isinstance(value, tuple):
        return [strict(item) for item in value]
    if isinstance(value, Metrics | Lobe | Margin | Stage):
        return {name: strict(item) for name, item in vars(value).items()}
    return value


def outcome_to_plain(result: Result) -> Plain:
    """Everything but the problem."""
    arrays = [
        {
            "x": array.x.tolist(),
            "y": array.y.tolist(),
            **({"z": array.z.tolist()} if array.z.any() else {}),
            **{key: each.tolist() for key, each in array._orientations.items() if each is not None},
            "weights_re": array.weights.real.tolist(),
            "weights_im": array.weights.imag.tolist(),
            **({} if array.subarray is None else {"subarray": array.subarray.tolist()}),
            "metrics": strict(array.metrics),
        }
        for array in (*result.arrays, *filter(None, [result.two_way]))
    ]
    two_way = {"two_way": arrays.pop()} if result.two_way else {}
    return {
        "method": result.method.name,
        "seed": result.seed,
        "version": result.version,
        "status": result.status,
        "success": result.success,
        "unmet": result.unmet,
        "notes": result.notes,
        "nfev": result.nfev,
        "stages": strict(result.stages),
        "arrays": arrays,
        **two_way,
        "history": result.history.tolist(),
        **({} if result.history_nfev is None else {"history_nfev": result.history_nfev.tolist()}),
    }
