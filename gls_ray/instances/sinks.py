"""Finds the sinks that the user named, and checks that every node can reach one."""

import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from gls_ray.core.errors import InputError, near_matches, some
from gls_ray.core.graph import NONE, Ints
from gls_ray.core.network import Network
from gls_ray.core.sink_choice import GOALS, Candidates

_ARCS_TO_SPEND_ON_CENTER = 200_000_000


def rooted(network: Network, sink: Any) -> Network:
    """The network with `sink` as its sinks, or with its own if that is None."""
    if sink is not None:
        sinks = find_sinks(network, sink)
        network = replace(network, sinks=sinks, notices=(*network.notices, *_also_labels(network, sinks, sink)))
    if not len(network.sinks):
        raise InputError(
            "no sink is given, and the network marks none. Name one with instance.sink=NAME (in Python, sink=NAME), "
            "or take the most central node with instance.sink=center."
        )
    if len(both := np.intersect1d(network.sinks, network.leaf_only)):
        raise InputError(f"the sink {network.names[both[0]]!r} is marked as a leaf, so nothing could be sent to it")
    cut_off = np.flatnonzero(network.graph.depth == NONE)
    if len(cut_off):
        advice = f" {network.remedy(network)}" if network.remedy else ""
        if (replace(network, leaf_only=network.leaf_only[:0]).graph.depth[cut_off] != NONE).any():
            advice = " Only nodes that may not relay would connect them; see instance.leaf_only."
        count = f"{len(cut_off):,} node{'s' * (len(cut_off) > 1)}"
        names = some((network.names[node] for node in cut_off.tolist()), len(cut_off))
        raise InputError(f"the network is disconnected: {count} cannot reach a sink: {names}.{advice}")
    return network


def posed(network: Network, sink: Any, candidates: Any, is_repair: bool) -> Network:
    """As `rooted`, but `sink` may also ask for the best or the worst of `candidates`."""
    if not (isinstance(sink, str) and sink in GOALS and _is_free(network, sink)):
        if candidates is not None:
            raise InputError('candidates are for the sink "best" or "worst", where no node has that name')
        return rooted(network, sink)
    if is_repair:
        raise InputError(f"a repair cannot choose the {sink} sink: name one, or make a new schedule without repair")
    given = np.arange(network.nodes) if candidates is None else find_sinks(network, candidates, "candidate")
    nodes = np.setdiff1d(given, network.leaf_only).astype(np.int32)
    if not len(nodes):
        raise InputError("every candidate is marked as a leaf, so nothing could be sent to it")
    if candidates is not None and len(leaves := np.setdiff1d(given, nodes)):
        names = some((network.names[node] for node in leaves), len(leaves))
        network = replace(network, notices=(*network.notices, f"these candidates are leaves, and left out: {names}"))
    # The relays that one of them reaches can reach each other. So either every candidate is cut off, or none is.
    first = center if (center := _center(network)) in nodes else int(nodes[0])
    network = replace(
        network, sinks=np.array([first], np.int32), candidates=Candidates.among(sink, nodes, network.nodes)
    )
    return rooted(network, None)


def find_sinks(network: Network, sink: Any, what: str = "sink") -> Ints:
    index = {name: node for node, name in enumerate(network.names)}

    def is_node(name: object) -> bool:
        return isinstance(name, Hashable) and name in index

    # A tuple is one node, as in a grid, unless it is no node and all its parts are.
    is_several = isinstance(sink, Iterable) and not isinstance(sink, str) and not is_node(sink)
    wanted = list(sink) if is_several and (not isinstance(sink, tuple) or all(map(is_node, sink))) else [sink]
    if not wanted:
        raise InputError(f"the list of {what}s is empty")
    found = (index[name] if is_node(name) else _by_text(network, str(name), what) for name in wanted)
    return np.array(list(dict.fromkeys(found)), dtype=np.int32)


def _also_labels(network: Network, sinks: Ints, given: Any) -> Iterator[str]:
    """A notice for each sink that was given as one node's id, where that is also another's label."""
    typed = {str(name) for name in (given if isinstance(given, list | tuple | set) else [given])}
    ids = {str(network.names[sink]): sink for sink in sinks.tolist()}
    for node, label in network.labels.items():
        if label in typed and ids.get(label, node) != node:
            other = network.names[node]
            yield f"the sink {label!r} is taken as an id; for the node with that label, give its id {other!r}"


def _is_free(network: Network, word: str) -> bool:
    return word not in network.number and word not in network.labels.values()


def _by_text(network: Network, text: str, what: str) -> int:
    if text == "center" and _is_free(network, text):
        return _center(network)
    return find_node(network, text, f"the {what}")


def find_node(network: Network, text: str, what: str) -> int:
    """By its id, or else by its label."""
    for spelling in (text, unicodedata.normalize("NFC", text)):
        if spelling in network.number:
            return network.number[spelling]
    labelled = [node for node, label in network.labels.items() if label == text]
    if len(labelled) == 1:
        return labelled[0]
    if labelled:
        ids = some((network.names[node] for node in labelled), len(labelled))
        raise InputError(f"{what} {text!r} is ambiguous: it is the label of nodes {ids}. Give one of those ids.")
    advice = near_matches(text, [*network.texts, *network.labels.values()])
    if "," in text:
        advice += f" For several, write a list: [{text}]."
    advice = advice or f" Its nodes are {some(network.names, network.nodes)}."
    raise InputError(f"{what} {text!r} is not a node of the network.{advice}")


def _center(network: Network) -> int:
    """A node whose farthest node is nearest, by bounding eccentricities (Takes and Kosters, 2013).

    On a large network in which all nodes look alike, it is the best of those tried within a budget.
    """
    from gls_ray.core.scheduling.tree import breadth_first

    def depths(source: int) -> Ints:
        return breadth_first(network.start, network.neighbour, np.array([source], np.int32))[1]

    at_least = np.zeros(network.nodes, np.int32)
    at_least[network.leaf_only] = network.nodes
    node = best = int((np.diff(network.start) - at_least).argmax())
    radius = network.nodes
    for _ in range(max(4, _ARCS_TO_SPEND_ON_CENTER // (2 * len(network.neighbour) + 5000))):
        depth = depths(node)
        if depth.max() < radius:
            best, radius = node, int(depth.max())
        at_least = np.maximum.reduce([at_least, depth.max() - depth, depths(int(depth.argmax()))])
        node = int(at_least.argmin())
        if at_least[node] >= radius or (depth == NONE).any():
            break
    return best
