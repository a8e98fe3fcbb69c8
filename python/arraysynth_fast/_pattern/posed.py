"""Elements with their own normals, rotations and polarisations, as the general core takes them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._util.checks import Complexes, Reals
from .analysis import (
    LEAST_POWER,
    decibels,
    factor_peak,
    feed_figures,
    in_phase_directions,
    principal_planes,
)
from .batch import Batch
from .element import Element, ElementPattern, native_element
from .embedded import PreparedPatterns
from .metrics import Lobe
from .polarization import Polarization, Ports, polarization_figures, share
from .polarization import jones as jones

UP = (0.0, 0.0, 1.0)
_DIPOLES = ("short_dipole", "half_wave_dipole")
_SAME = 1e-9  # of two normals, and in wavelengths of two heights
_FADED = 0.01  # of the peak's field: a table may end at this level, as nothing radiates past it
_UNLIT = 0.01  # of the peak's power: an element with less toward a beam behind it does not serve it
_STEPS_PER_LOBE, _STEPS_AT_ONCE = 16, 64  # of the walk from a beam's peak to its first minimum
_ZOOMS, _ZOOM_POINTS = 4, 17  # each zoom narrows an angle at least eightfold
_LAST_STEP = 1e-3  # radians between the last two samples of a cut
_AT_POLE, _NEAR_POLE = 1e-4, 1e-3  # radians from -z, of a beam and of a cut


def axes_facing(normals: Any, turn_deg: Any = 0.0) -> Reals:
    """The rows x, y and z after the shortest rotation from +z to a normal and a turn about it."""
    x, y, z = np.moveaxis(np.asarray(normals, float), -1, 0)
    phi = np.where(x * x + y * y > 1e-20, np.arctan2(y, x), 0.0)
    down = np.stack([z * np.cos(phi), z * np.sin(phi), -np.hypot(x, y)], -1)
    around = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], -1)
    turn = np.asarray(np.radians(turn_deg) - phi)[..., None]
    cosine, sine = np.cos(turn), np.sin(turn)
    own = down * cosine + around * sine, around * cosine - down * sine, np.stack([x, y, z], -1)
    return np.stack(own, -2)


def _parallel(normals: Reals | None) -> bool:
    return normals is None or bool(abs(normals - normals[0]).max() <= _SAME)


def _upright(normals: Reals | None) -> bool:
    return normals is None or bool(abs(normals - UP).max() <= _SAME)


def view_of(points: Reals, normals: Reals | None) -> dict[str, Any]:
    """A beam's ``front``, ``curved`` and ``line``. A flat panel is judged only in front."""
    if normals is None:
        return {"front": UP, "curved": False, "line": None}
    if not _parallel(normals) or np.ptp(points @ normals[0]) > 1e3 * _SAME:
        return {"front": None, "curved": True, "line": None}
    flat = _upright(normals)
    return {"front": UP if flat else tuple(normals[0].tolist()), "curved": not flat, "line": None}


def check_faced(direction: Any, normals: Reals | None, element: Element) -> None:
    """Refuses a beam that lies behind every element, unless they radiate that way."""
    normals = np.array([UP]) if normals is None else normals
    if not element or (nearest := float((normals @ direction).max())) > _SAME:
        return
    around = np.radians(np.arange(0, 360, 5))
    u, v = math.sqrt(max(1 - nearest**2, 0)) * np.array([np.cos(around), np.sin(around)])
    if np.max(native_element(element).gain(u, v, nearest < -_SAME)) < _UNLIT:
        raise ValueError(
            f"no element faces the beam at {Lobe._toward(direction)}: the nearest normal is "
            f"{math.degrees(math.acos(max(nearest, -1))):.4g} degrees from it, and must be under 90"
        )


def _check_cover(element: Element, prepared: PreparedPatterns | None, curved: bool) -> None:
    if prepared:
        prepared.check_cover(whole_sphere=curved)
    elif curved and isinstance(element, ElementPattern) and element.theta_deg[-1] < 180:
        edge = element.field[-1].max() / element.field.max()
        if edge > _FADED:
            raise ValueError(
                f"the element's table ends at theta = {element.theta_deg[-1]:g} degrees, where it "
                f"is still at {decibels(edge**2):z.1f} dB, but a curved array sees its elements "
                "from behind too; extend the table to 180 degrees"
            )


def _radiator(
    element: Element, model: Any, ports: tuple[Polarization, ...], wanted: Polarization | None
) -> tuple[dict[str, Any], tuple[Polarization, ...]]:
    """The kind of a polarised element that is not embedded, and the polarisations of its ports."""
    name, slant_deg = getattr(model, "name", model), getattr(model, "slant_deg", None)
    if isinstance(element, ElementPattern) and name is None:
        name, slant_deg = element._dipole
    if name in _DIPOLES:
        if slant_deg is not None and any(share(jones(p), jones(slant_deg)) < 0.9999 for p in ports):
            raise ValueError(
                f"the dipoles have a slant of {slant_deg:g} degrees, but element_polarization, "
                f"which is the direction of their wire too, is {' and '.join(map(repr, ports))}"
            )
        return {"radiator": name}, ports or (90.0 if slant_deg is None else slant_deg,)
    if isinstance(element, ElementPattern) and element.components is not None:
        if len(ports) > 1 or (ports and share(element._strongest, jones(ports[0])) < 0.5):
            raise ValueError(
                f"element_polarization is {' and '.join(map(repr, ports))}, but the element's "
                "table has another polarisation of its own; give only polarization, and turn the "
                "elements with rotation_deg"
            )
        return {"radiator": "vector_table", "patterns": element._vector}, ports or ("x",)
    if not ports:
        raise ValueError(
            f"polarization is {wanted!r}, but the elements have a scalar pattern; give "
            "element_polarization, a dipole, or a table of E(theta) and E(phi) with their phases, "
            "in steps of at most 15 degrees of theta and 30 of phi"
        )
    return {"radiator": "scalar"}, ports


def antenna_description(
    element: Element,
    element_model: Any,
    element_polarization: Ports | None,
    polarization: Polarization | None,
    normals: Reals | None,
    rotation_deg: Reals | None,
    count: int,
    prepared: PreparedPatterns | None,
) -> dict[str, Any]:
    """The core's ``antenna``. Its ``ports`` are empty if the field is scalar.

    `element_model` is a name, an `ElementModel` or None. `count` is the number of weights, and
    `normals` and `rotation_deg` have an entry for each. With two ports at a site, the first half
    of the weights are those of the first port.
    """
    given = element_polarization
    ports: tuple[Polarization, ...] = (
        () if given is None else given if isinstance(given, tuple) else (given,)
    )
    polarised, curved = bool(ports) or polarization is not None, not _parallel(normals)
    turned = rotation_deg is not None and bool(np.any(rotation_deg))
    if polarised or curved:
        _check_cover(element, prepared, curved)
    antenna: dict[str, Any] = {"element": native_element(element), "patterns": None, "ports": []}
    if prepared:  # embedded patterns already hold each element's orientation
        antenna["patterns"] = prepared.vector if polarised else prepared.scalar(curved)
    elif turned or not _upright(normals):
        antenna["normals"] = np.tile(UP, (count, 1)) if normals is None else normals
        antenna["rotations_deg"] = np.asarray(rotation_deg).tolist() if turned else []
    if not polarised:
        return antenna
    if prepared:
        ports = ports[:1] or ("x",)
    else:
        kind, ports = _radiator(element, element_model, ports, polarization)
        antenna |= kind
    if count % len(ports):
        raise ValueError(
            "element_polarization gives two ports, so every site must be listed twice, first for "
            f"one port and then for the other; got {count} sites"
        )
    return antenna | {
        "ports": [jones(port) for port in ports for _ in range(count // len(ports))],
        "wanted": jones(ports[0] if polarization is None else polarization),
    }


def _half_and_null(power: Any, step: float, reach: float) -> tuple[float, float]:
    """On one side of a beam, the angles of half power and of the first minimum under that."""
    angles, levels = np.zeros(1), np.ones(1)
    minima = under = np.zeros(0, int)
    while not minima.size and angles[-1] < reach:
        more = angles[-1] + step * np.arange(1, max(_STEPS_AT_ONCE, angles.size))
        if more[-1] >= reach:  # a minimum in the last step shows only as a rise at the very end
            more = np.r_[more[more < reach], max(reach - _LAST_STEP, angles[-1]), reach]
        more = np.unique(more[more > angles[-1]])
        angles, levels = np.r_[angles, more], np.r_[levels, power(more)]
        under = np.flatnonzero(levels < 0.5)
        rises = (levels[1:] > levels[:-1]) | (levels[:-1] == 0)
        minima = np.flatnonzero(rises & (levels[:-1] < 0.5))
    half = null = math.nan
    if under.size:
        low, high = angles[under[0] - 1 : under[0] + 1]
        for _ in range(_ZOOMS):
            tries = np.linspace(low, high, _ZOOM_POINTS)
            first = 1 + int(np.argmax(np.r_[power(tries[1:-1]), 0] < 0.5))
            low, high = tries[first - 1 : first + 1]
        half = (low + high) / 2
    if minima.size or levels[-1] < LEAST_POWER:
        last = minima[0] if minima.size else angles.size - 1
        null, span = angles[last], max(step, angles[last] - angles[last - 1])
        for _ in range(_ZOOMS + 1):
            tries = np.clip(null + span * np.linspace(-1, 1, _ZOOM_POINTS), 0, reach)
            null, span = tries[power(tries).argmin()], span / 8
    return half, null


def _widths_deg(
    co_polar: Any, beam: Reals, plane_deg: float, view: dict[str, Any], lobes: float
) -> tuple[float | None, float | None]:
    """The half-power and first-null widths in a cut, which is straight in u and v if flat."""
    front, total = view["front"], np.zeros(2)
    pole = axes_facing(beam if view["curved"] else UP, plane_deg)[1]
    if view["curved"] and abs(pole[2]) < _NEAR_POLE:
        # Ludwig's axes spin beside -z, which would show as a null. A cut right through it has none.
        pole = pole * (1, 1, 0) / math.hypot(*pole[:2])
        beam = beam - pole * (beam @ pole)
        beam = beam / np.linalg.norm(beam)
    centre = pole * (beam @ pole)
    start = beam - centre
    for way in (np.cross(pole, start), np.cross(start, pole)):

        def power(angles: Reals, way: Reals = way) -> Any:
            return co_polar(
                centre + np.outer(np.cos(angles), start) + np.outer(np.sin(angles), way)
            )

        reach = math.pi if view["curved"] else math.atan2(max(beam @ front, 0), -(way @ front))
        total += _half_and_null(power, 1 / (_STEPS_PER_LOBE * lobes), reach)
    if not view["curved"]:  # the angle between two points of a small circle
        total = 2 * np.arcsin(np.minimum(np.linalg.norm(start) * np.sin(total / 2), 1))
    half, null = (None if math.isnan(each) else math.degrees(each) for each in total)
    return half, null


def _in_panel(points: Reals, front: Any, weights: Complexes | None = None) -> Batch:
    """The sites of a flat panel, in the axes that face its front."""
    x, y, z = points.dot(axes_facing(front).T).T
    return Batch(
        x, y if np.ptp(y) > _SAME else None, z if np.ptp(z) > 1e3 * _SAME else None, weights
    )


def images(points: Reals, beam: Reals, front: Any, listed: int, threads: int) -> Iterator[Reals]:
    """The other directions in which the sites of a flat panel add in phase."""
    axes, batch = axes_facing(front), _in_panel(np.unique(points, axis=0), front)
    u, v, _ = axes @ beam
    for (a, b), _ in in_phase_directions(batch, (u, v), listed, threads, planar=False, cuts=()):
        yield np.array(Lobe(a, b, 0.0)._direction) @ axes


def posed_figures(
    native: _core.Specification,
    points: Reals,
    weights: Complexes,
    direction: Any,
    threads: int,
    *,
    description: dict[str, Any],
    reading: _core.BeamReading,
    cuts_deg: Sequence[float] = (),
    listed: int = 32,
    fed: Complexes | None = None,
) -> dict[str, Any]:
    """The fields of `Metrics` about the peak at `direction`, but for the PSLL and the sidelobes.

    `description` is that of `native`, whose first beam gives the view. `reading` is its measure of
    these weights. The widths are those of the co-polar field. If `weights` are
    the currents of coupled elements, `fed` gives their sources.
    """
    antenna, view = description["antenna"], description["beams"][0]
    beam, front = np.asarray(direction, float), view["front"]
    if beam[2] < 0 and math.hypot(*beam[:2]) < _AT_POLE:  # where Ludwig's axes turn abruptly
        beam = np.array([0.0, 0.0, -1.0])
    weights = np.asarray(weights / abs(weights).max(), complex)
    co, cross = native.field(points, weights, beam[None], threads)[0].tolist()
    peak = max(abs(co) ** 2, 1e-300)

    def powers(directions: Reals) -> Any:
        return abs(native.field(points, weights, directions, threads)) ** 2 / peak

    values = feed_figures(points, weights if fed is None else fed, beam)
    planes = tuple(cuts_deg) or principal_planes((round(beam[0], 4), round(beam[1], 4)))
    if view["line"] is not None and not cuts_deg:
        along = axes_facing(beam if view["curved"] else UP) @ view["line"]
        endfire = math.hypot(*along[:2]) < 1e-6
        planes = planes[:1] if endfire else (math.degrees(math.atan2(along[1], along[0])),)
    lobes = values["aperture"] + 3
    widths = [
        _widths_deg(lambda at: powers(at)[:, 0], beam, plane, view, lobes) for plane in planes
    ]
    gratings = []
    unlike = len(set(antenna.get("ports", ()))) > 1 or np.ptp(antenna.get("rotations_deg") or [0])
    if front is not None:
        centre = beam
        if not unlike:
            axes, batch = axes_facing(front), _in_panel(points, front, weights)
            u, v, _ = (axes @ beam).round(12)
            own = factor_peak(batch, (u, v), view["line"] is None, threads)
            centre = np.array(Lobe(*own, 0.0)._direction) @ axes
        for at in images(points[weights != 0], centre, front, listed, threads):
            if (power := powers(at[None]).sum()) > LEAST_POWER:
                gratings.append(Lobe._toward(at, decibels(power)))
    if antenna.get("ports"):
        values |= polarization_figures(co, cross, antenna["wanted"])
        values["co_polar_dbi"] = decibels(peak) - reading.radiated_db
        # The array factor alone does not say whether turned elements add in phase.
        if unlike:
            values["eirp_loss_db"] = None
    halves, nulls = zip(*widths, strict=True)
    return values | {
        "beam": Lobe._toward(beam),
        "directivity_dbi": decibels(peak + abs(cross) ** 2) - reading.radiated_db,
        "hpbw_deg": max(filter(None, halves), default=None),
        "fnbw_deg": max(filter(None, nulls), default=None),
        "hpbw_cuts_deg": halves,
        "sidelobes": (),
        "grating_lobes": tuple(sorted(gratings, key=lambda lobe: -lobe.level_db)),
        "whole_sphere": front is None,
    }
