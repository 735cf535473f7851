"""The provers that work beside `gls`, and whose turn it is.

Each attempt is a process, here or on a cluster, that works on one case of one question. One without a core is paused.
Invariant: any schedule within a question's horizon fits one of its attempts, unless the question was given up.
"""

import time
from dataclasses import dataclass

import psutil

from gls_ray.core.graph import Schedule
from gls_ray.core.run import Run
from gls_ray.exact import findings
from gls_ray.exact.findings import TURN_SECONDS, Case, Sketch, Split
from gls_ray.parallel.ray_client import RayClient
from gls_ray.parallel.remote_child import RemoteChild
from gls_ray.system.child import Child, Ended
from gls_ray.system.machine import memory

from .questions import Prover, Questions

_RESTARTS = 2
_SECONDS_WORTH_KEEPING_HERE = 5


@dataclass(eq=False)
class Attempt:
    prover: Prover
    horizon: int
    case: Case = ()
    child: Child | RemoteChild | None = None
    seconds: float = 0.0
    running: bool = False
    deaths: int = 0


class Provers:
    def __init__(self, run: Run) -> None:
        self.seconds = 0.0
        """The time for which any prover has had a core."""
        self._run, self._questions = run, Questions(run)
        self._attempts: list[Attempt] = []
        self._asked: set[tuple[Prover, int]] = set()
        self._polled = self._next_weighing = time.monotonic()

    def poll(self) -> list[Schedule]:
        """Report what was proved to the run, and return the schedules that the search should have."""
        elapsed, self._polled = time.monotonic() - self._polled, time.monotonic()
        self.seconds += elapsed * any(attempt.running for attempt in self._attempts)
        self._ration_memory()
        schedules = []
        for attempt in list(self._attempts):
            attempt.seconds += elapsed * attempt.running
            while attempt.child is not None and (message := attempt.child.receive()) is not None:
                match message:
                    case Ended(error):
                        self._ended(attempt, error)
                    case Split(cases):
                        self._split(attempt, cases)
                    case Sketch(schedule):
                        schedules.append(schedule)
                    case Schedule():
                        self._run.offer(message)
                        schedules.append(message)
                    case _:
                        self._run.raise_bound(message, attempt.prover.name)
        return schedules

    def wanting(self, search_is_on: bool) -> list[Attempt]:
        """The attempts that could use a core, the least served for their patience first."""
        patience = self._questions.patience
        self._drop([one for one in self._attempts if not self._questions.matters(one.prover, one.horizon)])
        if self._run.stop_reason():
            return []
        questions = self._questions.open()
        self._attempts += [Attempt(*question) for question in questions if question not in self._asked]
        self._asked.update(questions)
        wanting = [one for one in self._attempts if one.seconds < patience(one.prover) or not search_is_on]
        return sorted(wanting, key=lambda one: one.seconds // TURN_SECONDS / one.prover.patience)

    def give_cores(self, chosen: list[Attempt], cores: int, cluster: RayClient | None) -> None:
        """`cores` is how many the provers could have. While some of those are idle, a proof is split into its cases."""
        for attempt in list(self._attempts):
            if cluster and isinstance(attempt.child, Child) and attempt.seconds < _SECONDS_WORTH_KEEPING_HERE:
                self._stop(attempt)
            if attempt not in self._attempts:  # Its question ended with a sibling that could not start.
                continue
            runs = attempt in chosen
            if runs and attempt.child is None:
                self._start(attempt, len(self._siblings(attempt)) < cores, cluster)
            elif runs != attempt.running and attempt.child is not None:
                attempt.child.set_paused(not runs)
            attempt.running = runs and attempt.child is not None

    def close(self) -> None:
        self._drop(list(self._attempts))

    def _ration_memory(self) -> None:
        """Each model fits on its own, but paused provers keep theirs. Of too many, the largest is given up."""
        if time.monotonic() < self._next_weighing:
            return
        self._next_weighing = time.monotonic() + TURN_SECONDS
        sizes = {one: one.child.memory() for one in self._attempts if isinstance(one.child, Child)}
        if sum(sizes.values()) > memory() // 2:
            largest = max(sizes, key=sizes.__getitem__)
            self._run.notice(f"the provers need over half of the memory, so one of {largest.prover.name} is given up")
            self._drop(self._siblings(largest))

    def _start(self, attempt: Attempt, hands_over: bool, cluster: RayClient | None) -> None:
        prover = attempt.prover
        arguments = self._run.graph, attempt.horizon, *self._questions.arguments(prover, attempt.horizon)
        job = prover.method, *arguments, *(attempt.case, hands_over) * self._questions.branches(prover)
        try:
            attempt.child = RemoteChild(cluster, job) if cluster else findings.start(*job)
        except (OSError, psutil.Error) as error:
            self._ended(attempt, str(error))

    def _split(self, attempt: Attempt, cases: list[Case]) -> None:
        self._attempts += [Attempt(attempt.prover, attempt.horizon, case, seconds=attempt.seconds) for case in cases]
        self._drop([attempt])
        if not self._siblings(attempt):
            self._run.raise_bound(attempt.horizon + 1, attempt.prover.name)

    def _ended(self, attempt: Attempt, error: str | None) -> None:
        """A case that ends unrefuted ends its question."""
        self._stop(attempt)
        attempt.deaths += bool(error)
        if error:
            self._run.notice(f"lost the {attempt.prover.name} prover ({error}); the run goes on")
        if not error or attempt.deaths > _RESTARTS:
            self._drop(self._siblings(attempt))

    def _siblings(self, attempt: Attempt) -> list[Attempt]:
        return [one for one in self._attempts if (one.prover, one.horizon) == (attempt.prover, attempt.horizon)]

    def _drop(self, attempts: list[Attempt]) -> None:
        for attempt in attempts:
            self._stop(attempt)
            self._attempts.remove(attempt)

    def _stop(self, attempt: Attempt) -> None:
        if attempt.child is not None:
            attempt.child.kill()
        attempt.child, attempt.running = None, False
