"""GraphML, streamed through expat. The reader of networkx holds the whole document and gives no line numbers."""

from xml.parsers import expat

from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.source import Source

from .builder import Builder

SIGN = r"\s*<[?!\w:]"


def read(source: Source, options: Options) -> Network:
    builder = Builder(source)
    parser = expat.ParserCreate(namespace_separator=" ")
    keys: dict[str, str] = {}
    open_nodes: list[tuple[str | None, dict[str, object], int]] = []
    open_tags: list[tuple[str, dict[str, str]]] = []
    text: list[str] = []
    graphs = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal graphs
        tag, line = name.rpartition(" ")[2], parser.CurrentLineNumber
        if not open_tags and tag != "graphml":
            raise source.error(f"this is XML with the root <{tag}>, and not GraphML", line)
        open_tags.append((tag, attributes))
        text.clear()
        if tag == "key":
            keys[attributes.get("id", "")] = attributes.get("attr.name", "")
        elif tag == "graph":
            graphs += not open_nodes
            if graphs > 1:
                raise source.error("a second graph starts here; keep one to a file", line)
            builder.directed |= attributes.get("edgedefault") == "directed"
        elif tag == "node":
            open_nodes.append((attributes.get("id"), {}, line))
        elif tag == "edge":
            builder.directed |= attributes.get("directed") == "true"
            builder.link_declared(attributes.get("source"), attributes.get("target"), line)
        elif tag == "hyperedge":
            raise source.error("hyperedges are not links between two nodes", line)
        elif tag == "Geometry" and open_nodes:  # yEd
            open_nodes[-1][1].update(attributes)

    def end(name: str) -> None:
        tag, attributes = open_tags.pop()
        if tag == "node":
            builder.declare(*open_nodes.pop())
        elif tag == "data" and open_tags[-1][0] == "node":
            key = attributes.get("key", "")
            open_nodes[-1][1][keys.get(key) or key] = "".join(text)
        elif tag == "NodeLabel" and open_nodes:
            open_nodes[-1][1].setdefault("label", "".join(text))

    def refuse_entity(*declaration: object) -> None:
        raise source.error("it declares XML entities, which could unpack past the size limit", parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse_entity
    try:
        for place, chunk in enumerate(source.chunks()):
            parser.Parse(chunk if place else chunk.lstrip())
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise source.error(f"broken XML: {expat.ErrorString(error.code)}", error.lineno) from None
    return builder.network()
