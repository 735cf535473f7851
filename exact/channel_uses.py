"""What SAT and `ip_time` add for a limit on channels: who sends and who hears on each, and which of those clash."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import Graph, Ints, Radio

from .calls import Calls, grouped


class ChannelUses(NamedTuple):
    sends: dict[tuple[int, ...], list[int]]
    hears: dict[tuple[int, ...], list[int]]
    """For a node and a slot, a variable for each channel."""
    clashes: Iterator[tuple[int, int, int | None]]
    """A sender and a hearer on one channel and in earshot. Both may be so only if the call between them is made."""
    spare: list[int]
    """Channels are alike, so in each slot the i-th possible sender needs only the first i."""

    def channels_of(self, calls: Calls, made: np.ndarray, is_true: Callable[[int], bool]) -> Ints:
        channel = np.zeros(len(made), np.int32)
        for call in np.flatnonzero(made):
            channel[call] = [is_true(one) for one in self.hears[calls.callee[call], calls.slot[call]]].index(True)
        return channel


def estimated_clashes(graph: Graph, calls: int, radio: Radio | None) -> int:
    """For a model of so many calls."""
    return calls * radio.channels * (1 + len(radio.neighbour) // len(graph.neighbour)) if radio else 0


def channel_uses(calls: Calls, radio: Radio, fresh: Iterator[int]) -> ChannelUses:
    """`fresh` numbers the new variables."""
    channels = min(radio.channels, 2 * int(np.diff(radio.start).max()))
    sends, hears = (
        {moment: [next(fresh) for _ in range(channels)] for moment in grouped(end, calls.slot)}
        for end in (calls.caller, calls.callee)
    )
    call_of = grouped(calls.caller, calls.callee, calls.slot)

    def clashes() -> Iterator[tuple[int, int, int | None]]:
        for (node, slot), listening in hears.items():
            for other in radio.neighbour[radio.start[node] : radio.start[node + 1]].tolist():
                call = call_of.get((other, node, slot), [None])[0]
                for sending, heard in zip(sends.get((other, slot), ()), listening, strict=False):
                    yield sending, heard, call

    spare, senders = [], dict.fromkeys(calls.slot.tolist(), 0)
    opens = dict(sorted(sends, reverse=True))  # type: ignore[arg-type, var-annotated]
    for moment in sorted(sends, key=lambda moment: opens[moment[0]]):
        senders[moment[1]] += 1
        spare += sends[moment][senders[moment[1]] :]
    return ChannelUses(sends, hears, clashes(), spare)
