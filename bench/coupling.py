"""Designs beside NEC-2's solution of them: python -m bench.coupling. Needs nec2c."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

import arraysynth_fast as asf

from .peers.nec import solved
from .support import problem, table

_CUT = np.linspace(-90, 90, 3601), np.zeros(1)
_SKY = np.linspace(0, 90, 181), np.arange(0, 360, 0.5)
_RADII = 1e-4, 1e-3  # of the wires, in wavelengths
_PORT_OHM = 50


def _simulated(result: asf.Result, source_ohm: complex, radius: float) -> str:
    """The level, and that in each null."""
    array, goal = result.arrays[0], result.problem.goal
    theta, phi = _SKY if np.ptp(array.y) else _CUT
    field = solved(array.x + 1j * array.y, array.weights, source_ohm, theta, phi, radius)[1]
    size = np.linalg.norm(field, axis=2)
    levels = 20 * np.log10(np.maximum(size / size.max(), 1e-10))
    edge = goal.sidelobes_from_u or np.sin(np.radians(goal.sidelobes_from_deg))
    level = levels[abs(np.sin(np.radians(theta))) >= edge - 1e-9].max()
    nulls = [np.interp(angle, theta, levels[:, 0]) for angle in goal.nulls_deg or ()]
    return f"{level:.2f}" + (f"; nulls {max(nulls):.1f}" if nulls else "")


def _row(name: str, result: asf.Result, source_ohm: complex, radii: tuple = _RADII) -> list[str]:
    cells = [_simulated(result, source_ohm, r) if r in radii else "" for r in _RADII]
    cells.insert(0, f"{result.arrays[0].metrics.psll_db:.2f}")
    return [name, *(cell.replace("-", "−") for cell in cells)]


def _dipoles() -> Iterator[list[str]]:
    planar = asf.Problem(
        asf.Layout("free", 36, radius=2.6, min_spacing=0.6),
        asf.Goal(sidelobes_from_u=0.3),
        coupling=asf.Coupling("dipoles", source_ohm=(50, -42.54)),
    )
    problems = {name: problem(f"coupling/{name}") for name in ("coupled32", "coupled_nulls28")}
    for name, given in (problems | {"36 in a disc": planar}).items():
        source = complex(*given.coupling.source_ohm)
        yield _row(
            f"{name}, ignoring coupling", asf.synthesize(replace(given, coupling=None)), source
        )
        yield _row(name, asf.synthesize(given, time_limit=10), source)


def _round_trip(folder: Path) -> Iterator[list[str]]:
    """As a user would: export each port's pattern and the S-matrix, and design from the files."""
    sites, theta = (np.arange(16) - 7.5) * 0.5, np.arange(-90.0, 91)
    admittances, files = [], [folder / f"port{n}.csv" for n in range(sites.size)]
    for volts, path in zip(np.eye(sites.size), files, strict=True):
        currents, field = solved(sites, volts, _PORT_OHM, theta, np.zeros(1), _RADII[1])
        admittances.append(currents)
        columns = np.c_[theta, field[:, 0, 1].real, field[:, 0, 1].imag]
        np.savetxt(path, columns, delimiter=",", header="theta_deg,real,imag", comments="")
    scattering = np.eye(sites.size) - 2 * _PORT_OHM * np.transpose(admittances)
    network = skrf.Network(f=[299.8e6], f_unit="Hz", s=scattering[None], z0=_PORT_OHM)
    network.write_touchstone(str(folder / "line"))
    given = asf.Problem(
        asf.Layout("linear", sites.size, spacing=0.5),
        asf.Goal(minimize="beamwidth", max_psll_db=-30),
        weights=asf.Weights("complex"),
        frequency_hz=299.8e6,
    )
    for name, coupling in (
        ("ignoring coupling", None),
        ("from the S-matrix", asf.Coupling(touchstone_file=folder / "line.s16p")),
        ("from embedded patterns", asf.Coupling(pattern_files=files)),
    ):
        narrowest = asf.synthesize(replace(given, coupling=coupling))
        goal = asf.Goal(sidelobes_from_u=narrowest.arrays[0].metrics.edge_u[0])
        result = asf.synthesize(replace(given, goal=goal, coupling=coupling))
        yield _row(f"A −30 dB taper of 16, {name}", result, _PORT_OHM, _RADII[1:])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [*_dipoles(), *_round_trip(Path(folder))]
    print(table(("Design", "Reported, dB", *(f"NEC-2, radius {r:g} λ" for r in _RADII)), rows))


if __name__ == "__main__":
    main()
