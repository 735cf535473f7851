"""Pajek, GEXF and graph6. networkx parses them; what it would pass over in silence is refused first."""

import io
import re
from collections.abc import Callable
from typing import Any

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.documents import stream_xml
from gls_ray.text.source import Source

from .builder import Builder

PAJEK_SIGN = r"(?i)(?:[ \t]*(?:%.*)?\n)*+\s*\*(network|vertices)\b"
GEXF_SIGN = r"(?s)\s*(<[?!].*?>\s*)*+<gexf\b"
GRAPH6_SIGN = r"\s*(>>(graph|sparse)6<<|(:[?-~]+\s*)++\Z)"


def read_pajek(source: Source, options: Options) -> Network:
    import networkx as nx

    vertices: dict[str, str] = {}
    links, section, count, has_arcs = [], "", 0, False
    for line, text in source.lines():
        if not (row := text.split()) or row[0].startswith("%"):
            continue
        if row[0].startswith("*"):
            section = row[0][1:].lower()
            if section not in ("network", "vertices", "edges", "arcs", "edgeslist", "arcslist"):
                raise source.error(f"of Pajek's sections, only vertices, edges and arcs are read, not {row[0]}", line)
            if section == "vertices":
                if count or not (len(row) > 1 and row[1].isdecimal() and len(row[1]) < 30):
                    raise source.error("a Pajek file has one line '*Vertices COUNT'", line)
                check_size(count := int(row[1]), 0, f"{source.name}, line {line}")
            continue
        numbers = row[:1] if section == "vertices" else row if section.endswith("list") else [*row, ""][:2]
        if not all(word.isdecimal() and len(word) < 30 and 1 <= int(word) <= count for word in numbers):
            raise source.error(f"vertices are numbered from 1 to {count}, but this is {text.strip()[:60]!r}", line)
        numbers = [str(int(word)) for word in numbers]
        if section == "vertices":
            vertices[numbers[0]] = " ".join([numbers[0], *text.split(None, 1)[1:]]) if len(row) > 1 else ""
        else:
            has_arcs |= section.startswith("arcs")
            links += [" ".join([numbers[0], other, *row[2:3] * (len(numbers) < len(row))]) for other in numbers[1:]]
    listed = [vertices.get(str(number)) or f"{number} {number}" for number in range(1, count + 1)]
    lines = [f"*vertices {count}", *listed, "*arcs" if has_arcs else "*edges", *links]
    graph = _parsed(source, "Pajek", lambda: nx.parse_pajek(lines))
    if len(graph) != count:
        raise source.error("two vertices have the same label")
    return _network(source, graph, options)


def read_gexf(source: Source, options: Options) -> Network:
    import networkx as nx

    ids: list[str | None] = []
    stream_xml(source, lambda tag, values, line: ids.extend([values.get("id")] * (tag == "node")), str, str)
    check_size(len(ids), 0, source.name)
    text = re.sub(r"^\s*<\?xml.*?\?>", "", "".join(source.chunks()))
    graph = _parsed(source, "GEXF", lambda: nx.read_gexf(io.BytesIO(text.encode())))
    if len(graph) != len(ids) or set(graph) != set(ids):
        raise source.error("a node id is used twice, or a link names a node that is not among the nodes")
    for _, values in graph.nodes(data=True):
        values.update(values.get("viz", {}).get("position", {}))
    return _network(source, graph, options)


def read_graph6(source: Source, options: Options) -> Network:
    """Also sparse6. Nodes are numbered from 0."""
    import networkx as nx

    graphs = re.sub(">>(graph|sparse)6<<", "", "".join(source.chunks())).split()
    if len(graphs) != 1:
        raise source.error(f"it holds {len(graphs):,} graphs; keep one to a file")
    code = graphs[0].encode()
    size = [byte - 63 for byte in code.removeprefix(b":")[:8]]
    nodes = _parsed(source, "graph6", lambda: nx.readwrite.graph6.data_to_n(size)[0])
    check_size(nodes, 0, source.name)
    parse = nx.from_sparse6_bytes if code.startswith(b":") else nx.from_graph6_bytes
    return _network(source, _parsed(source, "graph6", lambda: parse(code)), options)


def _parsed(source: Source, name: str, parse: Callable[[], Any]) -> Any:
    try:
        return parse()
    except Exception as error:  # networkx raises whatever its parsing trips over.
        raise source.error(f"this is not sound {name} ({error})") from None


def _network(source: Source, graph: Any, options: Options) -> Network:
    builder = Builder(source, options)
    builder.directed = graph.is_directed()
    for node, values in graph.nodes(data=True):
        builder.declare(str(node), values, None)
    for one, other, values in graph.edges(data=True):
        builder.link(str(one), str(other), {key: value for key, value in values.items() if key != "id"}, None)
    return builder.network()
