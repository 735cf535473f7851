"""Wires bounds, a first schedule and an algorithm together."""

import math
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np

from gls_ray.algorithms import ALGORITHMS, DEFAULT_ALGORITHM, make_params
from gls_ray.core.errors import NoScheduleError
from gls_ray.core.graph import Radio, is_wide, tails
from gls_ray.core.network import Network, sample_network
from gls_ray.core.record import record_of
from gls_ray.core.run import Observer, Run
from gls_ray.core.settings import Settings
from gls_ray.result import Result, as_result

if TYPE_CHECKING:
    import networkx as nx

IEEE_802_15_4_CHANNELS = 16
_SHARE_FOR_RELIABILITY = 0.1
_MOST_TBA_ROUNDS, _MOST_TBA_LINKS = 200, 1_000_000
_QUICK_TBA_WORK = 20_000_000
"""TBA reads every arc in every round. Up to this many in all, it takes no time worth saving."""


def solve(
    graph: "nx.Graph",
    sink: Hashable | Sequence[Hashable] | None = None,
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    time_limit: float = Settings.time_limit,
    generations: int | None = Settings.generations,
    target: int | None = Settings.target,
    seed: int = Settings.seed,
    prove: bool = Settings.prove,
    backend: str = Settings.backend,
    islands: int | None = Settings.islands,
    workers: int | None = Settings.workers,
    ray_address: str | None = Settings.ray_address,
    direction: str = Settings.direction,
    channels: int | None = Settings.channels,
    parameters: Mapping[str, Any] | None = None,
    verbose: bool = False,
) -> Result:
    """Find a short schedule for `graph`, and a proved bound on how short any can be.

    Args:
        graph: Any networkx graph. Links are two-way, and their attributes are ignored. `graph.graph["overheard"]` and
            `graph.graph["delivery"]` are obeyed; see `read`.
        sink: A node, a list of nodes, or "center". By default, the sinks that `read` found in the file.
        algorithm: gls, gls_paper, rh, tba, ndr, ip1, ip2, ip_time or sat.
        time_limit: Wall seconds, not counting the first compilation.
        generations: Stop after so many. With `prove=False`, `seed` and `islands` then fix the schedule.
        target: Stop at this length. With delivery ratios, spare slots up to it go to reliability.
        seed: Seeds the search.
        prove: Run the LP and SAT provers beside gls.
        backend: "local", "ray", or "auto" to start here and move to Ray if the gap stays open.
        islands: The number of populations.
        workers: The number of cores in all.
        ray_address: An existing Ray cluster.
        direction: "convergecast" or "broadcast".
        channels: Use at most so many channels. By default there is no limit.
        parameters: The algorithm's own, such as {"population": 20} or {"select": deap.tools.selRoulette}.
        verbose: Print progress and notices.

    Raises:
        InputError: The graph, the sink or a setting is wrong.
        NoScheduleError: ip1 or ip2 found no schedule in its time.
    """
    from gls_ray.instances.nx_graphs import from_networkx
    from gls_ray.report.progress import watching

    settings = Settings(
        time_limit, generations, target, seed, prove, backend, islands, workers, ray_address, direction, channels
    )
    params = make_params(algorithm, parameters or {})
    network = from_networkx(graph, sink)
    with watching(verbose) as progress:
        for notice in network.notices:
            progress.notice(notice)
        return solve_network(network, algorithm, params, settings, [progress])


def solve_network(
    network: Network,
    algorithm: str,
    params: Any,
    settings: Settings,
    observers: Sequence[Observer] = (),
    interrupt: threading.Event | None = None,
    restore: Callable[[Run], None] | None = None,
) -> Result:
    """`network` has its sinks and is connected to them. `restore` puts a checkpoint's state into the new run."""
    from gls_ray.core.bounds import cheap_bound

    chosen = ALGORITHMS[algorithm]
    search = resolve_name(chosen.search)
    seeks_reliability = network.delivery is not None and not chosen.is_baseline
    _warm_up(network, algorithm, params, settings, seeks_reliability)

    run = Run(network, settings, observers, interrupt)
    budget = _SHARE_FOR_RELIABILITY * settings.time_limit
    run.reserved = budget if seeks_reliability and math.isfinite(budget) else 0
    run.raise_bound(*cheap_bound(run.graph, run.radio))
    if restore:
        restore(run)
    if network.nodes == len(network.sinks) or (chosen.needs_first_schedule and not run.populations):
        _first_schedule(run)
    reason = search(run, params) if run.length != 0 else "optimal"
    if run.best is None:
        if reason == "interrupted":
            raise KeyboardInterrupt
        cause = f"in {settings.time_limit:g} s" if reason == "time_limit" else "because its solver gave none"
        raise NoScheduleError(f"{algorithm} found no schedule {cause}. Raise time_limit, or use algorithm=gls.")
    if seeks_reliability and run.length:
        reason = _make_reliable(run, budget) or reason
    result = as_result(record_of(run, algorithm, reason))
    if settings.channels is None and result.channels_used > IEEE_802_15_4_CHANNELS:
        run.notice(
            f"warning: the schedule uses {result.channels_used} channels; IEEE 802.15.4 has {IEEE_802_15_4_CHANNELS}. "
            "The setting channels limits them."
        )
    return result


def _first_schedule(run: Run) -> None:
    """TBA's, where that is affordable. A quick one comes before it on a large graph, and after it under a limit."""
    from gls_ray.baselines import tba
    from gls_ray.core.greedy import quick_schedule

    def offer_quick() -> None:
        if not run.stop_reason() or run.best is None:
            run.offer(quick_schedule(run.graph, run.radio, lambda: run.cut_short() is not None))

    is_large = _is_large(run.network, run.bound)
    if is_large:
        offer_quick()
    is_affordable = not is_large or (run.bound <= _MOST_TBA_ROUNDS and run.network.links <= _MOST_TBA_LINKS)
    if run.best is None or (is_affordable and not run.stop_reason()):
        tba.search(run, tba.Params())
    if run.radio and not is_large:
        offer_quick()


def _is_large(network: Network, rounds: int) -> bool:
    return 2 * network.links * rounds > _QUICK_TBA_WORK


def _make_reliable(run: Run, budget: float) -> str | None:
    """Return a new reason to stop, if there is one."""
    from gls_ray.search.reliability import most_reliable

    network, target = run.network, run.settings.target
    assert run.best is not None and network.delivery is not None
    ratio = network.delivery
    if run.settings.direction == "broadcast":
        ratio = ratio[network.arcs(network.neighbour, tails(network.start))]
    shortest, deadline = run.best.length, run.seconds + budget

    def is_over() -> bool:
        return run.seconds > deadline or run.cut_short() == "interrupted"

    rng = np.random.default_rng(run.settings.seed)
    run.keep(most_reliable(run.graph, run.radio, ratio, run.best, max(shortest, target or 0), is_over, rng))
    return "interrupted" if run.cut_short() == "interrupted" else "target" if run.best.length > shortest else None


def _warm_up(network: Network, algorithm: str, params: Any, settings: Settings, seeks_reliability: bool) -> None:
    """Compile the kernels that this run will need, and no others."""
    chosen = ALGORITHMS[algorithm]
    _warm_up_core()
    if settings.channels or _is_large(network, network.nodes):
        _warm_up_greedy()
    for name in [algorithm, *["tba"] * chosen.needs_first_schedule, *getattr(params, "heuristics", ())]:
        if warm_up := ALGORITHMS[name].warm_up:
            resolve_name(warm_up)(resolve_name(ALGORITHMS[name].params))
    if settings.channels and algorithm == DEFAULT_ALGORITHM:
        resolve_name("gls_ray.search.warm_up:warm_up_limit")()
    if algorithm == DEFAULT_ALGORITHM and is_wide(network.graph):
        resolve_name("gls_ray.search.warm_up:warm_up_merging")()
    if settings.prove and algorithm == DEFAULT_ALGORITHM:
        resolve_name("gls_ray.exact.lp:warm_up")()
    if seeks_reliability:
        resolve_name("gls_ray.search.warm_up:warm_up_reliability")()


@cache
def _warm_up_core() -> None:
    from gls_ray.core.bounds import cheap_bound
    from gls_ray.core.channels import assign_channels
    from gls_ray.core.tree import schedule_tree, shortest_path_tree

    network = sample_network()
    cheap_bound(network.graph)
    assign_channels(Radio(*network.earshot, 0), schedule_tree(shortest_path_tree(network.graph)))


@cache
def _warm_up_greedy() -> None:
    from gls_ray.core.bounds import cheap_bound
    from gls_ray.core.greedy import quick_schedule

    network = sample_network()
    cheap_bound(network.graph, radio := Radio(*network.earshot, 1))
    quick_schedule(network.graph, radio, lambda: False)
