"""Keeps the best known designs of the benchmarks: python -m bench.records RESULT.json ...

Each file is named after its benchmark. A design that meets the problem and beats the stored one
replaces it, and the catalogue gets its figure. The designs are stored with the tests, and not in
the package, so that no search can read them.
"""

import math
import sys
import tomllib
from pathlib import Path

import numpy as np
import tomli_w

import arraysynth_fast as asf

ROOT = Path(__file__).parent.parent
CATALOGUE = ROOT / "python" / "arraysynth_fast" / "benchmarks" / "catalogue.toml"
DESIGNS = ROOT / "tests" / "backend" / "designs"


def main(paths: list[Path]) -> None:
    catalogue = tomllib.loads(CATALOGUE.read_text())
    for path in paths:
        result = asf.evaluate(asf.benchmarks.get(path.stem).problem, asf.load_result(path))
        # Rounding up to five digits never claims more than the design reaches.
        scale = 10 ** (4 - math.floor(math.log10(abs(result._figure))))
        figure = math.ceil(result._figure * scale) / scale
        if not result.success:
            print(f"{path.stem}: {result.message}")
        elif figure < catalogue[path.stem]["best_known"]:
            print(f"{path.stem}: {figure}, from {catalogue[path.stem]['best_known']}")
            catalogue[path.stem]["best_known"] = figure
            parts = [[a.x, a.y, a.weights.real, a.weights.imag] for a in result.arrays]
            np.savez_compressed(DESIGNS / path.stem, *map(np.array, parts))
    CATALOGUE.write_text(tomli_w.dumps(catalogue))


if __name__ == "__main__":
    main([Path(each) for each in sys.argv[1:]])
