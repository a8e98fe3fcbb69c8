"""General optimisers with a NumPy fitness for a whole population, run until told to stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pygad
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from scipy.optimize import differential_evolution

import arraysynth_fast as asf

from .thinning import Thinning

Cost = Callable[[np.ndarray], np.ndarray]  # of (population, unknowns) in [0, 1]
_POPULATION = 100


@dataclass
class Task:
    unknowns: int
    cost: Cost
    judged: Callable[[np.ndarray], float]


def thinning_task(problem: asf.Problem) -> Task:
    """Each site has a number for its state and one for its gap."""
    line = Thinning(problem, per_lobe=8)

    def decoded(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (z[..., : line.sites] > 0.25).astype(float), np.clip(
            8 * z[..., line.sites :], 0, 7
        ).astype(int)

    return Task(
        2 * line.sites, lambda z: line.table_cost(*decoded(z)), lambda z: line.judged(*decoded(z))
    )


def spacing_task(problem: asf.Problem) -> Task:
    """A symmetric line with a central element; the gaps share the slack of an exact aperture."""
    layout, edge = problem.layout, problem.goal.sidelobes_from_u
    gaps = layout.elements // 2
    slack, turns = (
        layout.aperture / 2 - gaps * layout.min_spacing,
        2 * np.pi * np.linspace(edge, 1, int(8 * layout.aperture)),
    )

    def half(z: np.ndarray) -> np.ndarray:
        share = np.clip(z, 0, 1) ** 2 + 1e-12
        return np.cumsum(
            layout.min_spacing + slack * share / share.sum(axis=-1, keepdims=True), axis=-1
        )

    def cost(z: np.ndarray) -> np.ndarray:
        field = 1 + 2 * np.cos(half(z).astype("f4")[..., None] * turns.astype("f4")).sum(axis=-2)
        return 20 * np.log10(abs(field).max(axis=-1) / layout.elements)

    return Task(gaps, cost, lambda z: asf.psll(np.r_[-half(z), 0, half(z)], sidelobes_from_u=edge))


def scipy_de(cost: Cost, unknowns: int, seed: int) -> None:
    differential_evolution(
        lambda z: cost(z.T),
        [(0, 1)] * unknowns,
        popsize=math.ceil(_POPULATION / unknowns),
        maxiter=10**9,
        tol=1e-5,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=seed,
    )


def _pymoo(algorithm: DE | GA, cost: Cost, unknowns: int, seed: int) -> None:
    class Wrapped(Problem):
        def _evaluate(self, z: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
            out["F"] = cost(z)

    algorithm.setup(Wrapped(n_var=unknowns, xl=0.0, xu=1.0), termination=NoTermination(), seed=seed)
    for _ in range(1000):
        algorithm.next()


def pymoo_de(cost: Cost, unknowns: int, seed: int) -> None:
    _pymoo(DE(pop_size=_POPULATION, CR=0.9), cost, unknowns, seed)


def pymoo_ga(cost: Cost, unknowns: int, seed: int) -> None:
    _pymoo(GA(pop_size=_POPULATION), cost, unknowns, seed)


def pygad_real(cost: Cost, unknowns: int, seed: int) -> None:
    pygad.GA(
        num_generations=1000,
        num_parents_mating=_POPULATION // 2,
        keep_elitism=_POPULATION // 2,
        initial_population=np.random.default_rng(seed).random((_POPULATION, unknowns)),
        fitness_func=lambda _, z, __: -cost(z),
        fitness_batch_size=_POPULATION,
        crossover_type="uniform",
        mutation_num_genes=2,
        random_mutation_min_val=-0.25,
        random_mutation_max_val=0.25,
        random_seed=seed,
        suppress_warnings=True,
    ).run()


OPTIMISERS = {"SciPy DE": scipy_de, "pymoo DE": pymoo_de, "pymoo GA": pymoo_ga, "PyGAD": pygad_real}
