import random
from collections import Counter

import networkx as nx
import pytest
from lossy import fits, lossy_cases, with_ratios
from support import INSTANCES, needs_instances
from traces import read_bursts, replayed

import gls_ray
from gls_ray import Individual, InputError

QUICK = {"prove": False, "backend": "local", "islands": 1, "workers": 1}


def field(nodes=40, seed=1):
    graph = nx.random_geometric_graph(nodes, 2 / nodes**0.5, seed=seed)
    return with_ratios(graph.subgraph(nx.node_connected_component(graph, 0)).copy(), random.Random(seed))


def test_the_search_reaches_brute_force():
    for graph, sinks, settings in lossy_cases(40, 3):
        result = gls_ray.solve(graph, sinks, generations=2, parameters={"work": 30}, **QUICK, **settings)
        assert fits(graph, sinks, result.length, **settings) and not fits(graph, sinks, result.length - 1, **settings)


@pytest.mark.parametrize("algorithm", ["gls", "gls_paper", "rh", "tba", "ndr", "etx"])
def test_every_algorithm_meets_the_target_and_leaves_the_leaves_alone(algorithm):
    graph = field(20)
    leaves = graph.graph["leaf_only"] = [node for node, _ in sorted(graph.degree, key=lambda one: -one[1]) if node][:2]
    for target in (0.99, None):
        result = gls_ray.solve(graph, 0, algorithm, generations=1, channels=2, min_delivery=target, **QUICK)
        assert result.worst_delivery >= (target or 0) and not {one.receiver for one in result.schedule} & set(leaves)


@pytest.mark.parametrize(("nodes", "channels"), [(40, 1), (40, None), (400, 4)])
def test_one_seed_gives_one_schedule_that_beats_practice(nodes, channels):
    settings = {"min_delivery": 0.99, "channels": channels, "generations": 2, "prove": False, "backend": "local"}
    one, other = (gls_ray.solve(field(nodes), 0, islands=2, workers=workers, **settings) for workers in (1, 2))
    assert (
        one.schedule == other.schedule and one.length < 0.9 * gls_ray.solve(field(nodes), 0, "etx", **settings).length
    )


def test_a_table_of_costs_that_is_too_narrow_changes_nothing(monkeypatch):
    def solved():
        result = gls_ray.solve(field(), 0, generations=0, min_delivery=0.999999, **QUICK)
        return result.schedule, result.lower_bound

    wide = solved()
    monkeypatch.setattr("gls_ray.core.demand._TABLE_ENTRIES", 1)
    assert solved() == wide


def test_etx_takes_the_least_etx_and_the_root_of_the_target():
    graph = nx.cycle_graph(3)
    graph.graph["delivery"] = {(0, 1): 0.9, (1, 2): 0.8, (0, 2): 0.5}
    result = gls_ray.solve(graph, 0, "etx", min_delivery=0.99)
    assert Counter(one[1:3] for one in result.schedule) == {(1, 0): 3, (2, 1): 4}  # 0.2^3 is above 1 - 0.99^0.5.
    assert result.tree.edges[2, 1]["attempts"] == 4 and result.worst_delivery == pytest.approx(0.999 * 0.9984)


def test_a_users_operator_for_trees_keeps_working():
    def mutate(individual):
        return Individual(individual.parent.copy())

    parameters = {"mutate": mutate, "mutation_probability": 1.0, "work": 10}
    assert (
        gls_ray.solve(field(), 0, generations=2, min_delivery=0.9, parameters=parameters, **QUICK).worst_delivery >= 0.9
    )


@pytest.mark.parametrize(
    ("periods", "target", "message"),
    [
        ([1, 1, 1, 0], 0.99, r"1 \(0.7499.*instance.exclude=\[1\]"),
        (None, 0.99, "instance.delivery"),
        ([0.9], 99, "write 0.99"),
        ([0.9], 0, "above 0"),
        ([0.9], 1, "no schedule"),
    ],
)
def test_a_target_that_cannot_be_met_is_refused(periods, target, message):
    graph = nx.path_graph(2)
    if periods:
        graph.graph |= {"periods": {(1, 0): periods}, "delivery": {(1, 0): sum(periods) / len(periods)}}
    with pytest.raises(InputError, match=message):
        gls_ray.solve(graph, 0, min_delivery=target)


@needs_instances
@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_packets_played_on_the_trace_arrive_as_stated(direction):
    path, hopping = INSTANCES / "real/soda.k7.gz", [15, 20, 25, 26]
    graph = gls_ray.read(path, hopping=hopping)
    result = gls_ray.solve(graph, "0", generations=1, min_delivery=0.95, direction=direction, **QUICK)
    played = replayed(read_bursts(path), result.schedule, ["0"], hopping, 150, direction)
    stated = dict(zip(result.network.names, result.deliveries, strict=True))
    assert max(abs(share - stated[node]) for node, share in played.items()) < 0.02
    assert sum(played.values()) / len(played) == pytest.approx(result.expected_delivery, abs=0.006)
