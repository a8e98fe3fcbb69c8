"""The peak sidelobe level of one array or of many."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._methods.report import measured_again
from .._model.result import Result, Side
from .._pattern.analysis import decibels
from .._pattern.array import Array
from .._pattern.batch import Batch, check_columns
from .._pattern.coupling import Coupling
from .._pattern.levels import Cuts, Edge, checked_beams, checked_cuts, coupled_for, levels_db
from .._pattern.polarization import Polarization, Ports
from .._util.checks import Pair, Reals
from .._util.threads import MAX_WORKERS, thread_count
from .posed_array import PosedArray
from .subjects import (
    ElementChoice,
    Subject,
    chosen_side,
    edge_of,
    flat_beam,
    polarizations_of,
    require_one_lobe,
    stated_direction,
    unpacked,
)

_Row = Sequence[complex] | np.ndarray[tuple[int], np.dtype[Any]]  # a value for each element
_Rows = (
    Sequence[Sequence[complex]]
    | Sequence[NDArray[Any]]
    | np.ndarray[tuple[int, int], np.dtype[Any]]
)


class _Options(TypedDict, total=False):
    sidelobes_from_u: Edge
    sidelobes_from_deg: Edge
    cuts_deg: Cuts
    element: ElementChoice
    workers: int | None
    coupling: Coupling | None
    band: int | Side | None
    beam_deg: float | Pair | None
    element_polarization: Ports | None
    polarization: Polarization | None


def _small_lines_first(general: Callable[..., Any]) -> Callable[..., Any]:
    """A small line takes about a microsecond, so even reading all the defaults would slow it."""

    @functools.wraps(general)
    def call(
        x: Any,
        y: Any = None,
        z: Any = None,
        *,
        weights: Any = None,
        sidelobes_from_u: Any = None,
        workers: Any = None,
        **others: Any,
    ) -> Any:
        plain = y is z is None and not others
        if plain and (workers is None or (type(workers) is int and 0 < workers <= MAX_WORKERS)):
            level = _core.small_psll(x, weights, sidelobes_from_u)
            if level is not None:
                return level
        return general(
            x, y, z, weights=weights, sidelobes_from_u=sidelobes_from_u, workers=workers, **others
        )

    return call


@overload
def psll(  # type: ignore[overload-overlap]
    x: Array | Result | _Row,
    y: _Row | None = None,
    z: _Row | None = None,
    *,
    weights: _Row | None = None,
    beam_uv: float | _Row | None = None,
    **options: Unpack[_Options],
) -> float: ...
@overload
def psll(
    x: _Row | _Rows,
    y: _Row | _Rows | None = None,
    z: _Row | _Rows | None = None,
    *,
    weights: _Row | _Rows | None = None,
    beam_uv: float | _Row | _Rows | None = None,
    **options: Unpack[_Options],
) -> Reals: ...
@overload
def psll(
    x: ArrayLike | Array | Result,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    **options: Unpack[_Options],
) -> float | Reals: ...
@_small_lines_first
def psll(
    x: ArrayLike | Array | Result,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Cuts = None,
    element: ElementChoice = None,
    workers: int | None = None,
    coupling: Coupling | None = None,
    sidelobes_from_deg: Edge = None,
    band: int | Side | None = None,
    beam_deg: float | Pair | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> float | Reals:
    """The peak sidelobe level in dB relative to the beam's peak, true to 0.01 dB.

    The level is that of the highest local maximum in the visible region other than the beam, or
    ``-inf`` if there is none.

    Parameters
    ----------
    x, y, z, weights
        Positions in wavelengths, and complex weights, each of shape ``(..., N)``. They broadcast
        together, and the leading axes count many arrays that are measured in one call.
        `x` may instead be an `Array`, or a `Result`. A result is measured under its own goal. If
        you give a beam, an edge, cuts, an element or a coupling, its array is measured like any
        other, and keeps only the result's element and coupling as defaults.
    beam_uv
        Where the beam points, as ``(u, v)`` or one pair for each array. It does not steer. By
        default the beam is the highest peak, and of equal peaks the one nearest broadside.
    sidelobes_from_u, sidelobes_from_deg
        The edge of the main lobe, as a distance from the beam in u and v, or as an angle at
        broadside. The level is then the highest value on or outside the edge. A pair gives the
        semi-axes of an ellipse. By default there is no edge, and every local maximum counts.
    cuts_deg
        Judge only the cuts through the beam at these azimuths.
    element
        The exponent q of a field pattern ``cos(theta)**q``, or an `ElementPattern`, or one of
        the names ``"3gpp"``, ``"short_dipole"``, ``"half_wave_dipole"`` and ``"cardioid"``.
    workers
        Threads; by default as many as the host allows.
    coupling
        The weights are then the sources, and the level is that of the field which results.
    band
        Which band of a shared aperture's result, counted from 0.
        For a radar's result, ``"transmit"`` or ``"receive"`` chooses one side.
    beam_deg, element_polarization, polarization
        As in `analyze`, which also says how an `Array` with normals is judged. Normals and
        polarisations are for one array, and not for a batch. Where the elements face different
        ways, this level is found by sampling and climbing; only `analyze` proves it.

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
    as_stated = (
        beam_uv is cuts_deg is sidelobes_from_deg is None and element is None and coupling is None
    ) and beam_deg is element_polarization is polarization is None
    x, band = chosen_side(x, band)
    subject = unpacked(Subject(x, y, z, weights, element, coupling), band)
    if isinstance(x, Result) and as_stated and sidelobes_from_u is None:
        own = x._final_band(index := x._pattern_index(band))
        if own.general or (x.two_way and any(side.flattened for side in x.problem._bands)):
            return measured_again(x, index, 1, thread_count(workers)).psll_db
        if own.target is None:
            return decibels(own.evaluate(x._fed(index), thread_count(workers)).level)
    if isinstance(x, Result):
        require_one_lobe(x, band)
    polarizations = polarizations_of(x, band, element_polarization, polarization)
    if posed := PosedArray.of(x, band, subject, polarizations, workers):
        edge = posed.edge(sidelobes_from_u, sidelobes_from_deg)
        toward = stated_direction(beam_uv, beam_deg, 180)
        return posed.level_db(toward, edge, checked_cuts(cuts_deg))
    beam_uv = flat_beam(beam_uv, beam_deg)
    beams = None if beam_uv is None else checked_beams(beam_uv)
    leading = () if beams is None else beams.shape[:-1]
    batch = Batch(*subject[:4], leading, keep_real=subject.coupling is None)
    if batch.shape:
        check_columns(x=subject.x, y=y, z=z, weights=weights)
    if beams is not None and batch.shape:
        beams = np.ascontiguousarray(np.broadcast_to(beams, (*batch.shape, 2)))
    # One small array is done sooner than the host's limits could be looked up.
    small = workers is None and not batch.shape and batch.elements <= 64
    levels = levels_db(
        batch,
        subject.element,
        beams,
        edge_of(sidelobes_from_u, sidelobes_from_deg),
        checked_cuts(cuts_deg),
        1 if small else thread_count(workers),
        coupled_for(subject.coupling, batch, subject.element),
    )
    return levels.reshape(batch.shape) if batch.shape else levels[0]
