"""Runs `gls` and `gls_paper`: shares the cores between islands and provers, and moves the search to Ray."""

import os
from contextlib import ExitStack, closing
from time import sleep

from gls_ray.core.errors import InputError
from gls_ray.core.run import Run
from gls_ray.core.settings import cores
from gls_ray.core.tree import schedule_tree, shortest_path_tree
from gls_ray.search.params import LoopParams, SmoothParams

from .archipelago import Archipelago
from .crew import Crew
from .provers import TURN_SECONDS, Provers
from .ray_client import RayClient, ray_session

_POLL_SECONDS = 0.02
_SECONDS_BEFORE_PROVERS = 0.1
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

        def open_ray(at: str | None) -> RayClient:
            return stack.enter_context(ray_session(at, settings.workers, run.graph, params, settings.seed))

        ray = open_ray(address) if settings.backend == "ray" or address else None
        if ray is not None:
            _wait_for(ray, run)
            workers = ray.workers or workers
            run.backend = "ray" if ray.actors else "local"
        if reason := run.stop_reason():
            return reason

        # With `generations`, the schedule may not depend on `workers`, so neither may the number of islands.
        islands = settings.islands or (1 if is_paper else workers if settings.generations is None else cores())
        crew = stack.enter_context(closing(Crew(run.graph, params, settings.seed, workers, islands, ray)))
        provers = stack.enter_context(closing(Provers(run))) if settings.prove and not is_paper else None
        archipelago = Archipelago(run, params, islands, crew.submit)
        reason = None
        while reason is None:
            archipelago.step(max(0, min(_POLL_SECONDS, run.remaining)))
            proving = provers is not None and _share_cores(run, archipelago, provers, crew)
            if crew.ray is None and workers > 1 and not archipelago.at_rest and _is_time_for_ray(run):
                crew.ray = open_ray(None)
            _pass_on_notices(crew.ray, run)
            run.backend = "ray" if crew.used_ray else run.backend
            run.tick()
            reason = run.stop_reason() or _why_at_rest(archipelago, proving)

        crew.cancel()
        if run.cut_short():
            archipelago.finish(_SECONDS_TO_HAND_IN)
        return run.stop_reason() or reason


def _why_at_rest(archipelago: Archipelago, proving: bool) -> str | None:
    if archipelago.at_rest and archipelago.reached_generations:
        return "generations"
    return "stagnation" if archipelago.at_rest and not proving else None


def _share_cores(run: Run, archipelago: Archipelago, provers: Provers, crew: Crew) -> bool:
    """Provers get half the cores, or every other turn on a single one, or all once the islands rest.

    Return whether they may yet change the result.
    """
    found = provers.poll()
    for schedule in found:
        archipelago.welcome(schedule.parent)
    wanting = provers.wanting(search_is_on=not archipelago.at_rest)
    if archipelago.at_rest:
        share = crew.workers
    elif run.seconds < _SECONDS_BEFORE_PROVERS:
        share = 0
    elif crew.workers == 1:
        share = int(provers.seconds < TURN_SECONDS * (1 + run.seconds // (2 * TURN_SECONDS)))
    else:
        share = crew.workers // 2
    share = min(share, len(wanting), cores())
    crew.set_capacity(crew.workers - share)
    provers.give_cores(wanting[: min(share, crew.workers - crew.running)])
    return bool(wanting or found)


def _is_time_for_ray(run: Run) -> bool:
    return run.settings.backend == "auto" and run.seconds > _SECONDS_BEFORE_RAY and run.remaining > _SECONDS_WORTH_RAY


def _wait_for(ray: RayClient, run: Run) -> None:
    """The user asked for Ray, so failing to reach it is an error. A busy cluster only delays the move."""
    patience = run.seconds + _SECONDS_TO_WAIT_FOR_ACTORS
    while not (ray.actors and ray.actors == ray.workers) and not run.cut_short():
        if ray.failure:
            raise InputError(ray.failure)
        if run.seconds > patience and ray.workers and ray.address:
            run.notice(f"Ray has given {ray.actors} of {ray.workers} workers; searching with what there is")
            return
        run.tick()
        sleep(_POLL_SECONDS)
    if not ray.actors and run.cut_short() == "time_limit":
        run.notice("the time limit passed before Ray was ready")


def _pass_on_notices(ray: RayClient | None, run: Run) -> None:
    while ray is not None and ray.notices:
        run.notice(ray.notices.popleft())
