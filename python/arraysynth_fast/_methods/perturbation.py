"""Equalises the highest sidelobes by small steps of the positions (Chang and Jeon)."""

import math

import numpy as np
from scipy import linalg

from .. import _core
from .._model.options import Perturbation
from .._model.resolved import Design
from .._pattern.analysis import decibels
from .._pattern.batch import Batch
from .._pattern.element import ElementPattern, native_element
from .._util.checks import Reals
from .line import Line, phasors
from .session import Session

_LONGEST_MOVE = 0.03  # wavelengths: keeps the linearisation true
_LONGEST_DRIFT = 0.25  # of a tracked peak, in lobes: further, it would be another one
_LOBES_EACH = 8 / 7  # for each unknown, as in the paper
_THRESHOLD = 0.9  # of the highest lobes' mean: under it, so that they fall as they even out
_WEAKEST = 1e-3  # of the singular values that a step uses; weaker ones ask for huge moves
# A start's slack is base + outwardness^steepness, with scatter, like a density taper's. Its
# aperture puts the edge this many lobes out, and leaves the gaps some room to move.
_BASE, _STEEPNESS, _SCATTER = 0.1, (1, 3), 0.3
_EDGE_LOBES, _LEAST_SLACK = 1.5, 1.1


def linearised(x: Reals, u: Reals) -> tuple[Reals, Reals]:
    """``|AF| / N`` at each u, and its derivatives by the positions: the paper's equation 7."""
    terms = phasors(x, u) / x.size
    field = terms.sum(axis=1)
    sign = field.conj() / np.maximum(abs(field), 1e-300)
    return abs(field), (2j * np.pi * (u * sign)[:, None] * terms).real


def peak_drift(x: Reals, u: Reals) -> Reals:
    """The derivatives of the peaks' places by the positions: the paper's equation 8.

    The slope of the power, ``Re(conj(F) F')``, must stay zero.
    """
    terms, k = phasors(x, u), 2j * np.pi
    field, slope, bend = (terms @ (k * x) ** order for order in range(3))
    by_u = abs(slope) ** 2 + (field.conj() * bend).real
    moved, moved_slope = k * u[:, None] * terms, k * terms * (1 + k * u[:, None] * x)
    by_x = (moved.conj() * slope[:, None] + field.conj()[:, None] * moved_slope).real
    return np.asarray(-by_x / np.where(abs(by_u) > 1e-9, by_u, -1e-9)[:, None])


class _Equaliser:
    def __init__(self, session: Session, options: Perturbation) -> None:
        band = session.bands[0]
        assert band.sidelobes.edge is not None
        self._session, self._options, self._line = session, options, Line(band)
        self._edge, self._goal = band.sidelobes.edge, band.native_goal
        self._element = native_element(band.element)
        self._even = not isinstance(band.element, ElementPattern)
        # The ends stay, so the unknowns are the inner positions: those of one half, if symmetric.
        count = self._line.count
        inner = np.eye(count)[:, 1:-1]
        self._moves = (inner - inner[::-1])[:, : count // 2 - 1] if band.layout.symmetric else inner
        unknowns = self._moves.shape[1]
        extra = options.lobes or math.ceil(unknowns * _LOBES_EACH)
        self._lobes = extra if options.variant == "least-squares" else unknowns
        self.level = math.inf

    def start(self, random: np.random.Generator) -> Reals:
        """Gaps that grow outward, with scatter."""
        line = self._line
        outward = (
            abs(np.linspace(-1, 1, line.count - 1)) @ np.diff(line.matrix, axis=0) / line.share
        )
        scatter = np.exp(random.normal(0, _SCATTER, outward.size))
        slack = (_BASE + outward ** random.uniform(*_STEEPNESS)) * scatter
        tight = (line.count - 1) * line.low
        suited = max(_EDGE_LOBES / self._edge[0], _LEAST_SLACK * tight)
        length = line.max_length if line.exact else suited
        gaps = line.low + slack * (length - tight) / (line.share @ slack)
        return np.asarray(line.matrix @ line.projected(gaps, length))

    def _highest(self, x: Reals) -> Reals:
        """The places of the highest sidelobes, without their mirror images."""
        analysis = _core.Analysis(Batch(x).native, self._element, (0.0, 0.0), False, 1)
        u = np.array([at[0] for at, _ in analysis.lobes(2 * self._lobes, self._edge)])
        return (u[u > 0] if self._even else u)[: self._lobes]

    def offer(self, x: Reals) -> None:
        self._session.nfev += 1
        level = decibels(max(self._goal.evaluate(x, None, None, 1).level, 1e-30))
        if level < self.level:
            self.level, self._session.best = level, [Design.line(x)]

    def run(self, x: Reals, done: int) -> None:
        options, line = self._options, self._line
        length, u = float(x[-1] - x[0]), self._highest(x)
        for iteration in range(options.iterations if u.size and self._moves.size else 0):
            gain = np.sqrt(self._element.gain(u, 0.0, False) / self._element.gain(0.0, 0.0, False))
            levels, slopes = linearised(x, u)
            levels, matrix = levels * gain, (slopes * gain[:, None]) @ self._moves
            threshold = _THRESHOLD * levels.mean()
            wanted = options.step * (threshold - levels)
            move = self._moves @ linalg.lstsq(matrix, wanted, cond=_WEAKEST)[0]
            move *= min(1.0, _LONGEST_MOVE / max(abs(move).max(), 1e-300))
            moved = line.matrix @ line.projected(line.nearest(x + move), length)
            if options.variant == "classic":
                tracked = u + np.clip(
                    peak_drift(x, u) @ (moved - x),
                    -_LONGEST_DRIFT / length,
                    _LONGEST_DRIFT / length,
                )
                on_border = (abs(u) <= self._edge[0]) | (abs(u) >= 1)
                u = np.where(on_border, u, np.sign(u) * np.clip(abs(tracked), self._edge[0], 1))
            else:
                u = self._highest(moved)
            x = moved
            self.offer(x)
            self._session.step(
                self.level, (done + (iteration + 1) / options.iterations) / options.starts
            )


def perturbation(session: Session, options: Perturbation) -> None:
    equaliser, random = _Equaliser(session, options), np.random.default_rng(session.seed)
    for done in range(options.starts):
        x = equaliser.start(random)
        equaliser.offer(x)
        session.step(equaliser.level, done / options.starts)
        equaliser.run(x, done)
    session.close_stage(f"perturbation, {options.variant}", psll_db=equaliser.level)
