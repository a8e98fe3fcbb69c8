"""Local worker processes, each on a pipe of its own.

`ProcessPoolExecutor` has one pipe for all replies, and waits for ever if a worker dies partway
through one. The end of a pipe that only one worker holds is always noticed.
"""

import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection

from .._util.openmp import allowed_cpus
from .cases import Chunk, run_chunk


def _end_with_the_coordinator() -> None:
    if coordinator := multiprocessing.parent_process():
        coordinator.join()
        os._exit(0)


def _serve(pipe: Connection, cpus: set[int] | None) -> None:
    if cpus:  # the coordinator's thread may have been pinned to one of them
        os.sched_setaffinity(0, cpus)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_the_coordinator, daemon=True).start()
    try:
        while True:
            pipe.send(run_chunk(pipe.recv()))
    except (EOFError, OSError):  # the coordinator has gone
        return


class Worker:
    def __init__(self) -> None:
        # Forking needs no `__main__` guard in the user's script, and our kernels are safe after it.
        context = (
            multiprocessing.get_context("fork")
            if sys.platform == "linux"
            else multiprocessing.get_context("spawn")
        )
        self._pipe, far_end = context.Pipe()
        with far_end:
            self._process = context.Process(
                target=_serve, args=(far_end, allowed_cpus()), daemon=True
            )
            self._process.start()
        self.lost = False

    def run(self, chunk: Chunk) -> tuple[bytes, float]:
        try:
            self._pipe.send(chunk)
            reply: tuple[bytes, float] = self._pipe.recv()
        except (EOFError, OSError):
            self.lost = True
            self.kill()
            self._process.join()
            raise ChildProcessError(
                f"the worker ended with exit code {self._process.exitcode}"
            ) from None
        return reply

    def kill(self) -> None:
        """This also ends a `run` that waits in another thread."""
        self._process.kill()

    def close(self) -> None:
        self._process.join()
        self._pipe.close()
