"""Runs each local search on a tiny network, which compiles its kernels or loads them from the cache."""

from itertools import count

import numpy as np

from gls_ray.core.attempts import with_attempts
from gls_ray.core.changes import Repair
from gls_ray.core.demand import no_demand
from gls_ray.core.deployed import deployed_on
from gls_ray.core.graph import is_wide
from gls_ray.core.greedy import quick_schedule
from gls_ray.core.network import sample_graph, sample_network, sample_radio
from gls_ray.core.tree import schedule_tree, shortest_path_tree
from gls_ray.core.verifier import Timetable

from .attempts.local_search import search_attempts
from .cells.annealing import Plan, anneal_cells
from .cells.merging import merge
from .cells.moves import shake
from .cells.occupancy import occupancy_of
from .effort import Effort
from .loop import Evolution, Island, Problem
from .params import LoopParams, PaperParams, SmoothParams
from .rand import stream
from .regions import region
from .reliability.turns import most_reliable
from .repair.annealing import Task, repairs
from .trees.annealing import Cooling, anneal

_TRIES = 16


def search_jobs(problem: Problem) -> list[str]:
    """The names of the functions here that `problem` needs, the longest first."""
    is_smooth = isinstance(problem.params, SmoothParams)
    on_cells, on_trees = problem.radio and not problem.demand, is_smooth and not problem.demand
    needs = {
        rebuilding: problem.demand,
        cell_annealing: on_cells,
        tree_annealing: on_trees,
        shaking: on_cells,
        smooth_loop if is_smooth else paper_loop: True,
        merging: on_cells or on_trees and is_wide(problem.graph),
    }
    return [f"{__name__}:{job.__name__}" for job, is_needed in needs.items() if is_needed]


def smooth_loop() -> None:
    _vary(SmoothParams())


def paper_loop() -> None:
    evolution = _vary(PaperParams())
    evolution.toolbox.improve(evolution.settle(Island(0), []).population[-1], effort=Effort(0, 0))


def tree_annealing() -> None:
    graph = sample_graph()
    anneal(graph, shortest_path_tree(graph), Cooling(8, 2.0, 1.0, 1.0, 0.0), Effort(0, 3), np.random.default_rng(0))


def cell_annealing() -> None:
    graph, radio, rng = sample_graph(), sample_radio(), np.random.default_rng(0)
    first = quick_schedule(graph, radio, lambda: False)
    plan = Plan(work=1, beta=2.0, hot=1.0, cold=1.0, haste=0.0, pressure=0.0, shaking=0.0)
    skips_the_first_shake = iter([True])
    effort = Effort(0, 0, cancelled=lambda: next(skips_the_first_shake, False))
    anneal_cells(graph, radio, first, np.flatnonzero(graph.depth).astype(np.int32), plan, effort, rng)


def shaking() -> None:
    graph, radio, rng = sample_graph(), sample_radio(), np.random.default_rng(0)
    first = quick_schedule(graph, radio, lambda: False)
    cells = occupancy_of(radio, first)
    assert cells is not None
    shake(graph, radio, cells, region(graph, first, 7, rng), stream(rng))


def rebuilding() -> None:
    demand = no_demand(graph := sample_graph())
    first = with_attempts(graph, None, demand, demand.safest, None, lambda: False)
    search_attempts(graph, None, demand, first, 1, Effort(0, 0), np.random.default_rng(0))


def repairing() -> None:
    network, nothing = sample_network(), np.empty(0, np.int32)
    old = deployed_on(network, Repair([], Timetable(nothing, nothing, nothing, nothing)), "broadcast", 9, 1, False)
    next(repairs(Task(network.graph, sample_radio(), None, old, 9), None, lambda: False, np.random.default_rng(0)))


def merging() -> None:
    tree = schedule_tree(shortest_path_tree(graph := sample_graph()))
    merge(graph, None, tree, tree)


def reliability() -> None:
    graph, checks = sample_graph(), count()
    first, ratio = quick_schedule(graph, None, lambda: False), np.full(len(graph.neighbour), 0.5)
    most_reliable(graph, None, ratio, first, first.length, lambda: next(checks) > 50, np.random.default_rng(0))


def _vary(params: LoopParams) -> Evolution:
    evolution, rng = Problem(sample_graph(), params, 0).evolution(lambda: False), np.random.default_rng(0)
    for index in range(_TRIES):  # An operator may choose between kernels at random.
        population = evolution.settle(Island(index), []).population
        evolution.toolbox.mutate(evolution.toolbox.mate(population[0], population[-1], rng=rng), rng=rng)
    return evolution
