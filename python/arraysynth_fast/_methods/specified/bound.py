"""A level that no weights can beat, for one pencil beam on given sites.

With the co-polar field in the beam's direction fixed at 1, the figure to be minimised is a power t:
that of the highest sidelobe, the radiated power, or that of the drive. A limit that is relative to
the same power says that a quadratic form of the weights is at most t. A limit that is relative to
the beam says that a form is at most a constant. Every other limit is left out, and so is every
direction to which the search gave no multiplier. Leaving a limit out can only lower the bound.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._util.checks import Complexes, Reals
from .duality import Programme, lower_bound
from .lift import amplitude_lift, beside_beam, pointing_lift

_MOST_UNKNOWNS = 3200  # real numbers; the time grows with the cube of their count
_MOST_STEPS = 40
_MOST_WORK = 1e11  # the steps times the cube of the unknowns; several seconds
_MOST_SUPERGAIN = 10**1.01  # the core accepts 0.1 dB more than its guard of 10 dB
_ONLY_MEASURED_DB = 100
# If no limit bounds the weights' norm, the bound covers weights with up to this many times the norm
# of the design's. Their efficiency is 60 dB lower.
_REACH = 1e3
_BLOCK = 512  # directions whose responses are in memory at once
_ELEMENT, _EFFICIENCY = -1, -2  # the core's numbers for these limits


def _powers(limit: dict[str, Any], beam: dict[str, Any], directions: Reals) -> Reals:
    """The limit in each direction, as a ratio of powers."""
    region, (first, last) = limit["region"], limit["levels_db"]
    if first == last or region["first"][0] == region["first"][1]:
        return np.full(len(directions), 10 ** (max(first, last) / 10))
    low, high = region["first"]
    if region["kind"] == "interval":
        cut, middle = math.radians(region.get("cut_deg", 0)), (low + high) / 2
        angles = np.arctan2(directions @ (math.cos(cut), math.sin(cut), 0), directions[:, 2])
        angles = middle + (angles - middle + math.pi) % math.tau - math.pi
    else:
        angles = np.arccos(np.clip(directions @ (region.get("axis") or beam["direction"]), -1, 1))
    angles = np.clip(angles, low, high)
    if limit.get("logarithmic"):
        angles, low, high = np.log(angles), math.log(low), math.log(high)
    return np.asarray(10 ** ((first + (last - first) * (angles - low) / (high - low)) / 10))


class _Unknowns:
    """The real vector x that gives the weights, scaled so that the design's beam has a field of 1.

    It holds the controls' amplitudes and then the drive, or else their real and imaginary parts.
    The design's greatest control is 1.
    """

    def __init__(
        self,
        native: _core.Specification,
        description: dict[str, Any],
        points: Reals,
        weights: Complexes,
        groups: NDArray[np.int64],
        steering: Complexes,
    ) -> None:
        self._native, self._points = native, points
        self._order = np.argsort(groups, kind="stable")
        _, self._starts, self.counts = np.unique(
            groups[self._order], return_index=True, return_counts=True
        )
        self.powers = np.add.reduceat(abs(steering[self._order]) ** 2, self._starts)
        controls = (weights / steering)[self._order[self._starts]]
        greatest = controls[abs(controls).argmax()]
        self._factors, controls = steering, controls / greatest
        toward = self.responses(np.array([description["beams"][0]["direction"]], float))[0, 0]
        field = toward @ controls
        self.drive = float(abs(field) ** -2)  # the power of the greatest control
        self._factors, toward = steering / field, toward / field
        # Amplitudes whose fields do not add in phase are bounded as if their phases were free.
        rules = description["controls"]
        in_phase = abs(toward - abs(toward)).max() < 1e-9 * abs(toward).max()
        in_phase = in_phase and abs(controls.imag).max() < 1e-9
        self.real = bool(in_phase and not rules["phase"] and not rules["phase_bits"])
        self.design = np.append(controls.real, 1 if self.real else controls.imag)
        self.beam = self.rows(toward[None])[: 1 if self.real else 2]

    def responses(self, directions: Reals) -> Complexes:
        """The co-polar and cross-polar field of each control, as (directions, 2, controls)."""
        fields = self._native.responses(self._points, directions)
        fields = (fields if fields[:, 1].any() else fields[:, :1]) * self._factors
        if self.counts.max() == 1:
            return fields[..., self._order]
        return np.add.reduceat(fields[..., self._order], self._starts, axis=-1)

    def rows(self, fields: Complexes) -> Reals:
        """The rows that give the real and imaginary parts of these fields from x."""
        rest = np.zeros_like(fields[..., :1]) if self.real else 1j * fields
        fields = np.concatenate([fields, rest], axis=-1)
        return np.concatenate([fields.real, fields.imag], axis=-2)

    def norm(self) -> Reals:
        """The form of the sum of the weights' powers."""
        return np.diag(self.drive * np.append(self.powers, 0 if self.real else self.powers))

    def radiated(self) -> Reals:
        """The form of the mean power over the sphere."""
        directions, shares = self._native.quadrature(self._points)
        form = np.zeros((self.design.size,) * 2)
        for first in range(0, len(shares), _BLOCK):
            block = slice(first, first + _BLOCK)
            rows = self.rows(self.responses(directions[block]) * shares[block, None, None] ** 0.5)
            rows = rows.reshape(-1, len(form))
            form += rows.T @ rows
        return form


class _Forms:
    """The quadratic forms of a programme, each with a first multiplier."""

    def __init__(self, unknowns: _Unknowns) -> None:
        self._unknowns = unknowns
        self._fields: list[tuple[Reals, bool, Reals]] = []
        self._matrices: list[tuple[Reals, bool, float]] = []

    def add_rows(self, rows: Reals, optimised: bool, multipliers: Reals) -> None:
        self._fields.append((rows, optimised, multipliers))

    def add_matrix(self, matrix: Reals, optimised: bool, multiplier: float) -> None:
        self._matrices.append((matrix, optimised, multiplier))

    def bound(self, slopes: Reals, reach: float, least: float, deadline: float) -> float:
        """The least t, over the design's."""
        unknowns, size = self._unknowns, self._unknowns.design.size
        rank = max((rows.shape[1] for rows, _, _ in self._fields), default=1)
        padded = [np.pad(r, ((0, 0), (0, rank - r.shape[1]), (0, 0))) for r, _, _ in self._fields]
        every = [(flag, y) for _, flag, y in self._fields]
        every += [(flag, np.array([y])) for _, flag, y in self._matrices]
        optimised = np.array([flag for flag, y in every for _ in y], bool)
        if not optimised.any():
            return 0.0
        programme = Programme(
            np.concatenate([np.empty((0, rank, size)), *padded]),
            np.array([matrix for matrix, _, _ in self._matrices]).reshape(-1, size, size),
            optimised,
            unknowns.beam,
            slopes,
            reach,
            least if unknowns.real else None,
        )
        steps = min(_MOST_STEPS, int(_MOST_WORK / size**3))
        multipliers = np.concatenate([y for _, y in every])
        return lower_bound(programme, unknowns.design, multipliers, steps, deadline)


def _objective(description: dict[str, Any]) -> dict[str, Any] | None:
    """The optimised limit, if the problem is of a kind that has a bound."""
    beam, *others = description["beams"]
    optimised = [limit for limit in beam["limits"] if limit.get("optimised")]
    optimised = [limit for limit in optimised if not limit.get("lobes_only")]
    if others or beam["shape"] != "pencil" or len(optimised) != 1:
        return None
    if beam["scan"] or tuple(beam["frequencies"]) != (1, 1):
        return None
    (limit,) = optimised
    if not description["controls"]["amplitude"]:
        return None
    if limit["lower"]:
        return limit if _at_beam(limit) and limit["reference"] in ("radiated", "drive") else None
    return limit if limit["reference"] == "peak" else None


def _at_beam(limit: dict[str, Any]) -> bool:
    region = limit["region"]
    point = region["kind"] == "off_beam" and not any(region["first"]) and not region.get("axis")
    return bool(point and limit["component"] == "co")


def _sidelobe_ceiling(beam: dict[str, Any], level: float) -> float:
    """The highest power outside the main lobe, over the peak's, in a design that beats `level`."""
    outside = {**(beam["main_lobe"] or {}), "outside": True}
    ceilings = [
        10 ** (max(limit["levels_db"]) / 10) * (level if limit.get("optimised") else 1)
        for limit in beam["limits"]
        if limit["region"] == outside and limit["reference"] == "peak"
        if not limit["lower"] and not limit.get("lobes_only") and limit["component"] != "cross"
    ]
    return float(min(ceilings, default=1))


def level_bound_db(
    native: _core.Specification,
    description: dict[str, Any],
    points: Reals,
    weights: Complexes,
    duals: Reals,
    groups: NDArray[np.int64] | None = None,
    steering: Complexes | None = None,
    deadline: float = math.inf,
) -> float | None:
    """A `level_db` that no weights on these sites can beat, or None if none can be given.

    The bound covers the weights that meet the limits and the guard against supergain. The caller
    must not ask for one if sites may move or be left out. `weights` and `duals` come from a search.
    The elements of one of the `groups` share a control, which multiplies each one's `steering`. By
    default that steers the element to the beam. Its magnitudes may differ only if neither the drive
    nor the range is limited. At the `deadline`, a reading of the monotonic clock, the bound is
    given as it stands, which is true but looser.
    """
    objective, beam, rules = (
        _objective(description),
        description["beams"][0],
        description["controls"],
    )
    labels = np.arange(len(points)) if groups is None or not len(groups) else groups
    if objective is None or (labels.max() + 1) * (1 + rules["phase"]) > _MOST_UNKNOWNS:
        return None
    (reading,) = native.measure(points, weights[None], [], 1)
    if not math.isfinite(reading.level_db) or not reading.stated_db > -100:
        return None
    to_beam = np.exp(-2j * np.pi * points @ beam["direction"])
    steering = to_beam if steering is None else steering
    if beam["line"] is not None and np.ptp(points[:, 2]):  # its pattern is no figure of revolution
        native = _core.Specification(description | {"beams": [beam | {"line": None}]})
    unknowns = _Unknowns(native, description, points, weights, labels, steering)
    level, design = 10 ** (reading.level_db / 10), unknowns.design
    antenna = description["antenna"]
    ports = [tuple(port) for port in antenna.get("ports", ())]
    alike = antenna.get("normals") is None and antenna.get("patterns") is None
    alike = alike and not beam["curved"] and len(set(ports)) <= 1
    alike = alike and description.get("coupling") is None

    lift = pointing_lift(beam)
    by_peak = [each for each in beam["limits"] if each["reference"] == "peak"]
    relative = any(min(each["levels_db"]) < _ONLY_MEASURED_DB for each in by_peak)
    flat = alike and not np.ptp(points[:, 2]) and np.allclose(steering / abs(steering), to_beam)
    if relative and lift > 1 and unknowns.real and flat:
        bare: dict[str, Any] = {
            "subarrays": None,
            "heights": [],
            "controls": rules | {"illumination": []},
        }
        bare["antenna"] = antenna | {"ports": ports[:1]}
        alone = _core.Specification(description | bare)  # which takes any number of elements
        lift = min(lift, amplitude_lift(alone, beam, points, _sidelobe_ceiling(beam, level)))

    # The power that each reference has at most, in a design that is as good as the given one.
    reference = objective["reference"]
    scales = {"stated": 1.0, "peak": lift}
    own = level * 10 ** (objective["levels_db"][0] / -10)
    if objective["lower"]:
        scales[reference] = own
    forms, duals = _Forms(unknowns), np.reshape(duals, (-1, 5))
    used = 0.0  # the sum of the multipliers of the optimised forms
    for index, limit in enumerate(beam["limits"]):
        rows = duals[(duals[:, 0] == index) & (duals[:, 4] > 0)]
        scale = scales.get(limit["reference"], math.inf) * (level if limit is objective else 1)
        if limit["lower"] or limit.get("lobes_only") or not len(rows) or math.isinf(scale):
            continue
        fields = unknowns.responses(rows[:, 1:4].copy())
        parts = {"total": slice(2), "co": slice(1), "cross": slice(1, 2)}[limit["component"]]
        fields = (
            fields[:, parts] / np.sqrt(scale * _powers(limit, beam, rows[:, 1:4]))[:, None, None]
        )
        optimised = limit is objective or (objective["lower"] and limit["reference"] == reference)
        forms.add_rows(unknowns.rows(fields), optimised, rows[:, 4])
        used += rows[:, 4].sum() * optimised

    norm, spare = unknowns.norm(), max(1 - used, 0)
    most_norm = _REACH**2 * (design @ norm @ design)
    floors = [
        (index, 10 ** (min(limit["levels_db"]) / 10))
        for index, limit in enumerate(beam["limits"])
        if limit["lower"] and limit["reference"] == "radiated" and _at_beam(limit)
    ]
    radiated = unknowns.radiated() if floors else norm
    for index, floor in floors:
        if beam["limits"][index] is objective:
            forms.add_matrix(radiated / own, True, spare)
        else:
            forms.add_matrix(radiated * floor, False, duals[duals[:, 0] == index, 4].sum())
    drive = math.sqrt(unknowns.drive / own)  # less than 1 if the design needs a back-off
    if reference == "drive" and unknowns.real:
        last = np.eye(1, design.size, design.size - 1)
        forms.add_rows(drive * last[None], True, np.array([spare]))
    elif reference == "drive":
        shares = np.zeros(len(points))
        rows = duals[duals[:, 0] == _ELEMENT]
        np.add.at(shares, rows[:, 1].astype(int), rows[:, 4])
        summed = np.bincount(np.unique(labels, return_inverse=True)[1], shares).astype(float)
        each_alone = np.eye(len(summed), dtype=complex)[:, None]
        forms.add_rows(drive * unknowns.rows(each_alone), True, summed)
        most_norm = len(points) * own
    if rules["efficiency"] and alike:
        # The field of 1 is the element's times the array factor.
        element = native.responses(points, np.array([beam["direction"]], float))[0, 0, 0]
        most = 1 / (rules["efficiency"] * len(points) * abs(element) ** 2)
        forms.add_matrix(norm / most, False, duals[duals[:, 0] == _EFFICIENCY, 4].sum())
        most_norm = min(most_norm, most)
    elif (
        reference == "radiated" and not rules["efficiency"] and description.get("coupling") is None
    ):
        most = design @ norm @ design * _MOST_SUPERGAIN / 10 ** (reading.supergain_db / 10)
        forms.add_matrix(norm / most, True, 0.0)
        most_norm = min(most_norm, most)

    slopes = np.empty((0, design.size))
    if not unknowns.real and len(beside := beside_beam(beam, points)):
        slopes = unknowns.rows(unknowns.responses(beside)[:, :1])[:, 0] - unknowns.beam[0]
        slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-12)
    reach = math.sqrt(most_norm / unknowns.drive / min(unknowns.powers.min(), 1))
    share = forms.bound(slopes, reach, rules["least"], deadline)
    # Worse designs than the given one were left out above, so the bound cannot exceed its level.
    return reading.level_db + 10 * math.log10(min(share, 1)) if share > 0 else None
