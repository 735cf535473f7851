import json
import re

import networkx as nx
import pytest
from support import links

import gls_ray
from gls_ray import InputError, read
from gls_ray.text import source


def pairs(*names):
    return {frozenset(name) for name in names}


def heard(graph):
    return {frozenset(pair) for pair in graph.graph["overheard"]}


def square(good, weak, dead, start="{0},{1},"):
    """ab, bc and cd work. ac is too weak in one direction, and ad delivers nothing."""
    values = dict.fromkeys(("ab", "ba", "bc", "cb", "cd", "dc", "ac"), good) | {"ca": weak, "ad": dead, "da": dead}
    return "".join(f"{start.format(*arc)}{value}\n" for arc, value in values.items())


@pytest.mark.parametrize(
    ("text", "options", "ratio"),
    [
        ("src,dst,pdr\n" + square(0.9, 0.4, 0), {}, 0.9),
        ("src,dst,PRR (%)\n" + square(90, 1, 0), {}, 0.9),
        ("src,dst,delivery_ratio\n" + square("90%", "40%", "0%"), {}, 0.9),
        ("src;dst;Packet Delivery Ratio\n" + square("0,9", "0,4", "0", "{0};{1};"), {}, 0.9),
        ("src,dst,PER\n" + square(0.1, 0.6, 1), {}, 0.9),
        ("src,dst,loss (%)\n" + square(10, 30, 100), {"min_quality": 20}, 0.9),
        ("src,dst,rssi,pdr\n" + square(0.9, 0.4, 0, "{0},{1},-50,"), {}, 0.9),
        ("src,dst,sent,received\n" + square(18, 8, 0, "{0},{1},20,"), {}, 0.9),
        ("time,node,neighbour,ETX\n" + square(1.2, 4.5, "inf", "7,{0},{1},"), {}, None),
        ("tx,rx,mean RSSI (dBm)\n,,dBm\n" + square(-90, -95, -100.5), {}, None),
        ("from,to,lqi\n" + square(100, 0, 0), {}, None),
        ("from,to,pdr\n" + square(0.9, 0.6, 0), {"min_quality": 0.9}, 0.9),
        ("from,to,score\n" + square(7, 3, 0), {"quality": "score", "min_quality": 5}, None),
        ("from,to,cost\n" + square(1, 5, 4096), {"quality": "cost:etx"}, None),
        (square(0.9, 0.4, 0), {"quality": "pdr"}, 0.9),
        (",a,b,c,d\na,0,0.9,0.9,0\nb,0.9,0,0.9,0\nc,0.4,0.9,0,0.9\nd,0,0,0.9,0\n", {"quality": "pdr"}, 0.9),
    ],
)
def test_links_work_both_ways_and_weak_pairs_are_overheard(write, text, options, ratio):
    graph = read(write(text), **options)
    assert (links(graph), heard(graph)) == (pairs("ab", "bc", "cd"), pairs("ac"))
    assert graph.graph["delivery"].get(("a", "b")) == pytest.approx(ratio)
    assert any(re.search("rated by .* 3 kept, [12] dropped", notice) for notice in graph.graph["notices"])


@pytest.mark.parametrize("save", [nx.write_graphml, nx.write_gexf, nx.write_gml, "json"])
def test_an_attribute_rates_the_links(tmp_path, save):
    graph = nx.Graph([(0, 1, {"pdr": 0.9}), (1, 2, {"pdr": 0.8}), (0, 2, {"pdr": 0.1})])
    path = tmp_path / "network"
    path.write_text(json.dumps(nx.node_link_data(graph))) if save == "json" else save(graph, path)
    assert (links(read(path)), heard(read(path))) == (pairs("01", "12"), pairs("02"))
    assert len(read(path, quality="none").edges) == 3


def test_rows_are_averaged_within_each_channel_and_then_over_all(write):
    rows = ["1,2,11,-70,1.0", "1,2,11,,0.6", "1,2,12,-70,1.0", "1,2,13,-70,0.6", "2,1,,-70,0.8", "2,1,11,-70,0.4"]
    rows += ["1,3,[11;12],-70,1", "3,1,,,1"]
    graph = read(write("src,dst,channel,mean_rssi,pdr\n" + "\n".join([*rows, "3,1,14,,1"])))
    assert graph.graph["delivery"] == pytest.approx({("1", "2"): 0.6, ("2", "1"): 0.75, ("1", "3"): 0.5, ("3", "1"): 1})
    assert not graph.graph["overheard"]


def test_rows_weigh_by_their_packets_and_unused_numbers_are_named(write):
    graph = read(write("src,dst,pdr,packets,Feuchte\na,b,1,90,3\na,b,0,10,4\n"))
    assert graph.graph["delivery"]["a", "b"] == pytest.approx(0.9)
    for text in ("src,dst,taux\na,b,1\nb,c,0\n", "a b 97\nb c 3\na c 80\na d 5\n", "src,dst,loss\na,b,71\n"):
        assert "instance.quality" in read(write(text)).graph["notices"][0]
    assert "'Feuchte'" in graph.graph["notices"][0]


def test_a_weak_link_widens_the_earshot_of_its_ends(write):
    graph = read(write("src,dst,rssi\na,b,-60\nb,a,-60\nb,c,-108\nc,b,-108\na,c,-102\nb,d,-60\nd,b,-60\na,d,-102\n"))
    assert (links(graph), heard(graph)) == (pairs("ab", "bc", "bd"), pairs("ac"))


def test_excluded_nodes_are_gone_before_weak_links_join_the_rest(write):
    path = write("src,dst,pdr\na,b,0.9\nb,c,0.9\na,c,0.3\n")
    assert links(read(path, exclude=["b"])) == pairs("ac")
    with pytest.raises(InputError, match="instance.exclude: 'B' is not a node.*Did you mean 'b'"):
        read(path, exclude=["B"])


def test_the_default_joins_the_network_and_a_given_threshold_is_obeyed(write):
    path = write("src,dst,pdr\na,b,0.9\nb,c,0.3\na,c,0.2\nc,d,0.9\nd,e,0.45\n")
    graph = read(path)
    assert links(graph) == pairs("ab", "bc", "cd", "de") and "b - c (0.3), d - e (0.45)" in graph.graph["notices"][-1]
    for attempt in (
        lambda: read(path, min_quality=0.5, sink="a"),
        lambda: gls_ray.solve(read(path, min_quality=0.5), "a"),
    ):
        with pytest.raises(InputError, match=r"cannot reach a sink: c, d, e\. The strictest .* is 0\.3\."):
            attempt()
    with pytest.raises(InputError, match=r"is 0\.45\."):
        read(path, min_quality=0.5, sink=["a", "c"])
    with pytest.raises(InputError, match="No threshold connects"):
        read(write("src,dst,pdr\na,b,0.9\nb,c,0\n"), sink="a")


def test_a_long_table_reads_the_same_in_chunks_as_in_rows(write, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK", 5000)
    rows = [f"{node}, {node + 1},0.{50 + node % 50}" for node in range(3000)]
    plain = read(write("\n".join(["src,dst,pdr", *rows])))
    for odd in ("# a remark", ",,", "src,dst,pdr", '"0",1,0.5'):
        graph = read(write("\n".join(["src,dst,pdr", *rows[:2000], odd, *rows[2000:]])))
        assert list(graph) == list(plain) and graph.graph["delivery"] == plain.graph["delivery"]
    assert len(plain.edges) == 3000
    with pytest.raises(InputError, match="line 2502: the rating 'x'"):
        read(write("\n".join(["src,dst,pdr", *rows[:2500], "1,2,x", *rows[2500:]])))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("src,dst,pdr\na,b,-3\n", {}, "cannot be a delivery ratio"),
        ("src,dst,tx,rx\na,b,10,70\n", {}, "far above 1"),
        ("src,dst,etx\na,b,0.5\n", {}, "cannot be ETX"),
        ("src,dst,etx\na,b,128\nb,c,300\n", {}, "not on the usual scale"),
        ("src,dst,rssi\na,b,70\n", {}, "not on the usual scale"),
        ("src,dst,pdr\na,b,0,9\n", {}, "decimal comma"),
        ("src,dst,pdr\na,b,0.9\n", {"min_quality": 80}, "runs from 0 to 1"),
        ("src,dst,pdr_min,pdr_max\na,b,1,1\n", {}, "could each rate"),
        ("src,dst,pdr\na,b,1\n", {"quality": "etx"}, "no column or attribute is 'etx'"),
        ("src,dst,cost\na,b,3\n", {"quality": "cost"}, "cost:UNIT"),
        ("src,dst,weight\na,b,3\n", {"min_quality": 2}, "nothing in it is known to rate"),
        ("a b 0.9\nb c 0\n", {}, "looks like a delivery ratio.*quality=pdr"),
        ("a b -60\nb c -99\n", {}, "looks like signal strength"),
        ("1,2\n", {"interference_range": 2}, "nothing to act on"),
        ("id,x,y\na,0,0\n", {"range": 2, "interference_range": 1}, "cannot be less"),
        ("id,x,y\na,0,0\n", {"range": 2, "quality": "pdr"}, "nothing to act on"),
    ],
)
def test_refusals(write, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text), **options)


def test_an_interference_range_is_earshot_and_costs_channels(write):
    path = write("id,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate("abcde")))
    graph = read(path, range=1, interference_range=3)
    assert heard(graph) == pairs("ac", "bd", "ce", "ad", "be")
    assert gls_ray.solve(read(path, range=1), "c", channels=1).length == 3
    assert gls_ray.solve(graph, "c", channels=1).length == 4


def test_a_graph_may_be_edited_after_reading_but_not_misread(write):
    graph = read(write("src,dst,pdr\n" + square(0.9, 0.4, 0)))
    assert gls_ray.solve(graph.subgraph("bcd"), "b").expected_delivery == pytest.approx((0.9 + 0.81) / 2)
    with pytest.raises(InputError, match="names 'a', which is not a node"):
        gls_ray.solve(nx.relabel_nodes(graph, {"a": "z"}), "b")
    for facts in ({"overheard": [1]}, {"delivery": {(0, 1): 2}}, {"delivery": {(0, 1): 0}}):
        with pytest.raises(InputError):
            gls_ray.solve(nx.Graph([(0, 1)], **facts), 0)
