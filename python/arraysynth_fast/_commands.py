"""What each command does. Each returns its exit code."""

import contextlib
import json
import platform
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from . import _core, plot
from ._analysis import analyze as analyze_array
from ._array import Array, DesignedArray, direction
from ._checks import LIGHT_SPEED, choice, integer
from ._drivers.session import Callback, Progress
from ._element import Element
from ._files.elements import read_element
from ._files.export import export as export_array
from ._files.layouts import read_layout
from ._files.text import check_writable, naming, read_text, replacing
from ._metrics import as_text
from ._result import load_result, strict
from ._schema import load_problem
from ._sweep.run import sweep as run_sweep
from ._synthesize import Interrupted, synthesize
from ._threads import thread_count
from .plot._support import require_matplotlib

FELL_SHORT, INTERRUPTED = 1, 130


def complain(message: str) -> None:
    """One line on standard error, whatever a file's name or content put into the message."""
    line = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"arraysynth: {line}", file=sys.stderr)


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


def _check_outputs(source: str, *outputs: str | None) -> None:
    seen = {Path(source).resolve()}
    for output in filter(None, outputs):
        if (file := check_writable(output).resolve()) in seen:
            raise ValueError(f"cannot write {output}: this command reads or writes it already")
        seen.add(file)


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
    problem = load_problem(arguments.problem)
    _check_outputs(arguments.problem, arguments.out, arguments.plot)
    save_picture = _picture(arguments.plot)
    try:
        with _progress_bar() as callback, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the weights are superdirective")  # it is a note too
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


def _bands(arguments: Namespace) -> dict[int, tuple[Array, Element]]:
    """The arrays that are asked for, steered if need be, each with its result's element."""
    with naming(arguments.file) as file:
        stored = read_text(file).lstrip().startswith("{")
    elements = (
        [part.goal._element for part in load_result(file).problem._parts] if stored else [None]
    )
    wanted = (
        range(len(elements))
        if arguments.band is None
        else [integer("--band", arguments.band, 0, len(elements) - 1)]
    )
    if arguments.steer_deg is None and arguments.steer_phi_deg is not None:
        raise ValueError("--steer-phi-deg needs --steer-deg")
    found = {}
    for band in wanted:
        size = {"frequency_hz": arguments.frequency_hz, "wavelength_m": arguments.wavelength_m}
        array = read_layout(file, **size, unit=arguments.unit, band=band)
        if arguments.steer_deg is not None:
            array = array.steered(arguments.steer_deg, arguments.steer_phi_deg or 0.0)
        found[band] = array, elements[band]
    return found


def analyze(arguments: Namespace) -> int:
    bands = _bands(arguments)
    _check_outputs(arguments.file, arguments.plot)
    save_picture = _picture(arguments.plot)
    beam = (
        None
        if arguments.steer_deg is None
        else direction(arguments.steer_deg, arguments.steer_phi_deg or 0.0)
    )
    analysed = []
    for array, element in bands.values():
        if arguments.element_file:
            frequency = array.wavelength_m and LIGHT_SPEED / array.wavelength_m
            element = read_element(arguments.element_file, frequency_hz=frequency)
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
        print(
            json.dumps(
                objects[0] | ({"bands": objects} if len(objects) > 1 else {}), allow_nan=False
            )
        )
    else:
        for band, (array, _) in zip(bands, analysed, strict=True):
            print(f"Band {band}\n" * (len(bands) > 1) + str(array.metrics))
    save_picture(lambda figure: plot.overview(analysed[0][0], figure, element=analysed[0][1]))
    return 0


def export(arguments: Namespace) -> int:
    bands = _bands(arguments)
    if len(bands) > 1:
        raise ValueError(
            f"{arguments.file} holds {len(bands)} bands; choose one with --band, from 0"
        )
    _check_outputs(arguments.file, arguments.out)
    ((array, _),) = bands.values()
    export_array(array, arguments.out, arguments.format)
    return 0


def sweep(arguments: Namespace) -> int:
    if arguments.plot and Path(arguments.plot).parent.resolve() == Path(arguments.out).resolve():
        Path(arguments.out).mkdir(parents=True, exist_ok=True)
    save_picture = _picture(arguments.plot)
    results = run_sweep(
        arguments.problem,
        arguments.out,
        workers=arguments.workers,
        executor=arguments.scheduler,
        shard=arguments.shard,
        progress=sys.stderr.isatty(),
    )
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
            for package in ("scipy", "matplotlib", "distributed", "finufft")
        ),
    ]
    print(as_text(rows))
    return 0
