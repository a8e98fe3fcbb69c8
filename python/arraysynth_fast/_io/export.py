"""Writes an array in other tools' formats. All of them share our sign of phase."""

import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._model.result import Result, Side
from .._model.weights import Weights
from .._pattern.array import Array, DesignedArray
from .._util.checks import LIGHT_SPEED, Complexes, brief, choice, wave_speed, wavelength_of
from .._util.files import replacing, warn_if_not_named_as_text
from .formats.layouts.orientations import CST_CONVENTION, NORMAL, cst_angles


@dataclass(frozen=True)
class _Format:
    """Templates for `str.format`: lines above the rows, one row, and lines below.

    `optional` names the parts of an array that get columns only if the array has them. Heights
    go where the templates have ``{heights}``, and the other parts at the end of the line.
    """

    head: str
    row: str
    foot: str = ""
    holds_weights: bool = True
    optional: tuple[str, ...] = ()
    holds_angles: bool = False  # CST's three, which give both the normal and the rotation


_ALL_PARTS = ("normals", "rotations", "subarrays")
FORMATS = {
    "table": _Format(
        "x_{unit},y_{unit}{heights},amplitude,phase_deg\n",
        "{x!r},{y!r}{heights},{amplitude!r},{phase!r}\n",
        optional=_ALL_PARTS,
    ),
    "phased-array-modeling": _Format(
        "element,x,y,weight_real,weight_imag,weight_mag,weight_phase_deg{heights}\n",
        "{index},{x!r},{y!r},{real!r},{imaginary!r},{amplitude!r},{phase!r}{heights}\n",
        optional=("normals",),
    ),
    "oskar": _Format("", "{x!r}, {y!r}, {z!r}\n", holds_weights=False),
    "acoular": _Format(
        '<?xml version="1.0" encoding="utf-8"?>\n<MicArray name="arraysynth">\n',
        '  <pos Name="Point {number}" x="{x!r}" y="{y!r}" z="{z!r}"/>\n',
        "</MicArray>\n",
        holds_weights=False,
    ),
    "cst": _Format(
        "# unit: meters\n# design frequency: {frequency:.15g} Hz\n"
        "# Element\tX\tY\tZ\tMagnitude\tPhase\tPhi\tTheta\tGamma\n",
        "{number}\t{x!r}\t{y!r}\t{z!r}\t{amplitude!r}\t{phase!r}"
        "\t{phi:.15g}\t{theta:.15g}\t{gamma:.15g}\n",
        holds_angles=True,
    ),
    "hfss": _Format("{count}\n", "{x!r}meter {y!r}meter {z!r}meter {amplitude!r} {phase!r}deg\n"),
    "codes": _Format(
        "element,x_{unit},y_{unit}{heights},on{steps}\n",
        "{number},{x!r},{y!r}{heights},{on}{steps}\n",
        optional=_ALL_PARTS,
    ),
}
_STEPS_OF = {
    "phase_code": ("phases", "phase_bits"),
    "attenuator_code": ("amplitudes", "amplitude_step_db"),
}
_LEAST_BACKOFF_DB = 0.001  # less leaves every limit met
_OFF_STEP = 1e-6  # of a step; rounding is far less


def _state_codes(controls: Complexes, states: Complexes) -> dict[str, NDArray[np.int64]]:
    """The controls are states times one positive scale, which the strongest of them reveals."""
    on = controls != 0
    values, places = np.unique(controls[on] / abs(controls).max(), return_inverse=True)
    best, least = np.zeros(values.size, np.int64), np.inf
    for strongest in np.unique(abs(states[states != 0]))[::-1]:
        distances = abs(values[:, None] - states / strongest)
        if (error := distances.min(axis=1).max()) < least - _OFF_STEP:
            best, least = distances.argmin(axis=1), error
        if least <= _OFF_STEP:
            break
    else:
        warnings.warn(
            "the weights were rounded to the states, so the pattern changes", stacklevel=3
        )
    codes = np.zeros(controls.size, np.int64)
    codes[on] = best[places]
    return {"state_code": codes}


def _codes(controls: Complexes, steps: Weights) -> dict[str, NDArray[np.int64]]:
    """A part without steps has none. A site that is off has code 0."""
    on, exact = controls != 0, {}
    if steps.phase_bits:
        exact["phase_code"] = np.angle(controls) / np.pi * 2 ** (steps.phase_bits - 1)
    if steps.amplitude_step_db:
        sizes = np.where(on, abs(controls) / abs(controls).max(), 1)
        exact["attenuator_code"] = -20 * np.log10(sizes) / steps.amplitude_step_db
    if not exact:
        raise ValueError(
            "the codes format needs phase_bits or amplitude_step_db (--phase-bits, "
            "--amplitude-step-db), unless the array was designed with them"
        )
    if any(abs(each - each.round()).max() > _OFF_STEP for each in exact.values()):
        warnings.warn("the weights were rounded to the steps, so the pattern changes", stacklevel=3)
    fed = controls[on]
    varying = {"phase_code": np.angle(fed / fed[0]), "attenuator_code": abs(fed / fed[0]) - 1}
    for name in varying.keys() - exact.keys():
        if abs(varying[name]).max() > _OFF_STEP:
            part, key = _STEPS_OF[name]
            warnings.warn(
                f"there is no {name}, so the weights' {part} are lost; give {key} "
                f"(--{key.replace('_', '-')}) to write them",
                stacklevel=3,
            )
    codes = {name: each.round().astype(np.int64) * on for name, each in exact.items()}
    if steps.phase_bits:
        codes["phase_code"] %= 2**steps.phase_bits
    return codes


def _warn_of_backoff(array: Array) -> None:
    """No format says how hard the elements are driven, which a limit in dBW depends on."""
    backoff_db = array.metrics.backoff_db if isinstance(array, DesignedArray) else None
    if backoff_db and backoff_db >= _LEAST_BACKOFF_DB:
        warnings.warn(
            f"the file does not include the design's back-off: drive every element "
            f"{backoff_db:.3f} dB lower than it says, or the limits in dBW are missed",
            stacklevel=3,
        )


def _optional_columns(array: Array) -> dict[str, dict[str, NDArray[Any]]]:
    """The columns of each part that the array has."""
    parts: dict[str, dict[str, NDArray[Any]]] = {}
    if array.normals is not None:
        parts["normals"] = dict(zip(NORMAL, array.normals.T, strict=True))
    if array.rotation_deg is not None:
        parts["rotations"] = {"rotation_deg": array.rotation_deg}
    if array.subarray is not None:
        parts["subarrays"] = {"subarray": array.subarray}
    return parts


def _warn_of_orientations(array: Array, format: str) -> None:
    style, has = FORMATS[format], {"normals": array._tilted, "rotations": array._rotated}
    lost = " and ".join(part for part in has if has[part] and part not in style.optional)
    if lost and style.holds_angles:
        warnings.warn(
            f"the elements' {lost} are written as {CST_CONVENTION}. Check that in CST after the "
            "import",
            stacklevel=3,
        )
    elif lost:
        warnings.warn(
            f"the {format} format cannot hold the elements' {lost}, so they are lost; a table can",
            stacklevel=3,
        )


def export(
    array: Array | Result,
    path: str | PathLike[str],
    format: Literal[
        "table", "phased-array-modeling", "oskar", "acoular", "cst", "hfss", "codes"
    ] = "table",
    *,
    frequency_hz: float | None = None,
    wavelength_m: float | None = None,
    phase_bits: int | None = None,
    amplitude_step_db: float | None = None,
    wave_speed_m_s: float | None = None,
    band: int | Side | None = None,
) -> None:
    """Write an array for another tool, in metres.

    A format that cannot hold the weights leaves out the sites that are off, and warns. The
    amplitudes do not include a back-off, so a design that needs one gives a warning too. A
    table and codes have a column for the subarrays of a design. Codes are the settings before any
    illumination. Every format holds heights. A table, codes and ``cst`` hold normals and rotations,
    and ``phased-array-modeling`` holds normals; a format that loses either gives a warning.

    Parameters
    ----------
    array
        An `Array`, or a `Result`.
    path
        The file. An existing one is replaced only by a whole one.
    format
        ``table`` (the default), ``phased-array-modeling``, ``oskar``, ``acoular``, ``cst``,
        ``hfss``, or ``codes`` for the integer settings of phase shifters and attenuators.
    frequency_hz, wavelength_m
        In hertz or metres; by default the array's own. Without any, a table or codes are in
        wavelengths, and the other formats are refused.
    phase_bits, amplitude_step_db
        The steps of ``codes``; by default, those that the array was designed with.
    wave_speed_m_s
        Turns a frequency into a wavelength; the speed of light by default.
    band
        Which array of a result that has several: the number of a beam or a band from 0, or a
        radar's ``"transmit"``, ``"receive"`` or ``"virtual"``.

    Raises
    ------
    ValueError
        If the format is unknown, or needs a size or steps that are not given.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> asf.export(asf.references.uniform(4), "array.tsv", "cst", frequency_hz=3e9)
    >>> asf.read_layout("array.tsv")
    <Array: 4 of 4 sites on>
    """
    if isinstance(array, Result):
        wave_speed_m_s, array = wave_speed_m_s or array.problem._speed, array._chosen_array(band)
    elif band is not None:
        raise ValueError(f"band chooses among the arrays of a result; got {band!r} for an Array")
    if not isinstance(array, Array):
        raise TypeError(f"array must be an Array or a Result; got {brief(array)}")
    style = FORMATS[choice("format", format, FORMATS)]
    speed = wave_speed("wave_speed_m_s", wave_speed_m_s)
    wavelength = wavelength_of(frequency_hz, wavelength_m, speed) or array.wavelength_m
    if wavelength is None and format not in ("table", "codes"):
        raise ValueError(
            f"the {format} format is in metres, so it needs a frequency or a wavelength "
            "(--frequency-hz or --wavelength-m; frequency_hz in Python)"
        )
    keep = np.full(array.x.size, True) if style.holds_weights else array.weights != 0
    if not array.weights.any() and (format == "codes" or not keep.any()):
        raise ValueError("weights must not all be zero")
    weights, scale = array.weights[keep], wavelength or 1.0
    columns = {
        "index": np.arange(weights.size),
        "number": np.arange(weights.size) + 1,
        **{axis: getattr(array, axis)[keep] * scale for axis in "xyz"},
        "real": weights.real,
        "imaginary": weights.imag,
        "amplitude": abs(weights),
        "phase": np.angle(weights + 0j, deg=True) * (weights != 0) + 0.0,
    }
    heights = bool(array.z.any())
    head = style.head.replace("{heights}", (",z" + "_{unit}" * ("{unit}" in style.head)) * heights)
    row = style.row.replace("{heights}", ",{z!r}" * heights)
    if style.holds_angles:
        columns |= cst_angles(array)
    if format == "codes":
        steps = Weights(
            "complex",
            phase_bits=getattr(array, "phase_bits", None) if phase_bits is None else phase_bits,
            amplitude_step_db=getattr(array, "amplitude_step_db", None)
            if amplitude_step_db is None
            else amplitude_step_db,
        )
        illumination, states = (getattr(array, key, None) for key in ("illumination", "states"))
        controls = weights if illumination is None else weights / illumination
        if states is not None and phase_bits is None and amplitude_step_db is None:
            codes = _state_codes(controls, states)
        else:
            codes = _codes(controls, steps)
        columns |= codes | {"on": (weights != 0).astype(int)}
        head = head.replace("{steps}", "".join(f",{name}" for name in codes))
        row = row.replace("{steps}", "".join(f",{{{name}}}" for name in codes))
    elif phase_bits is not None or amplitude_step_db is not None:
        raise ValueError(f"phase_bits and amplitude_step_db apply to codes, not to {format}")
    for part, added in _optional_columns(array).items():
        if part in style.optional:
            columns |= added
            head = head.replace("\n", "".join(f",{name}" for name in added) + "\n")
            row = row.replace("\n", "".join(f",{{{name}!r}}" for name in added) + "\n")
    unit = "m" if wavelength else "wavelengths"
    lines = [head.format(unit=unit, frequency=LIGHT_SPEED / scale, count=weights.size)]
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        lines.append(row.format(**dict(zip(columns, values, strict=True))))
    with replacing(path) as file:
        file.write("".join([*lines, style.foot]).encode())
    _warn_of_backoff(array)
    _warn_of_orientations(array, format)
    if array.subarray is not None and "subarrays" not in style.optional:
        warnings.warn(
            f"the {format} format cannot say which elements form a subarray; a table can",
            stacklevel=2,
        )
    warn_if_not_named_as_text(path, f"the {format} format", stacklevel=2)
    if not style.holds_weights:
        lost = (
            [] if keep.all() else [f"the {np.count_nonzero(~keep)} sites that are off are left out"]
        )
        if not np.allclose(weights, weights[0], rtol=1e-9, atol=0):
            lost.append("the amplitudes and phases are lost")
        if lost:
            warnings.warn(
                f"the {format} format cannot hold weights: {' and '.join(lost)}", stacklevel=2
            )
