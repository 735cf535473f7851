import ctypes
import random
import subprocess

import networkx as nx
import pytest
from motes import (
    IPV6,
    NULLNET,
    STAND_IN,
    Mote,
    arrived,
    compile_module,
    counted,
    exported,
    flashed,
    grid,
    joined,
    needs_cc,
)

import gls_ray

pytestmark = needs_cc


@pytest.mark.parametrize(("net", "sinks"), [(NULLNET, [0]), (IPV6, [5, 15])])
def test_every_reading_arrives_in_its_own_slotframe(tmp_path, net, sinks):
    result = gls_ray.solve(graph := grid(), sinks, "tba", channels=2)
    air = joined(graph, motes := flashed(tmp_path, result, graph, net, ["--slotframe", 101]))
    air.play_slotframe(sinks[0])
    before = {node: mote["deliveries"] for node, mote in motes.items()}
    for _ in range(3):
        assert len(air.play_slotframe(sinks[0])) == 16 - len(sinks)
        assert sorted(node for sink in sinks for node in counted(motes[sink])) == sorted(set(graph) - set(sinks))
    assert [(node, mote["deliveries"] - before[node]) for node, mote in motes.items() if mote["deliveries"]] == [
        (sink, 3) for sink in sinks
    ]
    assert [node for node, mote in motes.items() if mote.library.gls_net_is_sink()] == sinks
    assert [node for node, mote in motes.items() if mote["tsch_is_coordinator"]] == sinks[:1]
    for node, parent in result.tree.edges:
        motes[node].library.gls_net_parent.restype = ctypes.POINTER(ctypes.c_uint8 * 8)
        assert bytes(motes[node].library.gls_net_parent()[0]) == motes[parent].address


@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_with_losses_and_repeats_the_delivery_is_the_stated_one(tmp_path, direction):
    result = gls_ray.solve(graph := grid(0.6), 0, "etx", min_delivery=0.7, channels=2, direction=direction)
    rng = random.Random(0)
    air = joined(
        graph, flashed(tmp_path, result, graph, flags=["--slotframe", 101]), 300, arrives=lambda *_: rng.random() < 0.6
    )
    mean = sum(arrived(air, 0) for _ in range(400)) / 400 / 15
    assert mean == pytest.approx(result.expected_delivery, abs=0.035) and result.expected_delivery < 0.92


def test_a_stale_frame_is_dropped_and_a_foreign_one_passed_on(tmp_path):
    air = joined(graph := nx.path_graph(2), motes := flashed(tmp_path, gls_ray.solve(graph, 0), graph), 30)
    (frame,), air.arrives = air.play_slotframe(0), lambda *_: False
    air.play_slotframe(0)
    motes[0].library.receive(ctypes.byref(frame))
    assert arrived(air, 0) == 0
    frame.data[0], air.arrives = 0x60, lambda *_: True
    motes[0].library.receive(ctypes.byref(frame))
    assert (arrived(air, 0), motes[0]["passed_on"]) == (1, 1)


@pytest.mark.parametrize(("sinks", "direction"), [([0], "convergecast"), ([0, 15], "convergecast"), ([5], "broadcast")])
def test_drifting_clocks_stay_in_step_with_a_reading_a_minute(tmp_path, sinks, direction):
    result = gls_ray.solve(graph := grid(), sinks, "tba", channels=2, direction=direction)
    air = joined(graph, motes := flashed(tmp_path, result, graph, flags=["--slotframe", 6001]))
    assert [arrived(air, sinks[0]) for _ in range(5)] == [16 - len(sinks)] * 5
    assert max(mote.longest_sleep for mote in motes.values()) * 10_000 * 977e-6 < 7800  # What the ports can correct.


@pytest.mark.parametrize(("node", "seconds"), [(0, 5), (0, 600), (1, 5), (1, 600)])
def test_the_network_recovers_when_the_sink_or_a_relay_was_off(tmp_path, node, seconds):
    result = gls_ray.solve(graph := grid(), 0, "tba", channels=2)
    air = joined(graph, motes := flashed(tmp_path, result, graph, flags=["--slotframe", 1001]))
    del motes[node]
    air.play(seconds)
    assert node or seconds == 5 or not any(mote.wakes for mote in motes.values())
    motes[node] = Mote(tmp_path, node)
    air.play(240)
    assert len({mote["tsch_current_asn"] - mote.wakes for mote in motes.values()}) == 1 and arrived(air, 0) == 15


@pytest.mark.parametrize("direction", ["convergecast", "broadcast"])
def test_a_repair_is_flashed_one_mote_at_a_time_beside_the_unchanged_ones(tmp_path, direction):
    old = gls_ray.solve(graph := grid(), 10, "tba", channels=2, direction=direction)
    air = joined(graph, motes := flashed(tmp_path / "old", old, graph, flags=["--slotframe", 101]))
    for turn, dead in enumerate([0, 6], start=1):  # Without node 0 the others must keep their Cooja ids.
        graph.remove_node(dead)
        del motes[dead]
        old = gls_ray.solve(graph, repair=old, prove=False)
        for node, mote in flashed(tmp_path / str(turn), old, old.changed, flags=["--slotframe", 101]).items():
            motes[node] = mote
            air.play(20)
        air.play(240)
        assert arrived(air, 10) == len(graph) - 1
    assert 0 < len(old.changed) < 8


def test_the_project_may_set_the_timing(tmp_path, write):
    timing = {"TSCH_CONF_EB_PERIOD": "(CLOCK_SECOND / 2)", "TSCH_CONF_DESYNC_THRESHOLD": "(5 * CLOCK_SECOND)"}
    timing |= {"TSCH_CONF_KEEPALIVE_TIMEOUT": "1", "TSCH_CONF_MAX_EB_PERIOD": "1", "GLS_TIME_CONF_OLDEST": "200"}
    write("".join(f"#define {name} {value}\n" for name, value in timing.items()), "project-conf.h")
    exported(tmp_path, gls_ray.solve(graph := nx.path_graph(2), 0))
    assert compile_module(tmp_path, NULLNET, '-DPROJECT_CONF_PATH="project-conf.h"').stderr == ""
    air = joined(graph, motes := {node: Mote(tmp_path, node) for node in graph}, 20)
    del motes[0]
    air.play(7)
    assert motes[1].wakes is None


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([NULLNET, "-DREADING=char[100]"], "does not fit a frame"),
        ([IPV6, "-DROUTING_CONF_RPL_LITE=1"], "NULLROUTING"),
        ([NULLNET, "-DRTIMER_CLOCK_SIZE=2"], "16-bit timer"),
    ],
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
