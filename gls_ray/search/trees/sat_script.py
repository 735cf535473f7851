"""One call of CaDiCaL. It is also a script, since the solver holds the GIL and cannot be interrupted.

It imports nothing of gls-ray, so that its process starts in a few hundredths of a second.
"""

import ctypes
import pickle
import signal
import sys
from array import array

from pysat.solvers import Solver

_STAYS_NEAR_THE_PHASES = {"inprocessing": 0, "stabilizeonly": 1, "scorefactor": 990}
_PR_SET_PDEATHSIG = 1


def solve(clauses: bytes, phases: bytes, conflicts: int, seed: int) -> tuple[list[int] | None, int]:
    """Return a model or None, and the conflicts that it took. Literals have 32 bits, and a 0 ends a clause."""
    with Solver(name="cadical195") as sat:
        sat.configure(_STAYS_NEAR_THE_PHASES | {"seed": seed})
        literals, first = array("i", clauses), 0
        while first < len(literals):
            end = literals.index(0, first)
            sat.add_clause(literals[first:end])
            first = end + 1
        sat.set_phases(array("i", phases))
        sat.conf_budget(conflicts)
        return sat.get_model() if sat.solve_limited() else None, sat.accum_stats()["conflicts"]


if __name__ == "__main__":
    if sys.platform == "linux":  # It ends with its parent, however that ends.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
