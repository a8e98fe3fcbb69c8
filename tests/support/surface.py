"""The public names, arguments and flags of whichever release is imported.

Run under a release, this writes them and a pickle of each kind of object into a folder.
"""

import inspect
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import arraysynth_fast as asf

COMMANDS = ("run", "analyze", "sweep", "export", "info", "tolerance", "example", "report")
COMMANDS += ("check", "compare", "status", "schema")


def _arguments(value):
    try:
        parameters = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return []
    marks = {inspect.Parameter.KEYWORD_ONLY: "*"}
    return [
        marks.get(p.kind, "") + p.name + ("" if p.default is p.empty else f"={p.default!r}")
        for p in parameters
    ]


def _members(owner):
    if inspect.ismodule(owner) and hasattr(owner, "__all__"):
        return owner.__all__
    names = [name for name in dir(owner) if not name.startswith("_")]
    if inspect.ismodule(owner):
        return [n for n in names if getattr(getattr(owner, n), "__module__", "") == owner.__name__]
    return [name for name in names if not hasattr(BaseException, name)]


def names(owner=asf, prefix=""):
    """Each dotted name with its arguments. A keyword-only one begins with *."""
    found = {}
    for name in _members(owner):
        value = getattr(owner, name)
        found[prefix + name] = _arguments(value) if callable(value) else []
        if inspect.ismodule(value) or (inspect.isclass(value) and not prefix):
            found |= names(value, f"{prefix}{name}.")
    return found


def flags():
    def of(command):
        call = [sys.executable, "-m", "arraysynth_fast", command, "--help"]
        text = subprocess.run(call, capture_output=True, text=True, check=True).stdout
        return sorted(set(re.findall(r"--[a-z-]+[a-z]", text)))

    return {f"arraysynth {command}": of(command) for command in COMMANDS}


def objects(stored):
    """One of each public kind, from the files in `stored`."""
    results = [asf.load_result(stored / f"{name}.json") for name in ("line", "bands", "fit")]
    released = (stored / "surface.txt").read_text()
    array = asf.Array([0, 0.5, 1.25], weights=[1, 2j, 1])
    options = asf.Auto, asf.GA, asf.MBCGA, asf.LeastSquares, asf.Perturbation, asf.Lexicographic
    return [
        *results,
        *(kind() for kind in options),
        asf.Refine(start=array),
        asf.Progress(1, 2, -3.0, 0.5),
        asf.ElementPattern([0, 90], [1, 0.5]),
        asf.SidelobeObjective(asf.Goal(sidelobes_from_u=0.2), 5),
        asf.Problem(asf.Layout("fixed", sites=array, thinning=True)),
        *(
            value
            for name in asf.__all__
            if inspect.isfunction(value := getattr(asf, name)) and f'"{name}"' in released
        ),
        asf.Interrupted,
        asf.plot.cuts,
        asf.references.taylor,
    ]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in (names() | flags()).items())
    (folder / "surface.txt").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects(folder)))
    (folder / "sweep.pickle").write_bytes(pickle.dumps(asf.load_sweep(folder / "sweep")))
