"""Writes labels beside their points so that none covers another, or a point."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from gls_ray.core.graph import Floats

SIZE = 7
_CLEARANCE, _STEP, _RINGS, _MARGIN = 5.0, 7.0, 9, 1.0
"""In points."""

_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 22, 158, 338, 202, 68, 112, 292, 248])


class Label(NamedTuple):
    text: str
    place: Floats
    colour: str
    is_for_a_link: bool = False
    """It then stands on or right beside its place, or not at all."""


def write_labels(axes: Axes, points: Floats, labels: Iterable[Label]) -> None:
    """The first get the best places. One that has to stand off is joined to its point by a line."""
    axes.autoscale_view()
    axes.apply_aspect()
    scale, font = 72 / axes.figure.dpi, FontProperties(size=SIZE)
    corner = scale * np.asarray(axes.figure.bbox.size)
    centres = scale * axes.transData.transform(points)
    halves = np.full(centres.shape, _CLEARANCE - _MARGIN - 0.5)
    ways = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    for text, place, colour, is_for_a_link in labels:
        text = " ".join(text.split())
        half = np.array([_width(text, font), 1.1 * SIZE]) / 2 + _MARGIN
        beside = ways / np.abs(ways / (half + _CLEARANCE - _MARGIN)).max(axis=1, keepdims=True)
        rings = (
            [np.zeros((1, 2)), beside / 2]
            if is_for_a_link
            else [beside + _STEP * ring * ways for ring in range(_RINGS)]
        )
        offsets = np.concatenate(rings)
        tried = scale * np.asarray(axes.transData.transform(place)) + offsets
        is_free = (np.abs(tried[:, None] - centres) >= halves + half).any(axis=2).all(axis=1)
        for at in np.flatnonzero(is_free & ((tried > half) & (tried < corner - half)).all(axis=1))[:1]:
            style: dict[str, Any] = {"ha": "center", "va": "center", "size": SIZE, "color": colour, "parse_math": False}
            style["bbox"] = {"color": "white", "pad": 0.3, "alpha": 0.8, "linewidth": 0}
            if at >= len(ways) and not is_for_a_link:
                style["arrowprops"] = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}
            axes.annotate(text, tuple(place), tuple(offsets[at]), textcoords="offset points", zorder=5, **style)
            centres, halves = np.vstack([centres, tried[at]]), np.vstack([halves, half])


def _width(text: str, font: FontProperties) -> float:
    with warnings.catch_warnings(action="ignore"):  # Of glyphs that the font lacks.
        return text_to_path.get_text_width_height_descent(text, font, False)[0]
