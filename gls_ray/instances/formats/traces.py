"""Measured and simulated link traces: K7, as the 6TiSCH simulator reads it, and TOSSIM's gains."""

import json
from array import array

import numpy as np

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measured import measured
from gls_ray.instances.options import Options
from gls_ray.instances.quality import RSSI, find_column
from gls_ray.instances.readings import Readings
from gls_ray.text.source import Source
from gls_ray.text.table import read_table

from .builder import linked
from .link_table import link_rows
from .numbered import words

K7_SIGN = r"\s*\{.*\}[\s,;]*\n(?=.*\bsrc\b)(?=.*\bdst\b)"
TOSSIM_SIGN = r"(?:[ \t]*(?:#.*)?\n)*+\s*(gain|noise)[ \t]+\d+[ \t]+-?[\d.]+[ \t]+-?[\d.]+"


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
    if isinstance(count := facts.get("node_count"), int) and count > len(names):
        source.notices.append(f"the trace counts {count:,} nodes, but only {len(names):,} appear in its rows")
    if readings is None:
        return linked(source, names, ends)
    # A row without a value says only that the pair was tried.
    return measured(source, names, readings._replace(unrated_is_heard=False), options)


def read_tossim(source: Source, options: Options) -> Network:
    """`gain SENDER RECEIVER DB` and `noise NODE FLOOR DEVIATION`."""
    index: dict[str, int] = {}
    ends, gains = array("i"), array("d")
    for line, row in words(source, "#"):
        try:
            if len(row) != 4 or row[0] not in ("gain", "noise"):
                raise ValueError
            sender = index.setdefault(row[1], len(index))
            if row[0] == "gain":
                ends.extend((sender, index.setdefault(row[2], len(index))))
                gains.append(float(row[3]))
        except ValueError:
            raise source.error(f"expected 'gain SENDER RECEIVER DB', but found {' '.join(row)[:60]!r}", line) from None
    check_size(len(index), 0, source.name)
    pairs = np.frombuffer(ends, np.intc).reshape(-1, 2)
    if (column := find_column(source, {0: "gain"}, options)) is None:
        return linked(source, list(index), pairs)
    return measured(source, list(index), Readings(pairs, np.frombuffer(gains), column._replace(unit=RSSI)), options)
