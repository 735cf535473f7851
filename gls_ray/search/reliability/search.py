"""Among the schedules of at most some length, looks for the one that delivers most.

Two annealers take turns. That on trees rebuilds freely, since slots follow the tree, but knows no limit on channels.
That on explicit slots keeps to any limit. Both may pass through longer schedules, at a penalty for each late node.
"""

from collections.abc import Callable
from itertools import count

import numpy as np

from gls_ray.core.graph import Floats, Graph, Ints, Radio, Schedule, unhindered
from gls_ray.core.scheduling.greedy import within_limit
from gls_ray.core.scheduling.tree import schedule_tree
from gls_ray.search.cooling import Cooling
from gls_ray.search.rand import log_uniform, stream

from .flows import Deadline, Plan, flows_of
from .on_cells import reliable_cells
from .on_trees import reliable_tree

_LEAST_WORK_PER_ARC, _MOST_WORK_PER_ARC = 10, 1200
"""The work doubles from round to round, so that a short time limit still gets whole rounds."""

_PENALTIES = (0.7, 4.0)
_COLD = 0.004
"""Both are in units of what a better parent gains a node."""

_ROUNDS_WITHOUT_GAIN = 8
_MOST_MISFITS = 3
"""The annealer on trees is dropped after so many trees in a row that do not fit the channels in time."""


def most_reliable(
    graph: Graph,
    radio: Radio | None,
    ratio: Floats,
    best: Schedule,
    horizon: int,
    cancelled: Callable[[], bool],
    rng: np.random.Generator,
) -> Schedule:
    """`ratio` is for each arc, from the side of the node that is farther from the sink."""
    horizon, idle, misfits = min(horizon, len(graph.depth)), 0, 0

    def total(schedule: Schedule) -> float:
        return float(flows_of(graph, ratio, schedule).reach.sum())

    most = total(best)
    for number in count():
        if idle >= _ROUNDS_WITHOUT_GAIN or cancelled():
            break
        work = len(ratio) * min(_MOST_WORK_PER_ARC, _LEAST_WORK_PER_ARC << number)
        mean = most / len(graph.depth)
        unit = 4 * mean * (1 - mean) + 1e-12  # About what a better parent gains a node.
        penalty = unit * log_uniform(*_PENALTIES, rng)
        heat = min(1, work / len(ratio) / _MOST_WORK_PER_ARC) * 0.1 ** rng.random() ** 2
        plan = Plan(
            Cooling(work, max(_COLD * unit, heat * penalty / 2), _COLD * unit), Deadline(horizon, penalty), cancelled
        )

        found = [reliable_cells(graph, radio or unhindered(graph), ratio, best, plan, stream(rng))]
        if misfits < _MOST_MISFITS and not cancelled():
            found.append(_timed(graph, radio, reliable_tree(graph, ratio, best, plan, stream(rng)), cancelled))
            misfits = misfits + 1 if found[-1].length > horizon else 0
        idle += work == len(ratio) * _MOST_WORK_PER_ARC
        for schedule in found:
            if schedule.length <= horizon and (delivered := total(schedule)) > most * (1 + 1e-9):
                best, most, idle = schedule, delivered, 0
    # Explicit slots drift into whatever room there is, which the tree itself may not need.
    return min(_timed(graph, radio, best.parent, cancelled), best, key=lambda schedule: schedule.length)


def _timed(graph: Graph, radio: Radio | None, parent: Ints, cancelled: Callable[[], bool]) -> Schedule:
    return within_limit(graph, radio, schedule_tree(parent), cancelled) if radio else schedule_tree(parent)
