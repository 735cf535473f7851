"""The two ways in which gls-ray compiles a function."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

unsigned: Any = np.uint32
"""Numba tests every signed index for being negative, and an unsigned one not."""


_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    try:
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return numba.njit(function, nogil=True, **_OPTIONS)


def inner(function: F) -> F:
    """Compile a step of a hot loop. It skips counting references, so it may neither make nor return an array.

    It is compiled only for the kernels that call it: an entry for Python would take longer to compile than the step.
    """
    return register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function)
