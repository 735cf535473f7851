"""A crossover that loses nothing: from each part of the network in which two schedules differ, it takes the better.

Two nodes are in one part if the father's call to one cannot stand beside the mother's call to the other. Any choice of
parts is therefore a valid schedule, as in the partition crossover of Whitley, Hains and Howe (2009) for tours.
"""

import numpy as np

from gls_ray.core.graph import NONE, Graph, Ints, Radio, Schedule, unhindered, without_gaps
from gls_ray.core.jit import inner, kernel
from gls_ray.search.trees.variation import group_of

_BETA = 3.0
_ROUNDING = 1e-12
"""A part is taken only if it gains more than a rounding error."""


def merge(graph: Graph, radio: Radio | None, mother: Schedule, father: Schedule) -> Schedule | None:
    """Parts are judged by their sum of beta^slot, and none may lengthen the mother. None if he has no better part."""
    hers, his = (
        np.array([one.parent, one.slot, one.channel if radio else 0 * one.slot], np.int32) for one in (mother, father)
    )
    differing = np.flatnonzero((hers != his).any(axis=0)).astype(np.int32)
    part = _parts(radio or unhindered(graph), Schedule(*hers), Schedule(*his), differing)[differing]
    her_lead, his_lead = (one.slot[differing] - mother.length for one in (mother, father))
    his_price = np.where(his_lead > 0, np.inf, _BETA ** np.minimum(0.0, his_lead))
    gain = _BETA ** (her_lead + 0.0) - his_price * (1 + _ROUNDING)
    taken = differing[np.bincount(part, gain)[part] > 0]
    if not len(taken):
        return None
    hers[:, taken] = his[:, taken]
    return Schedule(hers[0], without_gaps(hers[1]), hers[2] if radio else None)


@kernel
def _parts(radio: Radio, mother: Schedule, father: Schedule, differing: Ints) -> Ints:
    """For each differing node, one node of its part. A call that both make stands beside all of either's."""
    part = np.arange(len(mother.parent), dtype=np.int32)
    first_callee = np.full(len(part), NONE, np.int32)
    next_callee = np.empty(len(part), np.int32)
    for node in differing:
        next_callee[node], first_callee[mother.parent[node]] = first_callee[mother.parent[node]], node

    for node in differing:
        caller, slot = father.parent[node], father.slot[node]
        if mother.slot[caller] >= slot:
            _unite(part, node, caller)
        if father.slot[mother.parent[node]] >= mother.slot[node]:
            _unite(part, node, mother.parent[node])
        other = first_callee[caller]
        while other != NONE:
            if mother.slot[other] == slot:
                _unite(part, node, other)
            other = next_callee[other]
        for other in radio.neighbour[radio.start[caller] : radio.start[caller + 1]]:
            if _same_cell(mother, other, father, node):
                _unite(part, node, other)
        for heard in radio.neighbour[radio.start[node] : radio.start[node + 1]]:
            other = first_callee[heard]
            while other != NONE:
                if _same_cell(mother, other, father, node):
                    _unite(part, node, other)
                other = next_callee[other]
    for node in differing:
        part[node] = group_of(part, node)
    return part


@inner
def _same_cell(mother: Schedule, hers: int, father: Schedule, his: int) -> bool:
    return mother.slot[hers] == father.slot[his] and mother.channel[hers] == father.channel[his]  # type: ignore[index]


@inner
def _unite(part: Ints, one: int, other: int) -> None:
    part[group_of(part, one)] = group_of(part, other)
