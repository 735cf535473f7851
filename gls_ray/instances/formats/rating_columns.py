"""Which columns of a table rate its links: a rating itself, counts of packets, or the fate of each packet."""

import re
from typing import NamedTuple

import numpy as np

from gls_ray.instances.measurements.rows import MISSING, MOST_DUPLICATES, OUTCOMES, Readings, Values
from gls_ray.instances.measurements.units import (
    LOSS,
    PDR,
    Column,
    both_ways,
    find_column,
    may_rate,
    name_unused,
    unheaded_unit,
)
from gls_ray.instances.options import Options
from gls_ray.text.columns import heading_words
from gls_ray.text.numbers import is_number
from gls_ray.text.source import Source
from gls_ray.text.table import Table

_COUNT_OF = "(is|packets?|pkts?|num|n)?({})(count|packets|pkts)?".format
_SENT = _COUNT_OF("sent|tx|transmitted|(tx)?attempts")
_SAMPLES = "(num|n)?(packets|pkts|samples|probes)|(packet|sample)?count"
_FATES = (
    (_COUNT_OF("(tx)?(ack(s|ed)?|acknowledged)|tx(ok|success(es|ful)?)"), PDR, True),
    (_COUNT_OF("(tx)?(fail(s|ed|ures?)?|noacks?)|txerrors?"), LOSS, True),
    (_COUNT_OF("received|recv|rcvd|rx|delivered|success|ok"), PDR, False),
    (_COUNT_OF("lost|dropped|missed"), LOSS, False),
)
"""Headings for what became of packets, each with its unit and whether only a sender that awaits acknowledgements
can know it. Those come first, since what such a node has received is the traffic of the other direction."""

_UPWARD = "(preferred)?parent(id|node|mote)?|nexthop"


class RatingColumns(NamedTuple):
    rating: Column | None
    sent: int | None = None
    """The column that counts the packets on which a row rests."""
    is_count: bool = False
    """Whether `rating` counts packets too, and so has to be divided by `sent`."""
    is_from_traffic: bool = False
    back: Column | None = None
    """The rating of the way from the target to the source, if it has a column of its own."""


def rating_columns(table: Table, sides: tuple[int, int], options: Options) -> RatingColumns:
    spare = [column for column in table.filled_columns() if column not in sides]
    if table.header is None:
        unit = unheaded_unit(table.source, options)
        if unit and not spare:
            raise table.source.error("it has no third column for instance.quality to act on")
        if unit and spare[1:] and _is_like(table, *spare[:2]):
            raise table.source.error(
                "its third and fourth columns may rate the two directions. If they do, put the header "
                f"source,target,{unit.name}_ab,{unit.name}_ba on top. If not, name the fourth otherwise."
            )
        return RatingColumns(unit and Column(spare[0], "the third column", unit))
    header = table.header[1]
    if table.is_cut:  # A column may be empty for the first rows only.
        spare = [column for column in range(len(header)) if column not in sides]
    headings = {column: header[column] for column in spare if column < len(header) and header[column]}
    numeric = {at for _, cells in table.sample for at, cell in enumerate(cells) if is_number(cell.removesuffix("%"))}

    def headed(pattern: str, among: list[int] | dict[int, str] = headings) -> list[int]:
        return [at for at in among if at < len(header) and re.fullmatch(pattern, "".join(heading_words(header[at])))]

    rating, sent, is_count = find_column(table.source, headings, options), headed(_SENT), False
    is_from_traffic = bool(headed(_UPWARD, list(sides)))
    has_ratio = rating is not None and rating.unit is not None and rating.unit.name in (PDR.name, LOSS.name)
    for pattern, unit, needs_acknowledgement in _FATES if options.quality is None and not has_ratio else ():
        if len(found := headed(pattern)) == 1 and (len(sent) == 1 or _tells_outcomes(table, found[0])):
            is_count = len(sent) == 1
            rating = Column(found[0], " / ".join(header[at] for at in found + sent * is_count), unit)
            is_from_traffic |= needs_acknowledgement
            break
    counts = sent if is_count else [at for at in sent + headed(_SAMPLES) if rating and at in numeric - {rating.place}]
    sides_rated = both_ways(table.source, rating, headings) if rating and rating.heading in header else None
    rating, back = sides_rated or (rating, None)
    used = {rating and rating.place, back and back.place, *counts[:1]}
    unused = [text for column, text in headings.items() if column not in used and (column in numeric or may_rate(text))]
    name_unused(table.source, unused, rating, options)
    return RatingColumns(rating, counts[0] if counts else None, is_count, is_from_traffic, back)


def _is_like(table: Table, rating: int, other: int) -> bool:
    """Whether the other column is on the scale of the rating, and is no constant."""
    rows = [cells for _, cells in table.sample if len(cells) > other and is_number(cells[other])]
    try:
        rated, others = np.array([[row[at].replace(",", ".") for row in rows] for at in (rating, other)], float)
    except ValueError:
        return False
    if not len(rows) or len(set(others)) == 1 < len(set(rated)):
        return False
    least, most = 2 * min(0, rated.min()), 1 if 0 < rated.max() <= 1 else 2 * max(0, rated.max())
    return bool(np.mean((others >= least) & (others <= most)) > 0.7)


def _tells_outcomes(table: Table, column: int) -> bool:
    """Whether each row is one packet, of which the column says yes or no."""
    cells = {cells[column].lower() for _, cells in table.sample if column < len(cells)} - MISSING
    return bool(cells) and cells <= {*OUTCOMES, "0", "1"}


def weighed(source: Source, readings: Readings, sent: list[Values], is_count: bool) -> Readings:
    """The readings with their counts of packets. A row that lacks its count has a usual one."""
    if not sent or np.isnan(packets := sent[0].all()).all() and not is_count:
        return readings
    if (packets < 0).any() or np.isinf(packets).any():
        raise source.error("a count of packets is negative or infinite")
    if is_count:
        with np.errstate(divide="ignore", invalid="ignore"):
            readings = readings._replace(values=readings.values / packets)
        if (readings.values > (1 if readings.column.unit is LOSS else MOST_DUPLICATES)).any():
            raise source.error(
                f"{readings.column.heading!r} is far above 1, and no delivery ratio; see instance.quality"
            )
    lacking = np.isnan(packets)
    usual = np.median(packets[~lacking]) if 0 < lacking.sum() < len(packets) else 1
    return readings._replace(packets=np.where(lacking, usual, packets))
