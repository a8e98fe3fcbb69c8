"""An S-matrix from a Touchstone file, through scikit-rf."""

import io
import re
import warnings
from typing import Any

import numpy as np

from ..._pattern.coupling import MAX_COUPLED
from ..._util.checks import Complexes, integer
from ..._util.files import read_text
from ..._util.summary import as_hertz
from ..source import Source, counted

_SAME_FREQUENCY = 1e-6
_STEEP = 0.1  # a change of an entry between two frequencies, past which a straight line is doubtful


def _parsed(source: Source) -> Any:
    """By the text reader alone: scikit-rf's `Network` would first try to unpickle the file."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise ImportError(
            'Touchstone files need scikit-rf: pip install "arraysynth-fast[touchstone]"'
        ) from None
    text = io.StringIO(read_text(source.path).replace("\r\n", "\n").replace("\r", "\n"))
    text.name = source.path.name
    stated = re.findall(r"(?im)^\s*\[number of ports\]\s*(\d{1,9})", text.getvalue())
    for ports in stated + re.findall(r"(?i)\.[a-z](\d{1,9})p$", text.name):
        integer("the number of ports", int(ports), 1, MAX_COUPLED)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Touchstone(text)
    except Exception as error:  # its parser raises whatever it runs into
        raise ValueError(
            "it is not a whole Touchstone file, named .sNp for its N ports or .ts: "
            + str(error)[:200]
        ) from None


def _at(hertz: Any, matrices: Any, wanted: float | None, source: Source) -> Complexes:
    span = (
        f"{as_hertz(hertz[0])} to {as_hertz(hertz[-1])}" if hertz.size > 1 else as_hertz(hertz[0])
    )
    if wanted is None and hertz.size > 1:
        raise ValueError(f"it holds {hertz.size} frequencies, {span}; give frequency_hz")
    wanted = hertz[0] if wanted is None else wanted
    nearest = int(abs(hertz - wanted).argmin())
    if abs(hertz[nearest] - wanted) <= _SAME_FREQUENCY * wanted:
        source.used.append(f"at {as_hertz(hertz[nearest])}")
        return np.asarray(matrices[nearest])
    if not hertz[0] < wanted < hertz[-1]:
        raise ValueError(f"frequency_hz is {as_hertz(wanted)}, outside the file's {span}")
    above = int(np.searchsorted(hertz, wanted))
    (low, high), (first, second) = hertz[above - 1 : above + 1], matrices[above - 1 : above + 1]
    source.used.append(f"interpolated between {as_hertz(low)} and {as_hertz(high)}")
    if (change := abs(second - first).max()) > _STEEP:
        source.doubt(f"it is {source.used[-1]}, where an entry changes by {change:.2g}")
    return np.asarray(first + (second - first) * (wanted - low) / (high - low))


def scattering_in(source: Source, frequency_hz: float | None) -> Complexes:
    with source.reading():
        source.refuse_options("a Touchstone file")
        file = _parsed(source)
        hertz, matrices = file.get_sparameter_arrays()
        if not len(hertz):
            raise ValueError("it holds no data")
        if not (np.isfinite(hertz).all() and np.isfinite(matrices).all()):
            raise ValueError("its frequencies and parameters must be finite")
        if (np.diff(hertz) <= 0).any():
            raise ValueError("its frequencies must ascend")
        source.format, source.rows = "Touchstone", len(hertz)
        source.used.append(counted(matrices.shape[1], "port"))
        if file.noise is not None:
            source.left_out.append("the noise parameters")
        if np.ptp(abs(np.asarray(file.z0)), axis=-1).max() > 1e-3 * abs(file.z0).max():
            source.doubt("its ports' reference impedances differ, but the elements are taken alike")
        matrix = _at(hertz, matrices, frequency_hz, source)
    return matrix
