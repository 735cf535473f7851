"""For schedules made a slot at a time: the last slot in which each node was deaf, or mute, on each channel."""

import numpy as np

from .graph import Radio
from .jit import inner

_MOST_MARKS = 20_000_000


def no_marks(radio: Radio, nodes: int) -> np.ndarray:
    """`deaf` and `mute`. A huge network gets fewer channels than it may use, but at least 16 of them."""
    return np.zeros((2, nodes, min(radio.channels, max(16, _MOST_MARKS // nodes))), np.int32)


@inner
def mark_earshot(radio: Radio, marks: np.ndarray, node: int, channel: int, slot: int) -> None:
    for arc in range(radio.start[node], radio.start[node + 1]):
        marks[radio.neighbour[arc], channel] = slot
