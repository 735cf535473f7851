import re

import networkx as nx
import numpy as np
import pytest

import gls_ray
from gls_ray import InputError, read

LABELLED = (
    'graph [ node [ id 1 label "Rome" ] node [ id 2 label "twin" ] node [ id 3 label "twin" ] node [ id 4 ] '
    + "".join(f"edge [ source 1 target {node} ] " for node in (2, 3, 4))
    + "]"
)


@pytest.mark.parametrize(
    ("sink", "found"), [("Rome", ["1"]), (4, ["4"]), (["2", "Rome", "1"], ["2", "1"]), ("center", ["1"])]
)
def test_a_sink_by_id_or_label(write, sink, found):
    assert read(write(LABELLED), sink=sink).graph["sinks"] == gls_ray.solve(read(write(LABELLED)), sink).sinks == found


@pytest.mark.parametrize(
    ("sink", "cause"),
    [
        ("twin", "the label of nodes 2, 3"),
        ("rome", "Did you mean 'Rome'"),
        ("1,2", r"write a list: \[1,2\]"),
        (None, "instance.sink=center"),
        ([], "empty"),
    ],
)
def test_a_sink_that_cannot_be_found(write, sink, cause):
    with pytest.raises(InputError, match=cause):
        gls_ray.solve(read(write(LABELLED)), sink)


def test_a_tuple_is_one_node_or_several():
    assert gls_ray.solve(nx.grid_2d_graph(3, 3), (1, 2), "tba").sinks == [(1, 2)]
    assert gls_ray.solve(nx.path_graph(3), (1, 2), "tba").sinks == [1, 2]


@pytest.mark.parametrize("seed", range(10))
def test_the_center_has_the_least_eccentricity(seed):
    graph = nx.connected_watts_strogatz_graph(150, 4, 0.05, seed=seed)
    assert gls_ray.solve(graph, "center", "tba").sinks[0] in nx.center(graph)


@pytest.mark.parametrize("sinks", [["0"], ["0", "1", "2"]])
@pytest.mark.parametrize(
    ("header", "scale"), [("x,y", (100, 100)), ("x,y", (100, 0)), ("x,y,z", (50, 50, 50)), ("lat,lon", (0.001, 0.001))]
)
@pytest.mark.parametrize("nodes", [8, 200])
def test_the_range_that_is_offered_is_the_smallest_that_connects(write, nodes, header, scale, sinks):
    points = np.random.default_rng(nodes).random((nodes, len(scale))) * scale
    path = write(
        f"id,{header}\n" + "".join(f"{node},{','.join(map(str, point))}\n" for node, point in enumerate(points))
    )
    with pytest.raises(InputError, match="cannot reach a sink") as refusal:
        read(path, range=0.01, sink=sinks)
    offered = float(re.search(r"connects them is (.*)\.", str(refusal.value))[1])
    assert len(read(path, range=offered, sink=sinks)) == nodes
    with pytest.raises(InputError, match="cannot reach a sink"):
        read(path, range=offered * 0.999, sink=sinks)
