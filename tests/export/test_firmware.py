import ctypes
import random
import subprocess

import networkx as nx
import pytest
from motes import IPV6, NULLNET, STAND_IN, Mote, compile_module, needs_cc, play

import gls_ray
from gls_ray.export.__main__ import main

pytestmark = needs_cc


def grid(ratio=None):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    graph.graph["delivery"] = dict.fromkeys(graph.edges, ratio) if ratio else {}
    return graph


def exported(folder, result, *flags):
    result.save(folder / "run", plots=False)
    assert main([str(folder / "run"), "--to", "contiki", "--out", str(folder), *map(str, flags)]) == 0
    return folder


def flashed(folder, result, nodes, net=NULLNET, flags=()):
    assert compile_module(exported(folder, result, *flags), net).stderr == ""
    return {node: Mote(folder, node, net) for node in nodes}


def counted(mote):
    """Whose readings it was given. None may count twice."""
    digits = [mote["result"] // 4**node % 4 for node in range(32)]
    assert max(digits) <= 1 and sum(digits) == mote["readings"]
    return {node for node, digit in enumerate(digits) if digit}


@pytest.mark.parametrize(("net", "sinks"), [(NULLNET, [0]), (IPV6, [5, 15])])
def test_every_reading_arrives_in_its_own_slotframe(tmp_path, net, sinks):
    result = gls_ray.solve(graph := grid(), sinks, "tba", channels=2)
    motes = flashed(tmp_path, result, graph, net)
    for slotframe in range(3):
        assert len(play(graph, motes, slotframe)) == 16 - len(sinks)
        assert sorted(node for sink in sinks for node in counted(motes[sink])) == sorted(set(graph) - set(sinks))
    assert [(node, mote["deliveries"]) for node, mote in motes.items() if mote["deliveries"]] == [
        (sink, 3) for sink in sinks
    ]
    assert [node for node, mote in motes.items() if mote.library.gls_net_is_sink()] == sinks
    assert [node for node, mote in motes.items() if mote["tsch_is_coordinator"]] == sinks[:1]
    for node, parent in result.tree.edges:
        motes[node].library.gls_net_parent.restype = ctypes.POINTER(ctypes.c_uint8 * 8)
        assert bytes(motes[node].library.gls_net_parent()[0]) == motes[parent].address
        assert (motes[node].time_source == motes[parent].address) == (len(sinks) == 1)


@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_with_losses_and_repeats_the_delivery_is_the_stated_one(tmp_path, direction):
    result = gls_ray.solve(graph := grid(0.6), 0, "etx", min_delivery=0.7, channels=2, direction=direction)
    motes, rng, arrived = flashed(tmp_path, result, graph), random.Random(0), 0
    for slotframe in range(500):
        play(graph, motes, slotframe, lambda sender, receiver: rng.random() < 0.6)
        arrived += sum(len(counted(mote)) for mote in motes.values())
    assert arrived / 500 / 15 == pytest.approx(result.expected_delivery, abs=0.025) and result.expected_delivery < 0.92


def test_a_stale_frame_is_dropped_and_a_foreign_one_passed_on(tmp_path):
    motes = flashed(tmp_path, gls_ray.solve(graph := nx.path_graph(2), 0), graph)
    ((_, frame),) = play(graph, motes, 0)
    motes[0].library.receive(frame)
    for slotframe in range(1, 12):
        play(graph, motes, slotframe, lambda sender, receiver: False)
        assert motes[0]["readings"] == 0
    assert not motes[1]["sends_beacons"]
    frame[24] = 0x60  # The first byte of its data.
    motes[0].library.receive(frame)
    assert len(play(graph, motes, 12)) == 1 and (counted(motes[0]), motes[0]["passed_on"]) == ({1}, 1)


@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_an_unchanged_mote_keeps_working_on_its_old_firmware(tmp_path, direction):
    old = gls_ray.solve(graph := grid(), 10, "tba", channels=2, direction=direction)
    motes = flashed(tmp_path / "old", old, graph, flags=["--slotframe", 17])
    play(graph, motes, 0)
    for turn, dead in enumerate([0, 6], start=1):  # Without node 0 the others must keep their Cooja ids.
        graph.remove_node(dead)
        del motes[dead]
        old = gls_ray.solve(graph, repair=old, prove=False)
        motes |= flashed(tmp_path / str(turn), old, old.changed, flags=["--slotframe", 17])
        play(graph, motes, turn)
        assert sum(len(counted(mote)) for mote in motes.values()) == len(graph) - 1
    assert 0 < len(old.changed) < 8


@pytest.mark.parametrize(
    ("flags", "cause"),
    [([NULLNET, "-DREADING=char[100]"], "does not fit a frame"), ([IPV6, "-DROUTING_CONF_RPL_LITE=1"], "NULLROUTING")],
)
def test_what_cannot_work_fails_to_compile(tmp_path, flags, cause):
    exported(tmp_path, gls_ray.solve(nx.path_graph(2), 0))
    assert (
        cause in compile_module(tmp_path, *flags).stderr
        and not compile_module(tmp_path, NULLNET, "-DREADING=char[99]").stderr
    )
    example = [
        "cc",
        "-fsyntax-only",
        "-Wall",
        "-Werror",
        f"-I{tmp_path}",
        f"-I{STAND_IN}",
        tmp_path / "example/gls-example.c",
    ]
    assert subprocess.run(example).returncode == 0
