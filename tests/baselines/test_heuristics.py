import networkx as nx
import pytest
from support import as_networkx, brute_force, replay, small_cases

import gls_ray
from gls_ray.benchmark.suites import named_suites
from gls_ray.instances.families import build
from gls_ray.tables.reference import read_reference


@pytest.mark.parametrize(("name", "instance"), named_suites()["paper"].items())
def test_the_papers_tables_3_to_5(name, instance):
    graph, paper = as_networkx(build(instance)), read_reference("paper")[name]
    assert gls_ray.solve(graph, 0, "rh").length == int(paper["paper_rh"])
    assert gls_ray.solve(graph, 0, "tba").length <= int(paper["paper_tba"])
    result = gls_ray.solve(graph, 0, target=int(paper["paper_gls"]), generations=100, prove=False, backend="local")
    assert result.length == int(paper["paper_gls"])
    assert result.optimal == (name not in ("bf5", "bf7", "bf8"))


def definition(algorithm, graph, informed):
    """The weight of each border link, written as the heuristics define it."""
    level = nx.multi_source_dijkstra_path_length(graph, informed)
    border = [(one, other) for one in informed for other in graph[one] if level[other]]
    outward = sorted((node for node in graph if level[node]), key=level.get)
    if algorithm == "tba":
        weight = {}
        for node in reversed(outward):
            children = sorted((weight[other] for other in graph[node] if level[other] > level[node]), reverse=True)
            weight[node] = max((place + one for place, one in enumerate(children, 1)), default=0)
        return {link: weight[link[1]] + 1 for link in border}
    starts, weights = {}, dict.fromkeys(border, 0)
    for node in outward:
        inner = [other for other in graph[node] if level[other] < level[node]]
        starts[node] = set().union(*(starts.get(other, {(other, node)}) for other in inner))
        for link in starts[node]:
            weights[link] += level[node] ** 2 / len(starts[node])
    return weights


@pytest.mark.parametrize("algorithm", ["rh", "tba"])
@pytest.mark.parametrize("seed", range(8))
def test_every_round_is_a_matching_of_the_greatest_weight(algorithm, seed):
    graph, informed = nx.connected_watts_strogatz_graph(60, 4, 0.3, seed=seed), {0, seed % 2}
    result = gls_ray.solve(graph, list(informed), algorithm, direction="broadcast")
    for slot in range(1, result.length + 1):
        weights = definition(algorithm, graph, informed)
        border = nx.Graph([(*link, {"weight": weight}) for link, weight in weights.items()])
        greatest = sum(border.edges[link]["weight"] for link in nx.max_weight_matching(border))
        calls = [(one.sender, one.receiver) for one in result.schedule if one.slot == slot]
        assert sum(weights[call] for call in calls) == pytest.approx(greatest)
        informed |= {receiver for _, receiver in calls}


@pytest.mark.parametrize("algorithm", ["rh", "tba"])
def test_small_graphs_get_valid_schedules(algorithm):
    for graph, sinks in small_cases(150, seed=5):
        result = gls_ray.solve(graph, sinks, algorithm)
        assert replay(graph, sinks, result.schedule) == result.length >= brute_force(graph, sinks)


@pytest.mark.parametrize("algorithm", ["rh", "tba"])
def test_out_of_time_they_still_give_a_schedule_and_say_so(algorithm):
    graph = nx.hypercube_graph(6)
    result = gls_ray.solve(graph, (0,) * 6, algorithm, time_limit=1e-9)
    assert replay(graph, [(0,) * 6], result.schedule) == result.length
    assert result.stop_reason == ("optimal" if result.optimal else "time_limit")


def test_the_exponents_matter():
    graph = as_networkx(build({"family": "butterfly", "d": 6}))
    assert (
        gls_ray.solve(graph, 0, "rh", parameters={"dist_exp": 0, "num_exp": 0}).schedule
        != gls_ray.solve(graph, 0, "rh").schedule
    )
