"""Elements that share a weight: given groups, runs on a line, or the tiles of a grid."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import _core
from ..._util.checks import (
    MAX_ELEMENTS,
    brief,
    choice,
    integer,
    is_sequence,
    pair,
    several,
)
from ..._util.record import Record, read_only
from ..layouts.layout import Layout

Labels = NDArray[np.int64]
Cell = tuple[int, int]
Shape = tuple[Cell, ...]
ShapeName = Literal["domino", "L-tromino"]

_NAMED: dict[str, Shape] = {"domino": ((0, 0), (1, 0)), "L-tromino": ((0, 0), (1, 0), (0, 1))}
_MOST_SHAPES, _WIDEST_SHAPE = 32, 8
_MOST_LABEL = 10**9


def _label(name: str, value: object) -> int:
    if is_sequence(value):
        raise TypeError(
            f"{name} must be one flat list, with a whole number for each site; a grid's site "
            "(i, k) is number i * ny + k"
        )
    return integer(name, value, -_MOST_LABEL, _MOST_LABEL)


def at_origin(cells: Sequence[Cell]) -> Shape:
    """Sorted, and moved so that the least x and the least y are 0."""
    left, bottom = (min(axis) for axis in zip(*cells, strict=True))
    return tuple(sorted((x - left, y - bottom) for x, y in cells))


def _quarter_turns(shape: Shape) -> list[Shape]:
    turns = [shape]
    for _ in range(3):
        turns.append(at_origin([(-y, x) for x, y in turns[-1]]))
    return turns


def _shape(name: str, value: Any) -> str | Shape:
    if isinstance(value, str):
        return choice(name, value, _NAMED)
    if not is_sequence(value) or not all(map(is_sequence, value)):
        raise TypeError(
            f"each of {name} must be a name or a list of cells, as in "
            f'["domino", [[0, 0], [1, 0], [2, 0]]]; got {brief(value)}'
        )
    index = functools.partial(integer, low=-1000, high=1000)
    cells = several(f"a cell of {name}", value, functools.partial(pair, check=index))
    written = brief([list(cell) for cell in cells])
    if len(set(cells)) < len(cells):
        raise ValueError(f"a shape must not list a cell twice; got {written}")
    if max(map(max, at_origin(cells))) >= _WIDEST_SHAPE:
        raise ValueError(f"a shape may span at most {_WIDEST_SHAPE} cells each way; got {written}")
    reached = [cells[0]]
    for x, y in reached:
        beside = {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)}
        reached += beside.intersection(cells).difference(reached)
    if len(reached) < len(cells):
        raise ValueError(f"the cells of a shape must join along their sides; got {written}")
    return cells


@dataclass(frozen=True, eq=False, kw_only=True)
class Subarrays(Record):
    """A problem file's ``[subarrays]``: groups of elements that share a weight.

    Give one of `labels`, `count` and `shapes`. Each array of the result has ``subarray``.

    Parameters
    ----------
    labels
        The groups: a whole number for each site, in the order of a result's sites. A grid's site
        (i, k) is number ``i * ny + k``.
    count
        Design this many runs of neighbours on a line. Their lengths are free.
    shapes
        Design a tiling of a grid. Each shape is ``"domino"``, ``"L-tromino"``, or a list of cells
        ``[i, k]``. A tile may be turned by quarter turns, but is not mirrored.
    steering
        ``"subarray"`` (the default) if a group has one phase shifter, which steers its centroid.
        ``"element"`` if each element still has its own.

    Raises
    ------
    ValueError
        If a value is out of range, or the groups are stated in two ways.

    Examples
    --------
    >>> line, pairs = asf.Layout("linear", 8, spacing=0.5), [0, 0, 1, 1, 2, 2, 3, 3]
    >>> problem = asf.Problem(
    ...     line, weights=asf.Weights("amplitude"), subarrays=asf.Subarrays(labels=pairs)
    ... )
    >>> asf.synthesize(problem).array.subarray
    array([0, 0, 1, 1, 2, 2, 3, 3])
    """

    labels: tuple[int, ...] | None = None
    count: int | None = None
    shapes: tuple[ShapeName | Shape, ...] | None = None
    steering: Literal["subarray", "element"] = "subarray"

    if TYPE_CHECKING:  # the constructor takes more types than the fields then hold

        def __init__(
            self,
            *,
            labels: ArrayLike | None = None,
            count: int | None = None,
            shapes: ShapeName | Sequence[ShapeName | ArrayLike] | None = None,
            steering: Literal["subarray", "element"] = "subarray",
        ) -> None: ...

    def __post_init__(self) -> None:
        self._check("labels", several, _label, MAX_ELEMENTS)
        self._check("count", integer, 1, MAX_ELEMENTS)
        self._check("shapes", several, _shape, _MOST_SHAPES)
        self._check("steering", choice, ("subarray", "element"))
        given = self._given("labels", "count", "shapes")
        if not given:
            raise ValueError("subarrays need labels, count or shapes")
        if len(given) > 1:
            raise ValueError(f"give {given[0]} or {given[1]}, not both")

    @property
    def _designed(self) -> bool:
        return self.labels is None

    @property
    def _shapes(self) -> tuple[Shape, ...]:
        shapes = self.shapes or ()
        return tuple(at_origin(_NAMED[own] if isinstance(own, str) else own) for own in shapes)

    def _cells(self, layout: Layout) -> Labels:
        """Each site's column and row, of shape (N, 2). A line has one row."""
        if layout._sites is None:
            return np.indices(layout._counts).reshape(2, -1).T
        turn = math.radians(layout._line_deg or 0)
        along = layout._sites.x * math.cos(turn) + layout._sites.y * math.sin(turn)
        return np.column_stack([along.argsort().argsort(), np.zeros(along.size, np.int64)])

    def _first_groups(self, layout: Layout) -> Labels:
        """The given labels, or any that keep the rules. It checks that the layout can have them."""
        sites = math.prod(layout._counts)
        if self.labels is not None:
            check_site_list("labels", len(self.labels), layout)
            return read_only(np.array(self.labels))
        key = self._given("count", "shapes")[0]
        if layout.symmetric or layout._rotations > 1:
            raise ValueError(
                f"the subarrays of {key} are designed without symmetry, so the layout must not be "
                "symmetric; give labels for symmetric groups"
            )
        if self.count is not None:
            if layout._line_deg is None:
                raise ValueError(
                    f"count asks for runs on a line, but this {layout.kind} layout is planar; give "
                    "shapes or labels"
                )
            count = integer("the count of subarrays", self.count, 1, sites)
            return read_only(self._cells(layout)[:, 0] * count // sites)
        if layout.kind not in ("grid", "random"):
            hint = "count or labels" if layout._line_deg is not None else "labels"
            raise ValueError(f"shapes tile a grid, and not a {layout.kind} layout; give {hint}")
        return _tiling(*layout._counts, self._shapes)

    def _fault(self, layout: Layout, groups: Labels) -> str | None:
        """How groups of all the sites break the rules, if they do."""
        if self.labels is not None:
            pairs = np.unique(np.c_[self.labels, groups], axis=0)
            same = len(pairs) == np.unique(groups).size == len(set(self.labels))
            return None if same else "the array's subarrays are not the groups of labels"
        cells, order = self._cells(layout), np.argsort(groups, kind="stable")
        labels, firsts = np.unique(groups[order], return_index=True)
        if self.count is not None and labels.size != self.count:
            return f"count is {self.count}, but the array has {labels.size} subarrays"
        allowed = {turned for shape in self._shapes for turned in _quarter_turns(shape)}
        for label, own in zip(labels, np.split(cells[order], firsts[1:]), strict=True):
            if self.count is not None and np.ptp(own[:, 0]) >= len(own):
                return f"subarray {label} is not one run of neighbours"
            if self.count is None and at_origin(own.tolist()) not in allowed:
                return f"subarray {label} has none of the shapes"
        return None

    def _description(self, layout: Layout, groups: Labels) -> dict[str, Any]:
        return {
            "labels": from_zero(groups),
            "element_steering": self.steering == "element",
            "cells": self._cells(layout).tolist() if self._designed else [],
            "shapes": self._shapes,
        }


def from_zero(groups: Labels) -> list[int]:
    """The same groups, numbered from 0 without gaps."""
    return list(np.unique(groups, return_inverse=True)[1].tolist())


def check_site_list(name: str, length: int, layout: Layout) -> None:
    """A list with a value for each site needs sites that have a known order."""
    if layout.kind == "free":
        raise ValueError(f"a free layout's elements have no order, so it cannot take {name}")
    if layout._sites is not None and (layout.symmetric or layout._rotations > 1):
        raise ValueError(
            f"{name} needs a {layout.kind} layout without symmetry, because symmetry changes the "
            "order of its sites"
        )
    if length != (sites := math.prod(layout._counts)):
        raise ValueError(f"{name} must have a value for each of the {sites} sites; got {length}")


@functools.lru_cache(maxsize=16)
def _tiling(columns: int, rows: int, shapes: tuple[Shape, ...]) -> Labels:
    grid, size = f"a grid of {columns} by {rows}", math.gcd(*map(len, shapes))
    if columns * rows % size:
        raise ValueError(
            f"the shapes cannot tile {grid}: its {columns * rows} sites are not a multiple of "
            f"{size}; change the grid, or add the single cell [[0, 0]] to the shapes"
        )
    labels, certain = _core.first_tiling(columns, rows, shapes)
    if not labels:
        found = "the shapes cannot tile" if certain else "no tiling by the shapes was found for"
        raise ValueError(f"{found} {grid}; change the grid, or add a smaller shape")
    return read_only(np.array(labels))
