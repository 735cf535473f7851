"""A prover's process on a node of the cluster, which is paused, heard and killed as a local one is."""

import itertools
import queue
import threading
from typing import Any

from gls_ray.system.process import Ended

from .ray_client import Lost, RayClient

_keys = itertools.count()


class RemoteProcess:
    """The process runs only during the turns that are asked for here, so it stops by itself if this side goes away."""

    def __init__(self, ray: RayClient, job: tuple[object, ...]) -> None:
        self._ray, self._key = ray, next(_keys)
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._may_run, self._is_killed = threading.Event(), False
        self._may_run.set()
        threading.Thread(target=self._take_turns, args=(job,), daemon=True).start()

    def receive(self) -> Any:
        return None if self._inbox.empty() else self._inbox.get()

    def set_paused(self, paused: bool) -> None:
        (self._may_run.clear if paused else self._may_run.set)()

    def kill(self) -> None:
        self._is_killed = True
        self._may_run.set()

    def _take_turns(self, job: tuple[object, ...] | None) -> None:
        message = None
        while not isinstance(message, Ended) and self._may_run.wait() and not self._is_killed:
            try:
                message = self._ray.prove(self._key, job)
            except Lost:
                message = Ended("its Ray worker is gone")
            except Exception as error:
                message = Ended(str(error) or type(error).__name__)
            job = None
            if message is not None:
                self._inbox.put(message)
        self._ray.drop(self._key)
