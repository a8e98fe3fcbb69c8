"""Fast design of sparse antenna arrays, with exact sidelobe levels."""

import sys as _sys

if _sys.argv[:1] == ["-m"] and __name__ in _sys.orig_argv:  # `python -m` imports all this first
    from _arraysynth_launcher import exit_on_ctrl_c as _exit_on_ctrl_c

    _exit_on_ctrl_c()

from . import _openmp as _openmp
from . import plot, references
from ._analysis import analyze
from ._array import Array, DesignedArray
from ._core import version as __version__
from ._drivers.session import Progress
from ._element import ElementPattern
from ._files.elements import read_element
from ._files.export import export
from ._files.layouts import read_layout
from ._files.targets import read_target
from ._goal import Goal
from ._layout import Layout
from ._methods import GA, MBCGA, Auto, LeastSquares, Lexicographic, Perturbation, Refine
from ._metrics import Lobe, Metrics
from ._objective import SidelobeObjective
from ._pattern import array_factor, array_factor_grid, psll
from ._problem import Band, Problem
from ._result import Result, Stage, load_result
from ._schema import load_problem
from ._sweep.results import SweepResults, load_sweep
from ._sweep.run import sweep
from ._synthesize import Interrupted, synthesize
from ._target import Target

__all__ = [
    "GA",
    "MBCGA",
    "Array",
    "Auto",
    "Band",
    "DesignedArray",
    "ElementPattern",
    "Goal",
    "Interrupted",
    "Layout",
    "LeastSquares",
    "Lexicographic",
    "Lobe",
    "Metrics",
    "Perturbation",
    "Problem",
    "Progress",
    "Refine",
    "Result",
    "SidelobeObjective",
    "Stage",
    "SweepResults",
    "Target",
    "__version__",
    "analyze",
    "array_factor",
    "array_factor_grid",
    "export",
    "load_problem",
    "load_result",
    "load_sweep",
    "plot",
    "psll",
    "read_element",
    "read_layout",
    "read_target",
    "references",
    "sweep",
    "synthesize",
]
