"""What a file says about its links and roles is obeyed, refused or named, and never dropped in silence."""

import json

import networkx as nx
import numpy as np
import pytest
from support import links

from gls_ray import InputError, read, solve

RING = [("a1", "a2"), ("a2", "a3"), ("a3", "a4"), ("a4", "a1")]
RING_LINKS = set(map(frozenset, RING))


def ring(row):
    return "".join(row.format(*link) + "\n" for link in RING)


def notices(graph):
    return "\n".join(graph.graph["notices"])


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_attributes_of_networkx_rate_the_links(tmp_path, delimiter):
    graph = nx.Graph([(*link, {"pdr": np.float64(0.75), "note": "a, b"}) for link in RING] + [("a1", "a3", {"pdr": 0})])
    nx.write_edgelist(graph, tmp_path / "links", delimiter=delimiter)
    found = read(tmp_path / "links")
    assert links(found) == RING_LINKS and set(found.graph["delivery"].values()) == {0.75}


@pytest.mark.parametrize("unknown", [127, 255, -128, -999])
def test_what_no_radio_receives_is_no_measurement(write, unknown):
    weak, good = f"a1,a3,-99\na1,a3,{unknown}\n", f"a1,a2,{unknown}\n"
    graph = read(write("src,dst,rssi\n" + ring("{},{},-80") + weak + good))
    assert links(graph) == RING_LINKS and f"such as {unknown}" in notices(graph)


@pytest.mark.parametrize(
    ("there", "back", "quality"),
    [
        ("pdr_ab", "pdr_ba", None),
        ("pdr_ab", "pdr_ba", "pdr_ba"),
        ("pdr", "pdr_reverse", None),
        ("PDR (A to B)", "PDR (B to A)", None),
        ("source_tq", "target_tq", "source_tq"),
    ],
)
def test_a_row_may_rate_both_directions(write, there, back, quality):
    rows = [(*link, 0.9, 0.6) for link in RING] + [("a1", "a3", 0.9, 0)]
    table = f"source,target,{there},{back}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    document = {"links": [dict(zip(("source", "target", there, back), row, strict=True)) for row in rows]}
    for text in (table, json.dumps(document)):
        graph = read(write(text), quality=quality)
        assert links(graph) == RING_LINKS and graph.graph["overheard"] == [("a1", "a3")]
        assert (graph.graph["delivery"]["a1", "a2"], graph.graph["delivery"]["a2", "a1"]) == (0.9, 0.6)


@pytest.mark.parametrize(
    ("text", "keys", "advice"),
    [
        (ring("{} {} 0.9 0.8") + "a1 a3 0.7 0\n", {"quality": "pdr"}, "source,target,pdr_ab,pdr_ba"),
        ("src,dst,pdr_up,pdr_down\n" + ring("{},{},0.9,0.8"), {"quality": "pdr_up"}, "_ab"),
        (ring("{} {}") + "a1 a3 0.0\na2 a4 0.9\n", {}, "instance.quality=pdr"),
        (ring("{} {}") + "a1 0xFFFF\na3 0xFFFF\n", {}, "instance.exclude=0xFFFF"),
        ("1 2\n2 3\n3 65535\n", {}, "instance.exclude=65535"),
        ("\n".join(nx.generate_multiline_adjlist(nx.cycle_graph(5))), {}, "multiline"),
        ('Mote,Where\nm1,"[3, 4]"\nm2,"[5, 4.5]"\nm3,"[7, 1]"\n', {}, "a column each"),
        ("1 1 2\n2 2 3\n3 3 4\n4 4 1\n5 1 3\n", {}, "link,source,target"),
        ("4 5 2\n1 2\n2 3\n3 4\n4 1\n1 3\n", {}, "instance.sink=2"),
        ('{"0": [1, 2], "1": [0, 2], "2": [0, 1]}', {"range": 3}, "positions or neighbours"),
    ],
)
def test_a_refusal_says_what_to_write(write, text, keys, advice):
    with pytest.raises(InputError, match=advice):
        read(write(text), **keys)


def test_following_the_advice_reads_the_file(write):
    assert links(read(write(ring("{} {}") + "a1 0xFFFF\n"), exclude=["0xFFFF"])) == RING_LINKS
    assert len(read(write("5\nlink source target\n1 1 2\n2 2 3\n3 3 4\n4 4 1\n5 1 3\n")).edges) == 5
    assert "65535" in read(write("".join(f"{node} {node + 1}\n" for node in range(65_530, 65_540))))


@pytest.mark.parametrize(
    ("text", "keys", "name"),
    [
        ("source,target,status\n" + ring("{},{},down"), {}, "status"),
        ("id,x,y,kind\np,0,0,router\nq,1,0,end device\n", {"range": 2}, "kind"),
        ('{"nodes": [{"id": 1, "canRelay": false}, {"id": 2}], "links": [[1, 2]]}', {}, "canRelay"),
        ('{"links": [{"source": 1, "target": 2, "properties": {"pdr": 0}}]}', {}, "pdr"),
        ("graph [ node [ id 1 leaf 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {}, "leaf"),
        ("".join(f"{node} {node + 1}\n" for node in range(1500)) + "0 9 0.0\n", {}, "column 3"),
        ("source,target,pdr,prr\n" + ring("{},{},0.9,0.1"), {"quality": "pdr"}, "prr"),
    ],
    ids=range(7),
)
def test_what_is_left_over_is_named(write, text, keys, name):
    assert f"may bear on links or roles: '{name}'" in notices(read(write(text), **keys))


def test_what_cannot_matter_is_not_named(write, caplog):
    assert notices(read(write("id,x,y,colour,role\np,0,0,red,sink\nq,1,0,blue,leaf\n"), range=2)) == ""
    solve(nx.Graph([(0, 1, {"pdr": 0.0})]), 0)
    assert "'pdr' of the links is not used" in caplog.text


def test_tsch_sim_has_leaves_channels_and_positions(write):
    kinds = [{"COUNT": 2, "ROUTING_IS_LEAF": False}, {"COUNT": 1}]
    quality = {"15": 1, "20": 0.5}
    pairs = [{"FROM_ID": a, "TO_ID": b, "LINK_QUALITY": quality} for a, b in ((1, 2), (2, 1), (2, 3), (3, 2))]
    config = {"ROUTING_IS_LEAF": True, "NODE_TYPES": kinds}
    graph = read(path := write(json.dumps(config | {"CONNECTIONS": pairs})))
    assert (graph.graph["leaf_only"], graph.graph["hopping"]) == (["3"], [15, 20])
    assert (graph.graph["delivery"]["1", "2"], read(path, hopping=[15]).graph["delivery"]["1", "2"]) == (0.75, 1)
    path = write(json.dumps(config | {"POSITIONS": [{"ID": node, "X": 4 * node, "Y": 0} for node in (3, 2, 1)]}))
    assert links(read(path, range=5)) == links(graph) and read(path, range=5).graph["leaf_only"] == ["3"]
    with pytest.raises(InputError, match="instance.range"):
        read(path)


@pytest.mark.parametrize("place", [lambda x: {"x": x, "y": 1.5}, lambda x: [x, 1.5, 0]])
def test_json_may_map_names_to_positions(write, place):
    graph = read(write(json.dumps({"gw": place(0), "p": place(4), "q": place(8)})), range=5)
    assert links(graph) == {frozenset(("gw", "p")), frozenset("pq")}


def test_a_neighbour_report_names_its_ends_by_address(write):
    graph = read(write("eui64,neighbor_eui64,numTxPackets,numTxFailures\n" + ring("{},{},50,10")))
    assert links(graph) == RING_LINKS and graph.graph["delivery"]["a2", "a1"] == pytest.approx(0.8)
