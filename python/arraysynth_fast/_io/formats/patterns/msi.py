"""MSI Planet files: a horizontal and a vertical cut, as losses in dB below the peak gain."""

import re

import numpy as np

from ...._util.checks import Reals
from ...directions import Samples
from ...selection import at_frequency
from ...source import Source
from ...tables.lines import Line
from ...units import unit_named
from ..blocks import numbers, starts_with_number

_CUT = re.compile(r'[\s,;|"]*+(horizontal|vertical)[\s,;|"]++(\d{1,9})[\s,;|"]*+', re.IGNORECASE)
_FREQUENCY = re.compile(
    r'"?frequency[\s,;|"]++(\d{1,12}(?:[.,]\d++)?) *+([kmg]?hz)?[\s,;"]*+', re.I
)
_MAX_DB = 1000


def _cuts(lines: list[Line]) -> dict[str, Reals]:
    """For each cut, its rows of angle and loss."""
    found: dict[str, tuple[int, int, list[Line]]] = {}
    rows: list[Line] = []
    for n, line in lines:
        if head := _CUT.fullmatch(line):
            if head[1].lower() in found:
                raise ValueError(f"line {n}: an MSI file has only one {head[1].lower()} cut")
            found[head[1].lower()] = n, int(head[2]), (rows := [])
        elif starts_with_number(line):
            rows.append((n, line))
    cuts: dict[str, Reals] = {}
    for name in ("horizontal", "vertical"):
        if name not in found:
            raise ValueError(f"this MSI file has no {name.upper()} cut")
        n, announced, rows = found[name]
        if announced != len(rows) or len(rows) < 4:
            raise ValueError(
                f"line {n}: an MSI cut needs at least 4 rows; it announces {announced}, "
                f"and {len(rows)} follow"
            )
        cuts[name] = cut = numbers(rows, 2, "a row of an MSI file")
        if not -1 <= cut[:, 1].min() <= cut[:, 1].max() <= _MAX_DB:
            raise ValueError(
                f"line {n}: an MSI cut holds losses from 0 to {_MAX_DB} dB, without a minus sign; "
                f"got {cut[:, 1].min():g} to {cut[:, 1].max():g}"
            )
        angles = np.sort(cut[:, 0] % 360)
        if (gap := np.diff(angles, append=angles[0] + 360).max()) > 90:
            raise ValueError(f"line {n}: an MSI cut is a whole turn; got a gap of {gap:g} degrees")
    return cuts


def _loss(cuts: dict[str, Reals], azimuth: Reals, elevation: Reals) -> Reals:
    """The sum of the two cuts' losses, in which the horizontal one fades toward the poles."""

    def along(name: str, angles: Reals | float) -> Reals:
        return np.asarray(np.interp(angles, cuts[name][:, 0], cuts[name][:, 1], period=360))

    behind = (abs(azimuth) / 90 - 1).clip(0)

    def vertical(up: Reals | float) -> Reals:
        front, back = along("vertical", -up), along("vertical", 180 + up)
        return np.asarray(front + behind * (back - front))

    level = along("horizontal", azimuth) - along("horizontal", 0) + along("vertical", 0)
    return np.asarray(vertical(elevation) + np.cos(np.radians(elevation)) * (level - vertical(0)))


def msi_samples(lines: list[Line], source: Source, frequency_hz: float | None) -> Samples:
    source.format = "MSI Planet"
    cuts = _cuts(lines)
    for stated in filter(None, (_FREQUENCY.fullmatch(line) for _, line in lines[:100])):
        unit = unit_named(stated[2] or "MHz")
        hertz = float(stated[1].replace(",", ".")) * (unit.scale if unit else 1)
        at_frequency(source, np.array([hertz]), frequency_hz)
    theta, phi = (each.ravel() for each in np.mgrid[0:181.0, 0:360.0])
    sine, cosine = np.sin(np.radians(theta)), np.cos(np.radians(theta))
    azimuth = np.degrees(np.arctan2(sine * np.cos(np.radians(phi)), cosine))
    elevation = np.degrees(np.arcsin(sine * np.sin(np.radians(phi))))
    source.rows = sum(map(len, cuts.values()))
    source.left_out.append("the stated gain, as the directivity follows from the pattern")
    source.doubt(
        "it has two cuts only, so the pattern between them is an estimate; its horizontal angles "
        "are taken to grow toward +x, and its vertical ones downward, toward -y"
    )
    field = 10 ** (-_loss(cuts, azimuth, elevation)[:, None] / 20)
    return Samples(theta, phi, field, np.zeros(theta.size, np.intp))
