import networkx as nx
import numpy as np
import pytest
from support import arrays, brute_force, small_cases

import gls_ray
from gls_ray.core.scheduling.tree import is_spanning_forest, schedule_tree, shortest_path_tree


@pytest.mark.parametrize("seed", range(40))
def test_a_tree_takes_the_broadcast_time_that_networkx_gives(seed):
    tree = nx.random_labeled_tree(3 + 3 * seed, seed=seed)
    for sink in (0, 2):
        assert schedule_tree(shortest_path_tree(arrays(tree, sink))).length == nx.tree_broadcast_time(tree, sink)


def test_a_forest_gets_its_shortest_schedule():
    for graph, sinks in small_cases(100, seed=1):
        parent = shortest_path_tree(arrays(graph, sinks))
        forest = nx.empty_graph(len(graph))
        forest.add_edges_from((node, above) for node, above in enumerate(parent.tolist()) if above >= 0)
        assert schedule_tree(parent).length == brute_force(forest, sinks)


@pytest.mark.parametrize("algorithm", ["gls", "gls_paper", "rh", "tba"])
@pytest.mark.parametrize("graph", [nx.path_graph(100_000), nx.star_graph(100_000)], ids=["path", "star"])
def test_the_deepest_and_the_widest_tree(graph, algorithm):
    result = gls_ray.solve(graph, 0, algorithm, time_limit=3)
    assert (result.length, result.optimal, result.lower_bound_by) == (len(graph) - 1, True, "tree")


@pytest.mark.parametrize(
    "parent", [[-1, 2, 1, 0], [-1, 0, 0, 0], [-1, 0, 1], [-1, 0, -1, 0], [-1, 0, 9, 0], [1, 0, 1, 0]]
)
def test_what_is_no_spanning_forest_is_told_from_what_is(parent):
    ring = arrays(nx.cycle_graph(4))
    assert is_spanning_forest(ring, np.array([-1, 0, 1, 0], np.int32))
    assert not is_spanning_forest(ring, np.array(parent, np.int32))
