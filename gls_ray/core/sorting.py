"""Sorting for kernels. Numba takes seconds to compile NumPy's sort, on every first run."""

import numpy as np

from .jit import inner


@inner
def sort(values: np.ndarray) -> None:
    """Shell's sort, with gaps that shrink by about 2.2."""
    gap = len(values)
    while gap > 1:
        gap = gap * 5 // 11 | 1
        for place in range(gap, len(values)):
            value = values[place]
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
