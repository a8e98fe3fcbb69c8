"""The command line: its arguments, messages and exit codes."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import _core
from .._io.export import FORMATS
from .._model.declarations import methods
from . import commands
from .inputs import SIDES
from .outputs import complain

BAD_INPUT = 2


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _shard(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d+)/(\d+)", text)):
        raise argparse.ArgumentTypeError(f"must be I/N, such as 0/8; got {text!r}")
    return int(found[1]), int(found[2])


def _band(text: str) -> int:
    if text in SIDES:
        return SIDES.index(text)
    if not re.fullmatch(r"[-+]?\d+", text.strip()):
        raise argparse.ArgumentTypeError(
            f"must be a number, or one of {', '.join(SIDES)}; got {text!r}"
        )
    return int(text)


def _add_file_options(command: argparse.ArgumentParser, prefix: str, file: str) -> None:
    group = command.add_argument_group(f"how to read {file}")
    group.add_argument(
        f"--{prefix}column",
        action="append",
        metavar="QUANTITY=COLUMN",
        help="a heading, or a place from 1, as in amplitude=Taper or ignore=4; may be repeated",
    )
    group.add_argument(
        f"--{prefix}unit",
        action="append",
        metavar="[QUANTITY=]UNIT",
        help="of values that have none, as in mm; or in any case, as in phase=rad",
    )
    group.add_argument(
        f"--{prefix}sheet", metavar="NAME", help="of a workbook; or its place from 1"
    )
    group.add_argument(f"--{prefix}decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument(
        f"--{prefix}rows",
        action="append",
        metavar="[COLUMN=]VALUE",
        help="keep only rows with this name or value, as in 'ANT*' or Type=TX; may be repeated",
    )


def _add_array_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a result, or a layout in any known format")
    size = command.add_mutually_exclusive_group()
    size.add_argument("--frequency-hz", type=float, metavar="F")
    size.add_argument("--wavelength-m", type=float, metavar="L")
    command.add_argument("--wave-speed-m-s", type=float, metavar="C", help="default: that of light")
    _add_file_options(command, "", "FILE")
    command.add_argument(
        "--band",
        type=_band,
        metavar="I",
        help="of a shared aperture, from 0; or " + ", ".join(SIDES),
    )
    command.add_argument(
        "--steer-deg", type=float, metavar="THETA", help="steer the beam this far from broadside"
    )
    command.add_argument(
        "--steer-phi-deg", type=float, metavar="PHI", help="in this plane (default 0)"
    )


def _add_model_options(command: argparse.ArgumentParser) -> None:
    element = command.add_mutually_exclusive_group()
    element.add_argument("--element-cos-exponent", type=float, metavar="Q")
    element.add_argument("--element-file", metavar="FILE")
    _add_file_options(command, "element-", "the element's file, or the embedded patterns")
    group = command.add_argument_group("coupling; by default a result's own")
    group.add_argument("--coupling", "--coupling-model", dest="model", metavar="dipoles")
    group.add_argument("--source-ohm", type=float, nargs=2, metavar=("R", "X"), help="default 50 0")
    group.add_argument("--off", metavar="STATE", help="terminated (the default) or absent")
    group.add_argument("--touchstone-file", metavar="FILE", help="a port for each site")
    group.add_argument("--pattern-files", nargs="+", metavar="FILE", help="one for each site")
    group.add_argument("--phase-center", metavar="PLACE", help="origin (the default) or element")
    group.add_argument(
        "--time-convention",
        metavar="SIGN",
        help="of the patterns' phases: +jwt (the default), or --time-convention=-iwt",
    )


def _add_error_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("errors: standard deviations, and a probability")
    group.add_argument("--amplitude-db", type=float, default=0.0, metavar="A")
    group.add_argument("--phase-deg", type=float, default=0.0, metavar="P")
    position = group.add_mutually_exclusive_group()
    position.add_argument("--position", type=float, default=0.0, metavar="D", help="wavelengths")
    position.add_argument("--position-m", type=float, metavar="D")
    group.add_argument("--failure-rate", type=float, default=0.0, metavar="F")
    command.add_argument("--trials", type=int, default=1000, metavar="N")
    command.add_argument("--seed", type=int, default=1, metavar="N")
    command.add_argument("--sidelobes-from-u", type=float, metavar="U", help="the main lobe's edge")
    command.add_argument("--level-db", type=float, metavar="L", help="give the yield at this level")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="arraysynth",
        description="Design and analyse sparse antenna arrays.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=_core.version)
    parsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        return parsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    run = add("run", "design an array")
    run.add_argument("problem", metavar="PROBLEM.toml")
    run.add_argument("--method", metavar="NAME", help=", ".join(methods()))
    run.add_argument("--seed", type=int, default=1, metavar="N")
    run.add_argument("--time-limit", type=float, metavar="S", help="seconds")
    run.add_argument("--out", metavar="R.json", help="save the result")

    analyze = add("analyze", "print the figures of an array")
    tolerance = add("tolerance", "print how random errors spread an array's sidelobe level")
    for command in (analyze, tolerance):
        _add_array_options(command)
        _add_model_options(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
    _add_error_options(tolerance)

    sweep = add("sweep", "run many designs, or resume them")
    sweep.add_argument("problem", metavar="SWEEP.toml")
    sweep.add_argument("--out", required=True, metavar="DIR")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    sweep.add_argument("--shard", type=_shard, metavar="I/N", help="run part I of N, from 0")

    export = add("export", "write an array for another tool")
    _add_array_options(export)
    export.add_argument("--format", required=True, metavar="NAME", help=", ".join(FORMATS))
    export.add_argument(
        "--phase-bits", type=int, metavar="B", help="for codes; default: a result's"
    )
    export.add_argument("--amplitude-step-db", type=float, metavar="S", help="likewise")
    export.add_argument("--out", required=True, metavar="FILE")

    example = add("example", "write a commented problem file to start from")
    example.add_argument("kind", nargs="?", metavar="KIND", help="leave it out to list them")
    example.add_argument("--out", metavar="PROBLEM.toml", help="default: standard output")

    add("info", "describe this installation")
    for command in (run, analyze, tolerance, sweep):
        command.add_argument("--workers", type=int, metavar="N", help="default: all allowed cores")
        command.add_argument("--plot", metavar="P.png", help="save a picture")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
        try:
            arguments = _parser().parse_args(argv)
            status: int = getattr(commands, arguments.command)(arguments)
            sys.stdout.flush()
            return status
        except KeyboardInterrupt:
            complain("interrupted")
            return commands.INTERRUPTED
        except (ValueError, TypeError, ImportError) as error:
            complain(f"error: {error}")
            return BAD_INPUT
        except RuntimeError as error:
            complain(f"error: {error}")
            return commands.FELL_SHORT
        except BrokenPipeError:  # the reader has seen enough, as `head` does
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return commands.FELL_SHORT
        except MemoryError:
            complain("error: out of memory")
            return commands.FELL_SHORT
        except OSError as error:
            complain(
                f"error: {error.filename}: {error.strerror}"
                if error.filename
                else f"error: {error}"
            )
            named_wrongly = isinstance(
                error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
            )
            return BAD_INPUT if named_wrongly else commands.FELL_SHORT
