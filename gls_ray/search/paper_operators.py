"""The operators of Plotnikov, Erzin and Zalyubovskiy, "Convergecast with Unbounded Number of Channels", section 4."""

from collections.abc import Iterator

import numpy as np
from deap import tools

from gls_ray.core.graph import Graph
from gls_ray.core.scheduling.tree import shortest_path_tree

from .effort import Effort
from .guards import public
from .individual import Individual
from .params import LoopParams, PaperParams
from .rand import stream
from .trees.descent import descend
from .trees.random_trees import random_min_degree, random_shortest_path
from .trees.variation import mix_arcs, rewire


@public
def populate(graph: Graph, params: PaperParams, rng: np.random.Generator) -> Iterator[Individual]:
    """Fig. 2. The loop stops asking when the population is full."""
    first = shortest_path_tree(graph)
    seen, clones = {first.tobytes()}, 0
    yield Individual(first)
    while clones < params.clone_attempts:
        grow = random_shortest_path if rng.random() < params.shortest_path_share else random_min_degree
        tree = grow(graph, stream(rng))
        clones = clones + 1 if tree.tobytes() in seen else 0
        if not clones:
            seen.add(tree.tobytes())
            yield Individual(tree)


@public
def evaluate(individual: Individual) -> tuple[float, float]:
    return 1 / individual.length, 0.0


@public
def select(population: list[Individual], count: int, rng: np.random.Generator) -> list[Individual]:
    """Roulette. The draws are independent, so neighbours in the list are random pairs."""
    fitness = np.array([individual.fitness.values[0] for individual in population])
    return [population[pick] for pick in rng.choice(len(population), count, p=fitness / fitness.sum())]


@public
def mate(mother: Individual, father: Individual, graph: Graph, rng: np.random.Generator) -> Individual:
    return Individual(mix_arcs(graph, mother.parent, father.parent, stream(rng)))


@public
def mutate(individual: Individual, graph: Graph, params: LoopParams, rng: np.random.Generator) -> Individual:
    """Change up to k arcs, with k drawn from 1..k_max in proportion to 1 / k. By default k_max is n / 3."""
    chance = 1 / np.arange(1, 1 + (params.k_max or max(1, len(graph.depth) // 3)))
    times = 1 + int(rng.choice(len(chance), p=chance / chance.sum()))
    return Individual(rewire(graph, individual.parent, times, stream(rng)), is_newcomer=individual.is_newcomer)


@public
def improve(individual: Individual, graph: Graph, effort: Effort) -> Individual:
    return Individual(*descend(graph, individual.parent, effort.cancelled))


@public
def join(population: list[Individual], offspring: list[Individual], params: LoopParams) -> list[Individual]:
    """The fittest of both. Offspring win ties, so that the population can drift across a plateau."""
    return tools.selBest(offspring + population, params.population)


@public
def standing(population: list[Individual]) -> tuple[int, int]:
    """What has to stay the same for a generation to count as stagnant."""
    lengths = [individual.length for individual in population]
    return min(lengths), max(lengths)
