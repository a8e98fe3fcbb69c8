"""The checks of several beams, subarrays, states and an illumination against their problem."""

from collections.abc import Sequence
from dataclasses import replace

from ..._util.checks import within
from ..goals.goal import Goal
from ..resolved import ResolvedBand
from .subarrays import check_site_list

MAX_BEAMS = 256
_OF_THE_ELEMENT = "element_cos_exponent", "element", "element_model", "element_polarization"


def beam_goals(goal: Goal, beams: Sequence[Goal]) -> list[Goal]:
    """Each beam with the keys that it takes from the goal."""
    goals, keys = [], Goal.__dataclass_fields__
    for index, beam in enumerate(beams):
        with within(beam_place(index, bool(goal._given(*keys)))):
            goals.append(replace(goal, **{key: getattr(beam, key) for key in beam._given(*keys)}))
    return goals


def beam_place(index: int, inherits: bool) -> str:
    """What comes before an error in a beam's keys."""
    return f"beam {index}, with the keys of the goal:" if inherits else f"beam {index}:"


def check_beams(goals: Sequence[Goal]) -> None:
    def aim(goal: Goal) -> str:
        return f'maximize = "{goal.maximize}"' if goal.maximize else "the lowest sidelobes"

    first = goals[0]
    for index, goal in enumerate(goals):
        if goal.maximize != first.maximize:
            raise ValueError(
                "the worst beam's figure is optimised, so all beams need the same aim, but beam 0 "
                f"asks for {aim(first)} and beam {index} for {aim(goal)}; hold a beam's sidelobes "
                "with max_psll_db, or its gain with a mask"
            )
        if goal.polarization != first.polarization:
            raise ValueError(
                f"all beams need the same polarization, but beams 0 and {index} differ in it; "
                "design each polarisation's beams in a problem of their own"
            )
        for key in _OF_THE_ELEMENT:
            if getattr(goal, key) != getattr(first, key):
                raise ValueError(
                    f"all beams come from the same elements, but beams 0 and {index} differ in "
                    f"{key}; give it once, in the goal"
                )


def check_feed(band: ResolvedBand) -> None:
    weights, goal = band.weights, band.goal
    if weights.illumination is not None:
        check_site_list("illumination", weights.illumination.size, band.layout)
    if weights.states is None:
        return
    if band.subarrays and band.subarrays.steering == "element":
        raise ValueError(
            'states do not go with subarrays that have steering = "element", because a state sets '
            "the amplitude together with the phase; give phase_bits instead"
        )
    if goal.scan_deg or goal._scan_box:
        key = goal._given("scan_deg", "scan_azimuth_deg", "scan_elevation_deg")[0]
        raise ValueError(
            f"states do not go with {key}, because each beam needs states of its own; give a "
            "[[beam]] for each direction, or use asf.beam_table"
        )
