"""The edge of the main lobe, for a goal that gives none."""

import math
from dataclasses import replace

from ..layout import Layout
from .goal import DEFAULT_NULL_DEPTH_DB, WIDEST_SEMI_AXIS, Goal

# In lobes: past the first null of a uniform aperture, and short of its first sidelobe's peak.
_STRAIGHT_SIDED, _ANY_SHAPE = 1.3, 1.55
_NEAR_HORIZON = 0.95
# An aperture under this length, one gap included, has its first null well beyond the horizon.
_TOO_SHORT = 0.9
_EDGE_OVER_HALF_POWER = 2.8  # a beam that must be narrow needs no wider edge


def natural_lengths(layout: Layout) -> tuple[float, float]:
    """The extent that a layout is likely to take along its own axes, plus one gap."""
    if layout.kind in ("free", "fixed"):
        first, second = layout._aperture[1]
        return first + (layout.min_spacing or 0.5), second + (layout.min_spacing or 0.5)
    low, high = layout._gaps
    usual = (low + high) / 2 if high < math.inf else max(1.3 * low, 0.6)

    def along(count: int, limit: float) -> float:
        widest = limit / max(count - 1, 1)
        return count * (widest if layout.aperture else min(widest, usual))

    return along(layout._counts[0], layout._lengths[0]), along(
        layout._counts[1], layout._lengths[1]
    )


def semi_axes(lengths: tuple[float, float], goal: Goal, planar_sites: bool) -> tuple[float, float]:
    """For an aperture of these lengths, to four digits."""
    lobes = _ANY_SHAPE if planar_sites else _STRAIGHT_SIDED
    widest = _NEAR_HORIZON
    if goal.max_hpbw_deg is not None:
        widest = min(widest, _EDGE_OVER_HALF_POWER * math.sin(math.radians(goal.max_hpbw_deg / 2)))
    u, v = (float(f"{min(lobes / length, widest):.4g}") for length in lengths)
    return u, v


def resolved_goal(layout: Layout, goal: Goal) -> Goal:
    """With the defaults that depend on the layout filled in."""
    if goal.nulls_deg is not None and goal.null_depth_db is None:
        goal = replace(goal, null_depth_db=DEFAULT_NULL_DEPTH_DB)
    if goal.target is not None or goal.main_lobe_deg is not None:
        return goal
    if goal.single_lobe is None:
        goal = goal._with(single_lobe=goal._edge is None or goal.minimize == "beamwidth")
    if goal._edge is not None:
        return goal
    lengths, line = natural_lengths(layout), layout._line_deg is not None
    u, v = semi_axes(lengths, goal, layout.kind in ("free", "fixed") and not line)
    if line or u == v:
        return replace(goal, sidelobes_from_u=u)
    # A strip's beam is a fan, which reaches from horizon to horizon.
    if goal.max_hpbw_deg is None and not goal.cuts_deg:
        u, v = (
            WIDEST_SEMI_AXIS if length < _TOO_SHORT else own
            for own, length in zip((u, v), lengths, strict=True)
        )
    return replace(
        goal, sidelobes_from_u=(u, v), edge_axis_deg=round(layout._aperture[0], 6) or None
    )
