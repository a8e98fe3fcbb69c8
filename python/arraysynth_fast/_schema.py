"""A JSON Schema of the problem file, made from the classes that check its tables."""

import dataclasses
import inspect
import re
import types
import typing
from collections.abc import Sequence
from typing import Any, Literal

from ._io.problems import _DATA, _SHAPES
from ._io.source import OPTIONS
from ._model.declarations import methods
from ._model.goals.target import Target
from ._model.layouts.layout import Layout
from ._model.layouts.shapes import KeepOut
from ._model.options import Method
from ._model.plain import FILE_KEYS, Plain
from ._model.problem import Problem
from ._util.record import Record

_SCALARS = {float: "number", int: "integer", bool: "boolean", str: "string"}
_DATA_TABLE = {"type": ["array", "object"]}  # numbers, or a table of packed ones


def _table(properties: Plain, required: Sequence[str] = ()) -> Plain:
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": list(required)} if required else {})


def _one_or_more(item: Plain) -> Plain:
    return {"anyOf": [item, {"type": "array", "items": item, "minItems": 1}]}


_FILE = {
    "anyOf": [
        {"type": "string"},
        _table({"path": {"type": "string"}} | dict.fromkeys(OPTIONS, True), ["path"]),
    ]
}


def _descriptions(kind: type) -> dict[str, str]:
    """Each argument's text in the class's docstring."""
    entries = re.findall(
        r"^(\w[\w, ]*)\n((?: {4}.*\n)+)", inspect.cleandoc(kind.__doc__ or "") + "\n", re.MULTILINE
    )
    return {
        name: " ".join(text.replace("``", "`").split())
        for names, text in entries
        for name in names.split(", ")
    }


class _Schema:
    def __init__(self) -> None:
        self.definitions: Plain = {}

    def of(self, hint: Any) -> Plain:
        origin, parts = typing.get_origin(hint), typing.get_args(hint)
        if hint in _SCALARS:
            return {"type": _SCALARS[hint]}
        if origin is Literal:
            return {"enum": list(parts)}
        if origin in (types.UnionType, typing.Union):
            parts = (KeepOut,) if KeepOut in parts else parts
            kinds = [self.of(part) for part in parts if part is not type(None)]
            return kinds[0] if len(kinds) == 1 else {"anyOf": kinds}
        if origin is tuple and parts[-1] is not ...:
            return {"type": "array", "items": self.of(parts[0]), "minItems": 2, "maxItems": 2}
        if origin in (tuple, Sequence):
            return _one_or_more(self.of(parts[0]))
        if hint is Method:
            return {"anyOf": [self.reference(kind) for kind in methods().values()]}
        if isinstance(hint, type) and issubclass(hint, Record):
            return self.reference(hint)
        return dict(_DATA_TABLE)

    def reference(self, kind: type[Record]) -> Plain:
        if kind.__name__ not in self.definitions:
            self.definitions[kind.__name__] = self.record(kind)
        return {"$ref": f"#/definitions/{kind.__name__}"}

    def record(self, kind: type[Record]) -> Plain:
        hints, texts = typing.get_type_hints(kind), _descriptions(kind)
        properties, required = dict[str, Any](), list[str]()
        if issubclass(kind, Method):
            properties["name"] = {"const": kind.name}
            required += ["name"] * (kind.name != "auto")
        for name, field in kind.__dataclass_fields__.items():
            if name in ("touchstone_file", "pattern_files"):
                own = _one_or_more(_FILE)
            elif name in ("transmit", "receive"):
                own = _table({"layout": self.reference(Layout)}, ["layout"])
            else:
                own = self.of(hints[name])
            key = FILE_KEYS.get(name, name)
            properties[key] = {"allOf": [own], "description": texts.get(name, "")}
            if name in _DATA:
                text = (
                    f"The file that holds the {name}, or a table with its path and how to read it."
                )
                properties[f"{name}_file"] = _one_or_more(_FILE) | {"description": text}
            if "complex" in str(hints[name]):
                properties |= {f"{name}_{part}": {"type": "array"} for part in ("re", "im")}
            elif (
                field.default is field.default_factory is dataclasses.MISSING and kind is not Target
            ):
                required.append(key)
        if kind is Target:
            properties |= {"shape": {"enum": list(_SHAPES)}, "samples": {"type": "integer"}}
            properties |= {end: {"type": "number"} for end in ("from_deg", "to_deg")}
        return _table(properties, required)


def problem_schema() -> dict[str, Any]:
    """A JSON Schema of the problem file, with which an editor can complete and check its keys.

    The schema knows each key with its type and meaning. Ranges, and keys that contradict each
    other, are checked only when the problem is loaded.

    Returns
    -------
    dict
        In draft 7 of JSON Schema. It also allows the ``[sweep]`` table of a sweep file.

    Examples
    --------
    >>> "min_spacing" in asf.problem_schema()["definitions"]["Layout"]["properties"]
    True
    """
    schema = _Schema()
    top = schema.record(Problem)
    top["properties"] |= {"sweep": {"type": "object"}, "$schema": {"type": "string"}}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "arraysynth problem"}
    return head | top | {"definitions": schema.definitions}
