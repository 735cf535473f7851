"""A real Ray of a head and two worker nodes, on loopback."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from processes import alive, command, descendants, finish, start, wait_for
from support import ROOT, stored

from gls_ray.parallel.ray_setup import private_environment, private_folder
from gls_ray.system.process import kill_descendants

CLUSTER = """
import json, sys
from ray.cluster_utils import Cluster
cluster = Cluster()
cluster.add_node(num_cpus=0, include_dashboard=False, temp_dir=sys.argv[1], object_store_memory=10**8)
nodes = [cluster.add_node(num_cpus=1, object_store_memory=10**8) for _ in range(2)]
print(json.dumps([cluster.address, [node.all_processes["raylet"][0].process.pid for node in nodes]]), flush=True)
sys.stdin.read()
"""


HOG = """
import sys, ray
ray.init(sys.argv[1], logging_level="ERROR")
group = ray.util.placement_group([{"CPU": 1}])
ray.get(group.ready())
print(flush=True)
sys.stdin.read()
"""


@contextmanager
def helper(script, argument, env, folder):
    """A script that prints a line when it is ready. If it dies first, the failure shows its error."""
    arguments, pipes = [sys.executable, "-c", script, argument], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        (folder / "stderr").open("w") as log,
        subprocess.Popen(arguments, env=os.environ | env, cwd=folder, stderr=log, **pipes) as process,
    ):
        try:
            line = process.stdout.readline()
            assert line, (folder / "stderr").read_text()
            yield line
        finally:
            kill_descendants(psutil.Process(process.pid))
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = private_folder()
    env = private_environment(folder) | {"RAY_AUTH_TOKEN": "a" * 64, "PYTHONPATH": str(ROOT)}
    try:
        with helper(CLUSTER, folder, env, tmp_path_factory.mktemp("cluster")) as line:
            yield *json.loads(line), env
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def test_a_wrong_token_is_named(cluster, tmp_path):
    address, _, env = cluster
    done = command(
        tmp_path, "+instance=bf5", "track=false", env=env | {"RAY_ADDRESS": address, "RAY_AUTH_TOKEN": "b" * 64}
    )
    assert done.returncode == 2 and "token" in done.stderr and "Traceback" not in done.stderr


def test_a_busy_cluster_gives_what_it_has_and_hosts_provers_that_outlive_a_worker(cluster, tmp_path):
    address, raylets, env = cluster
    with helper(HOG, address, env, tmp_path):
        settings = ("+instance=bf8", "track=false", "time_limit=140", "seed=1", "hydra.run.dir=run")
        process = start(tmp_path, *settings, f"ray_address={address}", env=env)
        wait_for(lambda: (tmp_path / "run/result.json").exists() and stored(tmp_path / "run")["length"] == 14)
        wait_for(lambda: any(descendants(raylet, "IslandActor.evolve") for raylet in raylets))
    for raylet in raylets:
        wait_for(lambda raylet=raylet: descendants(raylet, "IslandActor"))

    def provers():
        return {prover for raylet in raylets for prover in descendants(raylet, "gls-prover")}

    first = wait_for(provers)
    next(one for one in next(iter(first)).parents() if one.ppid() in raylets).kill()
    later = wait_for(lambda: provers() - first)
    process.terminate()
    notices = finish(process).stderr
    assert "the cluster has 1 of 2 cores free" in notices and "lost a Ray worker" in notices
    wait_for(lambda: not alive(first | later))
    assert stored(tmp_path / "run")["generations"] > 0


def test_islands_spread_over_the_nodes_and_outlive_one(cluster, tmp_path):
    address, raylets, env = cluster
    settings = ("+instance=bf8", "islands=5", "generations=7", "prove=false", "track=false", "time_limit=140")
    process = start(tmp_path, *settings, f"ray_address={address}", "hydra.run.dir=cluster", env=env)
    for raylet in raylets:
        wait_for(lambda raylet=raylet: descendants(raylet, "IslandActor.evolve"))
    doomed = psutil.Process(raylets[0])
    kill_descendants(doomed)
    doomed.kill()
    done = finish(process)
    assert done.returncode == 0 and "lost a Ray worker" in done.stderr

    command(tmp_path, *settings, "backend=local", "hydra.run.dir=local")
    on_cluster, here = stored(tmp_path / "cluster"), stored(tmp_path / "local")
    assert (on_cluster["backend"], on_cluster["stop_reason"]) == ("ray", "generations")
    assert (on_cluster["schedule"], on_cluster["moves"]) == (here["schedule"], here["moves"])
