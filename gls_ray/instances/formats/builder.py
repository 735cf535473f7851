"""Collects the nodes and links that a reader finds."""

from array import array
from dataclasses import replace

import numpy as np

from gls_ray.core.limits import MAX_LINKS, MAX_NODES, check_size
from gls_ray.core.network import Network
from gls_ray.instances.positions import flattened
from gls_ray.text.source import Source

_TRUE = {"1", "1.0", "true", "yes", "y", "x", "sink"}


class Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.index: dict[str, int] = {}
        self.directed = False
        self._ends = array("i")
        self._declared: set[int] = set()
        self._named_at: dict[str, int | None] = {}
        self._labels: dict[int, str] = {}
        self._sinks: list[int] = []
        self._places: dict[int, tuple[float, float]] = {}
        self._geographic = False

    def link(self, one: str, other: str) -> None:
        index, ends = self.index, self._ends
        ends.append(index.setdefault(one, len(index)))
        ends.append(index.setdefault(other, len(index)))
        # A file may list each link in both directions.
        if len(index) > MAX_NODES or len(ends) > 4 * MAX_LINKS:
            check_size(len(index), len(ends) // 4, self.source.name)

    def link_declared(self, one: str | None, other: str | None, line: int | None) -> None:
        """A link in a format that declares its nodes, before or after their links."""
        if one is None or other is None:
            raise self.source.error("a link lacks its source or its target", line)
        for name in (one, other):
            if name not in self.index:
                self._named_at[name] = line
        self.link(one, other)

    def declare(self, name: str | None, attributes: dict[str, object], line: int | None) -> None:
        if name is None:
            raise self.source.error("a node has no id", line)
        node = self.index.setdefault(name, len(self.index))
        check_size(len(self.index), 0, self.source.name)
        if node in self._declared:
            raise self.source.error(f"the node id {name!r} is used twice", line)
        self._declared.add(node)
        self._named_at.pop(name, None)

        attributes = {key.strip().lower(): value for key, value in attributes.items()}
        if (label := attributes.get("label", attributes.get("name"))) is not None:
            self._labels[node] = str(label).strip()
        if is_true(attributes.get("sink")):
            self._sinks.append(node)
        for east, north in (("x", "y"), ("longitude", "latitude"), ("lon", "lat")):
            try:
                self._places[node] = float(str(attributes[east])), float(str(attributes[north]))
            except (KeyError, ValueError):
                continue
            self._geographic = east != "x"
            break

    def network(self) -> Network:
        for name, line in self._named_at.items():
            raise self.source.error(f"a link names the node {name!r}, which is not among the nodes", line)
        ends = np.frombuffer(self._ends, np.intc).reshape(-1, 2)
        network = linked(self.source, list(self.index), ends, self.directed)
        positions = None
        if len(self._places) == network.nodes:
            positions = np.array([self._places[node] for node in range(network.nodes)])
            positions = (
                None if not np.isfinite(positions).all() else flattened(positions) if self._geographic else positions
            )
        return replace(network, labels=self._labels, sinks=np.array(self._sinks, np.int32), positions=positions)


def linked(source: Source, names: list[str], ends: np.ndarray, directed: bool = False) -> Network:
    network = Network.from_links(names, ends[:, 0], ends[:, 1], source.name)
    return replace(network, notices=("directed links are read as two-way",) * directed + network.notices)


def is_true(value: object) -> bool:
    return str(value).strip().lower() in _TRUE
