"""The `callback` of `solve`."""

import threading
from collections.abc import Callable

import numpy as np

from gls_ray.core.errors import InputError
from gls_ray.core.run import Milestone, Run


class Caller:
    """An observer. If the callback asks to stop before there is a schedule, the run stops at the first."""

    def __init__(self, callback: Callable[[Milestone], object] | None) -> None:
        if not (callback is None or callable(callback)):
            raise InputError(f"callback must be a function, not {type(callback).__name__}")
        self.stop = threading.Event()
        self._callback, self._told, self._wants_to_stop = callback, 0, False

    def update(self, run: Run) -> None:
        while self._callback and self._told < len(run.history):
            self._told += 1
            answer = self._callback(run.history[self._told - 1])
            self._wants_to_stop |= isinstance(answer, bool | np.bool_) and bool(answer)
        if self._wants_to_stop and run.length is not None:
            self.stop.set()

    def notice(self, text: str) -> None:
        pass
