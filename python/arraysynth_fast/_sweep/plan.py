"""The cases of a sweep. They are numbered, and made one at a time."""

import functools
import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._io.formats import signatures
from .._io.problems import Reader, read_toml
from .._methods.synthesize import MAX_SEED
from .._model.plain import Plain, to_plain
from .._model.problem import Problem
from .._util.checks import brief, instance, integer, is_sequence, positive
from .._util.files import naming

MAX_CASES, MAX_PROBLEMS = 10_000_000, 1_000_000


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
    """A copy with one entry replaced. In a list of bands or masks, ``*`` is each of them."""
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
            "bands and masks are written as in band.0, band.* or goal.mask.0"
        )
    return table | {step: _with_value(table.get(step, {}), rest, value, key)}


def _digest(plain: Any) -> str:
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


@dataclass
class Plan:
    """Case number ``i`` is problem ``i // len(seeds)`` with seed ``seeds[i % len(seeds)]``."""

    base: Plain
    axes: dict[str, list[Any]]
    seeds: Sequence[int]
    time_limit: float | None
    reader: Reader
    path: Path | None = None  # of its own file

    @classmethod
    def from_table(cls, base: Plain, table: Mapping[str, Any], reader: Reader) -> "Plan":
        axes = dict(_flattened(table))
        given, limit = axes.pop("seeds", 1), axes.pop("time_limit", None)
        seeds: Sequence[int]
        if is_sequence(given):
            integer("the number of seeds", len(given), 1, MAX_CASES)
            seeds = [integer("seeds", seed, 0, MAX_SEED) for seed in given]
            if len(set(seeds)) < len(seeds):
                raise ValueError(f"seeds must differ; got {brief(seeds)}")
        else:
            seeds = range(1, 1 + integer("seeds", given, 1, MAX_CASES))
        for key, values in axes.items():
            if not is_sequence(values) or len(values) == 0:
                raise ValueError(
                    f"[sweep] key {key!r} must be seeds, time_limit or a list of values; "
                    f"got {brief(values)}"
                )
        problems = integer(
            "the number of problems in a sweep", math.prod(map(len, axes.values())), 1, MAX_PROBLEMS
        )
        integer("the number of cases in a sweep", problems * len(seeds), 1, MAX_CASES)
        time_limit = None if limit is None else positive("time_limit", limit)
        return cls(
            base,
            {key: _plain_value(values) for key, values in axes.items()},
            seeds,
            time_limit,
            reader,
        )

    @classmethod
    def from_file(cls, path: Path) -> "Plan":
        with naming(path):
            base = read_toml(path, signatures.SWEEP)
            if not isinstance(base.get("sweep"), dict):
                raise ValueError(
                    "a sweep file needs a [sweep] table, such as `seeds = 20`; "
                    "to design this problem once, use `arraysynth run`"
                )
            plan = cls.from_table(base, base.pop("sweep"), Reader(path.parent))
            plan.path = path
            plan.check()
            return plan

    @classmethod
    def from_stored(cls, plain: Plain) -> "Plan":
        return cls.from_table(plain["problem"], plain["sweep"], Reader(files=plain["files"]))

    def stored(self) -> Plain:
        seeds = len(self.seeds) if isinstance(self.seeds, range) else self.seeds
        table = {"seeds": seeds, "time_limit": self.time_limit, **self.axes}
        return {"problem": self.base, "sweep": table, "files": self.reader.files()}

    @property
    def inputs(self) -> list[Path]:
        """The files that it was read from."""
        return [*filter(None, [self.path]), *(source.path for source in self.reader.sources)]

    @property
    def problems(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def cases(self) -> int:
        return self.problems * len(self.seeds)

    def parameters(self, index: int) -> dict[str, Any]:
        chosen = {}
        for key, values in reversed(self.axes.items()):
            index, place = divmod(index, len(values))
            chosen[key] = values[place]
        return dict(reversed(chosen.items()))

    def problem(self, index: int) -> Problem:
        plain = self.base
        for key, value in self.parameters(index).items():
            plain = _with_value(plain, key.split("."), value, key)
        return self.reader.problem(plain)

    def _identity(self, index: int) -> int:
        """From what is solved: the order of keys and the names of files do not matter."""
        try:
            problem = self.problem(index)
            problem._demand.choose(problem.method)
        except (ValueError, TypeError) as error:
            case = ", ".join(
                f"{key} = {brief(value)}" for key, value in self.parameters(index).items()
            )
            raise ValueError(f"with {case}: {error}" if case else str(error)) from None
        return int(_digest([to_plain(problem, defaults=False), self.time_limit])[:16], 16)

    @functools.cached_property
    def identities(self) -> NDArray[np.uint64]:
        return np.fromiter(map(self._identity, range(self.problems)), np.uint64, self.problems)

    def check(self) -> None:
        """Build every problem, and refuse the sweep if one is bad or two are the same."""
        order = np.argsort(self.identities, kind="stable")
        for at in np.flatnonzero(np.diff(self.identities[order]) == 0)[:1]:
            raise ValueError(
                f"[sweep] lists the same problem twice: {brief(self.parameters(int(order[at])))}"
            )
