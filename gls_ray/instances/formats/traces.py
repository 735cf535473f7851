"""Measured and simulated link traces: K7, as the 6TiSCH simulator reads it, and TOSSIM's gains."""

import json
from array import array
from collections import defaultdict
from itertools import chain, compress, count
from operator import not_

import numpy as np

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measured import measured
from gls_ray.instances.options import Options
from gls_ray.instances.quality import RSSI, Column, find_column
from gls_ray.instances.readings import Readings, Values
from gls_ray.text.blocks import blocks
from gls_ray.text.source import Source
from gls_ray.text.table import SAMPLE_ROWS, Table, open_rows, read_table

from .builder import linked
from .link_table import link_rows

K7_SIGN = r"\s*\{.*\}[\s,;]*\n(?=.*\bsrc\b)(?=.*\bdst\b)"
TOSSIM_SIGN = r'(?:[ \t]*(?:#.*)?\n)*+\s*"?(gain|noise)([ \t,;"]+[-+\u2212]?\d[\d.eE+-]*){3}'


def read_k7(source: Source, options: Options) -> Network:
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
    names, ends, readings = link_rows(table, options, channels, skips_unnamed=True)
    if isinstance(nodes := facts.get("node_count"), int) and nodes > len(names):
        source.notices.append(f"the trace counts {nodes:,} nodes, but only {len(names):,} appear in its rows")
    if readings is None:
        return linked(source, names, ends)
    # A row without a value says only that the pair was tried.
    return measured(source, names, readings._replace(unrated_is_heard=False), options)


def read_tossim(source: Source, options: Options) -> Network:
    """`gain SENDER RECEIVER DB` and `noise NODE FLOOR DEVIATION`."""
    delimiter, sample, rest = open_rows(source, None)
    table = Table(source, delimiter, None, {}, sample, rest, is_cut=len(sample) == SAMPLE_ROWS)
    index: dict[str, int] = defaultdict(count().__next__)
    ends, gains = array("i"), Values(source, Column(3, "gain", RSSI), delimiter)
    noisy: list[str] = []
    for lines, (kinds, senders, receivers, values) in blocks(table, range(4)):
        if set(kinds) - {"gain", "noise"} or "" in values:
            at = next(at for at, kind in enumerate(kinds) if kind not in ("gain", "noise") or not values[at])
            raise source.error("expected 'gain SENDER RECEIVER DB' or 'noise NODE FLOOR DEVIATION'", lines[at])
        is_gain = [kind == "gain" for kind in kinds]
        ends.extend(
            map(index.__getitem__, chain.from_iterable(compress(zip(senders, receivers, strict=True), is_gain)))
        )
        gains.add(list(compress(values, is_gain)), list(compress(lines, is_gain)))
        noisy += compress(senders, map(not_, is_gain))
        check_size(len(index), 0, source.name)
    names = list(dict.fromkeys([*index, *noisy]))
    if odd := next((name for name in names if not name.isdecimal()), None):
        raise source.error(f"TOSSIM numbers its nodes, but one is called {odd!r}")
    pairs = np.frombuffer(ends, np.intc).reshape(-1, 2)
    if find_column(source, {0: "gain"}, options) is None:
        return linked(source, names, pairs)
    return measured(source, names, Readings(pairs, gains.all(), gains.column), options)
