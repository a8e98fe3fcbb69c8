"""Starts the ``arraysynth`` command. It stands outside the package, so that it can report in one
line that the package could not be imported, as when ``ARRAYSYNTH_ISA`` is misspelt.
"""

import sys


def main() -> int:
    try:
        from arraysynth_fast import _cli
    except ImportError as error:
        print("arraysynth: error:", *str(error).split(), file=sys.stderr)
        return 2
    return _cli.main()
