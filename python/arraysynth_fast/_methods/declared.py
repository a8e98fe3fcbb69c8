"""Declares the library's methods, in the order in which `auto` considers them."""

import importlib
from collections.abc import Callable

from .._model.declarations import DECLARED, Declaration
from .._model.features import Feature
from .._model.options import (
    GA,
    MBCGA,
    Auto,
    IterativeFourier,
    LeastSquares,
    Lexicographic,
    Method,
    Perturbation,
    Refine,
)
from .._util.threads import serial_blas
from . import native
from .convex import convex
from .session import Session
from .specified import driver as specified

_PENCIL = frozenset({Feature.SIDELOBES, Feature.LINEAR, Feature.MOVABLE, Feature.ELEMENT})
_LIMITS = frozenset({Feature.BEAMWIDTH, Feature.SCAN, Feature.NULLS})
_GIVEN = (_PENCIL - {Feature.MOVABLE}) | _LIMITS
_GIVEN |= {Feature.GRID, Feature.RANDOM, Feature.FIXED, Feature.BANDS, Feature.CUTS}
_GIVEN |= {Feature.LATTICE, Feature.UPPER, Feature.STEERED, Feature.WIDEBAND, Feature.POINTING}
_EXTREMES = frozenset({Feature.FEWEST, Feature.NARROWEST})
_ROWS = _GIVEN | {Feature.MOVABLE, Feature.LOWER, Feature.SQUINT}
_GENES = _ROWS | _EXTREMES | {Feature.IMMOVABLE, Feature.THINNING, Feature.SPACING_BITS}
_WEIGHTS = frozenset({Feature.AMPLITUDE, Feature.PHASE, Feature.COMPLEX, Feature.SHAPED})
_COUPLED = frozenset({Feature.COUPLED, Feature.MEASURED})
_WEIGHTS |= _COUPLED | {Feature.EFFICIENCY, Feature.TWO_WAY}
_CONVEX = _GIVEN | _EXTREMES | {Feature.AMPLITUDE, Feature.COMPLEX}
_SMOOTH = _ROWS | _WEIGHTS | {Feature.FREE}
_LATTICE = (_PENCIL - {Feature.MOVABLE}) | {Feature.GRID, Feature.FIXED, Feature.LATTICE}
_LATTICE |= {Feature.IMMOVABLE, Feature.THINNING, Feature.CUTS}
_LATTICE |= {Feature.SCAN, Feature.STEERED, Feature.WIDEBAND, Feature.SQUINT}
_FIT = frozenset({Feature.LINEAR, Feature.MOVABLE, Feature.IMMOVABLE})
_TARGET = frozenset({Feature.TARGET})
_SPECIFIED = frozenset({Feature.SPECIFIED})
_GENERAL = frozenset(Feature) - _TARGET - _EXTREMES
_GENERAL -= {Feature.SPACING_BITS, Feature.BANDS, Feature.TWO_WAY}


def _with_scipy(module: str, driver: str) -> Callable[[Session, Method], None]:
    """Importing SciPy takes longer than most native runs, so it waits until a driver needs it."""

    def drive(session: Session, options: Method) -> None:
        found = getattr(importlib.import_module(f".{module}", __package__), driver)
        with serial_blas():
            found(session, options)

    return drive


DECLARED += [
    Declaration(GA, native.evolve, _GENES),
    Declaration(MBCGA, native.evolve, _GENES),
    Declaration(
        IterativeFourier,
        native.fourier,
        _LATTICE,
        frozenset({Feature.THINNING}),
        check=native.check_lattice,
    ),
    Declaration(LeastSquares, _with_scipy("least_squares", "least_squares"), _FIT | _TARGET),
    # The solvers of these two are dense.
    Declaration(
        Perturbation, _with_scipy("perturbation", "perturbation"), _PENCIL, most_elements=1000
    ),
    Declaration(
        Lexicographic,
        _with_scipy("lexicographic", "lexicographic"),
        _PENCIL | _LIMITS,
        most_elements=200,
    ),
    # Under coupling, the efficiency of the sources is no convex limit.
    *(
        Declaration(Auto, convex, _CONVEX | more, proves=True)
        for more in ({Feature.EFFICIENCY}, _COUPLED)
    ),
    Declaration(
        Refine,
        native.refine,
        _SMOOTH,
        unless_given={"start": _EXTREMES},
        given={"start": frozenset({Feature.THINNING})},
        in_auto=True,
        check=native.check_start,
    ),
    Declaration(Auto, native.anneal, _GENES | _WEIGHTS | {Feature.STEPS}),
    Declaration(Auto, native.anneal, _SMOOTH | _EXTREMES | {Feature.STEPS}),
    Declaration(
        Auto,
        _with_scipy("least_squares", "polished_search"),
        _FIT,
        unless_given={"good_enough_db": _TARGET},
    ),
    Declaration(Auto, specified.search, _GENERAL, _SPECIFIED),
    Declaration(Refine, specified.search, _GENERAL, _SPECIFIED, check=native.check_start),
]
