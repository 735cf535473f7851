"""From measurements to the two graphs of a radio network: the links that work, and who merely hears whom."""

from dataclasses import replace
from functools import partial

import numpy as np

from gls_ray.core.errors import some
from gls_ray.core.graph import Floats, arc_keys, tails
from gls_ray.core.network import Network
from gls_ray.text.source import Source

from .options import Options
from .quality import PDR, RSSI, Unit
from .readings import Readings, checked_unit, mean_by_direction

_DECIBELS_OF_EARSHOT = 10
_TOLERANCE = 1e-9
"""A mean that is exactly the threshold must not fall below it by rounding."""


def measured(source: Source, names: list[str], readings: Readings, options: Options) -> Network:
    unit = checked_unit(source, readings, options)
    if readings.two_way or not _any_in_both_directions(readings.ends):
        twice = None if readings.channel is None else np.tile(readings.channel, 2)
        ends = np.concatenate([readings.ends, readings.ends[:, ::-1]])
        readings = readings._replace(ends=ends, values=np.tile(readings.values, 2), channel=twice)
    keys, mean = mean_by_direction(readings, unit)

    def rating(sender: np.ndarray, receiver: np.ndarray) -> Floats:
        """Greater is better, whatever the unit, and -inf delivers nothing."""
        wanted = arc_keys(sender, receiver)
        place = np.searchsorted(keys, wanted)
        found = np.where(np.append(keys, -1)[place] == wanted, np.append(mean, np.nan)[place], np.nan)
        return np.nan_to_num(unit.sign * found, nan=-np.inf)

    unrated = np.unique(_pair_keys(readings.ends[np.isnan(readings.values) & readings.unrated_is_heard]))
    unrated = unrated[~np.isin(unrated, rated := _pair_keys(_ends_of(keys)))]
    pairs = _ends_of(np.unique(rated))
    there, back = rating(*pairs.T), rating(*pairs.T[::-1])
    worse, better = np.minimum(there, back), np.maximum(there, back)
    threshold = unit.threshold if options.min_quality is None else options.min_quality
    works = np.isfinite(worse) & (worse >= unit.sign * threshold - _TOLERANCE)
    audible = better >= threshold - _DECIBELS_OF_EARSHOT - _TOLERANCE if unit is RSSI else np.isfinite(better)

    joining = np.zeros(len(pairs), bool)
    if options.min_quality is None:
        joining[_best_forest(len(names), pairs, worse)] = True
        joining &= ~works
    is_link = works | joining
    network = Network.from_links(names, pairs[is_link, 0], pairs[is_link, 1], source.name)
    network = network.overhearing(np.concatenate([pairs[audible & ~is_link], _ends_of(unrated)]).T, source.name)

    limit = "above" if threshold == 0 else "at least" if unit.sign > 0 else "at most"
    notices = [
        f"links are rated by {readings.column.heading!r} as {unit.noun}, {limit} {threshold:g}{unit.symbol} both ways: "
        f"{works.sum():,} kept, {len(pairs) + len(unrated) - network.links:,} dropped, "
        f"of which {len(network.overheard[0]):,} are still in earshot"
    ]
    if len(unrated):
        notices.append(f"{len(unrated):,} listed pairs have no rating, and count as in earshot but not as links")
    if joining.any():
        named = (
            f"{names[one]} - {names[other]} ({unit.sign * value:.3g}{unit.symbol})"
            for (one, other), value in zip(pairs[joining].tolist(), worse[joining], strict=True)
        )
        notices.append(
            f"{joining.sum():,} weaker links are added to join the network: {some(named, int(joining.sum()), 30)}"
        )
    delivery = None
    if unit.name == PDR.name:
        delivery = np.minimum(1, rating(tails(network.start), network.neighbour) / (2 * unit.threshold))
    remedy = partial(_strictest, unit, pairs, worse)
    return replace(network, delivery=delivery, notices=tuple(notices), linked_by="quality", remedy=remedy)


def _strictest(unit: Unit, pairs: np.ndarray, rating: Floats, network: Network) -> str:
    """Advice for a network that its threshold cuts off from the sinks."""
    merged = np.arange(network.nodes)
    merged[network.sinks] = network.sinks[0]
    needed = _best_forest(network.nodes, merged[pairs], rating)
    if len(needed) < network.nodes - len(network.sinks):
        return "No threshold connects them all, since some have no link that works in both directions."
    value = unit.sign * np.floor(1e4 * (rating[needed].min() + _TOLERANCE / 2)) / 1e4
    return f"The strictest instance.min_quality that connects them is {value:.10g}."


def _best_forest(nodes: int, pairs: np.ndarray, rating: Floats) -> np.ndarray:
    """The pairs of a spanning forest whose worst link is as good as can be."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    usable = np.flatnonzero(np.isfinite(rating))
    order = usable[np.argsort(-rating[usable], kind="stable")]
    order = order[np.sort(np.unique(_pair_keys(pairs[order], loops=True), return_index=True)[1])]
    ranks = coo_array((np.arange(1.0, len(order) + 1), np.sort(pairs[order], axis=1).T), (nodes, nodes))
    return order[minimum_spanning_tree(ranks).data.astype(int) - 1]


def _any_in_both_directions(ends: np.ndarray) -> bool:
    keys = np.unique(arc_keys(*ends[ends[:, 0] != ends[:, 1]].T))
    return bool(np.isin(arc_keys(*_ends_of(keys).T[::-1]), keys).any())


def _pair_keys(ends: np.ndarray, loops: bool = False) -> np.ndarray:
    ends = ends if loops else ends[ends[:, 0] != ends[:, 1]]
    return arc_keys(np.minimum(*ends.T), np.maximum(*ends.T))


def _ends_of(keys: np.ndarray) -> np.ndarray:
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF]).astype(np.int32)
