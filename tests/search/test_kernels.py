from collections import Counter

import networkx as nx
import numba
import numpy as np
import pytest
from support import arrays, small_cases

from gls_ray.core.scheduling.tree import is_spanning_forest, rank_children, schedule_tree, shortest_path_tree
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.rand import stream
from gls_ray.search.trees.annealing import Plan, anneal
from gls_ray.search.trees.descent import descend
from gls_ray.search.trees.ordered_tree import is_below, move, ordered_tree, reweigh
from gls_ray.search.trees.random_trees import random_min_degree, random_shortest_path
from gls_ray.search.trees.variation import graft, mix_arcs, rewire


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def neighbouring_trees(graph, parent):
    for node in np.flatnonzero(parent >= 0):
        for host in graph.neighbour[graph.start[node] : graph.start[node + 1]]:
            changed = parent.copy()
            changed[node] = host
            if is_spanning_forest(graph, changed):
                yield changed


def test_every_operator_makes_a_spanning_forest(rng):
    for graph in (arrays(*case) for case in small_cases(400, seed=9, most_nodes=30)):
        mother, father = (random_min_degree(graph, stream(rng)) for _ in range(2))
        mixed = mix_arcs(graph, mother, father, stream(rng))
        grafted = graft(mother, father, rank_children(father)[0], int(rng.integers(len(father))))
        mutant = rewire(graph, mother, 3, stream(rng))
        annealed = anneal(graph, mother, Plan(Cooling(3000, 50.0, 0.1), 3.0, 0.5), Effort(0, len(mother) - 1), rng)[0]
        assert all(is_spanning_forest(graph, tree) for tree in (mother, father, mixed, grafted, mutant, annealed))
        assert all(((child == mother) | (child == father)).all() for child in (mixed, grafted))
        assert np.count_nonzero(mutant != mother) <= 3


def test_random_shortest_path_trees_are_that_and_vary(rng):
    graph = arrays(nx.grid_2d_graph(6, 6), (0, 0))
    trees = [random_shortest_path(graph, stream(rng)) for _ in range(20)]
    assert all((graph.depth[tree[1:]] == graph.depth[1:] - 1).all() for tree in trees)
    assert len({tree.tobytes() for tree in trees}) == 20


def test_random_min_degree_favours_low_degrees(rng):
    # In K4 the last node picks among degrees 2, 1, 1, so a star comes once in 5 times, and not once in 3.
    graph = arrays(nx.complete_graph(4))
    stars = Counter(max(Counter([1, 2, 3, *random_min_degree(graph, stream(rng))[1:]]).values()) for _ in range(4000))
    assert stars[3] / 4000 == pytest.approx(0.2, abs=0.03)


def test_the_descent_ends_where_no_change_of_one_parent_helps(rng):
    improved = 0
    for graph in (arrays(*case) for case in small_cases(150, seed=10, most_nodes=16)):
        first = random_min_degree(graph, stream(rng))
        last = descend(graph, first, lambda: False)[0]
        length = schedule_tree(last).length
        assert length == min(schedule_tree(tree).length for tree in neighbouring_trees(graph, last))
        assert length <= min(schedule_tree(tree).length for tree in neighbouring_trees(graph, first))
        improved += length < schedule_tree(first).length
    assert improved > 20


def test_moves_keep_the_invariant_of_the_ordered_tree(rng):
    @numba.njit
    def try_move(tree, mover, host):
        if not is_below(tree, host, mover):
            move(tree, mover, host)

    graph = arrays(nx.connected_watts_strogatz_graph(80, 6, 0.3, seed=1), [0, 40])
    tree = ordered_tree(graph, shortest_path_tree(graph), 3.0)
    for mover in rng.choice(np.flatnonzero(graph.depth), 500).tolist():
        host = int(rng.choice(graph.neighbour[graph.start[mover] : graph.start[mover + 1]]))
        try_move(tree, mover, host)
        slot = tree.node["slot"]
        assert np.array_equal(np.bincount(slot, minlength=81), tree.in_slot)
        assert tree.node["score"][graph.sinks].sum() == pytest.approx((3.0**slot).sum(), rel=0.2)
    for index, node in enumerate(tree.node):
        children = tree.node[tree.child[node["first"] : node["first"] + node["count"]]]
        assert (children["parent"] == index).all() and (np.diff(children["score"]) <= 0).all()
        assert children["slot"].tolist() == list(range(node["slot"] + 1, node["slot"] + 1 + node["count"]))
    reweigh(tree, graph.sinks, 80, 0.0)
    assert tree.node["score"][graph.sinks].sum() == pytest.approx((3.0 ** tree.node["slot"]).sum())


@pytest.mark.parametrize("graph", [nx.circular_ladder_graph(2000), nx.complete_bipartite_graph(2, 1500)])
def test_deep_trees_and_large_hubs_do_not_overflow(graph, rng):
    graph = arrays(graph)
    first = random_min_degree(graph, stream(rng)) if graph.depth.max() > 2 else shortest_path_tree(graph)
    length = schedule_tree(first).length
    assert np.isfinite(ordered_tree(graph, first, 5.0).node["score"]).all()
    assert (
        schedule_tree(anneal(graph, first, Plan(Cooling(10**7, 0.1, 0.1), 5.0, 0), Effort(0, length), rng)[0]).length
        < length
    )
