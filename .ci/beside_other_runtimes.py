"""A wheel's own OpenMP beside scikit-learn's and Numba's, imported in the order given."""

import importlib
import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor

os.environ["NUMBA_THREADING_LAYER"] = "omp"
for name in sys.argv[1:]:
    importlib.import_module(name)

import numba  # noqa: E402
import numpy as np  # noqa: E402
import threadpoolctl  # noqa: E402
from sklearn.cluster import KMeans  # noqa: E402

import arraysynth_fast as asf  # noqa: E402

LINES = np.cumsum(np.random.default_rng(1).uniform(0.5, 1, (20_000, 64)), axis=1)


@numba.njit(parallel=True)
def total(values: np.ndarray) -> float:
    return values.sum()


def work(_: int) -> np.ndarray:
    assert KMeans(4, n_init=1).fit(LINES).inertia_ > 0
    assert np.isclose(total(LINES), LINES.sum())
    return asf.psll(LINES, workers=2)


alone = asf.psll(LINES, workers=1)
assert np.array_equal(work(0), alone)
with ThreadPoolExecutor(3) as pool:
    assert all(np.array_equal(levels, alone) for levels in pool.map(work, range(6)))
with multiprocessing.get_context("fork").Pool(1) as children:
    assert np.array_equal(children.apply(asf.psll, (LINES,), {"workers": 2}), alone)

runtimes = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "openmp"]
assert any("arraysynth_fast.libs" in each["filepath"] for each in runtimes), runtimes
for limit in (1, 2):
    with threadpoolctl.threadpool_limits(limit, user_api="openmp"):
        assert asf._core.available_threads() == limit
print(f"{len(runtimes)} OpenMP runtimes live together, and threadpoolctl controls ours")
