"""Reads stored results."""

import math
from os import PathLike
from typing import Any

from .._model.plain import READERS, Plain, joined
from .._model.problem import Problem
from .._model.resolved import ResolvedBand
from .._model.result import Result, Stage
from .._pattern.array import DesignedArray
from .._pattern.metrics import Lobe, Margin, Metrics
from .._util.checks import reals
from .._util.files import decoded, naming, read_bytes
from .._util.stored import read_stored
from .formats import signatures
from .problems import Reader


def _level(value: float | None) -> float:
    return -math.inf if value is None else float(value)


def _metrics(plain: Plain, on_cuts: bool) -> Metrics:
    values = dict(plain)
    values["psll_db"] = _level(plain["psll_db"])
    visible = plain["psll_visible_db"]
    values["psll_visible_db"] = None if visible is None and not on_cuts else _level(visible)
    values["null_depths_db"] = tuple(map(_level, plain["null_depths_db"]))
    values["hpbw_cuts_deg"] = tuple(plain["hpbw_cuts_deg"])
    values["beam"] = Lobe(**plain["beam"])
    for name in ("peak_sidelobe", "worst_beam", "maximized_at"):
        values[name] = plain.get(name) and Lobe(**plain[name])
    for name in ("sidelobes", "grating_lobes"):
        values[name] = tuple(Lobe(**lobe) for lobe in plain[name])
    values["masks"] = tuple(
        Margin(**mask | {"at": Lobe(**mask["at"])}) for mask in plain.get("masks", ())
    )
    values["edge_u"] = plain.get("edge_u") and tuple(plain["edge_u"])
    values["ideal"] = plain.get("ideal") and _metrics(plain["ideal"], on_cuts)
    reflections = plain.get("active_reflection", ())
    values["active_reflection"] = tuple(each and complex(*each) for each in reflections)
    return Metrics(**values)


def _counts(plain: Plain) -> Any:
    if "history_nfev" not in plain:
        return None
    counts = reals("history_nfev", plain["history_nfev"], 1e18)
    if counts.shape != (len(plain["history"]),):
        raise ValueError("history_nfev must have a count for each point of the history")
    return counts


def outcome_from_plain(plain: Plain, problem: Problem) -> Result:
    def array(stored: Plain, band: ResolvedBand, judged: bool = True) -> DesignedArray:
        metrics = _metrics(stored["metrics"], judged and band.on_cuts)
        values: Plain = joined(stored) | band.recorded | {"metrics": metrics}
        if band.subarrays:
            values["subarray"] = stored["subarray"]
        return DesignedArray(**values)

    bands = problem._bands
    one_way = not bands[0].transmitters
    arrays = [array(*each, one_way) for each in zip(plain["arrays"], bands, strict=True)]
    return Result(
        two_way=None if one_way else array(plain["two_way"], bands[0]),
        problem=problem,
        seed=plain["seed"],
        version=plain["version"],
        arrays=tuple(arrays),
        history=reals("history", plain["history"], 1e300),
        history_nfev=_counts(plain),
        nfev=plain["nfev"],
        stages=tuple(Stage(**stage) for stage in plain["stages"]),
        status=plain["status"],
        unmet=tuple(plain["unmet"]),
        notes=tuple(plain["notes"]),
    )


def _from_text(text: str) -> Result:
    with read_stored(text, "result") as plain:
        problem = Reader().problem(plain["problem"])
        return outcome_from_plain(plain, problem._resolved(problem.method))


READERS["result"] = _from_text


def load_result(path: str | PathLike[str]) -> Result:
    """Read a file that `Result.save` wrote, in this or any earlier release.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Result
        Equal to the one that was saved.

    Raises
    ------
    ValueError
        If it is damaged, or in a later format.
    OSError
        If it cannot be opened.

    Examples
    --------
    >>> line = asf.Layout("linear", 16, symmetric=True, min_spacing=0.5, max_aperture=10)
    >>> problem = asf.Problem(line, asf.Goal(sidelobes_from_u=0.15))
    >>> asf.synthesize(problem, "ga").save("result.json")
    >>> asf.load_result("result.json").metrics.elements
    16
    """
    with naming(path) as file:
        data = read_bytes(file)
        signatures.require(signatures.format_of(data, file), signatures.RESULT)
        return _from_text(decoded(data))
