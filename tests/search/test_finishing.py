import random

import networkx as nx
import numpy as np
import pytest
from support import arrays, as_networkx, brute_force

import gls_ray
from gls_ray.core.problem import Problem
from gls_ray.core.scheduling.tree import is_spanning_forest, schedule_tree, shortest_path_tree
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.search.effort import Effort
from gls_ray.search.loop import Island, Search
from gls_ray.search.params import SmoothParams
from gls_ray.search.trees import finishing

QUICK = {"prove": False, "backend": "local", "time_limit": 120}


def finished(graph, horizon, cancelled=lambda: False):
    start = schedule_tree(shortest_path_tree(graph))
    return start, finishing.finish(
        graph, start, horizon, Effort(0, 0, cancelled=cancelled), np.random.default_rng(0)
    ).tree


def test_a_finished_tree_is_short_enough_and_keeps_its_first_calls():
    rng, found = random.Random(0), 0
    for seed in range(60):
        network = nx.connected_watts_strogatz_graph(rng.randint(20, 60), 4, 0.3, seed=seed)
        graph = arrays(network)
        horizon = schedule_tree(shortest_path_tree(graph)).length - 1
        start, tree = finished(graph, horizon)
        if tree is not None:
            found += 1
            assert is_spanning_forest(graph, tree) and schedule_tree(tree).length <= horizon
            assert np.array_equal(tree[start.slot <= horizon - 6], start.parent[start.slot <= horizon - 6])
    assert found > 30


def test_it_never_beats_brute_force():
    tried = 0
    for seed in range(40):
        network = nx.random_labeled_tree(11, seed=seed)
        network.add_edge(*random.Random(seed).sample(range(11), 2))
        optimum = brute_force(network, [0])
        tried += optimum > 5
        assert finished(arrays(network), optimum - 1)[1] is None
    assert tried > 10


def test_a_process_gives_the_same_tree_and_can_be_cancelled(monkeypatch):
    graph = arrays(nx.connected_watts_strogatz_graph(60, 4, 0.3, seed=1))
    horizon = schedule_tree(shortest_path_tree(graph)).length - 1
    here = finished(graph, horizon)[1]
    monkeypatch.setattr(finishing, "_FEWEST_CLAUSES_FOR_A_PROCESS", 0)
    assert here is not None and np.array_equal(finished(graph, horizon)[1], here)
    answers = iter([False])
    assert finished(graph, horizon, lambda: next(answers, True))[1] is None


def test_its_refusals_are_no_bound():
    """Butterfly 5 needs 9 slots, so every try for 8 fails. Only a prover may say so."""
    result = gls_ray.solve(as_networkx(butterfly(5)), 0, generations=30, islands=1, **QUICK)
    assert (result.length, result.lower_bound) == (9, 8) and result.logbook[-1]["late"] > 0


@pytest.mark.parametrize("interval", [24, 0])
def test_it_saves_the_slot_that_the_islands_leave(interval):
    parameters = {"improve": lambda individual: individual, "finish_interval": interval}
    result = gls_ray.solve(as_networkx(butterfly(8)), 0, generations=10, islands=1, parameters=parameters, **QUICK)
    assert result.length == (14 if interval else 15)


def test_an_island_that_restarts_keeps_its_best_but_sends_a_new_tree():
    evolution = Search(Problem(butterfly(5).graph), SmoothParams(restart_after=3), 0).evolution(lambda: False)
    island = evolution.initialise(Island(0), [])
    while not island.started_in and island.generation < 100:
        before, island = island, evolution.advance(island, [], 0)
    assert island.started_in == before.gained_in + 3 and len(island.population) < len(before.population)
    assert island.best.fitness >= before.best.fitness and island.best.length == 9
    assert any(island.emigrant is one for one in island.population)


def test_a_formula_is_refused_by_its_clauses_and_not_by_its_calls():
    dense, sparse = (arrays(nx.random_regular_graph(degree, 3000, seed=0)) for degree in (50, 4))
    early = np.arange(0, 3000, 10, dtype=np.int32)
    assert finishing._window(dense, early, 5) is None
    window = finishing._window(sparse, early, 6)
    built = np.count_nonzero(np.frombuffer(finishing._clauses(window), np.int32) == 0)
    assert 0.7 * window.clauses < built <= window.clauses
