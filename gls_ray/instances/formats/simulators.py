"""The networks of Cooja and TOSSIM, with the delivery ratios that each simulator's radio model gives them."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, compress, count
from operator import not_
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from gls_ray.core.graph import Floats, tails
from gls_ray.core.limits import check_size
from gls_ray.core.network import Network
from gls_ray.instances.measurements.links import measured
from gls_ray.instances.measurements.rows import Readings, Values
from gls_ray.instances.measurements.units import PDR, RSSI, Column, find_column
from gls_ray.instances.options import Options
from gls_ray.text.blocks import blocks
from gls_ray.text.documents import load_xml
from gls_ray.text.numbers import parse_numbers
from gls_ray.text.source import Source
from gls_ray.text.table import SAMPLE_ROWS, Table, open_rows

from .builder import linked
from .point_sets import points_network

COOJA_SIGN = r"(?s)\s*(<[?!].*?>\s*)*+<simconf\b"
TOSSIM_SIGN = r'(?:[ \t]*(?:#.*)?\n)*+\s*"?(gain|noise)([ \t,;"]+[-+\u2212]?\d[\d.eE+-]*){3}'
_LEAST_RATIO = 1e-3
"""A formula never quite reaches 0."""

_DECIBELS_BELOW_THE_NOISE = 10
"""A weaker signal adds nothing to it."""


def read_cooja(source: Source, options: Options) -> Network:
    """The simulation's own ranges hold, unless the user gives others."""
    if (simulation := load_xml(source).find("simulation")) is None:
        raise source.error("a Cooja file has a <simulation> in its <simconf>")
    rows = []
    for mote in simulation.iter("mote"):
        if parts := [part for config in mote.findall("interface_config") for part in config]:
            values = {part.tag: (part.text or "").strip() for part in parts}
            values |= next((part.attrib for part in parts if part.tag == "pos"), {})
            cells = [values.get("id", ""), values.get("x", ""), values.get("y", ""), values.get("z", "0")]
            rows.append((int(mote.attrib["#"]), cells))

    def placed(reach: float | None, disturbs: float | None) -> Network:
        ranges = Options(range=reach, interference_range=disturbs, format="cooja")
        return points_network(source, ("id", "x", "y", "z"), rows, ranges)

    def setting(name: str, default: float) -> float:
        return _number(source, simulation, f"radiomedium/{name}", default)

    medium = (simulation.findtext("radiomedium") or "").strip().rpartition(".")[2] or "UDGM"
    if medium == "DirectedGraphMedium" and options.range is None:
        return _listed_in_cooja(source, simulation, placed(1e-300, None), options)
    if medium not in ("UDGM", "UDGMConstantLoss", "LogisticLoss"):
        if options.range is None:
            raise source.error(f"its radio medium {medium} is not read; with instance.range, only its positions count")
        source.notices.append(f"its radio medium {medium} is not used")
        return placed(options.range, options.interference_range)

    reach = options.range or setting("transmitting_range", 0)
    disturbs = options.interference_range or max(reach, setting("interference_range", 0) * (medium != "LogisticLoss"))
    network = placed(reach or None, disturbs or None)
    source.notices.append(f"the range is {reach:g}, and the interference range {disturbs:g}")
    assert network.positions is not None
    ends = np.column_stack([tails(network.start), network.neighbour])
    share = np.linalg.norm(np.subtract(*network.positions[ends.T]), axis=1) / reach
    if options.ignores_quality:
        return network
    if medium == "LogisticLoss":
        if simulation.findtext("radiomedium/enable_time_variation", "").strip().lower() == "true":
            raise source.error("its links vary at random with time; instance.quality=none takes all pairs in range")
        signal = setting("rx_sensitivity", -100) - 10 * setting("path_loss_exponent", 3) * np.log10(share + 1e-12)
        margin, deviation = signal - setting("rssi_inflection_point", -92), setting("awgn_sigma", 3)
        ratio = (share < 1) * _under_noise(lambda above: (1 + np.tanh(above / 2)) / 2, margin, deviation)
    else:
        ratio = 1 - (1 - setting("success_ratio_rx", 1)) * share ** (2 if medium == "UDGM" else 0)
    if ((ratio := ratio * setting("success_ratio_tx", 1)) == 1).all():
        return network
    heard = np.concatenate([ends, np.column_stack(network.overheard)])
    rated = _rated(source, network.texts, ends, ratio, heard, options)
    return replace(rated, positions=network.positions, linked_by="range and quality")


def _listed_in_cooja(source: Source, simulation: Element, motes: Network, options: Options) -> Network:
    """An edge disturbs its receiver even where it delivers nothing."""
    edges = simulation.findall("radiomedium/edge")
    if any(_number(source, edge, "dest/channel", -1) != -1 for edge in edges):
        raise source.error("its edges differ by channel; write them as a table of src, dst, channel and pdr")
    try:
        ends = [[motes.number[edge.findtext(end, "").strip()] for end in ("source", "dest/radio")] for edge in edges]
    except KeyError as name:
        raise source.error(f"an edge names the mote {name}, which is not among the motes") from None
    pairs, ratio = np.array(ends, np.int32).reshape(-1, 2), [_number(source, edge, "dest/ratio", 1) for edge in edges]
    return replace(_rated(source, motes.texts, pairs, np.array(ratio), pairs, options), positions=motes.positions)


def _number(source: Source, element: Element, path: str, default: float) -> float:
    try:
        return float(text) if (text := element.findtext(path)) else default
    except ValueError:
        raise source.error(f"its {path.rpartition('/')[2]} {text!r} is not a number") from None


def read_tossim(source: Source, options: Options) -> Network:
    """`gain SENDER RECEIVER DB` and `noise NODE FLOOR DEVIATION`."""
    delimiter, sample, rest = open_rows(source, None)
    table = Table(source, delimiter, None, {}, sample, rest, is_cut=len(sample) == SAMPLE_ROWS)
    index: dict[str, int] = defaultdict(count().__next__)
    ends, gains = array("i"), Values(source, Column(3, "gain", RSSI), delimiter)
    noise: dict[str, Any] = {}
    for lines, (kinds, senders, receivers, values) in blocks(table, range(4)):
        if set(kinds) - {"gain", "noise"} or "" in values:
            at = next(at for at, kind in enumerate(kinds) if kind not in ("gain", "noise") or not values[at])
            raise source.error("expected 'gain SENDER RECEIVER DB' or 'noise NODE FLOOR DEVIATION'", lines[at])
        is_gain = [kind == "gain" for kind in kinds]
        ends.extend(
            map(index.__getitem__, chain.from_iterable(compress(zip(senders, receivers, strict=True), is_gain)))
        )
        gains.add(list(compress(values, is_gain)), list(compress(lines, is_gain)))
        noise |= {
            node: rest
            for node, *rest in compress(zip(senders, receivers, values, lines, strict=True), map(not_, is_gain))
        }
        check_size(len(index), 0, source.name)
    names = list(dict.fromkeys([*index, *noise]))
    if odd := next((name for name in names if not name.isdecimal()), None):
        raise source.error(f"TOSSIM numbers its nodes, but one is called {odd!r}")
    pairs = np.frombuffer(ends, np.intc).reshape(-1, 2)
    if options.quality != "pdr" and find_column(source, {0: "gain"}, options) is None:
        return linked(source, names, pairs)
    by_gain = Readings(pairs, gains.all(), gains.column)
    if not noise or options.quality not in (None, "pdr") or (options.min_quality or 0) < 0:
        source.notices += ["the links are rated by their gain alone, so the noise is not used"] * bool(noise)
        return measured(source, names, by_gain, options)
    floors, deviations, places = zip(*(noise.get(name, ("-999", "0", 0)) for name in names), strict=True)
    floor, deviation = (parse_numbers(source, cells, places, delimiter, "noise") for cells in (floors, deviations))
    margin = gains.all() - floor[pairs[:, 1]]
    ratio = _under_noise(_tossim_reception, margin, deviation[pairs[:, 1]])
    is_heard = margin > -_DECIBELS_BELOW_THE_NOISE
    if len(noise) == len(names):
        return _rated(source, names, pairs, ratio, pairs[is_heard], options, two_way=None)
    source.notices.append("some nodes have no noise row, so gains rate the links, less those that the noise drowns")
    is_drowned = ratio < PDR.threshold
    by_gain = by_gain._replace(values=gains.all() * ~is_drowned, overheard=pairs[is_drowned & is_heard])
    return measured(source, names, by_gain, options)


def _tossim_reception(margin: Floats) -> Floats:
    """The curve of TinyOS's CpmModelC, which was fitted to the CC2420: 46 symbols must all arrive."""
    from scipy.special import ndtr

    return ndtr(0.9794 * (margin - 2.3851)) ** 46


def _under_noise(reception: Callable[[Floats], Floats], margin: Floats, deviation: Floats | float) -> Floats:
    """The mean of `reception` when the margin in decibels varies normally."""
    steps = np.linspace(-5, 5, 81)
    weights = np.exp(-(steps**2) / 2)
    total = sum(weight * reception(margin + step * deviation) for step, weight in zip(steps, weights, strict=True))
    return np.where(total < _LEAST_RATIO * weights.sum(), 0, total / weights.sum())


def _rated(
    source: Source,
    names: list[str],
    ends: np.ndarray,
    ratio: Floats,
    heard: np.ndarray,
    options: Options,
    two_way: bool | None = False,
) -> Network:
    if options.ignores_quality:
        return linked(source, names, ends)
    if not ratio.any():
        raise source.error("by its radio model, no link delivers anything")
    return measured(
        source, names, Readings(ends, ratio, Column(0, "the radio model", PDR), two_way, overheard=heard), options
    )
