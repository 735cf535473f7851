"""The cooling schedule that all annealers share: equal stages of work at geometrically falling temperatures."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np


class Stage(NamedTuple):
    work: int
    temperature: float


class Cooling(NamedTuple):
    """Each annealer has its own units for the work and for the first and last temperatures."""

    work: int
    hot: float
    cold: float

    def stages(self, work_per_stage: int, fewest: int, is_over: Callable[[], bool]) -> Iterator[Stage]:
        count = max(fewest, self.work // work_per_stage)
        for temperature in np.geomspace(self.hot, self.cold, count):
            if is_over():
                return
            yield Stage(max(1, self.work // count), float(temperature))
