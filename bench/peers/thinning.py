"""Genetic algorithms for a symmetric line with an on/off bit and three spacing bits a site."""

import math
import random

import numba
import numpy as np
import pygad
from numpy.typing import NDArray

import arraysynth_fast as asf

Array = NDArray[np.generic]


class Thinning:
    """A problem as the peers see it. They sample as densely as our GA: four times a lobe."""

    def __init__(self, problem: asf.Problem, per_lobe: int = 4) -> None:
        layout, goal = problem.layout, problem.goal
        self.sites, self.low = layout.elements // 2, layout.min_spacing
        self.step = (layout.max_spacing - layout.min_spacing) / 7
        self.edge = math.sin(math.radians(goal.sidelobes_from_deg))
        self.max_hpbw_deg = goal.max_hpbw_deg
        samples = math.ceil(per_lobe * (layout.elements - 1) * layout.max_spacing * (1 - self.edge))
        half_power = math.sin(math.radians(goal.max_hpbw_deg / 2))
        self.u = np.r_[half_power, np.linspace(self.edge, 1, samples)]
        self.least = round(self.low / self.step)  # positions are whole numbers of half steps
        places = np.arange(2 * self.sites * (self.least + 7) + 1) * self.step / 2
        self.table = np.cos(2 * np.pi * np.outer(places, self.u)).astype(np.float32)
        # For a compiled loop: whole vectors, by repeating the last sample.
        self.padded = np.pad(self.table, ((0, 0), (0, -self.u.size % 32)), "edge")

    def positions(self, levels: Array) -> Array:
        gaps = self.low + self.step * levels
        return np.cumsum(gaps, axis=-1) - gaps[..., :1] / 2

    @staticmethod
    def cost(field: Array) -> Array:
        """The level in dB, with our GA's penalty on a beam that is too wide."""
        level = 20 * np.log10(abs(field[..., 1:]).max(axis=-1))
        excess = 20 * np.log10(abs(field[..., 0]) + 1e-9) + 3.0103
        return level + np.where(excess > 0, 0.1 + 8 * excess, 0)

    def table_cost(self, on: Array, levels: Array) -> Array:
        """Of a whole population, with each site's cosines looked up in single precision."""
        gaps = levels + self.least
        rows = 2 * np.cumsum(gaps, axis=1) - gaps[:, :1]
        field = (on[:, None, :].astype(np.float32) @ self.table[rows])[:, 0]
        return self.cost(field / np.maximum(on.sum(axis=1, keepdims=True), 1) + 1e-9)

    def judged(self, on: Array, levels: Array) -> float:
        """The exact level, or infinity if the beam is too wide."""
        half = self.positions(np.asarray(levels))[np.asarray(on) != 0]
        metrics = asf.analyze(np.r_[-half, half], sidelobes_from_u=self.edge, max_sidelobes=1)
        return metrics.psll_db if (metrics.hpbw_deg or math.inf) <= self.max_hpbw_deg else math.inf

    @staticmethod
    def split(genes: Array) -> tuple[Array, Array]:
        """A site's four bits are one gene from 0 to 15."""
        return genes >> 3, genes & 7


def python_ga(task: Thinning, seed: int, population: int = 200, generations: int = 100) -> Array:
    """Lists and the math module only."""
    rng, turns = random.Random(seed), [2 * math.pi * u for u in task.u.tolist()]

    def cost(genes: list[int]) -> float:
        x, active = -(task.low + task.step * (genes[0] & 7)) / 2, []
        for gene in genes:
            x += task.low + task.step * (gene & 7)
            if gene >> 3:
                active.append(x)
        field = [
            abs(sum(math.cos(k * x) for x in active)) / max(len(active), 1) + 1e-9 for k in turns
        ]
        excess = 20 * math.log10(field[0]) + 3.0103
        return 20 * math.log10(max(field[1:])) + (0.1 + 8 * excess if excess > 0 else 0)

    def child(parents: list[tuple[float, list[int]]]) -> list[int]:
        (_, mother), (_, father) = rng.sample(parents, 2)
        cut = rng.randrange(task.sites)
        genes = mother[:cut] + father[cut:]
        return [gene ^ (1 << rng.randrange(4)) if rng.random() < 0.1 else gene for gene in genes]

    founders = (
        [rng.randrange(16) | 8 * (rng.random() < 0.5) for _ in range(task.sites)]
        for _ in range(population)
    )
    ranked = sorted((cost(genes), genes) for genes in founders)
    for _ in range(generations):
        parents = ranked[: population // 2]
        ranked = sorted(
            parents + [(cost(genes), genes) for genes in (child(parents) for _ in parents)]
        )
    return np.array(ranked[0][1])


def numpy_ga(task: Thinning, seed: int, population: int = 200, generations: int = 100) -> Array:
    """Whole generations at once."""
    rng, half, sites = np.random.default_rng(seed), population // 2, task.sites

    def cost(genes: Array) -> Array:
        return task.table_cost(*task.split(genes))

    genes = rng.integers(16, size=(population, sites)) | 8 * (rng.random((population, sites)) < 0.5)
    costs = cost(genes)
    for _ in range(generations):
        best = np.argsort(costs)[:half]
        parents = genes[best]
        mothers, fathers = parents[rng.integers(half, size=(2, half))]
        children = np.where(
            np.arange(sites) < rng.integers(sites, size=(half, 1)), mothers, fathers
        )
        children ^= (rng.random((half, sites)) < 0.1) << rng.integers(4, size=(half, sites))
        genes, costs = np.vstack([parents, children]), np.r_[costs[best], cost(children)]
    return genes[np.argmin(costs)]


@numba.njit(fastmath=True, error_model="numpy")
def _compiled_ga(table: Array, least: int, genes: Array, generations: int, seed: int) -> Array:
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator is its quickest)
    draw = np.random.randint
    (size, sites), row = genes.shape, np.empty(table.shape[1], np.float32)
    cost, bits = np.zeros(size), row.view(np.int32)
    for generation in range(generations + 1):
        order = np.argsort(cost)
        for k in order[size // 2 if generation else 0 :]:
            if generation:
                a, b, cut = order[draw(size // 2)], order[draw(size // 2)], draw(sites)
                for n in range(sites):
                    genes[k, n] = genes[a if n < cut else b, n]
                genes[k, draw(sites)] ^= 1 << draw(4)
            row[:] = 0
            place, on = -least - (genes[k, 0] & 7), 0
            for n in range(sites):
                place += 2 * (least + (genes[k, n] & 7))
                if genes[k, n] >> 3:
                    on += 1
                    cosines = table[place]
                    for m in range(row.size):
                        row[m] += cosines[m]
            excess = max(2 * (row[0] / max(on, 1)) ** 2, 1.0)
            row[0], top = 0, np.int32(0)
            for m in range(row.size):  # as integers, so that the maximum vectorises
                top = max(top, np.int32(bits[m] & 0x7FFFFFFF))
            bits[0] = top
            cost[k] = row[0] / on * (1.012 * excess**4 if excess > 1 else 1) if on else 1e9
    return genes[cost.argmin()]


def numba_ga(task: Thinning, seed: int, population: int = 200, generations: int = 100) -> Array:
    """The same algorithm and table, compiled, with one mutation for each child."""
    rng, shape = np.random.default_rng(seed), (population, task.sites)
    genes = (rng.integers(16, size=shape) | 8 * (rng.random(shape) < 0.5)).astype(np.int8)
    return _compiled_ga(task.padded, task.least, genes, generations, seed).astype(int)


def pygad_ga(
    task: Thinning,
    seed: int,
    population: int = 200,
    generations: int = 100,
) -> Array:
    """PyGAD on the paper's bits, with the table fitness for a whole generation at a time."""

    def genes_of(bits: Array) -> Array:
        return np.asarray(bits).reshape(*np.shape(bits)[:-1], -1, 4) @ np.array([8, 4, 2, 1])

    ga = pygad.GA(
        num_generations=generations,
        num_parents_mating=population // 2,
        keep_elitism=population // 2,
        initial_population=np.random.default_rng(seed).integers(
            2, size=(population, 4 * task.sites)
        ),
        gene_type=int,
        fitness_func=lambda _, bits, __: -task.table_cost(*task.split(genes_of(bits))),
        fitness_batch_size=population,
        mutation_num_genes=max(round(0.1 * task.sites), 1),
        mutation_by_replacement=True,
        gene_space=[0, 1],
        random_seed=seed,
        suppress_warnings=True,
    )
    ga.run()
    return genes_of(ga.population[np.argmax(ga.last_generation_fitness)])
