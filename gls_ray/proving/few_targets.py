"""Provers that ask for only a few far nodes to be informed, and so see a few thin corridors of a large graph.

A refutation holds for the whole. Where SAT finds a path to the targets instead, the search completes it, and the nodes
that are still late become targets too.
"""

from collections.abc import Callable

import numpy as np

from gls_ray.core.bounds.conflict_cliques import slowest_clique
from gls_ray.core.demand import Demand
from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule
from gls_ray.core.scheduling.tree import breadth_first, schedule_tree
from gls_ray.exact import lp, sat
from gls_ray.exact.calls import Scope, count_calls, left_out
from gls_ray.exact.findings import Finding, Hint
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.regions import corridors
from gls_ray.search.trees.annealing import Plan, anneal

_FIRST_TARGETS, _FEWEST_NEW_TARGETS = 4, 6
_TARGETS_FOR_A_FAR_ONE = 16
_APART = 6
"""Targets gain nothing from being farther apart than so many hops."""

_WORK_PER_NODE = 150
_MOST_NODES_TO_SCALE_WORK_BY = 30_000
_ANNEALINGS = 3


def prove_by_sat(
    report: Callable[[Finding | Hint], None], graph: Graph, horizon: int, best: Schedule, most: int
) -> None:
    """`most` is the largest model to try, in calls."""
    rng, callees = np.random.default_rng(horizon), np.flatnonzero(graph.depth)
    targets, current = spread(graph, callees, _FIRST_TARGETS, rng), schedule_tree(best.parent)
    while (found := _ask(report, graph, horizon, towards(graph, targets), most)) is not None:
        current = _completed(graph, found, targets, current, horizon, rng)
        report(current if current.length < best.length else Hint(current))
        late = np.setdiff1d(np.flatnonzero(current.slot > horizon), targets)
        if current.length <= horizon or not len(late := late if len(late) else np.setdiff1d(callees, targets)):
            return
        targets = np.append(targets, spread(graph, late, max(_FEWEST_NEW_TARGETS, len(targets) // 3), rng))


def prove_by_clique(
    report: Callable[[Finding], None], graph: Graph, horizon: int, radio: Radio, most: int, demand: Demand | None = None
) -> None:
    """Under a limit on channels, the targets are a conflict clique, and then ever more near and far nodes."""
    rng, callees = np.random.default_rng(horizon), np.flatnonzero(graph.depth)
    targets = slowest_clique(graph, radio)
    away = breadth_first(graph.start, graph.neighbour, targets)[1]
    nearest = callees[np.argsort(away[callees].astype(np.uint32), kind="stable")]
    while _ask(report, graph, horizon, towards(graph, targets, radio, demand), most) and 3 * len(targets) < len(
        callees
    ):
        far = spread(graph, np.setdiff1d(callees, targets), len(targets) // _TARGETS_FOR_A_FAR_ONE, rng)
        targets = np.union1d(np.append(targets, far), nearest[: 1 + 3 * len(targets) // 2])


def _ask(report: Callable[[int], None], graph: Graph, horizon: int, scope: Scope, most: int) -> Schedule | None:
    """Paths to the targets. None if the model is too large, or if there are none, which is reported."""
    if count_calls(graph, horizon, scope) > most or not sat.size(graph, horizon, scope).fits():
        return None
    if (found := sat.decide(graph, horizon, sat.Params.solver, scope)) is None:
        report(horizon + 1)
    return found


def prove_by_lp(report: Callable[[Finding], None], graph: Graph, horizon: int, most: int) -> None:
    """The LP counts where SAT cannot, so it takes as many of the farthest nodes as fit in `most` calls."""
    scopes = (towards(graph, np.flatnonzero(graph.depth >= depth)) for depth in range(graph.depth.max(), 0, -1))
    fitting = None
    for scope in scopes:
        if count_calls(graph, horizon, scope) > most:
            break
        fitting = scope
    if fitting and lp.refutes(graph, horizon, True, 0, fitting):
        report(horizon + 1)


def towards(graph: Graph, targets: np.ndarray, radio: Radio | None = None, demand: Demand | None = None) -> Scope:
    """Without a limit, models leave out leaves, so a leaf's neighbour stands in for it."""
    is_left_out = left_out(graph, whole := Scope(radio, demand=demand))[targets]
    targets = np.unique(np.where(is_left_out, graph.neighbour[graph.start[targets]], targets)).astype(np.int32)
    return whole._replace(distance=breadth_first(graph.start, graph.neighbour, targets)[1])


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
    graph: Graph, found: Schedule, targets: Ints, around: Schedule, horizon: int, rng: np.random.Generator
) -> Schedule:
    """The paths to the targets, set into an earlier tree, and annealed too coolly to lose them."""
    parent = around.parent.copy()
    for node in targets.tolist():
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
