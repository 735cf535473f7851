"""The clauses for `min_delivery`: each node has one caller, who calls it so often that every path is within budget.

Costs are counted in whole steps and rounded down, so a refutation is sound. A solution is checked exactly, and each
path that fails is then forbidden by a lazy cut.
"""

from collections.abc import Callable, Iterator

import numpy as np

from gls_ray.certificates.check import Clauses
from gls_ray.core.bounds.attempts import fewest_attempts, least_costs, soonest_slots
from gls_ray.core.checks.verifier import MOST_ATTEMPTS
from gls_ray.core.demand import RequiredDelivery, cost_of
from gls_ray.core.graph import NONE, Graph, Schedule, find_arcs, only_arcs, tails

from .calls import Calls, grouped

_STEPS = 24


def within_reach(graph: Graph, demand: RequiredDelivery, horizon: int) -> Graph:
    """With the calls that can deliver enough in time, and with the soonest slots in place of the depths."""
    soonest, attempts = soonest_slots(graph, demand)[0], fewest_attempts(graph, demand)
    arc = find_arcs(graph.start, graph.neighbour, graph.callee, caller := tails(graph.callee_start))
    is_usable = (attempts[arc] > 0) & (soonest[caller] + attempts[arc] <= horizon)
    start, callee = only_arcs(graph.callee_start, graph.callee, is_usable)
    return graph._replace(depth=soonest, callee_start=start, callee=callee)


def estimated_clauses(graph: Graph, horizon: int) -> int:
    """Each node counts its attempts and adds two costs. Each arc passes a cost on, and prices each count."""
    counts = min(horizon, MOST_ATTEMPTS + 1)
    return len(graph.depth) * (2 * horizon * counts + _STEPS**2) + len(graph.neighbour) * (_STEPS + counts)


class Budget:
    """Entry k of a ladder is the literal for "at least k"."""

    def __init__(self, graph: Graph, calls: Calls, demand: RequiredDelivery, fresh: Iterator[int], true: int) -> None:
        self._graph, self._calls, self._demand, self._fresh, self._true = graph, calls, demand, fresh, true
        self._made = grouped(calls.caller, calls.callee)
        self.parent = {pair: next(fresh) for pair in self._made}
        """For a caller and a callee, whether that is the one."""
        pairs = np.array(list(self._made), np.int32).reshape(-1, 2)
        arcs = find_arcs(graph.start, graph.neighbour, pairs[:, 1], pairs[:, 0])
        self._arc = dict(zip(self._made, arcs.tolist(), strict=True))
        self._attempts: dict[int, list[int]] = {}
        self.is_sound = True
        """False once a path is forbidden that misses the budget by so little that the verifier may pass it."""

    def clauses(self, informed: Callable[[int, int], int]) -> Clauses:
        nodes, deadline = self._calls.involved.tolist(), self._calls.deadline.tolist()
        own, above, spent = ({node: self._ladder(_STEPS) for node in nodes} for _ in range(3))
        by_moment = grouped(self._calls.callee, self._calls.slot)
        soonest_costs = least_costs(self._graph, self._demand, max(deadline))
        for node in nodes:
            yield from self._counting(
                [by_moment[node, slot] for slot in range(deadline[node] + 1) if (node, slot) in by_moment], node
            )
            for ladder in (own[node], spent[node]):
                yield from ([-higher, lower] for lower, higher in zip(ladder[:-1], ladder[1:], strict=True))
            for one in range(_STEPS + 1):
                for other in range(_STEPS + 2 - one):
                    yield [-above[node][one], -own[node][other], spent[node][one + other]]
            for slot in range(deadline[node] + 1):  # Implied, but slow to learn: who is early has spent much.
                yield [-informed(node, slot), spent[node][self._steps(soonest_costs[slot, node])]]
        for (caller, callee), is_parent in self.parent.items():
            yield from ([-call - 1, is_parent] for call in self._made[caller, callee])
            for steps, is_spent in enumerate(spent.get(caller, ())[: _STEPS + 1]):
                yield [-is_parent, -is_spent, above[callee][steps]]
            for attempts, has_more in enumerate(self._attempts[callee][1:]):
                if not (steps := self._steps(self._cost(caller, callee, attempts))):
                    break
                yield [-is_parent, has_more, own[callee][steps]]

    def lazy_cuts(self, schedule: Schedule) -> Clauses:
        """For each path that first exceeds the budget at its last node: some node needs more, or another caller."""
        parent, attempts = schedule.parent.tolist(), np.bincount(schedule.callee).tolist()
        spent = [0.0] * len(parent)
        for node in np.argsort(schedule.slot[: len(parent)]).tolist():
            if parent[node] != NONE:
                spent[node] = spent[parent[node]] + self._cost(parent[node], node, attempts[node])
                if spent[node] > self._demand.budget >= spent[parent[node]]:
                    self.is_sound &= spent[node] > self._demand.loose_budget
                    clause = []
                    while parent[node] != NONE:
                        clause += [-self.parent[parent[node], node], self._attempts[node][attempts[node] + 1]]
                        node = parent[node]
                    yield clause

    def _counting(self, slots: list[list[int]], node: int) -> Clauses:
        """A count goes up only in a slot with a call."""
        before = self._ladder(0)
        for calls in slots:
            now, is_called = self._ladder(min(len(before) - 1, MOST_ATTEMPTS + 1)), next(self._fresh)
            yield [-is_called, *(call + 1 for call in calls)]
            for count in range(1, len(now) - 1):
                yield [-now[count], before[count], is_called]
                yield [-now[count], before[count - 1]]
                yield [-before[count], now[count]]
                yield [-before[count - 1], -is_called, now[count]]
            yield from ([-call - 1, is_called] for call in calls)
            before = now
        self._attempts[node] = before
        yield from ([-too_many] for too_many in before[MOST_ATTEMPTS + 1 :])

    def _ladder(self, most: int) -> list[int]:
        return [self._true, *(next(self._fresh) for _ in range(most)), -self._true]

    def _steps(self, cost: float) -> int:
        return _STEPS + 1 if cost > self._demand.loose_budget else int(_STEPS * cost / self._demand.loose_budget)

    def _cost(self, caller: int, callee: int, attempts: int) -> float:
        return cost_of(self._demand, self._arc[caller, callee], attempts)
