"""The provers that work beside `gls`: which questions to ask, and whose turn it is.

Each attempt is a process that settles one horizon. Those without a core are paused.
"""

import time
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

from gls_ray.core.graph import Schedule
from gls_ray.core.run import Run
from gls_ray.exact import findings
from gls_ray.exact.calls import count_calls
from gls_ray.system.child import Child, Ended

TURN_SECONDS = 0.25
_LONGEST_PLANNED_SECONDS = 600
_RESTARTS = 2


class Prover(NamedTuple):
    name: str
    method: str
    arguments: tuple[object, ...]
    patience: float
    """The share of the time limit for which it may keep a core from the search."""
    calls_per_second: int
    """It is skipped if the model is larger than this times its patience."""


SAT = Prover("sat", "gls_ray.exact.sat:prove", (), 0.2, 60_000)
LPS = (
    Prover("lp", "gls_ray.exact.lp:prove", (False, 1), 0.4, 8_000),
    Prover("lp", "gls_ray.exact.lp:prove", (True, 1), 0.5, 2_000),
    Prover("lp", "gls_ray.exact.lp:prove", (False, 16), 0.35, 3_000),
)
"""Plain, tight, and with branching. Each starts when the one before has failed or has used up its patience."""


@dataclass
class Attempt:
    prover: Prover
    horizon: int
    child: Child | None = None
    seconds: float = 0.0
    running: bool = False
    over: bool = False
    deaths: int = 0


class Provers:
    def __init__(self, run: Run) -> None:
        self.seconds = 0.0
        """The time for which any prover has had a core."""
        self._run = run
        self._attempts: dict[tuple[Prover, int], Attempt] = {}
        self._count_calls = cache(partial(count_calls, run.graph))
        self._polled = time.monotonic()

    def poll(self) -> list[Schedule]:
        """Report what was proved to the run, and return the schedules that were found."""
        elapsed, self._polled = time.monotonic() - self._polled, time.monotonic()
        self.seconds += elapsed * any(attempt.running for attempt in self._attempts.values())
        schedules = []
        for attempt in self._attempts.values():
            attempt.seconds += elapsed * attempt.running
            while attempt.child is not None and (message := attempt.child.receive()) is not None:
                if isinstance(message, Ended):
                    self._ended(attempt, message.error)
                elif isinstance(message, Schedule):
                    self._run.offer(message)
                    schedules.append(message)
                else:
                    self._run.raise_bound(message, attempt.prover.name)
        return schedules

    def wanting(self, search_is_on: bool) -> list[Attempt]:
        """The attempts that could use a core, the least served first."""
        run = self._run
        assert run.length is not None
        for attempt in self._attempts.values():
            if not run.bound <= attempt.horizon < run.length:
                self._stop(attempt)
        if run.stop_reason():
            return []
        questions = [(SAT, run.length - 1), (SAT, run.bound)]
        for prover in LPS:
            questions.append((prover, run.bound))
            if self._has_a_claim(self._attempt(prover, run.bound)):
                break
        attempts = [self._attempt(*question) for question in dict.fromkeys(questions)]
        wanting = [one for one in attempts if (self._has_a_claim(one) if search_is_on else not one.over)]
        return sorted(wanting, key=lambda attempt: attempt.seconds // TURN_SECONDS)

    def give_cores(self, chosen: list[Attempt]) -> None:
        for attempt in self._attempts.values():
            runs = any(attempt is one for one in chosen)
            if runs and attempt.child is None:
                prover = attempt.prover
                try:
                    attempt.child = findings.start(prover.method, self._run.graph, attempt.horizon, *prover.arguments)
                except OSError as error:
                    self._ended(attempt, str(error))
                    continue
            elif runs != attempt.running and attempt.child is not None:
                attempt.child.set_paused(not runs)
            attempt.running = runs

    def close(self) -> None:
        for attempt in self._attempts.values():
            self._stop(attempt)

    def _has_a_claim(self, attempt: Attempt) -> bool:
        return not attempt.over and attempt.seconds < self._patience(attempt.prover)

    def _patience(self, prover: Prover) -> float:
        return prover.patience * min(max(self._run.settings.time_limit, 5), _LONGEST_PLANNED_SECONDS)

    def _attempt(self, prover: Prover, horizon: int) -> Attempt:
        if (prover, horizon) not in self._attempts:
            too_large = self._count_calls(horizon) > prover.calls_per_second * self._patience(prover)
            self._attempts[prover, horizon] = Attempt(prover, horizon, over=too_large)
        return self._attempts[prover, horizon]

    def _ended(self, attempt: Attempt, error: str | None) -> None:
        self._stop(attempt)
        if error:
            attempt.deaths += 1
            attempt.over = attempt.deaths > _RESTARTS
            self._run.notice(f"lost the {attempt.prover.name} prover ({error}); the run goes on")

    def _stop(self, attempt: Attempt) -> None:
        if attempt.child is not None:
            attempt.child.kill()
        attempt.child, attempt.running, attempt.over = None, False, True
