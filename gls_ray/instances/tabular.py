"""Tables of links and tables of positions, and which of the two a table is."""

from dataclasses import replace

import numpy as np

from gls_ray.core.limits import MAX_NODES, check_size
from gls_ray.core.network import Network

from .builder import Builder, is_true
from .numbers import is_number, parse_numbers
from .positions import within_range
from .rows import SPACES
from .table import Table, is_plain_header

_GIVE_RANGE = "Give the radio range with instance.range (in Python, range=)"


def read_tabular(table: Table, kind: str | None, radio_range: float | None) -> Network:
    """`kind` is "edges", "positions", or None to tell from the table and from whether there is a range."""
    source, roles = table.source, table.roles
    if not table.sample:
        raise source.error("it has a header but no rows of data")
    has_links = "source" in roles and "target" in roles
    has_positions = {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys()
    if kind == "positions" or (kind is None and radio_range is not None and (has_positions or not has_links)):
        if radio_range is None:
            raise source.error(f"positions make links only with a range. {_GIVE_RANGE}.")
        return _positions(table, radio_range)
    if kind is None and not has_links:
        if has_positions:
            raise source.error(f"it holds positions, which make links only with a range. {_GIVE_RANGE}.")
        _refuse_if_doubtful(table)
    if radio_range is not None:
        raise source.error("it holds links, so instance.range has nothing to act on")
    return _links(table, has_links)


def _refuse_if_doubtful(table: Table) -> None:
    """Without a known header, take for links only what looks like nothing else."""
    columns = table.filled_columns()
    rows = [[cells[column] for column in columns if column < len(cells)] for _, cells in table.sample]

    def doubt(cause: str, line: int = table.sample[0][0]) -> Exception:
        return table.source.error(f"{cause}. If each row starts with a link, add instance.format=edges.", line)

    def mostly(holds: list[bool]) -> bool:
        return sum(holds) > 0.7 * len(holds)

    firsts = [row[0] for row in rows if row]
    ids = set(firsts)
    # One repeated id may be a slip in a table of positions. So may more, unless the second column names nodes.
    second_names_nodes = mostly([len(row) > 1 and row[1] in ids for row in rows])
    has_ids = len(ids) > 0.7 * len(firsts) and (len(ids) >= len(firsts) - 1 or not second_names_nodes)
    if has_ids and mostly([sum(map(is_number, row[1:4])) >= 2 for row in rows]):
        raise doubt(f"this looks like positions (id, x, y). {_GIVE_RANGE}")
    if mostly(
        [any(is_number(cell) and not cell.isdigit() and cell.count(".") < 2 for cell in row[:2]) for row in rows]
    ):
        raise doubt(f"this looks like coordinates. {_GIVE_RANGE}")
    if (
        len(columns) > 2
        and len(columns) in (len(rows), len(rows) + 1)
        and all(set(row[1:]) <= {"0", "1"} for row in rows[1:])
    ):
        raise doubt("this looks like an adjacency matrix, which gls-ray reads only as Matrix Market")
    if (
        len(rows[0]) == 2
        and rows[0][1] == str(len(rows) - 1)
        and rows[0][0] == str(len({name for row in rows[1:] for name in row[:2]}))
    ):
        raise doubt("this row may count the nodes and links; if it does, delete it")
    if table.delimiter == SPACES:
        widths = [
            len(" ".join("_" if " " in cell and "{" not in cell else cell for cell in row).partition("{")[0].split())
            for row in rows
        ]
        for (line, _), row, width in zip(table.sample, rows, widths, strict=True):
            if width > max(2, min(widths)) and not (is_number(row[2]) and width == 3):
                raise doubt("this row has more words than others; a name with a space needs quotes", line)


def _links(table: Table, has_header: bool) -> Network:
    columns = [table.column("source"), table.column("target")] if has_header else [*table.filled_columns(), None][:2]
    one, other = (1 if column is None else column for column in columns)
    header = table.header[1] if table.header and has_header else None
    widest = len(header) if header and table.delimiter == SPACES else None
    builder = Builder(table.source)
    needed = max(one, other)
    for line, cells in table.rows():
        if len(cells) <= needed or not cells[one] or not cells[other] or one == other:
            raise table.source.error(f"a link needs two nodes, but the row holds {_shown(cells)}", line)
        if widest and len(cells) > widest:
            raise table.source.error("the row has more words than the header; a name with a space needs quotes", line)
        if cells != header or cells[one] in builder.index:
            builder.link(cells[one], cells[other])
    if table.header and not is_plain_header(table.header[1]) and len(table.header[1]) > needed:
        line, cells = table.header
        if named := builder.index.keys() & {cells[one], cells[other]}:
            raise table.source.error(
                f"this may be a header or a link, since {named.pop()!r} is a node. Put source,target on top.", line
            )
    return builder.network()


def _positions(table: Table, radio_range: float) -> Network:
    source = table.source
    name_column, axes, geographic = _position_columns(table)
    label_column = table.column("label") if table.roles.get("label") != [name_column] else None
    sink_column = table.column("sink")
    width = len(table.header[1]) if table.header and table.roles else max(axes) + 1
    line_of: dict[str, int] = {}
    coordinates: list[str] = []
    labels, sinks = {}, []
    for line, cells in table.rows():
        if table.header and cells == table.header[1]:
            continue
        if any(cells[width:]) and (table.roles or any(map(is_number, cells[width:]))):
            raise source.error(
                f"the row has more cells than expected: {_shown(cells)}. Are decimal commas splitting it?", line
            )
        cells += [""] * (width - len(cells))
        name = str(len(line_of) + 1) if name_column is None else cells[name_column]
        if not name:
            raise source.error("the node has no id", line)
        if name in line_of:
            raise source.error(f"the id {name!r} was already used on line {line_of[name]}", line)
        if label_column is not None and cells[label_column]:
            labels[len(line_of)] = cells[label_column]
        if sink_column is not None and is_true(cells[sink_column]):
            sinks.append(len(line_of))
        line_of[name] = line
        coordinates += [cells[axis] for axis in axes]
        if len(line_of) > MAX_NODES:
            check_size(len(line_of), 0, source.name)

    if line_of and name.casefold().rstrip(":") in ("total", "totals", "sum", "average", "mean"):
        raise source.error(f"the last row, {name!r}, looks like a summary and not a node; delete or rename it", line)
    lines = np.repeat(list(line_of.values()), len(axes)).tolist()
    points = parse_numbers(source, coordinates, lines, table.delimiter).reshape(-1, len(axes))
    if geographic and (outside := np.flatnonzero(np.abs(points) > (360, 90))).size:
        raise source.error(
            f"{coordinates[outside[0]]} is not a {('longitude', 'latitude')[outside[0] % 2]} in degrees",
            lines[outside[0]],
        )
    network = within_range(list(line_of), points, radio_range, source.name, geographic)
    return replace(network, labels=labels, sinks=np.array(sinks, np.int32))


def _position_columns(table: Table) -> tuple[int | None, list[int], bool]:
    """The column of ids, those of the coordinates, and whether these are longitude and latitude."""
    source, filled = table.source, table.filled_columns()
    if not table.roles:
        numeric = [
            column
            for column in filled[1:]
            if any(column < len(cells) and is_number(cells[column]) for _, cells in table.sample)
        ]
        if len(numeric) not in (2, 3) or numeric != filled[1 : len(numeric) + 1]:
            cause = "without a header, positions are id, x, y and perhaps z. Add one, or for links drop instance.range."
            raise source.error(cause, table.sample[0][0])
        source.notices.append(
            f"no header names the columns, so they are read as {', '.join(['id', *'xyz'[: len(numeric)]])}"
        )
        return filled[0], numeric, False

    geographic = not {"x", "y"} <= table.roles.keys()
    if geographic and not {"lat", "lon"} <= table.roles.keys():
        raise source.error("the header names no x and y, and no latitude and longitude")
    if not geographic and {"lat", "lon"} <= table.roles.keys():
        source.notices.append("the table has both x, y and latitude, longitude; x and y are used")
    found = (table.column(role) for role in (("lon", "lat") if geographic else "xyz"))
    axes = [column for place, column in enumerate(found) if column is not None and (place < 2 or column in filled)]
    unclaimed = [column for column in filled[:1] if not any(column in taken for taken in table.roles.values())]
    name_column = next(iter(table.roles.get("id") or table.roles.get("label") or unclaimed), None)
    if name_column is None:
        source.notices.append("no column holds ids, so the nodes are numbered from 1")
    return name_column, axes, geographic


def _shown(cells: list[str]) -> str:
    return ", ".join(repr(cell[:40]) for cell in cells[:8])
