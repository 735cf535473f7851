"""What a schedule leaves open and the motes must agree on: the channels that they hop over, and the slotframe."""

import math
from typing import NamedTuple

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.record import Record

from .cells import Notice, Options

SLOT_SECONDS = 0.01
SEQUENCES = {1: (20,), 2: (20, 25), 4: (15, 20, 25, 26), 16: tuple(range(11, 27))}
"""The channels of Contiki-NG's own hopping sequences."""

_USUAL_HOPPING = 4
_SECONDS_WITHOUT_DRIFT = 12
"""Two crystals that are 40 ppm off in opposite ways use up TSCH's guard time in about this long."""


class Slotframe(NamedTuple):
    size: int
    hopping: tuple[int, ...]

    @property
    def seconds(self) -> float:
        return self.size * SLOT_SECONDS


def channel_offsets(record: Record) -> int:
    return int(np.asarray(record.table.channel).max(initial=0)) + 1


def slotframe_of(record: Record, options: Options, notice: Notice, usual: tuple[int, ...] = ()) -> Slotframe:
    """`usual` is the hopping sequence if neither the run nor the user gives one."""
    hopping = record.network.hopping or usual or SEQUENCES[_USUAL_HOPPING]
    if options.hopping not in (None, len(hopping)):
        if record.network.hopping:
            notice(
                f"warning: --hopping {options.hopping} contradicts the run, which was planned for the channels "
                f"{', '.join(map(str, hopping))}. Its delivery does not hold on others: set instance.hopping instead."
            )
        hopping = SEQUENCES[options.hopping or _USUAL_HOPPING]
    size = options.slotframe or _usual_size(record, len(hopping), notice)
    if size <= record.length:
        raise InputError(
            f"--slotframe {size} is too short: the schedule and the beacons' slot take {record.length + 1}"
        )
    if math.gcd(size, len(hopping)) > 1:
        notice(
            f"warning: a slotframe of {size} keeps each cell on only some of the {len(hopping)} channels, so links may "
            f"deliver less than planned. {_shortest(size - 1, len(hopping))} does not."
        )
    if size * SLOT_SECONDS > _SECONDS_WITHOUT_DRIFT:
        notice(f"warning: motes set their clocks once in a slotframe, and may drift apart in {size * SLOT_SECONDS:g} s")
    return Slotframe(size, hopping)


def timing(record: Record, slotframe: Slotframe) -> dict[str, str]:
    busiest, milliseconds = int(record.cells_awake.argmax()), 1000 * SLOT_SECONDS
    awake = int(record.cells_awake[busiest]) + 1
    return {
        "period": f"{slotframe.size * milliseconds:,.0f} ms: {slotframe.size} timeslots of {milliseconds:g} ms",
        "latency": f"{record.length * milliseconds:,.0f} ms at most",
        "awake": f"{awake / slotframe.size:.1%} of the time for the busiest mote, {record.network.texts[busiest]!r}: "
        f"{awake} timeslots with the beacons'",
    }


def _usual_size(record: Record, channels: int, notice: Notice) -> int:
    """A repair keeps the slotframe that the motes have, while it fits."""
    size = 0
    for length in record.repair.lengths if record.repair else ():
        size = size if size > length else _shortest(length, channels)
    if 0 < size <= record.length:
        notice(
            f"warning: the repair takes {record.length} slots and has outgrown the earlier run's slotframe of {size}, "
            "so every mote needs new firmware. If the motes have a longer one, give it with --slotframe."
        )
    return size if size > record.length else _shortest(record.length, channels)


def _shortest(length: int, channels: int) -> int:
    """Timeslot 0 is for beacons. A size that shares no factor with the channels lets every cell visit them all."""
    return next(size for size in range(length + 1, length + channels + 2) if math.gcd(size, channels) == 1)
