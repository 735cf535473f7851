"""How unlike two individuals are. Only early nodes count, since late ones differ even between trees of one build."""

import numpy as np

from .individual import Individual
from .trees.variation import EARLY_SLOTS


def distance(one: Individual, other: Individual, first_slots_decide: bool) -> float:
    return by_early_nodes(one, other) if first_slots_decide else by_early_slots(one, other)


def by_early_slots(one: Individual, other: Individual) -> float:
    """The share of the earliest nodes that have another slot."""
    slot, others = (each.schedule.slot[: len(each.parent)] for each in (one, other))
    cutoff = np.searchsorted(np.cumsum(np.bincount(slot)), np.count_nonzero(slot == 0) + len(slot) ** 0.5)
    early = (slot > 0) & (slot <= cutoff)
    return float(np.mean(slot[early] != others[early]))


def by_early_nodes(one: Individual, other: Individual) -> float:
    """The nodes that only one of the two informs early. It is doubled, so that one `diversity` suits both measures."""
    ones, others = ((each.schedule.slot > 0) & (each.schedule.slot <= EARLY_SLOTS) for each in (one, other))
    return min(1.0, 2 * np.count_nonzero(ones != others) / np.count_nonzero(ones | others))
