"""The radio medium that a simulator is given: every pair in earshot, each way, with its ratio."""

from dataclasses import replace

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.graph import tails
from gls_ray.core.record import Record
from gls_ray.report.summary import rounded_down


def arcs_in_earshot(record: Record, measured: bool, rates_weak_pairs: bool = False) -> list[tuple[int, int, float]]:
    """Pairs that are no links get a ratio of 1, so that they always disturb.

    In Cooja, motes would then join over them. With `rates_weak_pairs` they get their measured ratio, or 0 without one.
    """
    network = record.network
    start, neighbour = network.earshot
    sender, ratio = tails(start), np.ones(len(neighbour))
    if measured:
        if network.delivery is None:
            raise InputError("--measured needs delivery ratios, and this run has none")
        arcs = network.arcs(sender, neighbour)
        ratio[arcs >= 0] = network.delivery[arcs[arcs >= 0]]
        for at in np.flatnonzero(arcs < 0) if rates_weak_pairs else ():
            ratio[at] = network.weak_ratios.get((network.texts[sender[at]], network.texts[neighbour[at]]), 0.0)
    return list(zip(sender.tolist(), neighbour.tolist(), ratio.tolist(), strict=True))


def to_expect(record: Record, measured: bool) -> dict[str, str]:
    """A simulator gets each link's mean, and so lacks the bad hours of a trace."""
    steady = replace(record, network=replace(record.network, periods=None))
    if not measured or steady.expected_delivery is None or steady.worst_delivery is None:
        return {"delivery": "every reading, since the links are perfect"}
    mean, worst = rounded_down(steady.expected_delivery), rounded_down(steady.worst_delivery)
    return {"delivery": f"{mean} on average and {worst} at worst, for the ratios that the simulator is given"}
