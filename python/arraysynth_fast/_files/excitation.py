"""Complex values from a table's columns: real and imaginary parts, or amplitude and phase."""

import numpy as np

from .._checks import Complexes
from .table import Table

VOCABULARY = {
    prefix + name: quantity
    for quantity, names in {
        "real": ("re", "real"),
        "imaginary": ("im", "imag", "imaginary"),
        "amplitude": ("", "amp", "ampl", "amplitude", "mag", "magnitude", "level", "db"),
        "phase": ("phase", "ph", "phs"),
    }.items()
    for prefix in ("", "weight", "weights", "w", "field", "target")
    for name in names
    if prefix + name
}


def excitation(table: Table) -> Complexes | None:
    """None if the table has no such column. Real and imaginary parts come first."""
    columns = table.columns
    if "real" in columns:
        return np.asarray(
            columns["real"].values
            + 1j * (columns["imaginary"].values if "imaginary" in columns else 0)
        )
    if "imaginary" in columns:
        raise table.unit_error("imaginary", "needs a real part beside it")
    if "amplitude" not in columns and "phase" not in columns:
        return None
    amplitude = table.magnitudes("amplitude") if "amplitude" in columns else 1.0
    phase = np.radians(table.degrees("phase")) if "phase" in columns else 0.0
    return np.asarray(amplitude * np.exp(1j * phase))
