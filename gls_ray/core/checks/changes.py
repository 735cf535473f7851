"""What a repair starts from, and which motes it changes. Shares no code with the search for few changes."""

from typing import NamedTuple

import numpy as np

from gls_ray.core.network import Network

from .verifier import Timetable


class Exported(NamedTuple):
    """What all motes of a network have to agree on, and a schedule leaves open."""

    slotframe: int
    hopping: tuple[int, ...]


class Repair(NamedTuple):
    names: list[str]
    """The nodes of the earlier run, to which `table` refers, and after them any that were gone before it."""
    table: Timetable
    older_lengths: tuple[int, ...] = ()
    """Of the runs that the earlier one came from, if it was a repair too."""
    is_least: bool = False
    """Whether it is proved that no schedule within the target changes fewer motes."""
    exported: Exported | None = None
    """How the firmware that the motes have was exported, if that is known."""

    @property
    def length(self) -> int:
        return int(self.table.slot.max(initial=0))

    @property
    def lengths(self) -> tuple[int, ...]:
        return (*self.older_lengths, self.length)

    def table_on(self, network: Network) -> Timetable:
        """With the numbers that the nodes have in `network`, and -1 for those that it lacks."""
        number = np.array([network.number.get(name, -1) for name in self.names], np.int32)
        return self.table._replace(sender=number[self.table.sender], receiver=number[self.table.receiver])


def changed_nodes(network: Network, repair: Repair, table: Timetable) -> list[int]:
    """Those whose sending cells differ, or that have a new cell to listen in. Listening in vain does no harm."""
    before = np.array(repair.table_on(network), np.int64).T
    now = np.array(table, np.int64).T
    listening = [0, 2, 3]
    changed = [
        now[~_among(now, before), 1],
        before[~_among(before, now), 1],
        now[~_among(now[:, listening], before[:, listening]), 2],
    ]
    return np.setdiff1d(np.concatenate(changed), -1).tolist()


def _among(rows: np.ndarray, pool: np.ndarray) -> np.ndarray:
    both = np.concatenate([rows, pool])
    order = np.lexsort(both.T)
    kind = np.empty(len(both), np.int64)
    kind[order] = np.cumsum(np.diff(both[order], axis=0, prepend=both[order[:1]]).any(axis=1))
    return np.isin(kind[: len(rows)], kind[len(rows) :])
