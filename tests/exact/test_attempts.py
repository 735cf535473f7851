import numpy as np
import pytest
from gls_ray.exact import budget, sat
from gls_ray.exact.calls import Scope
from lossy import fits, lossy_cases

import gls_ray
from gls_ray.core.bounds import cheap_bound
from gls_ray.core.demand import demand_of
from gls_ray.core.graph import Radio
from gls_ray.core.run import timetable_of
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.proving import few_targets


@pytest.mark.parametrize(("steps", "count"), [(budget._STEPS, 240), (1, 60)])
def test_sat_equals_brute_force_and_no_bound_exceeds_it(monkeypatch, steps, count):
    """With one step the clauses know next to nothing of the budget, and the check of each solution has to do it."""
    monkeypatch.setattr(budget, "_STEPS", steps)
    named = set()
    for graph, sinks, settings in lossy_cases(count, steps):
        network, (channels, target, direction) = from_networkx(graph, sinks), settings.values()
        radio, demand = channels and Radio(*network.earshot, channels), demand_of(network, direction, target)
        scope, slots = Scope(radio, demand=demand), 1
        while (schedule := sat.decide(network.graph, slots, "cadical195", scope)) is None:
            slots += 1
        assert network.check(timetable_of(schedule, direction), direction, channels, target) == slots
        assert fits(graph, sinks, slots, **settings) and not fits(graph, sinks, slots - 1, **settings)
        bound, name = cheap_bound(network.graph, radio, demand)
        named.add(name)
        assert bound <= slots
        some = few_targets.towards(network.graph, np.array([network.graph.depth.argmax()]), radio, demand)
        assert sat.decide(network.graph, slots, "cadical195", some) is not None
    assert {"path", "channels", "attempts"} <= named


@pytest.mark.parametrize("algorithm", ["sat", "ip_time", "ip1"])
def test_an_exact_method_calls_optimal_only_what_is(algorithm):
    for graph, sinks, settings in lossy_cases(40, 7):
        if (quick := gls_ray.solve(graph, sinks, "etx", **settings)).length - quick.lower_bound > 2:
            break
    result = gls_ray.solve(graph, sinks, algorithm, **settings)
    assert result.worst_delivery >= settings["min_delivery"] and (result.optimal or algorithm != "sat")
    assert not fits(graph, sinks, result.lower_bound - 1, **settings)
