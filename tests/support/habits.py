"""Writes a table with a random mixture of the habits of people and their programs."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import openpyxl


@dataclass
class Column:
    names: list[str]
    unit: str  # empty if it has none
    cells: list  # numbers or text


def pick(rng, *options):
    return options[rng.integers(len(options))]


def length_columns(rng, metres):
    unit, scale = pick(rng, ("mm", 1e-3), ("m", 1), ("cm", 1e-2), ("in", 0.0254), ("metres", 1))
    form = pick(rng, "{}", "{} Location", "pos_{}", "{}Position", "Element {}", "{} coordinate", "")
    names = [form.format(axis) for axis in "xyz"] if form else ["East", "North", "Up"]
    return [Column([name], unit, list(v / scale)) for name, v in zip(names, metres, strict=False)]


def angle_column(rng, names, degrees):
    unit = pick(rng, "deg", "deg", "°", "degrees", "rad")
    return Column(names, unit, list(np.radians(degrees) if unit == "rad" else degrees))


def level_column(rng, field, linear, logarithmic):
    if rng.random() < 0.5:
        return Column(linear, pick(rng, "", "", "a.u.", "linear", "V"), list(field))
    return Column(logarithmic, "dB", list(20 * np.log10(field)))


def layout(rng, metres, weights):
    columns = length_columns(rng, metres)
    on = weights != 0
    if rng.random() < 0.25:
        return [
            *columns,
            Column(["re", "Real", "weight_real", "Re(w)"], "", list(weights.real)),
            Column(["im", "Imaginary", "weight_imag", "Im(w)"], "", list(weights.imag)),
        ]
    words = pick(rng, (0, 1), ("off", "on"), ("FALSE", "TRUE"), ("no", "yes"))
    return [
        *columns,
        level_column(
            rng,
            np.where(on, abs(weights), 0.5),
            ["Amplitude", "Normalized amplitude", "mag", "Weight", "Taper"],
            ["Amplitude", "Gain", "Level", "Relative power"],
        ),
        angle_column(rng, ["Phase", "Phase shift", "phase"], np.angle(weights, deg=True)),
        Column(["active", "Enabled", "State"], "", [words[int(each)] for each in on]),
    ]


def element(rng, theta, phi, field, frequency_hz):
    theta, phi, field = (each.ravel() for each in np.broadcast_arrays(theta[:, None], phi, field))
    order = pick(rng, np.arange(field.size), np.lexsort((theta, phi)), rng.permutation(field.size))
    if rng.random() < 0.3:  # some directions twice
        order = np.r_[order, order[:3]]
    theta, phi, field, extra = theta[order], phi[order], field[order], []
    if rng.random() < 0.4:
        unit, scale = pick(rng, ("GHz", 1e9), ("MHz", 1e6), ("Hz", 1))
        hertz = np.repeat([frequency_hz, 2 * frequency_hz], field.size)
        theta, phi, field = np.tile(theta, 2), np.tile(phi, 2), np.r_[field, np.ones(field.size)]
        extra = [Column(["Freq", "Frequency"], unit, list(hertz / scale))]
    return [
        angle_column(rng, ["Theta", "theta", "Theta angle"], theta),
        angle_column(rng, ["Phi", "phi"], phi),
        level_column(
            rng,
            field,
            ["field", "Magnitude", "Normalized field"],
            ["Realized Gain", "GainTotal", "Directivity", "level"],
        ),
        *extra,
    ]


def target(rng, angles, field):
    return [
        angle_column(rng, ["Angle", "theta"], angles),
        level_column(rng, abs(field), ["field", "Amplitude", "Target"], ["level", "Desired gain"]),
        angle_column(rng, ["Phase"], np.angle(field, deg=True)),
    ]


def _with_labels(rng, columns, multiline):
    count = len(columns[0].cells)
    notes = ["ok", "", "see drawing 4; rev. B", 'the "spare", left', "two\nlines"][: 4 + multiline]
    form = pick(rng, "{}", "#{}", "Ant #{}", "A{}", "E-{}")
    ids = Column(["id", "Name", "No.", "Element"], "", [form.format(n + 1) for n in range(count)])
    remarks = Column(["Remarks", "Comment"], "", [pick(rng, *notes) for _ in range(count)])
    return [ids] * (rng.random() < 0.6) + columns + [remarks] * (rng.random() < 0.3)


def _head(rng, columns):
    """Titles, and the header with perhaps a row of units."""
    names = [pick(rng, *column.names) for column in columns]
    units = [column.unit for column in columns]
    titles = [
        pick(rng, "Prototype 3", "Measured 2026-03-05", "# 16 x 16 panel", "Größe: 15 mm pitch")
        for _ in range(pick(rng, 0, 0, 1, 2))
    ]
    lengths = [unit for unit in units if unit in ("mm", "m", "cm", "metres")]
    if lengths and rng.random() < 0.3:
        form = pick(rng, "# unit: {}", "All dimensions in {}", "% Positions [{}]", "Units = {}")
        titles.append(form.format(lengths[0]))
        units = ["" if unit == lengths[0] else unit for unit in units]
    if any(units) and rng.random() < 0.3:
        form = pick(rng, "{}", "[{}]", "({})")
        return titles, [names, [form.format(unit) if unit else "" for unit in units]]
    form = pick(rng, "{} ({})", "{} [{}]", "{}({})", "{}_{}", "{} / {}", "{} in {}")
    return titles, [
        [form.format(*each) if each[1] else each[0] for each in zip(names, units, strict=True)]
    ]


def _table(rng, columns, multiline):
    if rng.random() < 0.4:
        columns = [columns[at] for at in rng.permutation(len(columns))]
    columns = _with_labels(rng, columns, multiline)
    titles, header = _head(rng, columns)
    case = pick(rng, str, str, str.upper, str.lower)
    header = [[case(cell) for cell in row] for row in header]
    rows = [list(row) for row in zip(*(column.cells for column in columns), strict=True)]
    if rng.random() < 0.15:
        sums = [sum(c.cells) if isinstance(c.cells[0], float) else "" for c in columns]
        rows.append(["Total", *sums[1:]])
    if rng.random() < 0.2:
        rows[len(rows) // 2 : len(rows) // 2] = header
    for _ in range(pick(rng, 0, 0, 1, 3)):
        rows.insert(rng.integers(len(rows) // 2), pick(rng, [], [""] * len(columns)))
    padding = [""] * (len(columns) - 1) * (rng.random() < 0.5)
    return [[case(title), *padding] for title in titles] + header + rows


def _workbook(rng, table):
    book, data = openpyxl.Workbook(), io.BytesIO()
    margin = [None] * pick(rng, 0, 0, 2)
    for row in table:
        book.active.append(margin + [None if cell == "" else cell for cell in row])
    book.save(data)
    return data.getvalue()


def saved(rng, columns):
    """The bytes of a file."""
    delimiter = pick(rng, ",", ",", ";", "\t", "|", " ", "xlsx")
    table = _table(rng, columns, multiline=delimiter != " ")
    if delimiter == "xlsx":
        return _workbook(rng, table)
    comma = rng.random() < (0.6 if delimiter == ";" else 0.15)
    form, minus = pick(rng, "{:.12g}", "{:.11e}", "{:+.12f}"), pick(rng, "-", "-", "-", "−")

    def cell(value):
        if not isinstance(value, float):
            return str(value)
        return form.format(value).replace(".", ".,"[comma]).replace("-", minus)

    table, end = [list(map(cell, row)) for row in table], pick(rng, "\n", "\r\n", "\r")
    if delimiter == " ":
        width = max(len(each) for row in table for each in row) + 2
        text = end.join("".join(each.ljust(width) for each in row) for row in table)
    else:
        stream, quoting = (
            io.StringIO(),
            pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        )
        for row in table:
            csv.writer(stream, delimiter=delimiter, quoting=quoting).writerow(row)
        text = stream.getvalue().replace("\r\n", end)
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"] + ["cp1252"] * 2 * (
        minus == "-"
    )
    return text.encode(pick(rng, *encodings))
