"""How far mutual coupling moves a design's sidelobes: python -m bench.coupling. Needs nec2c.

The elements are half-wave dipoles along y, side by side on x, so isotropic in the x-z plane.
"""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import arraysynth_fast as asf

from .support import problem, table

_SEGMENTS, _LENGTH, _RADIUS = 11, 0.478, 0.001  # resonant at a wavelength of 1 m
_SOURCE_OHMS = 73.0
_STEP_DEG = 0.05


def solved(x: np.ndarray, on: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The feed currents, and angles with the field at each. Off sites end in the same load."""
    tags, middle = range(1, x.size + 1), _SEGMENTS // 2 + 1
    deck = [
        "CE",
        *(
            f"GW {n} {_SEGMENTS} {at:.6f} {-_LENGTH / 2} 0 {at:.6f} {_LENGTH / 2} 0 {_RADIUS}"
            for n, at in enumerate(x, 1)
        ),
        "GE 0",
        *(f"LD 4 {n} {middle} {middle} {_SOURCE_OHMS} 0" for n in tags),
        "FR 0 1 0 0 299.8 0",
        *(f"EX 0 {n} {middle} 0 1 0" for n in tags if on[n - 1]),
        f"RP 0 {round(180 / _STEP_DEG) + 1} 1 1000 -90 0 {_STEP_DEG} 0",
        "EN",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(deck) + "\n")
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        text = Path(folder, "out").read_text()

    def rows(title: str, count: int) -> list[list[str]]:
        lines = text.split(title)[1].splitlines()
        return [line.split() for line in lines if re.match(r"\s*-?\d", line)][:count]

    currents = np.array(
        [float(r[6]) + 1j * float(r[7]) for r in rows("CURRENTS AND LOCATION", x.size * _SEGMENTS)]
    )
    pattern = np.array(
        [
            (float(r[0]), float(r[-2]))
            for r in rows("RADIATION PATTERNS", round(180 / _STEP_DEG) + 1)
        ]
    )
    return currents[middle - 1 :: _SEGMENTS], *pattern.T


def main() -> None:
    rows = []
    for name, fitted in (
        ("sparse37", True),
        ("nulls28", True),
        ("thinned48", False),
        ("thinned48", True),
    ):
        result = asf.synthesize(problem(name))
        array, goal = result.arrays[0], result.problem.goal
        keep = (array.weights != 0) | (name == "thinned48" and fitted)
        x, on = array.x[keep], array.weights[keep] != 0
        currents, theta, field = solved(x, on)
        edge = goal.sidelobes_from_u or np.sin(np.radians(goal.sidelobes_from_deg))
        level = 20 * np.log10(
            field[abs(np.sin(np.radians(theta))) >= edge - 1e-9].max() / field.max()
        )
        from_currents = asf.psll(x, weights=currents, sidelobes_from_u=edge)
        nulls = [
            20 * np.log10(np.interp(a, theta, field) / field.max()) for a in goal.nulls_deg or ()
        ]
        label = name + (", off sites " + ("loaded" if fitted else "removed")) * (
            name == "thinned48"
        )
        figures = (array.metrics.psll_db, level, from_currents)
        cells = [*(f"{value:.2f}" for value in figures), ", ".join(f"{null:.0f}" for null in nulls)]
        rows.append((label, f"{np.diff(x).min():.2f}", *(cell.replace("-", "−") for cell in cells)))
    print(
        table(
            (
                "Design",
                "Least gap, λ",
                "Designed, dB",
                "NEC-2, dB",
                "`psll` of NEC-2's currents",
                "Nulls, dB",
            ),
            rows,
        )
    )


if __name__ == "__main__":
    main()
