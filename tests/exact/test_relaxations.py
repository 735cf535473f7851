"""The models under a limit on channels, and the relaxations for large graphs."""

import math
import random

import networkx as nx
import numpy as np
import pytest
from gls_ray.exact import ip_time, lp, sat
from gls_ray.exact.case_tree import open_cases
from gls_ray.exact.findings import Assignment, Cases, Hint
from support import (
    arrays,
    brute_force,
    brute_force_within,
    checked_length,
    found,
    question,
    radio_cases,
    radio_of,
    refutes,
    slots_of,
    small_cases,
)

import gls_ray
from gls_ray.core.bound import Bound
from gls_ray.core.graph import Schedule
from gls_ray.core.scheduling.tree import schedule_tree, shortest_path_tree
from gls_ray.proving import terminals

METHODS = {
    "sat": lambda report, graph, radio: sat.descend(report, question(graph, len(graph.depth), radio), "cadical195"),
    "ip_time": lambda report, graph, radio: ip_time.descend(
        report, question(graph, len(graph.depth), radio), "HiGHS", math.inf
    ),
}


@pytest.mark.parametrize(("method", "count", "most_nodes"), [("sat", 400, 8), ("ip_time", 200, 6)])
def test_under_a_limit_it_equals_brute_force(method, count, most_nodes):
    hindered = 0
    for graph, sinks, channels in radio_cases(count, seed=2, most_nodes=most_nodes):
        findings, optimum = [], brute_force_within(graph, sinks, channels)
        METHODS[method](findings.append, arrays(graph, sinks), radio_of(graph, channels))
        *_, shortest, bound = slots_of(findings)
        assert checked_length(graph, sinks, shortest, channels) == bound == optimum, (graph.edges, graph.graph, sinks)
        hindered += optimum > brute_force(graph, sinks)
    assert hindered > count // 12


def test_a_terminals_never_refute_the_optimum_and_often_refute_less():
    rng, refuted = random.Random(0), np.zeros(3)
    for graph, sinks, channels in radio_cases(300, seed=3):
        network, radio = arrays(graph, sinks), radio_of(graph, channels)
        callees = np.flatnonzero(network.depth).tolist()
        targets = np.array(rng.sample(callees, rng.randint(1, len(callees))))
        optimum, within = brute_force(graph, sinks), brute_force_within(graph, sinks, channels)
        verdicts = [
            [
                found(terminals.towards(question(network, optimum - less), targets)) is None,
                refutes(terminals.towards(question(network, optimum - less), targets), True, 4),
                found(terminals.towards(question(network, within - less, radio), targets)) is None,
            ]
            for less in (0, 1)
        ]
        assert not any(verdicts[0]), (graph.edges, sinks, targets)
        refuted += verdicts[1]
    assert refuted.min() > 100


def test_adding_targets_ends_in_a_refutation_or_a_schedule():
    for graph, sinks in small_cases(120, seed=4, most_nodes=11):
        network, optimum = arrays(graph, sinks), brute_force(graph, sinks)
        first, findings = schedule_tree(shortest_path_tree(network)), []
        terminals.prove_by_sat(findings.append, Assignment(question(network, optimum - 1), best=first))
        assert findings[-1].slots == optimum
        findings.clear()
        terminals.prove_by_sat(findings.append, Assignment(question(network, optimum), best=first))
        terminals.prove_by_lp(findings.append, Assignment(question(network, optimum)))
        last = findings[-1].schedule if isinstance(findings[-1], Hint) else findings[-1]
        assert isinstance(last, Schedule) and checked_length(graph, sinks, last) == optimum


def test_a_conflict_clique_never_refutes_the_optimum_and_often_refutes_less():
    refuted = 0
    for graph, sinks, channels in radio_cases(200, seed=9):
        optimum, findings = brute_force_within(graph, sinks, channels), []
        for horizon in (optimum - 1, optimum):
            terminals.prove_by_clique(
                findings.append, Assignment(question(arrays(graph, sinks), horizon, radio_of(graph, channels)))
            )
        assert slots_of(findings) in ([], [optimum])
        refuted += len(findings)
    assert refuted > 100


@pytest.mark.parametrize("exact_until", [1, 2, 3])
def test_the_lumped_lp_never_refutes_the_optimum_and_sketches_a_schedule(exact_until):
    refuted = 0
    for graph, sinks in small_cases(300, seed=5, most_nodes=11):
        network, optimum = arrays(graph, sinks), brute_force(graph, sinks)
        outcome = lp.explore(question(network, optimum, exact_until=exact_until), lp.Method(False, 8), (), False)
        assert outcome is None or checked_length(graph, sinks, outcome.schedule) >= optimum, (graph.edges, sinks)
        refuted += refutes(question(network, optimum - 1, exact_until=exact_until), False, 8)
    assert refuted > 200


def test_cases_that_are_handed_over_settle_what_one_process_does():
    def all_refuted(graph, horizon, case=()):
        outcome = lp.explore(question(graph, horizon), lp.Method(False, 99), case, True)
        cases.append(case)
        if not isinstance(outcome, Cases):
            return isinstance(outcome, Bound)
        return all(all_refuted(graph, horizon, half) for half in open_cases(outcome.tree, case))

    split = 0
    for seed in range(20):
        graph = arrays(nx.connected_watts_strogatz_graph(24 + seed % 9, 4, 0.3, seed=seed), [0] if seed % 4 else [0, 9])
        optimum, cases = next(slots for slots in range(99) if found(question(graph, slots))), []
        assert all_refuted(graph, optimum - 1)
        split += len(cases) > 1
        assert not all_refuted(graph, optimum)
    assert split


def test_a_grid_is_proved_by_its_corners():
    result = gls_ray.solve(nx.grid_2d_graph(41, 41), (20, 20), time_limit=120, backend="local")
    assert (result.length, result.lower_bound, result.lower_bound_by) == (42, 42, "sat")
