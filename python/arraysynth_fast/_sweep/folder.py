"""A sweep's folder: its plan, and one append-only log for each writer. There are no locks."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._files.stored import FORMAT_VERSION, read_stored
from .._files.text import naming, read_text, replacing
from .cases import head_of
from .plan import Plan

PENDING, FAILED, DONE = 0, 1, 2
_OPEN_LOGS = 64


def write_plan(folder: Path, plan: Plan) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"the sweep's folder {folder} is a file")
    stored = folder / "sweep.json"
    if stored.exists():  # refuse a folder of a later release, or someone else's file
        with naming(stored), read_stored(read_text(stored), "sweep"):
            pass
    elif (folder / "results.csv").exists() and not (folder / "cases").exists():
        raise ValueError(f"{folder} has a results.csv that no sweep wrote; choose another folder")
    (folder / "cases").mkdir(parents=True, exist_ok=True)
    with replacing(stored) as file:
        file.write(json.dumps({"format_version": FORMAT_VERSION, **plan.stored()}).encode())


def read_plan(folder: Path) -> Plan:
    if not (folder / "sweep.json").is_file():
        raise ValueError(f"{folder} is not a sweep's folder: it has no sweep.json")
    with naming(folder / "sweep.json") as file, read_stored(read_text(file), "sweep") as plain:
        return Plan.from_stored(plain)


class Log:
    """This writer's own file. No other run appends to it, so a torn end stays at the end."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "cases" / f"{os.urandom(8).hex()}.jsonl"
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

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder = folder
        self._order = np.argsort(plan.identities)
        self._sorted = plan.identities[self._order]
        self._seeds = plan.seeds
        self._places = (
            None if isinstance(plan.seeds, range) else {s: i for i, s in enumerate(plan.seeds)}
        )
        self._read: dict[Path, int] = {}  # bytes of each log
        self.state = np.zeros(plan.cases, np.uint8)
        self._log = np.zeros(plan.cases, np.uint32)
        self._offset = np.zeros(plan.cases, np.int64)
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
        for path in sorted((self._folder / "cases").glob("*.jsonl")):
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
