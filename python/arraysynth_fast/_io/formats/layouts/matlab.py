"""The numeric variables of a MAT-file of version 5, which MATLAB writes up to ``-v7``.

SciPy's reader trusts the sizes and types in a file, so that a damaged one can end the process.
"""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...._util.files import MAX_BYTES

Variables = dict[str, NDArray[Any] | None]  # None for one that holds no numbers

_HEADER = 128  # bytes, of which the last two tell the byte order
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_TEXT_CLASS, _NUMERIC_CLASSES = 4, range(6, 16)


def _items(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """The type and the bytes of each data element. One of up to four bytes shares its tag."""
    at = 0
    while at + 8 <= len(data):
        kind, size = np.frombuffer(data, order + "u4", 2, at).tolist()
        if kind >> 16:
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("it is cut short")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _variable(data: bytes, order: str) -> tuple[str, NDArray[Any] | None]:
    (_, flags), (_, sizes), (_, label), *parts = _items(data, order)
    kind, name = (
        int(np.frombuffer(flags, order + "u4", 1)[0]) & 0xFF,
        label.decode(errors="replace"),
    )
    if kind == _TEXT_CLASS and parts:
        return name, np.array(parts[0][1].replace(b"\0", b"").decode(errors="replace"))
    if kind not in _NUMERIC_CLASSES:
        return name, None
    shape = np.frombuffer(sizes, order + "i4").tolist()
    real, *imaginary = (
        np.frombuffer(content, order + _TYPES[stored], math.prod(shape)).reshape(shape, order="F")
        for stored, content in parts
    )
    return name, real + 1j * imaginary[0] if imaginary else real


def matlab_variables(data: bytes) -> Variables:
    order, room = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">", MAX_BYTES
    variables: Variables = {}
    try:
        with np.errstate(all="ignore"):
            for kind, content in _items(data[_HEADER:], order):
                if kind == _COMPRESSED:
                    unpacked = zlib.decompressobj().decompress(content, max(room, 1))
                    room -= len(unpacked)
                    kind, content = next(_items(unpacked, order))
                if kind == _MATRIX:
                    variables.update([_variable(content, order)])
    except (ValueError, KeyError, OverflowError, StopIteration, zlib.error):
        raise ValueError(
            f"this MATLAB file is damaged, or unpacks to more than {MAX_BYTES} bytes"
        ) from None
    return variables
