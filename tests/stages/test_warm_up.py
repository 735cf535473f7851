from processes import finish, start

# It needs a process of its own, in which no other test has loaded a kernel.
LATE_KERNELS = """
import sys
import networkx as nx
from numba.core.dispatcher import Dispatcher
import gls_ray
from gls_ray.stages import warm_up as stage

def loaded():
    modules = [module for name, module in sys.modules.items() if name.startswith("gls_ray")]
    ours = (value for module in modules for value in vars(module).values())
    return {(one.__name__, types) for one in ours if isinstance(one, Dispatcher) for types in one.signatures}

warm_up, before = stage.warm_up, set()
stage.warm_up = lambda *arguments: (warm_up(*arguments), before.update(loaded()))
graph = nx.connected_watts_strogatz_graph(120, 6, 0.1, seed=1)
for channels in (None, 1):
    for algorithm in ("rh", "tba", "ndr", "gls_paper", "gls"):
        gls_ray.solve(graph, 0, algorithm, channels=channels, generations=5, prove=False, backend="local")
        print(algorithm, channels, bool(before), sorted(name for name, _ in loaded() - before))
"""


def test_no_kernel_is_compiled_or_loaded_on_the_clock(tmp_path, write):
    write(LATE_KERNELS, "late_kernels.py")
    done = finish(start(tmp_path, module="late_kernels"))
    lines = done.stdout.splitlines()
    assert len(lines) == 10 and all(line.endswith(" True []") for line in lines), done.stdout + done.stderr
