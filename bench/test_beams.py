"""A table of 256 beams with 4-bit phases for a 32 x 32 panel, on two cores."""

import time

import numpy as np
from scipy.optimize import minimize

import arraysynth_fast as asf

from .conftest import Report
from .support import duration

_BEAMS, _EDGE, _SCAN_DEG = 256, 0.105, 45
_MOST_SECONDS, _MEDIAN_DB, _AGREEMENT_DB = 15, -34.7, 0.01
_GRID = np.linspace(-1, 1, 513)  # 16 samples to a lobe
_RIM = np.exp(2j * np.pi * np.arange(8192) / 8192)
_NEAR_TOP = 0.9  # of the highest sample's power; a lobe's best sample is within 2 % of its peak


def panel() -> asf.Result:
    layout = asf.Layout("grid", (32, 32), spacing=0.5)
    goal = asf.Goal(sidelobes_from_u=_EDGE, scan_deg=_SCAN_DEG)
    weights = asf.Weights("amplitude", min_efficiency=0.6)
    return asf.synthesize(asf.Problem(layout, goal, weights=weights))


def directions(count: int) -> np.ndarray:
    """A sunflower spiral, which covers the scan range evenly in u and v."""
    index = np.arange(count)
    sine = np.sin(np.radians(_SCAN_DEG)) * np.sqrt((index + 0.5) / count)
    return np.c_[np.degrees(np.arcsin(sine)), index * 180 * (3 - np.sqrt(5)) % 360]


def summed(array: asf.Array, weights: np.ndarray, beam_deg: np.ndarray) -> tuple[float, ...]:
    """The level, the directivity and the pointing error, from sums over the elements."""
    (xs, column), (ys, row) = (np.unique(a, return_inverse=True) for a in (array.x, array.y))
    matrix = np.zeros((xs.size, ys.size), complex)
    matrix[column, row] = weights

    def waves(cosines: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi * np.outer(cosines, places))

    def power(uv: np.ndarray) -> np.ndarray:
        return abs((waves(uv.real, xs) @ matrix * waves(uv.imag, ys)).sum(-1)) ** 2

    def climbed(start: complex) -> complex:
        found = minimize(
            lambda step: -np.log(power(np.array([start + complex(*step) / 100]))[0]), [0, 0]
        )
        return start + complex(*found.x) / 100

    beam = np.sin(np.radians(beam_deg[0])) * np.exp(1j * np.radians(beam_deg[1]))
    sky, top = _GRID[:, None] + 1j * _GRID, climbed(beam)
    samples = abs(waves(_GRID, xs) @ matrix @ waves(_GRID, ys).T) ** 2
    high = samples * ((abs(sky) <= 1) & (abs(sky - beam) >= _EDGE))
    starts = high > _NEAR_TOP * high.max()
    for shift in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        starts &= high >= np.roll(high, shift, (0, 1))
    places = np.r_[[climbed(start) for start in sky[starts]], _RIM, beam + _EDGE * _RIM[::4]]
    places = places[(abs(places) <= 1 + 1e-12) & (abs(places - beam) >= _EDGE - 1e-12)]
    peak = power(np.array([top]))[0]
    sites = array.x + 1j * array.y
    mean = (weights.conj() @ np.sinc(2 * abs(sites[:, None] - sites)) @ weights).real
    ends = [np.array([p.real, p.imag, np.sqrt(1 - abs(p) ** 2)]) for p in (beam, top)]
    error_deg = np.degrees(2 * np.arcsin(np.linalg.norm(ends[0] - ends[1]) / 2))
    return 10 * np.log10(power(places).max() / peak), 10 * np.log10(peak / mean), error_deg


def test_256_beams_with_four_bits(report: Report) -> None:
    design, beams = panel(), directions(_BEAMS)
    start = time.perf_counter()
    table = asf.beam_table(design, beams, phase_bits=4, workers=2)
    seconds = time.perf_counter() - start
    truth = np.array([summed(design.array, *own) for own in zip(table.weights, beams, strict=True)])
    ours = np.c_[table.psll_db, table.directivity_dbi, table.pointing_error_deg]
    level_db, directivity_db, pointing_deg = abs(ours - truth).max(0)
    levels = design.psll_db, np.median(table.plain_psll_db), np.median(table.psll_db)
    report(
        f"{_BEAMS} beams of a 32 x 32 panel with 4-bit phases, on two cores",
        ("Time", "Ideal", "Plain, median", "Optimised, median", "Worst", "Off a plain sum"),
        [
            (
                duration(seconds),
                *(f"{each:.2f} dB" for each in (*levels, table.psll_db.max())),
                f"{max(level_db, directivity_db):.4f} dB",
            )
        ],
    )
    assert max(level_db, directivity_db) <= _AGREEMENT_DB and pointing_deg < 1e-3
    assert (table.psll_db <= table.plain_psll_db).all()
    assert np.median(table.psll_db) <= _MEDIAN_DB
    assert seconds < _MOST_SECONDS
