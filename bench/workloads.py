"""Each workload with everyone who can do it. `scale` is 1 for its usual size, or 10."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any
from unittest import mock

import numpy as np

import arraysynth_fast as asf
from arraysynth_fast._pattern import nufft

from .peers import descent, plain, random_planar, skilled, sums, thinning
from .peers.recurrence import numba_psll
from .support import problem

OURS, NO_NUFFT = "arraysynth_fast", "without FINUFFT"
_EDGE_LOBES = 1.1  # where the peers that need it are told the main lobe ends


@dataclass
class Entry:
    call: Callable[[], Any]
    share: float = 1.0  # of the work that `call` does; its time is scaled up from that
    error: Callable[[Any], str] | None = None  # if not the contest's


@dataclass
class Contest:
    title: str
    ours: Callable[[int], Any]  # given the number of threads
    peers: dict[str, Entry]
    error: Callable[[Any], str]
    fmas: float | None = None  # in our matrix product, counted in single precision
    entries: dict[str, Entry] = field(init=False)

    def __post_init__(self) -> None:
        self.entries = {OURS: Entry(lambda: self.ours(1))} | self.peers


def _own_kernels(call: Callable[[int], Any]) -> Entry:
    def without() -> Any:
        with mock.patch.object(nufft, "_library", lambda: None):
            return call(1)

    return Entry(without)


def _level_error(x: np.ndarray) -> Callable[[Any], str]:
    """Against a sum at 300 samples a lobe, on the first few arrays."""
    some = np.atleast_2d(x)[: max(2048 // x.shape[-1], 1)]
    truth = sums.numpy_psll(some, int(300 * np.ptp(some[0])))

    def error(levels: Any) -> str:
        found = np.atleast_1d(levels)[: truth.size]
        return f"{abs(found - truth[: found.size]).max():.4f} dB"

    return error


def _field_error(
    x: np.ndarray, y: np.ndarray, w: np.ndarray, u: np.ndarray, v: np.ndarray
) -> Callable[[Any], str]:
    """Against an extended-precision sum at the first directions, relative to the sum of |w|."""
    turns = np.outer(u[:100].astype(np.longdouble), x) + np.outer(v[:100].astype(np.longdouble), y)
    truth = np.exp(8j * np.arctan(np.longdouble(1)) * turns) @ w
    return lambda values: f"{abs(np.ravel(values)[:100] - truth).max() / abs(w).sum():.0e}"


def _plane(count: int, side: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return *rng.uniform(-side / 2, side / 2, (2, count)), np.exp(2j * np.pi * rng.random(count))


def one_call(scale: int) -> Contest:
    x, samples = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, 32 * scale)), 512 * scale
    edge = _EDGE_LOBES / np.ptp(x)
    peers = {
        "Numba, recurrence": Entry(lambda: numba_psll(x[None], samples)),
        "Numba, rotation": Entry(lambda: skilled.numba_lines(x[None], edge, samples)),
        "NumPy, one product": Entry(lambda: skilled.numpy_lines(x[None], edge, samples)),
        "plain NumPy": Entry(lambda: sums.numpy_psll(x, samples)),
        "plain Python": Entry(lambda: plain.sampled_psll(x.tolist(), samples)),
    }
    return Contest(
        f"One `psll`, {x.size} elements",
        lambda threads: asf.psll(x, workers=threads),
        peers,
        _level_error(x),
    )


def batch(scale: int) -> Contest:
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1, (1000 * scale, 64)), axis=1)
    edge = _EDGE_LOBES / float(np.ptp(x, axis=1).mean())
    peers = {
        "Numba, recurrence": Entry(lambda: numba_psll(x, 512)),
        "Numba, rotation": Entry(lambda: skilled.numba_lines(x, edge, 512)),
        "NumPy, one product": Entry(lambda: skilled.numpy_lines(x, edge, 512)),
        "plain NumPy": Entry(lambda: sums.numpy_psll(x[:100], 512), 100 / len(x)),
        "plain Python": Entry(
            lambda: [plain.sampled_psll(row, 512) for row in x[:32].tolist()], 32 / len(x)
        ),
    }
    title = f"`psll` of {len(x):,} arrays of 64"
    return Contest(
        title,
        lambda threads: asf.psll(x, workers=threads),
        peers,
        _level_error(x),
        2 * x.size * 160,
    )


def scattered(scale: int) -> Contest:
    x, y, w = _plane(256 * scale, 16)
    theta, phi = np.meshgrid(
        np.radians(np.arange(90.0, -1, -1)), np.radians(np.arange(361.0)), indexing="ij"
    )
    u, v = (np.sin(theta) * np.cos(phi)).ravel(), (np.sin(theta) * np.sin(phi)).ravel()
    rows = 91 // scale

    def ours(threads: int) -> Any:
        return asf.array_factor(x, y, u=u, v=v, weights=w, workers=threads)

    peers = {
        NO_NUFFT: _own_kernels(ours),
        "FINUFFT": Entry(lambda: sums.finufft_scattered(x, y, w, u, v, 2e-13)),
        "plain NumPy": Entry(
            lambda: sums.numpy_scattered(x, y, w, u[: rows * 361], v[: rows * 361]), rows / 91
        ),
        "phased-array-modeling": Entry(
            lambda: sums.pam_scattered(x, y, w, theta[:rows], phi[:rows]), rows / 91
        ),
    }
    return Contest(
        f"{x.size:,} elements, 91 × 361 directions", ours, peers, _field_error(x, y, w, u, v)
    )


def grid(scale: int) -> Contest:
    x, y, w = _plane(128 * scale, 16)
    axis, transform = sums.FinufftGrid.axis(256), sums.FinufftGrid(256, 2e-13)

    def ours(threads: int) -> Any:
        return asf.array_factor_grid(x, y, u=axis, v=axis, weights=w, workers=threads)

    peers = {
        NO_NUFFT: _own_kernels(ours),
        "FINUFFT": Entry(lambda: transform(x, y, w)),
        "NumPy": Entry(lambda: sums.numpy_grid(x, y, w, axis)),
    }
    error = _field_error(x, y, w, np.full(100, axis[0]), axis)
    return Contest(
        f"{x.size:,} elements, 256² grid",
        ours,
        peers,
        error,
        4 * x.size * 256**2 if scale == 1 else None,
    )


def whole_sky(scale: int) -> Contest:
    span = 16 * scale**0.5
    x, y, _ = _plane(256 * scale, span)
    side, w = 2 * round(8 * span), np.ones(x.size, complex)
    axis, transform = sums.FinufftGrid.axis(side), sums.FinufftGrid(side, 1e-6)
    truth = sums.polished_sky_psll(x, y, sums.numpy_grid(x, y, w, axis), axis)

    def error(level: float) -> str:
        return f"{abs(level - truth):.4f} dB"

    quarter = skilled.NumpySky(side, _EDGE_LOBES / span)
    peers = {
        "NumPy, one real product": Entry(lambda: quarter(x, y)),
        f"FINUFFT, the {side}² grid alone": Entry(
            lambda: transform(x, y, w), error=lambda f: error(sums.grid_psll(f, axis))
        ),
        "plain NumPy": Entry(lambda: sums.grid_psll(sums.numpy_grid(x, y, w, axis), axis)),
    }
    title = f"Whole-sky `psll`, {x.size:,} elements in {span:.0f}² λ²"
    return Contest(
        title,
        lambda threads: asf.psll(x, y, workers=threads),
        peers,
        error,
        2 * x.size * 2 * (4 * span) ** 2,
    )


def _level(result: asf.Result) -> str:
    return f"reaches {result.arrays[0].metrics.psll_db:.1f} dB"


def ga(scale: int) -> Contest:
    given, size = problem("thinned48"), 200 * scale
    task, options = thinning.Thinning(given), asf.GA(population=size)

    def entry(solver: Callable[..., Any], generations: int = 100) -> Entry:
        def error(genes: Any) -> str:
            if generations < 100:
                return ""
            level = task.judged(*task.split(genes))
            return f"reaches {level:.1f} dB" if np.isfinite(level) else "misses the beamwidth"

        return Entry(lambda: solver(task, 1, size, generations), (generations + 2) / 102, error)

    peers = {
        "Numba, cosine table": entry(thinning.numba_ga),
        "NumPy, cosine table": entry(thinning.numpy_ga),
        "PyGAD, cosine table": entry(thinning.pygad_ga, 100 // scale),
        "plain Python": entry(thinning.python_ga, 100 // scale),
    }
    title = f"`ga`, thinned48, {size:,} × 100"
    return Contest(
        title, lambda threads: asf.synthesize(given, options, workers=threads), peers, _level
    )


def mbc_ga(scale: int) -> Contest:
    given, size, generations = problem("random16x8_cuts"), 1000 * scale, 300 if scale == 1 else 10
    options = asf.MBCGA(population=size)

    def entry(dtype: type) -> Entry:
        task = random_planar.RandomPlanar(given, dtype)
        return Entry(
            lambda: random_planar.numpy_mbc_ga(task, 1, size, generations),
            (generations + 1) / 301,
            lambda genes: f"reaches {task.judged(genes):.1f} dB" if scale == 1 else "",
        )

    peers = {"NumPy, single precision": entry(np.float32)}
    title = f"`mbc-ga`, random16x8_cuts, {size:,} × 300"
    return Contest(
        title, lambda threads: asf.synthesize(given, options, workers=threads), peers, _level
    )


def _sparse(scale: int) -> asf.Problem:
    given = problem("sparse152")
    layout = replace(given.layout, elements=152 * scale, aperture=98.5 * scale)
    return asf.Problem(layout, asf.Goal(sidelobes_from_u=given.goal.sidelobes_from_u / scale))


def objective(scale: int) -> Contest:
    given = _sparse(scale)
    length, edge = given.layout.aperture, given.goal.sidelobes_from_u
    x = np.linspace(0, length, 152 * scale) + np.random.default_rng(0).normal(0, 0.1, 152 * scale)
    native, u = (
        asf.SidelobeObjective(given.goal, length),
        np.linspace(edge, 1, int(8 * length * (1 - edge))),
    )
    peers = {"plain NumPy": Entry(lambda: sums.numpy_objective(x, u, 32))}
    return Contest(
        f"Objective and gradient, {x.size:,} elements", lambda _: native(x), peers, lambda _: ""
    )


def refinement(scale: int) -> Contest:
    given = _sparse(scale)
    peers = {
        "SciPy L-BFGS-B, our objective": Entry(
            lambda: descent.scipy_descent(given, native=True), error="reaches {:.1f} dB".format
        )
    }
    if scale == 1:
        peers["SciPy L-BFGS-B, NumPy"] = Entry(
            lambda: descent.scipy_descent(given, native=False), error="reaches {:.1f} dB".format
        )
    title = f"`refine`, one start, {152 * scale:,} elements"
    return Contest(
        title,
        lambda threads: asf.synthesize(given, asf.Refine(starts=1), workers=threads),
        peers,
        _level,
    )


WORKLOADS = (one_call, batch, scattered, grid, whole_sky, ga, mbc_ga, objective, refinement)
