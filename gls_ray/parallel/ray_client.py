"""This process's side of Ray. The Ray driver itself is a child process, in `ray_driver`.

That way Ray's start does not block the search, its settings and signal handlers never touch the caller's process or
the caller's own Ray session, and it can be stopped at any moment.
"""

import atexit
import itertools
import os
import pickle
import shutil
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

import cloudpickle

from gls_ray.system.process import Ended, Subprocess

from .ray_setup import private_environment, private_folder

_idle: list["RayClient"] = []
_idle_lock = threading.Lock()


def _forget_clients() -> None:
    """A forked process inherits its parent's clients, but not the threads that serve them."""
    global _idle, _idle_lock
    _idle, _idle_lock = [], threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_clients)


class Lost(Exception):
    """The actor that had the task is gone."""


@contextmanager
def ray_session(address: str | None, workers: int | None, context: object) -> Iterator["RayClient"]:
    """Actors for one search, on a cluster or on a private Ray. A connection is made once and serves later searches.

    `context` is what each actor makes its Evolution from.
    """
    packed = cloudpickle.dumps(context)
    with _idle_lock:
        client = next((one for one in _idle if one.address == address and one.is_alive), None)
        if client is not None:
            _idle.remove(client)
    client = client or RayClient(address)
    client.open(workers, packed)
    try:
        yield client
    finally:
        client.close()
        if client.failure:
            client.stop()
        else:
            with _idle_lock:
                _idle.append(client)


def boot_private_ray(workers: int) -> None:
    """For a later `ray_session`. Its actors start and import their libraries meanwhile."""
    with _idle_lock:
        if not any(one.address is None and one.is_alive for one in _idle):
            _idle.append(client := RayClient(None))
            client.prepare(workers)


def stop_idle_clients() -> None:
    """For a process that ends without running its exit handlers."""
    with _idle_lock:
        while _idle:
            _idle.pop().stop()


class RayClient:
    def __init__(self, address: str | None) -> None:
        self.address = address
        self.is_alive = True
        self.workers = 0
        """How many actors were asked for. It is 0 until Ray is reached."""
        self.expected = 0
        """For how many there were cores free."""
        self.actors = 0
        """How many are ready."""
        self.failure: str | None = None
        self.notices: deque[str] = deque()
        self._folder = None if address else private_folder()
        env = private_environment(self._folder) if self._folder else {}
        self._driver = Subprocess("gls_ray.parallel.ray_driver:serve", address, self._folder, env=env)
        self._owner = os.getpid()
        self._session = 0
        self._tickets = itertools.count()
        self._calls: dict[int, Future] = {}
        self._lock = threading.Lock()
        atexit.register(self.stop)
        threading.Thread(target=self._listen, daemon=True).start()

    def prepare(self, workers: int) -> None:
        self._driver.send(("prepare", workers))

    def open(self, workers: int | None, context: bytes) -> None:
        self._driver.send(("open", self._session, workers, context))

    def call(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        """Have the next free actor run a method of its Evolution."""
        return self._request("call", pickle.dumps((method, arguments)))

    def prove(self, key: int, job: tuple[object, ...] | None) -> Any:
        """Give a prover a turn on the actor that hosts it."""
        return self._request("prove", key, pickle.dumps(job) if job else b"")

    def drop(self, key: int) -> None:
        self._driver.send(("drop", key))

    def _request(self, kind: str, *arguments: object) -> Any:
        future: Future = Future()
        with self._lock:
            if not self.actors:
                raise Lost
            ticket = next(self._tickets)
            self._calls[ticket] = future
            self._driver.send((kind, ticket, *arguments))
        succeeded, outcome = pickle.loads(future.result())
        if not succeeded:
            raise outcome
        return outcome

    def cancel(self) -> None:
        self._driver.send(("cancel",))

    def close(self) -> None:
        self._driver.send(("close",))
        self._end_session()

    def stop(self) -> None:
        atexit.unregister(self.stop)
        if os.getpid() != self._owner:
            return
        self._driver.kill()
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _end_session(self) -> None:
        with self._lock:
            self._session += 1
            self.actors = self.workers = 0
            while self._calls:
                self._calls.popitem()[1].set_exception(Lost())

    def _listen(self) -> None:
        while not isinstance(message := self._driver.receive(None), Ended):
            session, kind, *rest = message
            with self._lock:
                if session == self._session:
                    self._take(kind, *rest)
        self.is_alive = False
        self._take("failure", message.error if self.address and not self.workers else f"Ray failed: {message.error}")
        self._end_session()

    def _take(self, kind: str, *rest: Any) -> None:
        match kind, rest:
            case "actors", (ready, expected, asked):
                self.actors, self.expected, self.workers = ready, expected, asked
            case "done", (ticket, None):
                self._calls.pop(ticket).set_exception(Lost())
            case "done", (ticket, outcome):
                self._calls.pop(ticket).set_result(outcome)
            case "notice", (text,):
                self.notices.append(text)
            case "failure", (text,):
                self.failure = text
                self.notices.append(f"{text}; the search goes on with the cores that are left")
