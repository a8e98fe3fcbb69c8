"""Cases that release 0.1.0 finished. It derived edges otherwise, and judged nothing inside."""

from dataclasses import replace

from .._model.goals.edge import natural_lengths, semi_axes
from .._model.goals.goal import Goal
from .._model.layouts.layout import Layout
from .._model.problem import Problem
from .._pattern.element import ElementPattern

VERSION = "0.1.0"
_MARK = b'"version":"%s"' % VERSION.encode()


def made(record: bytes) -> bool:
    return _MARK in record


def doubtful(problem: Problem) -> bool:
    """Whether that release's figures for the problem may be wrong."""
    return any(
        goal.target is None and (goal._edge is None or isinstance(goal._element, ElementPattern))
        for goal in problem._stated_goals
    )


def _with_edge(layout: Layout, goal: Goal) -> Goal:
    if goal._edge is not None or goal.target is not None:
        return goal
    lengths, sited = natural_lengths(layout), layout.kind in ("free", "fixed")
    if sited:  # along x and y, whatever the aperture's own axes
        gap = layout.min_spacing or 0.5
        lengths = layout._lengths[0] + gap, layout._lengths[1] + gap
    u, v = semi_axes(lengths, goal, sited and not layout._on_x)
    return replace(goal, sidelobes_from_u=u if layout._on_x or u == v else (u, v))


def as_solved(problem: Problem) -> Problem:
    """With the edges that the release gave it."""
    if problem.bands is None:
        assert problem.layout is not None
        return problem._with(goal=_with_edge(problem.layout, problem._stated_goals[0]))
    bands = (band._with(goal=_with_edge(band.layout, band.goal)) for band in problem.bands)
    return problem._with(bands=tuple(bands))
