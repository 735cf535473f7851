"""A table with a link in each row."""

from gls_ray.core.network import Network
from gls_ray.text.rows import SPACES
from gls_ray.text.table import Table, is_plain_header, shown

from .builder import Builder


def read_links(table: Table, has_header: bool) -> Network:
    columns = [table.column("source"), table.column("target")] if has_header else [*table.filled_columns(), None][:2]
    one, other = (1 if column is None else column for column in columns)
    header = table.header[1] if table.header and has_header else None
    widest = len(header) if header and table.delimiter == SPACES else None
    builder = Builder(table.source)
    needed = max(one, other)
    for line, cells in table.rows():
        if len(cells) <= needed or not cells[one] or not cells[other] or one == other:
            raise table.source.error(f"a link needs two nodes, but the row holds {shown(cells)}", line)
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
