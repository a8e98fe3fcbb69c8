"""Genetic algorithms for a symmetric line with an on/off bit and three spacing bits a site."""

import math
import random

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

    def positions(self, levels: Array) -> Array:
        gaps = self.low + self.step * levels
        return np.cumsum(gaps, axis=-1) - gaps[..., :1] / 2

    @staticmethod
    def cost(field: Array) -> Array:
        """The level in dB, with our GA's penalty on a beam that is too wide."""
        level = 20 * np.log10(abs(field[..., 1:]).max(axis=-1))
        excess = 20 * np.log10(abs(field[..., 0]) + 1e-9) + 3.0103
        return level + np.where(excess > 0, 0.1 + 8 * excess, 0)

    def direct_cost(self, on: Array, levels: Array) -> Array:
        cosines = np.cos(2 * np.pi * self.positions(levels)[..., None] * self.u)
        field = (on[..., None, :] @ cosines)[..., 0, :]
        return self.cost(field / np.maximum(on.sum(axis=-1, keepdims=True), 1))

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
    """Whole generations at once, with each site's cosines looked up in a single-precision table."""
    rng, half, sites = np.random.default_rng(seed), population // 2, task.sites
    least = round(task.low / task.step)  # positions are whole numbers of half steps
    lattice = np.arange(2 * sites * (least + 7) + 1) * task.step / 2
    table = np.cos(2 * np.pi * np.outer(lattice, task.u)).astype(np.float32)

    def cost(genes: Array) -> Array:
        on, levels = task.split(genes)
        gaps = levels + least
        rows = 2 * np.cumsum(gaps, axis=1) - gaps[:, :1]
        field = (on[:, None, :].astype(np.float32) @ table[rows])[:, 0]
        return task.cost(field / np.maximum(on.sum(axis=1, keepdims=True), 1))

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


def pygad_ga(
    task: Thinning,
    seed: int,
    population: int = 200,
    generations: int = 100,
) -> Array:
    """PyGAD on the paper's bits, with a NumPy fitness for a whole generation at a time."""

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
        fitness_func=lambda _, bits, __: -task.direct_cost(*task.split(genes_of(bits))),
        fitness_batch_size=population,
        mutation_num_genes=max(round(0.1 * task.sites), 1),
        mutation_by_replacement=True,
        gene_space=[0, 1],
        random_seed=seed,
        suppress_warnings=True,
    )
    ga.run()
    return genes_of(ga.population[np.argmax(ga.last_generation_fitness)])
