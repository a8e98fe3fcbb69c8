"""Labelled rows, as text and as a notebook's table."""


def as_text(rows: list[tuple[str, str]]) -> str:
    return "\n".join(f"{label:<20}{text}".rstrip() for label, text in rows)


def as_html(rows: list[tuple[str, str]]) -> str:
    import html

    cell = '<{0} style="text-align:left">{1}</{0}>'.format
    lines = (cell("th", html.escape(a)) + cell("td", html.escape(b)) for a, b in rows)
    return "<table>" + "".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def hertz_unit(hertz: float) -> tuple[float, str]:
    units = (1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")
    return next((unit for unit in units if hertz >= unit[0]), (1.0, "Hz"))


def as_hertz(hertz: float) -> str:
    scale, unit = hertz_unit(hertz)
    return f"{hertz / scale:g} {unit}"
