"""The page itself. It loads nothing from elsewhere, and all text passes through `_tag`."""

import base64
import html
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import _core, plot
from .._backend.constraints import array_names
from .._model.goals.limit import Check
from .._model.plain import to_plain
from .._model.result import Result
from .._sweep.doubts import worth_measuring_again
from ..plot._support import require_matplotlib
from .limits import checks_of

_LISTED_VALUES, _LISTED_ELEMENTS = 24, 2000
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h2 { border-bottom: 1px solid #ccd; margin-top: 2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0;
         border-bottom: 1px solid #eef; white-space: pre-wrap; overflow-wrap: break-word }
img { max-width: 100% }
.figures td { font-family: ui-monospace, monospace; font-size: 13px }
.met { color: #14692e } .missed { color: #b3261e; font-weight: bold }
</style>"""


class _Markup(str):
    """HTML that is ready. Any other string is text, and is escaped."""

    __slots__ = ()


def _tag(name: str, *content: str, **attributes: str) -> _Markup:
    inside = "".join(each if isinstance(each, _Markup) else html.escape(each) for each in content)
    keys = "".join(f' {k.rstrip("_")}="{html.escape(v)}"' for k, v in attributes.items())
    return _Markup(f"<{name}{keys}>" + ("" if name == "img" else f"{inside}</{name}>"))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> _Markup:
    top = [_tag("tr", *(_tag("th", each) for each in header))] if header else []
    return _tag("table", *top, *(_tag("tr", *(_tag("td", c) for c in row)) for row in rows))


def _verdict(result: Result, all_met: bool) -> Iterator[_Markup]:
    if result.success and not all_met:
        words = (
            f"Release {result.version} found every limit met, but this release finds one missed."
        )
        yield _tag("p", words, class_="missed")
    elif result.success:
        yield _tag("p", _tag("strong", "The design meets every limit."), class_="met")
    else:
        yield _tag("p", "The design does not meet its goal:", class_="missed")
        yield _tag("ul", *(_tag("li", text) for text in result.unmet))
    notes = list(result.notes)
    if worth_measuring_again(result.version, result.problem):
        notes.append(
            f"release {result.version} could report figures that are too good for this kind of "
            "problem; measure the result again with asf.analyze"
        )
    if notes:
        yield _tag("p", "Before you rely on the figures, note that:")
        yield _tag("ul", *(_tag("li", text) for text in notes))


def _limit_row(owner: str, check: Check) -> list[str]:
    def value(number: float, sign: str = "", unit: str = check.unit) -> str:
        digits = ".3f" if check.unit in ("dB", "dBi", "dBW", "deg", "wavelengths") else ".5g"
        return f"{round(number, 9):{sign}z{digits}} {unit}".strip()

    word = "met" if check.met else "missed"
    name = f"{owner}: {check.name}" if owner else check.name
    limit = f"{check.sense} {value(check.limit)}"
    return [
        name,
        limit,
        value(check.reached),
        value(check.margin, "+", "dB" if check.unit in ("dBi", "dBW") else check.unit),
        _tag("span", word, class_=word),
    ]


def _problem_rows(plain: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each value under its dotted key, as a sweep file would name it. Long data are counted."""
    if isinstance(plain, dict) and "complex64" not in plain:
        for name, item in plain.items():
            yield from _problem_rows(item, f"{key}.{name}" if key else name)
    elif key.endswith("patterns"):
        yield key, f"{len(plain)} embedded patterns"
    elif isinstance(plain, list) and plain and isinstance(plain[0], dict):
        for index, item in enumerate(plain):
            yield from _problem_rows(item, f"{key}.{index}")
    else:
        count = np.size(np.array(plain, object))
        yield key, f"{count:,} values" if count > _LISTED_VALUES else json.dumps(plain)


def _picture(result: Result) -> _Markup:
    require_matplotlib()
    from matplotlib.figure import Figure

    data = io.BytesIO()
    plot.overview(result, Figure()).savefig(data, format="png", dpi=110)
    source = "data:image/png;base64," + base64.b64encode(data.getvalue()).decode()
    return _tag("img", src=source, alt="The layout, the pattern and the weights of the design")


def _elements(result: Result) -> Iterator[_Markup]:
    count = len(result.arrays)
    for name, array in zip(array_names(result.problem), result.arrays, strict=True):
        scale, unit = (array.wavelength_m, "m") if array.wavelength_m else (1.0, "wavelengths")
        axes = [axis for axis in "xyz" if axis == "x" or getattr(array, axis).any()]
        columns = {f"{axis} ({unit})": getattr(array, axis) * scale for axis in axes}
        if array.normals is not None:
            columns |= dict(zip(("nx", "ny", "nz"), array.normals.T, strict=True))
        if array.rotation_deg is not None:
            columns["Rotation (deg)"] = array.rotation_deg
        columns |= {"Amplitude": abs(array.weights), "Phase (deg)": np.angle(array.weights, True)}
        if array.subarray is not None:
            columns["Subarray"] = array.subarray
        values = np.column_stack(list(columns.values()))[:_LISTED_ELEMENTS].round(9)
        rows = ([str(n), *(f"{each:z.6g}" for each in row)] for n, row in enumerate(values))
        title = f"{name}: " * (count > 1) + f"{array.x.size:,} sites"
        title += f", of which the first {_LISTED_ELEMENTS:,} are listed" * (
            array.x.size > len(values)
        )
        yield _tag("details", _tag("summary", title), _table(["Site", *columns], rows))


def page_of(result: Result, title: str) -> bytes:
    checks = list(checks_of(result))
    limits = [_limit_row(*each) for each in checks]
    figures = [
        row for row in result._rows() if row[0] not in ("Method", "Stage", "Note", "Not met")
    ]
    made = (
        f"Designed by arraysynth_fast {result.version} with the method {result.method.name} and "
        f"the seed {result.seed}. The search ended as: {result.status}. "
        f"Release {_core.version} wrote this page."
    )
    body = _tag(
        "body",
        _tag("h1", title),
        *_verdict(result, all(check.met for _, check in checks)),
        _tag("h2", "Limits"),
        _table(["Quantity", "Limit", "Design", "Margin", ""], limits)
        if limits
        else _tag("p", "The problem states no limit beyond its layout."),
        _tag("p", _tag("small", "A level within 0.002 dB of its limit counts as met.")),
        _tag("h2", "Figures"),
        _tag("p", "Levels in dB are relative to the beam's peak. PSLL is the peak sidelobe level."),
        _tag("div", _table([], figures), class_="figures"),
        _tag("h2", "Plots"),
        _picture(result),
        _tag("h2", "Problem"),
        _tag("p", "Lengths are in wavelengths, unless a key ends in _m for metres."),
        _table([], _problem_rows(to_plain(result.problem, defaults=False))),
        _tag("h2", "Elements"),
        *_elements(result),
        _tag("p", _tag("small", made)),
    )
    return f"{_HEAD}{_tag('title', title)}</head>{body}</html>\n".encode(errors="backslashreplace")
