"""Where a search runs: in threads, on a Ray of its own, or on whatever a cluster has free."""

import time
from contextlib import ExitStack, suppress

from gls_ray.core.errors import InputError
from gls_ray.core.run import Run
from gls_ray.search.loop import Search
from gls_ray.system.machine import cores

from .ray_client import RayClient, boot_private_ray, ray_session
from .ray_setup import cluster_address

POLL_SECONDS = 0.02
_SECONDS_WORTH_RAY = 5
"""A search with no more time left than this stays in threads."""

_SECONDS_TO_WAIT_FOR_A_CLUSTER, _SECONDS_TO_WAIT_FOR_OUR_OWN = 20, 120


class Backend:
    """Failing to reach a Ray that the user asked for is an error. Any other failure costs a notice."""

    def __init__(self, run: Run, search: Search) -> None:
        settings = run.settings
        self._run, self._search = run, search
        self._address = None if settings.backend == "local" else cluster_address(settings.ray_address)
        self._is_asked_for = settings.backend == "ray" or bool(self._address)
        self._stack = ExitStack()
        self._ray: RayClient | None = None
        self._cores = cores()
        self._reached = self._has_booted = False
        self.workers = settings.workers or self._cores
        """The cores to plan for."""
        self._is_undecided = settings.backend == "auto" and not self._address and self.workers > 1

    @property
    def may_move(self) -> bool:
        """Whether the search should move to Ray once its quick start is over. A Ray that is booting is not wasted."""
        return self._is_undecided and (self._has_booted or self._run.remaining > _SECONDS_WORTH_RAY)

    @property
    def usable(self) -> int:
        """The cores that there are now."""
        if not self._address:
            return self.workers
        if self._ray and self._ray.actors:
            return self._ray.actors
        # A cluster's workers have a low priority. Those that start on this machine would starve beside our search.
        are_coming = self._ray and self._ray.is_alive and self._ray.expected
        return min(self.workers, max(1, self._cores // 2) if are_coming else self._cores)

    @property
    def cluster(self) -> RayClient | None:
        """The client, while it has actors on other people's machines."""
        return self._ray if self._address and self._ray and self._ray.actors else None

    def boot(self) -> None:
        """Start a Ray of our own in the background, if the search may come to need it."""
        if not self._has_booted and (self.may_move or self._is_asked_for and not self._address):
            self._has_booted = True
            with suppress(OSError):  # It is reported when Ray is needed.
                boot_private_ray(self.workers)

    def start(self) -> None:
        """On a cluster the search starts here at once, unless it is a fixed amount of work that is meant for it."""
        if self._is_asked_for:
            self._open(waits=not self._address or self._run.settings.generations is not None)

    def move(self) -> None:
        self._is_undecided = False
        self._open(waits=True)

    def poll(self) -> RayClient | None:
        """Pass on Ray's news."""
        if (ray := self._ray) is not None:
            self._reached |= ray.workers > 0
            self.workers = ray.workers or self.workers
            if ray.failure and self._is_asked_for and not self._reached:
                raise InputError(ray.failure)
            while ray.notices:
                self._run.notice(ray.notices.popleft())
        return ray

    def confirm(self) -> None:
        """A wrong address is an error even if the search was over before the answer came."""
        while self._address and not self._reached and not self._run.cut_short():
            self._pause()
        if self._is_asked_for and not self._run.actors and self._run.cut_short() == "time_limit":
            self._run.notice("the time limit passed before Ray was ready")

    def close(self) -> None:
        self._stack.close()

    def _open(self, waits: bool) -> None:
        run = self._run
        with run.clock.stopped():
            try:
                self._ray = self._stack.enter_context(ray_session(self._address, run.settings.workers, self._search))
            except Exception as error:  # Its folder or its process cannot be made, or an operator cannot be sent to it.
                self._fail(str(error))
            if waits and self._ray:
                self._wait_for_actors(self._ray)

    def _fail(self, cause: str) -> None:
        if self._is_asked_for:
            raise InputError(f"cannot start Ray: {cause}. backend=local needs none.") from None
        self._run.notice(f"cannot start Ray ({cause}); the search goes on in threads")

    def _wait_for_actors(self, ray: RayClient) -> None:
        run, started, has_told = self._run, time.monotonic(), False
        while not (ray.workers and ray.actors >= ray.expected or run.is_interrupted):
            waited = time.monotonic() - started
            if ray.failure and self._is_asked_for:
                raise InputError(ray.failure)
            if ray.failure or self._address and self._reached and waited > _SECONDS_TO_WAIT_FOR_A_CLUSTER:
                break
            if waited > _SECONDS_TO_WAIT_FOR_OUR_OWN:
                self._fail(f"its actors are not ready after {_SECONDS_TO_WAIT_FOR_OUR_OWN} s")
                break
            if waited > 10 * POLL_SECONDS and not has_told:
                run.inform("waiting for Ray to start. This does not count as search time.")
                has_told = True
            self._pause()
        self.poll()
        run.actors = ray.actors if self._is_asked_for else 0

    def _pause(self) -> None:
        self._run.tick()
        time.sleep(POLL_SECONDS)
        self.poll()
