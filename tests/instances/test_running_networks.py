"""What a running network reports, logs of packets, and the roles and ids that deployments give their nodes."""

import json

import networkx as nx
import pytest
from support import links
from traces import k7

from gls_ray import InputError, read


def pairs(*texts):
    return set(map(frozenset, texts))


def test_in_a_trace_without_channels_a_missing_row_says_nothing_and_one_direction_stands_for_both(write):
    rows = [(900 * period, "b", "a", "", 0.9) for period in range(8)]
    rows += [(5, "c", "b", "", 1), (6305, "c", "b", "", 0.6), (2700, "a", "b", "", 0.8)]
    facts = read(write(k7(rows))).graph
    assert facts["delivery"] == pytest.approx({("b", "a"): 0.9, ("a", "b"): 0.8, ("c", "b"): 0.8, ("b", "c"): 0.8})
    assert facts["periods"]["c", "b"] == pytest.approx([1, *[0.8] * 6, 0.6]) and "running network" in str(
        facts["notices"]
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("node,parent,pdr\nb,a,.9\nc,b,.9\nb,c,.9\n", pairs("ab", "bc")),
        ("src,dst,pdr\nb,a,.9\nc,b,.9\nd,c,.9\nc,d,.8\n", pairs("ab", "bc", "cd")),
        ("src,dst,pdr\nb,a,.9\na,b,.9\nc,b,.9\nb,c,.9\nc,a,.9\n", pairs("ab", "bc")),
    ],
)
def test_one_direction_stands_for_both_except_in_a_survey(write, text, expected):
    assert links(read(write(text))) == expected


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,received\n" + "a,b,True\nb,a,TRUE\n" * 3 + "a,b,False\nb,a,false\n",
        "src,dst,rssi,success\n" + "a,b,-70,1\n" * 3 + "a,b,,0\n",
        "src,dst,lost\n" + "a,b,no\n" * 3 + "a,b,yes\n",
        "node,peer,numTx,numTxFailures,numRx\na,b,40,10,3\n",
        "node,peer,numRx,numTx,numTxACK\na,b,300,40,30\n",
        "src,dst,sent,lost\na,b,40,10\nb,a,80,20\n",
    ],
)
def test_the_fate_of_packets_rates_a_link(write, text):
    assert read(write(text)).graph["delivery"] == {("a", "b"): 0.75, ("b", "a"): 0.75}


@pytest.mark.parametrize(
    ("cell", "channels"), [("12-15", [12, 13, 14, 15]), ("[11;13..14]", [11, 13, 14]), ("11-15-20", [11, 15, 20])]
)
def test_a_range_of_channels(write, cell, channels):
    graph = read(write(k7([(0, 0, 1, cell, 0.9), (1, 1, 0, cell, 0.9)], channels)))
    assert graph.graph["hopping"] == channels and graph.graph["delivery"]["0", "1"] == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("src,dst,pdr\na,b,0.9\nb,c,80\nc,d,0.7\n", "also 80"),
        ("src,dst,pdr\na,b,0.9\nb,c,80%\nc,d,0.7\n", "also 80"),
        ("src,dst,sent,failures\na,b,10,12\n", "above 1"),
        ("3 3\n0\t50\t70\n1\t60\t90\n2\t80\t85\n0\t1\t4\n1\t2\t4\n0\t2\t4\n", "count the nodes"),
        (
            "NAME : x\nTYPE : HCP\nDIMENSION : 3\nEDGE_DATA_FORMAT : EDGE_LIST\nEDGE_DATA_SECTION\n1 2\n2 3\n-1\n",
            "TSPLIB list of links",
        ),
    ],
)
def test_what_would_be_a_guess_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text))


def test_sparse6_needs_no_header(write):
    graph = nx.relabel_nodes(nx.petersen_graph(), str)
    assert links(read(write(nx.to_sparse6_bytes(nx.petersen_graph(), header=False)))) == links(graph)


def test_a_property_names_the_points_and_one_without_a_position_can_be_excluded(write):
    places = {40: [0, 0], 7: [0, 0.0002], 9: None}
    features = [
        {
            "type": "Feature",
            "properties": {"site_id": 1, "devEUI": name},
            "geometry": at and {"type": "Point", "coordinates": at},
        }
        for name, at in places.items()
    ]
    path = write(json.dumps({"type": "FeatureCollection", "features": features}))
    assert links(read(path, range=30, exclude=[9])) == {frozenset(("40", "7"))}
    with pytest.raises(InputError, match=r"no position: 9.*exclude=\[9]"):
        read(path, range=30)


def test_roles_are_read_or_named(write):
    facts = read(write("id,x,y,role\na,0,0,Gateway\nb,1,0,router\nc,2,0,end device\nd,1,1,tracker\n"), range=1).graph
    assert (facts["sinks"], facts["leaf_only"]) == (["a"], ["c"])
    assert [notice.split()[2] for notice in facts["notices"]] == ["'Gateway'", "'end", "'tracker'"]
