import networkx as nx
import numpy as np
from support import arrays

from gls_ray.core.scheduling.tree import is_spanning_forest
from gls_ray.search.credit import Credit, draw
from gls_ray.search.trees.lookahead import lookahead_tree


def test_work_goes_to_the_way_that_pays_and_moves_when_another_does():
    rng, credits = np.random.default_rng(0), [Credit()] * 3
    for paying in (0, 2):
        drawn = []
        for _ in range(600):
            drawn.append(way := draw(tuple(credits), rng))
            credits[way] = credits[way].after(float(way == paying), 1)
        assert drawn[300:].count(paying) > 200 and set(drawn[300:]) == {0, 1, 2}


def test_looking_ahead_gives_a_spanning_forest():
    for seed in range(10):
        graph = arrays(nx.connected_watts_strogatz_graph(40, 4, 0.3, seed=seed), [0, 7][: 1 + seed % 2])
        assert is_spanning_forest(graph, lookahead_tree(graph, 1 + seed, np.random.default_rng(seed)))
