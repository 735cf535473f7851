"""What runs in a Ray worker."""

import pickle
import threading

import cloudpickle

from gls_ray import __version__


class IslandActor:
    """Holds the network and the toolbox, and takes an island through a generation or improves offspring."""

    def __init__(self) -> None:
        self._cancel = threading.Event()

    def load(self, context: bytes, version: str) -> None:
        from gls_ray.search.loop import Evolution  # The driver imports this module too, and has no use for Numba.
        from gls_ray.search.warm_up import warm_up

        if version != __version__:
            raise RuntimeError(f"its node has gls-ray {__version__}")
        graph, params, seed = pickle.loads(context)
        warm_up(params.__class__)
        self._cancel.set()
        self._cancel = threading.Event()
        self._evolution = Evolution(graph, params, seed, self._cancel.is_set)

    def evolve(self, task: bytes) -> bytes:
        """Return (True, result) or (False, error). An error in an operator is the user's to see, and no fault."""
        method, arguments = pickle.loads(task)
        try:
            return cloudpickle.dumps((True, method(self._evolution, *arguments)))
        except Exception as error:
            return cloudpickle.dumps((False, error))

    def cancel(self) -> None:
        self._cancel.set()
