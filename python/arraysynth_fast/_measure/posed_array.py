"""A given array whose elements have normals, rotations or polarisations, in the general core."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._model.result import Result
from .._model.specified.terms import Region, Term, finite_db
from .._pattern.analysis import TOLERANCE_DB, SidelobeRegion
from .._pattern.array import Array
from .._pattern.batch import Batch
from .._pattern.coupling import Coupled
from .._pattern.element import Element, ElementPattern
from .._pattern.levels import coupled_for
from .._pattern.metrics import Lobe, Metrics
from .._pattern.polarization import Polarization, Ports
from .._pattern.posed import UP, antenna_description, check_faced, images, posed_figures, view_of
from .._util.checks import Complexes, Reals, number, one_or_pair
from .._util.threads import thread_count
from .subjects import Subject, edge_of

_EVERYWHERE: Region = {"kind": "everywhere"}
_WIDEST = 250.0  # wavelengths: the samples of the sphere grow as the square of the array's size
_WIDEST_LINE = 1e5  # wavelengths, for a line of elements that are alike
_SAME_PEAK = 1e-5  # of the power
_NO_BEAM = 1e-10  # of the field of one element at the greatest amplitude
_PROBES = 32  # directions that show a field of mere rounding, whose search would be slow
_SAMPLES_PER_LOBE = 32  # around a ring: a peak then lies within 0.01 dB of a sample
_MOST_TIES = 32  # grating lobes that are compared with the highest peak
# The core's measure takes the sites with each call, and needs only some valid geometry.
_GEOMETRY = {
    "kind": "fixed",
    "counts": (1, 1),
    "sites": [(0.0, 0.0)],
    "pins": [],
    "spacing": None,
    **dict.fromkeys(("mirrored", "exact_length", "thinning"), False),
    **dict.fromkeys(("gaps", "max_length"), (0.0, 0.0)),
    **dict.fromkeys(("rotations", "active", "wavelength_m"), 1),
    **dict.fromkeys(("bits", "diameter_m", "board"), 0),
}


def points_of(array: Array) -> Reals:
    return np.stack([array.x, array.y, array.z], -1)


def is_posed(array: Array, element: Element) -> bool:
    """Whether its orientations make it differ from a flat array of scalar elements."""
    curved = array.normals is not None and view_of(points_of(array), array.normals)["curved"]
    return bool(curved or (array._rotated and isinstance(element, ElementPattern)))


def _sidelobes(edge: Region | None, cuts: tuple[float, ...] = ()) -> dict[str, Any]:
    """The limit on all outside an edge, or else on every peak but the beam."""
    region = edge | {"outside": True} if edge else _EVERYWHERE
    region = region | {"cuts_deg": list(cuts), "leaves_line": bool(cuts)}
    return Term("sidelobes", "", region, 0.0, optimised=True, lobes_only=not edge).description()


@dataclass(frozen=True, eq=False)
class PosedArray:
    """An array with the model of its elements. With two ports, it lists every site twice."""

    array: Array
    element: Element
    coupled: Coupled | None
    element_polarization: Ports | None
    polarization: Polarization | None
    threads: int

    @classmethod
    def of(
        cls,
        given: object,
        band: int | None,
        subject: Subject,
        polarizations: tuple[Any, Any],
        workers: int | None,
    ) -> "PosedArray | None":
        """None for a flat array of scalar elements. `subject` is `given`, unpacked."""
        array = given._judged[band or 0][1] if isinstance(given, Result) else given
        polarised = polarizations != (None, None)
        if not (polarised or (isinstance(array, Array) and is_posed(array, subject.element))):
            return None
        batch = Batch(*subject[:4])
        batch.require_single("a polarisation")
        coupled = coupled_for(subject.coupling, batch, subject.element, polarised)
        array = array if isinstance(array, Array) else Array(*subject[:4])
        return cls(array, subject.element, coupled, *polarizations, thread_count(workers))

    def __post_init__(self) -> None:
        array, points = self.array, self.points
        if not array.weights.any():
            raise ValueError("the array has no beam: all its weights are zero")
        if self.coupled and self.coupled.coupling.model and (array._tilted or array._rotated):
            raise ValueError(
                'the coupling "dipoles" is that of wires along y, so the array must have no tilted '
                "normals and no rotations; give embedded patterns or an S-matrix"
            )
        two_ports, half = isinstance(self.element_polarization, tuple), len(points) // 2
        if two_ports and not np.array_equal(points[:half], points[half:]):
            raise ValueError(
                "element_polarization gives two ports, so the array must list all its sites for "
                "the first port, and then the same sites again for the second"
            )

    @property
    def polarised(self) -> bool:
        return self.element_polarization is not None or self.polarization is not None

    @functools.cached_property
    def points(self) -> Reals:
        return points_of(self.array)

    @functools.cached_property
    def view(self) -> dict[str, Any]:
        """A straight line of elements that face one way is judged in its own plane."""
        view, offsets = view_of(self.points, self.array.normals), self.points - self.points[0]
        longest = offsets[np.linalg.norm(offsets, axis=1).argmax()]
        if view["front"] is None or not longest.any():
            return view
        axis = longest / math.copysign(np.linalg.norm(longest), longest[abs(longest).argmax()])
        straight = max(abs(np.cross(offsets, axis)).max(), abs(axis @ view["front"])) < 1e-9
        return view | {"line": tuple(axis.tolist())} if straight else view

    @functools.cached_property
    def _hardware(self) -> dict[str, Any]:
        array, coupled = self.array, self.coupled
        prepared = coupled.prepared if coupled else None
        antenna = antenna_description(
            coupled.element(self.element) if coupled and not prepared else self.element,
            None,
            self.element_polarization,
            self.polarization,
            array.normals,
            array.rotation_deg,
            array.x.size,
            prepared,
        )
        return {"geometry": _GEOMETRY, "antenna": antenna, "controls": {}}

    @functools.cached_property
    def _batch(self) -> Batch:
        array = self.array
        return Batch(array.x, array.y, array.z if array.z.any() else None, array.weights)

    @functools.cached_property
    def _currents(self) -> Complexes:
        if self.coupled is None or self.coupled.prepared:
            return self.array.weights
        return np.asarray(self.coupled.radiating(self._batch, self.threads).weights)

    def _description(
        self, direction: Any = UP, main_lobe: Region | None = None, limits: Any = ()
    ) -> dict[str, Any]:
        view = self.view
        if view["line"] and main_lobe is not _EVERYWHERE:
            in_plane = abs(np.cross(view["line"], view["front"]) @ direction) < 1e-6
            view = view if in_plane else view | {"line": None}
        beam = {"shape": "pencil", "direction": tuple(direction), "main_lobe": main_lobe}
        beam |= {"scan": None, "frequencies": (1.0, 1.0), "limits": limits}
        return self._hardware | {"beams": [beam | view]}

    @functools.cached_property
    def _native(self) -> _core.Specification:
        return _core.Specification(self._description())

    def fields(self, directions: Reals) -> Complexes:
        """The co-polar and the cross-polar field toward unit vectors, on a last axis of 2."""
        rows = directions.reshape(-1, 3)
        found = self._native.field(self.points, self._currents, rows, self.threads)
        return found.reshape(*directions.shape[:-1], 2)

    def _read(self, description: dict[str, Any]) -> _core.BeamReading:
        self._check_size(description["beams"][0]["line"] is not None)
        weights = self._currents / max(abs(self._currents).max(), 1e-300)
        native = _core.Specification(description)
        (reading,) = native.measure(self.points, weights, [], self.threads)
        self._check_beam(10 ** (reading.peak_db / 20))
        return reading

    def _check_size(self, on_line: bool) -> None:
        alike = self._hardware["antenna"].get("normals") is None and not self.coupled
        widest = _WIDEST_LINE if alike and on_line else _WIDEST
        size = 2 * np.linalg.norm(self.points - self.points.mean(0), axis=1).max()
        if size > widest:
            raise ValueError(
                f"an array with normals or polarisations may be at most {widest:g} wavelengths "
                f"across; got {size:.6g}"
            )

    def _check_beam(self, co_polar: float) -> None:
        if co_polar < _NO_BEAM:
            raise ValueError(
                "the array has no beam: its weights cancel"
                + ", or its elements radiate nothing in the wanted polarization" * self.polarised
            )

    def _highest_peak(self) -> Reals:
        """Of equal peaks, the one nearest broadside, and then one in a principal plane."""
        front = self.view["front"] or UP
        found = np.array(self._read(self._description(front, _EVERYWHERE)).peak)
        signs = [(x, y, z) for x in (0, 1) for y in (0, 1) for z in (0, 1, -1)]
        rivals = [np.array(front), *(found * signs)]
        if self.view["front"] is not None:
            on = self.points[self.array.weights != 0]
            rivals = [each for each in rivals if np.dot(each, front) >= -1e-9]
            rivals += images(on, found, front, _MOST_TIES, self.threads)
        rows = np.array([each / size for each in rivals if (size := np.linalg.norm(each)) > 0.5])
        powers = abs(self.fields(rows)[:, 0]) ** 2
        equal = rows[powers >= powers.max() * (1 - _SAME_PEAK)]
        return np.asarray(max(equal, key=lambda d: (round(d @ front, 2), -np.count_nonzero(d))))

    def edge(self, from_u: Any, from_deg: Any) -> Region | None:
        """The main lobe that a user states. A curved array's is a true angle from the beam."""
        if self.view["curved"] and from_deg is not None and from_u is None:
            angle = functools.partial(number, low=1e-6, high=180)
            return self._cone(one_or_pair("sidelobes_from_deg", from_deg, angle))
        return self._edge_in_u(SidelobeRegion(edge_of(from_u, from_deg)))

    def _cone(self, angles_deg: Any) -> Region:
        if np.ptp(angles_deg):
            raise ValueError(
                "with normals, the edge of the main lobe is one angle from the beam; got "
                "{:g} and {:g} degrees".format(*angles_deg)
            )
        return {"kind": "off_beam", "first": (0.0, math.radians(np.max(angles_deg)))}

    def _edge_in_u(self, region: SidelobeRegion) -> Region | None:
        if region.edge is None:
            return None
        if self.view["curved"]:
            return self._cone(np.degrees(np.arcsin(np.minimum(region.edge, 1))))
        return {"kind": "ellipse", "semi_axes": region.edge, "axis_deg": region.edge_axis_deg}

    def _top_in_plane(self, direction: Any) -> Region:
        """A short arc of the x-z plane about its highest peak, or the one uphill of a direction."""
        self._check_size(False)
        lobes = np.ptp(self.points, axis=0).max() + 3
        angles = np.linspace(0, 2 * np.pi, 2 * int(np.pi * _SAMPLES_PER_LOBE * lobes), False)
        rows = np.stack([np.sin(angles), 0 * angles, np.cos(angles)], -1)
        sizes = abs(self.fields(rows)[:, 0])
        if direction is None:
            at = int(np.where(sizes >= sizes.max() * (1 - _SAME_PEAK), rows[:, 2], -2).argmax())
        else:
            at, before = int((rows @ direction).argmax()), -1
            while at != before:
                near = np.array([at, at - 1, at + 1]) % angles.size
                at, before = int(near[sizes[near].argmax()]), at
        arc = {"first": (0.0, angles[1]), "axis": tuple(rows[at]), "cuts_deg": [0.0]}
        return {"kind": "off_beam", **arc}

    def _aimed(self, direction: Any, cuts: tuple[float, ...]) -> tuple[Any, Region | None]:
        """The beam, and where its peak is sought. A ring's stays in the plane that is judged."""
        probes = np.random.default_rng(0).normal(size=(_PROBES, 3))
        probes += 4 * np.resize(
            UP if self.array.normals is None else self.array.normals, probes.shape
        )
        probes /= np.linalg.norm(probes, axis=1, keepdims=True)
        self._check_beam(abs(self.fields(probes)[:, 0]).max() / (abs(self._currents).max() or 1))
        ring = cuts == (0,) and self.view["front"] is None and np.ptp(self.array.y) < 1e-9
        if direction is None and not ring:
            return self._highest_peak(), None
        if direction is None:
            top = self._top_in_plane(None)
            x, _, z = self._read(self._description(top["axis"], top)).peak
            return (x, 0.0, z), top
        if not (self.coupled and self.coupled.prepared):
            check_faced(direction, self.array.normals, self.element)
        if (front := self.view["front"]) and np.dot(direction, front) < -1e-9:
            raise ValueError(
                f"the beam at {Lobe._toward(direction)} lies behind the panel, which is judged "
                "only in front"
            )
        in_plane = ring and abs(direction[1]) < 1e-9
        return direction, self._top_in_plane(direction) if in_plane else None

    def level_db(self, direction: Any, edge: Region | None, cuts: tuple[float, ...]) -> float:
        """The PSLL about a beam, which by default is the highest co-polar peak."""
        description = self._description(*self._aimed(direction, cuts), [_sidelobes(edge, cuts)])
        description["beams"][0]["levels_only"] = True
        return self._read(description).limits[0].level_db

    def metrics(
        self, direction: Any, edge: Region | None, cuts: tuple[float, ...], listed: int = 1
    ) -> Metrics:
        limits = [_sidelobes(edge, cuts)] + [_sidelobes(None)] * bool(edge or cuts)
        limits += [_sidelobes(edge)] * bool(edge and cuts)
        description = self._description(*self._aimed(direction, cuts), limits)
        reading = self._read(description)
        own, highest = reading.limits[0], max(each.level_db for each in reading.limits)
        peak = Lobe._toward(own.at, finite_db(own.level_db)) if own.level_db > -math.inf else None
        values = posed_figures(
            self._native,
            self.points,
            self._currents,
            reading.peak,
            self.threads,
            description=description,
            reading=reading,
            cuts_deg=cuts,
            listed=listed,
            fed=self.array.weights,
        )
        values["sidelobes"] = (peak,) if peak else ()
        return Metrics(
            **values,
            psll_db=own.level_db,
            peak_sidelobe=peak,
            psll_proved=own.proved if peak else None,
            psll_visible_db=highest if cuts or highest > own.level_db + TOLERANCE_DB else None,
            active_reflection=self.coupled.reflections(self._batch) if self.coupled else (),
        )

    def measured(self, direction: Any, region: SidelobeRegion) -> Metrics:
        return self.metrics(direction, self._edge_in_u(region), region.cuts)
