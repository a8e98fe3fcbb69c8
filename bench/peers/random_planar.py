"""A vectorised NumPy MBC-GA for a symmetric `random` layout, judged in both principal planes."""

import math

import numpy as np
from numpy.typing import NDArray

import arraysynth_fast as asf

Array = NDArray[np.generic]
_BITS = 7


class RandomPlanar:
    """Genes are ``(..., 2, nx / 2, ny / 2)``: each element's gap in x and in y."""

    def __init__(self, problem: asf.Problem, dtype: type = np.float64) -> None:
        layout = problem.layout
        self.shape = (2, layout.elements[0] // 2, layout.elements[1] // 2)
        self.low, self.dtype = layout.min_spacing, dtype
        self.step = (layout.max_spacing - self.low) / (2**_BITS - 1)
        self.edge = problem.goal.sidelobes_from_u
        self.turns = [
            (
                2
                * np.pi
                * np.linspace(edge, 1, math.ceil(4 * (count - 1) * layout.max_spacing * (1 - edge)))
            ).astype(dtype)
            for edge, count in zip(self.edge, layout.elements, strict=True)
        ]
        self.pairs = np.triu_indices(self.shape[1] * self.shape[2], 1)

    def positions(self, genes: Array) -> tuple[Array, Array]:
        gaps = (self.low + self.step * genes).astype(self.dtype)
        x = np.cumsum(gaps[:, 0], axis=1) - gaps[:, 0, :1] / 2
        y = np.cumsum(gaps[:, 1], axis=2) - gaps[:, 1, :, :1] / 2
        return x.reshape(len(genes), -1), y.reshape(len(genes), -1)

    def cost(self, genes: Array) -> Array:
        """A hundred at a time, which stays in the cache."""
        levels = []
        for part in np.array_split(genes, len(genes) // 100 + 1):
            cuts = zip(self.positions(part), self.turns, strict=True)
            levels.append(
                np.maximum(
                    *(abs(np.cos(p[..., None] * k).mean(axis=1)).max(axis=1) for p, k in cuts)
                )
            )
        return np.concatenate(levels)

    def repaired(self, genes: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draws the gaps of crowded elements again; also says which individuals now hold."""
        flat, crowded = genes.reshape(len(genes), 2, -1), np.arange(len(genes))
        for attempt in range(9):
            x, y = self.positions(genes[crowded])
            first, second = self.pairs
            which, pair = np.nonzero(
                (x[:, first] - x[:, second]) ** 2 + (y[:, first] - y[:, second]) ** 2
                < self.low**2 - 1e-6
            )
            if attempt < 8:
                flat[crowded[which], :, second[pair]] = rng.integers(2**_BITS, size=(which.size, 2))
            crowded = crowded[np.unique(which)]
            if not crowded.size:
                break
        return genes, ~np.isin(np.arange(len(genes)), crowded)

    def judged(self, genes: Array) -> float:
        x, y = (half[0] for half in self.positions(genes[None]))
        return asf.psll(
            np.r_[x, x, -x, -x], np.r_[y, -y, y, -y], sidelobes_from_u=self.edge, cuts_deg=[0, 90]
        )


def numpy_mbc_ga(
    task: RandomPlanar, seed: int, population: int = 1000, generations: int = 300
) -> Array:
    """Tournaments, block crossover, Gray-coded mutation, repair, and survival of the best."""
    rng = np.random.default_rng(seed)

    def scored(genes: Array) -> tuple[Array, Array]:
        genes, holds = task.repaired(genes, rng)
        return genes, np.where(holds, task.cost(genes), np.inf)

    def inside(cells: int) -> Array:
        ends = np.sort(rng.integers(cells, size=(population, 2)))
        return (ends[:, :1] <= np.arange(cells)) & (np.arange(cells) <= ends[:, 1:])

    genes, costs = scored(rng.integers(2**_BITS, size=(population, *task.shape)))
    for _ in range(generations):
        best = np.argsort(costs)[:population]
        genes, costs = genes[best], costs[best]
        mothers, fathers = genes[rng.integers(population, size=(2, population, 3)).min(axis=2)]
        block = inside(task.shape[1])[:, None, :, None] & inside(task.shape[2])[:, None, None, :]
        children = np.where(block, fathers, mothers)
        # Flipping bit b of a Gray code flips bits b to 0 of the number.
        flipped = rng.integers(children.size, size=children.size // 30)
        children.reshape(-1)[flipped] ^= (2 << rng.integers(_BITS, size=flipped.size)) - 1
        children, child_costs = scored(children)
        genes, costs = np.concatenate([genes, children]), np.r_[costs, child_costs]
    return genes[np.argmin(costs)]
