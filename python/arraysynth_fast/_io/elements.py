"""Reads element patterns, from a table or from a solver's own format."""

from os import PathLike
from typing import Literal

from .._pattern.element import ElementPattern
from .._util.checks import positive
from .directions import Samples, gridded
from .formats import signatures
from .formats.opening import opened
from .formats.patterns.ffd import ffd_samples, ffd_start
from .formats.patterns.ffe import ffe_samples
from .formats.patterns.ffs import ffs_samples
from .formats.patterns.grasp import grasp_samples
from .formats.patterns.msi import msi_samples
from .formats.patterns.nec import nec_samples
from .formats.patterns.tabulated import FIELDS, table_samples
from .source import Columns, Selection, Source, Units
from .tables.header import Kind
from .tables.lines import is_comment, lines_of
from .tables.reading import bare_table, headed_table

_READERS = {
    signatures.FFS: ffs_samples,
    signatures.FFE: ffe_samples,
    signatures.GRASP: grasp_samples,
    signatures.NEC: nec_samples,
    signatures.MSI: msi_samples,
}
_ALSO_TABLES = (signatures.FFS, signatures.FFE)  # read as such if the user names columns or units


def _needs(found: set[str]) -> str | None:
    if not found & {"theta", "phi"}:
        return "theta"
    return None if found & {*FIELDS} else "amplitude"


ELEMENT = Kind("element pattern", ("theta", "phi", *FIELDS), _needs, widths=(2, 3, 4))


def _samples(source: Source, frequency_hz: float | None, phased: bool) -> Samples:
    content = opened(source, ELEMENT, signatures.PATTERN)
    known = content.format
    if known in _READERS and not (known in _ALSO_TABLES and source.names_columns):
        source.refuse_options(known.name, rows=known is not signatures.FFE)
        return _READERS[known](lines_of(content.text, source), source, frequency_hz)
    lines = content.table_lines(source)
    data = [line for line in lines if not is_comment(line[1])]
    table = None if known is signatures.FFD else headed_table(lines, ELEMENT, source)
    if table is None and not source.columns and (first := ffd_start(data)) is not None:
        if source.names_columns or source.selection:
            source.doubt("an .ffd file's units and rows are fixed, so those given are not used")
        return ffd_samples(data, first, source, frequency_hz)
    if table is None:
        table = bare_table(lines, ELEMENT, source, ())
        if not source.columns:
            order = (
                ("theta", "amplitude") if table.rows.width < 3 else ("theta", "phi", "amplitude")
            )
            places = {name: at for at, name in enumerate(order, 1)}
            raise ValueError(
                f"{table.where(0)}: expected a header such as 'theta_deg,phi_deg,level_db', or an "
                ".ffd file's 'start stop count' for theta and for phi. Or name the columns by "
                f"place, as in {source.spelt('columns', places)}, where theta is from broadside"
            )
    return table_samples(table, frequency_hz, phased)


def samples_in(source: Source, frequency_hz: float | None, phased: bool = False) -> Samples:
    """`phased` asks for the phases, where the file has them."""
    samples = _samples(source, frequency_hz, phased)
    source.rows = source.rows or len(samples.lines)
    return samples


def element_in(source: Source, frequency_hz: float | None) -> ElementPattern:
    with source.reading():
        pattern = gridded(samples_in(source, frequency_hz), source)
    return pattern


def read_element(
    path: str | PathLike[str],
    *,
    frequency_hz: float | None = None,
    columns: Columns | None = None,
    unit: Units | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    rows: Selection | None = None,
) -> ElementPattern:
    """Read an element's pattern from a table, or from HFSS, CST, FEKO, GRASP, NEC-2 or MSI.

    Parameters
    ----------
    path
        The file. Its format is recognised from its content.
    frequency_hz
        In hertz. It chooses among the frequencies of a file that holds several.
    columns, unit, sheet, decimal, rows
        As in `read_layout`. By default the file decides.

    Returns
    -------
    ElementPattern
        The field's magnitude.

    Raises
    ------
    ValueError
        If the file is not understood. The message names the line and the cause.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> _ = Path("patch.csv").write_text("theta_deg,level_db\\n0,0\\n45,-3\\n90,-20\\n")
    >>> asf.read_element("patch.csv").theta_deg.tolist()
    [0.0, 45.0, 90.0]
    """
    frequency = None if frequency_hz is None else positive("frequency_hz", frequency_hz)
    return element_in(Source(path, columns, unit, sheet, decimal, rows), frequency)
