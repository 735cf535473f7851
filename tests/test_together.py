"""Features in combination: solve, save, resume, repair and verify in a chain, with every claim against brute force."""

import random
from functools import partial
from statistics import fmean

import networkx as nx
import pytest
from lossy import changed_motes, fewest_changes, fits, lossy_cases, with_ratios

import gls_ray
from gls_ray import Result, verify
from gls_ray.algorithms import make_params
from gls_ray.core.settings import Settings
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.report.checkpoint import Checkpoint, Saver
from gls_ray.report.stored import load_network
from gls_ray.solve import Hooks, solve_network

QUICK = {"backend": "local", "workers": 1, "islands": 1, "generations": 2}
CASES = 36


def named(graph):
    """With names that a run folder gives back unchanged."""
    renamed = nx.relabel_nodes(graph, str)
    renamed.graph = {"leaf_only": [str(node) for node in graph.graph.get("leaf_only", ())]}
    renamed.graph["overheard"] = [(str(a), str(b)) for a, b in graph.graph["overheard"]]
    return renamed


def perfect(graph):
    return with_ratios(nx.Graph(graph), random.Random(0), (1,))


def run_in(folder, network, algorithm, settings, resume=None, earlier=None):
    """As a job of the command line does it, without the second that a process takes."""
    checkpoint, saver = resume and Checkpoint.load(resume), Saver(folder / "checkpoint", algorithm, "case")
    network = load_network(resume.parent, checkpoint.header) if resume else network
    restore = partial(checkpoint.restore, algorithm=algorithm) if resume else None
    result = solve_network(
        network, algorithm, make_params(algorithm, {}), Settings(**settings), Hooks([saver], None, restore), earlier
    )
    saver.save()
    result.save(folder, plots=False)
    assert verify.main([str(folder)]) == 0
    return Result.load(folder)


def check_claims(graph, sinks, result):
    target, bound = result.min_delivery, result.lower_bound
    question = (result.channels, target or 1, result.direction)
    assert bound == 0 or not fits(graph if target else perfect(graph), sinks, bound - 1, *question)
    assert result.optimal == (result.length == bound) and set(result.sinks) == set(sinks)
    gathers, delivery = result.direction == "convergecast", dict.fromkeys(sinks, 1)
    for one in result.schedule[:: -1 if gathers else 1]:
        outer, inner = one[1:3] if gathers else one[2:0:-1]
        attempts = sum(other[1:3] == one[1:3] for other in result.schedule)
        delivery[outer] = delivery[inner] * (1 - fmean((1 - p) ** attempts for p in graph.graph["periods"][one[1:3]]))
        assert inner not in graph.graph["leaf_only"]
    assert result.worst_delivery == pytest.approx(min(delivery.values())) and len(delivery) == len(graph)
    assert result.worst_delivery >= (target or 0)


def damaged(graph, rng):
    """It loses a link and is measured again, and may get other sinks."""
    for _ in range(20):
        later = nx.Graph(graph)
        later.remove_edges_from(rng.sample(list(graph.edges), rng.random() < 0.8))
        relays = [node for node in later if node not in graph.graph["leaf_only"]]
        if nx.is_connected(later) and nx.is_connected(later.subgraph(relays)):
            return with_ratios(later, rng, (1, 1, 0.95, 0.8)), relays
    return None, None


@pytest.mark.parametrize("seed", range(3))
def test_every_claim_in_a_chain_of_runs(tmp_path, seed):
    rng, proved = random.Random(seed), 0
    for case, (graph, sinks, settings) in enumerate(lossy_cases(CASES // 3, 100 + seed)):
        graph, sinks, folder = (
            with_ratios(named(graph), rng, (1, 1, 0.95, 0.8)),
            list(map(str, sinks)),
            tmp_path / str(case),
        )
        settings |= QUICK | {
            "min_delivery": rng.choice([None, settings["min_delivery"]]),
            "prove": False,
            "time_limit": 5,
        }
        first = run_in(folder / "first", from_networkx(graph, sinks), rng.choice(["tba", "etx", "gls"]), settings)
        check_claims(graph, sinks, first)
        old = run_in(folder / "old", None, "gls", settings, folder / "first/checkpoint")
        check_claims(graph, sinks, old)
        later, relays = damaged(graph, rng)
        if later is None:
            continue
        sinks = [rng.choice(relays)] if rng.random() < 0.3 else sinks
        settings |= {"direction": rng.choice([old.direction] * 2 + ["broadcast", "convergecast"])}
        horizon = old.length + rng.choice([0, 1, 2])
        repairing = settings | {"prove": True, "target": horizon}
        new = run_in(folder / "new", from_networkx(later, sinks), "gls", repairing, earlier=old)
        check_claims(later, sinks, new)
        assert set(new.changed) == changed_motes(later, old.schedule, new.schedule)
        if new.repair.is_least:
            question = max(horizon, new.length), new.channels or 3, new.direction, new.min_delivery
            assert fewest_changes(later, sinks, old.schedule, *question, below=len(new.changed)) is None
            proved += 1
        for name, before in (("again", "new"), ("once more", "again")):
            check_claims(later, sinks, run_in(folder / name, None, "gls", settings, folder / before / "checkpoint"))
    assert proved >= 4


def test_least_is_not_claimed_on_the_word_of_the_annealer():
    graph = nx.Graph(
        [tuple(map(int, link)) for link in ["01", "02", "04", "12", "13", "14", "23", "24", "34"]], leaf_only=[3]
    )
    old = gls_ray.solve(graph, 1, "tba", channels=1)
    graph.remove_edge(0, 4)
    for seed in range(3):
        new = gls_ray.solve(graph, 2, repair=old, direction="broadcast", seed=seed)
        assert len(new.changed) == fewest_changes(graph, [2], old.schedule, old.length + 2, 1, "broadcast")
        assert new.repair.is_least
