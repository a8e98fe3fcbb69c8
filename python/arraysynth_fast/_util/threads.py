"""How many threads a call may use."""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import _core
from .checks import integer
from .openmp import allowed_cpus

MAX_WORKERS = 1024


def _quota_of(folder: Path) -> float:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
            quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def _mounts(root: Path, controllers: str) -> list[Path]:
    """Version 1 names a mount after its controllers, in an order that need not be the kernel's."""
    if not controllers:
        return [root]
    if "cpu" not in controllers.split(","):
        return []
    return [mount for mount in root.glob("*cpu*") if "cpu" in mount.name.split(",")]


@functools.cache
def cgroup_limit(root: str = "/sys/fs/cgroup", membership: str = "/proc/self/cgroup") -> int:
    """The tightest CPU quota of this process's control groups and their parents."""
    try:
        lines = Path(membership).read_text().splitlines()
    except OSError:
        return MAX_WORKERS
    quota = float(MAX_WORKERS)
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        own = Path(group.lstrip("/"))
        for mount in _mounts(Path(root), controllers):
            quota = min(quota, *(_quota_of(mount / folder) for folder in (own, *own.parents)))
    return math.ceil(quota)


def allowed_cores() -> int:
    """The least of the CPU affinity, the cgroup quota and Slurm's allocation."""
    cpus = allowed_cpus()
    cores = min(len(cpus) if cpus else os.cpu_count() or 1, cgroup_limit())
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    return max(min(cores, int(slurm)), 1) if slurm.isdecimal() else cores


def thread_count(workers: int | None) -> int:
    """`workers` as given, or for None and -1 as many as the host allows."""
    if workers is None or workers == -1:
        threads = _core.available_threads()
        return min(threads, allowed_cores()) if threads > 1 else 1
    return integer("workers", workers, 1, MAX_WORKERS)


class _Keeper(threading.Thread):
    """Holds to one thread those BLAS libraries whose limit is that of the whole process.

    threadpoolctl lets only the thread that set such a limit lift it, and designs that overlap end
    in any order. So this thread does both.
    """

    def __init__(self, blas: Any) -> None:
        super().__init__(name="arraysynth-blas-limit", daemon=True)
        self._blas = blas
        self.holding, self.released = threading.Event(), threading.Event()

    def run(self) -> None:
        with contextlib.ExitStack() as stack:
            stack.callback(self.holding.set)
            for library in self._blas.lib_controllers:
                if library.num_threads > 1:
                    own = stack.enter_context(contextlib.ExitStack())
                    own.enter_context(self._blas.select(filepath=library.filepath).limit(limits=1))
                    if library.num_threads > 1:  # another thread of the host controls it
                        own.close()
            self.holding.set()
            self.released.wait()


class _SerialBlas:
    """Holds BLAS to one thread while any thread of ours is inside SciPy's solvers.

    Their matrices are small, and more threads would change the rounding.
    """

    def __init__(self) -> None:
        self._pid = 0
        self._lock = threading.Lock()
        self._users = 0
        self._keeper: _Keeper | None = None

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        import threadpoolctl

        if self._pid not in (0, os.getpid()):  # a forked child inherits no users
            self._lock, self._users, self._keeper = threading.Lock(), 0, None
        self._pid = os.getpid()
        blas = threadpoolctl.ThreadpoolController().select(user_api="blas")

        def threaded() -> list[str]:
            return [each.filepath for each in blas.lib_controllers if each.num_threads > 1]

        with contextlib.ExitStack() as stack:
            with self._lock:
                self._users += 1
                stack.callback(self._leave)
                if self._keeper is None and threaded():
                    keeper = _Keeper(blas)
                    keeper.start()
                    self._keeper = keeper
                    keeper.holding.wait()
            # What is left has a limit for each thread, or is controlled by this one.
            if left := threaded():
                stack.enter_context(blas.select(filepath=left).limit(limits=1))
            yield

    def _leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0 and self._keeper is not None:
                keeper, self._keeper = self._keeper, None
                keeper.released.set()
                keeper.join()


serial_blas = _SerialBlas()
