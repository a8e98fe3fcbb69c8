"""The cases of a sweep. They are numbered, and made one at a time."""

import functools
import hashlib
import itertools
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._io.formats import signatures
from .._io.problems import Reader, read_toml
from .._methods.synthesize import MAX_SEED
from .._model.plain import Plain, checked_table, to_plain
from .._model.problem import Problem
from .._util.checks import brief, flag, instance, integer, is_sequence, positive
from .._util.files import naming
from .cases import METRICS, DesignJob, Job, further_metrics

MAX_CASES, MAX_PROBLEMS = 10_000_000, 1_000_000
LISTED = "cases"  # the axis whose values are tables of keys
_OF_THE_SWEEP = ("seeds", "time_limit", "skip_invalid")
_MISSPELT = re.compile("has an unknown key|has no place in the problem|is not a file")


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted ``layout.elements`` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + instance("a sweep's key", key, str), value


def _plain_value(value: Any) -> Any:
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    return [_plain_value(item) for item in value] if is_sequence(value) else to_plain(value)


def _with_value(table: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy with one entry replaced. In a list of bands, beams or masks, ``*`` is each."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if isinstance(table, list) and (step == "*" or (step.isdecimal() and int(step) < len(table))):
        return [
            _with_value(item, rest, value, key) if step in ("*", str(i)) else item
            for i, item in enumerate(table)
        ]
    if not isinstance(table, dict):
        raise ValueError(
            f"[sweep] key {key!r} has no place in the problem; "
            "bands, beams and masks are written as in band.0, band.*, beam.1 or goal.mask.0"
        )
    return table | {step: _with_value(table.get(step, {}), rest, value, key)}


def _value_at(table: Any, key: str) -> Any:
    """The entry that a dotted key names, or None if the table does not give it."""
    for step in key.split("."):
        table = {str(i): item for i, item in enumerate(table)} if isinstance(table, list) else table
        table = table.get(step) if isinstance(table, dict) else None
    return table


def identity_of(plain: Any) -> int:
    return int(hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16], 16)


class Cases(Protocol):
    """What the folder and the coordinator need of a sweep, or of a comparison of solvers.

    Case number ``i`` is job ``i // len(seeds)`` with the seed ``seeds[i % len(seeds)]``.
    """

    @property
    def seeds(self) -> Sequence[int]: ...
    @property
    def identities(self) -> NDArray[np.uint64]: ...
    def job(self, index: int) -> Job: ...
    def stored(self) -> Plain: ...


def checked_seeds(given: Any) -> Sequence[int]:
    """A count of seeds from 1, or a list of them."""
    if not is_sequence(given):
        return range(1, 1 + integer("seeds", given, 1, MAX_CASES))
    integer("the number of seeds", len(given), 1, MAX_CASES)
    seeds = [integer("seeds", seed, 0, MAX_SEED) for seed in given]
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"seeds must differ; got {brief(seeds)}")
    return seeds


def stored_seeds(seeds: Sequence[int]) -> int | Sequence[int]:
    return len(seeds) if isinstance(seeds, range) else seeds


def _listed_cases(cases: Any, others: Iterable[str]) -> list[Plain]:
    """Each as a table of dotted keys."""
    listed = []
    for index, case in enumerate(cases):
        own = dict(_flattened(checked_table(f"case {index} of the sweep", case)))
        for key in own.keys() & {*_OF_THE_SWEEP, LISTED}:
            raise ValueError(
                f"case {index} has {key}, which belongs to the whole sweep; "
                f'give it beside the list, as in {{"{key}": ..., "cases": [...]}}'
            )
        for key in own.keys() & set(others):
            raise ValueError(f"case {index} has {key}, which the sweep also varies by itself")
        listed.append({key: _plain_value(value) for key, value in own.items()})
    return listed


@dataclass
class Plan:
    """A sweep. Its problems are the valid combinations of its axes' values."""

    base: Plain
    axes: dict[str, list[Any]]
    seeds: Sequence[int]
    time_limit: float | None
    reader: Reader
    path: Path | None = None  # of its own file
    skip_invalid: bool = False

    @functools.cached_property
    def _kinds(self) -> set[tuple[tuple[str, ...], str | None, int]]:
        """`_survey` notes if each problem has the further figures, its maximand and its beams."""
        return set()

    @classmethod
    def from_table(cls, base: Plain, table: Mapping[str, Any], reader: Reader) -> "Plan":
        axes = dict(_flattened(table))
        seeds, limit = checked_seeds(axes.pop("seeds", 1)), axes.pop("time_limit", None)
        skip_invalid = flag("skip_invalid", axes.pop("skip_invalid", False))
        for key, values in axes.items():
            if key == LISTED and is_sequence(values) and len(values) == 0:
                raise ValueError("a sweep's list of cases is empty; it needs at least one case")
            if not is_sequence(values) or len(values) == 0:
                raise ValueError(
                    f"[sweep] key {key!r} must be seeds, time_limit, skip_invalid or a list of "
                    f"values; got {brief(values)}"
                )
        problems = integer(
            "the number of problems in a sweep", math.prod(map(len, axes.values())), 1, MAX_PROBLEMS
        )
        integer("the number of cases in a sweep", problems * len(seeds), 1, MAX_CASES)
        time_limit = None if limit is None else positive("time_limit", limit)
        plain = {
            key: _listed_cases(values, axes) if key == LISTED else _plain_value(values)
            for key, values in axes.items()
        }
        return cls(base, plain, seeds, time_limit, reader, None, skip_invalid)

    @classmethod
    def from_file(cls, path: Path, skip_invalid: bool = False) -> "Plan":
        with naming(path):
            base = read_toml(path, signatures.SWEEP)
            if not isinstance(base.get("sweep"), dict):
                raise ValueError(
                    "a sweep file needs a [sweep] table, such as `seeds = 20`; "
                    "to design this problem once, use `arraysynth run`"
                )
            plan = cls.from_table(base, base.pop("sweep"), Reader(path.parent))
            plan.path, plan.skip_invalid = path, plan.skip_invalid or skip_invalid
            plan.check()
            return plan

    @classmethod
    def from_stored(cls, plain: Plain) -> "Plan":
        return cls.from_table(plain["problem"], plain["sweep"], Reader(files=plain["files"]))

    def stored(self) -> Plain:
        table = {"seeds": stored_seeds(self.seeds), "time_limit": self.time_limit, **self.axes}
        table |= {"skip_invalid": True} if self.skip_invalid else {}
        return {"problem": self.base, "sweep": table, "files": self.reader.files()}

    @property
    def inputs(self) -> list[Path]:
        """The files that it was read from."""
        return [*filter(None, [self.path]), *(source.path for source in self.reader.sources)]

    @functools.cached_property
    def keys(self) -> list[str]:
        """Those of the problem that vary."""
        own = (
            [key for case in v for key in case] if k == LISTED else [k]
            for k, v in self.axes.items()
        )
        return list(dict.fromkeys(itertools.chain(*own)))

    @property
    def cases(self) -> int:
        return self.identities.size * len(self.seeds)

    def _combination(self, number: int) -> dict[str, Any]:
        chosen = []
        for key, values in reversed(self.axes.items()):
            number, place = divmod(number, len(values))
            chosen.append(values[place] if key == LISTED else {key: values[place]})
        return {key: value for each in reversed(chosen) for key, value in each.items()}

    def _problem(self, parameters: dict[str, Any]) -> Problem:
        plain = self.base
        for key, value in parameters.items():
            plain = _with_value(plain, key.split("."), value, key)
        return self.reader.problem(plain)

    def parameters(self, index: int) -> dict[str, Any]:
        """A key that only other cases of a list give has the base problem's value, if any."""
        own = self._combination(int(self._survey[1][index]))
        return {key: own[key] if key in own else _value_at(self.base, key) for key in self.keys}

    def problem(self, index: int) -> Problem:
        return self._problem(self._combination(int(self._survey[1][index])))

    def job(self, index: int) -> Job:
        return DesignJob(self.problem(index), self.time_limit)

    @functools.cached_property
    def _survey(self) -> tuple[NDArray[np.uint64], NDArray[np.intp], dict[int, str]]:
        """The identity and the number of each valid combination, and the fault of each other.

        An identity comes from what is solved: the order of keys and files' names do not matter.
        """
        identities, numbers, faults = [], [], dict[int, str]()
        for number in range(math.prod(map(len, self.axes.values()))):
            try:
                problem = self._problem(parameters := self._combination(number))
                problem._demand.choose(problem.method)
            except (ValueError, TypeError) as error:
                case = ", ".join(f"{key} = {brief(value)}" for key, value in parameters.items())
                faults[number] = f"with {case}: {error}" if case else str(error)
                # A key that does not exist is a slip in the sweep, and not a combination to skip.
                if not self.skip_invalid or _MISSPELT.search(str(error)):
                    raise ValueError(faults[number]) from None
                continue
            identities.append(identity_of([to_plain(problem, defaults=False), self.time_limit]))
            numbers.append(number)
            first = problem._bands[0]
            self._kinds.add((further_metrics(problem), first.goal.maximize, first.beams))
        if not numbers:
            raise ValueError(f"every combination of the sweep is invalid, the first {faults[0]}")
        return np.array(identities, np.uint64), np.array(numbers), faults

    @property
    def identities(self) -> NDArray[np.uint64]:
        return self._survey[0]

    @property
    def metrics(self) -> tuple[str, ...]:
        """The figures that its table has for each pattern."""
        self._survey  # noqa: B018
        return METRICS + max((further for further, _, _ in self._kinds), key=len, default=())

    @property
    def maximands(self) -> set[str | None]:
        """What its problems maximise. None stands for those that minimise."""
        self._survey  # noqa: B018
        return {maximand for _, maximand, _ in self._kinds}

    @property
    def most_beams(self) -> int:
        self._survey  # noqa: B018
        return max((beams for _, _, beams in self._kinds), default=1)

    @property
    def skipped(self) -> list[str]:
        return list(self._survey[2].values())

    def check(self) -> None:
        """Build every problem, and refuse the sweep if one is bad or two are the same."""
        order = np.argsort(self.identities, kind="stable")
        for at in np.flatnonzero(np.diff(self.identities[order]) == 0)[:1]:
            raise ValueError(
                f"[sweep] lists the same problem twice: {brief(self.parameters(int(order[at])))}"
            )
