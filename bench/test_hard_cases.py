"""What an element table costs, and how time limits hold on the largest arrays."""

import time
from functools import partial

import numpy as np
import pytest

import arraysynth_fast as asf
from tests.support import kinds

from .conftest import Report
from .support import duration, timed

_CASES, _SLOW = 2000, 20


@pytest.mark.parametrize("kind", kinds.KINDS, ids=lambda kind: kind.__name__)
def test_tables(kind: object, report: Report) -> None:
    """The property tests' arrays that have a table, against the same ones without it."""
    times = []
    for seed in range(_CASES):
        case = kinds.draw(kind, seed)
        if isinstance(table := case.element, kinds.Table):
            element = asf.ElementPattern(table.theta_deg, table.field, table.phi_deg)
            like = partial(asf.psll, case.x, case.y, case.z, weights=case.weights, workers=1)
            calls = partial(like, element=element), like
            times.append(np.min([[timed(call) for call in calls] for _ in range(3)], axis=0))
    ours, like = np.transpose(times)
    row = (
        kind.__name__.replace("_", " "),
        len(times),
        duration(np.median(ours)),
        duration(ours.max()),
        f"{np.median(ours / like):.1f}",
        f"{np.max(ours / like):.0f}",
        int(np.sum(ours > _SLOW * like)),
    )
    header = "Kind", "Cases", "Median", "Longest", "Median ratio", "Worst", f"Over {_SLOW}"
    report("`psll` with a table, against none", header, [row])


_LINE = asf.Layout("linear", 30_000, min_spacing=0.5)
_EVEN = asf.Layout("linear", 2000, spacing=0.5)
_DISC = asf.Layout("free", 10_000, radius=40, min_spacing=0.5)
_TABLE = asf.ElementPattern(np.arange(0, 91, 5), np.cos(np.radians(np.arange(0, 91, 5))) + 0.01)
_PROBLEMS = {
    "30,000 in a line": asf.Problem(_LINE),
    "The same by `ga`": asf.Problem(_LINE, method=asf.GA()),
    "30,000 sites, thinned": asf.Problem(asf.Layout("linear", 30_000, spacing=0.5, thinning=True)),
    "100,000 in a line": asf.Problem(asf.Layout("linear", 100_000, min_spacing=0.5)),
    "10,000 in a disc": asf.Problem(_DISC),
    "The same, cos θ": asf.Problem(_DISC, asf.Goal(element_cos_exponent=1)),
    "The same, a table, scanned to 45°": asf.Problem(_DISC, asf.Goal(element=_TABLE, scan_deg=45)),
    "2,000 amplitudes in a line": asf.Problem(_EVEN, weights=asf.Weights("amplitude")),
    "A 32 × 32 panel with 4 bits, scanned to 45°": asf.Problem(
        asf.Layout("grid", (32, 32), spacing=0.5),
        asf.Goal(scan_deg=45),
        weights=asf.Weights("complex", phase_bits=4),
    ),
}
_STOP_AFTER = 2.0
_LIMITS = (0.3, 3, 15)


@pytest.mark.parametrize("name", _PROBLEMS)
def test_time_limits(name: str, report: Report) -> None:
    seconds = [timed(partial(asf.synthesize, _PROBLEMS[name], time_limit=t)) for t in _LIMITS]
    asked = time.monotonic() + _STOP_AFTER
    asf.synthesize(_PROBLEMS[name], time_limit=600, callback=lambda _: time.monotonic() > asked)
    seconds.append(time.monotonic() - asked)
    header = "Problem", *(f"Limit {limit:g} s" for limit in _LIMITS), "After a request to stop"
    report("Time taken, on two threads", header, [(name, *(f"{s:.2f}" for s in seconds))])
