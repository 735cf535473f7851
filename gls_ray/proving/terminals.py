"""Provers that ask for only a few far nodes to be informed, and so see a few thin corridors of a large graph.

Those nodes are the *terminals*, and a refutation for them holds for the whole. Where SAT finds paths to them instead,
the search completes the tree, and the nodes that are still late become terminals too.
"""

from collections import deque
from itertools import takewhile

import numpy as np

from gls_ray.core.bounds.conflict_cliques import slowest_clique
from gls_ray.core.graph import NONE, Graph, Ints, Schedule
from gls_ray.core.scheduling.tree import breadth_first, schedule_tree
from gls_ray.exact import lp, sat
from gls_ray.exact.calls import Question, count_calls, left_out
from gls_ray.exact.findings import Assignment, Hint, Report
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.regions import corridors
from gls_ray.search.trees.annealing import Plan, anneal

_FIRST_TERMINALS, _FEWEST_NEW_TERMINALS = 4, 6
_TERMINALS_FOR_A_FAR_ONE = 16
_APART = 6
"""Terminals gain nothing from being farther apart than so many hops."""

_WORK_PER_NODE = 150
_MOST_NODES_TO_SCALE_WORK_BY = 30_000
_ANNEALINGS = 3


def prove_by_sat(report: Report, assignment: Assignment) -> None:
    question, most, best, *_ = assignment
    assert best is not None
    graph, horizon = question.graph, question.horizon
    rng, callees = np.random.default_rng(horizon), np.flatnonzero(graph.depth)
    terminals, current = spread(graph, callees, _FIRST_TERMINALS, rng), schedule_tree(best.parent)
    while (found := _ask(report, towards(question, terminals), most)) is not None:
        current = _completed(graph, found, terminals, current, horizon, rng)
        report(current if current.length < best.length else Hint(current))
        late = np.setdiff1d(np.flatnonzero(current.slot > horizon), terminals)
        if current.length <= horizon or not len(late := late if len(late) else np.setdiff1d(callees, terminals)):
            return
        terminals = np.append(terminals, spread(graph, late, max(_FEWEST_NEW_TERMINALS, len(terminals) // 3), rng))


def prove_by_clique(report: Report, assignment: Assignment) -> None:
    """Under a limit on channels, the terminals are a conflict clique, and then ever more near and far nodes."""
    question, most, *_ = assignment
    (graph, radio, _), horizon = question.problem, question.horizon
    assert radio is not None
    rng, callees = np.random.default_rng(horizon), np.flatnonzero(graph.depth)
    terminals = slowest_clique(graph, radio)
    away = breadth_first(graph.start, graph.neighbour, terminals)[1]
    nearest = callees[np.argsort(away[callees].astype(np.uint32), kind="stable")]
    while _ask(report, towards(question, terminals), most) and 3 * len(terminals) < len(callees):
        far = spread(graph, np.setdiff1d(callees, terminals), len(terminals) // _TERMINALS_FOR_A_FAR_ONE, rng)
        terminals = np.union1d(np.append(terminals, far), nearest[: 1 + 3 * len(terminals) // 2])


def _ask(report: Report, question: Question, most: int) -> Schedule | None:
    """Paths to the terminals. None if the model is too large, or if there are none, which is reported."""
    if count_calls(question) > most or not sat.size(question).fits():
        return None
    if isinstance(found := sat.decide(question), Schedule):
        return found
    report(found)
    return None


def prove_by_lp(report: Report, assignment: Assignment) -> None:
    """The LP counts where SAT cannot, so it takes as many of the farthest nodes as fit in `most` calls."""
    question, most, *_ = assignment
    depth = question.graph.depth
    growing = (towards(question, np.flatnonzero(depth >= least)) for least in range(depth.max(), 0, -1))
    fitting = deque(takewhile(lambda one: count_calls(one) <= most, growing), maxlen=1)
    if fitting and (bound := lp.refutation(fitting[0], True, 0)):
        report(bound)


def towards(question: Question, terminals: np.ndarray) -> Question:
    """Where models leave out a pendant node, its neighbour stands in for it."""
    graph, is_left_out = question.graph, left_out(question.problem)[terminals]
    terminals = np.unique(np.where(is_left_out, graph.neighbour[graph.start[terminals]], terminals)).astype(np.int32)
    return question._replace(distance=breadth_first(graph.start, graph.neighbour, terminals)[1])


def spread(graph: Graph, candidates: np.ndarray, count: int, rng: np.random.Generator) -> Ints:
    """The deepest first, but not all from one corner."""
    chosen: list[int] = []
    apart = np.full(len(candidates), _APART)
    for _ in range(min(count, len(candidates))):
        merit = np.where(apart > 0, apart + 2 * graph.depth[candidates] + rng.random(len(candidates)), -1)
        chosen.append(candidates[merit.argmax()])
        away = breadth_first(graph.start, graph.neighbour, np.array(chosen[-1:], np.int32))[1][candidates]
        apart = np.minimum(apart, np.where(away == NONE, _APART, away))
    return np.array(chosen, np.int32)


def _completed(
    graph: Graph, found: Schedule, terminals: Ints, around: Schedule, horizon: int, rng: np.random.Generator
) -> Schedule:
    """The paths to the terminals, set into an earlier tree, and annealed too coolly to lose them."""
    parent = around.parent.copy()
    for node in terminals.tolist():
        while found.parent[node] != NONE:
            parent[node] = node = found.parent[node]
    work = _WORK_PER_NODE * min(len(parent), _MOST_NODES_TO_SCALE_WORK_BY)
    tree = schedule_tree(parent)
    for turn in range(_ANNEALINGS):
        if tree.length > horizon:
            movers = corridors(graph, np.flatnonzero(tree.slot > horizon)) if turn else None
            plan = Plan(Cooling(work, hot=5.0, cold=0.1), beta=3.0, pressure=0.4)
            tree = schedule_tree(anneal(graph, tree.parent, plan, Effort(horizon, horizon + 1), rng, movers)[0])
    return tree
