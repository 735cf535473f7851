"""The operators of `gls`, which see past the plateaus of the length through the smooth score."""

from collections.abc import Iterator

import numpy as np
from deap import tools

from gls_ray.core.graph import Graph
from gls_ray.core.tree import rank_children

from .annealing import Cooling, anneal
from .effort import Effort
from .individual import Individual
from .params import SmoothParams
from .rand import stream
from .random_trees import random_shortest_path
from .variation import graft

_BETA_BY_ISLAND = (1.0, 0.75, 1.5)
_FITNESS_BETA = 10.0
"""Steeper than any island's, so that selection looks mostly at how many nodes are late."""

_ODDS_OF_A_LARGER_SUBTREE = 0.8
_HEAT_PER_STRETCH = 10
_SHARE_UNDER_PRESSURE = 0.7
_MOST_NODES_TO_SCALE_WORK_BY = 50_000


def populate(graph: Graph, rng: np.random.Generator) -> Iterator[Individual]:
    """One random shortest-path tree to stand beside the heuristic's. Offspring fill the other places."""
    yield Individual(random_shortest_path(graph, stream(rng)))


def evaluate(individual: Individual) -> tuple[float, float]:
    """The length, then the sum of beta^slot, scaled by beta^length so that it cannot overflow."""
    in_slot = np.bincount(individual.schedule.slot)[::-1]
    return 1 / individual.length, -float(in_slot @ (1 / _FITNESS_BETA) ** np.arange(len(in_slot)))


def select(population: list[Individual], count: int, rng: np.random.Generator) -> list[Individual]:
    """Tournaments of two."""
    rivals = rng.integers(len(population), size=(count, 2))
    return [tools.selBest([population[one], population[other]], 1)[0] for one, other in rivals]


def mate(
    mother: Individual, father: Individual, graph: Graph, params: SmoothParams, rng: np.random.Generator
) -> Individual:
    """The fitter parent with one whole subtree of the other, or now and then a newcomer that owes them nothing."""
    if rng.random() < params.newcomer_probability:
        return next(populate(graph, rng))
    if rng.random() >= params.crossover_probability:
        return Individual(mother.parent)
    mother, father = tools.selBest([mother, father], 2)
    order = rank_children(father.parent)[0]
    if rng.random() < 0.5:  # One of his few large subtrees.
        root = int(order[-int(len(order) ** (rng.random() / 2))])
    else:  # His way to one of her latest nodes.
        root = int(rng.choice(np.flatnonzero(mother.schedule.slot == mother.length)))
        while father.schedule.slot[root] > 1 and rng.random() < _ODDS_OF_A_LARGER_SUBTREE:
            root = int(father.parent[root])
    return Individual(graft(mother.parent, father.parent, order, root))


def improve(
    individual: Individual, graph: Graph, params: SmoothParams, effort: Effort, rng: np.random.Generator
) -> Individual:
    return Individual(*anneal(graph, individual.parent, _cooling(len(graph.depth), params, effort), effort, rng))


def join(population: list[Individual], offspring: list[Individual], params: SmoothParams) -> list[Individual]:
    """The fittest of both, leaving out any that is too like a fitter one."""
    kept: list[Individual] = []
    for individual in tools.selBest(offspring + population, len(offspring + population)):
        if len(kept) < params.population and all(_distance(individual, other) > params.diversity for other in kept):
            kept.append(individual)
    return kept


def _distance(one: Individual, other: Individual) -> float:
    """The share of the earliest nodes that change slot. Late nodes differ even between trees of the same build."""
    slot = one.schedule.slot
    cutoff = np.searchsorted(np.cumsum(np.bincount(slot)), np.count_nonzero(slot == 0) + len(slot) ** 0.5)
    early = (slot > 0) & (slot <= cutoff)
    return float(np.mean(slot[early] != other.schedule.slot[early]))


def standing(population: list[Individual]) -> int:
    return min(individual.length for individual in population)


def _cooling(nodes: int, params: SmoothParams, effort: Effort) -> Cooling:
    """No one way to anneal suits all graphs, so each generation tries its own.

    Lengths follow Luby's sequence, which spends equal time on each. A longer run may start hotter.
    """
    stretch = _luby(effort.generation)
    rng = np.random.default_rng([effort.island, effort.generation])
    hottest = min(params.hot, _HEAT_PER_STRETCH * stretch)
    presses = rng.random() < _SHARE_UNDER_PRESSURE
    return Cooling(
        work=params.work * min(nodes, _MOST_NODES_TO_SCALE_WORK_BY) * stretch,
        beta=params.beta ** _BETA_BY_ISLAND[effort.island % len(_BETA_BY_ISLAND)],
        hot=max(params.cold, hottest / max(1, hottest) ** rng.random() ** 2),
        cold=params.cold,
        pressure=presses * params.pressure * 0.1 ** rng.random() / stretch**0.5,
    )


def _luby(term: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman, 1993), counted from 1."""
    while term & term + 1:
        term -= (1 << term.bit_length() - 1) - 1
    return max(1, (term + 1) // 2)
