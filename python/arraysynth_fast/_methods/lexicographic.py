"""Sidelobes first, then nulls under a relaxed level, then sidelobes again (Rosić)."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize

from .. import _core
from .._model.goals.limits import Null
from .._model.options import Lexicographic
from .._model.resolved import Design, native_problem
from .._pattern.analysis import decibels
from .._util.checks import Complexes, Reals
from .line import Line, phasors
from .native import search
from .session import Session

_DENSITY = 32  # samples a lobe: no peak is missed by more than 0.01 dB
_SAMPLING_MARGIN = 10 ** (-0.015 / 20)  # so the sampled level is held that much lower
_LEVEL_SLACK = 1.003  # and the true one may pass its ceiling by as much
_NULL_SHARE = 0.9  # of a null's power limit, so that it holds between the samples too
_GROWTH = 1.1  # of the aperture within a stage, allowed for in the sampling
_POLYGON_SIDES = 8  # it lies within 0.7 dB of its circle
_MOST_STEPS = 300  # SLSQP takes a few for each gap


class Minimax:
    """The normalised field at a goal's samples and probes, as SLSQP's functions of the gaps."""

    def __init__(self, line: Line, goal: _core.Goal, length: float) -> None:
        self.line = line
        u, gain, probes = goal.line_samples(_GROWTH * length, _DENSITY)
        at, probe_gain, limit, null = (np.array(column) for column in zip(*probes, strict=True))
        self._u = np.r_[u, at]
        self._gain = np.sqrt(np.r_[gain, probe_gain]) / line.count
        self.limit = np.sqrt(np.r_[np.zeros(u.size), limit])
        self.sidelobes = np.arange(u.size)
        self.nulls, self.widths = u.size + np.flatnonzero(null), u.size + np.flatnonzero(~null)
        self._last: tuple[bytes, Complexes, Complexes] | None = None

    def field(self, gaps: Reals) -> tuple[Complexes, Complexes]:
        """The values, and their Jacobian."""
        if self._last is None or self._last[0] != gaps.tobytes():
            terms = phasors(self.line.matrix @ gaps, self._u) * self._gain[:, None]
            slopes = (2j * np.pi * self._u[:, None] * terms) @ self.line.matrix
            self._last = gaps.tobytes(), terms.sum(axis=1), slopes
        return self._last[1:]

    def magnitudes(self, gaps: Reals, rows: Any) -> tuple[Reals, Reals]:
        values, slopes = (band[rows] for band in self.field(gaps))
        sign = values.conj() / np.maximum(abs(values), 1e-300)
        return abs(values), (sign[:, None] * slopes).real

    def null_sides(self, gaps: Reals, symmetric: bool) -> tuple[Reals, Reals]:
        """The field at the nulls along the sides of a polygon: unlike its size, smooth at zero."""
        sides = 2 if symmetric else _POLYGON_SIDES
        turns = np.exp(2j * np.pi * np.arange(sides) / sides) / (
            1 if symmetric else np.cos(np.pi / sides)
        )
        values, slopes = (band[self.nulls] for band in self.field(gaps))
        return np.outer(turns, values).real.ravel(), np.vstack([(t * slopes).real for t in turns])


class _Stages:
    def __init__(self, session: Session) -> None:
        band = session.bands[0]
        self._session, self._symmetric = session, band.layout.symmetric
        self._goal, self._line = band.native_goal, Line(band)
        self.x = session.best[0].x
        self._nulls = [i for i, limit in enumerate(band.terms) if isinstance(limit, Null)]

    def evaluation(self, x: Reals) -> _core.Evaluation:
        return self._goal.evaluate(x, None, None, 1)

    def highest_null(self, evaluation: _core.Evaluation) -> float:
        return max(evaluation.readings[index].level for index in self._nulls)

    def lower(self, nulls: bool, ceiling: float) -> Reals:
        """Minimise the highest null, or sidelobe, with the other kind's field under a ceiling."""
        line, start = self._line, self._line.nearest(self.x)
        model = Minimax(line, self._goal, float(np.ptp(self.x)))
        scale = float(model.magnitudes(start, model.sidelobes)[0].max())

        def rows(z: Reals) -> tuple[Reals, Reals]:
            gaps, bound = z[:-1], z[-1] * scale
            lobes, widths = (
                model.magnitudes(gaps, model.sidelobes),
                model.magnitudes(gaps, model.widths),
            )
            groups = [
                (lobes, ceiling if nulls else bound, not nulls),
                (model.null_sides(gaps, self._symmetric), bound if nulls else ceiling, nulls),
                (widths, model.limit[model.widths], False),
            ]
            room = np.concatenate([top - values for (values, _), top, _ in groups])
            slopes = [
                np.column_stack([-s / scale, np.full(len(s), float(free))])
                for (_, s), _, free in groups
            ]
            return room / scale, np.vstack(slopes)

        def cost(z: Reals) -> tuple[float, Reals]:
            self._session.nfev += 1
            self._session.check_time()
            return float(z[-1]), np.eye(z.size)[-1]

        first = model.null_sides(start, self._symmetric)[0].max() / scale if nulls else 1.0
        found = optimize.minimize(  # type: ignore[call-overload]
            cost,
            np.append(start, first),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(np.append(line.lower, 0), np.append(line.upper, np.inf)),
            constraints=[
                {"type": "ineq", "fun": lambda z: rows(z)[0], "jac": lambda z: rows(z)[1]},
                *line.constraints(1),
            ],
            options={"ftol": 1e-11, "maxiter": _MOST_STEPS},
        )
        return (
            np.asarray(line.matrix @ line.projected(found.x[:-1]))
            if np.isfinite(found.x).all()
            else self.x
        )

    def close(self, name: str, fraction: float) -> None:
        evaluation = self.evaluation(self.x)
        level = decibels(evaluation.level)
        self._session.best = [Design.line(self.x)]
        self._session.close_stage(
            name, psll_db=level, null_db=decibels(max(self.highest_null(evaluation), 1e-40))
        )
        self._session.step(level, fraction)


def lexicographic(session: Session, options: Lexicographic) -> None:
    band = session.bands[0]
    first_stage = native_problem(
        [band.with_goal(replace(band.goal, nulls_deg=None, null_depth_db=None))]
    )
    search(
        session,
        "sidelobes",
        lambda run: first_stage.refine(run, options.starts, []),
        0.5,
        own_goal=False,
    )
    depth_db = next((limit.depth_db for limit in band.limits if isinstance(limit, Null)), None)
    if depth_db is None:
        return
    session.stages.pop()
    stages = _Stages(session)
    stages.close("sidelobes", 0.5)

    first = stages.evaluation(stages.x)
    relaxed = first.level ** (1 - options.relaxation)
    x = stages.lower(True, max(np.sqrt(relaxed) * _SAMPLING_MARGIN, np.sqrt(first.level)))
    found = stages.evaluation(x)
    if found.level <= relaxed * _LEVEL_SLACK and stages.highest_null(found) < stages.highest_null(
        first
    ):
        stages.x = x
    stages.close("nulls", 0.75)

    second = stages.evaluation(stages.x)
    depth = max(_NULL_SHARE * 10 ** (depth_db / 10), stages.highest_null(second))
    x = stages.lower(False, np.sqrt(depth))
    found = stages.evaluation(x)
    if found.level < second.level and found.excess <= second.excess:
        stages.x = x
    stages.close("sidelobes again", 1.0)
