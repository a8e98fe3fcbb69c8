"""What a worker does, and the record that it returns for each case."""

import json
import math
import re
import time
import zlib
from dataclasses import dataclass
from typing import Any, Protocol

from .. import _core
from .._methods.session import Session
from .._methods.synthesize import solve
from .._model.problem import Problem
from .._model.result import Result, outcome_to_plain
from . import first_release

METRICS = (
    "psll_db",
    "psll_visible_db",
    "mse",
    "hpbw_deg",
    "fnbw_deg",
    "directivity_dbi",
    "elements",
    "aperture",
    "min_spacing",
    "null_db",
    "bound_db",
    "margin_db",
    "efficiency",
    "dynamic_range_db",
)
# These columns follow, in a sweep that has a specified problem or an element's EIRP.
SPECIFIED_METRICS = (
    "maximized",
    "eirp_dbw",
    "backoff_db",
    "eirp_loss_db",
    "difference_null_db",
    "difference_slope",
)
POLARISED_METRICS = ("co_polar_dbi", "cross_polar_db", "axial_ratio_db")  # and these come last
_HEAD = re.compile(rb'\{"problem":"([0-9a-f]{16})","seed":(\d+),"failed":(true|false),"row":')
_VERSION = re.compile(rb'"version":"([^"]*)"')
_TAIL = len(b',"crc":"00000000"}\n')
_decode = json.JSONDecoder().raw_decode
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False).encode


class Job(Protocol):
    """What is run once for each seed. It holds all its data, so a worker needs no file."""

    def run(self, seed: int, threads: int) -> tuple[dict[str, Any], object]:
        """The case's row, and its whole outcome in JSON's types."""


@dataclass(frozen=True)
class DesignJob:
    problem: Problem
    time_limit: float | None

    def run(self, seed: int, threads: int) -> tuple[dict[str, Any], object]:
        session = Session.of(self.problem, seed, threads, self.time_limit or math.inf)
        result = solve(session, self.problem.method)
        return _row(result) | {"seconds": result.seconds}, outcome_to_plain(result)


@dataclass(frozen=True)
class Chunk:
    """Cases for one worker."""

    groups: list[tuple[int, Job, list[int]]]  # identity, job, seeds
    threads: int

    def __len__(self) -> int:
        return sum(len(seeds) for _, _, seeds in self.groups)

    def singles(self) -> list["Chunk"]:
        return [
            Chunk([(identity, job, [seed])], self.threads)
            for identity, job, seeds in self.groups
            for seed in seeds
        ]


def _record(identity: int, seed: int, row: dict[str, Any], result: object) -> bytes:
    """One line of JSON that ends in the CRC of what stands before it."""
    fields = {
        "problem": f"{identity:016x}",
        "seed": seed,
        "failed": result is None,
        "row": row | {"version": _core.version},
        "result": result,
    }
    body = _encode(fields).encode()[:-1]
    return b'%s,"crc":"%08x"}\n' % (body, zlib.crc32(body))


def head_of(line: bytes) -> tuple[int, int, bool] | None:
    """The identity, the seed and whether the case failed; None if the line is torn or damaged."""
    head = _HEAD.match(line)
    if head is None or line[-_TAIL:] != b',"crc":"%08x"}\n' % zlib.crc32(line[:-_TAIL]):
        return None
    return int(head[1], 16), int(head[2]), head[3] == b"true"


def row_of(line: bytes) -> dict[str, Any]:
    """A whole record's figures, without parsing its design."""
    row: dict[str, Any] = _decode(line.decode(), line.index(b'"row":') + 6)[0]
    if "version" not in row:  # as in release 0.1.0, whose results alone have it
        version = _VERSION.search(line)
        row["version"] = version[1].decode() if version else first_release.VERSION
    return row


def further_metrics(problem: Problem) -> tuple[str, ...]:
    """Those that its rows have beside `METRICS`."""
    specified = any(band.general for band in problem._bands)
    specified = specified or problem.element_eirp_dbw is not None
    return SPECIFIED_METRICS * specified + POLARISED_METRICS * problem._bands[0].goal._polarised


def _row(result: Result) -> dict[str, Any]:
    bands, names = [], METRICS + further_metrics(result.problem)
    for _, array in result._judged:
        values = vars(array.metrics) | {"null_db": max(array.metrics.null_depths_db, default=None)}
        values["margin_db"] = min((mask.margin_db for mask in array.metrics.masks), default=None)
        bands.append(
            {
                name: "-inf" if values[name] == -math.inf else values[name]
                for name in names
                if values[name] is not None
            }
        )
    status = "ok" if result.success else "unmet"
    return {
        "status": status,
        "nfev": result.nfev,
        "message": "; ".join(result.unmet + result.notes),
        "bands": bands,
    }


def failure(identity: int, seed: int, error: BaseException) -> bytes:
    cause = f"{type(error).__name__}: {error}"
    return _record(identity, seed, {"status": "failed", "message": cause, "bands": []}, None)


def run_chunk(chunk: Chunk) -> tuple[bytes, float]:
    """The records, and the seconds that they took."""
    started, records = time.monotonic(), []
    for identity, job, seeds in chunk.groups:
        for seed in seeds:
            try:
                records.append(_record(identity, seed, *job.run(seed, chunk.threads)))
            except Exception as error:  # whatever one case does, the others go on
                records.append(failure(identity, seed, error))
    return b"".join(records), time.monotonic() - started
