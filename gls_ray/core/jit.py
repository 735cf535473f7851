"""The two ways in which gls-ray compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = np.uint32
"""Numba tests every signed index for being negative, and an unsigned one not."""


def kernel(function: F, **options: bool) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(function, nogil=True, error_model="numpy", **options)


def inner(function: F) -> F:
    """Compile a step of a hot loop. It may not allocate, and so skips the reference counting of its arrays."""
    return kernel(function, _nrt=False, forceinline=True)
