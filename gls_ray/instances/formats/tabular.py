"""Tells a table of links from a table of positions."""

from itertools import takewhile

from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.numbers import is_number
from gls_ray.text.rows import SPACES
from gls_ray.text.source import Source
from gls_ray.text.table import Table, read_table

from .link_table import read_links
from .position_table import read_positions

_MOST = 0.7
_GIVE_RANGE = "Give the radio range with instance.range (in Python, range=)"


def read(source: Source, options: Options) -> Network:
    """Without a format, it is told from the table and from whether there is a range."""
    table, kind, radio_range = read_table(source, options.sheet), options.format, options.range
    roles = table.roles
    if not table.sample:
        raise source.error("it has a header but no rows of data")
    has_links = "source" in roles and "target" in roles
    has_positions = {"x", "y"} <= roles.keys() or {"lat", "lon"} <= roles.keys()
    if kind == "positions" or (kind is None and radio_range is not None and (has_positions or not has_links)):
        if radio_range is None:
            raise source.error(f"positions make links only with a range. {_GIVE_RANGE}.")
        return read_positions(table, radio_range)
    if kind is None and not has_links:
        if has_positions:
            raise source.error(f"it holds positions, which make links only with a range. {_GIVE_RANGE}.")
        _refuse_if_doubtful(table)
    return read_links(table, has_links)


def _refuse_if_doubtful(table: Table) -> None:
    """Without a known header, take for links only what looks like nothing else."""
    columns = table.filled_columns()
    rows = [[cells[column] for column in columns if column < len(cells)] for _, cells in table.sample]
    ragged = _first_ragged(rows) if table.delimiter == SPACES else None
    line = table.sample[0][0]
    if _look_like_positions(rows):
        cause = f"this looks like positions (id, x, y). {_GIVE_RANGE}"
    elif _mostly([any(map(_is_measurement, row[:2])) for row in rows]):
        cause = f"this looks like coordinates. {_GIVE_RANGE}"
    elif 2 < len(columns) <= len(rows) + 1 <= len(columns) + 1 and all(set(row[1:]) <= {"0", "1"} for row in rows[1:]):
        cause = "this looks like an adjacency matrix, which gls-ray reads only as Matrix Market"
    elif rows[0] == [str(len({name for row in rows[1:] for name in row[:2]})), str(len(rows) - 1)]:
        cause = "this row may count the nodes and links; if it does, delete it"
    elif ragged is not None:
        cause, line = "this row has more words than others; a name with a space needs quotes", table.sample[ragged][0]
    else:
        return
    raise table.source.error(f"{cause}. If each row starts with a link, add instance.format=edges.", line)


def _look_like_positions(rows: list[list[str]]) -> bool:
    ids = {row[0] for row in rows if row}
    # One repeated id may be a slip in a table of positions. So may more, unless the second column names nodes.
    second_names_nodes = _mostly([len(row) > 1 and row[1] in ids for row in rows])
    has_ids = len(ids) > _MOST * len(rows) and (len(ids) >= len(rows) - 1 or not second_names_nodes)
    return has_ids and _mostly([sum(map(is_number, row[1:4])) >= 2 for row in rows])


def _is_measurement(cell: str) -> bool:
    """A number that is unlike an id, a version or an IP address."""
    return is_number(cell) and not cell.isdigit() and cell.count(".") < 2


def _first_ragged(rows: list[list[str]]) -> int | None:
    """The first row with words to spare, other than a weight or the {...} of attributes that networkx writes."""
    plain = [list(takewhile(lambda cell: not cell.startswith("{"), row)) for row in rows]
    fewest = max(2, min(map(len, plain)))
    spare = (len(row) > fewest and not (len(row) == 3 and is_number(row[2])) for row in plain)
    return next((place for place, has_spare in enumerate(spare) if has_spare), None)


def _mostly(holds: list[bool]) -> bool:
    return sum(holds) > _MOST * len(holds)
