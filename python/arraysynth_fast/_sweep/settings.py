"""Swept values that pandas can group and sort by, though they are lists or tables."""

from typing import Any


class Values(tuple[Any, ...]):
    """A swept list, such as a grid's two counts. It equals both the list and the tuple."""

    __slots__ = ()
    __hash__ = tuple.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | tuple) and list(self) == list(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __lt__(self, other: object) -> bool:
        """Lists sort after single values, where a key is swept over both."""
        return isinstance(other, tuple) and tuple(self) < tuple(other)

    def __gt__(self, other: object) -> bool:
        return not isinstance(other, tuple) or tuple(self) > tuple(other)


class Settings(dict[str, Any]):
    """A swept table, such as a method with its options."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __lt__(self, other: object) -> bool:
        return str(self) < str(other)

    def __gt__(self, other: object) -> bool:
        return str(self) > str(other)

    def __str__(self) -> str:
        options = ", ".join(f"{key}={value}" for key, value in self.items() if key != "name")
        return f"{self.get('name', '')}({options})"

    __repr__ = __str__

    def __reduce__(self) -> tuple[Any, ...]:
        return Settings, (dict(self),)


def groupable(value: Any) -> Any:
    if isinstance(value, dict):
        return Settings({key: groupable(item) for key, item in value.items()})
    return Values(map(groupable, value)) if isinstance(value, list) else value
