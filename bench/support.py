"""What the benchmarks share: problems, timing, memory and tables."""

import ctypes
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata
from pathlib import Path

import arraysynth_fast as asf
from arraysynth_fast import _core

PROBLEMS = Path(__file__).parent.parent / "examples" / "problems"
PEERS = (
    "numpy",
    "scipy",
    "numba",
    "finufft",
    "phased-array-modeling",
    "pygad",
    "pymoo",
    "cvxpy",
    "clarabel",
)


def problem(name: str) -> asf.Problem:
    return asf.load_problem(PROBLEMS / f"{name}.toml")


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def rate(call: Callable[[], object], seconds: float) -> float:
    """Calls a second, over at least that long."""
    start, calls = time.perf_counter(), 0
    while calls == 0 or time.perf_counter() < start + seconds:
        call()
        calls += 1
    return calls / (time.perf_counter() - start)


def best_times(calls: Sequence[Callable[[], object]], seconds: float) -> list[float]:
    """The least time of each, taking turns, so that all meet the same noise."""
    best, end = [float("inf")] * len(calls), time.perf_counter() + seconds
    while time.perf_counter() < end:
        best = [min(old, timed(call), timed(call)) for old, call in zip(best, calls, strict=True)]
    return best


def fma_peak() -> float:
    """Single-precision multiply-adds a second on one core; double precision has half."""
    return _core.spin(10**5) / best_times([lambda: _core.spin(10**5)], 0.1)[0]


def _status_mb(key: str) -> float:
    return int(re.search(rf"{key}:\s+(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def with_peak_mb(call: Callable[[], object]) -> tuple[object, float]:
    """A call's value, and how far it raised this process's resident memory. Linux only."""
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _status_mb("VmRSS")
    return call(), max(_status_mb("VmHWM") - before, 0)


def process_peak_mb(code: str) -> tuple[float, str]:
    """The peak resident memory of a fresh interpreter that runs `code`, and what it printed."""
    script = (
        f"import numpy as np, arraysynth_fast as asf\n{code}\n"
        "print(open('/proc/self/status').read())"
    )
    output = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    return int(re.search(r"VmHWM:\s+(\d+)", output)[1]) / 1024, output.partition("Name:")[0].strip()


def duration(seconds: float) -> str:
    for unit, scale in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= scale or unit == "µs":
            return f"{seconds / scale:.3g} {unit}"
    raise AssertionError


def ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 20 else f"{value:.2f}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PEERS)
    return (
        f"{model[1] if model else platform.processor()}, {_core.isa}, {_core.compiler}, "
        f"Python {platform.python_version()}, arraysynth_fast {asf.__version__}, {versions}"
    )
