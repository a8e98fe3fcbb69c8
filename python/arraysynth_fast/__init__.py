"""Fast design of sparse antenna arrays, with exact sidelobe levels."""

import sys as _sys

if _sys.argv[:1] == ["-m"] and __name__ in _sys.orig_argv:  # `python -m` imports all this first
    from _arraysynth_launcher import exit_on_ctrl_c as _exit_on_ctrl_c

    _exit_on_ctrl_c()

from ._util import openmp as _openmp  # noqa: F401  (first, as it loads the core)

# isort: split
from . import _old_modules, benchmarks, masks, plot, references
from ._backend.evaluate import evaluate
from ._backend.objective import Objective
from ._beams.build import beam_table
from ._beams.table import BeamTable
from ._compare.run import compare
from ._compare.table import Comparison
from ._core import version as __version__
from ._io.elements import read_element
from ._io.export import export
from ._io.layouts import read_layout
from ._io.problems import load_problem
from ._io.results import load_result
from ._io.targets import read_target
from ._measure.figures import analyze
from ._measure.level import psll
from ._measure.pattern import pattern
from ._measure.tolerance import Spread, tolerance
from ._methods.session import Progress
from ._methods.synthesize import Interrupted, synthesize
from ._model.goals.goal import Goal
from ._model.goals.mask import Mask
from ._model.goals.target import Target
from ._model.layouts.layout import Layout
from ._model.objective import SidelobeObjective
from ._model.options import (
    GA,
    MBCGA,
    Auto,
    IterativeFourier,
    LeastSquares,
    Lexicographic,
    Perturbation,
    Refine,
)
from ._model.problem import Band, Problem
from ._model.result import Result, Stage
from ._model.specified.subarrays import Subarrays
from ._model.weights import Weights
from ._pattern.array import Array, DesignedArray
from ._pattern.array_factors import array_factor, array_factor_grid, array_factor_vjp
from ._pattern.coupling import Coupling
from ._pattern.element import ElementPattern
from ._pattern.embedded import EmbeddedPattern
from ._pattern.metrics import Lobe, Margin, Metrics
from ._schema import problem_schema
from ._sweep.results import SweepResults, load_sweep
from ._sweep.run import sweep
from ._util.signatures import shorten as _shorten

__all__ = [
    "GA",
    "MBCGA",
    "Array",
    "Auto",
    "Band",
    "BeamTable",
    "Comparison",
    "Coupling",
    "DesignedArray",
    "ElementPattern",
    "EmbeddedPattern",
    "Goal",
    "Interrupted",
    "IterativeFourier",
    "Layout",
    "LeastSquares",
    "Lexicographic",
    "Lobe",
    "Margin",
    "Mask",
    "Metrics",
    "Objective",
    "Perturbation",
    "Problem",
    "Progress",
    "Refine",
    "Result",
    "SidelobeObjective",
    "Spread",
    "Stage",
    "Subarrays",
    "SweepResults",
    "Target",
    "Weights",
    "__version__",
    "analyze",
    "array_factor",
    "array_factor_grid",
    "array_factor_vjp",
    "beam_table",
    "benchmarks",
    "compare",
    "evaluate",
    "export",
    "load_problem",
    "load_result",
    "load_sweep",
    "masks",
    "pattern",
    "plot",
    "problem_schema",
    "psll",
    "read_element",
    "read_layout",
    "read_target",
    "references",
    "sweep",
    "synthesize",
    "tolerance",
]

_shorten(globals()[name] for name in __all__)
_old_modules.install({name: globals()[name] for name in __all__})
