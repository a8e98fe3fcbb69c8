"""Runs a command, and turns its errors into messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Sequence

from . import commands
from .flags import parser
from .outputs import complain

BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        try:
            arguments = parser().parse_args(argv)
            status: int = getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
            return status
        except KeyboardInterrupt:
            complain("interrupted")
            return commands.INTERRUPTED
        except (ValueError, TypeError, ImportError) as error:
            complain(f"error: {error}")
            return BAD_INPUT
        except RuntimeError as error:
            complain(f"error: {error}")
            return commands.FELL_SHORT
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return commands.FELL_SHORT
        except MemoryError:
            complain("error: out of memory")
            return commands.FELL_SHORT
        except OSError as error:
            complain(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error}"
            )
            named_wrongly = isinstance(
                error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
            )
            return BAD_INPUT if named_wrongly else commands.FELL_SHORT
