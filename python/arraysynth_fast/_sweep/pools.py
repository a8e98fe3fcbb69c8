"""Where chunks run: in this process, in local ones, or on somebody else's executor."""

import os
import signal
import sys
import threading
from concurrent.futures import Executor, Future
from typing import Any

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

    def revive(self) -> bool:
        """Replace an executor that has broken, if it is ours."""
        return False

    def close(self) -> None:
        pass


def _start_worker(lifeline: Any, far_end: Any) -> None:
    """A worker ends when the coordinator's end of a pipe closes, however that comes about."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    far_end.close()

    def watch() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


class LocalPool(Pool):
    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._open()

    def _open(self) -> None:
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor

        # Forking needs no `__main__` guard in the user's script, and our kernels are safe after it.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._pipe = context.Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(self._workers, context, _start_worker, self._pipe)

    def slots(self) -> int:
        return 2 * self._workers

    def submit(self, chunk: Chunk) -> Outcome:
        return self._executor.submit(run_chunk, chunk)

    def revive(self) -> bool:
        self.close()
        self._open()
        return True

    def close(self) -> None:
        self._pipe[1].send_bytes(b"")  # heard even if another fork holds a copy of this end
        self._executor.shutdown(cancel_futures=True)
        for end in self._pipe:
            end.close()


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
