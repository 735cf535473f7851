"""The local search of `gls` under a limit on channels: annealing explicit slots on the sum of beta^slot."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, Graph, Ints, Radio, Schedule
from gls_ray.core.jit import kernel
from gls_ray.search.effort import Effort
from gls_ray.search.rand import stream

from .moves import Prices, by_slot, shake, sweep
from .occupancy import Occupancy, occupancy_of, schedule_of

_STAGE_PER_NODE = 40
_SHORTEST_STAGE = 8192
_LONGEST_STAGE = 2_000_000
_FEWEST_STAGES = 4
_LARGEST_WEIGHT = 30
_MOST_FIRST_SHAKES = 12
_WORK_PER_NODE_FOR_A_SHAKE = 50


class Plan(NamedTuple):
    """Temperatures are in units of the price of a node in the last slot."""

    work: int
    beta: float
    hot: float
    cold: float
    haste: float
    """What a slot costs a node on the way to a late one."""
    pressure: float
    shaking: float
    """The share of the stages that start with a shake."""


def anneal_cells(
    graph: Graph, radio: Radio, schedule: Schedule, movers: Ints, plan: Plan, effort: Effort, rng: np.random.Generator
) -> tuple[Schedule, int]:
    """Return the last schedule, or one met on the way whose movers end sooner, and the number of moves tried."""
    if (cells := occupancy_of(radio, schedule)) is None:
        return schedule, 0
    state, none = stream(rng), np.empty(0)
    weight, haste = np.ones(len(graph.depth)), np.zeros(len(graph.depth))
    stage = int(np.clip(_STAGE_PER_NODE * len(movers), _SHORTEST_STAGE + len(graph.depth), _LONGEST_STAGE))
    stages = max(_FEWEST_STAGES, plan.work // stage)
    for _ in range(min(_MOST_FIRST_SHAKES, 1 + plan.work // (_WORK_PER_NODE_FOR_A_SHAKE * len(movers)))):
        if not effort.cancelled():
            shake(graph, radio, cells, movers, state)

    best, shortest, moves = schedule_of(cells), int(cells.slot[movers].max()), 0
    for temperature in np.geomspace(plan.hot, plan.cold, stages):
        if best.length <= effort.goal or effort.cancelled():
            break
        slots = np.arange(max(shortest + 1, cells.slot.max()) + 1)
        late = plan.beta ** np.clip(slots - shortest, -100.0, 100.0)
        _reprice(cells, late, weight, haste, shortest, plan.haste, plan.pressure)
        if rng.random() < plan.shaking:
            shake(graph, radio, cells, movers, state)
        prices = Prices(late, weight, haste, none, none, none, movers)
        moves += sweep(graph, radio, cells, prices, movers, state, plan.work // stages + 1, temperature)
        if (last := int(cells.slot[movers].max())) <= shortest and cells.slot.max() <= schedule.length:
            best, shortest = schedule_of(cells), last
    return best, moves


@kernel
def _reprice(
    cells: Occupancy, late: Floats, weight: Floats, haste: Floats, last: int, urge: float, pressure: float
) -> None:
    """Late nodes gain weight, and those above them haste."""
    haste[:] = 0
    for node in by_slot(cells.slot)[::-1]:
        if cells.slot[node] >= last:
            weight[node] = min(weight[node] * (1 + pressure), _LARGEST_WEIGHT)
        else:
            weight[node] -= (weight[node] - 1) * pressure / 10
        if cells.parent[node] != NONE:
            own = urge * weight[node] * late[cells.slot[node]]
            haste[cells.parent[node]] = max(haste[cells.parent[node]], haste[node], own)
