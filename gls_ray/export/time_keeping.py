"""How the module of `firmware/gls-time.c` keeps time on this network: who follows whom, and how patiently."""

import math
from typing import NamedTuple

import numpy as np

from gls_ray.core.checks.verifier import outer_and_inner
from gls_ray.core.errors import InputError
from gls_ray.core.graph import NONE, Floats, Ints, tails
from gls_ray.core.record import Record

from .cells import Notice
from .slotframe import SLOT_SECONDS, Slotframe

CYCLE_SECONDS = 2
_CYCLE_SLOTS = CYCLE_SECONDS / SLOT_SECONDS
_BEST_RATIO = 0.9
"""No link is trusted to deliver more of its beacons than this, whatever was measured."""

_ODDS_OF_LEAVING_IN_VAIN = 1e-6
_FEWEST_SILENT_CYCLES, _MOST_SILENT_CYCLES = 15, 60
"""TSCH itself leaves after two minutes of silence."""

_OLDEST_TIME = 250
"""The age of a beacon's time has to fit its one byte of join priority."""

_FEWEST_BEACONS_HEARD, _LONGEST_GAP_SECONDS = 0.2, 8
"""Beyond these, a mote that has just joined is likely to drift out of the guard time before its next beacon."""

_BEACONS_TO_SETTLE = 2
_STARTS_DRAWN, _SHARE_IN_TIME = 200, 0.95


class TimeKeeping(NamedTuple):
    coordinators: list[int]
    parents: Ints
    """For each node, the one that it should take its time from. A coordinator has itself."""
    is_relay: np.ndarray
    """Whether a node sends beacons."""
    reserved: int
    """Timeslots 1 to this hold no beacons."""
    silent_cycles: int
    oldest_time: int
    seconds_to_join: float


def time_keeping(record: Record, slotframe: Slotframe, notice: Notice) -> TimeKeeping:
    network, coordinators = record.network, _coordinators(record, notice)
    parents = record.parents.copy() if len(network.sinks) == 1 else _most_reliable_parents(record, coordinators)
    parents[coordinators] = coordinators
    is_relay = np.isin(np.arange(network.nodes), parents) | (len(network.sinks) > 1)
    reserved = _reserved(record.length, slotframe.size)
    if record.repair and _reserved(min(record.repair.lengths), slotframe.size) < record.length < slotframe.size:
        notice(
            "warning: the repair uses timeslots in which motes with the first firmware may send beacons, so it may "
            "deliver a little less than stated until every mote has new firmware"
        )
    heard = _share_of_beacons_heard(record, slotframe, parents, is_relay, reserved)
    worst, waits = float(heard.min()), float(_longest_sum(parents, 1 / heard))
    silent = int(
        np.clip(math.ceil(math.log(_ODDS_OF_LEAVING_IN_VAIN, 1 - worst)), _FEWEST_SILENT_CYCLES, _MOST_SILENT_CYCLES)
    )
    oldest = silent + math.ceil(1.5 * waits)
    if worst < _FEWEST_BEACONS_HEARD or reserved * SLOT_SECONDS > _LONGEST_GAP_SECONDS or oldest > _OLDEST_TIME:
        is_tight = reserved * SLOT_SECONDS <= _LONGEST_GAP_SECONDS and 2 * reserved > slotframe.size
        cure = (
            f"--slotframe {2 * reserved + 41} leaves them more room." if is_tight else "See Limits in docs/export.md."
        )
        notice(f"warning: beacons are too rare or too many hops away here for real clocks to stay in step. {cure}")
    to_join = _seconds_to_join(parents, heard, len(slotframe.hopping))
    return TimeKeeping(coordinators, parents, is_relay, reserved, silent, min(oldest, _OLDEST_TIME), to_join)


def facts(record: Record, slotframe: Slotframe, keeping: TimeKeeping) -> dict[str, str]:
    beacons = keeping.is_relay + (keeping.parents != np.arange(len(keeping.parents))).astype(int)
    share = np.minimum(1, slotframe.awake(record) + beacons / _CYCLE_SLOTS)
    busiest, stale = int(share.argmax()), CYCLE_SECONDS * keeping.oldest_time
    return {
        "awake": f"{share[busiest]:.1%} of the timeslots for the busiest mote, {record.network.texts[busiest]!r} "
        f"(its radio is on for only a part of each), of which {beacons[busiest] / _CYCLE_SLOTS:.1%} keep time",
        "joining": f"about {keeping.seconds_to_join:.0f} s or less in 19 of 20 starts, with the radio always on",
        "recovery": f"about {stale + keeping.seconds_to_join:.0f} s or less after a sink restarts: {stale} s for its "
        "old time to end, and then the joining",
    }


def _reserved(length: int, size: int) -> int:
    """The schedule's timeslots, and up to half of the others for repairs to grow into."""
    return min(size - 1, length + int(np.clip((size - 1 - length) // 2, 2, 16)))


def _share_of_beacons_heard(
    record: Record, slotframe: Slotframe, parents: Ints, is_relay: np.ndarray, reserved: int
) -> Floats:
    """For each node, of those of its time parent. They are lost on the link, or collide with another relay's."""
    network, (start, neighbour) = record.network, record.network.earshot
    free_slots = _CYCLE_SLOTS * (slotframe.size - reserved) / slotframe.size
    rivals = np.bincount(tails(start), is_relay[neighbour], network.nodes) - 1
    arcs = network.arcs(parents, np.arange(network.nodes))
    ratio = np.ones(network.nodes) if network.delivery is None else np.where(arcs == NONE, 1, network.delivery[arcs])
    unhindered = np.exp(-np.maximum(0, rivals) / (max(1, free_slots) * len(slotframe.hopping)))
    return np.maximum(1e-3, np.minimum(ratio, _BEST_RATIO) * unhindered * min(1, free_slots))


def _seconds_to_join(parents: Ints, heard: Floats, channels: int) -> float:
    """Until the slowest mote has joined, from drawn starts in which each waits for its parent.

    A mote that scans hears one channel at a time, and passes time on only after some more beacons.
    """
    rng, shape = np.random.default_rng(0), (len(parents), _STARTS_DRAWN)
    cycles = rng.geometric(heard[:, None] / channels, shape)
    settling = _BEACONS_TO_SETTLE + rng.negative_binomial(_BEACONS_TO_SETTLE, heard[:, None], shape)
    return CYCLE_SECONDS * float(np.quantile(_longest_sum(parents, cycles + settling), _SHARE_IN_TIME))


def _longest_sum(parents: Ints, values: np.ndarray) -> np.ndarray:
    """Of the values along a path to a coordinator, which adds none. Each column of them has its own."""
    total, above = values.copy(), parents
    total[parents == np.arange(len(parents))] = 0
    for _ in range(len(parents).bit_length()):
        total, above = total + total[above], above[above]
    return total.max(axis=0)


def _most_reliable_parents(record: Record, coordinators: list[int]) -> Ints:
    """The other sinks and their trees have to get the time across links that the schedule does not use."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    network = record.network
    cost = np.ones(len(network.neighbour)) if network.delivery is None else network.delivery**-3.0
    cost[np.isin(tails(network.start), network.leaf_only)] *= network.nodes
    links = csr_array((cost, network.neighbour, network.start), (network.nodes,) * 2)
    return dijkstra(links, indices=coordinators, min_only=True, return_predecessors=True)[1].astype(np.int32)


def _coordinators(record: Record, notice: Notice) -> list[int]:
    """Motes that can disturb each other need one clock, so of the sinks that links connect only the first keeps it."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    network, shape = record.network, (record.network.nodes,) * 2
    part = connected_components(csr_array((np.ones(len(network.neighbour)), network.neighbour, network.start), shape))[
        1
    ]
    for at in np.flatnonzero(part[network.overheard[0]] != part[network.overheard[1]]):
        one, other = (network.texts[end[at]] for end in network.overheard)
        raise InputError(
            f"{one!r} and {other!r} disturb each other, but no chain of links joins them, so their sinks cannot share "
            "a clock. Lower instance.min_quality, or schedule the parts apart on different hopping channels."
        )
    chosen = sorted({part[sink]: sink for sink in network.sinks[::-1].tolist()}.values())
    if len(chosen) < len(network.sinks):
        notice(f"the coordinator is {', '.join(repr(network.texts[sink]) for sink in chosen)}; the other sinks join it")
    if record.repair:
        used = {network.texts[sink] for sink in network.sinks if record.cells_awake[sink]}
        outer, inner = outer_and_inner(record.repair.table, record.direction)
        if {record.repair.names[sink] for sink in np.setdiff1d(inner, outer)} != used:
            notice("warning: the sinks have changed, and with them who keeps the time, so give every mote new firmware")
    return chosen
