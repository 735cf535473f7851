"""Opens a network file of any format."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gls_ray.core.errors import check_choice
from gls_ray.core.network import Network
from gls_ray.text.sheets import is_workbook
from gls_ray.text.source import Source

from .formats import brite, gml, graphml, node_link, numbered, tabular
from .options import Options


class Format(NamedTuple):
    read: Callable[[Source, Options], Network]
    sign: str | None = None
    """A pattern for the start of such a file."""
    suffix: str | None = None


FORMATS = {
    "edges": Format(tabular.read),
    "positions": Format(tabular.read),
    "graphml": Format(graphml.read, graphml.SIGN, ".graphml"),
    "json": Format(node_link.read, node_link.SIGN, ".json"),
    "mtx": Format(numbered.read_matrix_market, numbered.MATRIX_MARKET_SIGN, ".mtx"),
    "brite": Format(brite.read, brite.SIGN, ".brite"),
    "dimacs": Format(numbered.read_dimacs, numbered.DIMACS_SIGN, ".dimacs"),
    "gml": Format(gml.read, gml.SIGN, ".gml"),
    "in": Format(numbered.read_in, numbered.IN_SIGN, ".in"),
}
"""Signs are tried in this order."""


def read_network(path: str | os.PathLike[str], options: Options) -> Network:
    if options.format is not None:
        check_choice("instance.format", options.format, FORMATS)
    source = Source(path, options.encoding)
    network = (FORMATS[options.format].read if options.format else _detect(source))(source, options)
    if options.range is not None and network.points is None:
        raise source.error("it holds links, so instance.range has nothing to act on")
    return replace(network, notices=(*source.notices, *network.notices))


def _detect(source: Source) -> Callable[[Source, Options], Network]:
    """By content, and failing that by name. What is left is some table."""
    if is_workbook(source):
        return tabular.read
    by_content = (one.read for one in FORMATS.values() if one.sign and re.match(one.sign, source.head))
    by_name = (one.read for one in FORMATS.values() if one.suffix == source.suffix)
    return next(by_content, None) or next(by_name, tabular.read)
