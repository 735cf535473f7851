"""What a forest delivers, in a form that prices a change of parent at once."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Schedule, tree_arcs
from gls_ray.core.jit import kernel
from gls_ray.search.cells.moves import by_slot
from gls_ray.search.cooling import Cooling, Stage

_WORK_BETWEEN_CANCEL_CHECKS = 200_000
_FEWEST_STAGES = 16


class Flows(NamedTuple):
    """A node adds load * reach to the total, with all that lies behind it."""

    ratio: Floats
    arc: Ints
    """For each node, its arc to its parent."""
    reach: Floats
    """The product of the ratios from the node to the sink."""
    load: Floats
    """The expected number of nodes, itself included, whose data arrives at the node."""


class Deadline(NamedTuple):
    horizon: int
    penalty: float
    """For each slot by which a node is later than the horizon."""


class Plan(NamedTuple):
    cooling: Cooling
    deadline: Deadline
    cancelled: Callable[[], bool]

    def stages(self, nodes: int) -> Iterator[Stage]:
        return self.cooling.stages(max(nodes, _WORK_BETWEEN_CANCEL_CHECKS), _FEWEST_STAGES, self.cancelled)


def flows_of(graph: Graph, ratio: Floats, schedule: Schedule) -> Flows:
    nodes = len(graph.depth)
    flows = Flows(ratio, tree_arcs(graph, schedule.parent), np.empty(nodes), np.empty(nodes))
    refresh(flows, schedule.parent, schedule.slot)
    return flows


@kernel
def refresh(flows: Flows, parent: Ints, slot: Ints) -> float:
    """Work out `reach` and `load` anew, and return the sum of the reaches."""
    order = by_slot(slot)
    total = 0.0
    for node in order:
        flows.reach[node] = 1.0 if parent[node] == NONE else flows.reach[parent[node]] * flows.ratio[flows.arc[node]]
        flows.load[node] = 1
        total += flows.reach[node]
    for node in order[::-1]:
        if parent[node] != NONE:
            flows.load[parent[node]] += flows.load[node] * flows.ratio[flows.arc[node]]
    return total
