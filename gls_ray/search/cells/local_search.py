"""How `gls` spends a local search on explicit slots: on the whole network, or on one region after another."""

import numpy as np

from gls_ray.core.graph import Graph, Radio, Schedule, is_wide
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.rand import log_uniform
from gls_ray.search.regions import region

from .annealing import Plan, anneal_cells
from .merging import merge

_BETA, _HOT, _URGENCY, _PRESSURE = (2.0, 6.0), (0.15, 0.4), (0.004, 0.1), (0.02, 0.4)
"""The spans from which each run draws its plan."""

_COLD = 0.04
_JUSTIFYING = 0.1
_REGION = (100, 400)
"""The span of the number of nodes in a region."""

_FEWEST_NODES_FOR_REGIONS = 600
_WORK_PER_NODE_OF_A_REGION = 3000
_WORK_PER_NODE_TO_SET_UP = 20
"""However small a region is, its tables are built for the whole network, and that is charged as work."""

_SHARE_IN_REGIONS = 0.85


def search_cells(
    graph: Graph, radio: Radio, start: Schedule, work: int, is_mature: bool, effort: Effort, rng: np.random.Generator
) -> tuple[Schedule, int]:
    """Return a schedule and the moves tried. Regions pay once the whole has been annealed, which `is_mature` says."""
    nodes, moves = len(graph.depth), 0
    if not (is_mature and nodes > _FEWEST_NODES_FOR_REGIONS and rng.random() < _SHARE_IN_REGIONS):
        everyone = np.flatnonzero(graph.depth).astype(np.int32)
        return anneal_cells(graph, radio, start, everyone, _plan(graph, work, rng), effort, rng)

    while work > 0 and start.length > effort.goal and not effort.cancelled():
        size = int(log_uniform(*_REGION, rng))
        plan = _plan(graph, _WORK_PER_NODE_OF_A_REGION * size, rng)
        schedule, tried = anneal_cells(graph, radio, start, region(graph, start, size, rng), plan, effort, rng)
        start = merge(graph, radio, start, schedule) or start
        moves += tried
        work -= plan.cooling.work + _WORK_PER_NODE_TO_SET_UP * nodes
    return start, moves


def _plan(graph: Graph, work: int, rng: np.random.Generator) -> Plan:
    """No one way to anneal suits all networks, so each run draws its own. Justifying pays only on long paths."""
    beta, hot, urgency, pressure = (log_uniform(*span, rng) for span in (_BETA, _HOT, _URGENCY, _PRESSURE))
    return Plan(
        Cooling(work, hot, _COLD), beta, urgency, pressure, _JUSTIFYING * (is_wide(graph) and rng.random() < 0.5)
    )
