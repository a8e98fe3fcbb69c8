"""Each folder uses only those before it, and none grows past one subject."""

import ast
import re
from graphlib import TopologicalSorter

import pytest
from conftest import ROOT

PACKAGE = ROOT / "python" / "arraysynth_fast"
PYTHON = ["_core", "_util", "_pattern", "_model", "references", "masks", "_methods", "_backend"]
PYTHON += [
    "_measure",
    "_io",
    "_beams",
    "_schema",
    "benchmarks",
    "_sweep",
    "_compare",
    "plot",
    "_report",
]
PYTHON += ["_cli", "_old_modules"]
CPP = ["kernels", "runtime", "array", "layout", "peaks", "batch", "objective", "limits", "models"]
CPP += ["problem", "optimise", "convex", "lattice", "discrete", "sky", "specification"]
CPP += ["bindings", "tests"]


def imports():
    """For each module, those of the package that it imports anywhere, even inside a function."""
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        module = path.relative_to(PACKAGE).with_suffix("").parts
        needs = graph.setdefault(".".join(module).removesuffix(".__init__"), set())
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level:
                base = module[: len(module) - node.level]
                names = [node.module] if node.module else [each.name for each in node.names]
                needs |= {".".join([*base, name]) for name in names}
    return graph


def test_python_layers():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph) > 60
    for module, needs in graph.items():
        for need in needs if not module.startswith("__") else ():
            own, other = (PYTHON.index(name.partition(".")[0]) for name in (module, need))
            assert other <= own, (module, need)


def test_cpp_layers():
    for path in (ROOT / "cpp").rglob("*.?pp"):
        for layer in re.findall(r'#include "(\w+)/', path.read_text()):
            assert CPP.index(layer) <= CPP.index(path.parent.name), path
        assert "pybind11" not in path.read_text() or path.parent.name == "bindings"


@pytest.mark.parametrize(("top", "pattern"), [(PACKAGE, "*.py"), (ROOT / "cpp", "*.hpp")])
def test_no_folder_has_more_than_fifteen_units(top, pattern):
    for folder in {path.parent for path in top.rglob(pattern)}:
        assert len(list(folder.glob(pattern))) <= 15, folder
