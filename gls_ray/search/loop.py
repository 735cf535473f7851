"""The paper's Fig. 1, a generation at a time. An island's course depends on the seed and on its immigrants alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np
from deap import tools

from gls_ray.core.demand import Demand
from gls_ray.core.graph import Genes, Graph, Radio, Schedule

from .effort import Effort
from .individual import Individual, fitted, individual_of
from .params import LoopParams
from .toolbox import make_toolbox


@dataclass(frozen=True)
class Island:
    index: int
    generation: int = 0
    population: list[Individual] = field(default_factory=list)
    stagnant_for: int = 0
    hall_of_fame: tools.HallOfFame = field(default_factory=lambda: tools.HallOfFame(1))
    moves: int = 0
    """The moves that local search tried in the last generation."""

    @property
    def best(self) -> Individual:
        """The shortest, even where a user's operators rank by something else or drop the fittest."""
        return min([*self.hall_of_fame, *self.population], key=lambda individual: individual.length)


class Evolution:
    """The search on one graph. It keeps no state of an island, so any process can take any island on."""

    def __init__(self, problem: "Problem", cancelled: Callable[[], bool]) -> None:
        self.graph, self.params, self.seed, self.radio, self.demand = problem
        self.cancelled = cancelled
        self.toolbox = make_toolbox(self.graph, self.params, self.radio, self.demand)
        self.toolbox.register("map", lambda method, items: map(partial(method, self), items))

    def settle(self, island: Island, given: Sequence[Genes]) -> Island:
        """Initialization: the given trees, and then the operator's until the population is full."""
        made = self.toolbox.populate(rng=self._rng(island))
        known = [individual_of(genes) for genes in given]
        made = (one for one in made if not any(np.array_equal(one.parent, other.parent) for other in known))
        wanted = islice(takewhile(lambda _: not self.cancelled(), made), max(0, self.params.population - len(given)))
        return replace(island, population=[self._evaluated(individual) for individual in [*known, *wanted]])

    def advance(self, island: Island, immigrants: Sequence[Genes], goal: int) -> Island:
        toolbox, params, rng = self.toolbox, self.params, self._rng(island, 1)
        population = island.population
        if immigrants:
            population = self._joined(population, [self._evaluated(individual_of(genes)) for genes in immigrants])
        effort = Effort(goal, min(one.length for one in population), island.index, island.generation + 1)

        parents = toolbox.select(population, 2 * params.offspring, rng=rng)
        pairs = takewhile(lambda _: not self.cancelled(), zip(parents[::2], parents[1::2], strict=True))
        children = (toolbox.mate(mother, father, rng=rng) for mother, father in pairs)
        children = (
            toolbox.mutate(one, rng=rng) if rng.random() < params.mutation_probability else one for one in children
        )
        tasks = [(child, effort, int(rng.integers(2**63))) for child in children]
        offspring = _up_to_goal(toolbox.map(Evolution.raise_child, tasks), goal)
        population = self._joined(population, offspring)

        unchanged = toolbox.standing(population) == toolbox.standing(island.population)
        stagnant_for = island.stagnant_for + 1 if unchanged else 0
        hall_of_fame = tools.HallOfFame(1)
        hall_of_fame.update([max([*island.hall_of_fame, *population, *offspring], key=lambda one: one.fitness)])
        moves = sum(one.moves for one in offspring)
        return Island(island.index, effort.generation, population, stagnant_for, hall_of_fame, moves)

    def raise_child(self, task: tuple[Individual, Effort, int]) -> Individual:
        """Local search and fitness: the part of a generation that `toolbox.map` may spread over cores."""
        child, effort, seed = task
        rng = np.random.default_rng(seed)
        if rng.random() < self.params.local_search_probability and not self.cancelled():
            child = self.toolbox.improve(child, rng=rng, effort=replace(effort, cancelled=self.cancelled))
        return self._evaluated(child)

    def _joined(self, population: list[Individual], newcomers: list[Individual]) -> list[Individual]:
        return [one if one.fitness.valid else self._evaluated(one) for one in self.toolbox.join(population, newcomers)]

    def _evaluated(self, individual: Individual) -> Individual:
        individual = fitted(individual, self.graph, self.radio, self.demand, self.cancelled)
        individual.fitness.values = (*self.toolbox.evaluate(individual), 0.0)[:2]
        return individual

    def _rng(self, island: Island, ahead: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, island.index, island.generation + ahead])


class Problem(NamedTuple):
    """All that a process needs to take part in a search."""

    graph: Graph
    params: LoopParams
    seed: int
    radio: Radio | None = None
    demand: Demand | None = None

    def evolution(self, cancelled: Callable[[], bool]) -> Evolution:
        return Evolution(self, cancelled)

    def genes(self, schedule: Schedule) -> Genes:
        return schedule if (self.radio or self.demand) and schedule.is_timed else schedule.parent


def _up_to_goal(children: Iterable[Individual], goal: int) -> list[Individual]:
    offspring = []
    for child in children:
        offspring.append(child)
        if child.length <= goal:
            break
    return offspring
