"""Numba's cache on disk, made forgiving: a damaged file or a full disk only means that a kernel is compiled again.

It builds on classes that Numba does not promise to keep, which is why pyproject.toml limits Numba's version.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from numba.core import caching, config
from numba.core.serialize import dumps


class _WithChecksum(caching.CompileResultCacheImpl):
    """Numba does not sync its files, and would run whatever a power cut has left of the machine code."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        packed = dumps(super().reduce(compiled))
        return zlib.crc32(packed), packed

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        return super().rebuild(context, pickle.loads(stored[1])) if zlib.crc32(stored[1]) == stored[0] else None


class _Writable(caching.FunctionCache):
    _impl_class = _WithChecksum


class _InTheInstall(caching.InTreeCacheLocator):
    def ensure_cache_path(self) -> None:
        """Numba would pass over a folder that it cannot write."""


class _Installed(caching.FunctionCache):
    _impl_class = type("Installed", (_WithChecksum,), {"_locator_classes": [_InTheInstall]})


class KernelCache(caching.NullCache):
    has_failed: ClassVar[bool] = False
    """Whether some kernel could not be stored."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._writable: Any = None
        self._installed: Any = None
        try:
            self._writable = _Writable(function)
        except RuntimeError:  # Neither the install nor the user's cache folder can be written.
            KernelCache.has_failed = True
        with suppress(RuntimeError):
            self._installed = None if config.CACHE_DIR else _Installed(function)

    @property
    def cache_path(self) -> str | None:
        return self._writable and self._writable.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        for cache in filter(None, (self._installed, self._writable)):
            with suppress(Exception):  # Damage can surface as almost any error.
                if (compiled := cache.load_overload(signature, context)) is not None:
                    return compiled
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        for starts_anew in (False, True) if self._writable else ():
            with suppress(Exception):
                if starts_anew:  # Its index is damaged.
                    self._writable.flush()
                self._writable.save_overload(signature, compiled)
                return
        KernelCache.has_failed = True
