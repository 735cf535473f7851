import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from support import INSTANCES, arrays, needs_instances, replay, small_cases

import gls_ray
from gls_ray.core.scheduling.tree import is_spanning_forest, schedule_tree


def delivered(graph, parent, direction):
    def way(node):
        arc = (node, parent[node]) if direction == "convergecast" else (parent[node], node)
        return 1 if parent[node] < 0 else graph.graph["delivery"][arc] * way(parent[node])

    return np.mean([way(node) for node in graph if parent[node] >= 0])


def with_ratios(graph, rng):
    graph.graph["delivery"] = {arc: rng.uniform(0.5, 1) for arc in graph.to_directed().edges}
    return graph


@pytest.mark.parametrize(("direction", "spare"), [("convergecast", 0), ("broadcast", 0), ("convergecast", 1)])
def test_it_finds_the_most_reliable_of_all_trees_that_are_short_enough(direction, spare):
    rng = random.Random(spare)
    for graph, sinks in small_cases(25, seed=8, most_nodes=7):
        network = arrays(with_ratios(graph, rng), sinks)
        choices = itertools.product(*([-1] if node in sinks else graph[node] for node in range(len(graph))))
        trees = [tree for choice in choices if is_spanning_forest(network, tree := np.array(choice, np.int32))]
        allowed = min(schedule_tree(tree).length for tree in trees) + spare
        most = max(delivered(graph, tree, direction) for tree in trees if schedule_tree(tree).length <= allowed)
        result = gls_ray.solve(graph, sinks, direction=direction, target=allowed, time_limit=120, backend="local")
        assert replay(graph, sinks, result.schedule, direction) <= allowed
        assert result.expected_delivery == pytest.approx(most)
        assert result.weakest_link[2] == min(graph.graph["delivery"][one[1:3]] for one in result.schedule)


def test_under_a_limit_too_and_not_for_the_baselines():
    bare = nx.random_geometric_graph(40, 0.4, seed=1)
    graph, gains = with_ratios(bare.copy(), random.Random(0)), []
    for seed in range(5):
        settings = {"channels": 1, "generations": 2, "prove": False, "islands": 2, "time_limit": 120, "seed": seed}
        blind, result = (gls_ray.solve(one, 0, **settings) for one in (bare, graph))
        ways = (nx.shortest_path(blind.tree, node, 0) for node in range(1, 40))
        before = np.mean([math.prod(graph.graph["delivery"][arc] for arc in itertools.pairwise(way)) for way in ways])
        assert replay(graph, [0], result.schedule) <= blind.length and result.channels_used == 1
        assert blind.expected_delivery is None
        gains.append(result.expected_delivery / before)
    assert np.mean(gains) > 1.2
    assert gls_ray.solve(graph, 0, "tba").schedule == gls_ray.solve(bare, 0, "tba").schedule


@needs_instances
@pytest.mark.parametrize(("target", "length", "delivery"), [(None, 9, 0.7), (10, 10, 0.78)])
def test_the_grenoble_trace(target, length, delivery):
    graph = gls_ray.read(INSTANCES / "real/grenoble.k7.gz")
    result = gls_ray.solve(graph, 0, target=target, time_limit=120, backend="local")
    assert (len(graph.edges), len(graph.graph["overheard"])) == (149, 243 - 149)
    assert (replay(graph, ["0"], result.schedule), result.lower_bound) == (length, 9)
    assert result.expected_delivery >= delivery
