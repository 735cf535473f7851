"""One value for each direction of each pair, from rows that have no order in time."""

import numpy as np

from gls_ray.core.graph import Floats

from .rows import NO_CHANNEL, Readings, is_alive
from .units import ETX, RSSI, Unit


def mean_by_pair(readings: Readings, pair: np.ndarray, pairs: int, unit: Unit) -> Floats:
    """`pair` numbers the sender and receiver of each row. The mean is NaN where they deliver nothing.

    Rows are averaged within a channel, by their packets, and then over all channels. A row without a channel counts in
    each. A channel without a row delivers nothing, but decibels have no such value, and leave it out.
    """
    alive = is_alive(readings.values, unit)
    packets = np.ones(len(pair)) if readings.packets is None else readings.packets
    weight = packets * alive if unit in (RSSI, ETX) else packets
    weighted = weight * np.where(alive, readings.values, 0)
    channel = np.full(len(pair), NO_CHANNEL) if readings.channel is None else readings.channel

    def sums(rows: np.ndarray) -> Floats:
        return np.array([np.bincount(pair[rows], column[rows], pairs) for column in (weighted, weight)])

    everywhere, channels = sums(channel == NO_CHANNEL), max(1, len(readings.channels))
    total, heard_on = np.zeros(pairs), np.zeros(pairs)
    with np.errstate(divide="ignore", invalid="ignore"):
        for one in range(channels):
            mean = np.divide(*(everywhere + sums(np.flatnonzero(channel == one))))
            total += np.nan_to_num(1 / mean if unit is ETX else mean)  # ETX is the inverse of a ratio.
            heard_on += ~np.isnan(mean)
        mean = channels / total if unit is ETX else total / (heard_on if unit is RSSI else channels)
        if unit is ETX and readings.channel is None:  # A dead row has the ratio 0.
            mean *= np.bincount(pair, packets, pairs) / np.bincount(pair, weight, pairs)
    return np.where(is_alive(mean, unit), mean, np.nan)
