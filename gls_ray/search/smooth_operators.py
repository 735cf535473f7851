"""The operators of `gls`, which see past the plateaus of the length through the smooth score."""

from collections.abc import Iterator

import numpy as np
from deap import tools

from gls_ray.core.channels import assign_channels
from gls_ray.core.demand import Demand
from gls_ray.core.graph import Graph, Radio, Schedule, is_wide
from gls_ray.core.tree import rank_children, schedule_tree

from .attempts.local_search import random_thrifty_tree, search_attempts, with_parents_attempts
from .cells.local_search import search_cells
from .cells.merging import merge
from .effort import Effort
from .individual import Individual, fitted, genes_of, individual_of, is_hindered
from .params import SmoothParams
from .rand import stream
from .trees.annealing import Cooling
from .trees.local_search import search_tree
from .trees.random_trees import random_shortest_path
from .trees.variation import graft

_BETA_BY_ISLAND = (1.0, 0.75, 1.5)
_FITNESS_BETA = 10.0
"""Steeper than any island's, so that selection looks mostly at how many nodes are late."""

_ODDS_OF_A_LARGER_SUBTREE = 0.8
_ODDS_OF_A_NEW_TREE = 0.2
_HEAT_PER_STRETCH = 10
_SHARE_UNDER_PRESSURE = 0.7
_FEWEST_NODES_TO_SCALE_WORK_BY, _MOST_NODES_TO_SCALE_WORK_BY = 200, 50_000
_SCANT_WORK_PER_NODE = 150
_MOST_WORK_ON_CELLS, _NODES_FOR_LONG_RUNS = 8, 4000
_YOUTH = 3
"""The generations in which the whole network is annealed, and never a region."""


def populate(graph: Graph, rng: np.random.Generator, demand: Demand | None = None) -> Iterator[Individual]:
    """One random shortest-path tree to stand beside the heuristic's. Offspring fill the other places."""
    yield Individual(random_thrifty_tree(graph, demand, rng) if demand else random_shortest_path(graph, stream(rng)))


def evaluate(individual: Individual) -> tuple[float, float]:
    """The length, then the sum of beta^slot, scaled by beta^length so that it cannot overflow."""
    in_slot = np.bincount(individual.schedule.slot)[::-1]
    return 1 / individual.length, -float(in_slot @ (1 / _FITNESS_BETA) ** np.arange(len(in_slot)))


def select(population: list[Individual], count: int, rng: np.random.Generator) -> list[Individual]:
    """Tournaments of two."""
    rivals = rng.integers(len(population), size=(count, 2))
    return [tools.selBest([population[one], population[other]], 1)[0] for one, other in rivals]


def mate(
    mother: Individual,
    father: Individual,
    graph: Graph,
    params: SmoothParams,
    rng: np.random.Generator,
    radio: Radio | None = None,
    demand: Demand | None = None,
) -> Individual:
    """The fitter parent with a subtree or the better parts of the other, or now and then a newcomer."""
    if rng.random() < params.newcomer_probability:
        return next(populate(graph, rng, demand))
    if rng.random() >= params.crossover_probability:
        return individual_of(genes_of(mother))
    mother, father = tools.selBest([mother, father], 2)
    if radio and not demand and is_hindered(mother):
        return individual_of(merge(graph, radio, mother.schedule, father.schedule) or mother.schedule)
    order = rank_children(father.parent)[0]
    if rng.random() < 0.5:  # One of his few large subtrees.
        root = int(order[-int(len(order) ** (rng.random() / 2))])
    else:  # His way to one of her latest nodes.
        root = int(rng.choice(mother.schedule.callee[mother.schedule.slot == mother.length]))
        while father.schedule.slot[root] > 1 and rng.random() < _ODDS_OF_A_LARGER_SUBTREE:
            root = int(father.parent[root])
    parent = graft(mother.parent, father.parent, order, root)
    if demand:
        return individual_of(with_parents_attempts(graph, radio, demand, parent, mother.schedule, father.schedule))
    return Individual(parent)


def improve(
    individual: Individual,
    graph: Graph,
    params: SmoothParams,
    effort: Effort,
    rng: np.random.Generator,
    radio: Radio | None = None,
    demand: Demand | None = None,
) -> Individual:
    """Anneal the tree where the channels nearly suffice for it, and the slots and channels where they do not."""
    nodes, moves = len(graph.depth), 0
    if demand:
        start = fitted(individual, graph, radio, demand, effort.cancelled).schedule
        return individual_of(
            *search_attempts(graph, radio, demand, start, params.work * _luby(effort.generation), effort, rng)
        )
    if radio is None or _has_channels_for(individual, radio, rng):
        individual = Individual(*search_tree(graph, individual.parent, _cooling(nodes, params, effort), effort, rng))
        individual, moves = fitted(individual, graph, radio, None, effort.cancelled), individual.moves
        if radio is None or not is_hindered(individual):
            return individual
    is_mature = not moves and isinstance(genes_of(individual), Schedule) and effort.generation > _YOUTH
    # Long runs do better, but the first schedules should come soon.
    longer = max(2, min(_MOST_WORK_ON_CELLS, 2 * effort.generation, _NODES_FOR_LONG_RUNS // nodes))
    work = longer * _work(max(nodes, _FEWEST_NODES_TO_SCALE_WORK_BY), params, effort)
    start = fitted(individual, graph, radio, None, effort.cancelled).schedule
    schedule, more = search_cells(graph, radio, start, work, is_mature, effort, rng)
    return individual_of(schedule, moves + more)


def _has_channels_for(individual: Individual, radio: Radio, rng: np.random.Generator) -> bool:
    """Always if its tree fits the limit as it is, and now and then if it lacks a few channels."""
    needed = assign_channels(radio, schedule_tree(individual.parent), enough=radio.channels).max() + 1
    odds = _ODDS_OF_A_NEW_TREE if isinstance(genes_of(individual), Schedule) else 1 - _ODDS_OF_A_NEW_TREE
    return bool(needed <= radio.channels or (needed <= 2 * radio.channels and rng.random() < odds))


def join(
    population: list[Individual],
    offspring: list[Individual],
    params: SmoothParams,
    graph: Graph | None = None,
    radio: Radio | None = None,
    demand: Demand | None = None,
) -> list[Individual]:
    """The fittest of both. One that is too like a fitter one is left out, and hands it its better parts."""
    kept: list[Individual] = []
    merges = params.crossover_probability and not demand
    for individual in tools.selBest(offspring + population, len(offspring + population)):
        place = next((at for at, other in enumerate(kept) if _distance(individual, other) <= params.diversity), None)
        if place is None:
            kept += [individual] * (len(kept) < params.population)
        elif graph and merges and (is_hindered(kept[place]) if radio else is_wide(graph)):
            merged = merge(graph, radio, kept[place].schedule, individual.schedule)
            kept[place] = kept[place] if merged is None else individual_of(merged if radio else merged.parent)
    return kept


def _distance(one: Individual, other: Individual) -> float:
    """The share of the earliest nodes that change slot. Late nodes differ even between trees of the same build."""
    slot, others = (each.schedule.slot[: len(each.parent)] for each in (one, other))
    cutoff = np.searchsorted(np.cumsum(np.bincount(slot)), np.count_nonzero(slot == 0) + len(slot) ** 0.5)
    early = (slot > 0) & (slot <= cutoff)
    return float(np.mean(slot[early] != others[early]))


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
    cooling = Cooling(
        work=_work(nodes, params, effort),
        beta=params.beta ** _BETA_BY_ISLAND[effort.island % len(_BETA_BY_ISLAND)],
        hot=max(params.cold, hottest / max(1, hottest) ** rng.random() ** 2),
        cold=params.cold,
        pressure=presses * params.pressure * 0.1 ** rng.random() / stretch**0.5,
    )
    if nodes > _MOST_NODES_TO_SCALE_WORK_BY and cooling.work < _SCANT_WORK_PER_NODE * nodes:
        # There is no time to recover from heat, and the late nodes have few stages in which to gain weight.
        return cooling._replace(hot=max(params.cold, min(params.hot, 0.5)), pressure=4 * params.pressure)
    return cooling


def _work(nodes: int, params: SmoothParams, effort: Effort) -> int:
    return params.work * min(nodes, _MOST_NODES_TO_SCALE_WORK_BY) * _luby(effort.generation)


def _luby(term: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ... (Luby, Sinclair and Zuckerman, 1993), counted from 1."""
    while term & term + 1:
        term -= (1 << term.bit_length() - 1) - 1
    return max(1, (term + 1) // 2)
