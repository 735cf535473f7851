"""Measurements of links as a file has them, and their mean for each direction."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gls_ray.core.graph import NONE, Floats, arc_keys
from gls_ray.text.numbers import parse_numbers
from gls_ray.text.source import Source

from .options import Options
from .quality import ETX, PDR, PERCENT, RSSI, Column, Unit, unit_by_values

EVERY_CHANNEL = NONE
_MISSING = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}
_INFINITE = {"inf": np.inf, "+inf": np.inf, "infinite": np.inf, "infinity": np.inf, "-inf": -np.inf}
_DEAD_ETX = 4096
"""What OLSR reports for a link that delivers nothing."""

_SCALED_ETX = 100
MOST_DUPLICATES = 1.5
"""Repeated packets can take a measured ratio a little over 1."""


class Readings(NamedTuple):
    """A row for each measurement. A value of NaN is a pair that is listed and not rated."""

    ends: np.ndarray
    values: Floats
    column: Column
    two_way: bool = False
    """Whether the format says that a row stands for both directions."""
    channel: np.ndarray | None = None
    channels: int = 1
    unrated_is_heard: bool = True


class Values:
    """Turns the cells of a rating column into numbers, a block at a time."""

    def __init__(self, source: Source, column: Column, delimiter: str | None = None) -> None:
        self.column = column
        self._source, self._delimiter = source, delimiter
        self._values = array("d")

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        try:
            values = np.array(cells, float)
        except ValueError:
            values = self._as_typed(cells, lines)
        self._values.frombytes(values.tobytes())

    def all(self) -> Floats:
        return np.frombuffer(self._values)

    def _as_typed(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        if self.column.unit in (PDR, None) and any(cell.endswith("%") for cell in cells):
            self.column = self.column._replace(unit=PERCENT)
        bare = [cell.lower().removesuffix("%").removesuffix("dbm").removesuffix("db").strip() for cell in cells]
        values = np.array([_INFINITE.get(cell, np.nan) for cell in bare])
        given = [place for place, cell in enumerate(bare) if cell not in _MISSING and cell not in _INFINITE]
        numbers, places = [bare[place] for place in given], [lines[place] for place in given]
        values[given] = parse_numbers(self._source, numbers, places, self._delimiter, "rating")
        return values


def checked_unit(source: Source, readings: Readings, options: Options) -> Unit:
    """The unit of the values, if they can be in it."""
    heading, values = readings.column.heading, readings.values[~np.isnan(readings.values)]
    if not len(values):
        raise source.error(f"{heading!r} holds no values; instance.quality chooses another column, or none")
    unit = readings.column.unit or unit_by_values(source, heading, values, options)
    unit = PERCENT if unit is PDR and values.max() > MOST_DUPLICATES else unit
    if unit.name == PDR.name:
        wrong = (values < 0) | (values > 2 * unit.threshold * MOST_DUPLICATES)
    elif unit is ETX:
        wrong = (values < 0) | (values > 0) & (values < 1)
    else:
        wrong = np.zeros(len(values), bool) if unit is RSSI else (values < 0) | np.isinf(values)
    if wrong.any():
        raise source.error(f"{heading!r} holds {values[wrong][0]:g}, which cannot be {unit.noun}; see instance.quality")

    alive = values[_is_alive(values, unit)]
    is_rescaled = alive.min(initial=np.inf) >= _SCALED_ETX if unit is ETX else unit is RSSI and (alive > 0).mean() > 0.5
    if options.min_quality is None and len(alive) and is_rescaled:
        raise source.error(f"{heading!r} is not on the usual scale of {unit.noun}; give instance.min_quality")
    if unit.name == PDR.name and not 0 <= (options.min_quality or 0) <= 2 * unit.threshold:
        raise source.error(f"{heading!r} runs from 0 to {2 * unit.threshold:g}, and so must instance.min_quality")
    return unit


def mean_by_direction(readings: Readings, unit: Unit) -> tuple[np.ndarray, Floats]:
    """The sorted keys sender << 32 | receiver, and for each its mean, or NaN if it delivers nothing.

    Rows are averaged within a channel, and then over all channels. One without a row delivers nothing, but decibels
    have no such value, and are averaged over the channels that have one.
    """
    rated = ~np.isnan(readings.values) & (readings.ends[:, 0] != readings.ends[:, 1])
    keys, pair = np.unique(arc_keys(*readings.ends[rated].T), return_inverse=True)
    values, alive = readings.values[rated], _is_alive(readings.values[rated], unit)
    weight = alive if unit in (RSSI, ETX) else np.ones(len(values), bool)
    values = np.where(alive, values, 0)

    # Rows for every channel count in each channel's mean, and alone fill the channels that have no other.
    channel = np.full(len(values), EVERY_CHANNEL) if readings.channel is None else readings.channel[rated]
    everywhere = channel == EVERY_CHANNEL
    base, base_rows = (np.bincount(pair[everywhere], part[everywhere], len(keys)) for part in (values, weight))
    cells, cell = np.unique((pair * readings.channels + channel)[~everywhere], return_inverse=True)
    owner = cells // readings.channels
    total, rows = (np.bincount(cell, part[~everywhere], len(cells)) for part in (values, weight))
    others = readings.channels - np.bincount(owner, minlength=len(keys))

    def over_channels(in_own: Floats, in_others: Floats) -> np.ndarray:
        return others * np.nan_to_num(in_others) + np.bincount(owner, np.nan_to_num(in_own), len(keys))

    with np.errstate(divide="ignore", invalid="ignore"):
        own, elsewhere = (total + base[owner]) / (rows + base_rows[owner]), base / base_rows
        if unit is RSSI:
            mean = over_channels(own, elsewhere) / over_channels(1.0 * ~np.isnan(own), 1.0 * ~np.isnan(elsewhere))
        elif unit is ETX:  # It is the inverse of a ratio, and a row that delivers nothing has the ratio 0.
            mean = readings.channels / over_channels(1 / own, 1 / elsewhere)
            mean *= np.bincount(pair) / np.bincount(pair, alive) if readings.channel is None else 1
        else:
            mean = over_channels(own, elsewhere) / readings.channels
    return keys, np.where(_is_alive(mean, unit), mean, np.nan)


def _is_alive(values: Floats, unit: Unit) -> np.ndarray:
    """In every unit, files write 0 for a pair that never heard each other."""
    return np.isfinite(values) & (values != 0) & ((values < _DEAD_ETX) | (unit is not ETX))
