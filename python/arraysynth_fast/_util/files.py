"""Files as text, however they were saved; and files that are replaced whole."""

import codecs
import errno
import os
import re
import stat
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from .checks import brief, within

MAX_BYTES = 2**28
_BINARY_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # archives, and Office before 2007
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


def warn_if_not_named_as_text(path: str | PathLike[str], what: str, stacklevel: int) -> None:
    if (suffix := Path(path).suffix.lower()) in (".xlsx", ".xls", ".json", ".npy", ".npz", ".mat"):
        message = f"{what} is plain text, although the name ends in {suffix}"
        warnings.warn(message, stacklevel=stacklevel + 1)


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


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        small = path.is_file() and path.stat().st_size <= MAX_BYTES
        data = file.read() if small else file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES} bytes")
    return data


def decoded(data: bytes) -> str:
    """With ``\\n`` for every line end, and no byte-order mark."""
    text = data.decode(_encoding(data), errors="replace").replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text or data.startswith(_BINARY_STARTS):
        raise ValueError("not a text file; save a spreadsheet as .xlsx or CSV first")
    return _with_line_feeds(text)


def _with_line_feeds(text: str) -> str:
    if "\r" not in text:
        return text
    return re.sub("\r++\n?", lambda end: "\n" if end[0][-1] == "\n" else "\n" * len(end[0]), text)


def read_text(path: Path) -> str:
    return decoded(read_bytes(path))


def _mode(path: Path) -> int:
    """0 if there is no such file, or on NFS if another machine has just replaced it."""
    try:
        return path.stat().st_mode
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return 0
        raise


def check_writable(path: str | PathLike[str]) -> Path:
    file = as_path(path)
    if not file.parent.is_dir():
        raise ValueError(f"cannot write {file}: the folder {file.parent} does not exist")
    mode = _mode(file)
    if stat.S_ISDIR(mode):
        raise ValueError(f"cannot write {file}: it is a folder")
    # Twice, since `access` also fails for a file that has just been replaced.
    if not any(os.access(file if _mode(file) else file.parent, os.W_OK) for _ in range(2)):
        raise ValueError(f"cannot write {file}: permission denied")
    return file


def check_distinct(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """No output may be an input or another output, under any name or through any link."""
    taken = set(map(_identity, inputs))
    for output in outputs:
        if (identity := _identity(output)) in taken:
            raise ValueError(
                f"cannot write {output}: this command reads or writes it already; name another file"
            )
        taken.add(identity)


def _identity(path: Path) -> object:
    """A terminal or a pipe may be read and written, so it is like no other."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else object()


@contextmanager
def replacing(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """Write beside the file and rename, so that no reader ever sees a part of it."""
    target = check_writable(path)
    mode = _mode(target)
    if mode and not stat.S_ISREG(mode):  # a pipe or a device must not be renamed over
        with target.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(target))
    draft = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if mode:
            draft.chmod(mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
