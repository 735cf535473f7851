"""A trace's ratio for each direction of each pair in each period, with what its missing rows mean.

Each node in turn sends a *burst* on a channel, and each that hears some of it writes a row. A *period* is one round of
bursts. In a trace with no ratio of 0, a missing row says that nothing was heard. In one with, that nothing changed.
A running network sends no bursts, and a missing row says only that it did not use the link.
"""

from typing import NamedTuple

import numpy as np

from gls_ray.core.errors import some
from gls_ray.core.graph import Floats
from gls_ray.text.source import Source

from .rows import NO_CHANNEL, Readings

_MOST_HELD_PERIODS = 100
_MOST_VALUES = 100_000_000


class Periods(NamedTuple):
    of_row: np.ndarray
    total: int
    holds: bool
    """Whether a value holds until the pair's next row."""
    not_due: np.ndarray | None = None
    """For each sender and channel, whether the trace ended before its turn in the last period."""
    is_from_traffic: bool = False


def find_periods(readings: Readings) -> Periods:
    """From the rows of all channels, since those that are not hopped over show the rounds too."""
    assert readings.seconds is not None
    seconds, holds = readings.seconds - readings.seconds.min(), bool((readings.values == 0).any())
    width, nodes = len(readings.channels) + 1, int(readings.ends.max()) + 1
    sender = readings.ends[:, 0].astype(np.int64) * width + (
        0 if readings.channel is None else readings.channel % width
    )
    if not seconds.any() or not (step := _repeats_after(sender * nodes + readings.ends[:, 1], seconds)):
        return Periods(np.zeros(len(seconds), np.int32), 1, holds, None, readings.is_from_traffic)
    if holds or readings.is_from_traffic:  # Rows come at any time, so periods are equal spans of it.
        period = (seconds / max(step, seconds.max() / _MOST_HELD_PERIODS) + 1e-9).astype(np.int32)
        return Periods(period, int(period.max()) + 1, holds, None, readings.is_from_traffic)

    order = np.lexsort((seconds, sender))
    starts = np.append(True, (np.diff(sender[order]) != 0) | (np.diff(seconds[order]) > step / 2))
    by, at = sender[order][starts], seconds[order][starts]
    of_burst, period = _rounds(by, at), np.empty(len(seconds), np.int32)
    period[order] = of_burst[np.cumsum(starts) - 1]
    last, turn = int(of_burst.max()), np.zeros(nodes * width)
    turn[by[of_burst == last - 1]] = at[of_burst == last - 1]
    not_due = turn > turn[by[of_burst == last]].max()
    if 2 * not_due.sum() > np.count_nonzero(of_burst == last - 1) and last > 1:  # Too little is left to be a period.
        return Periods(np.minimum(period, last - 1), last, holds)
    return Periods(period, last + 1, holds, not_due.reshape(nodes, width))


def _repeats_after(series: np.ndarray, seconds: Floats) -> float:
    """About the least time between two rows of one sender, receiver and channel, or 0 if none has two."""
    order = np.lexsort((seconds, series))
    gaps = np.diff(seconds[order])[np.diff(series[order]) == 0]
    if not gaps.any():
        return 0.0
    short = np.quantile(gaps := gaps[gaps > 0], 0.1, method="lower")
    return float(np.median(gaps[gaps < 1.5 * short]))


def _rounds(sender: np.ndarray, seconds: Floats) -> np.ndarray:
    """The period of each burst. One ends when a sender starts its second burst on a channel."""
    order, period, now = np.argsort(seconds, kind="stable"), np.empty(len(sender), np.int32), 0
    seen: set[int] = set()
    for burst, one in zip(order.tolist(), sender[order].tolist(), strict=True):
        if one in seen:
            now, seen = now + 1, set()
        seen.add(one)
        period[burst] = now
    return period


def ratios_by_period(
    source: Source, readings: Readings, pair: np.ndarray, ends: np.ndarray, periods: Periods
) -> Floats:
    """The mean over the channels. A row of an unknown channel counts only for a pair that has no other."""
    if len(ends) * periods.total > _MOST_VALUES:
        raise source.error(f"{len(ends):,} pairs in {periods.total:,} periods is too many; give a part of the trace")
    channel = np.full(len(pair), NO_CHANNEL) if readings.channel is None else readings.channel
    packets = np.ones(len(pair)) if readings.packets is None else readings.packets
    is_known = np.bincount(pair[channel != NO_CHANNEL], minlength=len(ends)) > 0
    ratios = np.zeros((len(ends), periods.total))
    for one in (*range(len(readings.channels)), NO_CHANNEL):
        if not len(rows := np.flatnonzero(channel == one)):
            continue
        cell = pair[rows] * periods.total + periods.of_row[rows]
        sent, heard = (
            np.bincount(cell, column, ratios.size).reshape(ratios.shape)
            for column in (packets[rows], packets[rows] * readings.values[rows])
        )
        ratio = np.divide(heard, sent, out=np.zeros(ratios.shape), where=sent > 0)
        if periods.is_from_traffic:  # A period without a row gets the pair's mean.
            mean = heard.sum(axis=1, keepdims=True) / np.maximum(sent.sum(axis=1, keepdims=True), 1e-300)
            ratio = np.where(sent > 0, ratio, mean)
        holds = (sent == 0) & (periods.holds and not periods.is_from_traffic)
        if periods.not_due is not None:
            holds[:, -1] = (sent[:, -1] == 0) & periods.not_due[ends[:, 0], one]
        for period in np.flatnonzero(holds[:, 1:].any(axis=0)) + 1:
            for values in (ratio, sent):
                values[holds[:, period], period] = values[holds[:, period], period - 1]
        share = ~is_known[:, None] if one == NO_CHANNEL else 1 / len(readings.channels)
        ratios += share * (ratio if np.ptp(packets[rows]) == 0 else _by_packets(ratio, sent))
    return ratios


def _by_packets(ratio: Floats, sent: np.ndarray) -> Floats:
    """Draw a period of few packets towards the pair's mean, so that the plain mean of the periods weighs by packets."""
    most = np.maximum(sent.max(axis=1, keepdims=True), 1e-300)
    weight = np.where(sent > 0, sent / most, 1)
    mean = np.average(ratio, 1, weight, keepdims=True)
    return mean + (ratio - mean) * weight


def silence_notices(names: list[str], ends: np.ndarray, ratios: Floats, periods: Periods) -> list[str]:
    meaning = "has rows of 0, so a missing row means that nothing changed"
    meaning = meaning if periods.holds else "has no row of 0, so a missing row means that nothing was heard"
    if periods.is_from_traffic:
        meaning = "is of a running network, so a missing row means that the link was not used"
    notices = [f"the trace {meaning}; it has {periods.total:,} period{'s' * (periods.total > 1)}"]
    for side, what in ((1, "heard nothing"), (0, "were heard by nobody")):
        heard = np.zeros((len(names), periods.total))
        np.add.at(heard, ends[:, side], ratios)
        silent = (heard == 0).sum(axis=1)
        if len(nodes := np.intersect1d(np.flatnonzero(silent), ends)):
            named = some((f"{names[node]} (in {silent[node]})" for node in nodes), len(nodes))
            notices.append(f"these nodes {what} for whole periods: {named}; instance.exclude leaves nodes out")
    return notices
