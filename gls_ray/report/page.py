"""report.html: one file that loads nothing. The script gets the schedule as JSON, and writes names only as text."""

import json
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from gls_ray.core.record import Record

from .folder import REPORT, replacing
from .layout import places_of
from .summary import rounded_down, summary_lines

MOST_NODES, _MOST_CELLS, _MOST_UNUSED_LINKS = 20_000, 200_000, 30_000
_WEAKEST = 10
_GRID = 1_000_000
"""Places are whole numbers up to this."""


def save_page(folder: Path, result: Record) -> None:
    parts, network = resources.files(__package__) / "html", result.network
    if network.nodes <= MOST_NODES and len(result.table.slot) <= _MOST_CELLS:
        data = json.dumps(_data(result), separators=(",", ":")).replace("<", "\\u003c")
        script = (parts / "explorer.js").read_text("utf-8")
        body = Template((parts / "explorer.html").read_text("utf-8")).substitute(data=data, script=script)
    else:
        body = f"<p>The network is drawn up to {MOST_NODES:,} nodes and {_MOST_CELLS:,} cells. See schedule.csv.</p>"
    page = Template((parts / "page.html").read_text("utf-8")).substitute(
        title=f"{result.direction.capitalize()} of {network.nodes:,} nodes in {result.length} slots",
        summary="\n".join(f"<dt>{name}</dt><dd>{escape(text)}</dd>" for name, text in summary_lines(result).items()),
        style=(parts / "page.css").read_text("utf-8"),
        body=body,
    )
    with replacing(folder / REPORT, binary=True) as file:
        file.write(page.encode(errors="replace"))


def _data(result: Record) -> dict[str, Any]:
    network, places, each = result.network, places_of(result), result.deliveries
    places = places - places.min(axis=0)
    places = np.round(places * (_GRID / (places.max() or 1))).astype(int)
    drawn = network.links <= (_MOST_UNUSED_LINKS if network.positions is not None else 0)
    weakest = [] if each is None else np.argsort(each, kind="stable")[: min(_WEAKEST, 1 + network.nodes // 10)].tolist()
    return {
        "names": network.texts,
        "labels": dict(network.labels),
        "x": places[:, 0].tolist(),
        "y": (-places[:, 1]).tolist(),
        "parent": result.parents.tolist(),
        "links": np.column_stack(network.ends()).tolist() if drawn else [],
        "cells": np.array(result.table).T.tolist(),
        "length": result.length,
        "delivery": None if each is None else list(map(rounded_down, each.tolist())),
        "weakest": [node for node in weakest if each is not None and each[node] < 1],
        "changed": None if result.changed is None else [network.number[str(name)] for name in result.changed],
    }
