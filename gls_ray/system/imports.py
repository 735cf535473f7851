"""Quicker imports for the command and its helper processes. In a caller's own process we change nothing."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@contextmanager
def quick_imports(*unneeded: str) -> Iterator[None]:
    """Meanwhile the `unneeded` packages seem not to be installed, for a library that would load them just in case."""
    hidden = [name for name in unneeded if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    gc.disable()  # Importing makes no garbage, and looking for some takes a quarter of the time.
    try:
        yield
    finally:
        for name in hidden:
            del sys.modules[name]
        gc.freeze()
        gc.enable()


@cache
def load_numba() -> None:
    """Do now what Numba leaves to the first kernel, but without its slow search for BLAS, which no kernel needs."""
    with quick_imports("scipy.linalg"):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
