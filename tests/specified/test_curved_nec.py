"""A ring of tilted dipoles, designed from NEC-2's embedded patterns and then solved by NEC-2."""

import shutil
import subprocess
import warnings

import numpy as np
import pytest

import arraysynth_fast as asf

COUNT, RADIUS, TILT, BEAM_DEG, EDGE_DEG = 10, 0.8, np.radians(25), 40, 35
ANGLES = np.arange(COUNT) * 2 * np.pi / COUNT
NORMALS = np.c_[np.sin(ANGLES), 0 * ANGLES, np.cos(ANGLES)]
WIRES = np.cos(TILT) * np.array([0, 1, 0]) + np.sin(TILT) * np.cross((0, 1, 0), NORMALS)


def solve(path, volts, pattern_card):
    """Every dipole ends in 50 ohms, and the wavelength is 1 m."""
    ends = np.c_[RADIUS * NORMALS - 0.24 * WIRES, RADIUS * NORMALS + 0.24 * WIRES]
    deck = ["CE"]
    deck += [
        f"GW {n} 11 {' '.join(f'{e:.5f}' for e in row)} 0.002" for n, row in enumerate(ends, 1)
    ]
    deck += ["GE 0", *(f"LD 4 {n + 1} 6 6 50 0" for n in range(COUNT)), "FR 0 1 0 0 299.8 0"]
    deck += [f"EX 0 {n} 6 0 {v.real:.8f} {v.imag:.8f}" for n, v in enumerate(volts, 1) if v]
    path.with_suffix(".nec").write_text("\n".join([*deck, pattern_card, "EN", ""]))
    command = ["nec2c", "-i", path.with_suffix(".nec").name, "-o", path.name]
    subprocess.run(command, cwd=path.parent, check=True)
    return path


def co_and_cross(path):
    """Each theta, with the magnitudes along Ludwig's y and x."""
    rows = [line.split() for line in path.read_text().split("RADIATION PATTERNS")[1].splitlines()]
    rows = np.array([r[:2] + r[-4:] for r in rows if len(r) >= 11 and r[0][0].isdigit()], float)
    down, around = (rows[:, 2::2] * np.exp(1j * np.radians(rows[:, 3::2]))).T
    cosine, sine = np.cos(np.radians(rows[:, 1])), np.sin(np.radians(rows[:, 1]))
    return rows[:, 0], abs(down * sine + around * cosine), abs(down * cosine - around * sine)


@pytest.mark.skipif(not shutil.which("nec2c"), reason="needs nec2c")
def test_a_ring_of_tilted_dipoles_keeps_its_levels_in_nec2(tmp_path):
    paths = [
        solve(tmp_path / f"port{n}.out", volts, "RP 0 37 36 1000 0 0 5 10")
        for n, volts in enumerate(np.eye(COUNT))
    ]
    goal = asf.Goal(beam_deg=BEAM_DEG, sidelobes_from_deg=EDGE_DEG, cuts_deg=[0], polarization="y")
    sites = asf.Array(*RADIUS * NORMALS.T, normals=NORMALS)
    problem = asf.Problem(
        asf.Layout("fixed", sites=sites),
        goal,
        weights=asf.Weights("complex"),
        coupling=asf.Coupling(pattern_files=paths),
    )
    with warnings.catch_warnings(action="error"):
        result = asf.synthesize(problem, asf.Refine(starts=1), workers=1)
    assert not any("embedded patterns" in note for note in result.notes)

    weights, metrics = result.arrays[0].weights, result.metrics
    theta, phi = metrics.beam.theta_deg, metrics.beam.phi_deg
    _, peak, in_beam = co_and_cross(
        solve(tmp_path / "beam.out", weights, f"RP 0 1 1 1000 {theta:.2f} {phi:.2f} 0 0")
    )
    assert metrics.cross_polar_db == pytest.approx(20 * np.log10(in_beam / peak)[0], abs=0.2)
    angle, co, cross = co_and_cross(
        solve(tmp_path / "cut.out", weights, "RP 0 1440 1 1000 0 0 0.25 0")
    )
    outside = abs((angle - BEAM_DEG + 180) % 360 - 180) >= EDGE_DEG
    level_db = 20 * np.log10((np.hypot(co, cross)[outside] / peak).max())
    assert metrics.psll_db == pytest.approx(level_db, abs=0.2)
    for component, field in (("co", co), ("cross", cross)):
        theirs, ours = 20 * np.log10(field / peak), asf.pattern(result, angle, component=component)
        strong = theirs > -30
        assert strong.sum() > 100
        np.testing.assert_allclose(ours[strong], theirs[strong], atol=0.2)
