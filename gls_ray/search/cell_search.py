"""How `gls` spends a local search on explicit slots: on the whole network, or on one region after another."""

import numpy as np

from gls_ray.core.graph import Graph, Radio, Schedule

from .cell_annealing import Plan, anneal_cells
from .effort import Effort
from .merging import merge
from .regions import region

_BETA, _COLD = 2.0, 0.025
_HOT = (0.1, 0.5)
_MOST_HASTE, _MOST_PRESSURE, _SHAKING = 0.02, 0.05, 0.1
_REGION = (100, 1500)
_WORK_PER_NODE_OF_A_REGION = 1000
_WORK_PER_NODE_TO_SET_UP = 20
_SHARE_IN_REGIONS = 0.6


def search_cells(
    graph: Graph, radio: Radio, start: Schedule, work: int, is_mature: bool, effort: Effort, rng: np.random.Generator
) -> tuple[Schedule, int]:
    """Return a schedule and the moves tried. Regions pay once the whole has been annealed, which `is_mature` says."""
    nodes, moves = len(graph.depth), 0
    if not (is_mature and nodes > 3 * _REGION[0] and rng.random() < _SHARE_IN_REGIONS):
        everyone = np.flatnonzero(graph.depth).astype(np.int32)
        return anneal_cells(graph, radio, start, everyone, _plan(work, rng), effort, rng)

    while work > 0 and start.length > effort.goal and not effort.cancelled():
        size = int(_between(_REGION[0], min(_REGION[1], nodes / 2), rng))
        plan = _plan(_WORK_PER_NODE_OF_A_REGION * size, rng)
        schedule, tried = anneal_cells(graph, radio, start, region(graph, start, size, rng), plan, effort, rng)
        start = merge(graph, radio, start, schedule) or start
        moves += tried
        work -= plan.work + _WORK_PER_NODE_TO_SET_UP * nodes
    return start, moves


def _plan(work: int, rng: np.random.Generator) -> Plan:
    """No one way to anneal suits all networks, so each run draws its own."""
    haste, pressure, shaking = rng.random(3)
    return Plan(
        work,
        _BETA,
        _between(*_HOT, rng),
        _COLD,
        _MOST_HASTE * haste,
        _MOST_PRESSURE * pressure,
        _SHAKING * (shaking < 0.5),
    )


def _between(least: float, most: float, rng: np.random.Generator) -> float:
    return least * (most / least) ** rng.random()
