"""What a command prints and draws."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._io.source import Source
from .._util.checks import choice
from .._util.files import check_distinct, check_writable, replacing
from .._util.summary import as_text
from ..plot._support import require_matplotlib

FELL_SHORT, INTERRUPTED = 1, 130  # exit codes
Picture = Callable[[Callable[[Any], object]], None]


def _one_line(text: str) -> str:
    """Whatever a file's name or content put into it."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def complain(message: str) -> None:
    print(f"arraysynth: {_one_line(message)}", file=sys.stderr)


def print_readings(sources: list[Source]) -> None:
    for rows in filter(None, (source.summary() for source in sources)):
        print(as_text([(label, _one_line(text)) for label, text in rows]))


def picture(path: str | None) -> Picture:
    """Check now that the picture can be saved; the function returned draws and saves it."""
    if path is None:
        return lambda _: None
    require_matplotlib()
    from matplotlib.figure import Figure

    file = check_writable(path)
    kind = choice(
        "the picture's extension", file.suffix[1:].lower() or "png", ("png", "svg", "pdf", "jpg")
    )

    def save(draw: Callable[[Any], object]) -> None:
        figure = Figure(layout="constrained")
        draw(figure)
        with replacing(file) as stream:
            figure.savefig(stream, format=kind, dpi=110)

    return save


def check_outputs(inputs: list[Path], *outputs: str | None) -> None:
    check_distinct(inputs, map(check_writable, filter(None, outputs)))
