"""GraphML, streamed. The reader of networkx holds the whole document and gives no line numbers."""

from dataclasses import dataclass, field

from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.documents import stream_xml
from gls_ray.text.source import Source

from .builder import Builder

SIGN = r"\s*<[?!\w:]"


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    line: int
    text: list[str] = field(default_factory=list)
    values: dict[str, object] = field(default_factory=dict)
    """For a node or an edge, its data by name."""
    holds_graph: bool = False


def read(source: Source, options: Options) -> Network:
    reader = _Reader(Builder(source, options))
    stream_xml(source, reader.start, reader.end, reader.text)
    return reader.network()


class _Reader:
    def __init__(self, builder: Builder) -> None:
        self._builder, self._error = builder, builder.source.error
        self._open: list[_Element] = []
        self._nodes: list[_Element] = []
        self._groups: list[_Element] = []
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, object]] = {"node": {}, "edge": {}}
        self._graphs = 0

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        if not self._open and tag != "graphml":
            raise self._error(f"this is XML with the root <{tag}>, and not GraphML", line)
        self._open.append(element := _Element(tag, attributes, line))
        self._builder.directed = self._builder.directed or (
            attributes.get("edgedefault") == "directed" or tag == "edge" and attributes.get("directed") == "true"
        )
        if tag == "key":
            self._names[attributes.get("id", "")] = attributes.get("attr.name") or attributes.get("id", "")
        elif tag == "graph" and self._nodes:
            self._nodes[-1].holds_graph = True
        elif tag == "graph":
            if self._graphs:
                raise self._error("a second graph starts here; keep one to a file", line)
            self._graphs += 1
        elif tag == "node":
            self._nodes.append(element)
        elif tag == "hyperedge":
            raise self._error("hyperedges are not links between two nodes", line)
        elif tag == "Geometry" and self._nodes:  # yEd
            self._nodes[-1].values.update(attributes)

    def text(self, text: str) -> None:
        self._open[-1].text.append(text)

    def end(self, tag: str) -> None:
        element = self._open.pop()
        attributes, text = element.attributes, "".join(element.text)
        if tag == "node":
            self._nodes.pop()
            if element.holds_graph or "yfiles.foldertype" in attributes:
                self._groups.append(element)
            else:
                self._declare(element)
        elif tag == "edge":
            values = self._defaults["edge"] | element.values
            self._builder.link_declared(attributes.get("source"), attributes.get("target"), values, element.line)
        elif tag == "data":
            self._open[-1].values[self._names.get(key := attributes.get("key", ""), key)] = text
        elif tag == "default" and (declared := self._open[-1]).tag == "key":
            for kind, defaults in self._defaults.items():
                if declared.attributes.get("for", "all") in (kind, "all"):
                    defaults[self._names[declared.attributes.get("id", "")]] = text
        elif tag == "NodeLabel" and self._nodes and text.strip():
            self._nodes[-1].values.setdefault("label", text)

    def network(self) -> Network:
        """What holds other nodes is a frame around them, unless it has links of its own."""
        for group in self._groups:
            if group.attributes.get("id") in self._builder.index:
                if "yfiles.foldertype" in group.attributes:
                    raise self._error("a link ends at this group, and not at a node in it", group.line)
                self._declare(group)
        return self._builder.network()

    def _declare(self, node: _Element) -> None:
        self._builder.declare(node.attributes.get("id"), self._defaults["node"] | node.values, node.line)
