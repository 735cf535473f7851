"""Runs exported firmware on the stand-in for Contiki-NG: a library for each mote, and a radio with losses."""

import ctypes
import shutil
import subprocess
from pathlib import Path

import pytest
from support import earshot_of

STAND_IN = Path(__file__).parent / "export/contiki"
NULLNET, IPV6 = "-DNETSTACK_CONF_WITH_NULLNET=1", "-DNETSTACK_CONF_WITH_IPV6=1"
needs_cc = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def compile_module(folder, *flags):
    options = ["-std=c11", "-Wall", "-Werror", "-DMAC_CONF_WITH_TSCH=1", f"-I{folder}", f"-I{STAND_IN}", *flags]
    sources = ["-imacros", folder / "module-macros.h", *folder.glob("*.c"), STAND_IN / "stack.c"]
    library = ["-shared", "-fPIC", "-Wl,-Bsymbolic", "-o", folder / "mote.so"]
    return subprocess.run(["cc", *options, *sources, *library], capture_output=True, text=True)


class Mote:
    """Node n has the Cooja id n + 1, and reads 4^n, so that a sum shows who was counted how often."""

    def __init__(self, folder, node, net=NULLNET):
        self.library = ctypes.CDLL(str(shutil.copy(folder / "mote.so", folder / f"mote-{node}.so")))
        self.address = bytes([node + 1]).ljust(8, b"\0") if net == NULLNET else bytes([0, node + 1]) * 4
        ctypes.c_uint64.in_dll(self.library, "own_reading").value = 4**node
        assert self.library.boot(self.address) == 0

    def __getitem__(self, name):
        return (ctypes.c_uint64 if name == "result" else ctypes.c_int).in_dll(self.library, name).value

    @property
    def time_source(self):
        return bytes((ctypes.c_uint8 * 8).in_dll(self.library, "time_source"))


def play(graph, motes, slotframe, arrives=lambda sender, receiver: True):
    """One slotframe. Return the frames that were sent."""
    earshot, size, log = earshot_of(graph), next(iter(motes.values())).library.slotframe_size(), []
    for asn in range(slotframe * size, (slotframe + 1) * size):
        sending = {}
        for node, mote in motes.items():
            ctypes.c_uint32.in_dll(mote.library, "tsch_current_asn").value = asn
            if (offset := mote.library.transmit(frame := ctypes.create_string_buffer(256))) >= 0:
                sending[node] = offset, frame
        acknowledged = set()
        for node, mote in motes.items():
            heard = [
                other for other in earshot[node] if other in sending and sending[other][0] == mote.library.listens()
            ]
            if len(heard) == 1 and arrives(heard[0], node) and mote.library.receive(sending[heard[0]][1]):
                acknowledged.update(heard * arrives(node, heard[0]))
        for node, mote in motes.items():
            if node in sending:
                mote.library.transmitted(node in acknowledged)
                log.append((node, sending[node][1]))
            mote.library.end_slot()
    return log
