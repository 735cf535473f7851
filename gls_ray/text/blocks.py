"""Some columns of a table, thousands of rows at a time. Plain text is split a chunk at once, which is far quicker."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from .rows import SPACES
from .table import Table

_ROWS_AT_ONCE = 20_000
_END = "\x01"
_NEEDS_CARE = ('"', "'", "#", "//", _END)
_COMMENT = re.compile(r"^\s*%", re.MULTILINE)


class Block(NamedTuple):
    lines: Sequence[int]
    cells: list[list[str]]
    """A list for each column. A cell that a row lacks is empty."""


def blocks(table: Table, columns: Sequence[int]) -> Iterator[Block]:
    """The same cells as in `table.rows()`, which takes over from the first chunk that is not plain."""
    # Spare cells shift the columns after them. Names are shifted only by spaces, but values by decimal commas too.
    is_strict = table.delimiter == SPACES or len(columns) > 2
    widest = len(table.header[1]) if table.header and table.roles and is_strict else math.inf
    table.use(*columns)
    done, width = 0, len(table.sample[0][1])
    if table.is_cut and table.delimiter is not None and max(columns) < width <= widest:
        for first, text in table.source.line_chunks(table.sample[0][0]):
            cells = _plain_cells(text, table.delimiter, width)
            picked = [cells[column :: width + 1] for column in columns]
            if any(space in text for space in " \t\x0c" if space != table.delimiter):
                picked = [list(map(str.strip, column)) for column in picked]
            if not cells or "" in picked[0]:
                break
            done = first + len(picked[0])
            yield Block(range(first, done), picked)
        else:
            return

    rows = (row for row in table.rows() if row[0] >= done)
    while part := list(islice(rows, _ROWS_AT_ONCE)):
        for line, row in part:
            if len(row) > width:  # The first rows need not show all columns.
                table.note(row)
            if len(row) > widest and any(row[int(widest) :]):
                cause = "a name with a space needs quotes" if table.delimiter == SPACES else "is a decimal comma in it?"
                raise table.source.error(f"the row has more words than the header; {cause}", line)
        picked = [[row[column] if column < len(row) else "" for _, row in part] for column in columns]
        yield Block([line for line, _ in part], picked)


def _plain_cells(text: str, delimiter: str, width: int) -> list[str]:
    """The cells of all rows, with a mark after each row. Nothing, unless all have this width and need no care."""
    if not text.isascii() or any(sign in text for sign in _NEEDS_CARE) or ("%" in text and _COMMENT.search(text)):
        return []
    rows = text.count("\n")
    marked = text.replace("\n", f"{delimiter}{_END}{delimiter}")
    cells = marked.split() if delimiter == SPACES else marked.split(delimiter)[:-1]
    return cells if len(cells) == rows * (width + 1) and cells[width :: width + 1].count(_END) == rows else []
