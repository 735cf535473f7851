"""A real Ray of a head and two worker nodes, on loopback."""

import json
import os
import shutil
import subprocess
import sys

import psutil
import pytest
from support import ROOT, command, descendants, finish, start, stored, wait_for

from gls_ray.parallel.ray_setup import private_environment, private_folder
from gls_ray.system.child import kill_descendants

CLUSTER = """
import json, sys
from ray.cluster_utils import Cluster
cluster = Cluster()
cluster.add_node(num_cpus=0, include_dashboard=False, temp_dir=sys.argv[1], object_store_memory=10**8)
nodes = [cluster.add_node(num_cpus=1, object_store_memory=10**8) for _ in range(2)]
print(json.dumps([cluster.address, [node.all_processes["raylet"][0].process.pid for node in nodes]]), flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def cluster():
    folder = private_folder()
    env = private_environment(folder) | {"RAY_AUTH_TOKEN": "a" * 64, "PYTHONPATH": str(ROOT)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(
        [sys.executable, "-c", CLUSTER, folder], env=os.environ | env, cwd=folder, **pipes
    ) as process:
        try:
            yield *json.loads(process.stdout.readline()), env
        finally:
            kill_descendants(psutil.Process(process.pid))
            process.kill()
            shutil.rmtree(folder, ignore_errors=True)


def test_a_wrong_token_is_named(cluster, tmp_path):
    address, _, env = cluster
    done = command(
        tmp_path, "+instance=bf5", "track=false", env=env | {"RAY_ADDRESS": address, "RAY_AUTH_TOKEN": "b" * 64}
    )
    assert done.returncode == 2 and "token" in done.stderr and "Traceback" not in done.stderr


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
