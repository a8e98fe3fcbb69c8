"""Prints a digest of each method's result on each example, at fixed seeds and budgets.

A change that only moves code must leave the output of `python -m bench.fingerprints` the same. The
digests depend on the instruction set and the maths library, so none is stored.
"""

import hashlib
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import arraysynth_fast as asf

from .support import PROBLEMS, problem

METHODS = (
    asf.Auto(),
    asf.GA(population=60, generations=20),
    asf.MBCGA(population=60, generations=20),
    asf.Refine(starts=3),
    asf.LeastSquares(starts=3),
    asf.Perturbation(iterations=5),
    asf.Lexicographic(starts=2),
)
_AUTO_ROUNDS = 5


def problems() -> Iterator[tuple[str, asf.Problem]]:
    for path in sorted(PROBLEMS.glob("*.toml")):
        yield path.stem, problem(path.stem)
    table = asf.ElementPattern(
        [0, 45, 90], [[1, 1, 1], [0.8, 0.6, 0.7], [0.2, 0.1, 0]], [0, 90, 200]
    )
    goals = {
        "derived": asf.Goal(),
        "scanned": asf.Goal(scan_deg=30, element_cos_exponent=1, max_hpbw_deg=25),
        "table": asf.Goal(
            element=table, scan_deg=10, nulls_deg=[50, [-40, -38]], null_depth_db=-30
        ),
    }
    layouts = {
        "line": asf.Layout("linear", 15, min_spacing=0.4, max_aperture=9, thinning=True),
        "grid": asf.Layout("grid", (5, 4), min_spacing=0.5, max_spacing=0.9),
        "free": asf.Layout("free", 18, min_spacing=0.5, size=(4, 3), symmetric=True),
    }
    for name, layout in layouts.items():
        for aim, goal in goals.items():
            yield f"{name}, {aim}", asf.Problem(layout, goal)
            yield (
                f"{name}, {aim}, turned over",
                asf.Problem(replace(layout, symmetric=not layout.symmetric), goal),
            )


def fingerprint(given: asf.Problem, method: object, path: Path) -> str:
    def enough(progress: asf.Progress) -> bool:
        return isinstance(method, asf.Auto) and progress.nit >= _AUTO_ROUNDS

    try:
        result = asf.synthesize(given, method, rng=7, callback=enough)
    except ValueError:
        return "refused"
    result.save(path)
    return f"{hashlib.sha256(path.read_bytes()).hexdigest()[:12]} {result!r}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for title, each in problems():
            for options in METHODS:
                print(title, options.name, fingerprint(each, options, Path(folder, "result.json")))
