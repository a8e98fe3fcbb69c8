"""The commands and their flags, each with its help and an example."""

import argparse
import re
from typing import NoReturn

from .. import _core
from .._backend.constraints import TOLERANCE
from .._io.export import FORMATS
from .._model.declarations import methods
from .._model.result import SIDES
from .._pattern.named_elements import NAMES

# For each command: what it does, and an example.
COMMANDS = {
    "example": ("write a commented problem file to start from", "line --out line.toml"),
    "run": ("design an array", "line.toml --out line.json --plot line.png"),
    "check": (
        "measure a given design against a problem, with the rules of its layout and weights",
        "line.toml line.json",
    ),
    "analyze": ("print the figures of an array", "panel.csv --frequency-hz 10e9 --steer-deg 30"),
    "tolerance": (
        "print how random errors spread an array's sidelobe level",
        "line.json --amplitude-db 0.5 --phase-deg 3 --level-db -18",
    ),
    "export": (
        "write an array for another tool",
        "line.json --format cst --frequency-hz 3e9 --out line.tsv",
    ),
    "beams": (
        "steer a design to many directions, and choose the phase shifters' codes for each",
        "line.json --beam 0 --phase-bits 4 --out codes.csv",
    ),
    "report": (
        "write a result as one page of HTML, with its limits, figures and plots",
        "line.json --out line.html",
    ),
    "sweep": ("run many designs, or resume them", "sweep.toml --out results --workers 2"),
    "compare": (
        "run solvers on the same problems, seeds and budget",
        "sparse37 --solver auto --solver mine.py:solve --seeds 5 --time-limit 0.1",
    ),
    "status": ("say how far a sweep or a comparison has come", "results"),
    "schema": (
        "write the JSON Schema of the problem file, for editors",
        "--out problem.schema.json",
    ),
    "info": ("describe this installation", ""),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _shard(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d+)/(\d+)", text)):
        raise argparse.ArgumentTypeError(f"must be I/N, such as 0/8; got {text!r}")
    return int(found[1]), int(found[2])


def _band(text: str) -> int:
    if text in SIDES:
        return [*map(str, SIDES)].index(text)
    if not re.fullmatch(r"[-+]?\d+", text.strip()):
        raise argparse.ArgumentTypeError(
            f"must be a number, or one of {', '.join(SIDES)}; got {text!r}"
        )
    return int(text)


def _number(
    group: argparse._ActionsContainer, flag: str, name: str, text: str, default: float | None = None
) -> None:
    group.add_argument(flag, type=float, default=default, metavar=name, help=text)


def _add_file_options(command: argparse.ArgumentParser, prefix: str, file: str) -> None:
    add = command.add_argument_group(f"how to read {file}").add_argument
    add(
        f"--{prefix}column",
        action="append",
        metavar="QUANTITY=COLUMN",
        help="which column holds a quantity, by its heading or its place from 1, as in "
        "amplitude=Taper or ignore=4; may be repeated",
    )
    add(
        f"--{prefix}rows",
        action="append",
        metavar="[COLUMN=]VALUE",
        help="keep only the rows with this name or value, as in 'ANT*' or Type=TX; may be repeated",
    )
    add(
        f"--{prefix}unit",
        action="append",
        metavar="[QUANTITY=]UNIT",
        help="the unit of values that state none, as in mm; or that of one quantity whatever the "
        "file says, as in phase=rad",
    )
    add(
        f"--{prefix}sheet",
        metavar="NAME",
        help="a workbook's sheet or a NumPy or MATLAB array, by name or by place from 1",
    )
    add(f"--{prefix}decimal", metavar="MARK", help="the decimal mark: . or ,")


def _add_size_options(command: argparse.ArgumentParser) -> None:
    size = command.add_mutually_exclusive_group()
    _number(size, "--frequency-hz", "F", "the frequency, which lengths in metres need")
    _number(size, "--wavelength-m", "L", "the wavelength, in place of the frequency")
    _number(command, "--wave-speed-m-s", "C", "the speed of the wave (default: that of light)")


def _add_array_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help="a result, or a layout in any known format")
    _add_size_options(command)
    command.add_argument(
        "--band",
        type=_band,
        metavar="I",
        help="which beam, or band of a shared aperture, from 0; or which array of a radar: "
        + ", ".join(SIDES),
    )
    _number(command, "--steer-deg", "THETA", "steer the beam this far from broadside")
    _number(command, "--steer-phi-deg", "PHI", "the azimuth of that steering, from +x (default: 0)")
    _add_file_options(command, "", "FILE")


def _add_model_options(command: argparse.ArgumentParser) -> None:
    edge = command.add_mutually_exclusive_group()
    _number(
        edge, "--sidelobes-from-deg", "A", "count all beyond this angle from the beam as sidelobe"
    )
    _number(edge, "--sidelobes-from-u", "U", "the same edge as a distance in u = sin(theta)")
    element = command.add_mutually_exclusive_group()
    _number(element, "--element-cos-exponent", "Q", "give each element the field cos(theta)^Q")
    element.add_argument("--element-file", metavar="FILE", help="give each element this pattern")
    element.add_argument(
        "--element-model", choices=NAMES, metavar="NAME", help="or one of " + ", ".join(NAMES)
    )
    _add_file_options(command, "element-", "the element's file, or the embedded patterns")
    add = command.add_argument_group("mutual coupling (default: a result's own)").add_argument
    add(
        "--coupling",
        "--coupling-model",
        dest="model",
        metavar="dipoles",
        help="model the elements as coupled half-wave dipoles",
    )
    add(
        "--source-ohm",
        type=float,
        nargs=2,
        metavar=("R", "X"),
        help="each source's resistance and reactance (default: 50 0, or the file's reference)",
    )
    add("--off", metavar="STATE", help="a dipole that is off is terminated (the default) or absent")
    add("--touchstone-file", metavar="FILE", help="the S-parameters, with a port for each site")
    add(
        "--pattern-files",
        nargs="+",
        metavar="FILE",
        help="an embedded pattern for each site, or an HFSS element set",
    )
    add(
        "--phase-center",
        metavar="PLACE",
        help="the patterns' phases refer to the origin (the default) or to each element",
    )
    add(
        "--time-convention",
        metavar="SIGN",
        help="that of the patterns' phases: +jwt (the default), or write --time-convention=-iwt",
    )
    command.add_argument(
        "--json", action="store_true", help="print one JSON object in place of text"
    )


def _polarization(text: str) -> str | float:
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", text) else text


def _add_analysis_options(analyze: argparse.ArgumentParser) -> None:
    analyze.add_argument(
        "--cuts-deg",
        type=float,
        nargs="+",
        metavar="PHI",
        help="judge only these planes through the beam; 0 is the plane of a ring about the y axis",
    )
    add = analyze.add_argument_group("polarisation (default: a result's own, or none)").add_argument
    add(
        "--element-polarization",
        type=_polarization,
        nargs="+",
        metavar="P",
        help="that of each element in its own frame: x, y, rhcp, lhcp or a slant in degrees; "
        "give two if the file lists every site for each of two ports",
    )
    add(
        "--polarization",
        type=_polarization,
        metavar="P",
        help="the one that is wanted (default: that of the elements)",
    )


def _add_error_options(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("random errors of each element (default: none)")
    _number(group, "--amplitude-db", "A", "the standard deviation of its amplitude", 0.0)
    _number(group, "--phase-deg", "P", "the standard deviation of its phase", 0.0)
    position = group.add_mutually_exclusive_group()
    _number(position, "--position", "D", "the standard deviation of its place, in wavelengths", 0.0)
    _number(position, "--position-m", "D", "the same in metres")
    _number(group, "--failure-rate", "F", "the probability that it is dead, from 0 to 1", 0.0)
    command.add_argument(
        "--trials",
        type=int,
        default=1000,
        metavar="N",
        help="how many copies to measure (default: 1000)",
    )
    _number(command, "--level-db", "L", "print the share of copies at or below this level")


def _add_design_options(run: argparse.ArgumentParser, sweep: argparse.ArgumentParser) -> None:
    run.add_argument("problem", metavar="PROBLEM.toml", help="the problem file")
    run.add_argument(
        "--method",
        metavar="NAME",
        help=f"one of {', '.join(methods())} (default: the problem's own, or auto)",
    )
    _number(run, "--time-limit", "S", "search for this many seconds")
    run.add_argument(
        "--max-evaluations",
        type=int,
        metavar="N",
        help="search until this many patterns are evaluated",
    )
    sweep.add_argument("problem", metavar="SWEEP.toml", help="a problem file with a [sweep] table")
    sweep.add_argument("--out", required=True, metavar="DIR", help="the folder for the results")
    sweep.add_argument(
        "--skip-invalid",
        action="store_true",
        help="leave out the combinations that are no valid problem",
    )


def _add_check_options(check: argparse.ArgumentParser) -> None:
    check.add_argument("problem", metavar="PROBLEM.toml", help="the problem file")
    check.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a result, or a layout in any known format for each array of the problem",
    )
    check.add_argument(
        "--frequency-hz",
        type=float,
        metavar="F",
        help="the frequency, which lengths in metres need (default: the problem's)",
    )
    _number(
        check,
        "--tolerance",
        "D",
        "by how many wavelengths a position may break a rule (default: 1e-6)",
        TOLERANCE,
    )
    _add_file_options(check, "", "FILE")


def _add_beam_options(beams: argparse.ArgumentParser) -> None:
    add = beams.add_argument
    add("result", metavar="RESULT.json", help="a result that `arraysynth run` or `check` saved")
    directions = beams.add_mutually_exclusive_group(required=True)
    directions.add_argument(
        "--beam",
        action="append",
        type=float,
        nargs="+",
        metavar=("THETA", "PHI"),
        help="a beam's direction in degrees, where phi is 0 or a line's own plane by default; "
        "may be repeated",
    )
    directions.add_argument(
        "--directions", metavar="FILE", help="a table with the columns theta_deg and phi_deg"
    )
    own = "(default: the result's own)"
    add("--phase-bits", type=int, metavar="B", help=f"the bits of the phase shifters {own}")
    _number(beams, "--amplitude-step-db", "S", f"the step of the attenuators {own}")
    add("--band", type=int, metavar="I", help="which of a result's bands or beams, from 0")
    add("--out", metavar="CODES.csv", help="write the codes of every beam to this file")
    add(
        "--channels",
        metavar="FILE",
        help="a table with the columns element (from 1), chip and channel, for the file of codes",
    )
    add("--channels-sheet", metavar="NAME", help="its sheet, by name or by place from 1")
    add("--json", action="store_true", help="print the figures as JSON in place of text")
    _add_file_options(beams, "", "the directions")


def _add_compare_options(compare: argparse.ArgumentParser) -> None:
    add = compare.add_argument
    add("problems", nargs="+", metavar="PROBLEM", help="the name of a benchmark, or a problem file")
    add(
        "--solver",
        action="append",
        required=True,
        metavar="[NAME=]SOLVER",
        help="a method, or FILE.py:FUNCTION or MODULE:FUNCTION for a function of the objective and "
        "a random generator; may be repeated",
    )
    add(
        "--seeds",
        type=int,
        default=10,
        metavar="N",
        help="how many runs each solver gets on each problem (default: 10)",
    )
    _number(compare, "--time-limit", "S", "the seconds for each run")
    add("--max-evaluations", type=int, metavar="N", help="the evaluations for each run")
    _number(
        compare, "--target", "FIGURE", "the figure to reach (default: 0.5 dB from the best known)"
    )
    add("--threads", type=int, default=1, metavar="N", help="the threads for each run (default: 1)")
    add(
        "--out",
        metavar="DIR",
        help="keep the runs in this folder, so that the same command resumes",
    )
    add(
        "--format",
        choices=("text", "markdown", "latex"),
        default="text",
        help="of the table that is printed (default: text)",
    )


def _add_output_options(commands: dict[str, argparse.ArgumentParser]) -> None:
    add = commands["export"].add_argument
    add("--format", required=True, metavar="NAME", help="one of " + ", ".join(FORMATS))
    add(
        "--phase-bits",
        type=int,
        metavar="B",
        help="the bits of the phase shifters, for codes (default: a result's own)",
    )
    add(
        "--amplitude-step-db",
        type=float,
        metavar="S",
        help="the step of the attenuators, for codes (default: a result's own)",
    )
    add("--out", required=True, metavar="FILE", help="the file to write")
    add = commands["report"].add_argument
    add("result", metavar="RESULT.json", help="a result that `arraysynth run` saved")
    add("--out", required=True, metavar="PAGE.html", help="the page to write")
    add("--title", metavar="TEXT", help="the heading of the page (default: the result's file name)")
    commands["status"].add_argument(
        "folder", metavar="DIR", help="the folder of a sweep or a comparison"
    )
    commands["schema"].add_argument(
        "--out", metavar="FILE", help="the file to write (default: standard output)"
    )
    for name in ("run", "check"):
        add = commands[name].add_argument
        add("--out", metavar="R.json", help="save the result in this file")
        add("--json", action="store_true", help="print the result as JSON in place of text")
    for name in ("sweep", "compare"):
        add = commands[name].add_argument
        add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
        add("--shard", type=_shard, metavar="I/N", help="run only part I of N, counted from 0")
    add = commands["example"].add_argument
    add("kind", nargs="?", metavar="KIND", help="which example; leave it out to list them")
    add("--out", metavar="PROBLEM.toml", help="the file to write (default: standard output)")


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="arraysynth",
        description="Design and analyse antenna arrays.",
        epilog="`arraysynth COMMAND --help` shows a command's flags and an example.",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=_core.version)
    parsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands: dict[str, argparse.ArgumentParser] = {
        name: parsers.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  arraysynth {name} {example}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for name, (summary, example) in COMMANDS.items()
    }
    _add_design_options(commands["run"], commands["sweep"])
    for name in ("analyze", "tolerance", "export"):
        _add_array_options(commands[name])
    for name in ("analyze", "tolerance"):
        _add_model_options(commands[name])
    _number(
        commands["analyze"],
        "--difference-deg",
        "PHI",
        "measure a difference beam, whose two lobes lie along this angle from +x",
    )
    _add_analysis_options(commands["analyze"])
    _add_check_options(commands["check"])
    _add_beam_options(commands["beams"])
    _add_compare_options(commands["compare"])
    _add_error_options(commands["tolerance"])
    _add_output_options(commands)
    for name in ("run", "tolerance", "beams"):
        commands[name].add_argument(
            "--seed",
            type=int,
            default=1,
            metavar="N",
            help="the seed of the random numbers (default: 1)",
        )
    for name in ("run", "check", "analyze", "tolerance", "sweep", "compare", "beams"):
        add = commands[name].add_argument
        add(
            "--workers",
            type=int,
            metavar="N",
            help="how many cores to use (default: all that are allowed)",
        )
        if name != "beams":
            add("--plot", metavar="P.png", help="save a picture as PNG, SVG, PDF or JPG")
    return top
