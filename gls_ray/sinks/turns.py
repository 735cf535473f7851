"""One turn of one candidate: an ordinary run, which ends as soon as the candidate can no longer change the answer."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gls_ray.core.bound import Bound
from gls_ray.core.checks.verifier import Timetable
from gls_ray.core.errors import NoScheduleError, UnreachableError
from gls_ray.core.network import Network
from gls_ray.core.record import Record
from gls_ray.core.run import Hooks, Run, schedule_of
from gls_ray.core.settings import Settings


class Turn(NamedTuple):
    node: int
    settings: Settings
    too_high: int
    """With this bound, the candidate is of no more interest."""
    bound: Bound | None
    table: Timetable | None
    length_by: str
    """What found that schedule."""


class Outcome(NamedTuple):
    node: int
    bound: Bound | None = None
    table: Timetable | None = None
    length_by: str = ""
    is_exhausted: bool = False
    """Whether the algorithm ended by itself, so that more time would not help."""
    is_unreachable: bool = False

    @classmethod
    def of(cls, node: int, record: Record) -> "Outcome":
        return cls(node, record.evidence, record.table, record.length_by or "")


class Solver(NamedTuple):
    """All that a process needs to take turns. To the pool it is a `Search`."""

    solve: Callable[..., Record]
    network: Network
    algorithm: str
    params: Any
    warm_up: Sequence[str]
    cancelled: Callable[[], bool] = bool

    def evolution(self, cancelled: Callable[[], bool]) -> "Solver":
        return self._replace(cancelled=cancelled)

    def run(self, turn: Turn, hooks: Hooks) -> Record:
        """It starts from what is known of the candidate. `hooks.restore` comes after that."""

        def restore(run: Run) -> None:
            if turn.bound:
                run.raise_bound(turn.bound)
            if turn.table:
                known = schedule_of(turn.table, run.settings.direction, run.network.nodes)
                known = known if run.problem.demand else known._replace(spare=None)
                with run.crediting(turn.length_by):
                    run.keep(known if run.problem.radio else known._replace(channel=None))
            if hooks.restore:
                hooks.restore(run)

        network = replace(self.network, sinks=np.array([turn.node], np.int32))
        return self.solve(network, self.algorithm, self.params, turn.settings, hooks._replace(restore=restore))

    def take(self, turn: Turn) -> Outcome:
        watcher = _Watcher(turn.too_high, self.cancelled)
        try:
            record = self.run(turn, Hooks([watcher], watcher.stop))
        except UnreachableError:
            return Outcome(turn.node, is_unreachable=True)
        except (_Needless, NoScheduleError, KeyboardInterrupt):
            return Outcome(turn.node, watcher.bound)
        goes_on = record.stop_reason in ("time_limit", "interrupted", "target")
        return Outcome.of(turn.node, record)._replace(is_exhausted=not goes_on)


class _Needless(Exception):
    pass


class _Watcher:
    def __init__(self, too_high: int, cancelled: Callable[[], bool]) -> None:
        self._too_high, self._cancelled = too_high, cancelled
        self.stop = threading.Event()
        self.bound: Bound | None = None

    def update(self, run: Run) -> None:
        self.bound = run.proved
        if run.bound >= self._too_high and run.best is None:
            raise _Needless
        if run.bound >= self._too_high or self._cancelled():
            self.stop.set()

    def notice(self, text: str) -> None:
        pass
