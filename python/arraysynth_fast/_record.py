"""What the frozen dataclasses share."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


def read_only(values: NDArray[Any]) -> NDArray[Any]:
    copy = values.copy()
    copy.flags.writeable = False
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

    def _given(self, *names: str) -> list[str]:
        """Those of the fields that are not at their defaults."""
        fields = self.__dataclass_fields__
        return [name for name in names if getattr(self, name) is not fields[name].default]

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
        for name, value in state.items():
            self._set(name, read_only(value) if isinstance(value, np.ndarray) else value)
