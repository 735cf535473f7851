"""The search space under a limit on channels: a slot and a channel for each node."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import Genes, Graph, Ints, Radio, Schedule
from gls_ray.core.scheduling.channels import assign_channels
from gls_ray.core.scheduling.greedy import within_limit
from gls_ray.core.scheduling.tree import schedule_tree
from gls_ray.search.distance import distance
from gls_ray.search.effort import Effort, luby
from gls_ray.search.individual import Individual, has_cells, individual_of
from gls_ray.search.lateness import Lateness, by_last_slots
from gls_ray.search.params import SmoothParams
from gls_ray.search.trees.cooling import MOST_NODES_TO_SCALE_WORK_BY
from gls_ray.search.trees.finishing import Finish
from gls_ray.search.trees.space import TreeSpace

from .local_search import search_cells
from .merging import merge

_ODDS_OF_A_NEW_TREE = 0.2
"""Annealing an individual as a tree throws its cells away, so one that has cells seldom gets that."""

_FEWEST_NODES_TO_SCALE_WORK_BY = 200
_LONGEST_RUN, _NODES_FOR_LONG_RUNS = 8, 4000
"""The first is in units of `work`. A run is shortened until that times the nodes is at most the second."""

_GENERATIONS_WITHOUT_REGIONS = 3


class CellSpace(NamedTuple):
    """While a tree's own best slots fit the channels, it is searched as a tree."""

    graph: Graph
    radio: Radio

    def genes(self, schedule: Schedule) -> Genes:
        return schedule if schedule.channel is not None and schedule.spare is None else schedule.parent

    def complete(self, individual: Individual, cancelled: Callable[[], bool]) -> Individual:
        if has_cells(individual):
            return individual
        schedule = within_limit(self.graph, self.radio, schedule_tree(individual.parent), cancelled)
        return individual_of(schedule, individual.moves)

    def random_tree(self, rng: np.random.Generator) -> Ints:
        return TreeSpace(self.graph).random_tree(rng)

    def cross(self, fitter: Individual, other: Individual, rng: np.random.Generator) -> Individual:
        if _is_hindered(fitter):
            return individual_of(self.absorb(fitter, other).schedule)
        return TreeSpace(self.graph).cross(fitter, other, rng)

    def improve(
        self, individual: Individual, params: SmoothParams, effort: Effort, rng: np.random.Generator
    ) -> Individual:
        nodes, moves = len(individual), 0
        if self._has_channels_for(individual, rng):
            individual = self.complete(TreeSpace(self.graph).improve(individual, params, effort, rng), effort.cancelled)
            if not _is_hindered(individual):
                return individual
            moves = individual.moves
        is_mature = not moves and has_cells(individual) and effort.generation > _GENERATIONS_WITHOUT_REGIONS
        # Long runs do better, but the first schedules should come soon.
        stretch = max(2, min(_LONGEST_RUN, 2 * effort.generation, _NODES_FOR_LONG_RUNS // nodes))
        size = int(np.clip(nodes, _FEWEST_NODES_TO_SCALE_WORK_BY, MOST_NODES_TO_SCALE_WORK_BY))
        work = stretch * params.work * size * luby(effort.generation)
        start = self.complete(individual, effort.cancelled).schedule
        schedule, more = search_cells(self.graph, self.radio, start, work, is_mature, effort, rng)
        return individual_of(schedule, moves + more)

    def finish(self, individual: Individual, effort: Effort, rng: np.random.Generator) -> Finish:
        return Finish() if _is_hindered(individual) else TreeSpace(self.graph).finish(individual, effort, rng)

    def lateness(self, individual: Individual) -> Lateness:
        if _is_hindered(individual):
            return by_last_slots(individual.schedule)
        return TreeSpace(self.graph).lateness(individual)

    def distance(self, one: Individual, other: Individual) -> float:
        return distance(one, other, self.first_slots_decide(one))

    def first_slots_decide(self, individual: Individual) -> bool:
        return not _is_hindered(individual) and TreeSpace(self.graph).first_slots_decide(individual)

    def absorb(self, fitter: Individual, twin: Individual) -> Individual:
        merged = merge(self.graph, self.radio, fitter.schedule, twin.schedule) if _is_hindered(fitter) else None
        return fitter if merged is None else individual_of(merged)

    def _has_channels_for(self, individual: Individual, rng: np.random.Generator) -> bool:
        """Always if its tree fits the limit as it is, and now and then if it lacks a few channels."""
        limit = self.radio.channels
        needed = assign_channels(self.radio, schedule_tree(individual.parent), enough=limit).max() + 1
        odds = _ODDS_OF_A_NEW_TREE if has_cells(individual) else 1 - _ODDS_OF_A_NEW_TREE
        return bool(needed <= limit or (needed <= 2 * limit and rng.random() < odds))


def _is_hindered(individual: Individual) -> bool:
    """Whether the limit on channels makes it longer than its tree."""
    return has_cells(individual) and individual.length > schedule_tree(individual.parent).length
