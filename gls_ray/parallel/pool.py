"""The cores of a search: threads of this process, or Ray actors once there are any."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import chain
from typing import Any

from gls_ray.search.loop import Evolution, Search
from gls_ray.system.machine import cores

from .ray_client import Lost, RayClient
from .threads import Threads


class WorkerPool:
    """Runs methods of an Evolution, in the order asked for and at most `capacity` at a time.

    With fewer islands than workers, the islands stay in threads here, and only their offspring go to the workers.
    """

    def __init__(self, search: Search, workers: int, islands: int) -> None:
        self.search = search
        self.ray: RayClient | None = None
        self.actors_used = 0
        self.running = 0
        self.workers, self._capacity = workers, min(workers, cores())
        self._cancel = threading.Event()
        self._evolution = search.evolution(self._cancel.is_set)
        self._threads = Threads()
        self._spreads_offspring = islands < workers
        if self._spreads_offspring:
            self._evolution.toolbox.register("map", self._map)
        self._lock = threading.Lock()
        self._waiting: deque[tuple[Future, Callable[..., Any], tuple[object, ...]]] = deque()

    def set_capacity(self, capacity: int) -> None:
        self._capacity = capacity
        self._admit()

    def submit(self, method: Callable[..., Any], *arguments: object) -> Future:
        """Start a task of an island."""
        if self._spreads_offspring:
            return self._threads.submit(method, self._evolution, *arguments)
        return self._in_turn(method, arguments)

    def cancel(self) -> None:
        """Have every task return what it has."""
        self._cancel.set()
        self.set_capacity(self.workers)
        if self.ray is not None:
            self.ray.cancel()

    def close(self) -> None:
        self.ray = None  # Its actors may soon hold another network.
        self.cancel()
        self._threads.close()

    def _map(self, method: Callable[..., Any], items: Sequence[object]) -> Iterator[Any]:
        """There is one piece for each worker, since a round trip costs more than a small item."""
        size = max(1, -(-len(items) // self.workers))
        parts = (items[first : first + size] for first in range(0, len(items), size))
        pieces = [self._in_turn(_each, (method, part)) for part in parts]
        return chain.from_iterable(piece.result() for piece in pieces)

    def _in_turn(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Future:
        future: Future = Future()
        self._waiting.append((future, method, arguments))
        self._admit()
        return future

    def _admit(self) -> None:
        with self._lock:
            while self._waiting and self.running < self._capacity:
                self.running += 1
                self._threads.submit(self._work, *self._waiting.popleft())

    def _work(self, future: Future, method: Callable[..., Any], arguments: tuple[object, ...]) -> None:
        try:
            future.set_result(self._perform(method, arguments))
        except BaseException as error:
            future.set_exception(error)
        finally:
            with self._lock:
                self.running -= 1
            self._admit()

    def _perform(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        # A task carries all its state, so one whose actor dies is simply run again.
        while (ray := self.ray) is not None and ray.actors:
            self.actors_used = max(self.actors_used, ray.actors)
            try:
                return ray.call(method, arguments)
            except Lost:
                continue
        return method(self._evolution, *arguments)


def _each(evolution: Evolution, method: Callable[..., Any], items: Sequence[object]) -> list[Any]:
    return list(map(partial(method, evolution), items))
