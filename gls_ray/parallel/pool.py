"""The cores of a search: threads of this process, or Ray actors once there are any."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

from gls_ray.search.loop import Evolution, Problem
from gls_ray.system.machine import cores

from .ray_client import Lost, RayClient


class WorkerPool:
    """Runs methods of an Evolution, in the order asked for and at most `capacity` at a time.

    With fewer islands than workers, the islands stay in threads here, and only their offspring go to the workers.
    """

    def __init__(self, problem: Problem, workers: int, islands: int) -> None:
        self.problem = problem
        self.ray: RayClient | None = None
        self.used_ray = False
        self.running = 0
        self.workers, self._capacity = workers, min(workers, cores())
        self._cancel = threading.Event()
        self._evolution = problem.evolution(self._cancel.is_set)
        self._threads = ThreadPoolExecutor(workers, "gls-ray")
        self._island_threads = ThreadPoolExecutor(islands, "gls-ray-island")
        self._spreads_offspring = islands < workers
        if self._spreads_offspring:
            self._evolution.toolbox.register("map", self._map)
        self._turn = threading.Condition()
        self._arrived = self._admitted = 0

    def set_capacity(self, capacity: int) -> None:
        with self._turn:
            self._capacity = capacity
            self._turn.notify_all()

    def submit(self, method: Callable[..., Any], *arguments: object) -> Future:
        """Start a task of an island."""
        if self._spreads_offspring:
            return self._island_threads.submit(method, self._evolution, *arguments)
        return self._threads.submit(self._in_turn, method, arguments)

    def cancel(self) -> None:
        """Have every task return what it has."""
        self._cancel.set()
        self.set_capacity(self.workers)
        if self.ray is not None:
            self.ray.cancel()

    def close(self) -> None:
        self.ray = None  # Its actors may soon hold another network.
        self.cancel()
        for threads in (self._threads, self._island_threads):
            threads.shutdown(wait=False, cancel_futures=True)

    def _map(self, method: Callable[..., Any], items: Sequence[object]) -> Iterator[Any]:
        """There is one piece for each worker, since a round trip costs more than a small item."""
        size = max(1, -(-len(items) // self.workers))
        parts = (items[first : first + size] for first in range(0, len(items), size))
        pieces = [self._threads.submit(self._in_turn, _each, (method, part)) for part in parts]
        return chain.from_iterable(piece.result() for piece in pieces)

    def _in_turn(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        with self._turn:
            ticket = self._arrived
            self._arrived += 1
            self._turn.wait_for(lambda: ticket == self._admitted and self.running < self._capacity)
            self._admitted += 1
            self.running += 1
            self._turn.notify_all()
        try:
            return self._perform(method, arguments)
        finally:
            with self._turn:
                self.running -= 1
                self._turn.notify_all()

    def _perform(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        # A task carries all its state, so one whose actor dies is simply run again.
        while (ray := self.ray) is not None and ray.actors:
            try:
                result = ray.call(method, arguments)
            except Lost:
                continue
            self.used_ray = True
            return result
        return method(self._evolution, *arguments)


def _each(evolution: Evolution, method: Callable[..., Any], items: Sequence[object]) -> list[Any]:
    return list(map(partial(method, evolution), items))
