"""Files as people in this field have them."""

import csv
import json

import networkx as nx
import pytest
from support import INSTANCES, links, needs_instances

from gls_ray import InputError, read

CASES = INSTANCES.parent / "cases"
LISTS = [path.read_text().splitlines() for name in ("expected.csv", "open.csv") if (path := CASES / name).is_file()]
EXPECTED = [case for lines in LISTS for case in csv.DictReader(lines)]
PLACES = {"1": (0.5, 0), "2": (3.5, 4), "3": (6.5, 8)}
PATH = {frozenset("12"), frozenset("23")}
GRAPHML = '<graphml><key id="s" for="node" attr.name="sink"><default>true</default></key><graph>{}</graph></graphml>'


def each(row):
    return "".join(row.format(name, *place) for name, place in PLACES.items())


def point(name, x, y):
    return {"type": "Feature", "id": name, "geometry": {"type": "Point", "coordinates": [x / 111_200, y / 111_200]}}


POSITIONS = [
    each("{1} {2}\n"),
    "3\n" + each(" {1} {2}\n"),
    "<kml>" + "".join(f"<Placemark><name>{name}</name><Point><coordinates>{x / 111_200},{y / 111_200}</coordinates>"
                      "</Point></Placemark>" for name, (x, y) in PLACES.items()) + "</kml>",
    "NAME : a\nEDGE_WEIGHT_TYPE : ATT\nNODE_COORD_SECTION\n1 0 0\n2 15 0\n3 30 0\n",
    "id;x;y\n-;[m];[m]\n" + each("{0};{1};{2}\n"),
    "NAME : a\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n" + each("{0} {1} {2}\n") + "EOF\n",
    json.dumps({"items": [{"network_address": one, "x": str(x), "y": y, "z": "1"} for one, (x, y) in PLACES.items()]}),
    json.dumps({"type": "FeatureCollection", "features": [point(name, *place) for name, place in PLACES.items()]}),
    "<simconf><simulation><motetype>"
    + each('<mote><interface_config><pos x="{1}" y="{2}"/></interface_config><interface_config><id>{0}</id>'
           "</interface_config></mote>")
    + "</motetype></simulation><plugin><mote>0</mote></plugin></simconf>",
]  # fmt: skip
LINKS = [
    "0 1 0\n1 0 1\n0 1 0\n",
    "0,2.5,0\n2.5,0,7\n0,7,0\n",
    "1,2,3\n0,1,0\n1,0,1\n0,1,0\n",
    '"1" "2" "3"\n"1" 0 1 0\n"2" 1 0 1\n"3" 0 1 0\n',
    "node;3;1;2\n1;;;1\n2;1;1;\n3;;;1\n",
    "gain 1 2 -70\ngain 2 1 -70\ngain 2 3 -80\ngain 3 2 -80\ngain 1 3 -80\ngain 3 1 -91\nnoise 1 -98 4\n",
    "gain;1;2;-70,5\ngain;2;1;-71\ngain;2;3;-80\ngain;3;2;-80\n",
    "*Vertices 3\n*Arcs\n*Edgeslist\n2 1 3\n",
    '% a remark\n*Network x\n*Vertices 3\n1 "2" 0.1 0.2\n2 "1"\n3 "3"\n*Arcs\n1 2 5\n*Edges\n1 3\n',
    "\n".join(nx.generate_gexf(nx.path_graph("123"))),
    "%MatrixMarket matrix coordinate real symmetric\n% 3 3 3\n2 1 1D0\n3 2 1\n3 1 0.0D+00\n",
    '{"multigraph": false, "nodes": [{"name": 2}, {"name": 1}, {"name": 3}], "edges": [[2, 1], [2, 3]]}',
    '{"nodes": [{"name": "2"}, {"name": "1"}, {"name": "3"}], "links": [[0, 1], [0, 2]]}',
    '{"nodes": [{"id": "1", "local_addresses": ["x"]}, "2", "3"], "links": [["x", "2"], ["2 ", "3"]]}',
    "Topology: ( 3 Nodes, 2 Edges )\0\nNodes: (3)\n1 0 0\n2 0 0\n3 0 0\nEdges: (2):\n0 1 2\n1 2 3\n",
    GRAPHML.format('<node id="g"><graph><node id="1"/><node id="2"/></graph></node><node id="3"/>'
                   '<edge source="1" target="2"/><edge source="2" target="3"/>'),
    "id,node,peer\n7,1,2\n8,2,3\n",
]  # fmt: skip


@pytest.mark.parametrize("text", POSITIONS)
def test_positions(write, text):
    assert links(read(write(text), range=5.01)) == PATH
    with pytest.raises(InputError, match="instance.range"):
        read(write(text))


@pytest.mark.parametrize("text", LINKS)
def test_links(write, text):
    graph = read(write(text))
    assert links(graph) == PATH and len(graph) == 3


def test_graph6_and_sparse6(write):
    graph = nx.petersen_graph()
    for data in (nx.to_graph6_bytes(graph), nx.to_sparse6_bytes(graph), nx.to_graph6_bytes(graph, header=False)):
        assert links(read(write(data, "a.g6"))) == links(nx.relabel_nodes(graph, str))


def test_graphml_defaults_and_labels_with_children(write):
    label = '<data key="d"><NodeLabel>GW<LabelModel/></NodeLabel></data><data key="s">false</data>'
    graph = read(write(GRAPHML.format(f'<node id="a"/><node id="b">{label}</node><edge source="a" target="b"/>')))
    assert (graph.graph["sinks"], graph.nodes["b"]["label"]) == (["a"], "GW")


def test_names_that_could_be_mistaken_get_a_notice(write):
    assert "'gw' and 'GW'" in read(write("gw,a\na,GW\n")).graph["notices"][0]
    text = 'graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] edge [ source 0 target 1 ] ]'
    assert "give its id '0'" in read(write(text), sink=1).graph["notices"][0]


@pytest.mark.parametrize(
    "text",
    [
        "hub s1 5\nhub s2 3\nhub s3 5\n",
        "s1,north,fibre\ns2,north,radio\ns3,south,radio\n",
        "1 2 1 1000\n1 3 2 1001\n2 3 1 1002\n3 4 3 1003\n1 4 1 1004\n",
        "Von,Nach,Gewicht\n1,2,3\n2,3,1\n1,3,2\n3,4,1\n1,4,1\n",
        "a,b\nb,c,5,checked\nc,a\n",
        "x,1 x,2\nx,2 x,3\nx,3 x,1\n",
        "10.0.0.1 10.0.0.2\n10.0.0.2 fe80::\n",
    ],
)
def test_what_plainly_is_a_list_of_pairs_is_read(write, text):
    assert len(read(write(text)).edges) == text.count("\n") - text.startswith("Von")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("a -> b\nb -> c\n", {}, "arrows"),
        ("a: b c\nb: a c\nc: a b\n", {}, "lists of neighbours"),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", {}, "code"),
        ("a,b,c\nb,a,c\nc,a,b\n", {}, "a node and then its neighbours"),
        ("0 1 2 3\n1 0\n2 0 3\n3 0 2\n", {}, "neighbours"),
        ("link 1 2\nlink 2 3\nlink 3 4\nlink 1 4\n", {}, "a later column"),
        ("e1,a,b\ne2,b,c\ne3,c,d\n", {}, "a later column"),
        ("t,wer,wen\n100,1,2\n100,2,3\n101,3,4\n101,1,4\n", {}, "a later column"),
        ("tx 0 1e0 -70\ntx 0 2e0 -71\ntx 1 2e0 -72\n", {}, "records of some other kind"),
        (",a,b,c\nc,0,1,0\nb,1,0,1\nz,0,1,0\n", {}, "looks like"),
        ("12:00:01,a,b\n12:00:02,a,b\n", {}, "starts with a time"),
        ("Anfang,Ende\nelm,fir\nfir,oak\n", {}, "may be a header"),
        ("digraph {\n a -> b\n}\n", {}, "Graphviz"),
        ("$node_(0) set X_ 1\n", {}, "ns-2"),
        ("3 2\n2\n1 3\n2\n", {}, "METIS"),
        (",a,b,c,d\na,0,3,4,5\nb,3,0,6,7\nc,4,6,0,8\nd,5,7,8,0\n", {}, "distances"),
        (",a,b,c\na,0,0.9,0.1\nb,0.9,0,0.9\nc,0.1,0.9,0\n", {}, "looks like a delivery ratio"),
        ("0.5 1 2\n1.5 2 3\n", {"range": 1}, "may be an id or x"),
        ("4\n0.5 1\n1.5 2\n", {"range": 1}, "4 points are promised"),
        ("2\n2\n0.5 1\n1.5 2\n2\n0.5 3\n0.5 4\n", {"range": 1}, "second set"),
        ("1 2\n2 3\n", {"range": 1}, "looks like links"),
        ('[{"network_address": "a", "x": " ", "y": " "}]', {"range": 1}, "no position: a"),
        ('{"nodes": [{"name": 1}, {"name": 2}, {"name": 0}], "links": [[0, 1]]}', {}, "names of nodes or their places"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n', {}, "same label"),
        ("east,north\n4.3501,50.8402\n4.3507,50.8409\n", {"range": 80}, "If they are degrees"),
        ("mote,parent\n1,None\n2,1\n", {}, "'None' looks like a placeholder"),
        ("mote,parent\n0,-1\n1,0\n2,0\n3,1\n", {}, "'-1' looks like a placeholder"),
        ('node,peer\na,"b;c"\nb,"a;c"\nc,a\n', {}, "list of nodes"),
        ("1>2:60,3:70\n2>1:61,3:99\n3>1:70,2:99\n", {}, "code"),
        ("3 2\n1\t5\t7\n2\t6\t9\n3\t8\t8\n1\t2\t4\n2\t3\t4\n2\t1\t4\n", {}, "count the nodes or links"),
        ("*Vertices 2\n*Edges\n1 3\n", {}, "line 3: vertices are numbered"),
    ],
)
def test_the_rest_is_refused_for_what_it_seems_and_not_offered_as_edges(write, text, options, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(write(text), **options)
    assert "format=edges" not in str(refusal.value)


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_the_shared_cases(case):
    options = dict(option.split("=") for option in case["options"].split())
    try:
        graph = read(CASES / case["file"], **options | {key: float(options[key]) for key in options.keys() & {"range"}})
    except InputError:
        assert case["must"] == "read or refuse"
    else:
        is_warned = case["must"] == "read or warn" and "instance.quality" in str(graph.graph["notices"])
        assert is_warned or (len(graph), len(graph.edges)) == (int(case["nodes"]), int(case["links"]))


@needs_instances
@pytest.mark.parametrize(
    ("name", "options", "nodes", "edges"),
    [
        ("iotlab-grenoble.csv", {"range": 2.05}, 250, 1604),
        ("iotlab-strasbourg.csv", {"range": 2.05}, 240, 2488),
        ("cooja-sim.csc", {}, 10, 25),
        ("tossim-linkgain.out", {"min_quality": -90}, 101, 240),
        ("tossim-linkgain.out", {"quality": "gain"}, 101, 246),
        ("orbis.txt", {}, 1423, 2769),
    ],
)
def test_real_files(name, options, nodes, edges):
    graph = read(INSTANCES / "real" / name, **options)
    assert (len(graph), len(graph.edges)) == (nodes, edges)


def test_own_names_beside_a_row_number_name_the_nodes_and_both_find_a_sink(write):
    path = write("FID,tag,x,y,role\n1,K7,0,0,\n2,K9,1,0,relay\n3,K4,2,0,Leaf\n")
    assert [read(path, range=1, sink=sink).graph["sinks"] for sink in ("K9", 2)] == [["K9"], ["K9"]]
    assert read(path, range=1).graph["leaf_only"] == ["K4"]
