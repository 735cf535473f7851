"""A user's code that hangs or exits, and two commands in one folder."""

import csv
import signal

import pytest
from processes import command, finish, start, wait_for
from support import stored

MINE = """
import ctypes, pathlib, sys
from gls_ray.search.smooth_operators import populate

def spin():
    pathlib.Path("hanging").touch()
    while True:
        pass

def hangs(graph, rng):
    yield from populate(graph, rng)
    spin()

def hanging_mate(mother, father):
    spin()

def holds_the_gil(graph, rng):
    yield from populate(graph, rng)
    pathlib.Path("hanging").touch()
    while True:
        sum(range(10**12))

def exits(graph):
    sys.exit()
"""
RUN = ("+instance=bf5", "track=false", "hydra.run.dir=run", "prove=false", "backend=local", "time_limit=140")


@pytest.mark.parametrize(
    ("code", "number", "exit_code"),
    [
        ("algorithm=mine.hangs", signal.SIGINT, 130),
        ("algorithm.mate=mine.hanging_mate", signal.SIGTERM, 143),
        ("algorithm=mine.holds_the_gil", signal.SIGTERM, -signal.SIGKILL),
    ],
)
def test_one_signal_ends_code_that_hangs_and_no_other_run_enters_its_folder(tmp_path, write, code, number, exit_code):
    write(MINE, "mine.py")
    process = start(tmp_path, *RUN, code)
    wait_for((tmp_path / "hanging").exists)
    second = command(tmp_path, "+instance=bf3", *RUN[1:])
    process.send_signal(number)
    done = finish(process)
    assert done.returncode == exit_code and "Traceback" not in done.stderr
    assert second.returncode == 2 and "another run is writing to run" in second.stderr
    assert stored(tmp_path / "run")["nodes"] == 160 and command(tmp_path, "verify", "run").returncode == 0
    assert "bf5" in (tmp_path / "run/.hydra/overrides.yaml").read_text()


def test_an_exit_fails_only_its_own_job(tmp_path, write):
    write(MINE, "mine.py")
    done = command(tmp_path, "-m", "+instance=bf4", "algorithm=mine.exits,tba", "track=false", "hydra.sweep.dir=sweep")
    with (tmp_path / "sweep/runs.csv").open() as file:
        assert [run["exit_code"] for run in csv.DictReader(file)] == ["2", "0"]
    assert done.returncode == 2 and "mine.exits raised SystemExit" in done.stderr


def test_hydras_files_stay_with_their_run(tmp_path):
    for settings in (["+instance=bf3"], ["+instance=bf4"], ["+instance=se3", "instance.sink=nobody"]):
        command(tmp_path, *settings, "algorithm=tba", *RUN[1:])
    for folder, name in (("run", "bf4"), ("run/replaced-1", "bf3")):
        assert f"instance: {name}" in (tmp_path / folder / ".hydra/hydra.yaml").read_text()


def test_a_signal_during_the_imports_ends_quietly(tmp_path, write):
    write("import os, signal, time\nos.kill(os.getpid(), signal.SIGINT)\ntime.sleep(9)\n", "numpy.py")
    done = finish(start(tmp_path, *RUN))
    assert (done.returncode, done.stderr) == (130, "")
