"""FEKO's far field: a block for each request and frequency, with its keys and quoted headings."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...._util.checks import brief
from ...directions import THETA_PHI, Samples
from ...selection import at_frequency, chosen_rows
from ...source import Source, listed
from ...tables.lines import Line
from ..blocks import line_numbers, numbers, paired, starts_with_number

_FIELDS = ("re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_TOTAL = re.compile(r"(?:realised |realized )?(?:gain|directivity)\(total\)")
_MAX_DB = 1000


@dataclass
class _Block:
    keys: dict[str, Line]  # by their letters alone, in lower case
    headings: list[str] = field(default_factory=list)
    rows: list[Line] = field(default_factory=list)

    def text(self, key: str) -> str:
        return self.keys.get(key, (0, ""))[1]

    def number(self, key: str) -> float | None:
        return numbers([self.keys[key]], 1, f"the {key}")[0, 0] if key in self.keys else None

    @property
    def name(self) -> str:
        return " ".join(filter(None, map(self.text, ("configurationname", "requestname"))))


def _blocks(lines: list[Line]) -> list[_Block]:
    """A key holds until another line states it."""
    blocks = [_Block({})]
    for n, line in lines:
        last = blocks[-1]
        if not re.match(r'[\s",;]*+(?:#|\*\*)', line) and (
            last.headings or starts_with_number(line)
        ):
            last.rows.append((n, line))
            continue
        key, colon, value = line.partition(":")
        names = re.findall(r"(?:reali[sz]ed )?\w++'?(?:\(\w++\))?", line.lower())
        headed = not colon and len(names) > 2 and ("theta" in names[0] or '"' in line)
        if last.rows and (headed or (colon and "**" not in key)):
            blocks.append(last := _Block(dict(last.keys), last.headings))
        if headed:
            last.headings = names
        elif colon:
            last.keys[re.sub(r"[^a-z]", "", key.lower())] = n, value.strip(' \t,;"')
    return [block for block in blocks if block.rows]


def _chosen(blocks: list[_Block], source: Source, frequency_hz: float | None) -> _Block:
    if source.selection:
        keep = chosen_rows(source, lambda _: [block.name for block in blocks])
        blocks = [block for block, kept in zip(blocks, keep, strict=True) if kept]
    hertz = [block.number("frequency") for block in blocks]
    if None not in hertz:
        at = at_frequency(source, np.array(hertz), frequency_hz)
        blocks = [block for block, kept in zip(blocks, at, strict=True) if kept]
    if len(blocks) > 1:
        names = list(dict.fromkeys(block.name for block in blocks))
        choice = f"choose one, as in {source.spelt('rows', names[0])}"
        raise ValueError(
            f"it holds {len(blocks)} far fields at this frequency "
            f"({listed(list(map(brief, names)))}); {choice if len(names) > 1 else 'keep one'}"
        )
    return blocks[0]


def ffe_samples(lines: list[Line], source: Source, frequency_hz: float | None) -> Samples:
    source.format = "FEKO .ffe"
    if not (blocks := _blocks(lines)):
        raise ValueError("this FEKO file has no rows of numbers")
    block = _chosen(blocks, source, frequency_hz)
    names, first = block.headings, block.rows[0][0]
    if [name.rstrip("'") for name in names[:2]] != ["theta", "phi"] or "rcs" in " ".join(names):
        raise ValueError(
            f"line {first}: a FEKO far field must be a gain or directivity over Theta and Phi; "
            f"its headings are {listed(list(map(brief, names))) or 'missing'}"
        )
    values = numbers(block.rows, len(names), "a row of this FEKO file")
    counts = [block.number(f"noof{angle}samples") for angle in ("theta", "phi")]
    if counts[0] and counts[1] and counts[0] * counts[1] != len(values):
        raise ValueError(
            f"line {first}: {counts[0]:g} by {counts[1]:g} directions are announced, "
            f"but {len(values)} follow"
        )
    if "uvector" in block.keys or "vvector" in block.keys:
        source.doubt("it has axes of its own, and is used in those, with theta = 0 at broadside")
    angles, rows = (values[:, 0], values[:, 1]), line_numbers(block.rows)
    parts = values[:, [names.index(name) for name in _FIELDS if name in names]]
    if parts.shape[1] == len(_FIELDS) and parts.any():
        source.used.append("the fields Etheta and Ephi")
        source.left_out += ["the gains, which follow from the fields"] * (len(names) > 6)
        return Samples(*angles, paired(parts), rows, THETA_PHI)
    total = next((at for at, name in enumerate(names) if _TOTAL.fullmatch(name)), None)
    if total is None or values[:, total].max() > _MAX_DB:
        raise ValueError(f"line {first}: it has neither Etheta and Ephi nor a total gain in dB")
    source.used.append(f"{names[total]} (dB), as it has no fields")
    return Samples(*angles, 10 ** (values[:, [total]] / 20), rows)
