"""The rows of the time-indexed model, which the LP bound and `ip_time` share."""

from collections.abc import Iterator
from typing import NamedTuple

from gls_ray.core.graph import Graph

from .calls import Calls, grouped
from .channel_uses import ChannelUses


class Row(NamedTuple):
    """sum(plus) - sum(minus) <= limit, over variables from 0 to 1."""

    plus: list[int]
    minus: list[int]
    limit: int = 0


class Model(NamedTuple):
    """The first variables are the calls, and the others say how far a node is informed by a slot."""

    variables: int
    rows: list[Row]
    informed: dict[tuple[int, int], int]
    finally_informed: list[int]


def time_indexed(graph: Graph, calls: Calls, tight: bool, exact_until: int | None = None) -> Model:
    deadline, last_call = calls.deadline.tolist(), calls.last_call.tolist()
    depth = graph.depth.tolist()
    lumped = None if exact_until is None else exact_until + 1
    moments = [
        (node, slot)
        for node in calls.involved.tolist()
        for slot in range(min(depth[node], deadline[node]), deadline[node] + 1)
    ]
    informed = {moment: len(calls.slot) + place for place, moment in enumerate(moments)}

    def by(node: int, slot: int) -> list[int]:
        return [informed[node, slot]] if (node, slot) in informed else []

    incoming = grouped(calls.callee, calls.slot)
    rows = [Row(by(node, slot), by(node, slot - 1) + incoming.get((node, slot), [])) for node, slot in moments]
    for (caller, slot), group in grouped(calls.caller, calls.slot).items():
        # Of the lumped slots, the first is open to a node that is informed before, and the rest to any that is near.
        later = max(0, last_call[caller] - max(slot, depth[caller])) if slot == lumped else 0
        rows.append(Row(group, by(caller, slot - 1), limit=int(depth[caller] == 0) + later))
    if tight:
        rows.extend(_one_call_a_link(calls, informed, lumped))
    last = [informed[node, deadline[node]] for node in calls.wanted.tolist()]
    return Model(len(calls.slot) + len(moments), rows, informed, last)


def channel_rows(calls: Calls, uses: ChannelUses) -> Iterator[Row]:
    """A callee hears on one channel, its caller sends on that one, and no other sender in its earshot does."""
    for moment, group in grouped(calls.callee, calls.slot).items():
        yield Row(group, uses.hears[moment])
    for moment, group in grouped(calls.caller, calls.slot).items():
        yield Row(uses.sends[moment], group)
    columns = zip(calls.caller.tolist(), calls.callee.tolist(), calls.slot.tolist(), strict=True)
    for call, (caller, callee, slot) in enumerate(columns):
        for hears, sends in zip(uses.hears[callee, slot], uses.sends[caller, slot], strict=True):
            yield Row([call, hears], [sends], 1)
    yield from (Row([sends, hears], [] if call is None else [call], 1) for sends, hears, call in uses.clashes)
    yield from (Row([unused], []) for unused in uses.spare)


def _one_call_a_link(calls: Calls, informed: dict[tuple[int, int], int], lumped: int | None) -> Iterator[Row]:
    """A link carries one call at most, either way, and by then both of its ends are informed.

    Without these rows, a node that is a fifth informed can inform a neighbour fully by calling it five times.
    """
    slot = calls.slot.tolist()
    by_arc = grouped(calls.caller, calls.callee)
    for (caller, callee), onward in by_arc.items():
        back = by_arc.get((callee, caller), [])
        for place, call in enumerate(onward):
            if slot[call] != lumped and (ready := informed.get((caller, slot[call] - 1))) is not None:
                yield Row(onward[: place + 1] + [earlier for earlier in back if slot[earlier] < slot[call]], [ready])
