"""Runs a command, and turns its errors into messages and exit codes."""

import os
import sys
import warnings
from collections.abc import Sequence

from . import commands, many_runs
from .flags import parser
from .outputs import FELL_SHORT, INTERRUPTED, complain

BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        try:
            arguments = parser().parse_args(argv)
            module = commands if hasattr(commands, arguments.command) else many_runs
            status: int = getattr(module, arguments.command)(arguments)
            sys.stdout.flush()
            return status
        except KeyboardInterrupt:
            complain("interrupted")
            return INTERRUPTED
        except (ValueError, TypeError, ImportError) as error:
            complain(f"error: {error}")
            return BAD_INPUT
        except RuntimeError as error:
            complain(f"error: {error}")
            return FELL_SHORT
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return FELL_SHORT
        except MemoryError:
            complain("error: out of memory")
            return FELL_SHORT
        except OSError as error:
            complain(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error}"
            )
            named_wrongly = isinstance(
                error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
            )
            return BAD_INPUT if named_wrongly else FELL_SHORT
