"""What a run returns."""

import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gls_ray.core.graph import NONE
from gls_ray.core.network import Network
from gls_ray.core.run import Milestone, Run
from gls_ray.core.verifier import Timetable, verify

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure


class Transmission(NamedTuple):
    slot: int
    sender: Hashable
    receiver: Hashable
    channel: int


@dataclass(frozen=True, eq=False)
class Result:
    """A verified schedule, with a proved lower bound on the length of any other. `solve` and `load` make it."""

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
    _network: Network = field(repr=False)
    _table: Timetable = field(repr=False)

    @property
    def optimal(self) -> bool:
        """True only if it is proved that no schedule is shorter."""
        return self.length == self.lower_bound

    @property
    def sinks(self) -> list[Hashable]:
        return [self._network.names[sink] for sink in self._network.sinks]

    @property
    def channels_used(self) -> int:
        return len(np.unique(np.asarray(self._table.channel)))

    @cached_property
    def schedule(self) -> list[Transmission]:
        """The transmissions by rising slot. Slots count from 1 and channels from 0."""
        names = self._network.names
        rows = zip(*(np.asarray(column).tolist() for column in self._table), strict=True)
        return [Transmission(slot, names[sender], names[receiver], channel) for slot, sender, receiver, channel in rows]

    @cached_property
    def tree(self) -> "nx.DiGraph":
        """An arc from sender to receiver for each transmission, with its `slot` and `channel`."""
        import networkx as nx

        tree = nx.DiGraph()
        tree.add_nodes_from(self._network.names)
        tree.add_edges_from(
            (one.sender, one.receiver, {"slot": one.slot, "channel": one.channel}) for one in self.schedule
        )
        return tree

    def save(self, folder: str | os.PathLike[str], plots: bool = True) -> None:
        """Write a run folder, as the command line does."""
        from gls_ray.report import folder as run_folder

        run_folder.write_network(Path(folder), self._network)
        run_folder.write_result(Path(folder), self)
        if plots:
            from gls_ray.report.plots import save_plots

            save_plots(Path(folder), self)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a run folder and verify it. Nodes come back as strings."""
        from gls_ray.report.stored import load_result

        return load_result(Path(folder))

    def plot_tree(self) -> "Figure":
        """The tree on the network, coloured by slot."""
        from gls_ray.report.plots import tree_figure

        return tree_figure(self)

    def plot_timeline(self) -> "Figure":
        """What happens in each slot."""
        from gls_ray.report.plots import timeline_figure

        return timeline_figure(self)

    def plot_progress(self) -> "Figure":
        """Length and lower bound against time."""
        from gls_ray.report.plots import progress_figure

        return progress_figure(self)


def result_of(run: Run, algorithm: str, stop_reason: str) -> Result:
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
    return Result(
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
        _network=network,
        _table=table,
    )
