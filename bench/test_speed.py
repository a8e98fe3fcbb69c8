"""Our time and each peer's on the same workloads."""

import math
from collections.abc import Callable
from typing import Any

import pytest

from arraysynth_fast import _core

from .conftest import Report
from .support import best_times, duration, fma_peak, ratio, timed, with_peak_mb
from .workloads import NO_NUFFT, OURS, WORKLOADS, Contest

_HEADER = ("Workload", "Who", "Time", "Ratio", "Error", "Peak MB", "Of FMA peak")
_TURNS, _TURN_SECONDS, _LONG_SECONDS = 5, 0.3, 6.0


@pytest.mark.parametrize("scale", [1, 10])
@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda workload: workload.__name__)
def test_workload(
    workload: Callable[[int], Contest], scale: int, benchmark: Any, report: Report
) -> None:
    """Everyone takes turns and keeps their least time. pytest-benchmark also records ours."""
    contest, first, best, peak = workload(scale), {}, {}, 0.0
    for name, entry in contest.entries.items():

        def once(name: str = name, call: Callable[[], Any] = entry.call) -> None:
            first[name] = with_peak_mb(call)

        best[name] = timed(once)
        if best[name] < _LONG_SECONDS:  # again, now that compiling and planning are done
            once()
    for turn in range(_TURNS):
        peak = max(peak, fma_peak())
        for name, entry in contest.entries.items():
            if best[name] < _TURN_SECONDS:
                best[name] = min(best[name], *best_times([entry.call], _TURN_SECONDS))
            elif best[name] * (turn + 1) < _LONG_SECONDS:
                best[name] = min(best[name], timed(entry.call))
    benchmark.pedantic(contest.entries[OURS].call, rounds=min(math.ceil(0.2 / best[OURS]), 100))

    rows = []
    for name, entry in contest.entries.items():
        seconds, (output, megabytes) = best[name] / entry.share, first[name]
        share = f"{contest.fmas / seconds / peak:.0%}" if name == OURS and contest.fmas else ""
        time = duration(seconds) + " †" * (entry.share < 1)
        error = (entry.error or contest.error)(output)
        rows.append(
            (
                contest.title * (name == OURS),
                name,
                time,
                ratio(seconds / best[OURS]),
                error,
                f"{megabytes:.1f}",
                share,
            )
        )
    report("Workloads (ratio: their time over ours; †: timed on a part and scaled)", _HEADER, rows)
    peers = {n: best[n] / entry.share for n, entry in contest.peers.items() if n != NO_NUFFT}
    fastest = min(peers, key=peers.__getitem__)
    row = contest.title, duration(best[OURS]), fastest, ratio(peers[fastest] / best[OURS])
    report("Against the fastest peer", ("Workload", "Ours", "Fastest peer", "Ratio"), [row])


@pytest.mark.parametrize(
    ("name", "single", "shape"),
    [
        ("`psll` of a batch", True, (10, 32, 64)),
        ("whole-sky `psll`", True, (134, 160, 96)),
        ("grid", False, (12, 256, 64)),
    ],
)
def test_inner_loop(name: str, single: bool, shape: tuple[int, int, int], report: Report) -> None:
    rounds = 10**8 // math.prod(shape)
    calls = [lambda: _core.spin_product(single, *shape, rounds), lambda: _core.spin(500_000)]
    ours, peak = (
        call() / seconds for call, seconds in zip(calls, best_times(calls, 2), strict=True)
    )
    peak /= 1 if single else 2
    row = (
        name,
        "single" if single else "double",
        f"{ours / 1e9:.1f}",
        f"{peak / 1e9:.1f}",
        f"{ours / peak:.0%}",
    )
    report("Inner loops", ("Product of", "Precision", "G FMA/s", "Peak", "Share"), [row])
