"""The search under a limit on channels."""

import networkx as nx
import numpy as np
import pytest
from support import arrays, as_networkx, brute_force_within, checked_length, radio_cases, radio_of, replay

import gls_ray
from gls_ray.algorithms import ALGORITHMS
from gls_ray.core.graph import Radio
from gls_ray.core.scheduling import greedy
from gls_ray.core.scheduling.tree import schedule_tree
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.instances.generators.random_models import corridor, sensor_field
from gls_ray.search.cells.annealing import Plan, anneal_cells
from gls_ray.search.cells.merging import merge
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.rand import stream
from gls_ray.search.regions import region
from gls_ray.search.trees.random_trees import random_min_degree

QUICK = {"prove": False, "backend": "local", "islands": 1, "time_limit": 120}
FIELD = as_networkx(sensor_field(400, 16, seed=1))
HOT = Plan(Cooling(5000, 5.0, 1.0), beta=2.0, urgency=0.1, pressure=0.1, justifying=0.5)


def never():
    return False


def test_every_operator_keeps_to_the_limit():
    rng, merged = np.random.default_rng(0), 0
    for graph, sinks, channels in radio_cases(300, seed=6, most_nodes=40):
        network, radio = arrays(graph, sinks), radio_of(graph, channels)
        tree = random_min_degree(network, stream(rng))
        first = greedy.within_limit(network, radio, schedule_tree(tree), never)
        assert np.array_equal(first.parent, tree)
        mother, father = (
            anneal_cells(network, radio, first, region(network, first, 10, rng), HOT, Effort(0, 0), rng)[0]
            for _ in range(2)
        )
        child = merge(network, radio, mother, father)
        for schedule in (first, greedy.quick_schedule(network, radio, never), mother, father, child or mother):
            checked_length(graph, sinks, schedule, channels)
        if child:
            merged += not np.array_equal(child.slot, father.slot)
            assert (3.0**child.slot).sum() < (3.0**mother.slot).sum() and child.length <= mother.length
    assert merged > 10


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_keeps_to_the_limit(algorithm):
    graph, sinks = nx.wheel_graph(7), [1, 4]
    graph.graph["overheard"] = [(2, 5), (3, 6)]
    direction = ("convergecast", "broadcast")[len(algorithm) % 2]
    result = gls_ray.solve(graph, sinks, algorithm, channels=1, direction=direction)
    assert result.lower_bound <= brute_force_within(graph, sinks, 1) <= replay(graph, sinks, result.schedule, direction)
    assert (result.channels, result.channels_used) == (1, 1)
    assert result.optimal or algorithm not in ("gls", "sat", "ip_time")


def test_gls_finds_the_optimum_of_small_graphs_and_ndr_a_schedule():
    for graph, sinks, channels in radio_cases(100, seed=7):
        optimum = brute_force_within(graph, sinks, channels)
        result = gls_ray.solve(graph, sinks, channels=channels, generations=3, **QUICK)
        assert replay(graph, sinks, result.schedule) == optimum and result.channels_used <= channels
        baseline = gls_ray.solve(graph, sinks, "ndr", channels=channels)
        assert replay(graph, sinks, baseline.schedule) >= optimum and baseline.channels_used <= channels


def test_on_one_channel_gls_is_a_fifth_shorter_than_ndr():
    baseline, result = gls_ray.solve(FIELD, 0, "ndr"), gls_ray.solve(FIELD, 0, channels=1, generations=6, **QUICK)
    assert baseline.channels_used == 1
    assert replay(FIELD, [0], result.schedule) <= 0.8 * replay(FIELD, [0], baseline.schedule)


def test_ndr_grows_its_tree_by_depth_and_children():
    # The sink takes 1, at cost 0. Then 1 (depth 1, degree 2) is preferred to the sink (a child, degree 3).
    result = gls_ray.solve(nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)]), 0, "ndr")
    assert set(result.tree.edges) == {(1, 0), (2, 1), (3, 0)} and result.length == 3


def test_a_limit_that_never_binds_changes_nothing():
    graph = as_networkx(butterfly(7))
    free, limited = (gls_ray.solve(graph, 0, channels=limit, generations=3, **QUICK) for limit in (None, 16))
    assert [one[:3] for one in free.schedule] == [one[:3] for one in limited.schedule] and free.moves == limited.moves


def test_operators_written_for_trees_keep_working():
    def mate(mother, father, rng):
        return gls_ray.Individual((mother if rng.random() < 0.5 else father).parent)

    parameters = {"mate": mate, "improve": "gls_ray.search.paper_operators.improve", "select": "deap.tools.selBest"}
    result = gls_ray.solve(FIELD, 0, channels=2, generations=3, parameters=parameters, **QUICK)
    assert replay(FIELD, [0], result.schedule) == result.length and result.channels_used == 2


def test_a_corridor_takes_thousands_of_slots():
    graph = as_networkx(corridor(12_000))
    result = gls_ray.solve(graph, 0, channels=1, generations=1, parameters={"work": 50}, **QUICK)
    assert 2000 < result.lower_bound <= result.length < gls_ray.solve(graph, 0, "ndr").length


def test_out_of_time_the_last_nodes_get_a_slot_each(monkeypatch):
    monkeypatch.setattr(greedy, "_WORK_BETWEEN_CANCEL_CHECKS", 500)
    monkeypatch.setattr(greedy, "_FREE_WORK_PER_ARC", 0)
    network = arrays(FIELD)
    schedule = greedy.quick_schedule(network, Radio(network.start, network.neighbour, 1), lambda: True)
    assert 300 < checked_length(FIELD, [0], schedule, 1) < 400
