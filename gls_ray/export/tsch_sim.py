"""A simulation for TSCH-Sim, without capture or retries, so that every collision shows as a lost transmission."""

import json
import math

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.graph import tails
from gls_ray.core.record import Record

from .cells import Notice, Options, cells_of, channel_offsets, filled, slotframe_size

_CHANNELS = range(11, 27)
_SLOT_SECONDS = 0.01
_SCRIPT = "schedule.js"


def export(record: Record, options: Options, notice: Notice) -> dict[str, str]:
    """Node i of the network has the id i + 1."""
    network, offsets = record.network, channel_offsets(record)
    if offsets > len(_CHANNELS):
        raise InputError(
            f"the schedule uses {offsets} channels, but IEEE 802.15.4 has {len(_CHANNELS)}. "
            f"Solve again with channels={len(_CHANNELS)}."
        )
    if options.measured and network.delivery is None:
        raise InputError("--measured needs delivery ratios, and this run has none")
    start, neighbour = network.earshot
    sender, quality = tails(start), np.ones(len(neighbour))
    if options.measured and network.delivery is not None:
        arcs = network.arcs(sender, neighbour)
        quality[arcs >= 0] = network.delivery[arcs[arcs >= 0]]
    places = np.zeros((network.nodes, 2)) if network.positions is None else network.positions[:, :2]
    size = slotframe_size(record, offsets)
    config = {
        "SIMULATION_DURATION_SEC": math.ceil((options.rounds + 1) * size * _SLOT_SECONDS) + 1,
        "SIMULATION_SCRIPT_FILE": _SCRIPT,
        "SCHEDULING_ALGORITHM": "6tischMin",
        "ROUTING_ALGORITHM": "NullRouting",
        "MAC_START_JOINED": True,
        "MAC_HOPPING_SEQUENCE": list(_CHANNELS[:offsets]),
        "MAC_MAX_RETRIES": 0,
        "MAC_EB_PERIOD_SEC": 0,
        "MAC_KEEPALIVE_TIMEOUT_SEC": 0,
        "MAC_DESYNC_THRESHOLD_SEC": 0,
        "PHY_CO_CHANNEL_REJECTION_DB": -1000,
        "NODE_TYPES": [{"NAME": "node", "START_ID": 1, "COUNT": network.nodes}],
        "POSITIONS": [{"ID": node, "X": x, "Y": y} for node, (x, y) in enumerate(places.tolist(), 1)],
        "CONNECTIONS": [
            {"FROM_ID": one + 1, "TO_ID": other + 1, "LINK_MODEL": "Fixed", "LINK_QUALITY": ratio}
            for one, other, ratio in zip(sender.tolist(), neighbour.tolist(), quality.tolist(), strict=True)
        ],
    }
    sent = [[one.slot, one.node + 1, one.neighbour + 1, one.channel] for one in cells_of(record) if one.sends]
    rows = ",\n".join(f"    {json.dumps(row)}" for row in sorted(sent))
    script = filled(_SCRIPT, names=json.dumps(network.texts), transmissions=rows, size=size, rounds=options.rounds)
    return {"config.json": json.dumps(config, indent=1) + "\n", _SCRIPT: script}
