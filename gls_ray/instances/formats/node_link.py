"""Node-link JSON, as networkx and D3 write it."""

import json
from typing import Any

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.source import Source

from .builder import Builder

SIGN = r'\s*(\{\s*["}]|\[\s*[\[{])'


def read(source: Source, options: Options) -> Network:
    # Parsing holds the whole document, so its objects are counted first.
    check_size(0, sum(chunk.count('"source"') for chunk in source.chunks()), source.name)
    try:
        # Numbers stay as typed, so that the ids 1.10 and 1.1 differ.
        document = json.loads("".join(source.chunks()), parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise source.error(f"broken JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise source.error("the JSON is nested too deeply") from None
    links = document.get("links", document.get("edges")) if isinstance(document, dict) else None
    if not isinstance(links, list) or not isinstance(nodes := document.get("nodes", []), list):
        raise source.error('node-link JSON is an object with a list "nodes" and a list "links" or "edges"')

    builder = Builder(source)
    builder.directed = document.get("directed") is True
    names = []
    for place, node in enumerate(nodes):
        attributes: dict[str, Any] = node if isinstance(node, dict) else {"id": node}
        if isinstance(attributes.get("pos"), list):
            attributes |= dict(zip("xy", attributes["pos"], strict=False))
        names.append(_name(attributes.get("id", attributes.get("name", str(place)))))
        builder.declare(names[-1], attributes, None)
    # D3's older form names no ids, and its links count the nodes from 0.
    counted = all(isinstance(node, dict) and "id" not in node for node in nodes)
    by_place = {str(place): name for place, name in enumerate(names)} if counted else {}
    for place, link in enumerate(links, 1):
        ends = [link.get("source"), link.get("target")] if isinstance(link, dict) else link
        one, other = map(_name, ends[:2]) if isinstance(ends, list) and len(ends) > 1 else (None, None)
        if one is None or other is None:
            raise source.error(f"link number {place} lacks its source or its target")
        if nodes:
            builder.link_declared(by_place.get(one, one), by_place.get(other, other), None)
        else:
            builder.link(one, other)
    return builder.network()


def _name(value: Any) -> str | None:
    if isinstance(value, list):  # networkx writes a tuple so.
        return f"({', '.join(map(str, value))})"
    return _name(value.get("id")) if isinstance(value, dict) else None if value is None else str(value)
