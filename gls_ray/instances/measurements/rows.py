"""Measurements of links as a file has them, and whether they can be in their unit."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats
from gls_ray.instances.options import Options
from gls_ray.text.numbers import parse_numbers
from gls_ray.text.source import Source

from .units import ETX, LOSS, PDR, RSSI, Column, Unit, in_percent, says_percent, unit_by_values

NO_CHANNEL = NONE
MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}
OUTCOMES = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
"""How a log with a row for each packet says whether it arrived."""

_IN_WORDS = OUTCOMES | {"inf": np.inf, "+inf": np.inf, "infinite": np.inf, "infinity": np.inf, "-inf": -np.inf}
_DEAD_ETX = 4096
"""What OLSR reports for a link that delivers nothing."""

_SCALED_ETX = 100
_WEAKEST_SIGNAL, _STRONGEST_SIGNAL = -160, 20
MOST_DUPLICATES = 1.5
"""Repeated packets can take a measured ratio a little over 1."""


class Readings(NamedTuple):
    """A row for each measurement. A value of NaN is a pair that is listed and not rated."""

    ends: np.ndarray
    values: Floats
    column: Column
    two_way: bool | None = None
    """Whether a row stands for both directions. None if the format does not say."""
    channel: np.ndarray | None = None
    """For each row a place in `channels`, or NO_CHANNEL."""
    channels: Sequence[str] = ()
    packets: Floats | None = None
    """How many each row rests on."""
    seconds: Floats | None = None
    """When each row was measured. Only a K7 trace has it."""
    overheard: np.ndarray | None = None
    """Pairs that are in earshot whatever they deliver."""
    is_from_traffic: bool = False
    """Whether a running network reported them, on only the links that it used. A survey tries every pair."""

    def rows(self, which: np.ndarray) -> "Readings":
        columns = {name: getattr(self, name) for name in ("ends", "values", "channel", "packets", "seconds")}
        return self._replace(**{name: column[which] for name, column in columns.items() if column is not None})

    def with_way_back(self, source: Source, back: "Values") -> "Readings":
        """Each row also rates its other direction."""
        source.notices.append(
            f"{self.column.heading!r} rates the way from source to target, and {back.column.heading!r} the way back"
        )
        source.fields.use(self.column.heading, back.column.heading)
        twice = self.rows(np.tile(np.arange(len(self.ends)), 2))
        ends, values = np.concatenate([self.ends, self.ends[:, ::-1]]), np.append(self.values, back.all())
        return twice._replace(ends=ends, values=values, two_way=False)


class Values:
    """Turns the cells of a rating column into numbers, a block at a time."""

    def __init__(self, source: Source, column: Column, delimiter: str | None = None) -> None:
        self.column = column
        self._source, self._delimiter = source, delimiter
        self._values = array("d")

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        try:
            is_constant = (
                bool(cells) and cells[0] == cells[-1] and cells.count(cells[0]) == len(cells)
            )  # As counts are.
            values = np.full(len(cells), float(cells[0])) if is_constant else np.array(cells, float)
        except ValueError:
            values = self._as_typed(cells, lines)
        self._values.frombytes(values.tobytes())

    def all(self) -> Floats:
        return np.frombuffer(self._values)

    def _as_typed(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        if any(cell.endswith("%") for cell in cells):
            self.column = self.column._replace(unit=in_percent(self.column.unit or PDR))
        bare = [cell.lower().removesuffix("%").removesuffix("dbm").removesuffix("db").strip() for cell in cells]
        values = np.array([_IN_WORDS.get(cell, np.nan) for cell in bare])
        given = [place for place, cell in enumerate(bare) if cell not in MISSING and cell not in _IN_WORDS]
        numbers, places = [bare[place] for place in given], [lines[place] for place in given]
        values[given] = parse_numbers(self._source, numbers, places, self._delimiter, "rating")
        return values


def only_receivable(source: Source, readings: Readings, options: Options) -> Readings:
    """Radios write 127, -128 or -999 for a signal strength that they do not know. No mean may include those."""
    values, least = readings.values, RSSI.threshold if options.min_quality is None else options.min_quality
    if least >= 0 or not (values < 0).any():  # It has a scale of its own.
        return readings
    is_unknown = values > _STRONGEST_SIGNAL
    is_unheard = np.isfinite(values) & (values < min(least, _WEAKEST_SIGNAL)) | (values == -128) & (least > -120)
    if len(odd := values[is_unknown | is_unheard]) and readings.column.heading != "gain":
        source.notices.append(f"{len(odd):,} values such as {odd[0]:g} are no signal strength, and are left out")
    return readings._replace(values=np.where(is_unknown, np.nan, np.where(is_unheard, 0, values)))


def checked_unit(source: Source, readings: Readings, options: Options) -> Unit:
    """The unit of the values, if they can be in it."""
    heading, values = readings.column.heading, readings.values[~np.isnan(readings.values)]
    if not len(values):
        raise source.error(f"{heading!r} holds no values; instance.quality chooses another column, or none")
    unit = readings.column.unit or unit_by_values(source, heading, values, options)
    unit = in_percent(unit) if values.max() > (1 if unit is LOSS else MOST_DUPLICATES) else unit
    if unit.symbol == "%" and not says_percent(heading):
        _refuse_mixed_scales(source, heading, values, unit)
    if unit.name == LOSS.name:
        wrong = (values < 0) | (values > 2 * unit.threshold)
    elif unit.name == PDR.name:
        wrong = (values < 0) | (values > 2 * unit.threshold * MOST_DUPLICATES)
    elif unit is ETX:
        wrong = (values < 0) | (values > 0) & (values < 1)
    else:
        wrong = np.zeros(len(values), bool) if unit is RSSI else (values < 0) | np.isinf(values)
    if wrong.any():
        raise source.error(f"{heading!r} holds {values[wrong][0]:g}, which cannot be {unit.noun}; see instance.quality")

    alive = values[is_alive(values, unit)]
    is_rescaled = alive.min(initial=np.inf) >= _SCALED_ETX if unit is ETX else unit is RSSI and (alive > 0).mean() > 0.5
    if options.min_quality is None and len(alive) and is_rescaled:
        raise source.error(f"{heading!r} is not on the usual scale of {unit.noun}; give instance.min_quality")
    if unit.name in (PDR.name, LOSS.name) and not 0 <= (options.min_quality or 0) <= 2 * unit.threshold:
        raise source.error(f"{heading!r} runs from 0 to {2 * unit.threshold:g}, and so must instance.min_quality")
    return unit


def _refuse_mixed_scales(source: Source, heading: str, values: Floats, unit: Unit) -> None:
    """In percent, few links deliver about 1, though many may lose that little."""
    percents = values[values > MOST_DUPLICATES]
    least, odds = (0.5, 1 / 3) if unit.name == PDR.name else (0, 3)
    if len(percents) and np.count_nonzero((values > least) & (values <= 1)) > odds * len(percents):
        raise source.error(
            f"{heading!r} holds ratios from 0 to 1, and also {percents[0]:g}. Write all on one scale, or if all are in "
            "percent, put a % into the heading."
        )


def is_alive(values: Floats, unit: Unit) -> np.ndarray:
    """In every unit, files write 0 for a pair that never heard each other."""
    return np.isfinite(values) & (values != 0) & ((values < _DEAD_ETX) | (unit is not ETX))
