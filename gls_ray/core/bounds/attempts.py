"""Lower bounds with a required delivery. Every bound without one holds too, since attempts can be left out."""

from typing import Any

import numpy as np

from gls_ray.core.bound import Bound
from gls_ray.core.checks.verifier import MOST_ATTEMPTS
from gls_ray.core.demand import RequiredDelivery, cost_of, fewest, lightest_paths
from gls_ray.core.graph import Floats, Graph, Ints, Radio, only_arcs, tails
from gls_ray.core.jit import kernel
from gls_ray.core.scheduling.lagrangian import link_weights, usual_price

from .conflict_cliques import channel_bound

_MOST_ARCS_TIMES_SLOTS, _SUMS_IN_A_STEP = 3_000_000, 20
_MULTIPLIERS = (0.5, 0.15, 1.5)
_MOST_ARCS_FOR_ALL_PRICES = 500_000


def attempt_bounds(graph: Graph, radio: Radio | None, demand: RequiredDelivery, plain: Bound) -> list[Bound]:
    """`plain` is a bound for one attempt on any channels. If every link takes r, a k-th child waits k * r slots."""
    (soonest, choices), attempts = soonest_slots(graph, demand), fewest_attempts(graph, demand)
    needed = attempts[(attempts > 0) & (graph.depth[tails(graph.start)] > 0)]
    each = int(needed.min(initial=MOST_ATTEMPTS))
    bounds = [
        Bound.by_rule(soonest.max(), "path", nodes=np.array([soonest.argmax()]), **choices),
        Bound(plain.slots * each, "attempts", plain.proof and plain.proof | {"attempts": each}),
    ]
    if radio:
        # Only the arcs that can deliver enough count, which makes cliques larger.
        callee, usable = tails(graph.start), attempts > 0
        start, caller = only_arcs(graph.start, graph.neighbour, usable)
        opens, cells = np.full((2, len(soonest)), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(opens, callee[usable], soonest[caller] + 1)
        np.minimum.at(cells, callee[usable], attempts[usable])
        opens[graph.sinks] = 0
        usable_only = graph._replace(start=start, neighbour=caller, depth=opens)
        bounds.append(channel_bound(usable_only, radio, cells, **choices))
    return bounds


def soonest_slots(graph: Graph, demand: RequiredDelivery) -> tuple[Ints, dict[str, Any]]:
    """For each node, at most the fewest attempts along any path that delivers enough. Also what was chosen.

    At any price, a path within the budget takes at least its attempts + price * (cost - budget). That bound is all that
    a large network gets.
    """
    soonest, prices = graph.depth.astype(float), []
    for multiplier in _MULTIPLIERS[: 1 if len(graph.neighbour) > _MOST_ARCS_FOR_ALL_PRICES else None]:
        price = multiplier * usual_price(graph, demand)
        prices.append(list(price.as_integer_ratio()))
        soonest = np.maximum(
            soonest, lightest_paths(graph, link_weights(demand, price)[0])[1] - price * demand.loose_budget
        )
    rounded = np.ceil(soonest - 1e-6).astype(np.int32)
    slots = 2 * int(rounded.max()) + 8
    # The cost of more attempts than the table holds is summed over the periods, each time that it is needed.
    sums = (int(fewest_attempts(graph, demand).max(initial=0)) - demand.cost.shape[1]) * demand.loss.shape[1]
    if slots * len(graph.neighbour) * max(1, sums // _SUMS_IN_A_STEP) > _MOST_ARCS_TIMES_SLOTS:
        return rounded, {"prices": prices, "table": 0}
    exact = (least_costs(graph, demand, slots) > demand.loose_budget).sum(axis=0, dtype=np.int32)
    return np.maximum(rounded, exact), {"prices": prices, "table": slots}


@kernel
def least_costs(graph: Graph, demand: RequiredDelivery, slots: int) -> Floats:
    """Row t has, for each node, the least that a path to it with t attempts in all can cost."""
    least = np.full((slots + 1, len(graph.depth)), np.inf)
    for slot in range(slots + 1):
        for node in range(len(graph.depth)):
            best = 0.0 if graph.depth[node] == 0 else least[max(slot - 1, 0), node]
            for arc in range(graph.start[node], graph.start[node + 1]):
                for attempts in range(1, min(slot, MOST_ATTEMPTS) + 1):
                    before = least[slot - attempts, graph.neighbour[arc]]
                    if before + demand.floor[arc] >= best or before > demand.loose_budget:
                        break
                    best = min(best, before + cost_of(demand, arc, attempts))
            least[slot, node] = best
    return least


@kernel
def fewest_attempts(graph: Graph, demand: RequiredDelivery) -> Ints:
    """For each arc, with its caller as safe as can be. 0 where no number will do."""
    attempts = np.empty(len(graph.neighbour), np.int32)
    for arc, caller in enumerate(graph.neighbour):
        attempts[arc] = fewest(demand, arc, demand.loose_budget - demand.least[caller], MOST_ATTEMPTS)
    return attempts
