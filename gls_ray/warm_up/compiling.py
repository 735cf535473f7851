"""Compiles kernels just before they are needed, off the clock, with a second process to help.

A job is the name of a function that runs some kernels on a tiny network, and so compiles them into Numba's cache.
"""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from numba.core import event

from gls_ray.core.kernel_cache import KernelCache
from gls_ray.core.run import Run
from gls_ray.system.machine import cores
from gls_ray.system.process import Link, Subprocess, die_with_parent

_done: set[str] = set()


def warm_up(run: Run, what: str, jobs: Sequence[str], meanwhile: Callable[[], object] = list) -> None:
    """The longest jobs should come first. With a full cache this only loads the kernels, and says nothing.

    `meanwhile` is called if there is something to compile.
    """
    if jobs := [job for job in dict.fromkeys(jobs) if job not in _done]:
        with run.clock.stopped(), ExitStack() as stack:
            compiler = _Compiler(run, what, jobs, stack, meanwhile)
            stack.enter_context(event.install_listener("numba:compile", compiler))
            compiler.work()


class _Compiler(event.Listener):
    """This process, and from the first kernel that the cache lacks a helper. Each job goes to who claims it first."""

    def __init__(self, run: Run, what: str, jobs: list[str], stack: ExitStack, meanwhile: Callable[[], object]) -> None:
        self._meanwhile = meanwhile
        self._run, self._what, self._jobs, self._stack = run, what, jobs, stack
        self._untouched = list(jobs)
        self._is_compiling = False
        self._helper: Subprocess | None = None
        self._claims: Path | None = None

    def work(self) -> None:
        while self._untouched and not self._run.is_interrupted:
            job = self._untouched.pop(0)
            if self._claims is None or _claim(self._claims, job):
                resolve_name(job)()
        while self._helper and not self._run.is_interrupted and self._helper.receive(0.05) is None:
            pass
        for job in self._jobs:  # Those of the helper come from the cache now.
            if not self._run.is_interrupted:
                resolve_name(job)()
                _done.add(job)
        if self._is_compiling and KernelCache.has_failed:
            self._run.notice(
                "the compiled code cannot be stored, so each run compiles again. "
                "Set NUMBA_CACHE_DIR to a folder that has room and can be written."
            )

    def on_start(self, _: Any) -> None:
        if self._is_compiling:
            return
        self._is_compiling = True
        self._meanwhile()
        once = "" if KernelCache.has_failed else "is done once, and "
        self._run.inform(f"compiling {self._what}. This {once}does not count as search time.")
        if self._untouched and not KernelCache.has_failed and min(cores(), self._run.settings.workers or 2) > 1:
            with suppress(OSError):
                self._claims = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="gls-")))
                self._helper = Subprocess(f"{__name__}:help_out", self._claims, list(self._untouched))
                self._stack.callback(self._helper.kill)

    def on_end(self, _: Any) -> None:
        pass


def help_out(link: Link, claims: Path, jobs: list[str]) -> None:
    die_with_parent()
    for job in jobs:
        function = resolve_name(job)
        if _claim(claims, job):
            function()


def _claim(claims: Path, job: str) -> bool:
    try:
        (claims / job.replace(":", ".")).mkdir()
    except OSError as error:  # On a full disk, both do it.
        return not isinstance(error, FileExistsError)
    return True
