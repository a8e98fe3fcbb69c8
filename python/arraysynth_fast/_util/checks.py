"""Checks of users' values. Each error names the value and the rule."""

import difflib
import math
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral, Number, Real
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Pair = Sequence[float] | NDArray[Any]  # two numbers, as a constructor takes them
T = TypeVar("T")

LIGHT_SPEED = 299_792_458.0
MAX_ELEMENTS = 100_000  # in a problem
MAX_WEIGHT = 1e300
MAX_OUTPUT = 2**31  # values in one array factor: 32 GiB

_REAL, _COMPLEX = np.dtype(np.float64), np.dtype(np.complex128)

_repr = reprlib.Repr()
_repr.maxstring = 80
brief = _repr.repr


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place in front of any error in a value."""
    try:
        yield
    except (ValueError, TypeError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place} {error}") from None


def sine(degrees: float) -> float:
    return math.sin(math.radians(degrees))


def _is_number(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _scalar(value: Any) -> Any:
    """The plain number in a Decimal, or in any library's array of no dimensions."""
    if hasattr(value, "__array__") and getattr(value, "shape", None) == ():
        return np.asarray(value).item()
    return float(value) if type(value).__name__ == "Decimal" else value


def number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    above: float | None = None,
    below: float | None = None,
) -> float:
    """A finite number in [low, high], or strictly `above` or `below` a bound."""
    if type(value) is not float and not _is_number(value := _scalar(value), Real):
        raise TypeError(f"{name} must be a number; got {brief(value)}")
    if not abs(value) < 1e308:
        raise ValueError(f"{name} must be finite; got {brief(value)}")
    if above is not None and value <= above:
        raise ValueError(f"{name} must be greater than {above:g}; got {value}")
    if below is not None and value >= below:
        raise ValueError(f"{name} must be less than {below:g}; got {value}")
    if not low <= value <= high:
        rule = f"at least {low:g}" if value < low else f"at most {high:g}"
        raise ValueError(f"{name} must be {rule}; got {value}")
    return float(value)


def integer(name: str, value: Any, low: int, high: int) -> int:
    if type(value) is not int and not _is_number(value := _scalar(value), Integral):
        form = ", given as an integer" if isinstance(value, float | np.floating) else ""
        raise TypeError(f"{name} must be a whole number{form}; got {brief(value)}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}; got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be true or false; got {brief(value)}")
    return bool(value)


def instance(name: str, value: object, kind: type[T]) -> T:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] in "AEIO" else "a"
        raise TypeError(f"{name} must be {article} {kind.__name__}; got {brief(value)}")
    return value


def suggestion(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.5)
    return f"did you mean {close[0]!r}?" if close else f"expected one of {', '.join(names)}"


def choice(name: str, value: Any, known: Iterable[str]) -> str:
    names = list(known)
    if instance(name, value, str) not in names:
        close = difflib.get_close_matches(value.lower(), names, n=1)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        raise ValueError(f"{name} must be one of {', '.join(names)}; got {brief(value)}{hint}")
    return str(value)


def is_sequence(value: object) -> bool:
    """A list, a tuple, or any library's array with at least one dimension."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return hasattr(value, "__array__") and getattr(value, "shape", None) != ()


def items_of(value: Any) -> Sequence[Any]:
    """Of a sequence, by position even if it has labels, as a pandas Series has."""
    return value if isinstance(value, Sequence) else list(np.asarray(value))


def pair(name: str, value: Any, check: Callable[[str, Any], T], form: str = "") -> tuple[T, T]:
    if not is_sequence(value) or len(value) != 2:
        raise ValueError(f"{name} must be a pair{form and ', ' + form}; got {brief(value)}")
    first, second = items_of(value)
    return check(name, first), check(name, second)


def one_or_pair(name: str, value: Any, check: Callable[[str, Any], T]) -> T | tuple[T, T]:
    return pair(name, value, check) if is_sequence(value) else check(name, value)


def both(value: T | tuple[T, T]) -> tuple[T, T]:
    return value if isinstance(value, tuple) else (value, value)


def several(
    name: str, value: Any, check: Callable[[str, Any], T], most: int = 1000
) -> tuple[T, ...]:
    """A single value may stand alone."""
    items = items_of(value) if is_sequence(value) else [value]
    if not 0 < len(items) <= most:
        raise ValueError(f"{name} must have from 1 to {most} values; got {len(items)}")
    return tuple(check(name, item) for item in items)


def positive(name: str, value: Any) -> float:
    return number(name, value, above=0)


def _converted(
    name: str, values: Any, dtype: np.dtype[Any], kinds: str, limit: float
) -> NDArray[Any]:
    if (
        type(values) is np.ndarray
        and values.dtype is dtype
        and _core.largest_magnitude(values) <= limit
    ):
        return values
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} must have no masked values")
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of equal length; got {brief(values)}") from None
    if array.dtype.kind == "O" and all(isinstance(each, Number) for each in array.flat):
        with suppress(OverflowError):  # Python's own numbers, as in a pandas column of objects
            array = array.astype(complex)
    if array.dtype.kind == "c" and "c" not in kinds and not array.imag.any():
        array = array.real
    if array.dtype.kind == "V" and np.can_cast(array.dtype, float):  # such as bfloat16
        array = array.astype(float)
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise TypeError(f"{name} must hold {wanted}; got {brief(values)}")
    if array.dtype.kind == "b":  # which is always within the limit
        return np.asarray(array, dtype, order="C")
    array = np.asarray(array, dtype, order="C")
    if not array.flags.aligned:
        array = array.copy()
    if not _core.largest_magnitude(array) <= limit:
        at = np.unravel_index(np.argmin(abs(array) <= limit), array.shape)
        rule = f"at most {limit:g} in size" if np.isfinite(array[at]) else "finite"
        place = f" at index {', '.join(map(str, at))}" if at else ""
        raise ValueError(f"{name} must be {rule}; got {array[at]}{place}")
    return array


def reals(name: str, values: Any, limit: float = 1e12) -> Reals:
    """A C-ordered array of finite float64."""
    return _converted(name, values, _REAL, "biuf", limit)


def complexes(name: str, values: Any) -> Complexes:
    return _converted(name, values, _COMPLEX, "biufc", MAX_WEIGHT)


def wave_speed(name: str, value: Any) -> float:
    """Up to a rounded speed of light."""
    return LIGHT_SPEED if value is None else number(name, value, 1e-3, 3.1e8)


def wavelength_of(
    frequency_hz: float | None, wavelength_m: float | None, speed_m_s: float = LIGHT_SPEED
) -> float | None:
    if frequency_hz is not None and wavelength_m is not None:
        raise ValueError("give a frequency or a wavelength, not both")
    if frequency_hz is not None:
        return speed_m_s / number("frequency_hz", frequency_hz, 1e-3, 1e18)
    return None if wavelength_m is None else number("wavelength_m", wavelength_m, 1e-12, 1e12)
