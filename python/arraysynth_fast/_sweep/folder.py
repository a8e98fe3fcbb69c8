"""A sweep's folder: its plan, and one append-only log for each writer. There are no locks."""

import contextlib
import errno
import json
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._io.source import listed
from .._model.plain import Plain
from .._util.files import naming, read_text, replacing
from .._util.stored import FORMAT_VERSION, read_stored
from .cases import head_of
from .plan import Cases, Plan

PENDING, FAILED, DONE = 0, 1, 2
PLAN, TABLE, LOGS = "sweep.json", "results.csv", "cases"
COMPARISON = "comparison"  # the key of a plan that compares solvers
_OPEN_LOGS = 64
_STALE_WAITS = (0.05, 0.2, 1, 3)  # seconds


def _stored_plan(folder: Path) -> str:
    """On NFS a file that another machine has just replaced is stale for a moment."""
    for wait in _STALE_WAITS:
        try:
            return read_text(folder / PLAN)
        except OSError as error:
            if error.errno not in (errno.ESTALE, errno.ENOENT):
                raise
            time.sleep(wait)
    return read_text(folder / PLAN)


def _has_records(logs: Path) -> bool:
    for log in logs.glob("*.jsonl"):
        with log.open("rb") as file:
            if any(map(head_of, file)):
                return True
    return False


def _refuse_foreign(folder: Path, names: set[str]) -> None:
    """For a folder without a plan. Other shards may be writing theirs, under hidden names."""
    if (folder / LOGS).is_dir():
        if _has_records(folder / LOGS):
            return
        names = names if any((folder / LOGS).iterdir()) else names - {LOGS}
    foreign = sorted(name for name in names if not name.startswith("."))
    if foreign and not (folder / PLAN).exists():
        raise ValueError(
            f"{folder} holds {listed(foreign)}, which no sweep wrote; "
            "choose a folder that is new, empty or a sweep's own"
        )


def write_plan(folder: Path, plan: Cases) -> None:
    """Only a plan that differs is replaced, so the shards of one sweep leave it alone."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"the sweep's folder {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    own = plan.stored()
    names, stored = {path.name for path in folder.iterdir()}, None
    if PLAN in names:  # refuse a folder of a later release, or someone else's file
        with naming(folder / PLAN), read_stored(stored := _stored_plan(folder), "sweep") as plain:
            if not own.keys() - {"files"} <= plain.keys():
                kind = "comparison" if COMPARISON in own else "sweep"
                raise ValueError(f"not a {kind} file; choose a folder that is new or empty")
    else:
        _refuse_foreign(folder, names)
    text = json.dumps({"format_version": FORMAT_VERSION, **own})
    if text != stored:
        with replacing(folder / PLAN) as file:
            file.write(text.encode())
    (folder / LOGS).mkdir(exist_ok=True)


@contextlib.contextmanager
def stored_plan(folder: Path) -> Iterator[Plain]:
    if not folder.is_dir() or PLAN not in {path.name for path in folder.iterdir()}:
        raise ValueError(f"{folder} is not a sweep's folder: it has no {PLAN}")
    with naming(folder / PLAN), read_stored(_stored_plan(folder), "sweep") as plain:
        yield plain


def read_plan(folder: Path) -> Plan:
    with stored_plan(folder) as plain:
        if COMPARISON in plain:
            raise ValueError("it is a comparison of solvers; open it with asf.Comparison")
        plan = Plan.from_stored(plain)
        _ = plan.identities  # builds every problem, so that a bad one is named with its file
        return plan


class Log:
    """This writer's own file. No other run appends to it, so a torn end stays at the end."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / LOGS / f"{os.urandom(8).hex()}.jsonl"
        self._file: BinaryIO | None = None

    def append(self, records: bytes) -> None:
        if self._file is None:
            self._file = self._path.open("xb", buffering=0)
            with contextlib.suppress(OSError):  # some file systems cannot sync a folder
                descriptor = os.open(self._path.parent, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        rest = memoryview(records)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            message = f"{error.strerror}; finished cases are kept, so run the sweep again to resume"
            raise OSError(error.errno, message, str(self._path)) from None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


class Index:
    """Where each case's record lies: 13 bytes a case. A success outranks a failure."""

    def __init__(self, folder: Path, identities: NDArray[np.uint64], seeds: Sequence[int]) -> None:
        self._folder = folder
        self._order = np.argsort(identities)
        self._sorted, self._seeds, cases = (
            identities[self._order],
            seeds,
            identities.size * len(seeds),
        )
        self._places = None if isinstance(seeds, range) else {s: i for i, s in enumerate(seeds)}
        self._read: dict[Path, int] = {}  # bytes of each log
        self.state = np.zeros(cases, np.uint8)
        self._log = np.zeros(cases, np.uint32)
        self._offset = np.zeros(cases, np.int64)
        self.foreign = 0  # records of other problems or seeds
        self.update()

    def _problem(self, identity: int) -> int | None:
        at = int(np.searchsorted(self._sorted, np.uint64(identity)))
        return (
            int(self._order[at])
            if at < self._sorted.size and self._sorted[at] == identity
            else None
        )

    def _place(self, seed: int) -> int | None:
        if self._places is not None:
            return self._places.get(seed)
        return self._seeds.index(seed) if seed in self._seeds else None

    def update(self) -> bool:
        """Read what has been appended since the last time, and say whether that changed a case."""
        changed, known, problem = False, -1, None
        for path in sorted((self._folder / LOGS).glob("*.jsonl")):
            self._read.setdefault(path, 0)
        for number, (path, offset) in enumerate(self._read.items()):
            with path.open("rb") as file:
                file.seek(offset)
                for line in file:
                    if not line.endswith(b"\n"):
                        break  # torn, or still being written
                    if head := head_of(line):
                        if head[0] != known:
                            known, problem = head[0], self._problem(head[0])
                        place, state = self._place(head[1]), FAILED if head[2] else DONE
                        if problem is None or place is None:
                            self.foreign += 1
                        elif state > self.state[case := problem * len(self._seeds) + place]:
                            self.state[case], self._log[case], self._offset[case] = (
                                state,
                                number,
                                offset,
                            )
                            changed = True
                    offset += len(line)
            self._read[path] = offset
        return changed

    def records(self, cases: Iterator[int]) -> Iterator[tuple[int, bytes]]:
        paths, files = list(self._read), dict[int, BinaryIO]()
        try:
            for case in cases:
                number = int(self._log[case])
                if number not in files:
                    if len(files) == _OPEN_LOGS:
                        files.popitem()[1].close()
                    files[number] = paths[number].open("rb")
                files[number].seek(self._offset[case])
                yield case, files[number].readline()
        finally:
            for file in files.values():
                file.close()
