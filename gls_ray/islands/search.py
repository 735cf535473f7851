"""Runs `gls` and `gls_paper`: shares the cores between islands and provers."""

from contextlib import ExitStack, closing, nullcontext

from gls_ray.baselines import rh, tba
from gls_ray.core.graph import Genes, Schedule
from gls_ray.core.run import Run
from gls_ray.core.scheduling.tree import schedule_tree, shortest_path_tree
from gls_ray.exact.findings import TURN_SECONDS
from gls_ray.parallel.backend import POLL_SECONDS, Backend
from gls_ray.parallel.pool import WorkerPool
from gls_ray.proving.provers import Provers
from gls_ray.search.effort import QUICK_GENERATIONS
from gls_ray.search.loop import Search
from gls_ray.search.params import LoopParams
from gls_ray.system.forks import warm_forks
from gls_ray.system.machine import cores
from gls_ray.warm_up.compiling import warm_up
from gls_ray.warm_up.search_jobs import paper_jobs, smooth_jobs

from .archipelago import Archipelago

_SECONDS_BEFORE_PROVERS = 0.03
_SECONDS_TO_HAND_IN = 0.7
_QUICK_START_SECONDS, _SECONDS_OF_RAYS_DRIVER = 1.5, 0.6
_FEW_LATE_NODES = 40
"""With so few late nodes a shorter schedule is likelier than a proof that there is none."""

_CORES_FOR_BOTH, _SECONDS_FOR_QUICK_PROOFS, _ONE_TURN_IN = 4, 1, 8
"""On fewer cores, provers with large models then leave most of their turns to the search, after some time."""


_HEURISTICS = {"rh": rh, "tba": tba}


def gls(run: Run, params: LoopParams) -> str:
    return _run(run, Search(run.problem, params, run.settings.seed, smooth_jobs(run.problem)), None, run.settings.prove)


def gls_paper(run: Run, params: LoopParams) -> str:
    """The paper's search has one population and no provers. It knows only trees, to which the run gives their cells."""
    return _run(run, Search(run.problem.plain, params, run.settings.seed, paper_jobs()), 1, False)


def _run(run: Run, search: Search, usual_islands: int | None, proves: bool) -> str:
    """Without `usual_islands`, each core has one."""
    known = list(map(search.genes, _heuristic_schedules(run, search.params)))
    with ExitStack() as stack:
        backend = stack.enter_context(closing(Backend(run, search)))
        if not run.stop_reason():
            warm_up(run, "the search", [*search.warm_up, *["gls_ray.exact.lp:warm_up"] * proves], backend.boot)
        if not run.stop_reason():
            with run.clock.stopped():
                stack.enter_context(warm_forks())
        backend.start()
        provers = stack.enter_context(closing(Provers(run))) if proves else None
        reason = run.stop_reason()
        while reason is None:
            reason = _search_with(backend, run, search, usual_islands, provers, known)
            known = [search.genes(run.best)] if run.best else known
        backend.confirm()
        return run.stop_reason() or reason


def _heuristic_schedules(run: Run, params: LoopParams) -> list[Schedule]:
    if run.best is None:
        run.offer(schedule_tree(shortest_path_tree(run.graph)))
    schedules = [run.best] if run.best else []
    for name in () if run.populations else params.heuristics:
        heuristic = _HEURISTICS[name]
        warm_up(run, name, [f"{heuristic.__name__}:warm_up"])
        heuristic.search(aside := run.aside(), heuristic.Params())
        assert aside.best is not None
        with run.crediting(name):
            run.offer(aside.best)
        schedules.append(aside.best)
    return schedules


def _search_with(
    backend: Backend, run: Run, search: Search, usual_islands: int | None, provers: Provers | None, known: list[Genes]
) -> str | None:
    """Search until there is a reason to stop, or return None once a cluster turns out to have other cores."""
    settings, params, workers = run.settings, search.params, backend.workers
    # With `generations`, the schedule may not depend on `workers`, so neither may the number of islands.
    islands = settings.islands or usual_islands or (workers if settings.generations is None else cores())
    with closing(WorkerPool(search, workers, islands)) as pool:
        pool.ray = backend.poll()
        archipelago = Archipelago(run, params, islands, pool.submit, known)
        reason, run.islands = None, islands
        while reason is None and (backend.workers == workers or settings.generations is not None):
            archipelago.is_held = backend.may_move and run.seconds > _QUICK_START_SECONDS
            archipelago.step(max(0, min(POLL_SECONDS, run.remaining)))
            pool.ray = backend.poll()
            proving = _share_cores(run, archipelago, provers, pool, backend)
            if backend.may_move and not run.stop_reason():
                _go_to_ray(run, backend, archipelago, provers)
                pool.ray = backend.poll()
            run.actors = max(run.actors, pool.actors_used)
            run.tick()
            reason = run.stop_reason() or _why_at_rest(archipelago, proving)

        pool.ray = pool.ray if reason else None
        pool.cancel()
        if run.cut_short() or reason is None:
            archipelago.finish(_SECONDS_TO_HAND_IN)
        return reason or run.stop_reason()


def _go_to_ray(run: Run, backend: Backend, archipelago: Archipelago, provers: Provers | None) -> None:
    """Ray's start keeps only one core busy at first, so that part goes beside the end of the quick start."""
    if archipelago.is_waiting:
        with provers.paused() if provers else nullcontext():
            backend.move()
    elif run.seconds > _QUICK_START_SECONDS - _SECONDS_OF_RAYS_DRIVER and run.generations >= QUICK_GENERATIONS:
        backend.boot()


def _is_closing_in(run: Run, archipelago: Archipelago) -> bool:
    """Where a limit on channels sets the length, few nodes are always late, and that promises nothing."""
    is_few = run.late is not None and run.late <= _FEW_LATE_NODES
    return is_few and archipelago.can_finish and (run.length or 0) <= run.unlimited_length


def _why_at_rest(archipelago: Archipelago, proving: bool) -> str | None:
    if archipelago.at_rest and archipelago.reached_generations:
        return "generations"
    return "stagnation" if archipelago.at_rest and not proving else None


def _share_cores(
    run: Run, archipelago: Archipelago, provers: Provers | None, pool: WorkerPool, backend: Backend
) -> bool:
    """Provers get half the cores, or every other turn on a single one, or all once the islands rest.

    Return whether they may yet change the result.
    """
    usable, cluster = backend.usable, backend.cluster
    if provers is None:
        pool.set_capacity(usable)
        return False
    found = provers.poll()
    for schedule in found:
        archipelago.inject(pool.search.genes(schedule))
    wanting = provers.wanting(search_is_on=not archipelago.at_rest)
    if archipelago.at_rest:
        share = usable
    elif run.seconds < _SECONDS_BEFORE_PROVERS:
        share = 0
    elif usable == 1:
        share = int(provers.seconds < TURN_SECONDS * (1 + run.seconds // (2 * TURN_SECONDS)))
    elif (
        usable < _CORES_FOR_BOTH
        and _is_closing_in(run, archipelago)
        and provers.seconds > _SECONDS_FOR_QUICK_PROOFS
        and not provers.has_small_model
    ):
        share = int(run.seconds // TURN_SECONDS % _ONE_TURN_IN == 0)
    else:
        share = usable // 2
    allowed = share if cluster else min(share, cores())
    share = min(allowed, len(wanting))
    pool.set_capacity(usable - share)
    provers.give_cores(wanting[: max(0, min(share, usable - pool.running))], allowed, cluster)
    return bool(wanting or found)
