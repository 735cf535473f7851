"""A K7 trace, as the 6TiSCH simulator reads it."""

import json

from gls_ray.core.network import Network
from gls_ray.instances.measurements.links import measured
from gls_ray.instances.options import Options
from gls_ray.text.source import Source
from gls_ray.text.table import read_table

from .builder import linked
from .link_table import link_rows

SIGN = r"\s*\{.*\}[\s,;]*\n(?=.*\bsrc\b)(?=.*\bdst\b)"


def read(source: Source, options: Options) -> Network:
    """One line of JSON, and then a table. Channels that the first line lists count even if they have no row."""
    line, text = next(((line, text) for line, text in source.lines() if text.strip()), (1, ""))
    try:
        facts = json.loads(text.rstrip(",; \t"))
        channels = list(dict.fromkeys(facts.get("channels") or ()))
    except (ValueError, AttributeError, TypeError, RecursionError):
        raise source.error("a K7 trace starts with one line of JSON", line) from None
    table = read_table(source, first_line=line + 1)
    if not table.has("source", "target") or not table.sample:
        raise source.error("after its first line, a K7 trace has the headings src and dst, and rows", line + 1)
    names, ends, readings = link_rows(table, options, channels, is_trace=True)
    if isinstance(nodes := facts.get("node_count"), int) and nodes > len(names):
        source.notices.append(f"the trace counts {nodes:,} nodes, but only {len(names):,} appear in its rows")
    if readings is None:
        return linked(source, names, ends)
    return measured(source, names, readings, options)
