import csv
import json
import re
import subprocess
from pathlib import Path

import networkx as nx
import pytest
from motes import STAND_IN, needs_cc

import gls_ray
from gls_ray.export.__main__ import main
from gls_ray.export.slotframe import read_exported
from gls_ray.text.escaping import to_cell, unescape

AWKWARD = ["*/ int x; /*", 'a"b\\', "??/", "=A1", "line\nbreak", "é\u2028", "${size}", "`${1}`"]


@pytest.fixture
def export(tmp_path):
    def run(graph, sink, target, *flags, **settings):
        result = gls_ray.solve(graph, sink, "tba", **settings)
        result.save(tmp_path / "run", plots=False)
        return result, main([str(tmp_path / "run"), "--to", target, "--out", str(tmp_path / "out"), *map(str, flags)])

    return run


def compiled(folder, *flags):
    sources = [folder / "gls-schedule.c", STAND_IN / "mote.c"]
    options = ["-std=c99", "-Wall", "-Werror", "-trigraphs", f"-I{folder}", f"-I{STAND_IN}", *flags]
    subprocess.run(["cc", *options, *sources, "-o", folder / "mote"], check=True)
    return lambda address: subprocess.run([folder / "mote", address], capture_output=True, text=True)


def test_cells_lists_both_ends_and_keeps_names_text(tmp_path, export):
    result, code = export(nx.cycle_graph(AWKWARD), "=A1", "cells")
    with (tmp_path / "out/cells.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert (code, header) == (0, ["node", "slot", "action", "neighbour", "channel"])
    assert not any(cell.startswith("=") for row in rows for cell in row)
    assert sorted(tuple(map(unescape, row)) for row in rows) == sorted(
        (node, str(slot), action, other, str(channel))
        for slot, sender, receiver, channel in result.schedule
        for node, action, other in ((sender, "send", receiver), (receiver, "receive", sender))
    )


@needs_cc
@pytest.mark.parametrize("naming", ["numbers", "eui", "table"])
def test_the_c_installs_each_nodes_cells(tmp_path, export, write, naming):
    names = {"numbers": range(8), "eui": [f"00-12-4b-00-00-00-00-a{node}" for node in range(8)], "table": AWKWARD}[
        naming
    ]
    address = {
        name: f"00124b00000000a{node}" if name != node else f"{node + 1:04x}" * 4 for node, name in enumerate(names)
    }
    table = write("node,address\n" + "".join(f"{to_cell(str(name))},{address[name]}\n" for name in names), "table.csv")
    flags = ["--addresses", table] * (naming == "table")
    result, code = export(nx.complete_graph(names), names[0], "contiki", *flags, channels=2)
    mote = compiled(tmp_path / "out")
    for name in names:
        done = mote(address[name])
        cells = [
            f"{slot} {channel} {1 if sender == name else 2} {address[receiver if sender == name else sender]}"
            for slot, sender, receiver, channel in result.schedule
            if name in (sender, receiver)
        ]
        assert (code, done.returncode, done.stdout.splitlines()) == (0, 0, ["0 0 7 " + "f" * 16, *cells])
    assert mote("0123456789abcdef").returncode == 2
    repeating = compiled(tmp_path / "out", "-DTSCH_DEFAULT_HOPPING_SEQUENCE=(uint8_t[]){1,2,2,3}")
    assert repeating(address[names[0]]).returncode == 1


@pytest.mark.parametrize(
    ("graph", "target", "settings", "cause", "cure"),
    [
        (nx.complete_graph(16), "contiki", {}, "8 channels.*channels=4.*--hopping 16", ["--hopping", 16]),
        (nx.star_graph(32), "contiki", {}, "33 links.*TSCH_SCHEDULE_CONF_MAX_LINKS", ["--max-links", 33]),
        (nx.star_graph(15), "contiki", {"direction": "broadcast"}, "17 neighbours", ["--max-neighbours", 17]),
        (nx.path_graph([0, "GW"]), "contiki", {}, "'GW'.*--addresses", None),
        (nx.path_graph([0, "7", "007"]), "contiki", {}, "would both have the address", None),
        (nx.complete_graph(64), "tsch-sim", {}, "32 channels.*channels=16", None),
    ],
)
def test_what_the_target_cannot_hold_is_refused(tmp_path, export, capsys, graph, target, settings, cause, cure):
    assert export(graph, 0, target, **settings)[1] == 2 and not (tmp_path / "out").exists()
    assert re.search(cause, capsys.readouterr().err)
    if cure:
        assert export(graph, 0, target, *cure, **settings)[1] == 0
        assert str(cure[1]) in (tmp_path / "out/gls-schedule-conf.h").read_text()


def test_the_simulation_has_the_earshot_and_the_schedule_and_keeps_names_text(tmp_path, export):
    graph = nx.cycle_graph(AWKWARD)
    graph.graph["overheard"] = [(AWKWARD[0], AWKWARD[4])]
    result, code = export(graph, "=A1", "tsch-sim", channels=1)
    config, script = json.loads((tmp_path / "out/config.json").read_text()), (tmp_path / "out/schedule.js").read_text()
    assert (code, len(config["CONNECTIONS"]), len(config["MAC_HOPPING_SEQUENCE"])) == (0, 18, 1) and script.isascii()
    names, sent = (
        json.loads(re.search(rf"(?ms)^const {name} = (\[.*?\]);$", script)[1]) for name in ("NAMES", "TRANSMISSIONS")
    )
    assert {(slot, names[a - 1], names[b - 1], channel) for slot, a, b, channel in sent} == set(result.schedule)


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("node,floor,mac\na,3,00-12-4b-00-00-00-00-01\nb,4,00-12-4b-00-00-00-00-02\n", "0x4b"),
        ("cooja id,floor,name\n17,3,a\n18,4,b\n", "0x11"),
        ("node,floor\na,3\nb,4\n", None),
    ],
)
def test_addresses_come_from_the_column_that_holds_them(tmp_path, export, write, text, found):
    code = export(nx.path_graph("ab"), "a", "contiki", "--addresses", write(text))[1]
    assert code == 2 if found is None else found in "".join(map(Path.read_text, tmp_path.glob("out/*.h")))


@pytest.mark.parametrize("known_from", ["run", "firmware", "nowhere"])
def test_a_repair_is_exported_as_the_motes_firmware_was(tmp_path, capsys, known_from):
    def exported(run, out, *flags):
        assert main([str(tmp_path / run), "--to", "contiki", "--out", str(tmp_path / out), *flags]) == 0
        return read_exported(tmp_path / out)[:2]

    (old := gls_ray.solve(nx.wheel_graph(6), 1, channels=2)).save(tmp_path / "old", plots=False)
    assert exported("old", "first", "--slotframe", "101", "--hopping", "2") == (101, (20, 25))
    old = gls_ray.Result.load(tmp_path / "old") if known_from == "run" else old
    for nodes in (7, 8):
        old = gls_ray.solve(nx.wheel_graph(nodes), repair=old)
    old.save(tmp_path / "new", plots=False)
    found = exported("new", "first" if known_from == "firmware" else "second")
    assert (found == (101, (20, 25))) == (known_from != "nowhere") == ("warning" not in capsys.readouterr().err)
    exported("new", "first", "--slotframe", "53")
    assert "every mote needs new firmware" in capsys.readouterr().err
