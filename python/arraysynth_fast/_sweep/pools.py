"""Where chunks run: in this process, in local ones, or on somebody else's executor."""

import contextlib
import pickle
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

from .._util.checks import brief
from .cases import Chunk, run_chunk

Outcome = Future[tuple[bytes, float]]
_SCHEDULER_PATIENCE, _CLOSING_PATIENCE = 60, 5  # seconds


class Pool:
    """Runs each chunk here, at once."""

    has_workers = True  # as of the last call of `slots`

    def slots(self) -> int:
        """How many chunks to keep under way."""
        return 1

    def submit(self, chunk: Chunk) -> Outcome:
        future: Outcome = Future()
        future.set_result(run_chunk(chunk))
        return future

    def close(self) -> None:
        pass


class LocalPool(Pool):
    """A thread for each worker process hands it chunks and waits for its replies."""

    def __init__(self, workers: int) -> None:
        self._count = workers
        self._submitted = WeakSet[Outcome]()
        self._open()

    def _open(self) -> None:
        from .workers import Worker

        self._threads = ThreadPoolExecutor(self._count)
        self._workers: list[Worker] = []
        try:
            while len(self._workers) < self._count:
                self._workers.append(Worker())
        except BaseException:
            self.close()
            raise
        self._idle = self._workers.copy()

    def _run(self, chunk: Chunk) -> tuple[bytes, float]:
        worker = self._idle.pop()
        try:
            return worker.run(chunk)
        finally:
            self._idle.append(worker)

    def slots(self) -> int:
        return 2 * self._count

    def submit(self, chunk: Chunk) -> Outcome:
        if any(worker.lost for worker in self._workers) and all(map(Future.done, self._submitted)):
            self.close()  # all start afresh, so that none is forked beside our threads
            self._open()
        future = self._threads.submit(self._run, chunk)
        self._submitted.add(future)
        return future

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()


class GivenPool(Pool):
    """Any `concurrent.futures` executor."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self._executor = executor
        self._workers = getattr(executor, "_max_workers", None) or workers

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, chunk: Chunk) -> Outcome:
        return self._executor.submit(pickle.loads, pickle.dumps(_Call(chunk)))


class _Call:
    """Runs a chunk when it is unpickled. Dask's scheduler opens each task that it passes on, and
    this way finds only bytes and the standard library in it.
    """

    def __init__(self, chunk: Chunk) -> None:
        self._chunk = chunk

    def __reduce__(self) -> tuple[object, tuple[Chunk]]:
        return run_chunk, (self._chunk,)


class DaskPool(GivenPool):
    """A Dask client, or the address of a scheduler."""

    def __init__(self, given: Any) -> None:
        self._own = isinstance(given, str)
        if self._own:
            try:
                import distributed
            except ImportError:
                raise ImportError(
                    'a scheduler needs Dask: pip install "arraysynth-fast[cluster]"'
                ) from None
            given = distributed.Client(given, timeout=20, set_as_default=False)  # type: ignore[no-untyped-call]
        self._client = given
        super().__init__(given.get_executor(pure=False), 1)

    def slots(self) -> int:
        try:
            threads = self._client.nthreads(callback_timeout=_SCHEDULER_PATIENCE)
        except Exception as error:  # Dask has no one type for a lost connection
            raise BrokenExecutor("the connection to Dask's scheduler is lost") from error
        self.has_workers = bool(threads)
        return 2 * int(sum(threads.values())) + 16  # a cluster grows only if tasks wait

    def submit(self, chunk: Chunk) -> Outcome:
        try:
            return super().submit(chunk)
        except Exception as error:
            raise BrokenExecutor("the connection to Dask's scheduler is lost") from error

    def close(self) -> None:
        if self._own:
            with contextlib.suppress(OSError):  # the scheduler may have gone
                self._client.close(timeout=_CLOSING_PATIENCE)


def pool_for(executor: object, workers: int) -> Pool:
    if isinstance(executor, str) or hasattr(executor, "get_executor"):
        return DaskPool(executor)
    if not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be an Executor, a Dask client or an address; got {brief(executor)}"
        )
    return GivenPool(executor, workers)
