"""Labelled rows, as text and as a notebook's table."""

from collections.abc import Iterable, Sequence

PREVIEW_ROWS = 10


def as_text(rows: list[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<19} {text}".rstrip() for label, text in rows)


def side_by_side(
    rows: list[tuple[str, str]], others: list[tuple[str, str]], titles: tuple[str, str]
) -> list[tuple[str, str]]:
    """Beside each row, the other of the same label if that differs."""
    beside = {
        label: text for label, text in [("", titles[1]), *others] if (label, text) not in rows
    }
    rows = [("", titles[0]), *rows]
    width = max(len(text) for label, text in rows if label in beside) + 3
    return [(label, (text.ljust(width) + beside.get(label, "")).rstrip()) for label, text in rows]


def as_html(rows: list[tuple[str, str]]) -> str:
    import html

    cell = (
        '<{0} style="text-align:left;white-space:pre-wrap;font-family:monospace">{1}</{0}>'.format
    )
    lines = (cell("th", html.escape(a)) + cell("td", html.escape(b)) for a, b in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def as_preview(header: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """The first rows of a table that has `count`, for a notebook."""
    import html

    def line(tag: str, values: Iterable[object]) -> str:
        texts = (f"{v:z.5g}" if isinstance(v, float) else "" if v is None else v for v in values)
        return "<tr>" + "".join(f"<{tag}>{html.escape(str(t))}</{tag}>" for t in texts) + "</tr>"

    body = "".join(line("td", row) for _, row in zip(range(PREVIEW_ROWS), rows, strict=False))
    rest = f"<p>and {count - PREVIEW_ROWS:,} more rows</p>" * (count > PREVIEW_ROWS)
    return f"<table>{line('th', header)}{body}</table>{rest}"


def hertz_unit(hertz: float) -> tuple[float, str]:
    units = (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")
    return next((unit for unit in units if hertz >= unit[0]), (1.0, "Hz"))


def as_hertz(hertz: float) -> str:
    scale, unit = hertz_unit(hertz)
    return f"{hertz / scale:g} {unit}"
