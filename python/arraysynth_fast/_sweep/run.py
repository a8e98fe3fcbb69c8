"""The coordinator: it hands out the cases that a folder lacks, and logs what comes back."""

import contextlib
import itertools
import multiprocessing
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from os import PathLike
from pathlib import Path
from typing import Any

from .._io.problems import Reader
from .._model.plain import to_plain
from .._model.problem import Problem
from .._util.checks import instance, integer, pair
from .._util.files import as_path, check_distinct
from .._util.threads import allowed_cores, thread_count
from .cases import Chunk, failure
from .folder import DONE, PLAN, TABLE, Index, Log, write_plan
from .plan import Plan
from .pools import LocalPool, Outcome, Pool, pool_for
from .results import SweepResults

_CHUNK_SECONDS = 0.1  # long enough to hide the cost of a task, short enough to lose little
_MAX_CHUNK = 200
_POLL_SECONDS = 2  # between questions to a cluster
_START_SECONDS = 30  # that a cluster may take to get its first worker before we remark on it
_RESUME = "finished cases are kept, so run the same sweep again to resume"


class _Coordinator:
    def __init__(
        self,
        plan: Plan,
        todo: Iterator[int],
        threads: int,
        pool: Pool,
        log: Log,
        advance: Callable[[int], object],
        write_table: Callable[[], object],
    ) -> None:
        self._plan, self._todo, self._threads = plan, todo, threads
        self._pool, self._log, self._advance = pool, log, advance
        self._write_table = write_table
        self._remark_at: float | None = time.monotonic() + _START_SECONDS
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
        self._running[self._pool.submit(chunk)] = chunk

    def _collect(self, alone: bool) -> None:
        """Log what has finished. If a lost case ran `alone`, it is the one that kills workers."""
        broken = None
        for future in wait(self._running, 0.25, FIRST_COMPLETED).done:
            chunk = self._running.pop(future)
            try:
                records, seconds = future.result()
                self._remark_at = self._remark_at and 0  # there has been a worker
                wanted = int(_CHUNK_SECONDS * len(chunk) / max(seconds, 1e-6))
                self._size = max(min(wanted, 2 * self._size, _MAX_CHUNK), 1)
            except (Exception, CancelledError) as error:
                if cause := _cause_of_loss(error):
                    broken = cause
                    continue
                if not alone:
                    self._suspects.extend(chunk.singles())
                    continue
                records = failure(chunk.groups[0][0], chunk.groups[0][2][0], error)
            self._log.append(records)
            self._advance(len(chunk))
        if broken:
            self._pool.slots()  # it may know a better cause
            raise BrokenExecutor(broken)

    def _poll(self) -> int:
        """The pool's slots. A cluster may get workers again, so their loss is only told."""
        slots = self._pool.slots()
        if self._pool.has_workers:
            self._remark_at = 0
        elif self._remark_at is not None and time.monotonic() > self._remark_at:
            self._remark_at = None
            self._write_table()
            warnings.warn(
                "the cluster has no workers, and the sweep waits for some. "
                f"If you stop it, {_RESUME}",
                stacklevel=5,
            )
        return slots

    def run(self) -> None:
        slots, asked, alone = 0, -float("inf"), False
        try:
            while True:
                if time.monotonic() > asked + _POLL_SECONDS:
                    slots, asked = self._poll(), time.monotonic()
                alone = alone and bool(self._running)
                while (
                    not (self._suspects or alone)
                    and len(self._running) < slots
                    and (chunk := self._next_chunk())
                ):
                    self._submit(chunk)
                if self._running:
                    self._collect(alone)
                elif self._suspects:
                    self._submit(self._suspects.popleft())
                    alone = True
                else:
                    return
        except BrokenExecutor as error:
            for future in self._running:
                if future.done() and not future.cancelled() and future.exception() is None:
                    self._log.append(future.result()[0])
            self._write_table()
            raise ConnectionError(f"{error}; {_RESUME}") from error
        finally:
            for future in self._running:
                future.cancel()


def _cause_of_loss(error: BaseException) -> str | None:
    """Why no case can run any more; None if this one may be at fault."""
    if isinstance(error, ImportError):
        return f"the workers cannot import the library ({error}); install it where they run"
    if type(error).__name__ in ("NoWorkerError", "NoValidWorkerError"):  # Dask's own time-out
        return "the cluster has no workers"
    if isinstance(error, BrokenExecutor | CancelledError):
        return f"the executor has stopped ({str(error) or type(error).__name__})"
    return None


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
    """Run the cases of a sweep that the folder `out` does not have yet.

    Parameters
    ----------
    problem
        A sweep file, or a `Problem`.
    out
        A folder that is new, empty or this sweep's own.
    parameters
        With a `Problem`, in place of the file's ``[sweep]`` table:
        ``{"seeds": 20, "layout.elements": [32, 48]}``.
    workers
        Local processes; by default one for each core that the host allows.
    executor
        Any `concurrent.futures` executor, a Dask client, or a Dask scheduler's address.
    shard
        ``(i, n)`` runs part i of n, counted from 0.
    progress
        Show a bar on standard error.

    Returns
    -------
    SweepResults
        Every case that has finished or failed, in this call or before.

    Raises
    ------
    ValueError
        If any problem is wrong, or the folder holds other files. No case has then run.
    ConnectionError
        If the cluster is lost. What is finished is kept.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> cases = {"seeds": 3, "method.name": ["ga"], "layout.elements": [12, 16]}
    >>> len(asf.sweep(problem, "out", parameters=cases, workers=1))
    6
    """
    return sweep_with_outputs(problem, out, parameters, workers, executor, shard, progress, [])


def _processes(workers: int | None) -> int:
    """OpenMP's limit is one on threads. A daemon, as a pool's worker is, may start no process."""
    if workers is None or workers == -1:
        return 1 if multiprocessing.current_process().daemon else allowed_cores()
    return thread_count(workers)


def sweep_with_outputs(
    problem: str | PathLike[str] | Problem,
    out: str | PathLike[str],
    parameters: Mapping[str, Any] | None,
    workers: int | None,
    executor: object,
    shard: tuple[int, int] | None,
    progress: bool,
    outputs: list[Path],
) -> SweepResults:
    """`outputs` are files that the caller will write, which are checked before any work."""
    from tqdm import tqdm

    folder, cores = as_path(out), _processes(workers)
    part, parts = pair(
        "shard", (0, 1) if shard is None else shard, lambda n, v: integer(n, v, 0, 10**7)
    )
    if part >= parts:
        raise ValueError(f"shard must be I of N with 0 <= I < N; got {part} of {parts}")
    plan = _plan(problem, parameters)
    check_distinct(plan.inputs, [folder / PLAN, folder / TABLE, *outputs])
    with contextlib.ExitStack() as stack:
        pool = Pool() if executor is None else pool_for(executor, cores)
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
        threads = 1 if executor is not None else min(cores // max(total, 1), thread_count(workers))
        log = stack.enter_context(contextlib.closing(Log(folder)))
        bar = stack.enter_context(tqdm(total=total, unit="case")) if progress else None
        results = SweepResults(folder, plan, index)
        results._ran = total

        def write_table() -> None:
            index.update()
            results._write_csv()
            # A shard that finished meanwhile may have had its table replaced by this staler one.
            while index.update() and not results.pending:
                results._write_csv()

        advance = bar.update if bar is not None else lambda _: None
        _Coordinator(plan, todo(), max(threads, 1), pool, log, advance, write_table).run()
    write_table()
    return results
