"""All the figures of one array."""

from numpy.typing import ArrayLike

from .._methods.report import measured_again
from .._model.result import Result, Side
from .._pattern.analysis import SidelobeRegion, figures
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._pattern.coupling import Coupling
from .._pattern.levels import Cuts, Edge, checked_beams, checked_cuts, coupled_for
from .._pattern.metrics import Metrics
from .._pattern.polarization import Polarization, Ports
from .._util.checks import Pair, integer, number
from .._util.threads import thread_count
from .difference import difference_metrics
from .posed_array import PosedArray
from .subjects import (
    ElementChoice,
    Subject,
    chosen_side,
    edge_of,
    flat_beam,
    polarizations_of,
    stated_direction,
    unpacked,
)


def analyze(
    x: ArrayLike | Array | Result,
    y: ArrayLike | None = None,
    z: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    beam_uv: ArrayLike | None = None,
    sidelobes_from_u: Edge = None,
    cuts_deg: Cuts = None,
    element: ElementChoice = None,
    max_sidelobes: int = 32,
    workers: int | None = None,
    coupling: Coupling | None = None,
    sidelobes_from_deg: Edge = None,
    band: int | Side | None = None,
    difference_deg: float | None = None,
    beam_deg: float | Pair | None = None,
    element_polarization: Ports | None = None,
    polarization: Polarization | None = None,
) -> Metrics:
    """The beam, widths, sidelobes, directivity and size of one array.

    Parameters
    ----------
    x, y, z
        Positions in wavelengths, of shape ``(N,)``. `y` and `z` are zeros by default.
        `x` may instead be an `Array`, or a `Result`. A result is measured under its own goal. If
        you give a beam, an edge, cuts, an element or a coupling, its array is measured like any
        other, and keeps only the result's element and coupling as defaults.
        An `Array` with normals is judged over the whole sphere, unless it is a flat panel. Its edge
        is then a true angle from the beam, and its cuts are great circles, so ``cuts_deg=[0]``
        judges a ring in the x-z plane all the way round.
    weights
        Complex, of the same shape; ones by default. A site that is off has weight 0.
    beam_uv
        Where the beam points, as ``(u, v)``. It does not steer. By default, the highest peak.
    sidelobes_from_u, sidelobes_from_deg
        The edge of the main lobe, as a distance from the beam in u and v, or as an angle at
        broadside. The level is then the highest value on or outside the edge. A pair gives the
        semi-axes of an ellipse. By default there is no edge, and every local maximum counts.
    cuts_deg
        Judge only the cuts through the beam at these azimuths, in degrees. By default, the
        whole visible region.
    element
        The exponent q of a field pattern ``cos(theta)**q``, or an `ElementPattern`, or a name
        as in `psll`. Isotropic by default.
    max_sidelobes
        How many sidelobes to list; 32 by default.
    workers
        Threads; by default as many as the host allows.
    coupling
        A `Coupling`; none by default. The weights are then the sources, and ``ideal`` holds the
        figures without it.
    band
        Which band or beam of a result, counted from 0.
        For a radar's result, ``"transmit"`` or ``"receive"`` chooses one side.
    difference_deg
        Says that this is a difference beam, whose two lobes lie along this azimuth of the u-v
        plane. Levels are then relative to the higher lobe, neither lobe is a sidelobe, and the
        figures include the null's depth and the slope. `beam_uv` is the null, which by default
        is the minimum between the lobes, and an edge lies around it. A result keeps its own axis.
    beam_deg
        In place of `beam_uv`: theta, or ``(theta, phi)``. With normals, theta may reach 180.
    element_polarization
        That of each element in its own frame: ``"x"``, ``"y"``, ``"rhcp"``, ``"lhcp"``, or a slant
        in degrees from x toward y. For a dipole it is the direction of the wire. A pair gives two
        ports, and the array then lists all its sites once for each. By default the field is scalar.
    polarization
        The one that is wanted, by Ludwig's third definition; by default the first of
        `element_polarization`. Dipoles, and tables of E(theta) and E(phi), need only this one.
        The beam's peak is co-polar, and the sidelobes count the total power.

    Returns
    -------
    Metrics
        The figures, which print as a table.

    Raises
    ------
    ValueError
        If the lengths differ, a value is not finite, the weights cancel, the array is too large,
        it has no difference beam along `difference_deg`, no element faces the beam, or a
        polarisation is asked of scalar elements.

    Examples
    --------
    >>> metrics = asf.analyze(np.arange(16) * 0.5)
    >>> print(f"{metrics.hpbw_deg:.2f} deg, {metrics.directivity_dbi:.2f} dBi")
    6.36 deg, 12.04 dBi
    >>> round(asf.analyze(asf.references.bayliss(64, -30), difference_deg=0).psll_db)
    -30
    """
    x, band = chosen_side(x, band)
    subject = unpacked(Subject(x, y, z, weights, element, coupling), band)
    keep, threads = integer("max_sidelobes", max_sidelobes, 1, 10_000), thread_count(workers)
    edges, stated = (sidelobes_from_u, sidelobes_from_deg), (element_polarization, polarization)
    others = beam_uv, beam_deg, *edges, cuts_deg, element, coupling, difference_deg, *stated
    if isinstance(x, Result) and all(each is None for each in others):
        return measured_again(x, x._pattern_index(band), keep, threads)
    if difference_deg is None and isinstance(x, Result):
        difference_deg = x._judged[x._pattern_index(band)][0].goal.difference_deg
    if posed := PosedArray.of(x, band, subject, polarizations_of(x, band, *stated), threads):
        if difference_deg is not None:
            raise ValueError(
                "analyze takes difference_deg only for a flat array of scalar elements; with "
                "normals or a polarisation, state it in a goal and use asf.evaluate"
            )
        toward = stated_direction(beam_uv, beam_deg, 180)
        return posed.metrics(toward, posed.edge(*edges), checked_cuts(cuts_deg), keep)
    edge, beam_uv = edge_of(*edges), flat_beam(beam_uv, beam_deg)
    beams = None if beam_uv is None else checked_beams(beam_uv)
    batch = Batch(*subject[:4], () if beams is None else beams.shape[:-1])
    batch.require_single("analyze")
    beam = None if beams is None else (float(beams[0]), float(beams[1]))
    region = SidelobeRegion(edge, cuts=checked_cuts(cuts_deg))
    coupled = coupled_for(subject.coupling, batch, subject.element)
    if difference_deg is not None:
        axis_deg = number("difference_deg", difference_deg, -360, 360)
        if region.cuts:
            raise ValueError("cuts_deg does not apply to a difference beam, which is judged whole")
        model = subject.element, coupled
        return difference_metrics(batch, *model, beam, axis_deg, edge, keep, threads)
    return Metrics(**figures(batch, subject.element, beam, region, keep, threads, coupled)[0])
