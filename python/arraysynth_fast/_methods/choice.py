"""Which method serves which problem, and the driver of each."""

from .._model.options import (
    GA,
    MBCGA,
    METHODS,
    Auto,
    LeastSquares,
    Lexicographic,
    Method,
    Perturbation,
    Refine,
)
from .._model.problem import Problem
from .._util.threads import serial_blas
from . import native
from .session import Session
from .starts import check_start

_MOST_ELEMENTS = {Perturbation: 1000, Lexicographic: 200}  # their solvers are dense


def _obstacle(problem: Problem, method: Method) -> str | None:
    """What in the problem the method cannot serve."""
    bands = problem._bands
    fit = bands[0].goal.target is not None
    if isinstance(method, Auto):
        return (
            "target_file with good_enough_db" if fit and method.good_enough_db is not None else None
        )
    if isinstance(method, LeastSquares):
        return None if fit else "a goal without target_file"
    if fit:
        return "target_file"
    kinds = [band.layout.kind for band in bands]
    if isinstance(method, GA | MBCGA):
        return "a free layout" if "free" in kinds else None
    keys = [key for band in bands for key in band.layout._given("spacing_bits", "thinning")]
    if "spacing_bits" in keys:
        return "spacing_bits"
    if "fixed" in kinds or all(band.layout._rigid for band in bands):
        return "sites that cannot move"
    if isinstance(method, Refine):
        return "thinning without a start" if keys and method.start is None else None
    if keys or len(bands) > 1 or kinds != ["linear"]:
        return (
            keys[0] if keys else "a shared aperture" if len(bands) > 1 else f"a {kinds[0]} layout"
        )
    if bands[0].layout._counts[0] > (most := _MOST_ELEMENTS[type(method)]):
        return f"more than {most} elements"
    if isinstance(method, Perturbation):
        return next(iter(bands[0].goal._given("max_hpbw_deg", "scan_deg", "nulls_deg")), None)
    return None


def check_method(problem: Problem, method: Method) -> None:
    if obstacle := _obstacle(problem, method):
        able = [name for name, kind in METHODS.items() if not _obstacle(problem, kind())]
        raise ValueError(
            f"method {method.name} cannot serve {obstacle}; these can: {', '.join(able)}"
        )
    if isinstance(method, Refine) and isinstance(method.start, tuple):
        if len(method.start) != len(problem._bands):
            raise ValueError(
                f"start needs one array for each of {len(problem._bands)} bands; "
                f"got {len(method.start)}"
            )
        for start, band in zip(method.start, problem._bands, strict=True):
            check_start(start, band)


def _with_scipy(session: Session, method: Method) -> None:
    # Importing SciPy takes longer than most native runs, so it waits until here.
    from .least_squares import least_squares, polished_search
    from .lexicographic import lexicographic
    from .perturbation import perturbation

    with serial_blas():
        if isinstance(method, LeastSquares):
            least_squares(session, method)
        elif isinstance(method, Perturbation):
            perturbation(session, method)
        elif isinstance(method, Lexicographic):
            lexicographic(session, method)
        else:
            polished_search(session)


def drive(session: Session, method: Method) -> None:
    if isinstance(method, GA | MBCGA):
        native.evolve(session, method)
    elif isinstance(method, Refine):
        native.refine(session, method)
    elif isinstance(method, Auto) and session.problem._bands[0].goal.target is None:
        native.auto(session, method)
    else:
        _with_scipy(session, method)
