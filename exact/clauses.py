"""The checker's clauses on our arrays, with those for a required delivery, and the way back to a schedule."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from gls_ray.certificates import check
from gls_ray.core.graph import Ints, Radio, Schedule

from .budget import Budget
from .calls import Calls, Question, schedule_of


class Formula(check.Formula):
    def __init__(self, question: Question, calls: Calls) -> None:
        (graph, radio, demand), wanted = question.problem, set(calls.wanted.tolist())
        super().__init__(calls.listed(), calls.involved.tolist(), wanted, graph.depth.tolist(), calls.deadline.tolist())
        self.graph, self.arrays = graph, calls
        self.channels = channel_variables(self.calls, radio, self.fresh) if radio else None
        self.budget = Budget(graph, calls, demand, self.fresh, self.true) if demand else None

    def clauses(self, channels_are_alike: bool = True) -> check.Clauses:
        if channels_are_alike and not self.budget:
            yield from super().clauses()
            return
        yield from self.any_attempts()
        yield from self._with_attempts(self.budget) if self.budget else self.one_attempt()
        yield from ([-unused] for unused in (self.channels.spare() if self.channels and channels_are_alike else ()))

    def decode(self, true: np.ndarray) -> Schedule:
        """From the variables that are true."""
        made = np.isin(np.arange(1, self.true), true)
        channel = channels_of(self.channels, made, set(true.tolist()).__contains__) if self.channels else None
        return schedule_of(self.graph, self.arrays, made, channel, repeats=self.budget is not None)

    def _with_attempts(self, budget: Budget) -> check.Clauses:
        yield from budget.clauses(self.informed)
        callers = defaultdict(list)
        for (_, callee), is_parent in budget.parent.items():
            callers[callee].append(is_parent)
        for choices in callers.values():
            yield from self.at_most_one(choices)


def useful_channels(radio: Radio) -> int:
    """No schedule needs more."""
    return min(radio.channels, 2 * int(np.diff(radio.start).max()))


def channel_variables(calls: list[check.Call], radio: Radio, fresh: Iterator[int]) -> check.Channels:
    def earshot(node: int) -> list[int]:
        return radio.neighbour[radio.start[node] : radio.start[node + 1]].tolist()

    return check.Channels(calls, useful_channels(radio), earshot, fresh)


def channels_of(channels: check.Channels, made: np.ndarray, is_true: Callable[[int], bool]) -> Ints:
    channel = np.zeros(len(made), np.int32)
    for call in np.flatnonzero(made):
        channel[call] = [is_true(one) for one in channels.hears[channels.calls[call][1:]]].index(True)
    return channel
