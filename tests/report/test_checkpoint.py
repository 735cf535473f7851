import random
from dataclasses import replace
from functools import partial

import networkx as nx
import numpy as np
import pytest
from processes import ROOT, command
from support import as_networkx, stored

from gls_ray import InputError
from gls_ray.core.bound import Bound
from gls_ray.core.settings import Settings
from gls_ray.instances.generators.interconnection import butterfly
from gls_ray.instances.generators.random_models import pure_random
from gls_ray.instances.nx_graphs import from_networkx
from gls_ray.report.checkpoint import CHECKPOINT, Checkpoint, Saver
from gls_ray.search.params import SmoothParams
from gls_ray.solve import Hooks, solve_network

GRAPH = as_networkx(pure_random(300, 500, seed=3))


def run(network, generations, **hooks):
    settings = Settings(generations=generations, prove=False, backend="local", islands=2)
    return solve_network(network, "gls", SmoothParams(finish_interval=0), settings, Hooks(**hooks))


@pytest.fixture
def saved(tmp_path):
    saver = Saver(tmp_path, "gls", "test")
    result = run(from_networkx(GRAPH, 0), 4, observers=[saver])
    saver.save()
    return result


def test_it_fits_the_same_network_in_another_order(tmp_path, saved):
    links = list(GRAPH.edges)
    random.Random(0).shuffle(links)
    network, checkpoint = from_networkx(nx.Graph(links), 0), Checkpoint.load(tmp_path)
    checkpoint.require_fit(network)
    resumed = run(network, 4, restore=partial(checkpoint.restore, algorithm="gls"))
    assert {one[:3] for one in resumed.schedule} == {one[:3] for one in saved.schedule}
    assert (resumed.generations, resumed.moves) == (4, 0)


def test_another_network_or_sink_is_refused(tmp_path, saved):
    for other in (from_networkx(GRAPH, 1), pure_random(300, 500, seed=4)):
        with pytest.raises(InputError, match="belongs to another network"):
            Checkpoint.load(tmp_path).require_fit(other)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-100], lambda data: b"", lambda data: data[:3000] + b"x" + data[3001:]]
)
def test_damage_is_refused(tmp_path, saved, damage):
    (tmp_path / CHECKPOINT).write_bytes(damage((tmp_path / CHECKPOINT).read_bytes()))
    with pytest.raises(InputError, match="is damaged"):
        Checkpoint.load(tmp_path)


@pytest.mark.parametrize("vouched", [False, True])
def test_a_solvers_bound_is_kept_only_if_the_solver_was_a_tested_one(tmp_path, vouched):
    network, saver = butterfly(7), Saver(tmp_path, "tba", "test")
    first = solve_network(network, "tba", None, Settings(), Hooks([saver]))
    checkpoint = Checkpoint.load(tmp_path)
    checkpoint.header.update(lower_bound=first.length, lower_bound_by="ip_time")
    checkpoint = replace(checkpoint, bound=Bound.on_trust(first.length, "ip_time"))
    if not vouched:
        del checkpoint.header["solver_is_tested"]
    assert run(network, 0, restore=partial(checkpoint.restore, algorithm="gls")).optimal == vouched


def test_a_checkpoint_in_which_only_some_members_have_channels_opens(tmp_path):
    """6144b63 wrote this folder, by resuming a repair that had a delivery target and no limit on channels."""
    folder = ROOT / "tests/report/format_3_mixed"
    with np.load(folder / "checkpoint.npz") as arrays:
        assert len(arrays["island_0_channel"]) < len(arrays["island_0"])
    done = command(tmp_path, f"resume={folder}", "generations=3", "prove=false", "track=false", "hydra.run.dir=on")
    assert done.returncode == 0 and stored(tmp_path / "on")["length"] <= stored(folder)["length"]
