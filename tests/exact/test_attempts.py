import networkx as nx
import numpy as np
import pytest
from gls_ray.exact import budget
from lossy import fits, lossy_cases
from support import found, question

import gls_ray
from gls_ray.core.bounds.basic import cheap_bound
from gls_ray.core.demand import demand_of
from gls_ray.core.graph import Radio
from gls_ray.core.problem import Problem
from gls_ray.core.run import timetable_of
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.proving import terminals
from gls_ray.report.summary import rounded_down


@pytest.mark.parametrize(("steps", "count"), [(budget._STEPS, 240), (1, 60)])
def test_sat_equals_brute_force_and_no_bound_exceeds_it(monkeypatch, steps, count):
    """With one step the clauses know next to nothing of the budget, and the check of each solution has to do it."""
    monkeypatch.setattr(budget, "_STEPS", steps)
    named = set()
    for graph, sinks, settings in lossy_cases(count, steps):
        network, (channels, target, direction) = from_networkx(graph, sinks), settings.values()
        radio, demand = channels and Radio(*network.earshot, channels), demand_of(network, direction, target)
        slots = 1
        while (schedule := found(question(network.graph, slots, radio, demand))) is None:
            slots += 1
        assert network.check(timetable_of(schedule, direction), direction, channels, target) == slots
        assert fits(graph, sinks, slots, **settings) and not fits(graph, sinks, slots - 1, **settings)
        bound, name, *_ = cheap_bound(Problem(network.graph, radio, demand))
        named.add(name)
        assert bound <= slots
        some = terminals.towards(
            question(network.graph, slots, radio, demand), np.array([network.graph.depth.argmax()])
        )
        assert found(some) is not None
    assert {"path", "channels", "attempts"} <= named


@pytest.mark.parametrize("algorithm", ["sat", "ip_time", "ip1"])
def test_an_exact_method_calls_optimal_only_what_is(algorithm):
    for graph, sinks, settings in lossy_cases(40, 7):
        if (quick := gls_ray.solve(graph, sinks, "etx", **settings)).length - quick.lower_bound > 2:
            break
    result = gls_ray.solve(graph, sinks, algorithm, **settings)
    assert result.worst_delivery >= settings["min_delivery"] and (result.optimal or algorithm != "sat")
    assert not fits(graph, sinks, result.lower_bound - 1, **settings)


@pytest.mark.parametrize("algorithm", ["sat", "gls"])
@pytest.mark.parametrize("excess", [0, 5.3e-10, 9.7e-10, 1.03e-9, 1e-8])
def test_no_bound_passes_what_the_verifier_accepts(algorithm, excess):
    graph = nx.Graph([(0, 1)], delivery={(0, 1): 0.5})
    result = gls_ray.solve(graph, 0, algorithm, min_delivery=1 - 0.5**3 / (1 + excess), time_limit=1, backend="local")
    assert result.lower_bound <= (3 if excess < 1e-9 else 4) <= result.length
    assert result.optimal or 9.5e-10 < excess < 1.05e-9


def test_a_delivery_is_never_printed_as_more_than_it_is():
    assert [rounded_down(one) for one in (0.9899995, 0.99, 1 - 0.1**2, 0.76, 1)] == [
        "0.989",
        "0.9900",
        "0.9900",
        "0.760",
        "1.000",
    ]


def test_a_solver_that_is_not_incremental_gets_its_lazy_cuts(monkeypatch):
    monkeypatch.setattr(budget, "_STEPS", 1)
    for graph, sinks, settings in lossy_cases(8, 3):
        network, (channels, target, direction) = from_networkx(graph, sinks), settings.values()
        limits = channels and Radio(*network.earshot, channels), demand_of(network, direction, target)
        slots = next(slots for slots in range(1, 99) if found(question(network.graph, slots, *limits), "kissat404"))
        assert fits(graph, sinks, slots, **settings) and not fits(graph, sinks, slots - 1, **settings)
