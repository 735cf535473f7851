"""Reads run folders back, trusting nothing that can be checked."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.network import Network
from gls_ray.core.record import Record, expected_delivery
from gls_ray.core.run import Milestone
from gls_ray.core.settings import DIRECTIONS
from gls_ray.core.verifier import InvalidSchedule, Timetable
from gls_ray.text.cells import unescape

from .folder import DELIVERY, FORMAT_VERSION, LOGBOOK, NETWORK, NODES, OVERHEARD, PLAIN_FIELDS, RESULT, SCHEDULE

_PAIR = ["source", "target"]


def load_record(folder: Path) -> Record:
    try:
        document, network, table = verify_folder(folder)
        logbook = _rows(folder / LOGBOOK) if (folder / LOGBOOK).exists() else iter([[]])
        headings = next(logbook)
        return Record(
            **{name: document[name] for name in PLAIN_FIELDS},
            history=[Milestone(**step) for step in document["history"]],
            logbook=[dict(zip(headings, map(json.loads, row), strict=True)) for row in logbook],
            network=network,
            table=table,
            channels=document.get("channels"),
        )
    except InvalidSchedule as error:
        raise InputError(f"{folder}: the schedule is not valid: {error}") from None
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"{folder}: its files are damaged: {error!r}") from None


def verify_folder(folder: Path) -> tuple[dict[str, Any], Network, Timetable]:
    """Check schedule.csv against the network, and result.json against both."""
    document = _read_document(folder / RESULT)
    network = load_network(folder, document["sinks"], document["format_version"])
    rows = _rows(folder / SCHEDULE, ["slot", "sender", "receiver", "channel"])
    table = timetable(network, rows)
    length = network.check(table, document["direction"], document.get("channels"))
    entries = (
        [entry.get(key) for key in Timetable._fields] if isinstance(entry, dict) else []
        for entry in document["schedule"]
    )
    listed = timetable(network, entries)
    network.check(listed, document["direction"])
    if not np.array_equal(_in_order(table), _in_order(listed)):
        raise InvalidSchedule(f"{RESULT} and {SCHEDULE} hold different schedules")
    truths = {
        "length": length,
        "optimal": length == document["lower_bound"],
        "nodes": network.nodes,
        "links": network.links,
        "channels_used": len(np.unique(np.asarray(table.channel))),
        "fingerprint": network.fingerprint,
    }
    for name, truth in truths.items():
        if document.get(name, truth) != truth:
            raise InvalidSchedule(f"{RESULT} gives {name} as {document[name]}, but it is {truth}")
    claimed, real = document.get("expected_delivery"), expected_delivery(network, table, document["direction"])
    if claimed != real and not (real and isinstance(claimed, float) and isclose(claimed, real)):
        raise InvalidSchedule(f"{RESULT} gives expected_delivery as {claimed}, but it is {real}")
    if document["lower_bound"] > length:
        raise InvalidSchedule(f"{RESULT} gives a lower bound of {document['lower_bound']} for a length of {length}")
    return document, network, table


def load_network(folder: Path, sinks: Sequence[str], version: int) -> Network:
    nodes = list(_rows(folder / NODES))[1:] if (folder / NODES).exists() else []
    index = {row[0]: node for node, row in enumerate(nodes)}
    rows = _rows(folder / NETWORK, _PAIR)
    ends = np.fromiter((index.setdefault(name, len(index)) for row in rows for name in row), np.int32).reshape(-1, 2)
    found = np.array([index.setdefault(str(sink), len(index)) for sink in sinks], np.int32)
    network = replace(Network.from_links(list(index), ends[:, 0], ends[:, 1], str(folder / NETWORK)), sinks=found)
    if version > 1:
        network = _with_radio(network, folder, index)
    if len(nodes) != len(index) or len(nodes[0]) == 1:
        return network
    try:
        return replace(network, positions=np.array([row[1:] for row in nodes], float))
    except ValueError as error:
        raise InputError(f"{folder / NODES}: {error}") from None


def _with_radio(network: Network, folder: Path, index: dict[str, int]) -> Network:
    def pairs(rows: Iterable[list[str]]) -> np.ndarray:
        return np.fromiter((index[name] for row in rows for name in row[:2]), np.int32).reshape(-1, 2).T

    try:
        if (path := folder / OVERHEARD).exists():
            network = network.overhearing(pairs(_rows(path, _PAIR)), str(path))
        if (path := folder / DELIVERY).exists():
            rows = list(_rows(path, ["sender", "receiver", "pdr"]))
            arcs, ratio = network.arcs(*pairs(rows)), np.array([row[2] for row in rows], float)
            if (
                not np.array_equal(np.sort(arcs), np.arange(2 * network.links))
                or not ((ratio > 0) & (ratio <= 1)).all()
            ):
                raise InputError(f"{path}: each link needs a ratio above 0 and up to 1 in each direction")
            network = replace(network, delivery=ratio[np.argsort(arcs)])
    except KeyError as name:
        raise InputError(f"{path}: {name} is not in the network") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return network


def timetable(network: Network, rows: Iterable[Sequence[Any]], has_channels: bool = True) -> Timetable:
    """From rows of slot, sender, receiver and perhaps channel."""
    index = {text: node for node, text in enumerate(network.texts)}

    def numbers() -> Iterator[int]:
        for row in rows:
            try:
                yield from (
                    _whole(row[0]),
                    index[str(row[1])],
                    index[str(row[2])],
                    _whole(row[3]) if has_channels else 0,
                )
            except KeyError as name:
                raise InvalidSchedule(f"a transmission names {name}, which is not in the network") from None
            except (ValueError, IndexError):
                raise InvalidSchedule(f"slots and channels are whole numbers: {list(row)}") from None

    slot, sender, receiver, channel = np.fromiter(numbers(), np.int64).reshape(-1, 4).T
    return Timetable(slot, sender, receiver, channel if has_channels else None)


def _whole(value: object) -> int:
    number = int(str(value).removesuffix(".0"))
    if abs(number) >= 2**62:
        raise ValueError
    return number


def _in_order(table: Timetable) -> np.ndarray:
    columns = np.array(table)
    return columns[:, np.lexsort(columns)]


def _read_document(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path.parent} is not a run folder: {path.name}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    kinds = {"format_version": int, "sinks": list, "direction": str, "lower_bound": int, "schedule": list}
    for name, kind in kinds.items():
        if not isinstance(document, dict) or not isinstance(document.get(name), kind):
            raise InputError(f"{path} lacks {name}")
        if document["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} has format version {document['format_version']}, which needs a newer gls-ray")
    if document["direction"] not in DIRECTIONS:
        raise InputError(f"{path} gives the unknown direction {document['direction']!r}")
    if (channels := document.get("channels")) is not None and not (type(channels) is int and channels > 0):
        raise InputError(f"{path} gives the limit on channels as {channels!r}")
    return document


def _rows(path: Path, header: list[str] | None = None) -> Iterator[list[str]]:
    """The cells exactly as they were before writing. Given the header, this checks and skips it."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            if header and next(reader, None) != header:
                raise InputError(f"{path}, line 1: the header must be {','.join(header)}")
            for row in filter(None, reader):
                if header and len(row) != len(header):
                    raise InputError(f"{path}, line {reader.line_num}: expected {len(header)} cells")
                yield [unescape(cell) for cell in row]
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
