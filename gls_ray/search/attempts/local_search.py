"""The local search of `gls` under a target for the delivery."""

import numpy as np

from gls_ray.core.demand import Demand
from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule, unhindered, without_gaps
from gls_ray.search.effort import Effort
from gls_ray.search.rand import stream

from .board import Board, board_of, schedule_of, spread_slack
from .rebuild import Taste, sweep
from .ruin import empty_ruin

_TASTES = {
    "log_beta": (0.4, 1.0),
    "attempt": (0.02, 0.15),
    "haste": (1e-4, 1e-3),
    "thrift": (0.3, 2.0),
    "care": (0.5, 4.0),
    "free": (2.0, 6.0),
    "crowding": (0.05, 0.4),
    "flooding": (0.02, 0.2),
}
_HOT, _COLD = (0.1, 0.4), (0.02, 0.08)
"""No one value suits all networks, so each annealing draws its own from these spans."""

_WORK = 1.6
_LONGEST_STAGE, _FEWEST_STAGES = 50_000, 12
_FEWEST_NODES_TO_SCALE_WORK_BY, _MOST_NODES_TO_SCALE_WORK_BY = 40, 500
_FARTHEST_DELAY = 6
_SMALL = 60


def search_attempts(
    graph: Graph,
    radio: Radio | None,
    demand: Demand,
    start: Schedule,
    work: int,
    effort: Effort,
    rng: np.random.Generator,
) -> tuple[Schedule, int]:
    """Anneal with `work` for each node. Return the last schedule that was as short as any, and the moves tried."""
    nodes, earshot = len(graph.depth), radio or unhindered(graph)
    if (board := board_of(graph, earshot, demand, start, start.length + _FARTHEST_DELAY)) is None:
        return start, 0
    scale, drawn = min(1, _SMALL / nodes), Taste(**{name: _draw(span, rng) for name, span in _TASTES.items()})
    taste = drawn._replace(attempt=drawn.attempt * scale, haste=drawn.haste * scale)
    work = int(_WORK * work * np.clip(nodes, _FEWEST_NODES_TO_SCALE_WORK_BY, _MOST_NODES_TO_SCALE_WORK_BY))
    stages = max(_FEWEST_STAGES, work // _LONGEST_STAGE)
    ruin, state, best, moves = empty_ruin(board), stream(rng), start, 0
    for temperature in np.geomspace(_draw(_HOT, rng), _draw(_COLD, rng), stages) * scale:
        left = work // stages
        while left > 0 and best.length > effort.goal and not effort.cancelled():
            spread_slack(board, demand.budget, 0.0 if nodes <= _SMALL else rng.random() ** 2)
            late = np.exp(taste.log_beta * np.maximum(-300, np.arange(-best.length, _FARTHEST_DELAY)))
            late = np.append(late, np.full(max(0, board.call["slot"].max() + 1 - len(late)), late[-1]))
            done, tried = sweep(
                graph,
                earshot,
                demand,
                board,
                ruin,
                taste,
                late,
                _centres(graph, board, rng),
                state,
                left,
                temperature,
                best.length,
            )
            left, moves = left - done, moves + tried
            if board.call["slot"].max() <= best.length:
                best = schedule_of(board)
                best = best._replace(slot=without_gaps(best.slot), channel=best.channel if radio else None)
                if best.length < board.call["slot"].max():
                    board = board_of(graph, earshot, demand, best, start.length + _FARTHEST_DELAY) or board
                    ruin = empty_ruin(board)
    return best, moves


def _draw(span: tuple[float, float], rng: np.random.Generator) -> float:
    return span[0] * (span[1] / span[0]) ** rng.random()


def _centres(graph: Graph, board: Board, rng: np.random.Generator) -> Ints:
    """In a large network most nodes have time to spare, so moves start on the ways to the late ones."""
    slot, parent = board.call["slot"], board.call["parent"]
    if len(slot) <= 4 * _SMALL:
        return np.flatnonzero(graph.depth).astype(np.int32)
    chosen, way = np.zeros(len(slot), bool), np.flatnonzero(slot >= slot.max() - rng.integers(4))
    while len(way := way[(parent[way] != NONE) & ~chosen[way]]):
        chosen[way], way = True, parent[way]
    return np.flatnonzero(chosen).astype(np.int32)
