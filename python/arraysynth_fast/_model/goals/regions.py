"""The part of the pattern whose level a design minimises."""

from dataclasses import dataclass
from typing import Any

from ..._pattern.analysis import SidelobeRegion
from ..._util.checks import both, sine
from ..weights import Weights
from .goal import Goal
from .target import Target

Description = dict[str, Any]  # what cpp/bindings/description.cpp reads


@dataclass(frozen=True)
class ShapedRegion:
    """All of the plane phi = 0 outside a shaped beam. The rest is as in a `SidelobeRegion`."""

    from_deg: float
    to_deg: float
    scan: float
    phase_bits: int


Minimised = SidelobeRegion | ShapedRegion | Target


def minimised_of(
    goal: Goal, line_deg: float | None, weights: Weights, frequency_hz: float | None = None
) -> Minimised:
    """`line_deg` is the azimuth of a layout that is a line, and None for a planar layout."""
    if goal.target is not None:
        return goal.target
    if goal.main_lobe_deg is not None:
        return ShapedRegion(*goal.main_lobe_deg, goal._scan, weights.phase_bits or 0)
    own = frequency_hz or 1
    low, high = (each / own for each in goal.frequency_range_hz or both(own))
    return SidelobeRegion(
        edge=goal._edge,
        edge_axis_deg=goal.edge_axis_deg or 0.0,
        single_lobe=bool(goal.single_lobe),
        cuts=goal.cuts_deg or (() if line_deg is None else (line_deg,)),
        planar=line_deg is None,
        scan=goal._scan,
        beam=goal._beam(line_deg),
        frequencies=(low, high),
        phase_steering=weights._phase_steering,
        phase_bits=weights.phase_bits or 0,
    )


def distinct_cuts(region: SidelobeRegion) -> tuple[float, ...]:
    along_x = not region.planar and not any(cut % 180 for cut in region.cuts)
    return (0.0,) if along_x else region.cuts


def squints(region: Minimised) -> bool:
    """Whether phase shifters take some beam off its direction, at some frequency."""
    if not isinstance(region, SidelobeRegion) or not region.phase_steering:
        return False
    return region.frequencies != (1, 1) and bool(region.scan or any(region.beam))


def described(region: Minimised) -> Description:
    if isinstance(region, SidelobeRegion):
        return vars(region) | {"kind": "sidelobes", "cuts": distinct_cuts(region)}
    if isinstance(region, Target):
        u = [sine(angle) for angle in region.angle_deg]
        return {"kind": "target", "u": u, "field": region.field.tolist()}
    ends = {"from_u": sine(region.from_deg), "to_u": sine(region.to_deg)}
    return {"kind": "shaped", "scan": region.scan, "phase_bits": region.phase_bits} | ends
