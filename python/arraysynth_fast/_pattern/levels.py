"""Peak sidelobe levels."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import checks
from .._util.checks import Reals, reals
from .._util.threads import MAX_WORKERS, thread_count
from .batch import Batch, check_columns
from .coupling import Coupled, Coupling
from .element import Element, native_element

Edge = float | tuple[float, float] | None


def checked_beams(beam_uv: ArrayLike) -> Reals:
    beams = reals("beam_uv", beam_uv)
    if beams.shape in ((), (1,)):
        beams = np.append(beams, 0.0)
    if beams.shape[-1] != 2:
        raise ValueError(f"beam_uv must be (u, v), or of shape (..., 2); got shape {beams.shape}")
    if beams.size and (radius := np.hypot(beams[..., 0], beams[..., 1]).max()) > 1 + 1e-9:
        raise ValueError(f"beam_uv must lie in the unit circle; got radius {radius:g}")
    return beams


def edge_in_u(name: str, value: Any) -> float:
    return checks.number(name, value, 1e-9, 2)


def checked_edge(sidelobes_from_u: Any) -> tuple[float, float] | None:
    if sidelobes_from_u is None:
        return None
    return checks.both(checks.one_or_pair("sidelobes_from_u", sidelobes_from_u, edge_in_u))


def checked_cuts(cuts_deg: Any) -> tuple[float, ...]:
    return () if cuts_deg is None else checks.several("cuts_deg", cuts_deg, checks.number)


def coupled_for(coupling: Coupling | None, batch: Batch, element: Element) -> Coupled | None:
    """Its doubts are told to the caller of a public function."""
    coupled = None if coupling is None else Coupled.of(coupling, batch, element)
    for doubt in coupled.doubts if coupled else ():
        warnings.warn(doubt, stacklevel=3)
    return coupled


def levels_db(
    batch: Batch,
    element: Element,
    beams: Reals | None,
    edge: tuple[float, float] | None,
    cuts: tuple[float, ...],
    threads: int,
    coupled: Coupled | None = None,
) -> Reals:
    """Of each array of the batch, in a flat list. `beams` has one for each."""
    model = None
    if coupled is not None:
        batch, element = coupled.radiating(batch, threads), coupled.element(element)
        model = coupled.native
    native, population = native_element(element), bool(batch.shape)
    return _core.psll(batch.native, native, beams, edge, cuts, threads, model, population)


def psll(
    x: ArrayLike,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Sequence[float] | None = None,
    element: Element = None,
    workers: int | None = None,
    coupling: Coupling | None = None,
) -> Any:
    """The peak sidelobe level in dB relative to the beam's peak, true to 0.01 dB.

    It is the highest local maximum of the closed visible region other than the beam, or ``-inf``
    if there is none.

    Parameters
    ----------
    x, y, z, weights
        Of shape ``(..., N)``, broadcast together; leading axes are a batch. In wavelengths. With
        heights too, the visible region is the half-space toward +z.
    beam_uv
        Where the beam points, as ``(u, v)`` or one pair for each array. It does not steer. By
        default the beam is the highest peak, and of equal peaks the one nearest broadside.
    sidelobes_from_u
        Give the highest value on or outside this distance from the beam instead. A pair gives an
        ellipse's semi-axes in u and v.
    cuts_deg
        Judge only the cuts through the beam at these azimuths.
    element
        The exponent q of a field pattern ``cos(theta)**q``, or an `ElementPattern`.
    workers
        Threads; by default as many as the host allows.
    coupling
        The weights are then the sources, and the level is that of the field which results.

    Returns
    -------
    float or ndarray
        In dB; for a batch, of shape ``(...)``. In a batch, an array that has no beam gets ``inf``,
        the worst level: all its weights are zero, or they cancel.

    Raises
    ------
    ValueError
        If shapes do not broadcast, a value is not finite, the weights of a single array cancel,
        or an array is too large.

    Examples
    --------
    >>> round(float(asf.psll(np.arange(16) * 0.5)), 2)
    -13.15
    >>> asf.psll(np.arange(16) * 0.5, weights=[np.ones(16), np.hamming(16)]).round(1).tolist()
    [-13.1, -39.4]
    """
    plain = y is z is beam_uv is None and cuts_deg is None and element is None and coupling is None
    if plain and (workers is None or (type(workers) is int and 0 < workers <= MAX_WORKERS)):
        level = _core.small_psll(x, weights, sidelobes_from_u)
        if level is not None:
            return level
    beams = None if beam_uv is None else checked_beams(beam_uv)
    batch = Batch(x, y, z, weights, () if beams is None else beams.shape[:-1])
    if batch.shape:
        check_columns(x=x, y=y, z=z, weights=weights)
    if beams is not None and batch.shape:
        beams = np.ascontiguousarray(np.broadcast_to(beams, (*batch.shape, 2)))
    # One small array is done sooner than the host's limits could be looked up.
    small = workers is None and not batch.shape and batch.elements <= 64
    levels = levels_db(
        batch,
        element,
        beams,
        checked_edge(sidelobes_from_u),
        checked_cuts(cuts_deg),
        1 if small else thread_count(workers),
        coupled_for(coupling, batch, element),
    )
    return levels.reshape(batch.shape) if batch.shape else levels[0]
