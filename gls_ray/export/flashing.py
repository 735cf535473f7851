"""What an export keeps from the last one, and which motes need its firmware."""

import hashlib
from collections import defaultdict
from itertools import count

from gls_ray.core.checks.changes import SHARED_PAN_ID, Exported
from gls_ray.core.errors import InputError, some
from gls_ray.core.graph import NONE
from gls_ray.core.record import Record, own_pan_id

from .cells import Notice, Options, cells_of
from .time_keeping import TimeKeeping

LARGEST_READING = 99
_SHARED = {"slotframe": "slotframe", "hopping": "hopping", "pan_id": "PAN id", "every": "--every"}
_SHARED |= {"report_bytes": "size of the report"}


def pan_id_of(record: Record, options: Options, last: Exported | None, notice: Notice) -> int:
    if options.pan_id is not None:
        return options.pan_id
    if last:
        return last.pan_id
    if not record.repair:
        return own_pan_id(record)
    if record.repair.pan_id is None:
        notice(
            f"warning: it is not known which PAN id the motes have, so Contiki-NG's {SHARED_PAN_ID:#06x} is assumed. "
            "If they have another, give it with --pan-id."
        )
    return SHARED_PAN_ID if record.repair.pan_id is None else record.repair.pan_id


def report_of(record: Record, options: Options, last: Exported | None) -> tuple[int, dict[str, int]]:
    """The bytes of the report, and each mote's bit in it. A mote keeps its bit, and with it its firmware."""
    inherits = options.report_missing is None and record.repair and last and last.report_bytes
    if not (options.report_missing or inherits):
        return 0, {}
    if record.direction == "broadcast":
        raise InputError("--report-missing is for a convergecast: in a broadcast, nothing comes back to the sink")
    names = [name for name, parent in zip(record.network.texts, record.parents, strict=True) if parent != NONE]
    bits = {name: last.report_bits[name] for name in names if last and name in last.report_bits}
    taken = set(bits.values())
    free = (bit for bit in count() if bit not in taken)
    bits |= {name: next(free) for name in names if name not in bits}
    if (size := max(max(bits.values()) // 8 + 1, last.report_bytes if last else 0)) >= LARGEST_READING:
        raise InputError(
            f"--report-missing needs {size} bytes for {len(names):,} motes, which leaves a frame no room for a "
            f"reading. It can report on {8 * (LARGEST_READING - 1)} at most."
        )
    return size, bits


def duties_of(record: Record, exported: Exported, keeping: TimeKeeping) -> dict[str, list[str]]:
    """The first of a mote's duties stands for all that has to be exactly so. The others are its cells to listen in."""
    names, address = record.network.texts, [exported.addresses[name] for name in record.network.texts]
    sends, listens = defaultdict(list), defaultdict(list)
    for node, slot, is_sending, neighbour, channel in cells_of(record):
        if is_sending:
            sends[node].append((slot, channel, address[neighbour]))
        else:
            listens[node].append(f"{slot}/{channel}")
    reported = sorted(
        (name, bit, names[record.parents[record.network.number[name]]]) for name, bit in exported.report_bits.items()
    )
    duties = {}
    for node, name in enumerate(names):
        exact: list[object] = [record.direction, address[node], sends[node], exported.report_bits.get(name)]
        if record.parents[node] == NONE:  # Any other mote finds the time at the parent that it has in the schedule.
            exact += [address[keeping.parents[node]], reported]
        relays = ["beacons"] * bool(keeping.is_relay[node])
        duties[name] = [hashlib.sha256(repr(exact).encode()).hexdigest()[:16], *relays, *listens[node]]
    return duties


def to_flash(record: Record, now: Exported, earlier: list[Exported], notice: Notice) -> str:
    """The motes on which any of the `earlier` firmwares would not do the work of this one."""
    names = record.network.texts
    for key in (key for last in earlier for key in _SHARED if _value(last, key) != _value(now, key)):
        return f"every mote, since the {_SHARED[key]} differs from the last export"
    if not earlier and not record.repair:
        return "every mote"
    differing = set[str]()
    for last in earlier or [now._replace(addresses={}, duties={})]:
        moved = {name for name, address in now.addresses.items() if last.addresses.get(name, address) != address}
        differing |= moved | {
            name for name, up in zip(names, record.parents, strict=True) if up != NONE and names[up] in moved
        }
        if last.duties:
            differing |= {name for name in names if not set(now.duties[name]) <= set(last.duties.get(name, ()))}
            continue
        differing |= set(map(str, record.changed or ()))
        if record.direction == "broadcast":
            differing |= {
                names[record.parents[node]]
                for node, name in enumerate(names)
                if name in moved and record.parents[node] != NONE
            }
        if not last.addresses:
            notice(
                "warning: the addresses of the last export are not known. If a mote has a new one, also flash that "
                "mote, its parent and its children."
            )
    if not (listed := [name for name in names if name in differing]):
        return "no mote: the firmware of the last export does the same"
    return f"{len(listed):,} mote{'s' * (len(listed) > 1)}: {some(listed, len(listed), len(listed))}"


def _value(exported: Exported, key: str) -> object:
    return set(exported.hopping) if key == "hopping" else getattr(exported, key)
