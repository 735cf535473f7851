"""The three pictures of a run. They use no pyplot, so they touch no global state and need no screen."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gls_ray.core.graph import NONE, Floats, Ints
from gls_ray.core.record import Record, ratios
from gls_ray.core.verifier import outer_and_inner

from .folder import PROGRESS, TIMELINE, TREE, replacing

_MOST_NODES_DRAWN = 20_000
_MOST_NODES_NAMED = 100
_MOST_UNUSED_LINKS_DRAWN = 30_000
_MOST_SLOTS_AS_BARS = 100
_WEAK = 0.8
_LABEL: dict[str, Any] = {"ha": "center", "va": "center", "size": 7, "parse_math": False}
_INK, _FAINT, _BLUE, _ORANGE = "#222222", "#dddddd", "#1f6fb2", "#d9730d"


class _Picture(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only after pyplot has set it up."""
        self.savefig(file := io.BytesIO(), format="png")
        return file.getvalue()


def save_plots(folder: Path, result: Record) -> None:
    figures = {TIMELINE: timeline_figure, PROGRESS: progress_figure}
    if result.network.nodes <= _MOST_NODES_DRAWN:
        figures[TREE] = tree_figure
    for name, draw in figures.items():
        with replacing(folder / name, binary=True) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            draw(result).savefig(file, format="png", dpi=110, pil_kwargs={"compress_level": 3})


def tree_figure(result: Record) -> Figure:
    network, slot = result.network, result.table.slot
    child, above = outer_and_inner(result.table, result.direction)
    parent = np.full(network.nodes, NONE, np.int32)
    parent[child] = above
    has_positions, named = network.positions is not None, network.nodes <= _MOST_NODES_NAMED
    place = _radial(parent, _top_down(result)) if network.positions is None else network.positions[:, :2]
    figure, axes = _figure(result, 9, 8, left=0.07, right=0.88)
    if network.links <= _MOST_UNUSED_LINKS_DRAWN and (has_positions or named):
        axes.add_collection(LineCollection(list(place[np.column_stack(network.ends())]), colors=_FAINT, linewidths=0.6))

    scale = _scale(result)
    colour = scale.to_rgba(slot)
    width = float(np.clip(30 / np.sqrt(network.nodes), 0.5, 2.4))
    _draw_transmissions(axes, result, place[np.column_stack([child, above])], colour, width)
    size = 190 if named else float(np.clip(9000 / network.nodes, 1, 40))
    x, y = place.T
    edge = colour.tolist()
    axes.scatter(x[child], y[child], size, "white" if named else colour, edgecolors=edge, linewidths=width, zorder=3)
    axes.scatter(x[network.sinks], y[network.sinks], max(60, 1.3 * size), _INK, marker="s", zorder=4)
    for node, name in enumerate(network.texts if named else ()):
        fits = len(name) <= 3
        style: dict[str, Any] = _LABEL | {"color": "white" if fits and parent[node] == NONE else _INK, "zorder": 5}
        axes.annotate(_clipped(name), place[node], (0, 0 if fits else 12), textcoords="offset points", **style)
    axes.set_aspect("equal", "datalim")
    if not has_positions:
        axes.set_axis_off()
    bar = figure.add_axes((0.9, 0.2, 0.02, 0.6))
    figure.colorbar(scale, cax=bar, label="slot (a square is a sink)", ticks=MaxNLocator(integer=True))
    return figure


def _draw_transmissions(axes: Axes, result: Record, lines: Floats, colour: Any, width: float) -> None:
    ratio = ratios(result.network, result.table)
    weak = np.zeros(len(lines), bool) if ratio is None else ratio < _WEAK
    axes.add_collection(LineCollection(list(lines[~weak]), colors=colour[~weak], linewidths=width))
    if ratio is not None:
        axes.add_collection(LineCollection(list(lines[weak]), colors=colour[weak], linewidths=width, linestyles=":"))
        for ends, share in zip(lines[weak], ratio[weak], strict=True) if len(lines) < _MOST_NODES_NAMED else ():
            axes.text(*ends.mean(axis=0), f"{share:.0%}", bbox={"color": "white", "pad": 0.5}, **_LABEL)  # type: ignore[call-arg]
        note = f"Expected delivery {result.expected_delivery:.0%}. Dotted links deliver less than {_WEAK:.0%}."
        axes.figure.text(0.5, 0.015, note, ha="center", size=9)


def timeline_figure(result: Record) -> Figure:
    """For a small network, who is served by whom in each slot. For a large one, how many."""
    network, table = result.network, result.table
    if network.nodes > _MOST_NODES_NAMED or result.length > 30:
        figure, axes = _figure(result, 9, 4.5)
        slots, counts = np.arange(1, result.length + 1), np.bincount(table.slot, minlength=1)[1:]
        if result.length <= _MOST_SLOTS_AS_BARS:
            bars = axes.bar(slots, counts, color=_scale(result).to_rgba(slots))
            if result.length <= 25:
                axes.bar_label(bars, fmt="{:,.0f}", size=8)
        else:
            axes.plot(slots, counts, color=_BLUE)
        axes.set(xlabel="slot", ylabel="transmissions", ylim=(0, None))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return figure

    child, above = outer_and_inner(result.table, result.direction)
    rows = {node: row for row, node in enumerate(dict.fromkeys(above.tolist()))}
    height = 1.6 + 0.2 * len(rows)
    figure, axes = _figure(result, max(7, 2 + 0.8 * result.length), height, left=0.16)
    row_of = np.array([rows[node] for node in above.tolist()])
    boxes = np.column_stack([table.slot - 0.46, row_of, table.slot + 0.46, row_of]).reshape(-1, 2, 2)
    axes.add_collection(
        LineCollection(list(boxes), colors=_scale(result).to_rgba(table.slot, alpha=0.45), linewidths=12)
    )
    for slot, node, row, channel in zip(table.slot, child, row_of, np.asarray(table.channel), strict=True):
        axes.text(slot, row, f"{_clipped(network.texts[node], 9)} ({channel})", **_LABEL)
    inner, outer = ("receiver", "sender") if result.direction == "convergecast" else ("sender", "receiver")
    axes.set_yticks(range(len(rows)), [_clipped(network.texts[node]) for node in rows], size=7, parse_math=False)
    axes.set(xlabel=f"slot; each box is {outer} (channel)", ylabel=inner, xticks=range(1, result.length + 1))
    axes.set(xlim=(0.4, result.length + 0.6), ylim=(len(rows) - 0.3, -0.8))
    axes.grid(axis="y", color=_FAINT, linewidth=0.4)
    axes.set_axisbelow(True)
    return figure


def progress_figure(result: Record) -> Figure:
    figure, axes = _figure(result, 7, 4)
    steps = np.array([*result.history, (result.seconds, result.length, result.lower_bound)], float)
    axes.step(steps[:, 0], steps[:, 1], where="post", color=_BLUE, marker="o", markersize=4, label="length")
    axes.step(steps[:, 0], steps[:, 2], where="post", color=_ORANGE, linestyle="--", label="lower bound")
    axes.set(xlabel="seconds", ylabel="slots", ylim=(np.nanmin(steps[:, 1:]) - 1, np.nanmax(steps[:, 1:]) + 1))
    if result.seconds > 1:
        axes.set_xscale("symlog", linthresh=0.01)
        axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(left=0)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    return figure


def _figure(result: Record, width: float, height: float, left: float = 0.1, right: float = 0.97) -> tuple[Figure, Axes]:
    figure = _Picture((width, height))
    axes = figure.add_axes((left, 0.6 / height, right - left, 1 - 1.1 / height))
    verdict = "optimal" if result.optimal else f"lower bound {result.lower_bound}"
    limit = f" on {result.channels} channel{'s' * (result.channels > 1)}" if result.channels else ""
    title = (
        f"{result.direction.capitalize()} of {result.network.nodes:,} nodes: {result.length} slots{limit}, {verdict}"
    )
    axes.set_title(title, y=1.01)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _scale(result: Record) -> ScalarMappable:
    slots = max(1, result.length)
    colours = ListedColormap(colormaps["turbo"](np.linspace(0.07, 0.93, min(slots, 256))))
    return ScalarMappable(Normalize(0.5, slots + 0.5), colours)


def _top_down(result: Record) -> list[int]:
    """The nodes that are no sinks, parents before children."""
    child = outer_and_inner(result.table, result.direction)[0][np.argsort(result.table.slot, kind="stable")]
    return (child[::-1] if result.direction == "convergecast" else child).tolist()


def _radial(parent: Ints, top_down: list[int]) -> Floats:
    """Each node lies on the ring of its depth, in a wedge as wide as its share of the leaves."""
    leaves, depth = np.zeros(len(parent)), np.zeros(len(parent))
    for node in reversed(top_down):
        leaves[node] = max(leaves[node], 1)
        leaves[parent[node]] += leaves[node]
    sinks = np.flatnonzero(parent == NONE)
    leaves[sinks] = np.maximum(leaves[sinks], 1)
    begins = np.zeros(len(parent))
    begins[sinks], depth[sinks] = np.cumsum(leaves[sinks]) - leaves[sinks], len(sinks) > 1
    free = begins.copy()
    for node in top_down:
        begins[node] = free[node] = free[parent[node]]
        free[parent[node]] += leaves[node]
        depth[node] = depth[parent[node]] + 1
    angle = 2 * np.pi * (begins + leaves / 2) / leaves[sinks].sum()
    return np.sqrt(depth)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _clipped(name: str, most: int = 16) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
