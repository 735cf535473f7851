from collections import Counter

import networkx as nx
import pytest
from support import arrays, as_networkx, brute_force, small_cases

import gls_ray
from gls_ray.core.bounds import BOUNDS, cheap_bound, cut_vertex_bound, degree_bound, distance_bound, log2_bound
from gls_ray.instances.generators.random_models import hubs


def test_no_bound_exceeds_brute_force_and_each_often_meets_it():
    tight = Counter()
    for graph, sinks in [*small_cases(1200, seed=2), *small_cases(200, seed=3, most_nodes=12)]:
        optimum, network = brute_force(graph, sinks), arrays(graph, sinks)
        bounds = {name: bound(network) for name, bound in BOUNDS.items()} | {"all": cheap_bound(network)[0]}
        assert max(bounds.values()) <= optimum, (graph.edges, sinks, bounds)
        tight.update(name for name, bound in bounds.items() if bound == optimum)
        if nx.is_tree(graph) and len(sinks) == 1:
            assert bounds["cut_vertex"] == optimum
    assert min(tight[name] for name in BOUNDS) > 300


def test_sinks_in_separate_parts():
    graph = nx.disjoint_union(nx.cycle_graph(7), nx.star_graph(3))
    assert cheap_bound(arrays(graph, [0, 7]))[0] <= brute_force(graph, [0, 7]) == 4


@pytest.mark.parametrize(
    ("bound", "graph", "sinks", "expected"),
    [
        (log2_bound, nx.complete_graph(16), 0, 4),
        (log2_bound, nx.complete_graph(17), 0, 5),
        (log2_bound, nx.complete_graph(17), [0, 1, 2], 3),
        (distance_bound, nx.cycle_graph(20), 0, 10),
        (distance_bound, nx.cycle_graph(21), 0, 11),
        (degree_bound, nx.random_regular_graph(3, 64, seed=0), 0, 7),
        (cut_vertex_bound, nx.windmill_graph(10, 4), 0, 11),
    ],
)
def test_known_values(bound, graph, sinks, expected):
    assert bound(arrays(graph, sinks)) == expected


def test_equal_hubs_cannot_all_be_reached_at_once():
    graph = nx.complete_graph(6)
    graph.add_edges_from((hub, (hub, leaf)) for hub in range(6) for leaf in range(300))
    assert cut_vertex_bound(arrays(graph)) == 303


@pytest.mark.parametrize("seed", range(5))
def test_hubs_are_proved_by_the_cheap_bounds_without_ray(seed):
    result = gls_ray.solve(as_networkx(hubs(10, 400, seed)), 0)
    assert (result.optimal, result.lower_bound_by, result.backend) == (True, "cut_vertex", "local")
