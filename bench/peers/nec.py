"""Half-wave dipoles along y, solved by NEC-2's method of moments. Needs nec2c."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

_SEGMENTS, _LENGTH = 21, 0.5  # at a wavelength of 1 m


def _rows(text: str, title: str, count: int) -> list[list[str]]:
    lines = text.split(title)[1].splitlines()
    return [line.split() for line in lines if re.match(r"\s*-?\d", line)][:count]


def solved(
    sites: np.ndarray,
    volts: np.ndarray,
    source_ohm: complex,
    theta_deg: np.ndarray,
    phi_deg: np.ndarray,
    radius: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The feed currents, and the field of shape (theta, phi, 2). `sites` are x + j y.

    Both axes must be even. A dipole with no voltage still ends in its source's impedance.
    """
    tags, middle = range(1, sites.size + 1), _SEGMENTS // 2 + 1
    steps = [np.ptp(axis) / max(axis.size - 1, 1) for axis in (theta_deg, phi_deg)]
    deck = [
        "CE",
        *(
            f"GW {n} {_SEGMENTS} {at.real:.6f} {at.imag - _LENGTH / 2:.6f} 0 "
            f"{at.real:.6f} {at.imag + _LENGTH / 2:.6f} 0 {radius}"
            for n, at in enumerate(sites, 1)
        ),
        "GE 0",
        *(f"LD 4 {n} {middle} {middle} {source_ohm.real} {source_ohm.imag}" for n in tags),
        "FR 0 1 0 0 299.8 0",
        *(f"EX 0 {n} {middle} 0 {v.real:.8f} {v.imag:.8f}" for n, v in enumerate(volts, 1) if v),
        f"RP 0 {theta_deg.size} {phi_deg.size} 1000 {theta_deg[0]} {phi_deg[0]} "
        f"{steps[0]:.8g} {steps[1]:.8g}",
        "EN",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(deck) + "\n")
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        text = Path(folder, "out").read_text()
    segments = _rows(text, "CURRENTS AND LOCATION", sites.size * _SEGMENTS)
    currents = np.array([float(row[6]) + 1j * float(row[7]) for row in segments])
    pattern = _rows(text, "RADIATION PATTERNS", theta_deg.size * phi_deg.size)
    polar = np.array([row[-4:] for row in pattern], float).reshape(phi_deg.size, -1, 2, 2)
    field = polar[..., 0] * np.exp(1j * np.radians(polar[..., 1]))
    return currents[middle - 1 :: _SEGMENTS], field.swapaxes(0, 1)
