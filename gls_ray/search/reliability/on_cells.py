"""Anneals the delivery of a schedule with explicit slots and channels."""

import numpy as np

from gls_ray.core.graph import Floats, Graph, Radio, Schedule
from gls_ray.search.cells.moves import Prices, sweep
from gls_ray.search.cells.occupancy import occupancy_of, schedule_of
from gls_ray.search.cooling import Stage

from .flows import Plan, flows_of, refresh

_MOVES_PER_NODE_BETWEEN_REFRESHES = 8
_FEWEST_MOVES_BETWEEN_REFRESHES = 2000
"""A refresh visits every node, and between refreshes the prices grow stale."""


def reliable_cells(
    graph: Graph, radio: Radio, ratio: Floats, start: Schedule, plan: Plan, state: np.ndarray
) -> Schedule:
    """The best schedule met within the horizon. Moves are priced by flows that are a few moves old."""
    if (cells := occupancy_of(radio, start)) is None:
        return start
    nodes, flows = len(graph.depth), flows_of(graph, ratio, start)
    movers = np.flatnonzero(graph.depth).astype(np.int32)
    horizon, penalty = plan.deadline
    late = np.append(np.zeros(horizon + 1), [penalty, 3 * penalty])
    prices = Prices(late, np.ones(nodes), np.zeros(nodes), flows.load, flows.reach, ratio, flows.arc)
    piece = max(_FEWEST_MOVES_BETWEEN_REFRESHES, _MOVES_PER_NODE_BETWEEN_REFRESHES * nodes)
    best, most = start, flows.reach.sum()
    for work, temperature in plan.stages(nodes):
        for done in range(0, work, piece):
            sweep(graph, radio, cells, prices, movers, state, Stage(min(piece, work - done), temperature))
            if (total := refresh(flows, cells.parent, cells.slot)) > most and cells.slot.max() <= horizon:
                best, most = schedule_of(cells), total
    return best
