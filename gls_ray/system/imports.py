"""Quicker imports for the helper processes, whose start the user waits for."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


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
