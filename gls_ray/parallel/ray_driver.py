"""The Ray driver process: keeps the actors, hands them tasks, and replaces those that die."""

import os
import queue
import shutil
import threading
from collections import deque
from pathlib import Path
from typing import Any

import psutil

from gls_ray import __version__
from gls_ray.system.child import Ended, Link, kill_descendants
from gls_ray.system.machine import cores

from .ray_actor import IslandActor
from .ray_setup import connect, start_private_ray

_REPLACEMENTS_PER_WORKER = 3


def serve(link: Link, address: str | None, folder: Path | None) -> None:
    events: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(link, events, folder), daemon=True).start()
    if address:
        connect(address, give_up=lambda cause: link.send(Ended(cause)))
    elif folder:
        start_private_ray(folder, cores())
    driver = Driver(link, events, shared=bool(address))
    while True:
        name, *arguments = events.get()
        getattr(driver, name)(*arguments)
        driver.dispatch()


class Driver:
    """Its methods are the events: the client's requests, and the answers of actors."""

    def __init__(self, link: Link, events: queue.SimpleQueue, shared: bool) -> None:
        import ray

        self._ray, self._link, self._events, self._shared = ray, link, events, shared
        # On a private Ray the client rations the cores. The other threads of an actor take `cancel` and provers.
        options = {"num_cpus": int(shared), "max_concurrency": 8, "scheduling_strategy": "SPREAD"}
        self._actor_class = ray.remote(**options)(IslandActor)
        self._session: int | None = None
        self._context = None
        self._workers = self._expected = self._replacements = 0
        self._actors: list[Any] = []
        self._ready: list[Any] = []
        self._free: deque[Any] = deque()
        self._tasks: deque[tuple[int, bytes]] = deque()
        self._hosts: dict[int, Any] = {}
        self._turns: dict[int, Any] = {}
        """The actor of each prover, and of each ticket whose prover is running now."""

    def open(self, session: int, workers: int | None, context: bytes) -> None:
        cpus = max(1, int(self._ray.cluster_resources().get("CPU", 0)))
        self._session, self._context = session, self._ray.put(context)
        self._workers = min(workers or cpus, cpus) if self._shared else workers or cpus
        self._expected = self._workers
        if self._shared and (free := int(self._ray.available_resources().get("CPU", 0))) < self._workers:
            self._expected = free
            self._send("notice", f"the cluster has {free} of {self._workers} cores free; the others join when they are")
        self._replacements = _REPLACEMENTS_PER_WORKER * self._workers
        self._actors += [self._actor_class.remote() for _ in range(self._workers - len(self._actors))]
        for actor in self._actors[: self._workers]:
            self._load(actor)
        self._count()

    def call(self, ticket: int, task: bytes) -> None:
        self._tasks.append((ticket, task))

    def prove(self, ticket: int, key: int, job: bytes) -> None:
        if key not in self._hosts and self._ready:
            hosts, busy = list(self._hosts.values()), list(self._turns.values())
            self._hosts[key] = min(
                self._ready, key=lambda one: (one in busy or one not in self._free, hosts.count(one))
            )
        if (actor := self._hosts.get(key)) is None or actor not in self._ready:
            self._send("done", ticket, None)
        else:
            self._turns[ticket] = actor
            self._await(actor.prove.remote(key, job), actor, ticket)

    def drop(self, key: int) -> None:
        if (actor := self._hosts.pop(key, None)) is not None and actor in self._ready:
            actor.drop.remote(key)

    def cancel(self) -> None:
        for actor in self._ready:
            actor.cancel.remote(self._session)

    def close(self) -> None:
        self.cancel()
        self._session = self._context = None
        for pending in (self._ready, self._free, self._tasks, self._hosts, self._turns):
            pending.clear()
        while self._shared and self._actors:  # Other people may want these cores.
            self._ray.kill(self._actors.pop())

    def answered(self, session: int, actor: Any, ticket: int | None, future: Any) -> None:
        """An actor finished loading, if there is no ticket, or a task or a prover's turn."""
        if session != self._session:
            return
        was_a_turn = self._turns.pop(ticket, None) is not None if ticket is not None else False
        if (error := future.exception()) is not None:
            if actor in self._actors:  # A lost actor fails all its calls, and is replaced once.
                self._replace(actor, error)
        elif not was_a_turn and actor in self._actors:
            self._free.append(actor)
            if ticket is None:
                self._ready.append(actor)
                self._count()
        if ticket is not None:
            self._send("done", ticket, None if error else future.result())

    def dispatch(self) -> None:
        while self._tasks and self._free:
            ticket, task = self._tasks.popleft()
            actor = min(self._free, key=list(self._turns.values()).count)
            self._free.remove(actor)
            self._await(actor.evolve.remote(self._session, task), actor, ticket)
        while self._tasks and not self._ready:
            self._send("done", self._tasks.popleft()[0], None)

    def _replace(self, actor: Any, error: Exception) -> None:
        was_ready = actor in self._ready
        for group in (self._actors, self._ready, self._free):
            if actor in group:
                group.remove(actor)
        self._ray.kill(actor)
        self._count()
        cannot_work = isinstance(error, self._ray.exceptions.RayTaskError) or "ModuleNotFoundError" in str(error)
        if (cannot_work and not was_ready) or not self._replacements:
            self._send(
                "failure", f"a Ray worker cannot run gls-ray {__version__}: {str(error).strip().splitlines()[-1]}"
            )
            return
        self._send("notice", "lost a Ray worker; its island goes on from its last generation")
        self._replacements -= 1
        self._actors.append(self._actor_class.remote())
        self._load(self._actors[-1])

    def _load(self, actor: Any) -> None:
        self._await(actor.load.remote(self._session, self._context, __version__), actor, None)

    def _await(self, reference: Any, actor: Any, ticket: int | None) -> None:
        session = self._session
        reference.future().add_done_callback(lambda done: self._events.put(("answered", session, actor, ticket, done)))

    def _count(self) -> None:
        self._send("actors", len(self._ready), self._expected, self._workers)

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
