"""acoular's XML as a table, with a column for each attribute of ``<pos>``."""

import re
from collections import Counter

from ...source import MAX_COLUMNS, Source, listed
from ...tables.header import as_named
from ...tables.headings import parse_heading
from ...tables.lines import Line, plain
from ...tables.rows import Rows
from ...tables.table import Table


def acoular_table(text: str, source: Source) -> Table:
    from xml.parsers import expat

    parser = expat.ParserCreate()
    found: list[tuple[int, dict[str, str]]] = []
    notes: list[Line] = []
    others = Counter[str]()

    def element(name: str, attributes: dict[str, str]) -> None:
        given = {key.lower(): " ".join(plain(value).split()) for key, value in attributes.items()}
        if name.lower() == "pos":
            found.append((parser.CurrentLineNumber, {"x": "", "y": "", "z": "0"} | given))
            return
        others[f"<{name[:40]}>"] += 1
        if "x" in given:
            source.doubt(f"<{name[:40]}> has an x, but only <pos> elements are used")
        notes.extend(
            (parser.CurrentLineNumber, f"{k}: {v}") for k, v in given.items() if "unit" in k
        )

    def refuse(*_: object) -> None:
        raise ValueError(f"line {parser.CurrentLineNumber}: XML entities are not accepted")

    parser.StartElementHandler, parser.EntityDeclHandler = element, refuse
    parser.CommentHandler = lambda comment: notes.append((parser.CurrentLineNumber, comment))
    try:
        # The text is decoded already, and the declaration may name a version that expat lacks.
        parser.Parse(re.sub(r"^(\s*+)<\?xml[^>]*+>", r"\1", text), True)
    except expat.ExpatError as error:
        raise ValueError(f"not well-formed XML: {error}") from None
    if not found:
        raise ValueError("the XML has no <pos x= y= z=> elements")
    names = list(dict.fromkeys(key for _, attributes in found for key in attributes))
    if len(names) > MAX_COLUMNS // 64:
        raise ValueError(
            f"<pos> has {len(names)} attributes, past the limit of {MAX_COLUMNS // 64}"
        )
    rows = Rows(len(names), notes=notes)
    for line, attributes in found:
        rows.add(line, [attributes.get(name, "") for name in names])
    if unused := list(others)[1:]:  # the first is the root
        source.left_out.append(listed(unused))
    source.format = "acoular XML"
    return Table(source, as_named(list(map(parse_heading, names)), source), rows, found[0][0])
