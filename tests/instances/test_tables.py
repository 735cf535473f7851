import gzip

import openpyxl
import pytest
from support import links

from gls_ray import InputError, read

PATH = {frozenset(link) for link in (("007", "7"), ("7", "Süd 2"))}
LINKS = [
    '007 7\n7 "Süd 2"\n',
    "007,7\n7,Süd 2",
    "source,target\r\n007,7\r\n7,Süd 2\r\n",
    "source,target\r007,7\r7,Süd 2\r",
    "Weight;TO;From\n0,5;7;007\n1,5;Süd 2;7\n",
    "Links of site A, 2024\n\nsender,receiver,rssi\n007,7,-70\n,,\n7,Süd 2,-80\n",
    "# made by hand\n# FromNodeId\tToNodeId\n007\t7\n\n7\tSüd 2 # the far one\n",
    'sep=;\n"Node A" ; "Node B"\n"007" ; "7"\n 7 ; Süd 2 \n',
    "007,7\n7,Su\u0308d\u00a02\n",
    ",source,target\n0,007,7\n1,7,Süd 2\n",
    "007 7 {'weight': 1, 'kind': 'a'}\n7 \"Süd 2\" {}\n",
]
POSITIONS = [
    "id,x,y\n007,0,0\n7,1.5,0\nSüd 2,3,0\n",
    '007 0 0\n7 1.5 0\n"Süd 2" 3 0\n',
    '007 0,0 0\n7 1,5 0\n"Süd 2" 3,0 0\n',
    "Survey of May\nY (m);X (m);Node ID;Notes\n0;0;007;\n0;1,5;7;new\n0;3;Süd 2\n",
    'name,pos_x,pos_y\n007,"0,0",0\n7,"1,5",0\nSüd 2,3,0\n',
    "id,x,y,z\n007,0,0,0\n7,0,0,1.5\nSüd 2,0,0,3\n",
    "id;x;y\n007;1.000,0;\u22121\n7;1.001,5;\u22121\nSüd 2;1 003;\u22121\n",
    "id,Latitude,Longitude\n007,60,179.99998\n7,60,-179.999995\nSüd 2,60.00001,-179.999995\n".replace(
        "60.00001", "60.000013"
    ),
]


@pytest.mark.parametrize("text", LINKS)
def test_links_as_people_save_them(write, text):
    assert links(read(write(text))) == PATH


@pytest.mark.parametrize("text", POSITIONS)
def test_positions_as_people_save_them(write, text):
    graph = read(write(text), range=1.5)
    assert links(graph) == PATH and len(graph.nodes["007"]["pos"]) in (2, 3)
    with pytest.raises(InputError, match="instance.range"):
        read(write(text))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings(write, encoding, pack):
    graph = read(write(pack(LINKS[2].encode(encoding))))
    assert links(graph) == PATH
    assert any("Windows-1252" in notice for notice in graph.graph["notices"]) == (encoding == "cp1252")


def test_a_named_code_page(write):
    assert set(read(write("узел,шлюз\n", encoding="cp1251"), encoding="cp1251")) == {"узел", "шлюз"}


def test_a_pair_exactly_in_range_is_linked(write):
    assert read(write("id,x,y\na,0.1,0\nb,0.4,0\n"), range=0.3).has_edge("a", "b")


def test_letters_that_could_be_headings_are_nodes(write):
    assert len(read(write("a b\nb c\nx y\nc x\nu v\nv a\n")).edges) == 6
    assert len(read(write("a b\nc d\n"))) == len(read(write("c d\nx y\n"))) == 4
    assert set(read(write("u,v\n1,2\n"))) == set(read(write("Von,Nach\n1,2\n2,1\n"))) == {"1", "2"}


def test_what_is_dropped_gets_a_notice(write):
    graph = read(write("a b\nb a\na a\nb c\n"))
    assert graph.graph["notices"] == ["dropped 1 self-loop", "dropped 1 repeated link"] and len(graph.edges) == 2


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Motes")
    for row in (
        [None, "Site A"],
        [],
        [None, "ID", "x", "y", "sink"],
        [None, 7, 0, 0, True],
        [None, 7.0, 1.5, 0],
        [None, "Süd 2", "3", 0],
    ):
        sheet.append(row)
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "motes.xlsx")
    graph = read(tmp_path / "motes.xlsx", range=1.5)
    assert links(graph) == PATH and graph.graph["sinks"] == ["007"]

    for row in (["from", "to"], [1, 2]):
        book.active.append(row)
    book.save(tmp_path / "motes.xlsx")
    with pytest.raises(InputError, match="Choose one with instance.sheet"):
        read(tmp_path / "motes.xlsx")
    assert set(read(tmp_path / "motes.xlsx", sheet="Sheet")) == {"1", "2"}


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "the file is empty"),
        ("# nothing\n", {}, "no rows of data"),
        ("source,target\n", {}, "no rows of data"),
        ("a,b\nb\nb,c\n", {}, "line 2: a link needs two nodes"),
        ('a,b\nb,"c\nc,d\n', {}, "line 2: a quotation mark"),
        ("1 2 3\n2 3 4\n3 1 5\n", {}, "line 1: this looks like positions"),
        ("0.5 1.5\n2.5 3.5\n", {}, "looks like coordinates"),
        ("0,1,1,0\n1,0,0,1\n1,0,0,1\n", {}, "looks like a matrix"),
        ("4 3\n0 1\n1 2\n2 3\n", {}, "line 1: this row may count"),
        ("Rome Milan\nNew York Rome\n", {}, "line 2: this row has more words"),
        ("from,to\n#1,a\na,#1\n", {}, "line 2: this may be a comment or a row"),
        ("node1,node2\n" + "p,q\n" * 2000 + "q,node1\n", {}, "line 1: this may be a header or a link"),
        (",2\n2,3\n", {}, "line 1: a link needs two nodes"),
        ("1,2\n#N/A,3\n", {}, "line 2: .* error value"),
        ("id,x,y\na,1,1\nTotal,1,1\n", {"range": 1}, "line 3: .* looks like a summary"),
        ("a,b\nb,узел\n".encode("cp1251"), {}, "line 2: .*instance.encoding"),
        ("é,b\n".encode() + b"b,\xe9\n", {}, "line 1: .*instance.encoding"),
        ("source,target\na,b\n", {"range": 1}, "it holds links"),
        ("id,x,y\na,0,0\nb,1,oops\n", {"range": 1}, "line 3: the coordinate 'oops'"),
        ("id,x,y\na,0,0\nb,1,nan\n", {"range": 1}, "line 3: a coordinate is missing.*: b"),
        ("id,x,y\na,0,0\nb,1\n", {"range": 1}, "line 3: a coordinate is missing"),
        ("id,x,y\na,0,0\na,1,0\n", {"range": 1}, "line 3: the id 'a' was already used on line 2"),
        ("id,x,y\na,0,5,1,5\n", {"range": 1}, "line 2: the row has more cells"),
        ('id,x,y\na,"1,234",0\n', {"range": 1}, "line 2: '1,234' may be a fraction or thousands"),
        ("id;x;y\na;1,5;0\nb;2.5;0\n", {"range": 1}, "line 3: decimal points and decimal commas"),
        ("id,lat,lon\na,91,0\n", {"range": 1}, "line 2: 91 is not a latitude"),
        ("id,x,X,y\na,0,0,0\n", {"range": 1}, "could each be x"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not a text file"),
        (gzip.compress(b"a b\n" * 99)[:-9], {}, "cannot read it"),
        (b"PK\x03\x04 and no more", {}, "not a sound xlsx"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_file_line_and_cause(write, text, options, cause):
    with pytest.raises(InputError, match=f"network.txt.*{cause}"):
        read(write(text), **options)


def test_weighted_links_without_a_header(write):
    ring = "".join(f"{node} {(node + 1) % 12} 0.5\n" for node in range(12))
    assert len(read(write(ring + "0 6 1.5\n3 9 2\n")).edges) == 14


def test_the_format_settles_a_doubt(write):
    assert len(read(write("1 2 3\n2 3 4\n3 1 5\n"), format="edges").edges) == 3
