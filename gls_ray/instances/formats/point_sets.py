"""Positions in formats that are no tables: FIT IoT-LAB, GeoJSON, KML and TSPLIB. Each is turned into one."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from gls_ray.core.errors import some
from gls_ray.core.network import Network
from gls_ray.instances.options import Options
from gls_ray.text.columns import find_roles
from gls_ray.text.documents import Number, load_json, load_xml
from gls_ray.text.rows import Row
from gls_ray.text.source import Source
from gls_ray.text.table import Table

from .builder import clean
from .position_table import read_positions
from .unread import AS_PAIRS

KML_SIGN = r"(?s)\s*(<[?!].*?>\s*)*+<(\w+:)?kml\b"
IOTLAB_SIGN = r'(?s)\s*(\{\s*"items"\s*:\s*)?\[\s*\{.*"network_address"'
GEOJSON_SIGN = r'(?s)\s*\{(?=.*"features"\s*:)(?=.*"Feature(Collection)?")'
TSPLIB_SIGN = r"(?s)\s*[A-Z_]+\s*:(?=.*(NODE_COORD_SECTION|EDGE_WEIGHT_TYPE|EDGE_DATA_))"
_NOWHERE = {"type": "Point", "coordinates": (None, None)}
_ID_KEYS = ("(node|mote|sensor|device|station).?(id|no|nr|number)", ".*(id|eui(64)?|mac|address|serial)")
"""Properties that may name a point, the likeliest first."""

_DEGREES = re.compile(r"CRS84|4326")


def read_iotlab(source: Source, options: Options) -> Network:
    document = load_json(source)
    nodes = document.get("items") if isinstance(document, dict) else document
    if not isinstance(nodes, list) or not all(isinstance(node, dict) and "network_address" in node for node in nodes):
        raise source.error('FIT IoT-LAB lists nodes as objects with "network_address", "x", "y" and "z"')
    if len(sites := {str(node["site"]) for node in nodes if "site" in node}) > 1:
        raise source.error(f"each site has coordinates of its own, and it lists {some(sorted(sites), len(sites))}")
    source.fields.use("state")
    axes = "xyz" if any(_cell(node.get("z")) for node in nodes) else "xy"
    if down := [node["network_address"] for node in nodes if node.get("state", "Alive") not in ("Alive", "Busy")]:
        source.notices.append(f"these nodes are scheduled, though they are not alive: {some(down, len(down))}")
    rows = [(0, [_cell(node.get(key)) for key in ("network_address", *axes)]) for node in nodes]
    return points_network(source, ("id", *axes), rows, options)


def read_positions_by_name(source: Source, document: Any, options: Options) -> Network | None:
    """`{"a": {"x": 1, "y": 2}}` or `{"a": [1, 2]}`. None for any other JSON."""
    places: list[Any] = list(document.values()) if isinstance(document, dict) else [None]
    if places and all(isinstance(place, dict) for place in places):
        headings = list(dict.fromkeys(key for place in places for key in place))
        rows = [[_cell(place.get(key)) for key in headings] for place in places]
    elif all(isinstance(one, list) and len(one) in (2, 3) and all(type(at) is Number for at in one) for one in places):
        if all(at in document for place in places for at in place):
            raise source.error('its lists may hold positions or neighbours. Write a position as {"x": 1, "y": 2}.')
        headings, rows = list("xyz"[: max(map(len, places))]), [list(map(str, place)) for place in places]
    else:
        return None
    roles = {role: [1 + column for column in columns] for role, columns in find_roles(headings).items()}
    if not roles.keys() & {"x", "lat"}:
        return None
    sample = [(0, [clean(name), *row]) for name, row in zip(document, rows, strict=True)]
    source.fields.use(*document)
    return read_positions(Table(source, None, (0, ["id", *headings]), roles | {"id": [0]}, sample, iter(())), options)


def read_geojson(source: Source, options: Options) -> Network:
    document = load_json(source)
    try:
        features = [(one, (one["geometry"] or _NOWHERE).get("type")) for one in document["features"]]
        points = [one for one, kind in features if kind == "Point"]
        facts = [{key.lower(): value for key, value in (one.get("properties") or {}).items()} for one in points]
        places = [[_cell((one["geometry"] or _NOWHERE)["coordinates"][axis]) for axis in (0, 1)] for one in points]
    except (LookupError, TypeError, AttributeError):
        raise source.error('GeoJSON has a list of "features", each with a "geometry" and its "coordinates"') from None
    if document.get("crs") and not _DEGREES.search(str(document["crs"])):
        raise source.error("it names a coordinate system of its own; export it as WGS 84")
    if odd := [kind for _, kind in features if kind not in ("Point", "Polygon", "MultiPolygon")]:
        raise source.error(f"only points are nodes, but it also has a feature of the type {odd[0]}")
    if len(points) < len(features):
        source.notices.append("its polygons are left out")

    return _on_earth(source, [one.get("id") for one in points], facts, places, options)


def read_kml(source: Source, options: Options) -> Network:
    marks = list(load_xml(source).iter("Placemark"))
    for mark in marks:
        if len(mark.findall(".//Point")) != 1 and mark.find(".//Polygon") is None:
            raise source.error("only points are nodes, and this placemark is not one point", int(mark.attrib["#"]))
    points = [mark for mark in marks if mark.find(".//Point") is not None]
    if len(points) < len(marks):
        source.notices.append("its polygons are left out")
    facts = [
        {"name": mark.findtext("name")}
        | {
            data.get("name", "").lower(): "".join(data.itertext())
            for tag in ("Data", "SimpleData")
            for data in mark.iter(tag)
        }
        for mark in points
    ]
    places = [[*map(_cell, mark.findtext(".//Point/coordinates", "").split(",")), ""][:2] for mark in points]
    return _on_earth(source, [None] * len(points), facts, places, options)


def _on_earth(
    source: Source, own_ids: list[Any], facts: list[dict[str, Any]], places: list[list[str]], options: Options
) -> Network:
    """A property that is null or empty counts as absent."""
    for fact in facts:
        source.fields.saw(fact)
    labels = [_cell(fact.get("name")) or _cell(fact.get("label")) for fact in facts]
    labels = labels if any(labels) else _naming_property(facts) or labels
    ids = [_cell(fact.get("id")) or _cell(own) for own, fact in zip(own_ids, facts, strict=True)]
    if not any(ids) and not (all(ids := labels) and len(set(ids)) == len(ids)):
        ids = [str(number) for number in range(1, len(facts) + 1)]
        source.notices.append("the points have no ids, so they are numbered from 1")
    rows = [
        (0, [name, *place, label * (label != name), _cell(fact.get("sink")), _cell(fact.get("role"))])
        for name, place, label, fact in zip(ids, places, labels, facts, strict=True)
    ]
    return points_network(source, ("id", "lon", "lat", "label", "sink", "role"), rows, options)


def _naming_property(facts: list[dict[str, Any]]) -> list[str] | None:
    """The values of the one property, such as device_id, that is named like an id and tells all points apart."""
    for pattern in _ID_KEYS if facts else ():
        columns = ([_cell(fact.get(key)) for fact in facts] for key in facts[0] if re.fullmatch(pattern, key))
        if len(found := [cells for cells in columns if all(cells) and len(set(cells)) == len(cells)]) == 1:
            return found[0]
    return None


def read_tsplib(source: Source, options: Options) -> Network:
    facts: dict[str, str] = {}
    rows, section = [], ""
    for line, text in source.lines():
        if text.strip()[:1].isalpha():
            section, _, value = (part.strip() for part in text.partition(":"))
            facts[section] = value
        elif text.strip() and section == "NODE_COORD_SECTION":
            rows.append((line, text.split()))
    kind = facts.get("EDGE_WEIGHT_TYPE", "EUC_2D")
    if "EDGE_DATA_SECTION" in facts:
        raise source.error(f"this is a TSPLIB list of links, and only TSPLIB's points are read. {AS_PAIRS}.")
    if kind not in ("EUC_2D", "EUC_3D", "CEIL_2D", "ATT", "GEO"):
        raise source.error(f"only TSPLIB's points with straight distances are read, and this has {kind} weights")
    if facts.get("DIMENSION", str(len(rows))) != str(len(rows)):
        raise source.error(f"{facts['DIMENSION']} points are promised, but {len(rows):,} follow")
    if kind == "GEO":
        rows = [(line, cells[:1] + [_from_minutes(cell) for cell in cells[1:]]) for line, cells in rows]
    if kind == "ATT" and options.range:  # Its distance is the straight one over the root of 10.
        farthest = options.interference_range and options.interference_range * 10**0.5
        options = replace(options, range=options.range * 10**0.5, interference_range=farthest)
    axes = {"GEO": ("lat", "lon"), "EUC_3D": ("x", "y", "z")}.get(kind, ("x", "y"))
    return points_network(source, ("id", *axes), rows, options)


def points_network(source: Source, roles: Sequence[str], rows: Iterable[Row], options: Options) -> Network:
    if not (sample := list(rows)):
        raise source.error("it has no nodes")
    columns = {role: [column] for column, role in enumerate(roles)}
    return read_positions(Table(source, None, (0, list(roles)), columns, sample, iter(())), options)


def _from_minutes(cell: str) -> str:
    """TSPLIB writes 38 degrees and 24 minutes as 38.24."""
    try:
        fraction, degrees = math.modf(float(cell))
    except ValueError:
        return cell
    return str(degrees + fraction * 100 / 60)


def _cell(value: Any) -> str:
    return "" if value is None else clean(str(value)).strip()
