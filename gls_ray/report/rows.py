"""Writes the rows of a run folder's tables, of which there may be millions."""

from collections.abc import Iterable
from typing import IO

import numpy as np

from gls_ray.core.checks.verifier import Timetable
from gls_ray.core.network import Network
from gls_ray.text.escaping import to_cell

_ROWS_AT_ONCE = 50_000


def write_schedule(file: IO[str], table: Timetable, names: np.ndarray) -> None:
    file.write("slot,sender,receiver,channel\n")
    write_rows(file, "%d,%s,%s,%d\n", columns_of(table, names))


def columns_of(table: Timetable, names: np.ndarray) -> list[tuple[np.ndarray, np.ndarray | None]]:
    return [(table.slot, None), (table.sender, names), (table.receiver, names), (np.asarray(table.channel), None)]


def cells_of(network: Network) -> np.ndarray:
    return objects(map(to_cell, network.texts))


def objects(items: Iterable[str]) -> np.ndarray:
    return np.fromiter(items, object)


def write_rows(file: IO[str], row: str, columns: list[tuple[np.ndarray, np.ndarray | None]], between: str = "") -> None:
    """Each column is its values, or indices with the names to look them up in."""
    for first in range(0, len(columns[0][0]), _ROWS_AT_ONCE):
        part = slice(first, first + _ROWS_AT_ONCE)
        values = [(column[part] if names is None else names[column[part]]).tolist() for column, names in columns]
        file.write(between * bool(first) + between.join(map(row.__mod__, zip(*values, strict=True))))
