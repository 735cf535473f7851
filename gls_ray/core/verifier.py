"""Checks a schedule against the rules of the problem. Shares no code with anything that makes schedules."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class InvalidSchedule(Exception):
    """The message names the broken rule and where it breaks."""


class Timetable(NamedTuple):
    """One entry for each transmission. Without channels, only the other rules are checked."""

    slot: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    channel: np.ndarray | None = None


def verify(
    names: Sequence[object],
    links: tuple[np.ndarray, np.ndarray],
    sinks: np.ndarray,
    table: Timetable,
    direction: str,
    overheard: tuple[np.ndarray, np.ndarray] | None = None,
    channels: int | None = None,
) -> int:
    """Return the length of the schedule, or raise InvalidSchedule.

    `overheard` are the pairs in earshot that are no links, and `channels` is the limit.
    """
    nodes = len(names)
    slot = table.slot.astype(np.int64)
    gathers = direction == "convergecast"
    # In either direction a transmission joins an outer node to the inner one that is nearer the sink.
    outer, inner = (table.sender, table.receiver) if gathers else (table.receiver, table.sender)
    outer, inner = outer.astype(np.int64), inner.astype(np.int64)
    outer_does, inner_does = ("sends", "receives") if gathers else ("receives", "sends")

    def refuse(broken: np.ndarray, rule: str) -> None:
        if broken.any():
            at = int(broken.argmax())
            raise InvalidSchedule(f"{rule}: {names[table.sender[at]]} -> {names[table.receiver[at]]}, slot {slot[at]}")

    if ((np.minimum(outer, inner) < 0) | (np.maximum(outer, inner) >= nodes)).any():
        raise InvalidSchedule("a transmission names a node that is not in the network")
    refuse(slot < 1, "slots count from 1")

    one, other = links
    partner = np.full(nodes, -1, np.int64)
    partner[outer] = inner
    is_sink = np.zeros(nodes, bool)
    is_sink[sinks] = True
    times = np.bincount(outer, minlength=nodes)
    refuse(is_sink[outer], f"a sink never {outer_does}")
    refuse(times[outer] > 1, f"a node {outer_does} only once")
    if (missing := (times == 0) & ~is_sink).any():
        raise InvalidSchedule(f"every node but a sink {outer_does} once: {names[int(missing.argmax())]} never does")

    linked = np.zeros(nodes, bool)
    linked[one[partner[one] == other]] = True
    linked[other[partner[other] == one]] = True
    refuse(~linked[outer], "sender and receiver must be neighbours")

    own_slot = np.zeros(nodes, np.int64)
    own_slot[outer] = slot
    in_order = slot < own_slot[inner] if gathers else slot > own_slot[inner]
    refuse(~in_order & ~is_sink[inner], "a node sends only after everything it receives")

    # Slots and channels are renumbered densely, so that no product below can overflow.
    moment = np.unique(slot, return_inverse=True)[1]
    refuse(_repeats(moment * nodes + inner), f"a node {inner_does} at most one message in a slot")

    if channels is not None and table.channel is None:
        raise InvalidSchedule("under a limit on channels, every transmission needs a channel")
    if table.channel is not None and len(slot):
        refuse(table.channel < 0, "channels count from 0")
        if channels is not None:
            refuse(table.channel >= channels, f"the limit of {channels} allows channels up to {channels - 1}")
        if overheard is not None:
            one, other = np.concatenate([one, overheard[0]]), np.concatenate([other, overheard[1]])
        band = np.full(nodes, -1, np.int64)
        channel = np.unique(table.channel, return_inverse=True)[1]
        band[outer] = np.unique(moment * nodes + channel, return_inverse=True)[1]
        busy = band[outer] * nodes + inner
        for near, far in ((one, other), (other, one)):
            disturbed = (band[near] * nodes + far)[~is_sink[near] & (partner[near] != far)]
            refuse(_among(busy, disturbed), "transmissions within earshot need different channels")
    return int(slot.max(initial=0))


def _repeats(values: np.ndarray) -> np.ndarray:
    ordered = np.sort(values)
    return _among(values, ordered[1:][ordered[1:] == ordered[:-1]])


def _among(values: np.ndarray, pool: np.ndarray) -> np.ndarray:
    pool = np.append(np.sort(pool), np.iinfo(np.int64).max)
    return pool[np.searchsorted(pool, values)] == values
