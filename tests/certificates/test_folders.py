"""Certificates in run folders: verified, exported, resumed and saved again."""

import json
import shutil
import subprocess
import sys

import networkx as nx
import pytest
from gls_ray.exact import drat, sat
from gls_ray.exact.calls import Question
from processes import ROOT, command
from support import stored

import gls_ray
from gls_ray.core.problem import Problem
from gls_ray.instances.nx_graphs import from_networkx

QUIET = ("track=false", "backend=local")
GRID = nx.relabel_nodes(nx.grid_2d_graph(5, 5), lambda node: f"={node[0]}, {node[1]}")


def checked(folder):
    done = subprocess.run([sys.executable, "-I", "-S", "check.py"], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout


def test_butterfly_5_from_the_command_to_the_referee(tmp_path):
    done = command(tmp_path, "+instance=bf5", "time_limit=140", "hydra.run.dir=run", *QUIET)
    assert "rests on the multipliers" in done.stdout and "gls-ray verify" in (tmp_path / "run/report.html").read_text()
    command(tmp_path, "resume=run", "hydra.run.dir=again", "prove=false", "direction=broadcast", *QUIET)
    gls_ray.Result.load(tmp_path / "again").save(tmp_path / "saved", plots=False)
    done = command(tmp_path, "verify", "saved", "--require-certificate")
    assert done.returncode == 0 and "no schedule has fewer than 9 slots, so this one is optimal" in done.stdout
    assert command(tmp_path, "export", "saved", "--to", "proof", "--out", "proof").returncode == 0
    code, line = checked(tmp_path / "proof")
    assert code == 0 and line.startswith("proved: the optimum is 9 slots for a broadcast of 160 nodes and 320 links")
    with (tmp_path / "proof/network.csv").open("a") as file:
        file.writelines(f"0,{node}\n" for node in range(40, 160, 9))
    assert checked(tmp_path / "proof")[0] == 1


def test_a_raised_claim_is_invalid_and_a_missing_certificate_is_not_checked(tmp_path):
    gls_ray.solve(gls_ray.generate("bf5"), algorithm="rh").save(tmp_path / "run", plots=False)
    honest = stored(tmp_path / "run")
    (tmp_path / "run/result.json").write_text(json.dumps(honest | {"lower_bound": 9, "optimal": True}))
    done = command(tmp_path, "verify", "run")
    assert done.returncode == 1 and done.stdout.startswith("invalid: the certificate does not prove")
    assert command(tmp_path, "export", "run", "--to", "proof", "--out", "proof").returncode == 2
    (tmp_path / "run/certificate.json").write_text("{")
    assert gls_ray.Result.load(tmp_path / "run").length == 9 and command(tmp_path, "verify", "run").returncode == 1
    (tmp_path / "run/certificate.json").unlink()
    for folder in ("run", shutil.copytree(ROOT / "tests/report/format_3", tmp_path / "old")):
        done = command(tmp_path, "verify", folder)
        assert done.returncode == 0 and "is not checked: the run was stored without" in done.stdout
        assert command(tmp_path, "verify", folder, "--require-certificate").returncode == 1


@pytest.mark.parametrize("solver", ["cadical195", "minisat22"])
def test_a_sat_proof_comes_with_its_formula(tmp_path, solver):
    result = gls_ray.solve(GRID, ["=2, 2"], "sat", channels=1, parameters={"solver": solver}, time_limit=140)
    assert (result.optimal, result.lower_bound_by) == (True, "sat")
    result.save(tmp_path / "run", plots=False)
    assert command(tmp_path, "export", "run", "--to", "proof", "--out", "proof").returncode == 0
    assert checked(tmp_path / "proof")[1].startswith(f"proved: the optimum is {result.length} slots")
    assert (tmp_path / "proof/formula.cnf").read_text().startswith("p cnf ")
    gls_ray.solve(nx.path_graph(3), 0).save(tmp_path / "run", plots=False)
    command(tmp_path, "export", "run", "--to", "proof", "--out", "proof")
    assert checked(tmp_path / "proof")[0] == 0 and not [*tmp_path.glob("*/proof.drat"), *tmp_path.glob("*/*.cnf")]


def test_a_proof_past_the_limit_leaves_the_bound_without_a_certificate(monkeypatch):
    monkeypatch.setattr(drat, "MOST_BYTES", 100)
    graph = from_networkx(nx.complete_graph(9), 0).graph
    with monkeypatch.context() as patch:
        patch.setattr(drat.resource, "setrlimit", lambda *limit: None)  # It would bind the files of pytest too.
        bound = sat.decide(Question(Problem(graph), 3))
    assert (bound.slots, bound.proof) == (4, None) and "past the limit" in bound.why_none
