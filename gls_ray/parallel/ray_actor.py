"""What runs in a Ray worker."""

import pickle
import threading
from typing import Any

import cloudpickle

from gls_ray import __version__

from .ray_setup import restore_home


class IslandActor:
    """Holds the network and the toolbox, and takes an island through a generation or improves offspring.

    It serves one search after another. Its calls run in threads and may overtake each other, so each names its session.
    """

    def __init__(self) -> None:
        restore_home()
        self._evolutions: dict[int, Any] = {}
        self._cancelled = -1
        self._lock = threading.Lock()

    def load(self, session: int, context: bytes, version: str) -> None:
        from gls_ray.search.loop import Evolution  # The driver imports this module too, and has no use for Numba.
        from gls_ray.search.warm_up import warm_up

        if version != __version__:
            raise RuntimeError(f"its node has gls-ray {__version__}")
        graph, params, seed = pickle.loads(context)
        warm_up(params.__class__)
        evolution = Evolution(graph, params, seed, lambda: self._cancelled >= session)
        with self._lock:
            later = {other: kept for other, kept in self._evolutions.items() if other > session}
            self._evolutions = later | {session: evolution}

    def evolve(self, session: int, task: bytes) -> bytes:
        """Return (True, result) or (False, error). An error in an operator is the user's to see, and no fault."""
        method, arguments = pickle.loads(task)
        try:
            return cloudpickle.dumps((True, method(self._evolutions[session], *arguments)))
        except Exception as error:
            return cloudpickle.dumps((False, error))

    def cancel(self, session: int) -> None:
        with self._lock:
            self._cancelled = max(self._cancelled, session)
