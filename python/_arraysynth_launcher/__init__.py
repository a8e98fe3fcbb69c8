"""Starts the ``arraysynth`` command. It stands outside the package, so that it can report in one
line that the import failed, as when ``ARRAYSYNTH_ISA`` is misspelt, or was interrupted.
"""

import os
import signal
import sys


def _exit(*_: object) -> None:
    os.write(2, b"arraysynth: interrupted\n")
    os._exit(130)


def exit_on_ctrl_c() -> None:
    """For while there is nothing to save. An exception inside an import may be lost or changed."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _exit)


def main() -> int:
    exit_on_ctrl_c()
    try:
        from arraysynth_fast._cli import main as command
    except ImportError as error:
        print("arraysynth: error:", *str(error).split(), file=sys.stderr)
        return 2
    try:
        if signal.getsignal(signal.SIGINT) is _exit:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        status = command.main()
        exit_on_ctrl_c()
    except KeyboardInterrupt:  # just before the command listens for it, or just after
        _exit()
    return status
