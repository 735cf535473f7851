import re
from pathlib import Path

from processes import finish, start
from support import ROOT

from gls_ray.warm_up import core_jobs, search_jobs
from gls_ray.warm_up.__main__ import EVERY_JOB

# It needs a process of its own, in which no other test has loaded a kernel.
LATE_KERNELS = """
import sys
from contextlib import contextmanager
import networkx as nx
from numba.core.dispatcher import Dispatcher
import gls_ray
from gls_ray.core.run import Clock
from gls_ray.instances.nx_graphs import from_networkx

def loaded():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("gls_ray")]
    ours = (value for module in modules for value in vars(module).values())
    return {(one.__name__, types) for one in ours if isinstance(one, Dispatcher) for types in one.signatures}

@contextmanager
def stopped(clock):
    before = loaded()
    with stop(clock):
        yield
    free.update(loaded() - before)

stop, Clock.stopped = Clock.stopped, stopped
graph = nx.connected_watts_strogatz_graph(120, 6, 0.1, seed=1)
from_networkx(graph, 0)
free = loaded()
for settings in ({}, {"channels": 1}):
    for algorithm in ("rh", "tba", "ndr", "gls_paper", "gls"):
        gls_ray.solve(graph, 0, algorithm, generations=5, prove=False, backend="local", **settings)
        print(algorithm, settings, len(free) > 1, sorted(name for name, _ in loaded() - free))
"""


def test_no_kernel_is_compiled_or_loaded_on_the_clock(tmp_path, write):
    write(LATE_KERNELS, "late_kernels.py")
    done = finish(start(tmp_path, module="late_kernels"))
    lines = done.stdout.splitlines()
    assert len(lines) == 10 and all(line.endswith(" True []") for line in lines), done.stdout + done.stderr


def test_a_first_run_says_that_it_compiles_and_spares_a_search_that_it_does_not_need(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = finish(start(tmp_path, "+instance=hypercube", "instance.d=3", "track=false", env=cache))
    compiled = {path.name.partition(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")}
    assert done.stdout.count("compiling") == 1 and "tba" in compiled and "annealing" not in compiled


def test_the_command_has_every_job_that_a_run_can_ask_for():
    texts = {path: path.read_text() for top in ("gls_ray", "baselines", "exact") for path in (ROOT / top).rglob("*.py")}
    own = {f"{path.parent.name}.{path.stem}:warm_up" for path, text in texts.items() if "\ndef warm_up() " in text}
    for module in (core_jobs, search_jobs):
        own |= {
            f"{module.__name__}:{name}"
            for name in re.findall(r"\ndef ([a-z]\w+)\(\) -> None", texts[Path(module.__file__)])
        }
    assert len(own) > 15 and [job for job in own if not any(known.endswith(job) for known in EVERY_JOB)] == []
