import math
import random

import networkx as nx
import numpy as np
import pytest
from gls_ray.exact import ip1, ip2, ip_time
from support import (
    arrays,
    brute_force,
    brute_force_within,
    checked_length,
    found,
    leaf_cases,
    question,
    radio_of,
    refutes,
    slots_of,
)

import gls_ray
from gls_ray.core.bounds.basic import cheap_bound
from gls_ray.core.graph import Schedule
from gls_ray.core.problem import Problem
from gls_ray.proving import terminals


def test_no_bound_exceeds_brute_force_and_sat_equals_it():
    hindered = 0
    for graph, sinks, channels, calls in leaf_cases(400, 1, 9):
        network, radio = arrays(graph, sinks), radio_of(graph, channels)
        optimum, within = brute_force(calls, sinks), brute_force_within(graph, sinks, channels, calls)
        far = np.array([network.depth.argmax()])
        for limit, slots in ((None, optimum), (radio, within)):
            assert cheap_bound(Problem(network, limit)).slots <= slots, (graph.edges, graph.graph, sinks)
            assert checked_length(graph, sinks, found(question(network, slots, limit)), limit and channels) == slots
            assert found(question(network, slots - 1, limit)) is None
            assert found(terminals.towards(question(network, slots, limit), far))
        assert not refutes(question(network, optimum), True, 4) and not refutes(
            question(network, optimum, exact_until=1), False, 0
        )
        hindered += optimum > brute_force(graph, sinks)
    assert hindered > 20


@pytest.mark.parametrize("model", [ip1, ip2, ip_time])
def test_the_integer_programmes_equal_brute_force(model):
    for graph, sinks, _, calls in leaf_cases(50, 2, 6):
        findings, network = [], arrays(graph, sinks)
        if model is ip_time:
            model.descend(findings.append, question(network, len(graph)), "HiGHS", math.inf)
        else:
            model.solve_model(findings.append, network, "HiGHS", math.inf)
        shortest = min(checked_length(graph, sinks, one) for one in findings if isinstance(one, Schedule))
        assert shortest == max(one for one in slots_of(findings) if isinstance(one, int)) == brute_force(calls, sinks)


@pytest.mark.parametrize("channels", [None, 1])
@pytest.mark.parametrize("graph", [nx.grid_2d_graph(9, 70), nx.barabasi_albert_graph(300, 3, seed=1)])
def test_the_searches_on_wide_networks_and_hubs_leave_them_alone(graph, channels):
    graph, rng = nx.convert_node_labels_to_integers(graph), random.Random(0)
    leaves = graph.graph["leaf_only"] = [
        node for node in nx.maximal_independent_set(graph, [5], seed=0) if node and rng.random() < 0.2
    ]
    graph.graph["delivery"] = {link: rng.uniform(0.6, 1) for link in graph.edges}
    result = gls_ray.solve(
        graph, 0, channels=channels, generations=5, prove=False, backend="local", parameters={"work": 40}
    )
    assert leaves and not {one.receiver for one in result.schedule} & set(leaves)


def test_a_node_that_only_a_leaf_could_relay_is_named():
    with pytest.raises(gls_ray.InputError, match="1 node cannot reach a sink: c. Only nodes that may not relay"):
        gls_ray.solve(nx.Graph(["ab", "bc"], leaf_only=["b"]), "a")
