"""Rows as CSV, and on the screen."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gls_ray.report.files import replacing
from gls_ray.report.progress import say
from gls_ray.text.escaping import to_cell

Row = dict[str, Any]


def grouped(rows: Iterable[Row], *keys: str) -> dict[Any, list[Row]]:
    """By the value of one key, or by the tuple of several, in the order in which they first come."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.get(keys[0]) if len(keys) == 1 else tuple(map(row.get, keys))].append(row)
    return dict(groups)


def write_table(path: Path, rows: Sequence[Row]) -> None:
    with replacing(path) as file:
        file.writelines(",".join(to_cell(cell) if cell else "" for cell in line) + "\n" for line in _grid(rows))


def print_table(rows: Sequence[Row]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    headings, *lines = _grid(rows)
    columns = (
        Column(Text(name.replace("seconds_", "s_")), justify="left" if name in ("instance", "setting") else "right")
        for name in headings
    )
    table = Table(*columns, box=box.MARKDOWN if not sys.stdout.isatty() else box.SIMPLE_HEAD)
    for line in lines:
        table.add_row(*(Text(cell or "-") for cell in line))
    console = Console(width=10_000)  # Rich would cut figures short to fit a narrow window.
    with console.capture() as shown:
        console.print(table)
    say(shown.get().removesuffix("\n"))


def plain_table(rows: Sequence[Row]) -> str:
    grid = _grid(rows)
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in grid)


def _grid(rows: Sequence[Row]) -> list[list[str]]:
    widest_first = sorted(rows, key=len, reverse=True)
    headings = list(dict.fromkeys(name for row in widest_first for name in row))
    return [headings, *(["" if row.get(name) is None else str(row[name]) for name in headings] for row in rows)]
