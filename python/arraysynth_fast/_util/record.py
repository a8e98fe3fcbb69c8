"""What the frozen dataclasses share."""

import dataclasses
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    copy = values.copy()
    copy.setflags(write=False)
    return copy


class Record:
    """Base of dataclasses with ``frozen=True, eq=False``. Arrays compare by value."""

    __dataclass_fields__: dict[str, dataclasses.Field[Any]]

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check(self, name: str, check: Callable[..., object], *args: Any, **keys: Any) -> None:
        """Replace a field by ``check(name, value, ...)``; an optional one may stay None."""
        value = getattr(self, name)
        if value is not None or self.__dataclass_fields__[name].default is not None:
            self._set(name, check(name, value, *args, **keys))

    @classmethod
    def _trusted(cls, **fields: object) -> Self:
        """From a value for every field, none of which needs a check."""
        record = object.__new__(cls)
        record.__setstate__(fields)
        return record

    def _with(self, **checked: object) -> Self:
        return self._trusted(**self.__getstate__() | checked)

    def _given(self, *names: str) -> list[str]:
        """Those of the fields that are not at their defaults."""

        def at_default(value: object, default: object) -> bool:
            # Only None, True and False stay the same objects when a record is pickled.
            return value is default or (type(value) is type(default) and value == default)

        fields = self.__dataclass_fields__
        return [name for name in names if not at_default(getattr(self, name), fields[name].default)]

    def _key(self) -> tuple[object, ...]:
        values = (getattr(self, name) for name, f in self.__dataclass_fields__.items() if f.compare)
        return tuple((v + 0.0).tobytes() if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(
            {k: read_only(v) if type(v) is np.ndarray else v for k, v in state.items()}
        )
