"""The measurements of what follows a first schedule: how it fares later, its repairs, and its page."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.network import Network
from gls_ray.instances.families import build
from gls_ray.instances.generators.random_models import sensor_field
from gls_ray.instances.sinks import rooted
from gls_ray.repair.search import SPARE_SLOTS
from gls_ray.report.page import save_page
from gls_ray.result import Result

from .speed import Figures, solved

_SECONDS, _SECONDS_FOR_SAT = 5, 60
_TARGET, _HOPPING = 0.99, [15, 20, 25, 26]


def repair() -> Figures:
    """Each relay dies in turn. The search runs alone, and SAT then says how few motes would have done."""
    for nodes, channels in product((50, 75, 100), (2, 4)):
        old = solved(sensor_field(nodes, seed=nodes), channels=channels, time_limit=2)
        found, excess = [], []
        for network in _without_a_relay(old):
            found.append(solved(network, earlier=old, channels=channels, time_limit=_SECONDS))
            exact = found[-1]
            if not _is_least(exact):
                exact = solved(network, earlier=old, prove=True, channels=channels, time_limit=_SECONDS_FOR_SAT)
            excess += [_count(found[-1]) - _count(exact)] * _is_least(exact)
        proved = (
            f"the least is proved for {len(excess)}, reached in {excess.count(0)}, and missed by {max(excess)} at most"
        )
        yield f"{nodes} nodes, {channels} channels", f"{_figures(found)}; {proved}"


def repair_scale() -> Figures:
    for nodes in (100, 1000, 10_000):
        old = solved(whole := sensor_field(nodes), channels=4, time_limit=_SECONDS)
        found = [solved(one, earlier=old, channels=4, time_limit=_SECONDS) for one in islice(_without_a_relay(old), 20)]
        yield f"a relay dies among {nodes:,} nodes", _figures(found)
        found, rng = [], np.random.default_rng(0)
        while len(found) < 3:
            with suppress(InputError):
                fewer = rooted(whole.without(rng.choice(np.arange(1, nodes, dtype=np.int32), 10, replace=False)), None)
                old = solved(fewer, channels=4, time_limit=_SECONDS)
                found.append(solved(whole, earlier=old, channels=4, time_limit=_SECONDS))
        yield f"ten nodes join {nodes - 10:,}", _figures(found)


def halves(folder: Path | None = None) -> Figures:
    """Each trace in the folder is planned on one half of its periods and judged on the other, both ways round."""
    if not (paths := sorted(folder.glob("*.k7*")) if folder else []):
        raise InputError("halves needs --folder, with K7 traces whose sink is node 0")
    pairs = [pair for path in paths for pair in _halved(path)]
    for share in (1, 1 / 2, 1 / 5, 1 / 10):
        slots, judged = 0, []
        for (seen, unseen), channels in product(pairs, (1, 4)):
            result = solved(seen, channels=channels, min_delivery=1 - share * (1 - _TARGET), time_limit=2)
            slots += result.length
            judged += np.delete(1 - unseen.losses(result.table, result.direction), seen.sinks).tolist()
        reached = np.mean(np.array(judged) >= _TARGET)
        figures = (
            f"{slots} slots, mean delivery {np.mean(judged):.4f}, {reached:.0%} at {_TARGET}, worst {min(judged):.3f}"
        )
        yield f"{2 * len(pairs)} plans for {1 - share * (1 - _TARGET):g}", figures


def page() -> Figures:
    with tempfile.TemporaryDirectory() as scratch:
        for nodes in (50, 2000, 20_000):
            result, started = solved(sensor_field(nodes, far_delivery=0.5), "tba"), time.monotonic()
            save_page(Path(scratch), result)
            yield f"seconds to write report.html for {nodes:,} nodes", f"{time.monotonic() - started:.3f}"


MEASUREMENTS: tuple[Callable[[], Figures], ...] = (repair, repair_scale, halves, page)


def _without_a_relay(old: Result) -> Iterator[Network]:
    for relay in np.random.default_rng(0).permutation(np.setdiff1d(old.parents, [-1, *old.network.sinks])):
        with suppress(InputError):  # It was the only way for some node.
            yield build({"exclude": [old.network.names[relay]]}, old.network)


def _halved(path: Path) -> Iterator[tuple[Network, Network]]:
    """Without the nodes that are deaf in most periods. The links and the earshot are those of the whole trace."""
    network = build({"family": "file", "path": str(path), "sink": "0", "hopping": _HOPPING})
    if network.periods is None:
        return
    heard = np.zeros((network.nodes, network.periods.shape[1]))
    np.add.at(heard, network.neighbour, network.periods)
    network = rooted(network.without(np.flatnonzero((heard == 0).mean(axis=1) > 0.5).astype(np.int32)), None)
    parts = np.array_split(np.asarray(network.periods), 2, axis=1)
    one, other = (replace(network, periods=part, delivery=part.mean(axis=1)) for part in parts)
    yield from ((one, other), (other, one))


def _count(result: Result) -> int:
    return len(result.changed or ())


def _is_least(result: Result) -> bool:
    return bool(result.repair and result.repair.is_least)


def _figures(found: list[Result]) -> str:
    counts, seconds = list(map(_count, found)), [one.seconds for one in found]
    longer = sum(one.length > one.repair.length + SPARE_SLOTS for one in found if one.repair)
    return (
        f"{len(found)} repairs change a median of {statistics.median(counts):g} motes and at most {max(counts)}, in a "
        f"median of {statistics.median(seconds):.2f} s and at most {max(seconds):.2f} s; {longer} pass the length"
    )
