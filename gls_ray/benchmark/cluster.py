"""Whether a cluster is worth having, from what a few cores can count."""

import statistics
import time
from contextlib import suppress

import psutil

from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.parallel.ray_client import stop_idle_clients

from .speed import Figures, solved

_SEEDS, _MOST_GENERATIONS = 8, 600
_MIGRATION_INTERVALS = {1: (0,), 4: (0, 8, 64), 16: (0, 8)}
"""For each number of islands. 16 islands mostly end before generation 64."""


def islands() -> Figures:
    """The work of each island until one reaches butterfly 8's optimum. With a core for each, that is the time.

    The islands keep in step, so the counts do not depend on the machine.
    """
    network = butterfly(8)
    for count, intervals in _MIGRATION_INTERVALS.items():
        for interval in intervals:
            settings = {"islands": count, "generations": _MOST_GENERATIONS, "time_limit": 3600}
            runs = [
                solved(network, "gls", None, {"migration_interval": interval}, seed=seed, **settings)
                for seed in range(_SEEDS)
            ]
            generations, moves = sorted(run.generations for run in runs), [run.moves / count / 1e6 for run in runs]
            yield (
                f"{count} islands, migration_interval={interval}",
                f"{sum(run.optimal for run in runs)} of {_SEEDS} optimal, after generations {generations}; million "
                f"moves on each island: median {statistics.median(moves):.0f}, mean {statistics.fmean(moves):.0f}",
            )


def driver() -> Figures:
    """What a generation on Ray costs the two processes that feed the workers, against what it costs a worker."""
    network, settings = butterfly(8), {"backend": "ray", "islands": 2, "workers": 2, "time_limit": 600}
    solved(network, "gls", None, {}, generations=1, **settings)  # So that starting Ray is not counted.
    before = _feeding_seconds()
    result = solved(network, "gls", None, {"finish_interval": 0}, generations=100, **settings)
    costs = [(now - then) / len(result.logbook) for now, then in zip(_feeding_seconds(), before, strict=True)]
    work = 2 * (result.logbook[-1]["seconds"] - result.logbook[0]["seconds"]) / len(result.logbook)
    stop_idle_clients()
    yield "milliseconds of a worker for a generation on bf8", f"{1000 * work:.0f}"
    yield "the same of the command and of its Ray driver", " and ".join(f"{1000 * cost:.1f}" for cost in costs)
    yield "workers that they can feed", f"{work / max(costs):.0f}"


def _feeding_seconds() -> tuple[float, float]:
    of_driver = 0.0
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            of_driver += sum(child.cpu_times()[:2])
    return time.process_time(), of_driver


MEASUREMENTS = (islands, driver)
