"""One call of CaDiCaL. It is also a script, since the solver holds the GIL and cannot be interrupted.

It imports nothing of gls-ray, so that its process starts in a few hundredths of a second.
"""

import ctypes
import pickle
import signal
import sys

from pysat.solvers import Solver

_STAYS_NEAR_THE_PHASES = {"inprocessing": 0, "stabilizeonly": 1, "scorefactor": 990}
_PR_SET_PDEATHSIG = 1


def solve(clauses: list[list[int]], phases: list[int], conflicts: int, seed: int) -> tuple[list[int] | None, int]:
    """Return a model or None, and the conflicts that it took."""
    with Solver(name="cadical195") as sat:
        sat.configure(_STAYS_NEAR_THE_PHASES | {"seed": seed})
        for clause in clauses:
            sat.add_clause(clause)
        sat.set_phases(phases)
        sat.conf_budget(conflicts)
        return sat.get_model() if sat.solve_limited() else None, sat.accum_stats()["conflicts"]


if __name__ == "__main__":
    if sys.platform == "linux":  # It ends with its parent, however that ends.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
