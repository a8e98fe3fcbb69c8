"""An S-matrix from a Touchstone file, referred to the impedance of the sources."""

import io
import warnings
from typing import Any

import numpy as np

from ..._util.checks import Complexes
from ..._util.files import decoded, read_bytes
from ..._util.summary import as_hertz
from ..formats import signatures
from ..source import Source, counted
from .touchstone_keys import Keys, keys_of

_SAME_FREQUENCY = 1e-6
_USUAL_OHM = 50.0
_STEEP = 0.1  # a change of an entry between two frequencies, past which a straight line is doubtful


def _parsed(keys: Keys) -> Any:
    """By the text reader alone: scikit-rf's `Network` would first try to unpickle the file."""
    try:
        from skrf.io.touchstone import Touchstone
    except ImportError:
        raise ImportError(
            'Touchstone files need scikit-rf: pip install "arraysynth-fast[touchstone]"'
        ) from None
    text = io.StringIO(keys.as_scattering())
    text.name = "network.ts"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return Touchstone(text)
    except Exception as error:  # its parser raises whatever it runs into
        raise ValueError(
            "this Touchstone file is damaged: " + " ".join(str(error).split())[:200]
        ) from None


def _at(hertz: Any, wanted: float | None, source: Source) -> dict[int, float]:
    """The index of the frequency that is meant, or of the two around it, each with its share."""
    span = (
        f"{as_hertz(hertz[0])} to {as_hertz(hertz[-1])}" if hertz.size > 1 else as_hertz(hertz[0])
    )
    if wanted is None and hertz.size > 1:
        raise ValueError(f"it holds {hertz.size} frequencies, {span}; give frequency_hz")
    wanted = hertz[0] if wanted is None else wanted
    nearest = int(abs(hertz - wanted).argmin())
    if abs(hertz[nearest] - wanted) <= _SAME_FREQUENCY * wanted:
        source.used.append(f"at {as_hertz(hertz[nearest])}")
        return {nearest: 1.0}
    if not hertz[0] < wanted < hertz[-1]:
        raise ValueError(f"frequency_hz is {as_hertz(wanted)}, outside the file's {span}")
    above = int(np.searchsorted(hertz, wanted))
    low, high = hertz[above - 1 : above + 1]
    source.used.append(f"interpolated between {as_hertz(low)} and {as_hertz(high)}")
    return {above - 1: (high - wanted) / (high - low), above: (wanted - low) / (high - low)}


def _terminals(keys: Keys, matrix: Any, reference: Any, power_waves: bool) -> tuple[Any, Any]:
    """The ports' voltages and currents, with a column for each of N independent excitations."""
    one, ohm = np.eye(len(matrix)), reference[:, None]
    if keys.parameter == "s" and power_waves:
        return (ohm.conj() * one + ohm * matrix) / ohm.real**0.5, (one - matrix) / ohm.real**0.5
    if keys.parameter == "s":
        return (one + matrix) * ohm**0.5, (one - matrix) / ohm**0.5
    gives_voltage = np.array({"z": [1], "y": [0], "h": [1, 0], "g": [0, 1]}[keys.parameter], bool)
    volts, amperes = (
        np.where(gives_voltage[:, None], *pair) for pair in ((matrix, one), (one, matrix))
    )
    scale = np.array(keys.reference_ohm)[:, None] ** 0.5 if keys.normalised else 1
    return volts * scale, amperes / scale


def _as_ohms(values: Any) -> str:
    texts = [f"{z.real:.4g}" + f"{z.imag:+.4g}j" * bool(z.imag) for z in np.unique(values)]
    return (texts[0] if len(texts) == 1 else f"{texts[0]} to {texts[-1]}") + " ohm"


def _sources_ohm(keys: Keys, reference: Any, given: complex | None, source: Source) -> Any:
    """The user's, or else the file's reference. With R 1, a file of Z or Y is in plain ohms."""
    plain = keys.parameter != "s" and (reference == 1).all()
    own = given or (_USUAL_OHM if plain else None)
    ohm = reference if own is None else np.full(reference.size, own, complex)
    source.used.append(f"reference {_as_ohms(reference)}; sources {_as_ohms(ohm)}")
    if given is None and abs(ohm - _USUAL_OHM).max() > 1e-3 * _USUAL_OHM:
        source.doubt(
            f"the sources are taken to have its reference impedance, {_as_ohms(ohm)}; give their "
            "own as source_ohm = [R, X] (--source-ohm R X)"
        )
    return ohm


def scattering_in(
    source: Source, frequency_hz: float | None, source_ohm: tuple[float, float] | None
) -> Complexes:
    """Of power waves. The ports' currents are then (I - S) a for any impedance of the sources."""
    with source.reading(), np.errstate(all="ignore"):
        data = read_bytes(source.path)
        signatures.require(signatures.format_of(data, source.path), signatures.NETWORK)
        source.refuse_options("a Touchstone file")
        keys = keys_of(decoded(data), source)
        file = _parsed(keys)
        hertz, matrices = file.get_sparameter_arrays()
        if not (np.isfinite(hertz).all() and np.isfinite(matrices).all()):
            raise ValueError("its frequencies and parameters must be finite")
        if (np.diff(hertz) <= 0).any():
            raise ValueError("its frequencies must ascend")
        source.format, source.rows = "Touchstone", len(hertz)
        source.used.append(f"{keys.parameter.upper()}-parameters of {counted(keys.ports, 'port')}")
        shares = _at(hertz, frequency_hz, source)
        span = source.used[-1]
        references = np.tile(np.array(keys.reference_ohm, complex), (len(hertz), 1))
        if file.has_hfss_port_impedances:
            if np.shape(file.z0) != references.shape or not np.isfinite(file.z0).all():
                raise ValueError("its comments must give one impedance for each port and frequency")
            references = np.asarray(file.z0, complex)
        given = complex(*source_ohm) if source_ohm else None
        sources = _sources_ohm(keys, references[next(iter(shares))], given, source)
        found = [
            matrices[at]
            if keys.parameter == "s" and given is None
            else _referred(
                *_terminals(keys, matrices[at], references[at], file.s_def == "power"), sources
            )
            for at in shares
        ]
        if (change := abs(found[-1] - found[0]).max()) > _STEEP:
            source.doubt(f"it is {span}, where an entry changes by {change:.2g}")
        matrix = np.tensordot(list(shares.values()), found, 1)
        if not abs(matrix).max() <= 1e6:
            raise ValueError("its parameters give no finite S-matrix with these sources")
    return np.asarray(matrix, complex)


def _referred(volts: Any, amperes: Any, sources: Any) -> Any:
    """S = b / a, with a = (V + Z I) and b = (V - conj(Z) I), each over the root of Re Z."""
    ohm = sources[:, None]
    incident, reflected = ((volts + z * amperes) / ohm.real**0.5 for z in (ohm, -ohm.conj()))
    try:
        return np.linalg.solve(incident.T, reflected.T).T
    except np.linalg.LinAlgError:
        raise ValueError("its parameters give no finite S-matrix with these sources") from None
