"""Writes a run folder. Every file appears whole or not at all."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from json.encoder import encode_basestring_ascii
from pathlib import Path
from typing import IO, Any

import numpy as np

from gls_ray import __version__
from gls_ray.core.errors import InputError
from gls_ray.core.graph import tails
from gls_ray.core.network import Network
from gls_ray.core.record import Record
from gls_ray.text.cells import to_cell

FORMAT_VERSION = 2
OVERHEARD, DELIVERY = "overheard.csv", "delivery.csv"
NETWORK, NODES, SCHEDULE, RESULT, LOGBOOK = "network.csv", "nodes.csv", "schedule.csv", "result.json", "logbook.csv"
TREE, TIMELINE, PROGRESS = "tree.png", "timeline.png", "progress.png"
FILES = (RESULT, SCHEDULE, NETWORK, NODES, OVERHEARD, DELIVERY, LOGBOOK, TREE, TIMELINE, PROGRESS)
PLAIN_FIELDS = (
    "algorithm",
    "seed",
    "direction",
    "length",
    "lower_bound",
    "lower_bound_by",
    "stop_reason",
    "backend",
    "seconds",
    "seconds_to_best",
    "seconds_to_bound",
    "generations",
    "moves",
)
"""What result.json and Record hold under the same names."""

_ROWS_AT_ONCE = 50_000


@contextmanager
def replacing(path: Path, binary: bool = False) -> Iterator[IO[Any]]:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") if binary else partial.open("w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if os.path.lexists(partial):
            partial.unlink()


def format_version(network: Network, channels: int | None) -> int:
    """The oldest that holds the run, for folder and checkpoint alike. A reader of 1 would overlook the radio."""
    return FORMAT_VERSION if channels or len(network.overheard[0]) or network.delivery is not None else 1


def write_network(folder: Path, network: Network) -> None:
    if len(set(network.texts)) < network.nodes:
        raise InputError("two nodes have the same name as text, such as 1 and '1', so files cannot tell them apart")
    cells = _cells(network)
    for name in (OVERHEARD, DELIVERY):
        _remove(folder / name)
    for name, pairs in {NETWORK: network.ends(), OVERHEARD: network.overheard}.items():
        if name == NETWORK or len(pairs[0]):
            with replacing(folder / name) as file:
                file.write("source,target\n")
                _write_rows(file, "%s,%s\n", [(end, cells) for end in pairs])
    if network.delivery is not None:
        with replacing(folder / DELIVERY) as file:
            file.write("sender,receiver,pdr\n")
            arcs = tails(network.start), network.neighbour
            _write_rows(file, "%s,%s,%r\n", [(arcs[0], cells), (arcs[1], cells), (network.delivery, None)])
    axes = [] if network.positions is None else list(network.positions.T)
    with replacing(folder / NODES) as file:
        file.write(",".join(["node", *"xyz"[: len(axes)]]) + "\n")
        _write_rows(file, "%s" + ",%r" * len(axes) + "\n", [(column, None) for column in (cells, *axes)])


def facts(result: Record) -> dict[str, Any]:
    """All of result.json but the schedule."""
    network, weakest = result.network, result.weakest_link
    return {
        "format_version": format_version(network, result.channels),
        "version": __version__,
        "fingerprint": network.fingerprint,
        "nodes": network.nodes,
        "links": network.links,
        "overheard": len(network.overheard[0]),
        "sinks": [str(sink) for sink in result.sinks],
        **{name: getattr(result, name) for name in PLAIN_FIELDS},
        "optimal": result.optimal,
        "channels": result.channels,
        "channels_used": result.channels_used,
        "expected_delivery": result.expected_delivery,
        "weakest_link": weakest and {"sender": str(weakest[0]), "receiver": str(weakest[1]), "delivery": weakest[2]},
        "history": [step._asdict() for step in result.history],
    }


def write_result(folder: Path, result: Record) -> None:
    slot, sender, receiver, channel = map(np.asarray, result.table)

    def columns(names: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | None]]:
        return [(slot, None), (sender, names), (receiver, names), (channel, None)]

    # Both are written before either is put in place, so that they change together as nearly as files can.
    with replacing(folder / RESULT) as as_json, replacing(folder / SCHEDULE) as as_csv:
        as_csv.write("slot,sender,receiver,channel\n")
        _write_rows(as_csv, "%d,%s,%s,%d\n", columns(_cells(result.network)))
        as_json.write("{\n")
        as_json.writelines(f'  "{name}": {json.dumps(value)},\n' for name, value in facts(result).items())
        as_json.write('  "schedule": [')
        row = '\n    {"slot": %d, "sender": %s, "receiver": %s, "channel": %d}'
        _write_rows(as_json, row, columns(_objects(map(encode_basestring_ascii, result.network.texts))), between=",")
        as_json.write("\n  ]\n}\n")
        as_json.flush()
        os.fsync(as_json.fileno())
    if result.logbook:
        with replacing(folder / LOGBOOK) as file:
            file.write(",".join(result.logbook[0]) + "\n")
            file.writelines(",".join(map(str, record.values())) + "\n" for record in result.logbook)
    else:
        _remove(folder / LOGBOOK)


def _remove(path: Path) -> None:
    """A file that an earlier run left in this folder."""
    with suppress(OSError):
        path.unlink()


def _cells(network: Network) -> np.ndarray:
    return _objects(map(to_cell, network.texts))


def _objects(items: Iterable[str]) -> np.ndarray:
    return np.fromiter(items, object)


def _write_rows(
    file: IO[str], row: str, columns: list[tuple[np.ndarray, np.ndarray | None]], between: str = ""
) -> None:
    """Each column is its values, or indices with the names to look them up in."""
    for first in range(0, len(columns[0][0]), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        values = [(column[part] if names is None else names[column[part]]).tolist() for column, names in columns]
        file.write(between * bool(first) + between.join(map(row.__mod__, zip(*values, strict=True))))
