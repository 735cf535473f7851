"""Runs `gls` and `gls_paper`: shares the cores between islands and provers, and moves the search to Ray."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from time import sleep

from gls_ray.core.errors import InputError
from gls_ray.core.run import Run
from gls_ray.core.settings import cores
from gls_ray.core.tree import schedule_tree, shortest_path_tree
from gls_ray.search.loop import Evolution
from gls_ray.search.params import LoopParams, SmoothParams

from .archipelago import Archipelago
from .crew import Crew
from .provers import Provers
from .ray_client import RayClient, ray_session

_POLL_SECONDS = 0.02
_SECONDS_BEFORE_RAY = 3
_SECONDS_WORTH_RAY = 15
_SECONDS_TO_WAIT_FOR_ACTORS = 20
_SECONDS_TO_HAND_IN = 0.7


def search(run: Run, params: LoopParams) -> str:
    settings = run.settings
    address = None if settings.backend == "local" else settings.ray_address or os.environ.get("RAY_ADDRESS")
    workers, is_paper = settings.workers or cores(), not isinstance(params, SmoothParams)
    if run.best is None:
        run.offer(schedule_tree(shortest_path_tree(run.graph)))
    with ExitStack() as stack:
        ray = None
        if settings.backend == "ray" or address:
            ray = stack.enter_context(ray_session(address, settings.workers, run.graph, params, settings.seed))
            _wait_for(ray, run)
            workers = ray.workers or workers
            run.backend = "ray" if ray.actors else "local"
        if reason := run.stop_reason():
            return reason

        # With `generations`, the schedule may not depend on `workers`, so neither may the number of islands.
        islands = settings.islands or (1 if is_paper else workers if settings.generations is None else cores())
        cancel = threading.Event()
        crew = Crew(Evolution(run.graph, params, settings.seed, cancel.is_set), workers)
        crew.ray = ray
        stack.callback(crew.close)
        stack.callback(cancel.set)
        provers = Provers(run) if settings.prove and not is_paper else None
        if provers:
            stack.callback(provers.close)

        submit = crew.submit
        if islands < workers:
            # There are cores to spare: the islands stay here, and their offspring go to the crew.
            here = Evolution(run.graph, params, settings.seed, cancel.is_set)
            here.toolbox.register("map", crew.map)
            threads = ThreadPoolExecutor(islands, "gls-ray-island")
            stack.callback(threads.shutdown, wait=False)
            submit = lambda method, *arguments: threads.submit(method, here, *arguments)  # noqa: E731
        archipelago = Archipelago(run, params, islands, submit)

        while not (reason := run.stop_reason()):
            archipelago.step(max(0, min(_POLL_SECONDS, run.remaining)))
            proving = provers is not None and _share_cores(run, archipelago, provers, crew, workers)
            if archipelago.at_rest and (archipelago.reached_generations or not proving):
                reason = run.stop_reason() or ("generations" if archipelago.reached_generations else "stagnation")
                break
            if crew.ray is None and workers > 1 and not archipelago.at_rest and _is_time_for_ray(run):
                crew.ray = stack.enter_context(ray_session(None, workers, run.graph, params, settings.seed))
            _pass_on_notices(crew.ray, run)
            run.backend = "ray" if crew.used_ray else run.backend
            run.tick()

        cancel.set()
        crew.set_capacity(workers)
        if crew.ray is not None:
            crew.ray.cancel()
        if run.cut_short():
            archipelago.finish(_SECONDS_TO_HAND_IN)
        return run.stop_reason() or reason


def _share_cores(run: Run, archipelago: Archipelago, provers: Provers, crew: Crew, workers: int) -> bool:
    """Provers get half the cores, or every other turn on a single one, or all once the islands rest."""
    found = provers.poll()
    for schedule in found:
        archipelago.welcome(schedule.parent)
    wanting = provers.wanting(search_is_on=not archipelago.at_rest)
    if archipelago.at_rest:
        share = workers
    elif workers == 1:
        share = int(provers.seconds < run.seconds // 0.5 * 0.25 + 0.25)
    else:
        share = workers // 2
    share = min(share, len(wanting), cores())
    crew.set_capacity(workers - share)
    provers.give_cores(wanting[: min(share, workers - crew.running)])
    return bool(wanting or found)


def _is_time_for_ray(run: Run) -> bool:
    return run.settings.backend == "auto" and run.seconds > _SECONDS_BEFORE_RAY and run.remaining > _SECONDS_WORTH_RAY


def _wait_for(ray: RayClient, run: Run) -> None:
    """The user asked for Ray, so failing to reach it is an error. A busy cluster only delays the move."""
    patience = run.seconds + _SECONDS_TO_WAIT_FOR_ACTORS
    while not (ray.actors and ray.actors == ray.workers) and not run.cut_short():
        if ray.failure:
            raise InputError(ray.failure)
        if run.seconds > patience and ray.workers:
            run.notice(f"Ray has given {ray.actors} of {ray.workers} workers; searching with what there is")
            return
        run.tick()
        sleep(_POLL_SECONDS)
    if not ray.actors and run.cut_short() == "time_limit":
        run.notice("the time limit passed before Ray was ready")


def _pass_on_notices(ray: RayClient | None, run: Run) -> None:
    while ray is not None and ray.notices:
        run.notice(ray.notices.popleft())
