"""What the measuring calls share: their first argument, and the edge of the main lobe."""

import functools
import math
import warnings
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._model.result import Result, Side
from .._pattern.array import Array, DesignedArray
from .._pattern.coupling import Coupling
from .._pattern.element import Element
from .._pattern.levels import checked_beams, checked_edge
from .._pattern.metrics import Lobe
from .._pattern.named_elements import NAMES, named_element
from .._pattern.polarization import checked_polarization, checked_ports
from .._util.checks import both, choice, number, one_or_pair, sine

ElementChoice = Element | str  # as a user gives it, which may be by its name


class Subject(NamedTuple):
    """Positions and weights as a user gave them, with the model of their elements."""

    x: Any
    y: Any
    z: Any
    weights: Any
    element: Any  # an `ElementChoice`, which `unpacked` turns into an `Element`
    coupling: Coupling | None


@dataclass(frozen=True, eq=False, repr=False)
class AnalysedArray(DesignedArray):
    """An array with its figures, which is drawn under the polarisations that gave them."""

    polarizations: tuple[Any, Any] = field(kw_only=True)


def refuse_beside(subject: object, **arguments: object) -> None:
    for name in (name for name, value in arguments.items() if value is not None):
        kind = "a Result" if isinstance(subject, Result) else "an Array"
        kind = "a radar's Result" if getattr(subject, "two_way", None) else kind
        raise ValueError(f"{name} must not be given beside {kind}, which states it")


def require_one_lobe(result: Result, band: int | None) -> None:
    """For a measure that would take one lobe of a difference beam for a sidelobe."""
    if result._judged[result._pattern_index(band)][0].goal.difference_deg is not None:
        raise ValueError(
            "a difference beam's result takes no other beam, edge, cuts, element or coupling here; "
            "asf.analyze takes them, and asf.evaluate measures it under another problem"
        )


def own_coupling(result: Result) -> Coupling | None:
    """A result's coupling, as it applies to its array alone."""
    coupled = result.problem._bands[0].coupled
    if coupled is None:
        return None
    return coupled.coupling if coupled.absent else coupled.coupling._with(off=None)


def chosen_side(subject: Any, band: int | Side | None) -> tuple[Any, int | None]:
    """A side of a radar's result is an array like any other. Its virtual array is the result."""
    if not (isinstance(band, str) and isinstance(subject, Result) and subject.two_way):
        return subject, band  # type: ignore[return-value]
    array = subject._chosen_array(band)
    return subject if array is subject.two_way else array, None


def unpacked(given: Subject, band: int | None) -> Subject:
    """With the parts of an `Array` or a `Result` in place. A result's model is the default."""
    if isinstance(given.element, str):
        given = given._replace(element=named_element(choice("element", given.element, NAMES)))
    subject, element, coupling = given.x, given.element, given.coupling
    if not isinstance(subject, Result):
        if band not in (None, 0):
            raise ValueError(f"band chooses among the arrays of a result; got {band!r} without one")
        if not isinstance(subject, Array):
            if {"x", "y"} <= {str(name).lower() for name in getattr(subject, "columns", ())}:
                raise ValueError(
                    "x is a table with the columns x and y; give each as its own argument"
                )
            return given
    refuse_beside(subject, y=given.y, z=given.z, weights=given.weights)
    if isinstance(subject, Result):
        own, array = subject._judged[subject._pattern_index(band)]
        # Dipoles and embedded patterns are an element pattern too, so one replaces the other.
        if coupling is None and (coupling := own_coupling(subject)) and element is not None:
            coupling = coupling if coupling.s_matrix is not None else None
            if coupling is None:
                warnings.warn(
                    "element replaces the result's dipoles or embedded patterns, so these figures "
                    "have no mutual coupling",
                    stacklevel=3,
                )
        if element is None and not (
            coupling and (coupling.model or coupling.patterns or coupling.pattern_files)
        ):
            element = own.goal._element
        subject = array
    y, z = (axis if axis.any() else None for axis in (subject.y, subject.z))
    return Subject(subject.x, y, z, subject.weights, element, coupling)


def polarizations_of(subject: object, band: int | None, ports: Any, wanted: Any) -> tuple[Any, Any]:
    """The checked element_polarization and polarization. A result's own are the defaults."""
    ports = None if ports is None else checked_ports("element_polarization", ports)
    wanted = None if wanted is None else checked_polarization("polarization", wanted)
    if isinstance(subject, AnalysedArray):
        return subject.polarizations
    if not isinstance(subject, Result) or ports is not None:
        return ports, wanted
    goal = subject._judged[subject._pattern_index(band)][0].goal
    return goal.element_polarization, goal.polarization if wanted is None else wanted


def stated_direction(beam_uv: Any, beam_deg: Any, most_deg: float) -> tuple[float, ...] | None:
    """The unit vector of one beam, whose theta may reach `most_deg`."""
    if beam_deg is None:
        if beam_uv is None:
            return None
        if (beams := checked_beams(beam_uv)).ndim > 1:
            raise ValueError(f"beam_uv must be one (u, v) for this array; got shape {beams.shape}")
        return Lobe(float(beams[0]), float(beams[1]), 0.0)._direction
    if beam_uv is not None:
        raise ValueError("give beam_deg or beam_uv, not both")
    angles = one_or_pair("beam_deg", beam_deg, number)
    theta_deg, phi_deg = angles if isinstance(angles, tuple) else (angles, 0.0)
    theta = math.radians(number("the theta of beam_deg", theta_deg, -most_deg, most_deg))
    across, phi = math.sin(theta), math.radians(phi_deg)
    return across * math.cos(phi), across * math.sin(phi), math.cos(theta)


def flat_beam(beam_uv: Any, beam_deg: Any) -> Any:
    """`beam_uv` of a flat array, from either way to state it."""
    return beam_uv if beam_deg is None else (stated_direction(beam_uv, beam_deg, 90) or ())[:2]


def edge_of(sidelobes_from_u: object, sidelobes_from_deg: object) -> tuple[float, float] | None:
    if sidelobes_from_deg is None:
        return checked_edge(sidelobes_from_u)
    if sidelobes_from_u is not None:
        raise ValueError("give sidelobes_from_deg or sidelobes_from_u, not both")
    angle = functools.partial(number, low=1e-6, high=90)
    first, second = both(one_or_pair("sidelobes_from_deg", sidelobes_from_deg, angle))
    return sine(first), sine(second)
