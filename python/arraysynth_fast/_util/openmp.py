"""Loads the native core, and keeps OpenMP's runtime from changing the process as it does.

The package imports this before anything else.
"""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_BINDING = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
_FORKED_WITHOUT_EXEC = 0x40  # among Linux's flags of a process
_binds = hasattr(os, "sched_getaffinity") and any(name in os.environ for name in _BINDING)


@contextlib.contextmanager
def keeping_affinity() -> Iterator[None]:
    """If asked to bind its threads, GCC's runtime pins the one that loads or first enters it."""
    before = os.sched_getaffinity(0) if _binds else None
    try:
        yield
    finally:
        if before is not None and os.sched_getaffinity(0) != before:
            os.sched_setaffinity(0, before)


def _runtime_is_loaded() -> bool:
    try:
        return b"/libgomp" in Path("/proc/self/maps").read_bytes()
    except OSError:
        return False


def _is_forked() -> bool:
    flags = Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[6]
    return bool(int(flags) & _FORKED_WITHOUT_EXEC)


_loaded_by_another = _runtime_is_loaded()
with keeping_affinity():
    from .. import _core
# Its team may have run before a fork that we did not see. The child would wait for it for ever.
if _loaded_by_another and _is_forked():
    _core.note_fork()


def allowed_cpus() -> set[int] | None:
    """The affinity, or what it was before another library's OpenMP pinned it. None if unknown."""
    if not hasattr(os, "sched_getaffinity"):
        return None
    own = os.sched_getaffinity(0)
    places = list(map(set, _core.places())) if _binds and _loaded_by_another else []
    return own.union(*places) if own in places else own
