"""A table with a link, or a measurement of one, in each row."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, compress, count

import numpy as np

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measured import measured
from gls_ray.instances.options import Options
from gls_ray.instances.quality import PDR, Column, find_column, unheaded_unit
from gls_ray.instances.readings import EVERY_CHANNEL, MOST_DUPLICATES, Readings, Values
from gls_ray.text.blocks import Block, blocks
from gls_ray.text.columns import heading_words
from gls_ray.text.table import Table, is_plain_header, shown

from .builder import linked

_SENT = re.compile("(packets?|pkts?|num|n)?(sent|tx|transmitted)(count|packets|pkts)?")
_RECEIVED = re.compile("(packets?|pkts?|num|n)?(received|recv|rcvd|rx|acked)(count|packets|pkts)?")


def read_links(table: Table, options: Options) -> Network:
    names, ends, readings = link_rows(table, options)
    if readings is None:
        return linked(table.source, names, ends)
    return measured(table.source, names, readings, options)


def link_rows(
    table: Table, options: Options, channels: Sequence[object] = (), skips_unnamed: bool = False
) -> tuple[list[str], np.ndarray, Readings | None]:
    """The nodes, the two ends in each row, and the ratings if there are any. `channels` are known beforehand."""
    source, has_header = table.source, table.has("source", "target")
    sides = [table.column("source"), table.column("target")] if has_header else [*table.filled_columns(), None][:2]
    one, other = (1 if column is None else column for column in sides)
    rating, divisor = _rating_columns(table, (one, other), options)
    channel_column = table.column("channel") if rating else None
    wanted = [
        one,
        other,
        *(column for column in (rating and rating.place, divisor, channel_column) if column is not None),
    ]

    index: dict[str, int] = defaultdict(count().__next__)
    channel_index = defaultdict(count(len(channels)).__next__, {str(name): at for at, name in enumerate(channels)})
    channel_index[""] = EVERY_CHANNEL
    ends, channel = array("i"), array("i")
    values = [Values(source, rating, table.delimiter) for _ in range(1 + (divisor is not None))] if rating else []
    for lines, cells in _without_headers(table, blocks(table, wanted), (one, other), index):
        if skips_unnamed and ("" in cells[0] or "" in cells[1]):
            lines, cells = _only(Block(lines, cells), list(map(all, zip(*cells[:2], strict=True))))
        if "" in cells[0] or "" in cells[1] or one == other:
            at = next(at for at, pair in enumerate(zip(*cells[:2], strict=True)) if not all(pair) or one == other)
            row = [name for name in (cells[0][at], cells[1][at]) if name][: 2 - (one == other)]
            raise source.error(f"a link needs two nodes, but the row holds {shown(row) or 'none'}", lines[at])
        names = cells[0] * 2
        names[::2], names[1::2] = cells[:2]
        ends.fromlist(list(map(index.__getitem__, names)))
        check_size(len(index), len(ends) // 4, source.name)  # A file may list each link in both directions.
        for column, part in zip(values, cells[2:], strict=False):
            column.add(part, lines)
        if channel_column is not None:
            channel.fromlist(list(map(channel_index.__getitem__, cells[-1])))

    pairs = np.frombuffer(ends, np.intc).reshape(-1, 2)
    _refuse_doubtful_header(table, (one, other), list(index), pairs)
    if not values:
        return list(index), pairs, None
    with np.errstate(divide="ignore", invalid="ignore"):
        rated = values[0].all() if divisor is None else values[0].all() / values[1].all()
    if divisor is not None and (rated > MOST_DUPLICATES).any():
        raise source.error(f"{values[0].column.heading!r} is far above 1, and no delivery ratio; see instance.quality")
    readings = Readings(pairs, rated, values[0].column)
    if channel_column is not None:
        readings = _with_channels(readings, np.frombuffer(channel, np.intc), list(channel_index))
    return list(index), pairs, readings


def _rating_columns(table: Table, sides: tuple[int, int], options: Options) -> tuple[Column | None, int | None]:
    """The column that rates a link and, where that counts received packets, the one that counts those sent."""
    spare = [column for column in table.filled_columns() if column not in sides]
    if table.header is None:
        unit = unheaded_unit(table.source, options)
        if unit and not spare:
            raise table.source.error("it has no third column for instance.quality to act on")
        return unit and Column(spare[0], "the third column", unit), None
    header = table.header[1]
    if table.is_cut:  # A column may be empty for the first rows only.
        spare = [column for column in range(len(header)) if column not in sides]
    headings = {column: header[column] for column in spare if column < len(header) and header[column]}
    rating = find_column(table.source, headings, options)
    sent, received = (
        [column for column, heading in headings.items() if counts.fullmatch("".join(heading_words(heading)))]
        for counts in (_SENT, _RECEIVED)
    )
    has_ratio = rating is not None and rating.unit is not None and rating.unit.name == PDR.name
    if options.quality is None and not has_ratio and len(sent) == len(received) == 1:
        return Column(received[0], f"{header[received[0]]} / {header[sent[0]]}", PDR), sent[0]
    return rating, None


def _without_headers(
    table: Table, parts: Iterator[Block], sides: tuple[int, int], index: dict[str, int]
) -> Iterator[Block]:
    """Files that were joined repeat their header. Such a row is a link only if its first name is a node already."""
    header = tuple(table.header[1][side] for side in sides) if table.header and table.has("source", "target") else None
    for lines, cells in parts:
        if header and header[0] in cells[0] and header[0] not in index:
            keep, is_node = [], False
            for pair in zip(*cells[:2], strict=True):
                keep.append(is_node or pair != header)
                is_node |= keep[-1] and header[0] in pair
            lines, cells = _only(Block(lines, cells), keep)
        yield Block(lines, cells)


def _only(block: Block, keep: list[bool]) -> Block:
    return Block(list(compress(block.lines, keep)), [list(compress(column, keep)) for column in block.cells])


def _refuse_doubtful_header(table: Table, sides: tuple[int, int], names: list[str], ends: np.ndarray) -> None:
    doubt = "this may be a header or a link, since {}. Put source,target on top."
    if table.header and not is_plain_header(table.header[1]) and len(table.header[1]) > max(sides):
        line, cells = table.header
        if named := [cells[side] for side in sides if cells[side] in names]:
            raise table.source.error(doubt.format(f"{named[0]!r} is a node"), line)
    elif not table.header and len(ends) > 2 and all(len(name) > 1 and not name[-1].isdigit() for name in names[:2]):
        alone = (np.bincount(ends.ravel())[ends] == 1).all(axis=1)
        if alone[0] and not alone[1:].any():
            raise table.source.error(doubt.format("no other row names its two words"), table.sample[0][0])


def _with_channels(readings: Readings, cell: np.ndarray, texts: list[str]) -> Readings:
    """`cell` numbers the distinct cells of the channel column. One may list several channels, as in [11;12]."""
    lists = [re.findall(r"\d+(?:\.\d+)?", text) or [text] for text in texts if text]
    lists = [[name if not name[0].isdigit() else f"{float(name):g}" for name in names] for names in lists]
    number = {name: place for place, name in enumerate(dict.fromkeys(chain.from_iterable(lists)))}
    widest = max(map(len, lists), default=1)
    table = np.full((len(lists) + 1, widest), -2, np.int32)
    table[EVERY_CHANNEL, 0] = EVERY_CHANNEL
    for place, names in enumerate(lists):
        table[place, : len(names)] = [number[name] for name in names]
    channel = table[cell]
    if widest > 1:
        row = np.nonzero(channel != -2)[0]
        readings = readings._replace(ends=readings.ends[row], values=readings.values[row])
    return readings._replace(channel=channel[channel != -2], channels=max(1, len(number)))
