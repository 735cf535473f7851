"""What one candidate's run says about the others. `certificates.check.check_choice` has the arguments."""

from itertools import pairwise

import numpy as np

from gls_ray.core.checks.verifier import Timetable
from gls_ray.core.graph import NONE, Graph, Ints, without_gaps
from gls_ray.core.run import schedule_of, timetable_of
from gls_ray.core.scheduling.tree import breadth_first
from gls_ray.core.sink_choice import Candidates

from .turns import Outcome


def record(known: Candidates, outcome: Outcome, graph: Graph, neighbours_help: bool) -> None:
    """They do not help with a required delivery, since one more hop would lose more."""
    node, bound, table = outcome[:3]
    if outcome.is_unreachable:
        known.nodes = known.nodes[known.nodes != node]
        known.left_out.append(node)
    if bound is None:
        return
    if node not in known.bounds:
        _add_landmark(known, graph, int(_from(graph.callee_start, graph.callee, node)[1].argmax()))
    if node not in known.bounds or bound.beats(known.bounds[node]):
        known.bounds[node] = bound
    hops = _from(graph.start, graph.neighbour, node)[1]
    others = np.flatnonzero(hops != NONE) if neighbours_help else [node]
    known.lower_bound[others] = np.maximum(known.lower_bound[others], bound.slots - hops[others])
    if table is not None and (node not in known.tables or table.length < known.tables[node].length):
        known.tables[node], known.finders[node] = table, outcome.length_by
        others = others if known.goal == "worst" else [node]  # A longer schedule is no help to the best.
        known.length[others] = np.minimum(known.length[others], table.length + hops[others])
    if known.goal == "best" and known.tables:
        chosen, shortest = known.chosen, known.interval[1]
        known.tables = {
            one: own for one, own in known.tables.items() if one == chosen or known.lower_bound[one] < shortest
        }


def shortest_table(known: Candidates, node: int, graph: Graph, direction: str) -> Timetable | None:
    """Its own, or another candidate's with a slot more for each hop between the two."""
    own = known.tables.get(node)
    if known.goal == "best" or own is not None and own.length == known.length[node]:
        return own
    towards, hops = _from(graph.start, graph.neighbour, node)
    sources = (other for other, table in known.tables.items() if table.length + hops[other] == known.length[node])
    if (source := next(sources, None)) is None:
        return own
    path, schedule = [source], schedule_of(known.tables[source], direction, len(hops))
    while path[-1] != node:
        path.append(int(towards[path[-1]]))
    assert schedule.channel is not None
    for old, new in pairwise(path):
        schedule.slot[:] += 1
        schedule.parent[[old, new]], schedule.slot[new], schedule.channel[old] = (new, NONE), 0, 0
    return timetable_of(schedule._replace(slot=without_gaps(schedule.slot)), direction)


def _add_landmark(known: Candidates, graph: Graph, node: int) -> None:
    if (
        node not in known.landmarks
        and ((hops := _from(graph.start, graph.neighbour, node)[1]) > known.lower_bound).any()
    ):
        known.landmarks.append(node)
        np.maximum(known.lower_bound, hops, out=known.lower_bound)


def _from(start: Ints, neighbour: Ints, node: int) -> tuple[Ints, Ints]:
    return breadth_first(start, neighbour, np.array([node], np.int32))
