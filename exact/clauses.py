"""The clauses that say "these calls make a schedule"."""

from collections.abc import Iterator
from itertools import combinations, count

import numpy as np

from gls_ray.core.graph import Graph, Ints, Radio

from .calls import Calls, grouped
from .channel_uses import ChannelUses, channel_uses

Clauses = Iterator[list[int]]

_MOST_FOR_PAIRWISE = 6


class Formula:
    """Variable i + 1 is call i. Then come one that is true, and informed(v, t) from v's depth to its deadline."""

    def __init__(self, graph: Graph, calls: Calls, radio: Radio | None) -> None:
        self._calls = calls
        self._true = len(calls.slot) + 1
        self._fresh = count(self._true + 1)
        self._depth, self._deadline = graph.depth.tolist(), calls.deadline.tolist()
        wanted = set(calls.wanted.tolist())
        self._variable = {
            (node, slot): next(self._fresh)
            for node in calls.involved.tolist()
            for slot in range(self._depth[node], self._deadline[node] + (node not in wanted))
        }
        self._uses = channel_uses(calls, radio, self._fresh) if radio else None

    def clauses(self) -> Clauses:
        yield [self._true]
        yield from self._informing()
        yield from self._calling()
        if self._uses:
            yield from self._on_channels(self._uses)

    def decode(self, true: np.ndarray) -> tuple[np.ndarray, Ints | None]:
        """From the variables that are true, which calls are made and, under a limit, on which channels."""
        made = np.isin(np.arange(1, self._true), true)
        return made, self._uses.channels_of(self._calls, made, set(true.tolist()).__contains__) if self._uses else None

    def _informed(self, node: int, slot: int) -> int:
        return self._variable.get((node, slot), self._true if slot >= self._depth[node] else -self._true)

    def _informing(self) -> Clauses:
        incoming = grouped(self._calls.callee, self._calls.slot)
        for node in self._calls.involved.tolist():
            for slot in range(self._depth[node], self._deadline[node] + 1):
                before, now = self._informed(node, slot - 1), self._informed(node, slot)
                yield [-before, now]
                yield [before, -now, *(call + 1 for call in incoming.get((node, slot), ()))]

    def _calling(self) -> Clauses:
        callee = self._calls.callee.tolist()
        for (caller, slot), group in grouped(self._calls.caller, self._calls.slot).items():
            ready = self._informed(caller, slot - 1)
            for call in group:
                yield [-call - 1, ready]
                yield [-call - 1, -self._informed(callee[call], slot - 1)]
                yield [-call - 1, self._informed(callee[call], slot)]
            yield from self._at_most_one([call + 1 for call in group])

    def _on_channels(self, uses: ChannelUses) -> Clauses:
        """A callee hears on some channel, its caller sends on that one, and no other sender in its earshot does."""
        calls = self._calls
        columns = zip(calls.caller.tolist(), calls.callee.tolist(), calls.slot.tolist(), strict=True)
        for call, (caller, callee, slot) in enumerate(columns, 1):
            yield [-call, *uses.hears[callee, slot]]
            for hears, sends in zip(uses.hears[callee, slot], uses.sends[caller, slot], strict=True):
                yield [-call, -hears, sends]
        for (node, slot), channels in uses.hears.items():
            yield from self._at_most_one(channels)
            yield from ([-hears, -self._informed(node, slot - 1)] for hears in channels)
            yield from ([-hears, self._informed(node, slot)] for hears in channels)
        for sends, hears, between in uses.clashes:
            yield [-sends, -hears] if between is None else [-sends, -hears, between + 1]
        yield from ([-unused] for unused in uses.spare)

    def _at_most_one(self, choices: list[int]) -> Clauses:
        """In pairs, or for many by Sinz's sequential counter."""
        if len(choices) <= _MOST_FOR_PAIRWISE:
            yield from ([-one, -other] for one, other in combinations(choices, 2))
            return
        earlier = -self._true
        for choice in choices:
            so_far = next(self._fresh)
            yield from ([-choice, -earlier], [-choice, so_far], [-earlier, so_far])
            earlier = so_far
