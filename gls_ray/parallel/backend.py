"""Where a search runs: in threads, on a Ray of its own, or on whatever a cluster has free."""

from contextlib import ExitStack
from time import sleep

from gls_ray.core.errors import InputError
from gls_ray.core.run import Run
from gls_ray.search.loop import Search
from gls_ray.system.machine import cores

from .ray_client import RayClient, ray_session
from .ray_setup import cluster_address

POLL_SECONDS = 0.02
_SECONDS_BEFORE_RAY, _CORE_SECONDS_BEFORE_RAY = 3, 60
"""Starting Ray takes some ten core-seconds from the search, so on few cores it has to wait longer."""

_SECONDS_WORTH_RAY = 15
_SECONDS_TO_WAIT_FOR_A_CLUSTER = 20


class Backend:
    """Failing to reach a Ray that the user asked for is an error. Any other failure costs a notice."""

    def __init__(self, run: Run, search: Search) -> None:
        settings = run.settings
        self._run, self._search = run, search
        self._address = None if settings.backend == "local" else cluster_address(settings.ray_address)
        self._is_asked_for = settings.backend == "ray" or bool(self._address)
        self._may_move = settings.backend == "auto" and not self._address
        self._stack = ExitStack()
        self._ray: RayClient | None = None
        self._cores = cores()
        self._reached = False
        self.workers = settings.workers or self._cores
        """The cores to plan for."""
        try:
            if self._is_asked_for:
                self._open()
                # On a cluster the search starts here at once, unless it is a fixed amount of work that is meant for it.
                if not self._address or settings.generations is not None:
                    self._wait_for_actors()
        except BaseException:
            self.close()
            raise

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

    def poll(self, is_busy: bool) -> RayClient | None:
        """Pass on Ray's news, and start it if that is worth the time by now."""
        run = self._run
        is_late = (
            run.seconds > max(_SECONDS_BEFORE_RAY, _CORE_SECONDS_BEFORE_RAY / self.workers)
            and run.remaining > _SECONDS_WORTH_RAY
        )
        if self._may_move and is_busy and is_late and self.workers > 1:
            self._may_move = False
            self._open()
        if (ray := self._ray) is not None:
            self._reached |= ray.workers > 0
            self.workers = ray.workers or self.workers
            if ray.failure and self._is_asked_for and not self._reached:
                raise InputError(ray.failure)
            while ray.notices:
                run.notice(ray.notices.popleft())
        return ray

    def confirm(self) -> None:
        """A wrong address is an error even if the search was over before the answer came."""
        while self._address and not self._reached and not self._run.cut_short():
            self._pause()
        if self._is_asked_for and self._run.backend != "ray" and self._run.cut_short() == "time_limit":
            self._run.notice("the time limit passed before Ray was ready")

    def close(self) -> None:
        self._stack.close()

    def _open(self) -> None:
        run = self._run
        try:
            self._ray = self._stack.enter_context(ray_session(self._address, run.settings.workers, self._search))
        except Exception as error:  # Its folder or its process cannot be made, or an operator cannot be sent to it.
            if self._is_asked_for:
                raise InputError(f"cannot start Ray: {error}. backend=local needs none.") from None
            run.notice(f"cannot start Ray ({error}); the search goes on in threads")

    def _wait_for_actors(self) -> None:
        run, ray = self._run, self._ray
        assert ray is not None
        while not (ray.workers and ray.actors >= ray.expected) and not run.cut_short():
            if ray.failure:
                raise InputError(ray.failure)
            if self._address and self._reached and run.seconds > _SECONDS_TO_WAIT_FOR_A_CLUSTER:
                break
            self._pause()
        self.poll(is_busy=False)
        run.backend = "ray" if ray.actors else "local"

    def _pause(self) -> None:
        self._run.tick()
        sleep(POLL_SECONDS)
        self.poll(is_busy=False)
