"""What a researcher does: an algorithm of their own, generated networks, a callback, and a sweep that compares."""

import csv
import json
import random
import runpy
import shutil
import time

import networkx as nx
import numpy as np
import pytest
from processes import ROOT, command
from support import links, mlflow_runs, replay, stored

import gls_ray
from gls_ray import Individual, InputError, NoScheduleError

EXAMPLE = ROOT / "docs/my_methods.py"
search = runpy.run_path(str(EXAMPLE))["search"]


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_the_example_compares_its_methods_over_seeds(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    ours, crossed, own = (json.loads(line[line.index("[") :]) for line in capsys.readouterr().out.splitlines())
    assert len(ours) == 5 and max(ours) <= min(own) and sum(crossed) < sum(own)


def test_it_gets_bounds_channels_attempts_and_leaves():
    graph = gls_ray.generate("grid", side=4, delivery=0.8, leaf_only=[0], sink=[5, 15])
    plain = gls_ray.solve(graph, None, search, channels=1, direction="broadcast", parameters={"tries": 3})
    assert replay(graph, ["5", "15"], plain.schedule, "broadcast") == plain.length >= plain.lower_bound > 0
    assert (plain.channels_used, plain.algorithm[-7:]) == (1, ".search")
    assert gls_ray.solve(graph, None, search, min_delivery=0.99).worst_delivery >= 0.99


def test_the_time_limit_holds_between_yields_and_the_global_random_is_seeded():
    def endless(graph, effort):
        drawn.append(random.random())
        while True:
            time.sleep(0.01)
            yield Individual([-1, *range(7)])
            drawn.append((effort.record, effort.goal))

    graph, runs = nx.cycle_graph(8), []
    for _ in range(2):
        drawn = []
        assert gls_ray.solve(graph, 0, endless, time_limit=0.2).stop_reason == "time_limit"
        runs.append(drawn[:2])
    assert runs[0] == runs[1] and runs[0][1] == (7, 4)


def yielding(*parents):
    return lambda: (Individual(np.array(parent)) for parent in parents)


def failing():
    yield {}["key"]


def changing(graph):
    graph.neighbour[:] = 0
    yield Individual([-1, 0, 0, 0])


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (yielding([-1, 0, 0, 2]), "node 2 has the parent 0"),
        (changing, "node 2 has the parent 0"),
        (yielding([-1, 2, 1, 0]), "cycle"),
        (yielding([1, 0, 1, 2]), "a sink has -1"),
        (yielding([-1, 0, 1.5, 2]), "whole numbers"),
        (lambda: Individual([-1, 0, 1, 2]), "must yield"),
        (lambda: [[-1, 0, 1, 2]], "gls_ray.Individual"),
        (failing, "failing raised KeyError.*test_own_algorithm.py, line"),
        (lambda size: [], "needs a value for its parameter 'size'"),
        (yielding(), "without yielding"),
        ("no_module.search", "cannot import"),
    ],
)
def test_their_fault_is_reported_as_theirs(algorithm, cause):
    with pytest.raises((InputError, NoScheduleError), match=cause):
        gls_ray.solve(nx.cycle_graph(4), 0, algorithm)


def test_generate_makes_what_the_command_line_makes(tmp_path):
    assert links(gls_ray.generate("bf4")) == links(gls_ray.generate("butterfly", d=4))
    command(tmp_path, "+instance=pure_random_25_40", "algorithm=tba", "track=false", "hydra.run.dir=run")
    graph = gls_ray.generate("pure_random_25_40")
    assert links(graph) == links(gls_ray.read(tmp_path / "run/network.csv")) and graph.graph["sinks"] == ["0"]
    assert command(tmp_path, "verify", "run").stdout.startswith("valid")
    assert command(tmp_path, "export", "run", "--to", "cells", "--out", "out").returncode == 0
    for name, keys, cause in [
        ("bf9", {}, "Did you mean"),
        ("butterfly", {}, "value for d"),
        ("bf3", {"e": 1}, "instance.e"),
    ]:
        with pytest.raises(InputError, match=cause):
            gls_ray.generate(name, **keys)


@pytest.mark.parametrize("algorithm", ["gls", search])
def test_a_callback_sees_the_history_and_can_end_the_run(algorithm):
    seen, graph = [], gls_ray.generate("bf5")
    result = gls_ray.solve(graph, None, algorithm, generations=2, prove=False, callback=seen.append)
    assert seen == result.history and result.stop_reason != "callback"
    result = gls_ray.solve(graph, None, algorithm, callback=lambda step: True)
    assert (result.stop_reason, len(result.history)) == ("callback", 2)


def test_a_sweep_compares_it_with_ours_under_a_launcher(tmp_path, store):
    shutil.copy(EXAMPLE, tmp_path)
    methods = "algorithm=gls,my_methods.search", "+algorithm.tries=2", "algorithm.mate=my_methods.crossover"
    settings = (
        "generations=1",
        "prove=false",
        "hydra.sweep.dir=sweep",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=1",
    )
    done = command(tmp_path, "-m", "+instance=bf5", "seed=0,1", *methods, *settings)
    assert (done.returncode, done.stderr) == (0, "") and "too few pairs" in done.stdout
    settings = ["gls algorithm.mate=my_methods.crossover", "my_methods.search algorithm.tries=2"]
    runs = table(tmp_path / "sweep/runs.csv")
    assert sorted((run["setting"], run["seed"]) for run in runs) == [(one, seed) for one in settings for seed in "01"]
    assert all(str(stored(tmp_path / "sweep" / run["folder"])["length"]) == run["length"] for run in runs)
    (row,) = table(tmp_path / "sweep/comparison.csv")
    assert (row["losses"], row["p_value"]) == ("0", "") and int(row["wins"]) > 0
    client, logged = mlflow_runs(store)
    (parent,) = [run for run in logged if "mlflow.parentRunId" not in run.data.tags]
    files = {one.path for one in client.list_artifacts(parent.info.run_id)}
    assert (
        files
        == {
            "summary.csv",
            "runs.csv",
            "comparison.csv",
            "convergence.png",
            "time_to_target.png",
            "table.tex",
            "table.md",
        }
        and len(logged) == 5
    )
    assert f"viewStateShareKey={parent.info.run_id}" in done.stdout and "sqlite:///outputs/mlflow.db" in done.stdout
