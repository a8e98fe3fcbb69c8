"""The coordinator: it hands out the cases that a folder lacks, and logs what comes back."""

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from os import PathLike
from typing import Any

from .._checks import instance, integer, pair
from .._files.text import as_path
from .._problem import Problem
from .._schema import Reader, to_plain
from .._threads import thread_count
from .cases import Chunk, failure
from .folder import DONE, Index, Log, write_plan
from .plan import Plan
from .pools import GivenPool, LocalPool, Outcome, Pool
from .results import SweepResults

_CHUNK_SECONDS = 0.1  # long enough to hide the cost of a task, short enough to lose little
_MAX_CHUNK = 200


class _Coordinator:
    def __init__(
        self,
        plan: Plan,
        todo: Iterator[int],
        threads: int,
        pool: Pool,
        log: Log,
        advance: Callable[[int], object],
    ) -> None:
        self._plan, self._todo, self._threads = plan, todo, threads
        self._pool, self._log, self._advance = pool, log, advance
        self._size = 1
        self._problem: tuple[int, Problem] | None = None
        self._running: dict[Outcome, Chunk] = {}
        self._suspects: deque[Chunk] = deque()  # cases that were under way when a worker died

    def _next_chunk(self) -> Chunk:
        plan, groups = self._plan, []
        cases = itertools.islice(self._todo, self._size)
        for number, own in itertools.groupby(cases, lambda case: case // len(plan.seeds)):
            if self._problem is None or self._problem[0] != number:
                self._problem = number, plan.problem(number)
            seeds = [plan.seeds[case % len(plan.seeds)] for case in own]
            groups.append((int(plan.identities[number]), self._problem[1], seeds))
        return Chunk(groups, plan.time_limit, self._threads)

    def _submit(self, chunk: Chunk) -> None:
        try:
            future = self._pool.submit(chunk)
        except BrokenExecutor as error:
            future = Outcome()
            future.set_exception(error)
        self._running[future] = chunk

    def _collect(self, alone: bool) -> None:
        """Log what has finished. If a lost case ran `alone`, it is the one that kills workers."""
        broken = None
        for future in wait(self._running, 0.25, FIRST_COMPLETED).done:
            chunk = self._running.pop(future)
            try:
                records, seconds = future.result()
                wanted = int(_CHUNK_SECONDS * len(chunk) / max(seconds, 1e-6))
                self._size = max(min(wanted, 2 * self._size, _MAX_CHUNK), 1)
            except (Exception, CancelledError) as error:
                broken = error if isinstance(error, BrokenExecutor | CancelledError) else broken
                if not alone:
                    self._suspects.extend(chunk.singles())
                    continue
                records = failure(chunk.groups[0][0], chunk.groups[0][2][0], error)
            self._log.append(records)
            self._advance(len(chunk))
        if broken is not None and not self._running:
            raise ConnectionError(
                f"the executor has stopped ({broken!r}); run the sweep again to resume"
            )

    def run(self) -> None:
        slots, asked = 0, 0.0
        try:
            while True:
                if time.monotonic() > asked + 2:
                    slots, asked = self._pool.slots(), time.monotonic()
                while (
                    not self._suspects
                    and len(self._running) < slots
                    and (chunk := self._next_chunk())
                ):
                    self._submit(chunk)
                if self._running:
                    self._collect(alone=False)
                elif self._suspects:
                    self._submit(self._suspects.popleft())
                    while self._running:
                        self._collect(alone=True)
                else:
                    return
        finally:
            for future in self._running:
                future.cancel()


def _plan(problem: str | PathLike[str] | Problem, parameters: Mapping[str, Any] | None) -> Plan:
    if not isinstance(problem, Problem):
        if parameters is not None:
            raise ValueError("a sweep file has its parameters in its [sweep] table")
        return Plan.from_file(as_path(problem))
    table = instance("parameters", parameters or {}, dict)
    plan = Plan.from_table(to_plain(problem, defaults=False), table, Reader(as_path(".")))
    plan.check()
    return plan


def sweep(
    problem: str | PathLike[str] | Problem,
    out: str | PathLike[str],
    *,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = None,
    executor: object = None,
    shard: tuple[int, int] | None = None,
    progress: bool = False,
) -> SweepResults:
    """Run the cases of a sweep that the folder `out` does not have yet; see docs/sweeps.md.

    Parameters
    ----------
    problem
        A sweep file, or a `Problem` with `parameters` in place of the ``[sweep]`` table, such as
        ``{"seeds": 20, "layout.elements": [32, 48]}``.
    workers
        Local processes; by default one for each core that the host allows.
    executor
        Any `concurrent.futures` executor, a Dask client, or a Dask scheduler's address.
    shard
        ``(i, n)`` runs part i of n, counted from 0.
    progress
        Show a bar on standard error.
    """
    from tqdm import tqdm

    folder, cores = as_path(out), thread_count(workers)
    part, parts = pair(
        "shard", (0, 1) if shard is None else shard, lambda n, v: integer(n, v, 0, 10**7)
    )
    if part >= parts:
        raise ValueError(f"shard must be I of N with 0 <= I < N; got {part} of {parts}")
    plan = _plan(problem, parameters)
    with contextlib.ExitStack() as stack:
        pool = Pool() if executor is None else GivenPool(executor, cores)
        stack.callback(pool.close)
        write_plan(folder, plan)
        index = Index(folder, plan)

        def todo() -> Iterator[int]:
            for number, identity in enumerate(map(int, plan.identities)):
                for case, seed in enumerate(plan.seeds, number * len(plan.seeds)):
                    if (identity + seed) % parts == part and index.state[case] != DONE:
                        yield case

        total = sum(1 for _ in todo())
        if executor is None and min(cores, total) > 1:
            pool = LocalPool(min(cores, total))
            stack.callback(pool.close)
        threads = max(cores // max(total, 1), 1) if executor is None else 1
        log = stack.enter_context(contextlib.closing(Log(folder)))
        bar = stack.enter_context(tqdm(total=total, unit="case")) if progress else None
        _Coordinator(
            plan, todo(), threads, pool, log, bar.update if bar is not None else lambda _: None
        ).run()

    results = SweepResults(folder, plan, index)
    results._ran = total
    index.update()
    results._write_csv()
    # A shard that finished meanwhile may have had its table replaced by this staler one.
    while index.update() and not results.pending:
        results._write_csv()
    return results
