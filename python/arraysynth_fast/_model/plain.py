"""Records as JSON's types."""

import base64
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._util.checks import brief, instance
from .._util.files import decoded
from .._util.record import Record
from .options import Method

Plain = dict[str, Any]
# What makes a problem or a result from plain data. `_io` fills it, as it also reads named files.
READERS: dict[str, Callable[..., Any]] = {}
FILE_KEYS = {"bands": "band", "beams": "beam"}  # a file has one table for each item of these


def checked_table(name: str, table: object) -> Plain:
    if not isinstance(table, Mapping):
        raise TypeError(f"{name} must be a dictionary; got {brief(table)}")
    return dict(table)


def checked_text(text: object) -> str:
    return decoded(text) if isinstance(text, bytes) else instance("text", text, str)


def to_plain(value: Any, defaults: bool = True) -> Any:
    """A record as JSON's types. Without `defaults` it stays the same when keys are added."""
    if isinstance(value, Record):
        plain: Plain = {"name": value.name} if isinstance(value, Method) else {}
        for name, field in value.__dataclass_fields__.items():
            item = getattr(value, name)
            if isinstance(item, np.ndarray):
                if item.dtype == np.complex64:  # patterns, which are too large for lists
                    data = base64.b64encode(item.astype("<c8").tobytes()).decode()
                    plain[name] = {"shape": item.shape, "complex64": data}
                elif item.dtype.kind == "c":
                    plain[f"{name}_re"], plain[f"{name}_im"] = (
                        item.real.tolist(),
                        item.imag.tolist(),
                    )
                else:
                    plain[name] = item.tolist()
            elif item is not None and (defaults or item != field.default):
                own = to_plain(item, defaults)
                side = name in ("transmit", "receive")
                plain[FILE_KEYS.get(name, name)] = {"layout": own} if side else own
        return plain
    return [to_plain(item, defaults) for item in value] if isinstance(value, tuple) else value


def joined(plain: Plain) -> Plain:
    """With each pair of `_re` and `_im` lists as one complex array."""
    result = dict(plain)
    for name in [key.removesuffix("_re") for key in plain if key.endswith("_re")]:
        parts = [result.pop(f"{name}_re"), result.pop(f"{name}_im", None)]
        result[name] = np.moveaxis(np.array(parts, float), 0, -1).copy().view(complex)[..., 0]
    for name, value in plain.items():
        if isinstance(value, dict) and value.keys() == {"shape", "complex64"}:
            data = base64.b64decode(value["complex64"], validate=True)
            result[name] = np.frombuffer(data, "<c8").reshape(value["shape"])
    return result
