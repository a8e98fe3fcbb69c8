"""What each command does. Each returns its exit code."""

import contextlib
import json
import math
import platform
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core, plot
from .._backend.evaluate import evaluate
from .._beams.build import beam_table
from .._beams.files import channels_in, directions_in
from .._io.export import export as export_array
from .._io.problems import problem_and_sources
from .._io.results import load_result
from .._io.source import Source
from .._measure.figures import analyze as analyze_array
from .._measure.subjects import AnalysedArray, require_one_lobe
from .._measure.tolerance import PERCENTILES
from .._measure.tolerance import tolerance as tolerance_of
from .._methods.remarks import SITE_WEIGHTS, SUPERDIRECTIVE
from .._methods.session import Callback, Progress
from .._methods.synthesize import Interrupted, synthesize
from .._model.result import SIDES, Result, strict
from .._pattern.array import Array
from .._report.page import page_of
from .._schema import problem_schema
from .._util.checks import choice
from .._util.files import replacing
from .._util.summary import as_text
from .._util.threads import thread_count
from .inputs import analysis_options, arrays_for, bands_of, overrules_result, source_of, subjects_of
from .outputs import (
    FELL_SHORT,
    INTERRUPTED,
    Picture,
    check_outputs,
    complain,
    picture,
    print_readings,
)

_TEMPLATES = Path(__file__).with_name("templates")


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
    inputs = [Path(arguments.problem), *(path for s in sources for path in (s.path, *s.companions))]
    check_outputs(inputs, arguments.out, arguments.plot)
    save_picture = picture(arguments.plot)
    try:
        with _progress_bar() as callback, warnings.catch_warnings():
            # These are notes of the result too.
            warnings.filterwarnings("ignore", f".*({SUPERDIRECTIVE}|{SITE_WEIGHTS})")
            result = synthesize(
                problem,
                arguments.method,
                arguments.seed,
                arguments.time_limit,
                callback,
                arguments.workers,
                arguments.max_evaluations,
            )
    except Interrupted as interruption:
        result = interruption.result
    return _present(result, sources, arguments, save_picture)


def check(arguments: Namespace) -> int:
    problem, sources = problem_and_sources(arguments.problem)
    own, arrays = arrays_for(problem, arguments)
    sources += own
    inputs = [Path(arguments.problem), *(path for s in sources for path in (s.path, *s.companions))]
    check_outputs(inputs, arguments.out, arguments.plot)
    save_picture = picture(arguments.plot)
    result = evaluate(problem, arrays, tolerance=arguments.tolerance, workers=arguments.workers)
    return _present(result, sources, arguments, save_picture)


def _present(
    result: Result, sources: list[Source], arguments: Namespace, save_picture: Picture
) -> int:
    """Save, print and draw a result, and give its exit code."""
    try:
        if arguments.out:
            result.save(arguments.out)
    finally:
        if arguments.json:
            print(result.to_json(), end="")
        else:
            print_readings(sources)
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


def _warn_of_dropped_goal(result: Result, index: int) -> None:
    """Names the figures of a specification that an option of the command leaves out."""
    band = result._judged[index][0]
    keys = band.goal._given("maximize", "footprint", "main_lobe", "main_lobe_deg", "mask")
    dropped = [*keys, *["EIRP", "back-off"] * (band.element_eirp_dbw is not None)]
    if band.general and dropped:
        warnings.warn(
            "an option that steers the beam or gives an edge, an element, a coupling or a "
            "difference axis sets the result's whole goal aside, so the figures leave out: "
            + ", ".join(dropped),
            stacklevel=2,
        )


def analyze(arguments: Namespace) -> int:
    sources, subjects = subjects_of(arguments)
    save_picture = picture(arguments.plot)
    arrays, axes_deg = [], dict.fromkeys(subjects, arguments.difference_deg)
    result = load_result(sources[0].path) if sources[0].format == "result" else None
    specified = result if result and result._judged[0][0].general else None
    if specified and arguments.difference_deg is None:
        axes_deg = {band: specified._judged[band][0].goal.difference_deg for band in subjects}
    if specified and overrules_result(arguments):
        for band in subjects:
            _warn_of_dropped_goal(specified, band)
        specified = None
    for band, (array, options) in subjects.items():
        if specified:  # its sidelobes and its figures have a meaning only under its own goal
            metrics = analyze_array(specified, workers=arguments.workers, band=band)
        else:
            options = options | {"difference_deg": axes_deg[band]}
            options |= analysis_options(arguments, result, band)
            metrics = analyze_array(array, workers=arguments.workers, **options)
        parts = array.x, array.y, array.z, array.weights, array.wavelength_m
        own: dict[str, Any] = array._orientations | {"subarray": array.subarray, "metrics": metrics}
        stated = options.get("element_polarization"), options.get("polarization")
        arrays.append(AnalysedArray(*parts, **own, polarizations=stated))
    if arguments.json:
        objects = [
            strict(a.metrics)
            | {"beam_uv": a.metrics.beam_uv, "sites": a.x.size, "wavelength_m": a.wavelength_m}
            for a in arrays
        ]
        bands_too = {"bands": objects} if len(objects) > 1 else {}
        files = {"files": [source.to_plain() for source in sources]}
        print(json.dumps(objects[0] | bands_too | files, allow_nan=False))
    else:
        print_readings(sources)
        for band, array in zip(subjects, arrays, strict=True):
            title = sources[0].parts[band] if sources[0].parts else f"{sources[0].noun} {band}"
            print(f"{title.capitalize()}\n" * (len(subjects) > 1) + str(array.metrics))
    first = next(iter(subjects.values()))[1]
    model = {} if specified else {key: first[key] for key in ("element", "coupling")}
    save_picture(lambda figure: plot.overview(specified or arrays[0], figure, **model))
    return 0


def tolerance(arguments: Namespace) -> int:
    sources, subjects = subjects_of(arguments)
    save_picture = picture(arguments.plot)
    if len(subjects) > 1 and not sources[0].parts:
        held = f"{len(subjects)} {sources[0].noun}s"
        raise ValueError(f"{arguments.file} holds {held}; choose one with --band")
    band, (array, options) = [*subjects.items()][-1]
    position, level = arguments.position, arguments.level_db
    if arguments.position_m is not None:
        if array.wavelength_m is None:
            raise ValueError("--position-m needs --frequency-hz or --wavelength-m")
        position = arguments.position_m / array.wavelength_m
    subject: Array | Result = array
    if sources[0].format == "result" and overrules_result(arguments):
        if not sources[0].parts:
            result = load_result(sources[0].path)
            require_one_lobe(result, band)
            _warn_of_dropped_goal(result, band)
    elif sources[0].format == "result":
        result = load_result(sources[0].path)
        own = 0 if result.two_way else band
        if band == 2 or not result.two_way:
            subject, options = result, {"band": own}
            level = result._judged[own][0].goal.max_psll_db if level is None else level
    errors = {key: getattr(arguments, key) for key in ("amplitude_db", "phase_deg", "failure_rate")}
    errors["position"] = position
    runs = {"trials": arguments.trials, "rng": arguments.seed, "workers": arguments.workers}
    spread = tolerance_of(subject, **errors, **runs, **options)
    share = None if level is None else spread.yield_at(level)
    if arguments.json:
        levels = {f"{q}": float(spread.percentile(q)) for q in (0, *PERCENTILES, 100)}
        finite = {q: each if math.isfinite(each) else None for q, each in levels.items()}
        figures = {"nominal_db": strict(spread.nominal_db), "percentiles_db": finite}
        if spread.maximized is not None:
            reached = {f"{q}": spread._reached_by(q) for q in (*PERCENTILES, 100)}
            figures["nominal_maximized"] = spread.nominal_maximized
            figures["maximized_unit"] = spread.maximized_unit
            figures["maximized_reached_by"] = {q: strict(each) for q, each in reached.items()}
        yields = {"level_db": level, "yield": share, "goal_yield": spread.goal_yield}
        print(
            json.dumps(
                {"trials": arguments.trials, "seed": spread.seed} | errors | figures | yields
            )
        )
    else:
        print_readings(sources)
        print(spread)
        if share is not None:
            print(as_text([("Yield", f"{share:.1%} at or under {level:g} dB")]))
    save_picture(lambda figure: plot.spread(spread, figure.subplots(), level_db=level))
    return 0


def export(arguments: Namespace) -> int:
    source = source_of(arguments.file, arguments)
    check_outputs([source.path], arguments.out)
    bands = bands_of(source, arguments)
    check_outputs(source.companions, arguments.out)
    if len(bands) > 1 and source.parts:
        raise ValueError(f"{arguments.file} holds three arrays; choose --band {' or '.join(SIDES)}")
    if len(bands) > 1:
        raise ValueError(
            f"{arguments.file} holds {len(bands)} {source.noun}s; choose one with --band, from 0"
        )
    ((band, (array, *_)),) = bands.items()
    steps = {key: getattr(arguments, key) for key in ("phase_bits", "amplitude_step_db")}
    if source.format == "result":  # its array knows its steps, its subarrays and its back-off
        own = load_result(source.path).arrays[0 if source.parts else band]
        array = replace(own, **{each.name: getattr(array, each.name) for each in fields(Array)})
    export_array(array, arguments.out, arguments.format, **steps)
    return 0


def _beam_directions(result: Result, arguments: Namespace) -> list[list[float]]:
    """Those of the flags --beam."""
    line_deg = result.problem._bands[result._pattern_index(arguments.band)].aperture.line_deg
    for angles in arguments.beam:
        if len(angles) > 2:
            raise ValueError(
                f"--beam takes theta and phi, not {len(angles)} numbers; repeat it for each beam"
            )
    return [[*angles, line_deg or 0.0][:2] for angles in arguments.beam]


def beams(arguments: Namespace) -> int:
    if arguments.channels and not arguments.out:
        raise ValueError("--channels needs --out, the file of codes that names those channels")
    files = arguments.result, arguments.directions, arguments.channels
    check_outputs([Path(name) for name in files if name], arguments.out)
    result = load_result(arguments.result)
    sources = [source_of(arguments.directions, arguments)] if arguments.directions else []
    directions = directions_in(sources[0]) if sources else _beam_directions(result, arguments)
    keys = "phase_bits", "amplitude_step_db", "band", "seed", "workers"
    options = {key: getattr(arguments, key) for key in keys}
    wiring = None
    if arguments.channels:  # a table of one beam finds a fault of the map before the long work
        sources.append(source_of(arguments.channels, arguments, "channels-"))
        wiring = channels_in(sources[-1], beam_table(result, directions[:1], **options)._feed)
    table = beam_table(result, directions, **options)
    if arguments.out:
        table._write(arguments.out, wiring)
    if arguments.json:
        columns = {
            name: [value if math.isfinite(value) else None for value in values.tolist()]
            for name, values in table.to_dict().items()
        }
        print(json.dumps(columns | {"unmet": table.unmet, "success": table.success}))
    else:
        print_readings(sources)
        print(table._text(len(table)))
    if not table.success:
        complain(f"limits not met in {sum(map(bool, table.unmet))} of {len(table)} beams")
    return 0 if table.success else FELL_SHORT


def report(arguments: Namespace) -> int:
    path = Path(arguments.result)
    check_outputs([path], arguments.out)
    page = page_of(load_result(path), arguments.title or f"Array design: {path.name}")
    with replacing(arguments.out) as file:
        file.write(page)
    return 0


def example(arguments: Namespace) -> int:
    texts = {path.stem: path.read_text("utf-8") for path in sorted(_TEMPLATES.glob("*.toml"))}
    if arguments.kind is None and arguments.out is None:
        print(as_text([(kind, text.splitlines()[0][2:]) for kind, text in texts.items()]))
        return 0
    text = texts[choice("the kind of example", arguments.kind, texts)]
    if arguments.out is None:
        print(text, end="")
        return 0
    if Path(arguments.out).is_file():
        raise ValueError(f"{arguments.out} exists, and an example replaces no file")
    with replacing(arguments.out) as file:
        file.write(text.encode())
    return 0


def schema(arguments: Namespace) -> int:
    text = json.dumps(problem_schema(), indent=1) + "\n"
    if arguments.out is None:
        print(text, end="")
        return 0
    with replacing(arguments.out) as file:
        file.write(text.encode())
    return 0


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
            for package in (
                "scipy",
                "matplotlib",
                "pandas",
                "distributed",
                "finufft",
                "openpyxl",
                "scikit-rf",
            )
        ),
    ]
    print(as_text(rows))
    return 0
