"""The jobs of `warm_up` for the kernels of `core`, and which of them a run needs before its search."""

from gls_ray.algorithms import ALGORITHMS, algorithm_named
from gls_ray.core.bounds.attempts import attempt_bounds
from gls_ray.core.bounds.basic import cheap_bound
from gls_ray.core.bounds.conflict_cliques import channel_bound
from gls_ray.core.demand import no_demand
from gls_ray.core.network import sample_graph, sample_radio
from gls_ray.core.run import Run
from gls_ray.core.scheduling.attempts import with_attempts
from gls_ray.core.scheduling.channels import assign_channels
from gls_ray.core.scheduling.greedy import quick_schedule
from gls_ray.core.scheduling.lagrangian import lagrangian_tree
from gls_ray.core.scheduling.tree import schedule_tree, shortest_path_tree
from gls_ray.stages.first_schedule import is_slow_for_tba


def first_jobs(run: Run, algorithm: str) -> list[str]:
    chosen, network = algorithm_named(algorithm), run.network
    needs = {
        attempts: run.settings.min_delivery,
        bounds: True,
        greedy: run.radio or chosen.needs_first_schedule and is_slow_for_tba(network, network.nodes),
        cliques: run.radio,
        channels: True,
    }
    ours = [f"{__name__}:{job.__name__}" for job, is_needed in needs.items() if is_needed]
    heuristic = ALGORITHMS["tba"] if chosen.needs_first_schedule and not run.settings.min_delivery else chosen
    return [*filter(None, [heuristic.warm_up]), *ours]


def attempts() -> None:
    graph, demand = sample_graph(), no_demand(sample_graph())
    attempt_bounds(graph, None, demand, 0)
    with_attempts(graph, None, demand, lagrangian_tree(graph, demand, 1.0), None, lambda: False)


def bounds() -> None:
    cheap_bound(sample_graph())


def cliques() -> None:
    channel_bound(sample_graph(), sample_radio())


def channels() -> None:
    assign_channels(sample_radio(), schedule_tree(shortest_path_tree(sample_graph())))


def greedy() -> None:
    quick_schedule(sample_graph(), sample_radio(), lambda: False)
