"""Runs exported firmware on the stand-in for Contiki-NG: a library for each mote, lost frames, and drifting clocks."""

import ctypes
import random
import shutil
import subprocess
from collections import Counter
from itertools import count
from pathlib import Path

import networkx as nx
import pytest
from support import earshot_of

from gls_ray.export.__main__ import main

STAND_IN = Path(__file__).parent / "export/contiki"
NULLNET, IPV6 = "-DNETSTACK_CONF_WITH_NULLNET=1", "-DNETSTACK_CONF_WITH_IPV6=1"
GUARD_MICROSECONDS = 1100
_COPIES = count()
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def compile_module(folder, *flags):
    options = ["-std=c11", "-Wall", "-Werror", "-DMAC_CONF_WITH_TSCH=1", f"-I{folder}", f"-I{STAND_IN}", *flags]
    sources = ["-imacros", folder / "module-macros.h", *folder.glob("*.c"), STAND_IN / "stack.c"]
    library = ["-shared", "-fPIC", "-Wl,-Bsymbolic", "-o", folder / "mote.so"]
    return subprocess.run(["cc", *options, *sources, *library], capture_output=True, text=True)


class Frame(ctypes.Structure):
    _fields_ = [
        ("ends", ctypes.c_uint8 * 16),
        ("attempts", ctypes.c_int),
        ("length", ctypes.c_int),
        ("data", ctypes.c_uint8 * 128),
    ]


class Mote:
    """Node n has the Cooja id n + 1, and reads 4^n, so that a sum shows who was counted how often."""

    def __init__(self, folder, node, net=NULLNET, ppm=0, starts=True):
        self.library = ctypes.CDLL(str(shutil.copy(folder / "mote.so", folder / f"mote-{next(_COPIES)}.so")))
        self.address = bytes([node + 1]).ljust(8, b"\0") if net == NULLNET else bytes([0, node + 1]) * 4
        self.ppm, self.frame, self.longest_sleep = ppm, Frame(), 0
        self.error = 0.0
        """The microseconds by which its timeslots start late."""
        self.wakes = None
        """The timeslot of the simulation in which it next wakes, or None while it scans."""
        self.variable("own_reading").value = 4**node
        if starts:
            self.start()

    def start(self):
        assert self.library.boot(self.address) == 0

    def variable(self, name):
        kind = ctypes.c_uint64 if name in ("result", "own_reading", "now", "tsch_last_sync_time") else ctypes.c_int
        return kind.in_dll(self.library, name)

    def __getitem__(self, name):
        return self.variable(name).value

    @property
    def time_source(self):
        return bytes((ctypes.c_uint8 * 8).in_dll(self.library, "time_source"))

    def hear(self, other):
        if self.time_source == other.address and not self["tsch_is_coordinator"]:
            self.error, self.variable("tsch_last_sync_time").value = other.error, self["now"]

    def sleep(self, slot):
        slots = self.library.sleep_to_next_cell()
        self.wakes, self.error = slot + slots, self.error + self.ppm * slots / 100
        self.longest_sleep = max(self.longest_sleep, slots)


class Air:
    """Motes by node, which may be taken out and put in at any time. Two hear each other only within the guard time."""

    def __init__(self, graph, motes, arrives=lambda sender, receiver: True, seed=0):
        self.earshot, self.motes, self.arrives = earshot_of(graph), motes, arrives
        self.slot, self.sent, self._rng = 0, [], random.Random(seed)
        self.radio_slots = Counter()

    def play(self, seconds):
        end = self.slot + round(100 * seconds)
        for mote in self.motes.values():
            if mote.wakes is None and mote["tsch_is_associated"]:
                mote.sleep(self.slot)
        while (slot := min((mote.wakes for mote in self.motes.values() if mote.wakes), default=end + 1)) <= end:
            self._play_slot(slot)
        self.slot = end

    def play_slotframe(self, sink):
        """Up to the end of the sink's next whole slotframe. Return the readings' frames that were sent in it."""
        mote = self.motes[sink]
        size, asn = mote.library.slotframe_size(), mote["tsch_current_asn"] - (mote.wakes - self.slot)
        self.play((-asn - 1) % size / 100)
        self.sent = []
        self.play(size / 100)
        return self.sent

    def _play_slot(self, slot):
        awake = {node: mote for node, mote in self.motes.items() if mote.wakes in (slot, None)}
        channel, acknowledged = {}, set()
        for node, mote in awake.items():
            mote.variable("now").value, mote.frame.length = slot * 128 // 100, 0
            tune = (
                mote.library.begin_slot
                if mote.wakes
                else lambda _, mote=mote: self._rng.randrange(mote.library.channels())
            )
            channel[node] = tune(ctypes.byref(mote.frame))
        self.radio_slots.update(node for node in awake if channel[node] >= 0)
        sending = {node for node, mote in awake.items() if mote.frame.length}
        self.sent += [Frame.from_buffer_copy(awake[node].frame) for node in sending if awake[node].frame.attempts]
        for node in awake.keys() - sending if sending else ():
            mote, heard = (
                awake[node],
                [other for other in sending if other in self.earshot[node] and channel[other] == channel[node]],
            )
            sender = awake[heard[0]] if len(heard) == 1 and self.arrives(heard[0], node) else None
            if sender and (mote.wakes is None or abs(sender.error - mote.error) < GUARD_MICROSECONDS):
                is_for_it = mote.library.receive(ctypes.byref(sender.frame))
                if is_for_it or not sender.frame.attempts:
                    mote.hear(sender)
                if is_for_it and self.arrives(node, heard[0]):
                    acknowledged.add(heard[0])
                    sender.hear(mote)
        for node, mote in awake.items():
            if mote.wakes:
                mote.library.end_slot(node in acknowledged)
                mote.sleep(slot)
                mote.library.run_process()
            elif mote["tsch_is_associated"]:
                mote.sleep(slot)
            mote.wakes = mote.wakes if mote["tsch_is_associated"] else None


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
    return {node: Mote(folder, node, net, ppm=40 * (-1) ** node) for node in nodes}


def joined(graph, motes, seconds=150, **radio):
    (air := Air(graph, motes, **radio)).play(seconds)
    assert all(mote.wakes for mote in motes.values())
    return air


def arrived(air, sink):
    air.play_slotframe(sink)
    return sum(len(counted(mote)) for mote in air.motes.values())


def counted(mote):
    """Whose readings it was given. None may count twice."""
    digits = [mote["result"] // 4**node % 4 for node in range(32)]
    assert max(digits) <= 1 and sum(digits) == mote["readings"]
    return {node for node, digit in enumerate(digits) if digit}
