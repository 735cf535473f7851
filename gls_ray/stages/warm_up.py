"""Compiles the kernels that a run will need, and no others, before its clock starts."""

from functools import cache
from pkgutil import resolve_name
from typing import Any

from gls_ray.algorithms import ALGORITHMS, DEFAULT_ALGORITHM
from gls_ray.core.bounds import cheap_bound
from gls_ray.core.channels import assign_channels
from gls_ray.core.graph import Radio, is_wide
from gls_ray.core.greedy import quick_schedule
from gls_ray.core.network import Network, sample_network
from gls_ray.core.settings import Settings
from gls_ray.core.tree import schedule_tree, shortest_path_tree

from .first_schedule import is_slow_for_tba

_SEARCH = "gls_ray.search.warm_up"


def warm_up(network: Network, algorithm: str, params: Any, settings: Settings, seeks_reliability: bool) -> None:
    chosen, is_gls = ALGORITHMS[algorithm], algorithm == DEFAULT_ALGORITHM
    _core(bool(settings.channels))
    if settings.channels or (chosen.needs_first_schedule and is_slow_for_tba(network, network.nodes)):
        _greedy()
    for name in [algorithm, *["tba"] * chosen.needs_first_schedule, *getattr(params, "heuristics", ())]:
        if own := ALGORITHMS[name].warm_up:
            resolve_name(own)(resolve_name(ALGORITHMS[name].params))
    needs = {
        f"{_SEARCH}:warm_up_limit": is_gls and settings.channels,
        f"{_SEARCH}:warm_up_merging": is_gls and is_wide(network.graph),
        f"{_SEARCH}:warm_up_reliability": seeks_reliability,
        "gls_ray.exact.lp:warm_up": is_gls and settings.prove,
    }
    for function in filter(needs.get, needs):
        resolve_name(function)()


@cache
def _core(has_limit: bool) -> None:
    network = sample_network()
    radio = Radio(*network.earshot, 1)
    cheap_bound(network.graph, radio if has_limit else None)
    assign_channels(radio, schedule_tree(shortest_path_tree(network.graph)))


@cache
def _greedy() -> None:
    network = sample_network()
    quick_schedule(network.graph, Radio(*network.earshot, 1), lambda: False)
