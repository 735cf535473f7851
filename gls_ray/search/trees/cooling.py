"""How long and how hot each annealing of a tree is."""

import numpy as np

from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort, luby
from gls_ray.search.params import SmoothParams
from gls_ray.search.rand import log_uniform

from .annealing import Plan

MOST_NODES_TO_SCALE_WORK_BY = 50_000
_BETA_BY_ISLAND = (1.0, 0.75, 1.5)
"""Powers of `beta`, so that islands differ in how much a late node weighs."""

_HEAT_PER_STRETCH = 10
"""A run needs time to recover from heat, so the highest first temperature grows with its length."""

_SHARE_UNDER_PRESSURE = 0.7
_SCANT_WORK_PER_NODE = 150

_HEATS = (((0.6, 2.6), 1.4), ((2.6, 10.0), 2.5), ((10.0, 64.0), 4.0))
"""Spans for the first temperature of an offspring, each with its work in units of `work`. The coolest keeps about the
first five slots, and the warmest the first three. The more slots a run chooses anew, the longer it needs."""

_STEEPNESS = (1.1, 2.0)
"""In units of `beta`. Each goes with each heat, which makes the ways that an island chooses between."""

_HOT_WORK = 6
_COOL_PRESSURE, _HOT_PRESSURE = 0.15, 0.1
"""In units of `pressure`. More would make the count of late nodes, by which selection ranks, too noisy."""


def cool_run(nodes: int, params: SmoothParams, way: int, rng: np.random.Generator) -> Plan:
    """For an offspring, which should keep the first slots that it inherited."""
    (span, work), beta = _HEATS[way // len(_STEEPNESS)], params.beta * _STEEPNESS[way % len(_STEEPNESS)]
    hot = float(np.clip(log_uniform(*span, rng), params.cold, params.hot))
    return Plan(Cooling(int(work * params.work * nodes), hot, params.cold), beta, _COOL_PRESSURE * params.pressure)


def run_after_lookahead(nodes: int, params: SmoothParams, rng: np.random.Generator) -> Plan:
    """The coolest and steepest way, which keeps most of the calls that looking ahead chose."""
    return cool_run(nodes, params, len(_STEEPNESS) - 1, rng)


def hot_run(nodes: int, params: SmoothParams) -> Plan:
    """Hot and long enough to choose even the sink's first calls anew."""
    work = _HOT_WORK * params.work * nodes
    return Plan(Cooling(work, params.hot, params.cold), params.beta, _HOT_PRESSURE * params.pressure)


def luby_run(nodes: int, params: SmoothParams, effort: Effort) -> Plan:
    """No one way to anneal suits all graphs, so each generation tries its own.

    Lengths follow Luby's sequence, which spends equal time on each. A longer run may start hotter.
    """
    stretch = luby(effort.generation)
    rng = np.random.default_rng([effort.island, effort.generation])
    hottest = min(params.hot, _HEAT_PER_STRETCH * stretch)
    presses = rng.random() < _SHARE_UNDER_PRESSURE
    work = params.work * min(nodes, MOST_NODES_TO_SCALE_WORK_BY) * stretch
    beta = params.beta ** _BETA_BY_ISLAND[effort.island % len(_BETA_BY_ISLAND)]
    hot = hottest / max(1, hottest) ** rng.random() ** 2
    pressure = presses * params.pressure * 0.1 ** rng.random() / stretch**0.5
    if nodes > MOST_NODES_TO_SCALE_WORK_BY and work < _SCANT_WORK_PER_NODE * nodes:
        # There is no time to recover from heat, and the late nodes have few stages in which to gain weight.
        hot, pressure = min(params.hot, 0.5), 4 * params.pressure
    return Plan(Cooling(work, max(params.cold, hot), params.cold), beta, pressure)
