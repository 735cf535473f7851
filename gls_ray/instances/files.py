"""Opens a network file of any format."""

import os
import re
from dataclasses import replace

from gls_ray.core.errors import check_choice, check_positive
from gls_ray.core.network import Network

from .brite import read_brite
from .gml import read_gml
from .graphml import read_graphml
from .node_link import read_node_link
from .numbered_formats import read_dimacs, read_in, read_matrix_market
from .sheets import is_workbook
from .source import Source
from .table import read_table
from .tabular import read_tabular

_READERS = {
    "graphml": read_graphml,
    "gml": read_gml,
    "json": read_node_link,
    "mtx": read_matrix_market,
    "dimacs": read_dimacs,
    "brite": read_brite,
    "in": read_in,
}
_TABLES = ("edges", "positions")
_SIGNS = {
    "graphml": r"\s*<[?!\w:]",
    "json": r'\s*(\{\s*["}]|\[\s*[\[{])',
    "mtx": r"(?i)\s*%+MatrixMarket",
    "brite": r"\s*Topology: *\(",
    "dimacs": r"(?:[ \t]*(?:[c#%].*)?\n)*+[ \t]*p[ \t]+[a-zA-Z]+[ \t]+\d+[ \t]+\d+",
    "gml": r"(?i)(?:\s*(?:#|creator\b|version\b).*\n)*+\s*graph\s*\[",
}
_IN_SHAPE = re.compile(r"\s*\d+(?:[ \t]+\d+){2}[ \t]*\n(?:\s*\d+[ \t]+\d+[ \t]*\n){2}")


def read_network(
    path: str | os.PathLike[str],
    radio_range: float | None = None,
    kind: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Network:
    if kind is not None:
        check_choice("instance.format", kind, [*_TABLES, *_READERS])
    if radio_range is not None:
        check_positive("instance.range", radio_range)
    source = Source(path, encoding)
    kind = kind or _detect(source)
    if kind not in _READERS:
        network = read_tabular(read_table(source, sheet), kind, radio_range)
    elif radio_range is None:
        network = _READERS[kind](source)
    else:
        raise source.error(f"a file of format {kind} holds links, so instance.range has nothing to act on")
    return replace(network, notices=(*source.notices, *network.notices))


def _detect(source: Source) -> str | None:
    """By content, and failing that by name. None means a table."""
    if is_workbook(source):
        return None
    for kind, sign in _SIGNS.items():
        if re.match(sign, source.head):
            return kind
    if _IN_SHAPE.match(source.head):
        return "in"
    return source.suffix[1:] if source.suffix[1:] in _READERS else None
