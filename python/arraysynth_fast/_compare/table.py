"""The runs of a comparison, and their statistics."""

import functools
import json
import math
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._io.problems import Reader
from .._io.results import outcome_from_plain
from .._model.plain import Plain
from .._model.problem import Problem
from .._model.result import Result
from .._sweep.cases import row_of
from .._sweep.folder import COMPARISON, TABLE, Index, stored_plan
from .._sweep.plan import checked_seeds
from .._sweep.results import require_pandas, write_csv
from .._util.checks import integer
from .._util.files import as_path
from .._util.summary import as_preview
from .statistics import holm, rank_test, typical

if TYPE_CHECKING:
    import pandas

_COLUMNS = ("problem", "solver", "seed", "figure", "success", "seconds", "nfev")
_COLUMNS_OF_TARGET = ("reached", "seconds_to_target", "nfev_to_target")
_NEAR_DB = 0.5  # from the best known figure to the default target
_HEADER = ("Problem", "Solver", "Median", "Quartiles", "Best", "Success", "On target")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}


def figure_label(plain: Plain) -> str:
    """What the figure of a stored problem is."""
    goals = [each.get("goal", {}) for each in plain.get("band", [plain])]
    goals[0] = goals[0] | plain.get("beam", [{}])[0]
    if "target" in goals[0]:
        return "Mean squared error"
    labels = {"sidelobes": "PSLL (dB)", "elements": "Elements", "beamwidth": "Edge in u"}
    labels |= {"directivity": "Minus the directivity (dBi)", "eirp": "Minus the EIRP (dBW)"}
    own = {labels[goal.get("maximize") or goal.get("minimize", "sidelobes")] for goal in goals}
    return own.pop() if len(goals) == 1 else f"Sum over the bands: {', '.join(sorted(own))}"


def _near(best: float, label: str) -> float:
    """The default target. A count has no dB, and half a dB of level is about 2 % of an edge."""
    factors = {"Mean squared error": 10 ** (_NEAR_DB / 10), "Elements": 1, "Edge in u": 1.02}
    return best * factors[label] if label in factors else best + _NEAR_DB


def _number(value: float | None, digits: int = 4) -> str:
    return "none" if value is None or value == math.inf else f"{value:.{digits}g}"


class Comparison:
    """The runs of `compare`. Iterating gives a dictionary for each run, with `columns` as its keys.

    Parameters
    ----------
    folder
        The ``out`` of a comparison, finished or not.

    Raises
    ------
    ValueError
        If the folder is not a comparison's.

    Examples
    --------
    >>> _ = asf.compare("thinned48", ["ga", "mbc-ga"], seeds=3, max_evaluations=5000, out="race")
    >>> len(asf.Comparison("race"))
    6
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        with stored_plan(path := as_path(folder)) as plain:
            if COMPARISON not in plain:
                raise ValueError("it is a sweep and no comparison; open it with asf.load_sweep")
            self._plan = plan = plain[COMPARISON]
            self._problems = {each["name"]: each for each in plan["problems"]}
            self._labels = {
                name: figure_label(each["problem"]) for name, each in self._problems.items()
            }
            seeds, solvers = checked_seeds(plan["seeds"]), plan["solvers"]
            pairs = [(problem, solver) for problem in self._problems for solver in solvers]
            identities = [int(each, 16) for each, _ in zip(plan["identities"], pairs, strict=True)]
            self._budget = plan["time_limit"], plan["max_evaluations"], plan["threads"]
        index = Index(path, np.array(identities, np.uint64), seeds)
        self._total, self._runs, self._outcomes = index.state.size, list[Plain](), list[bytes]()
        for case, line in index.records(map(int, np.flatnonzero(index.state))):
            (problem, solver), seed = pairs[case // len(seeds)], seeds[case % len(seeds)]
            self._runs.append(row_of(line) | {"problem": problem, "solver": solver, "seed": seed})
            self._outcomes.append(line)

    @property
    def columns(self) -> list[str]:
        """The keys of each run."""
        return [*_COLUMNS, *_COLUMNS_OF_TARGET, "status", "message"]

    @property
    def pending(self) -> int:
        """How many runs have not ended yet."""
        return self._total - len(self._runs)

    @functools.cached_property
    def _targets(self) -> dict[str, float | None]:
        targets = {}
        for name, problem in self._problems.items():
            found = [
                run["figure"]
                for run in self._runs
                if run["problem"] == name and run["status"] == "ok"
            ]
            best = (
                min(found, default=None) if problem["best_known"] is None else problem["best_known"]
            )
            default = None if best is None else _near(best, self._labels[name])
            targets[name] = default if problem["target"] is None else problem["target"]
        return targets

    @property
    def targets(self) -> dict[str, float | None]:
        """For each problem, the figure that a run must reach to be on target."""
        return dict(self._targets)

    def __len__(self) -> int:
        return len(self._runs)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for run in self._runs:
            target, success = self._targets[run["problem"]], run["status"] == "ok"
            reached = success and target is not None and run["figure"] <= target
            points = (point for point in run.get("curve", ()) if reached and point[2] <= target)
            first = next(points, (run.get("seconds"), run.get("nfev")) if reached else (None, None))
            known = (
                run
                | {"success": success}
                | dict(zip(_COLUMNS_OF_TARGET, (reached, *first), strict=False))
            )
            yield {column: known.get(column) for column in self.columns}

    def result(self, run: int) -> Result:
        """The design of a run.

        Parameters
        ----------
        run
            Its place among the runs, from 0.

        Returns
        -------
        Result
            As `synthesize` or `evaluate` gave it.
        """
        own = self._runs[run := integer("run", run, -len(self), len(self) - 1)]
        if not (outcome := json.loads(self._outcomes[run])["result"]):
            raise ValueError(f"run {run} has no design: {own['message']}")
        problem = Problem.from_dict(self._problems[own["problem"]]["problem"])
        method = Reader().method(outcome["options"], [None] * len(problem._bands))
        return outcome_from_plain(outcome, problem._resolved(method))

    def summary(self) -> list[dict[str, Any]]:
        """The statistics of each solver on each problem. A run without success counts as the worst.

        Returns
        -------
        list
            Dictionaries with ``problem``, ``solver`` and ``runs``; the figures ``best``,
            ``lower_quartile``, ``median`` and ``upper_quartile``; ``success_rate`` and
            ``reached_rate``; the medians ``seconds_to_target`` and ``nfev_to_target``; the counts
            ``failed`` and ``overran``; and ``p_value``. That is of a two-sided Mann-Whitney test
            against the solver with the best median, whose own is None, with Holm's correction.
        """
        groups: dict[str, dict[str, list[Plain]]] = {}
        for run in self:
            groups.setdefault(run["problem"], {}).setdefault(run["solver"], []).append(run)
        rows = []
        for problem, solvers in groups.items():
            figures = {
                name: [run["figure"] if run["success"] else math.inf for run in runs]
                for name, runs in solvers.items()
            }
            leader = min(figures, key=lambda name: (typical(figures[name]), min(figures[name])))
            tests = holm(
                {
                    name: rank_test(own, figures[leader])
                    for name, own in figures.items()
                    if name != leader
                }
            )
            for name, runs in solvers.items():
                row = {
                    "problem": problem,
                    "solver": name,
                    "runs": len(runs),
                    "best": min(figures[name]),
                }
                for key, share in (
                    ("lower_quartile", 0.25),
                    ("median", 0.5),
                    ("upper_quartile", 0.75),
                ):
                    row[key] = typical(figures[name], share)
                for key in ("success", "reached"):
                    row[f"{key}_rate"] = sum(run[key] for run in runs) / len(runs)
                for key in _COLUMNS_OF_TARGET[1:]:
                    row[key] = typical([run[key] if run["reached"] else math.inf for run in runs])
                for key in ("failed", "overran"):
                    row[key] = sum(run["status"] == key for run in runs)
                rows.append(row | {"p_value": tests.get(name)})
        return rows

    def to_pandas(self) -> "pandas.DataFrame":
        """The runs as a table, with the ``pandas`` extra.

        Returns
        -------
        DataFrame
            Its index is the run that `result` takes. A missing number is NaN.
        """
        require_pandas()
        import pandas

        table = pandas.DataFrame(list(self), columns=self.columns)
        numbers = ["figure", "seconds", "nfev", *_COLUMNS_OF_TARGET[1:]]
        table[numbers] = table[numbers].apply(pandas.to_numeric)
        return table

    def _cells(self) -> list[list[str]]:
        """The summary as text, under its header."""
        timed = self._budget[0] is not None
        cells = [[*_HEADER, "Seconds to target" if timed else "Evaluations to target", "p"]]
        for row in self.summary():
            shares = (
                f"{round(row[f'{key}_rate'] * row['runs'])}/{row['runs']}"
                for key in ("success", "reached")
            )
            cells.append(
                [
                    *(" ".join(row[key].split()) for key in ("problem", "solver")),
                    _number(row["median"]),
                    f"{_number(row['lower_quartile'])} to {_number(row['upper_quartile'])}",
                    _number(row["best"]),
                    *shares,
                    _number(row["seconds_to_target"], 2)
                    if timed
                    else _number(row["nfev_to_target"], 9),
                    "best" if row["p_value"] is None else _number(row["p_value"], 2),
                ]
            )
        return cells

    def _remarks(self) -> list[str]:
        seconds, count, threads = self._budget
        limits = [f"{seconds or 0:g} s"] * bool(seconds) + [f"{count} evaluations"] * bool(count)
        targets = ", ".join(f"{_number(each)} for {name}" for name, each in self._targets.items())
        remarks = [
            f"Each run had {' and '.join(limits)} on {threads} thread{'s' * (threads > 1)}. "
            f"The target is {targets}."
        ]
        remarks += [
            f"The figure of {name} is m{label[1:]}, so that lower is better."
            for name, label in self._labels.items()
            if label.startswith("Minus")
        ]
        for status, verb in (("failed", "raised an error"), ("overran", "overran the budget")):
            for solver in self._plan["solvers"]:
                runs = [
                    run for run in self._runs if (run["solver"], run["status"]) == (solver, status)
                ]
                remarks += [
                    f"{solver} {verb} in {len(runs)} runs, the first time with: {run['message']}"
                    for run in runs[:1]
                ]
        return remarks + [f"{self.pending} of {self._total} runs have not ended."] * bool(
            self.pending
        )

    def to_markdown(self) -> str:
        """The summary as a table for Markdown.

        Returns
        -------
        str
            The table, and under it the budget, the targets and any failures.
        """

        def escaped(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", " ".join(text.split()))

        header, *rows = ([escaped(cell) for cell in row] for row in self._cells())
        lines = (
            f"| {' | '.join(row)} |"
            for row in [header, ["---"] * 2 + ["---:"] * (len(header) - 2), *rows]
        )
        return "\n".join([*lines, "", *map(escaped, self._remarks())]) + "\n"

    def to_latex(self) -> str:
        """The summary as a ``tabular`` for LaTeX, which needs the package booktabs.

        Returns
        -------
        str
            The table, and the budget, the targets and any failures as comments.
        """

        def line(row: list[str]) -> str:
            names = (
                re.sub(r"[\\~^<>|\[*&%$#_{}]", lambda m: _LATEX.get(m[0], f"\\{m[0]}"), cell)
                for cell in row[:2]
            )
            return (
                " & ".join([*names, *(re.sub(r"(?<![\w.])-", "$-$", cell) for cell in row[2:])])
                + r" \\"
            )

        header, *rows = self._cells()
        lines = [f"% {' '.join(remark.split())}" for remark in self._remarks()]
        lines += [
            rf"\begin{{tabular}}{{ll{'r' * (len(header) - 2)}}}",
            r"\toprule",
            line(header),
            r"\midrule",
        ]
        return "\n".join([*lines, *map(line, rows), r"\bottomrule", r"\end{tabular}"]) + "\n"

    def _write_csv(self, folder: Path) -> None:
        write_csv(folder / TABLE, self.columns, (run.values() for run in self))

    def __str__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
        return "\n".join([*lines, *self._remarks()])

    def __repr__(self) -> str:
        return f"<Comparison: {len(self)} of {self._total} runs>"

    def _repr_html_(self) -> str:
        header, *rows = self._cells()
        return as_preview(header, rows, len(rows))
