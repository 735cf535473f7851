"""How near an individual is to a schedule that is one slot shorter. Its *late* nodes are those that would miss that."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import Ints, Schedule

_BASE_OF_THE_LAST_SLOTS = 10.0
"""Steeper than any annealing's, so that selection looks mostly at how many nodes are late."""

_BASE_OF_LATE_SLOTS = 3.0


class Lateness(NamedTuple):
    score: float
    """Less is nearer. It breaks ties between individuals of one length."""
    nodes: int


def by_last_slots(schedule: Schedule) -> Lateness:
    """A cell in the last slot counts 1, and an earlier one a tenth as much for each slot."""
    in_slot = np.bincount(schedule.slot)[::-1]
    return Lateness(float(in_slot @ _BASE_OF_THE_LAST_SLOTS ** -np.arange(len(in_slot), dtype=float)), int(in_slot[0]))


def by_late_nodes(slot: Ints, length: int) -> Lateness:
    """For slots that may pass the length. A node that is one slot late counts 1, and a later one more."""
    in_slot = np.bincount(slot)[length:]
    return Lateness(float(in_slot @ _BASE_OF_LATE_SLOTS ** np.arange(len(in_slot)).clip(0, 100)), int(in_slot.sum()))
