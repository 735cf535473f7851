import csv
import random

import networkx as nx
import pytest
from lossy import changed_motes, fewest_changes, with_ratios
from processes import ROOT, command
from support import question, radio_cases, replay, stored

import gls_ray
from gls_ray import InputError, Result
from gls_ray.core.graph import Radio
from gls_ray.core.record import repair_of
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.repair.deployed import deployed_on
from gls_ray.repair.fewest_changes import descend

QUICK = {"prove": False, "backend": "local", "workers": 1, "islands": 1, "generations": 2}


def field(nodes=60, seed=2):
    graph = nx.random_geometric_graph(nodes, 2.2 / nodes**0.5, seed=seed)
    return graph.subgraph(nx.node_connected_component(graph, 0)).copy()


def without(graph, *nodes):
    smaller = nx.Graph(graph.subgraph(set(graph) - set(nodes)))
    for key, pairs in graph.graph.items():
        kept = [pair for pair in pairs if not set(pair) & set(nodes)]
        smaller.graph[key] = {pair: pairs[pair] for pair in kept} if isinstance(pairs, dict) else kept
    return smaller


def damaged(graph, sinks, rng):
    """A node or a link goes, a node comes, or a pair starts to hear each other."""
    graph, kind = without(graph, *[rng.choice(list(graph))] * (len(graph) > 4)), rng.random()
    if kind < 0.3 and len(graph) < 5:
        graph.add_edges_from(("new", node) for node in rng.sample(list(graph), 2))
    elif kind < 0.6 and graph.edges:
        graph.remove_edge(*rng.choice(list(graph.edges)))
    elif kind < 0.8:
        graph.graph["overheard"] = list(nx.non_edges(graph))
    return graph if nx.is_connected(graph) and set(sinks) < set(graph) else None


def test_the_search_and_sat_change_as_few_motes_as_brute_force():
    rng, counts = random.Random(0), []
    for graph, sinks, channels in radio_cases(170, 5, 6):
        channels, direction = min(channels, 2), rng.choice(["convergecast", "broadcast"])
        old = gls_ray.solve(graph, sinks, "tba", channels=channels, direction=direction)
        slots = min(old.length + rng.choice([-1, 0, 1, 1]), 4)
        if slots < 1 or (new := damaged(graph, sinks, rng)) is None:
            continue
        direction = rng.choice([direction] * 4 + ["broadcast", "convergecast"])
        least, network, found = (
            fewest_changes(new, sinks, old.schedule, slots, channels, direction),
            from_networkx(new, sinks),
            [],
        )
        deployed = deployed_on(network, repair_of(old), direction, slots, channels, False)
        descend(found.append, question(network.graph, slots, Radio(*network.earshot, channels)), deployed, len(new) + 1)
        assert found[-1] == (None, len(new) + 1 if least is None else least)
        if least is not None:
            result = gls_ray.solve(new, repair=old, target=slots, direction=direction, **QUICK)
            assert replay(new, sinks, result.schedule, direction) <= slots
            assert (
                set(result.changed) == changed_motes(new, old.schedule, result.schedule)
                and len(result.changed) == least
            )
            counts.append(least)
    assert len(counts) > 40 and max(counts) > 3


@pytest.mark.parametrize(
    "settings", [{}, {"channels": 2, "direction": "broadcast"}, {"channels": 4, "min_delivery": 0.99}]
)
def test_a_dead_relay_changes_few_and_what_still_holds_changes_none(settings):
    graph = with_ratios(field(), random.Random(0), (1, 0.9, 0.8))
    old = gls_ray.solve(graph, 0, **QUICK, **settings)
    same = gls_ray.solve(graph, repair=old)
    assert (same.changed, same.schedule, same.repair.is_least, old.changed) == ([], old.schedule, True, None)
    relay = next(node for node in old.tree if node and old.tree.degree(node) == 3)
    new = gls_ray.solve(without(graph, relay), repair=old, **QUICK)
    assert set(new.changed) == changed_motes(without(graph, relay), old.schedule, new.schedule)
    assert 0 < len(new.changed) < 10 and new.length <= old.length + 2
    assert (new.channels, new.direction, new.min_delivery) == (old.channels, old.direction, old.min_delivery)


def test_a_worse_link_is_mended_where_it_is():
    graph = nx.path_graph(4)
    graph.graph["delivery"] = dict.fromkeys(graph.edges, 1)
    old = gls_ray.solve(graph, 0, min_delivery=0.99, channels=1)
    graph.graph["delivery"][0, 1] = 0.9
    new = gls_ray.solve(graph, repair=old)
    assert (new.changed, new.length, new.worst_delivery, new.repair.is_least) == ([0, 1], 4, 0.99, True)


def test_slots_that_the_target_allows_are_not_spent_for_nothing():
    old = gls_ray.solve(graph := field(), 0, channels=2, **QUICK)
    relay = next(node for node in old.tree if node and old.tree.degree(node) == 3)
    assert gls_ray.solve(without(graph, relay), repair=old, target=10**9, **QUICK).length <= old.length + 4


def test_a_repair_that_cannot_be_that_short_says_so(caplog):
    old = gls_ray.solve(nx.cycle_graph(12), 0)
    new = gls_ray.solve(nx.path_graph(12), repair=old, **QUICK)
    assert (old.length, new.length, new.optimal) == (6, 11, True) and "no repair within 8 slots" in caplog.text


def test_a_guessed_ratio_can_be_lowered_without_the_file(tmp_path):
    first = ["+instance=grid", "instance.side=2", "instance.delivery=0.99", "min_delivery=0.9", "algorithm=etx"]
    assert command(tmp_path, *first, "track=false", "hydra.run.dir=old").returncode == 0
    assert command(tmp_path, "repair=old", "instance.delivery=0.9", "track=false", "hydra.run.dir=new").returncode == 0
    new = Result.load(tmp_path / "new")
    assert new.changed and new.weakest_link[2] == 0.9 <= new.worst_delivery


def test_a_repairs_folder_resumes(tmp_path):
    repair = [f"repair={ROOT}/tests/report/format_3", "instance.exclude=m11", "target=24", "hydra.run.dir=mended"]
    assert command(tmp_path, *repair, "track=false", "prove=false").returncode == 0
    resume = ["resume=mended", "generations=1", "backend=local", "hydra.run.dir=on"]
    assert command(tmp_path, *resume, "track=false", "prove=false").returncode == 0
    assert Result.load(tmp_path / "on").length <= stored(tmp_path / "mended")["length"]


def test_networks_that_share_no_node_are_refused():
    with pytest.raises(InputError, match="share no node"):
        gls_ray.solve(nx.path_graph("abc"), "a", repair=gls_ray.solve(nx.path_graph(3), 0))


@pytest.mark.parametrize("version", [1, 2, 3])
def test_the_command_repairs_a_folder_of_every_format(tmp_path, version):
    folder = ROOT / f"tests/report/format_{version}"
    old = Result.load(folder)
    links = nx.Graph((old.network.names[a], old.network.names[b]) for a, b in zip(*old.network.ends(), strict=True))
    gone = next(
        node
        for node in old.tree
        if old.tree.degree(node) > 1 and node not in [*old.sinks, *nx.articulation_points(links)]
    )
    done = command(tmp_path, f"repair={folder}", f"instance.exclude=[{gone}]", "track=false", "hydra.run.dir=new")
    new = Result.load(tmp_path / "new")
    assert done.returncode == 0 and new.changed == stored(tmp_path / "new")["changed"] != []
    assert ", ".join(new.changed) in done.stdout and (new.sinks, new.channels) == (old.sinks, old.channels)
    with (tmp_path / "new/changes.csv").open() as file:
        rows = {(row["node"], row["schedule"], int(row["slot"])) for row in csv.DictReader(file)}
    assert rows == {
        (node, when, one.slot)
        for when, result in (("old", old), ("new", new))
        for one in result.schedule
        for node in set(one[1:3]) & set(new.changed)
    }


def test_a_new_file_is_read_as_the_old_one_was_and_resume_points_to_repair(tmp_path, write):
    rows = "id,x,y\n" + "".join(f"n{x}{y},{x},{y}\n" for x in range(3) for y in range(3))
    first = ["+instance=file", f"instance.path={write(rows, 'old.csv')}", "instance.range=1.5", "instance.sink=n00"]
    second = ["+instance=file", f"instance.path={write(rows + 'extra,3,2', 'new.csv')}", "track=false"]
    settings = ["instance.delivery=0.9", "min_delivery=0.9", "instance.leaf_only=n11", "algorithm=etx", "track=false"]
    assert command(tmp_path, *first, *settings, "hydra.run.dir=old").returncode == 0
    assert "repair=" in command(tmp_path, *second, *first[2:], "resume=old").stderr
    assert command(tmp_path, *second, "repair=old", "prove=false", "hydra.run.dir=new").returncode == 0
    new = stored(tmp_path / "new")
    assert (new["sinks"], new["leaf_only"], new["min_delivery"]) == (["n00"], ["n11"], 0.9) and "extra" in new[
        "changed"
    ]


def test_what_a_repair_inherits_can_be_dropped(tmp_path, write):
    path = write("src,dst,pdr\na,b,.9\nb,c,.9\nc,d,.9\nd,a,.9\n")
    old = gls_ray.solve(gls_ray.read(path, leaf_only=["b"]), "a", channels=1, min_delivery=0.9, **QUICK)
    kept = gls_ray.solve(gls_ray.read(path), repair=old, channels=None, min_delivery=None, **QUICK)
    free = gls_ray.solve(gls_ray.read(path, leaf_only=[]), repair=old, channels=False, min_delivery=False, **QUICK)
    assert [(one.channels, one.min_delivery, len(one.network.leaf_only)) for one in (kept, free)] == [
        (1, 0.9, 1),
        (None, None, 0),
    ]
    old.save(tmp_path / "old", plots=False)
    done = command(tmp_path, "repair=old", "instance.leaf_only=[]", "track=false", "hydra.run.dir=new")
    assert stored(tmp_path / "new")["leaf_only"] == [] and "may now relay: b" in done.stderr


def test_a_repair_that_is_not_local_says_so(caplog):
    """The ring is cut beside the sink, so half of it has to turn round."""
    old = gls_ray.solve(ring := nx.cycle_graph(80), 0, **QUICK)
    ring.remove_edge(0, 1)
    new = gls_ray.solve(ring, repair=old, target=90, time_limit=0.05, **QUICK)
    assert len(new.changed) >= 40 and "no local repair" in caplog.text and "time_limit above 0.05" in caplog.text
