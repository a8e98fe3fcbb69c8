"""Peak sidelobe levels of checked arrays, and the checks of what says how they are judged."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._util import checks
from .._util.checks import Pair, Reals, reals
from .batch import Batch
from .coupling import Coupled, Coupling
from .element import Element, native_element

Edge = float | Pair | None
Cuts = ArrayLike | None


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


def coupled_for(
    coupling: Coupling | None, batch: Batch, element: Element, polarised: bool = False
) -> Coupled | None:
    """Its doubts are told to the caller of a public function."""
    coupled = None if coupling is None else Coupled.of(coupling, batch, element)
    for doubt in coupled.doubts(polarised) if coupled else ():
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
    arrays, real = batch.native, None
    if model is None and batch.has_real_rows:
        arrays, real = (*arrays[:3], None, *arrays[4:]), arrays[3]
    return _core.psll(arrays, native, beams, edge, cuts, threads, model, population, real)
