"""Ctrl-C and SIGTERM. During a search they ask it to stop, so that its best schedule is written."""

import signal
import threading
from types import FrameType

from gls_ray.core.run import Run


class Interrupts:
    """It is also an observer: until a run reports to it there is nothing to save, and a signal raises at once."""

    def __init__(self) -> None:
        self.event = threading.Event()
        self.exit_code = 128 + signal.SIGINT
        self.deferred = False

    def install(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def update(self, run: Run) -> None:
        self.deferred = True

    def notice(self, text: str) -> None:
        pass

    def _handle(self, number: int, frame: FrameType | None) -> None:
        first = not self.event.is_set()
        self.exit_code = 128 + number
        self.event.set()
        if first and not self.deferred:
            raise KeyboardInterrupt
