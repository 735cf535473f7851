"""For schedules made a slot at a time: the last slot in which each node could not receive, or send, on each channel."""

import numpy as np

from gls_ray.core.graph import Radio
from gls_ray.core.jit import inner

_MOST_STAMPS = 20_000_000


def empty_stamps(radio: Radio, nodes: int) -> np.ndarray:
    """`no_receive` and `no_send`. A huge network gets fewer channels than it may use, but at least 16 of them."""
    return np.zeros((2, nodes, min(radio.channels, max(16, _MOST_STAMPS // nodes))), np.int32)


@inner
def stamp_earshot(radio: Radio, stamps: np.ndarray, node: int, channel: int, slot: int) -> None:
    for arc in range(radio.start[node], radio.start[node + 1]):
        stamps[radio.neighbour[arc], channel] = slot
