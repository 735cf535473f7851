"""What a schedule leaves open and the motes must agree on: the channels that they hop over, and the slotframe."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gls_ray.core.checks.changes import Exported
from gls_ray.core.errors import InputError
from gls_ray.core.record import Record

from .cells import Notice, Options

SLOT_SECONDS = 0.01
SEQUENCES = {1: (20,), 2: (20, 25), 4: (15, 20, 25, 26), 16: tuple(range(11, 27))}
"""The channels of Contiki-NG's own hopping sequences."""

_USUAL_HOPPING = 4
_FLASH_ALL = "every mote needs new firmware"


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
    on_motes = record.repair and (record.repair.exported or read_exported(options.out))
    hopping = record.network.hopping or (on_motes and on_motes.hopping) or usual or SEQUENCES[_USUAL_HOPPING]
    if options.hopping not in (None, len(hopping)):
        if record.network.hopping:
            notice(
                f"warning: --hopping {options.hopping} contradicts the run, which was planned for the channels "
                f"{', '.join(map(str, hopping))}. Its delivery does not hold on others: set instance.hopping instead."
            )
        hopping = SEQUENCES[options.hopping or _USUAL_HOPPING]
    size = options.slotframe or _usual_size(record, on_motes, len(hopping), notice)
    if on_motes and options.slotframe not in (None, on_motes.slotframe):
        notice(f"warning: the motes have a slotframe of {on_motes.slotframe}, so with {size} {_FLASH_ALL}")
    if on_motes and set(hopping) != set(on_motes.hopping):
        notice(f"warning: the motes hop over {', '.join(map(str, on_motes.hopping))}, so with others {_FLASH_ALL}")
    if size <= record.length:
        raise InputError(
            f"--slotframe {size} is too short: the schedule and the beacons' slot take {record.length + 1}"
        )
    if math.gcd(size, len(hopping)) > 1:
        notice(
            f"warning: a slotframe of {size} keeps each cell on only some of the {len(hopping)} channels, so links may "
            f"deliver less than planned. {_shortest(size - 1, len(hopping))} does not."
        )
    return Slotframe(size, hopping)


def timing(record: Record, slotframe: Slotframe) -> dict[str, str]:
    """The length of a timeslot is the platform's, so the milliseconds rest on an assumption."""
    busiest, milliseconds = int(record.cells_awake.argmax()), 1000 * SLOT_SECONDS
    share = (record.cells_awake[busiest] + 1) / slotframe.size
    return {
        "period": f"{slotframe.size} timeslots, which is {slotframe.size * milliseconds:,.0f} ms if the platform's "
        f"timeslot is the usual {milliseconds:g} ms",
        "latency": f"{record.length} timeslots at most, which is then {record.length * milliseconds:,.0f} ms",
        "awake": f"{share:.1%} of the timeslots for the busiest mote, {record.network.texts[busiest]!r}, without "
        "time keeping",
    }


def read_exported(folder: Path) -> Exported | None:
    """What the firmware in this folder was exported with, if there is any."""
    try:
        text = "".join((folder / name).read_text() for name in ("gls-schedule.h", "gls-schedule-conf.h"))
    except (OSError, UnicodeError):
        return None
    size = re.search(r"#define GLS_SCHEDULE_SLOTFRAME_SIZE (\d+)", text)
    sequence = re.search(r"HOPPING_SEQUENCE (?:TSCH_HOPPING_SEQUENCE_(\d+)_\1|\(uint8_t\[]\)\{([\d, ]+)})", text)
    if not (size and sequence):
        return None
    hopping = SEQUENCES.get(int(sequence[1]), ()) if sequence[1] else tuple(map(int, sequence[2].split(",")))
    return Exported(int(size[1]), hopping)


def _usual_size(record: Record, on_motes: Exported | None, channels: int, notice: Notice) -> int:
    """A repair keeps the slotframe that the motes have, while it fits."""
    size = on_motes.slotframe if on_motes else 0
    for length in record.repair.lengths if record.repair and not on_motes else ():
        size = size if size > length else _shortest(length, channels)
    if 0 < size <= record.length:
        notice(
            f"warning: the repair takes {record.length} slots and has outgrown the earlier run's slotframe of {size}, "
            f"so {_FLASH_ALL}.{' If the motes have a longer one, give it with --slotframe.' * (not on_motes)}"
        )
    elif on_motes:
        notice(f"the slotframe stays at {size}, as in the firmware that was exported before the repair")
    elif size:
        notice(
            f"warning: it is not known which slotframe the motes have, so {size} is assumed, the earlier run's "
            "shortest. If they have another, give it with --slotframe, or the new firmware cannot work beside theirs."
        )
    return size if size > record.length else _shortest(record.length, channels)


def _shortest(length: int, channels: int) -> int:
    """Timeslot 0 is for beacons. A size that shares no factor with the channels lets every cell visit them all."""
    return next(size for size in range(length + 1, length + channels + 2) if math.gcd(size, channels) == 1)
