"""The hardware behind a design: how it steers, and which settings it has."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._model.resolved import ResolvedBand
from .._model.specified.subarrays import from_zero
from .._model.specified.wiring import polarisation_turns
from .._model.weights import Weights
from .._pattern.array import DesignedArray
from .._util.checks import Complexes, Reals

Integers = NDArray[np.int64]


def _group_means(values: Reals | Complexes, groups: Integers | None) -> Complexes:
    """For each site, the mean of the values over its subarray."""
    if groups is None:
        return values.astype(complex)
    groups = np.array(from_zero(groups))
    sums = np.zeros((groups.max() + 1, *values.shape[1:]), complex)
    np.add.at(sums, groups, values)
    return np.asarray((sums[groups].T / np.bincount(groups)[groups]).T)


@dataclass(frozen=True, eq=False)
class Feed:
    """A site's weight is its control times its illumination. A site that is off has control 0."""

    points: Reals  # (N, 3), in wavelengths
    groups: Integers | None  # the subarrays, if the members of each share one phase shifter
    centres: Reals  # the point by which each site is steered
    illumination: Complexes
    unsteered: Complexes  # the controls, without the steering of the design's own beam
    states: Complexes | None
    phase_bits: int | None
    amplitude_step_db: float | None
    general: bool  # whether the general core measured the design
    redesigned: bool = False  # whether each beam has amplitudes of its own

    @classmethod
    def of(cls, band: ResolvedBand, array: DesignedArray, steps: Weights) -> "Feed":
        """`steps` has the phase bits and the attenuators' step that the caller asked for."""
        states, factors = array.states, array.illumination
        for key in steps._given("phase_bits", "amplitude_step_db") if states is not None else ():
            raise ValueError(f"{key} does not apply to a design with states, which are its steps")
        points = np.stack([array.x, array.y, array.z], -1)
        illumination = np.ones(len(points), complex) if factors is None else factors
        each_alone = band.subarrays is not None and band.subarrays.steering == "element"
        groups = None if each_alone else array.subarray
        centres = _group_means(points, groups).real
        own = band.goal._direction(band.aperture.line_deg)
        controls = array.weights / illumination * np.exp(2j * np.pi * (centres * own).sum(-1))
        controls /= abs(controls).max()
        in_phase = np.exp(-1j * np.angle(_group_means(illumination, groups)))
        in_phase = in_phase * polarisation_turns(band, points, own)
        coarse = states is not None or band.weights.phase_bits == 1
        if band.weights.kind in ("phase", "complex"):  # its phases allow for the illumination
            if coarse:
                controls = _without_phase_errors(controls / in_phase, band) * in_phase
        elif coarse or factors is not None:
            controls = _without_phase_errors(controls, band) * in_phase
        if steps.amplitude_step_db:
            controls = _attenuated(controls, steps.amplitude_step_db, band.weights.max_range_db)
        phase_bits = steps.phase_bits or band.weights.phase_bits
        step_db = steps.amplitude_step_db or band.weights.amplitude_step_db
        settings = states, phase_bits, step_db
        # Other elements of a curved array face each beam. Shared amplitudes are fixed in hardware.
        anew = band.aperture.curved and not band.weights.shared
        if anew:
            controls = ((array.weights != 0) | (not band.thinning)).astype(complex)
        return cls(points, groups, centres, illumination, controls, *settings, band.general, anew)

    @property
    def stepped(self) -> bool:
        """Whether there are codes to choose."""
        return self.phase_bits is not None or self.states is not None

    @property
    def labels(self) -> list[int]:
        """The groups, as the core takes them."""
        return [] if self.groups is None else from_zero(self.groups)

    @property
    def setters(self) -> Integers:
        """The site whose setting each site takes: itself, or if it is off, a member that is on."""
        sites = np.arange(len(self.points))
        if self.groups is None:
            return sites
        on, groups = self.unsteered != 0, self.groups.tolist()
        member = {groups[site]: site for site in sites[on]}
        return np.array([site if on[site] else member.get(groups[site], site) for site in sites])

    def steered(self, directions: Reals) -> Complexes:
        """The ideal weights, of shape (B, N), for unit vectors of shape (B, 3)."""
        # A matrix product would round differently for different numbers of beams or threads.
        paths = sum(np.outer(directions[:, axis], self.centres[:, axis]) for axis in range(3))
        return np.asarray(self.unsteered * self.illumination * np.exp(-2j * np.pi * paths))

    def codes(self, weights: Complexes) -> Integers:
        """Of weights at the scale at which the core chose them. A site that is off has code 0."""
        controls = weights / self.illumination
        if self.states is None:
            steps = 2 ** (self.phase_bits or 0)
            codes = (np.angle(controls) / (2 * np.pi) * steps).round() % steps
        else:
            codes = np.array([abs(row[:, None] - self.states).argmin(-1) for row in controls])
        return np.asarray(codes * (weights != 0), np.int64)

    def attenuated(self, weights: Complexes, range_db: float | None) -> Complexes:
        """One beam's weights, with each control's amplitude at its attenuator's nearest step."""
        controls = weights / self.illumination
        controls = controls / abs(controls).max()
        if self.amplitude_step_db:
            controls = _attenuated(controls, self.amplitude_step_db, range_db)
        return np.asarray(controls * self.illumination)

    def attenuation_db(self, weights: Complexes) -> Reals:
        """Of each control of one beam, under the greatest. A site that is off has 0."""
        sizes = abs(weights / self.illumination if self.redesigned else self.unsteered)
        return np.asarray(0.0 - 20 * np.log10(np.where(sizes > 0, sizes / sizes.max(), 1)))


def _without_phase_errors(controls: Complexes, band: ResolvedBand) -> Complexes:
    """The real taper under a design with states, with one phase bit, or without free phases.

    The phases of such a design are the rounding errors of its own beam. Steering them would add
    those errors to every other beam, which costs a one-bit surface about 4 dB more.
    """
    if band.goal.difference_deg is None:
        return abs(controls).astype(complex)
    common = np.exp(0.5j * np.angle((controls**2).sum()))
    return np.asarray(np.copysign(abs(controls), (controls / common).real), complex)


def _attenuated(controls: Complexes, step_db: float, range_db: float | None) -> Complexes:
    """With each amplitude at the nearest step that lies within the range."""
    on = controls != 0
    steps = (-20 * np.log10(np.where(on, abs(controls), 1)) / step_db).round()
    if range_db is not None:
        steps = np.minimum(steps, math.floor(range_db / step_db + 1e-9))
    return np.asarray(on * 10 ** (-steps * step_db / 20) * np.exp(1j * np.angle(controls)))
