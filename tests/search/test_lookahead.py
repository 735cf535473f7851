import networkx as nx
import numpy as np
from support import arrays

from gls_ray.core.scheduling.tree import is_spanning_forest, schedule_tree
from gls_ray.search.cooling import Cooling
from gls_ray.search.effort import Effort
from gls_ray.search.trees.annealing import Plan, anneal
from gls_ray.search.trees.lookahead import lookahead_tree


def test_looking_ahead_gives_a_spanning_forest():
    for seed in range(10):
        graph = arrays(nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=seed), [0, 7][: 1 + seed % 2])
        assert is_spanning_forest(graph, lookahead_tree(graph, 1 + seed, np.random.default_rng(seed)))


def test_a_caller_leaves_a_neighbour_to_the_node_that_has_no_other():
    """In slot 2, the sink can call 2 or 3, and node 1 only 2."""
    graph = arrays(nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2)]), [0])
    assert {schedule_tree(lookahead_tree(graph, 2, np.random.default_rng(seed))).length for seed in range(20)} == {2}


def test_a_tree_that_must_nearly_double_in_every_slot_is_found():
    """1,000 nodes in 10 slots leave room for only 24 calls that are not made."""
    network = nx.random_labeled_tree(1000, seed=2)
    network.add_edges_from(nx.gnm_random_graph(1000, 2000, seed=2).edges)
    graph = arrays(network, [next(node for node, degree in network.degree if degree == 7)])
    plan, lengths = Plan(Cooling(1_000_000, 1.0, 0.1), 6.0, 0.15), []
    for rng in map(np.random.default_rng, range(8)):
        lengths.append(
            schedule_tree(anneal(graph, lookahead_tree(graph, 10, rng), plan, Effort(10, 11), rng)[0]).length
        )
    assert lengths.count(10) >= 3
