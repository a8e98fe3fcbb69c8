"""Holds every library to one thread, and prints the tables at the end."""

import os
from collections.abc import Callable, Sequence

for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402

from .support import machine, table  # noqa: E402

Report = Callable[[str, Sequence[str], Sequence[Sequence[object]]], None]
_tables: dict[str, tuple[Sequence[str], list[Sequence[object]]]] = {}


@pytest.fixture(scope="session")
def report() -> Report:
    """Adds rows to the table with this title."""
    return lambda title, header, rows: _tables.setdefault(title, (header, []))[1].extend(rows)


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    terminalreporter.write_line(f"\n{machine()}")
    for title, (header, rows) in _tables.items():
        terminalreporter.write_line(f"\n## {title}\n\n{table(header, rows)}")
