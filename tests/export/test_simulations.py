import json
import re
from xml.etree import ElementTree

import networkx as nx
import pytest

import gls_ray
from gls_ray.export.__main__ import main

KIND = "org.contikios.cooja.contikimote.ContikiMoteType<source>[CONFIG_DIR]/theirs.c</source>"
MOTE = "<mote><interface_config>their.OwnMoteID<id>7</id></interface_config></mote>"
OLDER = f"<motetype>{KIND}<identifier>t1</identifier></motetype>{MOTE}"
NEWER = f"<motetype>{KIND}{MOTE}</motetype>"


@pytest.fixture
def export(tmp_path, capsys):
    def run(result, target, *flags):
        result.save(tmp_path / "run", plots=False)
        code = main([str(tmp_path / "run"), "--to", target, "--out", str(tmp_path / "out"), *map(str, flags)])
        return code, "".join(capsys.readouterr())

    return run


def path(nodes=4, **facts):
    return nx.Graph(nx.path_graph(nodes).edges, **facts)


@pytest.mark.parametrize(("theirs", "motes"), [(OLDER, "simulation/mote"), (NEWER, "simulation/motetype/mote")])
def test_cooja_gets_their_mote_type_and_our_network(tmp_path, export, write, theirs, motes):
    like = write(f"<simconf><simulation>{theirs}</simulation><plugin>x.TimeLine</plugin></simconf>", "theirs.csc")
    graph = path(
        ["GW", "<a>", "5"], overheard=[("GW", "5")], delivery={("GW", "<a>"): 0.8, ("<a>", "GW"): 0.9, ("<a>", "5"): 1}
    )
    code, said = export(gls_ray.solve(graph, "GW", "etx", min_delivery=0.95), "cooja", "--like", like, "--measured")
    root = ElementTree.parse(tmp_path / "out/simulation.csc")
    edges = {
        (one.findtext("source"), one.findtext("dest/radio")): one.findtext("dest/ratio") for one in root.iter("edge")
    }
    assert (
        code == 0
        and "0.9900 at worst" in said
        and (tmp_path / "out/addresses.csv").read_text().split()[1:] == ["GW,6", "<a>,7", "5,5"]
    )
    assert (len(edges), edges["6", "7"], edges["7", "6"], edges["5", "6"]) == (6, "0.8", "0.9", "0.0")
    assert [(one.text.strip(), one.findtext("id")) for one in root.findall(f"{motes}/*[id]")] == [
        ("their.OwnMoteID", n) for n in "675"
    ]
    assert (
        root.findtext("simulation/motetype/source") == "[CONFIG_DIR]/../theirs.c" and len(root.findall("plugin")) == 1
    )
    assert export(gls_ray.solve(graph, "GW"), "contiki", "--addresses", tmp_path / "out/addresses.csv")[0] == 0


@pytest.mark.parametrize(("theirs", "cause"), [(None, "--like"), (NEWER * 2, "2 mote types"), ("<", "broken XML")])
def test_cooja_needs_a_simulation_with_one_mote_type(tmp_path, export, write, theirs, cause):
    like = ["--like", write(f"<simconf><simulation>{theirs}</simulation></simconf>")] if theirs else []
    code, said = export(gls_ray.solve(path(), 0), "cooja", *like)
    assert code == 2 and cause in said and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("size", "code", "said"),
    [
        (101, 0, r"1,010 ms if.*\n.*30 ms.*\n.*4.0% of.*1.0% keep time\njoining.*\nrecovery"),
        (100, 0, "warning.*101 does not"),
        (3, 2, "too short.*4"),
    ],
)
def test_the_slotframe_can_be_chosen(tmp_path, export, size, code, said):
    done = export(gls_ray.solve(path(), 0), "contiki", "--slotframe", size)
    assert done[0] == code and re.search(said, done[1])
    assert code or f"SLOTFRAME_SIZE {size}\n" in (tmp_path / "out/gls-schedule.h").read_text()


def test_the_export_hops_over_the_runs_channels(tmp_path, export):
    result = gls_ray.solve(path(hopping=[11, 14, 17], delivery=dict.fromkeys(path().edges, 0.9)), 0, min_delivery=0.99)
    assert "warning" not in export(result, "contiki")[1] + export(result, "tsch-sim")[1]
    config = json.loads((tmp_path / "out/config.json").read_text())
    assert "{ 11, 14, 17 }" in (tmp_path / "out/gls-schedule-conf.h").read_text()
    assert (config["MAC_HOPPING_SEQUENCE"], config["MAC_MAX_RETRIES"]) == ([11, 14, 17], 2)
    assert "warning: --hopping 4 contradicts" in export(result, "contiki", "--hopping", 4)[1]


def test_a_repair_keeps_the_slotframe_and_warns_when_it_has_outgrown_it(tmp_path, export):
    old = gls_ray.solve(nx.star_graph(5), 0, "tba")
    shorter = gls_ray.solve(nx.Graph(one[1:3] for one in old.schedule[:2]), repair=old)
    again = gls_ray.solve(nx.Graph(one[1:3] for one in old.schedule[:1]), repair=shorter)
    assert again.length == 1 and "7 timeslots" in export(again, "contiki")[1]
    assert (
        "outgrown the earlier run's slotframe of 7" in export(gls_ray.solve(nx.star_graph(7), repair=old), "contiki")[1]
    )


def test_sinks_that_disturb_each_other_but_cannot_share_a_clock_are_refused(export):
    code, said = export(gls_ray.solve(nx.Graph([(0, 1), (2, 3)], overheard=[(1, 2)]), [0, 3]), "contiki")
    assert code == 2 and "share a clock" in said


def test_in_cooja_a_pair_that_is_too_weak_for_a_link_has_its_own_ratio(tmp_path, export, write):
    like = write(f"<simconf><simulation>{NEWER}</simulation></simconf>", "theirs.csc")
    graph = gls_ray.read(write("src,dst,pdr\n1,2,.9\n2,1,.9\n2,3,.9\n3,2,.9\n1,3,.2\n3,1,0\n"))
    assert export(gls_ray.solve(graph, "1"), "cooja", "--like", like, "--measured")[0] == 0
    edges = ElementTree.parse(tmp_path / "out/simulation.csc").iter("edge")
    ratios = {one.findtext("source") + one.findtext("dest/radio"): one.findtext("dest/ratio") for one in edges}
    assert (ratios["13"], ratios["31"]) == ("0.2", "0.0")


def test_firmware_that_cannot_keep_time_or_run_beside_the_old_gets_a_warning(tmp_path, export):
    assert re.search("too rare.*--slotframe", export(gls_ray.solve(path(150), 0), "contiki")[1])
    (tmp_path / "out/gls-time.c").unlink()
    assert "every mote needs new firmware" in export(gls_ray.solve(path(), 0), "contiki")[1]
