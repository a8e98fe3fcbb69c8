"""Where chunks run: in this process, in local ones, or on somebody else's executor."""

from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any
from weakref import WeakSet

from .._checks import brief
from .cases import Chunk, run_chunk

Outcome = Future[tuple[bytes, float]]


class Pool:
    """Runs each chunk here, at once."""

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
    """A `concurrent.futures` executor, a Dask client, or the address of a Dask scheduler."""

    def __init__(self, given: object, workers: int) -> None:
        self._own: Any = None
        self._client: Any = None
        if isinstance(given, str):
            try:
                import distributed
            except ImportError:
                raise ImportError(
                    'a scheduler needs Dask: pip install "arraysynth-fast[cluster]"'
                ) from None
            given = self._own = distributed.Client(given, timeout=20, set_as_default=False)  # type: ignore[no-untyped-call]
        if hasattr(given, "get_executor"):
            self._client = given
            given = given.get_executor(pure=False)
        if not isinstance(given, Executor):
            raise TypeError(
                f"executor must be an Executor, a Dask client or an address; got {brief(given)}"
            )
        self._executor = given
        self._workers = getattr(given, "_max_workers", None) or workers

    def slots(self) -> int:
        if self._client is not None:  # a cluster may grow, and does so only if tasks wait
            return 2 * int(sum(self._client.nthreads().values())) + 16
        return 2 * self._workers

    def submit(self, chunk: Chunk) -> Outcome:
        return self._executor.submit(run_chunk, chunk)

    def close(self) -> None:
        if self._own is not None:
            self._own.close()
