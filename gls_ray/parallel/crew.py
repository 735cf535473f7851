"""The cores of a search: threads of this process, or Ray actors once there are any."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import chain
from typing import Any

from gls_ray.search.loop import Evolution

from .ray_client import Lost, RayClient


class Crew:
    """Runs methods of an Evolution, in the order asked for and at most `capacity` at a time."""

    def __init__(self, evolution: Evolution, workers: int) -> None:
        self.ray: RayClient | None = None
        self.used_ray = False
        self.running = 0
        self._evolution = evolution
        self._workers = self._capacity = workers
        self._threads = ThreadPoolExecutor(workers, "gls-ray")
        self._turn = threading.Condition()
        self._arrived = self._admitted = 0

    def set_capacity(self, capacity: int) -> None:
        with self._turn:
            self._capacity = capacity
            self._turn.notify_all()

    def submit(self, method: Callable[..., Any], *arguments: object) -> Future:
        return self._threads.submit(self._in_turn, method, arguments)

    def map(self, method: Callable[..., Any], items: Sequence[object]) -> Iterator[Any]:
        """For `toolbox.map`. There is one piece for each worker, since a round trip costs more than a small item."""
        size = max(1, -(-len(items) // self._workers))
        pieces = [self.submit(_each, method, items[first : first + size]) for first in range(0, len(items), size)]
        return chain.from_iterable(piece.result() for piece in pieces)

    def close(self) -> None:
        self.set_capacity(self._workers)
        self._threads.shutdown(wait=False)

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
        while self.ray is not None and self.ray.actors:
            try:
                result = self.ray.call(method, arguments)
            except Lost:
                continue
            self.used_ray = True
            return result
        return method(self._evolution, *arguments)


def _each(evolution: Evolution, method: Callable[..., Any], items: Sequence[object]) -> list[Any]:
    return list(map(partial(method, evolution), items))
