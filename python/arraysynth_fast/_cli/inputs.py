"""The arrays and files that a command's arguments name."""

import shlex
import warnings
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .._io.coupling import CouplingFiles, with_options
from .._io.elements import element_in
from .._io.formats import signatures
from .._io.layouts import layout_in
from .._io.results import load_result
from .._io.source import Source
from .._measure.subjects import own_coupling, polarizations_of
from .._model.problem import Problem
from .._model.result import SIDES, Result
from .._pattern.array import Array, direction
from .._pattern.coupling import Coupling
from .._pattern.element import Element
from .._pattern.named_elements import named_element
from .._util.checks import integer, wave_speed, wavelength_of
from .._util.files import naming, read_bytes
from .outputs import check_outputs

_IN_PHASE = 0.5  # of the amplitudes' sum: a weaker field at broadside suggests another beam
_EDGE_KEYS = ("sidelobes_from_u", "sidelobes_from_deg")
_COUPLING_KEYS = (
    "model",
    "source_ohm",
    "off",
    "touchstone_file",
    "pattern_files",
    "phase_center",
    "time_convention",
)


def source_of(path: str, arguments: Namespace, prefix: str = "") -> Source:
    """A file with the options that begin with `prefix`."""

    def given(option: str) -> Any:
        return getattr(arguments, (prefix + option).replace("-", "_"), None)

    def spelt(option: str, value: Any) -> str:
        flag = f"--{prefix}{'column' if option == 'columns' else option}"
        if not isinstance(value, dict):
            return f"{flag} {shlex.quote(str(value))}"
        return " ".join(
            f"{flag} {shlex.quote(str(key))}={shlex.quote(str(each))}"
            for key, item in value.items()
            for each in (item if isinstance(item, list) else [item])
        )

    def name_or_place(text: str) -> str | int:
        return int(text) if text.isascii() and text.isdecimal() else text

    columns: dict[str, Any] = {"ignore": []}
    for text in given("column") or ():
        quantity, equals, name = text.partition("=")
        if not equals:
            raise ValueError(
                f"--{prefix}column must be QUANTITY=COLUMN, such as x=East; got {text!r}"
            )
        column = name_or_place(name)
        columns[quantity] = [*columns["ignore"], column] if quantity == "ignore" else column
    units = [dict([text.split("=", 1)]) if "=" in text else text for text in given("unit") or ()]
    sheet = given("sheet") and name_or_place(given("sheet"))
    rows: dict[Any, list[str]] = {}
    for text in given("rows") or ():
        heading, _, wanted = text.rpartition("=")
        rows.setdefault(name_or_place(heading), []).append(wanted)
    return Source(path, columns, units, sheet, given("decimal"), rows, spelt)


def _steering_points(result: Result) -> Array | None:
    """The centroid of each element's subarray, if subarrays are steered as a whole."""
    array, rules = result.arrays[0], result.problem.subarrays
    if array.subarray is None or rules is None or rules.steering == "element":
        return None
    _, labels, sizes = np.unique(array.subarray, return_inverse=True, return_counts=True)
    x, y, z = ((np.bincount(labels, axis) / sizes)[labels] for axis in (array.x, array.y, array.z))
    return Array(x, y, z)


def _steered(
    array: Array, beam: tuple[float, ...], theta_deg: float, phi_deg: float, difference: bool
) -> Array:
    """Moves the beam from the direction that a result states, or else from broadside.

    A difference beam has its null in that direction, so a weak field there is no cause for doubt.
    """
    path = np.dot(beam, [array.x, array.y, array.z][: len(beam)])
    weights = array.weights * np.exp(2j * np.pi * path)
    if not difference and abs(weights.sum()) < _IN_PHASE * abs(weights).sum():
        warnings.warn(
            "--steer-deg adds to the phases that the file already has, so the beam may point "
            f"elsewhere than {theta_deg:g} degrees",
            stacklevel=2,
        )
    return replace(array, weights=weights).steered(theta_deg, phi_deg)


def bands_of(
    source: Source, arguments: Namespace
) -> dict[int, tuple[Array, Element, Coupling | None]]:
    """The arrays that are asked for, steered if need be, each with its result's model."""
    if arguments.steer_deg is None and arguments.steer_phi_deg is not None:
        raise ValueError("--steer-phi-deg needs --steer-deg")
    source.wave_speed_m_s = wave_speed("--wave-speed-m-s", arguments.wave_speed_m_s)
    wavelength = wavelength_of(
        arguments.frequency_hz, arguments.wavelength_m, source.wave_speed_m_s
    )
    first = layout_in(source, wavelength, 0)
    elements: list[Element] = [None]
    coupling, points, differences = None, None, set[int]()
    beams: list[tuple[float, ...]] = [(0.0, 0.0)] * 3  # of each array, as its result states them
    if source.format == "result":
        result = load_result(source.path)
        elements = [band.goal._element for band, _ in result._judged]
        coupling = own_coupling(result)
        goals = [own.goal for own, _ in result._judged]
        differences = {n for n, goal in enumerate(goals) if goal.difference_deg is not None}
        points = _steering_points(result)
        beams = [own.goal._beam(own.aperture.line_deg) for own in result.problem._bands]
        if first.normals is not None:  # the phases of its heights steer it too
            beams = [tuple(own.goal._direction(None)) for own in result.problem._bands]
        beams.append(beams[0])  # a radar's virtual array
        elements[:0] = [None, None] if result.two_way else []
        source.wave_speed_m_s = arguments.wave_speed_m_s or result.problem._speed
        source.parts = SIDES if result.two_way else ()
    wanted = (
        range(len(elements))
        if arguments.band is None
        else [integer("--band", arguments.band, 0, len(elements) - 1)]
    )
    found = {}
    for band in wanted:
        array = layout_in(source, wavelength, band) if band else first
        if arguments.steer_deg is not None:
            angles = arguments.steer_deg, arguments.steer_phi_deg or 0.0
            fed = array if points is None else replace(points, weights=array.weights)
            weights = _steered(fed, beams[band], *angles, band in differences).weights
            array = replace(array, weights=weights)
        found[band] = array, elements[band], coupling
    return found


def arrays_for(problem: Problem, arguments: Namespace) -> tuple[list[Source], list[Array]]:
    """The files of a design, and its arrays in the wavelengths of the problem's own."""
    sources, arrays = [source_of(path, arguments) for path in arguments.files], list[Array]()
    if arguments.frequency_hz is not None and problem._bands[0].wavelength_m is not None:
        raise ValueError("--frequency-hz is only for a problem that states no frequency")
    given = wavelength_of(arguments.frequency_hz, None, problem._speed)
    for place, source in enumerate(sources):
        source.wave_speed_m_s = problem._speed
        band = problem._bands[min(place, len(problem._bands) - 1)]
        arrays.append(layout_in(source, band.wavelength_m or given, 0))
        if source.format == "result":
            arrays[-1:] = load_result(source.path).arrays
    return sources, arrays


def overrules_result(arguments: Namespace) -> bool:
    """Whether they state a pattern or a region in place of a result's own."""
    keys: tuple[str, ...] = (
        "element_file",
        "element_cos_exponent",
        "element_model",
        "steer_deg",
        "difference_deg",
    )
    keys += ("cuts_deg", "element_polarization", "polarization")
    return any(vars(arguments).get(key) is not None for key in keys + _EDGE_KEYS + _COUPLING_KEYS)


def analysis_options(arguments: Namespace, result: Result | None, band: int) -> dict[str, Any]:
    """The arguments of `analyze` that `tolerance` lacks. A result's polarisations are defaults."""
    ports = arguments.element_polarization
    ports = ports[0] if ports and len(ports) == 1 else ports
    own = None if result is None or result.two_way else result
    ports, wanted = polarizations_of(own, band, ports, arguments.polarization)
    options = {"element_polarization": ports, "polarization": wanted}
    if arguments.steer_deg is not None and abs(arguments.steer_deg) > 90:
        options["beam_deg"] = arguments.steer_deg, arguments.steer_phi_deg or 0.0
    return options | {"cuts_deg": arguments.cuts_deg}


def _has_its_patterns(layout: Source) -> bool:
    """Whether a layout is the index of an element set, with pattern files beside it."""
    if not layout.path.is_file():  # a pipe can be read only once
        return False
    with naming(layout.path) as path:
        found = signatures.format_of(read_bytes(path), path)
    return found is signatures.ELEMENT_SET and any(path.parent.glob("*.ffd"))


def subjects_of(
    arguments: Namespace,
) -> tuple[list[Source], dict[int, tuple[Array, dict[str, Any]]]]:
    """The files that were read, and each band's array with its arguments for `analyze`."""
    keys = {key: getattr(arguments, key) for key in _COUPLING_KEYS}
    own = source_of(arguments.file, arguments)
    named = [source_of(path, arguments, "element-") for path in arguments.pattern_files or ()]
    named += [Source(arguments.touchstone_file)] if arguments.touchstone_file else []
    plain = not (arguments.model or arguments.element_file or arguments.element_model or named)
    if plain and arguments.element_cos_exponent is None and _has_its_patterns(own):
        keys["pattern_files"], named = [arguments.file], [own.for_path(own.path)]
    stated = Coupling(**keys) if any(keys.values()) else None
    if not (arguments.element_file or arguments.pattern_files) and any(
        getattr(arguments, f"element_{option}")
        for option in ("column", "unit", "sheet", "decimal", "rows")
    ):
        raise ValueError("the options of an element's file need --element-file or --pattern-files")
    element_files = [
        source_of(path, arguments, "element-") for path in filter(None, [arguments.element_file])
    ]
    files = CouplingFiles(stated, named) if stated and named else None
    coupling_files = [each for each in (files.sources if files else ()) if each.path != own.path]
    sources = [own, *element_files, *coupling_files]
    check_outputs([source.path for source in sources], arguments.plot)
    beam = None
    if arguments.steer_deg is not None and abs(arguments.steer_deg) <= 90:
        beam = direction(arguments.steer_deg, arguments.steer_phi_deg or 0.0)
    subjects = {}
    for band, (array, element, coupling) in bands_of(own, arguments).items():
        frequency = array.wavelength_m and own.wave_speed_m_s / array.wavelength_m
        if element_files:
            element = element_in(element_files[0], frequency)
        elif arguments.element_model:
            element = named_element(arguments.element_model)
        elif arguments.element_cos_exponent is not None:
            element = arguments.element_cos_exponent
        coupling = stated or coupling
        if stated and files:
            coupling = with_options(files.read(frequency), stated)
        subjects[band] = array, {"beam_uv": beam, "element": element, "coupling": coupling}
        subjects[band][1].update({key: getattr(arguments, key) for key in _EDGE_KEYS})
    return sources, subjects
