"""The Ray driver process: keeps the actors, hands them tasks, and replaces those that die."""

import os
import queue
import shutil
import threading
from collections import deque
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil

from gls_ray import __version__
from gls_ray.system.machine import cores
from gls_ray.system.process import Ended, Link, kill_descendants

from .ray_actor import IslandActor
from .ray_setup import connect, quick_ray_imports, start_private_ray

_REPLACEMENTS_PER_WORKER = 3


def serve(link: Link, address: str | None, folder: Path | None) -> None:
    events: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(link, events, folder), daemon=True).start()
    if address:
        connect(address, give_up=lambda cause: link.send(Ended(cause)))
    elif folder:
        with quick_ray_imports():
            start_private_ray(folder, cores(), for_our_actors_only=True)
            import_module("ray").put(None)  # It looks for those libraries when it first pickles something.
    driver = Driver(link, events, shared=bool(address))
    while True:
        name, *arguments = events.get()
        getattr(driver, name)(*arguments)
        driver.dispatch()


@dataclass(eq=False)
class _Worker:
    actor: Any
    is_ready: bool = False
    """Whether it has loaded this session's network."""
    has_task: bool = False
    provers: set[int] = field(default_factory=set)
    """The keys of those whose processes it holds."""
    turns: int = 0
    """How many of them are running now."""


class Driver:
    """Its public methods are the events: the client's requests, and the answers of actors.

    A *session* is one search. A *ticket* names a request that the client waits for, and a *key* names a prover.
    """

    def __init__(self, link: Link, events: queue.SimpleQueue, shared: bool) -> None:
        import ray

        self._ray, self._link, self._events, self._shared = ray, link, events, shared
        # On a private Ray the client rations the cores. The other threads of an actor take `cancel` and provers.
        options = {"num_cpus": int(shared), "max_concurrency": 8, "scheduling_strategy": "SPREAD"}
        self._actor_class = ray.remote(**options)(IslandActor)
        self._session: int | None = None
        self._context = None
        self._asked_for = self._expected = self._replacements = 0
        self._workers: list[_Worker] = []
        self._tasks: deque[tuple[int, bytes]] = deque()

    def prepare(self, workers: int) -> None:
        self._workers += [_Worker(self._actor_class.remote()) for _ in range(workers - len(self._workers))]

    def open(self, session: int, workers: int | None, context: bytes) -> None:
        """Actors for which a cluster has no core stay pending, which is how an autoscaler learns of the demand."""
        self._session, self._context = session, self._ray.put(context)
        self._asked_for = self._expected = workers or max(1, int(self._ray.cluster_resources().get("CPU", 0)))
        if self._shared and (free := int(self._ray.available_resources().get("CPU", 0))) < self._asked_for:
            self._expected = free
            self._send("notice", f"the cluster has {free} of {self._asked_for} cores free; others join when they are")
        self._replacements = _REPLACEMENTS_PER_WORKER * self._asked_for
        self.prepare(self._asked_for)
        for worker in self._workers[: self._asked_for]:
            self._load(worker)
        self._count()

    def call(self, ticket: int, task: bytes) -> None:
        self._tasks.append((ticket, task))

    def prove(self, ticket: int, key: int, job: bytes) -> None:
        """A prover's first turn brings its job, and goes to the least busy worker. Later ones must go to the same."""
        host = next((one for one in self._ready() if key in one.provers), None)
        if host is None and job:
            host = min(self._ready(), key=lambda one: (one.turns > 0 or one.has_task, len(one.provers)), default=None)
        if host is None:
            self._send("done", ticket, None)
        else:
            host.provers.add(key)
            host.turns += 1
            self._await(host.actor.prove.remote(key, job), host, "turn", ticket)

    def drop(self, key: int) -> None:
        for worker in self._ready():
            if key in worker.provers:
                worker.provers.remove(key)
                worker.actor.drop.remote(key)

    def cancel(self) -> None:
        for worker in self._ready():
            worker.actor.cancel.remote(self._session)

    def close(self) -> None:
        self.cancel()
        for key in [key for worker in self._ready() for key in worker.provers]:
            self.drop(key)
        self._session = self._context = None
        self._tasks.clear()
        self._workers = [_Worker(worker.actor) for worker in self._workers]
        while self._shared and self._workers:  # Other people may want these cores.
            self._ray.kill(self._workers.pop().actor)

    def answered(self, session: int, worker: _Worker, kind: str, ticket: int | None, future: Any) -> None:
        if session != self._session:
            return
        if (error := future.exception()) is not None:
            if worker in self._workers:  # A lost actor fails all its calls, and is replaced once.
                self._replace(worker, error)
        elif kind == "load":
            worker.is_ready = True
            self._count()
        elif kind == "turn":
            worker.turns -= 1
        else:
            worker.has_task = False
        if ticket is not None:
            self._send("done", ticket, None if error else future.result())

    def dispatch(self) -> None:
        """Hand out the waiting tasks. With no worker left they go back, and the client runs them itself."""
        while self._tasks and (free := [one for one in self._ready() if not one.has_task]):
            ticket, task = self._tasks.popleft()
            worker = min(free, key=lambda one: one.turns)
            worker.has_task = True
            self._workers.sort(key=lambda one: one is worker)  # They take turns, so a new one is not left idle.
            self._await(worker.actor.evolve.remote(self._session, task), worker, "task", ticket)
        while self._tasks and not self._ready():
            self._send("done", self._tasks.popleft()[0], None)

    def _ready(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.is_ready]

    def _replace(self, worker: _Worker, error: Exception) -> None:
        self._workers.remove(worker)
        self._ray.kill(worker.actor)
        self._count()
        cannot_work = isinstance(error, self._ray.exceptions.RayTaskError) or "ModuleNotFoundError" in str(error)
        if (cannot_work and not worker.is_ready) or not self._replacements:
            cause = str(error).strip().splitlines()[-1]
            self._send("failure", f"a Ray worker cannot run gls-ray {__version__}: {cause}")
            return
        self._send("notice", "lost a Ray worker; its island goes on from its last generation")
        self._replacements -= 1
        self._workers.append(_Worker(self._actor_class.remote()))
        self._load(self._workers[-1])

    def _load(self, worker: _Worker) -> None:
        self._await(worker.actor.load.remote(self._session, self._context, __version__), worker, "load", None)

    def _await(self, reference: Any, worker: _Worker, kind: str, ticket: int | None) -> None:
        event = ("answered", self._session, worker, kind, ticket)
        reference.future().add_done_callback(lambda done: self._events.put((*event, done)))

    def _count(self) -> None:
        self._send("actors", len(self._ready()), self._expected, self._asked_for)

    def _send(self, *message: object) -> None:
        self._link.send((self._session, *message))


def _listen(link: Link, events: queue.SimpleQueue, folder: Path | None) -> None:
    """Pass requests on. When the client is gone, even by kill -9, leave nothing behind."""
    while (request := link.receive()) is not None:
        events.put(request)
    kill_descendants(psutil.Process())
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)
