"""The facts of a run, as reports read them. `Result` adds the methods that users call."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from .graph import NONE
from .network import Network
from .run import Milestone, Run
from .verifier import Timetable, verify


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


def record_of(run: Run, algorithm: str, stop_reason: str) -> Record:
    """Give the run's best schedule its direction and channels, and verify it whole."""
    from gls_ray.core.channels import assign_channels

    assert run.best is not None
    network, (parent, slot), direction = run.network, run.best, run.settings.direction
    if direction == "convergecast":
        slot = run.best.length + 1 - slot
    child = np.flatnonzero(parent != NONE)
    child = child[np.argsort(slot[child], kind="stable")]
    sender, receiver = (child, parent[child]) if direction == "convergecast" else (parent[child], child)
    table = Timetable(slot[child], sender, receiver, assign_channels(run.graph, run.best)[child])
    length = verify(network.names, network.ends(), network.sinks, table, direction)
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
        seconds_to_best=next(step.seconds for step in run.history if step.length == length),
        seconds_to_bound=next(step.seconds for step in run.history if step.lower_bound == run.bound),
        generations=run.generations,
        moves=run.moves,
        history=list(run.history),
        logbook=run.logbook,
        network=network,
        table=table,
    )
