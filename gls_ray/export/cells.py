"""A schedule from each node's point of view, which is how a radio needs it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import resources
from string import Template
from typing import NamedTuple

import numpy as np

from gls_ray.core.errors import check_whole
from gls_ray.core.record import Record
from gls_ray.text.cells import to_cell

Notice = Callable[[str], None]


@dataclass(frozen=True)
class Options:
    addresses: str | None = None
    hopping: int = 4
    max_links: int = 32
    max_neighbours: int = 16
    rounds: int = 1
    measured: bool = False

    def __post_init__(self) -> None:
        for name in ("max_links", "max_neighbours", "rounds"):
            check_whole(f"--{name.replace('_', '-')}", getattr(self, name), 1, 65_535)


class Cell(NamedTuple):
    node: int
    slot: int
    sends: bool
    neighbour: int
    channel: int


def cells_of(record: Record) -> list[Cell]:
    """Two for each transmission, by node and then by slot. A node sleeps in every other slot."""
    rows = zip(*(np.asarray(column).tolist() for column in record.table), strict=True)
    return sorted(
        cell
        for slot, sender, receiver, channel in rows
        for cell in (Cell(sender, slot, True, receiver, channel), Cell(receiver, slot, False, sender, channel))
    )


def channel_offsets(record: Record) -> int:
    return int(np.asarray(record.table.channel).max(initial=0)) + 1


def slotframe_size(record: Record, hopping: int) -> int:
    """Timeslot 0 is for beacons. A size with no factor of `hopping` lets every cell visit all channels."""
    return next(size for size in range(record.length + 1, record.length + hopping + 2) if math.gcd(size, hopping) == 1)


def filled(template: str, **values: object) -> str:
    return Template((resources.files(__package__) / "templates" / template).read_text()).substitute(values)


def export(record: Record, options: Options, notice: Notice) -> dict[str, str]:
    names = list(map(to_cell, record.network.texts))
    rows = (
        f"{names[one.node]},{one.slot},{'send' if one.sends else 'receive'},{names[one.neighbour]},{one.channel}\n"
        for one in cells_of(record)
    )
    return {"cells.csv": "node,slot,action,neighbour,channel\n" + "".join(rows)}
