"""Users' coordinates and weights, checked and broadcast for the kernels."""

import functools
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._util.checks import MAX_OUTPUT, MAX_WEIGHT, Complexes, Reals, complexes, reals

_NAMES = ("x", "y", "z", "weights")


class Batch:
    """Arrays of N elements each. Leading axes broadcast without being copied."""

    __slots__ = ("elements", "native", "shape", "weights", "x", "y", "z")

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        leading: tuple[int, ...] = (),
        keep_real: bool = False,
    ) -> None:
        """With `keep_real`, a NumPy array of real weights is not converted to complex numbers."""
        real = keep_real and type(weights) is np.ndarray and weights.dtype.kind in "biuf"
        convert = functools.partial(reals, limit=MAX_WEIGHT) if real else complexes
        parts: list[Any] = [
            reals("x", x),
            None if y is None else reals("y", y),
            None if z is None else reals("z", z),
            None if weights is None else convert("weights", weights),
        ]
        full = parts[0].shape
        starts = None
        uneven = bool(leading) or not full
        for part in parts:
            uneven = uneven or (part is not None and part.shape != full)
        if uneven:
            full = _common_shape(parts, leading)
            parts = [None if p is None else _widened(p, full[-1]) for p in parts]
            starts = [None if p is None else _starts(p, full) for p in parts]
        if full[-1] == 0:
            raise ValueError(f"x must have at least one element; got shape {full}")
        self.x: Reals = parts[0]
        self.y: Reals | None = parts[1]
        self.z: Reals | None = parts[2]
        self.weights: Complexes | None = parts[3]
        self.shape: tuple[int, ...] = full[:-1]
        self.elements: int = full[-1]
        self.native = (self.x, self.y, self.z, self.weights, math.prod(self.shape), starts)

    @property
    def has_real_rows(self) -> bool:
        """Whether each array has a row of its own of weights that were kept real."""
        own = self.weights
        return own is not None and own.dtype.kind == "f" and own.shape[:-1] == self.shape

    def require_single(self, function: str) -> None:
        if self.shape:
            raise ValueError(
                f"{function} takes one array, of shape (N,); got {(*self.shape, self.elements)}"
            )


def check_columns(**parts: ArrayLike | None) -> None:
    """A column of N values broadcasts as N arrays, which is seldom what its user means."""
    shapes = {name: np.shape(part) for name, part in parts.items() if part is not None}
    elements = max(shape[-1] if shape else 1 for shape in shapes.values())
    for name, shape in shapes.items():
        if len(shape) < 2 or shape[-1] != 1 or shape[-2] == 1:
            continue
        fault = (
            f"{name} has shape {shape}, but the elements run along the last axis; "
            f"give one array of {shape[-2]} elements the shape ({shape[-2]},)"
        )
        if elements == 1:
            raise ValueError(fault)
        if shape[-2] == elements:
            warnings.warn(fault, stacklevel=3)


def _common_shape(parts: list[Any], leading: tuple[int, ...]) -> tuple[int, ...]:
    shapes = {name: p.shape for name, p in zip(_NAMES, parts, strict=True) if p is not None}
    if not any(shapes.values()):
        raise ValueError("x must be an array of positions; got a single number")
    if leading:
        shapes["beam_uv"] = (*leading, 1)
    try:
        full = np.broadcast_shapes(*shapes.values())
    except ValueError:
        found = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"shapes must broadcast to (..., N); got {found}") from None
    if math.prod(full[:-1]) > MAX_OUTPUT // 16:
        raise ValueError(f"a batch holds at most {MAX_OUTPUT // 16} arrays; got shape {full}")
    return full


def _widened(part: NDArray[Any], elements: int) -> NDArray[Any]:
    if part.shape[-1:] == (elements,):
        return part
    return np.ascontiguousarray(np.broadcast_to(part, (*part.shape[:-1], elements)))


def _starts(part: NDArray[Any], full: tuple[int, ...]) -> NDArray[np.intp] | None:
    if part.shape == full:
        return None
    own = np.arange(math.prod(part.shape[:-1]), dtype=np.intp).reshape(part.shape[:-1])
    return np.broadcast_to(own * full[-1], full[:-1]).ravel()
