"""Columns as angles, fields and frequencies. Where no unit is stated, the reading is told."""

import numpy as np

from ..._util.checks import Complexes, Reals, brief
from ..selection import near
from ..units import DECIBELS, DEGREES, FIELD, HERTZ, LINEAR, POWER, RADIANS, Unit
from .table import Column, Table

_MAX_DB = 1000
_AGREEMENT = 0.02  # of the greatest weight, between two forms that are each rounded
POWER_WORDS = ("gain", "directivity", "dir", "grlz", "power")
_OPEN_WORDS = ("level", "pattern", "response")  # as often in dB as not
_LOSS_WORDS = ("attenuation", "atten", "att", "loss")


def _unrounded(radians: Reals) -> Reals:
    """In degrees. A value is the round angle from which only its rounding in the file parts it."""
    large, angles = radians[abs(radians) >= min(1, abs(radians).max())], np.degrees(radians)
    digits = next((n for n in range(2, 6) if (large.round(n) == large).all()), 6)
    for step in (1, 0.5, 0.25, 0.1, 90):
        round_ = (angles / step).round() * step
        close = abs(angles - round_) <= np.degrees(0.51 * 10.0**-digits) + 1e-7 * abs(angles)
        if close.all() or step == 90:
            break
    return np.where(close, round_, angles)


def degrees(table: Table, column: Column, quantity: str, radians_below: float = 0) -> Reals:
    """Without a unit they are degrees, unless all lie under `radians_below`."""
    unit, reach = column.unit, abs(column.values).max()
    if unit is None:
        unit = RADIANS if 0 < reach < radians_below else DEGREES
        if 0 < reach < 2 * np.pi + 0.01 and quantity not in ("longitude", "latitude"):
            other = DEGREES if unit is RADIANS else RADIANS
            table.source.doubt(
                f"{column.name} has no unit and is taken to be in {unit.name}, but may be in "
                f"{other.name}; give {table.source.spelt('unit', {quantity: other.name})} if it is"
            )
    table.note_use(column, quantity, unit.name)
    angles = column.values * unit.scale
    if unit is RADIANS and quantity in ("theta", "phi"):
        angles = _unrounded(column.values)
    if quantity == "phase" and column.heading.negated:
        table.source.used[-1] += ", a lag, with its sign changed"
        return -angles
    if quantity == "theta" and table.source.theta_from_plane:
        table.source.used[-1] += ", subtracted from 90 degrees"
        return 90 - angles
    return angles


def _level_unit(table: Table, column: Column, of_pattern: bool) -> Unit:
    """An element pattern's gain is a power, and its field is never negative."""
    word, values, spelt = column.heading.word, column.values, table.source.spelt
    if column.unit and (column.unit is not LINEAR or word not in POWER_WORDS):
        return column.unit
    if column.unit and (of_pattern or word == "power"):
        return POWER
    low, high = values.min(), values.max()
    uncertain = word in (*POWER_WORDS, *_OPEN_WORDS, *_LOSS_WORDS)
    like_db = low < -1 and low < -3 * high
    if not uncertain and (of_pattern or not like_db):
        return FIELD
    choices = [spelt("unit", {"amplitude": each.name}) for each in (DECIBELS, POWER, FIELD)]
    if of_pattern and low >= 0:
        raise ValueError(
            f"line {table.header_line}: {column.name} may be dB, power or field; "
            f"put the unit in its heading, or give {', '.join(choices[:2])} or {choices[2]}"
        )
    unit = POWER if word == "power" and low >= 0 else FIELD
    if column.unit is None and (
        of_pattern
        or word in _LOSS_WORDS
        or (like_db and (uncertain or high <= 0))
        or high <= 0 > low
    ):
        unit = DECIBELS
    table.source.doubt(
        f"{column.name} may be dB, power or field, and is taken as {unit.name}; "
        f"to be sure, give {', '.join(choices[:2])} or {choices[2]}"
    )
    return unit


def magnitudes(table: Table, column: Column, of_pattern: bool = False) -> tuple[Reals, str]:
    """Linear field values, and the name of the unit that they were in."""
    unit, values = _level_unit(table, column, of_pattern), column.values
    if column.heading.word in _LOSS_WORDS or column.heading.negated:
        if unit is not DECIBELS or values.min() < 0 < values.max():
            raise ValueError(
                f"{column.name} is an attenuation, so it must be in dB and of one sign"
            )
        values = -abs(values)
    if unit is DECIBELS:
        if values.max() > _MAX_DB:
            raise ValueError(
                f"{table.where(values.argmax())}: {column.name} must be at most {_MAX_DB} dB; "
                f"got {values.max():g}"
            )
        return 10 ** (values / 20), unit.name
    if values.min() == -np.inf or (values.min() < 0 and (unit.power or of_pattern)):
        raise ValueError(
            f"{table.where(values.argmin())}: a {'power' if unit.power else 'field'} must not be "
            f"{'negative' if values.min() > -np.inf else 'infinite'}; got {values.min():g}. If "
            f"{column.name} is in dB, give {table.source.spelt('unit', {'amplitude': 'dB'})}"
        )
    values = values * unit.scale
    return np.sqrt(values) if unit.power else values, "linear" if unit is FIELD else unit.name


def rectangular(table: Table, real: int | None, imag: int | None) -> Complexes:
    if real is None:
        assert imag is not None
        name = brief(table.headings[imag].text)
        raise ValueError(f"line {table.header_line}: column {name} needs a real part beside it")
    total = np.zeros(len(table.lines), complex)
    for at, quantity, factor in ((real, "real", 1), (imag, "imag", 1j)):
        if at is not None:
            column = table.column(at, quantity)
            unit = column.unit or LINEAR
            if unit.power or unit is DECIBELS:
                raise ValueError(f"{column.name} must be linear; got the unit {unit.name}")
            table.note_use(column, quantity, "linear" if unit is FIELD else unit.name)
            total = total + factor * (column.values * unit.scale)
    return total


def excitation(table: Table) -> Complexes | None:
    """None if no column gives it. Real and imaginary parts come first, unless others are named."""
    source = table.source
    named = {each.quantity for each in table.headings if each.named}
    polar_named = named & {"amplitude", "phase"} and not named & {"real", "imag"}
    real, imag = (None, None) if polar_named else (table.place("real"), table.place("imag"))
    parts = None if real is None and imag is None else rectangular(table, real, imag)
    used = len(source.used)
    amplitude, phase = table.find("amplitude"), table.find("phase")
    if amplitude is None and phase is None:
        return parts
    size: Reals | float = 1.0 if parts is None else np.abs(parts)
    if amplitude is not None:
        size, unit = magnitudes(table, amplitude)
        table.note_use(amplitude, "amplitude", unit)
    turn = np.radians(degrees(table, phase, "phase")) if phase else 0.0
    polar = np.asarray(size * np.exp(1j * turn), complex)
    if parts is None:
        return polar
    del source.used[used:]
    names = " and ".join(each.name for each in (amplitude, phase) if each)
    source.left_out.append(f"{names} (the real and imaginary parts are used)")
    one, two = (w / max(abs(w).max(), 1e-100) for w in (parts, polar))
    if abs(one - two if phase else abs(one) - abs(two)).max() > _AGREEMENT:
        polar_columns = {
            k: each.heading.text for k, each in (("amplitude", amplitude), ("phase", phase)) if each
        }
        source.doubt(
            f"the real and imaginary parts are used, but differ from {names}; "
            f"to use that, give {source.spelt('columns', polar_columns)}"
        )
    return parts


def by_row(table: Table, quantity: str) -> Reals | None:
    """From lines such as ``Frequency = 3 GHz`` above blocks of rows, in hertz or degrees."""
    marks = [
        each for each in table.settings if each.key.quantity == quantity and each.key.understood
    ]
    marks = [each for each in marks if each.line < table.lines[-1]]
    if not marks or marks[0].line > table.lines[0]:
        return None
    block = np.searchsorted([each.line for each in marks], table.lines) - 1
    return np.array([each.scaled for each in marks])[block]


def frequencies(table: Table, wanted_hz: float | None) -> Reals | None:
    """Of each row, in hertz. Without a unit, one that gives `wanted_hz` is taken."""
    column = table.find("frequency")
    if column is None:
        return by_row(table, "frequency")
    unit = column.unit
    if unit is None:
        fitting = (u for u in HERTZ if wanted_hz and near(column.values * u.scale, wanted_hz).any())
        unit = next(fitting, HERTZ[0])
        if unit is not HERTZ[0]:
            table.source.doubt(
                f"{column.name} has no unit and is taken to be in {unit.name}; to be sure, give "
                + table.source.spelt("unit", {"frequency": unit.name})
            )
    table.note_use(column, "frequency", unit.name)
    return column.values * unit.scale
