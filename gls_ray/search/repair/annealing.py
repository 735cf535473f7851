"""Anneals a repair in rounds, each from the earlier schedule or the best repair so far, until they stop gaining."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gls_ray.core.demand import Demand, no_demand
from gls_ray.core.deployed import Deployed
from gls_ray.core.graph import NONE, Graph, Radio, Schedule, tree_arcs
from gls_ray.core.verifier import MOST_ATTEMPTS
from gls_ray.search.attempts.board import NEVER, Board, board_of, schedule_of, spread_slack
from gls_ray.search.attempts.ruin import empty_ruin
from gls_ray.search.rand import stream

from .firmware import firmware_of, put_old_calls
from .moves import CHANGED, OUT, Terms, damage_of, mend

_STAGES, _MOVES_PER_DAMAGED_NODE, _MOST_DAMAGE_TO_SCALE_BY = 16, 200, 60
_ROUNDS_IN_VAIN, _ROUNDS_TO_FIND_ONE, _ROUNDS_TO_MATCH = 6, 12, 3
_HOT, _COLD = 0.45, 0.12


class Task(NamedTuple):
    graph: Graph
    radio: Radio
    demand: Demand | None
    deployed: Deployed
    horizon: int


def repairs(
    task: Task, start: Schedule | None, is_over: Callable[[], bool], rng: np.random.Generator, most: int | None = None
) -> Iterator[tuple[Schedule, int]]:
    """Schedules with ever fewer changed motes, each with that number. `start` is any schedule within the horizon.

    Given `most`, the first changes no more, and less time is spent on finding it.
    """
    graph, radio, _, deployed, horizon = task
    demand, nodes, state = task.demand or no_demand(graph), len(graph.depth), stream(rng)
    empty = Schedule(np.full(nodes, NONE, np.int32), np.zeros(nodes, np.int32))
    channels = 1 + max(int(np.asarray(one.channel).max(initial=0)) for one in (deployed, start) if one)
    if (damaged := board_of(graph, radio, demand, empty, horizon, channels)) is None:
        return
    old, ruin = firmware_of(deployed, damaged), empty_ruin(damaged)
    put_old_calls(radio, demand, damaged, old, tree_arcs(graph, old.parent), np.argsort(old.first), horizon)
    best = start and board_of(graph, radio, demand, start, horizon, channels)
    hurt = np.count_nonzero((damaged.call["slot"] == NEVER) | deployed.forced)
    moves = _MOVES_PER_DAMAGED_NODE * int(np.clip(hurt, 3, _MOST_DAMAGE_TO_SCALE_BY))
    record, rounds, gained_in = 1 + (nodes if most is None else most), 0, 0
    while rounds - gained_in < (_ROUNDS_IN_VAIN if best else _ROUNDS_TO_FIND_ONE if most is None else _ROUNDS_TO_MATCH):
        board, penalty = _copy(best if best and rounds % 2 else damaged), 1.0 + rng.random()
        damage = damage_of(graph, board, old)
        for temperature in np.geomspace(_HOT, _COLD, _STAGES):
            terms = Terms(horizon, MOST_ATTEMPTS if task.demand else 1, temperature, penalty)
            left = moves * (1 + rounds)
            while left > 0:
                if task.demand:
                    spread_slack(board, demand.budget, 0.0)
                tried = mend(graph, radio, demand, board, ruin, old, damage, terms, state, min(left, moves), record)
                left -= max(1, tried)
                changed, out = int(damage.tally[CHANGED]), damage.tally[OUT]
                if not out and changed < record:
                    record, best, gained_in = changed, _copy(board), rounds
                    schedule = schedule_of(board)
                    yield schedule if task.demand else schedule._replace(spare=None), changed
                if record <= np.count_nonzero(deployed.forced) or is_over():
                    return
            penalty *= 1.5 if out else 0.9 if penalty > 2 else 1
        rounds += 1


def _copy(board: Board) -> Board:
    return Board(*(part.copy() for part in board))
