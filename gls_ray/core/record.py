"""The facts of a run, as reports read them. `Result` adds the methods that users call."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .graph import NONE, Floats, Radio
from .network import Network
from .run import Milestone, Run
from .verifier import Timetable


@dataclass(frozen=True, eq=False)
class Record:
    algorithm: str
    length: int
    lower_bound: int
    lower_bound_by: str
    stop_reason: str
    direction: str
    backend: str
    seed: int
    seconds: float
    seconds_to_best: float
    seconds_to_bound: float
    generations: int
    moves: int
    history: list[Milestone] = field(repr=False)
    """(seconds, length, lower_bound) after each improvement."""
    logbook: list[dict[str, float]] = field(repr=False)
    """A record for each generation of each island. From a genetic search it is a DEAP Logbook."""
    network: Network = field(repr=False)
    table: Timetable = field(repr=False)
    channels: int | None = None
    """The limit, if there was one."""

    @property
    def optimal(self) -> bool:
        """True only if it is proved that no schedule is shorter."""
        return self.length == self.lower_bound

    @property
    def sinks(self) -> list[Hashable]:
        return [self.network.names[sink] for sink in self.network.sinks]

    @property
    def channels_used(self) -> int:
        return len(np.unique(np.asarray(self.table.channel)))

    @cached_property
    def expected_delivery(self) -> float | None:
        """The mean, over the nodes that are no sink, of the product of the ratios between node and sink."""
        return expected_delivery(self.network, self.table, self.direction)

    @cached_property
    def weakest_link(self) -> tuple[Hashable, Hashable, float] | None:
        """The sender, the receiver and the delivery ratio of the least reliable transmission."""
        if (ratio := ratios(self.network, self.table)) is None:
            return None
        at, names = int(ratio.argmin()), self.network.names
        return names[self.table.sender[at]], names[self.table.receiver[at]], float(ratio[at])


def ratios(network: Network, table: Timetable) -> Floats | None:
    """The delivery ratio of each transmission, if there are any."""
    if network.delivery is None or not len(table.slot):
        return None
    return network.delivery[network.arcs(table.sender, table.receiver)]


def outer_and_inner(table: Timetable, direction: str) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each transmission: away from the sink, and towards it."""
    return (table.sender, table.receiver) if direction == "convergecast" else (table.receiver, table.sender)


def expected_delivery(network: Network, table: Timetable, direction: str) -> float | None:
    if (ratio := ratios(network, table)) is None:
        return None
    outer, inner = outer_and_inner(table, direction)
    above, reach = np.arange(network.nodes), np.ones(network.nodes)
    above[outer], reach[outer] = inner, ratio
    for _ in range(network.nodes.bit_length()):  # Each round doubles the hops that are counted.
        reach, above = reach * reach[above], above[above]
    return float(reach[outer].mean())


def record_of(run: Run, algorithm: str, stop_reason: str) -> Record:
    """Give the run's best schedule its direction and channels, and verify it whole."""
    from gls_ray.core.channels import assign_channels

    assert run.best is not None
    network, (parent, slot, channel), direction = run.network, run.best, run.settings.direction
    if channel is None:
        channel = assign_channels(Radio(*network.earshot, 0), run.best)
    if direction == "convergecast":
        slot = run.best.length + 1 - slot
    child = np.flatnonzero(parent != NONE)
    child = child[np.argsort(slot[child], kind="stable")]
    sender, receiver = (child, parent[child]) if direction == "convergecast" else (parent[child], child)
    table = Timetable(slot[child], sender, receiver, channel[child])
    length = network.check(table, direction, run.settings.channels)
    return Record(
        algorithm=algorithm,
        length=length,
        lower_bound=run.bound,
        lower_bound_by=run.bound_by,
        stop_reason="optimal" if length == run.bound else stop_reason,
        direction=direction,
        backend=run.backend,
        seed=int(run.settings.seed),
        seconds=run.seconds,
        seconds_to_best=next(step.seconds for step in run.history if step.length is not None and step.length <= length),
        seconds_to_bound=next(step.seconds for step in run.history if step.lower_bound == run.bound),
        generations=run.generations,
        moves=run.moves,
        history=list(run.history),
        logbook=run.logbook,
        network=network,
        table=table,
        channels=run.settings.channels,
    )
