"""A sweep's folder as a table."""

import csv
import functools
import io
import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._io.results import outcome_from_plain
from .._model.result import Result
from .._pattern.analysis import TOLERANCE_DB
from .._util.checks import brief, instance, integer, suggestion
from .._util.files import as_path, replacing
from .._util.summary import as_html, as_preview, as_text
from . import first_release
from .cases import row_of
from .doubts import worth_measuring_again
from .folder import DONE, FAILED, PENDING, TABLE, Index, read_plan
from .plan import Plan
from .settings import groupable

if TYPE_CHECKING:
    import pandas

_TEXT = ("status", "message", "case", "version")
_FIGURES = {"sidelobes": "psll_db", "elements": "elements", "beamwidth": "hpbw_deg"}  # by aim
# How a finished case stands, from the best to the worst.
MET, HIDES, MISSED = "meets the goal", "hides a sidelobe", "misses a limit"
SECONDS = "seconds"
_MORE_IS_BETTER = (
    "directivity_dbi",
    "efficiency",
    "margin_db",
    "min_spacing",
    "maximized",
    "eirp_dbw",
    "difference_slope",
)
_AS_JSON = (bool, list, dict)


def _cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets a quote in front."""
    if isinstance(value, _AS_JSON):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        try:
            csv.writer(text).writerows(map(_cell, row) for row in itertools.chain([header], rows))
        finally:
            text.detach()


def require_pandas() -> None:
    try:
        import pandas  # noqa: F401
    except ImportError:
        raise ImportError('to_pandas needs pandas: pip install "arraysynth-fast[pandas]"') from None


def standing(row: dict[str, Any]) -> str | None:
    """None for a case that failed."""
    if row["status"] == "ok":
        return HIDES if row["hides_sidelobe"] else MET
    return MISSED if row["status"] == "unmet" else None


def _hides(band: dict[str, Any]) -> bool:
    return bool(band.get("psll_visible_db", -np.inf) > band["psll_db"] + TOLERANCE_DB)


class SweepResults:
    """The finished and failed cases of a sweep, in the order of its parameters.

    ``results["psll_db"]`` is a column as an array, and iterating gives each row as a dictionary.
    ``results["seconds"]`` is the time of each case. It is in neither the rows nor ``results.csv``,
    so that equal sweeps give equal tables.

    Parameters
    ----------
    folder, plan, index
        Its folder, and what was read from it. Use `sweep` or `load_sweep` to get one.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> cases = {"seeds": 3, "method.name": ["ga"], "layout.elements": [12, 16]}
    >>> results = asf.sweep(problem, "out", parameters=cases, workers=1)
    >>> results["layout.elements"].tolist()
    [12, 12, 12, 16, 16, 16]
    """

    def __init__(self, folder: Path, plan: Plan, index: Index) -> None:
        self.folder = folder
        self._plan, self._index = plan, index
        self._bands = max(len(plan.problem(0).bands or ()), plan.most_beams)
        self._ran: int | None = None  # cases that this call of `sweep` ran

    @functools.cached_property
    def _word(self) -> str:
        """With which the columns of each pattern begin."""
        return "beam" if self._plan.most_beams > 1 else "band"

    @property
    def parameters(self) -> list[str]:
        """The keys that vary."""
        return list(self._plan.keys)

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        names = self._plan.metrics
        several = range(self._bands if self._bands > 1 else 0)
        own = [f"{self._word}{i}.{name}" for i in several for name in names]
        worst = ("maximized",) * (self._word == "beam" and any(self._plan.maximands))
        shared = (*names[:1], *worst) if several else names
        return [*self._plan.keys, "seed", *shared, *own, "nfev", *_TEXT, "hides_sidelobe"]

    @property
    def failed(self) -> int:
        """How many cases failed."""
        return int(np.count_nonzero(self._index.state == FAILED))

    @property
    def pending(self) -> int:
        """Cases that have not run yet, and so have no row."""
        return int(np.count_nonzero(self._index.state == PENDING))

    @property
    def skipped(self) -> list[str]:
        """For each combination that ``skip_invalid`` left out, its values and what is wrong."""
        return self._plan.skipped

    def _costs(self, name: str) -> NDArray[np.float64]:
        """A column of numbers, turned so that less is better."""
        column = instance("each name", name, str).lstrip("+-")
        if column not in (known := [*self.columns, SECONDS]):
            raise ValueError(
                f"the sweep has no column {brief(column)}; {suggestion(column, known)}"
            )
        if (values := self[column]).dtype.kind not in "iuf":
            raise ValueError(f"the column {column} does not hold numbers")
        if column == "maximized" and len(self._plan.maximands - {None}) > 1:
            raise ValueError(
                "the column maximized mixes dBi and dBW in this sweep; "
                "choose directivity_dbi or eirp_dbw"
            )
        rising = _MORE_IS_BETTER + ("bound_db",) * (None not in self._plan.maximands)
        more = name[0] == "+" or (name[0] != "-" and column.rpartition(".")[2] in rising)
        return np.asarray(values * (-1.0 if more else 1.0))

    def pareto(self, *columns: str) -> list[dict[str, Any]]:
        """The designs that no other beats in one of some columns without losing in another.

        Only designs that meet their goal, hide no sidelobe and have all those figures take part.
        Of equal ones, the first is kept.

        Parameters
        ----------
        columns
            Two or more names. More is better for ``directivity_dbi``, ``efficiency``,
            ``margin_db``, ``min_spacing``, ``maximized``, ``eirp_dbw`` and ``difference_slope``,
            and less for the others. A ``+`` or a ``-`` before a name says that more or less is
            better.

        Returns
        -------
        list
            Their rows, from the best in the first column. Each also has ``row``, its number for
            `result`, and ``seconds``.
        """
        if len(columns) < 2:
            raise ValueError(f"pareto needs at least two columns; got {brief(columns)}")
        costs, rows = np.column_stack([self._costs(name) for name in columns]), list(self)
        front: list[int] = []
        for index in map(int, np.lexsort(costs.T[::-1])):
            sound = standing(rows[index]) == MET and not np.isnan(costs[index]).any()
            if sound and not (costs[front] <= costs[index]).all(axis=1).any():
                front.append(index)
        seconds = self[SECONDS]
        return [rows[index] | {"row": index, SECONDS: float(seconds[index])} for index in front]

    @property
    def best_row(self) -> int | None:
        """The row of the best design that meets its goal and hides no sidelobe, if there is one."""
        leaders = self._leaders()
        return leaders[MET][0] if MET in leaders else None

    def _figure(self, row: dict[str, Any]) -> str:
        """The column by which designs are ranked: that of the aim, if all cases share one."""
        return "mse" if row.get("mse") is not None else self._aim_figure

    @functools.cached_property
    def _aim_figure(self) -> str:
        if len(maximands := self._plan.maximands) == 1 and None not in maximands:
            return "maximized"
        swept = any(key == "goal" or key.endswith("minimize") for key in self._plan.keys)
        goal = self._plan.problem(0).goal
        return (
            "psll_db" if swept or goal is None or self._word == "beam" else _FIGURES[goal.minimize]
        )

    def _leaders(self) -> dict[str, tuple[int, dict[str, Any]]]:
        """For each standing, its best row with that row's index."""

        def rank(row: dict[str, Any]) -> tuple[float, float]:
            figure = row[name := self._figure(row)]
            sign = -1 if name in _MORE_IS_BETTER else 1
            return np.inf if figure is None else sign * figure, row["psll_db"]

        leaders: dict[str, tuple[int, dict[str, Any]]] = {}
        for index, row in enumerate(self):
            if (kind := standing(row)) and (
                kind not in leaders or rank(row) < rank(leaders[kind][1])
            ):
                leaders[kind] = index, row
        return leaders

    def __len__(self) -> int:
        return self._plan.cases - self.pending

    def __iter__(self) -> Iterator[dict[str, Any]]:
        plan, empty = self._plan, dict.fromkeys(self.columns)
        cases = (case for case, state in enumerate(self._index.state) if state != PENDING)
        parameters = functools.lru_cache(1)(plan.parameters)
        for case, line in self._index.records(cases):
            problem, place = divmod(case, len(plan.seeds))
            row, seed = row_of(line), plan.seeds[place]
            row.pop(SECONDS, None)
            bands = [
                {k: -np.inf if v == "-inf" else v for k, v in band.items()}
                for band in row.pop("bands")
            ]
            if self._bands == 1 or not bands:
                row.update(*bands)
            else:
                row["psll_db"] = max(band["psll_db"] for band in bands)
                if "maximized" in bands[0]:
                    row["maximized"] = min(band["maximized"] for band in bands)
                for index, band in enumerate(bands):
                    row.update({f"{self._word}{index}.{k}": v for k, v in band.items()})
            yield (
                empty
                | parameters(problem)
                | row
                | {"seed": seed, "case": f"c{plan.identities[problem]:016x}-{seed}"}
                | {"hides_sidelobe": any(map(_hides, bands))}
            )

    def __getitem__(self, column: str) -> NDArray[Any]:
        """A missing figure is NaN."""
        if column == SECONDS:
            records = self._index.records(map(int, np.flatnonzero(self._index.state)))
            return np.array([row_of(line).get(SECONDS, np.nan) for _, line in records], float)
        if column not in self.columns:
            raise KeyError(f"no column {brief(column)}; {suggestion(str(column), self.columns)}")
        values = [row[column] for row in self]
        if any(isinstance(value, list | dict) for value in values):
            return np.fromiter(values, object, len(values))
        return np.array([np.nan if value is None else value for value in values])

    def to_pandas(self) -> "pandas.DataFrame":
        """The whole table, with the ``pandas`` extra.

        Returns
        -------
        DataFrame
            Its index is the row that `result` takes. A missing figure is NaN. Swept pairs and
            methods can be grouped by. The last column is ``seconds``.

        Raises
        ------
        ImportError
            Without pandas.
        """
        require_pandas()
        import pandas

        rows = [row | {key: groupable(row[key]) for key in self._plan.keys} for row in self]
        table = pandas.DataFrame(rows, columns=self.columns)
        figures = self.columns[len(self._plan.keys) + 1 : self.columns.index(_TEXT[0])]
        table[figures] = table[figures].apply(pandas.to_numeric)
        table[SECONDS] = self[SECONDS]
        return table

    def result(self, row: int) -> Result:
        """The full result of a row.

        Parameters
        ----------
        row
            Counted from 0.

        Returns
        -------
        Result
            As `synthesize` gave it.

        Raises
        ------
        ValueError
            If there is no such row, or its case failed.
        """
        case = int(
            np.flatnonzero(self._index.state)[integer("row", row, -len(self), len(self) - 1)]
        )
        ((_, line),) = self._index.records(iter([case]))
        if self._index.state[case] != DONE:
            raise ValueError(
                f"row {row} has no result, as its case failed: {row_of(line)['message']}"
            )
        problem = self._plan.problem(case // len(self._plan.seeds))
        if first_release.made(line):
            problem = first_release.as_solved(problem)
        return outcome_from_plain(json.loads(line)["result"], problem._resolved(problem.method))

    def _write_csv(self) -> None:
        write_csv(self.folder / TABLE, self.columns, (row.values() for row in self))

    def _doubtful(self) -> int:
        """Finished cases whose figures an earlier release may have got wrong."""

        @functools.lru_cache(4)
        def doubted(version: str, number: int) -> bool:
            return version != _core.version and worth_measuring_again(
                version, self._plan.problem(number)
            )

        records = self._index.records(map(int, np.flatnonzero(self._index.state == DONE)))
        seeds = len(self._plan.seeds)
        return sum(doubted(row_of(line)["version"], case // seeds) for case, line in records)

    def _described(self, index: int, row: dict[str, Any]) -> str:
        name = self._figure(row)
        case = ", ".join(
            f"{key} = {groupable(row[key])!r:.80}" for key in [*self._plan.keys, "seed"]
        )
        value = "none" if row[name] is None else f"{row[name]:.5g}"
        return f"{name} {value} in row {index}, with {case}"

    def _verdict_rows(self, standings: Counter[str | None]) -> list[tuple[str, str]]:
        """The best design that can be trusted, and what sets the others apart."""
        leaders, rows = self._leaders(), []
        if standings[MISSED]:
            rows.append(("Limits not met", f"{standings[MISSED]} of the finished cases"))
        if HIDES in leaders:
            index, row = leaders[HIDES]
            levels = ("psll_db", "psll_visible_db")
            true = max(
                v for key, v in row.items() if key.split(".")[-1] in levels and v is not None
            )
            rows += [
                (
                    "Hide a sidelobe",
                    f"{standings[HIDES]} cases, inside the edge or between the cuts",
                ),
                (
                    "Best of those",
                    f"{self._described(index, row)}; its true level is {true:.5g} dB",
                ),
            ]
        if MET in leaders:
            rows.append(("Best", self._described(*leaders[MET])))
        elif leaders:
            rows.append(("Best", "none: every design misses a limit or hides a sidelobe"))
        return rows

    def _rows(self) -> list[tuple[str, str]]:
        cause, versions, standings = "", Counter[str](), Counter[str | None]()
        for row in self:
            versions[row["version"]] += 1
            standings[standing(row)] += 1
            cause = cause or (row["message"] if row["status"] == "failed" else "")
        counts = (
            f"{len(self) - self.failed} of {self._plan.cases} finished, {self.failed} failed, "
            f"{self.pending} pending"
        )
        rows = [("Cases", counts + ("" if self._ran is None else f"; {self._ran} ran now"))]
        if skipped := self.skipped:
            rows.append(("Skipped", f"{len(skipped)} invalid combinations, the first {skipped[0]}"))
        if cause:
            rows.append(("First failure", cause))
        rows += self._verdict_rows(standings)
        if len(versions) > 1:
            made = ", ".join(f"{count} by {version}" for version, count in sorted(versions.items()))
            rows.append(("Versions", f"the rows were made by several releases: {made}"))
        if doubtful := self._doubtful():
            rows.append(
                (
                    "Measure again",
                    f"{doubtful} cases of an earlier release, whose figures may be too good; "
                    "see docs/upgrading.md",
                )
            )
        if self._index.foreign:
            rows.append(
                ("Left out", f"{self._index.foreign} stored cases of other problems or seeds")
            )
        return [*rows, ("Table", str(self.folder / TABLE))]

    def __str__(self) -> str:
        return as_text(self._rows())

    def __repr__(self) -> str:
        return f"<SweepResults: {len(self)} of {self._plan.cases} cases in {self.folder}>"

    def _repr_html_(self) -> str:
        shown = [
            *self._plan.keys,
            "seed",
            *["maximized"] * (self._plan.maximands != {None}),
            "psll_db",
            "hpbw_deg",
            "elements",
            "status",
            "hides_sidelobe",
        ]
        shown = [name for name in shown if name in self.columns]
        rows = ([row[name] for name in shown] for row in self)
        return as_html(self._rows()) + as_preview(shown, rows, len(self))


def load_sweep(folder: str | PathLike[str]) -> SweepResults:
    """Open a sweep's folder, finished or not.

    Parameters
    ----------
    folder
        As given to `sweep`, in this or any earlier release.

    Returns
    -------
    SweepResults
        Read from the logs, so it is whole even after a run was killed.

    Raises
    ------
    ValueError
        If the folder is not a sweep's.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> cases = {"seeds": 3, "method.name": ["ga"], "layout.elements": [12, 16]}
    >>> _ = asf.sweep(problem, "out", parameters=cases, workers=1)
    >>> asf.load_sweep("out").pending
    0
    """
    path = as_path(folder)
    plan = read_plan(path)
    return SweepResults(path, plan, Index(path, plan.identities, plan.seeds))
