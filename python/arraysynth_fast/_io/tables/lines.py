"""A file's text as lines, and a line as cells."""

import csv
import re
import unicodedata

from ..source import Source, listed
from ..units import unit_named
from .headings import parse_heading
from .numbers import SPREADSHEET_ERROR, is_number, is_value

Line = tuple[int, str]  # its number, from 1

MAX_LINES = 10_000_000
# Besides single characters: two spaces or more; any white space; commas and white space alike.
WIDE, SPACE, MIXED = "  ", " ", ", "
DELIMITERS = ("\t", ";", ",", "|", WIDE, SPACE)

# A spreadsheet's error values begin like comments, but stand where a number should.
_HASH = rf"#(?!{SPREADSHEET_ERROR})"
_COMMENT = re.compile(rf'["\t]*+(?:{_HASH}|!|%|//)')
_NAME_WITH_HASH = re.compile(r'["\t]*+#[^\s#]')
REMARK = re.compile(rf"{_HASH}|(?<![\w?])!")
_RULE = re.compile(r"[-=_`\s,;:|\"]*+")
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|])) *+"(?:[^"]++|"")*+"(?= *+(?:[,;\t|]|$))', re.MULTILINE)
# A word with the brackets that follow it: `X [m]` and `Abs(Phi  )[dBi   ]` are one name each.
_NAME = re.compile(
    r'"[^"]{0,300}+"|[^\s\[(]++(?:\s{0,9}+\([^)]{0,99}+\))?+(?:\s{0,9}+\[[^\]]{0,99}+\])?+'
)
_WORD = re.compile(r'"[^"]*+"(?!\S)|\S++')
_TYPOGRAPHY = {
    **dict.fromkeys("\u2212\u2013\u2010\u2011\u2012", "-"),
    **dict.fromkeys("\u200b\u200e\u200f\u2060", ""),
    **dict.fromkeys("\u201c\u201d\u201e", '"'),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("\u00ba\u02da", "°"),
}


def plain(text: str) -> str:
    """With ordinary spaces, digits, quotes and minus signs. An exponent stays raised."""
    if text.isascii():
        return text
    return text.translate(
        {
            ord(each): _TYPOGRAPHY.get(each, unicodedata.normalize("NFKC", each))
            for each in set(text)
            if each in _TYPOGRAPHY or not unicodedata.decomposition(each).startswith("<super>")
        }
    )


def _with_whole_cells(text: str, source: Source) -> list[str]:
    """The lines. A row with line breaks inside quotes stands whole on its first line."""
    pieces, start, line, lines = [], 0, 1, []
    for match in _QUOTED.finditer(text):
        if "\n" in match[0]:
            line += text.count("\n", start, match.start())
            inner = match[0].split("\n")
            if any(sum(map(is_number, re.split(r"[,;\t]", each))) > 1 for each in inner[1:]):
                lines.append(line)
            pieces += [text[start : match.start()], "\0".join(inner)]
            start, line = match.end(), line + len(inner) - 1
    if lines:
        source.doubt(
            f"line {lines[0]}: a quoted cell runs over lines that look like rows, and they are "
            "taken as its text; if they are rows, remove the quotes"
        )
    rows = []
    for row in "".join([*pieces, text[start:]]).split("\n"):
        rows += [row.replace("\0", " "), *[""] * row.count("\0")]
    return rows


def lines_of(text: str, source: Source) -> list[Line]:
    """The lines that hold anything."""
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"the file has more lines than the limit of {MAX_LINES}")
    text = plain(text)
    rows = _with_whole_cells(text, source) if '"' in text else text.split("\n")
    return [(n, row.strip(" ")) for n, row in enumerate(rows, 1) if not _RULE.fullmatch(row)]


def _is_setting(cell: str) -> bool:
    return is_value(cell) or unit_named(cell) is not None or cell.lower() == "value"


def without_side_cells(lines: list[Line], source: Source) -> list[Line]:
    """A few labelled values that an empty column parts from the table become comments."""
    text = "\n".join(line for _, line in lines)
    mark = next((each for each in "\t;," if each in text), ",")
    if not re.search(rf"{mark}{mark}[^{mark}\n]", text):
        return lines
    rows = [cells_of(line, mark) for _, line in lines]
    filled = {at for row in rows for at, cell in enumerate(row) if cell}
    starts, ends = (sorted(at for at in filled if at + side not in filled) for side in (-1, 1))
    blocks = [slice(start, end + 1) for start, end in zip(starts[:9], ends, strict=False)]
    heights, notes = [sum(any(row[block]) for row in rows) for block in blocks], []
    for block, height in zip(blocks, heights, strict=True):
        pairs = [row[block][:2] for row in rows if len(row[block]) > 1 and row[block][1]]
        labelled = any(a and not is_value(a) and _is_setting(b) for a, b in pairs[:2])
        if height < max(heights) and labelled and not parse_heading(pairs[0][1]).word:
            for (n, _), row in zip(lines, rows, strict=True):
                notes += [(n, "# " + ": ".join(filter(None, row[block])))] * any(row[block])
                row[block] = [""] * len(row[block])
    if not notes:
        return lines
    source.left_out.append(f"cells beside the table on line {listed([n for n, _ in notes])}")
    kept = ((n, row) for (n, _), row in zip(lines, rows, strict=True) if any(row))
    return [(n, mark.join(quoted(cell, mark) for cell in row)) for n, row in kept] + notes


def quoted(cell: str, delimiter: str) -> str:
    return '"{}"'.format(cell.replace('"', '""')) if '"' in cell or delimiter in cell else cell


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def may_be_row(line: str) -> bool:
    """A row may begin with a name such as #2."""
    return not is_comment(line) or _NAME_WITH_HASH.match(line) is not None


def uncommented(line: str) -> str:
    """Without the mark in front. A lone # that heads a column of numbers stays."""
    if re.match(r'"?#"?[,;]', line):
        return line
    return re.sub(r'^("?)\s*+(?:[#!%]++|//) *+', r"\1", line)


def cells_of(line: str, delimiter: str, names: bool = False) -> list[str]:
    """`names` keeps each heading's brackets with it."""
    if delimiter == MIXED:
        line = line.replace('"', " ").strip().rstrip(", \t")
        return [cell for part in line.split(",") for cell in part.split() or [""]]
    if delimiter == SPACE:
        if not names and '"' not in line:
            return line.split()
        return [cell.strip('"') for cell in (_NAME if names else _WORD).findall(line)]
    if delimiter == WIDE:
        return [cell.strip('" ') for cell in re.split(r"\s\s++|\t", line.strip())]
    cells = line.split(delimiter)
    if '"' in line and len(line) <= csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def trimmed(cells: list[str], keep: int = 0) -> list[str]:
    """Without the empty cells at the end, past the first `keep`."""
    while len(cells) > keep and not cells[-1]:
        cells.pop()
    return cells
