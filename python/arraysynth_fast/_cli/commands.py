"""What each command does. Each returns its exit code."""

import contextlib
import json
import logging
import platform
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core, plot
from .._io.elements import element_in
from .._io.export import export as export_array
from .._io.layouts import layout_in
from .._io.problems import problem_and_sources
from .._io.results import load_result
from .._io.source import Source
from .._methods.session import Callback, Progress
from .._methods.synthesize import Interrupted, synthesize
from .._model.result import strict
from .._pattern.analysis import analyze as analyze_array
from .._pattern.array import Array, DesignedArray, direction
from .._pattern.element import Element
from .._sweep.run import sweep_with_outputs
from .._util.checks import choice, integer, wave_speed, wavelength_of
from .._util.files import check_distinct, check_writable, replacing
from .._util.summary import as_text
from .._util.threads import thread_count
from ..plot._support import require_matplotlib

FELL_SHORT, INTERRUPTED = 1, 130
SIDES = ("transmit", "receive", "virtual")  # the arrays of a two-way result


def _one_line(text: str) -> str:
    """Whatever a file's name or content put into it."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def complain(message: str) -> None:
    print(f"arraysynth: {_one_line(message)}", file=sys.stderr)


def _source(path: str, arguments: Namespace, prefix: str = "") -> Source:
    """A file with the options that begin with `prefix`."""

    def given(option: str) -> Any:
        return getattr(arguments, (prefix + option).replace("-", "_"))

    def spelt(option: str, value: Any) -> str:
        flag = f"--{prefix}{option.removesuffix('s')}"
        if not isinstance(value, dict):
            return f"{flag} {shlex.quote(str(value))}"
        return " ".join(
            f"{flag} {key}={shlex.quote(str(each))}"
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
    return Source(path, columns, units, sheet, given("decimal"), spelt)


def _print_readings(sources: list[Source]) -> None:
    for source in sources:
        print(as_text([(label, _one_line(text)) for label, text in source.summary()]))


def _picture(path: str | None) -> Callable[[Callable[[Any], object]], None]:
    """Check now that the picture can be saved; the function returned draws and saves it."""
    if path is None:
        return lambda _: None
    require_matplotlib()
    from matplotlib.figure import Figure

    file = check_writable(path)
    kind = choice(
        "the picture's extension", file.suffix[1:].lower() or "png", ("png", "svg", "pdf", "jpg")
    )

    def save(draw: Callable[[Any], object]) -> None:
        figure = Figure(layout="constrained")
        draw(figure)
        with replacing(file) as stream:
            figure.savefig(stream, format=kind, dpi=110)

    return save


def _check_outputs(inputs: list[Path], *outputs: str | None) -> None:
    check_distinct(inputs, map(check_writable, filter(None, outputs)))


@contextlib.contextmanager
def _progress_bar() -> Iterator[Callback | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    with tqdm(
        total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}", leave=False
    ) as bar:

        def show(progress: Progress) -> None:
            bar.set_postfix_str(f"best {progress.best:.5g}", refresh=False)
            bar.update(progress.fraction - bar.n)

        yield show


def run(arguments: Namespace) -> int:
    problem, sources = problem_and_sources(arguments.problem)
    inputs = [Path(arguments.problem), *(source.path for source in sources)]
    _check_outputs(inputs, arguments.out, arguments.plot)
    save_picture = _picture(arguments.plot)
    try:
        with _progress_bar() as callback, warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", ".*the weights are superdirective"
            )  # it is a note too
            result = synthesize(
                problem,
                arguments.method,
                arguments.seed,
                arguments.time_limit,
                callback,
                arguments.workers,
            )
    except Interrupted as interruption:
        result = interruption.result
    try:
        if arguments.out:
            result.save(arguments.out)
    finally:
        _print_readings(sources)
        print(result)
    for note in result.notes:
        complain(f"warning: {note}")
    if result.status == "interrupted":
        complain("interrupted; this is the best design so far")
        return INTERRUPTED
    save_picture(lambda figure: plot.overview(result, figure))
    if not result.success:
        complain("limits not met: " + "; ".join(result.unmet))
    return 0 if result.success else FELL_SHORT


def _bands(source: Source, arguments: Namespace) -> dict[int, tuple[Array, Element]]:
    """The arrays that are asked for, steered if need be, each with its result's element."""
    if arguments.steer_deg is None and arguments.steer_phi_deg is not None:
        raise ValueError("--steer-phi-deg needs --steer-deg")
    source.wave_speed_m_s = wave_speed("--wave-speed-m-s", arguments.wave_speed_m_s)
    wavelength = wavelength_of(
        arguments.frequency_hz, arguments.wavelength_m, source.wave_speed_m_s
    )
    first = layout_in(source, wavelength, 0)
    elements: list[Element] = [None]
    if source.format == "result":
        result = load_result(source.path)
        elements = [band.element for band, _ in result._judged]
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
            array = array.steered(arguments.steer_deg, arguments.steer_phi_deg or 0.0)
        found[band] = array, elements[band]
    return found


def analyze(arguments: Namespace) -> int:
    sources = [_source(arguments.file, arguments)]
    if arguments.element_file:
        sources.append(_source(arguments.element_file, arguments, "element-"))
    elif any(getattr(arguments, f"element_{o}") for o in ("column", "unit", "sheet", "decimal")):
        raise ValueError("the options of an element's file need --element-file")
    _check_outputs([source.path for source in sources], arguments.plot)
    bands = _bands(sources[0], arguments)
    save_picture = _picture(arguments.plot)
    beam = (
        None
        if arguments.steer_deg is None
        else direction(arguments.steer_deg, arguments.steer_phi_deg or 0.0)
    )
    analysed = []
    for array, element in bands.values():
        if arguments.element_file:
            frequency = array.wavelength_m and sources[0].wave_speed_m_s / array.wavelength_m
            element = element_in(sources[1], frequency)
        elif arguments.element_cos_exponent is not None:
            element = arguments.element_cos_exponent
        metrics = analyze_array(
            array.x,
            array.y,
            array.z,
            weights=array.weights,
            beam_uv=beam,
            element=element,
            workers=arguments.workers,
        )
        analysed.append(
            (
                DesignedArray(
                    array.x, array.y, array.z, array.weights, array.wavelength_m, metrics=metrics
                ),
                element,
            )
        )
    if arguments.json:
        objects = [
            strict(a.metrics)
            | {"beam_uv": a.metrics.beam_uv, "sites": a.x.size, "wavelength_m": a.wavelength_m}
            for a, _ in analysed
        ]
        bands_too = {"bands": objects} if len(objects) > 1 else {}
        files = {"files": [source.to_plain() for source in sources]}
        print(json.dumps(objects[0] | bands_too | files, allow_nan=False))
    else:
        _print_readings(sources)
        for band, (array, _) in zip(bands, analysed, strict=True):
            title = sources[0].parts[band].capitalize() if sources[0].parts else f"Band {band}"
            print(f"{title}\n" * (len(bands) > 1) + str(array.metrics))
    save_picture(lambda figure: plot.overview(analysed[0][0], figure, element=analysed[0][1]))
    return 0


def export(arguments: Namespace) -> int:
    source = _source(arguments.file, arguments)
    _check_outputs([source.path], arguments.out)
    bands = _bands(source, arguments)
    if len(bands) > 1 and source.parts:
        raise ValueError(f"{arguments.file} holds three arrays; choose --band {' or '.join(SIDES)}")
    if len(bands) > 1:
        raise ValueError(
            f"{arguments.file} holds {len(bands)} bands; choose one with --band, from 0"
        )
    ((band, (array, _)),) = bands.items()
    steps = {key: getattr(arguments, key) for key in ("phase_bits", "amplitude_step_db")}
    if source.format == "result" and arguments.format == "codes":
        own = load_result(source.path).arrays[0 if source.parts else band]
        steps = {key: getattr(own, key) if given is None else given for key, given in steps.items()}
    export_array(array, arguments.out, arguments.format, **steps)
    return 0


def sweep(arguments: Namespace) -> int:
    if arguments.plot and Path(arguments.plot).parent.resolve() == Path(arguments.out).resolve():
        Path(arguments.out).mkdir(parents=True, exist_ok=True)
    save_picture = _picture(arguments.plot)
    if arguments.scheduler:  # Dask logs tracebacks for losses that we report in a line
        logging.disable()
    try:
        results = sweep_with_outputs(
            arguments.problem,
            arguments.out,
            None,
            arguments.workers,
            arguments.scheduler,
            arguments.shard,
            sys.stderr.isatty(),
            [Path(arguments.plot)] if arguments.plot else [],
        )
    except KeyboardInterrupt:
        complain("interrupted; finished cases are kept, so run the same sweep again to resume")
        return INTERRUPTED
    print(results)
    metric = "psll_db" if next(iter(results), {}).get("mse") is None else "mse"
    save_picture(lambda figure: plot.sweep(results, None, metric, figure.subplots()))
    if results.failed:
        complain(f"{results.failed} cases failed; results.csv has each cause")
    return FELL_SHORT if results.failed else 0


def info(_: Namespace) -> int:
    from importlib import metadata

    def version(package: str) -> str:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return "not installed"

    rows = [
        ("arraysynth_fast", _core.version),
        (
            "Instruction set",
            f"{_core.isa} (this processor runs {', '.join(_core.runnable_isas())})",
        ),
        (
            "OpenMP",
            "yes" if _core.has_openmp else "no: built without OpenMP, so each call uses one thread",
        ),
        ("Threads", str(thread_count(None))),
        ("Compiler", _core.compiler),
        ("Python", f"{platform.python_version()} on {platform.system()} {platform.machine()}"),
        ("numpy", np.__version__),
        *(
            (package, version(package))
            for package in ("scipy", "matplotlib", "distributed", "finufft", "openpyxl")
        ),
    ]
    print(as_text(rows))
    return 0
