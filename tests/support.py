"""What the tests share: brute force, a second checker, small graphs, and stored runs."""

import json
import random

import networkx as nx
import numpy as np
import pytest
from gls_ray.exact import lp, sat
from gls_ray.exact.calls import Question
from processes import ROOT

from gls_ray.core.bound import Bound
from gls_ray.core.graph import Radio, Schedule
from gls_ray.core.problem import Problem
from gls_ray.core.run import timetable_of
from gls_ray.instances.nx_graphs import from_networkx

INSTANCES = ROOT.parent / "shared" / "instances"
needs_instances = pytest.mark.skipif(not INSTANCES.is_dir(), reason="the public instances are not beside the checkout")


def brute_force(graph, sinks):
    """The minimum broadcast time, from every set of nodes that can be informed after each slot."""
    bit = {node: 1 << place for place, node in enumerate(graph)}
    neighbours = {bit[node]: [bit[other] for other in graph[node]] for node in graph}
    states, slots = {sum(bit[sink] for sink in set(sinks))}, 0
    while sum(neighbours) not in states:
        following = set()
        for informed in states:
            grown = {informed}
            for caller, callees in neighbours.items():
                if caller & informed:
                    grown |= {state | callee for callee in callees if not callee & informed for state in grown}
            following |= grown
        states, slots = following, slots + 1
    return slots


def brute_force_within(graph, sinks, channels, calls=None):
    """The same on so many channels, from every set of calls that can share a slot."""
    graph, earshot = ({node: set(one[node]) for node in one} for one in (calls or graph, earshot_of(graph)))

    def grown(informed, waiting, calls):
        if not waiting:
            yield informed | {callee for _, callee, _ in calls}
            return
        caller, *others = waiting
        yield from grown(informed, others, calls)
        for callee in graph[caller] - informed - {callee for _, callee, _ in calls}:
            for channel in range(min(channels, 1 + len({on for _, _, on in calls}))):
                if not any(on == channel and (callee in earshot[a] or b in earshot[caller]) for a, b, on in calls):
                    yield from grown(informed, others, [*calls, (caller, callee, channel)])

    states, slots = {frozenset(sinks)}, 0
    while frozenset(graph) not in states:
        following = {frozenset(more) for informed in states for more in grown(informed, list(informed), [])}
        states, slots = following - states, slots + 1
    return slots


def earshot_of(graph):
    earshot = nx.Graph(graph.edges)
    earshot.add_nodes_from(graph)
    earshot.add_edges_from(graph.graph.get("overheard", ()))
    return earshot


def radio_cases(count, seed, most_nodes=8):
    """Small cases with a limit of 1 to 3 channels. Half of them have overheard pairs."""
    rng = random.Random(seed)
    for graph, sinks in small_cases(count, seed, most_nodes):
        graph.add_edges_from(pair for pair in list(nx.non_edges(graph)) if rng.random() < 0.5 * (len(graph) % 3 == 0))
        share = rng.choice([0, 0, 0.3, 0.9])
        graph.graph["overheard"] = [pair for pair in nx.non_edges(graph) if rng.random() < share]
        yield graph, sinks, rng.choice([1, 1, 2, 3])


def leaf_cases(count, seed, most_nodes=8):
    """Radio cases in which some nodes may not relay. Each also comes as the digraph of the calls that are allowed."""
    rng = random.Random(seed)
    for graph, sinks, channels in radio_cases(count, seed, most_nodes):
        calls, graph.graph["leaf_only"] = nx.DiGraph(graph), []
        for node in (node for node in graph if node not in sinks and rng.random() < 0.6):
            fewer = nx.restricted_view(calls, [], list(calls.out_edges(node)))
            if len(nx.multi_source_dijkstra_path_length(fewer, sinks)) == len(graph):
                calls = nx.DiGraph(fewer)
                graph.graph["leaf_only"].append(node)
        yield graph, sinks, channels, calls


def radio_of(graph, channels):
    return Radio(*from_networkx(nx.Graph(graph, leaf_only=[]), list(graph)).earshot, channels)


def checked_length(graph, sinks, schedule, channels=None):
    """Of a schedule in arrays."""
    return from_networkx(graph, sinks).check(timetable_of(schedule, "broadcast"), "broadcast", channels)


def small_cases(count, seed, most_nodes=8):
    """Connected graphs, from trees to dense ones. Every third has several sinks."""
    rng = random.Random(seed)
    for case in range(count):
        nodes = rng.randint(2, most_nodes)
        graph = nx.empty_graph(nodes)
        reach = rng.choice([1, 2, nodes])
        graph.add_edges_from(
            (node, rng.randrange(max(0, node - reach), node) if case % 5 else rng.randrange(min(node, 3)))
            for node in range(1, nodes)
        )
        graph.add_edges_from(rng.sample(range(nodes), 2) for _ in range(rng.choice([0, 1, 1, 2, 3, nodes])))
        yield graph, rng.sample(range(nodes), 1 if case % 3 else rng.randint(1, min(3, nodes - 1)))


def arrays(graph, sinks=0):
    return from_networkx(graph, sinks).graph


def question(graph, horizon, radio=None, demand=None, **relaxed):
    return Question(Problem(graph, radio, demand), horizon, **relaxed)


def refutes(asked, tight, deepest):
    return lp.refutation(asked, tight, deepest) is not None


def found(asked, solver="cadical195"):
    """SAT's schedule, or None."""
    return finding if isinstance(finding := sat.decide(asked, solver), Schedule) else None


def slots_of(findings):
    """With a number in the place of each bound."""
    return [one.slots if isinstance(one, Bound) else one for one in findings]


def as_networkx(network):
    graph = nx.empty_graph(network.names)
    graph.add_edges_from((network.names[a], network.names[b]) for a, b in np.column_stack(network.ends()).tolist())
    return graph


def links(graph):
    return {frozenset(link) for link in graph.edges()}


def replay(graph, sinks, schedule, direction="convergecast"):
    """Play the schedule slot by slot, straight from the rules. Return its length."""
    holds = {node: {node} if direction == "convergecast" or node in sinks else set() for node in graph}
    earshot = earshot_of(graph)
    assert len(schedule) == len(graph) - len(sinks)
    for slot in sorted({one.slot for one in schedule}):
        now = [one for one in schedule if one.slot == slot]
        busy = [node for one in now for node in (one.sender, one.receiver)]
        assert len(busy) == len(set(busy))
        for one in now:
            assert graph.has_edge(one.sender, one.receiver)
            holds[one.receiver] |= holds[one.sender]
            assert not any(
                other.channel == one.channel and earshot.has_edge(other.sender, one.receiver)
                for other in now
                if other != one
            )
    if direction == "convergecast":
        assert set().union(*(holds[sink] for sink in sinks)) == set(graph)
    else:
        assert all(holds.values())
    return max((one.slot for one in schedule), default=0)


def stored(folder):
    return json.loads((folder / "result.json").read_text())


def mlflow_runs(database):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{database}")
    return client, client.search_runs([client.get_experiment_by_name("gls-ray").experiment_id])
