"""Array factors against an extended-precision sum, within the bound in docs/accuracy.md."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest

import arraysynth_fast as asf
from arraysynth_fast import _core
from arraysynth_fast._pattern import nufft

EPSILON = 2.0**-53


def exact(x, y, z, w, u, v):
    x, y, z, u, v = (np.asarray(a, np.longdouble) for a in (x, y, z, u, v))
    turns = np.multiply.outer(u, x) + np.multiply.outer(v, y)
    turns += np.multiply.outer(np.sqrt(np.maximum(1 - u * u - v * v, 0)), z)
    return np.exp(8j * np.arctan(np.longdouble(1)) * (turns - np.rint(turns))) @ w


def bound(x, y, w, u, v):
    turns = abs(x) * abs(u).max() + abs(y) * abs(v).max()
    return EPSILON * abs(w) @ (40 + 2 * len(x) + 100 * turns)


def elements(count, size):
    rng = np.random.default_rng(count)
    return *rng.uniform(-size, size, (2, count)), rng.normal(size=count) + 1j * rng.normal(
        size=count
    )


@pytest.fixture
def own_kernels(monkeypatch):
    monkeypatch.setattr(nufft, "_library", lambda: None)


@pytest.mark.usefixtures("own_kernels")
@pytest.mark.parametrize("size", [0.5, 40, 1e5])
@pytest.mark.parametrize("count", [1, 2, 7, 16, 97, 300])
class TestBound:
    @pytest.mark.parametrize("directions", [1, 15, 257])
    def test_scattered(self, count, size, directions):
        x, y, w = elements(count, size)
        u, v = np.random.default_rng(1).uniform(-0.7, 0.7, (2, directions))
        error = asf.array_factor(x, y, u=u, v=v, weights=w) - exact(x, y, 0 * x, w, u, v)
        assert abs(error).max() <= bound(x, y, w, u, v)

    @pytest.mark.parametrize("directions", [64, 1001])
    def test_even_line(self, count, size, directions):
        x, _, w = elements(count, size)
        u = np.linspace(-0.9, 1, directions)
        error = asf.array_factor(x, u=u, weights=w) - exact(x, 0 * x, 0 * x, w, u, 0 * u)
        assert abs(error).max() <= bound(x, 0 * x, w, u, u)

    @pytest.mark.parametrize(
        "v",
        [
            np.linspace(-1, 1, 33),
            np.linspace(0.1, 0.7, 290),
            np.geomspace(0.01, 1, 19),
            np.array([0.3]),
        ],
    )
    def test_grid(self, count, size, v):
        x, y, w = elements(count, size)
        y, u = (
            (np.round(y / size * 4) * size / 4 if count == 300 else y),
            np.array([-1, -0.3, 0, 0.11, 0.5, 0.8, 1]),
        )
        error = asf.array_factor_grid(x, y, u=u, v=v, weights=w) - exact(
            x, y, 0 * x, w, *np.meshgrid(u, v, indexing="ij")
        )
        assert abs(error).max() <= bound(x, y, w, u, v)


def test_one_term_against_fifty_digits():
    u = np.random.default_rng(0).uniform(-4, 4, 500)
    with mpmath.workdps(50):
        errors = [
            abs(mpmath.expjpi(2 * mpmath.mpf(t)) - complex(f))
            for t, f in zip(u, asf.array_factor([1.0], u=u), strict=True)
        ]
    assert max(errors) < 10 * EPSILON


@pytest.mark.parametrize("isa", _core.runnable_isas()[:-1])
def test_every_other_instruction_set(isa):
    folder = os.path.dirname(__file__)  # noqa: PTH120
    files = [__file__, f"{folder}/test_known_answers.py"]
    environment = os.environ | {"ARRAYSYNTH_ISA": isa}
    chosen = subprocess.check_output(
        [sys.executable, "-m", "arraysynth_fast", "info"], env=environment, text=True
    )
    assert f"{isa} (this" in chosen
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-k",
        "not every_other and not finufft",
        *files,
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]


def test_heights():
    x, y, w = elements(20, 3)
    u, v = np.random.default_rng(1).uniform(-0.6, 0.6, (2, 5, 9))
    assert np.allclose(
        asf.array_factor(x, y, y[::-1], u=u, v=v, weights=w),
        exact(x, y, y[::-1], w, u, v),
        atol=1e-12,
        rtol=0,
    )
    with pytest.raises(ValueError, match="unit circle"):
        asf.array_factor(x, y, y, u=0.9, v=0.9)


def test_a_uniform_line_is_the_dirichlet_kernel():
    u = np.linspace(0.01, 1, 300)
    assert np.allclose(
        asf.array_factor(np.arange(9) / 2 - 2, u=u), np.sin(4.5 * np.pi * u) / np.sin(np.pi * u / 2)
    )


def test_shapes_broadcast():
    x, w = np.arange(24.0).reshape(2, 1, 3, 4), np.arange(20.0).reshape(5, 1, 4)
    field = asf.array_factor(x, 0.25, u=np.full((6, 1), 0.1), v=np.arange(7) / 9, weights=w)
    assert field.shape == (2, 5, 3, 6, 7)
    assert field[1, 4, 2, 5, 6] == asf.array_factor(
        x[1, 0, 2], 0.25, u=0.1, v=6 / 9, weights=w[4, 0]
    )
    assert asf.array_factor_grid(x, x, u=[0, 1], v=[0.5], weights=w).shape == (2, 5, 3, 2, 1)
    assert asf.array_factor([0, 1], u=[]).shape == (0,)


@pytest.mark.usefixtures("own_kernels")
def test_threads_do_not_change_a_bit():
    x, y, w = elements(500, 20)
    u = np.linspace(-1, 1, 400)
    for call in (
        lambda k: asf.array_factor(x, y, u=u[:, None], v=u[::9], weights=w, workers=k),
        lambda k: asf.array_factor(x, u=np.linspace(0, 1, 99_999), weights=w, workers=k),
        lambda k: asf.array_factor_grid(x, y, u=u, v=u, weights=w, workers=k),
    ):
        assert np.array_equal(call(1), call(2))
        assert np.array_equal(call(1), call(3))


@pytest.mark.parametrize("kind", ["line", "even line", "scattered", "grid"])
def test_finufft_is_used_for_large_sums_within_its_bound(kind, monkeypatch):
    pytest.importorskip("finufft")
    outputs, transformed = [], nufft._transformed
    monkeypatch.setattr(
        nufft, "_transformed", lambda *given: outputs.append(transformed(*given)) or outputs[-1]
    )
    x, y, w = elements(6000, 25)
    x += 40
    u, v = np.random.default_rng(1).uniform(-0.7, 0.7, (2, 6000))
    if kind == "grid":
        u, v = np.linspace(-1, 1, 300), np.linspace(-0.5, 1, 301)
        found, v = asf.array_factor_grid(x, y, u=u, v=v, weights=w).diagonal(), v[:300]
    elif kind == "scattered":
        found = asf.array_factor(x, y, u=u, v=v, weights=w)
    else:
        u, v = (np.linspace(-1, 1, u.size) if kind == "even line" else u), 0 * v
        found = asf.array_factor(x, u=u, weights=w)
    assert outputs[0] is not None
    some = slice(None, None, u.size // 60)
    assert abs(found[some] - exact(x, y, 0 * x, w, u[some], v[some])).max() <= bound(x, y, w, u, v)


@pytest.mark.parametrize(("size", "first_weight"), [(8, 1e9), (1e-3, 1)])
def test_finufft_keeps_the_bound_where_its_errors_add_up(size, first_weight):
    x, y, _ = elements(16_384, size)
    w, axis = np.r_[first_weight, np.ones(x.size - 1)], np.linspace(-1, 1, 256)
    error = asf.array_factor_grid(x, y, u=axis, v=axis, weights=w)[0, ::15]
    error = error - exact(x, y, 0 * x, w, axis[::15] * 0 - 1, axis[::15])
    assert abs(error).max() <= bound(x, y, w, axis, axis)
