"""Files as text, however they were saved; and files that are replaced whole."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from .._checks import brief, within

_MAX_BYTES = 2**28
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: str | PathLike[str]) -> Path:
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be a str or a Path; got {brief(path)}")
    return Path(path)


@contextmanager
def naming(path: str | PathLike[str]) -> Iterator[Path]:
    """Put the file's name in front of any error in its content."""
    file = as_path(path)
    with within(f"{file}:"):
        yield file


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"  # numbers and names are ASCII in every legacy code page
    return "utf-8"


def read_text(path: Path) -> str:
    """With ``\\n`` for every line end, and no byte-order mark."""
    with path.open("rb") as file:
        data = (
            file.read(_MAX_BYTES + 1)
            if not path.is_file() or path.stat().st_size > _MAX_BYTES
            else file.read()
        )
    if len(data) > _MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {_MAX_BYTES} bytes")
    text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("not a text file; save a spreadsheet as CSV first")
    return re.sub("\r+\n|\r", "\n", text)


def check_writable(path: str | PathLike[str]) -> Path:
    file = as_path(path)
    if not file.parent.is_dir():
        raise ValueError(f"cannot write {file}: the folder {file.parent} does not exist")
    if file.is_dir():
        raise ValueError(f"cannot write {file}: it is a folder")
    if not os.access(file if file.exists() else file.parent, os.W_OK):
        raise ValueError(f"cannot write {file}: permission denied")
    return file


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside the file and rename, so that no reader ever sees a part of it."""
    target = check_writable(path)
    if target.exists() and not target.is_file():  # a pipe or a device must not be renamed over
        with target.open("wb") as file:
            yield file
        return
    target = target.resolve()
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
