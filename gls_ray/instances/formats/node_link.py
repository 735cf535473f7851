"""Node-link JSON, as networkx, D3, NetJSON and Zigbee2MQTT write it."""

from typing import Any

from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measurements.units import unit_of
from gls_ray.instances.options import Options
from gls_ray.text.documents import Number, load_json
from gls_ray.text.source import Source

from .builder import Builder, clean
from .point_sets import read_positions_by_name

SIGN = r'\s*(\{\s*["}]|\[\s*[\[{])'
_KEYS = ("id", "ieeeAddr", "name")


def read(source: Source, options: Options) -> Network:
    # Parsing holds the whole document, so its objects are counted first.
    check_size(0, sum(chunk.count('"source"') for chunk in source.chunks()), source.name)
    document = load_json(source)
    links = document.get("links", document.get("edges")) if isinstance(document, dict) else None
    if links is None and (network := read_positions_by_name(source, document, options)):
        return network
    if not isinstance(links, list) or not isinstance(nodes := document.get("nodes", []), list):
        raise source.error('node-link JSON is an object with a list "nodes" and a list "links" or "edges"')

    builder = Builder(source, options)
    builder.directed = document.get("directed") if isinstance(document.get("directed"), bool) else None
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    names = [_name(node) if node.keys() & _KEYS else Number(place) for place, node in enumerate(nodes)]
    for name, node in zip(names, nodes, strict=True):
        place = dict(zip("xy", node["pos"], strict=False)) if isinstance(node.get("pos"), list) else {}
        builder.declare(name, {"name": node.get("friendlyName")} | node | place, None)

    ends = [_ends(source, place, link) for place, link in enumerate(links, 1)]
    meaning = _other_names(source, document, nodes, [str(name) if name is None else name for name in names], ends)
    source.fields.use("metric", "cost")
    metric = str(document.get("metric")).partition("_")[0]  # NetJSON says there what its costs are.
    cost = metric if unit_of(metric) and options.quality != "cost" else "cost"
    for pair, link in zip(ends, links, strict=True):
        given = link.items() if isinstance(link, dict) else ()
        values = {cost if key == "cost" else key: value for key, value in given if key not in ("source", "target")}
        one, other = (meaning.get(name, name) for name in pair)
        (builder.link_declared if nodes else builder.link)(one, other, values, None)
    return builder.network()


def _other_names(
    source: Source, document: dict, nodes: list[dict], names: list[str], ends: list[tuple[str, str]]
) -> dict[str, str]:
    """What links may call the nodes besides their names: NetJSON's addresses, or D3's places in the list."""
    used, known = {name for pair in ends for name in pair}, set(map(clean, names))
    by_place = {str(place): name for place, name in enumerate(names)}
    if used and all(isinstance(name, Number) and name in by_place for name in used):
        has_ids = any("id" in node for node in nodes)
        if not any(map(str.isdecimal, names)) or not has_ids and not (used <= known and isinstance(names[0], Number)):
            return by_place
        if not has_ids and "multigraph" not in document and any(by_place[name] != name for name in used):
            raise source.error('its links may give the names of nodes or their places; call the names "id"')

    aliases: dict[str, str] = {}
    for name, node in zip(names, nodes, strict=True):
        for address in node["local_addresses"] if isinstance(node.get("local_addresses"), list) else ():
            if str(address) not in known and aliases.setdefault(str(address), name) != name and str(address) in used:
                raise source.error(f"the address {address!r} belongs to both {aliases[str(address)]!r} and {name!r}")
    return aliases


def _ends(source: Source, place: int, link: Any) -> tuple[str, str]:
    ends = [link.get("source"), link.get("target")] if isinstance(link, dict) else link
    one, other = map(_name, ends[:2]) if isinstance(ends, list) and len(ends) > 1 else (None, None)
    if one is None or other is None:
        raise source.error(f"link number {place} lacks its source or its target")
    return one, other


def _name(value: Any) -> str | None:
    if isinstance(value, list):  # networkx writes a tuple so.
        return f"({', '.join(map(str, value))})"
    if isinstance(value, dict):
        return _name(next((value[key] for key in _KEYS if key in value), None))
    return value if value is None or isinstance(value, str) else str(value)
