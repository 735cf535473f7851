"""A configuration of TSCH-Sim: its fixed connections, or with a range its positions, and its leaves."""

from dataclasses import replace
from typing import Any

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measurements.links import measured
from gls_ray.instances.measurements.rows import NO_CHANNEL, Readings
from gls_ray.instances.measurements.units import PDR, Column
from gls_ray.instances.options import Options
from gls_ray.instances.positions import GIVE_RANGE
from gls_ray.text.documents import load_json
from gls_ray.text.source import Source

from .builder import linked
from .point_sets import points_network

SIGN = r'(?s)\s*\{.*"NODE_TYPES"\s*:'


def read(source: Source, options: Options) -> Network:
    config = load_json(source)
    source.fields.use("ROUTING_IS_LEAF", "LINK_QUALITY", "NAME", "RSSI")
    try:
        is_leaf = _nodes(source, config)
        if _has_fixed_links(config) and not (options.range and config.get("POSITIONS")):
            network = _connected(source, list(is_leaf), config["CONNECTIONS"], options)
        else:
            network = _placed(source, list(is_leaf), config.get("POSITIONS"), options)
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise source.error(f"its NODE_TYPES do not fit its CONNECTIONS or POSITIONS ({error!r})") from None
    return replace(network, leaf_only=np.flatnonzero(list(is_leaf.values())).astype(np.int32))


def _nodes(source: Source, config: dict[str, Any]) -> dict[int, bool]:
    """Whether each is a leaf. A type's setting overrules that of the whole file."""
    is_leaf: dict[int, bool] = {}
    following = 1
    for kind in config["NODE_TYPES"]:
        check_size(len(is_leaf) + (count := int(kind["COUNT"])), 0, source.name)
        first, leaf = int(kind.get("START_ID", following)), (config | kind).get("ROUTING_IS_LEAF")
        is_leaf |= dict.fromkeys(range(first, following := first + count), leaf not in (None, False, "0"))
    return is_leaf


def _has_fixed_links(config: dict[str, Any]) -> bool:
    listed = config.get("CONNECTIONS") or []
    fixed = (
        "FROM_ID" in one and (one.get("LINK_MODEL", "Fixed") == "Fixed" or "LINK_QUALITY" in one) for one in listed
    )
    by_type = any(kind.get("CONNECTIONS") for kind in config["NODE_TYPES"])
    return bool(listed) and all(fixed) and not by_type and not config.get("TRACE_FILE")


def _connected(source: Source, ids: list[int], listed: list[dict[str, Any]], options: Options) -> Network:
    """A quality may be given by channel. A connection then delivers nothing on a channel that it does not name."""
    number, names = {name: node for node, name in enumerate(ids)}, list(map(str, ids))
    channels: dict[str, int] = {}
    rows, ratios = [], []
    for one in listed:
        quality = one.get("LINK_QUALITY", 1)
        for channel, ratio in quality.items() if isinstance(quality, dict) else [(None, quality)]:
            place = NO_CHANNEL if channel is None else channels.setdefault(str(int(channel)), len(channels))
            rows.append([number[int(one["FROM_ID"])], number[int(one["TO_ID"])], place])
            ratios.append(float(ratio))
    table = np.array(rows, np.int32)
    ends = table[:, :2]
    if options.ignores_quality:
        return linked(source, names, ends)
    if not any(ratios):
        raise source.error("by its radio model, no link delivers anything")
    readings = Readings(ends, np.array(ratios), Column(0, "the radio model", PDR), False, overheard=ends)
    if channels:
        readings = readings._replace(channel=table[:, 2], channels=list(channels))
    return measured(source, names, readings, options)


def _placed(source: Source, ids: list[int], positions: list[dict[str, Any]] | None, options: Options) -> Network:
    if not positions or options.range is None:
        advice = f". {GIVE_RANGE} to link its POSITIONS." * bool(positions)
        raise source.error(
            f"of TSCH-Sim's links, only fixed CONNECTIONS between a FROM_ID and a TO_ID are read{advice}"
        )
    source.notices.append("its CONNECTIONS and their link models are not used")
    places = {int(one["ID"]): [str(one["X"]), str(one["Y"])] for one in positions}
    if strangers := places.keys() - set(ids):
        raise source.error(f"its POSITIONS name the node {min(strangers)}, which is in none of its NODE_TYPES")
    rows = [(0, [str(name), *places.get(name, ["", ""])]) for name in ids]
    return points_network(source, ("id", "x", "y"), rows, options)
