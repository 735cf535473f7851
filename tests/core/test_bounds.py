import random
from collections import Counter

import networkx as nx
import pytest
from support import arrays, as_networkx, brute_force, brute_force_within, radio_cases, radio_of, small_cases

import gls_ray
from gls_ray.core.bounds import basic, capacity
from gls_ray.core.bounds.basic import cheap_bound, degree_bound, distance_bound, log2_bound
from gls_ray.core.bounds.capacity import balanced
from gls_ray.core.bounds.conflict_cliques import channel_bound
from gls_ray.core.problem import Problem
from gls_ray.core.scheduling.tree import is_spanning_forest, schedule_tree, shortest_path_tree
from gls_ray.instances.generators.random_models import dual_homed, hubs


def cut_vertex_bound(graph):
    return (basic.cut_vertex_bound(graph) or [0])[0]


def capacity_bound(graph):
    return (capacity.capacity_bound(graph) or [graph.depth.max()])[0]


BOUNDS = {"log2": log2_bound, "distance": distance_bound, "degree": degree_bound, "cut_vertex": cut_vertex_bound}


def test_no_bound_exceeds_brute_force_and_each_often_meets_it():
    tight = Counter()
    for graph, sinks in [*small_cases(1200, seed=2), *small_cases(200, seed=3, most_nodes=12)]:
        optimum, network = brute_force(graph, sinks), arrays(graph, sinks)
        bounds = {name: bound(network) for name, bound in BOUNDS.items()} | {
            "capacity": capacity_bound(network),
            "all": cheap_bound(Problem(network)).slots,
        }
        assert max(bounds.values()) <= optimum, (graph.edges, sinks, bounds)
        tight.update(name for name, bound in bounds.items() if bound == optimum)
        if nx.is_tree(graph) and len(sinks) == 1:
            assert bounds["cut_vertex"] == optimum
    assert min(tight[name] for name in [*BOUNDS, "capacity"]) > 300


def test_sinks_in_separate_parts():
    graph = nx.disjoint_union(nx.cycle_graph(7), nx.star_graph(3))
    assert cheap_bound(Problem(arrays(graph, [0, 7]))).slots <= brute_force(graph, [0, 7]) == 4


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


def hub_cases(count, seed):
    """A few hubs that share their nodes, which is where capacity counts."""
    rng = random.Random(seed)
    for case in range(count):
        hubs = rng.randint(2, 3)
        graph = nx.path_graph(hubs)
        for node in range(hubs, rng.randint(7, 11)):
            graph.add_edges_from((node, hub) for hub in rng.sample(range(hubs), rng.choice([1, 2, 2, 2])))
        yield graph, rng.sample(list(graph), 1 + (case % 3 == 0))


def test_capacity_holds_for_hubs_and_there_beats_the_other_bounds():
    gains = 0
    for graph, sinks in hub_cases(120, seed=0):
        network = arrays(graph, sinks)
        assert capacity_bound(network) <= brute_force(graph, sinks), (graph.edges, sinks)
        gains += cheap_bound(Problem(network)).by == "capacity"
        first = schedule_tree(shortest_path_tree(network))
        assert is_spanning_forest(network, balanced(network, first))
        assert schedule_tree(balanced(network, first)).length <= first.length
    assert gains > 5


def test_two_hubs_share_their_nodes_evenly():
    result = gls_ray.solve(nx.complete_bipartite_graph(2, 1001), 0, prove=False)
    assert (result.length, result.lower_bound_by, result.optimal) == (502, "capacity", True)


def test_dual_homed_nodes_are_proved_by_the_lumped_lp():
    result = gls_ray.solve(as_networkx(dual_homed(600, 8, seed=1)), 0, time_limit=120, backend="local")
    assert (result.optimal, result.lower_bound_by) == (True, "lp")


def test_the_counting_bound_never_exceeds_brute_force_and_often_leads():
    leads = 0
    for graph, sinks, channels in radio_cases(600, seed=1):
        network = arrays(graph, sinks)
        bound = channel_bound(network, radio_of(graph, channels)).slots
        assert bound <= brute_force_within(graph, sinks, channels), (graph.edges, graph.graph, sinks, channels)
        leads += bound > cheap_bound(Problem(network)).slots
    assert leads > 30


@pytest.mark.parametrize(("channels", "length"), [(1, 299), (2, 150), (5, 62), (100, 9)])
def test_a_complete_graph_is_proved_before_any_search(channels, length):
    result = gls_ray.solve(nx.complete_graph(300), 0, channels=channels)
    assert (result.length, result.optimal, result.generations) == (length, True, 0)
