"""Tells a file's format from its content, and refuses by name a format that is not wanted."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..._util.files import decoded
from ..tables.lines import plain

_HEAD = 2**16  # characters in which a signature must stand
_GAP = r'[ \t,;|"]'  # between cells, however the file was saved again
_REAL = r"[-+]?[\d.][\d.e+-]*+(?:,\d[\de+-]*+)?"


@dataclass(frozen=True)
class Format:
    name: str  # with its article
    roles: tuple[str, ...]  # what the file can be used as; none if it is not read
    advice: str = ""  # for a format that is not read


LAYOUT, PATTERN, NETWORK = "a layout", "an element pattern", "a network"
TARGET, PROBLEM, RESULT, SWEEP = "a target", "a problem", "a result", "a sweep"
TABLE = "a table"
_USES = {
    LAYOUT: "give it to `arraysynth analyze` or asf.read_layout, or name it as sites_file",
    PATTERN: "give it as --element-file or element_file, or to asf.read_element",
    NETWORK: "give it as --touchstone-file or touchstone_file, beside a layout",
    PROBLEM: "run it with `arraysynth run`, or read it with asf.load_problem",
    RESULT: "give it to `arraysynth analyze`, `report` or `export`, or to asf.load_result",
    SWEEP: "run it with `arraysynth sweep` or asf.sweep",
}

WORKBOOK = Format("an Excel workbook", (LAYOUT, PATTERN, TARGET, TABLE))
NUMPY = Format("a NumPy file", (LAYOUT,))
MATLAB = Format("a MATLAB file", (LAYOUT,))
STORED_RESULT = Format("a result file", (RESULT, LAYOUT))
ELEMENT_SET = Format("the index of an HFSS element set", (LAYOUT,))
ACOULAR = Format("an XML file", (LAYOUT,))
PLACEMENT = Format("a pick-and-place file", (LAYOUT,))
FFD = Format("an HFSS .ffd file", (PATTERN,))
FFS = Format("a CST far-field source file", (PATTERN,))
FFE = Format("a FEKO far-field file", (PATTERN,))
CST_TEXT = Format("a far field that CST exported", (PATTERN,))
GRASP = Format("a GRASP .cut file", (PATTERN,))
NEC = Format("the output of NEC-2", (PATTERN,))
MSI = Format("an MSI Planet file", (PATTERN,))
TOUCHSTONE = Format("a Touchstone file", (NETWORK,))
PROBLEM_FILE = Format("a problem file", (PROBLEM,))
SWEEP_FILE = Format("a sweep file", (SWEEP,))

_AS_TABLE = "export the numbers as a CSV table with a header"
_AS_SHEET = "save a spreadsheet as .xlsx or CSV first"


def _unread(name: str, advice: str = _AS_TABLE) -> Format:
    return Format(name, (), advice)


_BINARY: list[tuple[bytes, Format]] = [
    (rb"\x93NUMPY", NUMPY),
    (rb"MATLAB 7\.3", _unread("a MATLAB 7.3 file", "save it again with save(..., '-v7')")),
    (rb"MATLAB 5\.0 MAT-file", MATLAB),
    (rb"PK\x03\x04.{26}mimetype", _unread("an OpenDocument file", _AS_SHEET)),
    (rb"PK\x03\x04.*xl/workbook\.bin", _unread("a binary Excel workbook", _AS_SHEET)),
    (rb"PK\x03\x04.*xl/(?:work|_rels|styles)", WORKBOOK),
    (rb"PK\x03\x04.{26}[^\0]{1,300}?\.npy|PK\x05\x06", NUMPY),
    (rb"PK\x03\x04", _unread("a ZIP archive", f"unpack it, or {_AS_SHEET}")),
    (rb"\xd0\xcf\x11\xe0", _unread("an Office file from before 2007", _AS_SHEET)),
    (rb"\x1f\x8b\x08", _unread("a gzip archive", "unpack it first")),
    (rb"\x89HDF", _unread("an HDF5 file, such as openEMS writes")),
    (rb"CDF[\x01\x02\x05]", _unread("a NetCDF file")),
    (rb"PAR1\x15", _unread("a Parquet file")),
    (rb"\x80[\x02-\x05]", _unread("a Python pickle", "loading one can run code, so save a table")),
    (rb"%PDF-", _unread("a PDF document")),
    (rb"\x89PNG|\xff\xd8\xff", _unread("a picture")),
    (rb"AC10\d\d\0", _unread("a DWG drawing")),
    (rb"AutoCAD Binary DXF", _unread("a DXF drawing")),
]
PLACEMENT_HEADER = (
    rf"^(?=(?:.{{0,200}}?{_GAP})?#?(?:ref|refdes|designator)(?:{_GAP}|$))"
    r"(?=.{0,300}?(?:pos|mid|cent(?:er|re))\W?x)(?=.{0,300}?(?:rot|side|layer|package|footprint))"
)
_TABLES = "layout|goal|weights|band|transmit|receive|coupling|method"
_TEXT: list[tuple[str, Format]] = [
    (r'\A\s*+\{(?s:.*?)"element_pattern"', ELEMENT_SET),
    (r'\A\s*+\{(?s:.*?)"(?:arrays|stages)"', STORED_RESULT),
    (r'\A\s*+\{(?s:.*?)"(?:parameters|seeds)"', _unread("the plan of a sweep folder",
        "open the folder with asf.load_sweep")),
    (r'\A\s*+\{\s*+"(?:format_version|version|problem)"', STORED_RESULT),
    (r'\A\s*+(?:\{|\[\s*+[\[{]\s*+["\d-])', _unread("a JSON file that is no result")),
    (r"<(?:svg|html|kml)\b", _unread("a web page, SVG drawing or KML map")),
    (r"\A\s*+<", ACOULAR),
    (r"^ *+\[sweep[\].]", SWEEP_FILE),
    (rf"^ *+(?:\[\[?(?:{_TABLES})[\].]|(?:layout|transmit)(?:\.\w+ *+=| *+= *+\{{))", PROBLEM_FILE),
    (rf"^{_GAP}*+source{_GAP}++name{_GAP}++file{_GAP}++name", ELEMENT_SET),
    (rf"cst{_GAP}++farfield{_GAP}++source{_GAP}++file", FFS),
    (rf"^{_GAP}*+##{_GAP}*+file{_GAP}++type:{_GAP}*+far{_GAP}*+field", FFE),
    (rf"^{_GAP}*+##{_GAP}*+file{_GAP}++type:", _unread("a FEKO file that holds no far field",
        "export the far field as .ffe")),
    (rf"numerical{_GAP}++electromagnetics{_GAP}++code|-[ \t]*+radiation patterns[ \t]*+-", NEC),
    (rf"^{_GAP}*+(?:horizontal|vertical){_GAP}++\d++{_GAP}*+\n\s*+{_GAP}*+-?\d", MSI),
    (rf"^{_GAP}*+(?:{_REAL}{_GAP}++){{2}}\d++{_GAP}++{_REAL}{_GAP}++-?\d{_GAP}++\d{_GAP}++[23]"
        rf"{_GAP}*+\n\s*+{_GAP}*+(?:{_REAL}{_GAP}*+){{4}}(?:(?:{_REAL}{_GAP}*+){{2}})?$", GRASP),
    (rf"^{_GAP}*+frequenc(?:ies|y){_GAP}++\d.*+\n\s*+{_GAP}*+frequency{_GAP}++\d", FFD),
    (r"^ *+(?:\[version\] *+2\.|#[ \t]*+[kmg]?hz[ \t]++[syzgh][ \t]++(?:ri|ma|db)\b)", TOUCHSTONE),
    (PLACEMENT_HEADER, PLACEMENT),
    (r"^theta\b.*\bax\.ratio", CST_TEXT),
    (r"^ *+0 *+\n *+section *+\n *+2 *+$", _unread("a DXF drawing",
        "export the centres of the elements as a CSV table")),
    (r"^c[me]\b.*+\n(?:.*+\n)*?g[wa][ \t,]++\d", _unread("an input deck of NEC-2",
        "run NEC-2 on it, and give the output")),
    (r"^\+\+\+\+ *+$", _unread("a GRASP .grd or .exi file",
        "export the pattern as .cut, or the weights as a CSV table")),
    (r"^begin_<parameters>", _unread("a Remcom .uan file")),
    (r"^revnum:", _unread("an NSMA .adf file")),
    (r"^antgeometry0\b", _unread("a TI radar configuration")),
    (r"^num_[rt]x\b", _unread("a ColoRadar antenna configuration")),
    (r"r\*re\{e_x\}", _unread("a Palace far field",
        "export each port on a grid of theta and phi as a CSV table")),
    (r"^citifile a\.", _unread("a CITIfile", "export the network as a Touchstone file")),
    (r"^%fs[lt][ai]x\d", _unread("a Gerber file", "export the board's pick-and-place file")),
    (r"\A\s*+\(kicad_pcb\b", _unread("a KiCad board", "export its position file")),
    (r"\Aiso-10303-21;", _unread("a STEP model")),
    (r"\A\$begin 'ansoftproject'", _unread("an HFSS project", "export its element patterns")),
]  # fmt: skip


def text_format(text: str, path: Path) -> Format | None:
    head = plain(text[:_HEAD])
    for signature, format_ in _TEXT:
        if re.search(signature, head, re.IGNORECASE | re.MULTILINE):
            return format_
    return PLACEMENT if path.suffix.lower() in (".mnt", ".mnb") else None


def format_of(data: bytes, path: Path) -> Format | None:
    """None for a plain table, and for anything that is not known."""
    for signature, format_ in _BINARY:
        if re.match(signature, data, re.DOTALL):
            return format_
    if path.suffix.lower() == ".mat" and data[2:4] == data[14:16] == bytes(2):
        return _unread("a MATLAB file of version 4", "save it again with save(..., '-v7')")
    return text_format(decoded(data[: 4 * _HEAD]), path)


def require(found: Format | None, role: str) -> None:
    """Refuse a known format that cannot be used as `role`, and say what it is good for."""
    if found is None or role in found.roles:
        return
    if not found.roles:
        raise ValueError(f"it is {found.name}, which is not read as {role}; {found.advice}")
    use = _USES[found.roles[0]]
    if found in (NUMPY, MATLAB):
        use = "only layouts are read from such files, so save other data as a CSV table"
    if found is ELEMENT_SET:
        use = "give it as pattern_files, or as a layout"
    raise ValueError(f"it is {found.name}, not {role}; {use}")
