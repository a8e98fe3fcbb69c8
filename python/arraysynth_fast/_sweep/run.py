"""The coordinator: it hands out the cases that a folder lacks, and logs what comes back."""

import contextlib
import itertools
import multiprocessing
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, wait
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from .._io.problems import Reader
from .._model.plain import to_plain
from .._model.problem import Problem
from .._util.checks import flag, instance, integer, is_sequence, pair
from .._util.files import as_path, check_distinct
from .._util.threads import allowed_cores, thread_count
from .cases import Chunk, Job, failure
from .folder import DONE, PLAN, TABLE, Index, Log, write_plan
from .plan import LISTED, Cases, Plan
from .pools import LocalPool, Outcome, Pool, pool_for
from .results import SweepResults

_CHUNK_SECONDS = 0.1  # long enough to hide the cost of a task, short enough to lose little
_MAX_CHUNK = 200
_POLL_SECONDS = 2  # between questions to a cluster
_START_SECONDS = 30  # that a cluster may take to get its first worker before we remark on it
_RESUME = "finished cases are kept, so run the same sweep again to resume"
Subject = str | PathLike[str] | Problem
Parameters = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None


class _Coordinator:
    def __init__(
        self,
        plan: Cases,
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
        self._job: tuple[int, Job] | None = None
        self._running: dict[Outcome, Chunk] = {}
        self._suspects: deque[Chunk] = deque()  # cases that were under way when a worker died

    def _next_chunk(self) -> Chunk:
        plan, groups = self._plan, []
        cases = itertools.islice(self._todo, self._size)
        for number, own in itertools.groupby(cases, lambda case: case // len(plan.seeds)):
            if self._job is None or self._job[0] != number:
                self._job = number, plan.job(number)
            seeds = [plan.seeds[case % len(plan.seeds)] for case in own]
            groups.append((int(plan.identities[number]), self._job[1], seeds))
        return Chunk(groups, self._threads)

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
                stacklevel=6,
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


def _plan(problem: Subject, parameters: Parameters, skip_invalid: bool) -> Plan:
    if not isinstance(problem, Problem):
        if parameters is not None:
            raise ValueError("a sweep file has its parameters in its [sweep] table")
        return Plan.from_file(as_path(problem), skip_invalid)
    table = (
        {LISTED: parameters}
        if is_sequence(parameters)
        else instance("parameters", parameters or {}, dict)
    )
    plan = Plan.from_table(to_plain(problem, defaults=False), table, Reader(as_path(".")))
    plan.skip_invalid = plan.skip_invalid or skip_invalid
    plan.check()
    return plan


def sweep(
    problem: str | PathLike[str] | Problem,
    out: str | PathLike[str],
    *,
    parameters: Parameters = None,
    workers: int | None = None,
    executor: object = None,
    shard: tuple[int, int] | None = None,
    progress: bool = False,
    skip_invalid: bool = False,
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
        ``{"seeds": 20, "layout.elements": [32, 48]}``. A list of dictionaries gives the cases
        one by one, in place of every combination.
    workers
        Local processes; by default one for each core that the host allows.
    executor
        Any `concurrent.futures` executor, a Dask client, or a Dask scheduler's address.
    shard
        ``(i, n)`` runs part i of n, counted from 0.
    progress
        Show a bar on standard error.
    skip_invalid
        Leave out the combinations that are no valid problem, and list them in ``skipped``. By
        default the first of them stops the sweep before any work.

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
    where = Where(workers, executor, shard, progress)
    return sweep_with_outputs(problem, out, parameters, skip_invalid, where, [])


@dataclass(frozen=True)
class Where:
    """Which cases run, and on what. The fields are arguments of `sweep`."""

    workers: int | None
    executor: object
    shard: tuple[int, int] | None
    progress: bool

    def __post_init__(self) -> None:
        _processes(self.workers)
        if self.part[0] >= self.part[1]:
            raise ValueError(
                "shard must be I of N with 0 <= I < N; got {} of {}".format(*self.part)
            )

    @property
    def part(self) -> tuple[int, int]:
        shard = (0, 1) if self.shard is None else self.shard
        return pair("shard", shard, lambda name, value: integer(name, value, 0, 10**7))


def _processes(workers: int | None) -> int:
    """OpenMP's limit is one on threads. A daemon, as a pool's worker is, may start no process."""
    if workers is None or workers == -1:
        return 1 if multiprocessing.current_process().daemon else allowed_cores()
    return thread_count(workers)


def run_cases(
    plan: Cases,
    folder: Path,
    where: Where,
    write_csv: Callable[[Index], None],
    threads: int | None = None,
) -> tuple[Index, int]:
    """Run the cases that the folder lacks. Returns its index, and how many cases ran.

    Unless `threads` is given, a case gets several only if there are fewer cases than cores.
    """
    from tqdm import tqdm

    (part, parts), cores, executor = where.part, _processes(where.workers), where.executor
    with contextlib.ExitStack() as stack:
        pool = Pool() if executor is None else pool_for(executor, cores)
        stack.callback(pool.close)
        write_plan(folder, plan)
        index = Index(folder, plan.identities, plan.seeds)

        def todo() -> Iterator[int]:
            for number, identity in enumerate(map(int, plan.identities)):
                for case, seed in enumerate(plan.seeds, number * len(plan.seeds)):
                    if (identity + seed) % parts == part and index.state[case] != DONE:
                        yield case

        total = sum(1 for _ in todo())
        if executor is None and (processes := min(cores // (threads or 1), total)) > 1:
            pool = LocalPool(processes)
            stack.callback(pool.close)
        if threads is None and executor is None:
            threads = min(cores // max(total, 1), thread_count(where.workers))
        log = stack.enter_context(contextlib.closing(Log(folder)))
        bar = stack.enter_context(tqdm(total=total, unit="case")) if where.progress else None

        def write_table() -> None:
            index.update()
            write_csv(index)
            # A shard that finished meanwhile may have had its table replaced by this staler one.
            while index.update() and index.state.all():
                write_csv(index)

        advance = bar.update if bar is not None else lambda _: None
        _Coordinator(plan, todo(), threads or 1, pool, log, advance, write_table).run()
    write_table()
    return index, total


def sweep_with_outputs(
    problem: Subject,
    out: str | PathLike[str],
    parameters: Parameters,
    skip_invalid: bool,
    where: Where,
    outputs: list[Path],
) -> SweepResults:
    """`outputs` are files that the caller will write, which are checked before any work."""
    folder, plan = as_path(out), _plan(problem, parameters, flag("skip_invalid", skip_invalid))
    check_distinct(plan.inputs, [folder / PLAN, folder / TABLE, *outputs])
    index, ran = run_cases(
        plan, folder, where, lambda index: SweepResults(folder, plan, index)._write_csv()
    )
    results = SweepResults(folder, plan, index)
    results._ran = ran
    return results
