"""Time and memory of reading large files, against their size."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pytest

from .conftest import Report
from .support import process_peak_mb

_SIZES = (100_000, 1_000_000)
_READ = """
import time, warnings
warnings.simplefilter("ignore")
start, outcome = time.perf_counter(), "read"
try:
    asf.{reader}({path!r}, frequency_hz=1e9)
except ValueError:
    outcome = "refused"
print(time.perf_counter() - start, outcome)
"""


def _text(head: str, row: str, path: Path, rows: int, end: str = "") -> None:
    lines = (row.format(i=i, x=i % 1000 * 0.153, y=i // 1000 * 0.157) for i in range(rows))
    path.write_text(head + "".join(lines) + end)


def _element(path: Path, rows: int) -> None:
    cuts = rows // 1000
    lines = (f"{i % 1000 / 10},{i // 1000 * 360 / cuts},{-(i % 1000) / 50}\n" for i in range(rows))
    path.write_text("theta_deg,phi_deg,level_db\n" + "".join(lines))


def _workbook(path: Path, rows: int) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.append(["x_m", "y_m", "amplitude"])
    for i in range(rows):
        sheet.append([i % 1000 * 0.153, i // 1000 * 0.157, 0.5])
    book.save(path)


_HEAD, _ROW = "id,x_m,y_m,amplitude,phase_deg\n", "A{i},{x:.4f},{y:.4f},0.5,45\n"
_FILES: dict[str, Callable[[Path, int], None]] = {
    "A layout in five columns": partial(_text, _HEAD, _ROW),
    "The same with a bad last row": partial(_text, _HEAD, _ROW, end="A,1,oops,1,0\n"),
    "The same with a header above every row": partial(_text, "", _HEAD + _ROW),
    "Quoted line breaks": partial(_text, "id,x_m,y_m\n", '"A\n{i}",{x:.4f},{y:.4f}\n'),
    "A quote that never closes": partial(_text, _HEAD + '"', _ROW),
    "OSKAR, with a comment on every row": partial(_text, "", "{x:.4f} {y:.4f} # station {i}\n"),
    "Prose": partial(_text, "", "Line {i} of a report that says x = {x} mm\n"),
    "An element pattern": _element,
    "A workbook": _workbook,
}


@pytest.mark.parametrize("name", _FILES)
def test_reading(name: str, tmp_path: Path, report: Report) -> None:
    path, reader = tmp_path / "file", "read_element" if "element" in name else "read_layout"
    bare, seconds, megabytes = process_peak_mb("")[0], [], []
    for rows in _SIZES:
        _FILES[name](path, rows)
        peak, printed = process_peak_mb(_READ.format(reader=reader, path=str(path)))
        seconds.append(float(printed.split()[0]))
        megabytes.append(peak - bare)
    growth = f"{seconds[1] / seconds[0]:.1f}", f"{megabytes[1] / megabytes[0]:.1f}"
    report(
        "A file of a million rows, and its growth from 100,000",
        ("File", "Outcome", "s", "MB", "Growth in time", "In memory"),
        [(name, printed.split()[1], f"{seconds[1]:.1f}", f"{megabytes[1]:.0f}", *growth)],
    )
