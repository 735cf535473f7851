"""Schedules made a slot at a time, in about linear time: the most urgent caller goes first, and takes a free channel.

Invariant: in a slot, a node cannot receive on a channel that a caller in its earshot uses, and cannot send on one that
a callee in its earshot uses.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule, tails, unhindered
from gls_ray.core.jit import inner, kernel
from gls_ray.core.sorting import sort

from .channels import assign_channels
from .interference_stamps import empty_stamps, stamp_earshot
from .tree import rank_children, shortest_path_tree

_WORK_BETWEEN_CANCEL_CHECKS = 50_000_000
_FREE_WORK_PER_ARC = 100


class _Broadcast(NamedTuple):
    choice: Ints
    """Whom each node may call, the most urgent first."""
    first: Ints
    last: Ints
    """A node's choices that are still uninformed lie within choice[first:last]."""
    urgency: Ints
    parent: Ints
    slot: Ints
    channel: Ints
    next_spare: Ints
    last_spare: Ints
    """The cells of the attempts that a node still lacks before its last are next_spare:last_spare."""
    no_receive: np.ndarray
    no_send: np.ndarray
    """For each node and channel, the last slot in which it was so."""
    callers: Ints


def within_limit(graph: Graph, radio: Radio, schedule: Schedule, cancelled: Callable[[], bool]) -> Schedule:
    """The same tree on the radio's channels: with the same slots if they fit, and else scheduled anew."""
    channel = assign_channels(radio, schedule, enough=radio.channels)
    if channel.max() < radio.channels:
        return schedule._replace(channel=channel)
    child = np.flatnonzero(schedule.parent != NONE).astype(np.int32)
    return _greedy(graph, radio, schedule.parent[child], child, rank_children(schedule.parent)[1], cancelled)


def schedule_attempts(
    graph: Graph, radio: Radio | None, parent: Ints, attempts: Ints, need: Ints, cancelled: Callable[[], bool]
) -> Schedule:
    """`need` is the time that each node's subtree takes."""
    child = np.flatnonzero(parent != NONE).astype(np.int32)
    schedule = _greedy(graph, radio or unhindered(graph), parent[child], child, need, cancelled, attempts)
    return schedule if radio else schedule._replace(channel=None)


def quick_schedule(graph: Graph, radio: Radio | None, cancelled: Callable[[], bool]) -> Schedule:
    """Any node may call any neighbour.

    Where distance counts, a node is as urgent as the farthest that lies behind it. Where doubling does, as its degree.
    """
    by_distance = radio is not None or graph.depth.max() > len(graph.depth).bit_length()
    urgency = np.diff(graph.callee_start)
    if by_distance:  # The need of a node's subtree in one shortest-path tree breaks ties.
        hops = _hops_behind(graph, np.argsort(-graph.depth))
        urgency = hops + np.maximum(hops, rank_children(shortest_path_tree(graph))[1])
    schedule = _greedy(graph, radio or unhindered(graph), tails(graph.callee_start), graph.callee, urgency, cancelled)
    return schedule if radio else schedule._replace(channel=None)


def _greedy(
    graph: Graph,
    radio: Radio,
    caller: Ints,
    callee: Ints,
    urgency: Ints,
    cancelled: Callable[[], bool],
    attempts: Ints | None = None,
) -> Schedule:
    """If it is cancelled after more than linear work, the calls that are left get a slot each.

    With `attempts`, each callee must have only one caller.
    """
    nodes = len(graph.depth)
    order = np.argsort(caller.astype(np.int64) << 32 | urgency.max() - urgency[callee], kind="stable")
    start = np.append(0, np.cumsum(np.bincount(caller, minlength=nodes))).astype(np.int32)
    no_receive, no_send = empty_stamps(radio, nodes)
    spares = np.zeros(nodes, np.int32) if attempts is None else np.maximum(0, attempts - 1)
    last_spare = (nodes + np.cumsum(spares)).astype(np.int32)
    slot, channel = np.full(last_spare[-1], NONE, np.int32), np.zeros(last_spare[-1], np.int32)
    slot[graph.sinks] = 0
    parent, callers = np.full(nodes, NONE, np.int32), np.empty(nodes, np.int32)
    cells = parent, slot, channel, last_spare - spares, last_spare
    state = _Broadcast(callee[order], start[:-1].copy(), start[1:], urgency, *cells, no_receive, no_send, callers)
    callers[: len(graph.sinks)] = graph.sinks
    now, active = 0, len(graph.sinks)
    work = _WORK_BETWEEN_CANCEL_CHECKS + _FREE_WORK_PER_ARC * len(radio.neighbour) * len(slot) // nodes
    while active:
        now, active = _fill_slots(radio, state, now, active, work)
        work = _WORK_BETWEEN_CANCEL_CHECKS
        if active and cancelled():
            break
    _one_by_one(state, now, active)  # Also with nobody left, so that it is not first compiled when time has run out.
    return Schedule(parent, slot, channel, None if attempts is None else tails(np.append(0, last_spare - nodes)))


@kernel
def _fill_slots(radio: Radio, state: _Broadcast, now: int, active: int, work: int) -> tuple[int, int]:
    """Return the last slot filled, and how many callers are left."""
    while active and work > 0:
        waiting = np.empty(active, np.int64)
        count = 0
        for caller in state.callers[:active]:
            while state.first[caller] < state.last[caller] and state.slot[state.choice[state.first[caller]]] != NONE:
                state.first[caller] += 1
            if state.first[caller] < state.last[caller]:
                callee = state.choice[state.first[caller]]
                urgency = state.urgency[callee] + state.last_spare[callee] - state.next_spare[callee]
                waiting[count] = -np.int64(urgency) << 32 | caller
                count += 1
        now += 1
        active = 0
        sort(waiting[:count])
        for entry in waiting[:count]:
            caller = entry & 0xFFFFFFFF
            state.callers[active] = caller
            active += 1
            callee, tried = _call(radio, state, caller, now)
            work -= tried
            if callee != NONE and state.slot[callee] != NONE:
                state.callers[active] = callee
                active += 1
    return now, active


@inner
def _call(radio: Radio, state: _Broadcast, caller: int, now: int) -> tuple[int, int]:
    """Make the most urgent call that is free. Return the callee, or NONE, and the work done."""
    channels, lowest = state.no_send.shape[1], 0
    while lowest < channels and state.no_send[caller, lowest] == now:
        lowest += 1
    work = 8
    for place in range(state.first[caller], state.last[caller] if lowest < channels else 0):
        callee = state.choice[place]
        work += 1
        for channel in range(lowest, channels if state.slot[callee] == NONE else 0):
            if state.no_send[caller, channel] != now and state.no_receive[callee, channel] != now:
                _attempt(state, caller, callee, now, channel)
                stamp_earshot(radio, state.no_receive, caller, channel, now)
                stamp_earshot(radio, state.no_send, callee, channel, now)
                return callee, work + radio.start[caller + 1] - radio.start[caller]
    return NONE, work


@inner
def _attempt(state: _Broadcast, caller: int, callee: int, now: int, channel: int) -> None:
    cell = callee
    if state.next_spare[callee] < state.last_spare[callee]:
        cell = state.next_spare[callee]
        state.next_spare[callee] += 1
    state.parent[callee], state.slot[cell], state.channel[cell] = caller, now, channel


@kernel
def _one_by_one(state: _Broadcast, now: int, active: int) -> None:
    while active:
        active -= 1
        caller = state.callers[active]
        for callee in state.choice[state.first[caller] : state.last[caller]]:
            if state.slot[callee] == NONE:
                while state.slot[callee] == NONE:
                    now += 1
                    _attempt(state, caller, callee, now, 0)
                state.callers[active] = callee
                active += 1


@kernel
def _hops_behind(graph: Graph, deepest_first: np.ndarray) -> Ints:
    hops = np.zeros(len(graph.depth), np.int32)
    for node in deepest_first:
        for other in graph.callee[graph.callee_start[node] : graph.callee_start[node + 1]]:
            if graph.depth[other] > graph.depth[node]:
                hops[node] = max(hops[node], hops[other] + 1)
    return hops
