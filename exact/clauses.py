"""The clauses that say "these calls make a schedule"."""

from collections import defaultdict
from itertools import combinations, count

import numpy as np

from gls_ray.core.graph import Schedule

from .budget import Budget, Clauses
from .calls import Calls, Question, grouped, schedule_of
from .channel_uses import ChannelUses, channel_uses

_MOST_FOR_PAIRWISE = 6


class Formula:
    """Variable i + 1 is call i. Then come one that is true, and informed(v, t) from v's depth to its deadline."""

    def __init__(self, question: Question, calls: Calls) -> None:
        graph = question.graph
        self._graph, self.calls = graph, calls
        self._true = len(calls.slot) + 1
        self.fresh = count(self._true + 1)
        self._depth, self._deadline = graph.depth.tolist(), calls.deadline.tolist()
        wanted = set(calls.wanted.tolist())
        self._variable = {
            (node, slot): next(self.fresh)
            for node in calls.involved.tolist()
            for slot in range(self._depth[node], self._deadline[node] + (node not in wanted))
        }
        self.uses = channel_uses(calls, question.problem.radio, self.fresh) if question.problem.radio else None
        self.budget = (
            Budget(graph, calls, question.problem.demand, self.fresh, self._true) if question.problem.demand else None
        )

    def clauses(self, channels_are_alike: bool = True) -> Clauses:
        yield [self._true]
        yield from self._informing()
        yield from self._calling()
        if self.uses:
            yield from self._on_channels(self.uses)
            yield from ([-unused] for unused in self.uses.spare if channels_are_alike)
        if self.budget:
            yield from self.budget.clauses(self._informed)
            callers = defaultdict(list)
            for (_, callee), is_parent in self.budget.parent.items():
                callers[callee].append(is_parent)
            for choices in callers.values():
                yield from self.at_most_one(choices)

    def decode(self, true: np.ndarray) -> Schedule:
        """From the variables that are true."""
        made = np.isin(np.arange(1, self._true), true)
        channel = self.uses.channels_of(self.calls, made, set(true.tolist()).__contains__) if self.uses else None
        return schedule_of(self._graph, self.calls, made, channel, repeats=self.budget is not None)

    def _informed(self, node: int, slot: int) -> int:
        return self._variable.get((node, slot), self._true if slot >= self._depth[node] else -self._true)

    def _informing(self) -> Clauses:
        incoming = grouped(self.calls.callee, self.calls.slot)
        for node in self.calls.involved.tolist():
            for slot in range(self._depth[node], self._deadline[node] + 1):
                before, now = self._informed(node, slot - 1), self._informed(node, slot)
                yield [-before, now]
                yield [before, -now, *(call + 1 for call in incoming.get((node, slot), ()))]

    def _calling(self) -> Clauses:
        callee = self.calls.callee.tolist()
        for (caller, slot), group in grouped(self.calls.caller, self.calls.slot).items():
            ready = self._informed(caller, slot - 1)
            for call in group:
                yield [-call - 1, ready]
                yield [-call - 1, -self._informed(callee[call], slot - 1)]
                if not self.budget:
                    yield [-call - 1, self._informed(callee[call], slot)]
            yield from self.at_most_one([call + 1 for call in group])

    def _on_channels(self, uses: ChannelUses) -> Clauses:
        """A callee hears on some channel, its caller sends on that one, and no other sender in its earshot does."""
        calls = self.calls
        columns = zip(calls.caller.tolist(), calls.callee.tolist(), calls.slot.tolist(), strict=True)
        for call, (caller, callee, slot) in enumerate(columns, 1):
            yield [-call, *uses.hears[callee, slot]]
            for hears, sends in zip(uses.hears[callee, slot], uses.sends[caller, slot], strict=True):
                yield [-call, -hears, sends]
        for (node, slot), channels in uses.hears.items():
            yield from self.at_most_one(channels)
            yield from ([-hears, -self._informed(node, slot - 1)] for hears in channels)
            yield from ([-hears, self._informed(node, slot)] for hears in channels if not self.budget)
        for sends, hears, between in uses.clashes:
            yield [-sends, -hears] if between is None else [-sends, -hears, between + 1]

    def at_most_one(self, choices: list[int]) -> Clauses:
        """In pairs, or for many by Sinz's sequential counter."""
        if len(choices) <= _MOST_FOR_PAIRWISE:
            yield from ([-one, -other] for one, other in combinations(choices, 2))
            return
        earlier = -self._true
        for choice in choices:
            so_far = next(self.fresh)
            yield from ([-choice, -earlier], [-choice, so_far], [-earlier, so_far])
            earlier = so_far
