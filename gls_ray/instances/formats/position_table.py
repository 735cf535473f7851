"""A table with a node and its position in each row."""

import re
from dataclasses import replace

import numpy as np

from gls_ray.core.errors import some
from gls_ray.core.limits import MAX_NODES, check_size
from gls_ray.core.network import Network
from gls_ray.instances.measurements.rows import MISSING
from gls_ray.instances.options import Options, listed
from gls_ray.instances.positions import within_range
from gls_ray.instances.roles import Roles
from gls_ray.instances.sanity_checks import refuse_degrees_as_lengths
from gls_ray.text.numbers import is_number, parse_numbers
from gls_ray.text.source import Source
from gls_ray.text.table import Table, shown

from .pair_lists import are_numbered_pairs, is_measurement

_OWN_NAME = re.compile(r"(?=.*\d)[^\W\d][\w./-]*")
"""Such as P410: unlike a number, a date or a remark."""

_WHOLE = re.compile(r"\d+\.0*|\d\.\d*0{6}[eE]\+\d+")
"""An id that went through floating point."""


def read_positions(table: Table, options: Options) -> Network:
    source = table.source
    name_column, axes, geographic = _position_columns(table, options)
    label_column = table.column("label") if table.roles.get("label") != [name_column] else None
    if label_column is None and (own := _own_names(table, name_column)) is not None:
        # Either of the two then finds a sink. A column that is headed as ids keeps naming the nodes.
        name_column, label_column = (name_column, own) if table.has("id") else (own, name_column)
    table.use(*axes, *(column for column in (name_column, label_column) if column is not None))
    sink_column, role_column = table.column("sink"), table.column("role")
    width = len(table.header[1]) if table.header and table.roles else max(axes) + 1
    line_of: dict[str, int] = {}
    coordinates: list[str] = []
    labels, sinks, leaves, roles = {}, [], [], Roles()
    for line, cells in table.rows():
        if table.header and cells == table.header[1]:
            continue
        if any(cells[width:]) and (table.roles or any(map(is_number, cells[width:]))):
            raise source.error(
                f"the row has more cells than expected: {shown(cells)}. Are decimal commas splitting it?", line
            )
        if name_column is None and not table.roles and len(cells) == 1 and cells[0].isdecimal():
            raise source.error("a second set of points seems to start here; keep one to a file", line)
        cells += [""] * (width - len(cells))
        name = str(len(line_of) + 1) if name_column is None else cells[name_column]
        if not name:
            raise source.error("the node has no id", line)
        if name in line_of:
            raise source.error(f"the id {name!r} was already used on line {line_of[name]}", line)
        if label_column is not None and cells[label_column]:
            labels[len(line_of)] = cells[label_column]
        marks = [roles.meaning(cells[column]) for column in (sink_column, role_column) if column is not None]
        sinks += [len(line_of)] * ("sink" in marks)
        leaves += [len(line_of)] * ("leaf" in marks)
        line_of[name] = line
        coordinates += [cells[axis] for axis in axes]
        if len(line_of) > MAX_NODES:
            check_size(len(line_of), 0, source.name)

    if line_of and name.casefold().rstrip(":") in ("total", "totals", "sum", "average", "mean"):
        raise source.error(f"the last row, {name!r}, looks like a summary and not a node; delete or rename it", line)
    counted = " ".join(table.title[-1][1]).strip() if table.title and not table.header else ""
    if name_column is None and counted.isdecimal() and counted.lstrip("0") != str(len(line_of)):
        raise source.error(f"{counted} points are promised, but {len(line_of):,} follow", table.title[-1][0])
    roles.explain(source)
    _place_the_excluded(source, line_of, labels, coordinates, options)
    lines = np.repeat(list(line_of.values()), len(axes)).tolist()
    points = parse_numbers(source, coordinates, lines, table.delimiter).reshape(-1, len(axes))
    if geographic and (outside := np.flatnonzero(np.abs(points) > (360, 90))).size:
        raise source.error(
            f"{coordinates[outside[0]]} is not a {('longitude', 'latitude')[outside[0] % 2]} in degrees",
            lines[outside[0]],
        )
    if not geographic and options.range and options.format is None:
        refuse_degrees_as_lengths(source, points, options.range)
    network = within_range(list(line_of), points, options, source.name, geographic)
    return replace(network, labels=labels, sinks=np.array(sinks, np.int32), leaf_only=np.array(leaves, np.int32))


def _place_the_excluded(
    source: Source, line_of: dict[str, int], labels: dict[int, str], coordinates: list[str], options: Options
) -> None:
    """A node without a position is refused unless it is excluded. Then it borrows one until it is taken out."""
    names, excluded = list(line_of), set(map(str, listed(options.exclude)))
    axes = len(coordinates) // max(1, len(names))
    lost = dict.fromkeys(at // axes for at, cell in enumerate(coordinates) if cell.lower() in MISSING)
    if kept := [names[node] for node in lost if not excluded & {names[node], labels.get(node)}]:
        advice = f"Give one, or leave them out with instance.exclude=[{','.join(kept[:30])}]."
        cause = f"a coordinate is missing, so these nodes have no position: {some(kept, len(kept))}. {advice}"
        raise source.error(cause, line_of[kept[0]])
    lender = next((node for node in range(len(names)) if node not in lost), 0)
    for node in lost:
        coordinates[node * axes : (node + 1) * axes] = coordinates[lender * axes : (lender + 1) * axes]


def _own_names(table: Table, ids: int | None) -> int | None:
    """Beside a column that merely counts the rows, the first that no heading claims and that tells them all apart."""
    rows = [cells for _, cells in table.sample]
    counted = [] if ids is None else _column(rows, ids)
    if not table.roles or not any(counted == [str(first + row) for row in range(len(rows))] for first in (0, 1)):
        return None
    for column in sorted(set(table.filled_columns()).difference([ids], *table.roles.values())):
        cells = _column(rows, column)
        if len(set(cells)) == len(rows) > 2 and all(_OWN_NAME.fullmatch(cell) for cell in cells):
            return column
    return None


def _position_columns(table: Table, options: Options) -> tuple[int | None, list[int], bool]:
    """The column of ids, those of the coordinates, and whether these are longitude and latitude."""
    source, filled = table.source, table.filled_columns()
    if not table.roles:
        return *_unheaded_columns(table, options), False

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


def _unheaded_columns(table: Table, options: Options) -> tuple[int | None, list[int]]:
    """Two columns are x and y. More are id, x, y and perhaps z."""
    source, filled, line = table.source, table.filled_columns(), table.sample[0][0]
    rows = [[cells[column] for column in filled if column < len(cells)] for _, cells in table.sample]
    numeric = [column for place, column in enumerate(filled) if any(map(is_number, _column(rows, place)))]
    if len(filled) == 2 and numeric == filled:
        if options.format is None and are_numbered_pairs(rows):
            raise source.error(
                "this looks like links, so drop instance.range; for x and y, add instance.format=positions", line
            )
        source.notices.append("no header names the columns, so they are read as x, y and the nodes numbered from 1")
        return None, filled

    axes = [column for column in numeric if column != filled[0]]
    if len(axes) not in (2, 3) or axes != filled[1 : len(axes) + 1]:
        cause = (
            "without a header, positions are x, y or id, x, y and perhaps z. Add one, or for links drop instance.range."
        )
        raise source.error(cause, line)
    fractions = [cell for cell in _column(rows, 0) if is_measurement(cell) and not _WHOLE.fullmatch(cell)]
    if len(axes) == 2 and fractions and options.format is None:
        raise source.error(f"{fractions[0]!r} may be an id or x. Put the header x,y,z or id,x,y on top.", line)
    source.notices.append(f"no header names the columns, so they are read as {', '.join(['id', *'xyz'[: len(axes)]])}")
    return filled[0], axes


def _column(rows: list[list[str]], place: int) -> list[str]:
    return [row[place] for row in rows if place < len(row)]
