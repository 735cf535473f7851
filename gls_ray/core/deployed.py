"""An earlier schedule as a repair sees it: on today's nodes, in broadcast order, and within a horizon."""

from typing import NamedTuple

import numpy as np

from .changes import Repair
from .graph import NONE, Ints, arc_keys
from .network import Network
from .verifier import outer_and_inner


class Deployed(NamedTuple):
    """The first four have an entry for each cell that is still within the limits. An end that is gone is NONE."""

    callee: Ints
    caller: Ints
    slot: Ints
    channel: Ints
    parent: Ints
    """For each node, its earlier parent if that call can stay as it is, taken alone. Else NONE."""
    forced: np.ndarray
    """The motes that every repair changes."""
    gathers: bool
    """Whether it is a convergecast, in which the callee is the one that sends."""


def deployed_on(
    network: Network, repair: Repair, direction: str, horizon: int, channels: int, repeats: bool
) -> Deployed:
    """The slots of a convergecast count back from the horizon."""
    table, gathers, nodes = repair.table_on(network), direction == "convergecast", network.nodes
    callee, caller = outer_and_inner(table, direction)
    slot, channel = horizon + 1 - table.slot if gathers else table.slot, np.asarray(table.channel)
    within, present = (table.slot <= horizon) & (channel < channels), (callee != NONE) & (caller != NONE)
    can_stay = within & present & ~np.isin(callee, network.sinks) & ~np.isin(caller, network.leaf_only)
    can_stay[present] &= network.arcs(callee[present], caller[present]) != NONE

    # The last entry of these takes what is said of the nodes that are gone.
    parent, forced = np.full(nodes + 1, NONE, np.int32), np.zeros(nodes + 1, bool)
    cells = np.bincount(callee % (nodes + 1), minlength=nodes + 1)
    parent[callee] = caller
    pair = np.unique(arc_keys(callee % (nodes + 1), caller % (nodes + 1)), return_inverse=True)[1]
    can_stay &= repeats | (np.bincount(pair)[pair] == 1)
    forced[table.sender[~can_stay]] = True
    # After a change of direction a node may have had several callers, and none of them is bound to give way.
    parent[callee[~can_stay | (parent[callee] != caller)]] = NONE
    forced[:-1] |= (cells[:-1] == 0) & (network.graph.depth > 0)
    callee, caller, slot, channel = (column[within].astype(np.int32) for column in (callee, caller, slot, channel))
    return Deployed(callee, caller, slot, channel, parent[:-1], forced[:-1], gathers)
