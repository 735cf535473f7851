"""C that installs each node's cells in Contiki-NG."""

from collections import Counter

from gls_ray.core.errors import InputError
from gls_ray.core.record import Record

from .addresses import addresses_of
from .cells import Cell, Notice, Options, cells_of, channel_offsets, filled, slotframe_size

_LARGEST_INDEX = 65_535
_VIRTUAL_NEIGHBOURS = 2
"""The queues for beacons and for broadcast take places in the neighbour table."""


def export(record: Record, options: Options, notice: Notice) -> dict[str, str]:
    cells, names = cells_of(record), record.network.texts
    _require_fit(record, cells, options)
    addresses = addresses_of(names, options.addresses, notice)
    address_rows = (
        f"  {{ {', '.join(f'0x{byte:02x}' for byte in address)} }}, /* {node}: {_as_text(name)} */"
        for node, (name, address) in enumerate(zip(names, addresses, strict=True))
    )
    cell_rows = (
        f"  {{ {one.node}, {one.slot}, {one.channel}, LINK_OPTION_{'TX' if one.sends else 'RX'}, {one.neighbour} }},"
        for one in cells
    )
    values = vars(options) | {
        "addresses": "\n".join(address_rows),
        "cells": "\n".join(cell_rows),
        "slots": record.length,
        "offsets": channel_offsets(record),
        "size": slotframe_size(record, options.hopping),
    }
    return {name: filled(name, **values) for name in ("gls-schedule.c", "gls-schedule.h", "gls-schedule-conf.h")}


def _require_fit(record: Record, cells: list[Cell], options: Options) -> None:
    if not cells:
        raise InputError("every node is a sink, so there is nothing to install")
    if (offsets := channel_offsets(record)) > options.hopping:
        raise InputError(
            f"the schedule uses {offsets} channels, but Contiki-NG hops over {options.hopping}, so cells would "
            f"collide. Solve again with channels={options.hopping}"
            + (
                ", or export with --hopping 16, which sets TSCH_CONF_DEFAULT_HOPPING_SEQUENCE."
                if offsets <= 16
                else "."
            )
        )
    if max(record.network.nodes, slotframe_size(record, options.hopping)) > _LARGEST_INDEX:
        raise InputError(f"Contiki-NG's slotframes, and this export's nodes, count only to {_LARGEST_INDEX:,}")
    needs = (
        ([one.node for one in cells], 1, "links", options.max_links, "TSCH_SCHEDULE_CONF_MAX_LINKS"),
        (
            [one.node for one in cells if one.sends],
            _VIRTUAL_NEIGHBOURS,
            "neighbours",
            options.max_neighbours,
            "NBR_TABLE_CONF_MAX_NEIGHBORS",
        ),
    )
    for users, for_beacons, what, most, setting in needs:
        node, count = Counter(users).most_common(1)[0]
        if (needed := count + for_beacons) > most:
            raise InputError(
                f"node {record.network.texts[node]!r} needs {needed} {what} with those for beacons, but Contiki-NG "
                f"holds {most}. Export with --max-{what} {needed}, which sets {setting}."
            )


def _as_text(name: str) -> str:
    """A string literal in which nothing can end a comment or a line, or form a trigraph."""
    is_plain = [byte < 128 and (chr(byte).isalnum() or chr(byte) in " -_.:") for byte in range(256)]
    return (
        '"' + "".join(chr(byte) if is_plain[byte] else f"\\{byte:03o}" for byte in name.encode(errors="replace")) + '"'
    )
