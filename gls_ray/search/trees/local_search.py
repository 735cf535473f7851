"""How `gls` spends a local search on a tree: on the whole network, or on the paths to its late nodes."""

import numpy as np

from gls_ray.core.bounds.capacity import balanced, is_set_by_hubs
from gls_ray.core.graph import Graph, Ints, Schedule, is_wide
from gls_ray.core.scheduling.tree import schedule_tree
from gls_ray.search.effort import Effort
from gls_ray.search.regions import corridors, rerouted

from .annealing import Plan, anneal

_SHARE_IN_CORRIDORS = 0.6
"""A corridor is the nodes near the shortest paths from the sink to a late node. In a wide graph few others matter."""

_WORK_PER_NODE_OF_A_CORRIDOR = 300
_WORK_PER_NODE_TO_SET_UP = 15
"""However small a corridor is, the tree is built for the whole network, and that is charged as work."""

_HOT, _PRESSURE = 10.0, 0.5


def search_tree(graph: Graph, parent: Ints, plan: Plan, effort: Effort, rng: np.random.Generator) -> tuple[Ints, int]:
    """Return a tree and the moves tried."""
    start = schedule_tree(parent)
    if is_set_by_hubs(graph, start.length):
        if (start := schedule_tree(balanced(graph, start))).length <= effort.goal:
            return start.parent, 0
        parent, moves = anneal(graph, start.parent, plan, effort, rng)
        return balanced(graph, schedule_tree(parent)), moves
    if (
        is_wide(graph)
        and start.length <= effort.record
        and effort.generation > 1
        and rng.random() < _SHARE_IN_CORRIDORS
    ):
        return _search_corridors(graph, start, plan, effort, rng)
    return anneal(graph, parent, plan, effort, rng)


def _search_corridors(
    graph: Graph, best: Schedule, plan: Plan, effort: Effort, rng: np.random.Generator
) -> tuple[Ints, int]:
    """Give one late node after another a new path from the sink, anneal around it, and keep what is no worse."""
    work, moves = plan.cooling.work, 0
    while work > 0 and best.length > effort.goal and not effort.cancelled():
        late = rng.choice(np.flatnonzero(best.slot == best.length), 1)
        movers = corridors(graph, late)
        cooling = plan.cooling._replace(work=_WORK_PER_NODE_OF_A_CORRIDOR * len(movers), hot=_HOT)
        own = Plan(cooling, plan.beta, _PRESSURE)
        parent = rerouted(graph, best.parent, late[0], rng) if rng.random() < 0.7 else best.parent
        parent, tried = anneal(
            graph, parent, own, Effort(effort.goal, best.length, cancelled=effort.cancelled), rng, movers
        )
        best = min(schedule_tree(parent), best, key=_lateness)
        moves += tried
        work -= cooling.work + _WORK_PER_NODE_TO_SET_UP * len(parent)
    return best.parent, moves


def _lateness(schedule: Schedule) -> tuple[int, int]:
    in_slot = np.bincount(schedule.slot)
    return len(in_slot), 10 * in_slot[-1] + in_slot[-2]
